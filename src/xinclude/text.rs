//! Includes a file as text: all of it, or the lines or characters that a fragment identifier selects (RFC 5147).

use super::error::bad_xinclude;
use crate::diagnostic::{BoxedDiagnostic, SpanRef, wording::quote};
use crate::xml::{Input, ParseContext, Sink, SinkResult, Text, Visit};

/// This many skipped bytes count as one towards the limit on expansion.
///
/// Skipping is cheap, and many fragments of one file should not exceed that limit.
const SKIPPED_BYTES_PER_COUNTED_BYTE: usize = 16;

/// What the positions of a fragment count.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Unit {
    Line,
    Character,
}

impl Unit {
    /// Returns the length in bytes of up to `count` units at the start of `text`, and subtracts them from `count`.
    fn advance(self, count: &mut usize, text: &str) -> usize {
        let mut unit_ends = text.char_indices().filter(|&(_, c)| self == Self::Character || c == '\n');
        let mut end = 0;
        while *count > 0 {
            let Some((offset, last)) = unit_ends.next() else { return text.len() };
            end = offset + last.len_utf8();
            *count -= 1;
        }
        end
    }
}

/// The part of a text file that is still to be included.
#[derive(Debug)]
pub struct TextFragment {
    /// Set if no fragment identifier was given, so that nothing needs counting.
    is_whole_file: bool,
    unit: Unit,
    /// How many units are still to be skipped.
    skip: usize,
    /// How many units are to be included after the skipped units.
    take: usize,
}

/// Parses one end of a range. Empty `digits` give `default`, and a number that is too large gives `usize::MAX`.
fn parse_position(digits: &str, default: usize) -> Option<usize> {
    if digits.is_empty() {
        return Some(default);
    }
    if !digits.bytes().all(|byte| byte.is_ascii_digit()) {
        return None;
    }
    Some(digits.parse().unwrap_or(usize::MAX))
}

impl TextFragment {
    /// Parses a fragment identifier such as `line=10,20`. Without one, the fragment is the whole file.
    pub fn parse(identifier: Option<Text<'_>>) -> Result<Self, BoxedDiagnostic> {
        let Some(identifier) = identifier else {
            return Ok(Self { is_whole_file: true, unit: Unit::Line, skip: 0, take: usize::MAX });
        };
        Self::parse_identifier(identifier.content).ok_or_else(|| {
            bad_xinclude(identifier.span, format!("{} is not a fragment of text", quote(identifier.content)))
                .help("write line=FROM,TO or char=FROM,TO, counting from 0")
        })
    }

    /// Parses a fragment identifier such as `line=10,20` or `char=5,`. `None` if it is malformed or its range is
    /// reversed.
    fn parse_identifier(identifier: &str) -> Option<Self> {
        // What follows a semicolon is a check of the file's integrity, which a reader may ignore.
        let (unit, range) = match identifier.split(';').next()?.split_once('=')? {
            ("line", range) => (Unit::Line, range),
            ("char", range) => (Unit::Character, range),
            _ => return None,
        };
        let (start, end) = range.split_once(',').unwrap_or((range, range));
        if start.is_empty() && end.is_empty() {
            return None;
        }
        let skip = parse_position(start, 0)?;
        let take = parse_position(end, usize::MAX)?.checked_sub(skip)?;
        Some(Self { is_whole_file: false, unit, skip, take })
    }

    /// Sends the fragment of `input` to `sink`. `span` is where the inclusion is written.
    ///
    /// A position past the end of the text stands for the end (RFC 5147, 4.2).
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
            let skipped = self.unit.advance(&mut self.skip, piece.text());
            piece = piece.subspan(skipped..piece.text().len());
            if !self.is_whole_file {
                let taken = self.unit.advance(&mut self.take, piece.text());
                piece = piece.subspan(0..taken);
            }
            context.count_text((piece.text().len() + skipped / SKIPPED_BYTES_PER_COUNTED_BYTE) as u64, visit, span)?;
            sink.text(Text::verbatim(piece))?;
            input.at = input.limit;
            if self.skip == 0 && self.take == 0 {
                return Ok(());
            }
            let has_more = input.advance()?;
            if !has_more {
                return Ok(());
            }
        }
    }
}
