//! Finds the operand of a wide interleave that a child element belongs to.
//!
//! The matcher uses this to keep a separate state for each operand; `matcher/interleave.rs` has an example.
//! "The interleave" of a state is the one that the state starts with: `a & b` in `(a & b), c`, where `c` is its
//! *tail*. If the state is a choice, each alternative has its own interleave.
//!
//! A *state* is the pattern for what may still come in an element.

use foldhash::HashMap;

use crate::limits::recurse;
use crate::pattern::{NameId, Pattern, PatternId};
use crate::validate::engine::dense_map::DenseMap;
use crate::validate::engine::{Engine, LeafFilter};

const NOT_ALLOWED: PatternId = PatternId::NOT_ALLOWED;

/// An interleave with fewer operands has so few subsets of them that each subset can be a state.
const MIN_WIDE_OPERANDS: u8 = 12;

/// The part of a state that has element patterns for some name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum NameOwner {
    /// Only this operand of the interleave, which every alternative of the state has.
    Operand(PatternId),
    /// Only operands that not all alternatives share.
    Unshared,
    /// Only what can come right after the interleave.
    Tail,
    /// Both the interleave and what can come right after it.
    Both,
    Nowhere,
}

impl NameOwner {
    /// The owner in a choice between two patterns, given the owner in each.
    fn or(self, other: Self) -> Self {
        match (self, other) {
            _ if self == other => self,
            (Self::Tail | Self::Nowhere, Self::Tail | Self::Nowhere) => Self::Tail,
            (Self::Tail | Self::Both, _) | (_, Self::Tail | Self::Both) => Self::Both,
            _ => Self::Unshared,
        }
    }
}

/// The cached answers about interleaves.
#[derive(Default)]
pub struct InterleaveCache {
    /// By state and name.
    name_owners: HashMap<(PatternId, NameId), NameOwner>,
    /// By state.
    has_text_operand: DenseMap<bool>,
}

impl InterleaveCache {
    /// The size of the entries whose number grows with the states.
    #[inline]
    pub fn entry_bytes(&self) -> usize {
        self.name_owners.len() * size_of::<(PatternId, NameId, NameOwner)>()
    }
}

impl Engine {
    /// Whether `state` starts with an interleave that has enough operands to be worth splitting.
    #[inline]
    pub fn is_wide_interleave(&self, state: PatternId) -> bool {
        let min_operands = if self.options.has_tiny_cache() { 2 } else { MIN_WIDE_OPERANDS };
        self.arena.interleave_width(state) >= min_operands
    }

    /// The part of `state` that a child element called `name` belongs to.
    #[inline]
    pub fn name_owner(&mut self, state: PatternId, name: NameId) -> NameOwner {
        if let Some(&cached) = self.cache.interleaves.name_owners.get(&(state, name)) {
            return cached;
        }
        let owner = recurse(|| self.compute_name_owner(state, name));
        self.cache.interleaves.name_owners.insert((state, name), owner);
        self.check_budget();
        owner
    }

    /// The uncached part of `name_owner`: descends through `pattern` to the operand that has an element called `name`.
    fn compute_name_owner(&mut self, pattern: PatternId, name: NameId) -> NameOwner {
        match self.arena.get(pattern) {
            Pattern::Inside { content, .. } => self.name_owner(content, name),
            Pattern::Choice { start, length } => {
                let owners =
                    (start..start + length).map(|index| self.name_owner(self.arena.alternative_at(index), name));
                owners.reduce(NameOwner::or).unwrap_or(NameOwner::Nowhere)
            }
            Pattern::Group(head, tail) => {
                let is_in_tail = self.may_end_after_interleave(head)
                    && self.leaves(tail, LeafFilter::NextElements, Some(name)) != NOT_ALLOWED;
                let owner_in_head = self.name_owner(head, name);
                if is_in_tail { owner_in_head.or(NameOwner::Tail) } else { owner_in_head }
            }
            _ => {
                let mut operand = pattern;
                while let Pattern::Interleave(a, b) = self.arena.get(operand) {
                    operand = if self.has_element(a, name) { a } else { b };
                }
                if self.has_element(operand, name) { NameOwner::Operand(operand) } else { NameOwner::Nowhere }
            }
        }
    }

    fn has_element(&mut self, pattern: PatternId, name: NameId) -> bool {
        self.leaves(pattern, LeafFilter::AllElements, Some(name)) != NOT_ALLOWED
    }

    /// False if `head` requires something more after the interleave that it starts with.
    fn may_end_after_interleave(&self, head: PatternId) -> bool {
        match self.arena.get(head) {
            Pattern::Group(_, rest) => self.arena.is_nullable(rest),
            _ => true,
        }
    }

    /// Whether the content of `state` is an interleave with `text` itself as an operand, so that text changes nothing.
    pub fn has_text_operand(&mut self, state: PatternId) -> bool {
        if let Some(&cached) = self.cache.interleaves.has_text_operand.get(state.index()) {
            return cached;
        }
        let Pattern::Inside { content: mut operand, .. } = self.arena.get(state) else { return false };
        while let Pattern::Interleave(a, b) = self.arena.get(operand) {
            operand = if self.leaves(a, LeafFilter::NextTexts, None) == NOT_ALLOWED { b } else { a };
        }
        let is_text = operand == PatternId::TEXT;
        self.cache.interleaves.has_text_operand.insert(state.index(), is_text);
        is_text
    }
}
