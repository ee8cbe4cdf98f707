//! Continues after an error that `--warn` or `--ignore` has overridden.
//!
//! An ordinary repair guesses what the author meant, and so prevents the errors that follow from the same mistake. For
//! example, renaming an unknown element also supplies a missing one. That is harmless while the document is invalid
//! anyway. After an overridden error, it would make the document valid although it has a second error that is not overridden.
//! So recovery then excuses only what the error itself says, and does not guess.

use super::{NOT_ALLOWED, Recovery, RecoveryResult};
use crate::diagnostic::{Code, SpanRef};
use crate::pattern::{LeafSet, NameId};
use crate::validate::engine::{LeafFilter, Step};
use crate::validate::explain::NameFrequencies;
use crate::validate::matcher::{Frame, TextBuffer};

impl Recovery<'_, '_> {
    /// Advances the parent over a rejected element. Returns the patterns to validate the element against.
    ///
    /// An element that comes too early counts as being in its place. Any other is skipped.
    pub fn accept_overridden_element(&mut self, id: NameId) -> LeafSet {
        let matcher = self.grammar.matcher.state_mut();
        let state = matcher.frames.top.state;
        let later = matcher.engine.leaves(state, LeafFilter::AllElements, Some(id));
        let after_early = matcher.engine.deriv(Step::EarlyChild(later), state);
        if after_early == NOT_ALLOWED {
            return matcher.engine.elements_named(id);
        }
        matcher.frames.top.state = after_early;
        later
    }

    /// Reports the invalid value before a child element, if the child's own error may be overridden.
    pub fn report_value_before_overridden_child(&mut self, value: &TextBuffer, tag: SpanRef<'_>) -> RecoveryResult {
        if self.diagnostics.is_overridden(Code::UnknownElement)
            || self.diagnostics.is_overridden(Code::MisplacedElement)
        {
            let text = value.as_text(tag);
            let error = self.explainer(&NameFrequencies::default()).invalid_element_value(text)?;
            self.report(error, text.span);
            self.grammar.matcher.state_mut().frames.top.is_value_interrupted = true;
        }
        Ok(())
    }

    /// Whether the element of `frame`, which expects a value and ends in `text`, is valid without its children.
    ///
    /// Section 7.2 allows no element beside a value, so any children have been reported and skipped.
    pub fn is_valid_without_children(&mut self, frame: &Frame, text: &str) -> bool {
        let engine = self.grammar.matcher.state_mut().engine;
        let state = engine.last_text_deriv(frame.state, text, false, &self.grammar.context);
        engine.end_tag_deriv(state) != NOT_ALLOWED
    }
}
