//! The diagnostics of one file: put in order, counted, and cut off at the maximum.

use super::path::ElementPath;
use crate::diagnostic::{BoxedDiagnostic, Code, Diagnostic, Location, Outcome, Severity, Suggester, wording::count};
use crate::xml::UnclosedElement;
use crate::xpath::NodeId;

/// Held back so that IDs, which are looked up in batches, can take their places among them, and a missing end tag take them back.
/// Past this many they are passed on, so that memory does not grow with the errors.
const MOST_HELD: usize = 2000;

/// How much of a diagnostic the report will show. The rest is not worked out.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Detail {
    Message,
    /// The element's path, source lines and the place in the schema too.
    Full,
}

/// What tells whether a validity error comes from an end tag that is later found to be missing.
#[derive(Clone, Copy)]
pub struct ErrorOrigin {
    /// The offset of the element whose attributes or content are at fault, and that of the fault.
    pub owner: u64,
    pub at: u64,
    /// The owner would be judged alike wherever it stood.
    pub is_context_free: bool,
    /// The owner could have ended here, and its parent have taken what came.
    pub could_close: bool,
}

struct Held {
    clock: u64,
    diagnostic: BoxedDiagnostic,
    setting: Option<ErrorOrigin>,
}

pub struct DiagnosticBuffer<'a> {
    emit: &'a mut dyn FnMut(&Diagnostic),
    max_errors: usize,
    detail: Detail,
    /// Counts the document's tags, to order diagnostics across included files.
    sequence: u64,
    suggester: Suggester,
    held: Vec<Held>,
    found: usize,
    shown: usize,
    outcome: Outcome,
    has_warning: bool,
    has_shown_cause: bool,
    /// Set while rules, which run last, may still have findings to put among the others.
    holds_all: bool,
}

/// Leaves room for the end tags and warnings between two nodes.
fn clock_of(node: NodeId) -> u64 {
    u64::from(node) << 32
}

impl<'a> DiagnosticBuffer<'a> {
    pub fn new(max_errors: usize, detail: Detail, emit: &'a mut dyn FnMut(&Diagnostic)) -> Self {
        Self {
            emit,
            max_errors,
            detail,
            sequence: 0,
            suggester: Suggester::default(),
            held: Vec::new(),
            found: 0,
            shown: 0,
            outcome: Outcome::Valid,
            has_warning: false,
            has_shown_cause: false,
            holds_all: false,
        }
    }

    #[inline]
    pub(super) fn detail(&self) -> Detail {
        self.detail
    }

    pub(super) fn suggester(&self) -> &Suggester {
        &self.suggester
    }

    #[inline]
    pub(super) fn sequence(&self) -> u64 {
        self.sequence
    }

    pub(super) fn set_sequence(&mut self, sequence: u64) {
        self.sequence = sequence;
    }

    #[inline]
    pub(super) fn advance(&mut self) {
        self.sequence += 1;
    }

    /// Whether further errors would not be shown.
    #[inline]
    pub fn is_full(&self) -> bool {
        self.found > self.max_errors
    }

    pub(super) fn path(&self, path: &ElementPath) -> Option<String> {
        (self.detail == Detail::Full).then(|| path.render())
    }

    pub fn outcome(&self) -> Outcome {
        self.outcome
    }

    /// Notes that the document has come to this node of its tree.
    #[inline]
    pub(super) fn reach(&mut self, node: NodeId) {
        self.sequence = self.sequence.max(clock_of(node));
        self.holds_all = true;
    }

    /// For a node that has been reached, or with None after all that has been found.
    pub(super) fn add_at_node(&mut self, node: Option<NodeId>, diagnostic: BoxedDiagnostic) {
        match node {
            Some(node) => self.add_at(clock_of(node), diagnostic),
            None => self.add_in_turn(diagnostic),
        }
    }

    pub fn max_errors(&self) -> usize {
        self.max_errors
    }

    pub fn add(&mut self, diagnostic: BoxedDiagnostic) {
        self.add_at(self.sequence, diagnostic);
    }

    pub(super) fn add_in(&mut self, setting: ErrorOrigin, diagnostic: BoxedDiagnostic) {
        self.hold(self.sequence, diagnostic, Some(setting));
    }

    pub(super) fn add_at(&mut self, clock: u64, diagnostic: BoxedDiagnostic) {
        self.hold(clock, diagnostic, None);
    }

    /// Takes back the errors that a missing end tag caused, and returns the one that stands for them.
    pub(super) fn withdraw_errors_caused_by(&mut self, unclosed: &UnclosedElement) -> BoxedDiagnostic {
        let is_in_file = |held: &Held| held.diagnostic.location.source.url == unclosed.noticed.1.source.url;
        let own_errors =
            self.held.iter().filter(|held| is_in_file(held)).filter_map(|held| Some((held.setting?, held)));
        let mut own_errors = own_errors.filter(|(setting, _)| setting.owner == unclosed.elements[0]);
        let spot = |(setting, held): (ErrorOrigin, &Held)| (setting.at, held.diagnostic.location.clone());
        let by_schema = own_errors.clone().find(|(setting, _)| setting.could_close).map(spot);
        let next = by_schema.into_iter().chain(unclosed.outdented.clone()).min_by_key(|&(offset, _)| offset);
        let is_structural = |held: &Held| {
            matches!(held.diagnostic.code, Code::MisplacedElement | Code::EarlyElement | Code::UnexpectedText)
        };
        let next = next.or_else(|| own_errors.find(|(_, held)| is_structural(held)).map(spot));
        let end = next.as_ref().map_or(unclosed.noticed.0, |&(offset, _)| offset);
        self.held.retain(|held| match held.setting {
            Some(setting) if held.diagnostic.code != Code::UnknownElement => match is_in_file(held) {
                true => setting.at < end || (setting.is_context_free && setting.owner >= end),
                false => !unclosed.elements.contains(&setting.owner),
            },
            _ => true,
        });
        unclosed.to_diagnostic(next.as_ref().map(|(_, location)| location))
    }

    fn hold(&mut self, clock: u64, mut diagnostic: BoxedDiagnostic, setting: Option<ErrorOrigin>) {
        if self.detail == Detail::Message {
            diagnostic.expected = Default::default();
        }
        self.outcome = self.outcome.max(diagnostic.outcome());
        self.found += usize::from(diagnostic.severity() != Severity::Warning);
        self.has_warning |= diagnostic.severity() == Severity::Warning;
        self.held.push(Held { clock, diagnostic, setting });
        if self.held.len() > MOST_HELD && !self.holds_all {
            self.flush();
        }
    }

    /// For diagnostics that are in order already.
    pub fn add_in_turn(&mut self, diagnostic: BoxedDiagnostic) {
        self.sequence += 1;
        self.add(diagnostic);
    }

    /// Reports what stopped the reading. It is shown even past the maximum.
    pub fn add_last(&mut self, fault: &Diagnostic) {
        self.flush();
        self.outcome = self.outcome.max(fault.code.outcome());
        (self.emit)(fault);
    }

    pub fn finish(mut self, denies_warnings: bool) -> Outcome {
        self.flush();
        self.outcome.max(if denies_warnings && self.has_warning { Outcome::Invalid } else { Outcome::Valid })
    }

    fn flush(&mut self) {
        self.held.sort_by_key(|held| (held.clock, held.diagnostic.location.start));
        for Held { diagnostic, .. } in self.held.drain(..) {
            // Why the exit code is 2 must not be lost behind a document's errors.
            let is_cause = diagnostic.outcome() == Outcome::Unchecked
                && (!std::mem::replace(&mut self.has_shown_cause, true) && self.shown >= self.max_errors
                    || self.holds_all);
            let is_error = diagnostic.severity() != Severity::Warning && !is_cause;
            self.shown += usize::from(is_error);
            if self.shown <= self.max_errors || !is_error {
                (self.emit)(&diagnostic);
            } else if self.shown - 1 == self.max_errors {
                let message = format!("the list is cut here, after {}", count(self.max_errors, "error"));
                let location = Location { excerpt: None, ..diagnostic.location };
                (self.emit)(
                    &Diagnostic::new(Code::TooManyErrors, location, message)
                        .help("to see more, raise --max-errors, or set it to 0 for all"),
                );
            }
        }
    }
}
