//! The grammar of XSD 1.0 regular expressions (appendix F), and what XPath adds to it.

use regex_syntax::hir::Look;

use super::ast::{Ast, Node};
use super::class::{CharGroup, CharSet, Class, ClassItem};
use crate::limits::recurse;

#[derive(Debug, thiserror::Error, PartialEq, Eq)]
pub enum SyntaxErrorKind {
    #[error("\"{0}\" is never closed")]
    Unclosed(char),
    #[error("\"{0}\" must be escaped as \\{0} here")]
    Unescaped(char),
    #[error("\"{0}\" has nothing to repeat (XSD has no lazy quantifiers and no \"(?\" groups)")]
    NothingToRepeat(char),
    #[error("a count is written {{2}}, {{2,}} or {{2,5}}, with the smaller number first")]
    BadCount,
    #[error("\\{0} is not an escape in XSD")]
    UnknownEscape(char),
    #[error("it ends in a backslash")]
    TrailingBackslash,
    #[error("\\p and \\P need a Unicode category or block, as in \\p{{Lu}} or \\p{{IsGreek}}")]
    UnknownProperty,
    #[error("a character class cannot be empty")]
    EmptyClass,
    #[error("a range must run from one character up to another")]
    BadRange,
    #[error("a subtraction must come last in its class")]
    SubtractionNotLast,
    #[error("its groups are nested deeper than the limit of {0}")]
    TooDeep(usize),
    #[error("\\{0} must come after the end of the group that it refers to")]
    EarlyReference(u32),
    #[error("\"{0}\" is not a flag: those are s, m, i, x and q")]
    UnknownFlag(char),
}

#[derive(Debug, thiserror::Error)]
#[error("{problem}")]
pub struct SyntaxError {
    pub problem: SyntaxErrorKind,
    /// A byte offset in the expression.
    pub at: usize,
}

/// The flags of an expression in XPath.
#[derive(Clone, Copy, Default)]
pub struct Flags {
    pub dot_all: bool,
    pub multi_line: bool,
    pub ignore_case: bool,
}

enum Escape {
    Char(char),
    Item(ClassItem),
}

struct Parser<'a> {
    text: &'a str,
    at: usize,
    ast: Ast,
    depth_limit: usize,
    /// None in a facet.
    xpath: Option<Flags>,
    open_groups: Vec<u32>,
}

type Parsed<T> = Result<T, SyntaxError>;

pub fn parse(text: &str, xpath: Option<Flags>, depth_limit: usize) -> Parsed<Ast> {
    let ast = Ast { nodes: Vec::new(), captures: 0, ignore_case: xpath.is_some_and(|flags| flags.ignore_case) };
    let mut parser = Parser { text, at: 0, ast, depth_limit, xpath, open_groups: Vec::new() };
    parser.alternation(0)?;
    if parser.at < text.len() { fail(SyntaxErrorKind::Unescaped(')'), parser.at) } else { Ok(parser.ast) }
}

fn fail<T>(problem: SyntaxErrorKind, at: usize) -> Parsed<T> {
    Err(SyntaxError { problem, at })
}

impl<'a> Parser<'a> {
    fn rest(&self) -> &'a str {
        &self.text[self.at..]
    }

    fn next(&mut self) -> Option<char> {
        self.rest().chars().next().inspect(|c| self.at += c.len_utf8())
    }

    fn eat(&mut self, expected: &str) -> bool {
        let found = self.rest().starts_with(expected);
        self.at += if found { expected.len() } else { 0 };
        found
    }

    fn add(&mut self, node: Node) -> usize {
        self.ast.nodes.push(node);
        self.ast.nodes.len() - 1
    }

    /// [1] regExp
    fn alternation(&mut self, depth: usize) -> Parsed<usize> {
        if depth > self.depth_limit {
            return fail(SyntaxErrorKind::TooDeep(self.depth_limit), self.at);
        }

        let mut branches = Vec::new();
        while branches.is_empty() || self.eat("|") {
            let mut pieces = Vec::new();
            while !self.rest().is_empty() && !self.rest().starts_with(['|', ')']) {
                let atom = self.atom(depth)?;
                pieces.push(self.quantified(atom)?);
            }
            branches.push(self.add(Node::Concat(pieces)));
        }
        Ok(self.add(Node::Alternation(branches)))
    }

    /// [9] atom
    fn atom(&mut self, depth: usize) -> Parsed<usize> {
        let start = self.at;
        let flags = self.xpath.unwrap_or_default();
        let node = match self.next().unwrap_or_default() {
            '(' => {
                let captures = self.xpath.is_some() && !self.eat("?:");
                self.ast.captures += u32::from(captures);
                let number = self.ast.captures;
                self.open_groups.push(if captures { number } else { 0 });
                let body = recurse(|| self.alternation(depth + 1))?;
                self.open_groups.pop();
                match self.eat(")") {
                    true if captures => Node::Capture { body, number },
                    true => return Ok(body),
                    false => return fail(SyntaxErrorKind::Unclosed('('), start),
                }
            }
            '^' if self.xpath.is_some() => Node::Anchor(if flags.multi_line { Look::StartLF } else { Look::Start }),
            '$' if self.xpath.is_some() => Node::Anchor(if flags.multi_line { Look::EndLF } else { Look::End }),
            '[' => Node::Class(self.class(start)?),
            '.' if flags.dot_all => Node::Class(Class::of(ClassItem { set: CharSet::Everything, negated: false })),
            '.' => Node::Class(Class::of(ClassItem { set: CharSet::LineEnd, negated: true })),
            '\\' if self.xpath.is_some() && self.rest().starts_with(|c| matches!(c, '1'..='9')) => {
                self.back_reference(start)?
            }
            '\\' => match self.escape()? {
                Escape::Char(c) => Node::Char(c),
                Escape::Item(item) => Node::Class(Class::of(item)),
            },
            c @ ('?' | '*' | '+' | '{') => return fail(SyntaxErrorKind::NothingToRepeat(c), start),
            c @ (']' | '}') => return fail(SyntaxErrorKind::Unescaped(c), start),
            c => Node::Char(c),
        };
        Ok(self.add(node))
    }

    /// As many digits count as name a group that has been opened, and at least one.
    fn back_reference(&mut self, start: usize) -> Parsed<Node> {
        let number = |length: usize| {
            self.rest().get(..length)?.parse().ok().filter(|&number| length == 1 || number <= self.ast.captures)
        };
        let (length, number) = (1..).map_while(|length| Some((length, number(length)?))).last().unwrap_or_default();
        self.at += length;
        let is_closed = number <= self.ast.captures && !self.open_groups.contains(&number);
        if is_closed { Ok(Node::BackReference(number)) } else { fail(SyntaxErrorKind::EarlyReference(number), start) }
    }

    /// [4] quantifier
    fn quantified(&mut self, body: usize) -> Parsed<usize> {
        let start = self.at;
        let (min, max) = match self.next() {
            Some('?') => (0, Some(1)),
            Some('*') => (0, None),
            Some('+') => (1, None),
            Some('{') => self.count().map_or(fail(SyntaxErrorKind::BadCount, start), Ok)?,
            _ => {
                self.at = start;
                return Ok(body);
            }
        };
        let greedy = !(self.xpath.is_some() && self.eat("?"));
        Ok(self.add(Node::Repetition { body, min, max, greedy }))
    }

    fn count(&mut self) -> Option<(u64, Option<u64>)> {
        let min = self.number()?;
        let max = if self.eat(",") { self.number() } else { Some(min) };
        (self.eat("}") && max.is_none_or(|max| min <= max)).then_some((min, max))
    }

    /// Saturates, since no text is long enough to tell the difference.
    fn number(&mut self) -> Option<u64> {
        let digits = &self.rest()[..self.rest().bytes().take_while(u8::is_ascii_digit).count()];
        self.at += digits.len();
        (!digits.is_empty()).then(|| digits.parse().unwrap_or(u64::MAX))
    }

    /// [23] charClassEsc, after the backslash.
    fn escape(&mut self) -> Parsed<Escape> {
        let start = self.at - 1;
        let Some(c) = self.next() else { return fail(SyntaxErrorKind::TrailingBackslash, start) };
        let set = match c {
            'n' => return Ok(Escape::Char('\n')),
            'r' => return Ok(Escape::Char('\r')),
            't' => return Ok(Escape::Char('\t')),
            '\\' | '|' | '.' | '?' | '*' | '+' | '(' | ')' | '{' | '}' | '-' | '[' | ']' | '^' => {
                return Ok(Escape::Char(c));
            }
            '$' if self.xpath.is_some() => return Ok(Escape::Char(c)),
            's' | 'S' => CharSet::Space,
            'i' | 'I' => CharSet::NameStart,
            'c' | 'C' => CharSet::NameChar,
            'd' | 'D' => CharSet::Category("Nd"),
            'w' | 'W' => return Ok(Escape::Item(ClassItem { set: CharSet::NonWord, negated: c == 'w' })),
            'p' | 'P' => {
                let name = self.rest().strip_prefix('{').and_then(|rest| rest.split_once('}')).map(|(name, _)| name);
                self.at += name.map_or(0, |name| name.len() + 2);
                name.and_then(CharSet::property).map_or(fail(SyntaxErrorKind::UnknownProperty, start), Ok)?
            }
            _ => return fail(SyntaxErrorKind::UnknownEscape(c), start),
        };
        Ok(Escape::Item(ClassItem { set, negated: c.is_ascii_uppercase() }))
    }

    /// [12] charClassExpr, after the bracket at `open`.
    fn class(&mut self, open: usize) -> Parsed<Class> {
        let mut groups = Vec::new();
        while groups.is_empty() || self.eat("-[") {
            groups.push(self.group(open)?);
        }
        for _ in &groups {
            if !self.eat("]") {
                return fail(
                    if self.rest().is_empty() {
                        SyntaxErrorKind::Unclosed('[')
                    } else {
                        SyntaxErrorKind::SubtractionNotLast
                    },
                    open,
                );
            }
        }
        Ok(Class(groups))
    }

    /// [14] posCharGroup or [15] negCharGroup
    fn group(&mut self, open: usize) -> Parsed<CharGroup> {
        let negated = self.eat("^");
        let mut items = Vec::new();
        let ends = |rest: &str| rest.starts_with(']') || rest.starts_with("-[");
        while !ends(self.rest()) {
            let start = self.at;
            // A hyphen stands for itself only at either end of a group. XPath follows XSD 1.1, where it may anywhere.
            let first = match self.eat("-") {
                true if self.xpath.is_some() || items.is_empty() || ends(self.rest()) => {
                    items.push(ClassItem { set: CharSet::Range('-', '-'), negated: false });
                    continue;
                }
                true => return fail(SyntaxErrorKind::Unescaped('-'), start),
                false => self.class_member(open)?,
            };
            items.push(match first {
                Escape::Item(item) => item,
                Escape::Char(first)
                    if self.rest().starts_with('-') && !ends(self.rest()) && !ends(&self.rest()[1..]) =>
                {
                    self.at += 1;
                    match self.class_member(open)? {
                        Escape::Char(last) if first <= last => {
                            ClassItem { set: CharSet::Range(first, last), negated: false }
                        }
                        _ => return fail(SyntaxErrorKind::BadRange, start),
                    }
                }
                Escape::Char(only) => ClassItem { set: CharSet::Range(only, only), negated: false },
            });
        }
        if items.is_empty() { fail(SyntaxErrorKind::EmptyClass, open) } else { Ok(CharGroup { items, negated }) }
    }

    fn class_member(&mut self, open: usize) -> Parsed<Escape> {
        match self.next() {
            None => fail(SyntaxErrorKind::Unclosed('['), open),
            Some('\\') => self.escape(),
            Some(c @ ('[' | '-')) => fail(SyntaxErrorKind::Unescaped(c), self.at - 1),
            Some(c) => Ok(Escape::Char(c)),
        }
    }
}
