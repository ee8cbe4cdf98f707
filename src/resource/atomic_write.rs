//! Writes files that other processes may be reading at the same time.

use std::path::Path;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::{fs, io};

/// Replaces the file at `path`, so that a reader sees either the old content or the whole new content.
pub fn write_atomically(path: &Path, content: &[u8]) -> io::Result<()> {
    static NEXT_NUMBER: AtomicUsize = AtomicUsize::new(0);
    let number = NEXT_NUMBER.fetch_add(1, Ordering::Relaxed);
    // Containers that share a directory can have the same process id, but hardly the same nanosecond.
    let nanoseconds = std::time::UNIX_EPOCH.elapsed().unwrap_or_default().subsec_nanos();
    let temporary = path.with_file_name(format!(".rng-validate-{}-{number}-{nanoseconds}", std::process::id()));
    let result = fs::write(&temporary, content).and_then(|()| fs::rename(&temporary, path));
    if result.is_err() {
        let _ = fs::remove_file(&temporary);
    }
    result
}
