//! Keeps a `SplitState` for each open element whose content is a wide interleave. See `engine/unordered/`.
//!
//! While an element is *split*, the state in its frame stays as it was at the split. At an error, at a rebuild of the
//! cache, or when recovery asks for the state, the element is *merged*: its frame gets an ordinary state again.

use super::stack::{Frame, FrameStack};
use crate::pattern::{LeafSet, NameId, PatternId};
use crate::validate::engine::{Engine, Item, SplitState, StartTagDeriv, Step};

const NOT_ALLOWED: PatternId = PatternId::NOT_ALLOWED;

/// The most children that `SplitElement::history` holds. This bounds the memory, and the time of a merge.
const MAX_HISTORY: usize = 256;
/// A merged element takes this many children in the ordinary way, which pays for splitting it again.
const CHILDREN_BETWEEN_SPLITS: u8 = 64;
/// An element is not split by a child that enters more interleaves than this. Each would cost time for every child,
/// while an ordinary state costs one look-up if the children come in a usual order.
const MAX_ENTRIES: usize = 64;
/// The most elements that are split at once. Each takes memory for all of its operands.
const MAX_SPLIT_ELEMENTS: usize = 256;

/// An open element that is split.
#[derive(Clone, Debug)]
pub struct SplitElement {
    /// The depth of its frame.
    depth: usize,
    state: SplitState,
    /// The leaves that each child since the split has matched, until there are more than `MAX_HISTORY`.
    ///
    /// A merge takes the derivatives by them, which gives the very pattern that matching without a split gives.
    /// `SplitState::to_pattern` gives a pattern with the same meaning, but possibly with other parentheses.
    history: Vec<LeafSet>,
    /// The name of the child that is open.
    child_name: Option<NameId>,
}

impl SplitElement {
    /// Like `Engine::start_tag_open_deriv`, but without `next`.
    #[inline]
    pub fn start_tag_open_deriv(&self, name: NameId, engine: &mut Engine) -> StartTagDeriv {
        self.state.start_tag_open_deriv(name, engine)
    }

    /// Takes a child or a text. Returns false if the element should be merged.
    #[inline]
    pub fn advance(&mut self, item: Item, engine: &mut Engine) -> bool {
        let is_cheap = self.state.advance(item, engine);
        if self.history.len() <= MAX_HISTORY {
            self.history.push(item.matched());
        }
        is_cheap
    }

    /// The element's ordinary state, given the state at the split.
    fn ordinary_state(&self, mut state: PatternId, engine: &mut Engine) -> PatternId {
        if self.history.len() > MAX_HISTORY {
            return self.state.to_pattern(engine);
        }
        for &matched in &self.history {
            state = engine.deriv(Step::Child(matched), state);
        }
        state
    }
}

/// The open elements that are split. Unless it says otherwise, a method needs the current element to be one of them.
#[derive(Debug, Default)]
pub struct SplitElements {
    /// Outermost first. Those from `count` on have ended, and are kept for their memory.
    elements: Vec<SplitElement>,
    count: usize,
}

impl SplitElements {
    /// The current element.
    #[inline]
    pub fn top(&mut self) -> &mut SplitElement {
        &mut self.elements[self.count - 1]
    }

    /// Before a child called `name`: splits the current element if that is worthwhile. Returns whether it is split.
    #[inline]
    pub fn try_split(&mut self, name: NameId, engine: &mut Engine, frames: &mut FrameStack) -> bool {
        if !frames.top.is_split && engine.is_wide_interleave(frames.top.state) {
            self.split(name, engine, frames);
        }
        frames.top.is_split
    }

    #[inline(never)]
    fn split(&mut self, name: NameId, engine: &mut Engine, frames: &mut FrameStack) {
        let depth = frames.depth();
        let frame = &mut frames.top;
        if frame.children_before_split > 0 {
            frame.children_before_split -= 1;
            return;
        }
        if engine.arena().starts_with_data(frame.state) || self.count == MAX_SPLIT_ELEMENTS {
            return;
        }
        let candidates = engine.start_tag_open_deriv(frame.state, name).candidates;
        if engine.entry_count(Item::element(name, candidates), frame.state) > MAX_ENTRIES {
            frame.children_before_split = CHILDREN_BETWEEN_SPLITS;
            return;
        }
        if self.count == self.elements.len() {
            let state = SplitState::new(NOT_ALLOWED);
            self.elements.push(SplitElement { depth, state, history: Vec::new(), child_name: None });
        }
        self.count += 1;
        let element = self.top();
        element.depth = depth;
        element.state.reset(frame.state, engine);
        element.history.clear();
        frame.is_split = true;
    }

    /// Returns the frame for a child called `name`. If the name is not allowed, the current element is merged.
    #[inline]
    pub fn start_child(&mut self, name: NameId, engine: &mut Engine, frames: &mut FrameStack) -> Option<Frame> {
        let element = self.top();
        let deriv = element.start_tag_open_deriv(name, engine);
        if deriv.inside == NOT_ALLOWED {
            self.merge_innermost(engine, frames);
            return None;
        }
        element.child_name = Some(name);
        Some(Frame::new(deriv))
    }

    /// Advances the current element, after the frame of a child from `start_child` has been popped.
    #[inline(never)]
    pub fn end_child(&mut self, matched: LeafSet, engine: &mut Engine, frames: &mut FrameStack) {
        let name = self.top().child_name.take().expect("set by start_child");
        self.advance(Item::element(name, matched), engine, frames);
    }

    /// Matches a text that is not blank. If no text is allowed, merges the current element and returns false.
    #[inline(never)]
    pub fn try_text(&mut self, engine: &mut Engine, frames: &mut FrameStack) -> bool {
        let is_allowed = self.top().state.allows_text(engine);
        if is_allowed {
            self.advance(Item::TEXT, engine, frames);
        } else {
            self.merge_innermost(engine, frames);
        }
        is_allowed
    }

    /// Advances the current element by an item that it allows.
    #[inline]
    pub fn advance(&mut self, item: Item, engine: &mut Engine, frames: &mut FrameStack) {
        let element = self.top();
        let is_cheap = element.advance(item, engine);
        if !is_cheap {
            self.merge_innermost(engine, frames);
        } else if element.history.len() > MAX_HISTORY && !element.state.has_instances() {
            // The interleave is over, and ordinary states are faster for what follows it.
            self.merge_innermost(engine, frames);
            frames.top.children_before_split = 0;
        }
    }

    /// At the end tag: returns the choice of the candidates that the current element matched.
    /// If there are none, the element is merged, so that its ordinary state can explain the error.
    #[inline(never)]
    pub fn end_element(&mut self, engine: &mut Engine, frames: &mut FrameStack) -> Option<LeafSet> {
        let matched = self.top().state.end_tag_deriv(engine);
        if matched == NOT_ALLOWED {
            self.merge_innermost(engine, frames);
            return None;
        }
        self.top().state.reset(NOT_ALLOWED, engine);
        self.count -= 1;
        Some(matched)
    }

    /// Merges every open element that is split, if there is any.
    #[inline]
    pub fn merge_all(&mut self, engine: &mut Engine, frames: &mut FrameStack) {
        while self.count > 0 {
            self.merge_innermost(engine, frames);
        }
    }

    /// Merges the innermost split element, which need not be the current element.
    #[cold]
    fn merge_innermost(&mut self, engine: &mut Engine, frames: &mut FrameStack) {
        self.count -= 1;
        let element = &mut self.elements[self.count];
        let frame = frames.at_depth_mut(element.depth).expect("a split element is open");
        let state = element.ordinary_state(frame.state, engine);
        element.state.reset(NOT_ALLOWED, engine);
        frame.state = state;
        frame.is_split = false;
        frame.children_before_split = if engine.options().has_tiny_cache() { 0 } else { CHILDREN_BETWEEN_SPLITS };

        if let Some(open_child) = frames.at_depth_mut(element.depth + 1) {
            open_child.parent_next = engine.deriv(Step::Child(open_child.candidates), state);
        }
    }
}
