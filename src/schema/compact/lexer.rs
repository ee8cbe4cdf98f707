//! Splits the compact syntax into tokens (appendix A.2 of its specification).

use std::ops::Range;
use std::sync::Arc;

use super::syntax_error;
use crate::datatype::names::{is_ncname_char, is_ncname_start};
use crate::diagnostic::{BoxedDiagnostic, Window, wording::found};
use crate::xml::chars::is_char;

pub const KEYWORDS: &[&str] = &[
    "attribute",
    "default",
    "datatypes",
    "div",
    "element",
    "empty",
    "external",
    "grammar",
    "include",
    "inherit",
    "list",
    "mixed",
    "namespace",
    "notAllowed",
    "parent",
    "start",
    "string",
    "text",
    "token",
];

/// The punctuation tokens. A token comes before any shorter one that it starts with.
const SYMBOLS: &[&str] = &["|=", "&=", ">>", "=", "{", "}", "(", ")", "[", "]", ",", "|", "&", "?", "*", "+", "-", "~"];

/// The kind of a token, with its text after escapes are replaced.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TokenKind {
    /// A keyword or a piece of punctuation.
    Fixed(&'static str),
    /// A name that is not a keyword, or any name after a backslash.
    Identifier(&'static str),
    /// `prefix:local`
    Prefixed(&'static str, &'static str),
    /// `prefix:*`
    Namespace(&'static str),
    /// The text between a pair of quotes.
    Literal(&'static str),
    /// One `##` line.
    Documentation,
    /// The end of the file.
    End,
}

/// A token with its offsets in the file.
#[derive(Clone, Debug)]
pub struct Token {
    pub kind: TokenKind,
    pub range: Range<usize>,
}

pub fn is_keyword(word: &str) -> bool {
    KEYWORDS.contains(&word)
}

/// Reads tokens from the text of a whole file. Clone it to look ahead.
#[derive(Clone)]
pub struct Lexer {
    window: &'static Arc<Window>,
    offset: usize,
}

impl Lexer {
    pub fn new(window: &'static Arc<Window>) -> Self {
        Self { window, offset: 0 }
    }

    /// The next character and the offset after it. An escape `\x{…}` counts as one character, anywhere (A.2.4).
    #[inline]
    fn peek(&self) -> Result<Option<(char, usize)>, BoxedDiagnostic> {
        let rest = &self.window.text[self.offset..];
        match rest.chars().next() {
            Some('\\') => self.escape(rest).map(Some),
            next => Ok(next.map(|c| (c, self.offset + c.len_utf8()))),
        }
    }

    /// Like `peek`, where `rest` starts with a backslash. A backslash that starts no escape stands for itself.
    fn escape(&self, rest: &str) -> Result<(char, usize), BoxedDiagnostic> {
        let Some(inside) = rest.strip_prefix("\\x").and_then(|rest| rest.trim_start_matches('x').strip_prefix('{'))
        else {
            return Ok(('\\', self.offset + 1));
        };
        let digits = &inside[..inside.bytes().take_while(u8::is_ascii_hexdigit).count()];
        let end = self.window.text.len() - inside.len() + digits.len();
        let is_closed = inside[digits.len()..].starts_with('}');
        match u32::from_str_radix(digits, 16).ok().and_then(char::from_u32) {
            Some(c) if is_char(c) && is_closed => Ok((c, end + 1)),
            _ => Err(syntax_error(
                self.window.span(self.offset..end),
                "an escape must give a legal XML character in hexadecimal, as in \\x{A0}",
            )),
        }
    }

    /// Consumes and returns the next character if it is `wanted`.
    #[inline]
    fn next_char_if(&mut self, wanted: impl Fn(char) -> bool) -> Result<Option<char>, BoxedDiagnostic> {
        match self.peek()? {
            Some((c, end)) if wanted(c) => {
                self.offset = end;
                Ok(Some(c))
            }
            _ => Ok(None),
        }
    }

    /// Skips characters while they are `wanted`. Returns whether any was written as an escape.
    #[inline]
    fn skip_while(&mut self, wanted: impl Fn(char) -> bool) -> Result<bool, BoxedDiagnostic> {
        let mut has_escape = false;
        loop {
            let rest = &self.window.text[self.offset..];
            self.offset += rest.find(|c| c == '\\' || !wanted(c)).unwrap_or(rest.len());
            let before = self.offset;
            if self.next_char_if(&wanted)?.is_none() {
                return Ok(has_escape);
            }
            has_escape |= self.offset > before + 1;
        }
    }

    /// The text from `start` to the current offset, with escapes replaced.
    fn text_since(&self, start: usize, has_escape: bool) -> Result<&'static str, BoxedDiagnostic> {
        if !has_escape {
            return Ok(&self.window.text[start..self.offset]);
        }
        let mut again = Self { offset: start, ..*self };
        let mut text = String::new();
        while again.offset < self.offset {
            text.extend(again.next_char_if(|_| true)?);
        }
        Ok(text.leak())
    }

    /// Consumes `text` if all of it comes next. Returns whether it did.
    fn eat(&mut self, text: &str) -> Result<bool, BoxedDiagnostic> {
        let start = self.offset;
        for expected in text.chars() {
            if self.next_char_if(|c| c == expected)?.is_none() {
                self.offset = start;
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Reads the next token, skipping white space and comments.
    pub fn next(&mut self) -> Result<Token, BoxedDiagnostic> {
        loop {
            self.skip_while(|c| matches!(c, ' ' | '\t' | '\n'))?;
            let start = self.offset;
            let kind = match self.peek()?.map(|(c, _)| c) {
                None => TokenKind::End,
                Some('#') => {
                    let is_documentation = self.eat("##")?;
                    self.skip_while(|c| c != '\n')?;
                    if !is_documentation {
                        continue;
                    }
                    TokenKind::Documentation
                }
                Some(quote @ ('"' | '\'')) => self.literal(quote)?,
                Some(c) if c == '\\' || is_ncname_start(c) => self.name()?,
                Some(c) => self.symbol(c)?,
            };
            return Ok(Token { kind, range: start..self.offset });
        }
    }

    /// Reads the punctuation that starts with the next character, `first`.
    fn symbol(&mut self, first: char) -> Result<TokenKind, BoxedDiagnostic> {
        for symbol in SYMBOLS.iter().filter(|symbol| symbol.starts_with(first)) {
            if self.eat(symbol)? {
                return Ok(TokenKind::Fixed(symbol));
            }
        }
        let diagnostic = syntax_error(
            self.window.character(self.offset),
            format!("{} is not allowed here", found(&self.window.text[self.offset..])),
        );
        if first == '<' {
            let help = "this file is read as compact syntax, because of -c or its name; XML syntax needs neither";
            return Err(diagnostic.help(help));
        }
        Err(diagnostic)
    }

    /// Reads a name without a colon, if one comes next.
    fn ncname(&mut self) -> Result<Option<&'static str>, BoxedDiagnostic> {
        let start = self.offset;
        if !self.peek()?.is_some_and(|(first, _)| is_ncname_start(first)) {
            return Ok(None);
        }
        let has_escape = self.skip_while(is_ncname_char)?;
        self.text_since(start, has_escape).map(Some)
    }

    /// Reads a keyword, an identifier, `prefix:local` or `prefix:*`.
    fn name(&mut self) -> Result<TokenKind, BoxedDiagnostic> {
        let start = self.offset;
        let quoted = self.eat("\\")?;
        let name = self
            .ncname()?
            .ok_or_else(|| syntax_error(self.window.character(start), "a backslash must be followed by a name"))?;
        if quoted {
            return Ok(TokenKind::Identifier(name));
        }
        let colon = self.offset;
        if !self.eat(":")? {
            return Ok(if is_keyword(name) { TokenKind::Fixed(name) } else { TokenKind::Identifier(name) });
        }
        if self.eat("*")? {
            return Ok(TokenKind::Namespace(name));
        }
        let local = self.ncname()?.ok_or_else(|| {
            syntax_error(self.window.character(colon), "a colon must be followed at once by a name or \"*\"")
        })?;
        Ok(TokenKind::Prefixed(name, local))
    }

    /// Reads a string that is delimited by one or three `quote` characters.
    fn literal(&mut self, quote: char) -> Result<TokenKind, BoxedDiagnostic> {
        let start = self.offset;
        let triple = if quote == '"' { "\"\"\"" } else { "'''" };
        let delimiter = if self.clone().eat(triple)? { triple } else { &triple[..1] };
        self.eat(delimiter)?;
        let opening = self.window.span(start..self.offset);
        let mut has_escape = false;
        loop {
            has_escape |= self.skip_while(|c| c != quote && c != '\n')?;
            let before = self.clone();
            let end = self.offset;
            if self.eat(delimiter)? {
                return before.text_since(opening.end as usize, has_escape).map(TokenKind::Literal);
            }
            // An escaped line feed is a character like any other.
            let ends_line = delimiter.len() == 1 && self.window.text[end..].starts_with('\n');
            if ends_line {
                return Err(syntax_error(opening, "this literal is not closed on its line")
                    .help(format!("close it, or use {triple} for a literal of several lines")));
            }
            let Some((_, next)) = self.peek()? else {
                return Err(syntax_error(opening, "this literal is never closed"));
            };
            self.offset = next;
            has_escape |= next > end + 1;
        }
    }
}
