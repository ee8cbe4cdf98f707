//! An index from attribute values to elements, which is stored in the tree.
//!
//! It serves many short-lived evaluators that search one tree, as XInclude's pointers do. None of them searches often
//! enough to build an index of its own. Without it, 1,000 pointers into one file take over 8 times as long.

use std::hash::BuildHasher;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering};

use foldhash::HashMap;

use super::{Node, NodeId, NodeKind};

/// The number of searches that scan the tree before the index is built.
const SEARCHES_BEFORE_INDEX: usize = if cfg!(test) { 1 } else { 64 };

/// A lazily built map from the hash of an attribute value to the elements that have such an attribute.
#[derive(Default)]
pub struct AttributeValueIndex {
    searches: AtomicUsize,
    by_hash: OnceLock<HashMap<u64, Vec<NodeId>>>,
}

impl AttributeValueIndex {
    /// Returns the elements that may have an attribute with this value, in document order.
    ///
    /// Returns `None` until the tree has been searched often enough to justify the index.
    pub fn owners(&self, value: &str, root: Node<'_>) -> Option<&[NodeId]> {
        let earlier_searches = self.searches.fetch_add(1, Ordering::Relaxed);
        if earlier_searches < SEARCHES_BEFORE_INDEX {
            return None;
        }
        let index = self.by_hash.get_or_init(|| build(root));
        Some(index.get(&index.hasher().hash_one(value)).map_or(&[], Vec::as_slice))
    }
}

/// Maps the hash of each attribute value to the elements that have such an attribute, in document order.
fn build(root: Node<'_>) -> HashMap<u64, Vec<NodeId>> {
    let mut index = HashMap::<u64, Vec<NodeId>>::default();
    for id in 0..root.tree.len() as NodeId {
        let node = root.at(id);
        if node.kind() != NodeKind::Attribute {
            continue;
        }
        let hash = index.hasher().hash_one(node.string_value());
        let owners = index.entry(hash).or_default();
        if let Some(owner) = node.parent()
            && owners.last() != Some(&owner.id)
        {
            owners.push(owner.id);
        }
    }
    root.tree.log_index("attribute values");
    index
}
