//! Matches a `pattern` facet with a lazy DFA, if its repetitions are small enough to unroll.
//!
//! With the counting matcher alone, 10 MB of orders take 4.5 times as long.

use regex_automata::hybrid::dfa::{Cache, DFA};
use regex_automata::nfa::thompson::{Compiler, Config, WhichCaptures};
use regex_automata::util::pool::Pool;
use regex_automata::{Anchored, Input, MatchKind};
use regex_syntax::hir::ClassUnicode;

use super::alphabet::Alphabet;
use super::ast::Ast;
use super::bounds::Bound;
use super::class::Repertoire;
use super::transition_table::TransitionTable;
use super::translate::{self, only_ascii};

/// The limit on the bytes of the NFA, and on the steps to compute its alphabet.
const MAX_NFA_SIZE: usize = 4 << 20;

/// A lazy DFA that tests whether an expression matches the whole of a text.
pub struct Dfa {
    dfa: DFA,
    /// The symbols that the DFA reads in place of characters. `None` in a DFA for ASCII, which reads the text itself.
    alphabet: Option<Alphabet>,
    /// The states built so far, in one cache for each thread. They are used when `table` has no answer.
    caches: Pool<Option<Cache>>,
    table: TransitionTable,
}

impl Dfa {
    /// Compiles `ast` without the bounds in `dropped`, given the characters that each node matches.
    /// `None` if the NFA would be too large.
    pub fn new(ast: &Ast, dropped: &[Bound], sets: &[ClassUnicode], repertoire: Repertoire) -> Option<Self> {
        let alphabet = match repertoire {
            Repertoire::Ascii => None,
            Repertoire::Unicode => Some(Alphabet::new(sets, MAX_NFA_SIZE)?),
        };
        let symbols = |set: &ClassUnicode| match &alphabet {
            Some(alphabet) => alphabet.translate(set),
            None => only_ascii(set),
        };
        let config = Config::new().which_captures(WhichCaptures::None).nfa_size_limit(Some(MAX_NFA_SIZE));
        let nfa = translate::compile(ast, dropped, sets.iter().map(symbols), |hir| {
            Compiler::new().configure(config).build_from_hir(hir).ok()
        })?;
        // `MatchKind::All` keeps every alternative alive to the end of the text, since the whole text must match.
        // A full cache is an error, and is not cleared: states that do not repeat would only fill it again.
        let config =
            DFA::config().match_kind(MatchKind::All).skip_cache_capacity_check(true).minimum_cache_clear_count(Some(0));
        let dfa = DFA::builder().configure(config).build_from_nfa(nfa).ok()?;
        let table = TransitionTable::new(&dfa);
        Some(Self { dfa, alphabet, caches: Pool::new(|| None), table })
    }

    /// Whether the whole of `text` matches, or `None` if the DFA's cache is full.
    pub fn matches(&self, text: &str) -> Option<bool> {
        let symbols: Option<String> =
            self.alphabet.as_ref().map(|alphabet| text.chars().map(|c| alphabet.symbol(c)).collect());
        let text = symbols.as_deref().unwrap_or(text);
        self.table
            .matches(text)
            .or_else(|| self.table.match_and_record(&self.dfa, text))
            .or_else(|| self.match_without_table(text))
    }

    /// Matches `text` with the lazy DFA itself, and a cache from the pool. `None` if that cache is full.
    fn match_without_table(&self, text: &str) -> Option<bool> {
        let mut cache = self.caches.get();
        let cache = cache.get_or_insert_with(|| self.dfa.create_cache());
        let mut state = self.dfa.start_state_forward(cache, &Input::new(text).anchored(Anchored::Yes)).ok()?;
        for byte in text.bytes() {
            state = self.dfa.next_state(cache, state, byte).ok()?;
        }
        Some(self.dfa.next_eoi_state(cache, state).ok()?.is_match())
    }
}
