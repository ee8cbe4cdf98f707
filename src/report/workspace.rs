//! GitHub reads relative paths from the root of the checkout, whatever the working directory.

use std::path::{Path, PathBuf};

use crate::diagnostic::Source;

pub struct Workspace(Option<PathBuf>);

impl Workspace {
    pub fn from_environment() -> Self {
        Self(std::env::var_os("GITHUB_WORKSPACE").and_then(|root| Path::new(&root).canonicalize().ok()))
    }

    /// The path from the workspace. Without one, or outside it, the name as it is printed elsewhere.
    pub fn name(&self, source: &Source) -> String {
        let relative = || {
            let (root, path) = (self.0.as_ref().filter(|_| source.name != "-")?, source.url.to_file_path().ok()?);
            let real = || Some(path.parent()?.canonicalize().ok()?.join(path.file_name()?));
            let path = if path.starts_with(root) { path } else { real()? };
            Some(path.strip_prefix(root).unwrap_or(&path).to_string_lossy().into_owned())
        };
        relative().unwrap_or_else(|| source.name.clone()).replace(std::path::MAIN_SEPARATOR, "/")
    }
}
