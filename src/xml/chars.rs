//! The character classes of XML 1.0 (fifth edition) and XML 1.1, and functions that scan text for them.
//!
//! A number in brackets is a production of XML 1.0. "Space" and "blank" mean its white space: [3] S.

use super::simd;

/// The version of XML that a document declares.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Version {
    #[default]
    Xml10,
    Xml11,
}

impl Version {
    /// Whether `c` is a [2] Char of this version, so that a character reference may stand for it.
    pub fn has_char(self, c: char) -> bool {
        is_char(c) || (self == Self::Xml11 && matches!(c, '\u{1}'..' '))
    }

    /// The offset of the first character that is illegal, or that is a line end other than a line feed.
    pub fn find_irregular(self, text: &str) -> Option<usize> {
        match self {
            Self::Xml10 => find_irregular(text),
            Self::Xml11 => text.find(|c| !is_char(c) || matches!(c, '\r' | '\u{7F}'..='\u{9F}' | '\u{2028}')),
        }
    }

    /// If `text` starts with a line end that must become a line feed (section 2.11), returns the text after it.
    pub fn strip_line_end(self, text: &str) -> Option<&str> {
        let ends: &[&str] =
            if self == Self::Xml10 { &["\r\n", "\r"] } else { &["\r\n", "\r\u{85}", "\r", "\u{85}", "\u{2028}"] };
        ends.iter().find_map(|end| text.strip_prefix(end))
    }
}

#[inline]
pub fn is_space(byte: u8) -> bool {
    matches!(byte, b' ' | b'\n' | b'\t' | b'\r')
}

#[inline]
pub fn is_blank(text: &str) -> bool {
    text.bytes().all(is_space)
}

/// Trims XML white space. `str::trim_ascii` would also trim a form feed, which XML 1.1 can refer to.
#[inline]
pub fn trim(text: &str) -> &str {
    let bytes = text.as_bytes();
    let start = skip_space(bytes, 0);
    let mut end = bytes.len();
    while end > start && is_space(bytes[end - 1]) {
        end -= 1;
    }
    &text[start..end]
}

/// Splits `text` at white space.
#[inline]
pub fn tokens(text: &str) -> impl Iterator<Item = &str> + Clone {
    let bytes = text.as_bytes();
    let mut end = 0;
    std::iter::from_fn(move || {
        let start = skip_space(bytes, end);
        end = bytes[start..].iter().position(|&byte| is_space(byte)).map_or(bytes.len(), |length| start + length);
        (end > start).then(|| &text[start..end])
    })
}

/// The offset of `part` in `whole`. `part` must be a slice of `whole`.
#[inline]
pub fn offset_in(whole: &str, part: &str) -> usize {
    part.as_ptr().addr() - whole.as_ptr().addr()
}

/// The offset of the first byte from `at` on that is not white space.
#[inline]
pub fn skip_space(bytes: &[u8], mut at: usize) -> usize {
    while bytes.get(at).is_some_and(|&byte| is_space(byte)) {
        at += 1;
    }
    at
}

/// Whether `c` is a [2] Char of XML 1.0.
pub fn is_char(c: char) -> bool {
    matches!(c, '\t' | '\n' | '\r' | ' '..='\u{FFFD}' | '\u{10000}'..)
}

/// Whether `c` is a [4] NameStartChar other than the colon.
fn is_name_start(c: char) -> bool {
    matches!(c,
        'A'..='Z' | '_' | 'a'..='z' | '\u{C0}'..='\u{D6}' | '\u{D8}'..='\u{F6}' | '\u{F8}'..='\u{2FF}'
        | '\u{370}'..='\u{37D}' | '\u{37F}'..='\u{1FFF}' | '\u{200C}'..='\u{200D}' | '\u{2070}'..='\u{218F}'
        | '\u{2C00}'..='\u{2FEF}' | '\u{3001}'..='\u{D7FF}' | '\u{F900}'..='\u{FDCF}' | '\u{FDF0}'..='\u{FFFD}'
        | '\u{10000}'..='\u{EFFFF}')
}

/// Whether `c` is a [4a] NameChar other than the colon.
fn is_name_char(c: char) -> bool {
    is_name_start(c) || matches!(c, '-' | '.' | '0'..='9' | '\u{B7}' | '\u{300}'..='\u{36F}' | '\u{203F}'..='\u{2040}')
}

/// The end of the NCName that starts at `start`, or `start` if none does.
///
/// An ASCII name is scanned as bytes. Decoding its characters makes records with names of mixed length take 1.12 times
/// as long.
#[inline(always)]
pub fn ncname_end(text: &str, start: usize) -> usize {
    let bytes = text.as_bytes();
    let starts_name = bytes.get(start).is_some_and(|&byte| byte.is_ascii_alphabetic() || byte == b'_');
    let at = if starts_name { simd::ascii_name_end(bytes, start) } else { start };
    if bytes.get(at).is_some_and(|byte| !byte.is_ascii()) { unicode_ncname_end(text, start) } else { at }
}

/// The general case of `ncname_end`, for a name that may have characters outside ASCII.
fn unicode_ncname_end(text: &str, start: usize) -> usize {
    let rest = &text[start..];
    if rest.starts_with(is_name_start) { start + rest.find(|c| !is_name_char(c)).unwrap_or(rest.len()) } else { start }
}

/// The end of the run of name characters and colons that starts at `start`.
pub fn nmtoken_end(text: &str, start: usize) -> usize {
    let ascii_end = simd::ascii_name_end(text.as_bytes(), start);
    let rest = &text[ascii_end..];
    ascii_end + rest.find(|c| c != ':' && !is_name_char(c)).unwrap_or(rest.len())
}

/// Whether `text` is an [7] Nmtoken.
pub fn is_nmtoken(text: &str) -> bool {
    !text.is_empty() && nmtoken_end(text, 0) == text.len()
}

/// Whether `text` is an NCName, or two of them joined by a colon.
pub fn is_qname(text: &str) -> bool {
    let end = ncname_end(text, 0);
    end > 0 && (end == text.len() || text[end..].strip_prefix(':').is_some_and(is_ncname))
}

pub fn is_ncname(text: &str) -> bool {
    !text.is_empty() && ncname_end(text, 0) == text.len()
}

/// `Version::find_irregular` for XML 1.0, which tests 64 bytes at a time.
///
/// Testing byte by byte makes 10 MB of DocBook take 1.2 times as long.
fn find_irregular(text: &str) -> Option<usize> {
    const BLOCK: usize = 64;
    // 0xEF starts U+FFFE and U+FFFF, the only illegal characters above the controls.
    let may_be_irregular = |byte: u8| ((byte < b' ') & (byte != b'\n') & (byte != b'\t')) | (byte == 0xEF);
    let bytes = text.as_bytes();
    let confirm = |from: usize, to: usize| {
        (from..to).find(|&at| {
            may_be_irregular(bytes[at]) && (bytes[at] != 0xEF || (bytes[at + 1] == 0xBF && bytes[at + 2] >= 0xBE))
        })
    };
    let (blocks, _) = bytes.as_chunks::<BLOCK>();
    for (index, block) in blocks.iter().enumerate() {
        // Without an early exit, the compiler turns this into vector instructions.
        if block.iter().fold(0, |any, &byte| any | u8::from(may_be_irregular(byte))) != 0
            && let Some(at) = confirm(index * BLOCK, (index + 1) * BLOCK)
        {
            return Some(at);
        }
    }
    confirm(blocks.len() * BLOCK, bytes.len())
}
