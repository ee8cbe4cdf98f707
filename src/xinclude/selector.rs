//! Finds the element that an ID or an `element()` pointer selects, in a stream of tags.

use std::sync::Arc;

use super::pointer::ElementPath;
use crate::xml::{BindingId, Dtd, DtdIdType, StartTag, chars};

/// An element on the path to the selected one, or the document node.
#[derive(Clone, Copy, Debug)]
struct Ancestor {
    depth: usize,
    /// How many of its child elements have started so far.
    children: u64,
}

/// The state of a search for one element. It must be told of every start tag and end tag.
#[derive(Debug)]
pub struct Selector {
    path: ElementPath,
    /// The number of open elements.
    depth: usize,
    /// The last element of the path that was reached. None while the search is for the path's ID.
    reached: Option<Ancestor>,
    steps_taken: usize,
    /// Set once the element has been found, or is known not to exist.
    is_finished: bool,
}

impl Selector {
    pub fn new(path: ElementPath) -> Self {
        let reached = if path.id.is_none() { Some(Ancestor { depth: 0, children: 0 }) } else { None };
        Self { path, depth: 0, reached, steps_taken: 0, is_finished: false }
    }

    /// Handles a start tag, and returns whether it starts the selected element. `dtds` declare the ID attributes.
    pub fn start(&mut self, tag: &StartTag<'_>, dtds: &[Arc<Dtd>]) -> bool {
        self.depth += 1;
        if self.is_finished {
            return false;
        }
        if let Some(parent) = &mut self.reached {
            if self.depth != parent.depth + 1 {
                return false;
            }
            parent.children += 1;
            if parent.children != self.path.steps[self.steps_taken] {
                return false;
            }
            self.steps_taken += 1;
        } else if !self.has_wanted_id(tag, dtds) {
            return false;
        }
        self.reached = Some(Ancestor { depth: self.depth, children: 0 });
        self.is_finished = self.steps_taken == self.path.steps.len();
        self.is_finished
    }

    /// Whether `tag` has the path's ID, in `xml:id` or in an attribute that a DTD declares as an ID.
    fn has_wanted_id(&self, tag: &StartTag<'_>, dtds: &[Arc<Dtd>]) -> bool {
        tag.attributes().any(|attribute| {
            if Some(chars::trim(attribute.value.content)) != self.path.id.as_deref() {
                return false;
            }
            let name = attribute.name;
            let is_xml_id = name.namespace == BindingId::XML && name.local == "id";
            is_xml_id || dtds.iter().any(|dtd| dtd.id_type(tag.name().qualified, name.qualified) == Some(DtdIdType::Id))
        })
    }

    /// Handles an end tag.
    pub fn end(&mut self) {
        if self.reached.is_some_and(|reached| reached.depth == self.depth) {
            self.is_finished = true;
        }
        self.depth -= 1;
    }
}
