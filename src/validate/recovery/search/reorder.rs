//! Repairs that change the order of the rejected (*current*) item and its siblings.
//!
//! A *state* is the pattern for what may still come in an element. An *item* is a child element, or a text that is not
//! blank.

use super::{Effect, PlacedItem, ScoredRepair, Search, SearchInput};
use crate::pattern::PatternId;
use crate::validate::explain::{MovedItem, Repair};
use crate::validate::recovery::local_tree::NodeIndex;
use crate::validate::recovery::simulate::SimState;

/// The most positions that are tried for an item in each direction.
const MAX_POSITIONS: usize = 64;

impl<'a> Search<'_, '_, 'a> {
    /// Tries moving a later sibling before the current item, and moving the current item after some later siblings.
    pub(super) fn try_reorder_with_later(&mut self) {
        let SearchInput { current, later, .. } = *self.input;
        for (index, &sibling) in later.iter().enumerate().take(MAX_POSITIONS) {
            if !self.has_budget() {
                break;
            }
            let sibling_first = [&[sibling, current], &later[..index]].concat();
            self.try_order(self.start.state, &sibling_first, index + 1, self.move_repair(sibling, current));
            let current_last = [&later[..=index], &[current]].concat();
            self.try_order(self.start.state, &current_last, index + 1, self.move_repair(sibling, current));
        }
    }

    /// Tries moving the current item before an earlier sibling, and swapping the two siblings before it.
    pub(super) fn try_reorder_with_earlier(&mut self) {
        let SearchInput { current, later, reparsed_parent, .. } = *self.input;
        let Some(parent) = reparsed_parent else { return };
        let earlier = self.simulator.tree.items(parent.before_error);
        let Some(states) = self.states_between(parent.before_error, &earlier) else { return };
        // The next siblings may have to move together with the current item, if they are rejected too.
        let followers = &later[..self.count_rejected_followers()];

        // A position can make a difference only where the state changed.
        let positions = (0..earlier.len()).rev().filter(|&index| index == 0 || states[index] != states[index + 1]);
        for index in positions.take(MAX_POSITIONS) {
            if !followers.is_empty() && self.has_budget() {
                let order = [&[current], followers, &earlier[index..]].concat();
                self.try_order(states[index], &order, followers.len(), self.move_repair(current, earlier[index]));
            }
            if self.has_budget() {
                let order = [&[current], &earlier[index..]].concat();
                self.try_order(states[index], &order, 0, self.move_repair(current, earlier[index]));
            }
        }
        if let &[.., first, second] = earlier.as_slice() {
            self.try_order(states[earlier.len() - 2], &[second, first, current], 0, self.move_repair(second, first));
        }
    }

    /// Returns the state of `parent` before each of its `items`, and after the last. None if an item is rejected.
    fn states_between(&mut self, parent: NodeIndex, items: &[NodeIndex]) -> Option<Vec<PatternId>> {
        let mut state = self.simulator.after_start_tag(parent, self.input.parent.candidates);
        let mut states = vec![state];
        for &item in items {
            state = self.simulator.accept(SimState::new(state), item)?.state;
            states.push(state);
        }
        Some(states)
    }

    /// Counts the siblings directly after the current item that would be rejected in its position too.
    fn count_rejected_followers(&mut self) -> usize {
        let later = self.input.later;
        let first_accepted = later.iter().position(|&item| self.simulator.accept(self.start, item).is_some());
        first_accepted.unwrap_or(later.len())
    }

    /// Offers `repair` if the parent, from `state`, accepts the items in `order`.
    ///
    /// `order` includes the current item and the first `later_count` later items. The other later items follow it.
    fn try_order(&mut self, state: PatternId, order: &[NodeIndex], later_count: usize, repair: Repair<'a>) {
        let (later_in_order, remaining) = self.input.later.split_at(later_count);
        let mut sim = SimState::new(state);
        let mut placed_items = Vec::new();
        for &item in order {
            let candidates = self.simulator.candidates(sim.state, item);
            let Some(next) = self.simulator.accept(sim, item) else { return };
            sim = next;
            if item == self.input.current || later_in_order.contains(&item) {
                placed_items.push(PlacedItem { item, candidates });
            }
        }
        // Earlier siblings do not count, so that the score can be compared with those of other repairs.
        sim.score.accepted = 1 + later_count;
        let score = self.simulator.score(sim, remaining, self.input.end_tag_follows);
        let has_move_as_good =
            self.best.iter().any(|best| best.score >= score && matches!(best.repair, Repair::Move { .. }));
        if !has_move_as_good {
            self.offer(ScoredRepair { repair, score, effect: Effect::in_parent(sim.state, placed_items) });
        }
    }

    /// Returns the repair that says that `first` must come before `second`.
    fn move_repair(&self, first: NodeIndex, second: NodeIndex) -> Repair<'a> {
        let describe = |item: NodeIndex| {
            let node = &self.simulator.tree.nodes[item];
            MovedItem { is_element: node.name.is_some(), span: node.span }
        };
        Repair::Move { first: describe(first), second: describe(second) }
    }
}
