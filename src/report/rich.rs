//! For a terminal: the source lines with labels, drawn by miette.

use std::fmt::{self, Write};

use miette::{
    GraphicalReportHandler, GraphicalTheme, LabeledSpan, MietteError, MietteSpanContents, SourceCode, SourceSpan,
    SpanContents,
};

use super::{inclusions, is_unsafe, printable, printable_name};
use crate::diagnostic::{Diagnostic, Excerpt, Location, Severity};

/// One line of a file. miette sees only this, so no file is read again or held in memory.
#[derive(Debug, thiserror::Error)]
#[error("")]
struct Snippet {
    name: String,
    line: usize,
    column: usize,
    text: String,
    label: LabeledSpan,
}

impl Snippet {
    fn new(location: &Location, excerpt: &Excerpt, label: Option<&str>) -> Self {
        let clean = |text: &str| {
            let spaced: String = text
                .chars()
                .map(|c| {
                    if c == '\t' {
                        ' '
                    } else if is_unsafe(c) {
                        char::REPLACEMENT_CHARACTER
                    } else {
                        c
                    }
                })
                .collect();
            printable(&spaced).into_owned()
        };
        let (before, marked) = (clean(&excerpt.before), clean(&excerpt.marked));
        let mut text = format!("{before}{marked}{}", clean(&excerpt.after));
        // A command that only the three parts together spell keeps its length, and loses its bracket.
        text = text.replace("##[", "##(").replace("##vso[", "##vso(");
        if marked.is_empty() {
            text.push(' ');
        }
        Self {
            name: printable(&location.source.name).into_owned(),
            line: location.start.line as usize - 1,
            column: location.start.column as usize - 1,
            label: LabeledSpan::new_primary_with_span(
                label.map(|label| printable(label).into_owned()),
                (before.len(), marked.len()),
            ),
            text,
        }
    }
}

impl SourceCode for Snippet {
    fn read_span<'a>(
        &'a self,
        _: &SourceSpan,
        _: usize,
        _: usize,
    ) -> Result<Box<dyn SpanContents<'a> + 'a>, MietteError> {
        let whole = (0, self.text.len()).into();
        Ok(Box::new(MietteSpanContents::new_named(
            self.name.clone(),
            self.text.as_bytes(),
            whole,
            self.line,
            self.column,
            1,
        )))
    }
}

impl miette::Diagnostic for Snippet {
    fn source_code(&self) -> Option<&dyn SourceCode> {
        Some(self)
    }

    fn labels(&self) -> Option<Box<dyn Iterator<Item = LabeledSpan> + '_>> {
        Some(Box::new(std::iter::once(self.label.clone())))
    }
}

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
        for related in diagnostic.related.iter().chain(&diagnostic.demand) {
            self.snippet(&related.location, Some(&related.label), false)?;
        }
        if let Some(documentation) = &diagnostic.documentation {
            self.paragraph("  docs", "1", documentation)?;
        }
        if let Some(path) = &diagnostic.path {
            self.paragraph("  path", "1", &shorten_path(path))?;
        }
        for location in inclusions(diagnostic) {
            self.paragraph("  note", "1", &format!("included from {location}"))?;
        }
        if let Some(section) = diagnostic.section {
            self.paragraph("  note", "1", &format!("see section {section} of the RELAX NG specification"))?;
        }
        if let Some(help) = &diagnostic.help {
            self.paragraph("  help", "1;36", help)?;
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
        let handler = GraphicalReportHandler::new_themed(theme).with_context_lines(0).without_syntax_highlighting();
        handler.render_report(&mut drawn, &Snippet::new(location, excerpt, label))?;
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
