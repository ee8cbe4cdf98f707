//! The compiled `Schema`, and the queries that validation and error messages make of it.
//!
//! A *stand-in* is one id for the names that the schema does not mention (see `pattern/names.rs`). Section numbers
//! refer to the RELAX NG specification.

use std::sync::OnceLock;

use super::index::{self, ElementIndex};
use super::kind::Kind;
use crate::diagnostic::{Span, SpanRef};
use crate::pattern::{NameId, Names, NamespaceId, SchemaNodeId};

/// A pattern of the simplified schema, with its span in a schema file.
pub(super) struct Node {
    pub kind: Kind,
    pub span: NodeSpan,
}

/// Where a pattern is written.
pub(super) enum NodeSpan {
    /// In a RELAX NG schema, whose text is never freed.
    Static(SpanRef<'static>),
    /// In a DTD, which may belong to a single document and is then freed after it.
    Owned(Span),
}

/// The language that a schema was written in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Language {
    RelaxNg,
    /// Names are compared as they are written, and namespace declarations count as attributes.
    Dtd,
}

/// The reason why no document can match an element pattern.
#[derive(Clone, Copy, Debug)]
pub enum Unusable {
    /// No chain of references leads from `start` to its definition.
    Unreferenced,
    /// `notAllowed` is its content, or removes a pattern around it (4.20).
    NotAllowed,
}

/// A simplified RELAX NG schema: a graph of patterns whose only cycles pass through elements.
/// A reference is replaced by the node of its definition, so a node can have several parents. The schema is immutable
/// once built, and is shared between threads.
pub struct Schema {
    pub language: Language,
    /// The namespaces and the element and attribute names that the schema mentions.
    pub names: Names,
    /// The pattern that a document's root element must match.
    pub start: SchemaNodeId,
    /// Indexed by `SchemaNodeId`.
    nodes: Vec<Node>,
    /// For each node, how often it occurs in the `Kind::parts` of other nodes, up to 255.
    uses: Vec<u8>,
    /// The nodes from this one on come from definitions that `start` does not lead to.
    first_unreferenced: SchemaNodeId,
    /// The index of the element patterns that a document can match.
    elements: OnceLock<ElementIndex>,
    /// The index of all element patterns, including those that no document can match.
    all_elements: OnceLock<ElementIndex>,
    attribute_spread: OnceLock<foldhash::HashMap<NameId, u32>>,
}

impl Schema {
    pub(super) fn new(
        names: Names,
        nodes: Vec<Node>,
        uses: Vec<u8>,
        start: SchemaNodeId,
        first_unreferenced: SchemaNodeId,
    ) -> Self {
        Self {
            language: Language::RelaxNg,
            names,
            start,
            nodes,
            uses,
            first_unreferenced,
            elements: OnceLock::new(),
            all_elements: OnceLock::new(),
            attribute_spread: OnceLock::new(),
        }
    }

    /// The index of the element patterns that `start` leads to, without those whose content is `notAllowed`.
    /// It is built on first use, since a small valid document never needs it. If it is always built, one small DocBook
    /// file takes up to 1.03 times as long.
    pub fn elements(&self) -> &ElementIndex {
        let can_match = |(_, kind): &(SchemaNodeId, &Kind)| {
            kind.named().is_some_and(|named| !matches!(self.kind(named.content), Kind::NotAllowed))
        };
        let nodes = || self.reachable().into_iter().map(|node| (node, self.kind(node))).filter(can_match);
        self.elements.get_or_init(|| ElementIndex::new(nodes(), &self.names))
    }

    /// If the schema has element patterns for `name` but no document can match any of them: the first, and the reason.
    pub fn unusable_element(&self, name: NameId) -> Option<(SchemaNodeId, Unusable)> {
        if !self.elements().named(name).is_empty() {
            return None;
        }
        let nodes = (0..).map(SchemaNodeId).zip(self.nodes.iter().map(|node| &node.kind));
        let all_elements = self.all_elements.get_or_init(|| ElementIndex::new(nodes, &self.names));
        let &node = all_elements.named(name).first()?;
        let reason = if node >= self.first_unreferenced { Unusable::Unreferenced } else { Unusable::NotAllowed };
        Some((node, reason))
    }

    /// For each attribute name, roughly how many element patterns allow it.
    pub fn attribute_spread(&self) -> &foldhash::HashMap<NameId, u32> {
        self.attribute_spread
            .get_or_init(|| index::attribute_spread(&self.nodes.iter().map(|node| &node.kind).collect::<Vec<_>>()))
    }

    /// Whether `node` is a child of other nodes more than once. Being an element's content does not count.
    pub fn is_shared(&self, node: SchemaNodeId) -> bool {
        self.uses[node.0 as usize] > 1
    }

    #[inline]
    pub fn kind(&self, node: SchemaNodeId) -> &Kind {
        &self.nodes[node.0 as usize].kind
    }

    pub fn span(&self, node: SchemaNodeId) -> SpanRef<'_> {
        match &self.nodes[node.0 as usize].span {
            NodeSpan::Static(span) => *span,
            NodeSpan::Owned(span) => span.as_ref(),
        }
    }

    pub fn node_count(&self) -> usize {
        self.nodes.len()
    }

    /// Visits the nodes that `start` leads to, each once, in the order written.
    #[inline]
    pub fn walk<'s>(&'s self, mut visit: impl FnMut(SchemaNodeId, &'s Kind)) {
        let mut is_visited = vec![false; self.nodes.len()];
        let mut pending = vec![self.start];
        while let Some(node) = pending.pop() {
            if is_visited[node.0 as usize] {
                continue;
            }
            is_visited[node.0 as usize] = true;
            let kind = self.kind(node);
            visit(node, kind);
            match kind {
                Kind::Element(element) => pending.push(element.content),
                other => pending.extend(other.children().iter().rev()),
            }
        }
    }

    /// The nodes that `start` leads to, in the order of `walk`.
    pub fn reachable(&self) -> Vec<SchemaNodeId> {
        let mut order = Vec::new();
        self.walk(|node, _| order.push(node));
        order
    }

    /// Describes a name, or the names that a stand-in represents, in words that can follow "element" or "attribute".
    pub(super) fn describe_name(&self, name: NameId) -> String {
        let namespace = self.names.namespace(name);
        match (self.names.local(name), namespace) {
            ("", NamespaceId::OTHER) => "of any other name".to_owned(),
            ("", NamespaceId::NONE) => "of any other name in no namespace".to_owned(),
            ("", _) => format!("of any other name in the namespace \"{}\"", self.names.uri(namespace)),
            (local, NamespaceId::NONE) => format!("\"{local}\""),
            (local, _) => format!("\"{local}\" in the namespace \"{}\"", self.names.uri(namespace)),
        }
    }
}
