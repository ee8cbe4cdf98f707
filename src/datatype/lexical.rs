//! Whitespace, and the lexical forms that are only ever tested, not computed with.

use std::borrow::Cow;

use crate::xml::chars;

#[inline]
pub fn collapse(text: &str) -> Cow<'_, str> {
    let trimmed = chars::trim(text);
    if trimmed.bytes().all(|byte| byte > b' ') || !(trimmed.bytes().any(|byte| byte < b' ') || trimmed.contains("  ")) {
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

pub fn is_language(text: &str) -> bool {
    text.split('-').enumerate().all(|(index, part)| {
        (1..=8).contains(&part.len())
            && part.bytes().all(|byte| byte.is_ascii_alphabetic() || (index > 0 && byte.is_ascii_digit()))
    })
}

/// The scheme of a URI reference that has one, and the rest.
pub fn split_scheme(text: &str) -> Option<(&str, &str)> {
    let at = text.bytes().position(|byte| matches!(byte, b':' | b'/' | b'?' | b'#'))?;
    Some((&text[..at], text[at..].strip_prefix(':')?))
}

/// Whether the escaping of XLink 5.4 would make `text` a URI reference.
pub fn is_uri_reference(text: &str) -> bool {
    let bytes = text.as_bytes();
    let mut fragments = 0;
    let escapes_are_whole = memchr::memchr2_iter(b'%', b'#', bytes).all(|at| {
        fragments += usize::from(bytes[at] == b'#');
        bytes[at] == b'#' || bytes.get(at + 1..at + 3).is_some_and(|digits| digits.iter().all(u8::is_ascii_hexdigit))
    });
    let is_scheme = |scheme: &str| {
        scheme.starts_with(|c: char| c.is_ascii_alphabetic())
            && scheme.bytes().all(|byte| byte.is_ascii_alphanumeric() || matches!(byte, b'+' | b'-' | b'.'))
    };
    escapes_are_whole
        && fragments <= 1
        && split_scheme(text)
            .is_none_or(|(scheme, rest)| is_scheme(scheme) && !rest.is_empty() && !rest.starts_with('#'))
}

/// The number of bytes encoded.
pub fn hex_length(text: &str) -> Option<usize> {
    (text.len().is_multiple_of(2) && text.bytes().all(|byte| byte.is_ascii_hexdigit())).then_some(text.len() / 2)
}

/// The number of bytes encoded. The bits that padding leaves over must be zero.
pub fn base64_length(text: &str) -> Option<usize> {
    let data = text.trim_end_matches(['=', ' ']);
    let padding = text[data.len()..].matches('=').count();
    let mut symbols = 0;
    for byte in data.bytes().filter(|&byte| byte != b' ') {
        if !(byte.is_ascii_alphanumeric() || matches!(byte, b'+' | b'/')) {
            return None;
        }
        symbols += 1;
    }
    let ends_cleanly = match padding {
        0 => true,
        1 => data.ends_with(|c| "AEIMQUYcgkosw048".contains(c)),
        2 => data.ends_with(['A', 'Q', 'g', 'w']),
        _ => false,
    };
    (ends_cleanly && (symbols + padding).is_multiple_of(4)).then_some(symbols * 3 / 4)
}
