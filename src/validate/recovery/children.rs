//! Recovers from an element or a text that its parent rejects: finds repairs, reports them, and applies the best.
//!
//! *Nearby* means within `xml::LOOK_BACK` bytes of the error.

use super::cause::Rejected;
use super::local_tree::{LocalTree, NodeIndex};
use super::search::{self, Effect, ParentChange, PlacedItem, ReparsedParent, ScoredRepair, SearchInput};
use super::state::{CachedError, ErrorKey};
use super::{NOT_ALLOWED, Recovery, RecoveryResult, is_in_unknown_element};
use crate::diagnostic::{BoxedDiagnostic, Code, SpanRef};
use crate::pattern::{LeafSet, NameId};
use crate::validate::engine::{LeafFilter, Step};
use crate::validate::explain::{NameFrequencies, Repair, UnexpectedName};
use crate::xml::{Name, StartTag, Text};

/// The most later siblings that a repair is scored on.
const MAX_SIBLINGS: usize = 200;

/// The best repairs for one error, with the tree that they refer to.
struct SearchResult<'c> {
    tree: LocalTree<'c>,
    /// The part of the parent that came before the error, if it could be parsed again.
    parent_before_error: Option<NodeIndex>,
    /// Never empty. The first repair is the one that is applied.
    best: Vec<ScoredRepair<'c>>,
}

impl<'c> SearchResult<'c> {
    fn repairs(&self) -> Vec<&Repair<'c>> {
        self.best.iter().map(|scored| &scored.repair).collect()
    }
}

impl<'c> Recovery<'c, '_> {
    /// Reports an element that is not allowed here, unless an ancestor's error covers it, and enters the element.
    pub fn recover_element(&mut self, tag: &StartTag<'c>) -> RecoveryResult {
        let name = tag.name();
        let id = self.grammar.context.classify(name);
        self.grammar.push_path(name.span, id, self.diagnostics);
        let candidates = if is_in_unknown_element(self.grammar) {
            self.grammar.matcher.state_mut().engine.elements_named(id)
        } else {
            self.repair_element(name, id)?
        };
        self.enter_detached(tag, candidates)
    }

    /// Reports text that is not allowed here, and applies the best repair.
    pub fn recover_text(&mut self, text: Text<'c>) {
        let frequencies = self.name_frequencies(text.span);
        let could_close = self.could_close_before(None);
        let Some(result) = self.search(text.span, 0, &frequencies) else {
            self.recover_text_without_search(text);
            return;
        };
        let error = self.explainer(&frequencies).unexpected_text(text, &result.repairs());
        self.report_in(0, error, text.span, could_close);
        if self.diagnostics.is_overridden(Code::UnexpectedText) {
            self.grammar.matcher.state_mut().frames.top.has_text_error = true;
        } else {
            self.apply(&result);
        }
    }

    /// Reports the buffered text before the start tag at `tag`, which is not a valid value.
    ///
    /// Where no element is allowed either, the child's own error is enough.
    pub fn recover_text_before_child(&mut self, tag: SpanRef<'_>) -> RecoveryResult {
        let matcher = self.grammar.matcher.state_mut();
        let buffer = std::mem::take(matcher.text);
        if matcher.engine.leaves(matcher.frames.top.state, LeafFilter::NextElements, None) == NOT_ALLOWED {
            return self.report_value_before_overridden_child(&buffer, tag);
        }
        self.recover_text_without_search(buffer.as_text(tag));
        Ok(())
    }

    /// Reports text that is not in the lookahead, so that no repair can be tried on it.
    fn recover_text_without_search(&mut self, text: Text<'_>) {
        let error = self.explainer(&NameFrequencies::default()).unexpected_text(text, &[]);
        self.report(error, text.span);
        let matcher = self.grammar.matcher.state_mut();
        matcher.frames.top.has_text_error = true;
        if self.diagnostics.is_overridden(Code::UnexpectedText) {
            return;
        }
        // The text may be the content of a required element whose tags are missing.
        let needed = matcher.engine.leaves(matcher.frames.top.state, LeafFilter::NeededElements, None);
        self.also_allow(Step::Child(needed));
    }

    /// Reports a rejected element and advances its parent. Returns the patterns to validate the element against.
    fn repair_element(&mut self, name: Name<'c>, id: NameId) -> RecoveryResult<LeafSet> {
        let frequencies = self.name_frequencies(name.span);
        let could_close = self.could_close_before(Some(id));
        let UnexpectedName { error, meant } = self.explain_element(name, id, &frequencies);
        // A misspelt name needs no search.
        let result = if meant.is_none() { self.search(name.span, 1, &frequencies) } else { None };
        self.check_limits(name.span)?;
        let is_overridden = self.diagnostics.is_overridden(error.code);
        let Some(mut result) = result else {
            self.report_in(1, error, name.span, could_close);
            if is_overridden {
                return Ok(self.accept_overridden_element(id));
            }
            return Ok(self.accept_misnamed(name.span, id, meant));
        };
        let error = self.add_advice_and_cause(error, name, id, &mut result, &frequencies);
        self.report_in(1, error, name.span, could_close);
        // Changing the order adds and removes nothing, so it hides no other error.
        if is_overridden && !matches!(result.best[0].repair, Repair::Move { .. }) {
            return Ok(self.accept_overridden_element(id));
        }
        Ok(self.apply(&result))
    }

    /// Adds the best repairs to the error for a rejected element, and a label on whatever ruled the element out.
    fn add_advice_and_cause(
        &mut self,
        error: BoxedDiagnostic,
        name: Name<'c>,
        id: NameId,
        result: &mut SearchResult<'c>,
        frequencies: &NameFrequencies,
    ) -> BoxedDiagnostic {
        let mut cause = None;
        if !result.best[0].repair.is_conclusive()
            && let Some(parent) = result.parent_before_error
        {
            cause = self.find_cause(&mut result.tree, parent, 2, Rejected::Element(id), name.span);
        }
        let mut repairs = result.repairs();
        // An element that an attribute or a more distant element has ruled out seldom just lacks a wrapper.
        if cause.as_ref().is_some_and(|cause| !cause.is_sibling) {
            repairs.retain(|repair| !matches!(repair, Repair::Wrap { is_used_nearby: false, .. }));
        }
        let mut error = self.explainer(frequencies).with_repairs(error, name, &repairs);
        if let Some(cause) = cause {
            error.related.push(cause.related);
        }
        error
    }

    /// Builds the error for a rejected element, or takes it from the cache.
    ///
    /// Listing hundreds of expected names is slow, and generated documents repeat one error in every record.
    fn explain_element(&mut self, name: Name<'_>, id: NameId, frequencies: &NameFrequencies) -> UnexpectedName {
        // The message depends on the names used nearby, so it cannot be cached while names are being counted.
        if !frequencies.is_empty() {
            return self.explainer(frequencies).rejected_element(name, id);
        }
        let key = self.error_key(name);
        if let Some(cached) = self.state.cached_error(&key) {
            let is_repeatable = self.diagnostics.suggester().try_charge_again(cached.cost);
            if is_repeatable {
                let mut unexpected = cached.unexpected.clone();
                unexpected.error.location = name.span.into();
                return unexpected;
            }
        }
        let budget_before = self.diagnostics.suggester().remaining_budget();
        let unexpected = self.explainer(frequencies).rejected_element(name, id);
        let cost = self.diagnostics.suggester().cost_since(budget_before);
        self.state.cache_error(key, CachedError { unexpected: unexpected.clone(), cost });
        unexpected
    }

    fn error_key(&mut self, name: Name<'_>) -> ErrorKey {
        let parent = self.grammar.path.name(1).unwrap_or_default();
        let scope_stamp = self.grammar.context.scope().change_count();
        let matcher = self.grammar.matcher.state_mut();
        ErrorKey {
            generation: matcher.engine.generation(),
            parent_state: matcher.frames.top.state,
            parent_candidates: matcher.frames.top.candidates,
            names: format!("{} {parent} {scope_stamp}", name.qualified),
        }
    }

    /// Whether the current element could end here, and its parent then accept the element `name`, or text for None.
    fn could_close_before(&mut self, name: Option<NameId>) -> bool {
        let matcher = self.grammar.matcher.state_mut();
        let engine = matcher.engine;
        let outer_state = matcher.frames.ancestor(1).map_or(NOT_ALLOWED, |outer| outer.state);
        let matched = engine.end_tag_deriv(matcher.frames.top.state);
        let after_end_tag = engine.deriv(Step::Child(matched), outer_state);
        match name {
            Some(name) => engine.start_tag_open_deriv(after_end_tag, name).candidates != NOT_ALLOWED,
            None => engine.mixed_text_deriv(after_end_tag) != NOT_ALLOWED,
        }
    }

    /// Searches for repairs to the rejected element or text at `span`. Returns None if it extends beyond the lookahead.
    fn search(
        &mut self,
        span: SpanRef<'c>,
        parent_level: usize,
        frequencies: &NameFrequencies,
    ) -> Option<SearchResult<'c>> {
        let (mut tree, rest) = self.lookahead_tree(span);
        let items = tree.items(rest);
        let (&current, later) = items.split_first()?;
        let parent_before_error = self.reparse_open_element(&mut tree, parent_level, span);
        let mut reparsed_parent = None;
        if let Some(before_error) = parent_before_error {
            reparsed_parent = Some(ReparsedParent { before_error, whole: tree.join(before_error, rest) });
        }
        let input = SearchInput {
            parent: self.grammar.matcher.state_mut().frames.top,
            parent_name: self.grammar.path.element(parent_level).map(|(name, _)| name),
            outer_state: self.outer_state(),
            reparsed_parent,
            current,
            later: &later[..later.len().min(MAX_SIBLINGS)],
            end_tag_follows: tree.nodes[rest].is_complete && later.len() <= MAX_SIBLINGS,
            frequencies,
            budget: self.state.error_budget(),
        };
        let best = self.simulate(&tree, |simulator| search::best_repairs(simulator, &input));
        Some(SearchResult { tree, parent_before_error, best })
    }

    /// Continues as if the first repair had been made. Returns the patterns to validate the rejected element against.
    fn apply(&mut self, result: &SearchResult<'c>) -> LeafSet {
        let Effect { parent_state, placed_items, parent_change } = &result.best[0].effect;
        let matcher = self.grammar.matcher.state_mut();
        let parent = &mut matcher.frames.top;
        parent.is_value_interrupted = true;
        parent.state = *parent_state;
        match *parent_change {
            Some(ParentChange::Rename { candidates, outer_next }) => {
                parent.candidates = candidates;
                parent.parent_next = outer_next;
            }
            Some(ParentChange::Close { outer_next }) => {
                parent.parent_next = outer_next;
                parent.is_detached = true;
            }
            None => {}
        }

        let current_event = self.events.start;
        let mut current_candidates = NOT_ALLOWED;
        for &PlacedItem { item, candidates } in placed_items {
            let events = result.tree.nodes[item].events.clone();
            if events.start == current_event {
                current_candidates = candidates;
            }
            if events.end > current_event + 1 {
                self.state.add_repaired(events, matcher.engine.nodes_of(candidates));
            }
        }
        self.state.sort_repaired();
        current_candidates
    }
}
