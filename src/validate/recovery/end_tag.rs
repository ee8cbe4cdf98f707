//! Recovers from a rejected end tag: the element lacks children, or its value is invalid.
//!
//! A *state* is the pattern for what may still come in an element.

use super::local_tree::LocalTree;
use super::similar_names::find_valid_name;
use super::{NOT_ALLOWED, Recovery, RecoveryResult, is_in_unknown_element};
use crate::diagnostic::SpanRef;
use crate::pattern::PatternId;
use crate::validate::engine::LeafFilter;
use crate::validate::explain::{NameFrequencies, Repair};
use crate::validate::matcher::{Frame, TextBuffer};
use crate::xml::chars;

/// Why an element cannot end.
enum EndTagError {
    /// Children are missing. `state` is the element's state after its last text.
    Incomplete {
        state: PatternId,
    },
    InvalidValue,
}

impl<'c> Recovery<'c, '_> {
    /// Reports why the current element cannot end at `end_tag`, and leaves the element as if it had been valid.
    pub fn recover_end_tag(&mut self, end_tag: SpanRef<'c>) -> RecoveryResult {
        let is_unknown = is_in_unknown_element(self.grammar);
        let matcher = self.grammar.matcher.state_mut();
        let frame = matcher.frames.top;
        let text = std::mem::take(matcher.text);
        let expects_value = matcher.engine.arena().starts_with_data(frame.state);
        let kind = if expects_value {
            self.classify_rejected_value(&frame, text.content())
        } else {
            EndTagError::Incomplete { state: frame.state }
        };
        let is_already_reported = is_unknown || (expects_value && frame.is_value_interrupted);
        if !is_already_reported {
            let is_valid =
                expects_value && frame.has_children && self.is_valid_without_children(&frame, text.content());
            if !is_valid {
                self.report_end_tag(kind, &text, end_tag)?;
            }
        }
        self.grammar.matcher.leave(frame.candidates);
        self.grammar.path.pop();
        Ok(())
    }

    /// Decides what is wrong with an element that ends in `text` where a value is allowed.
    ///
    /// If child elements could complete the content, the error is that they are missing.
    fn classify_rejected_value(&mut self, frame: &Frame, text: &str) -> EndTagError {
        let engine = self.grammar.matcher.state_mut().engine;
        let state = engine.last_text_deriv(frame.state, text, frame.has_children, &self.grammar.context);
        let lacks_elements = if chars::is_blank(text) {
            frame.has_children
                || (state != NOT_ALLOWED && engine.leaves(frame.state, LeafFilter::NextElements, None) != NOT_ALLOWED)
        } else {
            state != NOT_ALLOWED
        };
        if lacks_elements { EndTagError::Incomplete { state } } else { EndTagError::InvalidValue }
    }

    /// Reports the missing children or the invalid value. If the error has no help, it may advise renaming the element.
    fn report_end_tag(&mut self, kind: EndTagError, text: &TextBuffer, end_tag: SpanRef<'c>) -> RecoveryResult {
        let no_frequencies = NameFrequencies::default();
        let mut error = match kind {
            EndTagError::Incomplete { state } => {
                let frequencies = self.name_frequencies(end_tag);
                self.set_current_state(state);
                self.explainer(&frequencies).incomplete_element(end_tag)
            }
            EndTagError::InvalidValue => {
                self.explainer(&no_frequencies).invalid_element_value(text.as_text(end_tag))?
            }
        };
        let rename =
            if self.diagnostics.is_overridden(error.code) { None } else { self.rename_ending_element(end_tag) };
        if let Some(rename) = rename
            && error.help.is_none()
        {
            error.help = self.explainer(&no_frequencies).advice(&[&rename], end_tag);
        }
        self.report(error, end_tag);
        Ok(())
    }

    /// Looks for a similar name under which the element that ends at `end_tag` would have been valid.
    ///
    /// If there is such a name, the element's parent continues as if the element had either name.
    fn rename_ending_element(&mut self, end_tag: SpanRef<'c>) -> Option<Repair<'c>> {
        let outer_state = self.outer_state()?;
        let mut tree = LocalTree::default();
        let element = self.reparse_open_element(&mut tree, 0, end_tag)?;
        tree.nodes[element].is_complete = true;
        let name = self.simulate(&tree, |simulator| find_valid_name(simulator, element, outer_state))?;

        let matcher = self.grammar.matcher.state_mut();
        let frame = &mut matcher.frames.top;
        let after_renamed = matcher.engine.start_tag_open_deriv(outer_state, name).next;
        frame.parent_next = matcher.engine.arena_mut().choice(&[after_renamed, frame.parent_next]);
        frame.is_detached = true;
        Some(Repair::RenameOwner { name, owner: tree.nodes[element].span })
    }
}
