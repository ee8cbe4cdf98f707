//! The files under a directory: the same on every machine, since only the project's ignore files count.

use std::io;
use std::path::{Path, PathBuf};

use ignore::Match;
use ignore::gitignore::{Gitignore, GitignoreBuilder};

use crate::limits::recurse;
use crate::resource::{Dependencies, Dependency};

/// The ignore files of one directory.
struct Rules {
    ignore: Gitignore,
    gitignore: Gitignore,
    /// As in git, the `.gitignore` files above a repository do not count inside it.
    is_repository: bool,
}

pub enum Found {
    /// A regular file, a link to one, or a broken link, which is to be reported.
    File(PathBuf),
    Unreadable(PathBuf, io::Error),
}

/// How far a walk goes.
#[derive(Clone, Copy)]
pub struct Reach {
    /// The root's own files are at depth 1.
    pub depth: usize,
    pub takes_hidden: bool,
}

impl Reach {
    pub const USUAL: Self = Self { depth: usize::MAX, takes_hidden: false };
}

struct Walker<'a> {
    takes_hidden: bool,
    dependencies: &'a Dependencies,
    /// Outermost first.
    rules: Vec<Rules>,
    found: Vec<Found>,
}

/// In sorted order, without hidden and ignored files, and without following links to directories.
///
/// Outside a repository, ignore files count up to `base`: the working directory, or the folder of the project file.
pub fn walk(root: &Path, Reach { depth, takes_hidden }: Reach, base: &Path, dependencies: &Dependencies) -> Vec<Found> {
    let real = match root.canonicalize() {
        Ok(real) => real,
        Err(error) => return vec![Found::Unreadable(root.to_owned(), error)],
    };
    // What lies above the repository, or else above the base, belongs to one machine.
    let base = base.canonicalize().ok().filter(|base| real.starts_with(base));
    let top = dependencies.repository_root(&real).or(base.as_deref()).unwrap_or(&real);
    let mut walker = Walker { takes_hidden, dependencies, rules: Vec::new(), found: Vec::new() };
    let above = real.ancestors().skip(1).take_while(|folder| folder.starts_with(top));
    walker.rules = above.map(|folder| walker.rules_of(folder, true)).collect();
    walker.rules.reverse();
    walker.directory(root, &real, depth);
    walker.found
}

impl Walker<'_> {
    /// An absent file needs no note in a directory whose listing is a dependency already.
    fn rules_of(&self, folder: &Path, notes_absence: bool) -> Rules {
        let read = |name| {
            let path = folder.join(name);
            // Reading a named pipe could block for ever.
            if !path.is_file() {
                if notes_absence {
                    self.dependencies.note(Dependency::Absence, &path);
                }
                return Gitignore::empty();
            }
            self.dependencies.note(Dependency::Content, &path);
            let mut builder = GitignoreBuilder::new(folder);
            // A line that cannot be parsed ignores nothing.
            builder.add(path);
            builder.build().unwrap_or_else(|_| Gitignore::empty())
        };
        Rules { ignore: read(".ignore"), gitignore: read(".gitignore"), is_repository: folder.join(".git").exists() }
    }

    /// The nearest rule wins, and any `.ignore` comes before every `.gitignore`.
    fn is_left_out(&self, real: &Path, is_directory: bool) -> bool {
        let repository = self.rules.iter().rposition(|rules| rules.is_repository).unwrap_or(0);
        let ignores = self.rules.iter().rev().map(|rules| &rules.ignore);
        let gitignores = self.rules[repository..].iter().rev().map(|rules| &rules.gitignore);
        match ignores.chain(gitignores).map(|file| file.matched(real, is_directory)).find(|rule| !rule.is_none()) {
            Some(rule) => matches!(rule, Match::Ignore(_)),
            None => real.file_name().is_some_and(|name| {
                name.as_encoded_bytes().starts_with(b".") && (!self.takes_hidden || name == ".git")
            }),
        }
    }

    /// `path` is as the user would write it, and `real` has its links resolved.
    fn directory(&mut self, path: &Path, real: &Path, depth: usize) {
        self.dependencies.note(Dependency::Content, path);
        let describe =
            |entry: io::Result<std::fs::DirEntry>| entry.and_then(|entry| Ok((entry.file_name(), entry.file_type()?)));
        let mut entries: Vec<_> = match path.read_dir().and_then(|entries| entries.map(describe).collect()) {
            Ok(entries) => entries,
            Err(error) => return self.found.push(Found::Unreadable(path.to_owned(), error)),
        };
        entries.sort_by(|a, b| a.0.cmp(&b.0));
        self.rules.push(self.rules_of(real, false));
        for (name, kind) in entries {
            let (path, real) = (path.join(&name), real.join(&name));
            if self.is_left_out(&real, kind.is_dir()) {
                continue;
            }
            if kind.is_dir() {
                if depth > 1 {
                    recurse(|| self.directory(&path, &real, depth - 1));
                }
            } else if kind.is_file() || path.metadata().map_or(true, |target| target.is_file()) {
                self.found.push(Found::File(path));
            }
        }
        self.rules.pop();
    }
}
