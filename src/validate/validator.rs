//! One document against one schema, while all goes well. `recovery` takes over at each error.

use std::sync::Arc;

use super::engine::{Identity, Opening, Step};
use super::ids::Ids;
use super::path::Path;
use super::recovery::{Lenience, Misfits};
use super::surroundings::Surroundings;
use super::{Detail, Engine, Findings};
use crate::datatype::IdRole;
use crate::diagnostic::{Fault, Place, Window};
use crate::pattern::{NameId, NamespaceId, PatternId};
use crate::xml::{Attribute, Name, ScopeChange, StartTag, Text, XML_NAMESPACE, chars};

/// An error here means that validation cannot go on.
pub(super) type Checked = Result<(), Fault>;

/// An open element, or the document itself.
#[derive(Clone, Copy)]
pub(super) struct Frame {
    /// `notAllowed` in an element that the schema says nothing about.
    pub state: PatternId,
    /// See `Opening`.
    pub candidates: PatternId,
    pub parent_next: PatternId,
    pub has_children: bool,
    pub lenience: Lenience,
}

impl Frame {
    #[inline]
    pub fn new(opening: Opening) -> Self {
        Self {
            state: opening.inside,
            candidates: opening.candidates,
            parent_next: opening.next,
            has_children: false,
            lenience: Lenience::default(),
        }
    }
}

/// The text since the last tag, kept only where data can match it.
#[derive(Default)]
pub(super) struct Gathered {
    pub content: String,
    /// Where it starts. The window is kept from one text to the next, since it seldom changes.
    window: Option<Arc<Window>>,
    start: u32,
    end: u32,
    verbatim: bool,
}

impl Gathered {
    #[inline]
    fn push(&mut self, text: Text<'_>) {
        let same_window = self.window.as_ref().is_some_and(|window| Arc::ptr_eq(window, text.place.window));
        if self.content.is_empty() {
            if !same_window {
                self.window = Some(text.place.window.clone());
            }
            (self.start, self.end, self.verbatim) = (text.place.start, text.place.end, text.verbatim);
        } else if same_window && self.end <= text.place.start {
            self.verbatim &= text.verbatim && self.end == text.place.start;
            self.end = text.place.end;
        } else {
            self.verbatim = false;
        }
        self.content.push_str(text.content);
    }

    /// An empty text is placed at the tag that ends it.
    pub fn text<'a>(&'a self, tag: Place<'a>) -> Text<'a> {
        match self.window.as_ref().filter(|_| !self.content.is_empty()) {
            Some(window) => Text {
                content: &self.content,
                place: Place { window, start: self.start, end: self.end },
                verbatim: self.verbatim,
            },
            None => Text { content: "", place: tag, verbatim: false },
        }
    }
}

pub(super) struct Validator {
    pub engine: Engine,
    pub frame: Frame,
    /// The frames around `frame`, outermost first.
    pub outer: Vec<Frame>,
    /// The schema's id for the namespace in each slot of the scope.
    namespaces: Vec<NamespaceId>,
    pub gathered: Gathered,
    pub path: Path,
    pub ids: Option<Ids>,
    pub misfits: Misfits,
}

impl Validator {
    pub fn new(mut engine: Engine, check_ids: bool) -> Self {
        let none = PatternId::NOT_ALLOWED;
        Self {
            frame: Frame::new(Opening { candidates: none, inside: engine.start_state(), next: none }),
            outer: Vec::new(),
            namespaces: vec![NamespaceId::NONE, engine.schema.names.classify_namespace(XML_NAMESPACE)],
            gathered: Gathered::default(),
            path: Path::default(),
            ids: check_ids.then(Ids::default),
            misfits: Misfits::default(),
            engine,
        }
    }

    pub fn change_scope(&mut self, change: &ScopeChange) {
        self.misfits.clear();
        match change {
            ScopeChange::Bind { uri, .. } => self.namespaces.push(self.engine.schema.names.classify_namespace(uri)),
            ScopeChange::Isolate => self.namespaces.push(NamespaceId::NONE),
            ScopeChange::Unbind(first) => self.namespaces.truncate(first.index()),
        }
    }

    #[inline]
    pub fn classify(&self, name: Name<'_>) -> NameId {
        self.engine.schema.names.classify(self.namespaces[name.namespace.index()], name.local)
    }

    #[inline]
    pub fn start(&mut self, tag: &StartTag<'_>, around: &Surroundings, findings: &mut Findings<'_>) -> Checked {
        self.frame.has_children = true;
        self.frame.lenience.text_reported = false;
        if !self.gathered.content.is_empty() {
            self.text_before_child(tag.place(), around, findings)?;
        }
        self.make_room();
        let name = tag.name();
        let id = self.classify(name);
        self.path.push(name, id, &self.engine.schema.names, findings.detail == Detail::Full);
        let child = match self.engine.opening(self.frame.state, id) {
            Opening { inside: PatternId::NOT_ALLOWED, .. } => self.recover_element(name, id, around, findings)?,
            opening => Frame::new(opening),
        };
        self.outer.push(std::mem::replace(&mut self.frame, child));
        let mut disputed = Vec::new();
        for (index, attribute) in tag.attributes().enumerate() {
            self.make_room();
            match self.attribute(attribute, tag, around, findings)? {
                Identity::Agreed(None) => {}
                Identity::Agreed(Some(role)) => self.note_ids(role, attribute.value, findings),
                Identity::Disputed => disputed.push(index),
            }
        }
        if !disputed.is_empty() && self.ids.is_some() {
            self.note_disputed_ids(&disputed, tag, around, findings);
        }
        match self.engine.close(self.frame.state) {
            PatternId::NOT_ALLOWED => self.recover_missing_attribute(name, around, findings)?,
            closed => self.frame.state = closed,
        }
        self.check_overload(name.place)
    }

    #[inline]
    fn attribute(
        &mut self,
        attribute: Attribute<'_>,
        tag: &StartTag<'_>,
        around: &Surroundings,
        findings: &mut Findings<'_>,
    ) -> Result<Identity, Fault> {
        let attachment = self.engine.attachment(self.frame.state, self.classify(attribute.name));
        let matched = self.engine.fitting(attachment, attribute.value.content, around);
        if matched == PatternId::NOT_ALLOWED {
            return self
                .recover_attribute(attribute, attachment, tag, around, findings)
                .map(|()| Identity::Agreed(None));
        }
        self.frame.state = if matched == attachment.candidates {
            attachment.next
        } else {
            self.engine.step(Step::Attribute(matched), self.frame.state)
        };
        Ok(attachment.identity)
    }

    #[inline]
    fn note_ids(&mut self, role: IdRole, value: Text<'_>, findings: &mut Findings<'_>) {
        if let Some(ids) = &mut self.ids
            && (role == IdRole::Id || !self.engine.settings.feasible)
        {
            chars::tokens(value.content).for_each(|id| ids.note(role, id, value.place_of(id), &self.path, findings));
        }
    }

    /// `disputed` are indices of attributes, in order, whose roles depend on the rest of the tag.
    #[cold]
    fn note_disputed_ids(
        &mut self,
        disputed: &[usize],
        tag: &StartTag<'_>,
        around: &Surroundings,
        findings: &mut Findings<'_>,
    ) {
        let initial = self.engine.enter(self.frame.candidates);
        let (mut state, mut values, mut matched) = (initial, Vec::new(), Vec::new());
        for (index, attribute) in tag.attributes().enumerate() {
            let attachment = self.engine.attachment(initial, self.classify(attribute.name));
            let fitting = self.engine.fitting(attachment, attribute.value.content, around);
            if disputed.binary_search(&index).is_ok() {
                values.push(attribute.value);
                matched.push(fitting);
            } else {
                state = self.engine.step(Step::Attribute(fitting), state);
            }
        }
        let is_in_error =
            self.engine.close(self.frame.state) == PatternId::NOT_ALLOWED || state == PatternId::NOT_ALLOWED;
        for (value, role) in values.into_iter().zip(self.engine.settle_roles(state, &matched)) {
            match (role, &mut self.ids) {
                (Some(role), _) => self.note_ids(role, value, findings),
                (None, Some(ids)) if is_in_error => ids.excuse(chars::trim(value.content)),
                (None, _) => {}
            }
        }
    }

    #[inline]
    pub fn text(&mut self, text: Text<'_>, around: &Surroundings, findings: &mut Findings<'_>) -> Checked {
        if self.engine.arena.starts_with_data(self.frame.state) {
            self.gathered.push(text);
        } else if !chars::is_blank(text.content) {
            // Stepping on each piece of one text is the same as stepping once, since `text` repeats.
            match self.engine.after_text(self.frame.state) {
                PatternId::NOT_ALLOWED => return self.recover_text(text, around, findings),
                next => self.frame.state = next,
            }
        }
        Ok(())
    }

    /// 6.2.7: beside elements, blank text is ignored.
    #[inline(never)]
    fn text_before_child(&mut self, tag: Place<'_>, around: &Surroundings, findings: &mut Findings<'_>) -> Checked {
        if !chars::is_blank(&self.gathered.content) {
            match self.engine.after_string(self.frame.state, &self.gathered.content, around) {
                PatternId::NOT_ALLOWED => self.recover_text_before_child(tag, around, findings)?,
                next => self.frame.state = next,
            }
        }
        self.gathered.content.clear();
        Ok(())
    }

    #[inline]
    pub fn end(&mut self, name: Place<'_>, around: &Surroundings, findings: &mut Findings<'_>) -> Checked {
        if self.engine.arena.starts_with_data(self.frame.state) {
            self.final_text(name, around, findings)?;
        }
        let mut matched = self.engine.completed(self.frame.state);
        if matched == PatternId::NOT_ALLOWED {
            matched = self.recover_incomplete(name, around, findings)?;
        }
        self.path.pop();
        let Some(parent) = self.outer.pop() else { return Ok(()) };
        let child = std::mem::replace(&mut self.frame, parent);
        self.frame.state = if matched == child.candidates || child.lenience.is_misplaced {
            child.parent_next
        } else {
            self.engine.step(Step::Child(matched), parent.state)
        };
        self.check_overload(name)
    }

    /// 6.2.7: an element without children holds one text, which may be empty. If blank, it may be ignored.
    fn final_text(&mut self, tag: Place<'_>, around: &Surroundings, findings: &mut Findings<'_>) -> Checked {
        let (state, is_blank) = (self.frame.state, chars::is_blank(&self.gathered.content));
        if !(is_blank && self.frame.has_children) {
            let mut next = self.engine.after_string(state, &self.gathered.content, around);
            if is_blank {
                next = self.engine.arena.choice(&[state, next]);
            }
            match self.engine.arena.is_nullable(next) {
                true => self.frame.state = next,
                false => self.recover_value(tag, next, around, findings)?,
            }
        }
        self.gathered.content.clear();
        Ok(())
    }

    #[inline]
    fn make_room(&mut self) {
        if self.engine.is_full() {
            self.misfits.clear();
            let frames = self.outer.iter_mut().chain([&mut self.frame]);
            self.engine
                .rebuild(frames.flat_map(|frame| [&mut frame.state, &mut frame.candidates, &mut frame.parent_next]));
        }
    }

    /// Must come before any verdict, since an overloaded engine refuses what it has not checked.
    #[inline]
    pub fn check_overload(&self, place: Place<'_>) -> Checked {
        self.engine.overload.map_or(Ok(()), |overload| Err(super::explain::overloaded(overload, &self.engine, place)))
    }

    pub fn report(&mut self, mut fault: Fault, findings: &mut Findings<'_>) {
        if let Some(ids) = &mut self.ids {
            ids.settle(&self.path, findings);
        }
        fault.path = findings.path(&self.path);
        findings.add(fault);
    }

    /// Returns the engine for use on another document.
    pub fn finish(self, read_to_end: bool, findings: &mut Findings<'_>) -> Engine {
        if let Some(mut ids) = self.ids {
            ids.settle(&self.path, findings);
            if read_to_end && !findings.is_full() {
                ids.report_dangling(findings);
            }
        }
        if self.engine.overload.is_some() { Engine::new(self.engine.schema, self.engine.settings) } else { self.engine }
    }
}
