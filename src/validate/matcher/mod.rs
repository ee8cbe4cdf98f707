//! Matches the events of one document against one schema, by keeping a state of the engine for each open element.
//!
//! The matcher reports nothing. It rejects an invalid event with a `Mismatch` and stays before that event, so that
//! `recovery` can decide how to go on. `tests.rs` shows how to drive it. Section numbers refer to the RELAX NG
//! specification.
//!
//! A *state* is the pattern for what may still come in an element. *Candidates* are the patterns that an element or
//! attribute may match, judging by its name.

mod attributes;
mod runs;
mod split;
mod stack;
#[cfg(test)]
mod tests;
mod text_buffer;

pub use runs::SiblingMatches;
use split::SplitElements;
pub use stack::{Frame, FrameStack};
pub use text_buffer::TextBuffer;

use crate::datatype::DatatypeContext;
use crate::pattern::{LeafSet, NameId, PatternId};
use crate::validate::context::ValidationContext;
use crate::validate::engine::{Engine, IdTypeResolution, SplitState, Step};
use crate::xml::{StartTag, Text, chars};

const NOT_ALLOWED: PatternId = PatternId::NOT_ALLOWED;

/// Why the matcher rejected an event.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mismatch {
    /// At a start tag: the buffered text before the tag is not allowed.
    TextBeforeChild,
    /// At a start tag: the element is not allowed here.
    Element,
    /// At a start tag: an attribute is not allowed, has an invalid value, or is missing.
    Attributes,
    /// At a text: no text is allowed here.
    Text,
    /// At an end tag where data can match: the element cannot end with the buffered text.
    Value,
    /// At any other end tag: required content is missing.
    Incomplete,
    /// The engine has exceeded a limit, so nothing that it says can be trusted.
    LimitExceeded,
}

/// The result of matching one event.
pub type MatchResult<T = ()> = Result<T, Mismatch>;

/// The position of one document in its schema, which each event advances (jing's `PatternMatcher`).
pub struct Matcher {
    engine: Engine,
    frames: FrameStack,
    text: TextBuffer,
    splits: SplitElements,
    /// Scratch space for `attributes.rs`. It has no instances between two tags.
    split_attributes: SplitState,
    /// See `Matcher::id_attributes`.
    id_attributes: Vec<(usize, IdTypeResolution)>,
}

/// A mutable view of a matcher's parts, mainly for recovery. The state in each frame is up to date.
pub struct MatcherStateMut<'a> {
    pub engine: &'a mut Engine,
    pub frames: &'a mut FrameStack,
    pub text: &'a mut TextBuffer,
}

impl Matcher {
    /// A matcher at the start of a document.
    pub fn new(mut engine: Engine) -> Self {
        Self {
            frames: FrameStack::new(engine.start_state()),
            text: TextBuffer::default(),
            splits: SplitElements::default(),
            split_attributes: SplitState::new(NOT_ALLOWED),
            id_attributes: Vec::new(),
            engine,
        }
    }

    #[inline]
    pub fn engine(&self) -> &Engine {
        &self.engine
    }

    /// Gives the engine back, ready for another document.
    pub fn into_engine(mut self) -> Engine {
        self.reset();
        self.engine
    }

    /// Drops every open element, and resets the engine if it has exceeded a limit.
    /// After that, only `start_anywhere` can accept an element.
    pub fn reset(&mut self) {
        if self.engine.exceeded_limit().is_some() {
            self.engine.reset();
        }
        self.frames = FrameStack::new(NOT_ALLOWED);
        self.splits = SplitElements::default();
        self.text.clear();
    }

    /// The element patterns that the current element is matched against, as a choice.
    #[inline]
    pub fn candidates(&self) -> LeafSet {
        self.frames.top.candidates
    }

    /// Gives access to the matcher's parts. Split elements are merged first, so the caller need not know of them.
    pub fn state_mut(&mut self) -> MatcherStateMut<'_> {
        self.splits.merge_all(&mut self.engine, &mut self.frames);
        MatcherStateMut { engine: &mut self.engine, frames: &mut self.frames, text: &mut self.text }
    }

    /// The attributes of the last start tag that may be IDs or references, each with its index in the tag.
    #[inline]
    pub fn id_attributes(&self) -> &[(usize, IdTypeResolution)] {
        &self.id_attributes
    }

    /// Matches a start tag with its attributes, and returns the id of its name.
    #[inline(always)]
    pub fn start(&mut self, tag: &StartTag<'_>, context: &ValidationContext) -> MatchResult<NameId> {
        if !self.text.is_empty() {
            self.match_text_before_child(context)?;
        }
        self.rebuild_cache_if_needed();
        if let Some(short_name) = tag.short_name()
            && let key = context.transition_key(short_name, self.frames.top.state)
            && let Some(&(name, deriv)) = self.engine.recent_start_tag(key)
        {
            self.enter(Frame::new(deriv), tag, context)?;
            return Ok(name);
        }
        self.start_by_name(tag, context)
    }

    /// The slow path of `start`, for a state and name that are not among the engine's recent start tags.
    #[inline(never)]
    fn start_by_name(&mut self, tag: &StartTag<'_>, context: &ValidationContext) -> MatchResult<NameId> {
        let name = context.classify(tag.name());
        let is_split = self.splits.try_split(name, &mut self.engine, &mut self.frames);
        if is_split && let Some(child) = self.splits.start_child(name, &mut self.engine, &mut self.frames) {
            self.enter(child, tag, context)?;
            return Ok(name);
        }
        let state = self.frames.top.state;
        let deriv = self.engine.start_tag_open_deriv(state, name);
        // A wide interleave must never take the fast path, since its frame's state is out of date while it is split.
        if let Some(short_name) = tag.short_name()
            && !self.engine.is_wide_interleave(state)
        {
            self.engine.cache_recent_start_tag(context.transition_key(short_name, state), name, deriv);
        }
        self.enter(Frame::new(deriv), tag, context)?;
        Ok(name)
    }

    /// Like `start`, for an element whose parent is not known. Every pattern that allows its name is a candidate.
    pub fn start_anywhere(&mut self, tag: &StartTag<'_>, context: &ValidationContext) -> MatchResult<NameId> {
        self.rebuild_cache_if_needed();
        let name = context.classify(tag.name());
        let elements = self.engine.elements_allowing(name);
        let deriv = self.engine.start_tag_open_deriv(elements, name);
        self.enter(Frame { is_detached: true, ..Frame::new(deriv) }, tag, context)?;
        Ok(name)
    }

    /// Pushes the frame of a new element and matches its attributes. After a mismatch the frame is not on the stack.
    #[inline(always)]
    fn enter(&mut self, child: Frame, tag: &StartTag<'_>, context: &ValidationContext) -> MatchResult {
        if child.state == NOT_ALLOWED {
            return Err(Mismatch::Element);
        }
        self.frames.push(child);
        let result = self.attributes(tag, context);
        if result.is_err() {
            self.frames.pop();
        }
        result
    }

    /// Whether data can come next. Text is then buffered until the next tag, and even blank text counts.
    #[inline(always)]
    pub fn buffers_text(&self) -> bool {
        self.engine.arena().starts_with_data(self.frames.top.state)
    }

    /// Matches or buffers one piece of text.
    #[inline(always)]
    pub fn text(&mut self, text: Text<'_>) -> MatchResult {
        if self.buffers_text() {
            self.text.push(text);
        } else if !text.is_blank() {
            if self.frames.top.is_split && self.splits.try_text(&mut self.engine, &mut self.frames) {
                return Ok(());
            }
            // A derivative for each piece of one text is the same as a single derivative, since `text` repeats.
            let next = self.engine.mixed_text_deriv(self.frames.top.state);
            self.advance(next, Mismatch::Text)?;
        }
        Ok(())
    }

    /// Matches the buffered text before a start tag. 6.2.7: beside elements, blank text is ignored.
    #[inline(never)]
    fn match_text_before_child(&mut self, context: &dyn DatatypeContext) -> MatchResult {
        if !chars::is_blank(self.text.content()) {
            let next = self.engine.text_deriv(self.frames.top.state, self.text.content(), context);
            self.advance(next, Mismatch::TextBeforeChild)?;
        }
        self.text.clear();
        Ok(())
    }

    /// Matches an end tag, and returns the choice of the candidates that the element matched.
    #[inline(always)]
    pub fn end(&mut self, context: &dyn DatatypeContext) -> MatchResult<LeafSet> {
        if self.frames.top.is_split {
            let matched = self.splits.end_element(&mut self.engine, &mut self.frames);
            if let Some(matched) = matched {
                self.leave(matched);
                self.check_limits()?;
                return Ok(matched);
            }
        }
        let Frame { mut state, has_children, .. } = self.frames.top;
        let allows_data = self.buffers_text();
        if allows_data {
            state = self.engine.last_text_deriv(state, self.text.content(), has_children, context);
        }
        let matched = self.engine.end_tag_deriv(state);
        if matched == NOT_ALLOWED {
            return Err(if allows_data { Mismatch::Value } else { Mismatch::Incomplete });
        }
        self.leave(matched);
        self.check_limits()?;
        Ok(matched)
    }

    /// Ends the current element as if it had matched the candidates in `matched`, and advances its parent.
    #[inline(always)]
    pub fn leave(&mut self, matched: LeafSet) {
        self.text.clear();
        let Some(child) = self.frames.pop() else { return };
        if self.frames.top.is_split {
            self.splits.end_child(matched, &mut self.engine, &mut self.frames);
        } else if matched == child.candidates || child.is_detached {
            self.frames.top.state = child.parent_next;
        } else {
            self.frames.top.state = self.engine.deriv(Step::Child(matched), self.frames.top.state);
        }
    }

    /// Makes `next` the state of the current element, or fails with `mismatch` if it is `notAllowed`.
    #[inline(always)]
    fn advance(&mut self, next: PatternId, mismatch: Mismatch) -> MatchResult {
        if next == NOT_ALLOWED {
            return Err(mismatch);
        }
        self.frames.top.state = next;
        Ok(())
    }

    /// Rebuilds the engine's cache if it is full. That makes every `PatternId` outside the frames invalid.
    #[inline(always)]
    fn rebuild_cache_if_needed(&mut self) {
        if self.engine.needs_rebuild() {
            self.rebuild_cache();
        }
    }

    #[cold]
    fn rebuild_cache(&mut self) {
        self.splits.merge_all(&mut self.engine, &mut self.frames);
        self.engine.rebuild(self.frames.patterns_mut());
    }

    #[inline]
    fn check_limits(&self) -> MatchResult {
        if self.engine.exceeded_limit().is_some() { Err(Mismatch::LimitExceeded) } else { Ok(()) }
    }
}
