//! Workflow commands, which GitHub Actions shows as annotations.

use super::{Workspace, printable, sentence};
use crate::diagnostic::{Diagnostic, Location, Severity};

fn data(text: &str) -> String {
    printable(&text.replace('%', "%25").replace('\r', "%0D").replace('\n', "%0A")).into_owned()
}

pub fn render(diagnostic: &Diagnostic, workspace: &Workspace) -> String {
    let Location { source, start, end, .. } = &diagnostic.location;
    let command = if diagnostic.severity() == Severity::Warning { "warning" } else { "error" };
    let file = data(&workspace.name(source)).replace(':', "%3A").replace(',', "%2C");
    // GitHub drops the columns of an annotation that spans lines.
    let extent = if start.line == end.line {
        format!("endLine={},endColumn={}", end.line, end.column)
    } else {
        format!("endLine={}", end.line)
    };
    let (line, column, title) = (start.line, start.column, diagnostic.code.name());
    format!(
        "::{command} file={file},line={line},col={column},{extent},title={title}::{}\n",
        data(&sentence(diagnostic))
    )
}
