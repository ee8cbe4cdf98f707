//! Chooses the order in which the attributes of an invalid start tag are validated.
//!
//! Of two attributes that exclude each other, the one that is validated later gets the error. The order in the
//! document has no meaning, so the order that leads to the fewest errors is used.
//!
//! A *state* is the pattern for what may still come in an element.

use std::cmp::Reverse;

use super::NOT_ALLOWED;
use super::local_tree::{LocalAttribute, NodeIndex};
use super::simulate::{RepairScore, SimState, Simulator};
use crate::pattern::{NameId, PatternId};
use crate::validate::engine::Step;

/// How badly an element validates with its attributes in one order. Fields are compared in turn; less is better.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct OrderCost {
    start_tag_errors: usize,
    content_score: Reverse<RepairScore>,
    invalid_values: usize,
}

/// Returns the names of the attributes of `element`, with those that are most likely wrong last.
///
/// `state` is the state inside the element, before any attribute.
pub fn best_order(simulator: &mut Simulator<'_, '_>, element: NodeIndex, state: PatternId) -> Vec<NameId> {
    let (valid_alone, invalid): (Vec<_>, Vec<_>) =
        simulator.tree.nodes[element].attributes.iter().partition(|attribute| {
            simulator.engine.att_deriv(state, attribute.name, &attribute.value, simulator.context) != NOT_ALLOWED
        });
    // Each order moves one of the valid attributes behind the others.
    let orders = (0..valid_alone.len())
        .rev()
        .map(|moved| [&valid_alone[..moved], &valid_alone[moved + 1..], &[valid_alone[moved]], &invalid].concat());
    let best = orders.min_by_key(|order| cost(simulator, element, state, order));
    best.unwrap_or(invalid).iter().map(|attribute| attribute.name).collect()
}

/// Validates the attributes of `element` in this `order` from `state`, and then its content, and counts the errors.
fn cost(
    simulator: &mut Simulator<'_, '_>,
    element: NodeIndex,
    mut state: PatternId,
    order: &[&LocalAttribute<'_>],
) -> OrderCost {
    simulator.work += order.len();
    let mut invalid_names = 0;
    let mut invalid_values = 0;
    for attribute in order {
        let after_name = simulator.engine.start_attribute_deriv(state, attribute.name).next;
        let after_value = simulator.engine.att_deriv(state, attribute.name, &attribute.value, simulator.context);
        if after_name == NOT_ALLOWED {
            invalid_names += 1;
        } else if after_value == NOT_ALLOWED {
            invalid_values += 1;
            state = after_name;
        } else {
            state = after_value;
        }
    }
    let mut start_tag_errors = invalid_names + invalid_values;
    let lacks_attribute = simulator.engine.start_tag_close_deriv(state) == NOT_ALLOWED;
    if lacks_attribute {
        start_tag_errors += 1;
    }

    let content = SimState::new(simulator.engine.deriv(Step::LenientClose, state));
    let tree = simulator.tree;
    let content_score = simulator.score(content, &tree.items(element), tree.nodes[element].is_complete);
    OrderCost { start_tag_errors, content_score: Reverse(content_score), invalid_values }
}
