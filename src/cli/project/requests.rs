//! Finds the project file, and turns its checks into requests.

use std::path::{Path, PathBuf};

use super::file::{self, Entry};
use super::folder::Folder;
use super::listing::{Listing, Selection};
use crate::cli::check_options::CheckOptions;
use crate::cli::inputs::{Input, Inputs};
use crate::cli::plan::{Expectation, Request};
use crate::cli::site::local_path;
use crate::diagnostic::{BoxedDiagnostic, Code, Diagnostic};
use crate::resource::{Dependency, Resolver};

pub const FILE_NAME: &str = "rng-validate.toml";

/// Outside a repository only the working directory is searched, since anyone may own the folders above it.
pub fn find(resolver: &Resolver) -> Option<PathBuf> {
    let (here, dependencies) = (Path::new(".").canonicalize().ok()?, resolver.dependencies());
    let top = dependencies.repository_root(&here).unwrap_or(&here);
    let heights = 0..here.ancestors().take_while(|folder| folder.starts_with(top)).count();
    let mut candidates =
        heights.map(|height| std::iter::repeat_n("..", height).chain([FILE_NAME]).collect::<PathBuf>());
    candidates.find(|path| {
        let exists = path.symlink_metadata().is_ok();
        if !exists {
            dependencies.note(Dependency::Absence, path);
        }
        exists
    })
}

/// `common` applies to every check. If any path is `named`, only the files at or under those count.
pub fn requests(
    path: &Path,
    common: &CheckOptions,
    named: &[PathBuf],
    resolver: &Resolver,
) -> Result<Vec<Request>, Vec<BoxedDiagnostic>> {
    let resource = resolver.open_path(path).map_err(|fault| vec![fault])?;
    let folder = Folder::of(path);
    let is_narrowed = !named.is_empty();
    let (named, missing): (Vec<_>, Vec<_>) = named.iter().map(|path| local_path(path)).partition(|path| path.exists());
    let named: Vec<_> = named.iter().map(|path| folder.way_to(path)).collect();
    let mut requests = Vec::new();
    for Entry { mut options, schema, expectation, files, files_span } in file::read(resource, &folder, common)? {
        let listing = Listing::new(&files, &options.glob, &folder).map_err(|fault| vec![fault])?;
        let Selection { mut inputs, mut warnings } = listing.all(!is_narrowed, resolver);
        if inputs.is_empty() {
            let fault =
                Diagnostic::new(Code::NoDocuments, &files_span, "this check lists no file").help(listing.advice());
            inputs.push(Input::Failed(fault));
            warnings.clear();
        } else if is_narrowed {
            inputs = listing.among(&named, inputs);
        }
        // So that the verdict does not depend on the folder that the program is started in.
        options.allow_path.push(folder.path(Path::new("")));
        options.excludes_working_directory = true;
        if !inputs.is_empty() || !warnings.is_empty() {
            requests.push(Request { options, schema, expectation, inputs: Inputs::Listed(inputs), warnings });
        }
    }
    if !missing.is_empty() {
        // They need no schema, since opening them fails.
        requests.push(Request {
            options: CheckOptions::default(),
            schema: None,
            expectation: Expectation::Valid,
            inputs: Inputs::Listed(missing.into_iter().map(Input::File).collect()),
            warnings: Vec::new(),
        });
    }
    Ok(requests)
}
