//! `--pre-commit`: checks the files that pre-commit passes, and every document that depends on a changed file.
//!
//! pre-commit passes only changed files, and of those only the ones that fit the hook's filters. So git is asked
//! for all changes and all tracked files, and a first run without output finds out what each document reads.

mod filter;
mod git;

use std::collections::HashSet;
use std::ffi::OsString;
use std::path::{Path, PathBuf};

use super::check;
use super::inputs::{Input, Inputs};
use super::options::{Options, usage_error};
use super::output::Output;
use super::plan::{Plan, Request};
use super::progress::Progress;
use crate::resource::{Dependency, Resolver};
use crate::schema::Syntax;

const FLAG: &str = "--pre-commit";

/// Writes `./` before each file name that looks like an option.
///
/// pre-commit appends the names to the user's `args`, so the hook cannot put `--` between them.
pub fn protect_file_names(arguments: &mut [OsString]) {
    let Some(flag) = arguments.iter().position(|argument| argument == FLAG) else { return };
    for argument in arguments[flag + 1..].iter_mut().rev() {
        if Path::new(argument).symlink_metadata().is_err() {
            break;
        }
        if argument.as_encoded_bytes().starts_with(b"-") {
            *argument = Path::new(".").join(&argument).into();
        }
    }
}

/// A set of files, which recognises them by any path. They need not exist.
#[derive(Default)]
struct FileSet(HashSet<PathBuf>);

impl FileSet {
    /// The path with the links in its folder resolved, and what it points to if it is a link itself.
    fn identities(path: &Path) -> impl Iterator<Item = PathBuf> {
        let absolute = std::path::absolute(path).unwrap_or_else(|_| path.to_owned());
        let resolve = |folder: &Path| Some(folder.canonicalize().ok()?.join(absolute.strip_prefix(folder).ok()?));
        absolute.ancestors().skip(1).find_map(resolve).into_iter().chain(path.canonicalize())
    }

    fn insert(&mut self, path: &Path) {
        self.0.extend(Self::identities(path));
    }

    fn contains(&self, path: &Path) -> bool {
        Self::identities(path).any(|identity| self.0.contains(&identity))
    }
}

/// One run as a hook.
pub struct Hook {
    /// The files that pre-commit passed, and then the other tracked files that it would pass if they changed.
    pub candidates: Vec<PathBuf>,
    passed: FileSet,
    changed: FileSet,
    is_for_project: bool,
    has_new_configuration: bool,
}

impl Hook {
    pub fn new(options: &Options) -> Result<Self, clap::Error> {
        let git_error = |error| usage_error(format!("{FLAG} needs git and a repository: {error}"));
        let mut passed = FileSet::default();
        options.documents().iter().for_each(|path| passed.insert(path));
        let mut changed = FileSet(passed.0.clone());
        git::changed_files().map_err(git_error)?.iter().for_each(|path| changed.insert(path));

        let is_for_project = options.is_for_project();
        let arguments: Vec<_> = std::env::args_os().skip_while(|argument| argument != FLAG).skip(1).collect();
        let filters = filter::Filters::load(is_for_project, &arguments);
        let mut candidates = options.documents().to_vec();
        for path in git::tracked_files().map_err(git_error)? {
            let is_regular = || path.symlink_metadata().is_ok_and(|metadata| metadata.is_file());
            if filters.select(&path) && is_regular() && !passed.contains(&path) {
                candidates.push(path);
            }
        }

        let project_file = options.config.as_deref().unwrap_or(super::project::FILE_NAME.as_ref());
        let has_new_configuration =
            changed.contains(filter::CONFIG_FILE.as_ref()) || (is_for_project && changed.contains(project_file));
        Ok(Self { candidates, passed, changed, is_for_project, has_new_configuration })
    }

    /// Reduces requests for all the candidates to the documents that the changes affect.
    pub fn narrow(&self, requests: Vec<Request>, resolver: &Resolver, thread_count: usize) -> Vec<Request> {
        requests.into_iter().filter_map(|request| self.narrow_one(request, resolver, thread_count)).collect()
    }

    fn narrow_one(&self, mut request: Request, resolver: &Resolver, thread_count: usize) -> Option<Request> {
        let resolver = resolver.with_own_dependencies();
        let progress = Progress::default();
        let output = Output::silent(&progress);
        let mut plan = Plan::new(std::slice::from_ref(&request), &resolver, thread_count, &output);

        // No document has been read yet, so these are the files of the schemas, the rules and the catalogs.
        let mut schema_files = FileSet::default();
        let mut affects_all = self.has_new_configuration;
        for dependency in resolver.dependencies().all() {
            if let Dependency::Content(path) | Dependency::Absence(path) = dependency {
                affects_all |= self.changed.contains(&path);
                schema_files.insert(&path);
            }
        }

        let is_affected = |input: &Input| affects_all || input.path().is_none_or(|path| self.passed.contains(path));
        let mut inputs: Vec<_> = plan.jobs.iter().map(|job| job.input.clone()).collect();
        if !request.options.xml_model {
            plan.jobs.retain(|job| !is_affected(&job.input));
        }
        let mut dependents = HashSet::new();
        for (job, references) in check::find_references(&plan, thread_count, &output, &progress) {
            if references.iter().any(|path| self.changed.contains(path)) {
                dependents.extend(job.input.path());
            }
            references.iter().filter(|path| has_schema_name(path)).for_each(|path| schema_files.insert(path));
        }
        inputs.retain(|input| is_affected(input) || input.path().is_some_and(|path| dependents.contains(path)));

        // pre-commit passes every XML file, but a project file lists only what is meant to be a document.
        if !self.is_for_project {
            inputs.retain(|input| input.path().is_none_or(|path| !schema_files.contains(path)));
        }
        let is_needed = affects_all || !inputs.is_empty() || !request.warnings.is_empty();
        request.inputs = Inputs::Listed(inputs);
        is_needed.then_some(request)
    }
}

fn has_schema_name(path: &Path) -> bool {
    Syntax::by_extension(&path.to_string_lossy()).is_some() || path.extension().is_some_and(|name| name == "sch")
}
