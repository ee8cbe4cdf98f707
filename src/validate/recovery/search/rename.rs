//! Repairs that give the rejected element, or its parent, another name.
//!
//! A *state* is the pattern for what may still come in an element. An *item* is a child element, or a text that is not
//! blank. A repair's *effect* (`Effect`) is how the matcher continues after it. *Nearby* means within `xml::LOOK_BACK`
//! bytes of the error.

use super::{Effect, MAX_NAMES_OFFERED, ParentChange, PlacedItem, ReparsedParent, ScoredRepair, Search};
use crate::pattern::{LeafSet, NameId};
use crate::validate::engine::{StartTagDeriv, Step};
use crate::validate::explain::Repair;
use crate::validate::recovery::similar_names::{find_valid_name, similar_names};
use crate::validate::recovery::simulate::SimState;

/// A name under which the rejected element is valid.
struct ValidName {
    name: NameId,
    /// The element patterns for that name.
    candidates: LeafSet,
    /// The parent's state after the renamed element.
    after: SimState,
}

impl<'a> Search<'_, '_, 'a> {
    /// Tries the `allowed` names that are similar to the name of the rejected element.
    pub(super) fn try_rename(&mut self, allowed: &[NameId]) {
        let similar = similar_names(self.simulator, self.input.current, allowed, self.input.frequencies);
        if let Some(repair) = self.best_renaming(&similar, Repair::Rename) {
            self.offer(repair);
        }
    }

    /// Tries all `allowed` names, similar or not. Call this after `try_delete`, whose score it compares with.
    pub(super) fn try_replace(&mut self, allowed: &[NameId]) {
        let mut names = Vec::new();
        for &name in allowed {
            if !self.has_budget() {
                break;
            }
            let candidates = self.simulator.engine.start_tag_open_deriv(self.start.state, name).candidates;
            if !self.simulator.accepts_anything(name, candidates) {
                names.push(name);
            }
        }
        let Some(repair) = self.best_renaming(&names, Repair::Replace) else { return };

        // An empty element fits many names, so only its siblings can be evidence for a particular name.
        let tree = self.simulator.tree;
        let current = self.input.current;
        let is_empty = tree.nodes[current].attributes.is_empty() && tree.items(current).is_empty();
        if !is_empty || repair.score.accepted > self.best[0].score.accepted {
            self.offer(repair);
        }
    }

    /// Tries a similar name for the parent, under which all of its known content is valid.
    pub(super) fn try_rename_parent(&mut self) {
        if let Some(repair) = self.parent_renaming() {
            self.offer(repair);
        }
    }

    /// Finds the `names` that work best for the rejected element, and makes one repair of them.
    fn best_renaming(
        &mut self,
        names: &[NameId],
        make_repair: fn(Vec<NameId>) -> Repair<'a>,
    ) -> Option<ScoredRepair<'a>> {
        let current = self.input.current;
        let is_text = self.simulator.tree.nodes[current].name.is_none();
        if is_text {
            return None;
        }
        let mut valid_names = self.best_attempts(names, |search, name| {
            search.simulator.work += 1;
            let candidates = search.simulator.engine.start_tag_open_deriv(search.start.state, name).candidates;
            let after = search.simulator.accept_as(search.start, current, candidates, Step::Child)?;
            if after.has_errors() {
                return None;
            }
            Some((after, ValidName { name, candidates, after }))
        });
        // The names that the document uses nearby come first.
        valid_names.sort_by_key(|valid| !self.input.frequencies.is_used(valid.name));
        let first = valid_names.first()?;
        let offered = valid_names.iter().take(MAX_NAMES_OFFERED).map(|valid| valid.name).collect();
        Some(self.score_repair(make_repair(offered), first.after, first.candidates))
    }

    /// The repair that gives the parent another name, under which its content is valid. `None` if there is no such
    /// name, or the parent's start or outer state is not known.
    fn parent_renaming(&mut self) -> Option<ScoredRepair<'a>> {
        let outer_state = self.input.outer_state?;
        let ReparsedParent { before_error, whole } = self.input.reparsed_parent?;
        let name = find_valid_name(self.simulator, whole, outer_state)?;

        // The rest of the parent may extend far beyond the lookahead, and is validated under the new name.
        let tree = self.simulator.tree;
        let current = self.input.current;
        let StartTagDeriv { candidates, next, .. } = self.simulator.engine.start_tag_open_deriv(outer_state, name);
        let after_start_tag = SimState::new(self.simulator.after_start_tag(before_error, candidates));
        let before_current = self.simulator.accept_all(after_start_tag, &tree.items(before_error))?;
        let after_current = self.simulator.accept(before_current, current)?;
        let placed = PlacedItem { item: current, candidates: self.simulator.candidates(before_current.state, current) };
        let effect = Effect {
            parent_state: after_current.state,
            placed_items: vec![placed],
            parent_change: Some(ParentChange::Rename { candidates, outer_next: next }),
        };
        let repair = Repair::RenameOwner { name, owner: tree.nodes[whole].span };
        Some(ScoredRepair { repair, effect, score: self.perfect_score() })
    }
}
