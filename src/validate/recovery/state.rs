//! What recovery keeps from one error to the next: its budgets, the events that repairs cover, and a cache of errors.
//!
//! An *item* is a child element, or a text that is not blank.

use std::cmp::Reverse;
use std::ops::Range;

use foldhash::HashMap;

use crate::diagnostic::SearchCost;
use crate::pattern::{LeafSet, PatternId, SchemaNodeId};
use crate::validate::explain::UnexpectedName;

/// The work that all the errors of one document share, in nodes tried. After that, each error gets a short search.
const DOCUMENT_BUDGET: usize = 3_000_000;
const MAX_CACHED_ERRORS: usize = 256;

/// The state of recovery for one document and one schema.
#[derive(Default)]
pub struct RecoveryState {
    work_spent: usize,
    /// Sorted so that the next item in the queue is last.
    repaired_items: Vec<RepairedItem>,
    error_cache: HashMap<ErrorKey, CachedError>,
}

/// A queued element or text that a repair has already placed, so that its parent must not match it again.
struct RepairedItem {
    /// The indices in the queue of the element's start tag, or of every piece of the text.
    events: Range<usize>,
    /// The element patterns to validate it against. These ids, unlike a `PatternId`, outlast the engine's cache.
    candidates: Vec<SchemaNodeId>,
}

/// The key of a cached error for an unexpected element: all that the error depends on, when no name frequencies are
/// counted.
#[derive(PartialEq, Eq, Hash)]
pub struct ErrorKey {
    /// The engine's generation, for which the two pattern ids hold.
    pub generation: usize,
    pub parent_state: PatternId,
    pub parent_candidates: LeafSet,
    /// The names of the element and its parent as they are written, and the stamp of the namespace scope.
    pub names: String,
}

/// The error for an unexpected element, with what its spelling suggestions cost.
pub struct CachedError {
    pub unexpected: UnexpectedName,
    pub cost: SearchCost,
}

impl RecoveryState {
    /// Whether some of the document's budget is left.
    pub fn has_document_budget(&self) -> bool {
        self.work_spent < DOCUMENT_BUDGET
    }

    pub fn spend(&mut self, work: usize) {
        self.work_spent += work;
    }

    /// The number of tags that the lookahead for the next error may cover.
    pub fn max_lookahead_tags(&self) -> usize {
        if self.has_document_budget() { 1000 } else { 16 }
    }

    /// The work that the search may spend on the next error.
    pub fn error_budget(&self) -> usize {
        if self.has_document_budget() { DOCUMENT_BUDGET / 20 } else { 100 }
    }

    /// Records that a repair has placed the item with these `events`. Call `sort_repaired` after the last item.
    pub fn add_repaired(&mut self, events: Range<usize>, candidates: Vec<SchemaNodeId>) {
        self.repaired_items.push(RepairedItem { events, candidates });
    }

    pub fn sort_repaired(&mut self) {
        self.repaired_items.sort_by_key(|item| Reverse(item.events.start));
    }

    /// If a repair has placed the event at `index`, returns its candidates. A text has none.
    ///
    /// The item is removed at its last event.
    pub fn take_repaired(&mut self, index: usize) -> Option<Vec<SchemaNodeId>> {
        let events = self.repaired_items.last()?.events.clone();
        let mut candidates = Vec::new();
        if events.end == index + 1 {
            candidates = self.repaired_items.pop()?.candidates;
        }
        events.contains(&index).then_some(candidates)
    }

    /// Adjusts the stored indices after `dropped` events have been removed from the front of the queue.
    pub fn renumber(&mut self, dropped: usize) {
        for RepairedItem { events, .. } in &mut self.repaired_items {
            *events = events.start.saturating_sub(dropped)..events.end - dropped;
        }
    }

    pub fn cached_error(&self, key: &ErrorKey) -> Option<&CachedError> {
        self.error_cache.get(key)
    }

    /// Adds an error to the cache, which is emptied first if it is full.
    pub fn cache_error(&mut self, key: ErrorKey, error: CachedError) {
        if self.error_cache.len() == MAX_CACHED_ERRORS {
            self.error_cache.clear();
        }
        self.error_cache.insert(key, error);
    }
}
