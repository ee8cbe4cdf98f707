//! Lists the documents of a run as jobs, and reads the first ones while the schemas are still loading.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering};

use smallvec::{SmallVec, smallvec};

use crate::cli::inputs::Input;
use crate::cli::request::Request;
use crate::diagnostic::BoxedDiagnostic;
use crate::resource::{Dependency, Resolver, Resource};

/// The size in bytes of the largest file that is read ahead.
const MAX_READ_AHEAD_FILE: u64 = 128 << 10;
/// The bytes that are read ahead from all files together.
const MAX_READ_AHEAD_TOTAL: u64 = 2 << 20;

/// One document, and the checks that apply to it.
pub struct Job {
    pub input: Input,
    /// Indexes into `Plan::checks`.
    pub checks: SmallVec<[usize; 2]>,
    /// The size in bytes, if the input is a regular file and `prepare` had time to find it.
    pub size: Option<u64>,
    /// The file's content, if `prepare` has read it and no check has taken it yet.
    read_ahead: Mutex<Option<Resource>>,
}

impl Job {
    pub fn open(&self, resolver: &Resolver) -> Result<Resource, BoxedDiagnostic> {
        let read_ahead = self.read_ahead.lock().ok().and_then(|mut resource| resource.take());
        match (&self.input, read_ahead) {
            (Input::File(path), Some(resource)) => {
                resolver.dependencies().record(Dependency::Content, path);
                Ok(resource)
            }
            (Input::File(path), None) => resolver.open_path(path),
            (Input::Stdin, _) => Ok(resolver.open_standard_input()),
            (Input::Error(error), _) => Err(error.clone()),
        }
    }
}

/// Lists the documents of all requests. A file that several requests list becomes one job.
pub fn list(requests: &[Request], resolver: &Resolver) -> Vec<Job> {
    let mut jobs: Vec<Job> = Vec::new();
    for (check, request) in requests.iter().enumerate() {
        let earlier_jobs: HashMap<PathBuf, usize> =
            jobs.iter().enumerate().filter_map(|(index, job)| Some((job.input.path()?.to_owned(), index))).collect();
        for input in request.inputs.list(resolver) {
            match input.path().and_then(|path| earlier_jobs.get(path)) {
                Some(&index) => jobs[index].checks.push(check),
                None => jobs.push(Job { input, checks: smallvec![check], size: None, read_ahead: Mutex::default() }),
            }
        }
    }
    jobs
}

/// Finds the sizes of the files, and then reads the first small ones, until another thread sets `should_stop`.
///
/// Errors are ignored here. They occur again, and are reported, when the job runs.
pub fn prepare(jobs: &mut [Job], resolver: &Resolver, should_stop: &AtomicBool) {
    for job in jobs.iter_mut() {
        if should_stop.load(Ordering::Relaxed) {
            return;
        }
        job.size = job.input.path().and_then(regular_file_size);
    }
    let mut budget = MAX_READ_AHEAD_TOTAL;
    for job in jobs {
        if should_stop.load(Ordering::Relaxed) {
            return;
        }
        if let Some(path) = job.input.path()
            && let Some(size) = job.size
            && size <= budget.min(MAX_READ_AHEAD_FILE)
        {
            budget -= size;
            job.read_ahead = Mutex::new(resolver.read_ahead(path, size));
        }
    }
}

fn regular_file_size(path: &Path) -> Option<u64> {
    let metadata = path.metadata().ok()?;
    metadata.is_file().then_some(metadata.len())
}
