//! The members of the interleave that a state starts with. See `Interleaving`.

use super::{Engine, Leaves};
use crate::limits::recurse;
use crate::pattern::{NameId, Pattern, PatternId};

const NOT_ALLOWED: PatternId = PatternId::NOT_ALLOWED;

impl Engine {
    /// A narrower one has few enough subsets.
    #[inline]
    pub fn is_wide_interleave(&self, state: PatternId) -> bool {
        self.arena.width(state) >= if self.settings.takes_every_shortcut() { 2 } else { 12 }
    }

    /// The one member that has elements of this name, if nothing else in the state has any.
    #[inline]
    pub fn member(&mut self, state: PatternId, name: NameId) -> PatternId {
        self.cache.members.get(&(state, name)).copied().unwrap_or_else(|| {
            let member = self.find_member(state, name);
            self.cache.members.insert((state, name), member);
            self.note_growth();
            member
        })
    }

    fn find_member(&mut self, state: PatternId, name: NameId) -> PatternId {
        let has = |engine: &mut Self, part| engine.leaves(part, Leaves::AllElements, Some(name)) != NOT_ALLOWED;
        let Pattern::Inside { content: mut part, .. } = self.arena.get(state) else { return NOT_ALLOWED };
        while let Pattern::Group(head, tail) = self.arena.get(part) {
            part = if has(self, tail) { NOT_ALLOWED } else { head };
        }
        while let Pattern::Interleave(a, b) = self.arena.get(part) {
            part = if has(self, a) { a } else { b };
        }
        if self.arena.starts_with_data(state) { NOT_ALLOWED } else { part }
    }

    /// Those that cannot be empty, and one more for each such pattern after the interleave.
    pub fn lacking_members(&mut self, part: PatternId) -> u32 {
        match self.arena.get(part) {
            _ if self.arena.is_nullable(part) => 0,
            Pattern::Inside { content, .. } => self.lacking_members(content),
            Pattern::Group(head, tail) => {
                recurse(|| self.lacking_members(head)) + u32::from(!self.arena.is_nullable(tail))
            }
            _ => self.lacking_in_interleave(part),
        }
    }

    fn lacking_in_interleave(&mut self, part: PatternId) -> u32 {
        match self.arena.get(part) {
            _ if self.arena.is_nullable(part) => 0,
            Pattern::Interleave(a, b) => self.cache.lacking.get(part.index()).unwrap_or_else(|| {
                let count = recurse(|| self.lacking_in_interleave(a) + self.lacking_in_interleave(b));
                self.cache.lacking.set(part.index(), count)
            }),
            _ => 1,
        }
    }

    /// Whether `text` itself is a member, so that text changes nothing.
    pub fn is_mixed(&mut self, state: PatternId) -> bool {
        self.cache.mixed.get(state.index()).unwrap_or_else(|| {
            let Pattern::Inside { content: mut part, .. } = self.arena.get(state) else { return false };
            while let Pattern::Interleave(a, b) = self.arena.get(part) {
                part = if self.leaves(a, Leaves::NextTexts, None) == NOT_ALLOWED { b } else { a };
            }
            self.cache.mixed.set(state.index(), part == PatternId::TEXT)
        })
    }

    pub fn element_of(&self, state: PatternId) -> PatternId {
        if let Pattern::Inside { element, .. } = self.arena.get(state) { element } else { NOT_ALLOWED }
    }
}
