//! Prints notes about the run to standard error.

use std::io::{self, Write};

/// Prints a line. Unlike `eprintln!`, it ignores a failure, which could not be reported anywhere.
pub fn print_stderr(line: &str) {
    let _ = writeln!(io::stderr(), "{line}");
}
