//! The storage of a tree: one array of nodes in document order.
//!
//! Comparing the order of two nodes is then a comparison of integers, and a subtree is a range.

use std::fmt::Display;
use std::sync::{Arc, OnceLock};

use foldhash::HashMap;
use hashbrown::HashTable;
use url::Url;

use super::name::{ExpandedName, QName};
use super::namespaces::{NAMESPACE_RECORD, NamespaceTable};
use super::value_index::AttributeValueIndex;
use crate::diagnostic::{Source, Window};
use crate::xml::{Dtd, DtdIdType, chars};

/// The index of a node in its tree. An element's attributes come directly after the element.
pub type NodeId = u32;
/// The parent of a root.
pub(super) const NO_NODE: NodeId = NodeId::MAX;

/// The kinds of node in XDM.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum NodeKind {
    Document,
    Element,
    Attribute,
    Text,
    Comment,
    ProcessingInstruction,
    /// These are not stored: see `namespaces.rs`.
    Namespace,
}

/// The stored data of one node.
pub(super) struct Record {
    pub kind: NodeKind,
    /// Set for an attribute that is an ID or refers to one.
    pub id_type: Option<DtdIdType>,
    /// An index into `Tree::names`. A node without a name has 0, the empty name.
    pub name: u32,
    pub parent: NodeId,
    /// The id after the node's last descendant.
    pub end: NodeId,
    /// The string value, as a byte range of `Tree::text` or `Tree::values`, depending on the kind.
    pub value: (u32, u32),
    /// Where the node is written, as a byte range of its entry in `Tree::windows`.
    pub span: (u32, u32),
}

/// A distinct name in a tree. Names that differ only in their prefix have separate entries.
pub(super) struct NameEntry {
    pub name: QName,
    /// The index of the first entry with the same expanded name, which represents all such entries.
    pub canonical: u32,
}

/// A namespace declaration, in a linked list of the declarations in scope.
pub(super) struct Binding {
    pub prefix: Arc<str>,
    pub uri: Arc<str>,
    /// The previous declaration in scope, as an index into `Tree::bindings`. `None` ends the list.
    pub outer: Option<u32>,
}

/// A map from nodes to a value that rarely changes. It stores each value with the first node that has it.
pub(super) struct RunLengthMap<T>(pub Vec<(NodeId, T)>);

impl<T> Default for RunLengthMap<T> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<T> RunLengthMap<T> {
    pub fn at(&self, node: NodeId) -> Option<&T> {
        self.0[..self.0.partition_point(|&(start, _)| start <= node)].last().map(|(_, value)| value)
    }

    pub fn last(&self) -> Option<&T> {
        self.0.last().map(|(_, value)| value)
    }
}

/// An immutable tree of nodes: a parsed document, or the result of a node constructor.
#[derive(Default)]
pub struct Tree {
    pub attribute_value_index: AttributeValueIndex,
    /// The file that was parsed. `None` for a constructed tree.
    pub source: Option<Arc<Source>>,
    /// The document's DTD, which declares its unparsed entities. `None` for a constructed tree.
    pub dtd: Option<Arc<Dtd>>,
    /// The base URI of a constructed tree.
    pub(super) base: Option<Arc<Url>>,
    /// Indexed by `NodeId`.
    pub(super) records: Vec<Record>,
    /// The content of all text nodes in document order, so that an element's string value is one slice.
    pub(super) text: String,
    /// The values of attributes, comments and processing instructions.
    pub(super) values: String,
    pub(super) names: Vec<NameEntry>,
    /// For each expanded name, the index of its first entry in `names`.
    pub(super) canonical_names: HashTable<u32>,
    /// The piece of source text that contains each node.
    pub(super) windows: RunLengthMap<Arc<Window>>,
    pub(super) bindings: Vec<Binding>,
    /// The innermost namespace declaration at each element, as an index into `bindings`.
    pub(super) scopes: RunLengthMap<Option<u32>>,
    /// The nodes that have each name, indexed like `names`. Built on first use.
    name_index: OnceLock<Vec<NodesWithName>>,
    /// Built on first use.
    id_index: OnceLock<IdIndex>,
    /// Built on the first use of the namespace axis.
    pub(super) namespace_table: OnceLock<Box<NamespaceTable>>,
}

/// The nodes that have one expanded name, in document order.
#[derive(Clone, Default)]
struct NodesWithName {
    elements: Vec<NodeId>,
    attributes: Vec<NodeId>,
}

/// A map from tokens to the attributes that contain them, for each `DtdIdType`.
type IdIndex = [HashMap<Box<str>, Vec<NodeId>>; 2];

impl Tree {
    /// Turns a parsed tree into one that belongs to no file, as if a node constructor had built it.
    pub fn into_constructed(self, base: Url) -> Self {
        Self { source: None, dtd: None, base: Some(Arc::new(base)), windows: RunLengthMap::default(), ..self }
    }

    /// The number of nodes.
    pub fn len(&self) -> usize {
        self.records.len()
    }

    /// Whether the root is not a document node. The root is then the second record, and the first is unused.
    #[inline]
    pub(super) fn lacks_document(&self) -> bool {
        self.records.get(1).is_some_and(|first| first.parent == NO_NODE)
    }

    /// The total length of all text nodes and other values.
    pub fn text_bytes(&self) -> usize {
        self.text.len() + self.values.len()
    }

    /// An estimate of the memory that the tree takes.
    pub fn bytes(&self) -> usize {
        size_of::<Self>()
            + self.text_bytes()
            + self.len() * size_of::<Record>()
            + self.names.len() * 128
            + self.bindings.len() * size_of::<Binding>()
    }

    #[inline]
    pub(super) fn record(&self, node: NodeId) -> &Record {
        self.records.get(node as usize).unwrap_or(&NAMESPACE_RECORD)
    }

    /// The string value of a node.
    #[inline]
    pub(super) fn value(&self, node: NodeId) -> &str {
        let Some(&Record { kind, value: (start, end), .. }) = self.records.get(node as usize) else {
            return self.namespace_node(node).uri;
        };
        let text = if matches!(kind, NodeKind::Document | NodeKind::Element | NodeKind::Text) {
            &self.text
        } else {
            &self.values
        };
        &text[start as usize..end as usize]
    }

    /// Returns the index of the first entry in `names` with this expanded name, or `None` if no node has the name.
    #[inline]
    pub(super) fn canonical_name(&self, name: &ExpandedName) -> Option<u32> {
        self.canonical_names.find(name.hash, |&first| self.names[first as usize].name.expanded == *name).copied()
    }

    /// Returns the attributes with this name if `kind` is `Attribute`, or else the elements, in document order.
    pub fn named(&self, name: &ExpandedName, kind: NodeKind) -> &[NodeId] {
        let Some(canonical) = self.canonical_name(name) else { return &[] };
        let nodes = &self.name_index.get_or_init(|| self.build_name_index())[canonical as usize];
        if kind == NodeKind::Attribute { &nodes.attributes } else { &nodes.elements }
    }

    /// Lists the elements and the attributes of each name, in document order.
    fn build_name_index(&self) -> Vec<NodesWithName> {
        let mut index = vec![NodesWithName::default(); self.names.len()];
        for (node, record) in (0..).zip(&self.records) {
            let canonical = || self.names[record.name as usize].canonical as usize;
            match record.kind {
                NodeKind::Element => index[canonical()].elements.push(node),
                NodeKind::Attribute => index[canonical()].attributes.push(node),
                _ => {}
            }
        }
        self.log_index("names");
        index
    }

    /// Returns the attributes of this type that contain the token `id`, in document order.
    pub fn attributes_with(&self, id: &str, id_type: DtdIdType) -> &[NodeId] {
        let index = self.id_index.get_or_init(|| self.build_id_index());
        index[id_type as usize].get(id).map_or(&[], Vec::as_slice)
    }

    fn build_id_index(&self) -> IdIndex {
        let mut index = IdIndex::default();
        for (node, record) in (0..).zip(&self.records) {
            let Some(id_type) = record.id_type else { continue };
            for id in chars::tokens(self.value(node)) {
                index[id_type as usize].entry(id.into()).or_default().push(node);
            }
        }
        self.log_index("IDs");
        index
    }

    /// Logs that an index of `subject` was built. Constructed trees are skipped: a rule may make one for each node.
    pub fn log_index(&self, subject: impl Display) {
        if let Some(source) = &self.source {
            log::debug!("{}: built an XPath index of {subject} over {} nodes", source.name, self.len());
        }
    }
}
