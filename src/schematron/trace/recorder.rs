//! Builds a `Trace` while the rules run.

use std::sync::Arc;

use super::location::LocationBuilder;
use super::markup::{Markup, copy_node};
use super::{ActivePattern, FindingSeverity, FiredRule, SchemaInfo, Trace, TracedFinding};
use crate::datatype::collapse;
use crate::diagnostic::Source;
use crate::schematron::dispatch::{EvaluationError, evaluate_reference};
use crate::schematron::rule_set::{Assertion, Pattern, Property, Rule};
use crate::xpath::{Evaluator, Node};

/// Records patterns, rules and findings. Each belongs to the one of the kind before it that was recorded last.
pub struct TraceRecorder<'a> {
    trace: Trace,
    /// The rules of the last pattern, each with its node. They fire rule by rule, and are sorted when the pattern ends.
    fired_rules: Vec<(Node<'a>, FiredRule)>,
    /// The subordinate document that the last pattern is being applied to, if any.
    document: Option<Arc<Source>>,
    locations: LocationBuilder,
}

impl<'a> TraceRecorder<'a> {
    pub fn new(schema: Arc<SchemaInfo>) -> Self {
        Self {
            trace: Trace { schema, patterns: Vec::new() },
            fired_rules: Vec::new(),
            document: None,
            locations: LocationBuilder::default(),
        }
    }

    pub(in crate::schematron) fn begin_pattern(&mut self, pattern: &Pattern) {
        self.end_pattern();
        let info = pattern.info.clone();
        self.trace.patterns.push(ActivePattern { info, documents: Vec::new(), fired_rules: Vec::new() });
        self.document = None;
    }

    /// Notes that the pattern is applied to the subordinate document with this root.
    pub fn begin_subordinate_document(&mut self, root: Node<'a>) {
        self.document.clone_from(&root.tree.source);
        if let Some(pattern) = self.trace.patterns.last_mut() {
            pattern.documents.extend(self.document.clone());
        }
    }

    pub(in crate::schematron) fn add_fired_rule(&mut self, rule: &Rule, node: Node<'a>) {
        let fired = FiredRule { info: rule.info.clone(), document: self.document.clone(), findings: Vec::new() };
        self.fired_rules.push((node, fired));
    }

    /// Evaluates the diagnostics and properties of a finding, and records it.
    pub(in crate::schematron) fn add_finding(
        &mut self,
        assertion: &'a Assertion,
        node: Node<'a>,
        message: &str,
        severity: FindingSeverity,
        evaluator: &mut Evaluator<'a>,
    ) -> Result<(), EvaluationError<'a>> {
        let location = self.locations.location_of(node);
        let mut bytes = location.len();
        let mut diagnostics = Vec::new();
        for reference in &assertion.diagnostics {
            if let Some(text) = evaluate_reference(evaluator, &reference.text, node)? {
                bytes += text.len();
                diagnostics.push((reference.info.clone(), collapse(&text).into_owned()));
            }
        }
        let mut properties = Vec::new();
        for property in &assertion.properties {
            if let Some(content) = evaluate_property(evaluator, property, node)? {
                bytes += content.iter().map(Markup::bytes).sum::<usize>();
                properties.push((property.info.clone(), content));
            }
        }
        evaluator.charge_result(bytes).map_err(|error| EvaluationError::new(node, &assertion.message, error))?;

        let (_, rule) = self.fired_rules.last_mut().expect("a finding follows its rule");
        rule.findings.push(TracedFinding {
            code: assertion.kind.code(),
            assertion: assertion.info.clone(),
            severity,
            location,
            message: message.to_owned(),
            diagnostics,
            properties,
        });
        Ok(())
    }

    pub fn finish(mut self) -> Trace {
        self.end_pattern();
        self.trace
    }

    fn end_pattern(&mut self) {
        if let Some(pattern) = self.trace.patterns.last_mut() {
            self.fired_rules.sort_by_key(|&(node, _)| node);
            pattern.fired_rules = self.fired_rules.drain(..).map(|(_, rule)| rule).collect();
        }
    }
}

/// The content of a property: its elements if it has any, or else its text.
fn evaluate_property<'a>(
    evaluator: &mut Evaluator<'a>,
    property: &'a Property,
    node: Node<'a>,
) -> Result<Option<Vec<Markup>>, EvaluationError<'a>> {
    if let Some(tree) = &property.tree {
        match evaluator.evaluate_nodes(tree.id, node) {
            Ok(roots) => {
                let mut content = Vec::new();
                for root in roots {
                    copy_node(root, &mut content);
                }
                return Ok(Some(content));
            }
            // A copied attribute cannot stand in a tree, but it has a text.
            Err(error) if error.is_dynamic() => {}
            Err(error) => return Err(EvaluationError::new(node, tree, error)),
        }
    }
    let text = evaluate_reference(evaluator, &property.text, node)?;
    Ok(text.map(|text| vec![Markup::Text(collapse(&text).into_owned())]))
}
