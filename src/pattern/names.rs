//! A schema's finite alphabet: the names it mentions, and a stand-in for all the others.

use std::hash::BuildHasher;

use foldhash::HashMap;
use foldhash::fast::RandomState;
use hashbrown::HashTable;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct NamespaceId(u32);

impl NamespaceId {
    /// Stands for every namespace that the schema does not mention.
    pub const OTHER: Self = Self(0);
    pub const NONE: Self = Self(1);
}

/// An index into `Names`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct NameId(u32);

impl NameId {
    #[inline]
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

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

#[derive(Debug)]
pub struct Names {
    /// Each namespace's URI, and the stand-in for its unmentioned local names.
    namespaces: Vec<Namespace>,
    namespace_ids: HashMap<Box<str>, NamespaceId>,
    entries: Vec<Entry>,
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

    pub fn classify_namespace(&self, uri: &str) -> NamespaceId {
        self.namespace_ids.get(uri).copied().unwrap_or(NamespaceId::OTHER)
    }

    /// The name itself if the schema mentions it, or else its stand-in.
    #[inline]
    pub fn classify(&self, namespace: NamespaceId, local: &str) -> NameId {
        let key = (namespace, local);
        match self.table.find(self.hasher.hash_one(key), |id| self.entries[id.index()].key() == key) {
            Some(&id) => id,
            None => self.stand_in(namespace),
        }
    }

    pub fn stand_in(&self, namespace: NamespaceId) -> NameId {
        self.namespaces[namespace.0 as usize].stand_in
    }

    #[inline]
    pub fn is_stand_in(&self, name: NameId) -> bool {
        self.local(name).is_empty()
    }

    pub fn len(&self) -> usize {
        self.entries.len()
    }

    pub fn namespace(&self, name: NameId) -> NamespaceId {
        self.entries[name.index()].namespace
    }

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
