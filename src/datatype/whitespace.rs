//! The normalisations of the `whiteSpace` facet (XML Schema Part 2, 4.3.6).

use std::borrow::Cow;

use crate::xml::chars;

/// Trims whitespace, and replaces each run of whitespace inside `text` by one space.
#[inline]
pub fn collapse(text: &str) -> Cow<'_, str> {
    // Without this test, records of three codes with a pattern take 1.18 times as long.
    if text.bytes().all(|byte| byte > b' ') { text.into() } else { collapse_slow(text) }
}

/// `collapse` for a text that contains whitespace.
fn collapse_slow(text: &str) -> Cow<'_, str> {
    let trimmed = chars::trim(text);
    // Text with single spaces is not copied. Without this, 5 MB of short phrases take 1.3 times as long.
    let needs_copy = trimmed.bytes().any(|byte| byte < b' ') || trimmed.contains("  ");
    if !needs_copy {
        return trimmed.into();
    }
    let mut collapsed = String::with_capacity(trimmed.len());
    for token in chars::tokens(trimmed) {
        collapsed.extend([token, " "]);
    }
    collapsed.pop();
    collapsed.into()
}

/// Replaces each tab, line feed and carriage return by a space.
pub fn replace_whitespace(text: &str) -> Cow<'_, str> {
    if text.bytes().any(|byte| byte < b' ') { text.replace(['\t', '\n', '\r'], " ").into() } else { text.into() }
}
