//! Cuts the source lines of a diagnostic to the terminal's width, and presents them to miette for drawing.

use miette::{LabeledSpan, MietteError, MietteSpanContents, SourceCode, SourceSpan, SpanContents};
use unicode_width::{UnicodeWidthChar, UnicodeWidthStr};

use super::escape::{is_unsafe, printable};
use crate::diagnostic::{Excerpt, Location, Position};

/// The width of a snippet in columns, if there is no terminal or a very wide one.
const MAX_WIDTH: usize = 120;
/// The columns of source text that are shown even on a narrower terminal.
const MIN_WIDTH: usize = 20;

/// A piece of source for miette to draw: up to three lines, with one labelled range.
#[derive(Debug, thiserror::Error)]
#[error("")]
pub struct Snippet {
    file_name: String,
    /// The position of the labelled range in the real file.
    start: Position,
    has_line_above: bool,
    text: String,
    label: LabeledSpan,
}

/// Replaces tabs and unsafe characters by characters that are one column wide.
fn sanitize(text: &str) -> String {
    let visible = |c| match c {
        '\t' => ' ',
        _ if is_unsafe(c) => char::REPLACEMENT_CHARACTER,
        _ => c,
    };
    printable(&text.chars().map(visible).collect::<String>()).into_owned()
}

/// The length in bytes of the first `characters` that fit into `max_columns`.
fn bytes_within(characters: impl Iterator<Item = char>, max_columns: usize) -> usize {
    let mut columns = 0;
    let mut bytes = 0;
    for c in characters {
        columns += c.width().unwrap_or(0);
        if columns > max_columns {
            break;
        }
        bytes += c.len_utf8();
    }
    bytes
}

/// Shortens `text` to `columns` by replacing its end with an ellipsis.
fn keep_start(text: &str, columns: usize) -> String {
    if text.width() <= columns {
        text.to_owned()
    } else {
        format!("{}…", &text[..bytes_within(text.chars(), columns.saturating_sub(1))])
    }
}

/// Shortens `text` to `columns` by replacing its start with an ellipsis.
fn keep_end(text: &str, columns: usize) -> String {
    let start = text.len() - bytes_within(text.chars().rev(), columns.saturating_sub(1));
    if text.width() <= columns { text.to_owned() } else { format!("…{}", &text[start..]) }
}

impl Snippet {
    /// Lays out an excerpt so that the marked text and its label fit into `width` columns.
    pub fn new(location: &Location, excerpt: &Excerpt, label: Option<&str>, width: usize) -> Self {
        let gutter = (location.start.line + 1).to_string().len() + " │  ".width();
        let text_width = width.min(MAX_WIDTH).saturating_sub(gutter).max(MIN_WIDTH);
        let label = label.map(|label| printable(label).into_owned());
        let before = sanitize(&excerpt.before);
        let after = sanitize(&excerpt.after);
        let marked = keep_start(&sanitize(&excerpt.marked), text_width - 2 - before.width().min(text_width / 3));
        // The label hangs from the middle of the mark, and must fit too.
        let overhang =
            label.as_ref().map_or(0, |label| (label.width() + "╰── ".width()).saturating_sub(marked.width() / 2));
        let wanted_after = after.width().min(text_width / 4).max(overhang).min(text_width - marked.width() - 1);
        let before = keep_end(&before, text_width - marked.width() - wanted_after);
        let after = if marked.ends_with('…') {
            String::new()
        } else {
            keep_start(&after, text_width - marked.width() - before.width())
        };
        let context = |line: &Option<String>| line.as_ref().map(|line| keep_start(&sanitize(line), text_width));
        let above = context(&excerpt.above).map(|line| line + "\n").unwrap_or_default();
        let below = context(&excerpt.below).map(|line| format!("\n{line}\n")).unwrap_or_default();
        let padding = if marked.is_empty() { " " } else { "" };
        Self {
            file_name: printable(&location.source.name).into_owned(),
            start: location.start,
            has_line_above: !above.is_empty(),
            label: LabeledSpan::new_primary_with_span(label, (above.len() + before.len(), marked.len())),
            // Joining the parts can form a CI command. Replacing its bracket keeps the label's offsets right.
            text: format!("{above}{before}{marked}{after}{padding}{below}")
                .replace("##[", "##(")
                .replace("##vso[", "##vso("),
        }
    }
}

impl SourceCode for Snippet {
    /// Returns the whole snippet. miette calls this without context lines for the heading, and with them for the text.
    fn read_span<'a>(
        &'a self,
        _: &SourceSpan,
        context_lines: usize,
        _: usize,
    ) -> Result<Box<dyn SpanContents<'a> + 'a>, MietteError> {
        let mut line = self.start.line as usize - 1;
        if context_lines > 0 && self.has_line_above {
            line -= 1;
        }
        let column = self.start.column as usize - 1;
        let whole = (0, self.text.len()).into();
        let lines = self.text.lines().count();
        let name = self.file_name.clone();
        Ok(Box::new(MietteSpanContents::new_named(name, self.text.as_bytes(), whole, line, column, lines)))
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
