//! A copy of a lazy DFA's transitions, which all threads read without a lock.
//!
//! The lazy DFA itself needs a mutable cache, which a thread must take from a pool and return for every value. The
//! table gains 10% on records of codes with a pattern, and under 3% on the other workloads.

use std::sync::Mutex;
use std::sync::atomic::{AtomicU8, Ordering::Relaxed};

use foldhash::HashMap;
use regex_automata::hybrid::LazyStateID;
use regex_automata::hybrid::dfa::{Cache, DFA};
use regex_automata::util::alphabet::ByteClasses;
use regex_automata::{Anchored, Input};

/// The content of a cell that has not been recorded. It is also a state, from which every transition leads to itself.
const UNKNOWN: u8 = 0;
/// The number of the start state.
const START: u8 = 1;
/// This and `ACCEPTED` are the contents of the column for the end of the text.
const REJECTED: u8 = 1;
const ACCEPTED: u8 = 2;

/// The transitions that a lazy DFA has taken so far, between at most 255 states.
pub struct TransitionTable {
    /// The DFA's equivalence classes of bytes. The last class stands for the end of the text.
    classes: ByteClasses,
    /// The next state, by byte class and then by state. A cell changes only from `UNKNOWN` to its final value.
    columns: Box<[[AtomicU8; 256]]>,
    /// `None` once the DFA has more states than fit in the table or in its cache.
    recorder: Mutex<Option<Recorder>>,
}

/// The state that is needed to add transitions to the table.
struct Recorder {
    cache: Cache,
    /// The table's number for each state of the DFA.
    numbers: HashMap<LazyStateID, u8>,
}

impl TransitionTable {
    pub fn new(dfa: &DFA) -> Self {
        let classes = *dfa.byte_classes();
        Self {
            classes,
            columns: (0..classes.alphabet_len()).map(|_| [const { AtomicU8::new(UNKNOWN) }; 256]).collect(),
            recorder: Mutex::new(Some(Recorder { cache: dfa.create_cache(), numbers: HashMap::default() })),
        }
    }

    #[inline]
    fn cell(&self, state: u8, byte: u8) -> &AtomicU8 {
        &self.columns[usize::from(self.classes.get(byte))][usize::from(state)]
    }

    /// The cell that says whether a text that ends in `state` matches.
    #[inline]
    fn end_cell(&self, state: u8) -> &AtomicU8 {
        &self.columns[self.columns.len() - 1][usize::from(state)]
    }

    /// Whether `text` matches, or `None` if it needs a transition that is not in the table.
    #[inline]
    pub fn matches(&self, text: &str) -> Option<bool> {
        let state = text.bytes().fold(START, |state, byte| self.cell(state, byte).load(Relaxed));
        let result = self.end_cell(state).load(Relaxed);
        (result != UNKNOWN).then_some(result == ACCEPTED)
    }

    /// Matches `text` with `dfa`, and records the transitions. `None` if they do not fit, or another thread is
    /// recording.
    pub fn match_and_record(&self, dfa: &DFA, text: &str) -> Option<bool> {
        let mut recorder = self.recorder.try_lock().ok()?;
        let result = self.record(dfa, text, recorder.as_mut()?);
        if result.is_none() {
            *recorder = None;
        }
        result
    }

    /// Does the work of `match_and_record`, with the lock held.
    fn record(&self, dfa: &DFA, text: &str, recorder: &mut Recorder) -> Option<bool> {
        let Recorder { cache, numbers } = recorder;
        let mut state = dfa.start_state_forward(cache, &Input::new("").anchored(Anchored::Yes)).ok()?;
        let mut number = *numbers.entry(state).or_insert(START);
        for byte in text.bytes() {
            state = dfa.next_state(cache, state, byte).ok()?;
            let cell = self.cell(number, byte);
            if cell.load(Relaxed) == UNKNOWN {
                let unused = u8::try_from(numbers.len() + 1).ok()?;
                cell.store(*numbers.entry(state).or_insert(unused), Relaxed);
            }
            number = cell.load(Relaxed);
        }
        let is_match = dfa.next_eoi_state(cache, state).ok()?.is_match();
        self.end_cell(number).store(if is_match { ACCEPTED } else { REJECTED }, Relaxed);
        Some(is_match)
    }
}
