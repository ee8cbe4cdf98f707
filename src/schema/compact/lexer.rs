//! The tokens of the compact syntax (appendix A.2).

use std::ops::Range;
use std::sync::Arc;

use super::syntax_error;
use crate::datatype::names::{is_ncname_char, is_ncname_start};
use crate::diagnostic::{Fault, Window, wording::found};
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

#[derive(Clone, PartialEq, Eq)]
pub enum Lexeme {
    /// A keyword or a piece of punctuation.
    Fixed(&'static str),
    Identifier(String),
    /// `prefix:local`
    Prefixed(String, String),
    /// `prefix:*`
    Namespace(String),
    Literal(String),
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
pub struct Lexer<'a> {
    window: &'a Arc<Window>,
    at: usize,
}

impl<'a> Lexer<'a> {
    pub fn new(window: &'a Arc<Window>) -> Self {
        Self { window, at: 0 }
    }

    /// The next character and the offset after it. A.2.4: `\x{…}` stands for one, anywhere.
    #[inline]
    fn peek(&self) -> Result<Option<(char, usize)>, Fault> {
        let rest = &self.window.text[self.at..];
        match rest.chars().next() {
            Some('\\') => self.escape(rest).map(Some),
            next => Ok(next.map(|c| (c, self.at + c.len_utf8()))),
        }
    }

    fn escape(&self, rest: &str) -> Result<(char, usize), Fault> {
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
                self.window.place(self.at..end),
                "an escape must give a legal XML character in hexadecimal, as in \\x{A0}",
            )
        })
    }

    #[inline]
    fn take_if(&mut self, wanted: impl Fn(char) -> bool) -> Result<Option<char>, Fault> {
        Ok(self.peek()?.filter(|&(c, _)| wanted(c)).map(|(c, next)| {
            self.at = next;
            c
        }))
    }

    /// Takes all of `text` or nothing.
    fn eat(&mut self, text: &str) -> Result<bool, Fault> {
        let start = self.at;
        for expected in text.chars() {
            if self.take_if(|c| c == expected)?.is_none() {
                self.at = start;
                return Ok(false);
            }
        }
        Ok(true)
    }

    pub fn next(&mut self) -> Result<Token, Fault> {
        loop {
            while self.take_if(|c| matches!(c, ' ' | '\t' | '\n'))?.is_some() {}
            let start = self.at;
            let lexeme = match self.peek()?.map(|(c, _)| c) {
                None => Lexeme::End,
                Some('#') => {
                    let is_documentation = self.eat("##")?;
                    while self.take_if(|c| c != '\n')?.is_some() {}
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

    fn symbol(&mut self, first: char) -> Result<Lexeme, Fault> {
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

    fn ncname(&mut self) -> Result<Option<String>, Fault> {
        let Some(first) = self.take_if(is_ncname_start)? else { return Ok(None) };
        let mut name = String::with_capacity(24);
        name.push(first);
        while let Some(c) = self.take_if(is_ncname_char)? {
            name.push(c);
        }
        Ok(Some(name))
    }

    fn name(&mut self) -> Result<Lexeme, Fault> {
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

    fn literal(&mut self, quote: char) -> Result<Lexeme, Fault> {
        let start = self.at;
        let triple = if quote == '"' { "\"\"\"" } else { "'''" };
        let delimiter = if self.clone().eat(triple)? { triple } else { &triple[..1] };
        self.eat(delimiter)?;
        let (opening, mut text) = (self.window.place(start..self.at), String::new());
        while !self.eat(delimiter)? {
            // An escaped line feed is a character like any other.
            let ends_line = delimiter.len() == 1 && self.window.text[self.at..].starts_with('\n');
            match self.take_if(|_| !ends_line)? {
                Some(c) => text.push(c),
                None if ends_line => {
                    return Err(syntax_error(opening, "this literal is not closed on its line")
                        .help(format!("close it, or use {triple} for a literal of several lines")));
                }
                None => return Err(syntax_error(opening, "this literal is never closed")),
            }
        }
        Ok(Lexeme::Literal(text))
    }
}
