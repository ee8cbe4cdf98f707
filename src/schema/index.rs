//! A schema's element patterns by name, wherever they stand.

use foldhash::HashMap;

use super::model::{Kind, Schema};
use crate::pattern::{NameId, NameSet, NodeId};

pub struct ElementIndex {
    by_name: HashMap<NameId, Vec<NodeId>>,
    /// Every name that some pattern with a wildcard allows.
    pub wildcards: NameSet,
}

impl ElementIndex {
    /// An element whose content is `notAllowed` can never match, and is left out.
    pub(super) fn new(schema: &Schema) -> Self {
        let mut index = Self { by_name: HashMap::default(), wildcards: NameSet::default() };
        for node in schema.reachable() {
            let Kind::Element(element) = schema.kind(node) else { continue };
            if matches!(schema.kind(element.content), Kind::NotAllowed) {
                continue;
            }
            if !element.names.is_finite() {
                index.wildcards = element.names.add_to(index.wildcards, &schema.names);
            }
            element.names.spelled_out().for_each(|name| index.by_name.entry(name).or_default().push(node));
        }
        index
    }

    pub fn named(&self, name: NameId) -> &[NodeId] {
        self.by_name.get(&name).map_or(&[], Vec::as_slice)
    }

    /// In no particular order.
    pub fn names(&self) -> impl Iterator<Item = NameId> + Clone {
        self.by_name.keys().copied()
    }
}
