//! RELAX NG DTD Compatibility, section 4: IDs are unique, and every IDREF names one.

mod table;

use std::ops::Range;
use std::sync::Arc;

use foldhash::{HashMap, HashSet};
use table::IdTable;

use super::path::Path;
use super::{Detail, Findings};
use crate::datatype::{IdRole, names::is_ncname};
use crate::diagnostic::wording::quote;
use crate::diagnostic::{Code, Diagnostic, Fault, Location, Place, Position, Source, Window};

/// Uses are looked up this many at a time; see `IdTable`.
const BATCH: usize = 64;
/// Forward references keep their source lines while no more than this many are waiting.
const WITH_EXCERPTS: usize = 10_000;
const MOST_EXCUSED: usize = 10_000;

/// Kept small, since a document can have millions.
struct Definition {
    /// Its key in the table.
    key: usize,
    line: u64,
    column: u32,
    source: u32,
}

struct Reference {
    clock: u64,
    location: Location,
    path: Option<String>,
}

/// An ID or a reference that has not been looked up yet.
struct Use {
    role: IdRole,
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
pub struct Ids {
    batch: Batch,
    table: IdTable,
    definitions: Vec<Definition>,
    sources: Vec<Arc<Source>>,
    waiting: HashMap<Box<str>, Vec<Reference>>,
    waiting_count: usize,
    /// Values of attributes that an earlier error kept from being checked. They may be IDs.
    excused: HashSet<Box<str>>,
}

impl Ids {
    pub fn note(&mut self, role: IdRole, id: &str, place: Place<'_>, path: &Path, findings: &mut Findings<'_>) {
        if !self.batch.window.as_ref().is_some_and(|window| Arc::ptr_eq(window, place.window)) {
            self.settle(path, findings);
            self.batch.window = Some(place.window.clone());
        }
        let Batch { uses, text, .. } = &mut self.batch;
        uses.push(Use {
            role,
            id: text.len()..text.len() + id.len(),
            hash: self.table.hash(id),
            place: place.range(),
            clock: findings.clock,
        });
        text.push_str(id);
        // A report that shows paths cannot wait, since the path moves on.
        if uses.len() == BATCH || findings.detail == Detail::Full {
            self.settle(path, findings);
        }
    }

    /// Looks up the uses so far. Call it before reporting any later error, to keep the order.
    pub fn settle(&mut self, path: &Path, findings: &mut Findings<'_>) {
        let mut batch = std::mem::take(&mut self.batch);
        if let Some(window) = &batch.window {
            self.table.warm(batch.uses.iter().map(|used| used.hash));
            for used in batch.uses.drain(..) {
                let (id, place) = (&batch.text[used.id], window.place(used.place));
                match (used.role, self.table.find(id, used.hash)) {
                    (IdRole::Id, None) => self.define(id, used.hash, place),
                    (IdRole::Id, Some(key)) => {
                        let mut fault = self.duplicate(id, place, key, findings.detail);
                        fault.path = findings.path(path);
                        findings.add_at(used.clock, fault);
                    }
                    (IdRole::References, None) => self.wait_for(id, place, used.clock, path, findings),
                    (IdRole::References, Some(_)) => {}
                }
            }
        }
        batch.text.clear();
        self.batch = batch;
    }

    fn define(&mut self, id: &str, hash: u64, place: Place<'_>) {
        let source = place.window.source();
        if !self.sources.last().is_some_and(|last| Arc::ptr_eq(last, source)) {
            self.sources.push(source.clone());
        }
        let Position { line, column } = place.window.position(place.start as usize);
        let (column, source) = (u32::try_from(column).unwrap_or(u32::MAX), self.sources.len() as u32 - 1);
        self.definitions.push(Definition { key: self.table.insert(id, hash), line, column, source });
        if self.waiting_count > 0 {
            self.waiting_count -= self.waiting.remove(id).map_or(0, |references| references.len());
        }
    }

    fn duplicate(&self, id: &str, place: Place<'_>, key: usize, detail: Detail) -> Fault {
        let first = &self.definitions[self.definitions.partition_point(|definition| definition.key < key)];
        let (source, start) =
            (&self.sources[first.source as usize], Position { line: first.line, column: first.column.into() });
        let at_hand = (detail == Detail::Full && Arc::ptr_eq(source, place.window.source()))
            .then(|| place.window.find(id, start))
            .flatten();
        let first = at_hand.map_or_else(
            || Location { source: source.clone(), start, end: start.after(id), excerpt: None },
            Location::from,
        );
        let fault = Diagnostic::new(Code::DuplicateId, place, format!("ID {} is already in use", quote(id)));
        if first.start != fault.location.start || source.url != fault.location.source.url {
            return fault.related(first, "first defined here");
        }
        let fault = fault.help("this very element is pulled in more than once");
        source.included_from.iter().fold(fault, |fault, inclusion| fault.related(inclusion, "first pulled in here"))
    }

    fn wait_for(&mut self, id: &str, place: Place<'_>, clock: u64, path: &Path, findings: &Findings<'_>) {
        let references = self.waiting.entry(id.into()).or_insert_with(|| Vec::with_capacity(1));
        // No more than these could ever be shown.
        if references.len() <= findings.max_errors() {
            let with_excerpt = findings.detail == Detail::Full && self.waiting_count < WITH_EXCERPTS;
            references.push(Reference {
                clock,
                location: if with_excerpt { place.into() } else { place.bare_location() },
                path: findings.path(path),
            });
            self.waiting_count += 1;
        }
    }

    pub fn excuse(&mut self, value: &str) {
        if self.excused.len() < MOST_EXCUSED && is_ncname(value) {
            self.excused.insert(value.into());
        }
    }

    pub fn report_dangling(&self, findings: &mut Findings<'_>) {
        let unexcused = self.waiting.iter().filter(|(id, _)| !self.excused.contains(*id));
        let mut dangling: Vec<_> =
            unexcused.flat_map(|(id, references)| references.iter().map(move |reference| (reference, id))).collect();
        dangling.sort_by_key(|&(reference, id)| (reference.clock, reference.location.start, id));
        for (reference, id) in dangling.into_iter().take(findings.max_errors().saturating_add(1)) {
            let help = findings.speller.did_you_mean(id, self.table.ids());
            let mut fault = Diagnostic::new(
                Code::DanglingIdref,
                reference.location.clone(),
                format!("no element has the ID {}", quote(id)),
            );
            fault.path = reference.path.clone();
            findings.add_in_turn(fault.maybe_help(help));
        }
    }
}
