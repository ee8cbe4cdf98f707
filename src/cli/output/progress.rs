//! Standard error: a bar during a long run, verdicts, and a summary at the end.

use std::io::{self, IsTerminal};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};

use super::inputs::Input;
use super::jobs::Job;
use super::options::Options;
use super::plan::Plan;
use crate::diagnostic::{Outcome, wording::count};
use crate::report::printable;
use crate::resource::Resource;

const SHOWN_AFTER: Duration = Duration::from_secs(1);
const REDRAWN_EVERY: Duration = Duration::from_millis(100);

/// Rules that were passed over.
#[derive(Clone, Copy)]
pub enum Unrun {
    Embedded,
    /// By an `<?xml-model?>`. Whoever relies on those expects all of them to apply, so a log is told too.
    Named,
}

/// Ordered so that the verdict of several checks is their maximum.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Verdict {
    Valid,
    InvalidAsExpected,
    UnexpectedlyValid,
    Invalid,
    Unchecked,
}

/// By verdict.
const VERDICTS: [&str; 5] = ["valid", "invalid as expected", "unexpectedly valid", "invalid", "not checked"];

impl Verdict {
    pub fn outcome(self) -> Outcome {
        match self {
            Self::Valid | Self::InvalidAsExpected => Outcome::Valid,
            Self::UnexpectedlyValid | Self::Invalid => Outcome::Invalid,
            Self::Unchecked => Outcome::Unchecked,
        }
    }
}

impl From<Outcome> for Verdict {
    fn from(outcome: Outcome) -> Self {
        match outcome {
            Outcome::Valid => Self::Valid,
            Outcome::Invalid => Self::Invalid,
            Outcome::Unchecked => Self::Unchecked,
        }
    }
}

/// What a run says on standard error. The default says nothing while documents are checked.
#[derive(Default)]
pub struct Progress {
    is_quiet: bool,
    is_verbose: bool,
    unrun: [AtomicBool; 2],
    /// None unless standard error is a terminal.
    bar: Option<ProgressBar>,
    /// Documents so far, by verdict.
    counts: [AtomicUsize; VERDICTS.len()],
}

impl Progress {
    pub fn new(options: &Options) -> Self {
        Self {
            is_quiet: options.quiet,
            is_verbose: options.verbose,
            unrun: Default::default(),
            bar: (!options.quiet && io::stderr().is_terminal()).then(ProgressBar::hidden),
            counts: Default::default(),
        }
    }

    /// Counts the bytes of a document as they are read.
    pub fn watch(&self, resource: Resource) -> Resource {
        match &self.bar {
            Some(bar) => Resource { bytes: Box::new(bar.wrap_read(resource.bytes)), ..resource },
            None => resource,
        }
    }

    /// Returns the line that `--verbose` prints.
    pub fn record(&self, input: &Input, verdict: Verdict) -> Option<String> {
        self.counts[verdict as usize].fetch_add(1, Ordering::Relaxed);
        self.is_verbose.then(|| format!("{}: {}", printable(&input.name()), VERDICTS[verdict as usize]))
    }

    pub fn note(&self, unrun: Unrun) {
        self.unrun[unrun as usize].store(true, Ordering::Relaxed);
    }

    fn counts(&self) -> [usize; VERDICTS.len()] {
        self.counts.each_ref().map(|count| count.load(Ordering::Relaxed))
    }

    /// Takes the bar off the screen while `print` runs.
    pub fn suspend(&self, print: impl FnOnce()) {
        match &self.bar {
            Some(bar) => bar.suspend(print),
            None => print(),
        }
    }

    pub fn during<T>(&self, jobs: &[Job], work: impl FnOnce() -> T) -> T {
        let Some(bar) = &self.bar else { return work() };
        let (running, stopped) = mpsc::channel::<()>();
        std::thread::scope(|threads| {
            // If the system refuses a thread, there is no bar.
            let _ = std::thread::Builder::new().spawn_scoped(threads, move || {
                let still_running = |wait| stopped.recv_timeout(wait) == Err(RecvTimeoutError::Timeout);
                if still_running(SHOWN_AFTER) {
                    show(bar, jobs);
                    loop {
                        bar.set_message(format!(
                            "{}/{}",
                            self.counts().iter().sum::<usize>(),
                            count(jobs.len(), "document")
                        ));
                        if !still_running(REDRAWN_EVERY) {
                            break bar.finish_and_clear();
                        }
                    }
                }
            });
            let _running = running;
            work()
        })
    }

    pub fn summarize(&self, plan: &Plan, elapsed: Duration) {
        let has_reader = self.bar.is_some() || self.is_verbose;
        match self.unrun.each_ref().map(|noted| noted.load(Ordering::Relaxed)) {
            [_, true] if !self.is_quiet => {
                super::tell("The Schematron rules that <?xml-model?> names were not run: pass --schematron")
            }
            [true, _] if has_reader => {
                super::tell("The Schematron rules in the schema were not run: pass --schematron")
            }
            _ => {}
        }
        if !has_reader {
            return;
        }
        let counts = self.counts();
        let parts = counts.iter().zip(VERDICTS).filter(|(number, _)| **number > 0);
        let parts: Vec<_> = parts.map(|(number, what)| format!("{number} {what}")).collect();
        let summary = match counts.iter().sum() {
            0 if plan.checks.is_empty() => "No document was checked".to_owned(),
            _ if plan.checks.iter().all(|check| check.schemas.is_none()) => {
                "The schema could not be used, so no document was checked".to_owned()
            }
            0 => "The schema is correct".to_owned(),
            total => format!("{}: {}", count(total, "document"), parts.join(", ")),
        };
        super::tell(&format!("{summary} ({:.2} s)", elapsed.as_secs_f64()));
    }
}

fn show(bar: &ProgressBar, jobs: &[Job]) {
    let size = |input: &Input| match input {
        Input::File(path) => path.metadata().map_or(Some(0), |metadata| metadata.is_file().then_some(metadata.len())),
        Input::Stdin => None,
        Input::Failed(_) => Some(0),
    };
    let total: Option<u64> = jobs.iter().map(|job| Some(size(&job.input)? * job.checks.len() as u64)).sum();
    let template = if total.is_some() { "{wide_bar} {bytes}/{total_bytes}, {msg}" } else { "{spinner} {bytes}, {msg}" };
    bar.set_style(ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar()));
    bar.set_length(total.unwrap_or(u64::MAX));
    bar.set_draw_target(ProgressDrawTarget::stderr());
}
