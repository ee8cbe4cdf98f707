//! Finds the documents that the key `files` of a `[[check]]` selects.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use super::directory::ConfigDirectory;
use super::pattern::{FilesItem, PathPattern};
use crate::cli::inputs::walk::{WalkEntry, WalkOptions, walk};
use crate::cli::inputs::{Globs, Input};
use crate::diagnostic::{BoxedDiagnostic, Code, Diagnostic, Span};
use crate::resource::{Dependency, Resolver};

const GLOB_HELP: &str = "globs start from this file's folder, only ** reaches into further folders, and hidden and ignored files are left out";

/// The parsed `files` of one check: the paths and globs to include, and those to exclude.
pub struct Listing<'a> {
    directory: &'a ConfigDirectory,
    included: Vec<FilesItem>,
    excluded: Vec<FilesItem>,
    /// The key `glob`, which selects the files under an item that is a directory.
    globs: Globs,
}

/// How an item of `files` is reported if it is a plain path that does not exist.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum MissingFiles {
    /// The path becomes an input, which then fails to open.
    Error,
    Warning,
}

/// The documents that a listing selects.
#[derive(Default)]
pub struct Selection {
    pub inputs: Vec<Input>,
    /// A warning for each item that selects nothing.
    pub warnings: Vec<BoxedDiagnostic>,
}

impl<'a> Listing<'a> {
    /// Parses the strings of `files`.
    pub fn new(
        files: &[(String, Span)],
        globs: Globs,
        directory: &'a ConfigDirectory,
    ) -> Result<Self, BoxedDiagnostic> {
        let mut included = Vec::new();
        let mut excluded = Vec::new();
        for (index, (written, span)) in files.iter().enumerate() {
            match written.strip_prefix('!') {
                Some(rest) => excluded.push(FilesItem::new(rest, index, span, directory)?),
                None => included.push(FilesItem::new(written, index, span, directory)?),
            }
        }
        Ok(Self { directory, included, excluded, globs })
    }

    /// Whether a `!` removes `file` from what `pattern` of `item` selects. A file that is named in full overrides an
    /// earlier `!`.
    fn is_excluded(&self, item: &FilesItem, pattern: &PathPattern, file: &Path) -> bool {
        let is_named_in_full = pattern.glob.is_none() && pattern.root == file;
        self.excluded
            .iter()
            .filter(|exclusion| !is_named_in_full || exclusion.index > item.index)
            .flat_map(|exclusion| &exclusion.patterns)
            .any(|exclusion| exclusion.matches_file(file) || exclusion.matching_directory(file).is_some())
    }

    /// Whether `pattern` selects `file`, before exclusions.
    fn selects(&self, pattern: &PathPattern, file: &Path) -> bool {
        if pattern.matches_file(file) {
            return true;
        }
        if pattern.glob.is_some() && !pattern.matches_only_directories {
            return false;
        }
        let Some(directory) = pattern.matching_directory(file) else { return false };
        // The `glob` key may be relative to the configuration file's directory, like every other path.
        match (file.strip_prefix(self.directory.real_path()), directory.strip_prefix(self.directory.real_path())) {
            (Ok(file), Ok(directory)) => self.globs.selects(file, directory),
            _ => self.globs.selects(file, directory),
        }
    }

    /// The files that `pattern` might select.
    fn candidates(&self, pattern: &PathPattern, resolver: &Resolver) -> Vec<WalkEntry> {
        if pattern.root.symlink_metadata().is_err() {
            resolver.dependencies().record(Dependency::Absence, &pattern.root);
            return Vec::new();
        }
        let options = match &pattern.glob {
            Some(glob) => glob.walk_options,
            None if pattern.root.is_dir() => WalkOptions::DEFAULT,
            None => return vec![WalkEntry::File(pattern.root.clone())],
        };
        walk(&pattern.root, options, self.directory.real_path(), resolver.dependencies())
    }

    /// Finds every listed file, once: in the order of the items, and sorted by path within each item.
    pub fn select_all(&self, missing_files: MissingFiles, resolver: &Resolver) -> Selection {
        let mut selection = Selection::default();
        let mut seen = BTreeSet::new();
        for item in &self.included {
            let mut selected = BTreeMap::new();
            let mut has_excluded_file = false;
            for pattern in &item.patterns {
                let mut candidates = self.candidates(pattern, resolver);
                if missing_files == MissingFiles::Error && item.as_path().is_some_and(|path| !path.exists()) {
                    candidates = vec![WalkEntry::File(pattern.root.clone())];
                }
                for candidate in candidates {
                    match candidate {
                        WalkEntry::File(path) if !self.selects(pattern, &path) => {}
                        WalkEntry::File(path) if self.is_excluded(item, pattern, &path) => {
                            log::debug!("skipped {}: a \"!\" in the configuration file excludes it", path.display());
                            has_excluded_file = true;
                        }
                        WalkEntry::File(path) => {
                            let input = Input::File(self.directory.relative_to_working_directory(&path));
                            selected.insert(path, input);
                        }
                        // An unreadable directory is no error if the files in it are excluded anyway.
                        WalkEntry::UnreadableDirectory(path, _)
                            if self.is_excluded(item, pattern, &path.join("file")) => {}
                        WalkEntry::UnreadableDirectory(path, error) => {
                            let shown_path = self.directory.relative_to_working_directory(&path);
                            let input = Input::unreadable_directory(&shown_path, &error, resolver);
                            selected.insert(path, input);
                        }
                    }
                }
            }
            if selected.is_empty() {
                selection.warnings.push(self.empty_item_warning(item, has_excluded_file));
            }
            for (path, input) in selected {
                if seen.insert(path) {
                    selection.inputs.push(input);
                }
            }
        }
        selection
    }

    /// The warning for an item that selects nothing.
    fn empty_item_warning(&self, item: &FilesItem, has_excluded_file: bool) -> BoxedDiagnostic {
        let (reason, help) = if has_excluded_file {
            (
                "a \"!\" excludes all that it matches",
                Some("to check one excluded file, name it in full after the \"!\""),
            )
        } else if item.as_path().is_some_and(Path::is_dir) {
            ("no file in the directory matches", Some("the key glob chooses the files, and is *.xml by default"))
        } else if item.as_path().is_some() {
            ("it does not exist", None)
        } else if item.patterns.iter().all(|pattern| pattern.glob.is_some() && !pattern.root.exists()) {
            ("its folder does not exist", None)
        } else {
            ("nothing matches it", Some(GLOB_HELP))
        };
        let mut warning = Diagnostic::new(Code::NoDocuments, &item.span, format!("this lists no file, since {reason}"));
        warning.is_downgraded = true;
        warning.maybe_help(self.suggestion(item).or(help.map(str::to_owned)))
    }

    /// Suggests a correction if the item starts with a misspelt path.
    fn suggestion(&self, item: &FilesItem) -> Option<String> {
        item.patterns.iter().find_map(|pattern| self.directory.suggest_name(&pattern.written_root))
    }

    /// The path under which an item selects `file`, or None if no item does.
    fn listed_path(&self, file: &Path) -> Option<PathBuf> {
        for item in &self.included {
            for pattern in &item.patterns {
                let lists = |file: &Path| self.selects(pattern, file) && !self.is_excluded(item, pattern, file);
                if lists(file) {
                    return Some(file.to_owned());
                }
                if let Some(path) = pattern.path_through_root(file)
                    && lists(&path)
                {
                    return Some(path);
                }
            }
        }
        None
    }

    /// Narrows the result of `select_all` to the absolute paths of the command line's `arguments`.
    ///
    /// Keeps the inputs under the named directories, and adds the named files that an item selects, even if they are
    /// hidden or ignored.
    pub fn narrow_to(&self, arguments: &[PathBuf], mut inputs: Vec<Input>) -> Vec<Input> {
        let (directories, files): (Vec<_>, Vec<_>) = arguments.iter().partition(|path| path.is_dir());
        let real_directories: Vec<_> = directories.iter().filter_map(|path| path.canonicalize().ok()).collect();
        let is_under_named = |input: &Input| {
            let path = self.directory.absolute_argument(input.path().unwrap_or(input.name().as_ref()));
            if directories.iter().any(|directory| path.starts_with(directory)) {
                return true;
            }
            let real_parent = path.parent().and_then(|parent| parent.canonicalize().ok());
            real_parent.is_some_and(|parent| real_directories.iter().any(|directory| parent.starts_with(directory)))
        };
        inputs.retain(|input| !directories.is_empty() && is_under_named(input));
        let mut seen: BTreeSet<_> = inputs.iter().filter_map(Input::path).map(Path::to_owned).collect();
        for file in files {
            let listed = self.listed_path(file).or_else(|| self.listed_path(&file.canonicalize().ok()?));
            let Some(listed) = listed else {
                log::debug!("skipped {} for a check that does not list it", file.display());
                continue;
            };
            let path = self.directory.relative_to_working_directory(&listed);
            let is_new = seen.insert(path.clone());
            if is_new {
                inputs.push(Input::File(path));
            }
        }
        inputs
    }

    /// The help for the error that the listing selects no file.
    pub fn help_if_empty(&self) -> String {
        self.included.iter().find_map(|item| self.suggestion(item)).unwrap_or_else(|| GLOB_HELP.to_owned())
    }
}
