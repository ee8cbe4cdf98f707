//! The logger behind `--debug`. Without that flag no logger is set, and a `log::debug!` costs one comparison.

use std::io::{self, Write};

use log::{LevelFilter, Log, Metadata, Record};

use crate::diagnostic::hide_passwords;
use crate::report::printable;

/// Writes this crate's records to standard error, one to a line.
///
/// Records of other crates are dropped: those of the HTTP client can contain credentials.
struct StderrLogger;

/// The module of this crate that made a record, such as `xml::parse`.
fn own_module<'a>(metadata: &Metadata<'a>) -> Option<&'a str> {
    metadata.target().strip_prefix(concat!(env!("CARGO_CRATE_NAME"), "::"))
}

impl Log for StderrLogger {
    fn enabled(&self, metadata: &Metadata<'_>) -> bool {
        own_module(metadata).is_some()
    }

    fn log(&self, record: &Record<'_>) {
        let Some(module) = own_module(record.metadata()) else { return };
        let layer = module.split("::").next().unwrap_or(module);
        let message = record.args().to_string();
        let line = format!("debug: {layer}: {}\n", printable(&hide_passwords(&message)));
        // If standard error cannot be written, there is nowhere left to say so.
        let _ = io::stderr().write_all(line.as_bytes());
    }

    fn flush(&self) {}
}

/// Sends the records of `log::debug!` to standard error from here on.
pub fn enable() {
    if log::set_logger(&StderrLogger).is_ok() {
        log::set_max_level(LevelFilter::Debug);
    }
}
