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

struct Entry {
    namespace: NamespaceId,
    /// Empty in a stand-in.
    local: Box<str>,
}

pub struct Names {
    /// Each namespace's URI, and the stand-in for its unmentioned local names.
    namespaces: Vec<(Box<str>, NameId)>,
    namespace_ids: HashMap<Box<str>, NamespaceId>,
    entries: Vec<Entry>,
    table: HashTable<(Key, NameId)>,
    hasher: RandomState,
}

impl Default for Names {
    fn default() -> Self {
        let mut names = Self {
            namespaces: vec![("".into(), NameId(0))],
            namespace_ids: HashMap::default(),
            entries: vec![Entry { namespace: NamespaceId::OTHER, local: "".into() }],
            table: HashTable::new(),
            hasher: RandomState::default(),
        };
        names.intern_namespace("");
        names
    }
}

/// A name's first and last bytes. For a short name that is all of it, so a look-up compares three
/// words and follows no pointer.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Key {
    ends: [u64; 2],
    namespace: NamespaceId,
    length: u32,
}

impl Key {
    const WHOLE: usize = 16;

    #[inline]
    fn new(namespace: NamespaceId, local: &str) -> Self {
        let bytes = local.as_bytes();
        let ends = if let (Some(head), Some(tail)) = (bytes.first_chunk(), bytes.last_chunk()) {
            [u64::from_le_bytes(*head), u64::from_le_bytes(*tail)]
        } else if let (Some(head), Some(tail)) = (bytes.first_chunk(), bytes.last_chunk()) {
            [u32::from_le_bytes(*head).into(), u32::from_le_bytes(*tail).into()]
        } else if let (Some(&first), Some(&last)) = (bytes.first(), bytes.last()) {
            [u16::from_le_bytes([first, bytes[bytes.len() / 2]]).into(), last.into()]
        } else {
            [0, 0]
        };
        Self { ends, namespace, length: bytes.len() as u32 }
    }

    #[inline]
    fn hash(self, local: &str, hasher: &RandomState) -> u64 {
        let rest = u64::from(self.namespace.0) << 32 | u64::from(self.length);
        if local.len() <= Self::WHOLE {
            hasher.hash_one((self.ends[0], self.ends[1], rest))
        } else {
            hasher.hash_one((local, rest))
        }
    }
}

impl Names {
    pub fn intern_namespace(&mut self, uri: &str) -> NamespaceId {
        if let Some(&id) = self.namespace_ids.get(uri) {
            return id;
        }
        let id = NamespaceId(self.namespaces.len() as u32);
        self.namespaces.push((uri.into(), NameId(self.entries.len() as u32)));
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
        let hash = |(key, id): &(Key, NameId)| key.hash(&self.entries[id.index()].local, &self.hasher);
        let entry = (Key::new(namespace, local), id);
        self.table.insert_unique(hash(&entry), entry, hash);
        id
    }

    pub fn classify_namespace(&self, uri: &str) -> NamespaceId {
        self.namespace_ids.get(uri).copied().unwrap_or(NamespaceId::OTHER)
    }

    /// The name itself if the schema mentions it, or else its stand-in.
    #[inline]
    pub fn classify(&self, namespace: NamespaceId, local: &str) -> NameId {
        let key = Key::new(namespace, local);
        let is_it =
            |&(known, id): &(Key, NameId)| known == key && (local.len() <= Key::WHOLE || self.local(id) == local);
        self.table.find(key.hash(local, &self.hasher), is_it).map_or_else(|| self.stand_in(namespace), |&(_, id)| id)
    }

    pub fn stand_in(&self, namespace: NamespaceId) -> NameId {
        self.namespaces[namespace.0 as usize].1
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
        &self.namespaces[namespace.0 as usize].0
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
