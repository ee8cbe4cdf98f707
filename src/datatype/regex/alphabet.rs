//! Maps characters to a few symbols, so that a DFA for non-ASCII text stays small.
//!
//! Over Unicode, `\w` takes hundreds of states, and `\w{1,4000}` millions. Over symbols `\w` takes one. Without this
//! mapping, German words under `\w{1,200}` take 13 times as long.

use foldhash::HashMap;
use regex_syntax::hir::{ClassUnicode, ClassUnicodeRange};

/// A partition of all characters into equivalence classes, each of which is represented by a symbol.
///
/// Two characters are equivalent if every character set of the expression contains both or neither.
#[derive(Debug)]
pub struct Alphabet {
    /// The first code point of each interval of equivalent characters, in ascending order.
    starts: Vec<u32>,
    /// The symbol of each interval. Symbols are the lowest `char`s, so that they are short in UTF-8.
    symbols: Vec<char>,
}

impl Alphabet {
    /// Computes the alphabet of `sets`, or returns `None` if that takes more than `budget` steps.
    pub fn new(sets: &[ClassUnicode], mut budget: usize) -> Option<Self> {
        let mut starts = vec![0];
        for range in sets.iter().flat_map(ClassUnicode::iter) {
            starts.push(u32::from(range.start()));
            starts.push(u32::from(range.end()) + 1);
        }
        starts.sort_unstable();
        starts.dedup();
        let mut alphabet = Self { starts, symbols: Vec::new() };

        // All intervals start in one class. Each set moves the intervals that it contains to new classes.
        let mut class_of_interval = vec![0; alphabet.starts.len()];
        let mut class_count = 1;
        for set in sets {
            let mut new_class_of = HashMap::default();
            for interval in alphabet.intervals(set) {
                budget = budget.checked_sub(1)?;
                let unused_class = class_count + new_class_of.len();
                class_of_interval[interval] = *new_class_of.entry(class_of_interval[interval]).or_insert(unused_class);
            }
            class_count += new_class_of.len();
        }

        let mut unused_symbols = '\0'..=char::MAX;
        let mut symbol_of_class = HashMap::default();
        for class in class_of_interval {
            let symbol = *symbol_of_class.entry(class).or_insert_with(|| unused_symbols.next());
            alphabet.symbols.push(symbol?);
        }
        Some(alphabet)
    }

    /// The index of the interval that contains `c`.
    fn interval(&self, c: char) -> usize {
        self.starts.partition_point(|&start| start <= c.into()) - 1
    }

    /// The indices of the intervals that make up `set`.
    fn intervals(&self, set: &ClassUnicode) -> impl Iterator<Item = usize> {
        set.iter().flat_map(|range| self.interval(range.start())..=self.interval(range.end()))
    }

    pub fn symbol(&self, c: char) -> char {
        self.symbols[self.interval(c)]
    }

    /// The symbols of `set`, which must be one of the sets that the alphabet was computed from.
    pub fn translate(&self, set: &ClassUnicode) -> ClassUnicode {
        ClassUnicode::new(
            self.intervals(set).map(|interval| ClassUnicodeRange::new(self.symbols[interval], self.symbols[interval])),
        )
    }
}
