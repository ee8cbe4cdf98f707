//! `--depfile`: a Make rule that names every local file read.

use std::collections::BTreeSet;
use std::io;
use std::path::{Path, PathBuf};

use super::options::Options;
use crate::diagnostic::Outcome;
use crate::resource::Resolver;

/// Never a file, so a target that depends on it is always out of date.
const ALWAYS: &[u8] = b".rng-validate-failed";

#[derive(Clone, Copy, PartialEq, Eq)]
enum Role {
    Target,
    Prerequisite,
}

pub fn write(depfile: &Path, options: &Options, resolver: &Resolver, outcome: Outcome) -> io::Result<()> {
    let here = std::env::current_dir()?;
    let target = options.depfile_target.as_deref().unwrap_or(depfile);
    let shortened = |path: PathBuf| {
        path.strip_prefix(&here)
            .or(path.strip_prefix("."))
            .ok()
            .filter(|rest| *rest != Path::new(""))
            .map_or_else(|| path.clone(), Path::to_owned)
    };
    let files: BTreeSet<_> = resolver.files_read().into_iter().map(shortened).collect();
    if depfile
        .canonicalize()
        .is_ok_and(|real| files.iter().any(|file| file.canonicalize().is_ok_and(|read| read == real)))
    {
        return Err(io::Error::other("it is one of the files that were read"));
    }

    let mut rule = escape(target, Role::Target)?;
    rule.push(b':');
    // A rule for each file, as `cc -MP` writes, lets Make go on when one is deleted.
    let mut empty_rules = Vec::new();
    for file in &files {
        rule.extend([b" \\\n  ", escape(file, Role::Prerequisite)?.as_slice()].concat());
        empty_rules.extend([b"\n", escape(file, Role::Target)?.as_slice(), b":\n"].concat());
    }
    // After a failure the list may be short, and the target must not look up to date.
    if outcome != Outcome::Valid {
        rule.extend([b" \\\n  ", ALWAYS].concat());
        empty_rules.extend([b"\n", ALWAYS, b":\n"].concat());
    }
    std::fs::write(depfile, [rule, b"\n".to_vec(), empty_rules].concat())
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
