//! Tokens. Whether a name is a keyword depends on where it stands, and is left to the parser.

use std::ops::Range;

use crate::diagnostic::wording::found;
use crate::xml::chars::{ncname_end, skip_space};
use crate::xpath::error::SyntaxError;

/// The longer first, where one starts another.
const SYMBOLS: &[&str] = &[
    "//", "::", ":=", "..", "!=", "<=", ">=", "<<", ">>", "||", "=>", "(", ")", "[", "]", ",", "/", "@", "$", ".", "=",
    "<", ">", "|", "+", "-", "*", "?", "!", "{", "}", "#", ":",
];

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Qualifier<'t> {
    None,
    Prefix(&'t str),
    /// `Q{…}`
    Uri(&'t str),
    /// `*:`
    Any,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Lexeme<'t> {
    /// The local name may be `*` if there is a qualifier.
    Name(Qualifier<'t>, &'t str),
    /// With its quotes.
    String(&'t str),
    Number(&'t str),
    Symbol(&'static str),
    End,
}

pub struct Token<'t> {
    pub lexeme: Lexeme<'t>,
    pub range: Range<usize>,
}

/// The last is `End`.
pub fn tokens(text: &str) -> Result<Vec<Token<'_>>, SyntaxError> {
    let (mut tokens, mut at) = (Vec::with_capacity(text.len() / 3 + 2), 0);
    loop {
        let start = skip_ignored(text, at)?;
        let lexeme;
        (lexeme, at) = token(text, start)?;
        tokens.push(Token { lexeme, range: start..at });
        if lexeme == Lexeme::End {
            return Ok(tokens);
        }
    }
}

/// Skips whitespace and comments, which nest.
fn skip_ignored(text: &str, mut at: usize) -> Result<usize, SyntaxError> {
    let (bytes, mut opened) = (text.as_bytes(), Vec::new());
    loop {
        at = skip_space(bytes, at);
        match (&bytes[at..], opened.last()) {
            ([b'(', b':', ..], _) => opened.push(at),
            (_, None) => return Ok(at),
            ([b':', b')', ..], _) => drop(opened.pop()),
            ([], Some(&start)) => {
                return Err(SyntaxError::new("this comment is never closed with \":)\"", start..start + 2));
            }
            _ => at -= 1,
        }
        at += 2;
    }
}

fn token(text: &str, start: usize) -> Result<(Lexeme<'_>, usize), SyntaxError> {
    let rest = &text[start..];
    // A local name or `*` at `at`, after its qualifier.
    let local = |qualifier, at: usize| {
        let end =
            if text[at..].starts_with('*') && qualifier != Qualifier::Any { at + 1 } else { ncname_end(text, at) };
        (end > at).then(|| (Lexeme::Name(qualifier, &text[at..end]), end))
    };
    match rest.as_bytes() {
        [] => Ok((Lexeme::End, start)),
        [b'0'..=b'9', ..] | [b'.', b'0'..=b'9', ..] => number(text, start),
        &[quote @ (b'"' | b'\''), ..] => string(text, start, char::from(quote)),
        [b'Q', b'{', ..] => {
            let close =
                rest[2..].find(['{', '}']).map(|length| 2 + length).filter(|&close| rest[close..].starts_with('}'));
            let name = close.and_then(|close| local(Qualifier::Uri(&rest[2..close]), start + close + 1));
            name.ok_or_else(|| SyntaxError::new("this name must be written Q{namespace}local", start..start + 2))
        }
        [b'*', b':', ..] if let Some(name) = local(Qualifier::Any, start + 2) => Ok(name),
        _ => match ncname_end(text, start) {
            end if end > start => {
                let prefixed =
                    text[end..].starts_with(':').then(|| local(Qualifier::Prefix(&text[start..end]), end + 1));
                Ok(prefixed.flatten().unwrap_or((Lexeme::Name(Qualifier::None, &text[start..end]), end)))
            }
            _ => match SYMBOLS.iter().find(|symbol| rest.starts_with(**symbol)) {
                Some(symbol) => Ok((Lexeme::Symbol(symbol), start + symbol.len())),
                None => Err(SyntaxError::new(
                    format!("{} cannot occur here", found(rest)),
                    start..text.ceil_char_boundary(start + 1),
                )),
            },
        },
    }
}

fn number(text: &str, start: usize) -> Result<(Lexeme<'_>, usize), SyntaxError> {
    let digits = |at: usize| at + text[at..].bytes().take_while(u8::is_ascii_digit).count();
    let mut end = digits(start);
    if text[end..].starts_with('.') {
        end = digits(end + 1);
    }
    if let Some(exponent) = text[end..].strip_prefix(['e', 'E']) {
        let first = text.len() - exponent.strip_prefix(['+', '-']).unwrap_or(exponent).len();
        end = if digits(first) > first { digits(first) } else { end };
    }
    match ncname_end(text, end) {
        name_end if name_end > end => {
            Err(SyntaxError::new("a number and a name need a space between them", start..name_end))
        }
        _ => Ok((Lexeme::Number(&text[start..end]), end)),
    }
}

fn string(text: &str, start: usize, quote: char) -> Result<(Lexeme<'_>, usize), SyntaxError> {
    let mut end = start;
    // A doubled quote stands for one.
    while text[end..].starts_with(quote) {
        let length = text[end + 1..]
            .find(quote)
            .ok_or_else(|| SyntaxError::new("this quote is never closed", start..start + 1))?;
        end += length + 2;
    }
    Ok((Lexeme::String(&text[start..end]), end))
}
