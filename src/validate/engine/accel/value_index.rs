//! A shortcut for many attribute patterns of one name, such as `attribute type { "a" }`, `attribute type { "b" }`
//! and so on: one look-up of the value finds the patterns that it matches.
//!
//! Without it, a schema with 1,000 patterns of one name takes over 20 times as long.
//!
//! A *leaf* is an element, attribute, data or text pattern. *Candidates* are the patterns that an element or attribute
//! may match, judging by its name.

use std::rc::Rc;

use foldhash::HashMap;
use smallvec::SmallVec;

use crate::datatype::DatatypeContext;
use crate::pattern::{LeafSet, Pattern, PatternId};
use crate::validate::engine::Engine;

/// An estimate for the cache's budget.
const BYTES_PER_LEAF: usize = 32;

/// An index from the `value`, `data` and `list` patterns in a set of attribute patterns to those attribute patterns.
#[derive(Debug)]
pub struct ValueIndex {
    /// The choice of all the keys of `attributes_by_leaf`. A string is matched against them in one go.
    leaves: LeafSet,
    /// Covers the attribute patterns whose content is nothing but a choice of such leaves.
    attributes_by_leaf: HashMap<PatternId, SmallVec<[PatternId; 2]>>,
    /// The other attribute patterns, which are tried one by one.
    unindexed: Vec<PatternId>,
}

impl Engine {
    /// The attribute patterns among `candidates` whose content `value` matches, as a choice.
    #[inline(never)]
    pub(in crate::validate::engine) fn matching_attributes_by_index(
        &mut self,
        candidates: LeafSet,
        value: &str,
        context: &dyn DatatypeContext,
    ) -> LeafSet {
        let index = match self.cache.value_indexes.get(candidates.index()) {
            Some(cached) => Rc::clone(cached),
            None => self.build_value_index(candidates),
        };
        let values = self.matching_text_leaves(index.leaves, value, context);
        let indexed = *self.cache.attributes_by_values.entry((candidates, values)).or_insert_with(|| {
            let leaves = self.arena.alternatives(&values).iter();
            let attributes: SmallVec<[_; 8]> =
                leaves.filter_map(|leaf| index.attributes_by_leaf.get(leaf)).flatten().copied().collect();
            self.arena.choice(&attributes)
        });
        let mut matched = SmallVec::<[LeafSet; 8]>::from_slice(&[indexed]);
        for &candidate in &index.unindexed {
            let content = self.content(candidate);
            if self.value_match(content, value, context) {
                matched.push(candidate);
            }
        }
        self.arena.choice(&matched)
    }

    /// Builds and caches the index of `candidates`. Only an attribute whose content is a choice of data leaves is
    /// indexed.
    fn build_value_index(&mut self, candidates: LeafSet) -> Rc<ValueIndex> {
        let mut attributes_by_leaf = HashMap::<_, SmallVec<_>>::default();
        let mut unindexed = Vec::new();
        for candidate in self.arena.alternatives(&candidates).to_vec() {
            let content = self.content(candidate);
            let alternatives = self.arena.alternatives(&content);
            if alternatives.iter().all(|&alternative| matches!(self.arena.get(alternative), Pattern::Data(_))) {
                for &leaf in alternatives {
                    attributes_by_leaf.entry(leaf).or_default().push(candidate);
                }
            } else {
                unindexed.push(candidate);
            }
            self.cache.index_bytes += BYTES_PER_LEAF * alternatives.len();
        }
        let leaves = self.arena.choice_of_distinct(attributes_by_leaf.keys().copied().collect());
        let index = Rc::new(ValueIndex { leaves, attributes_by_leaf, unindexed });
        self.cache.value_indexes.insert(candidates.index(), Rc::clone(&index));
        index
    }
}
