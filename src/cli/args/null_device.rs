//! Detects that standard output is discarded.

use std::io;

/// Whether standard output is `/dev/null`.
#[cfg(unix)]
pub fn is_stdout() -> bool {
    use std::fs::File;
    use std::os::fd::AsFd;
    use std::os::unix::fs::{FileTypeExt, MetadataExt};

    let Ok(descriptor) = io::stdout().as_fd().try_clone_to_owned() else { return false };
    let Ok(stdout) = File::from(descriptor).metadata() else { return false };
    stdout.file_type().is_char_device() && std::fs::metadata("/dev/null").is_ok_and(|null| null.rdev() == stdout.rdev())
}

/// Whether standard output is `NUL`, which is a character device but not a console.
#[cfg(windows)]
pub fn is_stdout() -> bool {
    use std::io::IsTerminal;

    let stdout = winapi_util::HandleRef::stdout();
    winapi_util::file::typ(stdout).is_ok_and(|kind| kind.is_char()) && !io::stdout().is_terminal()
}
