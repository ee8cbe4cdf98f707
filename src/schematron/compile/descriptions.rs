//! Collects the titles and attributes by which a trace describes a schema, its patterns and its rules.

use super::Compiler;
use super::patterns::PatternInstance;
use crate::datatype::collapse;
use crate::diagnostic::BoxedDiagnostic;
use crate::schematron::element::{Element, Tag};
use crate::schematron::outline::Outline;
use crate::schematron::trace::{PatternInfo, RuleInfo, SchemaInfo};

pub fn describe_schema(outline: &Outline<'_>, phase: Option<Element<'_>>) -> SchemaInfo {
    let text_of = |element: Element<'_>, name| element.trimmed_attribute(name).map(str::to_owned);
    let binding = |&ns| Some((text_of(ns, "prefix")?, text_of(ns, "uri")?));
    SchemaInfo {
        title: outline.schema.and_then(|schema| title_among(Element::children_of(schema.0))),
        phase: phase.and_then(|phase| text_of(phase, "id")),
        version: outline.schema.and_then(|schema| text_of(schema, "schemaVersion")),
        namespaces: outline.namespaces.iter().filter_map(binding).collect(),
    }
}

impl<'t> Compiler<'_, 't> {
    pub(super) fn describe_pattern(&mut self, instance: &PatternInstance<'t>) -> Result<PatternInfo, BoxedDiagnostic> {
        // An instance's own title follows that of its abstract pattern. Schematron 1.5 has an attribute instead.
        let title = title_among(instance.children.iter().copied().rev());
        Ok(PatternInfo {
            id: self.attribute_text(instance.element, "id")?,
            name: title.or(self.attribute_text(instance.element, "name")?),
            role: self.attribute_text(instance.element, "role")?,
        })
    }

    pub(super) fn describe_rule(&mut self, rule: Element<'t>) -> Result<RuleInfo, BoxedDiagnostic> {
        Ok(RuleInfo {
            id: self.attribute_text(rule, "id")?,
            context: self.attribute_text(rule, "context")?.unwrap_or_default(),
            role: self.attribute_text(rule, "role")?,
            flag: self.attribute_text(rule, "flag")?,
        })
    }
}

/// The text of the first `title` among `elements`.
fn title_among<'t>(mut elements: impl Iterator<Item = Element<'t>>) -> Option<String> {
    let title = elements.find(|element| element.tag() == Tag::Sch("title"))?;
    Some(collapse(title.0.string_value()).into_owned())
}
