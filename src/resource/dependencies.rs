//! All that decided the result of a run, for a depfile.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub enum Dependency {
    /// What a file holds, or a directory lists.
    Content(PathBuf),
    /// Only that it exists.
    Presence(PathBuf),
    /// That it could not be read.
    Absence(PathBuf),
    /// A download, which may change at any time.
    Remote,
}

/// Empty unless the run was asked to list them.
pub struct Dependencies(Option<Mutex<BTreeSet<Dependency>>>);

impl Dependencies {
    pub fn new(are_wanted: bool) -> Self {
        Self(are_wanted.then(Mutex::default))
    }

    pub fn note(&self, kind: impl FnOnce(PathBuf) -> Dependency, path: &Path) {
        if let Some(all) = &self.0 {
            all.lock().unwrap_or_else(PoisonError::into_inner).insert(kind(path.to_owned()));
        }
    }

    pub fn all(&self) -> BTreeSet<Dependency> {
        self.0.as_ref().map(|all| all.lock().unwrap_or_else(PoisonError::into_inner).clone()).unwrap_or_default()
    }

    /// The git repository that holds `folder`, whose links are already resolved.
    pub fn repository_root<'f>(&self, folder: &'f Path) -> Option<&'f Path> {
        folder.ancestors().find(|folder| {
            let marker = folder.join(".git");
            let exists = marker.exists();
            self.note(if exists { Dependency::Presence } else { Dependency::Absence }, &marker);
            exists
        })
    }
}
