//! Finds the element that an ID or `element()` points at, as the document streams by.

use std::sync::Arc;

use super::pointer::ElementPath;
use crate::xml::{BindingId, Dtd, DtdIdType, StartTag, chars};

pub struct Selector {
    pointer: ElementPath,
    depth: usize,
    /// The depth of the last element reached on the way down, and its children so far.
    reached: Option<(usize, u64)>,
    steps_taken: usize,
    finished: bool,
}

impl Selector {
    pub fn new(pointer: ElementPath) -> Self {
        let reached = pointer.id.is_none().then_some((0, 0));
        Self { pointer, depth: 0, reached, steps_taken: 0, finished: false }
    }

    /// Whether this is the element pointed at.
    pub fn start(&mut self, tag: &StartTag<'_>, dtds: &[Arc<Dtd>]) -> bool {
        self.depth += 1;
        let advances = match &mut self.reached {
            _ if self.finished => false,
            None => tag.attributes().any(|attribute| {
                let name = attribute.name;
                Some(chars::trim(attribute.value.content)) == self.pointer.id.as_deref()
                    && ((name.namespace == BindingId::XML && name.local == "id")
                        || dtds
                            .iter()
                            .any(|dtd| dtd.id_type(tag.name().qualified, name.qualified) == Some(DtdIdType::Id)))
            }),
            Some((parent, children)) => {
                *children += u64::from(self.depth == *parent + 1);
                let advances = self.depth == *parent + 1 && *children == self.pointer.steps[self.steps_taken];
                self.steps_taken += usize::from(advances);
                advances
            }
        };
        if advances {
            self.reached = Some((self.depth, 0));
            self.finished = self.steps_taken == self.pointer.steps.len();
        }
        advances && self.finished
    }

    pub fn end(&mut self) {
        self.finished |= self.reached.is_some_and(|(depth, _)| depth == self.depth);
        self.depth -= 1;
    }
}
