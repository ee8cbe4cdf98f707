//! Finds the element names that an author may have confused with the name that is written.
//!
//! *Nearby* means within `xml::LOOK_BACK` bytes of the error.

use std::cmp::Reverse;

use super::NOT_ALLOWED;
use super::local_tree::NodeIndex;
use super::simulate::Simulator;
use crate::diagnostic::similarity;
use crate::pattern::{NameId, PatternId};
use crate::validate::explain::NameFrequencies;

/// The similarity, in percent, from which two names may have been confused.
const MIN_SIMILARITY: usize = 75;
/// The similarity that is enough if one name contains the other, or if the document uses the other name nearby.
const MIN_SIMILARITY_WITH_HINT: usize = 62;
/// The most names that `find_valid_name` validates an element under.
const MAX_NAMES_TRIED: usize = 8;

/// Returns the `names` that are similar to the name of `element`, the most similar first. For a text, returns none.
pub fn similar_names(
    simulator: &Simulator<'_, '_>,
    element: NodeIndex,
    names: &[NameId],
    frequencies: &NameFrequencies,
) -> Vec<NameId> {
    let node = &simulator.tree.nodes[element];
    let Some(own_name) = node.name else { return Vec::new() };
    let written = node.span.text().rsplit(':').next().unwrap_or_default();
    let mut similar = Vec::new();
    for &name in names {
        if name == own_name {
            continue;
        }
        let local = simulator.engine.schema().names.local(name);
        let has_hint = || local.contains(written) || written.contains(local) || frequencies.is_used(name);
        let percent = similarity(written, local);
        if percent >= MIN_SIMILARITY || (percent >= MIN_SIMILARITY_WITH_HINT && has_hint()) {
            similar.push((Reverse(percent), name));
        }
    }
    similar.sort_unstable();
    similar.into_iter().map(|(_, name)| name).collect()
}

/// Finds a similar name under which `element`, as far as it is in the tree, is a valid next child in `parent_state`.
pub fn find_valid_name(
    simulator: &mut Simulator<'_, '_>,
    element: NodeIndex,
    parent_state: PatternId,
) -> Option<NameId> {
    let allowed = simulator.engine.next_names(parent_state);
    let similar = similar_names(simulator, element, &allowed, &NameFrequencies::default());
    for name in similar.into_iter().take(MAX_NAMES_TRIED) {
        let candidates = simulator.engine.start_tag_open_deriv(parent_state, name).candidates;
        let is_valid = simulator.matching_candidates(element, candidates) != NOT_ALLOWED;
        if is_valid && !simulator.accepts_anything(name, candidates) {
            return Some(name);
        }
    }
    None
}
