//! A few lines of a file, cut to the terminal's width. miette sees only these, so no file is read again.

use miette::{LabeledSpan, MietteError, MietteSpanContents, SourceCode, SourceSpan, SpanContents};
use unicode_width::{UnicodeWidthChar, UnicodeWidthStr};

use super::{is_unsafe, printable};
use crate::diagnostic::{Excerpt, Location, Position};

/// Where there is no terminal, or a very wide one.
const WIDEST: usize = 120;
const NARROWEST: usize = 20;

#[derive(Debug, thiserror::Error)]
#[error("")]
pub struct Snippet {
    name: String,
    start: Position,
    has_line_above: bool,
    text: String,
    label: LabeledSpan,
}

fn clean(text: &str) -> String {
    let visible = |c| match c {
        '\t' => ' ',
        _ if is_unsafe(c) => char::REPLACEMENT_CHARACTER,
        _ => c,
    };
    printable(&text.chars().map(visible).collect::<String>()).into_owned()
}

/// The bytes of `characters` that fill at most this many columns.
fn bytes_within(characters: impl Iterator<Item = char>, mut columns: usize) -> usize {
    let fits = |c: &char| columns.checked_sub(c.width().unwrap_or(0)).map(|left| columns = left).is_some();
    characters.take_while(fits).map(char::len_utf8).sum()
}

fn head(text: &str, columns: usize) -> String {
    if text.width() <= columns {
        text.to_owned()
    } else {
        format!("{}…", &text[..bytes_within(text.chars(), columns.saturating_sub(1))])
    }
}

fn tail(text: &str, columns: usize) -> String {
    let start = text.len() - bytes_within(text.chars().rev(), columns.saturating_sub(1));
    if text.width() <= columns { text.to_owned() } else { format!("…{}", &text[start..]) }
}

impl Snippet {
    pub fn new(location: &Location, excerpt: &Excerpt, label: Option<&str>, width: usize) -> Self {
        let gutter = (location.start.line + 1).to_string().len() + " │  ".width();
        let room = width.min(WIDEST).saturating_sub(gutter).max(NARROWEST);
        let label = label.map(|label| printable(label).into_owned());
        let (before, after) = (clean(&excerpt.before), clean(&excerpt.after));
        let marked = head(&clean(&excerpt.marked), room - 2 - before.width().min(room / 3));
        // The label hangs from the middle of the mark, and must fit too.
        let overhang =
            label.as_ref().map_or(0, |label| (label.width() + "╰── ".width()).saturating_sub(marked.width() / 2));
        let wanted_after = after.width().min(room / 4).max(overhang).min(room - marked.width() - 1);
        let before = tail(&before, room - marked.width() - wanted_after);
        let after =
            if marked.ends_with('…') { String::new() } else { head(&after, room - marked.width() - before.width()) };
        let context = |line: &Option<String>| line.as_ref().map(|line| head(&clean(line), room));
        let above = context(&excerpt.above).map(|line| line + "\n").unwrap_or_default();
        let below = context(&excerpt.below).map(|line| format!("\n{line}\n")).unwrap_or_default();
        let padding = if marked.is_empty() { " " } else { "" };
        Self {
            name: printable(&location.source.name).into_owned(),
            start: location.start,
            has_line_above: !above.is_empty(),
            label: LabeledSpan::new_primary_with_span(label, (above.len() + before.len(), marked.len())),
            // A command that only the parts together spell keeps its length, and loses its bracket.
            text: format!("{above}{before}{marked}{after}{padding}{below}")
                .replace("##[", "##(")
                .replace("##vso[", "##vso("),
        }
    }
}

impl SourceCode for Snippet {
    /// miette asks without context for the heading, and with it for the lines.
    fn read_span<'a>(
        &'a self,
        _: &SourceSpan,
        context: usize,
        _: usize,
    ) -> Result<Box<dyn SpanContents<'a> + 'a>, MietteError> {
        let line = self.start.line as usize - 1 - usize::from(context > 0 && self.has_line_above);
        let (whole, column) = ((0, self.text.len()).into(), self.start.column as usize - 1);
        let lines = self.text.lines().count();
        Ok(Box::new(MietteSpanContents::new_named(self.name.clone(), self.text.as_bytes(), whole, line, column, lines)))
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::diagnostic::{Code, Diagnostic, Source, Window};

    #[test]
    fn no_line_is_wider_than_the_terminal() {
        let line = "漢字 and words ".repeat(12);
        let window = Window::of_file(Source::new("d", "file:///d".parse().unwrap()), [line.as_str(); 3].join("\n"));
        for (width, (start, _)) in [40, 61, 80].into_iter().cycle().zip(window.text.match_indices("and")) {
            let fault =
                Diagnostic::new(Code::InvalidValue, window.span(start..start + 3), "no").label("not allowed here");
            let page = super::super::rich::render(&fault, false, width);
            assert!(page.lines().all(|line| line.width() <= width) && page.contains(" 2 │"), "{page}");
        }
    }
}
