//! Namespace nodes, which are computed from their ids and take no space in a tree.
//!
//! A tree numbers its distinct pairs of a prefix and a URI. The id of a namespace node encodes its element and the
//! number of its pair. These ids are above those of all other nodes, and share one `Record`.

use std::sync::Arc;

use foldhash::HashMap;

use super::arena::{NO_NODE, NodeId, NodeKind, Record, Tree};
use super::axis::Axis;
use super::name::QName;
use super::node::Node;
use crate::xml::XML_NAMESPACE;
use crate::xpath::error::{Error, ErrorKind, Result};

/// The lowest id of a namespace node. No tree has this many other nodes.
pub(super) const FIRST_NAMESPACE_ID: NodeId = 1 << 31;

/// The record of every namespace node. Its name, parent and value are looked up in the `NamespaceTable`.
pub(super) static NAMESPACE_RECORD: Record = Record {
    kind: NodeKind::Namespace,
    id_type: None,
    name: u32::MAX,
    parent: NO_NODE,
    end: 0,
    value: (0, 0),
    span: (0, 0),
};

/// The distinct pairs of a prefix and a namespace URI in one tree.
#[derive(Default)]
pub(super) struct NamespaceTable {
    /// Each prefix, as the name of a node, with its URI.
    pairs: Vec<(QName, Arc<str>)>,
    /// The index of each pair in `pairs`.
    numbers: HashMap<(Arc<str>, Arc<str>), u32>,
}

impl NamespaceTable {
    fn new(tree: &Tree) -> Self {
        let mut table = Self::default();
        table.add("xml".into(), XML_NAMESPACE.into());
        for binding in &tree.bindings {
            table.add(binding.prefix.clone(), binding.uri.clone());
        }
        for entry in &tree.names {
            if let Some(prefix) = entry.name.prefix() {
                table.add(prefix.into(), entry.name.expanded.uri.clone());
            }
        }
        table
    }

    fn add(&mut self, prefix: Arc<str>, uri: Arc<str>) {
        self.numbers.entry((prefix, uri)).or_insert_with_key(|(prefix, uri)| {
            self.pairs.push((QName::new("", prefix), uri.clone()));
            self.pairs.len() as u32 - 1
        });
    }
}

/// The parts of a namespace node.
pub(super) struct NamespaceNode<'a> {
    pub element: NodeId,
    /// The prefix, which is empty for the default namespace.
    pub name: &'a QName,
    pub uri: &'a Arc<str>,
}

impl Tree {
    fn namespace_table(&self) -> &NamespaceTable {
        self.namespace_table.get_or_init(|| Box::new(NamespaceTable::new(self)))
    }

    /// Decodes the id of a namespace node.
    #[cold]
    pub(super) fn namespace_node(&self, id: NodeId) -> NamespaceNode<'_> {
        let pairs = &self.namespace_table().pairs;
        let number = (id - FIRST_NAMESPACE_ID) as usize;
        let (name, uri) = &pairs[number % pairs.len()];
        NamespaceNode { element: (number / pairs.len()) as NodeId, name, uri }
    }
}

impl<'a> Node<'a> {
    #[inline]
    pub fn is_namespace(self) -> bool {
        self.id >= FIRST_NAMESPACE_ID
    }

    /// The namespace nodes of an element, in document order. Other kinds of node have none.
    fn namespace_nodes(self) -> Result<Vec<NodeId>> {
        if self.kind() != NodeKind::Element {
            return Ok(Vec::new());
        }
        let table = self.tree.namespace_table();
        if self.tree.len().saturating_mul(table.pairs.len()) >= (NO_NODE - FIRST_NAMESPACE_ID) as usize {
            let message = "the document has too many nodes and distinct namespace declarations for the namespace axis";
            return Err(Error::new(ErrorKind::Limit(message.to_owned())));
        }
        let first_id = FIRST_NAMESPACE_ID + self.id * table.pairs.len() as NodeId;
        let mut nodes = Vec::new();
        for (prefix, uri) in self.namespaces() {
            nodes.push(first_id + table.numbers[&(prefix.into(), uri)]);
        }
        nodes.sort();
        Ok(nodes)
    }
}

impl Axis {
    /// The nodes of an axis that `walk` does not support, nearest first: those of the namespace axis, or of any axis
    /// from a namespace node.
    #[cold]
    pub fn nodes_involving_namespaces(self, origin: Node<'_>) -> Result<Vec<NodeId>> {
        if !origin.is_namespace() {
            return origin.namespace_nodes();
        }
        let element = origin.owner();
        let nodes = match self {
            Self::Itself | Self::DescendantOrSelf => vec![origin],
            Self::Parent | Self::Ancestor | Self::AncestorOrSelf => self.walk(origin).collect(),
            Self::Following => Self::Descendant.walk(element).chain(self.walk(element)).collect(),
            Self::Preceding => self.walk(element).collect(),
            Self::Child | Self::Attribute | Self::Namespace | Self::Descendant => Vec::new(),
            Self::FollowingSibling | Self::PrecedingSibling => Vec::new(),
        };
        Ok(nodes.iter().map(|node| node.id).collect())
    }
}
