//! The documents of a run. A core that would wait for the schemas lists them, and starts on reading them.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering};

use smallvec::{SmallVec, smallvec};

use super::inputs::Input;
use crate::diagnostic::BoxedDiagnostic;
use crate::resource::{Dependency, Resolver, Resource};

/// Bytes that are read ahead: of one file, and of all.
const LARGEST_READ_AHEAD: u64 = 128 << 10;
const MOST_READ_AHEAD: u64 = 2 << 20;

pub struct Job {
    pub input: Input,
    /// Indexes into the plan's checks.
    pub checks: SmallVec<[usize; 2]>,
    /// Of a regular file, if there was time to ask.
    pub size: Option<u64>,
    read_ahead: Mutex<Option<Resource>>,
}

impl Job {
    pub fn open(&self, resolver: &Resolver) -> Result<Resource, BoxedDiagnostic> {
        let read_ahead = self.read_ahead.lock().ok().and_then(|mut resource| resource.take());
        match (&self.input, read_ahead) {
            (Input::File(path), Some(resource)) => {
                resolver.dependencies().note(Dependency::Content, path);
                Ok(resource)
            }
            (Input::File(path), None) => resolver.open_path(path),
            (Input::Stdin, _) => Ok(resolver.open_standard_input()),
            (Input::Failed(fault), _) => Err(fault.clone()),
        }
    }
}

/// From each check's inputs. A file that several checks list is one job.
pub fn merge(listings: impl Iterator<Item = Vec<Input>>) -> Vec<Job> {
    let mut jobs: Vec<Job> = Vec::new();
    for (check, inputs) in listings.enumerate() {
        let earlier: HashMap<PathBuf, _> =
            jobs.iter().enumerate().filter_map(|(index, job)| Some((job.input.path()?.to_owned(), index))).collect();
        for input in inputs {
            match input.path().and_then(|path| earlier.get(path)) {
                Some(&index) => jobs[index].checks.push(check),
                None => jobs.push(Job { input, checks: smallvec![check], size: None, read_ahead: Mutex::default() }),
            }
        }
    }
    jobs
}

/// Finds the sizes, and then reads the first short files. Anything that fails is left for its turn.
pub fn prepare(jobs: &mut [Job], resolver: &Resolver, is_time_up: &AtomicBool) {
    let has_time = |_: &&mut Job| !is_time_up.load(Ordering::Relaxed);
    let size_of = |path: &Path| path.metadata().ok().filter(|metadata| metadata.is_file()).map(|file| file.len());
    jobs.iter_mut().take_while(has_time).for_each(|job| job.size = job.input.path().and_then(size_of));
    let mut room = MOST_READ_AHEAD;
    for job in jobs.iter_mut().take_while(has_time) {
        if let Some((path, size)) = job.input.path().zip(job.size)
            && size <= room.min(LARGEST_READ_AHEAD)
        {
            room -= size;
            job.read_ahead = Mutex::new(resolver.read_ahead(path, size));
        }
    }
}
