//! Regular expressions: `Regex` for XML Schema's `pattern` facet, and `XPathRegex` for XPath's functions.
//!
//! Both are parsed at once, so that syntax errors are reported early, and are compiled when they are first used.
//!
//! | File | Job |
//! |---|---|
//! | `syntax`, `ast` | The parser, and the tree that it builds |
//! | `class`, `blocks` | Character classes, and Unicode's blocks |
//! | `translate` | From the tree to the input of the `regex-automata` crate |
//! | `dfa`, `transition_table`, `alphabet` | A lazy DFA, its shared transitions, and its input symbols |
//! | `bounds` | The large counts that a value's length makes redundant |
//! | `counting` | An NFA simulation with counters for `{n,m}` |
//! | `search`, `backtrack` | XPath's searches, and a backtracking matcher |
//!
//! A `Regex` must match a whole value, and takes linear time. It uses:
//!
//! - `counting` for the first few bytes of values, since that needs no compiling;
//! - `dfa` after that, without the bounds that are redundant for the value;
//! - `counting` again if the unrolled repetitions are too large for an NFA, or if the DFA's states fill its cache.
//!
//! A `XPathRegex` finds matches inside a text, and captures groups. It uses:
//!
//! - the meta engine of `regex-automata` where possible;
//! - `backtrack` if there is a back-reference, or if the unrolled repetitions are too large.

mod alphabet;
mod ast;
mod backtrack;
mod blocks;
mod bounds;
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
use bounds::LargeBounds;
use class::Repertoire;
use dfa::Dfa;
use regex_syntax::hir::ClassUnicode;
pub use search::{Searcher, XPathRegex};
pub use syntax::{RegexSyntax, SyntaxError, SyntaxErrorKind};

use crate::diagnostic::wording::shorten_to;
use crate::limits::Limits;

/// How many bytes of values are matched before a DFA is built. Matching a value or two takes less time than building
/// it.
///
/// Without this delay, one record with 30 patterns takes 1.19 times as long.
const BYTES_BEFORE_DFA: usize = 24;

/// The error that an expression's character classes, or the work of matching a text, exceed a limit.
#[derive(Debug, PartialEq, Eq)]
pub struct RegexTooLarge;

/// The regular expression of a `pattern` facet, which must match the whole of a value.
pub struct Regex {
    source: String,
    ast: Ast,
    large_bounds: LargeBounds,
    /// The limit on the bytes that the expression's character sets take.
    max_size: usize,
    /// The limit on the counting matcher's threads (simultaneous ways of matching) at one node.
    max_nfa_threads: usize,
    unicode: Compiled,
    /// Used for ASCII values, where Unicode classes shrink to almost nothing. Without it, 100 KB under ten patterns
    /// with `\w` take 1.6 times as long.
    ascii: Compiled,
    /// The bytes matched so far without a DFA, plus one for each value.
    bytes_without_dfa: AtomicUsize,
}

/// The compiled forms of an expression for one `Repertoire`. Each is built on first use, and is `None` if too large.
struct Compiled {
    /// The result of `Ast::char_sets`.
    sets: OnceLock<Option<Vec<ClassUnicode>>>,
    /// By `LargeBounds::length_class`.
    dfas: Box<[OnceLock<Option<Box<Dfa>>>]>,
}

impl Compiled {
    fn new(large_bounds: &LargeBounds) -> Self {
        Self { sets: OnceLock::new(), dfas: (0..large_bounds.class_count()).map(|_| OnceLock::new()).collect() }
    }
}

impl Regex {
    pub fn new(source: &str, limits: &Limits) -> Result<Self, SyntaxError> {
        let ast = syntax::parse(source, None, limits.schema_depth)?;
        let large_bounds = LargeBounds::of(&ast);
        Ok(Self {
            source: source.to_owned(),
            ast,
            max_size: limits.facet_size,
            max_nfa_threads: limits.facet_counter_states,
            unicode: Compiled::new(&large_bounds),
            ascii: Compiled::new(&large_bounds),
            large_bounds,
            bytes_without_dfa: AtomicUsize::new(0),
        })
    }

    /// The expression in quotes, for a message. It may be longer than a quoted value, since half a pattern explains
    /// little.
    pub fn quoted(&self) -> String {
        format!("\"{}\"", shorten_to(&self.source, 200))
    }

    /// Whether the expression matches the whole of `text`.
    pub fn matches(&self, text: &str) -> Result<bool, RegexTooLarge> {
        let repertoire = Repertoire::of(text);
        let compiled = match repertoire {
            Repertoire::Ascii => &self.ascii,
            Repertoire::Unicode => &self.unicode,
        };
        let Some(sets) = compiled.sets.get_or_init(|| self.ast.char_sets(repertoire, self.max_size)) else {
            return Err(RegexTooLarge);
        };
        let dfa = &compiled.dfas[self.large_bounds.length_class(text)];
        if dfa.get().is_none() {
            let earlier_bytes = self.bytes_without_dfa.fetch_add(text.len() + 1, Ordering::Relaxed);
            if earlier_bytes + text.len() < BYTES_BEFORE_DFA
                && let Ok(is_match) = counting::matches(&self.ast, sets, text, self.max_nfa_threads)
            {
                return Ok(is_match);
            }
        }
        let dfa = dfa.get_or_init(|| {
            let dropped = self.large_bounds.redundant_for(text);
            Dfa::new(&self.ast, &dropped, sets, repertoire).map(Box::new)
        });
        if let Some(dfa) = dfa
            && let Some(is_match) = dfa.matches(text)
        {
            return Ok(is_match);
        }
        counting::matches(&self.ast, sets, text, self.max_nfa_threads)
    }
}

#[cfg(test)]
mod tests;
