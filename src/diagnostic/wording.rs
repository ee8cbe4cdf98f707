//! Phrases that many messages share: quotations and lists.

use super::secrets::hide_passwords_in;

/// The most characters of a value that a message quotes.
const MAX_QUOTED: usize = 60;
/// The most alternatives that a message lists. It gives the number of the rest.
const MAX_LISTED: usize = 8;

/// A longer path to an element starts with `//` and gives its last steps only.
pub const MAX_PATH_STEPS: usize = 1000;

/// Cuts a long text to the length that a message quotes, and adds an ellipsis.
pub fn shorten(text: &str) -> String {
    shorten_to(text, MAX_QUOTED)
}

pub fn shorten_to(text: &str, characters: usize) -> String {
    match text.char_indices().nth(characters) {
        Some((end, _)) => format!("{}…", hide_passwords_in(text, 0..end)),
        None => text.to_owned(),
    }
}

/// The text in quotation marks, shortened if it is long.
pub fn quote(text: &str) -> String {
    format!("\"{}\"", shorten(text))
}

/// Joins items as in `a, b or c`. A long list ends in a count, as in `or 12 more`.
pub fn list(items: impl ExactSizeIterator<Item = String>, conjunction: &str) -> String {
    let total = items.len();
    // "or 1 more" takes the room that the item itself would.
    let mut shown: Vec<_> = items.take(if total == MAX_LISTED + 1 { total } else { MAX_LISTED }).collect();
    if total > shown.len() {
        shown.push(format!("{} more", total - shown.len()));
    }
    match shown.split_last() {
        None => String::new(),
        Some((only, [])) => only.clone(),
        Some((last, rest)) => format!("{} {conjunction} {last}", rest.join(", ")),
    }
}

/// A number with its noun: `1 error`, `2 errors`.
pub fn count(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}

/// Describes the first character of `text`, for "expected this, found that".
pub fn found(text: &str) -> String {
    match text.chars().next() {
        None => "the end of the text".to_owned(),
        Some('\n') => "the end of the line".to_owned(),
        Some(' ' | '\t') => "a space".to_owned(),
        Some('"') => "a quotation mark".to_owned(),
        Some(c) if c.is_ascii_graphic() => format!("\"{c}\""),
        Some(c) => format!("\"{c}\" (U+{:04X})", u32::from(c)),
    }
}
