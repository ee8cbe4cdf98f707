//! Applies Schematron patterns to a document. In each pattern, the first rule whose context matches a node fires on it.

use foldhash::HashSet;

use super::rule_set::{Assertion, AssertionKind, Expression, Pattern, ReferencedText, Rule, RuleSet};
use super::trace::{FindingSeverity, Trace, TraceRecorder};
use crate::datatype::collapse;
use crate::diagnostic::{Override, Overrides};
use crate::xpath::{DocumentRequest, Error, Evaluator, Node, NodeId};

/// The user's choices that affect which findings are returned.
#[derive(Clone, Copy)]
pub struct RunOptions<'o> {
    pub max_errors: usize,
    pub overrides: &'o Overrides,
    /// Whether each finding gets the path of its element.
    pub with_paths: bool,
}

impl RunOptions<'_> {
    /// What the user has asked to do with the findings of `assertion`.
    fn override_for(self, assertion: &Assertion) -> Option<Override> {
        self.overrides.get(assertion.kind.code(), assertion.info.id.as_deref())
    }

    /// Whether the findings of `assertion` make the document invalid, and so count towards `max_errors`.
    pub(super) fn is_error(self, assertion: &Assertion) -> bool {
        !assertion.is_warning && self.override_for(assertion).is_none()
    }
}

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
    /// The number of later nodes on which the same assertion raised an error too.
    pub further_nodes: usize,
}

impl<'a> EvaluationError<'a> {
    pub(super) fn new(node: Node<'a>, expression: &'a Expression, error: Error) -> Self {
        Self { node, expression, error, further_nodes: 0 }
    }
}

/// What one assertion has reported so far in one document.
#[derive(Clone, Copy, Default)]
struct AssertionCounts {
    findings: usize,
    /// The index of the event for its first dynamic error. That one shows the mistake, so later ones are only counted.
    first_error: Option<usize>,
}

/// The result of applying a rule set's patterns to a document.
pub struct Dispatched<'a> {
    /// In the order in which they occurred.
    pub events: Vec<Event<'a>>,
    /// Whether any rule has fired.
    pub has_fired: bool,
    pub trace: Option<Trace>,
}

/// Applies the patterns of `rule_set` to the evaluator's document.
///
/// An assertion that is not a warning gives at most `max_errors + 1` findings, since more could not be shown.
pub fn apply_patterns<'a>(
    rule_set: &'a RuleSet,
    evaluator: &mut Evaluator<'a>,
    options: RunOptions<'_>,
) -> Dispatched<'a> {
    let recorder = rule_set.traced_as.clone().map(TraceRecorder::new);
    let mut dispatcher = Dispatcher { evaluator, events: Vec::new(), options, has_fired: false, recorder };
    for pattern in &rule_set.patterns {
        if let Err(error) = dispatcher.apply_pattern(pattern) {
            dispatcher.events.push(Event::Error(error));
            break;
        }
    }
    let Dispatcher { events, has_fired, recorder, .. } = dispatcher;
    Dispatched { events, has_fired, trace: recorder.map(TraceRecorder::finish) }
}

/// The state of `apply_patterns`.
///
/// A dynamic error in an assertion or in `documents` becomes an event, and evaluation continues. The methods return
/// `Err` for the errors that end the evaluation: any error in a rule's context, an exceeded limit or a denied file.
struct Dispatcher<'e, 'a> {
    evaluator: &'e mut Evaluator<'a>,
    events: Vec<Event<'a>>,
    options: RunOptions<'e>,
    has_fired: bool,
    recorder: Option<TraceRecorder<'a>>,
}

impl<'a> Dispatcher<'_, 'a> {
    /// Fires the rules of `pattern` in order, each on the matching nodes that no earlier rule has fired on.
    fn apply_pattern(&mut self, pattern: &'a Pattern) -> Result<(), EvaluationError<'a>> {
        if let Some(recorder) = &mut self.recorder {
            recorder.begin_pattern(pattern);
        }
        for root in self.documents_of(pattern)? {
            if let Some(recorder) = &mut self.recorder
                && pattern.documents.is_some()
            {
                recorder.begin_subordinate_document(root);
            }
            // The nodes on which an earlier rule of this pattern has fired.
            let mut fired = HashSet::<NodeId>::default();
            for (index, rule) in pattern.rules.iter().enumerate() {
                let nodes = self.evaluator.matching_nodes(rule.context.id, root, |node| !fired.contains(&node));
                let nodes = nodes.map_err(|error| EvaluationError::new(root, &rule.context, error))?;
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
        match loaded.map_err(|error| EvaluationError::new(root, &documents.hrefs, error)) {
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
        self.has_fired |= !nodes.is_empty();
        for &node in nodes {
            if let Some(recorder) = &mut self.recorder {
                recorder.add_fired_rule(rule, node);
            }
            for (assertion, counts) in rule.assertions.iter().zip(&mut all_counts) {
                match self.test_assertion(assertion, node, counts) {
                    Ok(()) => {}
                    Err(failure) if failure.error.is_dynamic() => self.add_dynamic_error(failure, counts),
                    Err(failure) => return Err(failure),
                }
            }
        }
        Ok(())
    }

    /// Adds an event for the first dynamic error of an assertion, and counts the later ones in that event.
    fn add_dynamic_error(&mut self, failure: EvaluationError<'a>, counts: &mut AssertionCounts) {
        if let Some(index) = counts.first_error
            && let Event::Error(first) = &mut self.events[index]
        {
            first.further_nodes += 1;
        } else {
            counts.first_error = Some(self.events.len());
            self.events.push(Event::Error(failure));
        }
    }

    /// Tests `assertion` on `node`, and adds an event if the assert fails or the report succeeds.
    fn test_assertion(
        &mut self,
        assertion: &'a Assertion,
        node: Node<'a>,
        counts: &mut AssertionCounts,
    ) -> Result<(), EvaluationError<'a>> {
        let is_true = self.evaluator.evaluate_boolean(assertion.test.id, node);
        let is_true = is_true.map_err(|error| EvaluationError::new(node, &assertion.test, error))?;
        let is_finding = match assertion.kind {
            AssertionKind::Assert => !is_true,
            AssertionKind::Report => is_true,
        };
        if is_finding { self.add_finding(assertion, node, counts) } else { Ok(()) }
    }

    /// Evaluates the message of a finding, and adds an event for it if the report can show it.
    ///
    /// The message is evaluated in any case, so that `--max-errors` and `--ignore` hide no error in it.
    fn add_finding(
        &mut self,
        assertion: &'a Assertion,
        node: Node<'a>,
        counts: &mut AssertionCounts,
    ) -> Result<(), EvaluationError<'a>> {
        let mut full_text = evaluate_text(self.evaluator, &assertion.message, node)?;
        let own_length = full_text.len();
        for diagnostic in &assertion.diagnostics {
            if let Some(text) = evaluate_reference(self.evaluator, &diagnostic.text, node)? {
                full_text.extend([" ", &text]);
            }
        }
        let severity = match self.options.override_for(assertion) {
            Some(Override::Ignore) => return Ok(()),
            _ if assertion.is_warning => FindingSeverity::Warning,
            Some(Override::Warn) => FindingSeverity::Overridden,
            None if counts.findings > self.options.max_errors => return Ok(()),
            None => FindingSeverity::Error,
        };
        counts.findings += 1;
        let message = collapse(&full_text).into_owned();
        // The message counts towards the evaluation's memory limit.
        let charged = self.evaluator.charge_result(message.len());
        charged.map_err(|error| EvaluationError::new(node, &assertion.message, error))?;
        if let Some(recorder) = &mut self.recorder {
            recorder.add_finding(assertion, node, &collapse(&full_text[..own_length]), severity, self.evaluator)?;
        }
        self.events.push(Event::Finding { node, assertion, message });
        Ok(())
    }
}

/// Evaluates the content of a message, a diagnostic or a property.
fn evaluate_text<'a>(
    evaluator: &mut Evaluator<'a>,
    expression: &'a Expression,
    node: Node<'a>,
) -> Result<String, EvaluationError<'a>> {
    let parts = evaluator.evaluate_strings(expression.id, node);
    let parts = parts.map_err(|error| EvaluationError::new(node, expression, error))?;
    Ok(parts.iter().map(|part| &**part).collect::<Vec<&str>>().join(" "))
}

/// Evaluates the text of a diagnostic or a property. Returns None if it is left out because of an error.
pub(super) fn evaluate_reference<'a>(
    evaluator: &mut Evaluator<'a>,
    text: &'a ReferencedText,
    node: Node<'a>,
) -> Result<Option<String>, EvaluationError<'a>> {
    match evaluate_text(evaluator, &text.expression, node) {
        Err(failure) if failure.error.is_dynamic() && !text.is_requested => Ok(None),
        result => result.map(Some),
    }
}
