//! The attribute patterns, or the element and text patterns, that occur in a pattern.

use foldhash::{HashMap, HashSet};

use super::model::Schema;
use crate::pattern::{NameClass, NameId, NamespaceId, Region, SchemaNodeId};

/// Two patterns that can match the same thing. The name is None for text.
pub type Overlap = (SchemaNodeId, SchemaNodeId, Option<NameId>);

#[derive(Clone, Default)]
pub struct Occurrences {
    by_name: HashMap<NameId, SchemaNodeId>,
    wildcards: HashSet<SchemaNodeId>,
    /// The wildcards that reach into each namespace. Under `OTHER` are those that reach everywhere.
    wildcards_in: HashMap<NamespaceId, Vec<SchemaNodeId>>,
    /// The keys of `by_name`, sorted out once a wildcard for one namespace has asked for them.
    names_in: Option<HashMap<NamespaceId, Vec<NameId>>>,
    text: Option<SchemaNodeId>,
}

fn names_of(schema: &Schema, leaf: SchemaNodeId) -> Option<&NameClass> {
    schema.kind(leaf).named().map(|named| &named.names)
}

/// `OTHER` stands for all of them.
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
    pub fn size(&self) -> usize {
        self.by_name.len() + self.wildcards.len()
    }

    pub fn reserve(&mut self, more_names: usize) {
        self.by_name.reserve(more_names);
    }

    pub fn insert(&mut self, leaf: SchemaNodeId, schema: &Schema) {
        match names_of(schema, leaf) {
            None => self.text = Some(leaf),
            Some(class) if class.is_finite() => {
                class.spelled_out().for_each(|name| self.insert_name(name, leaf, schema))
            }
            Some(class) if self.wildcards.insert(leaf) => {
                for namespace in namespaces(class, schema) {
                    self.wildcards_in.entry(namespace).or_default().push(leaf);
                }
            }
            Some(_) => {}
        }
    }

    fn insert_name(&mut self, name: NameId, leaf: SchemaNodeId, schema: &Schema) {
        if self.by_name.insert(name, leaf).is_none()
            && let Some(names_in) = &mut self.names_in
        {
            names_in.entry(schema.names.namespace(name)).or_default().push(name);
        }
    }

    pub fn merge(&mut self, other: &Self, schema: &Schema) {
        self.reserve(other.by_name.len());
        other.by_name.iter().for_each(|(&name, &leaf)| self.insert_name(name, leaf, schema));
        other.wildcards_and_text().into_iter().for_each(|leaf| self.insert(leaf, schema));
    }

    /// The wildcards and the text, in an order that is the same in every run.
    fn wildcards_and_text(&self) -> Vec<SchemaNodeId> {
        let mut leaves: Vec<_> = self.wildcards.iter().chain(&self.text).copied().collect();
        leaves.sort_unstable();
        leaves
    }

    /// The least, since the order of a hash table differs from run to run.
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

    pub fn overlap_with_leaf(&mut self, leaf: SchemaNodeId, schema: &Schema) -> Option<Overlap> {
        let Some(class) = names_of(schema, leaf) else { return self.text.map(|other| (other, leaf, None)) };
        if class.is_finite() {
            return class.spelled_out().find_map(|name| self.overlap_with_name(name, leaf, schema));
        }
        let namespaces = namespaces(class, schema);
        let (names, wildcards) = match namespaces.contains(&NamespaceId::OTHER) {
            true => (self.by_name.keys().copied().collect(), self.wildcards_and_text()),
            false => (self.names_within(&namespaces, schema), self.wildcards_within(&namespaces).collect()),
        };
        let covered = names.into_iter().filter(|&name| class.contains(name, &schema.names));
        let overlap = |other| Some((other, leaf, Some(names_of(schema, other)?.overlap(class, &schema.names)?)));
        covered
            .map(|name| (self.by_name[&name], leaf, Some(name)))
            .min()
            .or_else(|| wildcards.into_iter().find_map(overlap))
    }

    fn names_within(&mut self, namespaces: &[NamespaceId], schema: &Schema) -> Vec<NameId> {
        let names_in = self.names_in.get_or_insert_with(|| {
            let mut names_in = HashMap::<_, Vec<_>>::default();
            self.by_name.keys().for_each(|&name| names_in.entry(schema.names.namespace(name)).or_default().push(name));
            names_in
        });
        namespaces.iter().filter_map(|namespace| names_in.get(namespace)).flatten().copied().collect()
    }

    fn wildcards_within(&self, namespaces: &[NamespaceId]) -> impl Iterator<Item = SchemaNodeId> {
        let lists =
            namespaces.iter().chain([&NamespaceId::OTHER]).filter_map(|namespace| self.wildcards_in.get(namespace));
        lists.flatten().copied()
    }

    fn overlap_with_name(&self, name: NameId, leaf: SchemaNodeId, schema: &Schema) -> Option<Overlap> {
        let covers =
            |&other: &SchemaNodeId| names_of(schema, other).is_some_and(|class| class.contains(name, &schema.names));
        let wildcard = || self.wildcards_within(&[schema.names.namespace(name)]).find(covers);
        self.by_name.get(&name).copied().or_else(wildcard).map(|other| (other, leaf, Some(name)))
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
