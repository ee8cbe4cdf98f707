//! Matches a `pattern` facet by simulating an NFA with counters, so that `{n,m}` need not be unrolled.
//!
//! Threads move through the syntax tree with each character, as in Glushkov's automaton. A thread has a counter for
//! each counted repetition around it, which holds a range of remaining iterations. Threads whose ranges overlap or are
//! adjacent merge, so `(\w+\s?){1,3000}` keeps one thread where a plain NFA keeps thousands of states.

use std::cmp::Reverse;

use regex_syntax::hir::ClassUnicode;
use smallvec::SmallVec;

use super::RegexTooLarge;
use super::ast::{Ast, Node};
use super::class::contains;

/// The `max` of a counter whose repetition has no upper bound.
const UNBOUNDED: u64 = u64::MAX;
/// How many earlier threads `merge` tries to merge a thread into. A thread that stays unmerged costs only time.
const NEIGHBOURS: usize = 8;

/// The iterations that a repetition still requires (`min`) and allows (`max`) after the current one.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
struct Counter {
    min: u64,
    max: u64,
}

impl Counter {
    /// The counter after another iteration has begun, or `None` if no iteration is left.
    fn decremented(self) -> Option<Self> {
        let max = if self.max == UNBOUNDED { UNBOUNDED } else { self.max.checked_sub(1)? };
        Some(Self { min: self.min.saturating_sub(1), max })
    }

    fn contains(self, other: Self) -> bool {
        self.min <= other.min && other.max <= self.max
    }

    /// Whether the two ranges overlap or are adjacent, so that their union is a range.
    fn touches(self, other: Self) -> bool {
        self.min <= other.max.saturating_add(1) && other.min <= self.max.saturating_add(1)
    }
}

/// A thread of the NFA at some node: the counters of the repetitions around that node, outermost first.
type Thread = SmallVec<[Counter; 2]>;

/// Widens `thread` to include `other`, if their union is again one range for each counter. Returns whether it is.
fn try_merge_into(thread: &mut Thread, other: &Thread) -> bool {
    if thread.iter().zip(other).all(|(own, &other)| own.contains(other)) {
        return true;
    }
    let mut differing = thread.iter_mut().zip(other).filter(|(own, other)| **own != **other);
    let Some((own, other)) = differing.next() else { return false };
    let has_second_difference = differing.next().is_some();
    if has_second_difference || !own.touches(*other) {
        return false;
    }
    *own = Counter { min: own.min.min(other.min), max: own.max.max(other.max) };
    true
}

/// Merges threads at one node, to reduce their number.
fn merge(threads: &mut Vec<Thread>) {
    if threads.len() < 2 {
        return;
    }
    let widest_first = |counter: &Counter| (counter.min, Reverse(counter.max));
    threads.sort_by(|a, b| a.iter().map(widest_first).cmp(b.iter().map(widest_first)));
    let neighbours = if threads[0].len() > 1 { NEIGHBOURS } else { 1 };
    let mut kept = 1_usize;
    'threads: for next in 1..threads.len() {
        let (before, rest) = threads.split_at_mut(next);
        for earlier in before[..kept].iter_mut().rev().take(neighbours) {
            let is_merged = try_merge_into(earlier, &rest[0]);
            if is_merged {
                continue 'threads;
            }
        }
        threads.swap(kept, next);
        kept += 1;
    }
    threads.truncate(kept);
}

/// The state of the NFA between two characters of the text. Each vector has an item for each node of `ast`.
struct Simulation<'a> {
    ast: &'a Ast,
    /// The characters that the node matches, if it is a character or a class.
    sets: &'a [ClassUnicode],
    /// Whether the node matches the empty string.
    nullable: Vec<bool>,
    /// The threads for which the next character could start a match of the node.
    entering: Vec<Vec<Thread>>,
    /// The threads for which the previous character could have ended a match of the node.
    leaving: Vec<Vec<Thread>>,
}

impl Simulation<'_> {
    /// The counter of a repetition before its first iteration. `None` if it needs no counter, like `?`, `*` and `+`.
    fn initial_counter(&self, body: usize, min: u64, max: Option<u64>) -> Option<Counter> {
        let min = if self.nullable[body] { 0 } else { min };
        let needs_counter = min > 1 || max.is_some_and(|max| max != 1);
        needs_counter.then_some(Counter { min, max: max.unwrap_or(UNBOUNDED) })
    }

    /// Computes the threads that enter the children of `node`. Its parent must have been entered first.
    fn enter(&mut self, node: usize) {
        let mut threads = std::mem::take(&mut self.entering[node]);
        match self.ast.nodes[node] {
            Node::Char(_) | Node::Class(_) => {}
            Node::Anchor(_)
            | Node::Capture { .. }
            | Node::BackReference(_)
            | Node::WordBoundary { .. }
            | Node::LookAround { .. } => unreachable!("a facet has none"),
            Node::Alternation(ref children) => {
                for &child in children {
                    self.entering[child].clone_from(&threads);
                }
            }
            Node::Concat(ref children) => {
                for &child in children {
                    merge(&mut threads);
                    self.entering[child].clone_from(&threads);
                    if !self.nullable[child] {
                        threads.clear();
                    }
                    threads.extend_from_slice(&self.leaving[child]);
                }
            }
            Node::Repetition { body, min, max, .. } => {
                let counter = self.initial_counter(body, min, max);
                if let Some(counter) = counter {
                    for thread in &mut threads {
                        thread.push(counter);
                    }
                }
                if max != Some(1) {
                    threads.extend_from_slice(&self.leaving[body]);
                }
                if counter.is_some() {
                    threads.retain_mut(begin_iteration);
                }
                merge(&mut threads);
                std::mem::swap(&mut self.entering[body], &mut threads);
            }
        }
        self.entering[node] = threads;
    }

    /// Computes the threads that leave `node` with the character `c`. Its children must have been left first.
    fn leave(&mut self, node: usize, c: char) {
        let mut threads = std::mem::take(&mut self.leaving[node]);
        threads.clear();
        match self.ast.nodes[node] {
            Node::Char(_) | Node::Class(_) => {
                if !self.entering[node].is_empty() && contains(&self.sets[node], c) {
                    std::mem::swap(&mut threads, &mut self.entering[node]);
                }
            }
            Node::Alternation(ref children) => {
                for &child in children {
                    threads.extend_from_slice(&self.leaving[child]);
                }
            }
            Node::Concat(ref children) => {
                let last_required = children.iter().rposition(|&child| !self.nullable[child]).unwrap_or(0);
                for &child in &children[last_required..] {
                    threads.extend_from_slice(&self.leaving[child]);
                }
            }
            Node::Anchor(_)
            | Node::Capture { .. }
            | Node::BackReference(_)
            | Node::WordBoundary { .. }
            | Node::LookAround { .. } => unreachable!("a facet has none"),
            Node::Repetition { body, min, max, .. } if self.initial_counter(body, min, max).is_some() => {
                for thread in &self.leaving[body] {
                    if let Some((own, outer)) = thread.split_last()
                        && own.min == 0
                    {
                        threads.push(Thread::from_slice(outer));
                    }
                }
            }
            Node::Repetition { body, .. } => threads.extend_from_slice(&self.leaving[body]),
        }
        merge(&mut threads);
        self.leaving[node] = threads;
    }
}

/// Decrements the innermost counter of `thread`. Returns false if that allows no further iteration.
fn begin_iteration(thread: &mut Thread) -> bool {
    let Some(counter) = thread.last_mut() else { return false };
    let Some(decremented) = counter.decremented() else { return false };
    *counter = decremented;
    true
}

/// Whether `ast` matches the whole of `text`. `sets` has the characters that each node matches.
///
/// Fails if a node ever has more than `max_nfa_threads` threads.
pub fn matches(ast: &Ast, sets: &[ClassUnicode], text: &str, max_nfa_threads: usize) -> Result<bool, RegexTooLarge> {
    let root = ast.root();
    let no_threads = vec![Vec::new(); ast.nodes.len()];
    let mut nfa = Simulation { ast, sets, nullable: ast.nullable(), entering: no_threads.clone(), leaving: no_threads };
    nfa.entering[root].push(Thread::new());
    for c in text.chars() {
        for node in (0..ast.nodes.len()).rev() {
            nfa.enter(node);
        }
        nfa.entering[root].clear();
        for node in 0..ast.nodes.len() {
            nfa.leave(node, c);
        }
        match nfa.leaving.iter().map(Vec::len).max() {
            Some(0) => return Ok(false),
            Some(thread_count) if thread_count > max_nfa_threads => return Err(RegexTooLarge),
            _ => {}
        }
    }
    Ok(if text.is_empty() { nfa.nullable[root] } else { !nfa.leaving[root].is_empty() })
}
