//! Error recovery: finds the likeliest repair for a validity error, reports it, and continues as if it had been made.
//!
//! A *repair* is one change to the document, such as renaming, moving or wrapping an element. When the matcher rejects
//! an event, recovery takes these steps:
//!
//! 1. Queue the events that follow (`validator.rs`), up to the parent's end tag or a limit (`lookahead.rs`).
//! 2. Build a small tree from those events and from the text before the error (`local_tree.rs`).
//! 3. Try each kind of repair (`search/`) by validating the changed tree without reporting (`simulate.rs`). The repair
//!    that makes the most siblings valid wins, unless it works only because of a wildcard (`wildcards.rs`).
//! 4. Look for an earlier attribute or element that ruled out the rejected one (`cause.rs`).
//! 5. Report the error in the words of `validate/explain/`, and put the matcher in the state after the repair.
//! 6. Validate the queued events.
//!
//! `children.rs` runs steps 2 to 5 for an element or a text. Other errors need no search among siblings: see
//! `attributes.rs`, `end_tag.rs` and `misnamed.rs`. This file holds `Recovery`, the operations that they all share.
//! Budgets (`state.rs`) keep the total work linear in the size of the document.
//!
//! **Invariant:** the matcher's state is relaxed only after an error has been reported. So recovery never makes an
//! invalid document valid. `overridden.rs` keeps this true for the errors that `--warn` and `--ignore` leave.
//!
//! A *state* is the pattern for what may still come in an element.

mod attribute_order;
mod attributes;
mod cause;
mod children;
mod end_tag;
mod local_tree;
mod lookahead;
mod misnamed;
mod overridden;
mod search;
mod similar_names;
mod simulate;
mod state;
#[cfg(test)]
mod tests;
mod validator;
mod wildcards;

use std::ops::Range;

use cause::{Cause, OpenAncestor, Rejected};
use local_tree::{LocalTree, NodeIndex};
use simulate::Simulator;
use state::RecoveryState;
pub use validator::RecoveringValidator;

use crate::diagnostic::{BoxedDiagnostic, SpanRef};
use crate::pattern::PatternId;
use crate::validate::DiagnosticBuffer;
use crate::validate::diagnostics::ErrorOrigin;
use crate::validate::engine::{LeafFilter, Step};
use crate::validate::explain::{self, Explainer, NameFrequencies};
use crate::validate::grammar::GrammarValidator;
use crate::validate::matcher::Mismatch;
use crate::xml::{Event, Recording};

const NOT_ALLOWED: PatternId = PatternId::NOT_ALLOWED;

/// The number of bytes of text that cost as much work as one node.
const BYTES_PER_NODE: usize = 16;
/// The most alternatives that guesses may leave in a state. Each guess can double their number.
const MAX_ALTERNATIVES: usize = 32;
/// The most open elements that are searched for the cause of an error.
const MAX_ANCESTORS: usize = 3;

/// A result whose error means that validation cannot continue, for example because a limit was exceeded.
///
/// Validity errors are not returned. They go to the `DiagnosticBuffer`.
pub type RecoveryResult<T = ()> = Result<T, BoxedDiagnostic>;

/// What became of a queued event.
enum EventOutcome {
    /// The event is finished, and validation can go on to the next event.
    Consumed,
    /// The matcher rejected the event, so it needs recovery.
    Rejected(Mismatch),
}

/// The context for validating one queued event, or for recovering from its rejection.
struct Recovery<'c, 'f> {
    grammar: &'c mut GrammarValidator,
    diagnostics: &'c mut DiagnosticBuffer<'f>,
    state: &'c mut RecoveryState,
    queue: &'c Recording,
    /// The indices in `queue` from the current event to the end of the lookahead.
    events: Range<usize>,
}

/// Whether the schema says nothing about the current element. The element's own error then covers its content.
fn is_in_unknown_element(grammar: &mut GrammarValidator) -> bool {
    let frames = grammar.matcher.state_mut().frames;
    frames.top.state == NOT_ALLOWED && frames.depth() > 0
}

impl<'c> Recovery<'c, '_> {
    /// Validates a queued event, taking account of any repair that has already dealt with it.
    fn validate_queued(&mut self, event: Event<'c>) -> RecoveryResult<EventOutcome> {
        let repaired = self.state.take_repaired(self.events.start);
        match (event, repaired) {
            (Event::Start(tag), Some(patterns)) => {
                let candidates = self.grammar.matcher.state_mut().engine.leaves_of(&patterns);
                let id = self.grammar.context.classify(tag.name());
                self.grammar.push_path(tag.name_span(), id, self.diagnostics);
                self.enter_detached(&tag, candidates)?;
            }
            (Event::Text(_), Some(_)) => {}
            (Event::Diagnostic(error), _) if error.is_validity_error() => {
                self.grammar.report_from_parser(error.clone(), self.diagnostics);
            }
            (Event::Diagnostic(_), _) => self.allow_for_failed_inclusion(),
            _ => {
                if let Err(mismatch) = self.grammar.validate_event(event, self.diagnostics) {
                    return Ok(EventOutcome::Rejected(mismatch));
                }
            }
        }
        Ok(EventOutcome::Consumed)
    }

    /// Reports why the matcher rejected `event`, and puts the matcher in a state from which it can continue.
    ///
    /// If the error was in the text before a start tag, the tag itself can still be rejected.
    fn recover(&mut self, event: Event<'c>, mismatch: Mismatch) -> RecoveryResult<EventOutcome> {
        let span = match event {
            Event::Start(tag) => tag.name_span(),
            Event::Text(text) => text.span,
            Event::End(name) => name,
            _ => return Ok(EventOutcome::Consumed),
        };
        self.check_limits(span)?;
        match (event, mismatch) {
            (Event::Start(_), Mismatch::TextBeforeChild) => {
                self.recover_text_before_child(span)?;
                return self.validate_queued(event);
            }
            (Event::Start(tag), Mismatch::Attributes) => self.recover_start_tag(&tag)?,
            (Event::Start(tag), _) => self.recover_element(&tag)?,
            (Event::Text(text), _) => self.recover_text(text),
            _ => self.recover_end_tag(span)?,
        }
        Ok(EventOutcome::Consumed)
    }

    /// Relaxes the state after an inclusion has failed, since the included content could have been anything.
    fn allow_for_failed_inclusion(&mut self) {
        let matcher = self.grammar.matcher.state_mut();
        matcher.frames.top.is_value_interrupted = true;
        let any_element = matcher.engine.leaves(matcher.frames.top.state, LeafFilter::AllElements, None);
        self.also_allow(Step::EarlyChild(any_element));
    }

    /// The matcher's state in the current element.
    fn current_state(&mut self) -> PatternId {
        self.grammar.matcher.state_mut().frames.top.state
    }

    fn set_current_state(&mut self, state: PatternId) {
        self.grammar.matcher.state_mut().frames.top.state = state;
    }

    /// The state in which the current element was opened. None if that element is detached, or if none is open.
    fn outer_state(&mut self) -> Option<PatternId> {
        let frames = self.grammar.matcher.state_mut().frames;
        if frames.top.is_detached {
            return None;
        }
        frames.ancestor(1).map(|outer| outer.state)
    }

    /// Adds the state after `step` as an alternative to the current state, since the author may have meant that step.
    ///
    /// If that would exceed `MAX_ALTERNATIVES`, only the state after the step is kept, as the likelier of the two.
    fn also_allow(&mut self, step: Step) {
        let state = self.current_state();
        let engine = self.grammar.matcher.state_mut().engine;
        let guessed = engine.deriv(step, state);
        let both = engine.arena_mut().choice(&[guessed, state]);
        let has_too_many = engine.arena().alternatives(&both).len() > MAX_ALTERNATIVES;
        self.set_current_state(if has_too_many && guessed != NOT_ALLOWED { guessed } else { both });
    }

    /// Fails if the engine has exceeded a limit.
    ///
    /// Call this before reporting an error, since such an engine rejects what it has not checked.
    fn check_limits(&self, span: SpanRef<'_>) -> RecoveryResult {
        let engine = self.grammar.matcher.engine();
        match engine.exceeded_limit() {
            Some(limit) => Err(explain::limit_exceeded(limit, engine, span)),
            None => Ok(()),
        }
    }

    /// Counts the element names that the document uses near `span`. Counts nothing once the budget is spent.
    fn name_frequencies(&mut self, span: SpanRef<'_>) -> NameFrequencies {
        if !self.state.has_document_budget() {
            return NameFrequencies::default();
        }
        let frequencies = NameFrequencies::near(span, &self.grammar.context);
        self.state.spend(frequencies.bytes_read() / BYTES_PER_NODE);
        frequencies
    }

    /// Builds a tree of the lookahead. Also returns its root, which holds the rest of the current element.
    fn lookahead_tree(&mut self, span: SpanRef<'c>) -> (LocalTree<'c>, NodeIndex) {
        let mut tree = LocalTree::default();
        let rest = tree.add_lookahead(self.queue, self.events.clone(), span, self.grammar.context.classifier());
        self.state.spend(self.events.len().min(tree.nodes.len()));
        (tree, rest)
    }

    /// Adds the open element at `level` to `tree`, with its content up to its open child, or else up to `span`.
    ///
    /// Returns None if the budget is spent, or if the element's text is not available.
    fn reparse_open_element(&mut self, tree: &mut LocalTree<'c>, level: usize, span: SpanRef<'c>) -> Option<NodeIndex> {
        if !self.state.has_document_budget() {
            return None;
        }
        let path = &self.grammar.path;
        let (name, name_offset) = path.element(level)?;
        let open_child = if level == 0 { None } else { path.element(level - 1) };
        let end_offset = open_child.map_or(span.offset(), |(_, offset)| offset);

        let first_added = tree.nodes.len();
        let element = tree.reparse_before(name, name_offset..end_offset, span, &self.grammar.context);
        let added = &tree.nodes[first_added..];
        let text_bytes: usize = added.iter().map(|node| node.text.len()).sum();
        self.state.spend((4 * added.len()).max(text_bytes / BYTES_PER_NODE));
        element
    }

    /// Runs `simulation` on `tree`, and charges its work to the document's budget.
    fn simulate<T>(&mut self, tree: &LocalTree<'c>, simulation: impl FnOnce(&mut Simulator<'_, 'c>) -> T) -> T {
        let mut simulator = Simulator::new(self.grammar.matcher.state_mut().engine, tree, &self.grammar.context);
        let result = simulation(&mut simulator);
        // A value must not fail on the limit of a pattern facet that it was only tried against.
        simulator.engine.clear_facet_limit();
        self.state.spend(simulator.work);
        result
    }

    /// Finds the earlier attribute or child that ruled out `rejected`, in the current element or in an ancestor.
    ///
    /// `owner` is the node for the element of the matcher's top frame, and that element's parent is at `outer_level`.
    fn find_cause(
        &mut self,
        tree: &mut LocalTree<'c>,
        owner: NodeIndex,
        outer_level: usize,
        rejected: Rejected<'_>,
        span: SpanRef<'c>,
    ) -> Option<Cause> {
        let candidates = self.grammar.matcher.state_mut().frames.top.candidates;
        let mut ancestors = vec![OpenAncestor { node: owner, candidates }];
        for distance in 1..MAX_ANCESTORS {
            let Some(frame) = self.grammar.matcher.state_mut().frames.ancestor(distance) else { break };
            let Some(node) = self.reparse_open_element(tree, outer_level + distance - 1, span) else { break };
            ancestors.push(OpenAncestor { node, candidates: frame.candidates });
        }
        self.simulate(tree, |simulator| cause::find_cause(simulator, &ancestors, rejected))
    }

    /// Returns an `Explainer` for errors in the current element.
    fn explainer<'e>(&'e mut self, frequencies: &'e NameFrequencies) -> Explainer<'e> {
        let matcher = self.grammar.matcher.state_mut();
        Explainer {
            engine: matcher.engine,
            context: &self.grammar.context,
            path: &self.grammar.path,
            state: matcher.frames.top.state,
            candidates: matcher.frames.top.candidates,
            frequencies,
            detail: self.diagnostics.detail(),
            suggester: self.diagnostics.suggester(),
        }
    }

    /// Reports an error in the attributes or the content of the last element on the path.
    fn report(&mut self, error: BoxedDiagnostic, span: SpanRef<'_>) {
        let could_close = false;
        self.report_in(0, error, span, could_close);
    }

    /// Reports an error in the attributes or the content of the element at `level`.
    ///
    /// `could_close` says that an end tag for that element, just before `span`, would have avoided the error.
    fn report_in(&mut self, level: usize, error: BoxedDiagnostic, span: SpanRef<'_>, could_close: bool) {
        let mut origin = ErrorOrigin { owner: 0, offset: span.offset(), is_context_free: false, could_close };
        if let Some((name, offset)) = self.grammar.path.element(level) {
            origin.owner = offset;
            origin.is_context_free = self.grammar.matcher.engine().schema().elements().named(name).len() == 1;
        }
        self.grammar.report(error, origin, self.diagnostics);
    }
}
