//! Runs the jobs of a plan on as many threads as are useful.

use std::path::PathBuf;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, PoisonError};

use super::jobs::Job;
use super::plan::Plan;
use super::queue::{JobQueue, ThreadRole};
use super::worker::Worker;
use crate::cli::output::{Output, Progress};
use crate::diagnostic::Outcome;

/// Validates and reports every document, and returns the worst outcome.
pub fn check_all(plan: &Plan, thread_count: usize, output: &Output<'_>, progress: &Progress) -> Outcome {
    for_each_job(plan, thread_count, output, progress, &|worker, index| worker.run_job(index))
}

/// Validates the documents without reporting, and returns each job with the local files that its document refers to.
///
/// The jobs are in no fixed order.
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

/// Calls `run` once with the index of each job, on some thread's worker. Returns the worst outcome.
fn for_each_job(
    plan: &Plan,
    thread_count: usize,
    output: &Output<'_>,
    progress: &Progress,
    run: &(dyn Fn(&mut Worker<'_>, usize) -> Outcome + Sync),
) -> Outcome {
    let job_count = plan.jobs.len();
    log::debug!("documents: {job_count}, checks: {}, threads: {thread_count}", plan.checks.len());
    let sizes: Vec<_> = plan.jobs.iter().map(|job| job.size).collect();
    let queue = JobQueue::new(&sizes);
    let idle_threads = AtomicUsize::new(thread_count.saturating_sub(job_count));
    let work = |role| {
        let mut worker = Worker::new(plan, output, progress, &idle_threads);
        let mut outcome = Outcome::Valid;
        for index in queue.jobs_for(role) {
            outcome = outcome.max(run(&mut worker, index));
        }
        idle_threads.fetch_add(1, Ordering::Relaxed);
        outcome
    };
    std::thread::scope(|scope| {
        let mut helpers = Vec::new();
        for number in 0..thread_count.min(job_count).saturating_sub(1) {
            match std::thread::Builder::new().spawn_scoped(scope, move || work(ThreadRole::Helper(number))) {
                Ok(helper) => helpers.push(helper),
                Err(error) => {
                    log::debug!("cannot start another thread, so the others take its documents: {error}");
                    break;
                }
            }
        }
        let mut outcome = work(ThreadRole::Main);
        for helper in helpers {
            outcome = outcome.max(helper.join().unwrap_or(Outcome::Unchecked));
        }
        outcome
    })
}
