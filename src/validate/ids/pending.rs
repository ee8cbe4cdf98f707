//! Forward references: IDREFs whose IDs have not been seen yet.

use foldhash::HashMap;

use super::positions::IdPosition;
use crate::diagnostic::Location;

/// A shorter list is not worth pruning.
const MIN_PRUNED_LENGTH: usize = 4096;

/// A forward reference, with all that is needed to report it as dangling.
pub struct PendingRef<'a> {
    pub id: &'a str,
    /// The path of its element. Empty if the report shows no paths.
    pub path: &'a str,
    pub position: IdPosition,
    /// Set if `position` is not enough: for source lines, or for a value that an entity or a reference supplied.
    pub location: Option<Box<Location>>,
}

/// A `PendingRef` as it is stored, with its strings in `PendingRefs::text`.
struct Entry {
    id_length: u32,
    path_length: u32,
    position: IdPosition,
    location: Option<Box<Location>>,
}

/// The forward references of a document, in document order.
#[derive(Default)]
pub struct PendingRefs {
    entries: Vec<Entry>,
    /// The ID and then the path of each entry.
    text: String,
    length_after_pruning: usize,
}

impl PendingRefs {
    pub fn len(&self) -> usize {
        self.entries.len()
    }

    pub fn push(&mut self, PendingRef { id, path, position, location }: PendingRef<'_>) {
        self.text.extend([id, path]);
        self.entries.push(Entry { id_length: id.len() as u32, path_length: path.len() as u32, position, location });
    }

    /// Empties the list, and calls `visit` for each reference.
    pub fn drain(&mut self, mut visit: impl FnMut(PendingRef<'_>)) {
        let Self { entries, text, .. } = std::mem::take(self);
        for reference in unpack(entries, &text) {
            visit(reference);
        }
    }

    /// Each time that the list has doubled, drops the references that will not be reported: those whose ID is
    /// defined by now, and those to any one ID past the `max_errors` that could be shown.
    pub fn prune_if_doubled(&mut self, max_errors: usize, is_defined: impl Fn(&str) -> bool) {
        if self.len() < MIN_PRUNED_LENGTH.max(2 * self.length_after_pruning) {
            return;
        }
        let Self { entries, text, .. } = std::mem::take(self);
        let may_exceed_maximum = max_errors < entries.len();
        let mut counts = HashMap::<&str, usize>::default();
        for reference in unpack(entries, &text) {
            if is_defined(reference.id) {
                continue;
            }
            if may_exceed_maximum {
                let earlier = counts.entry(reference.id).or_default();
                if *earlier > max_errors {
                    continue;
                }
                *earlier += 1;
            }
            self.push(reference);
        }
        self.length_after_pruning = self.len();
    }
}

/// Joins stored entries with their strings.
fn unpack(entries: Vec<Entry>, mut text: &str) -> impl Iterator<Item = PendingRef<'_>> {
    entries.into_iter().map(move |Entry { id_length, path_length, position, location }| {
        let (id, rest) = text.split_at(id_length as usize);
        let (path, rest) = rest.split_at(path_length as usize);
        text = rest;
        PendingRef { id, path, position, location }
    })
}
