//! A small superset of a set of numbers, which lets a derivative skip the patterns that cannot match.

/// The smallest range that contains a set of name ids or pattern ids.
///
/// Names are numbered in the order written, so each part of a wide pattern has a narrow range.
/// Without summaries, 553 small DocBook files take 1.2 times as long.
#[derive(Clone, Copy, Debug)]
pub struct Summary {
    low: u32,
    high: u32,
}

impl Summary {
    pub const NOTHING: Self = Self { low: u32::MAX, high: 0 };
    pub const EVERYTHING: Self = Self { low: 0, high: u32::MAX };

    /// The summary of the set that contains only `key`.
    #[inline]
    pub fn of(key: usize) -> Self {
        Self { low: key as u32, high: key as u32 }
    }

    #[inline]
    pub fn union(self, other: Self) -> Self {
        Self { low: self.low.min(other.low), high: self.high.max(other.high) }
    }

    /// Whether the set is empty. The answer is exact.
    #[inline]
    pub fn is_empty(self) -> bool {
        self.low > self.high
    }

    /// Whether the two sets may have a common member. Only `false` is certain.
    #[inline]
    pub fn may_intersect(self, other: Self) -> bool {
        self.low.max(other.low) <= self.high.min(other.high)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn summaries_meet_if_their_ranges_overlap() {
        let range = Summary::of(3).union(Summary::NOTHING).union(Summary::of(5));
        let met: Vec<_> = (0..8).filter(|&key| range.may_intersect(Summary::of(key))).collect();
        assert_eq!(met, [3, 4, 5]);
        assert!(range.may_intersect(Summary::EVERYTHING));
    }

    #[test]
    fn the_empty_summary_meets_no_other() {
        assert!(Summary::NOTHING.is_empty());
        assert!(!Summary::of(0).is_empty());
        for other in [Summary::NOTHING, Summary::of(0), Summary::EVERYTHING] {
            assert!(!Summary::NOTHING.may_intersect(other));
            assert!(!other.may_intersect(Summary::NOTHING));
        }
    }
}
