//! Finds the earlier attribute or element that has ruled something out.

use super::simulate::{SimState, Simulator};
use crate::diagnostic::wording::quote;
use crate::diagnostic::{Related, SpanRef};
use crate::pattern::{NameId, PatternId};
use crate::validate::engine::Leaves;

const NOT_ALLOWED: PatternId = PatternId::NOT_ALLOWED;

#[derive(Clone, Copy)]
pub enum Rejected<'a> {
    Element(NameId),
    Attribute(NameId, &'a str),
}

/// An open element, with all of it that came before the error.
pub struct OpenAncestor {
    pub node: usize,
    pub candidates: PatternId,
}

pub struct Cause {
    pub related: Related,
    pub is_sibling: bool,
}

fn cause_at(place: SpanRef<'_>, label: String, is_sibling: bool) -> Option<Cause> {
    Some(Cause { related: Related { location: place.into(), label }, is_sibling })
}

/// Whether `wanted` is still possible, down the `way` of elements from `state`.
fn allows(trial: &mut Simulator<'_, '_>, mut state: PatternId, way: &[NameId], wanted: Rejected<'_>) -> bool {
    trial.work += 1 + way.len();
    for &name in way.iter().rev() {
        let elements = trial.engine.leaves(state, Leaves::AllElements, Some(name));
        state = trial.engine.enter(elements);
    }
    NOT_ALLOWED
        != match wanted {
            Rejected::Element(name) => trial.engine.leaves(state, Leaves::AllElements, Some(name)),
            Rejected::Attribute(name, value) => trial.engine.after_attribute(state, name, value, trial.around),
        }
}

/// The witnesses go from the element in error outwards.
pub fn cause(trial: &mut Simulator<'_, '_>, witnesses: &[OpenAncestor], wanted: Rejected<'_>) -> Option<Cause> {
    let (nodes, mut way) = (&trial.scene.nodes, Vec::new());
    let (node, mut state) = witnesses.iter().find_map(|witness| {
        let state = trial.engine.enter(witness.candidates);
        let was_possible = allows(trial, state, &way, wanted);
        way.extend(nodes[witness.node].name.filter(|_| !was_possible));
        was_possible.then_some((witness.node, state))
    })?;
    for pair in &nodes[node].attributes {
        match trial.engine.after_attribute(state, pair.name, &pair.value, trial.around) {
            // It has an error of its own.
            NOT_ALLOWED => {}
            next if allows(trial, next, &way, wanted) => state = next,
            _ => {
                return cause_at(
                    pair.place,
                    format!("ruled out by {}={}", pair.place.text(), quote(&pair.value)),
                    false,
                );
            }
        }
    }
    state = trial.engine.start_tag_close_deriv(state);
    if state == NOT_ALLOWED || (way.is_empty() && matches!(wanted, Rejected::Attribute(..))) {
        return None;
    }
    if !allows(trial, state, &way, wanted) {
        return cause_at(
            nodes[node].place,
            format!("allowed only if {} has a further attribute", quote(nodes[node].place.text())),
            false,
        );
    }
    for item in trial.scene.items(node) {
        let before = std::mem::replace(&mut state, NOT_ALLOWED);
        state = trial.take(SimState::from(before), item)?.state;
        if state != before && !allows(trial, state, &way, wanted) {
            let label = match (nodes[item].name, wanted) {
                (Some(name), Rejected::Element(own)) if name == own && way.is_empty() => {
                    "none may follow this one".to_owned()
                }
                (Some(_), _) => format!("ruled out by the earlier {}", quote(nodes[item].place.text())),
                (None, _) => "ruled out by the earlier text".to_owned(),
            };
            return cause_at(nodes[item].place, label, way.is_empty());
        }
    }
    None
}
