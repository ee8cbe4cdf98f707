//! The `pattern` facet: checked at load, compiled once it is used, matched in linear time.

mod alphabet;
mod ast;
mod backtrack;
mod blocks;
mod class;
mod counting;
mod dfa;
mod search;
mod syntax;
mod transition_table;
mod translate;

use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering};

use ast::Ast;
use class::Repertoire;
use dfa::Dfa;
use regex_syntax::hir::ClassUnicode;
pub use search::{Finder, Search};
pub use syntax::{SyntaxError, SyntaxErrorKind};

use crate::diagnostic::wording::shorten_to;
use crate::limits::Limits;

/// A value or two are matched without an automaton, in less time than building one takes.
const BYTES_BEFORE_DFA: usize = 24;

/// The expression, or the ways in which a text can match it, pass a limit.
#[derive(Debug, PartialEq, Eq)]
pub struct TooLarge;

pub struct Regex {
    source: String,
    ast: Ast,
    size_limit: usize,
    max_threads: usize,
    /// For any text, and for ASCII, where Unicode classes shrink to almost nothing.
    matchers: [Matcher; 2],
    bytes_without_dfa: AtomicUsize,
}

#[derive(Default)]
struct Matcher {
    /// What each node of the ast matches, if it is a character or a class.
    sets: OnceLock<Option<Vec<ClassUnicode>>>,
    automaton: OnceLock<Option<Box<Dfa>>>,
}

impl Regex {
    pub fn new(source: &str, limits: &Limits) -> Result<Self, SyntaxError> {
        Ok(Self {
            source: source.to_owned(),
            ast: syntax::parse(source, None, limits.schema_depth)?,
            size_limit: limits.facet_size,
            max_threads: limits.facet_ways,
            matchers: Default::default(),
            bytes_without_dfa: AtomicUsize::new(0),
        })
    }

    /// Longer than a quoted value, since half of a pattern explains little.
    pub fn quoted(&self) -> String {
        format!("\"{}\"", shorten_to(&self.source, 200))
    }

    /// By a DFA, once that pays, unless large counts make it too big to build or to keep.
    pub fn matches(&self, text: &str) -> Result<bool, TooLarge> {
        let ascii = text.is_ascii();
        let Matcher { sets, automaton } = &self.matchers[usize::from(ascii)];
        let repertoire = if ascii { Repertoire::Ascii } else { Repertoire::Unicode };
        let sets = sets.get_or_init(|| self.ast.sets(repertoire, self.size_limit)).as_deref().ok_or(TooLarge)?;
        let count = || counting::matches(&self.ast, sets, text, self.max_threads);
        if automaton.get().is_none()
            && self.bytes_without_dfa.fetch_add(text.len() + 1, Ordering::Relaxed) + text.len() < BYTES_BEFORE_DFA
            && let Ok(verdict) = count()
        {
            return Ok(verdict);
        }
        let dfa = automaton.get_or_init(|| Dfa::new(&self.ast, sets, ascii).map(Box::new));
        dfa.as_ref().and_then(|dfa| dfa.matches(text)).map_or_else(count, Ok)
    }
}

#[cfg(test)]
mod tests;
