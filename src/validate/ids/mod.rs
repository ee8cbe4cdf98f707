//! RELAX NG DTD Compatibility, section 4: IDs are unique, and every IDREF names one.

mod collector;
mod pending;
mod positions;
mod table;

use std::ops::Range;
use std::sync::Arc;

use collector::IdOccurrence;
pub use collector::{IdCollector, IdOccurrences};
use foldhash::HashSet;
use pending::{PendingRefs, Reference};
use positions::{IdPosition, IdPositions};
use table::IdTable;

use super::path::ElementPath;
use super::{Detail, DiagnosticBuffer};
use crate::datatype::{IdType, names::is_ncname};
use crate::diagnostic::wording::quote;
use crate::diagnostic::{BoxedDiagnostic, Code, Diagnostic, Location, Position, SpanRef, Window};
use crate::xml::LOOK_BACK;

/// Uses are looked up this many at a time; see `IdTable`.
const BATCH: usize = 64;
/// Forward references keep their source lines while no more than this many are waiting.
const WITH_EXCERPTS: usize = 10_000;
const MOST_EXCUSED: usize = 10_000;

struct Definition {
    /// Its key in the table.
    key: usize,
    site: IdPosition,
}

/// An ID or a reference that has not been looked up yet.
struct Use {
    role: IdType,
    /// In `Batch::text`.
    id: Range<usize>,
    hash: u64,
    /// In `Batch::window`.
    place: Range<usize>,
    clock: u64,
}

#[derive(Default)]
struct Batch {
    uses: Vec<Use>,
    text: String,
    window: Option<Arc<Window>>,
}

#[derive(Default)]
pub struct IdChecker {
    batch: Batch,
    table: IdTable,
    definitions: Vec<Definition>,
    sites: IdPositions,
    waiting: PendingRefs,
    /// Values of attributes that an earlier error kept from being checked. They may be IDs.
    excused: HashSet<Box<str>>,
}

impl IdChecker {
    pub fn note(
        &mut self,
        role: IdType,
        id: &str,
        place: SpanRef<'_>,
        path: &ElementPath,
        findings: &mut DiagnosticBuffer<'_>,
    ) {
        if !self.batch.window.as_ref().is_some_and(|window| Arc::ptr_eq(window, place.window)) {
            self.flush(path, findings);
            self.batch.window = Some(place.window.clone());
        }
        let Batch { uses, text, .. } = &mut self.batch;
        uses.push(Use {
            role,
            id: text.len()..text.len() + id.len(),
            hash: self.table.hasher.hash(id),
            place: place.range(),
            clock: findings.sequence(),
        });
        text.push_str(id);
        // A report that shows paths cannot wait, since the path moves on.
        if uses.len() == BATCH || findings.detail() == Detail::Full {
            self.flush(path, findings);
        }
    }

    /// Looks up the uses so far. Call it before reporting any later error, to keep the order.
    pub fn flush(&mut self, path: &ElementPath, findings: &mut DiagnosticBuffer<'_>) {
        let mut batch = std::mem::take(&mut self.batch);
        if let Some(window) = &batch.window {
            self.table.prefetch(batch.uses.iter().map(|used| used.hash));
            for used in batch.uses.drain(..) {
                let (id, place) = (&batch.text[used.id], window.span(used.place));
                match (used.role, self.table.find(id, used.hash)) {
                    (IdType::Id, None) => self.define(id, used.hash, place),
                    (IdType::Id, Some(key)) => {
                        let mut fault = self.duplicate(id, place, key, findings.detail());
                        fault.path = findings.path(path);
                        findings.add_at(used.clock, fault);
                    }
                    (IdType::References, None) => self.wait_for(id, place, path, findings),
                    (IdType::References, Some(_)) => {}
                }
            }
        }
        batch.text.clear();
        self.batch = batch;
    }

    pub fn sighter(&self, follows_references: bool) -> IdCollector {
        IdCollector::new(self.table.hasher.clone(), follows_references)
    }

    /// Takes all of what a scout has sighted, or nothing if any needs its element's path.
    pub fn try_merge(
        &mut self,
        block: &IdOccurrences,
        range: Range<usize>,
        window: &Arc<Window>,
        path: &ElementPath,
        findings: &mut DiagnosticBuffer<'_>,
    ) -> bool {
        self.flush(path, findings);
        let sightings = &block.all[range];
        self.table.reserve(sightings.iter().filter(|sighting| sighting.role == IdType::Id).count());
        let (origin, known, mut unresolved) = (window.position(0), self.definitions.len(), Vec::new());
        for batch in sightings.chunks(BATCH) {
            self.table.prefetch(batch.iter().map(|sighting| sighting.hash));
            for &IdOccurrence { role, start, ref text, hash, position: (line, column) } in batch {
                let id = &block.text[text.start as usize..text.end as usize];
                let place = SpanRef { window, start, end: start + id.len() as u32 };
                match (role, self.table.find(id, hash)) {
                    (IdType::References, Some(_)) => {}
                    (IdType::References, None) if findings.detail() == Detail::Message => unresolved.push(place),
                    (IdType::Id, None) => {
                        let position = origin.plus(Position { line: line.into(), column: column.into() });
                        let site = self.sites.add_at(window.source(), position);
                        self.definitions.push(Definition { key: self.table.insert(id, hash), site });
                    }
                    _ => {
                        self.definitions
                            .drain(known..)
                            .rev()
                            .for_each(|definition| self.table.remove_last(definition.key));
                        return false;
                    }
                }
            }
        }
        unresolved.into_iter().for_each(|place| self.wait_for(place.text(), place, path, findings));
        true
    }

    fn define(&mut self, id: &str, hash: u64, place: SpanRef<'_>) {
        self.definitions.push(Definition { key: self.table.insert(id, hash), site: self.sites.add(place) });
    }

    fn duplicate(&self, id: &str, place: SpanRef<'_>, key: usize, detail: Detail) -> BoxedDiagnostic {
        let first = &self.definitions[self.definitions.partition_point(|definition| definition.key < key)];
        let first = self.sites.locate(first.site, id);
        let source = first.source.clone();
        let is_at_hand = detail == Detail::Full && Arc::ptr_eq(&source, place.window.source());
        // How much more the window holds depends on the threads.
        let is_near = |found: &SpanRef<'_>| place.start.saturating_sub(found.start) as usize <= LOOK_BACK / 2;
        let first = is_at_hand
            .then(|| place.window.find(id, first.start))
            .flatten()
            .filter(is_near)
            .map_or(first, Location::from);
        let fault = Diagnostic::new(Code::DuplicateId, place, format!("ID {} is already in use", quote(id)));
        if first.start != fault.location.start || source.url != fault.location.source.url {
            return fault.related(first, "first defined here");
        }
        let fault = fault.help("this very element is pulled in more than once");
        source.included_from.iter().fold(fault, |fault, inclusion| fault.related(inclusion, "first pulled in here"))
    }

    fn wait_for(&mut self, id: &str, place: SpanRef<'_>, path: &ElementPath, findings: &DiagnosticBuffer<'_>) {
        let location = match findings.detail() {
            Detail::Full if self.waiting.len() < WITH_EXCERPTS => Some(place.into()),
            _ => (place.text() != id || place.window.is_entity()).then(|| place.location_without_excerpt()),
        };
        let (site, path) = (self.sites.add(place), findings.path(path).unwrap_or_default());
        self.waiting.push(Reference { id, path: &path, site, location: location.map(Box::new) });
        self.waiting.sweep(findings.max_errors(), |id| self.table.contains(id));
    }

    pub fn suppress_dangling(&mut self, value: &str) {
        if self.excused.len() < MOST_EXCUSED && is_ncname(value) {
            self.excused.insert(value.into());
        }
    }

    /// These come after the document's other errors, which often cause them.
    pub fn report_dangling(&mut self, findings: &mut DiagnosticBuffer<'_>) {
        self.waiting.drain(|Reference { id, path, site, location }| {
            if findings.is_full() || self.table.contains(id) || self.excused.contains(id) {
                return;
            }
            let location = location.map_or_else(|| self.sites.locate(site, id), |location| *location);
            let mut fault =
                Diagnostic::new(Code::DanglingIdref, location, format!("no element has the ID {}", quote(id)));
            fault.path = (!path.is_empty()).then(|| path.to_owned());
            findings.add_in_turn(fault.maybe_help(findings.suggester().did_you_mean(id, self.table.ids())));
        });
    }
}
