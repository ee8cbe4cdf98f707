//! Parses the regular expressions of XSD 1.0 (appendix F), with or without XPath's additions.
//!
//! Numbers in square brackets are those of the appendix's productions. `javascript` parses a third syntax.

mod javascript;

use regex_syntax::hir::Look;

use super::ast::{Ast, Node};
use super::class::{CharGroup, CharSet, Class, ClassItem};
use crate::limits::recurse;

/// What is wrong with a regular expression or with its flags.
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
    #[error("\"(?\" must be followed by one of \":\", \"=\", \"!\", \"<=\", \"<!\" or a group's name")]
    UnknownGroup,
    #[error("the escape \\{0} is not supported")]
    UnsupportedEscape(char),
}

/// An error in a regular expression, and where it is.
#[derive(Debug, thiserror::Error)]
#[error("{kind}")]
pub struct SyntaxError {
    pub kind: SyntaxErrorKind,
    /// A byte offset in the expression.
    pub offset: usize,
}

/// The syntax of a regular expression that an XPath function takes.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
pub enum RegexSyntax {
    #[default]
    XPath,
    /// The syntax of EXSLT's functions.
    JavaScript,
}

/// The flags of an XPath expression that change how it matches: `s`, `m` and `i`.
#[derive(Debug, Clone, Copy, Default)]
pub struct Flags {
    pub syntax: RegexSyntax,
    pub dot_all: bool,
    pub multi_line: bool,
    pub ignore_case: bool,
}

/// The meaning of an escape, or of a member of a character class: one character, or a set of them.
enum Escape {
    Char(char),
    Item(ClassItem),
}

/// A recursive-descent parser. Its methods add nodes to `ast`, and return their indices.
struct Parser<'a> {
    text: &'a str,
    /// The byte offset of the next character.
    offset: usize,
    ast: Ast,
    /// The limit on the nesting of groups.
    max_depth: usize,
    /// `None` in a `pattern` facet.
    xpath_flags: Option<Flags>,
    /// The numbers of the groups that are not closed yet, with 0 for a group that does not capture.
    open_groups: Vec<u32>,
}

/// The result of parsing a part of an expression.
type ParseResult<T> = Result<T, SyntaxError>;

/// Parses an expression in XPath's syntax if there are `xpath_flags`, and otherwise in that of the `pattern` facet.
pub fn parse(text: &str, xpath_flags: Option<Flags>, max_depth: usize) -> ParseResult<Ast> {
    let ignore_case = xpath_flags.is_some_and(|flags| flags.ignore_case);
    let ast = Ast { nodes: Vec::new(), capture_count: 0, ignore_case };
    let mut parser = Parser { text, offset: 0, ast, max_depth, xpath_flags, open_groups: Vec::new() };
    parser.alternation(0)?;
    if parser.offset < text.len() {
        return fail(SyntaxErrorKind::Unescaped(')'), parser.offset);
    }
    Ok(parser.ast)
}

fn fail<T>(problem: SyntaxErrorKind, at: usize) -> ParseResult<T> {
    Err(SyntaxError { kind: problem, offset: at })
}

impl<'a> Parser<'a> {
    fn rest(&self) -> &'a str {
        &self.text[self.offset..]
    }

    fn is_xpath(&self) -> bool {
        self.xpath_flags.is_some()
    }

    fn is_javascript(&self) -> bool {
        self.xpath_flags.is_some_and(|flags| flags.syntax == RegexSyntax::JavaScript)
    }

    /// Consumes one character.
    fn next(&mut self) -> Option<char> {
        let c = self.rest().chars().next()?;
        self.offset += c.len_utf8();
        Some(c)
    }

    /// Consumes `expected` if it comes next, and returns whether it did.
    fn eat(&mut self, expected: &str) -> bool {
        let found = self.rest().starts_with(expected);
        if found {
            self.offset += expected.len();
        }
        found
    }

    fn add(&mut self, node: Node) -> usize {
        self.ast.nodes.push(node);
        self.ast.nodes.len() - 1
    }

    /// Parses `[1] regExp`, inside `depth` groups.
    fn alternation(&mut self, depth: usize) -> ParseResult<usize> {
        if depth > self.max_depth {
            return fail(SyntaxErrorKind::TooDeep(self.max_depth), self.offset);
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

    /// Parses `[9] atom`.
    fn atom(&mut self, depth: usize) -> ParseResult<usize> {
        if self.is_javascript()
            && let Some(atom) = self.javascript_atom(depth)?
        {
            return Ok(atom);
        }
        let start = self.offset;
        let flags = self.xpath_flags.unwrap_or_default();
        let node = match self.next().unwrap_or_default() {
            '(' => {
                let is_capturing = self.is_xpath() && !self.eat("?:");
                return self.group_content(is_capturing, start, depth);
            }
            '^' if self.is_xpath() => Node::Anchor(if flags.multi_line { Look::StartLF } else { Look::Start }),
            '$' if self.is_xpath() => Node::Anchor(if flags.multi_line { Look::EndLF } else { Look::End }),
            '[' => Node::Class(self.class(start)?),
            '.' if flags.dot_all => {
                Node::Class(Class::from_item(ClassItem { set: CharSet::Everything, negated: false }))
            }
            '.' => Node::Class(Class::from_item(ClassItem { set: CharSet::LineEnd, negated: true })),
            '\\' if self.is_xpath() && self.rest().starts_with(|c| matches!(c, '1'..='9')) => {
                self.back_reference(start)?
            }
            '\\' => match self.escape()? {
                Escape::Char(c) => Node::Char(c),
                Escape::Item(item) => Node::Class(Class::from_item(item)),
            },
            c @ ('?' | '*' | '+' | '{') => return fail(SyntaxErrorKind::NothingToRepeat(c), start),
            c @ (']' | '}') => return fail(SyntaxErrorKind::Unescaped(c), start),
            c => Node::Char(c),
        };
        Ok(self.add(node))
    }

    /// Parses the content and the closing parenthesis of the group that begins at the offset `start`.
    fn group_content(&mut self, is_capturing: bool, start: usize, depth: usize) -> ParseResult<usize> {
        if is_capturing {
            self.ast.capture_count += 1;
        }
        let number = self.ast.capture_count;
        self.open_groups.push(if is_capturing { number } else { 0 });
        let body = recurse(|| self.alternation(depth + 1))?;
        self.open_groups.pop();
        if !self.eat(")") {
            return fail(SyntaxErrorKind::Unclosed('('), start);
        }
        Ok(if is_capturing { self.add(Node::Capture { body, number }) } else { body })
    }

    /// Parses a back-reference, after the backslash at `start`.
    ///
    /// The first digit always belongs to it. Further digits do while they make the number of a group that was opened.
    fn back_reference(&mut self, start: usize) -> ParseResult<Node> {
        let mut length = 0;
        let mut number = 0;
        while let Some(digits) = self.rest().get(..=length)
            && let Ok(longer) = digits.parse::<u32>()
            && (length == 0 || longer <= self.ast.capture_count)
        {
            number = longer;
            length += 1;
        }
        self.offset += length;
        let is_closed = number <= self.ast.capture_count && !self.open_groups.contains(&number);
        if is_closed { Ok(Node::BackReference(number)) } else { fail(SyntaxErrorKind::EarlyReference(number), start) }
    }

    /// Parses an optional `[4] quantifier`. Returns the repetition of `body`, or `body` itself if there is no
    /// quantifier.
    fn quantified(&mut self, body: usize) -> ParseResult<usize> {
        let start = self.offset;
        let (min, max) = match self.next() {
            Some('?') => (0, Some(1)),
            Some('*') => (0, None),
            Some('+') => (1, None),
            Some('{') => match self.quantity() {
                Some(bounds) => bounds,
                // The brace is an ordinary character.
                None if self.is_javascript() => {
                    self.offset = start;
                    return Ok(body);
                }
                None => return fail(SyntaxErrorKind::BadCount, start),
            },
            _ => {
                self.offset = start;
                return Ok(body);
            }
        };
        let greedy = !(self.is_xpath() && self.eat("?"));
        Ok(self.add(Node::Repetition { body, min, max, greedy }))
    }

    /// Parses `[5] quantity` and the closing brace. Returns the minimum and the maximum, or `None` if it is malformed.
    fn quantity(&mut self) -> Option<(u64, Option<u64>)> {
        let omits_min = self.is_javascript() && self.rest().starts_with(',');
        let min = if omits_min { 0 } else { self.number()? };
        let max = if self.eat(",") { self.number() } else { Some(min) };
        if !self.eat("}") || max.is_some_and(|max| max < min) {
            return None;
        }
        Some((min, max))
    }

    /// Parses a number, if one comes next. It saturates, since no text is long enough to show the difference.
    fn number(&mut self) -> Option<u64> {
        let digits = &self.rest()[..self.rest().bytes().take_while(u8::is_ascii_digit).count()];
        self.offset += digits.len();
        (!digits.is_empty()).then(|| digits.parse().unwrap_or(u64::MAX))
    }

    /// Parses `[23] charClassEsc`, after the backslash.
    fn escape(&mut self) -> ParseResult<Escape> {
        let start = self.offset - 1;
        let Some(c) = self.next() else { return fail(SyntaxErrorKind::TrailingBackslash, start) };
        let set = match c {
            'n' => return Ok(Escape::Char('\n')),
            'r' => return Ok(Escape::Char('\r')),
            't' => return Ok(Escape::Char('\t')),
            '\\' | '|' | '.' | '?' | '*' | '+' | '(' | ')' | '{' | '}' | '-' | '[' | ']' | '^' => {
                return Ok(Escape::Char(c));
            }
            '$' if self.is_xpath() => return Ok(Escape::Char(c)),
            's' | 'S' => CharSet::Space,
            'i' | 'I' => CharSet::NameStart,
            'c' | 'C' => CharSet::NameChar,
            'd' | 'D' => CharSet::Category("Nd"),
            'w' | 'W' => return Ok(Escape::Item(ClassItem { set: CharSet::NonWord, negated: c == 'w' })),
            'p' | 'P' => {
                let name = self.rest().strip_prefix('{').and_then(|rest| rest.split_once('}')).map(|(name, _)| name);
                let Some(name) = name else { return fail(SyntaxErrorKind::UnknownProperty, start) };
                let Some(set) = CharSet::property(name) else { return fail(SyntaxErrorKind::UnknownProperty, start) };
                self.offset += name.len() + "{}".len();
                set
            }
            _ => return fail(SyntaxErrorKind::UnknownEscape(c), start),
        };
        Ok(Escape::Item(ClassItem { set, negated: c.is_ascii_uppercase() }))
    }

    /// Parses `[12] charClassExpr`, after the bracket at the offset `open`.
    fn class(&mut self, open: usize) -> ParseResult<Class> {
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

    /// Parses `[14] posCharGroup` or `[15] negCharGroup`, in the class whose bracket is at the offset `open`.
    fn group(&mut self, open: usize) -> ParseResult<CharGroup> {
        let negated = self.eat("^");
        let mut items = Vec::new();
        let ends_group = |rest: &str| rest.starts_with(']') || rest.starts_with("-[");
        let range = |first, last| ClassItem { set: CharSet::Range(first, last), negated: false };
        while !ends_group(self.rest()) {
            let start = self.offset;
            if self.eat("-") {
                // A hyphen is a literal only at either end of a group. XPath follows XSD 1.1, where it is one anywhere.
                let is_literal = self.is_xpath() || items.is_empty() || ends_group(self.rest());
                if !is_literal {
                    return fail(SyntaxErrorKind::Unescaped('-'), start);
                }
                items.push(range('-', '-'));
                continue;
            }
            let member = self.class_member(open)?;
            let rest = self.rest();
            let item = match member {
                Escape::Item(item) => item,
                Escape::Char(first) if rest.starts_with('-') && !ends_group(rest) && !ends_group(&rest[1..]) => {
                    self.offset += 1;
                    match self.class_member(open)? {
                        Escape::Char(last) if first <= last => range(first, last),
                        _ => return fail(SyntaxErrorKind::BadRange, start),
                    }
                }
                Escape::Char(c) => range(c, c),
            };
            items.push(item);
        }
        if items.is_empty() { fail(SyntaxErrorKind::EmptyClass, open) } else { Ok(CharGroup { items, negated }) }
    }

    /// Parses one character or escape, in the class whose bracket is at the offset `open`.
    fn class_member(&mut self, open: usize) -> ParseResult<Escape> {
        match self.next() {
            None => fail(SyntaxErrorKind::Unclosed('['), open),
            Some('\\') => self.escape(),
            Some(c @ ('[' | '-')) => fail(SyntaxErrorKind::Unescaped(c), self.offset - 1),
            Some(c) => Ok(Escape::Char(c)),
        }
    }
}
