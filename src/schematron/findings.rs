//! Runs Schematron rule sets on a document, and turns their findings and errors into diagnostics.

use std::cell::RefCell;

use foldhash::HashSet;
use url::Url;

use super::activity::Activity;
use super::dispatch::{Dispatched, EvaluationError, Event, RunOptions, apply_patterns};
use super::documents::{DocumentLoader, RuleSetLoader};
use super::paths::PathBuilder;
use super::rule_set::{Assertion, AssertionKind, Expression, RuleSet};
use super::trace::Trace;
use crate::datatype::collapse;
use crate::diagnostic::wording::{count, quote, shorten_to};
use crate::diagnostic::{BoxedDiagnostic, Code, Diagnostic, Location, Related, Severity};
use crate::xpath::{Evaluator, Node, NodeId, NodeKind, Tree, TreeArena};

/// An expression that is quoted in a message is shortened to this length.
const MAX_QUOTED_EXPRESSION_LENGTH: usize = 200;

/// A failed assert or a successful report, as a diagnostic, with the node that it is about.
///
/// Evaluation errors, and the warnings from parsing the files that the rules load, are returned in this form too.
pub struct Finding {
    /// The node or, for an attribute, its element. `None` if the diagnostic is about another file.
    pub node: Option<NodeId>,
    pub diagnostic: BoxedDiagnostic,
}

/// What a rule set did on a document, apart from its findings.
pub struct RuleSetRun<'r> {
    pub rule_set: &'r RuleSet,
    pub activity: Activity,
    pub trace: Option<Trace>,
}

/// What two findings have in common if they are duplicates.
#[derive(PartialEq, Eq, Hash)]
struct DedupKey {
    /// The node's file, unless that is the document being validated.
    other_file: Option<Url>,
    node: NodeId,
    code: Code,
    assertion_id: Option<String>,
    is_warning: bool,
    message: String,
}

/// Validates `tree` against each rule set. Returns each set's findings in document order, without duplicates,
/// and a record of each set's run.
///
/// A set gives at most `max_errors + 1` findings that are errors, so that the caller can tell that there are too many.
/// Warnings, overridden findings and evaluation errors do not count.
pub fn run<'r>(
    rule_sets: &[&'r RuleSet],
    tree: &Tree,
    loader: DocumentLoader<'_>,
    options: RunOptions<'_>,
) -> (Vec<Finding>, Vec<RuleSetRun<'r>>) {
    let mut runs = Vec::new();
    let mut findings = Vec::new();
    let mut seen = HashSet::default();
    let file_warnings = RefCell::new(Vec::new());
    for &rule_set in rule_sets {
        let forest = TreeArena::default();
        let load =
            RuleSetLoader { files: loader, is_chosen_by_user: rule_set.is_chosen_by_user, warnings: &file_warnings };
        let mut evaluator = Evaluator::new(&rule_set.program, tree, &forest, &load);
        let Dispatched { mut events, has_fired, trace } = apply_patterns(rule_set, &mut evaluator, options);
        let activity = if has_fired { Activity::Fired } else { Activity::explain_silence(rule_set, evaluator.root()) };
        runs.push(RuleSetRun { rule_set, activity, trace });
        events.sort_by_key(Event::node);

        let mut paths = PathBuilder::default();
        let mut error_count = 0;
        for event in events {
            let counts_as_error = matches!(event, Event::Finding { assertion, .. } if options.is_error(assertion));
            if counts_as_error && error_count > options.max_errors {
                continue;
            }
            let node = event.node();
            let mut diagnostic = match event {
                Event::Finding { assertion, message, .. } => finding_diagnostic(assertion, message, node),
                Event::Error(failure) => error_diagnostic(failure),
            };
            let other_file = match &node.tree.source {
                Some(source) if !std::ptr::eq(node.tree, tree) => Some(source.url.clone()),
                _ => None,
            };
            let owner = other_file.is_none().then(|| node.owner().id);
            let is_new = seen.insert(DedupKey {
                other_file,
                node: node.id,
                code: diagnostic.code,
                assertion_id: diagnostic.assertion_id().map(str::to_owned),
                is_warning: diagnostic.severity() == Severity::Warning,
                message: diagnostic.message.clone(),
            });
            if !is_new {
                continue;
            }
            if counts_as_error {
                error_count += 1;
            }
            if options.with_paths {
                diagnostic.path = Some(paths.path_of(node));
            }
            findings.push(Finding { node: owner, diagnostic });
        }
    }
    add_file_warnings(file_warnings.into_inner(), &mut findings);
    (findings, runs)
}

/// Appends each warning once. Several rule sets may load the same file, and several files the same DTD.
fn add_file_warnings(warnings: Vec<BoxedDiagnostic>, findings: &mut Vec<Finding>) {
    let mut seen = HashSet::default();
    for warning in warnings {
        let Location { source, start, .. } = &warning.location;
        let is_new = seen.insert((source.url.clone(), start.line, start.column, warning.message.clone()));
        if is_new {
            findings.push(Finding { node: None, diagnostic: warning });
        }
    }
}

/// The location of `node`, or its whole file if the node has no span.
fn location_of(node: Node<'_>) -> Location {
    match node.span() {
        Some(span) => span.into(),
        None => node.tree.source.as_ref().expect("rules apply to files").into(),
    }
}

/// The expression as it is written in the schema, unescaped, on one line and shortened.
fn source_text(expression: &Expression) -> String {
    let escaped = expression.span.as_ref().text();
    let text = quick_xml::escape::unescape(escaped).unwrap_or(escaped.into());
    shorten_to(&collapse(&text), MAX_QUOTED_EXPRESSION_LENGTH)
}

/// The diagnostic for a failed assert or a successful report. If the message is empty, it quotes the test instead.
fn finding_diagnostic(assertion: &Assertion, mut message: String, node: Node<'_>) -> BoxedDiagnostic {
    let (test_result, label) = match assertion.kind {
        AssertionKind::Report => ("true", "reported where this is true"),
        AssertionKind::Assert => ("false", "this must be true"),
    };
    if message.is_empty() {
        message = format!("the test \"{}\" is {test_result}", source_text(&assertion.test));
    }
    let mut diagnostic = Diagnostic::new(assertion.kind.code(), location_of(node), message);
    diagnostic.schema_location = Some(Related { location: (&assertion.test.span).into(), label: label.to_owned() });
    diagnostic.assertion = Some(assertion.info.clone());
    diagnostic.is_downgraded = assertion.is_warning;
    diagnostic
}

/// The diagnostic for an expression that could not be evaluated.
fn error_diagnostic(failure: EvaluationError<'_>) -> BoxedDiagnostic {
    let EvaluationError { node, expression, error, further_nodes } = failure;
    let subject = match node.kind() {
        NodeKind::Document => "the document".to_owned(),
        NodeKind::Element => format!("element {}", quote(&node.name().written)),
        NodeKind::Attribute => format!("attribute {}", quote(&node.name().written)),
        NodeKind::Text | NodeKind::Comment | NodeKind::ProcessingInstruction | NodeKind::Namespace => {
            "this node".to_owned()
        }
    };
    let mut diagnostic =
        error.into_diagnostic(location_of(node), &format!("evaluating \"{}\" on {subject}", source_text(expression)));
    if further_nodes > 0 {
        diagnostic.message +=
            &format!("; this assertion also cannot be evaluated on {}", count(further_nodes, "more node"));
    }
    diagnostic.related(&expression.span, "the expression is here")
}
