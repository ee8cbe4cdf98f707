//! Computes the context position and context size for the node that a rule checks.

use foldhash::HashMap;

use crate::xpath::budget::MemoryCharge;
use crate::xpath::tree::{Node, NodeId, NodeKind};

/// The kinds of sibling among which a node's position is counted.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Group {
    Elements,
    Attributes,
    Children,
}

/// Cached lists of siblings, so that the children of a parent are walked only once.
#[derive(Default)]
pub(super) struct SiblingLists {
    /// Keyed by tree number, parent and group.
    lists: HashMap<(u32, NodeId, Group), Vec<NodeId>>,
    memory: MemoryCharge,
}

impl SiblingLists {
    /// Returns the context position and size of `node`.
    ///
    /// An element is counted among its parent's child elements, an attribute among its parent's attributes, and any
    /// other node among all of its parent's children.
    pub fn position_and_size(&mut self, node: Node<'_>) -> (usize, usize) {
        let Some(parent) = node.parent() else { return (1, 1) };
        let group = match node.kind() {
            NodeKind::Element => Group::Elements,
            NodeKind::Attribute => Group::Attributes,
            _ => Group::Children,
        };
        let list = self.lists.entry((node.tree_number, parent.id, group)).or_insert_with(|| {
            let id = |sibling: Node<'_>| sibling.id;
            let list: Vec<_> = match group {
                Group::Elements => {
                    parent.children().filter(|child| child.kind() == NodeKind::Element).map(id).collect()
                }
                Group::Attributes => parent.attributes().map(id).collect(),
                Group::Children => parent.children().map(id).collect(),
            };
            self.memory.grow(64 + size_of_val(list.as_slice()));
            list
        });
        (list.partition_point(|&sibling| sibling <= node.id), list.len())
    }
}
