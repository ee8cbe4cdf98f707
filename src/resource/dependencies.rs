//! Records the files that the result of a run depends on, for a depfile.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

/// Something outside the program that affected the result.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub enum Dependency {
    /// The content of a file, or the entries of a directory.
    Content(PathBuf),
    /// The fact that a path exists.
    Presence(PathBuf),
    /// The fact that a path does not exist or cannot be read.
    Absence(PathBuf),
    /// A download, which may change at any time.
    Remote,
}

/// The dependencies that all threads have recorded. It stays empty unless recording was requested.
pub struct Dependencies(Option<Mutex<BTreeSet<Dependency>>>);

impl Dependencies {
    pub fn new(is_recording: bool) -> Self {
        Self(is_recording.then(Mutex::default))
    }

    /// Records a dependency on `path`. `kind` is a variant of `Dependency`, so the path is copied only when recording.
    pub fn record(&self, kind: impl FnOnce(PathBuf) -> Dependency, path: &Path) {
        if let Some(all) = &self.0 {
            all.lock().unwrap_or_else(PoisonError::into_inner).insert(kind(path.to_owned()));
        }
    }

    pub fn all(&self) -> BTreeSet<Dependency> {
        self.0.as_ref().map(|all| all.lock().unwrap_or_else(PoisonError::into_inner).clone()).unwrap_or_default()
    }

    /// Finds the root of the git repository that contains `directory`, and records each `.git` that it looks for.
    ///
    /// Symbolic links in `directory` must already be resolved.
    pub fn repository_root<'d>(&self, directory: &'d Path) -> Option<&'d Path> {
        for ancestor in directory.ancestors() {
            let marker = ancestor.join(".git");
            if marker.exists() {
                self.record(Dependency::Presence, &marker);
                return Some(ancestor);
            }
            self.record(Dependency::Absence, &marker);
        }
        None
    }
}
