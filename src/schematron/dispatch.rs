//! Applies Schematron patterns to a document. In each pattern, the first rule whose context matches a node fires on it.

use foldhash::HashSet;

use super::rule_set::{Assertion, AssertionKind, Expression, Pattern, Rule};
use crate::datatype::collapse;
use crate::xpath::{DocumentRequest, Error, Evaluator, Node, NodeId};

/// An event to report about a node.
pub enum Event<'a> {
    /// A failed assert or a successful report, with its evaluated message.
    Finding {
        node: Node<'a>,
        assertion: &'a Assertion,
        message: String,
    },
    Error(EvaluationError<'a>),
}

impl<'a> Event<'a> {
    pub fn node(&self) -> Node<'a> {
        match self {
            Self::Finding { node, .. } | Self::Error(EvaluationError { node, .. }) => *node,
        }
    }
}

/// An XPath error, with the expression that raised it and the context node.
pub struct EvaluationError<'a> {
    pub node: Node<'a>,
    pub expression: &'a Expression,
    pub error: Error,
}

/// What one assertion has reported so far in one document.
#[derive(Clone, Copy, Default)]
struct AssertionCounts {
    findings: usize,
    /// Whether a dynamic error has been reported. The first is enough to show the mistake in the expression.
    has_reported_error: bool,
}

/// Applies patterns to the evaluator's document, and returns the events in the order in which they occurred.
///
/// An assertion that is not a warning gives at most `max_errors + 1` findings, since more could not be shown.
pub fn apply_patterns<'a>(patterns: &'a [Pattern], evaluator: &mut Evaluator<'a>, max_errors: usize) -> Vec<Event<'a>> {
    let mut dispatcher = Dispatcher { evaluator, events: Vec::new(), max_errors };
    for pattern in patterns {
        if let Err(error) = dispatcher.apply_pattern(pattern) {
            dispatcher.events.push(Event::Error(error));
            break;
        }
    }
    dispatcher.events
}

/// The state of `apply_patterns`.
///
/// A dynamic error in an assertion or in `documents` becomes an event, and evaluation continues. The methods return
/// `Err` for the errors that end the evaluation: any error in a rule's context, an exceeded limit or a denied file.
struct Dispatcher<'e, 'a> {
    evaluator: &'e mut Evaluator<'a>,
    events: Vec<Event<'a>>,
    max_errors: usize,
}

impl<'a> Dispatcher<'_, 'a> {
    /// Fires the rules of `pattern` in order, each on the matching nodes that no earlier rule has fired on.
    fn apply_pattern(&mut self, pattern: &'a Pattern) -> Result<(), EvaluationError<'a>> {
        for root in self.documents_of(pattern)? {
            // The nodes on which an earlier rule of this pattern has fired.
            let mut fired = HashSet::<NodeId>::default();
            for (index, rule) in pattern.rules.iter().enumerate() {
                let nodes = self.evaluator.matching_nodes(rule.context.id, root, |node| !fired.contains(&node));
                let nodes = nodes.map_err(|error| EvaluationError { node: root, expression: &rule.context, error })?;
                // No rule follows the last, so its nodes are not recorded. Without this test, three patterns with the
                // context `*` take 1.05 times as long.
                if index + 1 < pattern.rules.len() {
                    fired.extend(nodes.iter().map(|node| node.id));
                }
                self.fire_rule(rule, &nodes)?;
            }
        }
        Ok(())
    }

    /// The roots of the documents that `pattern` applies to: its subordinate documents, or else the main document.
    fn documents_of(&mut self, pattern: &'a Pattern) -> Result<Vec<Node<'a>>, EvaluationError<'a>> {
        let root = self.evaluator.root();
        let Some(documents) = &pattern.documents else { return Ok(vec![root]) };
        let base = root.base_uri().unwrap_or_else(|| documents.static_context.base.clone());
        let caller = &documents.static_context.source;
        let loaded = self.evaluator.evaluate_strings(documents.hrefs.id, root).and_then(|hrefs| {
            let request = |href| DocumentRequest { href, base: &base, caller, is_literal: false };
            hrefs.iter().map(|href| self.evaluator.document(request(href))).collect()
        });
        match loaded.map_err(|error| EvaluationError { node: root, expression: &documents.hrefs, error }) {
            Err(failure) if failure.error.is_dynamic() => {
                self.events.push(Event::Error(failure));
                Ok(Vec::new())
            }
            result => result,
        }
    }

    /// Tests each assertion of `rule` on each of `nodes`.
    fn fire_rule(&mut self, rule: &'a Rule, nodes: &[Node<'a>]) -> Result<(), EvaluationError<'a>> {
        let mut all_counts = vec![AssertionCounts::default(); rule.assertions.len()];
        for &node in nodes {
            for (assertion, counts) in rule.assertions.iter().zip(&mut all_counts) {
                match self.test_assertion(assertion, node) {
                    Ok(Some(message)) if assertion.is_warning || counts.findings <= self.max_errors => {
                        counts.findings += 1;
                        // The message counts towards the evaluation's memory limit.
                        if let Err(error) = self.evaluator.charge_result(message.len()) {
                            return Err(EvaluationError { node, expression: &assertion.message, error });
                        }
                        self.events.push(Event::Finding { node, assertion, message });
                    }
                    Ok(_) => {}
                    Err(failure) if failure.error.is_dynamic() => {
                        if !counts.has_reported_error {
                            counts.has_reported_error = true;
                            self.events.push(Event::Error(failure));
                        }
                    }
                    Err(failure) => return Err(failure),
                }
            }
        }
        Ok(())
    }

    /// Tests `assertion` on `node`. Returns its message if the assert fails or the report succeeds.
    fn test_assertion(
        &mut self,
        assertion: &'a Assertion,
        node: Node<'a>,
    ) -> Result<Option<String>, EvaluationError<'a>> {
        let is_true = self.evaluator.evaluate_boolean(assertion.test.id, node);
        let is_true = is_true.map_err(|error| EvaluationError { node, expression: &assertion.test, error })?;
        let is_finding = match assertion.kind {
            AssertionKind::Assert => !is_true,
            AssertionKind::Report => is_true,
        };
        if !is_finding {
            return Ok(None);
        }
        let mut message = String::new();
        for expression in std::iter::once(&assertion.message).chain(&assertion.diagnostics) {
            let texts = self.evaluator.evaluate_strings(expression.id, node);
            for text in &texts.map_err(|error| EvaluationError { node, expression, error })? {
                message.push_str(text);
                message.push(' ');
            }
        }
        Ok(Some(collapse(&message).into_owned()))
    }
}
