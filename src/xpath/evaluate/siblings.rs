//! The context position and size of a rule's node.

use foldhash::HashMap;

use crate::xpath::budget::MemoryCharge;
use crate::xpath::tree::{Node, NodeId, NodeKind};

/// The nodes among which a node is counted.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Group {
    Elements,
    Attributes,
    Children,
}

/// Cached lists of siblings, so that the children of a parent are walked only once.
#[derive(Default)]
pub(super) struct SiblingLists {
    /// By tree, parent and group.
    lists: HashMap<(u32, NodeId, Group), Vec<NodeId>>,
    memory: MemoryCharge,
}

impl SiblingLists {
    /// An element is counted among its parent's elements, an attribute among its attributes, and any
    /// other node among all its children.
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
