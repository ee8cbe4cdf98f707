//! The normalisations of the `whiteSpace` facet (XML Schema Part 2, 4.3.6).

use std::borrow::Cow;

use crate::xml::chars;

#[inline]
pub fn collapse(text: &str) -> Cow<'_, str> {
    if text.bytes().all(|byte| byte > b' ') { text.into() } else { collapse_blanks(text) }
}

fn collapse_blanks(text: &str) -> Cow<'_, str> {
    let trimmed = chars::trim(text);
    if !(trimmed.bytes().any(|byte| byte < b' ') || trimmed.contains("  ")) {
        return trimmed.into();
    }
    let mut collapsed = String::with_capacity(trimmed.len());
    for token in chars::tokens(trimmed) {
        collapsed.extend([token, " "]);
    }
    collapsed.pop();
    collapsed.into()
}

pub fn replace_whitespace(text: &str) -> Cow<'_, str> {
    if text.bytes().any(|byte| byte < b' ') { text.replace(['\t', '\n', '\r'], " ").into() } else { text.into() }
}
