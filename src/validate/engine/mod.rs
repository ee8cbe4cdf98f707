//! The engine: an automaton for a RELAX NG schema, which is built while documents are validated.
//!
//! It follows James Clark's "An algorithm for RELAX NG validation" (<https://relaxng.org/jclark/derivative.html>).
//! A *state* is a pattern for what may still come in an element. The *derivative* of a state by an event is the state
//! after that event, and is `notAllowed` if the event is invalid. Patterns are hash-consed and derivatives are cached,
//! so an event that was seen before in the same state costs one look-up. `tests.rs` shows the calls in order.
//!
//! | In the paper | Here | File |
//! |---|---|---|
//! | `startTagOpenDeriv` | `start_tag_open_deriv` | `element.rs` |
//! | `attDeriv` | `att_deriv`, whose first half is `start_attribute_deriv` | `attribute.rs` |
//! | `startTagCloseDeriv` | `start_tag_close_deriv` | `element.rs` |
//! | `textDeriv` | `text_deriv`, or `mixed_text_deriv` where the characters do not matter | `text.rs` |
//! | `childrenDeriv` | `last_text_deriv` for its rules on white space; the matcher is its loop | `text.rs` |
//! | `listDeriv`, `valueMatch` | `list_deriv`, `value_match` | `text.rs` |
//! | `endTagDeriv` | `end_tag_deriv` | `element.rs` |
//!
//! The engine differs from the paper in three main ways:
//!
//! - A state holds no ancestors. The paper's `After` patterns nest as deeply as the document does. Here the caller
//!   keeps a stack of states, so a state does not depend on the path to its element, and states repeat.
//! - Names and values are matched first, against the *leaves* of the state: its element, attribute, data and text
//!   patterns. The derivative is then taken by the set of leaves that matched (`derive.rs`), so that values and
//!   wildcard names do not multiply the keys of the cache. A set of leaves is represented by their choice.
//! - The operands of a wide interleave or group of attributes can keep separate states (`unordered/`).

mod accel;
mod attribute;
mod budget;
mod cache;
mod dense_map;
mod derive;
mod element;
mod id_type;
mod inspect;
mod lower;
#[cfg(test)]
mod tests;
mod text;
mod text_plan;
mod unordered;

use std::sync::Arc;

pub use accel::transition_cache::TransitionKey;
pub use attribute::AttributeDeriv;
use budget::CacheBudget;
use cache::Cache;
pub use derive::Step;
pub use element::StartTagDeriv;
pub use id_type::IdTypeResolution;
pub use inspect::LeafFilter;
use inspect::VisitedSet;
use lower::Lowering;
use smallvec::SmallVec;
use text::ExceptResults;
pub use unordered::{Item, SplitState};

use crate::pattern::{Arena, Pattern, PatternId, SchemaNodeId};
use crate::schema::{Named, Schema};

/// The settings of an engine, which are fixed for its lifetime.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct EngineOptions {
    /// Accept what could become valid by adding elements and attributes.
    pub feasible: bool,
    /// Bytes of derivatives to keep before the cache is rebuilt.
    pub cache_budget: usize,
    /// Bytes of derivatives that one tag or text may add beyond that budget. See `Limits::state_size`.
    pub state_limit: usize,
}

impl EngineOptions {
    /// Whether the cache's budget is under 64 KiB, as tests set it. The engine then takes each shortcut however little
    /// it gains, so that small schemas reach them all.
    #[inline]
    pub fn has_tiny_cache(self) -> bool {
        self.cache_budget < 64 << 10
    }
}

/// A limit that the engine has exceeded. Its answers cannot be trusted after that: it rejects what it has not checked.
#[derive(Clone, Copy, Debug)]
pub enum LimitExceeded {
    /// The derivatives for one event need more than `EngineOptions::state_limit`.
    States,
    /// A `pattern` facet of this `data` pattern is too large to be matched against a value.
    Facet(SchemaNodeId),
}

/// Computes and caches the derivatives for one schema. It knows nothing of the position in a document.
///
/// Each thread has its own engine over the shared schema, and reuses it from one document to the next.
/// A `PatternId` has a meaning only in the engine that gave it, and only while `generation` stays the same.
pub struct Engine {
    schema: Arc<Schema>,
    options: EngineOptions,
    /// Every pattern and state that has been built since the last rebuild.
    arena: Arena,
    cache: Cache,
    budget: CacheBudget,
    exceeded_limit: Option<LimitExceeded>,
    /// Scratch space for `inspect.rs`.
    visited: VisitedSet,
    /// Scratch space for `text.rs`.
    except_results: ExceptResults,
}

impl Engine {
    pub fn new(schema: Arc<Schema>, options: EngineOptions) -> Self {
        Self {
            schema,
            options,
            arena: Arena::default(),
            cache: Cache::default(),
            budget: CacheBudget::new(options.cache_budget),
            exceeded_limit: None,
            visited: VisitedSet::default(),
            except_results: ExceptResults::default(),
        }
    }

    #[inline]
    pub fn schema(&self) -> &Arc<Schema> {
        &self.schema
    }

    #[inline]
    pub fn options(&self) -> EngineOptions {
        self.options
    }

    #[inline]
    pub fn arena(&self) -> &Arena {
        &self.arena
    }

    /// The arena, for recovery, which builds states that no event leads to.
    pub fn arena_mut(&mut self) -> &mut Arena {
        &mut self.arena
    }

    #[inline]
    pub fn exceeded_limit(&self) -> Option<LimitExceeded> {
        self.exceeded_limit
    }

    /// Forgets that a pattern facet has exceeded its limit. Unlike the limit on states, that leaves the cache correct.
    pub fn clear_facet_limit(&mut self) {
        if matches!(self.exceeded_limit, Some(LimitExceeded::Facet(_))) {
            self.exceeded_limit = None;
        }
    }

    /// The state of a document before its root element.
    pub fn start_state(&mut self) -> PatternId {
        let lowering = if self.options.feasible { Lowering::Feasible } else { Lowering::AsWritten };
        self.lower_as(self.schema.start, lowering)
    }

    /// The schema's node for an element, attribute or data pattern.
    #[inline]
    pub fn node(&self, leaf: PatternId) -> Option<SchemaNodeId> {
        match self.arena.get(leaf) {
            Pattern::Element(node) | Pattern::Attribute(node) | Pattern::Data(node) => Some(node),
            _ => None,
        }
    }

    /// The name class and content of an element or attribute pattern.
    #[inline]
    pub fn named(&self, leaf: PatternId) -> Option<&Named> {
        self.schema.kind(self.node(leaf)?).named()
    }

    /// The choice of `a` and `b`. It is cached, so its cost does not grow with their alternatives.
    #[inline]
    fn union(&mut self, a: PatternId, b: PatternId) -> PatternId {
        match (a, b) {
            (PatternId::NOT_ALLOWED, only) | (only, PatternId::NOT_ALLOWED) => only,
            _ if a == b => a,
            _ => *self.cache.unions.entry((a, b)).or_insert_with(|| self.arena.choice(&[a, b])),
        }
    }

    /// Applies `map` to each alternative of `pattern`, and returns the choice of the results.
    #[inline]
    pub fn map_alternatives(
        &mut self,
        pattern: PatternId,
        mut map: impl FnMut(&mut Self, PatternId) -> PatternId,
    ) -> PatternId {
        match self.arena.get(pattern) {
            Pattern::NotAllowed => pattern,
            Pattern::Choice { start, length } => {
                let mut mapped = SmallVec::<[PatternId; 8]>::new();
                for index in start..start + length {
                    let alternative = map(self, self.arena.alternative_at(index));
                    if alternative != PatternId::NOT_ALLOWED {
                        mapped.push(alternative);
                    }
                }
                self.arena.choice(&mapped)
            }
            _ => map(self, pattern),
        }
    }
}
