//! A lazy DFA for an expression whose counts are small enough to spell out.

use std::sync::atomic::{AtomicBool, Ordering};

use regex_automata::hybrid::dfa::{Cache, DFA};
use regex_automata::nfa::thompson::{Compiler, Config, WhichCaptures};
use regex_automata::util::pool::Pool;
use regex_automata::{Anchored, Input, MatchKind};
use regex_syntax::hir::{Class, ClassUnicode, ClassUnicodeRange, Hir, Repetition};

use super::alphabet::Alphabet;
use super::syntax::{Node, Tree};

/// Bytes of NFA, and steps to find its alphabet.
const LARGEST: usize = 4 << 20;

pub struct Dfa {
    dfa: DFA,
    /// None in an automaton for ASCII, which reads the bytes themselves.
    alphabet: Option<Alphabet>,
    caches: Pool<Option<Cache>>,
    /// Set once its states have filled the cache. They do not repeat, so it would only fill again.
    has_given_up: AtomicBool,
}

impl Dfa {
    /// None if it would be too large.
    pub fn new(tree: &Tree, sets: &[ClassUnicode], ascii: bool) -> Option<Self> {
        let alphabet = if ascii { None } else { Some(Alphabet::new(sets, LARGEST)?) };
        let symbols = |set: &ClassUnicode| match &alphabet {
            Some(alphabet) => alphabet.translate(set),
            None => {
                let mut narrowed = ClassUnicode::new([ClassUnicodeRange::new('\0', '\x7F')]);
                narrowed.intersect(set);
                narrowed
            }
        };
        let config = Config::new().which_captures(WhichCaptures::None).nfa_size_limit(Some(LARGEST));
        let compile = || Compiler::new().configure(config).build_from_hir(&hir(tree, sets.iter().map(symbols))?).ok();
        // regex-automata's compiler recurses on the expression.
        let stack = (256 << 10) + tree.height() * (8 << 10);
        let nfa = stacker::maybe_grow(stack, 2 * stack, compile)?;
        // Every branch stays alive to the end of the text, since the whole of it must match.
        let config =
            DFA::config().match_kind(MatchKind::All).skip_cache_capacity_check(true).minimum_cache_clear_count(Some(0));
        let dfa = DFA::builder().configure(config).build_from_nfa(nfa).ok()?;
        Some(Self { dfa, alphabet, caches: Pool::new(|| None), has_given_up: AtomicBool::new(false) })
    }

    /// None if it gives up.
    pub fn matches(&self, text: &str) -> Option<bool> {
        if self.has_given_up.load(Ordering::Relaxed) {
            return None;
        }
        let verdict = self.run(text);
        if verdict.is_none() {
            self.has_given_up.store(true, Ordering::Relaxed);
        }
        verdict
    }

    fn run(&self, text: &str) -> Option<bool> {
        let mut cache = self.caches.get();
        let cache = cache.get_or_insert_with(|| self.dfa.create_cache());
        let mut state = self.dfa.start_state_forward(cache, &Input::new(text).anchored(Anchored::Yes)).ok()?;
        let symbols: Option<String> =
            self.alphabet.as_ref().map(|alphabet| text.chars().map(|c| alphabet.symbol(c)).collect());
        for byte in symbols.as_deref().unwrap_or(text).bytes() {
            state = self.dfa.next_state(cache, state, byte).ok()?;
        }
        Some(self.dfa.next_eoi_state(cache, state).ok()?.is_match())
    }
}

/// `sets` has one for each node. None if a count is too large.
pub fn hir(tree: &Tree, sets: impl Iterator<Item = ClassUnicode>) -> Option<Hir> {
    let nullable = tree.nullable();
    let mut built: Vec<Hir> = Vec::with_capacity(tree.nodes.len());
    for (node, set) in tree.nodes.iter().zip(sets) {
        let mut take = |&index: &usize| std::mem::replace(&mut built[index], Hir::empty());
        let next = match node {
            Node::Char(_) | Node::Class(_) => Hir::class(Class::Unicode(set)),
            Node::Sequence(parts) => Hir::concat(parts.iter().map(take).collect()),
            Node::Alternation(parts) => Hir::alternation(parts.iter().map(take).collect()),
            Node::Repeat { body, min, max } => {
                let min = if nullable[*body] { 0 } else { u32::try_from(*min).ok()? };
                let max = max.map(u32::try_from).transpose().ok()?;
                Hir::repetition(Repetition { min, max, greedy: true, sub: Box::new(take(body)) })
            }
        };
        built.push(next);
    }
    built.pop()
}
