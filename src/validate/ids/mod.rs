//! Checks that IDs are unique and that every IDREF names one (RELAX NG DTD Compatibility, section 4).
//!
//! A *window* (`diagnostic::Window`) is the part of a file's text that is in memory.

mod collector;
mod pending;
mod positions;
mod table;

use std::ops::Range;
use std::sync::Arc;

pub use collector::{IdCollector, IdOccurrences};
use foldhash::HashSet;
use pending::{PendingRef, PendingRefs};
use positions::{IdPosition, IdPositions};
use table::IdTable;

use super::diagnostics::{Detail, DiagnosticBuffer};
use super::path::ElementPath;
use crate::datatype::IdType;
use crate::datatype::names::is_ncname;
use crate::diagnostic::wording::quote;
use crate::diagnostic::{BoxedDiagnostic, Code, Diagnostic, Outcome, SpanRef, Window};
use crate::xml::LOOK_BACK;

/// IDs and references are looked up this many at a time; see `IdTable`.
/// One at a time, a file of 500,000 IDs and references takes 1.9 times as long.
const BATCH_SIZE: usize = 64;
/// A forward reference keeps its source lines only if fewer than this many are pending.
const MAX_PENDING_WITH_EXCERPTS: usize = 10_000;
const MAX_SUPPRESSED: usize = 10_000;

/// The IDs and references of one document.
#[derive(Default)]
pub struct IdChecker {
    batch: Batch,
    table: IdTable,
    /// One for each ID in `table`, in the order of their keys.
    definitions: Vec<Definition>,
    positions: IdPositions,
    pending: PendingRefs,
    /// Values that may be IDs, but that an error kept from being checked. References to them are not reported.
    suppressed: HashSet<Box<str>>,
}

/// Where an ID is defined, for the message about a duplicate.
struct Definition {
    /// The ID's key in the table.
    key: usize,
    position: IdPosition,
}

/// IDs and references that have not been looked up yet. They all lie in one window.
#[derive(Default)]
struct Batch {
    entries: Vec<BatchEntry>,
    /// The values of the entries, one after another.
    text: String,
    window: Option<Arc<Window>>,
}

/// One ID or reference of a `Batch`.
struct BatchEntry {
    id_type: IdType,
    /// The value, in `Batch::text`.
    id: Range<usize>,
    hash: u64,
    /// Where it is written, in `Batch::window`.
    span: Range<usize>,
    /// The point in the `DiagnosticBuffer` at which an error in it belongs.
    sequence: u64,
}

impl IdChecker {
    /// Records one ID or reference of the current element. It may be looked up only at the next `flush`.
    pub fn record(
        &mut self,
        id_type: IdType,
        id: &str,
        span: SpanRef<'_>,
        path: &ElementPath,
        diagnostics: &mut DiagnosticBuffer<'_>,
    ) {
        if !self.batch.window.as_ref().is_some_and(|window| Arc::ptr_eq(window, span.window)) {
            self.flush(path, diagnostics);
            self.batch.window = Some(span.window.clone());
        }
        let Batch { entries, text, .. } = &mut self.batch;
        entries.push(BatchEntry {
            id_type,
            id: text.len()..text.len() + id.len(),
            hash: self.table.hasher().hash(id),
            span: span.range(),
            sequence: diagnostics.sequence(),
        });
        text.push_str(id);
        // A report that shows paths cannot wait, since the path changes with the next tag.
        if entries.len() == BATCH_SIZE || diagnostics.detail() == Detail::Full {
            self.flush(path, diagnostics);
        }
    }

    /// Looks up the batch, and reports duplicates. Call it before reporting any later error, to keep the order.
    pub fn flush(&mut self, path: &ElementPath, diagnostics: &mut DiagnosticBuffer<'_>) {
        let mut batch = std::mem::take(&mut self.batch);
        if let Some(window) = &batch.window {
            self.table.prefetch(batch.entries.iter().map(|entry| entry.hash));
            for entry in batch.entries.drain(..) {
                let id = &batch.text[entry.id];
                let span = window.span(entry.span);
                match (entry.id_type, self.table.find(id, entry.hash)) {
                    (IdType::Id, None) => {
                        let position = self.positions.add(span);
                        self.define(id, entry.hash, position);
                    }
                    (IdType::Id, Some(key)) => {
                        let mut error = self.duplicate_error(id, span, key, diagnostics.detail());
                        error.path = path.render_for(diagnostics.detail());
                        diagnostics.add_at(entry.sequence, error);
                    }
                    (IdType::References, None) => self.add_pending(id, span, path, diagnostics),
                    (IdType::References, Some(_)) => {}
                }
            }
        }
        batch.text.clear();
        self.batch = batch;
    }

    /// A collector for a worker thread, whose hashes fit this checker's table.
    pub fn collector(&self, collects_references: bool) -> IdCollector {
        IdCollector::new(self.table.hasher().clone(), collects_references)
    }

    /// Adds the `range` of the IDs and references that a worker collected in `window`: all of them, or none.
    ///
    /// Returns false if one needs the path of its element: a duplicate, or a forward reference in a report with paths.
    pub fn try_merge(
        &mut self,
        collected: &IdOccurrences,
        range: Range<usize>,
        window: &Arc<Window>,
        path: &ElementPath,
        diagnostics: &mut DiagnosticBuffer<'_>,
    ) -> bool {
        self.flush(path, diagnostics);
        let occurrences = collected.get(range);
        // The table must not grow in the loop, or the insertions could not be undone.
        self.table.reserve(occurrences.iter().filter(|occurrence| occurrence.id_type == IdType::Id).count());
        let window_start = window.position(0);
        let earlier_definitions = self.definitions.len();
        let mut forward_references = Vec::new();
        for batch in occurrences.chunks(BATCH_SIZE) {
            self.table.prefetch(batch.iter().map(|occurrence| occurrence.hash));
            for occurrence in batch {
                let id = collected.text_of(occurrence);
                match (occurrence.id_type, self.table.find(id, occurrence.hash)) {
                    (IdType::References, Some(_)) => {}
                    (IdType::References, None) if diagnostics.detail() == Detail::Message => {
                        let start = occurrence.offset;
                        forward_references.push(SpanRef { window, start, end: start + id.len() as u32 });
                    }
                    (IdType::Id, None) => {
                        let position = self.positions.add_at(window.source(), window_start.plus(occurrence.position()));
                        self.define(id, occurrence.hash, position);
                    }
                    (IdType::References, None) | (IdType::Id, Some(_)) => {
                        for definition in self.definitions.drain(earlier_definitions..).rev() {
                            self.table.remove_last(definition.key);
                        }
                        return false;
                    }
                }
            }
        }
        for span in forward_references {
            self.add_pending(span.text(), span, path, diagnostics);
        }
        true
    }

    #[inline]
    fn define(&mut self, id: &str, hash: u64, position: IdPosition) {
        let key = self.table.insert(id, hash);
        self.definitions.push(Definition { key, position });
    }

    /// The error for a second definition, at `span`, of the ID with this `key`.
    fn duplicate_error(&self, id: &str, span: SpanRef<'_>, key: usize, detail: Detail) -> BoxedDiagnostic {
        let definition = &self.definitions[self.definitions.partition_point(|definition| definition.key < key)];
        let mut first = self.positions.locate(definition.position, id);
        let source = first.source.clone();
        // The first definition gets its source lines only if it is near. How much more text the window holds depends
        // on the threads, and the report must not.
        if detail == Detail::Full
            && Arc::ptr_eq(&source, span.window.source())
            && let Some(found) = span.window.find(id, first.start)
            && span.start.saturating_sub(found.start) as usize <= LOOK_BACK / 2
        {
            first = found.into();
        }
        let error = Diagnostic::new(Code::DuplicateId, span, format!("ID {} is already in use", quote(id)));
        if first.start != error.location.start || source.url != error.location.source.url {
            return error.related(first, "first defined here");
        }
        let error = error.help("this very element is pulled in more than once");
        match &source.included_from {
            Some(inclusion) => error.related(inclusion, "first pulled in here"),
            None => error,
        }
    }

    /// Keeps a reference whose ID has not been seen yet.
    fn add_pending(&mut self, id: &str, span: SpanRef<'_>, path: &ElementPath, diagnostics: &DiagnosticBuffer<'_>) {
        let location = if diagnostics.detail() == Detail::Full && self.pending.len() < MAX_PENDING_WITH_EXCERPTS {
            Some(Box::new(span.into()))
        } else if span.text() != id || span.window.is_entity() {
            Some(Box::new(span.location_without_excerpt()))
        } else {
            None
        };
        let position = self.positions.add(span);
        let path = path.render_for(diagnostics.detail()).unwrap_or_default();
        self.pending.push(PendingRef { id, path: &path, position, location });
        self.pending.prune_if_doubled(diagnostics.max_shown(Code::DanglingIdref), |id| self.table.contains(id));
    }

    /// Keeps references to `value` from being reported, if it could be an ID.
    pub fn suppress_dangling(&mut self, value: &str) {
        if self.suppressed.len() < MAX_SUPPRESSED && is_ncname(value) {
            self.suppressed.insert(value.into());
        }
    }

    /// Reports the references that name no ID. They come after the document's other errors, which often cause them.
    pub fn report_dangling(&mut self, diagnostics: &mut DiagnosticBuffer<'_>) {
        // An error that the user has overridden must not hide a dangling reference.
        if diagnostics.outcome() == Outcome::Valid {
            self.suppressed.clear();
        }
        self.pending.drain(|PendingRef { id, path, position, location }| {
            if diagnostics.is_full() || self.table.contains(id) || self.suppressed.contains(id) {
                return;
            }
            let location = match location {
                Some(location) => *location,
                None => self.positions.locate(position, id),
            };
            let mut error =
                Diagnostic::new(Code::DanglingIdref, location, format!("no element has the ID {}", quote(id)));
            if !path.is_empty() {
                error.path = Some(path.to_owned());
            }
            let suggestion = diagnostics.suggester().did_you_mean(id, self.table.ids());
            diagnostics.append(error.maybe_help(suggestion));
        });
    }
}
