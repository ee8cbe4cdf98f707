//! A small cache that leads from a state and the bytes of a name straight to the derivative.
//!
//! A hit costs one multiplication and one comparison, in place of one hash look-up for the name and another for the
//! derivative.
//!
//! A *state* is the pattern for what may still come in an element.

use crate::pattern::{NamespaceId, PatternId};
use crate::validate::engine::EngineOptions;

const SLOT_COUNT: usize = 1024;
/// The slots are allocated after this many misses. A short document ends before they would pay for their memory.
const MISSES_BEFORE_ALLOCATION: usize = 1000;

/// A state, and the name of an element or attribute that occurs in that state.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TransitionKey {
    /// The bytes of the local name, padded with zeros. A name of more than 16 bytes has no key.
    pub local: u128,
    pub namespace: NamespaceId,
    pub state: PatternId,
}

impl TransitionKey {
    /// The index of the only slot that can hold this key, by Fibonacci hashing.
    #[inline(always)]
    fn slot(self) -> usize {
        let folded = self.local as u64
            ^ ((self.local >> 64) as u64).rotate_left(21)
            ^ (self.state.index() as u64).rotate_left(37);
        (folded.wrapping_mul(0x9E37_79B9_7F4A_7C15) >> (64 - SLOT_COUNT.ilog2())) as usize
    }
}

/// A cache of fixed size in which each key has one slot. A new entry replaces the entry that was in its slot.
pub struct DirectMappedCache<T> {
    /// Empty until the cache is allocated.
    slots: Vec<(TransitionKey, T)>,
    misses: usize,
}

impl<T> Default for DirectMappedCache<T> {
    fn default() -> Self {
        Self { slots: Vec::new(), misses: 0 }
    }
}

impl<T: Copy> DirectMappedCache<T> {
    #[inline(always)]
    pub fn get(&self, key: TransitionKey) -> Option<&T> {
        let (stored_key, value) = self.slots.get(key.slot())?;
        if *stored_key == key { Some(value) } else { None }
    }

    /// Counts a miss, and stores `value` if the slots have been allocated or are due to be.
    pub fn insert(&mut self, key: TransitionKey, value: T, options: EngineOptions) {
        self.misses += 1;
        if let Some(slot) = self.slots.get_mut(key.slot()) {
            *slot = (key, value);
        } else if self.misses > MISSES_BEFORE_ALLOCATION || options.has_tiny_cache() {
            // No slot needs an empty value: in the other slots this entry matches no key that is looked up there.
            self.slots = vec![(key, value); SLOT_COUNT];
        }
    }
}
