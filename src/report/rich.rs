//! `--format rich`, for a terminal: each diagnostic with its source lines and labels, which miette draws.

use std::fmt::{self, Write};

use miette::{GraphicalReportHandler, GraphicalTheme};

use super::escape::{printable, printable_file_name};
use super::format::Format;
use super::message::inclusion_notes;
use super::snippet::Snippet;
use crate::diagnostic::{Diagnostic, Location, Severity};
use crate::validate::Detail;

// The parameters of ANSI escape sequences.
const BOLD: &str = "1";
const BOLD_RED: &str = "1;31";
const BOLD_YELLOW: &str = "1;33";
const BOLD_CYAN: &str = "1;36";

/// The start of each line of a wrapped paragraph, except the first.
const CONTINUATION_INDENT: &str = "       ";

/// The format that shows diagnostics in the style of rustc.
#[derive(Debug)]
pub struct Rich {
    pub color: bool,
    /// The terminal's width in columns, or `usize::MAX` if there is no terminal.
    pub width: usize,
}

/// Whether a snippet shows the error itself or a location that explains it.
#[derive(Clone, Copy, PartialEq, Eq)]
enum SnippetKind {
    Primary,
    Related,
}

impl Format for Rich {
    /// Asks the validator for every part of a diagnostic, such as the source lines.
    fn detail(&self) -> Detail {
        Detail::Full
    }

    fn render(&self, diagnostic: &Diagnostic) -> String {
        let mut out = String::new();
        // Writing to a string cannot fail.
        let _ = self.write_diagnostic(&mut out, diagnostic);
        out
    }
}

impl Rich {
    /// Writes the heading, the source lines of each location, the notes, and then an empty line.
    fn write_diagnostic(&self, out: &mut String, diagnostic: &Diagnostic) -> fmt::Result {
        let severity = diagnostic.severity();
        let heading = format!("{}[{}]", severity.name(), diagnostic.code.name());
        let style = if severity == Severity::Warning { BOLD_YELLOW } else { BOLD_RED };
        self.write_paragraph(out, &heading, style, &diagnostic.message)?;
        self.write_snippet(out, &diagnostic.location, diagnostic.label.as_deref(), SnippetKind::Primary)?;
        for related in diagnostic.related.iter().chain(&diagnostic.schema_location) {
            self.write_snippet(out, &related.location, Some(&related.label), SnippetKind::Related)?;
        }
        if let Some(documentation) = &diagnostic.documentation {
            self.write_paragraph(out, "  docs", BOLD, documentation)?;
        }
        if let Some(path) = &diagnostic.path {
            self.write_paragraph(out, "  path", BOLD, &shorten_path(path))?;
        }
        if let Some(assertion) = &diagnostic.assertion {
            let id = assertion.id.as_deref().map(|id| ("id", id));
            for (name, value) in id.into_iter().chain(assertion.annotations()) {
                self.write_paragraph(out, &format!("{name:>6}"), BOLD, value)?;
            }
        }
        if let Some(help) = &diagnostic.help {
            self.write_paragraph(out, "  help", BOLD_CYAN, help)?;
        }
        for note in inclusion_notes(diagnostic) {
            self.write_paragraph(out, "  note", BOLD, &note)?;
        }
        if let Some(section) = diagnostic.section {
            self.write_paragraph(out, "  note", BOLD, &format!("see section {section} of the RELAX NG specification"))?;
        }
        writeln!(out)
    }

    /// Writes `heading: text`, wrapped at spaces.
    fn write_paragraph(&self, out: &mut String, heading: &str, style: &str, text: &str) -> fmt::Result {
        if self.color {
            write!(out, "\x1b[{style}m{heading}\x1b[0m:")?;
        } else {
            write!(out, "{heading}:")?;
        }
        let mut column = heading.len() + 1;
        for (index, word) in printable(text).split(' ').enumerate() {
            let length = word.chars().count();
            // A line that starts with `::` would be a GitHub workflow command.
            let may_start_line = index > 0 && !word.trim_start().starts_with("::") && !word.trim().is_empty();
            if may_start_line && column + 1 + length > self.width {
                write!(out, "\n{CONTINUATION_INDENT}")?;
                column = CONTINUATION_INDENT.len();
            }
            write!(out, " {word}")?;
            column += 1 + length;
        }
        writeln!(out)
    }

    /// Writes the source lines of a location with a label, or only its position if the lines are not available.
    fn write_snippet(
        &self,
        out: &mut String,
        location: &Location,
        label: Option<&str>,
        kind: SnippetKind,
    ) -> fmt::Result {
        let Some(excerpt) = &location.excerpt else {
            let label = label.map(|label| format!(": {}", printable(label))).unwrap_or_default();
            let name = printable_file_name(&location.source.name);
            return writeln!(out, "   ─[{name}:{}:{}]{label}", location.start.line, location.start.column);
        };
        let mut theme = if self.color { GraphicalTheme::unicode() } else { GraphicalTheme::unicode_nocolor() };
        if kind == SnippetKind::Related {
            theme.styles.highlights = vec![theme.styles.advice];
        }
        let mut drawn = String::new();
        let handler = GraphicalReportHandler::new_themed(theme).with_context_lines(1).without_syntax_highlighting();
        handler.render_report(&mut drawn, &Snippet::new(location, excerpt, label, self.width))?;
        // The first line is miette's own heading, which is empty.
        if let Some((_, frame)) = drawn.split_once('\n') {
            out.push_str(frame);
        }
        Ok(())
    }
}

/// Replaces the middle of a very deep element path by an ellipsis.
fn shorten_path(path: &str) -> String {
    const STEPS_AT_EACH_END: usize = 6;
    let steps: Vec<_> = path.split('/').collect();
    if steps.len() <= 2 * STEPS_AT_EACH_END + 1 {
        path.to_owned()
    } else {
        [&steps[..STEPS_AT_EACH_END], &["…"], &steps[steps.len() - STEPS_AT_EACH_END..]].concat().join("/")
    }
}

#[cfg(test)]
mod tests {
    use unicode_width::UnicodeWidthStr;

    use super::*;
    use crate::diagnostic::{Code, Source, Window};

    #[test]
    fn no_line_is_wider_than_the_terminal() {
        let line = "漢字 and words ".repeat(12);
        let window = Window::of_file(Source::new("d", "file:///d".parse().unwrap()), [line.as_str(); 3].join("\n"));
        for (width, (start, _)) in [40, 61, 80].into_iter().cycle().zip(window.text.match_indices("and")) {
            let error =
                Diagnostic::new(Code::InvalidValue, window.span(start..start + 3), "no").label("not allowed here");
            let text = Rich { color: false, width }.render(&error);
            assert!(text.lines().all(|line| line.width() <= width) && text.contains(" 2 │"), "{text}");
        }
    }
}
