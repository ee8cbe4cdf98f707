//! The source lines around a location, copied so that its window can be freed.
//!
//! A *window* (`diagnostic::Window`) is the part of a file's text that is in memory.

use std::ops::Range;

use super::secrets::hide_passwords_in;

/// The most bytes that are kept of each part. A report shortens them further to its width.
const MAX_PART: usize = 200;

/// The line of a location in three parts, and its two neighbours. A part that was cut has an ellipsis on that side.
#[derive(Debug)]
pub struct Excerpt {
    pub above: Option<String>,
    pub before: String,
    /// The text of the location itself, as far as it lies on its first line.
    pub marked: String,
    pub after: String,
    pub below: Option<String>,
}

/// Returns the text from `start` to the end of its line or to `end`, and the offset where that text stops. If the text
/// is too long, it is cut and gets an ellipsis, and the offset is `None`.
fn rest_of_line(text: &str, start: usize, end: usize) -> (String, Option<usize>) {
    let limit = text.floor_char_boundary(start + MAX_PART).min(end);
    let stop = text[start..limit].find('\n').map_or(limit, |length| start + length);
    let shown = hide_passwords_in(text, start..stop);
    if stop == end || text[stop..].starts_with('\n') { (shown, Some(stop)) } else { (shown + "…", None) }
}

/// The start of the line that holds `at`, unless that is more than `max_distance` bytes away.
fn line_start(text: &str, at: usize, max_distance: usize) -> Option<usize> {
    let from = text.ceil_char_boundary(at.saturating_sub(max_distance));
    match text[from..at].rfind('\n') {
        Some(newline) => Some(from + newline + 1),
        None if from == 0 => Some(0),
        None => None,
    }
}

impl Excerpt {
    /// Copies the line of `text` on which `range` starts, and its neighbours, with passwords hidden.
    pub(super) fn new(text: &str, range: Range<usize>) -> Self {
        let start = line_start(text, range.start, MAX_PART);
        let before = match start {
            Some(start) => hide_passwords_in(text, start..range.start),
            None => {
                format!("…{}", hide_passwords_in(text, text.ceil_char_boundary(range.start - MAX_PART)..range.start))
            }
        };
        let (marked, marked_end) = rest_of_line(text, range.start, range.end);
        let (after, line_end) = match marked_end {
            Some(end) => rest_of_line(text, end, text.len()),
            None => (String::new(), None),
        };
        let whole_line = |start| rest_of_line(text, start, text.len()).0;
        let above = match start {
            Some(start) if start > 0 => line_start(text, start - 1, 8 * MAX_PART).map(whole_line),
            _ => None,
        };
        let below = match line_end {
            Some(end) if end + 1 < text.len() => Some(whole_line(end + 1)),
            _ => None,
        };
        Self { above, before, marked, after, below }
    }
}
