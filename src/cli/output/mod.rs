//! Standard output, shared by the threads so that it reads as if there were only one.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};
use std::io::{self, BufWriter, Stdout, Write};
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};

use super::check_options::CheckOptions;
use super::options::Options;
use super::progress::Progress;
use crate::diagnostic::{BoxedDiagnostic, Code, Diagnostic, Outcome, Severity};
use crate::report::Format;
use crate::validate::{Detail, DiagnosticBuffer};

/// With this much to print, a document waits for its turn, so that memory stays bounded.
const MOST_BUFFERED: usize = 1 << 20;

struct Message {
    code: Code,
    text: String,
    once: Option<String>,
}

/// What one document has to print.
#[derive(Default)]
struct Report {
    messages: Vec<Message>,
    /// For standard error.
    verdict: Option<String>,
}

struct Shared {
    out: BufWriter<Stdout>,
    /// The first failure to write. Checking goes on after it, for the sake of the exit code.
    failure: Option<io::Error>,
    /// The document whose messages come next.
    turn: usize,
    /// Documents that wait for theirs.
    waiting: usize,
    /// Documents that finished before their turn.
    finished: BTreeMap<usize, Report>,
    printed_once: HashSet<String>,
    printed_codes: BTreeSet<Code>,
}

pub struct Output<'a> {
    /// None with `--quiet`.
    format: Option<Format>,
    shows_warnings: bool,
    /// With `--simplified`, warnings about the schema and catalogs must not spoil the printed schema.
    prints_schema: bool,
    progress: &'a Progress,
    shared: Mutex<Shared>,
    turn_changed: Condvar,
}

impl Shared {
    fn write(&mut self, text: &str) {
        if self.failure.is_none() {
            self.failure = self.out.write_all(text.as_bytes()).err();
        }
    }

    fn flush(&mut self) {
        if self.failure.is_none() {
            self.failure = self.out.flush().err();
        }
    }
}

impl<'a> Output<'a> {
    pub fn new(options: &Options, progress: &'a Progress) -> Self {
        Self {
            format: (!options.quiet).then(|| options.format()),
            shows_warnings: options.shows_warnings(),
            prints_schema: options.simplified,
            ..Self::silent(progress)
        }
    }

    /// An output that prints nothing.
    pub fn silent(progress: &'a Progress) -> Self {
        let shared = Shared {
            out: BufWriter::new(io::stdout()),
            failure: None,
            turn: 0,
            waiting: 0,
            finished: BTreeMap::new(),
            printed_once: HashSet::new(),
            printed_codes: BTreeSet::new(),
        };
        Self {
            format: None,
            shows_warnings: false,
            prints_schema: false,
            progress,
            shared: Mutex::new(shared),
            turn_changed: Condvar::new(),
        }
    }

    fn lock(&self) -> MutexGuard<'_, Shared> {
        self.shared.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn prints_schema(&self) -> bool {
        self.prints_schema
    }

    pub fn findings<'e>(&self, options: &CheckOptions, emit: &'e mut dyn FnMut(&Diagnostic)) -> DiagnosticBuffer<'e> {
        // Once nothing is printed any more, one error settles a document.
        let is_silent = self.format.is_none() || self.lock().failure.is_some();
        let detail = match self.format {
            Some(Format::Rich { .. } | Format::Json | Format::Sarif(_)) => Detail::Full,
            _ => Detail::Message,
        };
        DiagnosticBuffer::new(if is_silent { 0 } else { options.max_errors() }, detail, emit)
    }

    /// Prints text that is not a diagnostic.
    pub fn print(&self, text: &str) {
        if self.format.is_some() {
            self.lock().write(text);
        }
    }

    /// Reports at once, for what comes before the documents. What an earlier check has reported is left out.
    pub fn report_all(&self, diagnostics: Vec<BoxedDiagnostic>, options: &CheckOptions) -> Outcome {
        let mut repeats = HashMap::new();
        let mut emit = |diagnostic: &Diagnostic| {
            let Some(message) = self.message(diagnostic) else { return };
            if self.prints_schema && diagnostic.severity() == Severity::Warning {
                return super::tell(Format::Line { color: false }.render(diagnostic).trim_end());
            }
            let nth = repeats.entry(message.text.clone()).and_modify(|nth| *nth += 1).or_insert(0_usize);
            let once = message.once.or_else(|| Some(format!("{nth} {}", message.text)));
            self.write(&mut self.lock(), vec![Message { once, ..message }]);
        };
        let mut findings = self.findings(options, &mut emit);
        diagnostics.into_iter().for_each(|diagnostic| findings.add_in_turn(diagnostic));
        findings.finish(options.deny_warnings)
    }

    fn message(&self, diagnostic: &Diagnostic) -> Option<Message> {
        if !self.shows_warnings && diagnostic.severity() == Severity::Warning && diagnostic.code != Code::TooManyErrors
        {
            return None;
        }
        Some(Message {
            code: diagnostic.code,
            text: self.format.as_ref()?.render(diagnostic),
            once: diagnostic.dedup_key.clone(),
        })
    }

    fn write(&self, shared: &mut Shared, messages: Vec<Message>) {
        let Some(format) = self.format.as_ref().filter(|_| !messages.is_empty()) else {
            return;
        };
        self.progress.suspend(|| {
            for Message { code, text, once } in messages {
                if once.is_none_or(|key| shared.printed_once.insert(key)) {
                    shared.write(format.lead(!shared.printed_codes.is_empty()));
                    shared.printed_codes.insert(code);
                    shared.write(&text);
                }
            }
            shared.flush();
        });
    }

    /// Every index from 0 up must be taken once.
    pub fn turn(&self, index: usize, checks: usize) -> Turn<'_> {
        Turn { output: self, index, report: Report::default(), bytes: 0, checks_left: checks, said: HashMap::new() }
    }

    pub fn finish(&self) -> io::Result<()> {
        let mut shared = self.lock();
        if let Some(format) = &self.format {
            if shared.printed_codes.is_empty() {
                shared.write(format.lead(false));
            }
            let closing = format.closing(&shared.printed_codes);
            shared.write(&closing);
        }
        shared.flush();
        shared.failure.take().map_or(Ok(()), Err)
    }
}

/// One document's messages. Dropping it lets the next document's be printed.
pub struct Turn<'o> {
    output: &'o Output<'o>,
    index: usize,
    report: Report,
    bytes: usize,
    checks_left: usize,
    /// Texts that a later check of the document need not repeat, with `checks_left` at the time.
    said: HashMap<String, usize>,
}

impl Turn<'_> {
    pub fn next_check(&mut self) {
        self.checks_left -= 1;
    }

    pub fn add(&mut self, diagnostic: &Diagnostic) {
        const MOST_REMEMBERED: usize = 1000;
        let Some(message) = self.output.message(diagnostic) else { return };
        if self.said.get(&message.text).is_some_and(|&then| then != self.checks_left) {
            return;
        }
        if self.checks_left > 0 && self.said.len() < MOST_REMEMBERED {
            self.said.insert(message.text.clone(), self.checks_left);
        }
        self.bytes += message.text.len();
        self.report.messages.push(message);
        if self.bytes > MOST_BUFFERED {
            let mut shared = self.output.lock();
            shared.waiting += 1;
            let waited = self.output.turn_changed.wait_while(shared, |shared| shared.turn != self.index);
            let mut shared = waited.unwrap_or_else(PoisonError::into_inner);
            shared.waiting -= 1;
            self.output.write(&mut shared, std::mem::take(&mut self.report.messages));
            self.bytes = 0;
        }
    }

    pub fn conclude(mut self, verdict: Option<String>) {
        self.report.verdict = verdict;
    }
}

impl Drop for Turn<'_> {
    fn drop(&mut self) {
        let shared = &mut *self.output.lock();
        shared.finished.insert(self.index, std::mem::take(&mut self.report));
        while let Some(Report { messages, verdict }) = shared.finished.remove(&shared.turn) {
            self.output.write(shared, messages);
            if let Some(line) = verdict {
                self.output.progress.suspend(|| super::tell(&line));
            }
            shared.turn += 1;
        }
        // A notification is a system call, even if nobody waits.
        if shared.waiting > 0 {
            self.output.turn_changed.notify_all();
        }
    }
}
