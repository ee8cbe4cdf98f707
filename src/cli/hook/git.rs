//! Asks git which files are tracked and which have changed. Paths are relative to the working directory.

use std::io;
use std::path::PathBuf;
use std::process::Command;

pub fn tracked_files() -> io::Result<Vec<PathBuf>> {
    let mut files = run_for_paths(&["ls-files", "-z"])?;
    // During a merge, a file is listed once for each side.
    files.dedup();
    Ok(files)
}

/// The files that were added, changed or deleted: in the commits that pre-commit names, or else since the last commit.
pub fn changed_files() -> io::Result<Vec<PathBuf>> {
    let diff =
        |more: &[&str]| run_for_paths(&[&["diff", "--name-only", "--no-renames", "--relative", "-z"], more].concat());
    if let (Ok(from), Ok(to)) = (std::env::var("PRE_COMMIT_FROM_REF"), std::env::var("PRE_COMMIT_TO_REF")) {
        // The first form fails if the commits have no common ancestor.
        return diff(&[&format!("{from}...{to}"), "--"]).or_else(|_| diff(&[&format!("{from}..{to}"), "--"]));
    }
    Ok([diff(&[])?, diff(&["--cached"])?].concat())
}

/// Runs git, and returns the NUL-separated paths that it prints.
fn run_for_paths(arguments: &[&str]) -> io::Result<Vec<PathBuf>> {
    let output = Command::new("git").args(arguments).output()?;
    if !output.status.success() {
        return Err(io::Error::other(String::from_utf8_lossy(&output.stderr).lines().next().unwrap_or("git failed")));
    }
    Ok(output.stdout.split(|&byte| byte == 0).filter(|name| !name.is_empty()).map(path_from_bytes).collect())
}

fn path_from_bytes(bytes: &[u8]) -> PathBuf {
    cfg_select! {
        unix => <std::ffi::OsStr as std::os::unix::ffi::OsStrExt>::from_bytes(bytes).into(),
        _ => String::from_utf8_lossy(bytes).into_owned().into(),
    }
}
