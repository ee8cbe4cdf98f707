//! The lexical spaces of `language`, `hexBinary` and `base64Binary`.

/// Whether `text` matches `[a-zA-Z]{1,8}(-[a-zA-Z0-9]{1,8})*`.
pub fn is_language(text: &str) -> bool {
    text.split('-').enumerate().all(|(index, part)| {
        (1..=8).contains(&part.len())
            && part.bytes().all(|byte| byte.is_ascii_alphabetic() || (index > 0 && byte.is_ascii_digit()))
    })
}

/// The number of bytes that `text` encodes, or `None` if it is not valid `hexBinary`.
pub fn hex_length(text: &str) -> Option<usize> {
    (text.len().is_multiple_of(2) && text.bytes().all(|byte| byte.is_ascii_hexdigit())).then_some(text.len() / 2)
}

/// The number of bytes that `text` encodes, or `None` if it is not valid `base64Binary`.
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
    // The bits of the last symbol that belong to no byte must be zero.
    let ends_cleanly = match padding {
        0 => true,
        1 => data.ends_with(|c| "AEIMQUYcgkosw048".contains(c)),
        2 => data.ends_with(['A', 'Q', 'g', 'w']),
        _ => false,
    };
    (ends_cleanly && (symbols + padding).is_multiple_of(4)).then_some(symbols * 3 / 4)
}
