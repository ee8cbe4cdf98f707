//! Parses the parts of JavaScript's regular expressions that differ from XPath's. EXSLT uses this syntax.
//!
//! Rule sets that use EXSLT are mostly written for lxml, which gives the expression to Python. So `\w`, `\d`, `\s` and
//! `\b` cover all of Unicode, and Python's `\A`, `\Z` and `(?P<name>…)` are accepted.

use regex_syntax::hir::Look;

use super::{Escape, ParseResult, Parser, SyntaxErrorKind, fail};
use crate::datatype::regex::ast::{LookDirection, Node};
use crate::datatype::regex::class::{CharGroup, CharSet, Class, ClassItem};
use crate::xml::chars::ncname_end;

impl Parser<'_> {
    /// Parses an atom. Returns `None`, and consumes nothing, if the next one is parsed as in XPath.
    pub(super) fn javascript_atom(&mut self, depth: usize) -> ParseResult<Option<usize>> {
        let start = self.offset;
        let node = match self.rest().as_bytes() {
            [b'(', b'?', b':', ..] | [b'\\', b'1'..=b'9', ..] => return Ok(None),
            [b'(', b'?', ..] => return self.special_group(depth).map(Some),
            _ if self.eat("\\b") => Node::WordBoundary { negated: false },
            _ if self.eat("\\B") => Node::WordBoundary { negated: true },
            _ if self.eat("\\A") => Node::Anchor(Look::Start),
            _ if self.eat("\\Z") => Node::Anchor(Look::End),
            _ if self.eat("\\") => match self.javascript_escape()? {
                Escape::Char(c) => Node::Char(c),
                Escape::Item(item) => Node::Class(Class::from_item(item)),
            },
            _ if self.eat("[") => Node::Class(self.javascript_class(start)?),
            [c @ (b']' | b'{' | b'}'), ..] => {
                self.offset += 1;
                Node::Char(char::from(*c))
            }
            _ => return Ok(None),
        };
        Ok(Some(self.add(node)))
    }

    /// Parses a lookahead, a lookbehind or a named group. The name is ignored.
    fn special_group(&mut self, depth: usize) -> ParseResult<usize> {
        let start = self.offset;
        self.offset += "(?".len();
        let is_behind = self.eat("<");
        let negated = self.eat("!");
        if negated || self.eat("=") {
            let body = self.group_content(false, start, depth)?;
            let direction = if is_behind {
                LookDirection::Behind { max_length: self.ast.max_length(body) }
            } else {
                LookDirection::Ahead
            };
            return Ok(self.add(Node::LookAround { body, direction, negated }));
        }
        if is_behind || self.eat("P<") {
            self.offset = ncname_end(self.text, self.offset);
            if self.eat(">") {
                return self.group_content(true, start, depth);
            }
        }
        fail(SyntaxErrorKind::UnknownGroup, start)
    }

    /// Parses an escape, after the backslash. Any character but a letter or a digit stands for itself.
    fn javascript_escape(&mut self) -> ParseResult<Escape> {
        let start = self.offset - 1;
        let Some(c) = self.next() else { return fail(SyntaxErrorKind::TrailingBackslash, start) };
        let item = |set| Escape::Item(ClassItem { set, negated: c.is_ascii_uppercase() });
        Ok(match c {
            'd' | 'D' => item(CharSet::Category("Nd")),
            's' | 'S' => item(CharSet::UnicodeSpace),
            'w' | 'W' => item(CharSet::Word),
            'n' | 'r' | 't' | 'p' | 'P' => {
                self.offset = start + 1;
                self.escape()?
            }
            '0' => Escape::Char('\0'),
            'b' => Escape::Char('\x08'),
            'v' => Escape::Char('\x0B'),
            'f' => Escape::Char('\x0C'),
            'x' if let Some(character) = self.hexadecimal_character(2) => Escape::Char(character),
            'u' if let Some(character) = self.hexadecimal_character(4) => Escape::Char(character),
            _ if c.is_ascii_alphanumeric() => return fail(SyntaxErrorKind::UnsupportedEscape(c), start),
            _ => Escape::Char(c),
        })
    }

    /// Parses a code point with exactly this many digits.
    fn hexadecimal_character(&mut self, length: usize) -> Option<char> {
        let code_point = u32::from_str_radix(self.rest().get(..length)?, 16).ok()?;
        self.offset += length;
        char::from_u32(code_point)
    }

    /// Parses a class, after the bracket at the offset `open`. As in Python, a `]` that comes first is a member.
    fn javascript_class(&mut self, open: usize) -> ParseResult<Class> {
        let negated = self.eat("^");
        let mut items = Vec::new();
        let range = |first, last| ClassItem { set: CharSet::Range(first, last), negated: false };
        while items.is_empty() || !self.eat("]") {
            let start = self.offset;
            match self.javascript_class_member(open)? {
                Escape::Item(item) => items.push(item),
                Escape::Char(first) if !self.rest().starts_with("-]") && self.eat("-") => {
                    match self.javascript_class_member(open)? {
                        Escape::Char(last) if first <= last => items.push(range(first, last)),
                        Escape::Char(_) => return fail(SyntaxErrorKind::BadRange, start),
                        Escape::Item(item) => items.extend([range(first, first), range('-', '-'), item]),
                    }
                }
                Escape::Char(c) => items.push(range(c, c)),
            }
        }
        Ok(Class(vec![CharGroup { items, negated }]))
    }

    fn javascript_class_member(&mut self, open: usize) -> ParseResult<Escape> {
        match self.next() {
            None => fail(SyntaxErrorKind::Unclosed('['), open),
            Some('\\') => self.javascript_escape(),
            Some(c) => Ok(Escape::Char(c)),
        }
    }
}
