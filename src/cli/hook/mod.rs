//! `--pre-commit`: checks the files that pre-commit passes, and every document that depends on a changed file.
//!
//! pre-commit passes only changed files, and of those only the ones that fit the hook's filters. So git is asked
//! for all changes and all tracked files, and a first run without output finds out what each document reads.

mod filter;
mod git;

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use super::args::{Options, PRE_COMMIT_FLAG, usage_error};
use super::inputs::{Input, Inputs};
use super::output::{Output, Progress};
use super::request::Request;
use super::run::{Plan, find_references};
use crate::resource::{Dependency, Resolver};
use crate::schema::Syntax;

/// A set of files, which recognises them by any path. They need not exist.
#[derive(Default)]
struct FileSet(HashSet<PathBuf>);

impl FileSet {
    /// The path with the links in its directory resolved, and what it points to if it is a link itself.
    fn identities(path: &Path) -> impl Iterator<Item = PathBuf> {
        let absolute = std::path::absolute(path).unwrap_or_else(|_| path.to_owned());
        let resolve =
            |directory: &Path| Some(directory.canonicalize().ok()?.join(absolute.strip_prefix(directory).ok()?));
        absolute.ancestors().skip(1).find_map(resolve).into_iter().chain(path.canonicalize())
    }

    fn insert(&mut self, path: &Path) {
        self.0.extend(Self::identities(path));
    }

    fn contains(&self, path: &Path) -> bool {
        Self::identities(path).any(|identity| self.0.contains(&identity))
    }
}

/// The state of a run under pre-commit: which files have changed, and which documents may depend on them.
pub struct Hook {
    /// The files that pre-commit passed, and then the other tracked files that it would pass if they changed.
    pub candidates: Vec<PathBuf>,
    /// The files that pre-commit passed.
    passed: FileSet,
    /// The files that pre-commit passed, and all others that git reports as changed.
    changed: FileSet,
    uses_configuration_file: bool,
    /// Whether pre-commit's configuration or this program's has changed, which affects every document.
    configuration_changed: bool,
}

impl Hook {
    /// Asks git for the changed and the tracked files.
    pub fn new(options: &Options) -> Result<Self, clap::Error> {
        let git_error = |error| usage_error(format!("{PRE_COMMIT_FLAG} needs git and a repository: {error}"));
        let mut passed = FileSet::default();
        for path in options.documents() {
            passed.insert(path);
        }
        let mut changed = FileSet(passed.0.clone());
        for path in git::changed_files().map_err(git_error)? {
            changed.insert(&path);
        }

        let uses_configuration_file = options.uses_configuration_file();
        let arguments: Vec<_> =
            std::env::args_os().skip_while(|argument| argument != PRE_COMMIT_FLAG).skip(1).collect();
        let filters = filter::Filters::load(uses_configuration_file, &arguments);
        let mut candidates = options.documents().to_vec();
        for path in git::tracked_files().map_err(git_error)? {
            let is_regular = || path.symlink_metadata().is_ok_and(|metadata| metadata.is_file());
            if filters.selects(&path) && is_regular() && !passed.contains(&path) {
                candidates.push(path);
            }
        }

        let configuration_file = options.config.as_deref().unwrap_or(super::project::FILE_NAME.as_ref());
        let configuration_changed = changed.contains(filter::PRE_COMMIT_CONFIG.as_ref())
            || (uses_configuration_file && changed.contains(configuration_file));
        Ok(Self { candidates, passed, changed, uses_configuration_file, configuration_changed })
    }

    /// Reduces requests for all the candidates to the documents that the changes affect.
    pub fn narrow(&self, requests: Vec<Request>, resolver: &Resolver, thread_count: usize) -> Vec<Request> {
        requests.into_iter().filter_map(|request| self.narrow_one(request, resolver, thread_count)).collect()
    }

    /// Narrows one request. Returns None if it is left with nothing to check or report.
    fn narrow_one(&self, mut request: Request, resolver: &Resolver, thread_count: usize) -> Option<Request> {
        let resolver = resolver.with_own_dependencies();
        let progress = Progress::default();
        let output = Output::silent(&progress);
        let mut plan = Plan::new(std::slice::from_ref(&request), &resolver, thread_count, &output);

        // No document has been read yet, so these are the files of the schemas, the rules and the catalogs.
        let mut schema_files = FileSet::default();
        let mut affects_all = self.configuration_changed;
        for dependency in resolver.dependencies().all() {
            if let Dependency::Content(path) | Dependency::Absence(path) = dependency {
                affects_all |= self.changed.contains(&path);
                schema_files.insert(&path);
            }
        }

        let is_affected = |input: &Input| affects_all || input.path().is_none_or(|path| self.passed.contains(path));
        let mut inputs: Vec<_> = plan.jobs.iter().map(|job| job.input.clone()).collect();
        // An affected document need not be read here, unless it may name a schema that is among the inputs.
        if !request.options.xml_model && !request.options.doctype {
            plan.jobs.retain(|job| !is_affected(&job.input));
        }
        let mut dependents = HashSet::new();
        for (job, references) in find_references(&plan, thread_count, &output, &progress) {
            if references.iter().any(|path| self.changed.contains(path)) {
                dependents.extend(job.input.path());
            }
            for path in &references {
                if has_schema_extension(path) || (request.options.doctype && is_part_of_dtd(path)) {
                    schema_files.insert(path);
                }
            }
        }
        inputs.retain(|input| is_affected(input) || input.path().is_some_and(|path| dependents.contains(path)));

        // pre-commit passes every XML file, but a configuration file lists only what is meant to be a document.
        if !self.uses_configuration_file {
            inputs.retain(|input| input.path().is_none_or(|path| !schema_files.contains(path)));
        }
        let is_needed = affects_all || !inputs.is_empty() || !request.warnings.is_empty();
        request.inputs = Inputs::Listed(inputs);
        is_needed.then_some(request)
    }
}

fn has_schema_extension(path: &Path) -> bool {
    Syntax::by_extension(&path.to_string_lossy()).is_some() || path.extension().is_some_and(|name| name == "sch")
}

/// Whether a file has one of the usual extensions for a DTD, its modules and its sets of entities.
fn is_part_of_dtd(path: &Path) -> bool {
    path.extension().is_some_and(|name| name == "dtd" || name == "mod" || name == "ent")
}
