//! The text around a location, copied so that its window can go.

use std::ops::Range;

use super::secrets::hide_passwords_in;

/// Bytes kept of each part. A report shortens them further to its width.
const REACH: usize = 200;

/// A part that was cut ends in an ellipsis on that side.
#[derive(Debug)]
pub struct Excerpt {
    pub above: Option<String>,
    pub before: String,
    /// As far as it lies on its first line.
    pub marked: String,
    pub after: String,
    pub below: Option<String>,
}

/// The rest of the line from `start` on, but not past `end`, and the offset where it stopped unless it was cut.
fn forward(text: &str, start: usize, end: usize) -> (String, Option<usize>) {
    let limit = text.floor_char_boundary(start + REACH).min(end);
    let stop = text[start..limit].find('\n').map_or(limit, |length| start + length);
    let shown = hide_passwords_in(text, start..stop);
    if stop == end || text[stop..].starts_with('\n') { (shown, Some(stop)) } else { (shown + "…", None) }
}

/// Where the line that holds `at` starts, if that is within `reach`.
fn line_start(text: &str, at: usize, reach: usize) -> Option<usize> {
    let from = text.ceil_char_boundary(at.saturating_sub(reach));
    text[from..at].rfind('\n').map(|newline| from + newline + 1).or((from == 0).then_some(0))
}

impl Excerpt {
    pub(super) fn new(text: &str, range: Range<usize>) -> Self {
        let start = line_start(text, range.start, REACH);
        let before = match start {
            Some(start) => hide_passwords_in(text, start..range.start),
            None => format!("…{}", hide_passwords_in(text, text.ceil_char_boundary(range.start - REACH)..range.start)),
        };
        let (marked, marked_end) = forward(text, range.start, range.end);
        let (after, end) = marked_end.map_or((String::new(), None), |end| forward(text, end, text.len()));
        let whole_line = |start| forward(text, start, text.len()).0;
        let above = start.and_then(|start| line_start(text, start.checked_sub(1)?, 8 * REACH)).map(whole_line);
        let below = end.map(|end| end + 1).filter(|&start| start < text.len()).map(whole_line);
        Self { above, before, marked, after, below }
    }
}
