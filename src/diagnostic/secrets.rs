//! Keeps the passwords of URLs out of reports.

use std::borrow::Cow;

/// Replaces each character of a URL's password by `*`, so that columns stay correct.
pub fn hide_passwords(text: &str) -> Cow<'_, str> {
    if !text.contains('@') {
        return text.into();
    }
    let mut parts = text.split("://");
    let mut hidden = parts.next().unwrap_or_default().to_owned();
    for part in parts {
        let authority = part.split(['/', '?', '#', '"', '<', '>', ' ', '\n']).next().unwrap_or_default();
        let (user_information, _) = authority.rsplit_once('@').unwrap_or_default();
        match user_information.split_once(':') {
            Some((user, password)) => {
                hidden.extend([
                    "://",
                    user,
                    ":",
                    &"*".repeat(password.chars().count()),
                    &part[user_information.len()..],
                ]);
            }
            None => hidden.extend(["://", part]),
        }
    }
    hidden.into()
}

/// As `hide_passwords`, for a range of `text` that may cut through a URL.
pub fn hide_passwords_in(text: &str, range: std::ops::Range<usize>) -> String {
    const MAX_AUTHORITY: usize = 1024;
    // A URL's authority does not reach past these.
    let is_stop = |byte: &u8| matches!(byte, b' ' | b'\n' | b'"' | b'<' | b'>');
    let before = text.as_bytes()[..range.start].iter().rev().take(MAX_AUTHORITY).take_while(|byte| !is_stop(byte));
    let after = text.as_bytes()[range.end..].iter().take(MAX_AUTHORITY).take_while(|byte| !is_stop(byte));
    let start = text.floor_char_boundary(range.start - before.count());
    let around = &text[start..text.floor_char_boundary(range.end + after.count())];
    match hide_passwords(around) {
        Cow::Borrowed(_) => text[range].to_owned(),
        Cow::Owned(hidden) => {
            let skipped = text[start..range.start].chars().count();
            hidden.chars().skip(skipped).take(text[range].chars().count()).collect()
        }
    }
}
