//! The `pattern` facet: checked at load, compiled on first use, matched in linear time.

mod blocks;
mod class;
mod syntax;

use std::sync::OnceLock;

use regex_automata::hybrid::dfa::{Cache, DFA};
use regex_automata::nfa::thompson::{Compiler, Config, WhichCaptures};
use regex_automata::util::pool::Pool;
use regex_automata::{Anchored, Input};
use regex_syntax::hir::{Class, ClassUnicode, ClassUnicodeRange, Hir, Repetition};
use syntax::{Node, Tree};
pub use syntax::{Problem, SyntaxError};

use crate::limits::Limits;

/// An automaton serves values up to one of these lengths. A count above the length can never be
/// reached, so `x{0,2147483648}` is `x*` to every value of a sane size.
const LENGTHS: [u64; 5] = [1 << 8, 1 << 12, 1 << 16, 1 << 20, u64::MAX];

pub struct TooLarge;

struct Automaton {
    dfa: DFA,
    caches: Pool<Option<Cache>>,
}

pub struct Regex {
    pub source: String,
    tree: Tree,
    largest_count: u64,
    size_limit: usize,
    /// By length, for any text and for ASCII, where Unicode classes shrink to almost nothing.
    automata: [[OnceLock<Option<Box<Automaton>>>; 2]; LENGTHS.len()],
}

impl Regex {
    pub fn new(source: &str, limits: &Limits) -> Result<Self, SyntaxError> {
        let tree = syntax::parse(source, limits.schema_depth)?;
        let count = |node: &Node| if let Node::Repeat { min, max, .. } = *node { max.unwrap_or(min) } else { 0 };
        let largest_count = tree.nodes.iter().map(count).max().unwrap_or(0);
        Ok(Self {
            source: source.to_owned(),
            tree,
            largest_count,
            size_limit: limits.facet_size,
            automata: Default::default(),
        })
    }

    pub fn matches(&self, text: &str) -> Result<bool, TooLarge> {
        let needed = self.largest_count.min(text.len() as u64);
        let tier = LENGTHS.iter().position(|&length| needed <= length).unwrap_or(LENGTHS.len() - 1);
        let ascii = text.is_ascii();
        let automaton = self.automata[tier][usize::from(ascii)].get_or_init(|| {
            // regex-automata's compiler recurses on the expression.
            let stack = (256 << 10) + self.tree.depth * (16 << 10);
            stacker::maybe_grow(stack, 2 * stack, || self.compile(LENGTHS[tier], ascii))
        });
        let Automaton { dfa, caches } = automaton.as_deref().ok_or(TooLarge)?;
        let mut cache = caches.get();
        let cache = cache.get_or_insert_with(|| dfa.create_cache());
        let mut state =
            dfa.start_state_forward(cache, &Input::new(text).anchored(Anchored::Yes)).map_err(|_| TooLarge)?;
        for &byte in text.as_bytes() {
            state = dfa.next_state(cache, state, byte).map_err(|_| TooLarge)?;
        }
        Ok(dfa.next_eoi_state(cache, state).map_err(|_| TooLarge)?.is_match())
    }

    fn compile(&self, length: u64, ascii: bool) -> Option<Box<Automaton>> {
        let config = Config::new().which_captures(WhichCaptures::None).nfa_size_limit(Some(self.size_limit));
        let nfa = Compiler::new().configure(config).build_from_hir(&self.hir(length, ascii)?).ok()?;
        // Every branch stays alive to the end of the text, since the whole of it must match.
        let config = DFA::config().match_kind(regex_automata::MatchKind::All).skip_cache_capacity_check(true);
        let dfa = DFA::builder().configure(config).build_from_nfa(nfa).ok()?;
        Some(Box::new(Automaton { dfa, caches: Pool::new(|| None) }))
    }

    /// Equivalent to the expression on texts of up to `length` bytes, and on all if no count is larger.
    fn hir(&self, length: u64, ascii: bool) -> Option<Hir> {
        // Each node's expression, and whether it matches the empty string.
        let mut built: Vec<(Hir, bool)> = Vec::with_capacity(self.tree.nodes.len());
        let mut size = 0;
        for node in &self.tree.nodes {
            let mut take = |index: usize| std::mem::replace(&mut built[index], (Hir::empty(), true));
            let next = match node {
                Node::Char(c) => (Hir::literal(c.encode_utf8(&mut [0; 4]).as_bytes()), false),
                Node::Class(class) => {
                    let mut ranges = class.ranges();
                    if ascii {
                        ranges.intersect(&ClassUnicode::new([ClassUnicodeRange::new('\0', '\x7F')]));
                        // The copy lets go of the room that the whole class took.
                        ranges = ranges.clone();
                    }
                    size += size_of_val(ranges.ranges());
                    (Hir::class(Class::Unicode(ranges)), false)
                }
                Node::Sequence(parts) => {
                    let (parts, nullable): (_, Vec<_>) = parts.iter().map(|&part| take(part)).unzip();
                    (Hir::concat(parts), !nullable.contains(&false))
                }
                Node::Alternation(parts) => {
                    let (parts, nullable): (_, Vec<_>) = parts.iter().map(|&part| take(part)).unzip();
                    (Hir::alternation(parts), nullable.contains(&true))
                }
                Node::Repeat { body, min, max } => match take(*body) {
                    (_, false) if *min > length => (Hir::fail(), false),
                    (body, nullable) => {
                        let min = if nullable { 0 } else { u32::try_from(*min).ok()? };
                        let max = max.filter(|&max| max <= length).map(u32::try_from).transpose().ok()?;
                        (Hir::repetition(Repetition { min, max, greedy: true, sub: Box::new(body) }), min == 0)
                    }
                },
            };
            if size > self.size_limit {
                return None;
            }
            built.push(next);
        }
        built.pop().map(|(hir, _)| hir)
    }
}
