//! A schema's element patterns by name, wherever they stand, and how widely each attribute is used.

use foldhash::HashMap;

use super::kind::Kind;
use crate::pattern::{NameId, NameSet, Names, SchemaNodeId};

pub struct ElementIndex {
    by_name: HashMap<NameId, Vec<SchemaNodeId>>,
    /// The patterns with a wildcard.
    pub wide: Vec<SchemaNodeId>,
    /// Every name that one of those allows.
    pub wildcards: NameSet,
}

impl ElementIndex {
    pub(super) fn new<'k>(nodes: impl Iterator<Item = (SchemaNodeId, &'k Kind)>, names: &Names) -> Self {
        let mut index = Self { by_name: HashMap::default(), wide: Vec::new(), wildcards: NameSet::default() };
        for (node, kind) in nodes {
            let Kind::Element(element) = kind else { continue };
            if !element.names.is_finite() {
                index.wildcards = element.names.add_to(index.wildcards, names);
                index.wide.push(node);
            }
            element.names.spelled_out().for_each(|name| index.by_name.entry(name).or_default().push(node));
        }
        index
    }

    pub fn named(&self, name: NameId) -> &[SchemaNodeId] {
        self.by_name.get(&name).map_or(&[], Vec::as_slice)
    }

    /// In no particular order.
    pub fn names(&self) -> impl Iterator<Item = NameId> + Clone {
        self.by_name.keys().copied()
    }
}

/// For each attribute name, roughly how many elements have it. `kinds` are by node.
pub(super) fn attribute_spread(kinds: &[&Kind]) -> HashMap<NameId, u32> {
    let (mut ways, mut spread) = (vec![0_u32; kinds.len()], HashMap::<NameId, u32>::default());
    for kind in kinds {
        if let Kind::Element(element) = kind {
            ways[element.content.0 as usize] += 1;
        }
    }
    for (index, kind) in kinds.iter().enumerate().rev() {
        let own = ways[index];
        match kind {
            Kind::Attribute(attribute) if own > 0 => {
                attribute.names.spelled_out().for_each(|name| {
                    _ = spread.entry(name).and_modify(|count| *count = count.saturating_add(own)).or_insert(own)
                });
            }
            _ => kind.parts().iter().for_each(|part| ways[part.0 as usize] = ways[part.0 as usize].saturating_add(own)),
        }
    }
    spread
}
