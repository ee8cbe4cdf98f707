//! A shortcut for wide interleaves, whose subsets of members would each be a state.
//!
//! No two members share a name (7.4), so a child concerns one of them. The element keeps the state that
//! it had, and the states of its members are kept apart. Anything unusual joins them again, by the
//! very steps that were put off, so the shortcut never shows.

use foldhash::HashMap;

use super::engine::{Engine, Step};
use super::frames::{Frame, Frames, Members};
use crate::pattern::{NameId, PatternId};

const NOT_ALLOWED: PatternId = PatternId::NOT_ALLOWED;
/// So that memory does not grow with the children of a member that goes round in circles.
const MOST_PUT_OFF: usize = 1 << 16;

struct Apart {
    depth: usize,
    /// The members that cannot end yet.
    lacking: u32,
    first_step: usize,
}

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
    #[inline]
    fn state(&self, depth: usize, member: PatternId) -> PatternId {
        self.states.get(&(depth as u32, member)).copied().unwrap_or(member)
    }

    /// The frame for a child of the top element, unless that must be taken whole.
    pub fn open(&mut self, name: NameId, engine: &mut Engine, frames: &mut Frames) -> Option<Frame> {
        let (state, depth) = (frames.top.state, frames.depth());
        let member = (frames.top.members != Members::Joined).then(|| engine.member(state, name))?;
        let opening = engine.opening(self.state(depth, member), name);
        if opening.inside == NOT_ALLOWED || self.put_off.len() == MOST_PUT_OFF {
            self.join_top(engine, frames);
            return None;
        }
        if std::mem::replace(&mut frames.top.members, Members::Apart) == Members::Together {
            self.open.push(Apart { depth, lacking: engine.lacking_members(state), first_step: self.put_off.len() });
        }
        Some(Frame { member, ..Frame::new(opening) })
    }

    /// After a child of the top element has ended.
    pub fn step(&mut self, child: &Frame, matched: PatternId, engine: &mut Engine) {
        let Some(apart) = self.open.last_mut() else { return };
        let state = self.states.get(&(apart.depth as u32, child.member)).copied().unwrap_or(child.member);
        let next =
            if matched == child.candidates { child.parent_next } else { engine.step(Step::Child(matched), state) };
        if next != state {
            apart.lacking =
                apart.lacking + u32::from(engine.arena.is_nullable(state)) - u32::from(engine.arena.is_nullable(next));
            self.states.insert((apart.depth as u32, child.member), next);
            self.put_off.push((child.member, matched));
        }
    }

    /// At the end tag of the top element: what it has matched, unless the members had to be joined to tell.
    pub fn close(&mut self, engine: &mut Engine, frames: &mut Frames) -> Option<PatternId> {
        let Some(apart) = self.open.pop_if(|apart| apart.lacking == 0) else {
            self.join_top(engine, frames);
            return None;
        };
        self.put_off
            .drain(apart.first_step..)
            .for_each(|(member, _)| _ = self.states.remove(&(apart.depth as u32, member)));
        Some(engine.element_of(frames.top.state))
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
            frame.state = engine.step(Step::Child(matched), frame.state);
        }
        frame.members = Members::Joined;
        let state = frame.state;
        if let Some(child) = frames.at_depth(apart.depth + 1) {
            (child.member, child.parent_next) = (NOT_ALLOWED, engine.step(Step::Child(child.candidates), state));
        }
    }
}
