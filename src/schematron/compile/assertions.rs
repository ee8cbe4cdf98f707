//! Compiles an `assert` or a `report`: its test, its message, and the attributes that reports show.

use std::sync::Arc;

use super::Compiler;
use crate::diagnostic::{AssertionInfo, BoxedDiagnostic, Severity};
use crate::schematron::element::{Element, Tag};
use crate::schematron::outline::Outline;
use crate::schematron::rule_set::{Assertion, AssertionKind, Expression, Pattern};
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
        let diagnostics = self.compile_diagnostics(element)?;
        let properties = self.compile_properties(element)?;
        let message = self.compile_message(element)?;
        Ok(Assertion { test, kind, is_warning, info, message, diagnostics, properties })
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
    pub(super) fn compile_message(&mut self, element: Element<'t>) -> Result<Expression, BoxedDiagnostic> {
        let id = self.expressions.message(element)?;
        Ok(Expression { id: self.expressions.optimize(id), span: element.span().to_span() })
    }
}

/// The ids of the assertions in the compiled `patterns`, and of those that are written in any pattern of the schema.
pub fn assertion_ids(outline: &Outline<'_>, patterns: &[Pattern]) -> Vec<String> {
    let mut ids = Vec::new();
    for rule in patterns.iter().flat_map(|pattern| &pattern.rules) {
        ids.extend(rule.assertions.iter().filter_map(|assertion| assertion.info.id.as_deref()));
    }
    for rule in outline.patterns.iter().flat_map(|pattern| &pattern.children) {
        let assertions =
            Element::children_of(rule.0).filter(|child| matches!(child.tag(), Tag::Sch("assert" | "report")));
        ids.extend(assertions.filter_map(|assertion| assertion.trimmed_attribute("id")));
    }
    ids.sort_unstable();
    ids.dedup();
    ids.into_iter().map(str::to_owned).collect()
}
