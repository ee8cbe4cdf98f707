//! The states of the operands of one interleave or group that has been entered.

use std::rc::Rc;

use super::layout::Layout;
use super::state::{PatternList, SplitState};
use super::transition::Entry;
use super::{Item, Phase};
use crate::pattern::{NameId, PatternId};
use crate::validate::engine::Engine;

/// An interleave or group that has matched at least one item, and the pattern that follows it.
///
/// Only the operands that have changed are stored, so no cost but memory depends on the number of operands.
#[derive(Clone, Debug)]
pub struct Instance {
    layout: Rc<Layout>,
    pub tail: PatternId,
    changed: Vec<ChangedOperand>,
    /// For each operand, its position in `changed`. A number counts only if the operand is really at that position, so
    /// this vector is never cleared (Briggs and Torczon's sparse set).
    positions: Vec<u32>,
    incomplete_count: usize,
}

/// An operand that has matched at least one item.
#[derive(Clone, Debug)]
struct ChangedOperand {
    /// In `Layout::operands`.
    index: usize,
    state: SplitState,
    is_complete: bool,
}

impl Instance {
    /// An instance in which no operand has changed.
    #[inline]
    pub fn new(Entry { layout, tail }: Entry, engine: &mut Engine) -> Self {
        let (changed, mut positions) = match engine.cache.unordered.spare_instances.pop() {
            Some(spare) => (spare.changed, spare.positions),
            None => (Vec::new(), Vec::new()),
        };
        if positions.len() < layout.operands.len() {
            positions.resize(layout.operands.len(), 0);
        }
        Self { incomplete_count: layout.required_count, layout, tail, changed, positions }
    }

    /// Gives the instance's memory to the engine, for the next instance.
    pub fn recycle(mut self, engine: &mut Engine) {
        for operand in &mut self.changed {
            operand.state.reset(PatternId::NOT_ALLOWED, engine);
        }
        self.changed.clear();
        engine.cache.unordered.spare_instances.push(self);
    }

    /// Whether the interleave or group can end here.
    #[inline]
    pub fn is_complete(&self) -> bool {
        self.incomplete_count == 0
    }

    /// The position in `changed` of the operand at `index`, if it has changed.
    #[inline]
    fn position(&self, index: usize) -> Option<usize> {
        let position = self.positions[index] as usize;
        self.changed.get(position).is_some_and(|operand| operand.index == index).then_some(position)
    }

    /// See `SplitState::add_fronts`.
    #[inline]
    pub fn add_fronts(&self, name: Option<NameId>, engine: &Engine, fronts: &mut PatternList) {
        let Some(index) = self.layout.owner(name, engine) else { return };
        match self.position(index) {
            Some(position) => self.changed[position].state.add_fronts(name, engine, fronts),
            None => fronts.add(self.layout.operands[index].pattern),
        }
    }

    /// Advances the operand that `item` belongs to. If that fails, returns false, and the instance must be dropped.
    #[inline]
    pub fn advance(&mut self, item: Item, engine: &mut Engine, depth: usize) -> bool {
        engine.cache.unordered.work += 1;
        let Some(index) = self.layout.owner(item.name, engine) else { return false };
        let position = self.position(index).unwrap_or(self.changed.len());
        if position == self.changed.len() {
            let initial = self.layout.operands[index];
            let state = SplitState::new(initial.pattern);
            self.changed.push(ChangedOperand { index, state, is_complete: initial.is_optional });
            self.positions[index] = position as u32;
        }
        let operand = &mut self.changed[position];
        operand.state.advance_at_depth(item, engine, depth + 1);
        self.incomplete_count += usize::from(operand.is_complete);
        operand.is_complete = operand.state.is_complete(item.phase, engine);
        self.incomplete_count -= usize::from(operand.is_complete);
        !operand.state.is_not_allowed()
    }

    /// Whether this instance matches everything that `other` matches. Only `true` is certain.
    pub fn includes(&self, other: &Self, engine: &Engine) -> bool {
        if !Rc::ptr_eq(&self.layout, &other.layout) || self.tail != other.tail {
            return false;
        }
        let initial = |index: usize| SplitState::new(self.layout.operands[index].pattern);
        let includes_changed = |own: &ChangedOperand| match other.position(own.index) {
            Some(position) => own.state.includes(&other.changed[position].state, engine),
            None => own.state.includes(&initial(own.index), engine),
        };
        let is_included = |others: &ChangedOperand| {
            self.position(others.index).is_some() || initial(others.index).includes(&others.state, engine)
        };
        self.changed.iter().all(includes_changed) && other.changed.iter().all(is_included)
    }

    /// The interleave as an ordinary pattern, without the tail.
    pub fn to_pattern(&self, engine: &mut Engine) -> PatternId {
        let mut operands: Vec<_> = self.layout.operands.iter().map(|operand| operand.pattern).collect();
        for operand in &self.changed {
            operands[operand.index] = operand.state.to_pattern(engine);
        }
        self.layout.with_operands(&operands, &mut engine.arena)
    }

    /// What is left of a complete instance after the start tag, without the tail.
    pub fn close_start_tag(&self, engine: &mut Engine) -> PatternId {
        debug_assert!(self.layout.phase == Phase::Attributes && self.is_complete());
        // It stays empty while every operand leaves its usual content.
        let mut contents = Vec::new();
        for operand in &self.changed {
            let content = operand.state.close_start_tag(engine);
            if content != self.layout.operands[operand.index].usual_content {
                if contents.is_empty() {
                    contents.extend(self.layout.operands.iter().map(|operand| operand.usual_content));
                }
                contents[operand.index] = content;
            }
        }
        if contents.is_empty() {
            return self.layout.usual_content;
        }
        self.layout.with_operands(&contents, &mut engine.arena)
    }
}
