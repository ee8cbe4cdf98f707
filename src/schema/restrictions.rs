//! Checks the restrictions of section 7 on a simplified schema.
//!
//! Each node's properties are computed once, from those of its children, so shared patterns cost nothing extra.
//!
//! Section numbers refer to the RELAX NG specification.

use super::features::{
    ATTRIBUTE, DATA, ELEMENT, EMPTY, Features, GROUP, GROUPED_ATTRIBUTE, INTERLEAVE, LIST, ONE_OR_MORE, TEXT,
    UNREPEATED_WILDCARD, own_features,
};
use super::kind::Kind;
use super::model::Schema;
use super::overlap::{self, ReachableNodes};
use crate::diagnostic::{BoxedDiagnostic, Code, Diagnostic};
use crate::pattern::SchemaNodeId;

/// The patterns that are prohibited inside a `list` (7.1.3).
const NOT_IN_LIST: Features = LIST | ELEMENT | ATTRIBUTE | TEXT | INTERLEAVE;
/// The patterns that are prohibited inside the `except` of a `data` (7.1.4).
const NOT_IN_EXCEPT: Features = NOT_IN_LIST | GROUP | ONE_OR_MORE | EMPTY;
/// The patterns that are prohibited in `start` (7.1.5).
const NOT_IN_START: Features = (NOT_IN_EXCEPT | DATA) & !ELEMENT;

/// A pattern's content type, in the order that 7.2 defines.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum ContentType {
    /// No content, though there may be attributes.
    Empty,
    /// Elements or `text`.
    Complex,
    /// `data`, `value` or `list`.
    Simple,
}

/// The properties of each node that the restrictions depend on. The vectors are indexed by `SchemaNodeId`.
struct RestrictionChecker<'a> {
    schema: &'a Schema,
    diagnostics: &'a mut Vec<BoxedDiagnostic>,
    features: Vec<Features>,
    content_types: Vec<ContentType>,
    /// Whether the node violates 7.2 by repeating data or grouping it with other content. A violation in a descendant
    /// counts too, unless it is inside a `list` or an `except`.
    has_data_in_sequence: Vec<bool>,
}

/// Reports violations of section 7 in the patterns that `start` leads to.
pub fn check(schema: &Schema, diagnostics: &mut Vec<BoxedDiagnostic>) {
    let count = schema.node_count();
    let mut checker = RestrictionChecker {
        schema,
        diagnostics,
        features: Vec::with_capacity(count),
        content_types: Vec::with_capacity(count),
        has_data_in_sequence: Vec::with_capacity(count),
    };
    // Children have smaller ids than their parents, so they are summarized first.
    for node in 0..count {
        checker.summarize(SchemaNodeId(node as u32));
    }
    checker.prohibit(schema.start, NOT_IN_START, None, "7.1.5");
    let mut contents = Vec::new();
    let mut reachable = ReachableNodes::new(count);
    schema.walk(|node, kind| {
        checker.check_nesting(node);
        reachable.add(node, kind);
        if let Kind::Element(element) = kind {
            contents.push(element.content);
        }
    });
    checker.check_content_types(contents);
    overlap::check(schema, &checker.features, &reachable, checker.diagnostics);
}

impl RestrictionChecker<'_> {
    fn features(&self, node: SchemaNodeId) -> Features {
        self.features[node.0 as usize]
    }

    fn content_type(&self, node: SchemaNodeId) -> ContentType {
        self.content_types[node.0 as usize]
    }

    /// Computes the properties of `node`. It must be called for each node in the order of their ids.
    fn summarize(&mut self, node: SchemaNodeId) {
        let kind = self.schema.kind(node);
        let mut child_features = 0;
        let mut max_content_type = ContentType::Empty;
        let mut children_with_content = 0;
        let mut is_in_child = false;
        for &child in kind.children() {
            child_features |= self.features(child);
            max_content_type = max_content_type.max(self.content_type(child));
            if self.content_type(child) != ContentType::Empty {
                children_with_content += 1;
            }
            is_in_child |= self.has_data_in_sequence[child.0 as usize];
        }

        let has_data = max_content_type == ContentType::Simple;
        self.has_data_in_sequence.push(match kind {
            Kind::List(_) | Kind::Data(_) => false,
            Kind::OneOrMore(_) => has_data || is_in_child,
            Kind::Group(_) | Kind::Interleave(_) => (has_data && children_with_content > 1) || is_in_child,
            _ => is_in_child,
        });
        self.content_types.push(match kind {
            Kind::Attribute(_) => ContentType::Empty,
            Kind::Data(_) | Kind::Value(_) | Kind::List(_) => ContentType::Simple,
            Kind::Element(_) | Kind::Text => ContentType::Complex,
            _ => max_content_type,
        });
        let inherited = match kind {
            // What is inside an attribute, a list or an exception is checked there, by stricter rules.
            Kind::Attribute(_) | Kind::List(_) | Kind::Data(_) => 0,
            Kind::Group(_) | Kind::Interleave(_) if child_features & ATTRIBUTE != 0 => {
                child_features | GROUPED_ATTRIBUTE
            }
            Kind::OneOrMore(_) => child_features & !(UNREPEATED_WILDCARD | GROUPED_ATTRIBUTE),
            _ => child_features,
        };
        self.features.push(own_features(kind) | inherited);
    }

    /// The first node at or under `node` that has one of the `wanted` features itself. If no child has such a feature,
    /// the search ends at the current node.
    fn first_with(&self, mut node: SchemaNodeId, wanted: Features) -> SchemaNodeId {
        while own_features(self.schema.kind(node)) & wanted == 0 {
            let Some(&part) = self.schema.kind(node).children().iter().find(|&&part| self.features(part) & wanted != 0)
            else {
                break;
            };
            node = part;
        }
        node
    }

    /// Checks the descendants of `node` for prohibited paths (7.1) and for unrepeated attribute wildcards (7.3).
    fn check_nesting(&mut self, node: SchemaNodeId) {
        match self.schema.kind(node) {
            Kind::Attribute(attribute) => self.prohibit(attribute.content, ELEMENT | ATTRIBUTE, Some(node), "7.1.1"),
            Kind::List(items) => self.prohibit(*items, NOT_IN_LIST, Some(node), "7.1.3"),
            Kind::Data(data) => {
                if let Some(except) = data.except {
                    self.prohibit(except, NOT_IN_EXCEPT, Some(node), "7.1.4");
                }
            }
            &Kind::OneOrMore(body) if self.features(body) & GROUPED_ATTRIBUTE != 0 => {
                let attribute = self.first_with(self.first_with(body, GROUPED_ATTRIBUTE), ATTRIBUTE);
                let message = "an attribute cannot be in a group or an interleave that is repeated";
                let diagnostic =
                    Diagnostic::new(Code::ProhibitedNesting, self.schema.span(attribute), message).section("7.1.2");
                self.diagnostics.push(
                    diagnostic
                        .related(self.schema.span(node), "repeated here")
                        .help("move the attribute out of the repetition"),
                );
            }
            Kind::Element(element) if self.features(element.content) & UNREPEATED_WILDCARD != 0 => {
                let attribute = self.schema.span(self.first_with(element.content, UNREPEATED_WILDCARD));
                let diagnostic = Diagnostic::new(
                    Code::UnrepeatedWildcard,
                    attribute,
                    "an attribute with a wildcard for its name must be repeated",
                );
                self.diagnostics.push(
                    diagnostic.section("7.3").help("wrap it in oneOrMore or zeroOrMore (+ or * in the compact syntax)"),
                );
            }
            _ => {}
        }
    }

    /// Reports an error if `inner` has a `forbidden` feature. `outer` is its parent, or `None` for `start`.
    fn prohibit(
        &mut self,
        inner: SchemaNodeId,
        forbidden: Features,
        outer: Option<SchemaNodeId>,
        section: &'static str,
    ) {
        if self.features(inner) & forbidden == 0 {
            return;
        }
        let offender = self.first_with(inner, forbidden);
        let what = match self.schema.kind(offender) {
            Kind::Empty => "a pattern that can be empty".to_owned(),
            Kind::OneOrMore(_) => "a repetition".to_owned(),
            kind => format!("\"{}\"", kind.keyword()),
        };
        let error = |context| {
            Diagnostic::new(
                Code::ProhibitedNesting,
                self.schema.span(offender),
                format!("{what} is not allowed {context}"),
            )
            .section(section)
        };
        self.diagnostics.push(match outer {
            None => error("at the start of a schema".to_owned())
                .help("a document has one root, so the start must be an element or a choice of elements"),
            Some(outer) => {
                let container = if let Kind::Data(_) = self.schema.kind(outer) {
                    "except"
                } else {
                    self.schema.kind(outer).keyword()
                };
                error(format!("inside \"{container}\""))
                    .related(self.schema.span(outer), format!("the \"{}\" is here", self.schema.kind(outer).keyword()))
            }
        });
    }

    /// Checks 7.2 for the element contents in `pending` and their descendants, except inside a `list`, where it does
    /// not apply.
    fn check_content_types(&mut self, mut pending: Vec<SchemaNodeId>) {
        while let Some(node) = pending.pop() {
            if !self.has_data_in_sequence[node.0 as usize] {
                continue;
            }
            // Clear the flag, so that a shared node is checked only once.
            self.has_data_in_sequence[node.0 as usize] = false;
            let kind = self.schema.kind(node);
            pending.extend(kind.children());
            if self.content_type(node) == ContentType::Simple {
                self.check_sequence(node, kind);
            }
        }
    }

    /// Reports an error if `node` itself repeats data, or groups it with other content.
    fn check_sequence(&mut self, node: SchemaNodeId, kind: &Kind) {
        let Some(simple) = kind.children().iter().position(|&part| self.content_type(part) == ContentType::Simple)
        else {
            return;
        };
        let mut others =
            kind.children().iter().enumerate().filter(|&(index, _)| index != simple).map(|(_, &part)| part);
        let other_content = others.find(|&part| self.content_type(part) != ContentType::Empty);
        let (message, other, label, help) = match (kind, other_content) {
            (Kind::OneOrMore(_), _) => (
                "data, a value or a list cannot be repeated",
                node,
                "repeated here",
                "for several values separated by spaces, put the repetition inside a list",
            ),
            (Kind::Group(_) | Kind::Interleave(_), Some(other)) => (
                "data, a value or a list must be all of an element's or attribute's content",
                self.first_with(other, ELEMENT | TEXT | DATA | LIST),
                "this can occur with it",
                "to mix characters and elements, use text; for several values, use a list",
            ),
            _ => return,
        };
        let data = self.schema.span(self.first_with(kind.children()[simple], DATA | LIST));
        self.diagnostics.push(
            Diagnostic::new(Code::DataInSequence, data, message)
                .section("7.2")
                .related(self.schema.span(other), label)
                .help(help),
        );
    }
}
