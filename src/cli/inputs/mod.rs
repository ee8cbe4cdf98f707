//! Turns the files and directories on the command line into a list of documents.

mod globs;
pub mod walk;

use std::io;
use std::path::{Path, PathBuf};

pub use globs::Globs;
use walk::{WalkEntry, WalkOptions, walk};

use super::path_argument::local_path;
use crate::diagnostic::{BoxedDiagnostic, Code, Diagnostic, hide_passwords};
use crate::resource::{Resolver, describe_io};

/// The documents of one check.
pub enum Inputs {
    /// Documents that are already known, such as those of a configuration file.
    Listed(Vec<Input>),
    /// Files, directories and `-` from the command line. `globs` select the files in the directories.
    Arguments { paths: Vec<PathBuf>, globs: Globs },
}

/// One document to check, or an error that takes its place in the report.
#[derive(Clone)]
pub enum Input {
    Stdin,
    File(PathBuf),
    /// The error for a directory that could not be read, or for a directory or check that has no documents.
    Error(BoxedDiagnostic),
}

impl Input {
    pub fn unreadable_directory(path: &Path, error: &io::Error, resolver: &Resolver) -> Self {
        let message = format!("cannot read the directory: {}", describe_io(error));
        Self::Error(Diagnostic::new(Code::Unreadable, &resolver.source_of(path), message))
    }

    pub fn path(&self) -> Option<&Path> {
        if let Self::File(path) = self { Some(path) } else { None }
    }

    /// The name that is shown to the user.
    pub fn name(&self) -> String {
        match self {
            Self::Stdin => "-".to_owned(),
            Self::File(path) => hide_passwords(&path.to_string_lossy()).into_owned(),
            Self::Error(error) => error.location.source.name.clone(),
        }
    }
}

impl Inputs {
    /// The paths as given on the command line. Empty for `Listed`.
    pub fn arguments(&self) -> &[PathBuf] {
        if let Self::Arguments { paths, .. } = self { paths } else { &[] }
    }

    /// Whether there can be more than one document. This walks no directory.
    pub fn may_be_several(&self) -> bool {
        match self {
            Self::Listed(inputs) => inputs.len() > 1,
            Self::Arguments { paths, .. } => paths.len() > 1 || paths.iter().any(|path| path.is_dir()),
        }
    }

    /// Lists the documents in the order of the arguments, and searches directories recursively.
    pub fn list(&self, resolver: &Resolver) -> Vec<Input> {
        let (paths, globs) = match self {
            Self::Listed(inputs) => return inputs.clone(),
            Self::Arguments { paths, globs } => (paths, globs),
        };
        let mut inputs = Vec::with_capacity(paths.len());
        for argument in paths {
            let path = local_path(argument);
            if path.as_os_str() == "-" {
                inputs.push(Input::Stdin);
            } else if path.is_dir() {
                add_directory(&path, globs, resolver, &mut inputs);
            } else {
                inputs.push(Input::File(path));
            }
        }
        inputs
    }
}

/// Appends the files under `root` that `globs` select, or an error if there are none.
fn add_directory(root: &Path, globs: &Globs, resolver: &Resolver, inputs: &mut Vec<Input>) {
    let count_before = inputs.len();
    for entry in walk(root, WalkOptions::DEFAULT, Path::new("."), resolver.dependencies()) {
        match entry {
            WalkEntry::File(path) if globs.selects(&path, root) => inputs.push(Input::File(path)),
            WalkEntry::File(path) => log::debug!("skipped {}: it does not match {globs}", path.display()),
            WalkEntry::UnreadableDirectory(path, error) => {
                inputs.push(Input::unreadable_directory(&path, &error, resolver));
            }
        }
    }
    if inputs.len() == count_before {
        let message = format!("no file in this directory matches {globs}");
        let error = Diagnostic::new(Code::NoDocuments, &resolver.source_of(root), message)
            .help("choose files with --glob; hidden files and those in .gitignore or .ignore are left out");
        inputs.push(Input::Error(error));
    }
}

/// Whether standard input is a pipe or a file, in which case the user may expect it to be read.
pub fn is_stdin_redirected() -> bool {
    cfg_select! {
        unix => {
            use std::fs::File;
            use std::os::{fd::AsFd, unix::fs::FileTypeExt};
            let metadata = io::stdin().as_fd().try_clone_to_owned().and_then(|copy| File::from(copy).metadata());
            metadata.is_ok_and(|metadata| metadata.is_file() || metadata.file_type().is_fifo())
        }
        _ => {
            let kind = winapi_util::file::typ(winapi_util::HandleRef::stdin());
            kind.is_ok_and(|kind| kind.is_disk() || kind.is_pipe())
        }
    }
}
