//! Compiles the `diagnostic` and `property` elements that an assertion refers to.
//!
//! With `-d`, an error in them is an error in the schema. Without it, the element is left out.

use std::sync::Arc;

use super::Compiler;
use crate::diagnostic::BoxedDiagnostic;
use crate::diagnostic::wording::quote;
use crate::schematron::element::{AttributeValue, Element, Tag, schema_error};
use crate::schematron::rule_set::{DiagnosticReference, Expression, Property, ReferencedText};
use crate::schematron::trace::{DiagnosticInfo, PropertyInfo};
use crate::xml::{XML_NAMESPACE, chars};

impl<'t> Compiler<'_, 't> {
    /// Compiles the assertion's diagnostics in the user's language, if the report will show them.
    pub(super) fn compile_diagnostics(
        &mut self,
        assertion: Element<'t>,
    ) -> Result<Vec<DiagnosticReference>, BoxedDiagnostic> {
        let is_shown = self.options.with_diagnostics || self.options.with_trace || !assertion.has_content();
        let mut compiled = Vec::new();
        if is_shown && let Some(ids) = assertion.attribute("diagnostics") {
            for id in chars::tokens(ids.text) {
                let result = self.compile_diagnostic(id, ids);
                compiled.extend(self.skip_error_unless_requested(result)?.flatten());
            }
        }
        Ok(compiled)
    }

    /// Compiles the assertion's properties, which only a trace shows.
    pub(super) fn compile_properties(&mut self, assertion: Element<'t>) -> Result<Vec<Property>, BoxedDiagnostic> {
        let mut compiled = Vec::new();
        if self.options.with_trace
            && let Some(ids) = assertion.attribute("properties")
        {
            for id in chars::tokens(ids.text) {
                let result = self.compile_property(id, ids);
                compiled.extend(self.skip_error_unless_requested(result)?);
            }
        }
        Ok(compiled)
    }

    fn skip_error_unless_requested<T>(&self, result: Result<T, BoxedDiagnostic>) -> Result<Option<T>, BoxedDiagnostic> {
        match result {
            Err(error) if !self.options.with_diagnostics => {
                log::debug!("skipping a diagnostic or property: {}: {}", error.location, error.message);
                Ok(None)
            }
            result => result.map(Some),
        }
    }

    /// Compiles the diagnostic with one of the `ids`. Returns None if it is in another language than the user's.
    fn compile_diagnostic(
        &mut self,
        id: &str,
        ids: AttributeValue<'t>,
    ) -> Result<Option<DiagnosticReference>, BoxedDiagnostic> {
        let element = find_by_id(&self.outline.diagnostics, id)
            .ok_or_else(|| schema_error(ids.span, format!("no diagnostic has the id {}", quote(id))))?;
        let language = language_of(element);
        if let Some(language) = language
            && let Some(wanted) = &self.options.language
            && !is_same_language(language, wanted)
        {
            return Ok(None);
        }
        let info = Arc::new(DiagnosticInfo { id: id.to_owned(), language: language.map(str::to_owned) });
        Ok(Some(DiagnosticReference { info, text: self.compile_referenced_text(element)? }))
    }

    fn compile_property(&mut self, id: &str, ids: AttributeValue<'t>) -> Result<Property, BoxedDiagnostic> {
        let element = find_by_id(&self.properties, id)
            .ok_or_else(|| schema_error(ids.span, format!("no property has the id {}", quote(id))))?;
        let info = Arc::new(PropertyInfo {
            id: id.to_owned(),
            role: self.attribute_text(element, "role")?,
            scheme: self.attribute_text(element, "scheme")?,
        });
        let mut tree = None;
        if Element::children_of(element.0).any(|child| !matches!(child.tag(), Tag::Sch(_))) {
            let id = self.compile_variable(element)?;
            tree = Some(Expression { id, span: element.span().to_span() });
        }
        Ok(Property { info, text: self.compile_referenced_text(element)?, tree })
    }

    fn compile_referenced_text(&mut self, element: Element<'t>) -> Result<ReferencedText, BoxedDiagnostic> {
        Ok(ReferencedText { expression: self.compile_message(element)?, is_requested: self.options.with_diagnostics })
    }
}

fn find_by_id<'t>(elements: &[Element<'t>], id: &str) -> Option<Element<'t>> {
    elements.iter().copied().find(|element| element.trimmed_attribute("id") == Some(id))
}

/// The `xml:lang` that applies to an element, if any.
fn language_of(element: Element<'_>) -> Option<&str> {
    let attribute = element.0.ancestors_or_self().find_map(|node| node.attribute(XML_NAMESPACE, "lang"))?;
    let language = attribute.string_value().trim_ascii();
    if language.is_empty() { None } else { Some(language) }
}

/// Whether two language tags are equal, or one is a more specific form of the other, as `de-CH` is of `de`.
fn is_same_language(a: &str, b: &str) -> bool {
    a.split('-').zip(b.split('-')).all(|(a, b)| a.eq_ignore_ascii_case(b))
}
