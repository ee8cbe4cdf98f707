//! One document against one schema: the validator, with all that a report needs beside it.

use std::sync::Arc;

use smallvec::SmallVec;

use super::engine::Identity;
use super::findings::Setting;
use super::ids::Ids;
use super::notes::Notes;
use super::path::Path;
use super::scout::Scout;
use super::surroundings::Surroundings;
use super::validator::{Stepped, Validator};
use super::{Detail, Engine, Findings};
use crate::datatype::IdRole;
use crate::diagnostic::{Fault, Place};
use crate::pattern::NameId;
use crate::xml::{self, Event, StartTag, Survey, Text, chars};

pub struct Pass {
    pub validator: Validator,
    pub around: Surroundings,
    pub path: Path,
    ids: Option<Ids>,
}

impl Pass {
    pub fn new(engine: Engine, check_ids: bool) -> Self {
        let around = Surroundings::new(&engine.schema.names);
        Self { validator: Validator::new(engine), around, path: Path::default(), ids: check_ids.then(Ids::default) }
    }

    #[inline(always)]
    pub fn take(&mut self, event: Event<'_>, findings: &mut Findings<'_>) -> Stepped {
        match event {
            Event::Start(tag) => {
                let name = self.validator.start(&tag, &self.around)?;
                self.step_into(tag.place(), name, findings);
                if !self.validator.identifying().is_empty() {
                    self.note_accepted_ids(&tag, findings);
                }
            }
            Event::Text(text) => self.validator.text(text)?,
            Event::End(_) => self.validator.end(&self.around).map(|_| self.path.pop())?,
            Event::Scope(change) => self.around.apply(change),
            Event::Doctype(dtd) => self.around.glossary.add(dtd),
            Event::Comment(_) | Event::Instruction(..) | Event::Warning(_) | Event::Entity(_) => {}
        }
        Ok(())
    }

    /// Makes scouts for the same schema.
    pub fn scouts(&self, barred: &'static [&'static str]) -> Arc<dyn Fn() -> Box<dyn xml::Scout> + Send + Sync> {
        let Engine { schema, settings, .. } = *self.validator.engine();
        let sighter = self.ids.as_ref().map(|ids| ids.sighter(!settings.feasible));
        Arc::new(move || Box::new(Scout::new(Engine::new(schema, settings), sighter.clone(), barred)))
    }

    /// Takes a run on a scout's word, if its guesses were right and nothing in it is to be reported.
    pub fn take_run(&mut self, survey: &Survey, index: usize, findings: &mut Findings<'_>) -> Option<()> {
        let notes = survey.notes.downcast_ref::<Notes>()?;
        let verdict = &notes.verdicts[index];
        let state =
            notes.agree_with(verdict.link, self.around.scope()).then(|| self.validator.after_run(verdict))??;
        if let Some(ids) = self.ids.as_mut().filter(|_| !verdict.sightings.is_empty()) {
            ids.absorb(&notes.sightings, verdict.sightings.clone(), &survey.window, &self.path, findings)
                .then_some(())?;
        }
        self.validator.pass_children(state);
        if findings.detail == Detail::Full {
            let name = &survey.window.text[survey.runs[index].range.start + 1..][..verdict.name_length];
            self.path.pass(name, verdict.name, &self.validator.engine().schema.names, verdict.count);
        }
        Some(())
    }

    #[inline(always)]
    pub fn step_into(&mut self, name: Place<'_>, id: NameId, findings: &Findings<'_>) {
        self.path.push(name, id, &self.validator.engine().schema.names, findings.detail == Detail::Full);
    }

    pub fn note_accepted_ids(&mut self, tag: &StartTag<'_>, findings: &mut Findings<'_>) {
        let identities = SmallVec::<[_; 4]>::from_slice(self.validator.identifying());
        self.note_identities(&identities, tag, false, findings);
    }

    /// `identities` are by the indices of the attributes, in order.
    #[inline]
    pub fn note_identities(
        &mut self,
        identities: &[(usize, Identity)],
        tag: &StartTag<'_>,
        is_in_error: bool,
        findings: &mut Findings<'_>,
    ) {
        let mut disputed = Vec::new();
        for &(index, identity) in identities {
            match identity {
                Identity::Agreed(Some(role)) => self.note_ids(role, tag.nth(index).value, findings),
                Identity::Agreed(None) => {}
                Identity::Disputed => disputed.push(index),
            }
        }
        if !disputed.is_empty() && self.ids.is_some() {
            self.note_disputed_ids(&disputed, tag, is_in_error, findings);
        }
    }

    /// `disputed` are indices of attributes, in order, whose roles depend on the rest of the tag.
    fn note_disputed_ids(
        &mut self,
        disputed: &[usize],
        tag: &StartTag<'_>,
        is_in_error: bool,
        findings: &mut Findings<'_>,
    ) {
        let attributes =
            tag.attributes().map(|attribute| (self.around.classify(attribute.name), attribute.value.content));
        let controls = self.validator.controls();
        let roles = controls.engine.disputed_roles(controls.frames.top.candidates, attributes, disputed, &self.around);
        for (&index, role) in disputed.iter().zip(roles) {
            match role {
                Some(role) => self.note_ids(role, tag.nth(index).value, findings),
                None if is_in_error => self.excuse(tag.nth(index).value),
                None => {}
            }
        }
    }

    #[inline]
    fn note_ids(&mut self, role: IdRole, value: Text<'_>, findings: &mut Findings<'_>) {
        if let Some(ids) = &mut self.ids
            && (role == IdRole::Id || !self.validator.engine().settings.feasible)
        {
            chars::tokens(value.content).for_each(|id| ids.note(role, id, value.place_of(id), &self.path, findings));
        }
    }

    /// For a value that an error kept from being checked, and that may be an ID.
    pub fn excuse(&mut self, value: Text<'_>) {
        self.ids.iter_mut().for_each(|ids| ids.excuse(chars::trim(value.content)));
    }

    pub fn report(&mut self, mut fault: Fault, setting: Setting, findings: &mut Findings<'_>) {
        if let Some(ids) = &mut self.ids {
            ids.settle(&self.path, findings);
        }
        fault.path = findings.path(&self.path);
        findings.add_in(setting, fault);
    }

    /// `is_whole` says that every ID has been seen.
    pub fn finish(self, is_whole: bool, findings: &mut Findings<'_>) -> Engine {
        if let Some(mut ids) = self.ids {
            ids.settle(&self.path, findings);
            if is_whole && !findings.is_full() {
                ids.report_dangling(findings);
            }
        }
        self.validator.into_engine()
    }
}
