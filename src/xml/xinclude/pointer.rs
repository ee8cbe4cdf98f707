//! XPointer: shorthand pointers and the `element()` scheme, matched as the document streams by.

use std::sync::Arc;

use crate::diagnostic::{Code, Diagnostic, Fault, wording::quote};
use crate::xml::{Dtd, IdType, Slot, StartTag, Text, chars};

/// An element, by the way down from an ID or from the document.
#[derive(Clone)]
pub(super) struct Pointer {
    id: Option<String>,
    steps: Vec<u64>,
}

impl Pointer {
    pub fn is_bare_id(&self) -> bool {
        self.steps.is_empty()
    }
}

/// The parts of an `xpointer` attribute, to be tried in turn.
pub(super) fn parse(written: Text<'_>) -> Result<Vec<Pointer>, Fault> {
    let mut rest = chars::trim(written.content);
    if chars::is_ncname(rest) {
        return Ok(vec![Pointer { id: Some(rest.to_owned()), steps: Vec::new() }]);
    }
    let malformed =
        || Diagnostic::new(Code::BadXinclude, written.place, format!("{} is not an XPointer", quote(written.content)));
    let mut pointers = Vec::new();
    while !rest.is_empty() || pointers.is_empty() {
        let (scheme, after) = rest.split_once('(').ok_or_else(malformed)?;
        if scheme != "element" {
            let message = format!("the XPointer scheme {} is not supported", quote(&format!("{scheme}()")));
            return Err(Diagnostic::new(Code::UnsupportedPointer, written.place, message).help(
                "point with an ID, as in xpointer=\"intro\", or with element(), as in xpointer=\"element(intro/2)\"",
            ));
        }
        let (data, after) = after.split_once(')').ok_or_else(malformed)?;
        let mut parts = data.split('/');
        let id = parts.next().filter(|id| !id.is_empty());
        let step = |step: &str| step.parse().ok().filter(|_| !step.starts_with(['0', '+']));
        let steps = parts.map(step).collect::<Option<Vec<u64>>>().ok_or_else(malformed)?;
        if !id.map_or(!steps.is_empty(), chars::is_ncname) {
            return Err(malformed());
        }
        pointers.push(Pointer { id: id.map(str::to_owned), steps });
        rest = chars::trim(after);
    }
    Ok(pointers)
}

pub(super) struct Selector {
    pointer: Pointer,
    depth: usize,
    /// The depth of the last element reached on the way down, and its children so far.
    reached: Option<(usize, u64)>,
    steps_taken: usize,
    finished: bool,
}

impl Selector {
    pub fn new(pointer: Pointer) -> Self {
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
                    && ((name.namespace == Slot::XML && name.local == "id")
                        || dtds.iter().any(|dtd| dtd.id_type(tag.name().qualified, name.qualified) == Some(IdType::Id)))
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
