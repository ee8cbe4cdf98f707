//! The tokens of the compact syntax (appendix A.2).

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

/// The longer first, where one starts another.
const SYMBOLS: &[&str] = &["|=", "&=", ">>", "=", "{", "}", "(", ")", "[", "]", ",", "|", "&", "?", "*", "+", "-", "~"];

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Lexeme {
    /// A keyword or a piece of punctuation.
    Fixed(&'static str),
    Identifier(&'static str),
    /// `prefix:local`
    Prefixed(&'static str, &'static str),
    /// `prefix:*`
    Namespace(&'static str),
    Literal(&'static str),
    /// One `##` line.
    Documentation,
    End,
}

#[derive(Clone)]
pub struct Token {
    pub lexeme: Lexeme,
    pub range: Range<usize>,
}

pub fn is_keyword(word: &str) -> bool {
    KEYWORDS.contains(&word)
}

#[derive(Clone)]
pub struct Lexer {
    window: &'static Arc<Window>,
    at: usize,
}

impl Lexer {
    pub fn new(window: &'static Arc<Window>) -> Self {
        Self { window, at: 0 }
    }

    /// The next character and the offset after it. A.2.4: `\x{…}` stands for one, anywhere.
    #[inline]
    fn peek(&self) -> Result<Option<(char, usize)>, BoxedDiagnostic> {
        let rest = &self.window.text[self.at..];
        match rest.chars().next() {
            Some('\\') => self.escape(rest).map(Some),
            next => Ok(next.map(|c| (c, self.at + c.len_utf8()))),
        }
    }

    fn escape(&self, rest: &str) -> Result<(char, usize), BoxedDiagnostic> {
        let Some(inside) = rest.strip_prefix("\\x").and_then(|rest| rest.trim_start_matches('x').strip_prefix('{'))
        else {
            return Ok(('\\', self.at + 1));
        };
        let digits = &inside[..inside.bytes().take_while(u8::is_ascii_hexdigit).count()];
        let end = self.window.text.len() - inside.len() + digits.len();
        let c = u32::from_str_radix(digits, 16)
            .ok()
            .and_then(char::from_u32)
            .filter(|&c| is_char(c) && inside[digits.len()..].starts_with('}'));
        c.map(|c| (c, end + 1)).ok_or_else(|| {
            syntax_error(
                self.window.span(self.at..end),
                "an escape must give a legal XML character in hexadecimal, as in \\x{A0}",
            )
        })
    }

    #[inline]
    fn take_if(&mut self, wanted: impl Fn(char) -> bool) -> Result<Option<char>, BoxedDiagnostic> {
        Ok(self.peek()?.filter(|&(c, _)| wanted(c)).map(|(c, next)| {
            self.at = next;
            c
        }))
    }

    /// Passes over the characters that are wanted, and says whether any was written as an escape.
    #[inline]
    fn skip_while(&mut self, wanted: impl Fn(char) -> bool) -> Result<bool, BoxedDiagnostic> {
        let mut has_escape = false;
        loop {
            let rest = &self.window.text[self.at..];
            self.at += rest.find(|c| c == '\\' || !wanted(c)).unwrap_or(rest.len());
            let before = self.at;
            if self.take_if(&wanted)?.is_none() {
                return Ok(has_escape);
            }
            has_escape |= self.at > before + 1;
        }
    }

    /// What has been read from `start` on.
    fn since(&self, start: usize, has_escape: bool) -> Result<&'static str, BoxedDiagnostic> {
        if !has_escape {
            return Ok(&self.window.text[start..self.at]);
        }
        let (mut again, mut text) = (Self { at: start, ..*self }, String::new());
        while again.at < self.at {
            text.extend(again.take_if(|_| true)?);
        }
        Ok(text.leak())
    }

    /// Takes all of `text` or nothing.
    fn eat(&mut self, text: &str) -> Result<bool, BoxedDiagnostic> {
        let start = self.at;
        for expected in text.chars() {
            if self.take_if(|c| c == expected)?.is_none() {
                self.at = start;
                return Ok(false);
            }
        }
        Ok(true)
    }

    pub fn next(&mut self) -> Result<Token, BoxedDiagnostic> {
        loop {
            self.skip_while(|c| matches!(c, ' ' | '\t' | '\n'))?;
            let start = self.at;
            let lexeme = match self.peek()?.map(|(c, _)| c) {
                None => Lexeme::End,
                Some('#') => {
                    let is_documentation = self.eat("##")?;
                    self.skip_while(|c| c != '\n')?;
                    if !is_documentation {
                        continue;
                    }
                    Lexeme::Documentation
                }
                Some(quote @ ('"' | '\'')) => self.literal(quote)?,
                Some(c) if c == '\\' || is_ncname_start(c) => self.name()?,
                Some(c) => self.symbol(c)?,
            };
            return Ok(Token { lexeme, range: start..self.at });
        }
    }

    fn symbol(&mut self, first: char) -> Result<Lexeme, BoxedDiagnostic> {
        for symbol in SYMBOLS.iter().filter(|symbol| symbol.starts_with(first)) {
            if self.eat(symbol)? {
                return Ok(Lexeme::Fixed(symbol));
            }
        }
        let fault = syntax_error(
            self.window.character(self.at),
            format!("{} is not allowed here", found(&self.window.text[self.at..])),
        );
        Err(fault.maybe_help((first == '<').then(|| {
            "this file is read as compact syntax, because of -c or its name; XML syntax needs neither".to_owned()
        })))
    }

    fn ncname(&mut self) -> Result<Option<&'static str>, BoxedDiagnostic> {
        let start = self.at;
        if !self.peek()?.is_some_and(|(first, _)| is_ncname_start(first)) {
            return Ok(None);
        }
        let has_escape = self.skip_while(is_ncname_char)?;
        self.since(start, has_escape).map(Some)
    }

    fn name(&mut self) -> Result<Lexeme, BoxedDiagnostic> {
        let start = self.at;
        let quoted = self.eat("\\")?;
        let name = self
            .ncname()?
            .ok_or_else(|| syntax_error(self.window.character(start), "a backslash must be followed by a name"))?;
        if quoted {
            return Ok(Lexeme::Identifier(name));
        }
        let colon = self.at;
        if !self.eat(":")? {
            return Ok(KEYWORDS
                .iter()
                .find(|&&keyword| keyword == name)
                .map_or(Lexeme::Identifier(name), |keyword| Lexeme::Fixed(keyword)));
        }
        if self.eat("*")? {
            return Ok(Lexeme::Namespace(name));
        }
        let local = self.ncname()?.ok_or_else(|| {
            syntax_error(self.window.character(colon), "a colon must be followed at once by a name or \"*\"")
        })?;
        Ok(Lexeme::Prefixed(name, local))
    }

    fn literal(&mut self, quote: char) -> Result<Lexeme, BoxedDiagnostic> {
        let start = self.at;
        let triple = if quote == '"' { "\"\"\"" } else { "'''" };
        let delimiter = if self.clone().eat(triple)? { triple } else { &triple[..1] };
        self.eat(delimiter)?;
        let (opening, mut has_escape) = (self.window.span(start..self.at), false);
        loop {
            has_escape |= self.skip_while(|c| c != quote && c != '\n')?;
            let (before, end) = (self.clone(), self.at);
            if self.eat(delimiter)? {
                return before.since(opening.end as usize, has_escape).map(Lexeme::Literal);
            }
            // An escaped line feed is a character like any other.
            let ends_line = delimiter.len() == 1 && self.window.text[end..].starts_with('\n');
            match self.take_if(|_| !ends_line)? {
                Some(_) => has_escape |= self.at > end + 1,
                None if ends_line => {
                    return Err(syntax_error(opening, "this literal is not closed on its line")
                        .help(format!("close it, or use {triple} for a literal of several lines")));
                }
                None => return Err(syntax_error(opening, "this literal is never closed")),
            }
        }
    }
}
