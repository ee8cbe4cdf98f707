//! `--format line`: `path:line:column: error: message [code]`, the form that editors already parse.

use super::escape::{printable, printable_file_name};
use super::format::Format;
use super::message::full_message;
use crate::diagnostic::{Diagnostic, Severity};
use crate::validate::Detail;

/// The format that prints one line for each diagnostic.
#[derive(Debug)]
pub struct Line {
    /// Whether the severity is coloured with ANSI escape sequences.
    pub color: bool,
}

impl Format for Line {
    /// A line has no element path or source lines, so the validator need not compute them.
    fn detail(&self) -> Detail {
        Detail::Message
    }

    fn render(&self, diagnostic: &Diagnostic) -> String {
        let location = &diagnostic.location;
        let severity = diagnostic.severity();
        let (set_color, reset_color) = match severity {
            _ if !self.color => ("", ""),
            Severity::Warning => ("\x1b[1;33m", "\x1b[0m"),
            Severity::Error | Severity::Fatal => ("\x1b[1;31m", "\x1b[0m"),
        };
        format!(
            "{}:{}:{}: {set_color}{}{reset_color}: {} [{}]\n",
            printable_file_name(&location.source.name),
            location.start.line,
            location.start.column,
            severity.name(),
            printable(&full_message(diagnostic)),
            printable(diagnostic.name())
        )
    }
}
