//! A shortcut for wide interleaves, whose subsets of members would each be a state.
//!
//! No two members share a name (7.4), so a child concerns one of them. The element keeps the state that
//! it had, and the states of its members are kept apart. What follows the interleave depends only on which
//! members can end. Anything unusual joins them again, by the very steps that were put off, so the shortcut never shows.

use foldhash::HashMap;
use smallvec::SmallVec;

use super::stack::{Frame, Frames, InterleaveMode};
use crate::pattern::{NameId, PatternId};
use crate::validate::engine::{Engine, NameOwner, Step};

const NOT_ALLOWED: PatternId = PatternId::NOT_ALLOWED;
/// As the member of a child that comes after the interleave.
const TAIL: PatternId = PatternId::EMPTY;
/// So that memory does not grow with the children of a member that goes round in circles.
const MOST_PUT_OFF: usize = 1 << 16;

struct Apart {
    depth: usize,
    first_step: usize,
}

/// The members that not all alternatives share count as one, which goes by the element's whole state.
#[derive(Default)]
pub struct Interleaving {
    /// The open elements whose members are apart, outermost first.
    open: Vec<Apart>,
    /// Each child that changed a member: that member as it was at first, and what the child matched.
    put_off: Vec<(PatternId, PatternId)>,
    /// By depth and member.
    states: HashMap<(u32, PatternId), PatternId>,
}

impl Interleaving {
    /// For the top element. With `TAIL`, a state that is right only in what can end or follow the interleave.
    #[inline]
    fn state(&self, member: PatternId, engine: &mut Engine, frames: &Frames) -> PatternId {
        if member == TAIL {
            return self.outline(engine, frames);
        }
        self.states.get(&(frames.depth() as u32, member)).copied().unwrap_or(member)
    }

    /// Takes only the steps that decide whether a member can end, and those in one order, so that states repeat.
    fn outline(&self, engine: &mut Engine, frames: &Frames) -> PatternId {
        let whole = frames.top.state;
        let steps = self.open.last().map_or(&[][..], |apart| &self.put_off[apart.first_step..]);
        let mut deciding = SmallVec::<[_; 16]>::new();
        for &(member, matched) in steps.iter().filter(|&&(member, _)| member != whole) {
            let now = self.state(member, engine, frames);
            if engine.arena().is_nullable(now) != engine.arena().is_nullable(member) {
                deciding.push((member, matched));
            }
        }
        deciding.sort_by_key(|&(member, _)| member);
        let unshared = self.state(whole, engine, frames);
        deciding.iter().fold(unshared, |state, &(_, matched)| engine.deriv(Step::Child(matched), state))
    }

    /// The frame for a child of the top element, unless that must be taken whole.
    pub fn open(&mut self, name: NameId, engine: &mut Engine, frames: &mut Frames) -> Option<Frame> {
        let Frame { state, members, .. } = frames.top;
        if members == InterleaveMode::Merged || engine.arena().starts_with_data(state) {
            return None;
        }
        let member = match (members, engine.home(state, name)) {
            (_, NameOwner::Member(member)) => member,
            (InterleaveMode::Split, NameOwner::Unshared) => state,
            (InterleaveMode::Split, NameOwner::Tail) => TAIL,
            _ => NOT_ALLOWED,
        };
        let before = self.state(member, engine, frames);
        let opening = engine.start_tag_open_deriv(before, name);
        if opening.inside == NOT_ALLOWED || self.put_off.len() == MOST_PUT_OFF {
            self.join_top(engine, frames);
            return None;
        }
        if std::mem::replace(&mut frames.top.members, InterleaveMode::Split) == InterleaveMode::Unsplit {
            self.open.push(Apart { depth: frames.depth(), first_step: self.put_off.len() });
        }
        Some(Frame { member, ..Frame::new(opening) })
    }

    /// After a child of the top element has ended.
    pub fn step(&mut self, child: &Frame, matched: PatternId, engine: &mut Engine, frames: &mut Frames) {
        let state = self.state(child.member, engine, frames);
        let next =
            if matched == child.candidates { child.parent_next } else { engine.deriv(Step::Child(matched), state) };
        if child.member == TAIL {
            self.forget_top();
            (frames.top.state, frames.top.members) = (next, InterleaveMode::Unsplit);
        } else if next != state {
            self.states.insert((frames.depth() as u32, child.member), next);
            self.put_off.push((child.member, matched));
        }
    }

    /// At the end tag of the top element: what it has matched, unless the members had to be joined to tell why not.
    pub fn close(&mut self, engine: &mut Engine, frames: &mut Frames) -> Option<PatternId> {
        let outline = self.outline(engine, frames);
        let matched = Some(engine.end_tag_deriv(outline)).filter(|&matched| matched != NOT_ALLOWED);
        if matched.is_some() {
            self.forget_top()
        } else {
            self.join_top(engine, frames)
        }
        matched
    }

    fn forget_top(&mut self) {
        let Some(Apart { depth, first_step }) = self.open.pop() else { return };
        self.put_off.drain(first_step..).for_each(|(member, _)| _ = self.states.remove(&(depth as u32, member)));
    }

    pub fn join_top(&mut self, engine: &mut Engine, frames: &mut Frames) {
        if let Some(apart) = self.open.pop_if(|apart| apart.depth == frames.depth()) {
            self.join(&apart, engine, frames);
        }
    }

    #[inline]
    pub fn join_all(&mut self, engine: &mut Engine, frames: &mut Frames) {
        while let Some(apart) = self.open.pop() {
            self.join(&apart, engine, frames);
        }
    }

    fn join(&mut self, apart: &Apart, engine: &mut Engine, frames: &mut Frames) {
        let Some(frame) = frames.at_depth(apart.depth) else { return };
        for (member, matched) in self.put_off.drain(apart.first_step..) {
            self.states.remove(&(apart.depth as u32, member));
            frame.state = engine.deriv(Step::Child(matched), frame.state);
        }
        frame.members = InterleaveMode::Merged;
        let state = frame.state;
        if let Some(child) = frames.at_depth(apart.depth + 1) {
            (child.member, child.parent_next) = (NOT_ALLOWED, engine.deriv(Step::Child(child.candidates), state));
        }
    }
}
