//! `--depfile`: writes a Make rule whose prerequisites are all the files that decided the result.

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::time::UNIX_EPOCH;

use crate::cli::args::Options;
use crate::diagnostic::Outcome;
use crate::resource::{Dependencies, Dependency, write_atomically};

/// A prerequisite that never exists, so that a target which depends on it is always out of date.
const FORCE: &[u8] = b".rng-validate-failed";

/// Where a file name stands in a Make rule, which decides how it is escaped.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Role {
    Target,
    Prerequisite,
}

/// Writes the depfile for a run that ended with `outcome`. It never overwrites a file that the run has read.
pub fn write(depfile: &Path, options: &Options, dependencies: &Dependencies, outcome: Outcome) -> io::Result<()> {
    let target = options.depfile_target.as_deref().unwrap_or(depfile);
    let dependencies = dependencies.all();
    let result = if was_read(depfile, &dependencies) {
        Err(io::Error::other("it is one of the files that were read"))
    } else {
        make_rule(target, depfile, &dependencies, outcome).and_then(|rule| replace_file(depfile, &rule))
    };
    // The old rule remains, and may say that the target is up to date, so make the target look old.
    // If this fails too, the exit code still shows the error.
    if result.is_err() && target.is_file() && !was_read(target, &dependencies) {
        let _ = File::options().write(true).open(target).and_then(|file| file.set_modified(UNIX_EPOCH));
    }
    result
}

/// Whether the run has read the file at `path`, under any name.
fn was_read(path: &Path, dependencies: &BTreeSet<Dependency>) -> bool {
    let Ok(real_path) = path.canonicalize() else { return false };
    let is_same_file = |file: &Path| file.canonicalize().is_ok_and(|real_file| real_file == real_path);
    dependencies.iter().any(|dependency| matches!(dependency, Dependency::Content(file) if is_same_file(file)))
}

/// The text of the depfile.
fn make_rule(
    target: &Path,
    depfile: &Path,
    dependencies: &BTreeSet<Dependency>,
    outcome: Outcome,
) -> io::Result<Vec<u8>> {
    let working_directory = std::env::current_dir()?;
    let shorten = |path: &PathBuf| {
        // Make does not understand the prefix `\\?\` that resolved paths have on Windows.
        let path = dunce::simplified(path);
        let relative = path.strip_prefix(&working_directory).or(path.strip_prefix(".")).unwrap_or(path);
        if relative == Path::new("") { path.to_owned() } else { relative.to_owned() }
    };
    let mut files = BTreeSet::new();
    // Expressions that expand to `FORCE` if the result may have changed although none of `files` has.
    let mut conditions = BTreeSet::new();
    for dependency in dependencies {
        match dependency {
            Dependency::Content(path) => files.insert(shorten(path)),
            Dependency::Presence(path) => conditions.insert(if_call(&wildcard_call(&shorten(path)), b"", FORCE)),
            Dependency::Absence(path) => conditions.insert(if_call(&wildcard_call(&shorten(path)), FORCE, b"")),
            Dependency::Remote => conditions.insert(FORCE.to_vec()),
        };
    }
    let conditions: Vec<_> = if outcome != Outcome::Valid {
        // After a failure the list of files may be incomplete, and the target must not look up to date.
        vec![FORCE.to_vec()]
    } else if target == depfile {
        // Make restarts after remaking a file that it includes, and would never stop if the conditions held again.
        conditions.iter().map(|condition| if_call(b"$(MAKE_RESTARTS)", b"", condition)).collect()
    } else {
        conditions.into_iter().collect()
    };

    let mut rule = escape(target, Role::Target)?;
    rule.push(b':');
    // An empty rule for each file, as `cc -MP` writes, lets Make continue when that file is deleted.
    let mut empty_rules = Vec::new();
    for file in &files {
        rule.extend([b" \\\n  ", escape(file, Role::Prerequisite)?.as_slice()].concat());
        empty_rules.extend([b"\n", escape(file, Role::Target)?.as_slice(), b":\n"].concat());
    }
    for condition in &conditions {
        rule.extend([b" \\\n  ", condition.as_slice()].concat());
    }
    if !conditions.is_empty() {
        empty_rules.extend([b"\n", FORCE, b":\n"].concat());
    }
    Ok([rule, b"\n".to_vec(), empty_rules].concat())
}

/// A call of Make's function `if`.
fn if_call(condition: &[u8], then: &[u8], otherwise: &[u8]) -> Vec<u8> {
    [b"$(if ", condition, b",", then, b",", otherwise, b")"].concat()
}

/// A call of Make's function `wildcard` that is not empty if `path` exists.
///
/// A character that Make would misread inside a function becomes `?`, which matches any character.
fn wildcard_call(path: &Path) -> Vec<u8> {
    let escape = |&byte: &u8| match byte {
        b'\\' if cfg!(windows) => vec![b'/'],
        b':' if cfg!(windows) => vec![byte],
        b' ' | b'*' | b'[' | b']' => vec![b'\\', byte],
        ..b' ' | b'(' | b')' | b'{' | b'}' | b'#' | b'$' | b';' | b':' | b'=' | b'\\' | b'~' => vec![b'?'],
        _ => vec![byte],
    };
    let pattern: Vec<_> = path.as_os_str().as_encoded_bytes().iter().flat_map(escape).collect();
    [b"$(wildcard ", pattern.as_slice(), b")"].concat()
}

/// Replaces a file's content atomically, and updates its modification time. A device or pipe is written directly.
fn replace_file(path: &Path, content: &[u8]) -> io::Result<()> {
    if path.metadata().is_ok_and(|metadata| !metadata.is_file()) {
        return fs::write(path, content);
    }
    // Avoid creating a file if possible: that changes its directory, which may be a prerequisite of other targets.
    if !fs::read(path).is_ok_and(|old| old == content) {
        write_atomically(&path.canonicalize().unwrap_or_else(|_| path.to_owned()), content)?;
    }
    // Writing the first byte again makes the file newer than its directory, by the file system's own clock.
    File::options().write(true).open(path)?.write_all(&content[..1])
}

/// Escapes a file name for a Make rule. Fails if Make has no syntax for one of its characters.
fn escape(path: &Path, role: Role) -> io::Result<Vec<u8>> {
    let mut escaped = Vec::new();
    for &byte in path.as_os_str().as_encoded_bytes() {
        match byte {
            b'\n' | b'\r' | b'\t' | b';' => {
                return Err(io::Error::other(format!("Make has no way to name the file {path:?}")));
            }
            b'$' => escaped.extend(b"$$"),
            // Make looks for "=" before it expands, and has no escape for it.
            b'=' => escaped.extend(b"$(strip =)"),
            b'\\' if cfg!(windows) => escaped.push(b'/'),
            b'%' if role == Role::Prerequisite => escaped.push(byte),
            b'|' if role == Role::Target => escaped.push(byte),
            b' ' | b'#' | b':' | b'%' | b'*' | b'?' | b'[' | b']' | b'|' => {
                // Backslashes count only before a special character, where each must be doubled.
                let backslashes = escaped.iter().rev().take_while(|&&before| before == b'\\').count();
                escaped.extend(std::iter::repeat_n(b'\\', backslashes + 1).chain([byte]));
            }
            _ => escaped.push(byte),
        }
    }
    Ok(escaped)
}
