//! Divides the derivative of an ordinary pattern into the interleaves or groups that an item enters, and the rest.
//!
//! The rules are those of `derive.rs`, except that they stop at unordered content.

use std::ops::Range;
use std::rc::Rc;

use super::layout::{Layout, unordered_sides};
use super::{Item, Phase};
use crate::limits::recurse;
use crate::pattern::{Pattern, PatternId};
use crate::validate::engine::{Engine, Step};

const NOT_ALLOWED: PatternId = PatternId::NOT_ALLOWED;

/// An interleave or group that can match an item next, before it has taken that item.
#[derive(Clone, Debug)]
pub struct Entry {
    pub layout: Rc<Layout>,
    /// What follows it. This includes the `Pattern::Inside` around it, if there is one.
    pub tail: PatternId,
}

/// The ways in which a pattern can match an item.
#[derive(Clone, Debug)]
pub struct Transition {
    /// The derivative for the ways that enter nothing.
    pub ordered: PatternId,
    /// The other ways, as a range of `UnorderedCache::entries`. Each has another layout.
    pub entries: Range<usize>,
}

impl Transition {
    #[inline]
    fn without_entries(ordered: PatternId) -> Self {
        Self { ordered, entries: 0..0 }
    }
}

impl Engine {
    /// The number of interleaves or groups that `item` enters from `state`.
    pub fn entry_count(&mut self, item: Item, state: PatternId) -> usize {
        self.transition(item, state).entries.len()
    }

    /// The transition from a whole state. It has no entries if the state has too few derivatives to be worth splitting.
    #[inline]
    pub(super) fn transition(&mut self, item: Item, state: PatternId) -> Transition {
        if item.phase == Phase::Children && !self.is_wide_interleave(state) {
            return Transition::without_entries(self.deriv(item.step(), state));
        }
        self.part_transition(item, state)
    }

    /// The transition from a part of a state. It enters every interleave or group, however narrow.
    #[inline]
    fn part_transition(&mut self, item: Item, pattern: PatternId) -> Transition {
        if let Some(derived) = self.derive_leaf_or_prune(item.step(), pattern) {
            return Transition::without_entries(derived);
        }
        match self.cache.unordered.transitions.get(&(item.step(), pattern)) {
            Some(cached) => cached.clone(),
            None => self.cache_transition(item, pattern),
        }
    }

    #[inline(never)]
    fn cache_transition(&mut self, item: Item, pattern: PatternId) -> Transition {
        if self.exceeded_limit.is_some() {
            return Transition::without_entries(NOT_ALLOWED);
        }
        let mut entries = Vec::new();
        let ordered = recurse(|| self.compute_transition(item, pattern, &mut entries));

        // Entries for one layout are merged, since shared parts of a schema can have exponentially many tails.
        entries.sort_by_key(|entry| Rc::as_ptr(&entry.layout));
        let start = self.cache.unordered.entries.len();
        for same_layout in entries.chunk_by(|a, b| Rc::ptr_eq(&a.layout, &b.layout)) {
            let tails: Vec<_> = same_layout.iter().map(|entry| entry.tail).collect();
            let entry = Entry { layout: Rc::clone(&same_layout[0].layout), tail: self.arena.choice(&tails) };
            self.cache.unordered.entries.push(entry);
        }
        let transition = Transition { ordered, entries: start..self.cache.unordered.entries.len() };
        self.cache.unordered.transitions.insert((item.step(), pattern), transition.clone());
        self.check_budget();
        transition
    }

    /// Returns `Transition::ordered` for a pattern that has parts, and adds its entries to `entries`.
    fn compute_transition(&mut self, item: Item, pattern: PatternId, entries: &mut Vec<Entry>) -> PatternId {
        let step = item.step();
        let is_child = item.phase == Phase::Children;
        if is_child && !self.arena.starts_with_interleave(pattern) {
            return self.deriv(step, pattern);
        }
        if unordered_sides(&self.arena, item.phase, pattern).is_some() {
            if self.deriv(step, pattern) != NOT_ALLOWED {
                entries.push(Entry { layout: self.layout(item.phase, pattern), tail: PatternId::EMPTY });
            }
            return NOT_ALLOWED;
        }
        match self.arena.get(pattern) {
            Pattern::Choice { .. } => {
                let relevant = self.narrow_choice(step, pattern).unwrap_or(pattern);
                let ordered =
                    self.map_alternatives(relevant, |engine, part| engine.descend(item, part, entries, |_, rest| rest));
                if is_child { self.deriv(Step::Factor, ordered) } else { ordered }
            }
            Pattern::Inside { content, element } => {
                self.descend(item, content, entries, |engine, rest| engine.arena.inside(rest, element))
            }
            Pattern::Group(a, b) => {
                let via_a = self.descend(item, a, entries, |engine, rest| engine.arena.group(rest, b));
                if !self.arena.is_nullable(a) {
                    return via_a;
                }
                let via_b = self.descend(item, b, entries, |_, rest| rest);
                self.arena.choice(&[via_a, via_b])
            }
            Pattern::OneOrMore(body) if is_child => {
                let repeated = self.arena.optional(pattern);
                self.descend(item, body, entries, |engine, rest| engine.arena.group(rest, repeated))
            }
            // 7.1.2: a repetition holds no group of attributes.
            _ => self.deriv(step, pattern),
        }
    }

    /// Like `compute_transition` for `part`. `wrap` turns what is left of `part` into what is left of its parent.
    fn descend(
        &mut self,
        item: Item,
        part: PatternId,
        entries: &mut Vec<Entry>,
        wrap: impl Fn(&mut Self, PatternId) -> PatternId,
    ) -> PatternId {
        let transition = self.part_transition(item, part);
        for index in transition.entries {
            let Entry { layout, tail } = self.cache.unordered.entries[index].clone();
            entries.push(Entry { layout, tail: wrap(self, tail) });
        }
        wrap(self, transition.ordered)
    }
}
