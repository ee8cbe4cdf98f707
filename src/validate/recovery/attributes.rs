//! Recovers from errors in the attributes of a start tag. The errors do not depend on the order of the attributes.
//!
//! A *state* is the pattern for what may still come in an element. *Candidates* are the patterns that an element or
//! attribute may match, judging by its name.

use super::attribute_order::best_order;
use super::cause::Rejected;
use super::similar_names::find_valid_name;
use super::{NOT_ALLOWED, Recovery, RecoveryResult};
use crate::diagnostic::BoxedDiagnostic;
use crate::pattern::{LeafSet, NameId, PatternId};
use crate::validate::engine::{StartTagDeriv, Step};
use crate::validate::explain::{NameFrequencies, Repair, UnexpectedName};
use crate::validate::grammar::TagValidity;
use crate::validate::matcher::Frame;
use crate::xml::{Attribute, StartTag};

/// A tag with more attributes is validated in the order of their names, with no search for a better order or a cause.
const MAX_ATTRIBUTES_SEARCHED: usize = 32;
/// The most attributes of a tag that are left out of a list of expected names because they are present already.
const MAX_PRESENT_NAMES: usize = 256;

/// An attribute's name, and its index in the start tag.
#[derive(Clone, Copy)]
struct IndexedName {
    id: NameId,
    index: usize,
}

impl<'c> Recovery<'c, '_> {
    /// Enters an element whose name is allowed but whose attributes were rejected, and reports their errors.
    pub fn recover_start_tag(&mut self, tag: &StartTag<'c>) -> RecoveryResult {
        let id = self.grammar.context.classify(tag.name());
        self.grammar.push_path(tag.name_span(), id, self.diagnostics);
        let matcher = self.grammar.matcher.state_mut();
        let deriv = matcher.engine.start_tag_open_deriv(matcher.frames.top.state, id);
        matcher.frames.push(Frame::new(deriv));
        self.recover_attributes(tag)
    }

    /// Enters an element as one of `candidates`, and validates its attributes.
    ///
    /// The element must be on the path already. It is *detached*: recovery has decided the next state of its parent, so
    /// that state does not depend on which candidates match.
    pub fn enter_detached(&mut self, tag: &StartTag<'c>, candidates: LeafSet) -> RecoveryResult {
        let matcher = self.grammar.matcher.state_mut();
        let inside = matcher.engine.enter(candidates);
        let deriv = StartTagDeriv { candidates, inside, next: matcher.frames.top.state };
        matcher.text.clear();
        matcher.frames.push(Frame { is_detached: true, ..Frame::new(deriv) });
        if inside == NOT_ALLOWED {
            for attribute in tag.attributes() {
                self.grammar.suppress_dangling(attribute.value);
            }
            return Ok(());
        }
        match self.grammar.matcher.attributes(tag, &self.grammar.context) {
            Ok(()) => self.grammar.record_accepted_ids(tag, self.diagnostics),
            Err(_) => self.recover_attributes(tag)?,
        }
        Ok(())
    }

    /// Validates the attributes of the current element again from the start, and reports each error.
    fn recover_attributes(&mut self, tag: &StartTag<'c>) -> RecoveryResult {
        self.check_limits(tag.name_span())?;
        // A queued tag can get here without a lookahead. The tree needs at least the tag itself.
        self.events.end = self.events.end.max(self.events.start + 1);
        let (mut tree, rest) = self.lookahead_tree(tag.name_span());
        let element = tree.nodes[rest].children[0];
        let initial_state = self.restart_attributes();

        let is_searched = tag.attributes().len() <= MAX_ATTRIBUTES_SEARCHED;
        let mut order = Vec::new();
        // A similar name for the element, under which it would be valid.
        let mut valid_name = None;
        if is_searched {
            order = self.simulate(&tree, |simulator| best_order(simulator, element, initial_state));
            if self.state.has_document_budget()
                && let Some(outer_state) = self.outer_state()
            {
                valid_name = self.simulate(&tree, |simulator| find_valid_name(simulator, element, outer_state));
            }
        }
        let attributes = self.sort_attributes(tag, &order);
        let present: Vec<_> = attributes.iter().take(MAX_PRESENT_NAMES).map(|name| name.id).collect();

        let mut id_types = Vec::new();
        for IndexedName { id, index } in attributes {
            let attribute = tag.nth(index);
            if let Ok(id_type) = self.grammar.matcher.attribute(attribute, &self.grammar.context) {
                id_types.push((index, id_type));
                continue;
            }
            self.grammar.suppress_dangling(attribute.value);
            if self.diagnostics.is_full() {
                return Ok(());
            }
            let mut error = self.recover_attribute(attribute, id, &present)?;
            if let Some(name) = valid_name
                && error.help.is_none()
                && !self.diagnostics.is_overridden(error.code)
            {
                return self.report_and_rename(error, tag, name);
            }
            // Only the tag's first error can suggest another name for the element.
            valid_name = None;
            if is_searched {
                let owner = tree.add_start_tag_without(element, id);
                let rejected = Rejected::Attribute(id, attribute.value.content);
                let element_span = tree.nodes[element].span;
                if let Some(cause) = self.find_cause(&mut tree, owner, 1, rejected, element_span) {
                    error.related.push(cause.related);
                }
            }
            self.report(error, attribute.name.span);
        }

        if let Some(error) = self.close_start_tag(tag)? {
            if let Some(name) = valid_name
                && !self.diagnostics.is_overridden(error.code)
            {
                self.report_and_rename(error, tag, name)?;
                return self.check_limits(tag.name_span());
            }
            self.report(error, tag.name_span());
        }
        id_types.sort_by_key(|&(index, _)| index);
        self.grammar.record_ids(&id_types, tag, TagValidity::Recovered, self.diagnostics);
        self.check_limits(tag.name_span())
    }

    /// Puts the current element back in its state before any attribute, and returns that state.
    fn restart_attributes(&mut self) -> PatternId {
        let matcher = self.grammar.matcher.state_mut();
        matcher.frames.top.state = matcher.engine.enter(matcher.frames.top.candidates);
        matcher.frames.top.state
    }

    /// Returns the attributes of `tag` in the given `order`, or sorted by name if `order` is empty.
    fn sort_attributes(&self, tag: &StartTag<'_>, order: &[NameId]) -> Vec<IndexedName> {
        let mut attributes = Vec::new();
        for (index, attribute) in tag.attributes().enumerate() {
            attributes.push(IndexedName { id: self.grammar.context.classify(attribute.name), index });
        }
        attributes.sort_by_cached_key(|&IndexedName { id, index }| {
            let rank = order.iter().position(|&name| name == id);
            (rank, id, tag.nth(index).name.qualified)
        });
        attributes
    }

    /// Returns the error for a rejected attribute, and continues as if the attribute had been right.
    ///
    /// `present` are the names of the tag's attributes.
    fn recover_attribute(
        &mut self,
        attribute: Attribute<'_>,
        id: NameId,
        present: &[NameId],
    ) -> RecoveryResult<BoxedDiagnostic> {
        self.check_limits(attribute.name.span)?;
        let state = self.current_state();
        let no_frequencies = NameFrequencies::default();
        let deriv = self.grammar.matcher.state_mut().engine.start_attribute_deriv(state, id);
        let is_name_allowed = deriv.candidates != NOT_ALLOWED;
        if is_name_allowed {
            let error = self.explainer(&no_frequencies).invalid_attribute_value(attribute, deriv.candidates)?;
            self.set_current_state(deriv.next);
            return Ok(error);
        }
        let UnexpectedName { error, meant } =
            self.explainer(&no_frequencies).unexpected_attribute(attribute.name, id, present);
        if let Some(meant) = meant
            && !self.diagnostics.is_overridden(error.code)
        {
            let candidates = self.grammar.matcher.state_mut().engine.start_attribute_deriv(state, meant).candidates;
            self.also_allow(Step::Attribute(candidates));
        }
        Ok(error)
    }

    /// Ends the start tag as if no attribute were missing. If an attribute is missing, returns the error for it.
    fn close_start_tag(&mut self, tag: &StartTag<'c>) -> RecoveryResult<Option<BoxedDiagnostic>> {
        let state = self.current_state();
        let engine = self.grammar.matcher.state_mut().engine;
        let mut closed = engine.start_tag_close_deriv(state);
        let mut error = None;
        if closed == NOT_ALLOWED {
            closed = engine.deriv(Step::LenientClose, state);
            self.check_limits(tag.name_span())?;
            error = Some(self.explainer(&NameFrequencies::default()).missing_attribute(tag.name()));
        }
        self.set_current_state(closed);
        Ok(error)
    }

    /// Reports the first error of a tag that would be valid under the similar `name`, and continues under that name.
    fn report_and_rename(&mut self, mut error: BoxedDiagnostic, tag: &StartTag<'c>, name: NameId) -> RecoveryResult {
        let span = tag.name_span();
        let rename = Repair::RenameOwner { name, owner: span };
        error.help = self.explainer(&NameFrequencies::default()).advice(&[&rename], span);
        self.report(error, span);

        // The parent continues as if the element had either name.
        let matcher = self.grammar.matcher.state_mut();
        let after_written = matcher.frames.pop().map_or(NOT_ALLOWED, |frame| frame.parent_next);
        let renamed = matcher.engine.start_tag_open_deriv(matcher.frames.top.state, name);
        matcher.frames.top.state = matcher.engine.arena_mut().choice(&[renamed.next, after_written]);
        self.enter_detached(tag, renamed.candidates)
    }
}
