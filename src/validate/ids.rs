//! RELAX NG DTD Compatibility, section 4: IDs are unique, and every IDREF names one.

use std::hash::BuildHasher;
use std::sync::Arc;

use foldhash::fast::RandomState;
use foldhash::{HashMap, HashSet};
use hashbrown::HashTable;

use super::path::Path;
use super::{Detail, Findings};
use crate::diagnostic::wording::{did_you_mean, quote};
use crate::diagnostic::{Code, Diagnostic, Fault, Location, Place, Position, Source};

/// Forward references keep their source lines while no more than this many are waiting.
const WITH_EXCERPTS: usize = 10_000;
/// The search for near spellings stops after this many comparisons, to stay linear.
const MOST_COMPARISONS: usize = 4_000_000;

/// Kept small, since a document can have millions.
struct Definition {
    /// Where the ID ends in `Ids::text`. It starts where the one before it ends.
    end: usize,
    line: u64,
    column: u32,
    source: u32,
}

struct Reference {
    clock: u64,
    location: Location,
    path: Option<String>,
}

#[derive(Default)]
pub struct Ids {
    text: String,
    definitions: Vec<Definition>,
    /// Indices of `definitions`, each with half of its hash, which spares most looks at the text.
    table: HashTable<(u32, u32)>,
    hasher: RandomState,
    sources: Vec<Arc<Source>>,
    waiting: HashMap<Box<str>, Vec<Reference>>,
    waiting_count: usize,
    /// Values of attributes that an earlier error kept from being checked. They may be IDs.
    excused: HashSet<Box<str>>,
}

fn widen(hash: u32) -> u64 {
    u64::from(hash) << 32 | u64::from(hash)
}

impl Ids {
    fn id(&self, index: usize) -> &str {
        &self.text[index.checked_sub(1).map_or(0, |before| self.definitions[before].end)..self.definitions[index].end]
    }

    fn find(&self, id: &str) -> Result<usize, u32> {
        let hash = self.hasher.hash_one(id) as u32;
        let found = self.table.find(widen(hash), |&(known, index)| known == hash && self.id(index as usize) == id);
        found.map(|&(_, index)| index as usize).ok_or(hash)
    }

    pub fn define(&mut self, id: &str, place: Place<'_>) -> Result<(), Fault> {
        let hash = match self.find(id) {
            Ok(first) => return Err(self.duplicate(id, place, &self.definitions[first])),
            Err(hash) => hash,
        };
        let source = place.window.source();
        if !self.sources.last().is_some_and(|last| Arc::ptr_eq(last, source)) {
            self.sources.push(source.clone());
        }
        let Position { line, column } = place.window.position(place.start as usize);
        self.text.push_str(id);
        self.table.insert_unique(widen(hash), (hash, self.definitions.len() as u32), |&(hash, _)| widen(hash));
        let (column, source) = (u32::try_from(column).unwrap_or(u32::MAX), self.sources.len() as u32 - 1);
        self.definitions.push(Definition { end: self.text.len(), line, column, source });
        if self.waiting_count > 0 {
            self.waiting_count -= self.waiting.remove(id).map_or(0, |references| references.len());
        }
        Ok(())
    }

    fn duplicate(&self, id: &str, place: Place<'_>, first: &Definition) -> Fault {
        let (source, start) =
            (&self.sources[first.source as usize], Position { line: first.line, column: first.column.into() });
        let at_hand = Arc::ptr_eq(source, place.window.source()).then(|| place.window.find(id, start)).flatten();
        let first = at_hand.map_or_else(
            || Location { source: source.clone(), start, end: start.after(id), excerpt: None },
            Location::from,
        );
        Diagnostic::new(Code::DuplicateId, place, format!("ID {} is already in use", quote(id)))
            .related(first, "first defined here")
    }

    pub fn refer(&mut self, id: &str, place: Place<'_>, path: &Path, findings: &Findings<'_>) {
        if self.find(id).is_ok() {
            return;
        }
        let in_full = findings.detail == Detail::Full;
        let location = if in_full && self.waiting_count < WITH_EXCERPTS { place.into() } else { place.bare_location() };
        let references = self.waiting.entry(id.into()).or_insert_with(|| Vec::with_capacity(1));
        // No more than these could ever be shown.
        if references.len() <= findings.max_errors() {
            references.push(Reference { clock: findings.clock, location, path: in_full.then(|| path.render()) });
            self.waiting_count += 1;
        }
    }

    pub fn excuse(&mut self, value: &str) {
        const MOST_EXCUSED: usize = 10_000;
        if self.excused.len() < MOST_EXCUSED && crate::datatype::names::is_ncname(value) {
            self.excused.insert(value.into());
        }
    }

    pub fn report_dangling(&self, findings: &mut Findings<'_>) {
        let unexcused = self.waiting.iter().filter(|(id, _)| !self.excused.contains(*id));
        let mut dangling: Vec<_> =
            unexcused.flat_map(|(id, references)| references.iter().map(move |reference| (reference, id))).collect();
        dangling.sort_by_key(|&(reference, id)| (reference.clock, reference.location.start, id));
        for (index, (reference, id)) in dangling.into_iter().take(findings.max_errors().saturating_add(1)).enumerate() {
            let known = (0..self.definitions.len()).map(|index| self.id(index));
            let help = (index * self.definitions.len() < MOST_COMPARISONS).then(|| did_you_mean(id, known)).flatten();
            let mut fault = Diagnostic::new(
                Code::DanglingIdref,
                reference.location.clone(),
                format!("no element has the ID {}", quote(id)),
            );
            fault.path = reference.path.clone();
            findings.add_at(reference.clock, fault.maybe_help(help));
        }
    }
}
