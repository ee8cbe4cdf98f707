//! Steps through one document's events against one schema. It reports nothing: an event that it
//! refuses leaves it where it was, and `recovery` decides how to go on.

mod interleave;
mod stack;
mod text_buffer;

use interleave::Interleaving;
pub use stack::{Frame, Frames, InterleaveMode};
pub use text_buffer::TextBuffer;

use crate::datatype::DatatypeContext;
use crate::pattern::{NameId, PatternId};
use crate::validate::Engine;
use crate::validate::context::ValidationContext;
use crate::validate::engine::{AttributeDeriv, IdTypeResolution, Step, TransitionKey};
use crate::xml::{Attribute, StartTag, Text, chars};

const NOT_ALLOWED: PatternId = PatternId::NOT_ALLOWED;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Mismatch {
    TextBeforeChild,
    Element,
    Attributes,
    Text,
    Value,
    Incomplete,
    /// Nothing that the engine says can be trusted any more.
    LimitExceeded,
}

pub type MatchResult<T = ()> = Result<T, Mismatch>;

pub struct Matcher {
    engine: Engine,
    frames: Frames,
    text: TextBuffer,
    interleaving: Interleaving,
    identifying: Vec<(usize, IdTypeResolution)>,
}

/// What each of several adjacent siblings matched when a worker validated it without knowing its parent.
///
/// It names nodes of the schema, since pattern ids differ from one engine to another.
#[derive(Debug)]
pub struct SiblingMatches {
    pub name: NameId,
    /// The number of siblings.
    pub count: usize,
    /// The element patterns that were tried, sorted. None for all that the name fits.
    pub tried: Option<std::sync::Arc<[crate::pattern::SchemaNodeId]>>,
    /// Those of the tried patterns that matched.
    pub matched: std::sync::Arc<[crate::pattern::SchemaNodeId]>,
}

/// What recovery may read and change.
pub struct MatcherStateMut<'a> {
    pub engine: &'a mut Engine,
    pub frames: &'a mut Frames,
    pub text: &'a mut TextBuffer,
}

impl Matcher {
    pub fn new(mut engine: Engine) -> Self {
        Self {
            frames: Frames::new(engine.start_state()),
            text: TextBuffer::default(),
            identifying: Vec::new(),
            interleaving: Interleaving::default(),
            engine,
        }
    }

    #[inline]
    pub fn engine(&self) -> &Engine {
        &self.engine
    }

    /// For use on another document.
    pub fn into_engine(mut self) -> Engine {
        self.reset();
        self.engine
    }

    /// Leaves every open element.
    pub fn reset(&mut self) {
        if self.engine.exceeded_limit().is_some() {
            self.engine.reset();
        }
        (self.frames, self.interleaving) = (Frames::new(NOT_ALLOWED), Interleaving::default());
        self.text.clear();
    }

    #[inline]
    pub fn candidates(&self) -> PatternId {
        self.frames.top.candidates
    }

    pub fn state_mut(&mut self) -> MatcherStateMut<'_> {
        self.interleaving.join_all(&mut self.engine, &mut self.frames);
        MatcherStateMut { engine: &mut self.engine, frames: &mut self.frames, text: &mut self.text }
    }

    /// The attributes of the last start tag that may be IDs or references, by index.
    #[inline]
    pub fn id_attributes(&self) -> &[(usize, IdTypeResolution)] {
        &self.identifying
    }

    #[inline(always)]
    pub fn start(&mut self, tag: &StartTag<'_>, around: &ValidationContext) -> MatchResult<NameId> {
        if !self.text.is_empty() {
            self.text_before_child(around)?;
        }
        self.make_room();
        let sight = tag.short_name().map(|name| around.transition_key(name, self.frames.top.state));
        let Some(&(name, opening)) = sight.and_then(|sight| self.engine.recent_opening(sight)) else {
            return self.start_by_name(tag, around);
        };
        self.enter(Frame::new(opening), tag, around).map(|()| name)
    }

    #[inline(never)]
    fn start_by_name(&mut self, tag: &StartTag<'_>, around: &ValidationContext) -> MatchResult<NameId> {
        let name = around.classify(tag.name());
        if self.engine.is_wide_interleave(self.frames.top.state)
            && let Some(child) = self.interleaving.open(name, &mut self.engine, &mut self.frames)
        {
            return self.enter(child, tag, around).map(|()| name);
        }
        let state = self.frames.top.state;
        let opening = self.engine.start_tag_open_deriv(state, name);
        if let Some(short) = tag.short_name().filter(|_| !self.engine.is_wide_interleave(state)) {
            self.engine.remember_opening(around.transition_key(short, state), name, opening);
        }
        self.enter(Frame::new(opening), tag, around).map(|()| name)
    }

    /// For an element whose parent is not known.
    pub fn start_anywhere(&mut self, tag: &StartTag<'_>, around: &ValidationContext) -> MatchResult<NameId> {
        self.make_room();
        let name = around.classify(tag.name());
        let all = self.engine.elements_fitting(name);
        let child = Frame { is_detached: true, ..Frame::new(self.engine.start_tag_open_deriv(all, name)) };
        self.enter(child, tag, around).map(|()| name)
    }

    #[inline(always)]
    fn enter(&mut self, child: Frame, tag: &StartTag<'_>, around: &ValidationContext) -> MatchResult {
        if child.state == NOT_ALLOWED {
            return Err(Mismatch::Element);
        }
        self.frames.push(child);
        self.attributes(tag, around).inspect_err(|_| _ = self.frames.pop())
    }

    /// The state after a run of children that a scout has judged, unless its verdict does not settle that.
    pub fn state_after_run(&mut self, verdict: &SiblingMatches) -> Option<PatternId> {
        self.make_room();
        self.interleaving.join_top(&mut self.engine, &mut self.frames);
        let (engine, mut state) = (&mut self.engine, self.frames.top.state);
        let matched = engine.leaves_of(&verdict.matched);
        for _ in 0..verdict.count {
            let candidates = engine.start_tag_open_deriv(state, verdict.name).candidates;
            let is_tried = |tried: &[_], leaf| engine.node(leaf).is_some_and(|node| tried.binary_search(&node).is_ok());
            let is_covered = verdict
                .tried
                .as_ref()
                .is_none_or(|tried| engine.arena().alternatives(&candidates).iter().all(|&leaf| is_tried(tried, leaf)));
            let next = engine.deriv(Step::Child(matched), state);
            if !is_covered
                || next == NOT_ALLOWED
                || engine.arena().starts_with_data(state)
                || engine.exceeded_limit().is_some()
                || engine.is_full()
            {
                return None;
            }
            if std::mem::replace(&mut state, next) == next {
                break;
            }
        }
        Some(state)
    }

    pub fn skip_children(&mut self, state: PatternId) {
        self.frames.top = Frame { state, has_children: true, text_reported: false, ..self.frames.top };
    }

    /// For the element just entered. A refusal leaves its state at the attribute before.
    #[inline(always)]
    pub fn attributes(&mut self, tag: &StartTag<'_>, around: &ValidationContext) -> MatchResult {
        self.identifying.clear();
        if tag.attributes().len() > 0 {
            self.each_attribute(tag, around)?;
        }
        self.advance(|engine, state| engine.start_tag_close_deriv(state), Mismatch::Attributes)?;
        self.check_overload()
    }

    #[inline(never)]
    fn each_attribute(&mut self, tag: &StartTag<'_>, around: &ValidationContext) -> MatchResult {
        for index in 0..tag.attributes().len() {
            self.make_room();
            let plain = tag
                .plain_attribute(index)
                .map(|(name, value)| (around.transition_key(name, self.frames.top.state), value));
            let identity = match plain.and_then(|(sight, value)| Some((*self.engine.recent_attachment(sight)?, value)))
            {
                Some((attachment, value)) => self.attach(attachment, value, around)?,
                None => self.attribute_by_name(tag.nth(index), plain.map(|(sight, _)| sight), around)?,
            };
            if identity != IdTypeResolution::Agreed(None) {
                self.identifying.push((index, identity));
            }
        }
        Ok(())
    }

    pub fn attribute(&mut self, attribute: Attribute<'_>, around: &ValidationContext) -> MatchResult<IdTypeResolution> {
        self.make_room();
        self.attribute_by_name(attribute, None, around)
    }

    #[inline(never)]
    fn attribute_by_name(
        &mut self,
        attribute: Attribute<'_>,
        sight: Option<TransitionKey>,
        around: &ValidationContext,
    ) -> MatchResult<IdTypeResolution> {
        let attachment = self.engine.start_attribute_deriv(self.frames.top.state, around.classify(attribute.name));
        sight.into_iter().for_each(|sight| self.engine.remember_attachment(sight, attachment));
        self.attach(attachment, attribute.value.content, around)
    }

    #[inline(always)]
    fn attach(
        &mut self,
        attachment: AttributeDeriv,
        value: &str,
        context: &dyn DatatypeContext,
    ) -> MatchResult<IdTypeResolution> {
        self.frames.top.state = match self.engine.fitting(attachment, value, context) {
            NOT_ALLOWED => return Err(Mismatch::Attributes),
            matched if matched == attachment.candidates => attachment.next,
            matched => self.engine.deriv(Step::Attribute(matched), self.frames.top.state),
        };
        Ok(attachment.identity)
    }

    #[inline(always)]
    fn advance(&mut self, step: impl FnOnce(&mut Engine, PatternId) -> PatternId, refusal: Mismatch) -> MatchResult {
        match step(&mut self.engine, self.frames.top.state) {
            NOT_ALLOWED => return Err(refusal),
            next => self.frames.top.state = next,
        }
        Ok(())
    }

    /// Whether data can come next, so that even blank text counts.
    #[inline(always)]
    pub fn buffers_text(&self) -> bool {
        self.engine.arena().starts_with_data(self.frames.top.state)
    }

    #[inline(always)]
    pub fn text(&mut self, text: Text<'_>) -> MatchResult {
        if self.buffers_text() {
            self.text.push(text);
        } else if !text.is_blank() {
            if self.frames.top.members == InterleaveMode::Split && !self.engine.is_mixed(self.frames.top.state) {
                self.interleaving.join_top(&mut self.engine, &mut self.frames);
            }
            // Stepping on each piece of one text is the same as stepping once, since `text` repeats.
            self.advance(Engine::mixed_text_deriv, Mismatch::Text)?;
        }
        Ok(())
    }

    /// 6.2.7: beside elements, blank text is ignored.
    #[inline(never)]
    fn text_before_child(&mut self, context: &dyn DatatypeContext) -> MatchResult {
        if !chars::is_blank(self.text.content()) {
            let next = self.engine.after_string(self.frames.top.state, self.text.content(), context);
            self.advance(|_, _| next, Mismatch::TextBeforeChild)?;
        }
        self.text.clear();
        Ok(())
    }

    /// Returns the candidates that matched.
    #[inline(always)]
    pub fn end(&mut self, context: &dyn DatatypeContext) -> MatchResult<PatternId> {
        if self.frames.top.members == InterleaveMode::Split
            && let Some(matched) = self.interleaving.close(&mut self.engine, &mut self.frames)
        {
            self.leave(matched);
            return self.check_overload().map(|()| matched);
        }
        let Frame { mut state, has_children, .. } = self.frames.top;
        let refusal = if self.engine.arena().starts_with_data(state) {
            state = self.engine.after_last_text(state, self.text.content(), has_children, context);
            Mismatch::Value
        } else {
            Mismatch::Incomplete
        };
        match self.engine.end_tag_deriv(state) {
            NOT_ALLOWED => Err(refusal),
            matched => {
                self.leave(matched);
                self.check_overload().map(|()| matched)
            }
        }
    }

    /// Ends the current element as if it had matched these candidates.
    #[inline(always)]
    pub fn leave(&mut self, matched: PatternId) {
        self.text.clear();
        let Some(child) = self.frames.pop() else { return };
        if child.member != NOT_ALLOWED {
            return self.interleaving.step(&child, matched, &mut self.engine, &mut self.frames);
        }
        self.frames.top.state = if matched == child.candidates || child.is_detached {
            child.parent_next
        } else {
            self.engine.deriv(Step::Child(matched), self.frames.top.state)
        };
    }

    #[inline(always)]
    fn make_room(&mut self) {
        if self.engine.is_full() {
            self.rebuild();
        }
    }

    #[cold]
    fn rebuild(&mut self) {
        self.interleaving.join_all(&mut self.engine, &mut self.frames);
        self.engine.rebuild(self.frames.patterns_mut());
    }

    #[inline]
    fn check_overload(&self) -> MatchResult {
        if self.engine.exceeded_limit().is_some() { Err(Mismatch::LimitExceeded) } else { Ok(()) }
    }
}
