//! Lists the documents of a run as jobs.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};

use smallvec::{SmallVec, smallvec};

use crate::cli::inputs::Input;
use crate::cli::request::Request;
use crate::diagnostic::BoxedDiagnostic;
use crate::resource::{Resolver, Resource};

/// One document, and the checks that apply to it.
pub struct Job {
    pub input: Input,
    /// Indexes into `Plan::checks`.
    pub checks: SmallVec<[usize; 2]>,
    /// The size in bytes, if the input is a regular file and `find_sizes` had time to find it.
    pub size: Option<u64>,
}

impl Job {
    pub fn open(&self, resolver: &Resolver) -> Result<Resource, BoxedDiagnostic> {
        match &self.input {
            Input::File(path) => resolver.open_path(path),
            Input::Stdin => Ok(resolver.open_standard_input()),
            Input::Error(error) => Err(error.clone()),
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
                None => jobs.push(Job { input, checks: smallvec![check], size: None }),
            }
        }
    }
    jobs
}

/// Finds the sizes of the files, for `JobQueue`, until another thread sets `should_stop`.
pub fn find_sizes(jobs: &mut [Job], should_stop: &AtomicBool) {
    for job in jobs {
        if should_stop.load(Ordering::Relaxed) {
            return;
        }
        job.size = job.input.path().and_then(regular_file_size);
    }
}

fn regular_file_size(path: &Path) -> Option<u64> {
    let metadata = path.metadata().ok()?;
    metadata.is_file().then_some(metadata.len())
}
