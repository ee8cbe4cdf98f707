//! A set of IDs, laid out so that many look-ups can wait for memory at once.
//!
//! With a million IDs, each look-up in a general hash table misses the processor's cache several
//! times in a row. Here `warm` starts the loads of a whole batch without waiting for any.

use std::hash::BuildHasher;
use std::hint::black_box;

use foldhash::quality::RandomState;

use crate::heap;

/// A slot holds the top bits of an ID's hash and, in these, the ID's offset in `text`. Zero is free.
const OFFSET_MASK: u64 = (1 << 36) - 1;

#[derive(Clone, Default)]
pub struct Hasher(RandomState);

impl Hasher {
    #[inline]
    pub fn hash(&self, id: &str) -> u64 {
        self.0.hash_one(id) & !OFFSET_MASK
    }
}

pub struct IdTable {
    /// Each ID has a space before it and after it.
    text: String,
    /// Linear probing, from a slot given by the hash's top bits. A power of two in length.
    slots: Vec<u64>,
    len: usize,
    pub hasher: Hasher,
}

impl Default for IdTable {
    fn default() -> Self {
        Self { text: " ".to_owned(), slots: vec![0; 64], len: 0, hasher: Hasher::default() }
    }
}

impl IdTable {
    pub fn ids(&self) -> impl Iterator<Item = &str> {
        self.text.split_ascii_whitespace()
    }

    fn home(&self, hash: u64) -> usize {
        ((hash & !OFFSET_MASK) >> (64 - self.slots.len().ilog2())) as usize
    }

    /// Draws into the cache what `find` will read for these hashes.
    pub fn prefetch(&self, hashes: impl Iterator<Item = u64> + Clone) {
        black_box(hashes.clone().fold(0, |all, hash| all | self.slots[self.home(hash)]));
        // Only the first two slots count, so that no mispredicted branch comes between the loads of the texts.
        let offset = |hash: u64| {
            let [first, second] = [0, 1].map(|step| self.slots[(self.home(hash) + step) & (self.slots.len() - 1)]);
            let if_its_own = |slot: u64| (slot & OFFSET_MASK) * u64::from(slot & !OFFSET_MASK == hash);
            if_its_own(first).max(if_its_own(second)) as usize
        };
        black_box(hashes.fold(0, |all, hash| all | self.text.as_bytes()[offset(hash)]));
    }

    /// Where the IDs with this hash start.
    #[inline]
    fn offsets(&self, hash: u64) -> impl Iterator<Item = usize> {
        let run =
            (self.home(hash)..).map(|index| self.slots[index & (self.slots.len() - 1)]).take_while(|&slot| slot != 0);
        run.filter(move |slot| slot & !OFFSET_MASK == hash).map(|slot| (slot & OFFSET_MASK) as usize)
    }

    /// The key that `insert` gave the ID.
    pub fn find(&self, id: &str, hash: u64) -> Option<usize> {
        // Byte by byte, since `memcmp` reads on into lines that are not in the cache.
        let is_it = |&offset: &usize| {
            let known = self.text.as_bytes().get(offset..=offset + id.len()).and_then(<[u8]>::split_last);
            known.is_some_and(|(&after, known)| known.iter().zip(id.bytes()).all(|(&a, b)| a == b) && after == b' ')
        };
        self.offsets(hash).find(is_it)
    }

    pub fn contains(&self, id: &str) -> bool {
        self.find(id, self.hasher.hash(id)).is_some()
    }

    /// Adds a new ID, which holds no whitespace. Its key is larger than all earlier ones.
    pub fn insert(&mut self, id: &str, hash: u64) -> usize {
        self.reserve(1);
        self.len += 1;
        let offset = self.text.len();
        self.text.push_str(id);
        self.text.push(' ');
        self.place(hash | offset as u64);
        offset
    }

    #[inline]
    pub fn reserve(&mut self, more: usize) {
        if 2 * (self.len + more) > self.slots.len() {
            let larger = vec![0; (2 * (self.len + more)).next_power_of_two()];
            heap::prefer_huge_pages_for(&larger);
            std::mem::replace(&mut self.slots, larger)
                .into_iter()
                .filter(|&slot| slot != 0)
                .for_each(|slot| self.place(slot));
        }
    }

    /// Undoes the last insertion that is left, if the table has not grown since.
    pub fn remove_last(&mut self, key: usize) {
        let slot = self.hasher.hash(self.text[key..].trim_end_matches(' ')) | key as u64;
        let mask = self.slots.len() - 1;
        let index =
            (self.home(slot)..).map(|index| index & mask).take(mask + 1).find(|&index| self.slots[index] == slot);
        index.into_iter().for_each(|index| self.slots[index] = 0);
        self.text.truncate(key);
        self.len -= 1;
    }

    fn place(&mut self, slot: u64) {
        let mut index = self.home(slot);
        while self.slots[index] != 0 {
            index = (index + 1) & (self.slots.len() - 1);
        }
        self.slots[index] = slot;
    }
}
