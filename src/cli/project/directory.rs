//! Converts between paths in the project file and paths from the working directory.

use std::collections::BTreeSet;
use std::path::{Component, Path, PathBuf};

use crate::diagnostic::Suggester;
use crate::resource::relative_path;

/// The project file's folder, which its paths start from.
pub struct Folder {
    real: PathBuf,
    working_directory: PathBuf,
}

impl Folder {
    pub fn of(file: &Path) -> Self {
        let real = |path: &Path| path.canonicalize().unwrap_or_else(|_| path.to_owned());
        let in_folder = Path::new(".").join(file);
        Self { real: real(in_folder.parent().unwrap_or(file)), working_directory: real(Path::new(".")) }
    }

    /// The folder itself, with links resolved.
    pub fn real(&self) -> &Path {
        &self.real
    }

    pub fn absolute(&self, written: &Path) -> PathBuf {
        let mut path = self.real.clone();
        for component in written.components() {
            match component {
                Component::ParentDir if !path.is_symlink() => drop(path.pop()),
                _ => path.push(component),
            }
        }
        path.components().collect()
    }

    /// As it is reached from the working directory.
    pub fn path(&self, written: &Path) -> PathBuf {
        self.shorten(&self.absolute(written))
    }

    pub fn shorten(&self, absolute: &Path) -> PathBuf {
        let path = match absolute.strip_prefix(&self.working_directory) {
            Ok(below) => below.to_owned(),
            Err(_) => relative_path(&self.working_directory, absolute),
        };
        if path == Path::new("") { ".".into() } else { path }
    }

    /// The absolute form of a path on the command line, spelt as the listing would spell it.
    pub fn way_to(&self, argument: &Path) -> PathBuf {
        let absolute = self.absolute(&self.working_directory.join(argument));
        let is_folder = |ancestor: &&Path| ancestor.canonicalize().is_ok_and(|real| real == self.real);
        let below = absolute.ancestors().filter(is_folder).last().and_then(|folder| absolute.strip_prefix(folder).ok());
        below.map_or_else(|| absolute.clone(), |below| self.real.join(below).components().collect())
    }

    /// For a path that does not exist: one that is spelt nearly the same.
    pub fn suggest(&self, written: &Path) -> Option<String> {
        let missing = written.ancestors().take_while(|part| !self.absolute(part).exists()).last()?;
        let entries = self.absolute(missing.parent()?).read_dir().ok()?.flatten();
        let names: BTreeSet<_> = entries.filter_map(|entry| entry.file_name().into_string().ok()).collect();
        Suggester::default().did_you_mean(missing.file_name()?.to_str()?, names.iter().map(String::as_str))
    }
}
