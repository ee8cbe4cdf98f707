//! The grammar of XSD 1.0 regular expressions (appendix F).

use regex_syntax::hir::{ClassUnicode, ClassUnicodeRange};

use super::class::{Class, Group, Item, Set};
use crate::limits::recurse;

#[derive(Debug, thiserror::Error, PartialEq, Eq)]
pub enum Problem {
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
}

#[derive(Debug, thiserror::Error)]
#[error("{problem}")]
pub struct SyntaxError {
    pub problem: Problem,
    /// A byte offset in the expression.
    pub at: usize,
}

/// Children are indices of earlier nodes.
pub enum Node {
    Char(char),
    Class(Class),
    Sequence(Vec<usize>),
    Alternation(Vec<usize>),
    Repeat { body: usize, min: u64, max: Option<u64> },
}

pub struct Tree {
    /// The root is the last.
    pub nodes: Vec<Node>,
}

impl Tree {
    pub fn height(&self) -> usize {
        let mut heights: Vec<usize> = Vec::with_capacity(self.nodes.len());
        for node in &self.nodes {
            heights.push(match node {
                Node::Char(_) | Node::Class(_) => 0,
                // A group around one piece makes no node of the compiled expression.
                Node::Sequence(parts) | Node::Alternation(parts) => {
                    parts.iter().map(|&part| heights[part]).max().unwrap_or(0) + usize::from(parts.len() > 1)
                }
                Node::Repeat { body, .. } => heights[*body] + 1,
            });
        }
        heights.last().copied().unwrap_or(0)
    }

    /// The characters that each node matches by itself. None if they take more than `budget` bytes.
    pub fn sets(&self, mut budget: usize) -> Option<Vec<ClassUnicode>> {
        let set_of = |node: &Node| {
            let set = match node {
                &Node::Char(c) => ClassUnicode::new([ClassUnicodeRange::new(c, c)]),
                Node::Class(class) => class.ranges(),
                _ => ClassUnicode::empty(),
            };
            budget = budget.checked_sub(size_of_val(set.ranges()))?;
            Some(set)
        };
        self.nodes.iter().map(set_of).collect()
    }

    /// Whether each node matches the empty string.
    pub fn nullable(&self) -> Vec<bool> {
        let mut nullable: Vec<bool> = Vec::with_capacity(self.nodes.len());
        for node in &self.nodes {
            nullable.push(match node {
                Node::Char(_) | Node::Class(_) => false,
                Node::Sequence(parts) => parts.iter().all(|&part| nullable[part]),
                Node::Alternation(parts) => parts.iter().any(|&part| nullable[part]),
                Node::Repeat { body, min, .. } => *min == 0 || nullable[*body],
            });
        }
        nullable
    }
}

enum Escape {
    Char(char),
    Item(Item),
}

struct Parser<'a> {
    text: &'a str,
    at: usize,
    tree: Tree,
    depth_limit: usize,
}

type Parsed<T> = Result<T, SyntaxError>;

pub fn parse(text: &str, depth_limit: usize) -> Parsed<Tree> {
    let mut parser = Parser { text, at: 0, tree: Tree { nodes: Vec::new() }, depth_limit };
    parser.alternation(0)?;
    if parser.at < text.len() { fail(Problem::Unescaped(')'), parser.at) } else { Ok(parser.tree) }
}

fn fail<T>(problem: Problem, at: usize) -> Parsed<T> {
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
        self.tree.nodes.push(node);
        self.tree.nodes.len() - 1
    }

    /// [1] regExp
    fn alternation(&mut self, depth: usize) -> Parsed<usize> {
        if depth > self.depth_limit {
            return fail(Problem::TooDeep(self.depth_limit), self.at);
        }

        let mut branches = Vec::new();
        while branches.is_empty() || self.eat("|") {
            let mut pieces = Vec::new();
            while !self.rest().is_empty() && !self.rest().starts_with(['|', ')']) {
                let atom = self.atom(depth)?;
                pieces.push(self.quantified(atom)?);
            }
            branches.push(self.add(Node::Sequence(pieces)));
        }
        Ok(self.add(Node::Alternation(branches)))
    }

    /// [9] atom
    fn atom(&mut self, depth: usize) -> Parsed<usize> {
        let start = self.at;
        let node = match self.next().unwrap_or_default() {
            '(' => {
                let inner = recurse(|| self.alternation(depth + 1))?;
                return if self.eat(")") { Ok(inner) } else { fail(Problem::Unclosed('('), start) };
            }
            '[' => Node::Class(self.class(start)?),
            '.' => Node::Class(Class::of(Item { set: Set::LineEnd, negated: true })),
            '\\' => match self.escape()? {
                Escape::Char(c) => Node::Char(c),
                Escape::Item(item) => Node::Class(Class::of(item)),
            },
            c @ ('?' | '*' | '+' | '{') => return fail(Problem::NothingToRepeat(c), start),
            c @ (']' | '}') => return fail(Problem::Unescaped(c), start),
            c => Node::Char(c),
        };
        Ok(self.add(node))
    }

    /// [4] quantifier
    fn quantified(&mut self, body: usize) -> Parsed<usize> {
        let start = self.at;
        let (min, max) = match self.next() {
            Some('?') => (0, Some(1)),
            Some('*') => (0, None),
            Some('+') => (1, None),
            Some('{') => self.count().map_or(fail(Problem::BadCount, start), Ok)?,
            _ => {
                self.at = start;
                return Ok(body);
            }
        };
        Ok(self.add(Node::Repeat { body, min, max }))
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
        let Some(c) = self.next() else { return fail(Problem::TrailingBackslash, start) };
        let set = match c {
            'n' => return Ok(Escape::Char('\n')),
            'r' => return Ok(Escape::Char('\r')),
            't' => return Ok(Escape::Char('\t')),
            '\\' | '|' | '.' | '?' | '*' | '+' | '(' | ')' | '{' | '}' | '-' | '[' | ']' | '^' => {
                return Ok(Escape::Char(c));
            }
            's' | 'S' => Set::Space,
            'i' | 'I' => Set::NameStart,
            'c' | 'C' => Set::NameChar,
            'd' | 'D' => Set::Category("Nd"),
            'w' | 'W' => return Ok(Escape::Item(Item { set: Set::NonWord, negated: c == 'w' })),
            'p' | 'P' => {
                let name = self.rest().strip_prefix('{').and_then(|rest| rest.split_once('}')).map(|(name, _)| name);
                self.at += name.map_or(0, |name| name.len() + 2);
                name.and_then(Set::property).map_or(fail(Problem::UnknownProperty, start), Ok)?
            }
            _ => return fail(Problem::UnknownEscape(c), start),
        };
        Ok(Escape::Item(Item { set, negated: c.is_ascii_uppercase() }))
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
                    if self.rest().is_empty() { Problem::Unclosed('[') } else { Problem::SubtractionNotLast },
                    open,
                );
            }
        }
        Ok(Class(groups))
    }

    /// [14] posCharGroup or [15] negCharGroup
    fn group(&mut self, open: usize) -> Parsed<Group> {
        let negated = self.eat("^");
        let mut items = Vec::new();
        let ends = |rest: &str| rest.starts_with(']') || rest.starts_with("-[");
        while !ends(self.rest()) {
            let start = self.at;
            // A hyphen stands for itself only at either end of a group.
            let first = match self.eat("-") {
                true if items.is_empty() || ends(self.rest()) => {
                    items.push(Item { set: Set::Range('-', '-'), negated: false });
                    continue;
                }
                true => return fail(Problem::Unescaped('-'), start),
                false => self.class_member(open)?,
            };
            items.push(match first {
                Escape::Item(item) => item,
                Escape::Char(first)
                    if self.rest().starts_with('-') && !ends(self.rest()) && !ends(&self.rest()[1..]) =>
                {
                    self.at += 1;
                    match self.class_member(open)? {
                        Escape::Char(last) if first <= last => Item { set: Set::Range(first, last), negated: false },
                        _ => return fail(Problem::BadRange, start),
                    }
                }
                Escape::Char(only) => Item { set: Set::Range(only, only), negated: false },
            });
        }
        if items.is_empty() { fail(Problem::EmptyClass, open) } else { Ok(Group { items, negated }) }
    }

    fn class_member(&mut self, open: usize) -> Parsed<Escape> {
        match self.next() {
            None => fail(Problem::Unclosed('['), open),
            Some('\\') => self.escape(),
            Some(c @ ('[' | '-')) => fail(Problem::Unescaped(c), self.at - 1),
            Some(c) => Ok(Escape::Char(c)),
        }
    }
}
