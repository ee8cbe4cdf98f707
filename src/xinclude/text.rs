//! Text inclusions, and their fragments by RFC 5147.

use super::attributes::bad_xinclude;
use crate::diagnostic::{BoxedDiagnostic, SpanRef, wording::quote};
use crate::xml::{Input, ParseContext, Sink, SinkResult, Text, Visit};

/// How many lines or characters are still to be passed over, and then to be taken.
pub struct TextFragment<'t> {
    written: Option<Text<'t>>,
    counts_lines: bool,
    skip: usize,
    take: usize,
}

impl<'t> TextFragment<'t> {
    pub fn parse(written: Option<Text<'t>>) -> Result<Self, BoxedDiagnostic> {
        let Some(text) = written else { return Ok(Self { written, counts_lines: true, skip: 0, take: usize::MAX }) };
        let parsed = || {
            // What follows a semicolon is a check of the file's integrity, which a reader may ignore.
            let (unit, range) =
                text.content.split(';').next()?.split_once('=').filter(|(unit, _)| matches!(*unit, "line" | "char"))?;
            let (start, end) = range.split_once(',').unwrap_or((range, range));
            let number = |digits: &str, open| {
                digits
                    .bytes()
                    .all(|byte| byte.is_ascii_digit())
                    .then(|| if digits.is_empty() { open } else { digits.parse().unwrap_or(usize::MAX) })
            };
            let (skip, end_position) = (number(start, 0)?, number(end, usize::MAX)?);
            (!start.is_empty() || !end.is_empty()).then_some(Self {
                written,
                counts_lines: unit == "line",
                skip,
                take: end_position.checked_sub(skip)?,
            })
        };
        parsed().ok_or_else(|| {
            bad_xinclude(text.span, format!("{} is not a fragment of text", quote(text.content)))
                .help("write line=FROM,TO or char=FROM,TO, counting from 0")
        })
    }

    /// The bytes at the start of `text` that hold up to `count` units, which it counts down.
    fn advance(counts_lines: bool, count: &mut usize, text: &str) -> usize {
        let mut ends =
            text.char_indices().filter(|&(_, c)| !counts_lines || c == '\n').map(|(at, c)| at + c.len_utf8());
        let mut end = 0;
        while *count > 0 {
            let Some(next) = ends.next() else { return text.len() };
            (end, *count) = (next, *count - 1);
        }
        end
    }

    /// Sends the fragment to `sink`. A position past the end of the text stands for the end (RFC 5147, 4.2).
    pub fn include(
        mut self,
        mut input: Input,
        visit: Visit,
        span: SpanRef<'_>,
        context: &ParseContext<'_>,
        sink: &mut dyn Sink,
    ) -> SinkResult {
        loop {
            let mut piece = input.window.span(input.at..input.limit);
            // Passing over text is cheap, so that many fragments of one file are no bomb.
            let skipped = Self::advance(self.counts_lines, &mut self.skip, piece.text());
            piece = piece.subspan(skipped..piece.text().len());
            if self.written.is_some() {
                piece = piece.subspan(0..Self::advance(self.counts_lines, &mut self.take, piece.text()));
            }
            context.count_text((piece.text().len() + skipped / 16) as u64, visit, span)?;
            sink.text(Text::verbatim(piece))?;
            input.at = input.limit;
            if (self.skip, self.take) == (0, 0) || !input.advance()? {
                break;
            }
        }
        Ok(())
    }
}
