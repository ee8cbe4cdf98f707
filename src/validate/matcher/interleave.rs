//! A shortcut for wide interleaves: each operand keeps a state of its own.
//!
//! The plain derivatives of `a & b & c & …` have a state for each subset of the operands, so children in any order
//! hardly ever find their state in the cache. But no two operands share an element name (RELAX NG, 7.4), so a child
//! changes just one operand. The matcher therefore *splits* the element: the state in its frame stays as it is, the
//! derivative is taken of that one operand, and the derivative of the whole state is *deferred*.
//! Without this, elements in any order take 9 times as long.
//!
//! # Example
//!
//! Take `element r { (a & b? & (c, d)), z? }`, and suppose that three operands were enough for a split.
//! The frame of `r` keeps that whole pattern as its state throughout:
//!
//! | Child | State of `a` | State of `b?` | State of `c, d` | Deferred steps |
//! |---|---|---|---|---|
//! | | `a` | `b?` | `c, d` | |
//! | `<c/>` | `a` | `b?` | `d` | c |
//! | `<b/>` | `a` | `empty` | `d` | c b |
//! | `<a/>` | `empty` | `empty` | `d` | c b a |
//! | `<d/>` | `empty` | `empty` | `empty` | c b a d |
//!
//! The split ends in one of two ways.
//!
//! - **The interleave ends**, at `</r>` or at `<z/>` (its *tail*). All that matters then is which operands are
//!   nullable. `b?` was nullable before and after, so its step is dropped. The other steps are applied to the whole
//!   state in a fixed order of the operands, say a c d, which gives the *exit state* `b?, z?`. That is wrong about `b`,
//!   but right about `</r>` and `<z/>`. Any order of the children, with or without `b`, leads through the same states.
//! - **Something unusual happens**: an error such as a second `<a/>`, text that is not simply mixed in, a rebuild of
//!   the cache, or a request for the real state. The element is *merged*: all the deferred steps are applied in
//!   document order, c b a d. Those are the very steps of plain matching, so the shortcut never shows in a report.
//!
//! # A choice of interleaves
//!
//! In `(a & b & x) | (a & b & y)`, only `a` and `b` are operands of every alternative. The *unshared* operands `x`
//! and `y` together count as one more operand, whose pattern is the element's whole state.

use foldhash::HashMap;
use smallvec::SmallVec;

use super::stack::{Frame, FrameStack, InterleaveMode, OperandKey};
use crate::pattern::{LeafSet, NameId, PatternId};
use crate::validate::engine::{Engine, NameOwner, Step};

const NOT_ALLOWED: PatternId = PatternId::NOT_ALLOWED;
/// At this many deferred steps the element is merged. An operand such as `(c, d)*` changes its state with every child,
/// and memory must not grow with the document.
const MAX_DEFERRED_STEPS: usize = 1 << 16;

/// An open element that is split.
#[derive(Debug)]
struct SplitElement {
    /// The depth of its frame.
    depth: usize,
    /// The index in `SplitInterleaves::deferred` of its first step.
    first_step: usize,
}

/// A child that changed the state of an operand, and that has not been applied to the parent's whole state.
#[derive(Clone, Copy, Debug)]
struct DeferredStep {
    operand: OperandKey,
    /// The element patterns that the child matched, as a choice.
    matched: LeafSet,
}

/// The operands' states and the deferred steps of all the open elements that are split.
#[derive(Debug, Default)]
pub struct SplitInterleaves {
    /// Outermost first.
    elements: Vec<SplitElement>,
    /// In document order, so the steps of the innermost split element are last.
    deferred: Vec<DeferredStep>,
    /// The state of each operand that a child has changed, by the depth of the split element and the operand.
    operand_states: HashMap<(u32, OperandKey), PatternId>,
}

impl SplitInterleaves {
    /// At the start tag of a child of the current element: returns the child's frame, and splits the current element if
    /// need be. `None` means that the caller must use the element's whole state, which is then up to date.
    pub fn start_child(&mut self, name: NameId, engine: &mut Engine, frames: &mut FrameStack) -> Option<Frame> {
        let Frame { state, interleave_mode, .. } = frames.top;
        if interleave_mode == InterleaveMode::Merged || engine.arena().starts_with_data(state) {
            return None;
        }
        let operand = match (interleave_mode, engine.name_owner(state, name)) {
            (_, NameOwner::Operand(operand)) => OperandKey(operand),
            (InterleaveMode::Split, NameOwner::Unshared) => OperandKey(state),
            (InterleaveMode::Split, NameOwner::Tail) => OperandKey::TAIL,
            // The state for this key is `notAllowed`, so the test below fails.
            _ => OperandKey::NONE,
        };
        let operand_state = self.operand_state(operand, engine, frames);
        let deriv = engine.start_tag_open_deriv(operand_state, name);
        if deriv.inside == NOT_ALLOWED || self.deferred.len() == MAX_DEFERRED_STEPS {
            self.merge_top(engine, frames);
            return None;
        }
        if interleave_mode == InterleaveMode::Unsplit {
            frames.top.interleave_mode = InterleaveMode::Split;
            self.elements.push(SplitElement { depth: frames.depth(), first_step: self.deferred.len() });
        }
        Some(Frame { parent_operand: operand, ..Frame::new(deriv) })
    }

    /// After the frame of a `child` from `start_child` has been popped: advances the operand that it belongs to.
    pub fn end_child(&mut self, child: &Frame, matched: LeafSet, engine: &mut Engine, frames: &mut FrameStack) {
        let operand = child.parent_operand;
        let state = self.operand_state(operand, engine, frames);
        let next =
            if matched == child.candidates { child.parent_next } else { engine.deriv(Step::Child(matched), state) };
        if operand == OperandKey::TAIL {
            // The interleave is over, so `next` is the exact state of the whole element.
            self.discard_innermost();
            frames.top.state = next;
            frames.top.interleave_mode = InterleaveMode::Unsplit;
        } else if next != state {
            self.operand_states.insert((frames.depth() as u32, operand), next);
            self.deferred.push(DeferredStep { operand, matched });
        }
    }

    /// At the end tag of the current element, which is split: returns the choice of the candidates that it matched.
    /// If there are none, the element is merged, so that its real state can explain the error.
    pub fn end_split_element(&mut self, engine: &mut Engine, frames: &mut FrameStack) -> Option<LeafSet> {
        let exit_state = self.exit_state(engine, frames);
        let matched = engine.end_tag_deriv(exit_state);
        if matched == NOT_ALLOWED {
            self.merge_top(engine, frames);
            return None;
        }
        self.discard_innermost();
        Some(matched)
    }

    /// The state of one operand of the current element. For the tail, it is the exit state.
    #[inline]
    fn operand_state(&self, operand: OperandKey, engine: &mut Engine, frames: &FrameStack) -> PatternId {
        if operand == OperandKey::TAIL {
            return self.exit_state(engine, frames);
        }
        let OperandKey(initial) = operand;
        self.operand_states.get(&(frames.depth() as u32, operand)).copied().unwrap_or(initial)
    }

    /// A state for the current element that is right only about whether the interleave can end, and what can follow it.
    ///
    /// It applies only the steps of operands whose nullability has changed, in a fixed order, so that states repeat.
    fn exit_state(&self, engine: &mut Engine, frames: &FrameStack) -> PatternId {
        let unshared = OperandKey(frames.top.state);
        let first_step = self.elements.last().map_or(self.deferred.len(), |element| element.first_step);
        let mut deciding_steps = SmallVec::<[DeferredStep; 16]>::new();
        for &step in &self.deferred[first_step..] {
            if step.operand == unshared {
                continue;
            }
            let OperandKey(initial) = step.operand;
            let current = self.operand_state(step.operand, engine, frames);
            if engine.arena().is_nullable(current) != engine.arena().is_nullable(initial) {
                deciding_steps.push(step);
            }
        }
        // The sort must be stable, to keep the steps of one operand in document order.
        deciding_steps.sort_by_key(|step| step.operand);

        // This is the whole state, with the steps of the unshared operands already applied.
        let mut state = self.operand_state(unshared, engine, frames);
        for step in &deciding_steps {
            state = engine.deriv(Step::Child(step.matched), state);
        }
        state
    }

    /// Drops the deferred steps and the operands' states of the innermost split element.
    fn discard_innermost(&mut self) {
        let Some(SplitElement { depth, first_step }) = self.elements.pop() else { return };
        for step in self.deferred.drain(first_step..) {
            self.operand_states.remove(&(depth as u32, step.operand));
        }
    }

    /// Merges the current element, if it is split.
    pub fn merge_top(&mut self, engine: &mut Engine, frames: &mut FrameStack) {
        if let Some(element) = self.elements.pop_if(|element| element.depth == frames.depth()) {
            self.merge(&element, engine, frames);
        }
    }

    /// Merges every open element that is split.
    #[inline]
    pub fn merge_all(&mut self, engine: &mut Engine, frames: &mut FrameStack) {
        while let Some(element) = self.elements.pop() {
            self.merge(&element, engine, frames);
        }
    }

    /// Applies the deferred steps of `element`, which was the innermost split element, to the state in its frame.
    fn merge(&mut self, element: &SplitElement, engine: &mut Engine, frames: &mut FrameStack) {
        let Some(frame) = frames.at_depth_mut(element.depth) else { return };
        for step in self.deferred.drain(element.first_step..) {
            self.operand_states.remove(&(element.depth as u32, step.operand));
            frame.state = engine.deriv(Step::Child(step.matched), frame.state);
        }
        frame.interleave_mode = InterleaveMode::Merged;
        let state = frame.state;

        // A child that is still open must advance the whole state when it ends, not an operand.
        if let Some(child) = frames.at_depth_mut(element.depth + 1) {
            child.parent_operand = OperandKey::NONE;
            child.parent_next = engine.deriv(Step::Child(child.candidates), state);
        }
    }
}
