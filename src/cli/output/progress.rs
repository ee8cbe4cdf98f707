//! Shows the state of a run on standard error: a progress bar, each document's verdict, and a summary at the end.

use std::io::{self, IsTerminal};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};

use super::rule_hints::RuleActivity;
use super::stderr::print_stderr;
use super::verdict::Verdict;
use crate::cli::args::Options;
use crate::cli::schemas::SkippedRules;
use crate::diagnostic::wording::count;
use crate::report::printable;
use crate::resource::Resource;

/// How long a run must take before the bar appears.
const BAR_DELAY: Duration = Duration::from_secs(1);
const REDRAW_INTERVAL: Duration = Duration::from_millis(100);

/// Whether the checks of a run could load their schemas.
#[derive(Clone, Copy, Debug)]
pub enum SchemaStatus {
    NoChecks,
    AllUnusable,
    SomeUsable,
    /// Every check is for well-formedness alone.
    NotNeeded,
}

/// The counters and the progress bar of a run, which all threads share.
///
/// The default value prints nothing while documents are checked.
#[derive(Default)]
pub struct Progress {
    is_quiet: bool,
    is_verbose: bool,
    has_skipped_embedded_rules: AtomicBool,
    has_skipped_xml_model_rules: AtomicBool,
    pub rule_activity: RuleActivity,
    /// None with `--quiet`, or if standard error is not a terminal.
    bar: Option<ProgressBar>,
    /// The number of finished documents, indexed by their verdict.
    counts: [AtomicUsize; Verdict::ALL.len()],
}

impl Progress {
    pub fn new(options: &Options) -> Self {
        Self {
            is_quiet: options.quiet,
            is_verbose: options.verbose,
            bar: (!options.quiet && io::stderr().is_terminal()).then(ProgressBar::hidden),
            ..Self::default()
        }
    }

    /// Wraps a document so that reading it advances the bar.
    pub fn count_bytes(&self, resource: Resource) -> Resource {
        match &self.bar {
            Some(bar) => Resource { bytes: Box::new(bar.wrap_read(resource.bytes)), ..resource },
            None => resource,
        }
    }

    pub fn count_document(&self, verdict: Verdict) {
        self.counts[verdict as usize].fetch_add(1, Ordering::Relaxed);
    }

    /// The line to print for a finished document, or None without `--verbose`.
    pub fn verdict_line(&self, name: &str, verdict: Verdict) -> Option<String> {
        self.is_verbose.then(|| format!("{}: {}", printable(name), verdict.description()))
    }

    /// Records skipped Schematron rules, which the summary mentions.
    pub fn note_skipped_rules(&self, skipped: SkippedRules) {
        if skipped.embedded {
            self.has_skipped_embedded_rules.store(true, Ordering::Relaxed);
        }
        if skipped.xml_model {
            self.has_skipped_xml_model_rules.store(true, Ordering::Relaxed);
        }
    }

    fn finished_documents(&self) -> usize {
        self.counts.iter().map(|count| count.load(Ordering::Relaxed)).sum()
    }

    /// Takes the bar off the screen while `print` runs.
    pub fn suspend(&self, print: impl FnOnce()) {
        match &self.bar {
            Some(bar) => bar.suspend(print),
            None => print(),
        }
    }

    /// Runs `work`, and draws the bar from another thread if it takes long. Only then is `total_bytes` called.
    pub fn show_during<T>(
        &self,
        document_count: usize,
        total_bytes: impl FnOnce() -> Option<u64> + Send,
        work: impl FnOnce() -> T,
    ) -> T {
        let Some(bar) = &self.bar else { return work() };
        // Nothing is sent: dropping the sender tells the drawing thread that the work has ended.
        let (sender, receiver) = mpsc::channel::<()>();
        let draw = move || {
            let is_running_after = |wait| receiver.recv_timeout(wait) == Err(RecvTimeoutError::Timeout);
            if !is_running_after(BAR_DELAY) {
                return;
            }
            make_visible(bar, total_bytes());
            loop {
                bar.set_message(format!("{}/{}", self.finished_documents(), count(document_count, "document")));
                if !is_running_after(REDRAW_INTERVAL) {
                    break;
                }
            }
            bar.finish_and_clear();
        };
        std::thread::scope(|scope| {
            // If the thread cannot be started, there is no bar.
            let _ = std::thread::Builder::new().spawn_scoped(scope, draw);
            let _sender = sender;
            work()
        })
    }

    /// Prints the last lines of a run: a note about skipped rules, and the totals on a terminal or with `--verbose`.
    pub fn print_summary(&self, schemas: SchemaStatus, elapsed: Duration) {
        let shows_summary = self.bar.is_some() || self.is_verbose;
        // Users of `<?xml-model?>` expect all instructions to apply, so this note is also printed to a log.
        if self.has_skipped_xml_model_rules.load(Ordering::Relaxed) && !self.is_quiet {
            print_stderr("The Schematron rules that <?xml-model?> names were not run: pass --schematron");
        } else if self.has_skipped_embedded_rules.load(Ordering::Relaxed) && shows_summary {
            print_stderr("The Schematron rules in the schema were not run: pass --schematron");
        }
        if !shows_summary {
            return;
        }
        let total = self.finished_documents();
        let summary = match schemas {
            SchemaStatus::NoChecks => "No document was checked".to_owned(),
            SchemaStatus::AllUnusable => "The schema could not be used, so no document was checked".to_owned(),
            SchemaStatus::SomeUsable if total == 0 => "The schema is correct".to_owned(),
            SchemaStatus::SomeUsable => format!("{}: {}", count(total, "document"), self.describe_counts()),
            SchemaStatus::NotNeeded if total == 0 => "No document was checked".to_owned(),
            SchemaStatus::NotNeeded => {
                format!("{}: {}; only well-formedness was checked", count(total, "document"), self.describe_counts())
            }
        };
        print_stderr(&format!("{summary} ({:.2} s)", elapsed.as_secs_f64()));
    }

    /// The documents by verdict, such as "3 valid, 1 invalid".
    fn describe_counts(&self) -> String {
        let mut parts = Vec::new();
        for verdict in Verdict::ALL {
            let documents = self.counts[verdict as usize].load(Ordering::Relaxed);
            if documents > 0 {
                parts.push(format!("{documents} {}", verdict.description()));
            }
        }
        parts.join(", ")
    }
}

/// Starts drawing the bar, or a spinner if the total is unknown.
fn make_visible(bar: &ProgressBar, total_bytes: Option<u64>) {
    let template = match total_bytes {
        Some(_) => "{wide_bar} {bytes}/{total_bytes}, {msg}",
        None => "{spinner} {bytes}, {msg}",
    };
    bar.set_style(ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar()));
    bar.set_length(total_bytes.unwrap_or(u64::MAX));
    bar.set_draw_target(ProgressDrawTarget::stderr());
}
