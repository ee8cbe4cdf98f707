//! XPath's regular expressions, which search a text and capture groups.

use std::ops::Range;
use std::sync::OnceLock;

use regex_automata::{Input, meta};
use regex_syntax::hir::ClassUnicode;
use smallvec::{SmallVec, smallvec};

use super::TooLarge;
use super::ast::{Ast, Node};
use super::backtrack::Backtracker;
use super::class::Repertoire;
use super::syntax::{self, Flags, SyntaxError, SyntaxErrorKind};
use super::translate::{self, only_ascii};
use crate::limits::Limits;

/// An expression that is larger than this with its counts spelled out gets no automaton.
const MAX_UNROLLED_SIZE: u64 = 200_000;

pub struct Search {
    ast: Ast,
    /// The flag `q`: nothing in the expression, nor in a replacement, is special.
    pub is_literal: bool,
    /// Characters and classes, with every count spelled out.
    unrolled_size: u64,
    size_limit: usize,
    sets: OnceLock<Option<Vec<ClassUnicode>>>,
    /// For any text, and for ASCII.
    automata: [OnceLock<Option<meta::Regex>>; 2],
}

impl Search {
    pub fn new(source: &str, letters: &str, limits: &Limits) -> Result<Self, SyntaxError> {
        if let Some(letter) = letters.chars().find(|&letter| !"smixq".contains(letter)) {
            return Err(SyntaxError { problem: SyntaxErrorKind::UnknownFlag(letter), at: 0 });
        }
        let has = |letter| letters.contains(letter);
        let flags = Flags { dot_all: has('s'), multi_line: has('m'), ignore_case: has('i') };
        let source = match (has('q'), has('x')) {
            (true, _) => escaped(source),
            (_, true) => without_spaces(source),
            _ => source.to_owned(),
        };
        let ast = syntax::parse(&source, Some(flags), limits.schema_depth)?;
        Ok(Self {
            unrolled_size: unrolled_size(&ast),
            sets: OnceLock::new(),
            ast,
            is_literal: has('q'),
            size_limit: limits.facet_size,
            automata: Default::default(),
        })
    }

    /// A measure of the automaton.
    pub fn size(&self) -> usize {
        if self.unrolled_size <= MAX_UNROLLED_SIZE { self.unrolled_size as usize } else { self.ast.nodes.len() }
    }

    pub fn is_small(&self) -> bool {
        self.size() < 10_000
    }

    pub fn groups(&self) -> usize {
        self.ast.captures as usize
    }

    pub fn on<'s>(&'s self, text: &'s str) -> Result<Finder<'s>, TooLarge> {
        let sets =
            self.sets.get_or_init(|| self.ast.sets(Repertoire::Unicode, self.size_limit)).as_deref().ok_or(TooLarge)?;
        let ascii = text.is_ascii();
        let compile = || {
            let config = meta::Config::new().nfa_size_limit(Some(self.size_limit));
            let narrowed = sets.iter().map(|set| if ascii { only_ascii(set) } else { set.clone() });
            translate::compile(&self.ast, narrowed, |hir| {
                meta::Builder::new().configure(config).build_from_hir(hir).ok()
            })
        };
        let automaton = (self.unrolled_size <= MAX_UNROLLED_SIZE)
            .then(|| self.automata[usize::from(ascii)].get_or_init(compile).as_ref());
        Ok(Finder {
            ast: &self.ast,
            sets,
            automaton: automaton.flatten(),
            text,
            groups: smallvec![None; self.groups() + 1],
        })
    }
}

/// A search of one text.
pub struct Finder<'s> {
    ast: &'s Ast,
    sets: &'s [ClassUnicode],
    automaton: Option<&'s meta::Regex>,
    text: &'s str,
    groups: SmallVec<[Option<Range<usize>>; 4]>,
}

impl<'s> Finder<'s> {
    /// The first match at `from` or later. Backtracking counts `steps` down, and fails if they run out.
    pub fn find(&mut self, from: usize, steps: &mut u64) -> Result<Option<Range<usize>>, TooLarge> {
        let Self { ast, sets, automaton, text, ref mut groups } = *self;
        match automaton {
            None => _ = Backtracker { ast, sets, text, groups, steps, depth: 0 }.find(from)?,
            Some(automaton) => {
                let mut slots: SmallVec<[_; 8]> = smallvec![None; 2 * groups.len()];
                let is_found = automaton.search_slots(&Input::new(text).range(from..), &mut slots).is_some();
                for (group, ends) in groups.iter_mut().zip(slots.chunks(2)) {
                    *group = ends[0].zip(ends[1]).filter(|_| is_found).map(|(start, end)| start.get()..end.get());
                }
            }
        }
        Ok(groups[0].clone())
    }

    pub fn is_match(&mut self, steps: &mut u64) -> Result<bool, TooLarge> {
        match self.automaton {
            Some(automaton) => Ok(automaton.is_match(self.text)),
            None => self.find(0, steps).map(|found| found.is_some()),
        }
    }

    /// What a group of the last match holds.
    pub fn group(&self, number: usize) -> &'s str {
        self.groups.get(number).cloned().flatten().map_or("", |range| &self.text[range])
    }
}

fn unrolled_size(ast: &Ast) -> u64 {
    let mut sizes: Vec<u64> = Vec::with_capacity(ast.nodes.len());
    for node in &ast.nodes {
        sizes.push(match node {
            Node::Char(_) | Node::Class(_) | Node::Anchor(_) | Node::BackReference(_) => 1,
            Node::Concat(parts) | Node::Alternation(parts) => {
                parts.iter().map(|&part| sizes[part]).fold(0, u64::saturating_add)
            }
            Node::Repetition { body, min, max, .. } => sizes[*body].saturating_mul(max.unwrap_or(*min).max(1)),
            Node::Capture { body, .. } => sizes[*body],
        });
    }
    sizes.pop().unwrap_or(0)
}

fn escaped(literal: &str) -> String {
    literal.chars().flat_map(|c| r"\|.?*+(){}[]^$".contains(c).then_some('\\').into_iter().chain([c])).collect()
}

/// The flag `x`: whitespace counts only inside a character class.
fn without_spaces(source: &str) -> String {
    let (mut depth, mut is_escaped) = (0_usize, false);
    let keeps = |&c: &char| {
        if depth == 0 && c.is_ascii_whitespace() {
            return false;
        }
        match c {
            '[' if !is_escaped => depth += 1,
            ']' if !is_escaped => depth = depth.saturating_sub(1),
            _ => {}
        }
        is_escaped = c == '\\' && !is_escaped;
        true
    };
    source.chars().filter(keeps).collect()
}
