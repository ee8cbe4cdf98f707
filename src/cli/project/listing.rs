//! The files that a check lists.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use globset::{GlobBuilder, GlobMatcher};

use super::folder::Folder;
use super::glob;
use crate::cli::inputs::{self, Globs, Input};
use crate::cli::walk::{Found, Reach, walk};
use crate::diagnostic::{BoxedDiagnostic, Code, Diagnostic, Span};
use crate::resource::{Dependency, Resolver};

const GLOB_HELP: &str = "globs start from this file's folder, only ** reaches into further folders, and hidden and ignored files are left out";

/// A path, or a glob without braces.
struct Pattern {
    /// The steps before the first wildcard.
    written_root: PathBuf,
    root: PathBuf,
    /// For the rest.
    glob: Option<(GlobMatcher, Reach)>,
    /// Whether it ends in a slash.
    matches_only_directories: bool,
}

impl Pattern {
    fn new(written: &str, span: &Span, folder: &Folder) -> Result<Self, BoxedDiagnostic> {
        let matches_only_directories = written.ends_with('/');
        let wildcard = written.find(['*', '?', '[', '{', '\\']);
        let Some(wildcard) = wildcard.filter(|_| !folder.absolute(written.as_ref()).exists()) else {
            let root = folder.absolute(written.as_ref());
            return Ok(Self { written_root: written.into(), root, glob: None, matches_only_directories: false });
        };
        let split = written[..wildcard].rfind('/').map_or(0, |slash| slash + 1);
        let (root, rest) = (&written[..split], written[split..].trim_end_matches('/'));
        let glob = GlobBuilder::new(rest).literal_separator(true).backslash_escape(true).build();
        let glob = glob
            .map_err(|error| Diagnostic::new(Code::BadConfig, span, format!("this is not a glob: {}", error.kind())))?;
        let depth = if rest.contains("**") || matches_only_directories { usize::MAX } else { rest.split('/').count() };
        let takes_hidden = rest.split('/').any(|step| [".", "\\.", "[.]"].iter().any(|dot| step.starts_with(dot)));
        Ok(Self {
            written_root: root.into(),
            root: folder.absolute(root.as_ref()),
            glob: Some((glob.compile_matcher(), Reach { depth, takes_hidden })),
            matches_only_directories,
        })
    }

    /// A file as this pattern would spell it, if either is reached through a link to a folder.
    fn respelt(&self, file: &Path) -> Option<PathBuf> {
        let folder = if self.root.is_dir() { &self.root } else { self.root.parent()? };
        let real = file.parent()?.canonicalize().ok()?.join(file.file_name()?);
        Some(folder.join(real.strip_prefix(folder.canonicalize().ok()?).ok()?))
    }

    fn matches(&self, path: &Path) -> bool {
        match &self.glob {
            Some((glob, _)) => {
                path.strip_prefix(&self.root).is_ok_and(|below| below != Path::new("") && glob.is_match(below))
            }
            None => path == self.root,
        }
    }

    fn matches_file(&self, file: &Path) -> bool {
        !self.matches_only_directories && self.matches(file)
    }

    /// The nearest directory above `file` that matches.
    fn matching_directory<'f>(&self, file: &'f Path) -> Option<&'f Path> {
        file.ancestors().skip(1).find(|directory| self.matches(directory))
    }
}

/// One item of `files`.
struct Item {
    patterns: Vec<Pattern>,
    /// Its index in `files`.
    position: usize,
    span: Span,
}

impl Item {
    fn new(written: &str, position: usize, span: &Span, folder: &Folder) -> Result<Self, BoxedDiagnostic> {
        let alternatives = if folder.absolute(written.as_ref()).exists() {
            vec![written.to_owned()]
        } else {
            glob::alternatives(written).ok_or_else(|| {
                let message = format!("this glob has more than {} alternatives", glob::MOST_ALTERNATIVES);
                Diagnostic::new(Code::BadConfig, span, message)
            })?
        };
        let patterns = alternatives.iter().map(|one| Pattern::new(one, span, folder)).collect::<Result<_, _>>()?;
        Ok(Self { patterns, position, span: span.clone() })
    }

    /// The path, if the item is a single one without wildcards.
    fn as_path(&self) -> Option<&Path> {
        match &*self.patterns {
            [Pattern { root, glob: None, .. }] => Some(root),
            _ => None,
        }
    }
}

/// The `files` of one check.
pub struct Listing<'a> {
    folder: &'a Folder,
    included: Vec<Item>,
    excluded: Vec<Item>,
    /// For an item that is a directory.
    globs: Globs,
}

/// What a listing finds on the disk.
#[derive(Default)]
pub struct Selection {
    pub inputs: Vec<Input>,
    /// One for each item that selects nothing.
    pub warnings: Vec<BoxedDiagnostic>,
}

impl<'a> Listing<'a> {
    /// `globs` have been checked.
    pub fn new(files: &[(String, Span)], globs: &[String], folder: &'a Folder) -> Result<Self, BoxedDiagnostic> {
        let (mut included, mut excluded) = (Vec::new(), Vec::new());
        for (position, (written, span)) in files.iter().enumerate() {
            match written.strip_prefix('!') {
                Some(rest) => excluded.push(Item::new(rest, position, span, folder)?),
                None => included.push(Item::new(written, position, span, folder)?),
            }
        }
        Ok(Self { folder, included, excluded, globs: inputs::globs(globs).expect("the globs have been checked") })
    }

    /// Whether a `!` removes `file` from what `pattern` of `item` selects. A file named in full outranks an earlier `!`.
    fn is_excluded(&self, item: &Item, pattern: &Pattern, file: &Path) -> bool {
        let is_named_in_full = pattern.glob.is_none() && pattern.root == file;
        self.excluded
            .iter()
            .filter(|exclusion| !is_named_in_full || exclusion.position > item.position)
            .flat_map(|exclusion| &exclusion.patterns)
            .any(|exclusion| exclusion.matches_file(file) || exclusion.matching_directory(file).is_some())
    }

    /// Whether `pattern` selects `file`, before exclusions.
    fn selects(&self, pattern: &Pattern, file: &Path) -> bool {
        if pattern.matches_file(file) {
            return true;
        }
        if pattern.glob.is_some() && !pattern.matches_only_directories {
            return false;
        }
        let Some(directory) = pattern.matching_directory(file) else { return false };
        // The `glob` key may be written from the project file's folder, like every other path.
        match (file.strip_prefix(self.folder.real()), directory.strip_prefix(self.folder.real())) {
            (Ok(file), Ok(directory)) => inputs::is_wanted(&self.globs, file, directory),
            _ => inputs::is_wanted(&self.globs, file, directory),
        }
    }

    /// The files that `pattern` might select.
    fn candidates(&self, pattern: &Pattern, resolver: &Resolver) -> Vec<Found> {
        if pattern.root.symlink_metadata().is_err() {
            resolver.dependencies().note(Dependency::Absence, &pattern.root);
            return Vec::new();
        }
        let reach = match pattern.glob {
            Some((_, reach)) => reach,
            None if pattern.root.is_dir() => Reach::USUAL,
            None => return vec![Found::File(pattern.root.clone())],
        };
        walk(&pattern.root, reach, self.folder.real(), resolver.dependencies())
    }

    /// Every file that is listed. `keeps_missing` makes an input, and so an error, of a path that does not exist.
    pub fn all(&self, keeps_missing: bool, resolver: &Resolver) -> Selection {
        let mut selection = Selection::default();
        let mut seen = BTreeSet::new();
        for item in &self.included {
            let mut selected = BTreeMap::new();
            let mut has_excluded_file = false;
            for pattern in &item.patterns {
                let mut candidates = self.candidates(pattern, resolver);
                if keeps_missing && item.as_path().is_some_and(|path| !path.exists()) {
                    candidates = vec![Found::File(pattern.root.clone())];
                }
                for candidate in candidates {
                    match candidate {
                        Found::File(path) if !self.selects(pattern, &path) => {}
                        Found::File(path) if self.is_excluded(item, pattern, &path) => has_excluded_file = true,
                        Found::File(path) => {
                            let input = Input::File(self.folder.shorten(&path));
                            selected.insert(path, input);
                        }
                        Found::Unreadable(path, _) if self.is_excluded(item, pattern, &path.join("file")) => {}
                        Found::Unreadable(path, error) => {
                            let input = Input::unreadable_directory(&self.folder.shorten(&path), &error, resolver);
                            selected.insert(path, input);
                        }
                    }
                }
            }
            if selected.is_empty() {
                selection.warnings.push(self.warning(item, has_excluded_file));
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
    fn warning(&self, item: &Item, has_excluded_file: bool) -> BoxedDiagnostic {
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
        let mut fault = Diagnostic::new(Code::NoDocuments, &item.span, format!("this lists no file, since {reason}"));
        fault.is_downgraded = true;
        fault.maybe_help(self.suggestion(item).or(help.map(str::to_owned)))
    }

    fn suggestion(&self, item: &Item) -> Option<String> {
        item.patterns.iter().find_map(|pattern| self.folder.suggest(&pattern.written_root))
    }

    /// `file` as the listing spells it, if it fits an item.
    fn as_listed(&self, file: &Path) -> Option<PathBuf> {
        for item in &self.included {
            for pattern in &item.patterns {
                let lists = |file: &Path| self.selects(pattern, file) && !self.is_excluded(item, pattern, file);
                if lists(file) {
                    return Some(file.to_owned());
                }
                if let Some(respelt) = pattern.respelt(file).filter(|respelt| lists(respelt)) {
                    return Some(respelt);
                }
            }
        }
        None
    }

    /// Those of `all` that lie under a named directory, and the named files that fit, even if a walk leaves them out.
    pub fn among(&self, named: &[PathBuf], mut all: Vec<Input>) -> Vec<Input> {
        let (directories, files): (Vec<_>, Vec<_>) = named.iter().partition(|path| path.is_dir());
        let real_directories: Vec<_> = directories.iter().filter_map(|path| path.canonicalize().ok()).collect();
        let is_under_named = |input: &Input| {
            let path = self.folder.way_to(input.path().unwrap_or(input.name().as_ref()));
            if directories.iter().any(|directory| path.starts_with(directory)) {
                return true;
            }
            let real_parent = path.parent().and_then(|parent| parent.canonicalize().ok());
            real_parent.is_some_and(|parent| real_directories.iter().any(|directory| parent.starts_with(directory)))
        };
        all.retain(|input| !directories.is_empty() && is_under_named(input));
        let mut seen: BTreeSet<_> = all.iter().filter_map(Input::path).map(Path::to_owned).collect();
        for file in files {
            let listed = self.as_listed(file).or_else(|| self.as_listed(&file.canonicalize().ok()?));
            if let Some(path) = listed.map(|path| self.folder.shorten(&path))
                && seen.insert(path.clone())
            {
                all.push(Input::File(path));
            }
        }
        all
    }

    /// For a listing that is empty.
    pub fn advice(&self) -> String {
        self.included.iter().find_map(|item| self.suggestion(item)).unwrap_or_else(|| GLOB_HELP.to_owned())
    }
}
