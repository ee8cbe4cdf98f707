//! The way from the root to the current element, as in `/book/chapter[2]/para[1]`.

use std::fmt::Write;
use std::rc::Rc;
use std::sync::Arc;

use foldhash::HashMap;

use crate::diagnostic::wording::MOST_PATH_STEPS;
use crate::diagnostic::{SpanRef, Window};
use crate::pattern::{NameId, Names};

/// Names outside the schema are counted up to this many, so that memory does not grow with a
/// document's vocabulary. A later one is given by its place among all children: `*[7]`.
///
/// Only the children of open elements count. So an element that has ended leaves no trace of its content, and it
/// makes no difference whether a worker thread validated it.
const MOST_FOREIGN_NAMES: usize = 10_000;

struct Step {
    id: NameId,
    /// Its name, in the window that it began in.
    start: u32,
    end: u32,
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
pub struct ElementPath {
    steps: Vec<Step>,
    /// That of the innermost steps.
    window: Option<Arc<Window>>,
    /// For the outer steps, whose windows are gone: their names, and the offsets of those in their files.
    left_behind: Vec<(Box<str>, u64)>,
    tallies: Vec<Tally>,
    /// For each key, its innermost tally, plus one.
    innermost: Vec<usize>,
    /// The names outside the schema that have a tally, with their keys, in the order of their first tallies.
    foreign: Vec<(Rc<str>, usize)>,
    foreign_keys: HashMap<Rc<str>, usize>,
}

impl ElementPath {
    /// Steps into an element. Positions are counted only if they may be asked for.
    #[inline(always)]
    pub fn push(&mut self, name: SpanRef<'_>, id: NameId, names: &Names, counted: bool) {
        let (position, is_named) = if counted { self.count(name.text(), id, names) } else { (0, true) };
        if !self.window.as_ref().is_some_and(|window| Arc::ptr_eq(window, name.window)) {
            self.turn_to(name.window);
        }
        self.steps.push(Step {
            id,
            start: name.start,
            end: name.end,
            position,
            is_named,
            children: 0,
            first_tally: self.tallies.len(),
        });
    }

    #[cold]
    fn turn_to(&mut self, window: &Arc<Window>) {
        let Some(old) = self.window.replace(window.clone()) else { return };
        let places = self.steps[self.left_behind.len()..].iter().map(|step| SpanRef {
            window: &old,
            start: step.start,
            end: step.end,
        });
        self.left_behind.extend(places.map(|place| (place.text().into(), place.offset())));
    }

    /// The name of the element `levels` above the current one, and its offset.
    fn written(&self, levels: usize) -> Option<(&str, u64)> {
        let index = self.steps.len().checked_sub(levels + 1)?;
        let place =
            SpanRef { window: self.window.as_ref()?, start: self.steps[index].start, end: self.steps[index].end };
        Some(
            self.left_behind
                .get(index)
                .map_or_else(|| (place.text(), place.offset()), |(name, offset)| (name, *offset)),
        )
    }

    /// Counts children that are not stepped into.
    pub fn count_skipped(&mut self, name: &str, id: NameId, names: &Names, children: usize) {
        (0..children).for_each(|_| _ = self.count(name, id, names));
    }

    fn count(&mut self, name: &str, id: NameId, names: &Names) -> (u64, bool) {
        if self.steps.is_empty() {
            return (1, true);
        }
        let key = if names.is_stand_in(id) { self.foreign_key(name, names) } else { Some(id.index()) };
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

    /// The key of a name outside the schema. None if it is new and the table is full.
    fn foreign_key(&mut self, name: &str, names: &Names) -> Option<usize> {
        if let Some(&key) = self.foreign_keys.get(name) {
            return Some(key);
        }
        if self.foreign.len() == MOST_FOREIGN_NAMES {
            return None;
        }
        let key = names.len() + self.foreign.len();
        let name = Rc::<str>::from(name);
        self.foreign_keys.insert(name.clone(), key);
        self.foreign.push((name, key));
        Some(key)
    }

    #[inline]
    pub fn pop(&mut self) {
        let Some(step) = self.steps.pop() else { return };
        if self.left_behind.len() > self.steps.len() {
            self.left_behind.pop();
        }
        while self.tallies.len() > step.first_tally
            && let Some(tally) = self.tallies.pop()
        {
            self.innermost[tally.key] = tally.shadows;
            let was_last_of_its_name = tally.shadows == 0;
            if was_last_of_its_name && let Some((name, _)) = self.foreign.pop_if(|(_, key)| *key == tally.key) {
                self.foreign_keys.remove(&name);
            }
        }
    }

    /// The name of the current element, as written, or of the one `levels` above it.
    pub fn name(&self, levels: usize) -> Option<&str> {
        self.written(levels).map(|(name, _)| name)
    }

    /// Its id, and the offset of its name.
    pub fn element(&self, levels: usize) -> Option<(NameId, u64)> {
        Some((self.steps.iter().nth_back(levels)?.id, self.written(levels)?.1))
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
