//! File names for GitHub, which resolves relative paths from the root of the checkout, whatever the working directory.

use std::path::{Path, PathBuf};

use crate::diagnostic::Source;

/// The checkout of a GitHub Actions job.
#[derive(Debug)]
pub struct Workspace {
    /// `GITHUB_WORKSPACE` with links resolved, or None outside GitHub Actions.
    root: Option<PathBuf>,
}

impl Workspace {
    pub fn from_environment() -> Self {
        let root = std::env::var_os("GITHUB_WORKSPACE").and_then(|root| Path::new(&root).canonicalize().ok());
        Self { root }
    }

    /// The name of `source` in a report for GitHub, with `/` as the separator.
    ///
    /// If there is no workspace, or the source is not a local file, this is the name that other formats print.
    pub fn file_name(&self, source: &Source) -> String {
        let name = self.path_from_root(source).unwrap_or_else(|| source.name.clone());
        name.replace(std::path::MAIN_SEPARATOR, "/")
    }

    /// The path of a local file relative to the root, or its absolute path if it is outside the workspace.
    fn path_from_root(&self, source: &Source) -> Option<String> {
        let root = self.root.as_ref()?;
        if source.name == "-" {
            return None;
        }
        let mut path = source.url.to_file_path().ok()?;
        if !path.starts_with(root) {
            path = path.parent()?.canonicalize().ok()?.join(path.file_name()?);
        }
        Some(path.strip_prefix(root).unwrap_or(dunce::simplified(&path)).to_string_lossy().into_owned())
    }
}
