//! The way from the root to the current element, as in `/book/chapter[2]/para[1]`.

use std::fmt::Write;

use foldhash::HashMap;

use crate::diagnostic::Place;
use crate::diagnostic::wording::MOST_PATH_STEPS;
use crate::pattern::{NameId, Names};

/// Names outside the schema are counted up to this many, so that memory does not grow with a
/// document's vocabulary. A later one is given by its place among all children: `*[7]`.
const MOST_FOREIGN_NAMES: usize = 10_000;

struct Step {
    id: NameId,
    /// Where its name is written in its file.
    offset: u64,
    name_start: usize,
    /// Among siblings of the same name, or with `is_named` false among all.
    position: u64,
    is_named: bool,
    children: u64,
    /// Where the tallies of this element's children start.
    first_tally: usize,
}

/// How many children of one name an open element has had.
struct Tally {
    key: usize,
    count: u64,
    /// The tally for the same name in an outer element, plus one.
    shadows: usize,
}

#[derive(Default)]
pub struct Path {
    steps: Vec<Step>,
    names: String,
    tallies: Vec<Tally>,
    /// For each key, its innermost tally, plus one.
    innermost: Vec<usize>,
    foreign: HashMap<Box<str>, usize>,
}

impl Path {
    /// Steps into an element. Positions are counted only if they may be asked for.
    #[inline]
    pub fn push(&mut self, name: Place<'_>, id: NameId, names: &Names, counted: bool) {
        let (position, is_named) = if counted { self.count(name.text(), id, names) } else { (0, true) };
        self.steps.push(Step {
            id,
            offset: name.offset(),
            name_start: self.names.len(),
            position,
            is_named,
            children: 0,
            first_tally: self.tallies.len(),
        });
        self.names.push_str(name.text());
    }

    /// Counts children that are not stepped into.
    pub fn pass(&mut self, name: &str, id: NameId, names: &Names, children: usize) {
        (0..children).for_each(|_| _ = self.count(name, id, names));
    }

    fn count(&mut self, name: &str, id: NameId, names: &Names) -> (u64, bool) {
        let key =
            if names.is_stand_in(id) { self.foreign_key(name).map(|key| names.len() + key) } else { Some(id.index()) };
        let Some(parent) = self.steps.last_mut() else { return (1, true) };
        parent.children += 1;
        let Some(key) = key else { return (parent.children, false) };
        if key >= self.innermost.len() {
            self.innermost.resize(key + 1, 0);
        }
        if self.innermost[key] <= parent.first_tally {
            self.tallies.push(Tally { key, count: 0, shadows: self.innermost[key] });
            self.innermost[key] = self.tallies.len();
        }
        let tally = &mut self.tallies[self.innermost[key] - 1];
        tally.count += 1;
        (tally.count, true)
    }

    fn foreign_key(&mut self, name: &str) -> Option<usize> {
        let next = self.foreign.len();
        self.foreign
            .get(name)
            .copied()
            .or_else(|| (next < MOST_FOREIGN_NAMES).then(|| *self.foreign.entry(name.into()).or_insert(next)))
    }

    #[inline]
    pub fn pop(&mut self) {
        let Some(step) = self.steps.pop() else { return };
        self.names.truncate(step.name_start);
        while self.tallies.len() > step.first_tally
            && let Some(tally) = self.tallies.pop()
        {
            self.innermost[tally.key] = tally.shadows;
        }
    }

    /// The name of the current element, as written, or of the one `levels` above it.
    pub fn name(&self, levels: usize) -> Option<&str> {
        let index = self.steps.len().checked_sub(levels + 1)?;
        Some(
            &self.names[self.steps[index].name_start
                ..self.steps.get(index + 1).map_or(self.names.len(), |inner| inner.name_start)],
        )
    }

    /// Its id, and the offset of its name.
    pub fn element(&self, levels: usize) -> Option<(NameId, u64)> {
        self.steps.iter().nth_back(levels).map(|step| (step.id, step.offset))
    }

    pub fn render(&self) -> String {
        let skipped = self.steps.len().saturating_sub(MOST_PATH_STEPS);
        let mut path = String::from(if skipped > 0 || self.steps.is_empty() { "/" } else { "" });
        for (index, step) in self.steps.iter().enumerate().skip(skipped) {
            path.extend(["/", self.name(self.steps.len() - 1 - index).filter(|_| step.is_named).unwrap_or("*")]);
            if index > 0 {
                let _ = write!(path, "[{}]", step.position);
            }
        }
        path
    }
}
