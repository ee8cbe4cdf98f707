//! Collects the diagnostics of one file, puts them in document order, and applies `--max-errors`, `--warn` and
//! `--ignore`.

use crate::diagnostic::wording::count;
use crate::diagnostic::{
    BoxedDiagnostic, Code, Diagnostic, Location, Outcome, Override, Overrides, Severity, Suggester,
};
use crate::xml::UnclosedElement;
use crate::xpath::NodeId;

/// The most diagnostics that are buffered. More are emitted at once, so that memory does not grow with the errors.
const MAX_BUFFERED: usize = 2000;

/// How much of a diagnostic the report shows. The rest is not computed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Detail {
    /// The position and the message.
    Message,
    /// Also the element's path, the source lines and the location in the schema.
    Full,
}

/// Where a validity error arose. It tells whether a missing end tag, which is found later, has caused the error.
#[derive(Clone, Copy, Debug)]
pub struct ErrorOrigin {
    /// The file offset of the element whose attributes or content are wrong.
    pub owner: u64,
    /// The file offset of the error.
    pub offset: u64,
    /// Whether the owner has the same pattern under any parent.
    pub is_context_free: bool,
    /// Whether the owner could have ended here, and its parent would have accepted what came.
    pub could_close: bool,
}

/// A diagnostic that has not been emitted yet.
struct Buffered {
    sequence: u64,
    diagnostic: BoxedDiagnostic,
    /// Set for a validity error.
    origin: Option<ErrorOrigin>,
}

/// Receives the diagnostics of one document or schema, and emits them in document order, up to a maximum of errors.
///
/// Diagnostics are buffered for three reasons: IDs are checked in batches, Schematron runs after the grammar, and a
/// missing end tag withdraws the errors that it caused.
pub struct DiagnosticBuffer<'a> {
    emit: &'a mut dyn FnMut(&Diagnostic),
    max_errors: usize,
    detail: Detail,
    overrides: Overrides,
    /// A number that grows with each tag. Unlike an offset, it orders diagnostics across included files.
    sequence: u64,
    /// The suggester's budget is shared by all suggestions for this file.
    suggester: Suggester,
    buffered: Vec<Buffered>,
    errors_added: usize,
    /// The errors that have left the buffer and count towards `max_errors`, whether emitted or dropped.
    errors_flushed: usize,
    outcome: Outcome,
    has_warning: bool,
    /// Whether a diagnostic that causes exit code 2 has left the buffer.
    has_flushed_unchecked: bool,
    /// Whether Schematron runs on this document. Nothing is then emitted early, since its findings come last.
    has_schematron: bool,
}

/// The sequence number of a node in Schematron's tree. It leaves room for the end tags and warnings between two nodes.
fn sequence_of(node: NodeId) -> u64 {
    u64::from(node) << 32
}

impl<'a> DiagnosticBuffer<'a> {
    pub fn new(max_errors: usize, detail: Detail, emit: &'a mut dyn FnMut(&Diagnostic)) -> Self {
        Self {
            emit,
            max_errors,
            detail,
            overrides: Overrides::default(),
            sequence: 0,
            suggester: Suggester::default(),
            buffered: Vec::new(),
            errors_added: 0,
            errors_flushed: 0,
            outcome: Outcome::Valid,
            has_warning: false,
            has_flushed_unchecked: false,
            has_schematron: false,
        }
    }

    /// Applies `--warn` and `--ignore` to every diagnostic as it is added.
    pub fn with_overrides(self, overrides: Overrides) -> Self {
        Self { overrides, ..self }
    }

    pub(super) fn overrides(&self) -> &Overrides {
        &self.overrides
    }

    /// Whether errors with this code become warnings or are dropped, and so leave the document valid.
    pub(super) fn is_overridden(&self, code: Code) -> bool {
        self.overrides.get(code, None).is_some()
    }

    /// The most diagnostics with this code that can be shown.
    pub(super) fn max_shown(&self, code: Code) -> usize {
        match self.overrides.get(code, None) {
            None => self.max_errors,
            Some(Override::Warn) => usize::MAX,
            Some(Override::Ignore) => 0,
        }
    }

    #[inline]
    pub(super) fn detail(&self) -> Detail {
        self.detail
    }

    pub(super) fn suggester(&self) -> &Suggester {
        &self.suggester
    }

    pub fn max_errors(&self) -> usize {
        self.max_errors
    }

    /// Whether further errors would not be shown.
    #[inline]
    pub fn is_full(&self) -> bool {
        self.errors_added > self.max_errors
    }

    /// The worst outcome so far. Warnings do not count.
    pub fn outcome(&self) -> Outcome {
        self.outcome
    }

    /// The point in the document at which `add` places a diagnostic.
    #[inline]
    pub(super) fn sequence(&self) -> u64 {
        self.sequence
    }

    /// For recovery, which validates events after later ones have arrived.
    pub(super) fn set_sequence(&mut self, sequence: u64) {
        self.sequence = sequence;
    }

    /// Moves past one tag.
    #[inline]
    pub(super) fn advance(&mut self) {
        self.sequence += 1;
    }

    /// Moves to a node of Schematron's tree, so that `add_at_node` can later place a finding there.
    #[inline]
    pub(super) fn advance_to_node(&mut self, node: NodeId) {
        self.sequence = self.sequence.max(sequence_of(node));
        self.has_schematron = true;
    }

    /// Adds a diagnostic at the current point of the document.
    pub fn add(&mut self, diagnostic: BoxedDiagnostic) {
        self.add_at(self.sequence, diagnostic);
    }

    /// Adds a diagnostic after all earlier ones, whatever its position.
    pub fn append(&mut self, diagnostic: BoxedDiagnostic) {
        self.advance();
        self.add(diagnostic);
    }

    /// Adds a diagnostic at an earlier point of the document.
    pub(super) fn add_at(&mut self, sequence: u64, diagnostic: BoxedDiagnostic) {
        self.push(Buffered { sequence, diagnostic, origin: None });
    }

    /// Adds a diagnostic at a node of Schematron's tree, or with None after all others.
    pub(super) fn add_at_node(&mut self, node: Option<NodeId>, diagnostic: BoxedDiagnostic) {
        match node {
            Some(node) => self.add_at(sequence_of(node), diagnostic),
            None => self.append(diagnostic),
        }
    }

    /// Like `add`, for an error that `withdraw_errors_caused_by` may remove.
    pub(super) fn add_validity_error(&mut self, error: BoxedDiagnostic, origin: ErrorOrigin) {
        self.push(Buffered { sequence: self.sequence, diagnostic: error, origin: Some(origin) });
    }

    /// Emits the buffered diagnostics and then `error`, even past `--max-errors`. It is for errors that stop the file,
    /// or one of its schemas, from being checked: in opening or parsing the file, or in selecting a schema or a phase.
    /// So it may be called more than once.
    pub fn emit_final_error(&mut self, error: &Diagnostic) {
        self.flush();
        self.outcome = self.outcome.max(error.code.outcome());
        (self.emit)(error);
    }

    /// Emits the rest, and returns the file's outcome.
    pub fn finish(mut self, denies_warnings: bool) -> Outcome {
        self.flush();
        if denies_warnings && self.has_warning { self.outcome.max(Outcome::Invalid) } else { self.outcome }
    }

    /// Buffers `entry`, and updates the outcome and the counts. A full buffer is flushed, unless Schematron is in use.
    fn push(&mut self, mut entry: Buffered) {
        match self.overrides.get(entry.diagnostic.code, entry.diagnostic.assertion_id()) {
            Some(Override::Ignore) => return,
            Some(Override::Warn) => entry.diagnostic.is_downgraded = true,
            None => {}
        }
        if self.detail == Detail::Message {
            entry.diagnostic.expected = Default::default();
        }
        self.outcome = self.outcome.max(entry.diagnostic.outcome());
        if entry.diagnostic.severity() == Severity::Warning {
            self.has_warning = true;
        } else {
            self.errors_added += 1;
        }
        self.buffered.push(entry);
        if self.buffered.len() > MAX_BUFFERED && !self.has_schematron {
            self.flush();
        }
    }

    fn flush(&mut self) {
        self.buffered.sort_by_key(|entry| (entry.sequence, entry.diagnostic.location.start));
        for entry in std::mem::take(&mut self.buffered) {
            self.emit_unless_too_many(entry.diagnostic);
        }
    }

    /// Emits `diagnostic` if `--max-errors` allows. The first error past the maximum is replaced by a note that says
    /// so.
    fn emit_unless_too_many(&mut self, diagnostic: BoxedDiagnostic) {
        // A diagnostic that causes exit code 2 may bypass the maximum, so that the user sees the reason:
        // the first such diagnostic if the list is full, and all of them if Schematron is in use.
        let mut bypasses_limit = diagnostic.severity() == Severity::Warning;
        if diagnostic.outcome() == Outcome::Unchecked {
            let is_first = !self.has_flushed_unchecked;
            self.has_flushed_unchecked = true;
            bypasses_limit |= (is_first && self.errors_flushed >= self.max_errors) || self.has_schematron;
        }
        if bypasses_limit {
            return (self.emit)(&diagnostic);
        }
        if self.errors_flushed < self.max_errors {
            (self.emit)(&diagnostic);
        } else if self.errors_flushed == self.max_errors
            && self.overrides.get(Code::TooManyErrors, None) != Some(Override::Ignore)
        {
            let message = format!("the list is cut here, after {}", count(self.max_errors, "error"));
            let location = Location { excerpt: None, ..diagnostic.location };
            let help = "to see more, raise --max-errors, or set it to 0 for all";
            (self.emit)(&Diagnostic::new(Code::TooManyErrors, location, message).help(help));
        }
        self.errors_flushed += 1;
    }

    /// Removes the validity errors that a missing end tag has caused, and returns the one error that replaces them.
    pub(super) fn withdraw_errors_caused_by(&mut self, unclosed: &UnclosedElement) -> BoxedDiagnostic {
        let next = self.likely_end_of(unclosed);
        let end = next.as_ref().map_or(unclosed.noticed.0, |&(offset, _)| offset);
        self.buffered.retain(|entry| {
            let Some(origin) = entry.origin else { return true };
            if entry.diagnostic.code == Code::UnknownElement {
                true
            } else if entry.is_in_file_of(unclosed) {
                origin.offset < end || (origin.is_context_free && origin.owner >= end)
            } else {
                !unclosed.name_offsets.contains(&origin.owner)
            }
        });
        unclosed.to_diagnostic(next.as_ref().map(|(_, location)| location))
    }

    /// The offset and location of what the missing end tag most likely belongs before.
    ///
    /// That is the first point at which the schema or the indentation shows that the element should have ended, or
    /// else the first child that was out of place.
    fn likely_end_of(&self, unclosed: &UnclosedElement) -> Option<(u64, Location)> {
        let first_own_error = |is_wanted: fn(ErrorOrigin, Code) -> bool| {
            self.buffered.iter().find_map(|entry| {
                let origin = entry.origin?;
                let is_own = entry.is_in_file_of(unclosed) && origin.owner == unclosed.name_offsets[0];
                (is_own && is_wanted(origin, entry.diagnostic.code))
                    .then(|| (origin.offset, entry.diagnostic.location.clone()))
            })
        };
        let by_schema = first_own_error(|origin, _| origin.could_close);
        let by_indentation = unclosed.outdented.clone();
        let earliest = by_schema.into_iter().chain(by_indentation).min_by_key(|&(offset, _)| offset);
        earliest.or_else(|| {
            first_own_error(|_, code| {
                matches!(code, Code::MisplacedElement | Code::EarlyElement | Code::UnexpectedText)
            })
        })
    }
}

impl Buffered {
    fn is_in_file_of(&self, unclosed: &UnclosedElement) -> bool {
        self.diagnostic.location.source.url == unclosed.noticed.1.source.url
    }
}
