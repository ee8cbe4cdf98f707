//! Detects repairs that succeed only because a wildcard accepts whatever it is given.
//!
//! Such a repair would fit any mistake, so it is bad advice, and applying it would hide the errors that follow.
//!
//! A *state* is the pattern for what may still come in an element. *Candidates* are the patterns that an element or
//! attribute may match, judging by its name. An *item* is a child element, or a text that is not blank.

use super::NOT_ALLOWED;
use super::local_tree::NodeIndex;
use super::simulate::{SimState, Simulator};
use crate::pattern::{LeafSet, NameId, NamespaceId, PatternId};
use crate::validate::engine::LeafFilter;

impl Simulator<'_, '_> {
    /// Whether the element `name` with these `candidates` accepts children of its own namespace that the schema never
    /// names. A wildcard for other namespaces only is an extension point, and does not count.
    pub fn accepts_anything(&mut self, name: NameId, candidates: LeafSet) -> bool {
        let schema = self.engine.schema();
        let unknown_name = schema.names.stand_in(schema.names.namespace(name));
        if !schema.elements().wildcard_names.contains(unknown_name, &schema.names) {
            return false;
        }
        self.work += 1;
        let content = self.engine.enter(candidates);
        self.engine.leaves(content, LeafFilter::AllElements, Some(unknown_name)) != NOT_ALLOWED
    }

    /// Whether `item` is an element that `state` accepts only through a wildcard for any namespace, or for that of
    /// `parent`. A wildcard for one foreign namespace, such as MathML's, does say where an element belongs.
    pub fn needs_wildcard(&mut self, state: PatternId, item: NodeIndex, parent: NameId) -> bool {
        let Some(name) = self.tree.nodes[item].name else { return false };
        let candidates = self.candidates(state, item);
        if candidates == NOT_ALLOWED {
            return false;
        }
        let names = &self.engine.schema().names;
        let unknown_names = [NamespaceId::OTHER, names.namespace(parent)].map(|namespace| names.stand_in(namespace));
        let leaves = self.engine.arena().alternatives(&candidates);
        let mut patterns = leaves.iter().filter_map(|&leaf| self.engine.named(leaf));
        patterns.all(|pattern| {
            let is_wildcard = unknown_names.iter().any(|&unknown| pattern.names.contains(unknown, names));
            is_wildcard && !pattern.names.explicit_names().any(|listed| listed == name)
        })
    }

    /// Whether a new wrapper element in the state `sim` would accept one of the `later` items through a wildcard, or
    /// could accept an item beyond the lookahead. `end_tag_follows` says that the end tag of `parent` follows `later`.
    pub fn absorbs_siblings(
        &mut self,
        mut sim: SimState,
        later: &[NodeIndex],
        end_tag_follows: bool,
        parent: NameId,
    ) -> bool {
        for &item in later {
            if self.needs_wildcard(sim.state, item, parent) {
                return true;
            }
            let Some(next) = self.accept(sim, item) else { return false };
            sim = next;
        }
        !end_tag_follows
    }
}
