//! For a person at a terminal: a bar during a long run, and a summary at the end.

use std::io::{self, IsTerminal};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};

use super::inputs::Input;
use crate::diagnostic::{Outcome, wording::count};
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

pub struct Progress {
    is_quiet: bool,
    unrun: [AtomicBool; 2],
    /// None unless standard error is a terminal.
    bar: Option<ProgressBar>,
    /// Documents so far, by outcome.
    counts: [AtomicUsize; 3],
}

impl Progress {
    pub fn new(quiet: bool) -> Self {
        Self {
            is_quiet: quiet,
            unrun: Default::default(),
            bar: (!quiet && io::stderr().is_terminal()).then(ProgressBar::hidden),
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

    pub fn count(&self, outcome: Outcome) {
        self.counts[outcome as usize].fetch_add(1, Ordering::Relaxed);
    }

    pub fn note(&self, unrun: Unrun) {
        self.unrun[unrun as usize].store(true, Ordering::Relaxed);
    }

    fn counts(&self) -> [usize; 3] {
        self.counts.each_ref().map(|count| count.load(Ordering::Relaxed))
    }

    /// Takes the bar off the screen while `print` runs.
    pub fn suspend(&self, print: impl FnOnce()) {
        match &self.bar {
            Some(bar) => bar.suspend(print),
            None => print(),
        }
    }

    pub fn during<T>(&self, inputs: &[Input], work: impl FnOnce() -> T) -> T {
        let Some(bar) = &self.bar else { return work() };
        let (running, stopped) = mpsc::channel::<()>();
        std::thread::scope(|threads| {
            // If the system refuses a thread, there is no bar.
            let _ = std::thread::Builder::new().spawn_scoped(threads, move || {
                let still_running = |wait| stopped.recv_timeout(wait) == Err(RecvTimeoutError::Timeout);
                if still_running(SHOWN_AFTER) {
                    show(bar, inputs);
                    loop {
                        bar.set_message(format!(
                            "{}/{}",
                            self.counts().iter().sum::<usize>(),
                            count(inputs.len(), "document")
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

    pub fn summarize(&self, has_schema: bool, elapsed: Duration) {
        match self.unrun.each_ref().map(|noted| noted.load(Ordering::Relaxed)) {
            [_, true] if !self.is_quiet => {
                super::tell("The Schematron rules that <?xml-model?> names were not run: pass --schematron")
            }
            [true, _] if self.bar.is_some() => {
                super::tell("The Schematron rules in the schema were not run: pass --schematron")
            }
            _ => {}
        }
        if self.bar.is_none() {
            return;
        }
        let [valid, invalid, unchecked] = self.counts();
        let parts = [(valid, "valid"), (invalid, "invalid"), (unchecked, "could not be checked")];
        let parts: Vec<_> =
            parts.iter().filter(|(number, _)| *number > 0).map(|(number, what)| format!("{number} {what}")).collect();
        let summary = match valid + invalid + unchecked {
            _ if !has_schema => "The schema could not be used, so no document was checked".to_owned(),
            0 => "The schema is correct".to_owned(),
            total => format!("{}: {}", count(total, "document"), parts.join(", ")),
        };
        super::tell(&format!("{summary} ({:.2} s)", elapsed.as_secs_f64()));
    }
}

fn show(bar: &ProgressBar, inputs: &[Input]) {
    let size = |input: &Input| match input {
        Input::File(path) => path.metadata().map_or(Some(0), |metadata| metadata.is_file().then_some(metadata.len())),
        Input::Stdin => None,
        Input::Failed(_) => Some(0),
    };
    let total: Option<u64> = inputs.iter().map(size).sum();
    let template = if total.is_some() { "{wide_bar} {bytes}/{total_bytes}, {msg}" } else { "{spinner} {bytes}, {msg}" };
    bar.set_style(ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar()));
    bar.set_length(total.unwrap_or(u64::MAX));
    bar.set_draw_target(ProgressDrawTarget::stderr());
}
