//! The patterns of `--glob`, which select the files to check in a directory.

use std::fmt;
use std::path::Path;

use globset::{Glob, GlobBuilder, GlobSet, GlobSetBuilder};

const DEFAULT_GLOB: &str = "*.xml";

/// The compiled globs of one check.
///
/// As in `.gitignore`, a glob without a slash matches at any depth. A glob that starts with `!` excludes files.
#[derive(Debug)]
pub struct Globs {
    /// The globs as the user wrote them, for messages.
    written: Vec<String>,
    included: GlobSet,
    excluded: GlobSet,
}

impl Globs {
    /// Compiles the globs. If none of them includes files, `*.xml` is added.
    pub fn new(written: &[String]) -> Result<Self, globset::Error> {
        let mut written = written.to_vec();
        if written.iter().all(|glob| glob.starts_with('!')) {
            written.insert(0, DEFAULT_GLOB.to_owned());
        }
        let mut included = GlobSetBuilder::new();
        let mut excluded = GlobSetBuilder::new();
        for glob in &written {
            match glob.strip_prefix('!') {
                Some(glob) => excluded.add(compile(glob)?),
                None => included.add(compile(glob)?),
            };
        }
        Ok(Self { written, included: included.build()?, excluded: excluded.build()? })
    }

    /// Whether `file`, which was found under the directory `root`, is to be checked.
    ///
    /// A glob with a slash may be relative to `root` or to the working directory.
    pub fn selects(&self, file: &Path, root: &Path) -> bool {
        let from_root = file.strip_prefix(root).unwrap_or(file);
        let from_working_directory = file.strip_prefix(".").unwrap_or(file);
        if !self.included.is_match(from_root) && !self.included.is_match(from_working_directory) {
            return false;
        }
        // Excluding a directory below `root` excludes the files in it.
        let depth = from_root.components().count();
        let mut paths = from_root.ancestors().chain(from_working_directory.ancestors().take(depth));
        !paths.any(|path| self.excluded.is_match(path))
    }
}

impl fmt::Display for Globs {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.written.join(" "))
    }
}

/// Compiles a glob, given without its `!`, so that it matches a whole relative path.
fn compile(glob: &str) -> Result<Glob, globset::Error> {
    let glob = glob.trim_end_matches('/');
    let anchored = if glob.contains('/') {
        glob.trim_start_matches("./").trim_start_matches('/').to_owned()
    } else {
        format!("**/{glob}")
    };
    GlobBuilder::new(&anchored).literal_separator(true).build()
}
