//! The parser's use of a DTD inside the root: it applies the attribute lists, and calls the checks of
//! `dtd/validity/document.rs` if the document is validated against a DTD.

use std::sync::Arc;

use super::Parser;
use super::unchanged_tags::{TagKey, UnchangedTag};
use crate::diagnostic::{BoxedDiagnostic, Code, SpanRef, Window};
use crate::xml::dtd::entity::has_extra_spaces;
use crate::xml::dtd::validity::document::{ContentRule, Ignorable};
use crate::xml::dtd::{Dtd, DtdValidation};
use crate::xml::event::raw::{RawName, Storage};
use crate::xml::event::sink::Sink;

impl<S: Sink + ?Sized> Parser<'_, S> {
    /// Sets the file's own DTD, and the DTD that it is validated against.
    pub(super) fn set_dtds(&mut self, own: Arc<Dtd>, validated: Option<Arc<Dtd>>) {
        self.uses_dtd = own.has_element_types() || validated.is_some();
        self.namespaces.keeps_declarations = validated.is_some();
        self.dtd = own;
        self.validated_dtd = validated;
    }

    /// Chooses the DTD to validate against, before anything is parsed. An included file gets that of its document.
    pub(super) fn start_dtd_validation(&mut self) {
        if self.is_included {
            self.set_dtds(self.dtd.clone(), self.context.validated_dtd().cloned());
        } else if let DtdValidation::Given(given) = self.context.validation() {
            self.context.set_validated_dtd(given);
            self.set_dtds(Arc::new(Dtd::default().with_given(given)), Some(given.clone()));
            self.sink.doctype(given);
        }
    }

    /// Takes the DTD of the file's DOCTYPE. It is an error if that is to be validated against, but was read in part.
    pub(super) fn accept_doctype(&mut self, mut dtd: Dtd) -> Result<(), BoxedDiagnostic> {
        match self.context.validation() {
            DtdValidation::Off => {}
            DtdValidation::Doctype if self.is_included => {}
            DtdValidation::Doctype => {
                dtd.require_complete(self.context)?;
                let dtd = Arc::new(dtd);
                self.context.set_validated_dtd(&dtd);
                self.set_dtds(dtd.clone(), Some(dtd));
                return Ok(());
            }
            // Like a file without a DOCTYPE, it gets the given defaults from `IncludedContentFilter`.
            DtdValidation::Given(_) if self.is_included && !dtd.has_external_parts => {}
            DtdValidation::Given(given) => {
                // The given DTD stands in for the part that was not read.
                self.context.take_warnings_with(Code::DtdSkipped);
                dtd = dtd.with_given(given);
            }
        }
        self.set_dtds(Arc::new(dtd), self.validated_dtd.clone());
        Ok(())
    }

    /// Checks the start tag that has just been parsed and pushed, and then applies its attribute lists.
    #[inline]
    pub(super) fn apply_dtd(&mut self, window: &Arc<Window>, name: RawName) -> Result<(), BoxedDiagnostic> {
        let Some(key) = self.cache_key(window, name) else { return self.apply_dtd_in_full(window, name) };
        let Some(cached) = self.unchanged_tags.get(key) else { return self.apply_dtd_and_cache(window, name, key) };
        if let Some(rule) = cached.content_rule {
            self.open.set_content_rule(rule);
            if self.context.has_unsent_warnings() {
                super::send_warnings(self.context, self.sink);
            }
        }
        if cached.expanded > 0 {
            self.context.charge_expansion(cached.expanded, window.span(name.range()))?;
        }
        Ok(())
    }

    /// The key of the current start tag in `unchanged_tags`. None if the name is too long, or if the DTD's effect
    /// depends on more than the name and the scope.
    #[inline(always)]
    fn cache_key(&self, window: &Arc<Window>, name: RawName) -> Option<TagKey> {
        if self.declaration.standalone || !self.attributes.spill.is_empty() {
            return None;
        }
        for raw in &self.attributes.list {
            let is_declaration = window.text.as_bytes()[raw.name.range()].starts_with(b"xmlns");
            if raw.storage != Storage::Window || is_declaration || has_extra_spaces(&window.text[raw.value.range()]) {
                return None;
            }
        }
        let short_name = self.attributes.tag(window, name.as_written()).short_name()?;
        Some(TagKey { name: short_name.bytes, scope: self.namespaces.scope().change_count() })
    }

    #[inline(never)]
    fn apply_dtd_and_cache(&mut self, window: &Arc<Window>, name: RawName, key: TagKey) -> Result<(), BoxedDiagnostic> {
        let written = self.attributes.list.len();
        let expanded_before = self.context.expanded();
        self.apply_dtd_in_full(window, name)?;
        if self.attributes.list.len() != written {
            return Ok(());
        }
        // Any other default is missing only because this tag has that attribute.
        let element = &window.text[name.range()];
        if self.dtd.element_types(element).has_only_namespace_defaults() {
            let content_rule =
                self.validated_dtd.as_ref().map(|dtd| ContentRule::of(dtd.element_types(element), false));
            let expanded = self.context.expanded() - expanded_before;
            self.unchanged_tags.insert(key, UnchangedTag { content_rule, expanded });
        }
        Ok(())
    }

    #[inline(never)]
    fn apply_dtd_in_full(&mut self, window: &Arc<Window>, name: RawName) -> Result<(), BoxedDiagnostic> {
        let element = &window.text[name.range()];
        let types = self.dtd.element_types(element);
        if let Some(validated) = &self.validated_dtd {
            let is_own = Arc::ptr_eq(validated, &self.dtd);
            let declared = if is_own { types } else { validated.element_types(element) };
            let is_standalone = is_own && self.declaration.standalone;
            self.open.set_content_rule(ContentRule::of(declared, is_standalone));
            if is_standalone {
                declared.check_standalone(&self.attributes.tag(window, name), self.context);
            }
            if !self.attributes.spill.is_empty() {
                declared.check_separators(&self.attributes.tag(window, name), self.context);
            }
            if self.context.has_unsent_warnings() {
                super::send_warnings(self.context, self.sink);
            }
            if !is_own && types.internal.is_some() && self.validates_against_given_dtd() {
                self.attributes.apply_dtd(window, name, types, self.namespaces.scope(), self.context)?;
                self.attributes.remove_defaults_if(|attribute| declared.must_be_written(attribute));
                return Ok(());
            }
        }
        self.attributes.apply_dtd(window, name, types, self.namespaces.scope(), self.context)
    }

    /// Whether the DTD that is validated against, which is not the file's own, is one that the user gave.
    fn validates_against_given_dtd(&self) -> bool {
        // The context of a worker does not say, but a worker parses only the main file.
        !self.is_included || matches!(self.context.validation(), DtdValidation::Given(_))
    }

    /// Reports `content` at `span` if the current element's declaration forbids it.
    #[inline(always)]
    pub(super) fn check_content(&mut self, content: Ignorable, span: SpanRef<'_>) {
        if self.validated_dtd.is_some() && self.open.content_rule().forbids(content) {
            self.report_content(content, span);
        }
    }

    #[cold]
    fn report_content(&mut self, content: Ignorable, span: SpanRef<'_>) {
        let Some(dtd) = &self.validated_dtd else { return };
        let rule = self.open.content_rule();
        if content == Ignorable::Space
            && (span.start == span.end || rule == ContentRule::Empty && precedes_content(span))
        {
            return;
        }
        dtd.report_content(self.open.name(self.open.len() - 1, span.window), rule, content, span, self.context);
        if rule == ContentRule::Empty {
            self.open.lift_content_rule();
        }
        self.send_warnings();
    }
}

/// Whether text or a start tag follows `space`. The engine rejects that in an EMPTY element, and one error is enough.
fn precedes_content(space: SpanRef<'_>) -> bool {
    match space.window.text.as_bytes()[space.end as usize..] {
        [b'<', next, ..] => !matches!(next, b'/' | b'!' | b'?'),
        [] | [b'<' | b'&', ..] => false,
        _ => true,
    }
}
