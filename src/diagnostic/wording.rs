//! Phrases that many messages share: quotations, lists and near spellings.

/// Characters of a value that a message quotes.
const QUOTED: usize = 60;
/// Alternatives that a message lists before it counts the rest.
const LISTED: usize = 8;
/// Longer texts are not compared for spelling, since that takes quadratic time.
const LONGEST_COMPARED: usize = 80;

/// A search of all names takes time in their number, so only this many errors get one.
pub const WITH_SUGGESTIONS: usize = 100;

pub fn shorten(text: &str) -> String {
    shorten_to(text, QUOTED)
}

pub fn shorten_to(text: &str, characters: usize) -> String {
    match text.char_indices().nth(characters) {
        Some((end, _)) => format!("{}…", &text[..end]),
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

/// The number of slips of the keyboard between two words. Case alone counts as none.
pub fn distance(written: &str, candidate: &str) -> usize {
    if written.eq_ignore_ascii_case(candidate) {
        0
    } else if written.len().max(candidate.len()) > LONGEST_COMPARED {
        LONGEST_COMPARED
    } else {
        strsim::osa_distance(written, candidate)
    }
}

/// The candidate that `written` is likely a misspelling of. Ties go to the first in the alphabet.
pub fn nearest<'a>(written: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let length = written.chars().count();
    let tolerated = (length / 3).clamp(usize::from(length > 1), 3);
    candidates
        .into_iter()
        .filter(|candidate| *candidate != written && candidate.len().abs_diff(written.len()) <= tolerated + 2)
        .map(|candidate| (distance(written, candidate), candidate))
        .filter(|&(distance, _)| distance <= tolerated)
        .min()
        .map(|(_, candidate)| candidate)
}

pub fn did_you_mean<'a>(written: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<String> {
    nearest(written, candidates).map(|candidate| format!("did you mean {}?", quote(candidate)))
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
