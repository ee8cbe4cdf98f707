//! Detects edits that succeed only because a wildcard accepts whatever it is given.
//!
//! Such an edit would fit any mistake, so it is bad advice, and applying it would hide the errors that follow.

use super::simulate::{SimState, Simulator};
use crate::pattern::{NameId, NamespaceId, PatternId};
use crate::validate::engine::Leaves;

impl Simulator<'_, '_> {
    /// Whether the element `name` with these `candidates` accepts children of its own namespace that the schema never
    /// names. A wildcard for other namespaces only is an extension point, and does not count.
    pub fn accepts_anything(&mut self, name: NameId, candidates: PatternId) -> bool {
        let schema = self.engine.schema();
        let unnamed = schema.names.stand_in(schema.names.namespace(name));
        if !schema.elements().wildcards.contains(unnamed, &schema.names) {
            return false;
        }
        self.work += 1;
        let content = self.engine.enter(candidates);
        self.engine.leaves(content, Leaves::AllElements, Some(unnamed)) != PatternId::NOT_ALLOWED
    }

    /// Whether `item` is an element that `state` accepts only through a wildcard for any namespace, or for that of
    /// `parent`. A wildcard for one foreign namespace, such as MathML's, does say where an element belongs.
    pub fn needs_wildcard(&mut self, state: PatternId, item: usize, parent: NameId) -> bool {
        let Some(name) = self.scene.nodes[item].name else { return false };
        let candidates = self.candidates(state, item);
        let names = &self.engine.schema().names;
        let unnamed = [NamespaceId::OTHER, names.namespace(parent)].map(|namespace| names.stand_in(namespace));
        let leaves = self.engine.arena().alternatives(&candidates);
        let mut patterns = leaves.iter().filter_map(|&leaf| self.engine.named(leaf));
        candidates != PatternId::NOT_ALLOWED
            && patterns.all(|pattern| {
                unnamed.iter().any(|&other| pattern.names.contains(other, names))
                    && !pattern.names.spelled_out().any(|spelled| spelled == name)
            })
    }

    /// Whether a wrapper that is in the state `run` would take one of the `later` items through a wildcard, or could
    /// take one past the horizon. `ends` says that the end tag of `parent` follows them.
    pub fn absorbs_siblings(&mut self, mut run: SimState, later: &[usize], ends: bool, parent: NameId) -> bool {
        for &item in later {
            if self.needs_wildcard(run.state, item, parent) {
                return true;
            }
            let Some(next) = self.take(run, item) else { return false };
            run = next;
        }
        !ends
    }
}
