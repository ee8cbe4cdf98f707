//! For a terminal: the source lines with labels, drawn by miette.

use std::fmt::{self, Write};

use miette::{GraphicalReportHandler, GraphicalTheme};

use super::snippet::Snippet;
use super::{printable, printable_name, way_here};
use crate::diagnostic::{Diagnostic, Location, Severity};

struct Page {
    out: String,
    color: bool,
    width: usize,
}

pub fn render(diagnostic: &Diagnostic, color: bool, width: usize) -> String {
    let mut page = Page { out: String::new(), color, width };
    // Writing to a string cannot fail.
    let _ = page.diagnostic(diagnostic);
    page.out
}

impl Page {
    fn diagnostic(&mut self, diagnostic: &Diagnostic) -> fmt::Result {
        let severity = diagnostic.severity();
        let heading = format!("{}[{}]", severity.name(), diagnostic.code.name());
        self.paragraph(&heading, if severity == Severity::Warning { "1;33" } else { "1;31" }, &diagnostic.message)?;
        self.snippet(&diagnostic.location, diagnostic.label.as_deref(), true)?;
        for related in diagnostic.related.iter().chain(&diagnostic.schema_location) {
            self.snippet(&related.location, Some(&related.label), false)?;
        }
        if let Some(documentation) = &diagnostic.documentation {
            self.paragraph("  docs", "1", documentation)?;
        }
        if let Some(path) = &diagnostic.path {
            self.paragraph("  path", "1", &shorten_path(path))?;
        }
        if let Some(help) = &diagnostic.help {
            self.paragraph("  help", "1;36", help)?;
        }
        for step in way_here(diagnostic) {
            self.paragraph("  note", "1", &step)?;
        }
        if let Some(section) = diagnostic.section {
            self.paragraph("  note", "1", &format!("see section {section} of the RELAX NG specification"))?;
        }
        writeln!(self.out)
    }

    /// Wrapped at spaces. A continued line never starts with `::`, which would be a workflow command.
    fn paragraph(&mut self, heading: &str, style: &str, text: &str) -> fmt::Result {
        if self.color {
            write!(self.out, "\x1b[{style}m{heading}\x1b[0m:")?
        } else {
            write!(self.out, "{heading}:")?
        }
        let mut used = heading.len() + 1;
        for (index, word) in printable(text).split(' ').enumerate() {
            let length = word.chars().count();
            if index > 0
                && used + 1 + length > self.width
                && !word.trim_start().starts_with("::")
                && !word.trim().is_empty()
            {
                self.out.push_str("\n       ");
                used = 7;
            }
            write!(self.out, " {word}")?;
            used += 1 + length;
        }
        writeln!(self.out)
    }

    fn snippet(&mut self, location: &Location, label: Option<&str>, is_primary: bool) -> fmt::Result {
        let Some(excerpt) = &location.excerpt else {
            let label = label.map(|label| format!(": {}", printable(label))).unwrap_or_default();
            let (name, start) = (printable_name(&location.source.name), location.start);
            return writeln!(self.out, "   ─[{name}:{}:{}]{label}", start.line, start.column);
        };
        let mut theme = if self.color { GraphicalTheme::unicode() } else { GraphicalTheme::unicode_nocolor() };
        if !is_primary {
            theme.styles.highlights = vec![theme.styles.advice];
        }
        let mut drawn = String::new();
        let handler = GraphicalReportHandler::new_themed(theme).with_context_lines(1).without_syntax_highlighting();
        handler.render_report(&mut drawn, &Snippet::new(location, excerpt, label, self.width))?;
        // The first line is miette's own heading, which is empty.
        self.out.push_str(drawn.split_once('\n').map_or("", |(_, frame)| frame));
        Ok(())
    }
}

/// A very deep path loses its middle.
fn shorten_path(path: &str) -> String {
    const KEPT: usize = 6;
    let steps: Vec<_> = path.split('/').collect();
    if steps.len() <= 2 * KEPT + 1 {
        path.to_owned()
    } else {
        [&steps[..KEPT], &["…"], &steps[steps.len() - KEPT..]].concat().join("/")
    }
}
