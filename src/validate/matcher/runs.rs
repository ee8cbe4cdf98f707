//! Advances the matcher past a *run*: a series of adjacent siblings that a worker thread has found valid.
//!
//! *Candidates* are the patterns that an element may match, judging by its name.

use std::sync::Arc;

use super::split::SplitElement;
use super::{Frame, Matcher, NOT_ALLOWED};
use crate::pattern::{LeafSet, NameId, PatternId, SchemaNodeId};
use crate::validate::engine::{Engine, Item, Step};

/// What each of several adjacent siblings matched when a worker validated it without knowing its parent.
///
/// It names nodes of the schema, since pattern ids differ from one engine to another.
#[derive(Debug)]
pub struct SiblingMatches {
    pub name: NameId,
    /// The number of siblings.
    pub count: usize,
    /// The element patterns that were tried, sorted. `None` stands for all patterns that allow the name.
    pub tried: Option<Arc<[SchemaNodeId]>>,
    /// The tried patterns that matched, sorted. `None` stands for all of them.
    pub matched: Option<Arc<[SchemaNodeId]>>,
}

impl SiblingMatches {
    /// Those of the parent's `candidates` that the siblings matched, or `notAllowed` if the worker has not tried them
    /// all. The cost does not depend on how many other patterns have the same name.
    fn matched_among(&self, candidates: LeafSet, engine: &mut Engine) -> LeafSet {
        let among = |engine: &mut Engine, nodes: &Option<Arc<[SchemaNodeId]>>| {
            let Some(nodes) = nodes else { return candidates };
            engine.map_alternatives(candidates, |engine, leaf| {
                if engine.node(leaf).is_some_and(|node| nodes.binary_search(&node).is_ok()) {
                    leaf
                } else {
                    NOT_ALLOWED
                }
            })
        };
        if among(engine, &self.tried) == candidates { among(engine, &self.matched) } else { NOT_ALLOWED }
    }
}

/// The effect of a run on its parent, before it is applied.
#[derive(Debug)]
pub enum RunEffect {
    /// The parent gets this ordinary state.
    State(PatternId),
    /// The parent is split, and takes one child.
    Child(Item),
    /// The parent is split, and is replaced by this copy, which has taken several children.
    Children(Box<SplitElement>),
}

impl Matcher {
    /// The effect of a run of children on the current element. `skip_children` applies it.
    /// Returns `None` if the children must be matched in the ordinary way.
    pub fn effect_of_run(&mut self, siblings: &SiblingMatches) -> Option<RunEffect> {
        self.rebuild_cache_if_needed();
        let is_split = self.splits.try_split(siblings.name, &mut self.engine, &mut self.frames);
        let effect = if is_split { self.effect_on_split(siblings) } else { self.effect_on_state(siblings) };
        if self.engine.exceeded_limit().is_some() { None } else { effect }
    }

    fn effect_on_state(&mut self, siblings: &SiblingMatches) -> Option<RunEffect> {
        let engine = &mut self.engine;
        let mut state = self.frames.top.state;
        for _ in 0..siblings.count {
            let deriv = engine.start_tag_open_deriv(state, siblings.name);
            let matched = siblings.matched_among(deriv.candidates, engine);
            let next = if matched == deriv.candidates { deriv.next } else { engine.deriv(Step::Child(matched), state) };
            if next == NOT_ALLOWED || engine.arena().starts_with_data(state) || engine.needs_rebuild() {
                return None;
            }
            if next == state {
                // The remaining siblings would not change the state either.
                break;
            }
            state = next;
        }
        Some(RunEffect::State(state))
    }

    fn effect_on_split(&mut self, siblings: &SiblingMatches) -> Option<RunEffect> {
        let engine = &mut self.engine;
        let next_child = |parent: &SplitElement, engine: &mut Engine| {
            let candidates = parent.start_tag_open_deriv(siblings.name, engine).candidates;
            let matched = siblings.matched_among(candidates, engine);
            (matched != NOT_ALLOWED).then_some(Item::element(siblings.name, matched))
        };
        if siblings.count == 1 {
            return next_child(self.splits.top(), engine).map(RunEffect::Child);
        }
        let mut parent = Box::new(self.splits.top().clone());
        for _ in 0..siblings.count {
            let is_cheap = parent.advance(next_child(&parent, engine)?, engine);
            if !is_cheap || engine.needs_rebuild() {
                return None;
            }
        }
        Some(RunEffect::Children(parent))
    }

    /// Applies what `effect_of_run` has just returned.
    pub fn skip_children(&mut self, effect: RunEffect) {
        match effect {
            RunEffect::State(state) => self.frames.top.state = state,
            RunEffect::Child(item) => self.splits.advance(item, &mut self.engine, &mut self.frames),
            RunEffect::Children(parent) => *self.splits.top() = *parent,
        }
        self.frames.top = Frame { has_children: true, has_text_error: false, ..self.frames.top };
    }
}
