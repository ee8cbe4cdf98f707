//! Prints the report to standard output, in the same order for any number of threads.
//!
//! Each document's diagnostics are rendered on the thread that validates it, and are printed once all earlier
//! documents have been printed. On some of xmllint's command lines, the report goes to standard error instead.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::io::{self, BufWriter, Write};
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};

use super::progress::Progress;
use super::stderr::print_stderr;
use super::verdict::Verdict;
use crate::cli::args::{CheckOptions, Options};
use crate::diagnostic::{BoxedDiagnostic, Code, Diagnostic, Outcome, Overrides, Severity, are_all_warnings};
use crate::report::{DiagnosticKind, DocumentRenderer, Format, Line};
use crate::schematron::trace::Trace;
use crate::validate::{Detail, DiagnosticBuffer};

/// The bytes of text that a document may buffer. Its thread then waits for the earlier documents, to bound memory.
const MAX_BUFFERED_BYTES: usize = 1 << 20;

/// The number of a document's diagnostics that are kept to detect repeats by its later checks.
const MAX_SEEN_TEXTS: usize = 1000;

/// A diagnostic as text in the output format.
struct RenderedDiagnostic {
    kind: DiagnosticKind,
    text: String,
    /// Of all diagnostics in the run with the same key, only the first is printed.
    dedup_key: Option<String>,
}

/// The part of a document's output that has not been printed yet.
#[derive(Default)]
struct PendingText {
    diagnostics: Vec<RenderedDiagnostic>,
    /// The format's text for the end of the document.
    closing: String,
    /// The line that `--verbose` prints to standard error.
    verdict_line: Option<String>,
}

/// The state of the report that the threads share under a lock.
struct Printer {
    writer: BufWriter<Box<dyn Write + Send>>,
    /// The first failure to write. Validation continues after it, so that the exit code is right.
    write_error: Option<io::Error>,
    /// Whether the format's opening text has been written.
    has_begun: bool,
    /// The index of the document that is printed next.
    next_document: usize,
    /// The number of threads that wait for `next_document` to reach their document.
    waiting_threads: usize,
    /// The documents that finished before an earlier one, by index.
    finished: BTreeMap<usize, PendingText>,
    printed_keys: HashSet<String>,
    /// One entry for each error code or assertion id that has been printed.
    printed_kinds: Vec<DiagnosticKind>,
    /// The names of `printed_kinds`.
    printed_names: HashSet<String>,
}

impl Printer {
    fn write(&mut self, text: &str) {
        if self.write_error.is_none() {
            self.write_error = self.writer.write_all(text.as_bytes()).err();
        }
    }

    fn flush(&mut self) {
        if self.write_error.is_none() {
            self.write_error = self.writer.flush().err();
        }
    }

    /// Writes the format's opening text, once. This is done late, so that a usage error leaves the output empty.
    fn begin_run(&mut self, format: &dyn Format) {
        if !self.has_begun {
            self.has_begun = true;
            self.write(&format.begin_run());
        }
    }

    /// Writes a diagnostic, unless one with the same key has been written.
    fn write_diagnostic(&mut self, diagnostic: RenderedDiagnostic, format: &dyn Format) {
        if let Some(key) = diagnostic.dedup_key {
            let is_new = self.printed_keys.insert(key);
            if !is_new {
                return;
            }
        }
        if !self.printed_kinds.is_empty() {
            self.write(format.separator());
        }
        if !self.printed_names.contains(diagnostic.kind.name()) {
            self.printed_names.insert(diagnostic.kind.name().to_owned());
            self.printed_kinds.push(diagnostic.kind);
        }
        self.write(&diagnostic.text);
    }
}

/// The report of one run, which all threads write to.
pub struct Output<'a> {
    /// None if nothing is printed, as with `--quiet`.
    format: Option<Box<dyn Format>>,
    shows_warnings: bool,
    /// Set by `--simplified`. Warnings about the schema and catalogs then go to standard error, so that standard
    /// output is a correct schema.
    prints_schema: bool,
    /// Whether the simplified schema is made but not written, because standard output is unwanted.
    discards_schema: bool,
    progress: &'a Progress,
    printer: Mutex<Printer>,
    next_document_changed: Condvar,
}

impl<'a> Output<'a> {
    pub fn new(options: &Options, progress: &'a Progress) -> Self {
        let to_stderr = options.reports_to_stderr;
        let writer: Box<dyn Write + Send> = if to_stderr { Box::new(io::stderr()) } else { Box::new(io::stdout()) };
        Self {
            format: if options.quiet && !to_stderr { None } else { Some(options.format()) },
            discards_schema: options.quiet || to_stderr,
            shows_warnings: options.shows_warnings(),
            prints_schema: options.simplified,
            ..Self::with_writer(writer, progress)
        }
    }

    /// An output that prints nothing.
    pub fn silent(progress: &'a Progress) -> Self {
        Self::with_writer(Box::new(io::sink()), progress)
    }

    /// An output that has no format yet.
    fn with_writer(writer: Box<dyn Write + Send>, progress: &'a Progress) -> Self {
        let printer = Printer {
            writer: BufWriter::new(writer),
            write_error: None,
            has_begun: false,
            next_document: 0,
            waiting_threads: 0,
            finished: BTreeMap::new(),
            printed_keys: HashSet::new(),
            printed_kinds: Vec::new(),
            printed_names: HashSet::new(),
        };
        Self {
            format: None,
            shows_warnings: false,
            prints_schema: false,
            discards_schema: true,
            progress,
            printer: Mutex::new(printer),
            next_document_changed: Condvar::new(),
        }
    }

    fn lock(&self) -> MutexGuard<'_, Printer> {
        self.printer.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Whether `--simplified` asks for the schema to be printed.
    pub fn prints_schema(&self) -> bool {
        self.prints_schema
    }

    /// Prints the simplified schema.
    pub fn print_schema(&self, text: &str) {
        if !self.discards_schema {
            self.lock().write(text);
        }
    }

    /// Creates a buffer that passes diagnostics to `emit`, as many and as detailed as the report will show.
    pub fn diagnostic_buffer<'e>(
        &self,
        options: &CheckOptions,
        emit: &'e mut dyn FnMut(&Diagnostic),
    ) -> DiagnosticBuffer<'e> {
        // If nothing can be printed, validation may stop at a document's first error.
        let is_silent = self.format.is_none() || self.lock().write_error.is_some();
        let max_errors = if is_silent { 0 } else { options.max_errors() };
        let detail = self.format.as_ref().map_or(Detail::Message, |format| format.detail());
        DiagnosticBuffer::new(max_errors, detail, emit).with_overrides(options.overrides())
    }

    /// Prints diagnostics that come before the documents, such as those of a schema, and returns their outcome.
    ///
    /// Diagnostics that were printed for an earlier check are skipped.
    pub fn report_now(&self, diagnostics: Vec<BoxedDiagnostic>, options: &CheckOptions) -> Outcome {
        let mut occurrences: HashMap<String, usize> = HashMap::new();
        let mut emit = |diagnostic: &Diagnostic| {
            let Some(format) = &self.format else { return };
            if self.hides(diagnostic) {
                return;
            }
            if self.prints_schema && diagnostic.severity() == Severity::Warning {
                print_stderr(Line { color: false }.render(diagnostic).trim_end());
                return;
            }
            let text = format.render(diagnostic);
            // The key includes a count, so that equal texts from one check are all printed.
            let occurrence = occurrences.entry(text.clone()).or_default();
            let key = diagnostic.dedup_key.clone().unwrap_or_else(|| format!("{occurrence} {text}"));
            *occurrence += 1;
            let rendered = RenderedDiagnostic { kind: DiagnosticKind::of(diagnostic), text, dedup_key: Some(key) };
            self.print(&mut self.lock(), PendingText { diagnostics: vec![rendered], ..PendingText::default() });
        };
        let mut buffer = self.diagnostic_buffer(options, &mut emit);
        // An error here means that documents cannot be checked, whatever its code. So it must be shown as an error.
        if !are_all_warnings(&diagnostics) {
            buffer = buffer.with_overrides(Overrides::default());
        }
        for diagnostic in diagnostics {
            buffer.append(diagnostic);
        }
        buffer.finish(options.deny_warnings)
    }

    /// Passes what a rule set did on a document to the format.
    pub fn add_trace(&self, trace: Trace) {
        if let Some(format) = &self.format {
            format.add_trace(trace);
        }
    }

    /// Whether a diagnostic is a warning that the user has turned off.
    fn hides(&self, diagnostic: &Diagnostic) -> bool {
        !self.shows_warnings && diagnostic.severity() == Severity::Warning && diagnostic.code != Code::TooManyErrors
    }

    /// Writes and flushes text, with the progress bar off the screen.
    fn print(&self, printer: &mut Printer, pending: PendingText) {
        let PendingText { diagnostics, closing, verdict_line } = pending;
        if let Some(format) = self.format.as_deref()
            && (!diagnostics.is_empty() || !closing.is_empty())
        {
            self.progress.suspend(|| {
                printer.begin_run(format);
                for diagnostic in diagnostics {
                    printer.write_diagnostic(diagnostic, format);
                }
                printer.write(&closing);
                printer.flush();
            });
        }
        if let Some(line) = verdict_line {
            self.progress.suspend(|| print_stderr(&line));
        }
    }

    /// Starts the output for the document at `index` in the report, to which `check_count` checks apply.
    ///
    /// This must be called once for every index from 0 up, or later documents are never printed.
    pub fn begin_document<'o>(&'o self, index: usize, name: &'o str, check_count: usize) -> DocumentOutput<'o> {
        DocumentOutput {
            output: self,
            index,
            name,
            renderer: self.format.as_ref().map(|format| format.begin_document(name)),
            pending: PendingText::default(),
            pending_bytes: 0,
            checks_left: check_count,
            seen_texts: HashMap::new(),
        }
    }

    /// Ends the report after a usage error, if any of it has been printed.
    pub fn abandon(&self) {
        let has_begun = self.lock().has_begun;
        if has_begun {
            // The exit code is 2 already.
            let _ = self.finish(Outcome::Unchecked);
        }
    }

    /// Ends the report of a run with this `outcome`, and returns the first failure to write any part of it.
    pub fn finish(&self, outcome: Outcome) -> io::Result<()> {
        let mut printer = self.lock();
        if let Some(format) = self.format.as_deref() {
            printer.begin_run(format);
            let closing = format.end_run(&printer.printed_kinds, outcome);
            printer.write(&closing);
        }
        printer.flush();
        printer.write_error.take().map_or(Ok(()), Err)
    }
}

/// Renders and buffers the diagnostics of one document.
///
/// Dropping it queues its text for printing, so later documents are printed even if this one's thread panics.
pub struct DocumentOutput<'o> {
    output: &'o Output<'o>,
    /// The document's position in the report.
    index: usize,
    name: &'o str,
    /// None if nothing is printed.
    renderer: Option<Box<dyn DocumentRenderer + 'o>>,
    pending: PendingText,
    pending_bytes: usize,
    /// The number of the document's checks that have not begun. It also identifies the current check.
    checks_left: usize,
    /// The texts that a later check must not repeat, each with the `checks_left` of the check that reported it.
    seen_texts: HashMap<String, usize>,
}

impl DocumentOutput<'_> {
    /// Starts the document's next check.
    pub fn begin_check(&mut self) {
        self.checks_left -= 1;
    }

    /// Adds a diagnostic, unless an earlier check reported the same. Blocks if too much text is buffered.
    pub fn add(&mut self, diagnostic: &Diagnostic) {
        let Some(renderer) = &mut self.renderer else { return };
        if self.output.hides(diagnostic) {
            return;
        }
        let text = renderer.render(diagnostic);
        if self.seen_texts.get(&text).is_some_and(|&check| check != self.checks_left) {
            return;
        }
        if self.checks_left > 0 && self.seen_texts.len() < MAX_SEEN_TEXTS {
            self.seen_texts.insert(text.clone(), self.checks_left);
        }
        self.pending_bytes += text.len();
        let dedup_key = diagnostic.dedup_key.clone();
        self.pending.diagnostics.push(RenderedDiagnostic { kind: DiagnosticKind::of(diagnostic), text, dedup_key });
        if self.pending_bytes > MAX_BUFFERED_BYTES {
            self.wait_and_print();
        }
    }

    /// Waits until all earlier documents have been printed, and prints the text so far.
    fn wait_and_print(&mut self) {
        let mut printer = self.output.lock();
        printer.waiting_threads += 1;
        while printer.next_document != self.index {
            printer = self.output.next_document_changed.wait(printer).unwrap_or_else(PoisonError::into_inner);
        }
        printer.waiting_threads -= 1;
        self.output.print(&mut printer, std::mem::take(&mut self.pending));
        self.pending_bytes = 0;
    }

    /// Ends the document after its last check.
    pub fn finish(mut self, verdict: Verdict) {
        if let Some(renderer) = &mut self.renderer {
            self.pending.closing = renderer.end_document(verdict.outcome());
        }
        self.pending.verdict_line = self.output.progress.verdict_line(self.name, verdict);
    }
}

impl Drop for DocumentOutput<'_> {
    fn drop(&mut self) {
        let printer = &mut *self.output.lock();
        printer.finished.insert(self.index, std::mem::take(&mut self.pending));
        while let Some(pending) = printer.finished.remove(&printer.next_document) {
            self.output.print(printer, pending);
            printer.next_document += 1;
        }
        // A notification is a system call, even if no thread waits.
        if printer.waiting_threads > 0 {
            self.output.next_document_changed.notify_all();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::diagnostic::Source;

    /// A format that marks every event, and keeps state for each document.
    struct Outline;

    /// The state that `Outline` keeps for one document.
    struct OutlineRenderer {
        name: String,
        errors: usize,
    }

    impl Format for Outline {
        fn detail(&self) -> Detail {
            Detail::Message
        }

        fn render(&self, diagnostic: &Diagnostic) -> String {
            diagnostic.message.clone()
        }

        fn begin_run(&self) -> String {
            "[".to_owned()
        }

        fn begin_document(&self, name: &str) -> Box<dyn DocumentRenderer + '_> {
            Box::new(OutlineRenderer { name: name.to_owned(), errors: 0 })
        }

        fn separator(&self) -> &'static str {
            ","
        }

        fn end_run(&self, kinds: &[DiagnosticKind], _outcome: Outcome) -> String {
            let names: Vec<_> = kinds.iter().map(DiagnosticKind::name).collect();
            format!("{}]", names.join(" "))
        }
    }

    impl DocumentRenderer for OutlineRenderer {
        fn render(&mut self, diagnostic: &Diagnostic) -> String {
            self.errors += 1;
            diagnostic.message.clone()
        }

        fn end_document(&mut self, outcome: Outcome) -> String {
            format!("({} {} {outcome:?})", self.name, self.errors)
        }
    }

    #[test]
    fn a_format_sees_runs_and_documents_and_its_text_is_printed_in_order() {
        let source = Source::new("d", "file:///d".parse().unwrap());
        let error = |message: &str| Diagnostic::new(Code::InvalidValue, &source, message);
        let file = tempfile::NamedTempFile::new().unwrap();
        let progress = Progress::default();
        let writer = Box::new(file.reopen().unwrap());
        let output = Output { format: Some(Box::new(Outline)), ..Output::with_writer(writer, &progress) };

        output.report_now(vec![error("schema")], &CheckOptions::default());
        let mut first = output.begin_document(0, "a", 1);
        let mut second = output.begin_document(1, "b", 1);
        output.begin_document(2, "c", 1).finish(Verdict::Valid);
        second.begin_check();
        second.add(&error("b1"));
        second.add(&error("b2"));
        second.finish(Verdict::Invalid);
        first.begin_check();
        first.add(&error("a1"));
        first.finish(Verdict::Invalid);
        output.finish(Outcome::Invalid).unwrap();

        let report = std::fs::read_to_string(file.path()).unwrap();
        assert_eq!(report, "[schema,a1(a 1 Invalid),b1,b2(b 2 Invalid)(c 0 Valid)invalid-value]");
    }
}
