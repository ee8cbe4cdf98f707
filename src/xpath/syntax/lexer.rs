//! Splits an expression into tokens.
//!
//! Whether a name is a keyword depends on its context, so the parser decides that.

use std::ops::Range;

use crate::diagnostic::wording::found;
use crate::xml::chars::{ncname_end, skip_space};
use crate::xpath::error::SyntaxError;

/// The operators and punctuation. A symbol comes before any shorter symbol that is a prefix of it.
const SYMBOLS: &[&str] = &[
    "//", "::", ":=", "..", "!=", "<=", ">=", "<<", ">>", "||", "=>", "(", ")", "[", "]", ",", "/", "@", "$", ".", "=",
    "<", ">", "|", "+", "-", "*", "?", "!", "{", "}", "#", ":",
];

/// The part of a name that gives its namespace.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Qualifier<'t> {
    None,
    Prefix(&'t str),
    /// `Q{…}`
    Uri(&'t str),
    /// `*:`
    Any,
}

/// The kind and text of a token.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Lexeme<'t> {
    /// A qualifier and a local name. The local name may be `*` if there is a qualifier.
    Name(Qualifier<'t>, &'t str),
    /// A string literal, including its quotes.
    String(&'t str),
    Number(&'t str),
    Symbol(&'static str),
    End,
}

/// A lexeme and its byte range in the expression.
pub struct Token<'t> {
    pub lexeme: Lexeme<'t>,
    pub range: Range<usize>,
}

/// Returns all tokens of `text`. The last token is always `Lexeme::End`.
pub fn tokenize(text: &str) -> Result<Vec<Token<'_>>, SyntaxError> {
    let mut tokens = Vec::with_capacity(text.len() / 3 + 2);
    let mut offset = 0;
    loop {
        let start = skip_ignored(text, offset)?;
        let (lexeme, end) = scan_lexeme(text, start)?;
        tokens.push(Token { lexeme, range: start..end });
        if lexeme == Lexeme::End {
            return Ok(tokens);
        }
        offset = end;
    }
}

/// Returns the offset after any whitespace and comments. Comments can nest.
fn skip_ignored(text: &str, mut offset: usize) -> Result<usize, SyntaxError> {
    let bytes = text.as_bytes();
    let mut comment_starts = Vec::new();
    loop {
        offset = skip_space(bytes, offset);
        match (&bytes[offset..], comment_starts.last()) {
            ([b'(', b':', ..], _) => {
                comment_starts.push(offset);
                offset += 2;
            }
            (_, None) => return Ok(offset),
            ([b':', b')', ..], _) => {
                comment_starts.pop();
                offset += 2;
            }
            ([], Some(&start)) => {
                return Err(SyntaxError::new("this comment is never closed with \":)\"", start..start + 2));
            }
            _ => offset += 1,
        }
    }
}

/// Returns the lexeme at `start` and the offset of its end, as do the other `scan_` functions.
fn scan_lexeme(text: &str, start: usize) -> Result<(Lexeme<'_>, usize), SyntaxError> {
    let rest = &text[start..];
    match rest.as_bytes() {
        [] => return Ok((Lexeme::End, start)),
        [b'0'..=b'9', ..] | [b'.', b'0'..=b'9', ..] => return scan_number(text, start),
        &[quote @ (b'"' | b'\''), ..] => return scan_string(text, start, char::from(quote)),
        [b'Q', b'{', ..] => {
            let close =
                rest[2..].find(['{', '}']).map(|length| 2 + length).filter(|&close| rest[close..].starts_with('}'));
            let name =
                close.and_then(|close| scan_local_name(text, start + close + 1, Qualifier::Uri(&rest[2..close])));
            return name
                .ok_or_else(|| SyntaxError::new("this name must be written Q{namespace}local", start..start + 2));
        }
        [b'*', b':', ..] if let Some(name) = scan_local_name(text, start + 2, Qualifier::Any) => return Ok(name),
        _ => {}
    }
    let end = ncname_end(text, start);
    if end > start {
        let name = &text[start..end];
        if text[end..].starts_with(':')
            && let Some(prefixed) = scan_local_name(text, end + 1, Qualifier::Prefix(name))
        {
            return Ok(prefixed);
        }
        return Ok((Lexeme::Name(Qualifier::None, name), end));
    }
    match SYMBOLS.iter().find(|symbol| rest.starts_with(**symbol)) {
        Some(symbol) => Ok((Lexeme::Symbol(symbol), start + symbol.len())),
        None => Err(SyntaxError::new(
            format!("{} cannot occur here", found(rest)),
            start..text.ceil_char_boundary(start + 1),
        )),
    }
}

/// Scans the local name or `*` that follows a qualifier.
fn scan_local_name<'t>(text: &'t str, start: usize, qualifier: Qualifier<'t>) -> Option<(Lexeme<'t>, usize)> {
    let is_wildcard = text[start..].starts_with('*') && qualifier != Qualifier::Any;
    let end = if is_wildcard { start + 1 } else { ncname_end(text, start) };
    if end > start { Some((Lexeme::Name(qualifier, &text[start..end]), end)) } else { None }
}

/// Scans the numeric literal at `start`, and returns it with the offset of its end.
fn scan_number(text: &str, start: usize) -> Result<(Lexeme<'_>, usize), SyntaxError> {
    let skip_digits = |offset: usize| offset + text[offset..].bytes().take_while(u8::is_ascii_digit).count();
    let mut end = skip_digits(start);
    if text[end..].starts_with('.') {
        end = skip_digits(end + 1);
    }
    if let Some(exponent) = text[end..].strip_prefix(['e', 'E']) {
        let digits_start = text.len() - exponent.strip_prefix(['+', '-']).unwrap_or(exponent).len();
        let digits_end = skip_digits(digits_start);
        if digits_end > digits_start {
            end = digits_end;
        }
    }
    let name_end = ncname_end(text, end);
    if name_end > end {
        return Err(SyntaxError::new("a number and a name need a space between them", start..name_end));
    }
    Ok((Lexeme::Number(&text[start..end]), end))
}

fn scan_string(text: &str, start: usize, quote: char) -> Result<(Lexeme<'_>, usize), SyntaxError> {
    let mut end = start;
    // A doubled quote is an escaped quote.
    while text[end..].starts_with(quote) {
        let length = text[end + 1..]
            .find(quote)
            .ok_or_else(|| SyntaxError::new("this quote is never closed", start..start + 1))?;
        end += length + 2;
    }
    Ok((Lexeme::String(&text[start..end]), end))
}

/// Returns the value of a string literal.
pub fn unquote(literal: &str) -> String {
    let (quote, rest) = literal.split_at(1);
    rest[..rest.len() - 1].replace(&quote.repeat(2), quote)
}
