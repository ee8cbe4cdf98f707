//! Continues validation after an element whose name is misspelt or in the wrong namespace.
//!
//! *Candidates* are the patterns that an element or attribute may match, judging by its name.

use super::local_tree::NodeIndex;
use super::simulate::{SimState, Simulator};
use super::{NOT_ALLOWED, Recovery};
use crate::diagnostic::SpanRef;
use crate::pattern::{LeafSet, NameId};
use crate::validate::engine::{LeafFilter, Step};

impl<'c> Recovery<'c, '_> {
    /// Advances the parent over the rejected element at `span`. Returns the patterns to validate the element against.
    ///
    /// `meant` is the name that the error message suggested, if any.
    pub fn accept_misnamed(&mut self, span: SpanRef<'c>, written: NameId, meant: Option<NameId>) -> LeafSet {
        let matcher = self.grammar.matcher.state_mut();
        matcher.frames.top.is_value_interrupted = true;
        let state = matcher.frames.top.state;
        let as_written = matcher.engine.elements_named(written);
        let Some(meant) = meant else { return as_written };

        // The element is either an extra child, or stands for the element that was meant. Allow both.
        let mut as_meant = matcher.engine.start_tag_open_deriv(state, meant).candidates;
        if as_meant == NOT_ALLOWED {
            as_meant = matcher.engine.leaves(state, LeafFilter::AllElements, Some(meant));
            self.also_allow(Step::EarlyChild(as_meant));
        } else {
            self.also_allow(Step::Child(as_meant));
        }
        if as_meant == NOT_ALLOWED || as_written != NOT_ALLOWED {
            return as_written;
        }

        let (tree, rest) = self.lookahead_tree(span);
        let element = tree.nodes[rest].children[0];
        let is_confirmed = self.simulate(&tree, |simulator| {
            !shares_wrong_namespace(simulator, element, written, meant) && mostly_fits(simulator, element, as_meant)
        });
        if is_confirmed { as_meant } else { as_written }
    }
}

/// Whether a child of `element` is in the same wrong namespace. One declaration fixes them all, so they get one error.
fn shares_wrong_namespace(simulator: &Simulator<'_, '_>, element: NodeIndex, written: NameId, meant: NameId) -> bool {
    let names = &simulator.engine.schema().names;
    let nodes = &simulator.tree.nodes;
    let namespace = names.namespace(written);
    let mut children = nodes[element].children.iter().filter_map(|&child| nodes[child].name);
    namespace != names.namespace(meant) && children.any(|child| names.namespace(child) == namespace)
}

/// Whether `candidates` accept at least as many of an element's attributes and children as they reject.
///
/// If not, the guess at the name is probably wrong, and errors that follow from it would mislead. An element with no
/// attributes and no content does not confirm the guess either.
fn mostly_fits(simulator: &mut Simulator<'_, '_>, element: NodeIndex, candidates: LeafSet) -> bool {
    let nodes = &simulator.tree.nodes;
    let items = simulator.tree.items(element);
    if items.is_empty() && nodes[element].attributes.is_empty() {
        return false;
    }
    let mut accepted = 0;
    let mut rejected = 0;
    let mut state = simulator.engine.enter(candidates);
    for attribute in &nodes[element].attributes {
        match simulator.engine.start_attribute_deriv(state, attribute.name).next {
            NOT_ALLOWED => rejected += 1,
            next => {
                accepted += 1;
                state = next;
            }
        }
    }
    state = simulator.engine.deriv(Step::LenientClose, state);
    for item in items {
        let mut next = simulator.accept(SimState::new(state), item);
        if next.is_none()
            && let Some(name) = nodes[item].name
        {
            // An element that the schema lacks is an error under any name, so it is no evidence.
            if simulator.engine.schema().elements().named(name).is_empty() {
                continue;
            }
            let later = simulator.engine.leaves(state, LeafFilter::AllElements, Some(name));
            next = simulator.accept_as(SimState::new(state), item, later, Step::EarlyChild);
        }
        match next {
            Some(next) => {
                accepted += 1;
                state = next.state;
            }
            // A value is expected here, though not this value.
            None if nodes[item].name.is_none() && simulator.engine.arena().starts_with_data(state) => accepted += 1,
            None => rejected += 1,
        }
    }
    rejected <= accepted
}
