//! Finds the earlier attribute or child that ruled out a rejected element or attribute.
//!
//! It looks for the innermost open element in which the rejected name was possible at first. It then validates that
//! element's attributes and children one by one, until the name stops being possible.
//!
//! A *state* is the pattern for what may still come in an element.

use super::NOT_ALLOWED;
use super::local_tree::NodeIndex;
use super::simulate::{SimState, Simulator};
use crate::diagnostic::wording::quote;
use crate::diagnostic::{Related, SpanRef};
use crate::pattern::{LeafSet, NameId, PatternId};
use crate::validate::engine::LeafFilter;

/// The element, or the attribute with its value, that the matcher rejected.
#[derive(Clone, Copy, Debug)]
pub enum Rejected<'a> {
    Element(NameId),
    Attribute(NameId, &'a str),
}

/// An element that is open at the error.
#[derive(Debug)]
pub struct OpenAncestor {
    /// The part of the element that came before the error.
    pub node: NodeIndex,
    /// The element patterns that it is being validated against.
    pub candidates: LeafSet,
}

/// The part of the document that ruled out the rejected element or attribute.
pub struct Cause {
    /// The label to add to the error.
    pub related: Related,
    /// Whether the cause is an earlier sibling of the rejected element.
    pub is_sibling: bool,
}

impl Cause {
    fn new(span: SpanRef<'_>, label: String) -> Self {
        Self { related: Related { location: span.into(), label }, is_sibling: false }
    }
}

/// Finds what ruled out `rejected`. The `ancestors` are ordered from the innermost outwards.
pub fn find_cause(
    simulator: &mut Simulator<'_, '_>,
    ancestors: &[OpenAncestor],
    rejected: Rejected<'_>,
) -> Option<Cause> {
    let mut search = CauseSearch { simulator, rejected, path: Vec::new() };
    for ancestor in ancestors {
        let state = search.simulator.engine.enter(ancestor.candidates);
        if search.is_possible(state) {
            return search.find_in_element(ancestor.node, state);
        }
        if let Some(name) = search.simulator.tree.nodes[ancestor.node].name {
            search.path.push(name);
        }
    }
    None
}

/// The state of `find_cause`.
struct CauseSearch<'s, 't, 'a> {
    simulator: &'s mut Simulator<'t, 'a>,
    rejected: Rejected<'s>,
    /// The names of the open elements between the error and the ancestor being searched, innermost first.
    path: Vec<NameId>,
}

impl CauseSearch<'_, '_, '_> {
    /// Whether the ancestor, in `state`, can still have the rejected element or attribute at the end of `path`.
    fn is_possible(&mut self, mut state: PatternId) -> bool {
        self.simulator.work += 1 + self.path.len();
        let engine = &mut *self.simulator.engine;
        for &name in self.path.iter().rev() {
            let elements = engine.leaves(state, LeafFilter::AllElements, Some(name));
            state = engine.enter(elements);
        }
        let pattern = match self.rejected {
            Rejected::Element(name) => engine.leaves(state, LeafFilter::AllElements, Some(name)),
            Rejected::Attribute(name, value) => engine.att_deriv(state, name, value, self.simulator.context),
        };
        pattern != NOT_ALLOWED
    }

    /// Searches the start tag of `element`, and then its children. `state` is the state before its attributes. `None`
    /// if no cause is found.
    fn find_in_element(&mut self, element: NodeIndex, mut state: PatternId) -> Option<Cause> {
        let node = &self.simulator.tree.nodes[element];
        let context = self.simulator.context;
        for attribute in &node.attributes {
            let next = self.simulator.engine.att_deriv(state, attribute.name, &attribute.value, context);
            if next == NOT_ALLOWED {
                // This attribute has an error of its own.
                continue;
            }
            if !self.is_possible(next) {
                let label = format!("ruled out by {}={}", attribute.name_span.text(), quote(&attribute.value));
                return Some(Cause::new(attribute.name_span, label));
            }
            state = next;
        }

        state = self.simulator.engine.start_tag_close_deriv(state);
        let is_own_attribute = self.path.is_empty() && matches!(self.rejected, Rejected::Attribute(..));
        if state == NOT_ALLOWED || is_own_attribute {
            return None;
        }
        if !self.is_possible(state) {
            let label = format!("allowed only if {} has a further attribute", quote(node.span.text()));
            return Some(Cause::new(node.span, label));
        }
        self.find_in_children(element, state)
    }

    /// Searches the children of `element`. `state` is the state after its start tag. `None` if no cause is found.
    fn find_in_children(&mut self, element: NodeIndex, mut state: PatternId) -> Option<Cause> {
        for item in self.simulator.tree.items(element) {
            let next = self.simulator.accept(SimState::new(state), item)?.state;
            if next != state && !self.is_possible(next) {
                return Some(self.child_as_cause(item));
            }
            state = next;
        }
        None
    }

    fn child_as_cause(&self, child: NodeIndex) -> Cause {
        let node = &self.simulator.tree.nodes[child];
        let is_sibling = self.path.is_empty();
        let label = match (node.name, self.rejected) {
            (Some(name), Rejected::Element(rejected)) if name == rejected && is_sibling => {
                "none may follow this one".to_owned()
            }
            (Some(_), _) => format!("ruled out by the earlier {}", quote(node.span.text())),
            (None, _) => "ruled out by the earlier text".to_owned(),
        };
        Cause { is_sibling, ..Cause::new(node.span, label) }
    }
}
