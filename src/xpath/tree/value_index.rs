//! A tree's elements by the values of their attributes, for when many short-lived evaluators search
//! one tree, as XInclude's pointers do. An evaluator's own indexes would never pay.

use std::hash::BuildHasher;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering};

use foldhash::HashMap;

use super::{Node, NodeId, NodeKind};

const SEARCHES_BEFORE_INDEX: usize = if cfg!(test) { 1 } else { 64 };

#[derive(Default)]
pub struct AttributeValueIndex {
    searches: AtomicUsize,
    by_hash: OnceLock<HashMap<u64, Vec<NodeId>>>,
}

impl AttributeValueIndex {
    /// The elements that may have an attribute of this value, in order. None while searching is cheaper.
    pub fn owners(&self, value: &str, root: Node<'_>) -> Option<&[NodeId]> {
        if self.searches.fetch_add(1, Ordering::Relaxed) < SEARCHES_BEFORE_INDEX {
            return None;
        }
        let index = self.by_hash.get_or_init(|| {
            let mut index = HashMap::<_, Vec<_>>::default();
            for attribute in
                (0..root.tree.len() as NodeId).map(|id| root.at(id)).filter(|node| node.kind() == NodeKind::Attribute)
            {
                let owners = index.entry(index.hasher().hash_one(attribute.string_value())).or_default();
                owners.extend(attribute.parent().map(|owner| owner.id).filter(|owner| owners.last() != Some(owner)));
            }
            index
        });
        Some(index.get(&index.hasher().hash_one(value)).map_or(&[], Vec::as_slice))
    }
}
