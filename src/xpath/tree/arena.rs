//! A tree as one array in document order, so that order is a comparison and a subtree is a range.

use std::sync::{Arc, OnceLock};

use foldhash::HashMap;
use hashbrown::HashTable;
use url::Url;

use super::name::{ExpandedName, QName};
use super::value_index::AttributeValueIndex;
use crate::diagnostic::{Source, Window};
use crate::xml::{DtdIdType, chars};

/// An index into a tree's nodes. An element's attributes come right after it.
pub type NodeId = u32;
pub(super) const NO_NODE: NodeId = NodeId::MAX;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum NodeKind {
    Document,
    Element,
    Attribute,
    Text,
    Comment,
    Instruction,
}

pub(super) struct Record {
    pub kind: NodeKind,
    pub id_type: Option<DtdIdType>,
    /// An index into `Tree::spellings`. The first is the empty name.
    pub name: u32,
    pub parent: NodeId,
    /// Just past the node's last descendant.
    pub end: NodeId,
    /// A range of `Tree::text` or `Tree::values`, by kind.
    pub value: (u32, u32),
    /// A range of the node's window.
    pub span: (u32, u32),
}

pub(super) struct NameEntry {
    pub name: QName,
    /// The first spelling of the same expanded name, which stands for them all.
    pub canonical: u32,
}

pub(super) struct Binding {
    pub prefix: Arc<str>,
    pub uri: Arc<str>,
    /// The declaration that was in force before this one, unless this one hides all.
    pub outer: Option<u32>,
}

/// A value that seldom changes from one node to the next, with the node at which each run starts.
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

#[derive(Default)]
pub struct Tree {
    pub attribute_value_index: AttributeValueIndex,
    /// None for a tree that an expression built.
    pub source: Option<Arc<Source>>,
    /// The base URI of a tree that an expression built.
    pub(super) base: Option<Arc<Url>>,
    pub(super) records: Vec<Record>,
    /// Every text node in order, so that an element's string value is one slice.
    pub(super) text: String,
    /// The values of attributes, comments and instructions.
    pub(super) values: String,
    pub(super) names: Vec<NameEntry>,
    pub(super) canonical_names: HashTable<u32>,
    pub(super) windows: RunLengthMap<Arc<Window>>,
    pub(super) bindings: Vec<Binding>,
    /// The innermost namespace declaration.
    pub(super) scopes: RunLengthMap<Option<u32>>,
    /// For each name, its elements and its attributes.
    name_index: OnceLock<Vec<[Vec<NodeId>; 2]>>,
    id_index: OnceLock<[HashMap<Box<str>, Vec<NodeId>>; 2]>,
}

impl Tree {
    pub fn len(&self) -> usize {
        self.records.len()
    }

    /// Whether the root is the second record, a node without a parent. The first is then unused.
    #[inline]
    pub(super) fn lacks_document(&self) -> bool {
        self.records.get(1).is_some_and(|first| first.parent == NO_NODE)
    }

    pub fn text_bytes(&self) -> usize {
        self.text.len() + self.values.len()
    }

    pub fn bytes(&self) -> usize {
        size_of::<Self>()
            + self.text_bytes()
            + self.len() * size_of::<Record>()
            + self.names.len() * 128
            + self.bindings.len() * size_of::<Binding>()
    }

    #[inline]
    pub(super) fn record(&self, node: NodeId) -> &Record {
        &self.records[node as usize]
    }

    #[inline]
    pub(super) fn value(&self, node: NodeId) -> &str {
        let Record { kind, value: (start, end), .. } = *self.record(node);
        let text = if matches!(kind, NodeKind::Document | NodeKind::Element | NodeKind::Text) {
            &self.text
        } else {
            &self.values
        };
        &text[start as usize..end as usize]
    }

    /// None if no node has this name.
    #[inline]
    pub(super) fn canonical_name(&self, name: &ExpandedName) -> Option<u32> {
        self.canonical_names.find(name.hash, |&first| self.names[first as usize].name.expanded == *name).copied()
    }

    /// The elements of one name, or its attributes, in order.
    pub fn named(&self, name: &ExpandedName, kind: NodeKind) -> &[NodeId] {
        self.canonical_name(name).map_or(&[], |first| self.spelled(first, kind))
    }

    fn spelled(&self, first: u32, kind: NodeKind) -> &[NodeId] {
        let lists = self.name_index.get_or_init(|| {
            let mut lists = vec![[Vec::new(), Vec::new()]; self.names.len()];
            for (node, record) in (0..)
                .zip(&self.records)
                .filter(|(_, record)| matches!(record.kind, NodeKind::Element | NodeKind::Attribute))
            {
                let first = self.names[record.name as usize].canonical;
                lists[first as usize][usize::from(record.kind == NodeKind::Attribute)].push(node);
            }
            lists
        });
        &lists[first as usize][usize::from(kind == NodeKind::Attribute)]
    }

    /// The attributes of this type that hold `id`, in order.
    pub fn attributes_with(&self, id: &str, id_type: DtdIdType) -> &[NodeId] {
        let tables = self.id_index.get_or_init(|| {
            let mut tables: [HashMap<Box<str>, Vec<NodeId>>; 2] = Default::default();
            for (node, record) in (0..).zip(&self.records) {
                let Some(id_type) = record.id_type else { continue };
                chars::tokens(self.value(node))
                    .for_each(|id| tables[id_type as usize].entry(id.into()).or_default().push(node));
            }
            tables
        });
        tables[id_type as usize].get(id).map_or(&[], Vec::as_slice)
    }
}
