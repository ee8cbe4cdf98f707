//! The files that a check lists.

use std::collections::BTreeSet;
use std::path::{Component, Path, PathBuf};

use globset::{GlobBuilder, GlobMatcher};

use crate::cli::inputs::{self, Globs, Input};
use crate::cli::walk::{Found, Reach, walk};
use crate::diagnostic::{Code, Diagnostic, Fault, Span, Speller};
use crate::resource::{Dependency, Resolver, relative_path};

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

    fn absolute(&self, written: &Path) -> PathBuf {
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

    fn shorten(&self, absolute: &Path) -> PathBuf {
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
        Speller::default().did_you_mean(missing.file_name()?.to_str()?, names.iter().map(String::as_str))
    }
}

/// One item of `files`.
struct Pattern {
    /// The steps before the first wildcard.
    written_root: PathBuf,
    root: PathBuf,
    /// For the rest.
    glob: Option<(GlobMatcher, Reach)>,
    span: Span,
}

impl Pattern {
    fn new(written: &str, span: &Span, folder: &Folder) -> Result<Self, Fault> {
        let wildcard = written.find(['*', '?', '[', '{', '\\']).filter(|_| !folder.absolute(written.as_ref()).exists());
        let split = wildcard.map_or(written.len(), |at| written[..at].rfind('/').map_or(0, |slash| slash + 1));
        let (root, rest) = (&written[..split], written[split..].trim_end_matches('/'));
        let glob = GlobBuilder::new(rest).literal_separator(true).backslash_escape(true).build();
        let glob = glob
            .map_err(|error| Diagnostic::new(Code::BadConfig, span, format!("this is not a glob: {}", error.kind())))?;
        let depth = if rest.contains("**") { usize::MAX } else { rest.split('/').count() };
        let reach = Reach { depth, takes_hidden: rest.split('/').any(|step| step.starts_with('.')) };
        Ok(Self {
            span: span.clone(),
            written_root: root.into(),
            root: folder.absolute(root.as_ref()),
            glob: wildcard.map(|_| (glob.compile_matcher(), reach)),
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
}

pub struct Listing<'a> {
    folder: &'a Folder,
    included: Vec<Pattern>,
    excluded: Vec<Pattern>,
    /// For an item that is a directory.
    globs: Option<Globs>,
}

impl<'a> Listing<'a> {
    /// `globs` have been checked.
    pub fn new(files: &[(String, Span)], globs: &[String], folder: &'a Folder) -> Result<Self, Fault> {
        let (mut included, mut excluded) = (Vec::new(), Vec::new());
        for (written, span) in files {
            match written.strip_prefix('!') {
                Some(rest) => excluded.push(Pattern::new(rest, span, folder)?),
                None => included.push(Pattern::new(written, span, folder)?),
            }
        }
        Ok(Self { folder, included, excluded, globs: inputs::globs(globs).ok().flatten() })
    }

    fn is_excluded(&self, path: &Path) -> bool {
        self.excluded.iter().any(|pattern| path.ancestors().any(|part| pattern.matches(part)))
    }

    fn lists(&self, pattern: &Pattern, path: &Path) -> bool {
        let is_in_directory = pattern.glob.is_none()
            && path.starts_with(&pattern.root)
            && inputs::is_wanted(self.globs.as_ref(), path, &pattern.root);
        (pattern.matches(path) || is_in_directory) && !self.is_excluded(path)
    }

    pub fn all(&self, resolver: &Resolver) -> Vec<Input> {
        let (mut inputs, mut seen) = (Vec::new(), BTreeSet::new());
        for pattern in &self.included {
            let found = match &pattern.glob {
                None if !pattern.root.is_dir() => vec![Found::File(pattern.root.clone())],
                Some(_) if !pattern.root.exists() => {
                    resolver.dependencies().note(Dependency::Absence, &pattern.root);
                    continue;
                }
                glob => walk(
                    &pattern.root,
                    glob.as_ref().map_or(Reach::USUAL, |&(_, reach)| reach),
                    resolver.dependencies(),
                ),
            };
            for one in found {
                match one {
                    Found::File(path) if self.lists(pattern, &path) && seen.insert(path.clone()) => {
                        inputs.push(Input::File(self.folder.shorten(&path)));
                    }
                    Found::Unreadable(path, error) if !self.is_excluded(&path.join("file")) => {
                        inputs.push(Input::unreadable_directory(&self.folder.shorten(&path), &error, resolver));
                    }
                    _ => {}
                }
            }
        }
        inputs
    }

    /// Those of `all` that lie under a named directory, and the named files that fit, even if a walk leaves them out.
    pub fn among(&self, named: &[PathBuf], all: Vec<Input>) -> Vec<Input> {
        let (directories, files): (Vec<_>, Vec<_>) = named.iter().partition(|path| path.is_dir());
        let is_under_named = |input: &Input| {
            let path = self
                .folder
                .absolute(&self.folder.working_directory.join(input.path().unwrap_or(input.name().as_ref())));
            directories.iter().any(|directory| path.starts_with(directory))
        };
        let mut inputs: Vec<_> =
            all.into_iter().filter(|input| !directories.is_empty() && is_under_named(input)).collect();
        let mut seen: BTreeSet<_> = inputs.iter().filter_map(Input::path).map(Path::to_owned).collect();
        let as_listed = |file: &PathBuf| {
            self.included.iter().find_map(|pattern| {
                Some(file.clone())
                    .filter(|file| self.lists(pattern, file))
                    .or_else(|| pattern.respelt(file).filter(|file| self.lists(pattern, file)))
            })
        };
        inputs.extend(
            files
                .into_iter()
                .filter_map(as_listed)
                .map(|path| self.folder.shorten(&path))
                .filter(|path| seen.insert(path.clone()))
                .map(Input::File),
        );
        inputs
    }

    /// For globs in folders that do not exist, which the other items would hide.
    pub fn warnings(&self) -> Vec<Fault> {
        let warning = |pattern: &Pattern| {
            let mut fault = Diagnostic::new(
                Code::NoDocuments,
                &pattern.span,
                "this lists no file, since its folder does not exist",
            );
            fault.is_lowered = true;
            fault.maybe_help(self.folder.suggest(&pattern.written_root))
        };
        self.included.iter().filter(|pattern| pattern.glob.is_some() && !pattern.root.exists()).map(warning).collect()
    }

    /// For a listing that is empty.
    pub fn advice(&self) -> String {
        self.included.iter().find_map(|pattern| self.folder.suggest(&pattern.written_root)).unwrap_or_else(|| {
            "globs start from this file's folder, only ** reaches into further folders, and hidden and ignored files are left out".to_owned()
        })
    }
}
