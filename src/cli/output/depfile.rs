//! `--depfile`: a Make rule that names all that decided the result.

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use super::options::Options;
use crate::diagnostic::Outcome;
use crate::resource::{Dependencies, Dependency, write_atomically};

/// Never a file, so a target that depends on it is always out of date.
const ALWAYS: &[u8] = b".rng-validate-failed";

const LONG_AGO: std::time::SystemTime = std::time::UNIX_EPOCH;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Role {
    Target,
    Prerequisite,
}

pub fn write(depfile: &Path, options: &Options, dependencies: &Dependencies, outcome: Outcome) -> io::Result<()> {
    let target = options.depfile_target.as_deref().unwrap_or(depfile);
    let dependencies = dependencies.all();
    let was_read = |path: &Path| {
        let Ok(real) = path.canonicalize() else { return false };
        let is_it = |file: &Path| file.canonicalize().is_ok_and(|read| read == real);
        dependencies.iter().any(|dependency| matches!(dependency, Dependency::Content(file) if is_it(file)))
    };
    let written = match was_read(depfile) {
        true => Err(io::Error::other("it is one of the files that were read")),
        false => rule(target, target == depfile, &dependencies, outcome).and_then(|rule| replace(depfile, &rule)),
    };
    // The old rule is left, and may call the target up to date. If this fails too, the exit code still tells.
    if written.is_err() && target.is_file() && !was_read(target) {
        let _ = File::options().write(true).open(target).and_then(|file| file.set_modified(LONG_AGO));
    }
    written
}

fn rule(target: &Path, is_depfile: bool, dependencies: &BTreeSet<Dependency>, outcome: Outcome) -> io::Result<Vec<u8>> {
    let here = std::env::current_dir()?;
    let short = |path: &PathBuf| {
        let rest = path.strip_prefix(&here).or(path.strip_prefix(".")).unwrap_or(path);
        if rest == Path::new("") { path.clone() } else { rest.to_owned() }
    };
    let (mut files, mut conditions) = (BTreeSet::new(), BTreeSet::new());
    for dependency in dependencies {
        match dependency {
            Dependency::Content(path) => files.insert(short(path)),
            Dependency::Presence(path) => conditions.insert(choose(&wildcard(&short(path)), b"", ALWAYS)),
            Dependency::Absence(path) => conditions.insert(choose(&wildcard(&short(path)), ALWAYS, b"")),
            Dependency::Remote => conditions.insert(ALWAYS.to_vec()),
        };
    }
    // Make starts again after remaking a file that it includes, and would never stop.
    let once = |condition: Vec<u8>| if is_depfile { choose(b"$(MAKE_RESTARTS)", b"", &condition) } else { condition };
    // After a failure the list may be short, and the target must not look up to date.
    let extra: Vec<_> =
        if outcome == Outcome::Valid { conditions.into_iter().map(once).collect() } else { vec![ALWAYS.to_vec()] };

    let mut rule = escape(target, Role::Target)?;
    rule.push(b':');
    // A rule for each file, as `cc -MP` writes, lets Make go on when one is deleted.
    let mut empty_rules = Vec::new();
    for file in &files {
        rule.extend([b" \\\n  ", escape(file, Role::Prerequisite)?.as_slice()].concat());
        empty_rules.extend([b"\n", escape(file, Role::Target)?.as_slice(), b":\n"].concat());
    }
    extra.iter().for_each(|prerequisite| rule.extend([b" \\\n  ", prerequisite.as_slice()].concat()));
    if !extra.is_empty() {
        empty_rules.extend([b"\n", ALWAYS, b":\n"].concat());
    }
    Ok([rule, b"\n".to_vec(), empty_rules].concat())
}

fn choose(condition: &[u8], then: &[u8], otherwise: &[u8]) -> Vec<u8> {
    [b"$(if ", condition, b",", then, b",", otherwise, b")"].concat()
}

/// Expands to something if `path` exists. What Make would misread inside a function becomes `?`.
fn wildcard(path: &Path) -> Vec<u8> {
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

/// Writes all of `content` or nothing.
fn replace(path: &Path, content: &[u8]) -> io::Result<()> {
    if path.metadata().is_ok_and(|metadata| !metadata.is_file()) {
        return fs::write(path, content);
    }
    // A new file changes its directory, which may be a prerequisite of other targets.
    if !fs::read(path).is_ok_and(|old| old == content) {
        write_atomically(&path.canonicalize().unwrap_or_else(|_| path.to_owned()), content)?;
    }
    // Writing the first byte again dates the file after that change, by the file system's own clock.
    File::options().write(true).open(path)?.write_all(&content[..1])
}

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
