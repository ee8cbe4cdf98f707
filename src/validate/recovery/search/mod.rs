//! Tries every kind of repair for a rejected element or text, and keeps the repairs with the best score.
//!
//! An *item* is a child element, or a text that is not blank. The *current* item is the rejected one. The simple kinds
//! of repair are in this file, and the others in `rename.rs`, `reorder.rs` and `wrap.rs`.
//!
//! A *state* is the pattern for what may still come in an element. *Candidates* are the patterns that an element or
//! attribute may match, judging by its name.

mod rename;
mod reorder;
mod wrap;

use super::NOT_ALLOWED;
use super::local_tree::NodeIndex;
use super::simulate::{RepairScore, SimState, Simulator};
use crate::pattern::{LeafSet, NameId, PatternId};
use crate::validate::engine::{LeafFilter, Step};
use crate::validate::explain::{NameFrequencies, Repair};
use crate::validate::matcher::Frame;

/// The most element names that one repair offers as alternatives.
const MAX_NAMES_OFFERED: usize = 3;

/// The rejected item with its parent and siblings, and what else the search needs to know.
#[derive(Clone, Copy)]
pub struct SearchInput<'s> {
    /// The matcher's frame for the parent, just before the current item.
    pub parent: Frame,
    /// None if the parent is the document itself.
    pub parent_name: Option<NameId>,
    /// The state in which the parent was opened. None if the parent is detached, or is the document.
    pub outer_state: Option<PatternId>,
    /// None if the start of the parent could not be parsed again.
    pub reparsed_parent: Option<ReparsedParent>,
    pub current: NodeIndex,
    /// The items that follow `current` in the parent.
    pub later: &'s [NodeIndex],
    /// Whether the parent's end tag follows `later`.
    pub end_tag_follows: bool,
    pub frequencies: &'s NameFrequencies,
    /// The work after which no more names or moves are tried.
    pub budget: usize,
}

/// Two nodes for the parent of the rejected item.
#[derive(Clone, Copy, Debug)]
pub struct ReparsedParent {
    /// The parent with only the children before the error.
    pub before_error: NodeIndex,
    /// The parent with the children in the lookahead too.
    pub whole: NodeIndex,
}

/// A repair, with how well it works and how to apply it.
pub struct ScoredRepair<'a> {
    pub repair: Repair<'a>,
    pub effect: Effect,
    score: RepairScore,
}

/// The changes to the matcher that let validation continue as if a repair had been made.
#[derive(Debug)]
pub struct Effect {
    /// The parent's state after the `placed_items`.
    pub parent_state: PatternId,
    pub placed_items: Vec<PlacedItem>,
    pub parent_change: Option<ParentChange>,
}

impl Effect {
    /// The effect of a repair that changes only the parent's content.
    fn in_parent(parent_state: PatternId, placed_items: Vec<PlacedItem>) -> Self {
        Self { parent_state, placed_items, parent_change: None }
    }
}

/// An item that a repair has found a valid position for.
#[derive(Clone, Copy, Debug)]
pub struct PlacedItem {
    pub item: NodeIndex,
    /// The element patterns to validate the item against, or `notAllowed` if there are none.
    pub candidates: LeafSet,
}

/// A change to the parent's own tags. `outer_next` is the state of the grandparent once the parent has ended.
#[derive(Clone, Copy, Debug)]
pub enum ParentChange {
    /// The parent gets another name, with these `candidates`.
    Rename { candidates: LeafSet, outer_next: PatternId },
    /// The parent ends before the current item.
    Close { outer_next: PatternId },
}

/// Returns the repairs that share the best score, with the likelier kinds first. There is always at least one.
pub fn best_repairs<'a>(simulator: &mut Simulator<'_, 'a>, input: &SearchInput<'_>) -> Vec<ScoredRepair<'a>> {
    let allowed_names = simulator.engine.next_names(input.parent.state);
    let mut search = Search { simulator, input, start: SimState::new(input.parent.state), best: Vec::new() };
    search.try_rename(&allowed_names);
    search.try_reorder_with_later();
    search.try_reorder_with_earlier();
    search.try_wrap(&allowed_names);
    search.try_rename_parent();
    search.try_insert();
    search.try_unwrap();
    search.try_close_parent();
    search.try_delete();
    search.try_replace(&allowed_names);
    search.try_as_required_element();
    search.best
}

/// The state of the search for one error. Each `try_` method scores one kind of repair, and offers it to `best`.
struct Search<'s, 't, 'a> {
    simulator: &'s mut Simulator<'t, 'a>,
    input: &'s SearchInput<'s>,
    /// The parent's state before the current item.
    start: SimState,
    /// The repairs with the best score so far, in the order in which they were tried.
    best: Vec<ScoredRepair<'a>>,
}

impl<'a> Search<'_, '_, 'a> {
    fn has_budget(&self) -> bool {
        self.simulator.work < self.input.budget
    }

    /// Adds a repair to `best` unless a better repair is known, and removes the repairs that are worse.
    fn offer(&mut self, repair: ScoredRepair<'a>) {
        self.best.retain(|best| best.score >= repair.score);
        if self.best.first().is_none_or(|best| best.score == repair.score) {
            self.best.push(repair);
        }
    }

    /// Scores the later items, starting from the state after the current item.
    fn score_later(&mut self, after_current: SimState) -> RepairScore {
        self.simulator.score(after_current, self.input.later, self.input.end_tag_follows)
    }

    /// The score of a repair that makes everything in the lookahead valid.
    fn perfect_score(&self) -> RepairScore {
        let mut accepted = 1 + self.input.later.len();
        if self.input.end_tag_follows {
            accepted += 1;
        }
        RepairScore { accepted, ..RepairScore::default() }
    }

    /// Scores a repair that places only the current item, as one of `candidates`.
    fn score_repair(&mut self, repair: Repair<'a>, after_current: SimState, candidates: LeafSet) -> ScoredRepair<'a> {
        let score = self.score_later(after_current);
        let placed = PlacedItem { item: self.input.current, candidates };
        ScoredRepair { repair, score, effect: Effect::in_parent(after_current.state, vec![placed]) }
    }

    /// Calls `attempt` for each name while the budget lasts, and returns the results that share the best score.
    ///
    /// `attempt` returns the parent's state after the current item and a result, or None if the name does not work.
    fn best_attempts<T>(
        &mut self,
        names: &[NameId],
        attempt: impl Fn(&mut Self, NameId) -> Option<(SimState, T)>,
    ) -> Vec<T> {
        let mut best = Vec::new();
        let mut best_score = RepairScore::default();
        for &name in names {
            if !self.has_budget() {
                break;
            }
            let Some((after_current, result)) = attempt(self, name) else { continue };
            let score = self.score_later(after_current);
            if score > best_score {
                best.clear();
                best_score = score;
            }
            if score == best_score {
                best.push(result);
            }
        }
        best
    }

    /// Tries inserting whatever must come before the current element.
    fn try_insert(&mut self) {
        let current = self.input.current;
        let Some(name) = self.simulator.tree.nodes[current].name else { return };
        let candidates = self.simulator.engine.leaves(self.start.state, LeafFilter::AllElements, Some(name));
        let Some(after) = self.simulator.accept_as(self.start, current, candidates, Step::EarlyChild) else { return };
        let repair = self.score_repair(Repair::Insert, after, candidates);
        self.offer(repair);
    }

    /// Tries removing the tags of the current element, and keeping its content.
    fn try_unwrap(&mut self) {
        let tree = self.simulator.tree;
        let content = tree.items(self.input.current);
        if content.is_empty() || self.input.parent_name.is_none() {
            return;
        }
        let Some(after_content) = self.simulator.accept_all(self.start, &content) else { return };
        if after_content.has_errors() || !tree.nodes[self.input.current].is_complete {
            return;
        }
        // The content counts as one item, so that the score can be compared with those of other repairs.
        let after = self.start.after_item(after_content.state);
        let repair = self.score_repair(Repair::Unwrap, after, NOT_ALLOWED);
        self.offer(repair);
    }

    /// Tries ending the parent before the current item, so that the remaining items become the parent's siblings.
    fn try_close_parent(&mut self) {
        let SearchInput { outer_state, parent_name, current, later, end_tag_follows, .. } = *self.input;
        let matched = self.simulator.engine.end_tag_deriv(self.start.state);
        let Some(outer_state) = outer_state else { return };
        let Some(parent_name) = parent_name else { return };
        if !end_tag_follows {
            return;
        }
        let mut sim = SimState::new(self.simulator.engine.deriv(Step::Child(matched), outer_state));
        let mut placed_items = Vec::new();
        for &item in [current].iter().chain(later) {
            if self.simulator.needs_wildcard(sim.state, item, parent_name) {
                return;
            }
            placed_items.push(PlacedItem { item, candidates: self.simulator.candidates(sim.state, item) });
            let Some(next) = self.simulator.accept(sim, item) else { return };
            sim = next;
        }
        let parent_change = Some(ParentChange::Close { outer_next: sim.state });
        let effect = Effect { parent_state: self.start.state, placed_items, parent_change };
        let score = RepairScore { with_errors: sim.score.with_errors, ..self.perfect_score() };
        self.offer(ScoredRepair { repair: Repair::CloseParent, effect, score });
    }

    /// Tries deleting the current item. This always works, so `best` is not empty afterwards.
    fn try_delete(&mut self) {
        self.offer_skip(self.start.state);
    }

    /// Tries treating the current item as a wrong substitute for an element that is required here.
    fn try_as_required_element(&mut self) {
        let engine = &mut *self.simulator.engine;
        let required = engine.leaves(self.start.state, LeafFilter::NeededElements, None);
        let after_required = engine.deriv(Step::Child(required), self.start.state);
        if after_required != NOT_ALLOWED {
            self.offer_skip(after_required);
        }
    }

    /// Offers to skip the current item, and to continue in `parent_state`.
    ///
    /// A skipped element is still validated against every pattern of its name.
    fn offer_skip(&mut self, parent_state: PatternId) {
        let current = self.input.current;
        let candidates = match self.simulator.tree.nodes[current].name {
            Some(name) => self.simulator.engine.elements_named(name),
            None => NOT_ALLOWED,
        };
        let has_errors =
            candidates != NOT_ALLOWED && self.simulator.matching_candidates(current, candidates) == NOT_ALLOWED;
        let after = if has_errors {
            self.start.after_item_with_errors(parent_state)
        } else {
            self.start.after_item(parent_state)
        };
        let repair = self.score_repair(Repair::Delete, after, candidates);
        self.offer(repair);
    }
}
