//! Maps characters to a few symbols: two share one if no part of the expression tells them apart.
//!
//! Over Unicode, `\w` takes hundreds of states, and `\w{1,4000}` millions. Over symbols it takes one.

use foldhash::HashMap;
use regex_syntax::hir::{ClassUnicode, ClassUnicodeRange};

pub struct Alphabet {
    /// The first code point of each run of characters that share a symbol. Sorted.
    starts: Vec<u32>,
    symbols: Vec<char>,
}

impl Alphabet {
    /// None if it would take more than `budget` steps.
    pub fn new(sets: &[ClassUnicode], mut budget: usize) -> Option<Self> {
        let edges = sets
            .iter()
            .flat_map(ClassUnicode::iter)
            .flat_map(|range| [range.start().into(), u32::from(range.end()) + 1]);
        let mut alphabet = Self { starts: edges.chain([0]).collect(), symbols: Vec::new() };
        alphabet.starts.sort_unstable();
        alphabet.starts.dedup();
        // Each set splits every block of runs into those inside it and those outside.
        let (mut blocks, mut block_count) = (vec![0; alphabet.starts.len()], 1);
        for set in sets {
            let mut inside = HashMap::default();
            for run in alphabet.runs(set) {
                budget = budget.checked_sub(1)?;
                let fresh = block_count + inside.len();
                blocks[run] = *inside.entry(blocks[run]).or_insert(fresh);
            }
            block_count += inside.len();
        }
        let (mut unused, mut symbols) = ('\0'..=char::MAX, HashMap::default());
        alphabet.symbols =
            blocks.iter().map(|block| *symbols.entry(block).or_insert_with(|| unused.next())).collect::<Option<_>>()?;
        Some(alphabet)
    }

    fn run(&self, c: char) -> usize {
        self.starts.partition_point(|&start| start <= c.into()) - 1
    }

    fn runs(&self, set: &ClassUnicode) -> impl Iterator<Item = usize> {
        set.iter().flat_map(|range| self.run(range.start())..=self.run(range.end()))
    }

    pub fn symbol(&self, c: char) -> char {
        self.symbols[self.run(c)]
    }

    /// The symbols of one of the sets that the alphabet was made from.
    pub fn translate(&self, set: &ClassUnicode) -> ClassUnicode {
        ClassUnicode::new(self.runs(set).map(|run| ClassUnicodeRange::new(self.symbols[run], self.symbols[run])))
    }
}
