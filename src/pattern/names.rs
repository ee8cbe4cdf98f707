//! Interns the names that a schema mentions, and maps every other name to a *stand-in*.
//!
//! A schema treats all unmentioned names of one namespace alike, so one id can represent them. There is a stand-in for
//! each namespace that the schema mentions, and one for all other namespaces. The set of ids is therefore finite.

use std::hash::BuildHasher;

use foldhash::HashMap;
use foldhash::fast::RandomState;
use hashbrown::HashTable;

/// The kind of a name: that of an element or of an attribute. The default namespace applies only to elements.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum NameKind {
    Element,
    Attribute,
}

/// A namespace URI that is interned in `Names`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct NamespaceId(u32);

impl NamespaceId {
    /// Stands for every namespace that the schema does not mention.
    pub const OTHER: Self = Self(0);
    /// The empty URI, for names in no namespace.
    pub const NONE: Self = Self(1);
}

/// An expanded name that is interned in `Names`, or a stand-in for names that the schema does not mention.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct NameId(u32);

impl NameId {
    #[inline]
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// The expanded name behind a `NameId`.
#[derive(Debug)]
struct Entry {
    namespace: NamespaceId,
    /// Empty in a stand-in.
    local: Box<str>,
}

impl Entry {
    #[inline]
    fn key(&self) -> (NamespaceId, &str) {
        (self.namespace, &self.local)
    }
}

/// A namespace in `Names`.
#[derive(Debug)]
struct Namespace {
    uri: Box<str>,
    /// Represents every local name in this namespace that the schema does not mention.
    stand_in: NameId,
}

/// The table of the namespaces and the element and attribute names in one schema.
#[derive(Debug)]
pub struct Names {
    /// Indexed by `NamespaceId`.
    namespaces: Vec<Namespace>,
    namespace_ids: HashMap<Box<str>, NamespaceId>,
    /// Indexed by `NameId`.
    entries: Vec<Entry>,
    /// The ids of all entries except the stand-ins, hashed by `Entry::key`.
    table: HashTable<NameId>,
    hasher: RandomState,
}

impl Default for Names {
    fn default() -> Self {
        let mut names = Self {
            namespaces: vec![Namespace { uri: "".into(), stand_in: NameId(0) }],
            namespace_ids: HashMap::default(),
            entries: vec![Entry { namespace: NamespaceId::OTHER, local: "".into() }],
            table: HashTable::new(),
            hasher: RandomState::default(),
        };
        names.intern_namespace("");
        names
    }
}

impl Names {
    /// The id of `uri`. A new namespace is added together with its stand-in.
    pub fn intern_namespace(&mut self, uri: &str) -> NamespaceId {
        if let Some(&id) = self.namespace_ids.get(uri) {
            return id;
        }
        let id = NamespaceId(self.namespaces.len() as u32);
        self.namespaces.push(Namespace { uri: uri.into(), stand_in: NameId(self.entries.len() as u32) });
        self.entries.push(Entry { namespace: id, local: "".into() });
        self.namespace_ids.insert(uri.into(), id);
        id
    }

    pub fn intern(&mut self, namespace: NamespaceId, local: &str) -> NameId {
        let known = self.classify(namespace, local);
        if !self.is_stand_in(known) {
            return known;
        }
        let id = NameId(self.entries.len() as u32);
        self.entries.push(Entry { namespace, local: local.into() });
        let hash = |id: &NameId| self.hasher.hash_one(self.entries[id.index()].key());
        self.table.insert_unique(hash(&id), id, hash);
        id
    }

    /// The id of `uri` if the schema mentions it, or else `NamespaceId::OTHER`.
    pub fn classify_namespace(&self, uri: &str) -> NamespaceId {
        self.namespace_ids.get(uri).copied().unwrap_or(NamespaceId::OTHER)
    }

    /// The id of a name if the schema mentions it, or else the stand-in for its namespace.
    #[inline]
    pub fn classify(&self, namespace: NamespaceId, local: &str) -> NameId {
        let key = (namespace, local);
        match self.table.find(self.hasher.hash_one(key), |id| self.entries[id.index()].key() == key) {
            Some(&id) => id,
            None => self.stand_in(namespace),
        }
    }

    /// The id that represents all unmentioned names in `namespace`.
    pub fn stand_in(&self, namespace: NamespaceId) -> NameId {
        self.namespaces[namespace.0 as usize].stand_in
    }

    #[inline]
    pub fn is_stand_in(&self, name: NameId) -> bool {
        self.local(name).is_empty()
    }

    /// The number of ids, including stand-ins.
    pub fn len(&self) -> usize {
        self.entries.len()
    }

    pub fn namespace(&self, name: NameId) -> NamespaceId {
        self.entries[name.index()].namespace
    }

    /// The local name, which is empty for a stand-in.
    #[inline]
    pub fn local(&self, name: NameId) -> &str {
        &self.entries[name.index()].local
    }

    pub fn uri(&self, namespace: NamespaceId) -> &str {
        &self.namespaces[namespace.0 as usize].uri
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_that_differ_in_any_one_byte_are_told_apart() {
        let mut names = Names::default();
        for length in 1..40 {
            let known = names.intern(NamespaceId::NONE, &"a".repeat(length));
            assert_eq!(names.classify(NamespaceId::NONE, &"a".repeat(length)), known);
            for at in 0..length {
                let other = format!("{}b{}", "a".repeat(at), "a".repeat(length - at - 1));
                assert!(names.is_stand_in(names.classify(NamespaceId::NONE, &other)));
            }
        }
    }
}
