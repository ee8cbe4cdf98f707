//! What rules say about a document, as diagnostics in its order.

use std::cell::RefCell;

use foldhash::{HashMap, HashSet};

use super::dispatch::{Dispatcher, Event};
use super::documents::DocumentLoader;
use super::rule_set::{Assertion, Expression, RuleSet};
use crate::datatype::collapse;
use crate::diagnostic::wording::{MOST_PATH_STEPS, quote, shorten_to};
use crate::diagnostic::{BoxedDiagnostic, Code, Diagnostic, Location, Related, Severity};
use crate::xpath::{DocumentRequest, Error, Evaluator, ExpandedName, Forest, Node, NodeId, NodeKind, Tree};

pub struct Finding {
    /// The node, or an attribute's element. None if that is in another document.
    pub node: Option<NodeId>,
    pub fault: BoxedDiagnostic,
}

/// Gives at most one error more than `most_errors` for each set, besides failures to evaluate.
pub fn run(
    sets: &[&RuleSet],
    tree: &Tree,
    lookups: DocumentLoader<'_>,
    most_errors: usize,
    with_paths: bool,
) -> Vec<Finding> {
    let (mut findings, mut seen) = (Vec::new(), HashSet::default());
    let file_warnings = RefCell::new(Vec::new());
    for set in sets {
        let forest = Forest::default();
        let load = |request: DocumentRequest<'_>| lookups.load(request, set.is_users, &mut file_warnings.borrow_mut());
        let evaluator = Evaluator::new(&set.program, tree, &forest, &load);
        let mut dispatcher = Dispatcher { evaluator, events: Vec::new(), most_errors };
        if let Err((node, expression, error)) = set.patterns.iter().try_for_each(|pattern| dispatcher.pattern(pattern))
        {
            dispatcher.events.push((node, Event::Failed(expression, error)));
        }
        dispatcher.events.sort_by_key(|&(node, _)| node);
        let (mut paths, mut errors) = (Paths::default(), 0);
        for (node, event) in dispatcher.events {
            let is_counted = matches!(event, Event::Spoke(assertion, _) if !assertion.is_warning);
            if is_counted && errors > most_errors {
                continue;
            }
            let mut fault = match event {
                Event::Spoke(assertion, words) => spoken(assertion, words, node),
                Event::Failed(expression, error) => failed(expression, error, node),
            };
            let file =
                node.tree.source.as_ref().map(|source| source.url.clone()).filter(|_| !std::ptr::eq(node.tree, tree));
            let is_warning = fault.severity() == Severity::Warning;
            if seen.insert((file.clone(), node.id, fault.code, is_warning, fault.message.clone())) {
                errors += usize::from(is_counted);
                fault.path = with_paths.then(|| paths.of(node));
                let owner = node.parent().filter(|_| node.kind() == NodeKind::Attribute).unwrap_or(node);
                findings.push(Finding { node: file.is_none().then_some(owner.id), fault });
            }
        }
    }
    // Several rule sets may read one file, and several files one DTD.
    let mut reported = HashSet::default();
    for fault in file_warnings.into_inner() {
        let Location { source, start, .. } = &fault.location;
        if reported.insert((source.url.clone(), start.line, start.column, fault.message.clone())) {
            findings.push(Finding { node: None, fault });
        }
    }
    findings
}

fn location(node: Node<'_>) -> Location {
    node.place().map_or_else(|| node.tree.source.as_ref().expect("rules apply to files").into(), Location::from)
}

fn as_written(expression: &Expression) -> String {
    let text = expression.span.as_ref().text();
    shorten_to(&collapse(&quick_xml::escape::unescape(text).unwrap_or(text.into())), 200)
}

fn spoken(assertion: &Assertion, words: String, node: Node<'_>) -> BoxedDiagnostic {
    let (code, truth, label) = match assertion.is_report {
        true => (Code::SuccessfulReport, "true", "reported where this is true"),
        false => (Code::FailedAssert, "false", "this must be true"),
    };
    let message =
        if words.is_empty() { format!("the test \"{}\" is {truth}", as_written(&assertion.test)) } else { words };
    let mut fault = Diagnostic::new(code, location(node), message);
    fault.schema_location = Some(Related { location: (&assertion.test.span).into(), label: label.to_owned() });
    fault.is_downgraded = assertion.is_warning;
    fault
}

fn failed(expression: &Expression, error: Error, node: Node<'_>) -> BoxedDiagnostic {
    let subject = match node.kind() {
        NodeKind::Document => "the document".to_owned(),
        NodeKind::Element => format!("element {}", quote(&node.name().written)),
        NodeKind::Attribute => format!("attribute {}", quote(&node.name().written)),
        NodeKind::Text | NodeKind::Comment | NodeKind::Instruction => "this node".to_owned(),
    };
    let fault = error.at(location(node), &format!("evaluating \"{}\" on {subject}", as_written(expression)));
    fault.related(&expression.span, "the expression is here")
}

/// Paths as the grammar's errors have them. Nodes come in order, so siblings are counted once.
#[derive(Default)]
struct Paths<'a> {
    /// By parent and name: the last such child that was asked for, and its position.
    counted: HashMap<(u32, NodeId, &'a ExpandedName), (Node<'a>, usize)>,
}

impl<'a> Paths<'a> {
    fn position(&mut self, element: Node<'a>, parent: Node<'a>) -> usize {
        let (name, first) = (&element.name().expanded, parent.first_child().unwrap_or(element));
        let is_alike = |node: &Node<'_>| node.kind() == NodeKind::Element && node.name().expanded == *name;
        let (known, position) =
            self.counted.entry((parent.tree_number, parent.id, name)).or_insert((first, usize::from(is_alike(&first))));
        let later = std::iter::successors(known.next_sibling(), |node| node.next_sibling());
        *position += later.take_while(|node| *node <= element).filter(is_alike).count();
        *known = element;
        *position
    }

    fn of(&mut self, node: Node<'a>) -> String {
        let mut elements = node.ancestors_or_self().filter(|node| node.kind() == NodeKind::Element);
        let step = |element: Node<'a>| match element.parent().filter(|parent| parent.kind() == NodeKind::Element) {
            Some(parent) => format!("{}[{}]", element.name().written, self.position(element, parent)),
            None => element.name().written.to_string(),
        };
        let mut steps: Vec<_> = elements.by_ref().take(MOST_PATH_STEPS).map(step).collect();
        steps.reverse();
        format!("{}/{}", if elements.next().is_some() { "/" } else { "" }, steps.join("/"))
    }
}
