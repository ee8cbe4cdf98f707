//! Section 7. Each node is summed up once, from its parts, so shared patterns cost nothing extra.

use super::features::{
    ATTRIBUTE, DATA, ELEMENT, EMPTY, Features, GROUP, GROUPED_ATTRIBUTE, INTERLEAVE, LIST, ONE_OR_MORE, TEXT,
    UNREPEATED_WILDCARD, own_features,
};
use super::kind::Kind;
use super::model::Schema;
use super::overlap;
use crate::diagnostic::{Code, Diagnostic, Fault};
use crate::pattern::NodeId;

const NOT_IN_LIST: Features = LIST | ELEMENT | ATTRIBUTE | TEXT | INTERLEAVE;
const NOT_IN_EXCEPT: Features = NOT_IN_LIST | GROUP | ONE_OR_MORE | EMPTY;
const NOT_IN_START: Features = (NOT_IN_EXCEPT | DATA) & !ELEMENT;

/// 7.2
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum ContentType {
    Empty,
    Complex,
    Simple,
}

struct Checker<'a> {
    schema: &'a Schema,
    diagnostics: &'a mut Vec<Fault>,
    features: Vec<Features>,
    content_types: Vec<ContentType>,
}

pub fn check(schema: &Schema, diagnostics: &mut Vec<Fault>) {
    let count = schema.node_count();
    let mut checker =
        Checker { schema, diagnostics, features: Vec::with_capacity(count), content_types: Vec::with_capacity(count) };
    (0..count).for_each(|node| checker.sum_up(NodeId(node as u32)));
    let reachable = schema.reachable();
    checker.prohibit(schema.start, NOT_IN_START, None, "7.1.5");
    reachable.iter().for_each(|&node| checker.check_nesting(node));
    checker.check_content_types(&reachable);
    overlap::check(schema, &checker.features, &reachable, checker.diagnostics);
}

impl Checker<'_> {
    fn features(&self, node: NodeId) -> Features {
        self.features[node.0 as usize]
    }

    fn content_type(&self, node: NodeId) -> ContentType {
        self.content_types[node.0 as usize]
    }

    fn sum_up(&mut self, node: NodeId) {
        let kind = self.schema.kind(node);
        let inner = kind.parts().iter().fold(0, |all, &part| all | self.features(part));
        // What is inside an attribute, a list or an exception is checked there, by stricter rules.
        let (inner, content_type) = match kind {
            Kind::Attribute(_) => (0, ContentType::Empty),
            Kind::Data(_) | Kind::Value(_) | Kind::List(_) => (0, ContentType::Simple),
            Kind::Element(_) | Kind::Text => (0, ContentType::Complex),
            _ => (inner, kind.parts().iter().map(|&part| self.content_type(part)).max().unwrap_or(ContentType::Empty)),
        };
        self.content_types.push(content_type);
        self.features.push(
            own_features(kind)
                | match kind {
                    Kind::Group(_) | Kind::Interleave(_) if inner & ATTRIBUTE != 0 => inner | GROUPED_ATTRIBUTE,
                    Kind::OneOrMore(_) => inner & !(UNREPEATED_WILDCARD | GROUPED_ATTRIBUTE),
                    _ => inner,
                },
        );
    }

    /// The first node at or under `node` that has one of `wanted` in itself.
    fn culprit(&self, mut node: NodeId, wanted: Features) -> NodeId {
        while own_features(self.schema.kind(node)) & wanted == 0 {
            let Some(&part) = self.schema.kind(node).parts().iter().find(|&&part| self.features(part) & wanted != 0)
            else {
                break;
            };
            node = part;
        }
        node
    }

    /// 7.1, and the second half of 7.3.
    fn check_nesting(&mut self, node: NodeId) {
        match self.schema.kind(node) {
            Kind::Attribute(attribute) => self.prohibit(attribute.content, ELEMENT | ATTRIBUTE, Some(node), "7.1.1"),
            Kind::List(items) => self.prohibit(*items, NOT_IN_LIST, Some(node), "7.1.3"),
            Kind::Data(data) => {
                data.except.into_iter().for_each(|except| self.prohibit(except, NOT_IN_EXCEPT, Some(node), "7.1.4"))
            }
            &Kind::OneOrMore(body) if self.features(body) & GROUPED_ATTRIBUTE != 0 => {
                let attribute = self.culprit(self.culprit(body, GROUPED_ATTRIBUTE), ATTRIBUTE);
                let message = "an attribute cannot be in a group or an interleave that is repeated";
                let fault =
                    Diagnostic::new(Code::ProhibitedNesting, self.schema.span(attribute), message).section("7.1.2");
                self.diagnostics.push(
                    fault
                        .related(self.schema.span(node), "repeated here")
                        .help("move the attribute out of the repetition"),
                );
            }
            Kind::Element(element) if self.features(element.content) & UNREPEATED_WILDCARD != 0 => {
                let attribute = self.schema.span(self.culprit(element.content, UNREPEATED_WILDCARD));
                let fault = Diagnostic::new(
                    Code::UnrepeatedWildcard,
                    attribute,
                    "an attribute with a wildcard for its name must be repeated",
                );
                self.diagnostics.push(
                    fault.section("7.3").help("wrap it in oneOrMore or zeroOrMore (+ or * in the compact syntax)"),
                );
            }
            _ => {}
        }
    }

    /// `outer` is None for `start`.
    fn prohibit(&mut self, inner: NodeId, forbidden: Features, outer: Option<NodeId>, section: &'static str) {
        if self.features(inner) & forbidden == 0 {
            return;
        }
        let culprit = self.culprit(inner, forbidden);
        let what = match self.schema.kind(culprit) {
            Kind::Empty => "a pattern that can be empty".to_owned(),
            Kind::OneOrMore(_) => "a repetition".to_owned(),
            kind => format!("\"{}\"", kind.keyword()),
        };
        let error = |context| {
            Diagnostic::new(
                Code::ProhibitedNesting,
                self.schema.span(culprit),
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

    /// 7.2. It does not apply inside a list, so only what an element reaches otherwise is checked.
    fn check_content_types(&mut self, reachable: &[NodeId]) {
        let content = |&node: &NodeId| {
            if let Kind::Element(element) = self.schema.kind(node) { Some(element.content) } else { None }
        };
        let mut pending: Vec<_> = reachable.iter().filter_map(content).collect();
        let mut seen = vec![false; self.schema.node_count()];
        while let Some(node) = pending.pop() {
            let kind = self.schema.kind(node);
            if std::mem::replace(&mut seen[node.0 as usize], true) || matches!(kind, Kind::List(_) | Kind::Data(_)) {
                continue;
            }
            pending.extend(kind.parts());
            if self.content_type(node) == ContentType::Simple {
                self.check_sequence(node, kind);
            }
        }
    }

    fn check_sequence(&mut self, node: NodeId, kind: &Kind) {
        let Some(simple) = kind.parts().iter().position(|&part| self.content_type(part) == ContentType::Simple) else {
            return;
        };
        let others = kind.parts().iter().enumerate().filter(|&(index, _)| index != simple).map(|(_, &part)| part);
        let (message, other, label, help) =
            match (kind, others.clone().find(|&part| self.content_type(part) != ContentType::Empty)) {
                (Kind::OneOrMore(_), _) => (
                    "data, a value or a list cannot be repeated",
                    node,
                    "repeated here",
                    "for several values separated by spaces, put the repetition inside a list",
                ),
                (Kind::Group(_) | Kind::Interleave(_), Some(other)) => (
                    "data, a value or a list must be all of an element's or attribute's content",
                    self.culprit(other, ELEMENT | TEXT | DATA | LIST),
                    "this can occur with it",
                    "to mix characters and elements, use text; for several values, use a list",
                ),
                _ => return,
            };
        let data = self.schema.span(self.culprit(kind.parts()[simple], DATA | LIST));
        self.diagnostics.push(
            Diagnostic::new(Code::DataInSequence, data, message)
                .section("7.2")
                .related(self.schema.span(other), label)
                .help(help),
        );
    }
}
