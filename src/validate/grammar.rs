//! Validates one document against one grammar, without error recovery.

use smallvec::SmallVec;

use super::context::ValidationContext;
use super::diagnostics::{DiagnosticBuffer, ErrorOrigin};
use super::engine::{Engine, IdTypeResolution};
use super::ids::IdChecker;
use super::matcher::{MatchResult, Matcher};
use super::path::ElementPath;
use crate::datatype::IdType;
use crate::diagnostic::{BoxedDiagnostic, Code, SpanRef};
use crate::pattern::NameId;
use crate::xml::{Event, StartTag, Text, chars};

/// The way in which a start tag was accepted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TagValidity {
    Valid,
    /// The tag has an error, and was accepted only by recovery.
    Recovered,
}

/// A `Matcher`, together with what it needs from the document and what a report needs: namespaces, the path of the
/// current element, and the IDs.
///
/// The fields are visible because recovery and speculation advance the parts separately.
pub struct GrammarValidator {
    pub matcher: Matcher,
    pub context: ValidationContext,
    pub path: ElementPath,
    /// None if IDs are not checked.
    pub ids: Option<IdChecker>,
}

impl GrammarValidator {
    pub fn new(engine: Engine, check_ids: bool) -> Self {
        Self {
            context: ValidationContext::new(engine.schema()),
            matcher: Matcher::new(engine),
            path: ElementPath::default(),
            ids: check_ids.then(IdChecker::default),
        }
    }

    /// Advances by one event. Errors in IDs go to `diagnostics`. A mismatch is only returned, for recovery to report.
    #[inline(always)]
    pub fn validate_event(&mut self, event: Event<'_>, diagnostics: &mut DiagnosticBuffer<'_>) -> MatchResult {
        match event {
            Event::Start(tag) => {
                let name = self.matcher.start(&tag, &self.context)?;
                self.push_path(tag.name_span(), name, diagnostics);
                if !self.matcher.id_attributes().is_empty() {
                    self.record_accepted_ids(&tag, diagnostics);
                }
            }
            Event::Text(text) => self.matcher.text(text)?,
            Event::End(_) => {
                self.matcher.end(&self.context)?;
                self.path.pop();
            }
            Event::Scope(change) => self.context.apply(change),
            Event::Doctype(dtd) => self.context.declared_names.add(dtd),
            Event::Comment(_) | Event::Instruction(..) | Event::Diagnostic(_) | Event::ExternalEntity(_) => {}
        }
        Ok(())
    }

    /// Adds an element to the path.
    #[inline(always)]
    pub fn push_path(&mut self, name: SpanRef<'_>, id: NameId, diagnostics: &DiagnosticBuffer<'_>) {
        self.path.push(name, id, &self.matcher.engine().schema().names, diagnostics.detail());
    }

    /// Records the IDs and references of the tag that the matcher has just accepted.
    pub fn record_accepted_ids(&mut self, tag: &StartTag<'_>, diagnostics: &mut DiagnosticBuffer<'_>) {
        let attributes = SmallVec::<[_; 4]>::from_slice(self.matcher.id_attributes());
        self.record_ids(&attributes, tag, TagValidity::Valid, diagnostics);
    }

    /// Records the IDs and references of a tag. `attributes` has the index and the ID-type of each attribute that
    /// may be one, in order.
    #[inline]
    pub fn record_ids(
        &mut self,
        attributes: &[(usize, IdTypeResolution)],
        tag: &StartTag<'_>,
        validity: TagValidity,
        diagnostics: &mut DiagnosticBuffer<'_>,
    ) {
        let mut disputed = Vec::new();
        for &(index, resolution) in attributes {
            match resolution {
                IdTypeResolution::Agreed(Some(id_type)) => {
                    self.record_value(id_type, tag.nth(index).value, diagnostics)
                }
                IdTypeResolution::Agreed(None) => {}
                IdTypeResolution::Disputed => disputed.push(index),
            }
        }
        if !disputed.is_empty() && self.ids.is_some() {
            let has_error = validity == TagValidity::Recovered;
            self.record_disputed_ids(&disputed, tag, has_error, diagnostics);
        }
    }

    /// Records the attributes with the indices `disputed`, whose ID-types depend on the rest of the tag.
    fn record_disputed_ids(
        &mut self,
        disputed: &[usize],
        tag: &StartTag<'_>,
        has_error: bool,
        diagnostics: &mut DiagnosticBuffer<'_>,
    ) {
        let attributes =
            tag.attributes().map(|attribute| (self.context.classify(attribute.name), attribute.value.content));
        let state = self.matcher.state_mut();
        let id_types =
            state.engine.resolve_disputed_id_types(state.frames.top.candidates, attributes, disputed, &self.context);
        for (&index, id_type) in disputed.iter().zip(id_types) {
            match id_type {
                Some(id_type) => self.record_value(id_type, tag.nth(index).value, diagnostics),
                None if has_error => self.suppress_dangling(tag.nth(index).value),
                None => {}
            }
        }
    }

    /// Records each token of an attribute's value. With `--feasible`, references are not checked.
    #[inline]
    fn record_value(&mut self, id_type: IdType, value: Text<'_>, diagnostics: &mut DiagnosticBuffer<'_>) {
        let Some(ids) = &mut self.ids else { return };
        if id_type == IdType::Id || !self.matcher.engine().options().feasible {
            for id in chars::tokens(value.content) {
                ids.record(id_type, id, value.span_of(id), &self.path, diagnostics);
            }
        }
    }

    /// Keeps references to `value` from being reported. It may be an ID, but an error kept it from being checked.
    pub fn suppress_dangling(&mut self, value: Text<'_>) {
        if let Some(ids) = &mut self.ids {
            ids.suppress_dangling(chars::trim(value.content));
        }
    }

    /// Reports a validity error at the current element, after any errors in earlier IDs.
    pub fn report(&mut self, mut error: BoxedDiagnostic, origin: ErrorOrigin, diagnostics: &mut DiagnosticBuffer<'_>) {
        if let Some(ids) = &mut self.ids {
            ids.flush(&self.path, diagnostics);
        }
        error.path = self.path.render_for(diagnostics.detail());
        diagnostics.add_validity_error(error, origin);
    }

    /// Reports a violation of the DTD that the parser has found, after any errors in earlier IDs.
    pub fn report_from_parser(&mut self, mut error: BoxedDiagnostic, diagnostics: &mut DiagnosticBuffer<'_>) {
        if let Some(ids) = &mut self.ids {
            ids.flush(&self.path, diagnostics);
        }
        // The other errors can be about a start tag whose element is not on the path yet.
        if error.code == Code::UnexpectedText {
            error.path = self.path.render_for(diagnostics.detail());
        }
        diagnostics.add(error);
    }

    /// Finishes the checks of IDs, and returns the engine for the next document.
    ///
    /// Dangling references are reported only if the document `is_complete`, so that every ID has been seen.
    pub fn finish(self, is_complete: bool, diagnostics: &mut DiagnosticBuffer<'_>) -> Engine {
        if let Some(mut ids) = self.ids {
            ids.flush(&self.path, diagnostics);
            if is_complete && !diagnostics.is_full() {
                ids.report_dangling(diagnostics);
            }
        }
        self.matcher.into_engine()
    }
}
