//! Compiles an `assert` or a `report`: its test, its message and diagnostics, and the attributes that reports show.

use std::sync::Arc;

use super::Compiler;
use crate::diagnostic::wording::quote;
use crate::diagnostic::{AssertionInfo, BoxedDiagnostic, Severity};
use crate::schematron::element::{Element, Tag, schema_error};
use crate::schematron::rule_set::{Assertion, AssertionKind, Expression};
use crate::xml::chars;
use crate::xpath::Usage;

impl<'t> Compiler<'_, 't> {
    /// Compiles an `assert` or a `report` of `rule`, with its message and the `diagnostic` elements that it names.
    pub(super) fn compile_assertion(
        &mut self,
        element: Element<'t>,
        rule: Element<'t>,
    ) -> Result<Assertion, BoxedDiagnostic> {
        let kind = if element.tag() == Tag::Sch("report") { AssertionKind::Report } else { AssertionKind::Assert };
        let test = self.expressions.expression(element.required_attribute("test")?, Usage::Test)?;
        let is_warning = self.severity(element, rule)? == Severity::Warning;
        let info = Arc::new(AssertionInfo {
            id: self.attribute_text(element, "id")?,
            role: self.attribute_text(element, "role")?,
            flag: self.attribute_text(element, "flag")?,
            see: self.attribute_text(element, "see")?,
            test: self.attribute_text(element, "test")?.unwrap_or_default(),
        });
        let mut diagnostics = Vec::new();
        if self.options.with_diagnostics
            && let Some(ids) = element.attribute("diagnostics")
        {
            for id in chars::tokens(ids.text) {
                let found = self.outline.diagnostics.iter().find(|other| other.trimmed_attribute("id") == Some(id));
                let Some(&diagnostic) = found else {
                    return Err(schema_error(ids.span, format!("no diagnostic has the id {}", quote(id))));
                };
                diagnostics.push(self.compile_message(diagnostic)?);
            }
        }
        let message = self.compile_message(element)?;
        Ok(Assertion { test, kind, is_warning, info, message, diagnostics })
    }

    /// The trimmed text of an attribute, with the pattern's parameters substituted. None if it is missing or empty.
    pub(super) fn attribute_text(
        &mut self,
        element: Element<'t>,
        name: &str,
    ) -> Result<Option<String>, BoxedDiagnostic> {
        let Some(attribute) = element.attribute(name) else { return Ok(None) };
        let text = self.expressions.substitute_parameters(attribute)?;
        let text = text.trim_ascii();
        Ok(if text.is_empty() { None } else { Some(text.to_owned()) })
    }

    /// Compiles and optimises the content of an assertion or a diagnostic.
    fn compile_message(&mut self, element: Element<'t>) -> Result<Expression, BoxedDiagnostic> {
        let id = self.expressions.message(element)?;
        Ok(Expression { id: self.expressions.optimize(id), span: element.span().to_span() })
    }
}
