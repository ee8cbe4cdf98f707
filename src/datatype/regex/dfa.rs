//! A lazy DFA for an expression whose counts are small enough to spell out.

use regex_automata::hybrid::dfa::{Cache, DFA};
use regex_automata::nfa::thompson::{Compiler, Config, WhichCaptures};
use regex_automata::util::pool::Pool;
use regex_automata::{Anchored, Input, MatchKind};
use regex_syntax::hir::ClassUnicode;

use super::alphabet::Alphabet;
use super::ast::Ast;
use super::transition_table::TransitionTable;
use super::translate::{self, only_ascii};

/// Bytes of NFA, and steps to find its alphabet.
const MAX_NFA_SIZE: usize = 4 << 20;

pub struct Dfa {
    dfa: DFA,
    /// None in an automaton for ASCII, which reads the bytes themselves.
    alphabet: Option<Alphabet>,
    caches: Pool<Option<Cache>>,
    table: TransitionTable,
}

impl Dfa {
    /// None if it would be too large.
    pub fn new(ast: &Ast, sets: &[ClassUnicode], ascii: bool) -> Option<Self> {
        let alphabet = if ascii { None } else { Some(Alphabet::new(sets, MAX_NFA_SIZE)?) };
        let symbols = |set: &ClassUnicode| match &alphabet {
            Some(alphabet) => alphabet.translate(set),
            None => only_ascii(set),
        };
        let config = Config::new().which_captures(WhichCaptures::None).nfa_size_limit(Some(MAX_NFA_SIZE));
        let nfa = translate::compile(ast, sets.iter().map(symbols), |hir| {
            Compiler::new().configure(config).build_from_hir(hir).ok()
        })?;
        // Every branch stays alive to the end of the text, since the whole of it must match.
        let config =
            DFA::config().match_kind(MatchKind::All).skip_cache_capacity_check(true).minimum_cache_clear_count(Some(0));
        let dfa = DFA::builder().configure(config).build_from_nfa(nfa).ok()?;
        let table = TransitionTable::new(&dfa);
        Some(Self { dfa, alphabet, caches: Pool::new(|| None), table })
    }

    /// None if it gives up.
    pub fn matches(&self, text: &str) -> Option<bool> {
        let symbols: Option<String> =
            self.alphabet.as_ref().map(|alphabet| text.chars().map(|c| alphabet.symbol(c)).collect());
        let text = symbols.as_deref().unwrap_or(text);
        self.table.matches(text).or_else(|| self.table.learn(&self.dfa, text)).or_else(|| self.run(text))
    }

    fn run(&self, text: &str) -> Option<bool> {
        let mut cache = self.caches.get();
        let cache = cache.get_or_insert_with(|| self.dfa.create_cache());
        let mut state = self.dfa.start_state_forward(cache, &Input::new(text).anchored(Anchored::Yes)).ok()?;
        for byte in text.bytes() {
            state = self.dfa.next_state(cache, state, byte).ok()?;
        }
        Some(self.dfa.next_eoi_state(cache, state).ok()?.is_match())
    }
}
