//! Puts parts of a scene to the engine, without a word and within an allowance of work.

use std::cmp::Reverse;

use foldhash::HashMap;

use super::local_tree::LocalTree;
use crate::limits::recurse;
use crate::pattern::PatternId;
use crate::validate::context::ValidationContext;
use crate::validate::engine::{Engine, Step};
use crate::xml::chars;

const NOT_ALLOWED: PatternId = PatternId::NOT_ALLOWED;

/// How far an edit carries. More is better.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct RepairScore {
    /// The items that are taken, and one more if the parent can then end.
    pub items: usize,
    /// Those that are taken by their names, but have errors inside.
    pub flawed: Reverse<usize>,
}

/// A reading of some siblings, as far as it has come.
#[derive(Clone, Copy)]
pub struct SimState {
    pub state: PatternId,
    pub reach: RepairScore,
}

impl SimState {
    pub fn from(state: PatternId) -> Self {
        Self { state, reach: RepairScore::default() }
    }

    pub fn then(self, state: PatternId, is_flawed: bool) -> Self {
        Self {
            state,
            reach: RepairScore {
                items: self.reach.items + 1,
                flawed: Reverse(self.reach.flawed.0 + usize::from(is_flawed)),
            },
        }
    }

    pub fn is_sound(self) -> bool {
        self.reach.flawed.0 == 0
    }
}

pub struct Simulator<'t, 'a> {
    pub engine: &'t mut Engine,
    pub scene: &'t LocalTree<'a>,
    pub around: &'t ValidationContext,
    /// Counted in nodes and attributes, so that it does not depend on the cache.
    pub work: usize,
    matched: HashMap<(usize, PatternId), PatternId>,
}

impl<'t, 'a> Simulator<'t, 'a> {
    pub fn new(engine: &'t mut Engine, scene: &'t LocalTree<'a>, around: &'t ValidationContext) -> Self {
        Self { engine, scene, around, work: 0, matched: HashMap::default() }
    }

    /// The state inside an element at the end of its start tag.
    pub fn opened(&mut self, node: usize, candidates: PatternId) -> PatternId {
        let (attributes, mut state) = (&self.scene.nodes[node].attributes, self.engine.enter(candidates));
        self.work += 1 + attributes.len();
        for pair in attributes {
            state = self.engine.after_attribute(state, pair.name, &pair.value, self.around);
        }
        self.engine.start_tag_close_deriv(state)
    }

    /// Those of `candidates` that an element matches, as far as it can be seen.
    pub fn matched(&mut self, node: usize, candidates: PatternId) -> PatternId {
        if let Some(&known) = self.matched.get(&(node, candidates)) {
            return known;
        }
        let (nodes, mut state) = (&self.scene.nodes, self.opened(node, candidates));
        if nodes[node].children.iter().any(|&child| nodes[child].name.is_some()) {
            for child in self.scene.items(node) {
                let taken =
                    (state != NOT_ALLOWED).then(|| recurse(|| self.take(SimState::from(state), child))).flatten();
                state = taken.filter(|run| run.is_sound()).map_or(NOT_ALLOWED, |run| run.state);
            }
        } else if nodes[node].is_whole {
            let text: String = nodes[node].children.iter().map(|&child| nodes[child].text.as_str()).collect();
            self.work += text.len() / 64;
            state = self.engine.after_last_text(state, &text, false, self.around);
        }
        let matched = match nodes[node].is_whole {
            true => self.engine.end_tag_deriv(state),
            false if state == NOT_ALLOWED => NOT_ALLOWED,
            false => candidates,
        };
        self.matched.insert((node, candidates), matched);
        matched
    }

    /// The patterns that an item could be next. None for text.
    pub fn candidates(&mut self, state: PatternId, item: usize) -> PatternId {
        self.scene.nodes[item].name.map_or(NOT_ALLOWED, |name| self.engine.start_tag_open_deriv(state, name).candidates)
    }

    /// Takes an element as one of `candidates`, even if it has errors inside.
    pub fn take_as(
        &mut self,
        run: SimState,
        item: usize,
        candidates: PatternId,
        step: fn(PatternId) -> Step,
    ) -> Option<SimState> {
        let matched = if candidates == NOT_ALLOWED { return None } else { self.matched(item, candidates) };
        let state = self.engine.deriv(step(if matched == NOT_ALLOWED { candidates } else { matched }), run.state);
        (state != NOT_ALLOWED).then(|| run.then(state, matched == NOT_ALLOWED))
    }

    pub fn take(&mut self, run: SimState, item: usize) -> Option<SimState> {
        let node = &self.scene.nodes[item];
        self.work += 1 + node.text.len() / 256;
        if node.name.is_some() {
            let candidates = self.candidates(run.state, item);
            return self.take_as(run, item, candidates, Step::Child);
        }
        let state = self.engine.after_string(run.state, &node.text, self.around);
        (state != NOT_ALLOWED).then(|| run.then(state, false))
    }

    /// A text without the indentation around it, which new tags would leave outside.
    pub fn take_trimmed(&mut self, state: PatternId, item: usize) -> Option<SimState> {
        let text = Some(chars::trim(&self.scene.nodes[item].text)).filter(|text| !text.is_empty())?;
        let next = self.engine.after_string(state, text, self.around);
        (next != NOT_ALLOWED).then(|| SimState::from(state).then(next, false))
    }

    /// None unless every item is taken.
    pub fn take_all(&mut self, run: SimState, items: &[usize]) -> Option<SimState> {
        items.iter().try_fold(run, |run, &item| self.take(run, item))
    }

    /// Goes on for as long as the items are taken, and then past the end of their parent if that follows.
    pub fn carry(&mut self, mut run: SimState, items: &[usize], ends: bool) -> RepairScore {
        for &item in items {
            let Some(next) = self.take(run, item) else { return run.reach };
            run = next;
        }
        RepairScore {
            items: run.reach.items + usize::from(ends && self.engine.arena().is_nullable(run.state)),
            ..run.reach
        }
    }
}
