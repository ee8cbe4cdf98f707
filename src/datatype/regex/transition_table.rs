//! The steps that a DFA has taken so far, which threads share with no cache to take and give back.

use std::sync::Mutex;
use std::sync::atomic::{AtomicU8, Ordering::Relaxed};

use foldhash::HashMap;
use regex_automata::hybrid::LazyStateID;
use regex_automata::hybrid::dfa::{Cache, DFA};
use regex_automata::util::alphabet::ByteClasses;
use regex_automata::{Anchored, Input};

/// In any cell, and as a state that is never left.
const UNKNOWN: u8 = 0;
const START: u8 = 1;
/// In the column for the end of the text.
const REJECTED: u8 = 1;
const ACCEPTED: u8 = 2;

pub struct TransitionTable {
    classes: ByteClasses,
    /// By class of bytes and then by state. A cell only ever changes from unknown to its one value.
    columns: Box<[[AtomicU8; 256]]>,
    /// None once the states have outgrown the table.
    learner: Mutex<Option<Learner>>,
}

struct Learner {
    cache: Cache,
    numbers: HashMap<LazyStateID, u8>,
}

impl TransitionTable {
    pub fn new(dfa: &DFA) -> Self {
        let classes = *dfa.byte_classes();
        Self {
            classes,
            columns: (0..classes.alphabet_len()).map(|_| [const { AtomicU8::new(UNKNOWN) }; 256]).collect(),
            learner: Mutex::new(Some(Learner { cache: dfa.create_cache(), numbers: HashMap::default() })),
        }
    }

    #[inline]
    fn cell(&self, state: u8, byte: u8) -> &AtomicU8 {
        &self.columns[usize::from(self.classes.get(byte))][usize::from(state)]
    }

    #[inline]
    fn verdict(&self, state: u8) -> &AtomicU8 {
        &self.columns[self.columns.len() - 1][usize::from(state)]
    }

    /// None if the text takes a step that is not in the table.
    #[inline]
    pub fn matches(&self, text: &str) -> Option<bool> {
        let state = text.bytes().fold(START, |state, byte| self.cell(state, byte).load(Relaxed));
        let verdict = self.verdict(state).load(Relaxed);
        (verdict != UNKNOWN).then_some(verdict == ACCEPTED)
    }

    /// Enters the steps of a text. None if they do not fit, or another thread is at it.
    pub fn learn(&self, dfa: &DFA, text: &str) -> Option<bool> {
        let mut learner = self.learner.try_lock().ok()?;
        let verdict = self.walk(dfa, text, learner.as_mut()?);
        learner.take_if(|_| verdict.is_none());
        verdict
    }

    fn walk(&self, dfa: &DFA, text: &str, Learner { cache, numbers }: &mut Learner) -> Option<bool> {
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
        self.verdict(number).store(if is_match { ACCEPTED } else { REJECTED }, Relaxed);
        Some(is_match)
    }
}
