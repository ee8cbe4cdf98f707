//! A shortcut from a state and a name's bytes straight to what they lead to: one multiplication and one
//! comparison, in place of a look-up of the name and then another of the state.

use crate::pattern::{NamespaceId, PatternId};

const SLOTS: usize = 1024;
/// A short document is done before the table would pay for its memory.
const FIRST_MISSES: usize = 1000;

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct TransitionKey {
    pub local: u128,
    pub namespace: NamespaceId,
    pub state: PatternId,
}

impl TransitionKey {
    #[inline(always)]
    fn slot(self) -> usize {
        let folded = self.local as u64
            ^ ((self.local >> 64) as u64).rotate_left(21)
            ^ (self.state.index() as u64).rotate_left(37);
        (folded.wrapping_mul(0x9E37_79B9_7F4A_7C15) >> (64 - SLOTS.ilog2())) as usize
    }
}

/// Each slot holds the last value for it.
pub struct DirectMappedCache<T> {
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
    pub fn get(&self, sight: TransitionKey) -> Option<&T> {
        self.slots.get(sight.slot()).filter(|(known, _)| *known == sight).map(|(_, value)| value)
    }

    pub fn set(&mut self, sight: TransitionKey, value: T, at_once: bool) {
        self.misses += 1;
        if self.slots.is_empty() && (at_once || self.misses > FIRST_MISSES) {
            self.slots = vec![(sight, value); SLOTS];
        }
        self.slots.get_mut(sight.slot()).into_iter().for_each(|slot| *slot = (sight, value));
    }
}
