//! Matches paths against the strings of the key `files` in a configuration file.

use std::path::{Path, PathBuf};

use globset::{GlobBuilder, GlobMatcher};

use super::directory::ConfigDirectory;
use super::glob;
use crate::cli::inputs::walk::WalkOptions;
use crate::diagnostic::{BoxedDiagnostic, Code, Diagnostic, Span};

/// One string of `files`, without its leading `!`.
pub struct FilesItem {
    /// The patterns that its braces expand to.
    pub patterns: Vec<PathPattern>,
    /// The string's index in `files`.
    pub index: usize,
    pub span: Span,
}

impl FilesItem {
    /// Parses a path or glob. The name of an existing file is taken literally, even if it has wildcards.
    pub fn new(written: &str, index: usize, span: &Span, directory: &ConfigDirectory) -> Result<Self, BoxedDiagnostic> {
        let alternatives = if directory.absolute(written.as_ref()).exists() {
            vec![written.to_owned()]
        } else {
            glob::alternatives(written).ok_or_else(|| {
                let message = format!("this glob has more than {} alternatives", glob::MAX_ALTERNATIVES);
                Diagnostic::new(Code::BadConfig, span, message)
            })?
        };
        let mut patterns = Vec::new();
        for alternative in &alternatives {
            patterns.push(PathPattern::new(alternative, span, directory)?);
        }
        Ok(Self { patterns, index, span: span.clone() })
    }

    /// The absolute path, if the item is a single path without wildcards.
    pub fn as_path(&self) -> Option<&Path> {
        match &*self.patterns {
            [PathPattern { root, glob: None, .. }] => Some(root),
            _ => None,
        }
    }
}

/// A path, or a glob without braces.
pub struct PathPattern {
    /// The components before the first one with a wildcard, as written.
    pub written_root: PathBuf,
    /// `written_root` as an absolute path.
    pub root: PathBuf,
    /// The remaining components. None for a path without wildcards.
    pub glob: Option<RelativeGlob>,
    /// Whether the pattern is a glob that ends in a slash.
    pub matches_only_directories: bool,
}

/// A glob for paths relative to a pattern's root.
pub struct RelativeGlob {
    matcher: GlobMatcher,
    /// The options for a walk of the root that finds every possible match.
    pub walk_options: WalkOptions,
}

impl PathPattern {
    /// Splits `written` into a literal root and a glob, at the last slash before the first wildcard. The name of an
    /// existing file is all root. `span` locates the error for a malformed glob.
    fn new(written: &str, span: &Span, directory: &ConfigDirectory) -> Result<Self, BoxedDiagnostic> {
        let literal_path = directory.absolute(written.as_ref());
        let first_wildcard = match written.find(['*', '?', '[', '{', '\\']) {
            Some(offset) if !literal_path.exists() => offset,
            _ => {
                let written_root = written.into();
                return Ok(Self { written_root, root: literal_path, glob: None, matches_only_directories: false });
            }
        };
        let root_length = written[..first_wildcard].rfind('/').map_or(0, |slash| slash + 1);
        let (root, rest) = written.split_at(root_length);
        let rest = rest.trim_end_matches('/');
        let glob = GlobBuilder::new(rest).literal_separator(true).backslash_escape(true).build();
        let glob = glob
            .map_err(|error| Diagnostic::new(Code::BadConfig, span, format!("this is not a glob: {}", error.kind())))?;
        let matches_only_directories = written.ends_with('/');
        let is_recursive = rest.contains("**") || matches_only_directories;
        let walk_options = WalkOptions {
            max_depth: if is_recursive { usize::MAX } else { rest.split('/').count() },
            includes_hidden: rest.split('/').any(|step| [".", "\\.", "[.]"].iter().any(|dot| step.starts_with(dot))),
        };
        Ok(Self {
            written_root: root.into(),
            root: directory.absolute(root.as_ref()),
            glob: Some(RelativeGlob { matcher: glob.compile_matcher(), walk_options }),
            matches_only_directories,
        })
    }

    /// Spells `file` as a path under this pattern's root, which matters if the root or `file` goes through a symbolic
    /// link to a directory. The glob is not tested. `None` if `file` is not under the root (or beside a root that is a
    /// file), or if either directory cannot be resolved.
    pub fn path_through_root(&self, file: &Path) -> Option<PathBuf> {
        let directory = if self.root.is_dir() { &self.root } else { self.root.parent()? };
        let real_file = file.parent()?.canonicalize().ok()?.join(file.file_name()?);
        let relative = real_file.strip_prefix(directory.canonicalize().ok()?).ok()?;
        Some(directory.join(relative))
    }

    fn matches(&self, path: &Path) -> bool {
        let Some(glob) = &self.glob else { return path == self.root };
        path.strip_prefix(&self.root).is_ok_and(|relative| relative != Path::new("") && glob.matcher.is_match(relative))
    }

    pub fn matches_file(&self, file: &Path) -> bool {
        !self.matches_only_directories && self.matches(file)
    }

    /// The nearest directory above `file` that matches.
    pub fn matching_directory<'f>(&self, file: &'f Path) -> Option<&'f Path> {
        file.ancestors().skip(1).find(|directory| self.matches(directory))
    }
}
