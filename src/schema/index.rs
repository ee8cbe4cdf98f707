//! Indexes of a schema by name: its element patterns, and how many elements allow each attribute.

use foldhash::HashMap;

use super::kind::Kind;
use crate::pattern::{NameId, NameSet, Names, SchemaNodeId};

/// An index from names to the element patterns of a schema, in whatever context they occur.
#[derive(Debug)]
pub struct ElementIndex {
    by_name: HashMap<NameId, Vec<SchemaNodeId>>,
    /// The element patterns whose name class has a wildcard.
    pub wildcard_patterns: Vec<SchemaNodeId>,
    /// Every name that a pattern in `wide` matches.
    pub wildcard_names: NameSet,
}

impl ElementIndex {
    /// Indexes the element patterns among `nodes`.
    pub(super) fn new<'k>(nodes: impl Iterator<Item = (SchemaNodeId, &'k Kind)>, names: &Names) -> Self {
        let mut index =
            Self { by_name: HashMap::default(), wildcard_patterns: Vec::new(), wildcard_names: NameSet::default() };
        for (node, kind) in nodes {
            let Kind::Element(element) = kind else { continue };
            if !element.names.is_finite() {
                index.wildcard_names = element.names.add_to(index.wildcard_names, names);
                index.wildcard_patterns.push(node);
            }
            for name in element.names.explicit_names() {
                index.by_name.entry(name).or_default().push(node);
            }
        }
        index
    }

    /// The element patterns that list `name` explicitly. Those that match it by a wildcard are in `wide`.
    pub fn named(&self, name: NameId) -> &[SchemaNodeId] {
        self.by_name.get(&name).map_or(&[], Vec::as_slice)
    }

    /// The names that element patterns list explicitly, in no particular order.
    pub fn names(&self) -> impl Iterator<Item = NameId> + Clone {
        self.by_name.keys().copied()
    }
}

/// For each attribute name, roughly how many element patterns allow it. `kinds` is indexed by `SchemaNodeId`.
pub(super) fn attribute_spread(kinds: &[&Kind]) -> HashMap<NameId, u32> {
    // For each node, the number of paths that lead to it from an element.
    let mut path_counts = vec![0_u32; kinds.len()];
    for kind in kinds {
        if let Kind::Element(element) = kind {
            path_counts[element.content.0 as usize] += 1;
        }
    }
    let mut element_counts = HashMap::<NameId, u32>::default();
    // Children have smaller ids than their parents, so a node's count is final when the loop reaches it.
    for (index, kind) in kinds.iter().enumerate().rev() {
        let paths = path_counts[index];
        match kind {
            Kind::Attribute(attribute) if paths > 0 => {
                for name in attribute.names.explicit_names() {
                    let count = element_counts.entry(name).or_default();
                    *count = count.saturating_add(paths);
                }
            }
            _ => {
                for child in kind.children() {
                    let count = &mut path_counts[child.0 as usize];
                    *count = count.saturating_add(paths);
                }
            }
        }
    }
    element_counts
}
