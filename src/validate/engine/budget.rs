//! Keeps the cache within its budget by rebuilding it from the states in use, as a lazy DFA does.

use foldhash::HashMap;

use super::{AttributeDeriv, Cache, Engine, LimitExceeded, NameOwner, StartTagDeriv, Step};
use crate::limits::recurse;
use crate::pattern::{Arena, NameId, Pattern, PatternId};

impl Engine {
    fn cache_bytes(&self) -> usize {
        let cache = &self.cache;
        // Tables are on average about half full.
        let tables = cache.steps.len() * size_of::<(Step, PatternId, PatternId)>()
            + cache.openings.len() * size_of::<(PatternId, NameId, StartTagDeriv)>()
            + cache.homes.len() * size_of::<(PatternId, NameId, NameOwner)>()
            + cache.attachments.len() * size_of::<(PatternId, NameId, AttributeDeriv)>();
        self.arena.bytes() - cache.lowered_bytes + 2 * tables + cache.plan_bytes
    }

    #[inline]
    pub(super) fn note_growth(&mut self) {
        let bytes = self.cache_bytes();
        if bytes > self.threshold && self.is_settling() {
            self.threshold += self.options.cache_budget;
        }
        self.is_full = bytes > self.threshold;
        if bytes > self.threshold.saturating_add(self.options.state_limit) {
            self.exceeded_limit = Some(LimitExceeded::States);
        }
    }

    /// Whether states repeat so much that a little more room may hold them all. Where they do not,
    /// a larger cache only misses the processor's.
    fn is_settling(&self) -> bool {
        const MOST_GROWTH: usize = 4;
        self.threshold / MOST_GROWTH < self.options.cache_budget
            && self.cache.openings_asked > 4 * self.cache.openings.len()
    }

    #[inline]
    pub fn is_full(&self) -> bool {
        self.is_full
    }

    /// A pattern's id holds for as long as this stays the same.
    pub fn generation(&self) -> usize {
        self.generation
    }

    /// Forgets everything but `live`, which it renumbers in place.
    pub fn rebuild<'a>(&mut self, live: impl Iterator<Item = &'a mut PatternId>) {
        let old = std::mem::take(&mut self.arena);
        let Cache { rosters, lowered_bytes, .. } = std::mem::take(&mut self.cache);
        let mut copies = HashMap::default();
        let count = live.map(|state| *state = self.copy(*state, &old, &mut copies)).count();
        for (old, copy) in copies {
            if let Some(roster) = rosters.get(old.index()) {
                self.enrol(copy, roster);
            }
        }
        // The room until the next rebuild grows with the cost of one, which keeps the total linear.
        let cost = self.cache_bytes() + count * size_of::<PatternId>() + lowered_bytes / 4;
        self.threshold = self.cache_bytes() + self.options.cache_budget.max(cost);
        self.is_full = false;
        self.generation += 1;
    }

    fn copy(&mut self, id: PatternId, old: &Arena, copies: &mut HashMap<PatternId, PatternId>) -> PatternId {
        if let Some(&copy) = copies.get(&id) {
            return copy;
        }
        let mut copy = |engine: &mut Self, part| recurse(|| engine.copy(part, old, copies));
        let mut pair = |engine: &mut Self, a, b, join: fn(&mut Arena, PatternId, PatternId) -> PatternId| {
            let (a, b) = (copy(engine, a), copy(engine, b));
            join(&mut engine.arena, a, b)
        };
        let copied = match old.get(id) {
            Pattern::NotAllowed | Pattern::Empty | Pattern::Text => id,
            Pattern::Element(node) | Pattern::Attribute(node) | Pattern::Data(node) => self.lower(node, false),
            Pattern::Group(a, b) => pair(self, a, b, Arena::group),
            Pattern::Interleave(a, b) => pair(self, a, b, Arena::interleave),
            Pattern::Inside { content, element } => pair(self, content, element, Arena::inside),
            Pattern::OneOrMore(body) => {
                let body = copy(self, body);
                self.arena.one_or_more(body)
            }
            Pattern::Choice { .. } => {
                let members = old.alternatives(&id).iter().map(|&member| copy(self, member)).collect();
                self.arena.choice_of_members(members)
            }
        };
        copies.insert(id, copied);
        copied
    }
}
