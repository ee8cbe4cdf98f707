//! From the arguments to the list of documents.

use std::path::{Path, PathBuf};

use globset::{GlobBuilder, GlobSet, GlobSetBuilder};
use ignore::WalkBuilder;

use super::setup::local_path;
use crate::diagnostic::{Code, Diagnostic, Fault};
use crate::resource::{Resolver, describe_io, repository_root};

const DEFAULT_GLOB: &str = "*.xml";

pub enum Input {
    Stdin,
    File(PathBuf),
    /// A directory that could not be walked, or that holds nothing to check.
    Failed(Fault),
}

/// As in `.gitignore`: a glob without a slash matches at any depth, and `!` excludes.
pub struct Globs {
    written: Vec<String>,
    included: GlobSet,
    excluded: GlobSet,
}

pub fn globs(written: &[String]) -> Result<Option<Globs>, globset::Error> {
    // The default is not compiled, which would slow the start of every run.
    if written.is_empty() {
        return Ok(None);
    }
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
    Ok(Some(Globs { written, included: included.build()?, excluded: excluded.build()? }))
}

/// A glob with a slash may be written from the directory given, or from the working directory.
fn is_wanted(globs: Option<&Globs>, path: &Path, root: &Path) -> bool {
    let Some(globs) = globs else { return path.extension().is_some_and(|extension| extension == "xml") };
    let below = path.strip_prefix(root).unwrap_or(path);
    let typed = path.strip_prefix(".").unwrap_or(path);
    let is_excluded = below.ancestors().any(|part| globs.excluded.is_match(part))
        || typed.ancestors().take(below.components().count()).any(|part| globs.excluded.is_match(part));
    (globs.included.is_match(below) || globs.included.is_match(typed)) && !is_excluded
}

pub fn find(arguments: &[PathBuf], globs: &Option<Globs>, resolver: &Resolver) -> Vec<Input> {
    let mut inputs = Vec::with_capacity(arguments.len());
    for argument in arguments {
        let path = local_path(argument);
        if path.as_os_str() == "-" {
            inputs.push(Input::Stdin);
        } else if path.is_dir() {
            walk(&path, globs.as_ref(), resolver, &mut inputs);
        } else {
            inputs.push(Input::File(path));
        }
    }
    inputs
}

fn walk(root: &Path, globs: Option<&Globs>, resolver: &Resolver, inputs: &mut Vec<Input>) {
    let before = inputs.len();
    // In a repository, ignore files above its root do not count, as in git.
    let in_repository = root.canonicalize().is_ok_and(|real| repository_root(&real).is_some());
    for entry in WalkBuilder::new(root).require_git(in_repository).sort_by_file_name(Ord::cmp).build() {
        match entry {
            // A new file changes its directory, so Make must watch that too.
            Ok(entry) if entry.depth() == 0 || entry.file_type().is_some_and(|kind| kind.is_dir()) => {
                resolver.note_read(entry.path())
            }
            // A link to a file is checked, and a broken one is reported. A pipe could block for ever.
            Ok(entry)
                if is_wanted(globs, entry.path(), root)
                    && entry.path().metadata().map_or(true, |target| target.is_file()) =>
            {
                inputs.push(Input::File(entry.into_path()));
            }
            Ok(_) => {}
            Err(error) => {
                // A line of an ignore file that cannot be parsed ignores nothing.
                let Some(cause) = error.io_error().map(describe_io) else { continue };
                let path = if let ignore::Error::WithPath { path, .. } = &error { path } else { root };

                inputs.push(Input::Failed(Diagnostic::new(
                    Code::Unreadable,
                    &resolver.source_of(path),
                    format!("cannot read the directory: {cause}"),
                )));
            }
        }
    }
    if inputs.len() == before {
        let wanted = globs.map_or_else(|| DEFAULT_GLOB.to_owned(), |globs| globs.written.join(" "));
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
