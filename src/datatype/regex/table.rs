//! The whole of a small DFA for ASCII, which threads can share with no cache to take and give back.

use foldhash::HashMap;
use regex_automata::hybrid::dfa::DFA;
use regex_automata::{Anchored, Input};

const ASCII: usize = 128;

pub struct Table {
    /// By state and byte. The first state is the start.
    next: Vec<[u8; ASCII]>,
    accepts: Vec<bool>,
}

impl Table {
    /// None if it has more than 256 states.
    pub fn new(dfa: &DFA) -> Option<Self> {
        let mut cache = dfa.create_cache();
        let mut states = vec![dfa.start_state_forward(&mut cache, &Input::new("").anchored(Anchored::Yes)).ok()?];
        let (mut numbers, mut table) =
            (HashMap::from_iter([(states[0], 0)]), Self { next: Vec::new(), accepts: Vec::new() });
        while let Some(&state) = states.get(table.next.len()) {
            let mut row = [0; ASCII];
            for (byte, cell) in (0..).zip(&mut row) {
                let next = dfa.next_state(&mut cache, state, byte).ok()?;
                let number = numbers.entry(next).or_insert_with(|| {
                    states.push(next);
                    states.len() - 1
                });
                *cell = u8::try_from(*number).ok()?;
            }
            table.next.push(row);
            table.accepts.push(dfa.next_eoi_state(&mut cache, state).ok()?.is_match());
        }
        Some(table)
    }

    /// `text` is ASCII.
    #[inline]
    pub fn matches(&self, text: &str) -> bool {
        self.accepts[text.bytes().fold(0, |state, byte| usize::from(self.next[state][usize::from(byte) % ASCII]))]
    }
}
