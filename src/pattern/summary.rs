//! A small superset of a set of numbers, so that a derivative can skip what cannot match.

/// A range and a one-word Bloom filter. The range serves wide patterns, whose names are numbered
/// in the order written. The filter serves small ones, whose names lie far apart.
#[derive(Clone, Copy)]
pub struct Summary {
    low: u32,
    high: u32,
    bits: u64,
}

impl Summary {
    pub const NOTHING: Self = Self { low: u32::MAX, high: 0, bits: 0 };
    pub const EVERYTHING: Self = Self { low: 0, high: u32::MAX, bits: u64::MAX };

    #[inline]
    pub fn of(key: usize) -> Self {
        Self { low: key as u32, high: key as u32, bits: 1 << (key % 64) }
    }

    #[inline]
    pub fn union(self, other: Self) -> Self {
        Self { low: self.low.min(other.low), high: self.high.max(other.high), bits: self.bits | other.bits }
    }

    #[inline]
    pub fn is_nothing(self) -> bool {
        self.bits == 0
    }

    #[inline]
    pub fn may_meet(self, other: Self) -> bool {
        self.bits & other.bits != 0 && self.low <= other.high && other.low <= self.high
    }
}
