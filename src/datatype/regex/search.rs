//! XPath's regular expressions, which search inside a text and capture groups.

use std::ops::Range;
use std::sync::OnceLock;

use regex_automata::{Input, meta};
use regex_syntax::hir::ClassUnicode;
use smallvec::{SmallVec, smallvec};

use super::RegexTooLarge;
use super::ast::{Ast, Node};
use super::backtrack;
use super::class::Repertoire;
use super::syntax::{self, Flags, RegexSyntax, SyntaxError, SyntaxErrorKind};
use super::translate::{self, only_ascii};
use crate::limits::Limits;

/// An expression whose `unrolled_size` exceeds this is matched by backtracking, and gets no automaton.
const MAX_UNROLLED_SIZE: u64 = 200_000;

/// A regular expression with its flags, as XPath's `matches()`, `replace()` and `tokenize()` take it.
pub struct XPathRegex {
    ast: Ast,
    /// The flag `q`: no character is special, in the expression or in a replacement.
    pub is_literal: bool,
    unrolled_size: u64,
    /// The limit on the bytes of the character sets, and on those of an NFA.
    max_size: usize,
    /// The result of `Ast::char_sets`, computed on first use.
    sets: OnceLock<Option<Vec<ClassUnicode>>>,
    /// Compiled on first use, and `None` if that failed. With backtracking alone, `matches()` on 15,000 records takes
    /// 1.3 times as long.
    unicode_automaton: OnceLock<Option<meta::Regex>>,
    /// A smaller automaton for ASCII texts. Without it, `matches()` with `\w` on 3,000 records takes 1.05 times as
    /// long.
    ascii_automaton: OnceLock<Option<meta::Regex>>,
}

impl XPathRegex {
    /// Parses an expression. `flag_letters` is XPath's `$flags` argument, such as "ix".
    pub fn new(syntax: RegexSyntax, source: &str, flag_letters: &str, limits: &Limits) -> Result<Self, SyntaxError> {
        let (inline_flags, source) =
            if syntax == RegexSyntax::JavaScript { split_inline_flags(source) } else { ("", source) };
        if let Some(letter) = flag_letters.chars().find(|&letter| !"smixq".contains(letter)) {
            return Err(SyntaxError { kind: SyntaxErrorKind::UnknownFlag(letter), offset: 0 });
        }
        let has_flag = |letter| flag_letters.contains(letter) || inline_flags.contains(letter);
        let flags = Flags { syntax, dot_all: has_flag('s'), multi_line: has_flag('m'), ignore_case: has_flag('i') };
        let source = if has_flag('q') {
            escape_metacharacters(source)
        } else if has_flag('x') {
            remove_whitespace(source)
        } else {
            source.to_owned()
        };
        let ast = syntax::parse(&source, Some(flags), limits.schema_depth)?;
        Ok(Self {
            unrolled_size: unrolled_size(&ast),
            ast,
            is_literal: has_flag('q'),
            max_size: limits.facet_size,
            sets: OnceLock::new(),
            unicode_automaton: OnceLock::new(),
            ascii_automaton: OnceLock::new(),
        })
    }

    /// An estimate of the size of the compiled expression, in nodes.
    pub fn size(&self) -> usize {
        if self.unrolled_size <= MAX_UNROLLED_SIZE { self.unrolled_size as usize } else { self.ast.nodes.len() }
    }

    /// Whether the compiled expression is small enough to stay in a cache.
    pub fn is_small(&self) -> bool {
        self.size() < 10_000
    }

    /// The number of capturing groups.
    pub fn capture_count(&self) -> usize {
        self.ast.capture_count as usize
    }

    /// For each capturing group, the groups that are directly inside it. Group 0 is the whole expression.
    pub fn nested_groups(&self) -> Vec<Vec<usize>> {
        self.ast.nested_groups()
    }

    /// Prepares to search `text`, and compiles the expression if necessary.
    pub fn searcher<'s>(&'s self, text: &'s str) -> Result<Searcher<'s>, RegexTooLarge> {
        let Some(sets) = self.sets.get_or_init(|| self.ast.char_sets(Repertoire::Unicode, self.max_size)) else {
            return Err(RegexTooLarge);
        };
        let automaton = self.automaton(sets, Repertoire::of(text));
        Ok(Searcher { ast: &self.ast, sets, automaton, text, groups: smallvec![None; self.capture_count() + 1] })
    }

    /// The automaton for texts in `repertoire`, or `None` if the expression needs backtracking.
    fn automaton(&self, sets: &[ClassUnicode], repertoire: Repertoire) -> Option<&meta::Regex> {
        if self.unrolled_size > MAX_UNROLLED_SIZE {
            return None;
        }
        let automaton = match repertoire {
            Repertoire::Ascii => self.ascii_automaton.get_or_init(|| self.compile(sets.iter().map(only_ascii))),
            Repertoire::Unicode => self.unicode_automaton.get_or_init(|| self.compile(sets.iter().cloned())),
        };
        automaton.as_ref()
    }

    fn compile(&self, sets: impl Iterator<Item = ClassUnicode>) -> Option<meta::Regex> {
        let config = meta::Config::new().nfa_size_limit(Some(self.max_size));
        translate::compile(&self.ast, &[], sets, |hir| meta::Builder::new().configure(config).build_from_hir(hir).ok())
    }
}

/// A search for one expression in one text, which holds the groups of the latest match.
pub struct Searcher<'s> {
    ast: &'s Ast,
    sets: &'s [ClassUnicode],
    /// `None` if the expression needs backtracking.
    automaton: Option<&'s meta::Regex>,
    text: &'s str,
    /// The byte range of the latest match, followed by that of each capturing group.
    groups: SmallVec<[Option<Range<usize>>; 4]>,
}

impl<'s> Searcher<'s> {
    /// Finds the first match that starts at the offset `from` or later.
    ///
    /// Backtracking subtracts its work from `step_budget`, and fails if that runs out.
    pub fn find(&mut self, from: usize, step_budget: &mut u64) -> Result<Option<Range<usize>>, RegexTooLarge> {
        let Self { ast, sets, automaton, text, ref mut groups } = *self;
        if let Some(automaton) = automaton {
            let mut slots: SmallVec<[_; 8]> = smallvec![None; 2 * groups.len()];
            let is_found = automaton.search_slots(&Input::new(text).range(from..), &mut slots).is_some();
            for (group, offsets) in groups.iter_mut().zip(slots.chunks(2)) {
                *group = match *offsets {
                    [Some(start), Some(end)] if is_found => Some(start.get()..end.get()),
                    _ => None,
                };
            }
        } else {
            backtrack::find(ast, sets, text, from, groups, step_budget)?;
        }
        Ok(groups[0].clone())
    }

    /// Whether the expression matches anywhere in the text. `step_budget` is as for `find`.
    pub fn is_match(&mut self, step_budget: &mut u64) -> Result<bool, RegexTooLarge> {
        match self.automaton {
            Some(automaton) => Ok(automaton.is_match(self.text)),
            None => Ok(self.find(0, step_budget)?.is_some()),
        }
    }

    /// The text that a group captured in the latest match, which is empty if there is none. Group 0 is the whole match.
    pub fn group(&self, number: usize) -> &'s str {
        self.group_range(number).map_or("", |range| &self.text[range])
    }

    /// The bytes that a group captured in the latest match, or `None` if it took no part in the match.
    pub fn group_range(&self, number: usize) -> Option<Range<usize>> {
        self.groups.get(number).cloned().flatten()
    }
}

/// The number of characters, classes and other leaves that the expression has once its repetitions are unrolled.
fn unrolled_size(ast: &Ast) -> u64 {
    let mut sizes: Vec<u64> = Vec::with_capacity(ast.nodes.len());
    for node in &ast.nodes {
        sizes.push(match node {
            Node::Char(_) | Node::Class(_) | Node::Anchor(_) | Node::BackReference(_) | Node::WordBoundary { .. } => 1,
            Node::Concat(children) | Node::Alternation(children) => {
                children.iter().map(|&child| sizes[child]).fold(0, u64::saturating_add)
            }
            Node::Repetition { body, min, max, .. } => sizes[*body].saturating_mul(max.unwrap_or(*min).max(1)),
            Node::Capture { body, .. } | Node::LookAround { body, .. } => sizes[*body],
        });
    }
    sizes.pop().unwrap_or(0)
}

/// Splits an expression into the flags with which Python lets it start, as in `(?i)`, and the rest.
fn split_inline_flags(source: &str) -> (&str, &str) {
    match source.strip_prefix("(?").and_then(|rest| rest.split_once(')')) {
        Some((letters, rest)) if letters.chars().all(|letter| "imsu".contains(letter)) => (letters, rest),
        _ => ("", source),
    }
}

/// Implements the flag `q`: returns an expression that matches exactly `literal`.
fn escape_metacharacters(literal: &str) -> String {
    let mut escaped = String::with_capacity(literal.len());
    for c in literal.chars() {
        if r"\|.?*+(){}[]^$".contains(c) {
            escaped.push('\\');
        }
        escaped.push(c);
    }
    escaped
}

/// Implements the flag `x`: removes whitespace, except inside a character class.
fn remove_whitespace(source: &str) -> String {
    let mut kept = String::with_capacity(source.len());
    let mut class_depth = 0_usize;
    let mut is_escaped = false;
    for c in source.chars() {
        if class_depth == 0 && c.is_ascii_whitespace() {
            continue;
        }
        match c {
            '[' if !is_escaped => class_depth += 1,
            ']' if !is_escaped => class_depth = class_depth.saturating_sub(1),
            _ => {}
        }
        is_escaped = c == '\\' && !is_escaped;
        kept.push(c);
    }
    kept
}
