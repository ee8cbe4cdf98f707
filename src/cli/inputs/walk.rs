//! Lists the files under a directory, and skips hidden and ignored files.
//!
//! Only the project's own ignore files apply, so the result is the same on every machine.

use std::ffi::OsString;
use std::fs::FileType;
use std::io;
use std::path::{Path, PathBuf};

use ignore::Match;
use ignore::gitignore::{Gitignore, GitignoreBuilder};

use crate::limits::recurse;
use crate::resource::{Dependencies, Dependency};

/// One result of a walk.
#[derive(Debug)]
pub enum WalkEntry {
    /// A regular file or a link to one. A broken link is listed too, so that it is reported.
    File(PathBuf),
    UnreadableDirectory(PathBuf, io::Error),
}

/// Which files a walk visits.
#[derive(Clone, Copy, Debug)]
pub struct WalkOptions {
    /// The depth of the deepest files. Those directly in the root have depth 1.
    pub max_depth: usize,
    /// Whether to visit names that start with a dot, other than `.git`.
    pub includes_hidden: bool,
}

impl WalkOptions {
    pub const DEFAULT: Self = Self { max_depth: usize::MAX, includes_hidden: false };
}

/// The ignore files of one directory.
struct IgnoreFiles {
    ignore: Gitignore,
    gitignore: Gitignore,
    /// Whether the directory has a `.git`. As in git, the `.gitignore` files above it do not apply inside it.
    is_repository: bool,
}

/// The state of one walk.
struct Walker<'a> {
    includes_hidden: bool,
    /// Records the directories and ignore files that decide the result, for `--depfile`.
    dependencies: &'a Dependencies,
    /// The ignore files of the current directory and its ancestors, outermost first.
    ignore_stack: Vec<IgnoreFiles>,
    entries: Vec<WalkEntry>,
}

/// Lists the files under `root` in sorted order, without following links to directories.
///
/// Ignore files above `root` apply up to the root of the repository. Outside a repository they apply up to `base`,
/// which is the working directory or the directory of the configuration file.
pub fn walk(root: &Path, options: WalkOptions, base: &Path, dependencies: &Dependencies) -> Vec<WalkEntry> {
    let real_root = match root.canonicalize() {
        Ok(real_root) => real_root,
        Err(error) => return vec![WalkEntry::UnreadableDirectory(root.to_owned(), error)],
    };
    // The directories above `top` differ between machines.
    let base = base.canonicalize().ok().filter(|base| real_root.starts_with(base));
    let top = dependencies.repository_root(&real_root).or(base.as_deref()).unwrap_or(&real_root);
    let mut walker = Walker {
        includes_hidden: options.includes_hidden,
        dependencies,
        ignore_stack: Vec::new(),
        entries: Vec::new(),
    };
    for directory in real_root.ancestors().skip(1).take_while(|directory| directory.starts_with(top)) {
        walker.ignore_stack.push(walker.read_ignore_files(directory, true));
    }
    walker.ignore_stack.reverse();
    walker.visit_directory(root, &real_root, options.max_depth);
    walker.entries
}

impl Walker<'_> {
    /// Reads the ignore files of a directory.
    ///
    /// A missing file is recorded as a dependency only if the directory `is_above_root`. Any other directory is a
    /// dependency itself.
    fn read_ignore_files(&self, directory: &Path, is_above_root: bool) -> IgnoreFiles {
        let read = |name| {
            let path = directory.join(name);
            // Reading a named pipe could block for ever.
            if !path.is_file() {
                if is_above_root {
                    self.dependencies.record(Dependency::Absence, &path);
                }
                return Gitignore::empty();
            }
            self.dependencies.record(Dependency::Content, &path);
            let mut builder = GitignoreBuilder::new(directory);
            // A line that cannot be parsed ignores nothing.
            builder.add(path);
            builder.build().unwrap_or_else(|_| Gitignore::empty())
        };
        IgnoreFiles {
            ignore: read(".ignore"),
            gitignore: read(".gitignore"),
            is_repository: directory.join(".git").exists(),
        }
    }

    /// Why a file or directory is skipped, or None if it is visited.
    ///
    /// The nearest matching rule wins, but any `.ignore` takes precedence over every `.gitignore`.
    fn skip_reason(&self, real_path: &Path, is_directory: bool) -> Option<&'static str> {
        let repository = self.ignore_stack.iter().rposition(|files| files.is_repository).unwrap_or(0);
        let ignores = self.ignore_stack.iter().rev().map(|files| &files.ignore);
        let gitignores = self.ignore_stack[repository..].iter().rev().map(|files| &files.gitignore);
        for file in ignores.chain(gitignores) {
            match file.matched(real_path, is_directory) {
                Match::Ignore(_) => return Some("an ignore file lists it"),
                Match::Whitelist(_) => return None,
                Match::None => {}
            }
        }
        let name = real_path.file_name()?;
        let is_skipped = name.as_encoded_bytes().starts_with(b".") && (!self.includes_hidden || name == ".git");
        is_skipped.then_some("it is hidden")
    }

    /// Lists a directory down to `max_depth`. `path` is as the user would write it, and `real_path` has no links.
    fn visit_directory(&mut self, path: &Path, real_path: &Path, max_depth: usize) {
        self.dependencies.record(Dependency::Content, path);
        let children = match read_sorted(path) {
            Ok(children) => children,
            Err(error) => {
                self.entries.push(WalkEntry::UnreadableDirectory(path.to_owned(), error));
                return;
            }
        };
        self.ignore_stack.push(self.read_ignore_files(real_path, false));
        for (name, file_type) in children {
            let child = path.join(&name);
            let real_child = real_path.join(&name);
            if let Some(reason) = self.skip_reason(&real_child, file_type.is_dir()) {
                log::debug!("skipped {}: {reason}", child.display());
            } else if file_type.is_dir() {
                if max_depth > 1 {
                    recurse(|| self.visit_directory(&child, &real_child, max_depth - 1));
                }
            } else if file_type.is_file() || child.metadata().map_or(true, |target| target.is_file()) {
                self.entries.push(WalkEntry::File(child));
            } else {
                log::debug!("skipped {}: it is a special file or a link to a directory", child.display());
            }
        }
        self.ignore_stack.pop();
    }
}

/// The names and types of a directory's entries, sorted by name.
fn read_sorted(directory: &Path) -> io::Result<Vec<(OsString, FileType)>> {
    let mut children = Vec::new();
    for entry in directory.read_dir()? {
        let entry = entry?;
        children.push((entry.file_name(), entry.file_type()?));
    }
    children.sort_by(|a, b| a.0.cmp(&b.0));
    Ok(children)
}
