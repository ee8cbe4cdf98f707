//! Finds the configuration file, and turns its checks into requests.

use std::path::{Path, PathBuf};

use super::directory::ConfigDirectory;
use super::file::{self, CheckTable};
use super::listing::{Listing, MissingFiles, Selection};
use crate::cli::args::CheckOptions;
use crate::cli::inputs::{Globs, Input, Inputs};
use crate::cli::path_argument::local_path;
use crate::cli::request::{Expectation, Request};
use crate::diagnostic::{BoxedDiagnostic, Code, Diagnostic};
use crate::resource::{Dependency, Resolver};

pub const FILE_NAME: &str = "rng-validate.toml";

/// Searches for the configuration file from the working directory up to the root of its repository.
///
/// Outside a repository only the working directory is searched, since anyone may own the directories above it.
pub fn find_file(resolver: &Resolver) -> Option<PathBuf> {
    let working_directory = Path::new(".").canonicalize().ok()?;
    let dependencies = resolver.dependencies();
    let top = dependencies.repository_root(&working_directory).unwrap_or(&working_directory);
    let levels = working_directory.ancestors().take_while(|directory| directory.starts_with(top)).count();
    for level in 0..levels {
        let path: PathBuf = std::iter::repeat_n("..", level).chain([FILE_NAME]).collect();
        if path.symlink_metadata().is_ok() {
            return Some(path);
        }
        dependencies.record(Dependency::Absence, &path);
    }
    None
}

/// Reads the configuration file at `path`, and returns a request for each check that has something to do.
///
/// `command_line` adds options to every check. If there are `arguments`, only the files at or under them are checked.
pub fn requests(
    path: &Path,
    command_line: &CheckOptions,
    arguments: &[PathBuf],
    resolver: &Resolver,
) -> Result<Vec<Request>, Vec<BoxedDiagnostic>> {
    let resource = resolver.open_path(path).map_err(|error| vec![error])?;
    let directory = ConfigDirectory::containing(path);
    let (existing_arguments, missing_arguments): (Vec<_>, Vec<_>) =
        arguments.iter().map(|path| local_path(path)).partition(|path| path.exists());
    let existing_arguments: Vec<_> = existing_arguments.iter().map(|path| directory.absolute_argument(path)).collect();
    let missing_files = if arguments.is_empty() { MissingFiles::Error } else { MissingFiles::Warning };

    let mut requests = Vec::new();
    for table in file::read(resource, &directory, command_line)? {
        let CheckTable { mut options, schema, expectation, files, files_span } = table;
        let globs = Globs::new(&options.glob).expect("each glob was compiled when it was added to the options");
        let listing = Listing::new(&files, globs, &directory).map_err(|error| vec![error])?;
        let Selection { mut inputs, mut warnings } = listing.select_all(missing_files, resolver);
        if inputs.is_empty() {
            let error = Diagnostic::new(Code::NoDocuments, &files_span, "this check lists no file");
            inputs.push(Input::Error(error.help(listing.help_if_empty())));
            warnings.clear();
        } else if !arguments.is_empty() {
            inputs = listing.narrow_to(&existing_arguments, inputs);
        }
        // The verdict must not depend on the directory that the program is started in.
        options.allow_path.push(directory.resolve(Path::new("")));
        options.excludes_working_directory = true;
        if !inputs.is_empty() || !warnings.is_empty() {
            requests.push(Request { options, schema, expectation, inputs: Inputs::Listed(inputs), warnings });
        }
    }
    if !missing_arguments.is_empty() {
        // This request only reports that the files cannot be opened, so it needs no schema.
        requests.push(Request {
            options: CheckOptions::default(),
            schema: None,
            expectation: Expectation::Valid,
            inputs: Inputs::Listed(missing_arguments.into_iter().map(Input::File).collect()),
            warnings: Vec::new(),
        });
    }
    Ok(requests)
}
