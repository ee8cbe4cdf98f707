//! A shortcut for the derivative of a wide choice: an index from each element or attribute pattern (a leaf) to the
//! alternatives that can match it, so that the other alternatives are skipped.
//!
//! It helps where the summaries of names cannot tell the alternatives apart. Without it, a schema with 1,000 patterns
//! of one name takes over 25 times as long.

use std::rc::Rc;

use foldhash::{HashMap, HashSet};
use smallvec::SmallVec;

use crate::pattern::{LeafSet, Pattern, PatternId};
use crate::validate::engine::{Engine, LeafFilter, Step};

/// A choice with fewer alternatives gets no index.
const MIN_ALTERNATIVES: u8 = 24;
/// A choice is searched this many times before an index is worth building.
const SEARCHES_BEFORE_INDEX: usize = 24;
/// An estimate for the cache's budget.
const BYTES_PER_LEAF: usize = 32;

/// For each leaf, the alternatives of one choice in which it can match next.
type ChoiceIndex = HashMap<PatternId, SmallVec<[PatternId; 2]>>;

/// The indexes of the wide choices.
#[derive(Default)]
pub struct ChoiceIndexes {
    /// By the choice and the kind of leaf, which is `LeafFilter::Attributes` or `LeafFilter::NextElements`.
    entries: HashMap<(PatternId, LeafFilter), Entry>,
}

/// The index of one choice, or the progress towards building it.
enum Entry {
    NotBuilt { searches: usize },
    Built(Rc<ChoiceIndex>),
}

impl Engine {
    /// The choice of those alternatives of `choice` that can match `step`, or `None` if there is no index to tell.
    pub(in crate::validate::engine) fn narrow_choice(&mut self, step: Step, choice: PatternId) -> Option<PatternId> {
        let always_index = self.options.has_tiny_cache();
        if self.arena.alternative_count(choice) < MIN_ALTERNATIVES && !always_index {
            return None;
        }
        let (matched, filter) = match step {
            Step::Attribute(matched) => (matched, LeafFilter::Attributes),
            Step::Child(matched) if self.is_element_set(matched) => (matched, LeafFilter::NextElements),
            _ => return None,
        };
        let entry = self.cache.choice_indexes.entries.entry((choice, filter));
        let index = match entry.or_insert(Entry::NotBuilt { searches: 0 }) {
            Entry::NotBuilt { searches } if *searches < SEARCHES_BEFORE_INDEX && !always_index => {
                *searches += 1;
                return None;
            }
            Entry::NotBuilt { .. } => self.build_choice_index(choice, filter),
            Entry::Built(index) => Rc::clone(index),
        };
        let leaves = self.arena.alternatives(&matched).iter();
        let mut alternatives: Vec<_> = leaves.filter_map(|leaf| index.get(leaf)).flatten().copied().collect();
        alternatives.sort_unstable();
        alternatives.dedup();
        Some(self.arena.choice_of_distinct(alternatives))
    }

    /// Whether the leaves that a child matched are element patterns, rather than patterns for text.
    fn is_element_set(&self, matched: LeafSet) -> bool {
        self.arena.alternatives(&matched).first().is_some_and(|&leaf| self.named(leaf).is_some())
    }

    /// Builds and caches the index of `choice`, for the leaves that `filter` selects. Nested choices are flattened.
    fn build_choice_index(&mut self, choice: PatternId, filter: LeafFilter) -> Rc<ChoiceIndex> {
        let mut index = ChoiceIndex::default();
        let mut pending = vec![choice];
        let mut seen = HashSet::default();
        while let Some(alternative) = pending.pop() {
            if let Pattern::Choice { .. } = self.arena.get(alternative) {
                for &nested in self.arena.alternatives(&alternative) {
                    if seen.insert(nested) {
                        pending.push(nested);
                    }
                }
                continue;
            }
            let leaves = self.leaves(alternative, filter, None);
            let leaves = self.arena.alternatives(&leaves);
            for &leaf in leaves {
                index.entry(leaf).or_default().push(alternative);
            }
            self.cache.index_bytes += BYTES_PER_LEAF * leaves.len();
        }
        let index = Rc::new(index);
        self.cache.choice_indexes.entries.insert((choice, filter), Entry::Built(Rc::clone(&index)));
        index
    }
}
