//! A simplified schema: a graph whose only cycles pass through elements. Immutable once built.

use std::sync::OnceLock;

use super::index::ElementIndex;
use crate::datatype::{BuiltIn, Datatype, Library};
use crate::diagnostic::Span;
use crate::pattern::{NameClass, NameId, Names, NamespaceId, NodeId};

/// An element or an attribute.
pub struct Named {
    pub names: NameClass,
    pub content: NodeId,
    pub documentation: Option<Span>,
}

pub struct Data {
    pub datatype: Datatype,
    pub parameters: Vec<(String, String)>,
    pub except: Option<NodeId>,
}

pub struct Literal {
    pub library: Library,
    pub base: &'static BuiltIn,
    pub text: String,
    /// The namespace of the text's prefix, if it is a QName.
    pub namespace: Option<String>,
    /// See `BuiltIn::key`.
    pub key: Box<str>,
}

/// 4.20 and 4.21 hold: `notAllowed` and `empty` remain only where they matter.
pub enum Kind {
    Empty,
    NotAllowed,
    Text,
    /// These three have two parts or more.
    Choice(Vec<NodeId>),
    Group(Vec<NodeId>),
    Interleave(Vec<NodeId>),
    OneOrMore(NodeId),
    List(NodeId),
    Data(Box<Data>),
    Value(Box<Literal>),
    Attribute(Named),
    Element(Named),
}

impl Kind {
    /// The patterns directly inside, but not an element's content. They all have smaller ids.
    pub fn parts(&self) -> &[NodeId] {
        match self {
            Self::Choice(parts) | Self::Group(parts) | Self::Interleave(parts) => parts,
            Self::OneOrMore(part) | Self::List(part) | Self::Attribute(Named { content: part, .. }) => {
                std::slice::from_ref(part)
            }
            Self::Data(data) => data.except.as_slice(),
            Self::Empty | Self::NotAllowed | Self::Text | Self::Value(_) | Self::Element(_) => &[],
        }
    }

    pub fn keyword(&self) -> &'static str {
        match self {
            Self::Empty => "empty",
            Self::NotAllowed => "notAllowed",
            Self::Text => "text",
            Self::Choice(_) => "choice",
            Self::Group(_) => "group",
            Self::Interleave(_) => "interleave",
            Self::OneOrMore(_) => "oneOrMore",
            Self::List(_) => "list",
            Self::Data(_) => "data",
            Self::Value(_) => "value",
            Self::Attribute(_) => "attribute",
            Self::Element(_) => "element",
        }
    }

    #[inline]
    pub fn named(&self) -> Option<&Named> {
        match self {
            Self::Attribute(named) | Self::Element(named) => Some(named),
            _ => None,
        }
    }
}

pub(super) struct Node {
    pub kind: Kind,
    pub span: Span,
}

pub struct Schema {
    pub names: Names,
    pub start: NodeId,
    nodes: Vec<Node>,
    /// Whether each node is a part of more than one other.
    shared: Vec<bool>,
    elements: OnceLock<ElementIndex>,
}

impl Schema {
    pub(super) fn new(names: Names, nodes: Vec<Node>, start: NodeId) -> Self {
        let (mut used, mut shared) = (vec![false; nodes.len()], vec![false; nodes.len()]);
        for part in nodes.iter().flat_map(|node| node.kind.parts()) {
            shared[part.0 as usize] = std::mem::replace(&mut used[part.0 as usize], true);
        }
        Self { names, start, nodes, shared, elements: OnceLock::new() }
    }

    /// Built on first use, since an ordinary valid document never needs it.
    pub fn elements(&self) -> &ElementIndex {
        self.elements.get_or_init(|| ElementIndex::new(self))
    }

    pub fn is_shared(&self, node: NodeId) -> bool {
        self.shared[node.0 as usize]
    }

    #[inline]
    pub fn kind(&self, node: NodeId) -> &Kind {
        &self.nodes[node.0 as usize].kind
    }

    pub fn span(&self, node: NodeId) -> &Span {
        &self.nodes[node.0 as usize].span
    }

    pub fn node_count(&self) -> usize {
        self.nodes.len()
    }

    /// The nodes that `start` leads to, each once, in the order written.
    pub fn reachable(&self) -> Vec<NodeId> {
        let (mut seen, mut order, mut pending) = (vec![false; self.nodes.len()], Vec::new(), vec![self.start]);
        while let Some(node) = pending.pop() {
            if !std::mem::replace(&mut seen[node.0 as usize], true) {
                order.push(node);
                match self.kind(node) {
                    Kind::Element(element) => pending.push(element.content),
                    other => pending.extend(other.parts().iter().rev()),
                }
            }
        }
        order
    }

    /// A name, or the names that a stand-in stands for, to follow "element" or "attribute".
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
