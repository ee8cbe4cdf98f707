//! The members of the interleave that a state starts with, in each of its alternatives. See `Interleaving`.

use crate::validate::engine::{Engine, Leaves};
use crate::limits::recurse;
use crate::pattern::{NameId, Pattern, PatternId};

const NOT_ALLOWED: PatternId = PatternId::NOT_ALLOWED;

/// Where a state has elements of one name.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum NameOwner {
    /// Only in this member, which every alternative has.
    Member(PatternId),
    /// Only in members that not all alternatives share.
    Unshared,
    /// Only right after the interleave.
    Tail,
    /// Both in it and right after it.
    Both,
    Nowhere,
}

impl NameOwner {
    /// Of a choice between two.
    fn or(self, other: Self) -> Self {
        match (self, other) {
            _ if self == other => self,
            (Self::Tail | Self::Nowhere, Self::Tail | Self::Nowhere) => Self::Tail,
            (Self::Tail | Self::Both, _) | (_, Self::Tail | Self::Both) => Self::Both,
            _ => Self::Unshared,
        }
    }
}

impl Engine {
    /// A narrower one has few enough subsets.
    #[inline]
    pub fn is_wide_interleave(&self, state: PatternId) -> bool {
        self.arena.width(state) >= if self.options.takes_every_shortcut() { 2 } else { 12 }
    }

    #[inline]
    pub fn home(&mut self, state: PatternId, name: NameId) -> NameOwner {
        self.cache.homes.get(&(state, name)).copied().unwrap_or_else(|| {
            let home = recurse(|| self.find_home(state, name));
            self.cache.homes.insert((state, name), home);
            self.note_growth();
            home
        })
    }

    fn find_home(&mut self, mut part: PatternId, name: NameId) -> NameOwner {
        let has = |engine: &mut Self, part| engine.leaves(part, Leaves::AllElements, Some(name)) != NOT_ALLOWED;
        match self.arena.get(part) {
            Pattern::Inside { content, .. } => self.home(content, name),
            Pattern::Choice { start, length } => {
                let homes = (start..start + length).map(|index| self.home(self.arena.member(index), name));
                homes.reduce(NameOwner::or).unwrap_or(NameOwner::Nowhere)
            }
            Pattern::Group(head, tail)
                if self.may_pass(head) && self.leaves(tail, Leaves::NextElements, Some(name)) != NOT_ALLOWED =>
            {
                self.home(head, name).or(NameOwner::Tail)
            }
            Pattern::Group(head, _) => self.home(head, name),
            _ => {
                while let Pattern::Interleave(a, b) = self.arena.get(part) {
                    part = if has(self, a) { a } else { b };
                }
                if has(self, part) { NameOwner::Member(part) } else { NameOwner::Nowhere }
            }
        }
    }

    /// False if something must come between the interleave that `head` starts with and what follows `head`.
    fn may_pass(&self, head: PatternId) -> bool {
        !matches!(self.arena.get(head), Pattern::Group(_, between) if !self.arena.is_nullable(between))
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
}
