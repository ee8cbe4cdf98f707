//! The entry point of recovery: passes events to a `GrammarValidator`, and queues them after an error.

use super::lookahead::Lookahead;
use super::state::RecoveryState;
use super::{EventOutcome, Recovery, RecoveryResult, is_in_unknown_element};
use crate::diagnostic::BoxedDiagnostic;
use crate::validate::grammar::GrammarValidator;
use crate::validate::matcher::Mismatch;
use crate::validate::{DiagnosticBuffer, Engine};
use crate::xml::{Event, Recording};

/// The state of the document's events: whether more can still arrive.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum InputState {
    Open,
    Ended,
}

/// Finished events may be dropped from the queue once there are more than this many.
const MAX_FINISHED_EVENTS: usize = 4096;
/// Finished events may also be dropped once the queue uses more memory than this.
const MAX_QUEUE_BYTES: usize = 4 << 20;

/// Validates one document against one schema, and continues after errors.
///
/// Every event goes through it. While there is no error, events go straight to the `GrammarValidator`. After an
/// error they are queued, until there are enough of them to choose a repair.
pub struct RecoveringValidator {
    grammar: GrammarValidator,
    queue: Recording,
    /// For each queued event, the sequence number of the `DiagnosticBuffer` when the event arrived.
    sequences: Vec<u64>,
    /// The index of the first queued event that is not finished.
    head: usize,
    /// Set if the event at `head` was rejected.
    pending: Option<PendingError>,
    state: RecoveryState,
    /// The error that stopped validation. It is returned again for later events.
    failure: Option<BoxedDiagnostic>,
    /// The number of events that all lookaheads together have scanned.
    #[cfg(test)]
    pub(super) events_scanned: usize,
}

/// An error that is not reported yet, because its lookahead is still being collected.
struct PendingError {
    mismatch: Mismatch,
    lookahead: Lookahead,
}

impl RecoveringValidator {
    pub fn new(engine: Engine, check_ids: bool) -> Self {
        Self {
            grammar: GrammarValidator::new(engine, check_ids),
            queue: Recording::default(),
            sequences: Vec::new(),
            head: 0,
            pending: None,
            state: RecoveryState::default(),
            failure: None,
            #[cfg(test)]
            events_scanned: 0,
        }
    }

    /// Validates or queues the next event. Its errors may reach `diagnostics` only in a later call, or in `catch_up`.
    #[inline(always)]
    pub fn validate_event(&mut self, event: Event<'_>, diagnostics: &mut DiagnosticBuffer<'_>) -> RecoveryResult {
        if !self.sequences.is_empty() || matches!(event, Event::Diagnostic(_)) {
            return self.enqueue(event, None, diagnostics);
        }
        match self.grammar.validate_event(event, diagnostics) {
            Ok(()) => Ok(()),
            Err(mismatch) => self.enqueue(event, Some(mismatch), diagnostics),
        }
    }

    /// Returns the inner validator, or None while events are queued.
    pub fn grammar_if_idle(&mut self) -> Option<&mut GrammarValidator> {
        self.sequences.is_empty().then_some(&mut self.grammar)
    }

    /// Validates all queued events without waiting for more. Call this when the input has ended.
    pub fn catch_up(&mut self, diagnostics: &mut DiagnosticBuffer<'_>) -> RecoveryResult {
        self.process_queue(InputState::Ended, diagnostics)
    }

    /// Reports the remaining ID errors, and returns the engine for use on another document.
    ///
    /// `is_complete` says that the whole document was read, so that every ID has been seen.
    pub fn finish(self, is_complete: bool, diagnostics: &mut DiagnosticBuffer<'_>) -> Engine {
        self.grammar.finish(is_complete, diagnostics)
    }

    /// Queues an event and processes the queue. `mismatch` is set if the matcher has just rejected the event.
    #[cold]
    fn enqueue(
        &mut self,
        event: Event<'_>,
        mismatch: Option<Mismatch>,
        diagnostics: &mut DiagnosticBuffer<'_>,
    ) -> RecoveryResult {
        if mismatch.is_some_and(|mismatch| self.is_already_reported(mismatch)) {
            return Ok(());
        }
        // A recording accepts every event.
        let _ = event.send_to(&mut self.queue);
        self.sequences.push(diagnostics.sequence());
        if let Some(mismatch) = mismatch {
            self.start_lookahead(mismatch);
        }
        self.process_queue(InputState::Open, diagnostics)
    }

    /// Whether the rejected event is a piece of text that an earlier error covers.
    ///
    /// Such a piece is skipped without looking ahead. Each reference and CDATA section is a piece of its own, so
    /// looking ahead from every piece would take quadratic time.
    fn is_already_reported(&mut self, mismatch: Mismatch) -> bool {
        mismatch == Mismatch::Text
            && (is_in_unknown_element(&mut self.grammar) || self.grammar.matcher.state_mut().frames.top.has_text_error)
    }

    /// Makes the event at `head` the pending error.
    fn start_lookahead(&mut self, mismatch: Mismatch) {
        // Inside an unknown element no repair is searched for, so one tag is enough.
        let max_tags = if is_in_unknown_element(&mut self.grammar) { 1 } else { self.state.max_lookahead_tags() };
        self.pending = Some(PendingError { mismatch, lookahead: Lookahead::new(self.head, max_tags) });
    }

    /// Processes queued events until none is left, or until an error needs more lookahead than the queue holds.
    fn process_queue(&mut self, input: InputState, diagnostics: &mut DiagnosticBuffer<'_>) -> RecoveryResult {
        if let Some(failure) = &self.failure {
            return Err(failure.clone());
        }
        while self.head < self.queue.len() && !diagnostics.is_full() {
            if let Some(PendingError { lookahead, .. }) = &mut self.pending {
                lookahead.scan(&self.queue);
                if !lookahead.is_complete() && input == InputState::Open {
                    self.drop_finished_events();
                    return Ok(());
                }
            }
            // An error is ordered by when its event arrived, not by when it is reported.
            let current_sequence = diagnostics.sequence();
            diagnostics.set_sequence(self.sequences[self.head]);
            let result = self.process_head(diagnostics);
            diagnostics.set_sequence(current_sequence);
            if let Err(failure) = result {
                self.failure = Some(failure.clone());
                return Err(failure);
            }
        }
        self.queue.clear();
        self.sequences.clear();
        self.head = 0;
        Ok(())
    }

    /// Validates the event at `head`, or recovers from its pending error.
    fn process_head(&mut self, diagnostics: &mut DiagnosticBuffer<'_>) -> RecoveryResult {
        let mut events = self.head..self.head;
        if let Some(PendingError { lookahead, .. }) = &self.pending {
            events.end = lookahead.end;
            self.state.spend(lookahead.extra_work);
            #[cfg(test)]
            {
                self.events_scanned += lookahead.next - self.head;
            }
        }
        let Some(event) = self.queue.get(self.head) else { return Ok(()) };
        let mut recovery =
            Recovery { grammar: &mut self.grammar, diagnostics, state: &mut self.state, queue: &self.queue, events };
        let outcome = match &self.pending {
            Some(pending) => recovery.recover(event, pending.mismatch)?,
            None => recovery.validate_queued(event)?,
        };
        self.pending = None;
        match outcome {
            EventOutcome::Rejected(mismatch) if !self.is_already_reported(mismatch) => self.start_lookahead(mismatch),
            _ => self.head += 1,
        }
        Ok(())
    }

    /// Removes the events before `head` if the queue is large and they are more than half of it.
    fn drop_finished_events(&mut self) {
        let is_large = self.head > MAX_FINISHED_EVENTS || self.queue.bytes() > MAX_QUEUE_BYTES;
        if !is_large || 2 * self.head <= self.queue.len() {
            return;
        }
        let mut unfinished = Recording::default();
        for event in self.queue.events_from(self.head) {
            let _ = event.send_to(&mut unfinished);
        }
        self.state.renumber(self.head);
        self.sequences.drain(..self.head);
        self.queue = unfinished;
        self.head = 0;
        // The lookahead holds indices into the old queue.
        if let Some(pending) = self.pending.take() {
            self.start_lookahead(pending.mismatch);
        }
    }
}
