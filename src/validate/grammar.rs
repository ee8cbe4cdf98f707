//! One document against one schema: the validator, with all that a report needs beside it.

use std::sync::Arc;

use smallvec::SmallVec;

use super::context::ValidationContext;
use super::diagnostics::ErrorOrigin;
use super::engine::IdTypeResolution;
use super::ids::IdChecker;
use super::matcher::{MatchResult, Matcher};
use super::path::ElementPath;
use super::speculate::BlockResults;
use super::speculate::SpeculativeValidator;
use super::{Detail, DiagnosticBuffer, Engine};
use crate::datatype::IdType;
use crate::diagnostic::{BoxedDiagnostic, SpanRef};
use crate::pattern::NameId;
use crate::xml::{self, Event, Fallback, SpeculatedBlock, StartTag, Text, chars};

pub struct GrammarValidator {
    pub matcher: Matcher,
    pub context: ValidationContext,
    pub path: ElementPath,
    ids: Option<IdChecker>,
}

impl GrammarValidator {
    pub fn new(engine: Engine, check_ids: bool) -> Self {
        let around = ValidationContext::new(&engine.schema().names);
        Self {
            matcher: Matcher::new(engine),
            context: around,
            path: ElementPath::default(),
            ids: check_ids.then(IdChecker::default),
        }
    }

    #[inline(always)]
    pub fn validate_event(&mut self, event: Event<'_>, findings: &mut DiagnosticBuffer<'_>) -> MatchResult {
        match event {
            Event::Start(tag) => {
                let name = self.matcher.start(&tag, &self.context)?;
                self.step_into(tag.name_span(), name, findings);
                if !self.matcher.id_attributes().is_empty() {
                    self.note_accepted_ids(&tag, findings);
                }
            }
            Event::Text(text) => self.matcher.text(text)?,
            Event::End(_) => self.matcher.end(&self.context).map(|_| self.path.pop())?,
            Event::Scope(change) => self.context.apply(change),
            Event::Doctype(dtd) => self.context.declared_names.add(dtd),
            Event::Comment(_) | Event::Instruction(..) | Event::Diagnostic(_) | Event::Entity(_) => {}
        }
        Ok(())
    }

    /// Makes scouts for the same schema.
    pub fn scouts(&self, barred: &'static [&'static str]) -> Arc<dyn Fn() -> Box<dyn xml::Speculator> + Send + Sync> {
        let (schema, settings) = (self.matcher.engine().schema(), self.matcher.engine().options());
        let sighter = self.ids.as_ref().map(|ids| ids.sighter(!settings.feasible));
        Arc::new(move || Box::new(SpeculativeValidator::new(Engine::new(schema, settings), sighter.clone(), barred)))
    }

    /// Takes a run on a scout's word, if its guesses were right and nothing in it is to be reported.
    pub fn try_accept_run(
        &mut self,
        survey: &SpeculatedBlock,
        index: usize,
        findings: &mut DiagnosticBuffer<'_>,
    ) -> Result<(), Fallback> {
        let notes: &BlockResults = survey.results.downcast_ref().expect("made by SpeculativeValidator");
        let verdict = &notes.verdicts[index];
        if !notes.agree_with(verdict.link, self.context.scope()) {
            return Err(Fallback::NamespacesDiffer);
        }
        let state = self.matcher.state_after_run(&verdict.siblings).ok_or(Fallback::ParentState)?;
        if let Some(ids) = &mut self.ids
            && !verdict.sightings.is_empty()
        {
            let merged =
                ids.try_merge(&notes.sightings, verdict.sightings.clone(), &survey.window, &self.path, findings);
            if !merged {
                return Err(Fallback::Ids);
            }
        }
        self.matcher.skip_children(state);
        if findings.detail() == Detail::Full {
            let name = &survey.window.text[survey.runs[index].range.start + 1..][..verdict.name_length];
            self.path.count_skipped(
                name,
                verdict.siblings.name,
                &self.matcher.engine().schema().names,
                verdict.siblings.count,
            );
        }
        Ok(())
    }

    #[inline(always)]
    pub fn step_into(&mut self, name: SpanRef<'_>, id: NameId, findings: &DiagnosticBuffer<'_>) {
        self.path.push(name, id, &self.matcher.engine().schema().names, findings.detail() == Detail::Full);
    }

    pub fn note_accepted_ids(&mut self, tag: &StartTag<'_>, findings: &mut DiagnosticBuffer<'_>) {
        let identities = SmallVec::<[_; 4]>::from_slice(self.matcher.id_attributes());
        self.note_identities(&identities, tag, false, findings);
    }

    /// `identities` are by the indices of the attributes, in order.
    #[inline]
    pub fn note_identities(
        &mut self,
        identities: &[(usize, IdTypeResolution)],
        tag: &StartTag<'_>,
        is_in_error: bool,
        findings: &mut DiagnosticBuffer<'_>,
    ) {
        let mut disputed = Vec::new();
        for &(index, identity) in identities {
            match identity {
                IdTypeResolution::Agreed(Some(role)) => self.note_ids(role, tag.nth(index).value, findings),
                IdTypeResolution::Agreed(None) => {}
                IdTypeResolution::Disputed => disputed.push(index),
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
        findings: &mut DiagnosticBuffer<'_>,
    ) {
        let attributes =
            tag.attributes().map(|attribute| (self.context.classify(attribute.name), attribute.value.content));
        let controls = self.matcher.state_mut();
        let roles = controls.engine.disputed_roles(controls.frames.top.candidates, attributes, disputed, &self.context);
        for (&index, role) in disputed.iter().zip(roles) {
            match role {
                Some(role) => self.note_ids(role, tag.nth(index).value, findings),
                None if is_in_error => self.suppress_dangling(tag.nth(index).value),
                None => {}
            }
        }
    }

    #[inline]
    fn note_ids(&mut self, role: IdType, value: Text<'_>, findings: &mut DiagnosticBuffer<'_>) {
        if let Some(ids) = &mut self.ids
            && (role == IdType::Id || !self.matcher.engine().options().feasible)
        {
            chars::tokens(value.content).for_each(|id| ids.note(role, id, value.span_of(id), &self.path, findings));
        }
    }

    /// For a value that an error kept from being checked, and that may be an ID.
    pub fn suppress_dangling(&mut self, value: Text<'_>) {
        self.ids.iter_mut().for_each(|ids| ids.suppress_dangling(chars::trim(value.content)));
    }

    pub fn report(&mut self, mut fault: BoxedDiagnostic, setting: ErrorOrigin, findings: &mut DiagnosticBuffer<'_>) {
        if let Some(ids) = &mut self.ids {
            ids.flush(&self.path, findings);
        }
        fault.path = findings.path(&self.path);
        findings.add_in(setting, fault);
    }

    /// `is_whole` says that every ID has been seen.
    pub fn finish(self, is_whole: bool, findings: &mut DiagnosticBuffer<'_>) -> Engine {
        if let Some(mut ids) = self.ids {
            ids.flush(&self.path, findings);
            if is_whole && !findings.is_full() {
                ids.report_dangling(findings);
            }
        }
        self.matcher.into_engine()
    }
}
