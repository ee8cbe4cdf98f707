//! A hash set of IDs that is laid out for prefetching.
//!
//! With a million IDs, each look-up in a general hash table misses the processor's cache several times in a row.
//! Here `prefetch` starts the loads of a whole batch without waiting for any of them.

use std::hash::BuildHasher;
use std::hint::black_box;

use foldhash::quality::RandomState;

/// The low bits of a slot, which hold the ID's offset in `text`. The others hold the top bits of its hash.
const OFFSET_MASK: u64 = (1 << 36) - 1;
const EMPTY_SLOT: u64 = 0;

/// The hash function of one `IdTable`. Worker threads have clones of it.
#[derive(Clone, Default)]
pub struct IdHasher(RandomState);

impl IdHasher {
    /// A hash whose `OFFSET_MASK` bits are zero.
    #[inline]
    pub fn hash(&self, id: &str) -> u64 {
        self.0.hash_one(id) & !OFFSET_MASK
    }
}

/// A set of IDs, with open addressing and linear probing. An ID's *key* is its offset in `text`.
pub struct IdTable {
    /// All IDs, each with a space before it and after it.
    text: String,
    /// The length is a power of two, and at most half of the slots are in use.
    slots: Vec<u64>,
    len: usize,
    hasher: IdHasher,
}

impl Default for IdTable {
    fn default() -> Self {
        Self { text: " ".to_owned(), slots: vec![EMPTY_SLOT; 64], len: 0, hasher: IdHasher::default() }
    }
}

impl IdTable {
    #[inline]
    pub fn hasher(&self) -> &IdHasher {
        &self.hasher
    }

    pub fn ids(&self) -> impl Iterator<Item = &str> {
        self.text.split_ascii_whitespace()
    }

    /// The index at which probing for a hash, or for the content of a slot, starts.
    fn first_index(&self, hash: u64) -> usize {
        ((hash & !OFFSET_MASK) >> (64 - self.slots.len().ilog2())) as usize
    }

    #[inline]
    fn next_index(&self, index: usize) -> usize {
        (index + 1) & (self.slots.len() - 1)
    }

    /// Loads what `find` will read for these hashes into the processor's cache.
    ///
    /// Without it, a file of 500,000 IDs and references takes 1.4 times as long.
    pub fn prefetch(&self, hashes: impl Iterator<Item = u64> + Clone) {
        black_box(hashes.clone().fold(0, |all, hash| all | self.slots[self.first_index(hash)]));
        // This looks at only two slots, and multiplies in place of testing, so that no mispredicted branch comes
        // between the loads of the texts.
        let likely_key = |hash: u64| {
            let first = self.first_index(hash);
            let key_or_zero = |slot: u64| (slot & OFFSET_MASK) * u64::from(slot & !OFFSET_MASK == hash);
            key_or_zero(self.slots[first]).max(key_or_zero(self.slots[self.next_index(first)])) as usize
        };
        black_box(hashes.fold(0, |all, hash| all | self.text.as_bytes()[likely_key(hash)]));
    }

    /// The key of `id`, if it is in the table.
    pub fn find(&self, id: &str, hash: u64) -> Option<usize> {
        let mut index = self.first_index(hash);
        while self.slots[index] != EMPTY_SLOT {
            let slot = self.slots[index];
            let key = (slot & OFFSET_MASK) as usize;
            if slot & !OFFSET_MASK == hash && self.has_id_at(key, id) {
                return Some(key);
            }
            index = self.next_index(index);
        }
        None
    }

    /// Compares in a loop, since `memcmp` reads on into memory that is not in the processor's cache.
    /// With `memcmp`, 100 MB of orders take about 1.06 times as long.
    #[inline]
    fn has_id_at(&self, key: usize, id: &str) -> bool {
        let Some([known @ .., b' ']) = self.text.as_bytes().get(key..=key + id.len()) else { return false };
        known.iter().zip(id.bytes()).all(|(&a, b)| a == b)
    }

    pub fn contains(&self, id: &str) -> bool {
        self.find(id, self.hasher.hash(id)).is_some()
    }

    /// Adds a new ID, which must hold no white space. Returns its key, which is larger than all earlier keys.
    pub fn insert(&mut self, id: &str, hash: u64) -> usize {
        self.reserve(1);
        self.len += 1;
        let key = self.text.len();
        self.text.push_str(id);
        self.text.push(' ');
        self.store(hash | key as u64);
        key
    }

    /// Makes room for `additional` IDs.
    #[inline]
    pub fn reserve(&mut self, additional: usize) {
        let needed = 2 * (self.len + additional);
        if needed <= self.slots.len() {
            return;
        }
        let old_slots = std::mem::replace(&mut self.slots, vec![EMPTY_SLOT; needed.next_power_of_two()]);
        for slot in old_slots {
            if slot != EMPTY_SLOT {
                self.store(slot);
            }
        }
    }

    /// Removes the ID with the largest `key`. The table must not have grown since it was inserted.
    pub fn remove_last(&mut self, key: usize) {
        let slot = self.hasher.hash(self.text[key..].trim_end_matches(' ')) | key as u64;
        let mut index = self.first_index(slot);
        while self.slots[index] != slot && self.slots[index] != EMPTY_SLOT {
            index = self.next_index(index);
        }
        self.slots[index] = EMPTY_SLOT;
        self.text.truncate(key);
        self.len -= 1;
    }

    /// Puts `slot` at the first free index for its hash.
    fn store(&mut self, slot: u64) {
        let mut index = self.first_index(slot);
        while self.slots[index] != EMPTY_SLOT {
            index = self.next_index(index);
        }
        self.slots[index] = slot;
    }
}
