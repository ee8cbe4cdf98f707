//! The `pattern` facet: checked at load, compiled on first use, matched in linear time.

mod alphabet;
mod blocks;
mod class;
mod syntax;

use std::sync::OnceLock;

use alphabet::Alphabet;
use regex_automata::hybrid::dfa::{Cache, DFA};
use regex_automata::nfa::thompson::{Compiler, Config, WhichCaptures};
use regex_automata::util::pool::Pool;
use regex_automata::{Anchored, Input};
use regex_syntax::hir::{Class, ClassUnicode, ClassUnicodeRange, Hir, Repetition};
use syntax::{Node, Tree};
pub use syntax::{Problem, SyntaxError};

use crate::diagnostic::wording::shorten_to;
use crate::limits::Limits;

/// An automaton serves values up to one of these lengths. A count above the length can never be
/// reached, so `x{0,2147483648}` is `x*` to every value of a sane size.
const LENGTHS: [u64; 7] = [1 << 8, 1 << 12, 1 << 16, 1 << 20, 1 << 24, 1 << 28, u64::MAX];

pub struct TooLarge;

struct Automaton {
    dfa: DFA,
    /// None in an automaton for ASCII, which reads the bytes themselves.
    alphabet: Option<Alphabet>,
    caches: Pool<Option<Cache>>,
}

pub struct Regex {
    source: String,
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

    /// Longer than a quoted value, since half of a pattern explains little.
    pub fn quoted(&self) -> String {
        format!("\"{}\"", shorten_to(&self.source, 200))
    }

    pub fn matches(&self, text: &str) -> Result<bool, TooLarge> {
        let needed = self.largest_count.min(text.len() as u64);
        let tier = LENGTHS.iter().position(|&length| needed <= length).unwrap_or(LENGTHS.len() - 1);
        let ascii = text.is_ascii();
        let automaton = self.automata[tier][usize::from(ascii)].get_or_init(|| {
            // regex-automata's compiler recurses on the expression.
            let stack = (256 << 10) + self.tree.height() * (8 << 10);
            stacker::maybe_grow(stack, 2 * stack, || self.compile(LENGTHS[tier], ascii))
        });
        let Automaton { dfa, alphabet, caches } = automaton.as_deref().ok_or(TooLarge)?;
        let mut cache = caches.get();
        let cache = cache.get_or_insert_with(|| dfa.create_cache());
        let mut state =
            dfa.start_state_forward(cache, &Input::new(text).anchored(Anchored::Yes)).map_err(|_| TooLarge)?;
        let symbols: Option<String> =
            alphabet.as_ref().map(|alphabet| text.chars().map(|c| alphabet.symbol(c)).collect());
        for byte in symbols.as_deref().unwrap_or(text).bytes() {
            state = dfa.next_state(cache, state, byte).map_err(|_| TooLarge)?;
        }
        Ok(dfa.next_eoi_state(cache, state).map_err(|_| TooLarge)?.is_match())
    }

    fn compile(&self, length: u64, ascii: bool) -> Option<Box<Automaton>> {
        let mut sets = self.sets(ascii)?;
        let alphabet = if ascii { None } else { Some(Alphabet::new(&sets, self.size_limit)?) };
        if let Some(alphabet) = &alphabet {
            sets.iter_mut().for_each(|set| *set = alphabet.translate(set));
        }
        let config = Config::new().which_captures(WhichCaptures::None).nfa_size_limit(Some(self.size_limit));
        let nfa = Compiler::new().configure(config).build_from_hir(&self.hir(length, sets)?).ok()?;
        // Every branch stays alive to the end of the text, since the whole of it must match.
        let config = DFA::config().match_kind(regex_automata::MatchKind::All).skip_cache_capacity_check(true);
        let dfa = DFA::builder().configure(config).build_from_nfa(nfa).ok()?;
        Some(Box::new(Automaton { dfa, alphabet, caches: Pool::new(|| None) }))
    }

    /// What each character or class of the expression matches, in order.
    fn sets(&self, ascii: bool) -> Option<Vec<ClassUnicode>> {
        let (mut sets, mut budget) = (Vec::new(), self.size_limit);
        for node in &self.tree.nodes {
            let mut set = match node {
                &Node::Char(c) => ClassUnicode::new([ClassUnicodeRange::new(c, c)]),
                Node::Class(class) => class.ranges(),
                _ => continue,
            };
            budget = budget.checked_sub(size_of_val(set.ranges()))?;
            if ascii {
                set.intersect(&ClassUnicode::new([ClassUnicodeRange::new('\0', '\x7F')]));
            }
            sets.push(set);
        }
        Some(sets)
    }

    /// Equivalent to the expression on texts of up to `length` bytes, and on all if no count is larger.
    fn hir(&self, length: u64, sets: Vec<ClassUnicode>) -> Option<Hir> {
        // Each node's expression, and whether it matches the empty string.
        let mut built: Vec<(Hir, bool)> = Vec::with_capacity(self.tree.nodes.len());
        let mut sets = sets.into_iter();
        for node in &self.tree.nodes {
            let mut take = |index: usize| std::mem::replace(&mut built[index], (Hir::empty(), true));
            let next = match node {
                Node::Char(_) | Node::Class(_) => (Hir::class(Class::Unicode(sets.next()?)), false),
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

            built.push(next);
        }
        built.pop().map(|(hir, _)| hir)
    }
}
