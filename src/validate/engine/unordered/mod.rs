//! Matches unordered content, which is interleaves and groups of attributes, without a state for each subset.
//!
//! The plain derivatives of `a & b & c & …` have a state for each subset of the operands, so children in any order
//! hardly ever find their state in the cache. But no two operands share an element name or `text` (RELAX NG, 7.4), so
//! a child changes just one operand. The same holds for attributes and the operands of a group (7.3).
//!
//! A `SplitState` therefore keeps the state of each operand apart. It stands for the pattern
//!
//! ```text
//! ordered | (operands₁, tail₁) | (operands₂, tail₂) | …
//! ```
//!
//! Each `(operands, tail)` is an `Instance`: an interleave that has been entered, and the pattern that follows it.
//! There are several if the content is ambiguous. `ordered` is an ordinary pattern for the alternatives that are in no
//! interleave at the moment. The state of an operand is again a `SplitState`, so interleaves can nest.
//!
//! With ordinary states, 30 required attributes in any order take over 20 times as long, and a repeated interleave of
//! 51 elements over 40 times.
//!
//! # Example
//!
//! Let `W` be `a & b? & c?`, and the content `W+, z`. Then `T`, the tail of `W`, is `W*, z`.
//!
//! | Child | `ordered` | Instances |
//! |---|---|---|
//! | | `W+, z` | |
//! | `<a/>` | | `[empty, b?, c?], T` |
//! | `<b/>` | | `[empty, empty, c?], T` and, if `b` starts the next repetition, `[a, empty, c?], T` |
//! | `<z/>` | `empty` | |
//!
//! | File | Job |
//! |---|---|
//! | `state.rs` | `SplitState`: takes an event, and converts back to a pattern |
//! | `instance.rs` | The operands' states in one interleave or group |
//! | `layout.rs` | The operands of an interleave or group, and which of them has a name |
//! | `transition.rs` | The interleaves or groups that an event enters from an ordinary pattern |
//!
//! `matcher/split.rs` and `matcher/attributes.rs` decide when to split. They return to ordinary states at an error.

mod instance;
mod layout;
mod state;
#[cfg(test)]
mod tests;
mod transition;

use std::rc::Rc;

use foldhash::HashMap;
use instance::Instance;
use layout::Layout;
pub use state::SplitState;
use transition::{Entry, Transition};

use super::{Engine, Step};
use crate::pattern::{LeafSet, NameId, PatternId};

/// Content with fewer than about 2¹⁰ states is not split. Its states fit in the cache, where an event costs less.
const MIN_STATE_BITS: u8 = 10;

/// The part of an element that a `SplitState` matches.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Phase {
    /// Groups and interleaves are both unordered.
    Attributes,
    /// Only interleaves are unordered.
    Children,
}

/// An attribute, a child element or a text, with the leaves that it matched.
#[derive(Clone, Copy, Debug)]
pub struct Item {
    phase: Phase,
    /// `None` for a text.
    name: Option<NameId>,
    matched: LeafSet,
}

impl Item {
    /// A text that is not blank, where no data can match.
    pub const TEXT: Self = Self { phase: Phase::Children, name: None, matched: PatternId::TEXT };

    pub fn attribute(name: NameId, matched: LeafSet) -> Self {
        Self { phase: Phase::Attributes, name: Some(name), matched }
    }

    pub fn element(name: NameId, matched: LeafSet) -> Self {
        Self { phase: Phase::Children, name: Some(name), matched }
    }

    #[inline]
    pub fn matched(self) -> LeafSet {
        self.matched
    }

    /// The same event, for an ordinary derivative.
    #[inline]
    pub fn step(self) -> Step {
        match self.phase {
            Phase::Attributes => Step::Attribute(self.matched),
            Phase::Children => Step::Child(self.matched),
        }
    }
}

/// The cached results and the spare memory for unordered content.
#[derive(Default)]
pub(super) struct UnorderedCache {
    layouts: HashMap<(Phase, PatternId), Rc<Layout>>,
    transitions: HashMap<(Step, PatternId), Transition>,
    /// Each `Transition` owns a range.
    entries: Vec<Entry>,
    /// Instances that have ended. Their vectors are used again.
    spare_instances: Vec<Instance>,
    /// The number of instances that the current item has visited.
    work: usize,
}

impl UnorderedCache {
    /// The size of the entries whose number grows with the states.
    #[inline]
    pub fn entry_bytes(&self) -> usize {
        self.transitions.len() * size_of::<(Step, PatternId, Transition)>() + self.entries.len() * size_of::<Entry>()
    }
}

impl Engine {
    /// Whether `state` starts with an interleave, and has so many derivatives that it is worth splitting.
    #[inline]
    pub fn is_wide_interleave(&self, state: PatternId) -> bool {
        self.arena.starts_with_interleave(state)
            && (self.arena.state_bits(state) >= MIN_STATE_BITS || self.options.has_tiny_cache())
    }

    /// Whether `pattern` needs nothing more in this phase.
    #[inline]
    fn is_complete(&mut self, phase: Phase, pattern: PatternId) -> bool {
        match phase {
            Phase::Attributes => self.start_tag_close_deriv(pattern) != PatternId::NOT_ALLOWED,
            Phase::Children => self.arena.is_nullable(pattern),
        }
    }
}
