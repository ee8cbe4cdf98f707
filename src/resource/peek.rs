//! Lets the start of a pipe be inspected before the pipe is read in earnest.
//!
//! A pipe belongs to the whole process, and so does the copy of what has been taken from it.

use std::io::{self, Cursor, Read};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use super::Resource;

/// A pipe, and the bytes that have been read from it.
struct Peeked {
    consumed: Vec<u8>,
    rest: Box<dyn Read + Send>,
}

/// A reader that keeps a copy of all that it reads. It is at its end once `take` has been called.
#[derive(Clone)]
struct CopyingReader(Arc<Mutex<Option<Peeked>>>);

impl Read for CopyingReader {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let Some(peeked) = &mut *self.0.lock().unwrap_or_else(PoisonError::into_inner) else { return Ok(0) };
        let count = peeked.rest.read(buffer)?;
        peeked.consumed.extend_from_slice(&buffer[..count]);
        Ok(count)
    }
}

/// The pipe that has been inspected, with the argument that names it.
static PIPE: OnceLock<(PathBuf, CopyingReader)> = OnceLock::new();

/// Wraps the pipe that `argument` names, so that opening `argument` once more gives all of its bytes.
///
/// This works for only one pipe in a process.
pub fn peek(argument: &Path, pipe: Resource) -> Resource {
    let reader = CopyingReader(Arc::new(Mutex::new(Some(Peeked { consumed: Vec::new(), rest: pipe.bytes }))));
    let is_first = PIPE.set((argument.to_owned(), reader.clone())).is_ok();
    assert!(is_first, "only one pipe can be inspected");
    Resource { bytes: Box::new(reader), ..pipe }
}

/// The whole content of `argument`, if it is the pipe that has been inspected.
pub(super) fn take(argument: &Path) -> Option<Box<dyn Read + Send>> {
    let (name, reader) = PIPE.get()?;
    if name != argument {
        return None;
    }
    let Peeked { consumed, rest } = reader.0.lock().unwrap_or_else(PoisonError::into_inner).take()?;
    Some(Box::new(Cursor::new(consumed).chain(rest)))
}
