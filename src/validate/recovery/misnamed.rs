//! Goes on after an element whose name is misspelt or in the wrong namespace.

use super::mend::Recovery;
use super::simulate::{SimState, Simulator};
use crate::diagnostic::SpanRef;
use crate::pattern::{NameId, PatternId};
use crate::validate::engine::{Leaves, Step};

const NOT_ALLOWED: PatternId = PatternId::NOT_ALLOWED;

impl<'c> Recovery<'c, '_> {
    /// Steps the parent over the element at `place`, and returns the candidates to check that element against.
    pub fn take_misnamed(&mut self, place: SpanRef<'c>, written: NameId, meant: Option<NameId>) -> PatternId {
        let controls = self.pass.matcher.state_mut();
        controls.frames.top.value_broken = true;
        let state = controls.frames.top.state;
        let as_written = controls.engine.elements_named(written);
        let Some(meant) = meant else { return as_written };

        // It is an extra, or it stands in the place of the one that was meant.
        let mut as_meant = controls.engine.start_tag_open_deriv(state, meant).candidates;
        if as_meant == NOT_ALLOWED {
            as_meant = controls.engine.leaves(state, Leaves::AllElements, Some(meant));
            self.allow(Step::EarlyChild(as_meant));
        } else {
            self.allow(Step::Child(as_meant));
        }
        if as_meant == NOT_ALLOWED || as_written != NOT_ALLOWED {
            return as_written;
        }

        let (scene, ahead) = self.scene(place);
        let element = scene.nodes[ahead].children[0];
        let is_confirmed = self.try_out(&scene, |trial| {
            !shares_wrong_namespace(trial, element, written, meant) && mostly_fits(trial, element, as_meant)
        });
        if is_confirmed { as_meant } else { as_written }
    }
}

/// Whether a child is in the same wrong namespace. One declaration fixes them all, so they get one error.
fn shares_wrong_namespace(trial: &Simulator<'_, '_>, element: usize, written: NameId, meant: NameId) -> bool {
    let (names, nodes) = (&trial.engine.schema().names, &trial.scene.nodes);
    let namespace = names.namespace(written);
    let mut children = nodes[element].children.iter().filter_map(|&child| nodes[child].name);
    namespace != names.namespace(meant) && children.any(|child| names.namespace(child) == namespace)
}

/// Whether `candidates` accept at least as many of an element's attributes and children as they refuse.
///
/// If not, the guess at the name is probably wrong, and errors that follow from it would mislead. An element with no
/// attributes and no content does not confirm the guess either.
fn mostly_fits(trial: &mut Simulator<'_, '_>, element: usize, candidates: PatternId) -> bool {
    let nodes = &trial.scene.nodes;
    let items = trial.scene.items(element);
    if items.is_empty() && nodes[element].attributes.is_empty() {
        return false;
    }
    let mut accepted = 0;
    let mut refused = 0;
    let mut state = trial.engine.enter(candidates);
    for attribute in &nodes[element].attributes {
        match trial.engine.start_attribute_deriv(state, attribute.name).next {
            NOT_ALLOWED => refused += 1,
            next => {
                accepted += 1;
                state = next;
            }
        }
    }
    state = trial.engine.deriv(Step::LenientClose, state);
    for item in items {
        let mut taken = trial.take(SimState::from(state), item);
        if taken.is_none()
            && let Some(name) = nodes[item].name
        {
            // An element that the schema lacks is an error under any name, so it is no evidence.
            if trial.engine.schema().elements().named(name).is_empty() {
                continue;
            }
            let later = trial.engine.leaves(state, Leaves::AllElements, Some(name));
            taken = trial.take_as(SimState::from(state), item, later, Step::EarlyChild);
        }
        match taken {
            Some(run) => {
                accepted += 1;
                state = run.state;
            }
            // A value is expected here, though not this one.
            None if nodes[item].name.is_none() && trial.engine.arena().starts_with_data(state) => accepted += 1,
            None => refused += 1,
        }
    }
    refused <= accepted
}
