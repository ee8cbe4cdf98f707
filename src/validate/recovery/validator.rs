//! Feeds a pass, and after a refusal holds the events back until enough of them have come to choose a repair.

use super::lookahead::Lookahead;
use super::mend::{Recovery, RecoveryState};
use crate::diagnostic::BoxedDiagnostic;
use crate::validate::grammar::GrammarValidator;
use crate::validate::matcher::Mismatch;
use crate::validate::{DiagnosticBuffer, Engine};
use crate::xml::{Event, Recording};

/// Events that are done with are dropped once there are this many.
const MOST_SPENT: usize = 4096;

/// An error here means that validation cannot go on.
pub type Checked = Result<(), BoxedDiagnostic>;

pub struct RecoveringValidator {
    pass: GrammarValidator,
    queue: Recording,
    /// The findings' clock at each event of the queue.
    clocks: Vec<u64>,
    /// The first event that the pass has not taken.
    head: usize,
    /// Why it has not.
    waiting: Option<(Mismatch, Lookahead)>,
    memory: RecoveryState,
    failure: Option<BoxedDiagnostic>,
    /// The events that all horizons together have scanned.
    #[cfg(test)]
    pub(super) events_scanned: usize,
}

impl RecoveringValidator {
    pub fn new(engine: Engine, check_ids: bool) -> Self {
        let (queue, memory) = Default::default();
        Self {
            pass: GrammarValidator::new(engine, check_ids),
            queue,
            clocks: Vec::new(),
            head: 0,
            waiting: None,
            memory,
            failure: None,
            #[cfg(test)]
            events_scanned: 0,
        }
    }

    #[inline(always)]
    pub fn validate_event(&mut self, event: Event<'_>, findings: &mut DiagnosticBuffer<'_>) -> Checked {
        if !self.clocks.is_empty() || matches!(event, Event::Diagnostic(_)) {
            return self.hold(event, None, findings);
        }
        self.pass.validate_event(event, findings).or_else(|refusal| self.hold(event, Some(refusal), findings))
    }

    /// None while events are held back.
    pub fn grammar_if_idle(&mut self) -> Option<&mut GrammarValidator> {
        self.clocks.is_empty().then_some(&mut self.pass)
    }

    #[cold]
    fn hold(&mut self, event: Event<'_>, refusal: Option<Mismatch>, findings: &mut DiagnosticBuffer<'_>) -> Checked {
        if refusal.is_some_and(|refusal| Recovery::is_already_reported(&mut self.pass, refusal)) {
            return Ok(());
        }
        // A recording takes every event.
        let _ = event.send_to(&mut self.queue);
        self.clocks.push(findings.sequence());
        refusal.into_iter().for_each(|refusal| self.wait(refusal));
        self.drain(false, findings)
    }

    fn wait(&mut self, refusal: Mismatch) {
        let tags = if Recovery::is_covered(&mut self.pass) { 0 } else { self.memory.tags_ahead() };
        self.waiting = Some((refusal, Lookahead::new(self.head, tags.max(1))));
    }

    /// For when no more events will come.
    pub fn catch_up(&mut self, findings: &mut DiagnosticBuffer<'_>) -> Checked {
        self.drain(true, findings)
    }

    pub fn finish(self, is_whole: bool, findings: &mut DiagnosticBuffer<'_>) -> Engine {
        self.pass.finish(is_whole, findings)
    }

    fn drain(&mut self, is_last: bool, findings: &mut DiagnosticBuffer<'_>) -> Checked {
        self.failure.clone().map_or(Ok(()), Err)?;
        while self.head < self.queue.len() && !findings.is_full() {
            if !is_last && self.waiting.as_mut().is_some_and(|(_, horizon)| !horizon.is_reached(&self.queue)) {
                self.drop_spent();
                return Ok(());
            }
            let now = findings.sequence();
            findings.set_sequence(self.clocks[self.head]);
            let stepped = self.step(findings);
            findings.set_sequence(now);
            stepped.inspect_err(|fault| self.failure = Some(fault.clone()))?;
        }
        self.queue.clear();
        self.clocks.clear();
        self.head = 0;
        Ok(())
    }

    fn step(&mut self, findings: &mut DiagnosticBuffer<'_>) -> Checked {
        let (refusal, end) = match &mut self.waiting {
            Some((refusal, horizon)) => {
                horizon.is_reached(&self.queue);
                self.memory.spend(horizon.extra_work);
                #[cfg(test)]
                {
                    self.events_scanned += horizon.next - self.head;
                }
                (Some(*refusal), horizon.end)
            }
            None => (None, self.head),
        };
        let Self { pass, queue, memory, .. } = self;
        let Some(event) = queue.get(self.head) else { return Ok(()) };
        let mut case = Recovery { pass, findings, memory, queue, events: self.head..end };
        let refused = match refusal {
            Some(refusal) => case.mend(event, refusal)?,
            None => case.take(event)?,
        };
        self.waiting = None;
        match refused {
            Some(refusal) if !Recovery::is_already_reported(&mut self.pass, refusal) => self.wait(refusal),
            _ => self.head += 1,
        }
        Ok(())
    }

    fn drop_spent(&mut self) {
        if (self.head > MOST_SPENT || self.queue.bytes() > 4 << 20) && 2 * self.head > self.queue.len() {
            let mut rest = Recording::default();
            self.queue.from(self.head).for_each(|event| _ = event.send_to(&mut rest));
            self.memory.renumber(self.head);
            self.clocks.drain(..self.head);
            (self.queue, self.head) = (rest, 0);
            self.waiting.take().into_iter().for_each(|(refusal, _)| self.wait(refusal));
        }
    }
}
