//! Finds the patterns that a phase makes active, instantiates abstract patterns, and compiles a pattern.

use std::sync::Arc;

use foldhash::HashSet;

use super::Compiler;
use crate::diagnostic::BoxedDiagnostic;
use crate::diagnostic::wording::quote;
use crate::schematron::element::{AttributeValue, Element, Tag, schema_error};
use crate::schematron::expressions::PatternParameter;
use crate::schematron::outline::PatternSource;
use crate::schematron::rule_set::{Pattern, SubordinateDocuments};
use crate::xpath::Usage;

/// A pattern that is ready to compile: if it has `is-a`, the content of that abstract pattern is merged in.
pub struct PatternInstance<'t> {
    pub element: Element<'t>,
    /// The `documents` attribute of the pattern, or else of its abstract pattern.
    documents: Option<AttributeValue<'t>>,
    pub children: Vec<Element<'t>>,
    pub parameters: Vec<PatternParameter<'t>>,
    /// Whether the pattern runs in the selected phase. An abstract pattern never does.
    pub is_active: bool,
}

impl<'c, 't> Compiler<'c, 't> {
    /// The ids that the `active` elements among the children of `phase` list.
    pub(super) fn active_pattern_ids(
        &mut self,
        phase: Element<'t>,
        children: &[Element<'t>],
    ) -> Result<HashSet<&'t str>, BoxedDiagnostic> {
        phase.reject_attributes(&["from", "when"])?;
        let mut ids = HashSet::default();
        for &child in children {
            if child.tag() == Tag::Sch("active") {
                let id = child.required_attribute("pattern")?;
                self.find_pattern(id)?;
                ids.insert(id.text.trim_ascii());
            } else if !child.is_variable() {
                self.expressions.reader.ok_or_report(child.check_ignorable());
            }
        }
        Ok(ids)
    }

    /// Resolves the pattern's `is-a`, and decides whether it is active. Without `active_ids`, all patterns are.
    pub(super) fn instantiate_pattern(
        &mut self,
        source: &PatternSource<'t>,
        active_ids: Option<&HashSet<&str>>,
    ) -> Result<PatternInstance<'t>, BoxedDiagnostic> {
        let element = source.element;
        let mut instance = PatternInstance {
            element,
            documents: element.attribute("documents"),
            children: source.children.clone(),
            parameters: Vec::new(),
            is_active: active_ids.is_none_or(|ids| element.trimmed_attribute("id").is_some_and(|id| ids.contains(id))),
        };
        if element.is_abstract() && element.tag() == Tag::Sch("pattern") {
            instance.children.clear();
            instance.is_active = false;
        } else if let Some(id) = element.attribute("is-a") {
            let abstract_pattern = self.find_pattern(id)?;
            if !abstract_pattern.element.is_abstract() {
                return Err(schema_error(id.span, format!("the pattern {} is not abstract", quote(id.text))));
            }
            self.expressions.reader.charge(abstract_pattern.children.len(), id.span)?;
            instance.children.splice(0..0, abstract_pattern.children.iter().copied());
            instance.documents = instance.documents.or(abstract_pattern.element.attribute("documents"));
            // The last parameter of a name wins, so the abstract pattern's own parameters are defaults.
            for parameter in instance.children.extract_if(.., |child| child.tag() == Tag::Sch("param")) {
                let name = parameter.required_attribute("name")?.text.trim_ascii();
                let value = parameter.required_attribute("value")?.text;
                instance.parameters.push(PatternParameter { name, value });
            }
        }
        Ok(instance)
    }

    fn find_pattern(&self, id: AttributeValue<'t>) -> Result<&'c PatternSource<'t>, BoxedDiagnostic> {
        let patterns = &self.outline.patterns;
        let id_of = |pattern: &PatternSource<'t>| pattern.element.trimmed_attribute("id");
        patterns.iter().find(|pattern| id_of(pattern) == Some(id.text.trim_ascii())).ok_or_else(|| {
            let help = self.expressions.scope.suggester.did_you_mean(id.text, patterns.iter().filter_map(id_of));
            schema_error(id.span, format!("no pattern has the id {}", quote(id.text))).maybe_help(help)
        })
    }

    /// Compiles the rules of a pattern that are not abstract. A rule with an error is reported and left out.
    pub(super) fn compile_pattern(&mut self, instance: &PatternInstance<'t>) -> Result<Pattern, BoxedDiagnostic> {
        let mut documents = None;
        if let Some(attribute) = instance.documents {
            let hrefs = self.expressions.expression(attribute, Usage::Value)?;
            let static_context = self.expressions.static_context(instance.element);
            documents = Some(SubordinateDocuments { hrefs, static_context });
        }
        let mut rules = Vec::new();
        for &child in &instance.children {
            if child.tag() == Tag::Sch("rule") {
                if !child.is_abstract() {
                    rules.extend(self.attempt(|this| this.compile_rule(child)));
                }
            } else if !child.is_variable() {
                self.expressions.reader.ok_or_report(child.check_ignorable());
            }
        }
        Ok(Pattern { info: Arc::new(self.describe_pattern(instance)?), documents, rules })
    }
}
