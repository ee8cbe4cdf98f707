//! The repair that puts a new element, the *wrapper*, around the rejected (*current*) item and some later siblings.
//!
//! A *state* is the pattern for what may still come in an element. An *item* is a child element, or a text that is not
//! blank. A repair's *effect* (`Effect`) is how the matcher continues after it. *Nearby* means within `xml::LOOK_BACK`
//! bytes of the error.

use std::cmp::Reverse;

use super::{Effect, MAX_NAMES_OFFERED, PlacedItem, ScoredRepair, Search, SearchInput};
use crate::pattern::{NameId, NameKind, Pattern, PatternId};
use crate::validate::engine::{StartTagDeriv, Step};
use crate::validate::explain::{Repair, Wrapper};
use crate::validate::recovery::NOT_ALLOWED;
use crate::validate::recovery::simulate::SimState;

/// A wrapper that the parent allows and that accepts the current item, with its simulated states.
#[derive(Clone, Copy)]
struct WrapperStates {
    name: NameId,
    /// The state inside the wrapper, before its attributes.
    before_attributes: PatternId,
    /// The state inside the wrapper after its start tag, as if no attribute were missing.
    before_content: PatternId,
    /// The state inside the wrapper after the current item.
    after_current: SimState,
    /// The parent's state after the current item, if the wrapper may end at any later point. See `flatten`.
    flattened: SimState,
}

impl<'a> Search<'_, '_, 'a> {
    /// Tries each of the `allowed` names as a wrapper.
    pub(super) fn try_wrap(&mut self, allowed: &[NameId]) {
        let Some(parent) = self.input.parent_name else { return };
        let names = self.sort_by_nearby_use(allowed, parent);
        let mut wrappers = self.best_attempts(&names, |search, name| {
            let wrapper = search.simulate_wrapper(name, parent)?;
            Some((wrapper.flattened, wrapper))
        });
        self.keep_plausible(&mut wrappers, parent);
        if !wrappers.is_empty() {
            let repair = self.wrap_repair(&wrappers, parent);
            self.offer(repair);
        }
    }

    /// Counts the hints (0 to 2) that the document gives nearby for `wrapper`: the wrapper occurs in an element named
    /// `parent`, and the wrapper contains an item like the current item.
    fn count_hints(&self, wrapper: NameId, parent: NameId) -> usize {
        let frequencies = self.input.frequencies;
        let child = self.simulator.tree.nodes[self.input.current].name;
        let counts = [frequencies.count_in(parent, Some(wrapper)), frequencies.count_in(wrapper, child)];
        counts.iter().filter(|&&count| count > 0).count()
    }

    /// Returns `names` with the likeliest wrappers first, so that these are tried before the budget is spent.
    fn sort_by_nearby_use(&self, names: &[NameId], parent: NameId) -> Vec<NameId> {
        let frequencies = self.input.frequencies;
        let child = self.simulator.tree.nodes[self.input.current].name;
        let mut names = names.to_vec();
        names.sort_by_cached_key(|&name| {
            let hints = self.count_hints(name, parent);
            let nearby_use = (hints, frequencies.count_in(name, child), frequencies.likelihood(Some(parent), name));
            // Where the document gives no hint, the short names of a vocabulary are its common names.
            let local = self.simulator.engine.schema().names.local(name);
            (Reverse(nearby_use), local.len(), local)
        });
        names
    }

    /// Validates the current item inside a new element `name`. None if it is rejected, or only a wildcard accepts it.
    fn simulate_wrapper(&mut self, name: NameId, parent: NameId) -> Option<WrapperStates> {
        let SearchInput { current, later, end_tag_follows, .. } = *self.input;
        let simulator = &mut *self.simulator;
        let StartTagDeriv { candidates, inside: before_attributes, .. } =
            simulator.engine.start_tag_open_deriv(self.start.state, name);
        let before_content = simulator.engine.deriv(Step::LenientClose, before_attributes);
        let start = SimState::new(before_content);
        let after_current = simulator.accept(start, current).or_else(|| simulator.accept_trimmed(start, current))?;
        if simulator.needs_wildcard(before_content, current, parent) {
            return None;
        }
        // A wrapper that accepts anything is plausible only for elements that it names.
        if simulator.accepts_anything(name, candidates) {
            let is_text = simulator.tree.nodes[current].name.is_none();
            if is_text || simulator.absorbs_siblings(after_current, later, end_tag_follows, parent) {
                return None;
            }
        }
        let flattened = SimState { state: self.flatten(after_current.state), ..after_current };
        Some(WrapperStates { name, before_attributes, before_content, after_current, flattened })
    }

    /// Converts a state inside a wrapper to a state of the parent: the rest of the wrapper's content, and then the rest
    /// of the parent's content. This is needed because the document has no end tag for the wrapper.
    fn flatten(&mut self, wrapper_state: PatternId) -> PatternId {
        let parent_state = self.start.state;
        self.simulator.engine.map_alternatives(wrapper_state, |engine, in_wrapper| {
            let Pattern::Inside { content: rest_of_wrapper, element: wrapper } = engine.arena().get(in_wrapper) else {
                return NOT_ALLOWED;
            };
            let after_wrapper = engine.deriv(Step::Child(wrapper), parent_state);
            engine.map_alternatives(after_wrapper, |engine, in_parent| {
                let Pattern::Inside { content: rest_of_parent, element: parent } = engine.arena().get(in_parent) else {
                    return NOT_ALLOWED;
                };
                let content = engine.arena_mut().group(rest_of_wrapper, rest_of_parent);
                engine.arena_mut().inside(content, parent)
            })
        })
    }

    /// Sorts equally good `wrappers` with the likeliest first, and removes those that are much less likely than that.
    fn keep_plausible(&mut self, wrappers: &mut Vec<WrapperStates>, parent: NameId) {
        let schema = self.simulator.engine.schema().clone();
        let names = &schema.names;
        let is_foreign = |name| names.namespace(name) != names.namespace(parent);
        wrappers.sort_by_cached_key(|wrapper| {
            // Without a hint, a wrapper is unlikely if it is in another namespace or requires attributes.
            let is_unlikely = is_foreign(wrapper.name)
                || self.simulator.engine.start_tag_close_deriv(wrapper.before_attributes) == NOT_ALLOWED;
            let hints = self.count_hints(wrapper.name, parent);
            (Reverse(hints), hints == 0 && is_unlikely)
        });
        let Some(likeliest) = wrappers.first().map(|wrapper| wrapper.name) else { return };
        let has_clear_winner = self.count_hints(likeliest, parent) == 2;
        wrappers.retain(|&WrapperStates { name, .. }| {
            let has_hint = self.count_hints(name, parent) > 0;
            has_hint || (!has_clear_winner && (name == likeliest || !is_foreign(name)))
        });
    }

    /// Builds the repair for `wrappers`, which are sorted with the likeliest first. The message suggests the first few,
    /// and validation continues as if the first had been inserted. Also decides whether that wrapper ends after the
    /// siblings that it accepts, or stays open.
    fn wrap_repair(&mut self, wrappers: &[WrapperStates], parent: NameId) -> ScoredRepair<'a> {
        let SearchInput { later, end_tag_follows, .. } = *self.input;
        let mut offered = Vec::new();
        for wrapper in wrappers.iter().take(MAX_NAMES_OFFERED) {
            let required_attributes =
                self.simulator.engine.required_names(wrapper.before_attributes, NameKind::Attribute).to_vec();
            offered.push(Wrapper { name: wrapper.name, required_attributes });
        }

        let likeliest = wrappers[0];
        let (mut content, after_content) = self.fill_wrapper(&likeliest);
        let remaining = &later[content.len() - 1..];
        let is_end_known = !remaining.is_empty() || end_tag_follows;
        let last_item = &self.simulator.tree.nodes[content[content.len() - 1].item];
        let repair = Repair::Wrap {
            wrappers: offered,
            end: is_end_known.then_some(last_item.end_span),
            is_used_nearby: self.count_hints(likeliest.name, parent) > 0,
        };
        let score = self.score_later(likeliest.flattened);

        // Ending the wrapper keeps its content out of what later errors expect. So end it, unless that scores worse.
        let matched = self.simulator.engine.end_tag_deriv(after_content.state);
        let after_wrapper = self.simulator.engine.deriv(Step::Child(matched), self.start.state);
        let can_end = is_end_known
            && after_wrapper != NOT_ALLOWED
            && self.simulator.score(SimState { state: after_wrapper, ..after_content }, remaining, end_tag_follows)
                >= score;
        let effect = if can_end {
            Effect::in_parent(after_wrapper, content)
        } else {
            content.truncate(1);
            Effect::in_parent(likeliest.flattened.state, content)
        };
        ScoredRepair { repair, effect, score }
    }

    /// Returns the current item and as many later items as `wrapper` accepts, and the wrapper's state after them.
    fn fill_wrapper(&mut self, wrapper: &WrapperStates) -> (Vec<PlacedItem>, SimState) {
        let current = self.input.current;
        let candidates = self.simulator.candidates(wrapper.before_content, current);
        let mut content = vec![PlacedItem { item: current, candidates }];
        let mut sim = wrapper.after_current;
        for &item in self.input.later {
            let candidates = self.simulator.candidates(sim.state, item);
            let Some(next) = self.simulator.accept(sim, item) else { break };
            content.push(PlacedItem { item, candidates });
            sim = next;
        }
        (content, sim)
    }
}
