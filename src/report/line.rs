//! `path:line:column: error: message`, the shape that editors already parse.

use super::{printable, printable_name, sentence};
use crate::diagnostic::{Diagnostic, Severity};

pub fn render(diagnostic: &Diagnostic, color: bool) -> String {
    let (location, severity) = (&diagnostic.location, diagnostic.severity());
    let (paint, reset) = match severity {
        _ if !color => ("", ""),
        Severity::Warning => ("\x1b[1;33m", "\x1b[0m"),
        Severity::Error | Severity::Fatal => ("\x1b[1;31m", "\x1b[0m"),
    };
    format!(
        "{}:{}:{}: {paint}{}{reset}: {}\n",
        printable_name(&location.source.name),
        location.start.line,
        location.start.column,
        severity.name(),
        printable(&sentence(diagnostic))
    )
}
