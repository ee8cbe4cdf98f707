//! Keeps the engine's cache within its budget by rebuilding it from the states in use, as a lazy DFA does.
//!
//! Only the caller knows which states are in use. So the engine sets `needs_rebuild`, and the caller calls `rebuild`.
//!
//! A *state* is the pattern for what may still come in an element.

use foldhash::HashMap;

use super::{Engine, LimitExceeded};
use crate::limits::recurse;
use crate::pattern::{Arena, Pattern, PatternId};

/// The cache grows in place of a rebuild until it is this many times its budget.
const MAX_GROWTH: usize = 4;

/// Tracks when the cache is due to be rebuilt.
#[derive(Debug)]
pub(super) struct CacheBudget {
    /// The size in bytes above which the cache is rebuilt.
    threshold: usize,
    needs_rebuild: bool,
    generation: usize,
}

impl CacheBudget {
    pub fn new(bytes: usize) -> Self {
        Self { threshold: bytes, needs_rebuild: false, generation: 0 }
    }
}

impl Engine {
    /// The memory that counts towards the budget. The schema's own patterns do not, since they would be built again.
    fn cache_bytes(&self) -> usize {
        self.arena.bytes() - self.cache.lowered.bytes() + self.cache.bytes()
    }

    /// Compares the cache with its budget and with the limit on states. Call it after adding to the cache.
    #[inline]
    pub(super) fn check_budget(&mut self) {
        let bytes = self.cache_bytes();
        if bytes > self.budget.threshold && self.should_grow() {
            self.grow();
        }
        self.budget.needs_rebuild = bytes > self.budget.threshold;
        if bytes > self.budget.threshold.saturating_add(self.options.state_limit) {
            self.exceeded_limit = Some(LimitExceeded::States);
        }
    }

    /// Whether states repeat so much that a somewhat larger cache may hold them all.
    ///
    /// Where they do not repeat, a larger cache only causes more misses in the processor's cache.
    /// Without growth, 10 MB under eight interleaves of 11 optional elements take 1.5 times as long.
    fn should_grow(&self) -> bool {
        self.budget.threshold / MAX_GROWTH < self.options.cache_budget && self.cache.elements.start_tags_repeat()
    }

    #[cold]
    fn grow(&mut self) {
        self.budget.threshold += self.options.cache_budget;
        log::debug!("the derivative cache grows to {} bytes, because its states repeat", self.budget.threshold);
    }

    #[inline]
    pub fn needs_rebuild(&self) -> bool {
        self.budget.needs_rebuild
    }

    /// How often the patterns have been renumbered. A `PatternId` is valid for as long as this stays the same.
    pub fn generation(&self) -> usize {
        self.budget.generation
    }

    /// Drops all patterns and cached results. This makes the engine usable again after it has exceeded a limit.
    pub fn reset(&mut self) {
        log::debug!("the derivative cache is dropped, because a limit was exceeded");
        let generation = self.budget.generation + 1;
        *self = Self::new(self.schema.clone(), self.options);
        self.budget.generation = generation;
    }

    /// Drops everything but the patterns in `live`, which it renumbers in place.
    pub fn rebuild<'a>(&mut self, live: impl Iterator<Item = &'a mut PatternId>) {
        let bytes_before = self.cache_bytes();
        let old_arena = std::mem::take(&mut self.arena);
        let lowered_bytes = self.cache.lowered.bytes();
        let old_indexes = std::mem::take(&mut self.cache).operand_indexes;

        let mut copies = HashMap::default();
        let mut live_count = 0;
        for pattern in live {
            *pattern = self.copy_pattern(*pattern, &old_arena, &mut copies);
            live_count += 1;
        }
        for (original, copy) in copies {
            if let Some(index) = old_indexes.get(original.index()) {
                self.attach_operand_index(copy, index.clone());
            }
        }

        // The budget until the next rebuild grows with the cost of a rebuild, which keeps the total time linear.
        let bytes_kept = self.cache_bytes();
        let cost = bytes_kept + live_count * size_of::<PatternId>() + lowered_bytes / 4;
        self.budget.threshold = bytes_kept + self.options.cache_budget.max(cost);
        self.budget.needs_rebuild = false;
        self.budget.generation += 1;
        log::debug!(
            "the derivative cache is full and is rebuilt: {bytes_kept} of {bytes_before} bytes are kept, \
             and the next rebuild is at {} bytes",
            self.budget.threshold
        );
    }

    /// Copies a pattern of `old_arena` into the engine's arena. `copies` maps the old ids copied so far to new ids.
    fn copy_pattern(
        &mut self,
        original: PatternId,
        old_arena: &Arena,
        copies: &mut HashMap<PatternId, PatternId>,
    ) -> PatternId {
        if let Some(&copy) = copies.get(&original) {
            return copy;
        }
        let mut copy_part = |engine: &mut Self, part| recurse(|| engine.copy_pattern(part, old_arena, copies));
        let mut copy_pair = |engine: &mut Self, a, b, join: fn(&mut Arena, PatternId, PatternId) -> PatternId| {
            let a = copy_part(engine, a);
            let b = copy_part(engine, b);
            join(&mut engine.arena, a, b)
        };
        let copy = match old_arena.get(original) {
            Pattern::NotAllowed | Pattern::Empty | Pattern::Text => original,
            Pattern::Element(node) | Pattern::Attribute(node) | Pattern::Data(node) => self.lower(node),
            Pattern::Group(a, b) => copy_pair(self, a, b, Arena::group),
            Pattern::Interleave(a, b) => copy_pair(self, a, b, Arena::interleave),
            Pattern::Inside { content, element } => copy_pair(self, content, element, Arena::inside),
            Pattern::OneOrMore(body) => {
                let body = copy_part(self, body);
                self.arena.one_or_more(body)
            }
            Pattern::Choice { .. } => {
                let alternatives = old_arena.alternatives(&original).iter();
                let alternatives = alternatives.map(|&alternative| copy_part(self, alternative)).collect();
                self.arena.choice_of_distinct(alternatives)
            }
        };
        copies.insert(original, copy);
        copy
    }
}
