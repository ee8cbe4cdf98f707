//! Tracks the path from the root to the current element, as in `/book/chapter[2]/para[1]`.
//!
//! A *window* (`diagnostic::Window`) is the part of a file's text that is in memory.

use std::fmt::Write;
use std::rc::Rc;
use std::sync::Arc;

use foldhash::HashMap;

use super::diagnostics::Detail;
use crate::diagnostic::wording::MAX_PATH_STEPS;
use crate::diagnostic::{SpanRef, Window};
use crate::pattern::{NameId, Names};

/// The most *foreign* names, which the schema does not mention, that are counted. So memory does not grow with a
/// document's vocabulary. An element with a further name is given by its position among all children: `*[7]`.
///
/// Only the children of open elements count. So an element that has ended leaves no trace of its content, and it
/// makes no difference whether a worker thread validated it.
const MAX_FOREIGN_NAMES: usize = 10_000;

/// The open elements, with the names and the positions among siblings that a report gives for them.
#[derive(Default)]
pub struct ElementPath {
    steps: Vec<Step>,
    /// The window that holds the names of the innermost steps.
    window: Option<Arc<Window>>,
    /// The names and file offsets of the outermost steps, whose windows are gone.
    copied_names: Vec<(Box<str>, u64)>,
    /// A stack, with the counters of each open element's children above those of its ancestors.
    counters: Vec<NameCounter>,
    /// For each key of a name, the index of its innermost counter plus one, or zero if it has none.
    innermost_counter: Vec<usize>,
    /// The foreign names that have a counter, with their keys, in the order of their first counters.
    foreign_names: Vec<(Rc<str>, usize)>,
    foreign_keys: HashMap<Rc<str>, usize>,
}

/// One open element.
struct Step {
    id: NameId,
    /// The offsets of the name, in the window that holds the start tag.
    start: u32,
    end: u32,
    position: SiblingPosition,
    child_count: u64,
    /// The index in `counters` from which the counters of this element's children start.
    first_counter: usize,
}

/// The position of an element among its siblings, from 1.
#[derive(Clone, Copy)]
enum SiblingPosition {
    AmongSameName(u64),
    AmongAll(u64),
}

/// The number of children with one name that an open element has had so far.
struct NameCounter {
    /// The index of the name in the schema, or a larger number for a foreign name.
    key: usize,
    count: u64,
    /// The entry of `innermost_counter` that this counter hides.
    shadowed: usize,
}

impl ElementPath {
    /// Enters an element. Positions are counted only if the report has the `detail` to show them.
    #[inline(always)]
    pub fn push(&mut self, name: SpanRef<'_>, id: NameId, names: &Names, detail: Detail) {
        let position = match detail {
            Detail::Full => self.count_child(name.text(), id, names),
            Detail::Message => SiblingPosition::AmongSameName(0),
        };
        if !self.window.as_ref().is_some_and(|window| Arc::ptr_eq(window, name.window)) {
            self.switch_window(name.window);
        }
        let first_counter = self.counters.len();
        self.steps.push(Step { id, start: name.start, end: name.end, position, child_count: 0, first_counter });
    }

    /// Leaves the current element.
    #[inline]
    pub fn pop(&mut self) {
        let Some(step) = self.steps.pop() else { return };
        if self.copied_names.len() > self.steps.len() {
            self.copied_names.pop();
        }
        while self.counters.len() > step.first_counter {
            self.pop_counter();
        }
    }

    /// Counts `children` of the current element that have one name, without entering them.
    pub fn count_skipped(&mut self, name: &str, id: NameId, names: &Names, children: usize) {
        for _ in 0..children {
            self.count_child(name, id, names);
        }
    }

    /// The name, as it is written, of the element `levels` above the current one.
    pub fn name(&self, levels: usize) -> Option<&str> {
        self.name_and_offset(levels).map(|(name, _)| name)
    }

    /// The name id and the file offset of the element `levels` above the current one.
    pub fn element(&self, levels: usize) -> Option<(NameId, u64)> {
        let step = self.steps.iter().nth_back(levels)?;
        let (_, offset) = self.name_and_offset(levels)?;
        Some((step.id, offset))
    }

    /// The path as text, if a report with this `detail` shows it.
    pub fn render_for(&self, detail: Detail) -> Option<String> {
        if detail == Detail::Message {
            return None;
        }
        let skipped = self.steps.len().saturating_sub(MAX_PATH_STEPS);
        let mut path = String::from(if skipped > 0 || self.steps.is_empty() { "/" } else { "" });
        for (depth, step) in self.steps.iter().enumerate().skip(skipped) {
            let (name, position) = match step.position {
                SiblingPosition::AmongSameName(position) => (self.name(self.steps.len() - 1 - depth), position),
                SiblingPosition::AmongAll(position) => (None, position),
            };
            path.extend(["/", name.unwrap_or("*")]);
            if depth > 0 {
                let _ = write!(path, "[{position}]");
            }
        }
        Some(path)
    }

    /// Copies the names that lie in the old window, so that it can be freed.
    #[cold]
    fn switch_window(&mut self, window: &Arc<Window>) {
        let Some(old) = self.window.replace(window.clone()) else { return };
        for step in &self.steps[self.copied_names.len()..] {
            let span = SpanRef { window: &old, start: step.start, end: step.end };
            self.copied_names.push((span.text().into(), span.offset()));
        }
    }

    /// The name and file offset of the open element `levels` above the current element. `None` above the root.
    fn name_and_offset(&self, levels: usize) -> Option<(&str, u64)> {
        let depth = self.steps.len().checked_sub(levels + 1)?;
        if let Some((name, offset)) = self.copied_names.get(depth) {
            return Some((name, *offset));
        }
        let step = &self.steps[depth];
        let span = SpanRef { window: self.window.as_ref()?, start: step.start, end: step.end };
        Some((span.text(), span.offset()))
    }

    /// Counts one more child of the current element, and returns its position.
    fn count_child(&mut self, name: &str, id: NameId, names: &Names) -> SiblingPosition {
        let Some(parent) = self.steps.last_mut() else { return SiblingPosition::AmongSameName(1) };
        parent.child_count += 1;
        let Step { child_count, first_counter, .. } = *parent;
        let key = if names.is_stand_in(id) { self.foreign_key(name, names) } else { Some(id.index()) };
        let Some(key) = key else { return SiblingPosition::AmongAll(child_count) };
        if key >= self.innermost_counter.len() {
            self.innermost_counter.resize(key + 1, 0);
        }
        if self.innermost_counter[key] <= first_counter {
            self.counters.push(NameCounter { key, count: 0, shadowed: self.innermost_counter[key] });
            self.innermost_counter[key] = self.counters.len();
        }
        let counter = &mut self.counters[self.innermost_counter[key] - 1];
        counter.count += 1;
        SiblingPosition::AmongSameName(counter.count)
    }

    fn pop_counter(&mut self) {
        let Some(counter) = self.counters.pop() else { return };
        self.innermost_counter[counter.key] = counter.shadowed;
        if counter.shadowed == 0
            && let Some((name, key)) = self.foreign_names.last()
            && *key == counter.key
        {
            self.foreign_keys.remove(name);
            self.foreign_names.pop();
        }
    }

    /// The key of a foreign name. None if it is new and the table is full.
    fn foreign_key(&mut self, name: &str, names: &Names) -> Option<usize> {
        if let Some(&key) = self.foreign_keys.get(name) {
            return Some(key);
        }
        if self.foreign_names.len() == MAX_FOREIGN_NAMES {
            return None;
        }
        let key = names.len() + self.foreign_names.len();
        let name = Rc::<str>::from(name);
        self.foreign_keys.insert(name.clone(), key);
        self.foreign_names.push((name, key));
        Some(key)
    }
}
