//! References to IDs that have not come yet, in the order of the document.

use foldhash::HashMap;

use super::positions::IdPosition;
use crate::diagnostic::Location;

/// Fewer references than this are not worth a sweep.
const FIRST_SWEEP: usize = 4096;

struct Entry {
    id_length: u32,
    path_length: u32,
    site: IdPosition,
    location: Option<Box<Location>>,
}

pub struct Reference<'a> {
    pub id: &'a str,
    /// Empty if the report shows no paths.
    pub path: &'a str,
    pub site: IdPosition,
    /// Set if there is more to say than the site does.
    pub location: Option<Box<Location>>,
}

#[derive(Default)]
pub struct PendingRefs {
    entries: Vec<Entry>,
    /// The ID and then the path of each entry.
    text: String,
    /// How many entries the last sweep left.
    kept: usize,
}

impl PendingRefs {
    pub fn len(&self) -> usize {
        self.entries.len()
    }

    pub fn push(&mut self, Reference { id, path, site, location }: Reference<'_>) {
        self.text.extend([id, path]);
        self.entries.push(Entry { id_length: id.len() as u32, path_length: path.len() as u32, site, location });
    }

    /// Empties the list into `take`.
    pub fn drain(&mut self, mut take: impl FnMut(Reference<'_>)) {
        let Self { entries, text, .. } = std::mem::take(self);
        references(entries, &text).for_each(&mut take);
    }

    /// Each time the list has doubled, drops the references that have found their IDs, and those to
    /// any one ID past the `most` that could be shown.
    pub fn sweep(&mut self, most: usize, is_defined: impl Fn(&str) -> bool) {
        if self.len() < FIRST_SWEEP.max(2 * self.kept) {
            return;
        }
        let Self { entries, text, .. } = std::mem::take(self);
        let may_exceed = most < entries.len();
        let mut counts = HashMap::<&str, usize>::default();
        for reference in references(entries, &text).filter(|reference| !is_defined(reference.id)) {
            let earlier = may_exceed.then(|| counts.entry(reference.id).and_modify(|count| *count += 1).or_default());
            if earlier.is_none_or(|earlier| *earlier <= most) {
                self.push(reference);
            }
        }
        self.kept = self.len();
    }
}

fn references(entries: Vec<Entry>, mut text: &str) -> impl Iterator<Item = Reference<'_>> {
    entries.into_iter().map(move |Entry { id_length, path_length, site, location }| {
        let (id, rest) = text.split_at(id_length as usize);
        let path;
        (path, text) = rest.split_at(path_length as usize);
        Reference { id, path, site, location }
    })
}
