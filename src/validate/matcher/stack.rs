//! The states of the open elements.

use crate::pattern::PatternId;
use crate::validate::engine::StartTagDeriv;

/// How the members of a wide interleave are kept. See `Interleaving`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum InterleaveMode {
    Unsplit,
    Split,
    Merged,
}

/// An open element, or the document itself.
#[derive(Clone, Copy)]
pub struct Frame {
    /// `notAllowed` in an element that the schema says nothing about.
    pub state: PatternId,
    /// See `StartTagDeriv`.
    pub candidates: PatternId,
    pub parent_next: PatternId,
    /// If its parent's members are apart: its own, whose next state `parent_next` then is.
    pub member: PatternId,
    pub members: InterleaveMode,
    pub has_children: bool,
    /// Recovery has decided its parent's next state, so how it ends makes no difference.
    pub is_detached: bool,
    /// The text since the last tag has had its error.
    pub text_reported: bool,
    /// An error has broken up what should have been a value.
    pub value_broken: bool,
}

impl Frame {
    #[inline]
    pub fn new(opening: StartTagDeriv) -> Self {
        Self {
            state: opening.inside,
            candidates: opening.candidates,
            parent_next: opening.next,
            member: PatternId::NOT_ALLOWED,
            members: InterleaveMode::Unsplit,
            has_children: false,
            is_detached: false,
            text_reported: false,
            value_broken: false,
        }
    }
}

/// Never empty: the document is the outermost.
pub struct Frames {
    pub top: Frame,
    outer: Vec<Frame>,
}

impl Frames {
    pub fn new(state: PatternId) -> Self {
        let none = PatternId::NOT_ALLOWED;
        Self { top: Frame::new(StartTagDeriv { candidates: none, inside: state, next: none }), outer: Vec::new() }
    }

    /// The number of open elements.
    #[inline]
    pub fn depth(&self) -> usize {
        self.outer.len()
    }

    /// The top one, or the one `levels` above it.
    pub fn get(&self, levels: usize) -> Option<Frame> {
        if levels == 0 { Some(self.top) } else { Some(self.outer[self.depth().checked_sub(levels)?]) }
    }

    pub fn at_depth(&mut self, depth: usize) -> Option<&mut Frame> {
        if depth == self.depth() { Some(&mut self.top) } else { self.outer.get_mut(depth) }
    }

    #[inline]
    pub fn push(&mut self, child: Frame) {
        self.outer.push(Frame { has_children: true, text_reported: false, ..self.top });
        self.top = child;
    }

    #[inline]
    pub fn pop(&mut self) -> Option<Frame> {
        self.outer.pop().map(|parent| std::mem::replace(&mut self.top, parent))
    }

    pub fn patterns_mut(&mut self) -> impl Iterator<Item = &mut PatternId> {
        let frames = self.outer.iter_mut().chain([&mut self.top]);
        frames.flat_map(|frame| [&mut frame.state, &mut frame.candidates, &mut frame.parent_next])
    }
}
