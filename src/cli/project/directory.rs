//! Converts between paths in the configuration file and paths relative to the working directory.

use std::collections::BTreeSet;
use std::path::{Component, Path, PathBuf};

use crate::diagnostic::Suggester;
use crate::resource::relative_path;

/// The directory of the configuration file. The paths written in that file are relative to it.
#[derive(Debug)]
pub struct ConfigDirectory {
    real_path: PathBuf,
    working_directory: PathBuf,
}

impl ConfigDirectory {
    pub fn containing(file: &Path) -> Self {
        let canonicalize = |path: &Path| path.canonicalize().unwrap_or_else(|_| path.to_owned());
        // A bare file name has an empty parent, which cannot be canonicalized.
        let file_with_parent = Path::new(".").join(file);
        Self {
            real_path: canonicalize(file_with_parent.parent().unwrap_or(file)),
            working_directory: canonicalize(Path::new(".")),
        }
    }

    /// The directory's absolute path, with links resolved.
    pub fn real_path(&self) -> &Path {
        &self.real_path
    }

    /// Makes a path from the configuration file absolute. `..` is removed, unless it follows a link.
    pub fn absolute(&self, written: &Path) -> PathBuf {
        let mut path = self.real_path.clone();
        for component in written.components() {
            if component == Component::ParentDir && !path.is_symlink() {
                path.pop();
            } else {
                path.push(component);
            }
        }
        path.components().collect()
    }

    /// Makes a path from the configuration file relative to the working directory.
    pub fn resolve(&self, written: &Path) -> PathBuf {
        self.relative_to_working_directory(&self.absolute(written))
    }

    pub fn relative_to_working_directory(&self, absolute: &Path) -> PathBuf {
        let path = match absolute.strip_prefix(&self.working_directory) {
            Ok(relative) => relative.to_owned(),
            Err(_) => relative_path(&self.working_directory, absolute),
        };
        if path == Path::new("") { ".".into() } else { path }
    }

    /// Makes a path from the command line absolute, so that it can be compared with the results of `absolute`.
    ///
    /// If the path reaches this directory through a link, that part is replaced by the directory's real path.
    pub fn absolute_argument(&self, argument: &Path) -> PathBuf {
        let absolute = self.absolute(&self.working_directory.join(argument));
        let is_this_directory = |ancestor: &&Path| ancestor.canonicalize().is_ok_and(|real| real == self.real_path);
        if let Some(directory) = absolute.ancestors().filter(is_this_directory).last()
            && let Ok(relative) = absolute.strip_prefix(directory)
        {
            return self.real_path.join(relative).components().collect();
        }
        absolute
    }

    /// Suggests an existing name that is similar to the first component of `written` that does not exist.
    pub fn suggest_name(&self, written: &Path) -> Option<String> {
        let missing = written.ancestors().take_while(|part| !self.absolute(part).exists()).last()?;
        let entries = self.absolute(missing.parent()?).read_dir().ok()?.flatten();
        let names: BTreeSet<_> = entries.filter_map(|entry| entry.file_name().into_string().ok()).collect();
        Suggester::default().did_you_mean(missing.file_name()?.to_str()?, names.iter().map(String::as_str))
    }
}
