//! The matcher's stack, which has a frame with the state of each open element.
//!
//! A *state* is the pattern for what may still come in an element. *Candidates* are the patterns that an element or
//! attribute may match, judging by its name.

use crate::pattern::{LeafSet, PatternId};
use crate::validate::engine::StartTagDeriv;

/// The matching state of an open element, or of the document itself.
#[derive(Clone, Copy, Debug)]
pub struct Frame {
    /// What may still come in the element. It is `notAllowed` in an element that the schema says nothing about.
    pub state: PatternId,
    /// The element patterns that the element is matched against, as a choice.
    pub candidates: LeafSet,
    /// The parent's state after this element, if every candidate matches. It is known from the start tag, unless the
    /// parent is split. Without it, 10 MB of TEI take 1.08 times as long.
    pub parent_next: PatternId,
    /// Whether the element has a `SplitState`, and `state` is out of date. See `split.rs`.
    pub is_split: bool,
    /// The number of children that must still be matched in the ordinary way before the element may be split.
    pub children_before_split: u8,
    /// Whether a child element has started.
    pub has_children: bool,
    /// The parent goes on with `parent_next` whatever this element matches, because recovery has decided so or
    /// because the parent is not known.
    pub is_detached: bool,
    /// For recovery: an error has been reported for the text since the last tag.
    pub has_text_error: bool,
    /// For recovery: an error has interrupted text that should have been one value.
    pub is_value_interrupted: bool,
}

impl Frame {
    /// The frame for an element whose name gave `deriv`, before its attributes.
    #[inline]
    pub fn new(deriv: StartTagDeriv) -> Self {
        Self {
            state: deriv.inside,
            candidates: deriv.candidates,
            parent_next: deriv.next,
            is_split: false,
            children_before_split: 0,
            has_children: false,
            is_detached: false,
            has_text_error: false,
            is_value_interrupted: false,
        }
    }
}

/// The frames of the document and its open elements. It is never empty, since the document's frame is never popped.
#[derive(Debug)]
pub struct FrameStack {
    /// The frame of the current element.
    pub top: Frame,
    /// The frames of its ancestors, beginning with the document.
    ancestors: Vec<Frame>,
}

impl FrameStack {
    /// A stack with only the document, in `state`.
    pub fn new(state: PatternId) -> Self {
        let deriv = StartTagDeriv { candidates: PatternId::NOT_ALLOWED, inside: state, next: PatternId::NOT_ALLOWED };
        Self { top: Frame::new(deriv), ancestors: Vec::new() }
    }

    /// The number of open elements.
    #[inline]
    pub fn depth(&self) -> usize {
        self.ancestors.len()
    }

    /// The frame `levels` above the current element: 0 is the element itself, and 1 is its parent.
    pub fn ancestor(&self, levels: usize) -> Option<Frame> {
        let depth = self.depth().checked_sub(levels)?;
        Some(if levels == 0 { self.top } else { self.ancestors[depth] })
    }

    /// The frame at `depth`: 0 is the document, and 1 is the root element.
    pub fn at_depth_mut(&mut self, depth: usize) -> Option<&mut Frame> {
        if depth == self.depth() { Some(&mut self.top) } else { self.ancestors.get_mut(depth) }
    }

    /// Opens a child of the current element.
    #[inline]
    pub fn push(&mut self, child: Frame) {
        self.ancestors.push(Frame { has_children: true, has_text_error: false, ..self.top });
        self.top = child;
    }

    /// Removes and returns the frame of the current element, if an element is open.
    #[inline]
    pub fn pop(&mut self) -> Option<Frame> {
        let parent = self.ancestors.pop()?;
        Some(std::mem::replace(&mut self.top, parent))
    }

    /// Every pattern that must survive a rebuild of the engine's cache. No element may be split.
    pub fn patterns_mut(&mut self) -> impl Iterator<Item = &mut PatternId> {
        let frames = self.ancestors.iter_mut().chain([&mut self.top]);
        frames.flat_map(|frame| [&mut frame.state, &mut frame.candidates, &mut frame.parent_next])
    }
}
