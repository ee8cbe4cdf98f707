//! Checks the documents, on as many threads as are useful.

use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, PoisonError};

use super::chooser::Chooser;
use super::inputs::Input;
use super::jobs::Job;
use super::output::{Output, Turn};
use super::plan::{Check, Expectation, Plan};
use super::progress::{Progress, Verdict};
use super::queue::Queue;
use super::schemas::Schemas;
use crate::diagnostic::{Code, Diagnostic, Outcome, Severity};
use crate::resource::{Fetcher, Requester, Resource};
use crate::schematron::DocumentLoader;
use crate::validate::{Detail, DiagnosticBuffer, DocumentValidator, Engine, EngineOptions};
use crate::xml::{self, ParseContext};

/// For each thread. Where states do not repeat, a larger one only misses the processor's cache.
const DEFAULT_CACHE_BUDGET: usize = 8 << 20;

/// One thread's share of the run, and what it keeps from one document to the next.
struct Worker<'a> {
    plan: &'a Plan,
    output: &'a Output<'a>,
    progress: &'a Progress,
    cache_budget: usize,
    engines: Vec<Engine>,
    idle_threads: &'a AtomicUsize,
}

pub fn check_all(plan: &Plan, thread_count: usize, output: &Output<'_>, progress: &Progress) -> Outcome {
    for_each_job(plan, thread_count, output, progress, &|worker, index| worker.run(index, &plan.jobs[index]))
}

/// Checks the documents without reporting, and returns each with the local files that it refers to, in no fixed order.
pub fn find_references<'p>(
    plan: &'p Plan,
    thread_count: usize,
    output: &Output<'_>,
    progress: &Progress,
) -> Vec<(&'p Job, Vec<PathBuf>)> {
    let found = Mutex::new(Vec::new());
    for_each_job(plan, thread_count, output, progress, &|worker, index| {
        let job = &plan.jobs[index];
        let references = worker.find_references(job);
        found.lock().unwrap_or_else(PoisonError::into_inner).push((job, references));
        Outcome::Valid
    });
    found.into_inner().unwrap_or_else(PoisonError::into_inner)
}

/// Calls `run` with the index of each job, and returns the worst outcome.
fn for_each_job(
    plan: &Plan,
    thread_count: usize,
    output: &Output<'_>,
    progress: &Progress,
    run: &(dyn Fn(&mut Worker<'_>, usize) -> Outcome + Sync),
) -> Outcome {
    let budget = std::env::var("RNG_VALIDATE_CACHE_BYTES").ok().and_then(|bytes| bytes.parse().ok());
    let jobs = &plan.jobs;
    let queue = Queue::new(&jobs.iter().map(|job| job.size).collect::<Vec<_>>());
    let idle_threads = &AtomicUsize::new(thread_count.saturating_sub(jobs.len()));
    let work = |helper| {
        let cache_budget = budget.unwrap_or(DEFAULT_CACHE_BUDGET);
        let mut worker = Worker { plan, output, progress, cache_budget, engines: Vec::new(), idle_threads };
        let outcome = queue.share(helper).map(|index| run(&mut worker, index)).max().unwrap_or_default();
        idle_threads.fetch_add(1, Ordering::Relaxed);
        outcome
    };
    std::thread::scope(|threads| {
        // If the system refuses a thread, the others do its share.
        let helpers: Vec<_> = (0..thread_count.min(jobs.len()).saturating_sub(1))
            .map_while(|nth| std::thread::Builder::new().spawn_scoped(threads, move || work(Some(nth))).ok())
            .collect();
        helpers.into_iter().fold(work(None), |outcome, helper| outcome.max(helper.join().unwrap_or(Outcome::Unchecked)))
    })
}

impl Worker<'_> {
    fn run(&mut self, index: usize, job: &Job) -> Outcome {
        let mut turn = self.output.turn(index, job.checks.len());
        let mut verdict = Verdict::Valid;
        for check in job.checks.iter().map(|&index| &self.plan.checks[index]) {
            turn.next_check();
            verdict = verdict.max(match (&check.schemas, check.expectation, &job.input) {
                (None, ..) => Verdict::Unchecked,
                (Some(schemas), Expectation::Invalid, Input::File(path)) => {
                    self.refute(check, schemas, job, path, &mut turn)
                }
                (Some(schemas), ..) => {
                    let mut emit = |diagnostic: &Diagnostic| turn.add(diagnostic);
                    let mut findings = self.output.findings(&check.options, &mut emit);
                    self.check(check, schemas, job, &mut findings);
                    findings.finish(check.options.deny_warnings).into()
                }
            });
        }
        turn.conclude(self.progress.record(&job.input, verdict));
        verdict.outcome()
    }

    /// Checks a document that is meant to be invalid, and reports only what is not.
    fn refute(&mut self, check: &Check, schemas: &Schemas, job: &Job, path: &Path, turn: &mut Turn<'_>) -> Verdict {
        let (mut is_well_formed, mut has_denied_warning) = (true, false);
        let mut emit = |diagnostic: &Diagnostic| {
            let is_denied = check.options.deny_warnings
                && diagnostic.severity() == Severity::Warning
                && diagnostic.code != Code::TooManyErrors;
            has_denied_warning |= is_denied;
            is_well_formed &= diagnostic.severity() != Severity::Fatal;
            if is_denied || diagnostic.severity() == Severity::Fatal || diagnostic.outcome() == Outcome::Unchecked {
                turn.add(diagnostic);
            }
        };
        let mut findings = DiagnosticBuffer::new(check.options.max_errors(), Detail::Full, &mut emit);
        self.check(check, schemas, job, &mut findings);
        match findings.finish(false) {
            Outcome::Invalid if is_well_formed && !has_denied_warning => Verdict::InvalidAsExpected,
            Outcome::Valid => {
                let message = "this document is valid, but its check expects it to be invalid";
                turn.add(&Diagnostic::new(Code::UnexpectedlyValid, &check.site.resolver.source_of(path), message));
                Verdict::UnexpectedlyValid
            }
            outcome => outcome.into(),
        }
    }

    fn find_references(&mut self, job: &Job) -> Vec<PathBuf> {
        let mut references = Vec::new();
        for check in job.checks.iter().map(|&index| &self.plan.checks[index]) {
            let (Some(schemas), Ok(resource)) = (&check.schemas, job.open(&check.site.resolver)) else { continue };
            let fetcher = Fetcher::new(&check.site.resolver, Requester::document(job.input.path()));
            fetcher.record();
            let mut discard = |_: &Diagnostic| {};
            // A limit on errors would stop the reading before the last reference.
            let mut findings = DiagnosticBuffer::new(usize::MAX, Detail::Message, &mut discard);
            self.validate(check, schemas, resource, &fetcher, &mut findings);
            references.extend(fetcher.take_recorded());
        }
        references
    }

    fn check(&mut self, check: &Check, schemas: &Schemas, job: &Job, findings: &mut DiagnosticBuffer<'_>) {
        let fetcher = Fetcher::new(&check.site.resolver, Requester::document(job.input.path()));
        match job.open(&check.site.resolver) {
            Ok(resource) => self.validate(check, schemas, self.progress.watch(resource), &fetcher, findings),
            Err(fault) => findings.add_last(&fault),
        }
    }

    fn validate(
        &mut self,
        check: &Check,
        schemas: &Schemas,
        resource: Resource,
        fetcher: &Fetcher<'_>,
        findings: &mut DiagnosticBuffer<'_>,
    ) {
        let Check { options, site, .. } = check;
        let (source, resolver, dtds) = (resource.source.clone(), &site.resolver, &site.dtds);
        let mut chooser = Chooser {
            options,
            given: schemas,
            site,
            progress: self.progress,
            fetcher,
            settings: EngineOptions {
                feasible: options.feasible,
                cache_budget: self.cache_budget,
                state_limit: resolver.limits.state_size,
            },
            idle: &mut self.engines,
            models: Vec::new(),
        };
        let mut document =
            DocumentValidator::new(&source, &mut chooser, !options.no_id_check, self.idle_threads, findings);
        let reading = ParseContext::new(fetcher, Some(dtds));
        let read = match options.xinclude() {
            Some(fixup) => crate::xinclude::read(resource, fixup, &reading, &mut document),
            None => xml::read(resource, &reading, &mut document),
        };
        document.finish(&source, read, DocumentLoader { fetcher, dtds, trees: &site.trees });
    }
}
