//! Phrases that many messages share: quotations and lists.

use super::secrets::hide_passwords_in;

/// Characters of a value that a message quotes.
const QUOTED: usize = 60;
/// Alternatives that a message lists before it counts the rest.
const LISTED: usize = 8;

/// A longer path to an element starts with `//` and gives its last steps only.
pub const MOST_PATH_STEPS: usize = 1000;

pub fn shorten(text: &str) -> String {
    shorten_to(text, QUOTED)
}

pub fn shorten_to(text: &str, characters: usize) -> String {
    match text.char_indices().nth(characters) {
        Some((end, _)) => format!("{}…", hide_passwords_in(text, 0..end)),
        None => text.to_owned(),
    }
}

pub fn quote(text: &str) -> String {
    format!("\"{}\"", shorten(text))
}

/// `a, b or c`, with a count in place of the tail of a long list.
pub fn list(items: impl ExactSizeIterator<Item = String>, conjunction: &str) -> String {
    let total = items.len();
    // "or 1 more" takes the room that the item itself would.
    let mut shown: Vec<_> = items.take(if total == LISTED + 1 { total } else { LISTED }).collect();
    if total > shown.len() {
        shown.push(format!("{} more", total - shown.len()));
    }
    match shown.split_last() {
        None => String::new(),
        Some((only, [])) => only.clone(),
        Some((last, rest)) => format!("{} {conjunction} {last}", rest.join(", ")),
    }
}

/// `1 error`, `2 errors`.
pub fn count(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}

/// The character that `text` starts with, for "expected this, found that".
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
