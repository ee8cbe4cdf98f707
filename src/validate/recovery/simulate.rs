//! Validates parts of a `LocalTree` without reporting anything, to find out how well a repair would work.
//!
//! An *item* is a child element, or a text that is not blank. *Candidates* are the element patterns that an element
//! may match, as a choice.
//!
//! A *state* is the pattern for what may still come in an element.

use std::cmp::Reverse;

use foldhash::HashMap;

use super::NOT_ALLOWED;
use super::local_tree::{LocalTree, NodeIndex};
use crate::limits::recurse;
use crate::pattern::{LeafSet, PatternId};
use crate::validate::context::ValidationContext;
use crate::validate::engine::{Engine, Step};
use crate::xml::chars;

/// How much of the parent's content a repair makes valid. A greater score is better.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct RepairScore {
    /// The number of items that the parent accepts, plus one if its end tag is then accepted too.
    pub accepted: usize,
    /// The number of elements that are accepted by name, but have errors inside.
    pub with_errors: Reverse<usize>,
}

/// The state of a simulation after some siblings.
#[derive(Clone, Copy, Debug)]
pub struct SimState {
    /// The engine's state in the parent of those siblings.
    pub state: PatternId,
    pub score: RepairScore,
}

impl SimState {
    pub fn new(state: PatternId) -> Self {
        Self { state, score: RepairScore::default() }
    }

    /// Moves to `state`, and counts one more accepted item.
    pub fn after_item(mut self, state: PatternId) -> Self {
        self.state = state;
        self.score.accepted += 1;
        self
    }

    /// Like `after_item`, for an element that has errors inside.
    pub fn after_item_with_errors(mut self, state: PatternId) -> Self {
        self.score.with_errors.0 += 1;
        self.after_item(state)
    }

    /// Whether an accepted element has errors inside.
    pub fn has_errors(self) -> bool {
        self.score.with_errors.0 > 0
    }
}

/// A validator for the nodes of a `LocalTree`, which leaves the matcher unchanged and counts its own work.
pub struct Simulator<'t, 'a> {
    pub engine: &'t mut Engine,
    pub tree: &'t LocalTree<'a>,
    pub context: &'t ValidationContext,
    /// The work done so far. It is counted in nodes and attributes, so that it does not depend on the engine's cache.
    pub work: usize,
    /// The results of `matching_candidates`, by its arguments.
    match_cache: HashMap<(NodeIndex, LeafSet), LeafSet>,
}

impl<'t, 'a> Simulator<'t, 'a> {
    pub fn new(engine: &'t mut Engine, tree: &'t LocalTree<'a>, context: &'t ValidationContext) -> Self {
        Self { engine, tree, context, work: 0, match_cache: HashMap::default() }
    }

    /// Returns the state inside `element` after its start tag, if it is validated against `candidates`.
    pub fn after_start_tag(&mut self, element: NodeIndex, candidates: LeafSet) -> PatternId {
        let attributes = &self.tree.nodes[element].attributes;
        self.work += 1 + attributes.len();
        let mut state = self.engine.enter(candidates);
        for attribute in attributes {
            state = self.engine.att_deriv(state, attribute.name, &attribute.value, self.context);
        }
        self.engine.start_tag_close_deriv(state)
    }

    /// Returns the `candidates` that `element` matches.
    ///
    /// If the element is not complete, returns them all, unless the part that is in the tree already has an error.
    pub fn matching_candidates(&mut self, element: NodeIndex, candidates: LeafSet) -> LeafSet {
        if let Some(&cached) = self.match_cache.get(&(element, candidates)) {
            return cached;
        }
        let state = self.after_start_tag(element, candidates);
        let state = self.after_content(element, state);
        let matched = if self.tree.nodes[element].is_complete {
            self.engine.end_tag_deriv(state)
        } else if state == NOT_ALLOWED {
            NOT_ALLOWED
        } else {
            candidates
        };
        self.match_cache.insert((element, candidates), matched);
        matched
    }

    /// Returns the state after the content of `element`, or `notAllowed` if the content has an error at any depth.
    fn after_content(&mut self, element: NodeIndex, mut state: PatternId) -> PatternId {
        let nodes = &self.tree.nodes;
        let children = &nodes[element].children;
        let has_child_elements = children.iter().any(|&child| nodes[child].name.is_some());
        if has_child_elements {
            for item in self.tree.items(element) {
                if state == NOT_ALLOWED {
                    break;
                }
                state = match recurse(|| self.accept(SimState::new(state), item)) {
                    Some(next) if !next.has_errors() => next.state,
                    _ => NOT_ALLOWED,
                };
            }
        } else if nodes[element].is_complete {
            let text: String = children.iter().map(|&child| nodes[child].text.as_str()).collect();
            self.work += text.len() / 64;
            state = self.engine.only_text_deriv(state, &text, self.context);
        }
        state
    }

    /// Returns the candidates for `item` if it comes next in `state`. For text, returns `notAllowed`.
    pub fn candidates(&mut self, state: PatternId, item: NodeIndex) -> LeafSet {
        match self.tree.nodes[item].name {
            Some(name) => self.engine.start_tag_open_deriv(state, name).candidates,
            None => NOT_ALLOWED,
        }
    }

    /// Advances over `item`, or returns None if it cannot come next. An element may have errors inside.
    pub fn accept(&mut self, sim: SimState, item: NodeIndex) -> Option<SimState> {
        let node = &self.tree.nodes[item];
        self.work += 1 + node.text.len() / 256;
        if node.name.is_some() {
            let candidates = self.candidates(sim.state, item);
            return self.accept_as(sim, item, candidates, Step::Child);
        }
        self.accept_text(sim, &node.text)
    }

    /// Advances over `element` as one of `candidates`, whatever its name, and even if it has errors inside. `step` is
    /// `Step::Child`, or `Step::EarlyChild` to skip required siblings. `None` if no candidate can come next.
    pub fn accept_as(
        &mut self,
        sim: SimState,
        element: NodeIndex,
        candidates: LeafSet,
        step: fn(LeafSet) -> Step,
    ) -> Option<SimState> {
        if candidates == NOT_ALLOWED {
            return None;
        }
        let matched = self.matching_candidates(element, candidates);
        let has_errors = matched == NOT_ALLOWED;
        let assumed = if has_errors { candidates } else { matched };
        match self.engine.deriv(step(assumed), sim.state) {
            NOT_ALLOWED => None,
            next if has_errors => Some(sim.after_item_with_errors(next)),
            next => Some(sim.after_item(next)),
        }
    }

    /// Advances over a text without its indentation, which new tags around the text would leave outside. `None` if the
    /// trimmed text is rejected, or if `item` is an element, which has no text of its own.
    pub fn accept_trimmed(&mut self, sim: SimState, item: NodeIndex) -> Option<SimState> {
        let text = chars::trim(&self.tree.nodes[item].text);
        if text.is_empty() {
            return None;
        }
        self.accept_text(sim, text)
    }

    fn accept_text(&mut self, sim: SimState, text: &str) -> Option<SimState> {
        match self.engine.text_deriv(sim.state, text, self.context) {
            NOT_ALLOWED => None,
            next => Some(sim.after_item(next)),
        }
    }

    /// Advances over all `items`, or returns None if one of them is rejected.
    pub fn accept_all(&mut self, mut sim: SimState, items: &[NodeIndex]) -> Option<SimState> {
        for &item in items {
            sim = self.accept(sim, item)?;
        }
        Some(sim)
    }

    /// Returns the score after `items`, up to the first that is rejected, and the parent's end tag if it follows.
    pub fn score(&mut self, mut sim: SimState, items: &[NodeIndex], end_tag_follows: bool) -> RepairScore {
        for &item in items {
            let Some(next) = self.accept(sim, item) else { return sim.score };
            sim = next;
        }
        if end_tag_follows && self.engine.arena().is_nullable(sim.state) {
            sim.score.accepted += 1;
        }
        sim.score
    }
}
