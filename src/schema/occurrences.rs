//! Sets of the leaf patterns that occur in a pattern, for finding two leaves that can match the same name.
//!
//! A set holds either attribute patterns, or element and `text` patterns.

use foldhash::{HashMap, HashSet};

use super::model::Schema;
use crate::pattern::{NameClass, NameId, NamespaceId, Region, SchemaNodeId};

/// Two leaf patterns that can match the same name, or that are both `text`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Overlap {
    /// The pattern that is already in the set.
    pub existing: SchemaNodeId,
    /// The pattern that is compared with the set.
    pub added: SchemaNodeId,
    /// A name that both patterns match. `None` if both are `text`.
    pub name: Option<NameId>,
}

/// A set of leaf patterns (`attribute`, `element` or `text`), indexed by the names that they match.
#[derive(Clone, Debug, Default)]
pub struct Occurrences {
    /// For each name in a finite name class, the last pattern that was added with it.
    by_name: HashMap<NameId, SchemaNodeId>,
    /// The patterns whose name class has a wildcard.
    wildcards: HashSet<SchemaNodeId>,
    /// The `wildcards` that match names in each namespace. Those with an `anyName` are under `NamespaceId::OTHER`.
    wildcards_in: HashMap<NamespaceId, Vec<SchemaNodeId>>,
    /// The keys of `by_name`, grouped by namespace. Built when an `nsName` is first compared with the set.
    names_in: Option<HashMap<NamespaceId, Vec<NameId>>>,
    text: Option<SchemaNodeId>,
}

/// The name class of `leaf`, or `None` if it is `text`.
fn names_of(schema: &Schema, leaf: SchemaNodeId) -> Option<&NameClass> {
    schema.kind(leaf).named().map(|named| &named.names)
}

/// The namespaces in which `class` has names. `NamespaceId::OTHER` stands for all namespaces.
fn namespaces(class: &NameClass, schema: &Schema) -> Vec<NamespaceId> {
    let namespace = |region| match region {
        Region::Name(name) => schema.names.namespace(name),
        Region::Namespace { namespace, .. } => namespace,
        Region::Anywhere { .. } => NamespaceId::OTHER,
    };
    let mut namespaces: Vec<_> = class.regions().into_iter().map(namespace).collect();
    namespaces.dedup();
    namespaces
}

impl Occurrences {
    /// The number of names and wildcards.
    pub fn size(&self) -> usize {
        self.by_name.len() + self.wildcards.len()
    }

    pub fn reserve(&mut self, more_names: usize) {
        self.by_name.reserve(more_names);
    }

    /// Adds `leaf` under each of its names, or for a wildcard under each namespace that it can match.
    pub fn insert(&mut self, leaf: SchemaNodeId, schema: &Schema) {
        match names_of(schema, leaf) {
            None => self.text = Some(leaf),
            Some(class) if class.is_finite() => {
                for name in class.explicit_names() {
                    self.insert_name(name, leaf, schema);
                }
            }
            Some(class) => {
                let is_new = self.wildcards.insert(leaf);
                if is_new {
                    for namespace in namespaces(class, schema) {
                        self.wildcards_in.entry(namespace).or_default().push(leaf);
                    }
                }
            }
        }
    }

    fn insert_name(&mut self, name: NameId, leaf: SchemaNodeId, schema: &Schema) {
        let is_new = self.by_name.insert(name, leaf).is_none();
        if is_new && let Some(names_in) = &mut self.names_in {
            names_in.entry(schema.names.namespace(name)).or_default().push(name);
        }
    }

    /// Adds all patterns of `other`.
    pub fn merge(&mut self, other: &Self, schema: &Schema) {
        self.reserve(other.by_name.len());
        for (&name, &leaf) in &other.by_name {
            self.insert_name(name, leaf, schema);
        }
        for leaf in other.wildcards_and_text() {
            self.insert(leaf, schema);
        }
    }

    /// The wildcards and the `text` pattern, sorted so that the order is the same in every run.
    fn wildcards_and_text(&self) -> Vec<SchemaNodeId> {
        let mut leaves: Vec<_> = self.wildcards.iter().chain(&self.text).copied().collect();
        leaves.sort_unstable();
        leaves
    }

    /// An overlap between this set and `other`. The least is chosen, since a hash table's order differs from run to
    /// run.
    pub fn overlap_with_set(&mut self, other: &Self, schema: &Schema) -> Option<Overlap> {
        let by_name =
            other.by_name.iter().filter_map(|(&name, &leaf)| self.overlap_with_name(name, leaf, schema)).min();
        other
            .wildcards_and_text()
            .into_iter()
            .filter_map(|leaf| self.overlap_with_leaf(leaf, schema))
            .chain(by_name)
            .min()
    }

    /// An overlap between a pattern in this set and `leaf`.
    pub fn overlap_with_leaf(&mut self, leaf: SchemaNodeId, schema: &Schema) -> Option<Overlap> {
        let Some(class) = names_of(schema, leaf) else {
            return self.text.map(|existing| Overlap { existing, added: leaf, name: None });
        };
        if class.is_finite() {
            return class.explicit_names().find_map(|name| self.overlap_with_name(name, leaf, schema));
        }
        let namespaces = namespaces(class, schema);
        let (names, wildcards) = if namespaces.contains(&NamespaceId::OTHER) {
            (self.by_name.keys().copied().collect(), self.wildcards_and_text())
        } else {
            (self.names_within(&namespaces, schema), self.wildcards_within(&namespaces).collect())
        };
        let covered = names.into_iter().filter(|&name| class.contains(name, &schema.names));
        let by_name =
            covered.map(|name| Overlap { existing: self.by_name[&name], added: leaf, name: Some(name) }).min();
        if by_name.is_some() {
            return by_name;
        }
        wildcards.into_iter().find_map(|existing| {
            let name = names_of(schema, existing)?.overlap(class, &schema.names)?;
            Some(Overlap { existing, added: leaf, name: Some(name) })
        })
    }

    /// The keys of `by_name` that are in one of `namespaces`.
    fn names_within(&mut self, namespaces: &[NamespaceId], schema: &Schema) -> Vec<NameId> {
        let names_in = self.names_in.get_or_insert_with(|| {
            let mut names_in = HashMap::<_, Vec<_>>::default();
            for &name in self.by_name.keys() {
                names_in.entry(schema.names.namespace(name)).or_default().push(name);
            }
            names_in
        });
        namespaces.iter().filter_map(|namespace| names_in.get(namespace)).flatten().copied().collect()
    }

    /// The wildcards that may match a name in one of `namespaces`.
    fn wildcards_within(&self, namespaces: &[NamespaceId]) -> impl Iterator<Item = SchemaNodeId> {
        let lists =
            namespaces.iter().chain([&NamespaceId::OTHER]).filter_map(|namespace| self.wildcards_in.get(namespace));
        lists.flatten().copied()
    }

    /// An overlap with a pattern in this set that matches `name`, which is one of the names of `leaf`.
    fn overlap_with_name(&self, name: NameId, leaf: SchemaNodeId, schema: &Schema) -> Option<Overlap> {
        let covers =
            |&other: &SchemaNodeId| names_of(schema, other).is_some_and(|class| class.contains(name, &schema.names));
        let wildcard = || self.wildcards_within(&[schema.names.namespace(name)]).find(covers);
        let existing = self.by_name.get(&name).copied().or_else(wildcard)?;
        Some(Overlap { existing, added: leaf, name: Some(name) })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_wildcard_is_compared_only_with_the_patterns_of_its_namespace() {
        let each = |template: &str| (0..500).map(|index| template.replace('#', &index.to_string())).collect::<String>();
        let attributes = each("attribute p#:* - p#:a { text }*, attribute p#:a { text }, ");
        let schema =
            crate::schema::of_text(&format!("{}element r {{ {attributes} empty }}", each("namespace p# = 'u#' ")));
        let mut all = Occurrences::default();
        for leaf in schema.reachable().into_iter().filter(|&node| schema.kind(node).keyword() == "attribute") {
            assert_eq!(all.overlap_with_leaf(leaf, &schema), None);
            all.insert(leaf, &schema);
        }
        let namespaces = [schema.names.classify_namespace("u7")];
        assert_eq!((all.names_within(&namespaces, &schema).len(), all.wildcards_within(&namespaces).count()), (1, 1));
    }
}
