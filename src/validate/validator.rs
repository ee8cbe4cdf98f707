//! Steps through one document's events against one schema. It reports nothing: an event that it
//! refuses leaves it where it was, and `recovery` decides how to go on.

use super::Engine;
use super::engine::{Attachment, Identity, Sight, Step};
use super::frames::{Frame, Frames, Members};
use super::gathered::Gathered;
use super::interleaving::Interleaving;
use super::notes::Verdict;
use super::surroundings::Surroundings;
use crate::datatype::Context;
use crate::pattern::{NameId, PatternId};
use crate::xml::{Attribute, StartTag, Text, chars};

const NOT_ALLOWED: PatternId = PatternId::NOT_ALLOWED;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Refusal {
    TextBeforeChild,
    Element,
    Attributes,
    Text,
    Value,
    Incomplete,
    /// Nothing that the engine says can be trusted any more.
    Overload,
}

pub type Stepped<T = ()> = Result<T, Refusal>;

pub struct Validator {
    engine: Engine,
    frames: Frames,
    gathered: Gathered,
    interleaving: Interleaving,
    identifying: Vec<(usize, Identity)>,
}

/// What recovery may read and change.
pub struct Controls<'a> {
    pub engine: &'a mut Engine,
    pub frames: &'a mut Frames,
    pub gathered: &'a mut Gathered,
}

impl Validator {
    pub fn new(mut engine: Engine) -> Self {
        Self {
            frames: Frames::new(engine.start_state()),
            gathered: Gathered::default(),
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
        if self.engine.overload.is_some() {
            self.engine.start_afresh();
        }
        (self.frames, self.interleaving) = (Frames::new(NOT_ALLOWED), Interleaving::default());
        self.gathered.clear();
    }

    #[inline]
    pub fn candidates(&self) -> PatternId {
        self.frames.top.candidates
    }

    pub fn controls(&mut self) -> Controls<'_> {
        self.interleaving.join_all(&mut self.engine, &mut self.frames);
        Controls { engine: &mut self.engine, frames: &mut self.frames, gathered: &mut self.gathered }
    }

    /// The attributes of the last start tag that may be IDs or references, by index.
    #[inline]
    pub fn identifying(&self) -> &[(usize, Identity)] {
        &self.identifying
    }

    #[inline(always)]
    pub fn start(&mut self, tag: &StartTag<'_>, around: &Surroundings) -> Stepped<NameId> {
        if !self.gathered.is_empty() {
            self.text_before_child(around)?;
        }
        self.make_room();
        let sight = tag.short_name().map(|name| around.sight(name, self.frames.top.state));
        let Some(&(name, opening)) = sight.and_then(|sight| self.engine.recent_opening(sight)) else {
            return self.start_by_name(tag, around);
        };
        self.enter(Frame::new(opening), tag, around).map(|()| name)
    }

    #[inline(never)]
    fn start_by_name(&mut self, tag: &StartTag<'_>, around: &Surroundings) -> Stepped<NameId> {
        let name = around.classify(tag.name());
        if self.engine.is_wide_interleave(self.frames.top.state)
            && let Some(child) = self.interleaving.open(name, &mut self.engine, &mut self.frames)
        {
            return self.enter(child, tag, around).map(|()| name);
        }
        let state = self.frames.top.state;
        let opening = self.engine.opening(state, name);
        if let Some(short) = tag.short_name().filter(|_| !self.engine.is_wide_interleave(state)) {
            self.engine.remember_opening(around.sight(short, state), name, opening);
        }
        self.enter(Frame::new(opening), tag, around).map(|()| name)
    }

    /// For an element whose parent is not known.
    pub fn start_anywhere(&mut self, tag: &StartTag<'_>, around: &Surroundings) -> Stepped<NameId> {
        self.make_room();
        let name = around.classify(tag.name());
        let all = self.engine.elements_fitting(name);
        let child = Frame { is_detached: true, ..Frame::new(self.engine.opening(all, name)) };
        self.enter(child, tag, around).map(|()| name)
    }

    #[inline(always)]
    fn enter(&mut self, child: Frame, tag: &StartTag<'_>, around: &Surroundings) -> Stepped {
        if child.state == NOT_ALLOWED {
            return Err(Refusal::Element);
        }
        self.frames.push(child);
        self.attributes(tag, around).inspect_err(|_| _ = self.frames.pop())
    }

    /// The state after a run of children that a scout has judged, unless its verdict does not settle that.
    pub fn after_run(&mut self, verdict: &Verdict) -> Option<PatternId> {
        self.make_room();
        self.interleaving.join_top(&mut self.engine, &mut self.frames);
        let (engine, mut state) = (&mut self.engine, self.frames.top.state);
        let matched = engine.leaves_of(&verdict.matched);
        for _ in 0..verdict.count {
            let candidates = engine.opening(state, verdict.name).candidates;
            let is_tried = |tried: &[_], leaf| engine.node(leaf).is_some_and(|node| tried.binary_search(&node).is_ok());
            let is_covered = verdict
                .tried
                .as_ref()
                .is_none_or(|tried| engine.arena.alternatives(&candidates).iter().all(|&leaf| is_tried(tried, leaf)));
            let next = engine.step(Step::Child(matched), state);
            if !is_covered
                || next == NOT_ALLOWED
                || engine.arena.starts_with_data(state)
                || engine.overload.is_some()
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

    pub fn pass_children(&mut self, state: PatternId) {
        self.frames.top = Frame { state, has_children: true, text_reported: false, ..self.frames.top };
    }

    /// For the element just entered. A refusal leaves its state at the attribute before.
    #[inline(always)]
    pub fn attributes(&mut self, tag: &StartTag<'_>, around: &Surroundings) -> Stepped {
        self.identifying.clear();
        if tag.attributes().len() > 0 {
            self.each_attribute(tag, around)?;
        }
        self.advance(|engine, state| engine.close(state), Refusal::Attributes)?;
        self.check_overload()
    }

    #[inline(never)]
    fn each_attribute(&mut self, tag: &StartTag<'_>, around: &Surroundings) -> Stepped {
        for index in 0..tag.attributes().len() {
            self.make_room();
            let plain =
                tag.plain_attribute(index).map(|(name, value)| (around.sight(name, self.frames.top.state), value));
            let identity = match plain.and_then(|(sight, value)| Some((*self.engine.recent_attachment(sight)?, value)))
            {
                Some((attachment, value)) => self.attach(attachment, value, around)?,
                None => self.attribute_by_name(tag.nth(index), plain.map(|(sight, _)| sight), around)?,
            };
            if identity != Identity::Agreed(None) {
                self.identifying.push((index, identity));
            }
        }
        Ok(())
    }

    pub fn attribute(&mut self, attribute: Attribute<'_>, around: &Surroundings) -> Stepped<Identity> {
        self.make_room();
        self.attribute_by_name(attribute, None, around)
    }

    #[inline(never)]
    fn attribute_by_name(
        &mut self,
        attribute: Attribute<'_>,
        sight: Option<Sight>,
        around: &Surroundings,
    ) -> Stepped<Identity> {
        let attachment = self.engine.attachment(self.frames.top.state, around.classify(attribute.name));
        sight.into_iter().for_each(|sight| self.engine.remember_attachment(sight, attachment));
        self.attach(attachment, attribute.value.content, around)
    }

    #[inline(always)]
    fn attach(&mut self, attachment: Attachment, value: &str, context: &dyn Context) -> Stepped<Identity> {
        self.frames.top.state = match self.engine.fitting(attachment, value, context) {
            NOT_ALLOWED => return Err(Refusal::Attributes),
            matched if matched == attachment.candidates => attachment.next,
            matched => self.engine.step(Step::Attribute(matched), self.frames.top.state),
        };
        Ok(attachment.identity)
    }

    #[inline(always)]
    fn advance(&mut self, step: impl FnOnce(&mut Engine, PatternId) -> PatternId, refusal: Refusal) -> Stepped {
        match step(&mut self.engine, self.frames.top.state) {
            NOT_ALLOWED => return Err(refusal),
            next => self.frames.top.state = next,
        }
        Ok(())
    }

    /// Whether data can come next, so that even blank text counts.
    #[inline(always)]
    pub fn gathers_text(&self) -> bool {
        self.engine.arena.starts_with_data(self.frames.top.state)
    }

    #[inline(always)]
    pub fn text(&mut self, text: Text<'_>) -> Stepped {
        if self.gathers_text() {
            self.gathered.push(text);
        } else if !text.is_blank() {
            if self.frames.top.members == Members::Apart && !self.engine.is_mixed(self.frames.top.state) {
                self.interleaving.join_top(&mut self.engine, &mut self.frames);
            }
            // Stepping on each piece of one text is the same as stepping once, since `text` repeats.
            self.advance(Engine::after_text, Refusal::Text)?;
        }
        Ok(())
    }

    /// 6.2.7: beside elements, blank text is ignored.
    #[inline(never)]
    fn text_before_child(&mut self, context: &dyn Context) -> Stepped {
        if !chars::is_blank(self.gathered.content()) {
            let next = self.engine.after_string(self.frames.top.state, self.gathered.content(), context);
            self.advance(|_, _| next, Refusal::TextBeforeChild)?;
        }
        self.gathered.clear();
        Ok(())
    }

    /// Returns the candidates that matched.
    #[inline(always)]
    pub fn end(&mut self, context: &dyn Context) -> Stepped<PatternId> {
        if self.frames.top.members == Members::Apart
            && let Some(matched) = self.interleaving.close(&mut self.engine, &mut self.frames)
        {
            self.leave(matched);
            return self.check_overload().map(|()| matched);
        }
        let Frame { mut state, has_children, .. } = self.frames.top;
        let refusal = if self.engine.arena.starts_with_data(state) {
            state = self.engine.after_last_text(state, self.gathered.content(), has_children, context);
            Refusal::Value
        } else {
            Refusal::Incomplete
        };
        match self.engine.completed(state) {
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
        self.gathered.clear();
        let Some(child) = self.frames.pop() else { return };
        if child.member != NOT_ALLOWED {
            return self.interleaving.step(&child, matched, &mut self.engine, &mut self.frames);
        }
        self.frames.top.state = if matched == child.candidates || child.is_detached {
            child.parent_next
        } else {
            self.engine.step(Step::Child(matched), self.frames.top.state)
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
    fn check_overload(&self) -> Stepped {
        if self.engine.overload.is_some() { Err(Refusal::Overload) } else { Ok(()) }
    }
}
