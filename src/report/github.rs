//! `--format github`: workflow commands, which GitHub Actions shows as annotations.

use super::escape::printable;
use super::format::Format;
use super::message::full_message;
use super::workspace::Workspace;
use crate::diagnostic::{Diagnostic, Location, Severity};
use crate::validate::Detail;

/// The format that prints an `::error` or `::warning` command for each diagnostic.
#[derive(Debug)]
pub struct Github {
    pub workspace: Workspace,
}

impl Format for Github {
    /// An annotation needs no element path or source lines, so the validator need not compute them.
    fn detail(&self) -> Detail {
        Detail::Message
    }

    fn render(&self, diagnostic: &Diagnostic) -> String {
        let Location { source, start, end, .. } = &diagnostic.location;
        let command = if diagnostic.severity() == Severity::Warning { "warning" } else { "error" };
        let file = escape_property(&self.workspace.file_name(source));
        // GitHub drops the columns of an annotation that spans lines.
        let extent = if start.line == end.line {
            format!("endLine={},endColumn={}", end.line, end.column)
        } else {
            format!("endLine={}", end.line)
        };
        let title = escape_property(diagnostic.name());
        let mut message = full_message(diagnostic);
        for (name, value) in diagnostic.assertion.iter().flat_map(|assertion| assertion.annotations()) {
            message += &format!(" ({name}: {value})");
        }
        let message = escape_message(&message);
        format!("::{command} file={file},line={},col={},{extent},title={title}::{message}\n", start.line, start.column)
    }
}

fn escape_message(text: &str) -> String {
    printable(&text.replace('%', "%25").replace('\r', "%0D").replace('\n', "%0A")).into_owned()
}

/// Escapes the value of a command's property, such as `file`.
fn escape_property(text: &str) -> String {
    escape_message(text).replace(':', "%3A").replace(',', "%2C")
}
