//! From the arguments to the list of documents.

use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};

use globset::{GlobBuilder, GlobSet, GlobSetBuilder};

use super::site::local_path;
use super::walk::{Found, Reach, walk};
use crate::diagnostic::{BoxedDiagnostic, Code, Diagnostic, hide_passwords};
use crate::resource::{Resolver, describe_io};

const DEFAULT_GLOB: &str = "*.xml";

/// The documents of one check.
pub enum Inputs {
    Listed(Vec<Input>),
    /// Files, directories or standard input.
    Named {
        arguments: Vec<PathBuf>,
        globs: Globs,
    },
}

#[derive(Clone)]
pub enum Input {
    Stdin,
    File(PathBuf),
    /// A directory that could not be walked, or that holds nothing to check.
    Failed(BoxedDiagnostic),
}

impl Input {
    pub fn path(&self) -> Option<&Path> {
        if let Self::File(path) = self { Some(path) } else { None }
    }

    pub fn name(&self) -> String {
        match self {
            Self::Stdin => "-".to_owned(),
            Self::File(path) => hide_passwords(&path.to_string_lossy()).into_owned(),
            Self::Failed(fault) => fault.location.source.name.clone(),
        }
    }

    pub fn unreadable_directory(path: &Path, error: &io::Error, resolver: &Resolver) -> Self {
        let message = format!("cannot read the directory: {}", describe_io(error));
        Self::Failed(Diagnostic::new(Code::Unreadable, &resolver.source_of(path), message))
    }
}

/// Whether standard input is a pipe or a file, which someone may take for a document.
pub fn is_stdin_redirected() -> bool {
    cfg_select! {
        unix => {
            use std::os::{fd::AsFd, unix::fs::FileTypeExt};
            let metadata = io::stdin().as_fd().try_clone_to_owned().and_then(|copy| File::from(copy).metadata());
            metadata.is_ok_and(|metadata| metadata.is_file() || metadata.file_type().is_fifo())
        }
        _ => {
            use std::os::windows::io::AsHandle;
            // A console and NUL have no metadata.
            io::stdin().as_handle().try_clone_to_owned().and_then(|copy| File::from(copy).metadata()).is_ok()
        }
    }
}

/// As in `.gitignore`: a glob without a slash matches at any depth, and `!` excludes.
pub struct Globs {
    written: Vec<String>,
    included: GlobSet,
    excluded: GlobSet,
}

pub fn globs(written: &[String]) -> Result<Globs, globset::Error> {
    let mut written = written.to_vec();
    if written.iter().all(|glob| glob.starts_with('!')) {
        written.insert(0, DEFAULT_GLOB.to_owned());
    }
    let (mut included, mut excluded) = (GlobSetBuilder::new(), GlobSetBuilder::new());
    for glob in &written {
        let (set, glob) = glob.strip_prefix('!').map_or((&mut included, glob.as_str()), |glob| (&mut excluded, glob));
        let glob = glob.trim_end_matches('/');
        let anchored = if glob.contains('/') {
            glob.trim_start_matches("./").trim_start_matches('/').to_owned()
        } else {
            format!("**/{glob}")
        };
        set.add(GlobBuilder::new(&anchored).literal_separator(true).build()?);
    }
    Ok(Globs { written, included: included.build()?, excluded: excluded.build()? })
}

/// A glob with a slash may be written from the directory given, or from the working directory.
pub fn is_wanted(globs: &Globs, path: &Path, root: &Path) -> bool {
    let below = path.strip_prefix(root).unwrap_or(path);
    let typed = path.strip_prefix(".").unwrap_or(path);
    let is_excluded = below.ancestors().any(|part| globs.excluded.is_match(part))
        || typed.ancestors().take(below.components().count()).any(|part| globs.excluded.is_match(part));
    (globs.included.is_match(below) || globs.included.is_match(typed)) && !is_excluded
}

impl Inputs {
    pub fn arguments(&self) -> &[PathBuf] {
        if let Self::Named { arguments, .. } = self { arguments } else { &[] }
    }

    pub fn may_be_several(&self) -> bool {
        match self {
            Self::Listed(inputs) => inputs.len() > 1,
            Self::Named { arguments, .. } => arguments.len() > 1 || arguments.iter().any(|path| path.is_dir()),
        }
    }

    pub fn list(&self, resolver: &Resolver) -> Vec<Input> {
        let (arguments, globs) = match self {
            Self::Listed(inputs) => return inputs.clone(),
            Self::Named { arguments, globs } => (arguments, globs),
        };
        let mut inputs = Vec::with_capacity(arguments.len());
        for path in arguments.iter().map(|argument| local_path(argument)) {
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

fn add_directory(root: &Path, globs: &Globs, resolver: &Resolver, inputs: &mut Vec<Input>) {
    let before = inputs.len();
    for found in walk(root, Reach::USUAL, Path::new("."), resolver.dependencies()) {
        match found {
            Found::File(path) => inputs.extend(is_wanted(globs, &path, root).then_some(Input::File(path))),
            Found::Unreadable(path, error) => inputs.push(Input::unreadable_directory(&path, &error, resolver)),
        }
    }
    if inputs.len() == before {
        let wanted = globs.written.join(" ");
        let fault = Diagnostic::new(
            Code::NoDocuments,
            &resolver.source_of(root),
            format!("no file in this directory matches {wanted}"),
        );
        inputs.push(Input::Failed(
            fault.help("choose files with --glob; hidden files and those in .gitignore or .ignore are left out"),
        ));
    }
}
