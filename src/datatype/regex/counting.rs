//! Matches an expression with large counts, without spelling them out.
//!
//! Simulation move through the ast with each character, as in Glushkov's automaton. A mark carries the
//! rounds that are left to the counts around it, as ranges. Ranges that touch merge, so
//! `(\w+\s?){1,3000}` keeps one mark where an NFA keeps thousands of states.

use regex_syntax::hir::ClassUnicode;
use smallvec::SmallVec;

use super::TooLarge;
use super::ast::{Ast, Node};
use super::class::contains;

const UNBOUNDED: u64 = u64::MAX;
/// A way is compared with this many before it. One that is left unmerged costs only time.
const NEIGHBOURS: usize = 8;

/// How many more rounds a count needs and allows, after the current one.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Counter {
    least: u64,
    most: u64,
}

impl Counter {
    /// None if no round is left.
    fn after_one(self) -> Option<Self> {
        let most = if self.most == UNBOUNDED { UNBOUNDED } else { self.most.checked_sub(1)? };
        Some(Self { least: self.least.saturating_sub(1), most })
    }

    fn covers(self, other: Self) -> bool {
        self.least <= other.least && other.most <= self.most
    }

    fn touches(self, other: Self) -> bool {
        self.least <= other.most.saturating_add(1) && other.least <= self.most.saturating_add(1)
    }
}

/// One way to have come to a place: the rounds left to each count around it, outermost first.
type Thread = SmallVec<[Counter; 2]>;

/// Widens `way` to take in `other`, if together they are one range for each count.
fn absorb(way: &mut Thread, other: &Thread) -> bool {
    if way.iter().zip(other).all(|(own, &other)| own.covers(other)) {
        return true;
    }
    let mut differing = way.iter_mut().zip(other).filter(|(own, other)| **own != **other);
    match (differing.next(), differing.next()) {
        (Some((own, other)), None) if own.touches(*other) => {
            *own = Counter { least: own.least.min(other.least), most: own.most.max(other.most) };
            true
        }
        _ => false,
    }
}

fn merge(ways: &mut Vec<Thread>) {
    if ways.len() < 2 {
        return;
    }
    let widest_first = |rounds: &Counter| (rounds.least, !rounds.most);
    ways.sort_by(|a, b| a.iter().map(widest_first).cmp(b.iter().map(widest_first)));
    let neighbours = if ways[0].len() > 1 { NEIGHBOURS } else { 1 };
    let mut kept = 1;
    for next in 1..ways.len() {
        let (before, rest) = ways.split_at_mut(next);
        if !before[..kept].iter_mut().rev().take(neighbours).any(|way| absorb(way, &rest[0])) {
            ways.swap(kept, next);
            kept += 1;
        }
    }
    ways.truncate(kept);
}

struct Simulation<'a> {
    ast: &'a Ast,
    nullable: Vec<bool>,
    /// For each node, the ways in which the next character could be its first.
    entering: Vec<Vec<Thread>>,
    /// For each node, the ways in which the last character could have been its last.
    leaving: Vec<Vec<Thread>>,
}

impl Simulation<'_> {
    /// The rounds of a repetition that has to count them.
    fn count(&self, body: usize, min: u64, max: Option<u64>) -> Option<Counter> {
        let least = if self.nullable[body] { 0 } else { min };
        (least > 1 || max.is_some_and(|max| max != 1)).then(|| Counter { least, most: max.unwrap_or(UNBOUNDED) })
    }

    /// Hands the marks of `node` down to its parts.
    fn enter(&mut self, node: usize) {
        let mut ways = std::mem::take(&mut self.entering[node]);
        match self.ast.nodes[node] {
            Node::Char(_) | Node::Class(_) => {}
            Node::Anchor(_) | Node::Capture { .. } | Node::BackReference(_) => unreachable!("a facet has none"),
            Node::Alternation(ref parts) => parts.iter().for_each(|&part| self.entering[part].clone_from(&ways)),
            Node::Concat(ref parts) => {
                for &part in parts {
                    merge(&mut ways);
                    self.entering[part].clone_from(&ways);
                    if !self.nullable[part] {
                        ways.clear();
                    }
                    ways.extend_from_slice(&self.leaving[part]);
                }
            }
            Node::Repetition { body, min, max, .. } => {
                let count = self.count(body, min, max);
                if let Some(rounds) = count {
                    ways.iter_mut().for_each(|way| way.push(rounds));
                }
                if max != Some(1) {
                    ways.extend_from_slice(&self.leaving[body]);
                }
                if count.is_some() {
                    ways.retain_mut(|way| way.pop().and_then(Counter::after_one).map(|left| way.push(left)).is_some());
                }
                merge(&mut ways);
                std::mem::swap(&mut self.entering[body], &mut ways);
            }
        }
        self.entering[node] = ways;
    }

    /// Gathers the marks of `node` from its parts. `is_match` is for a character or a class.
    fn leave(&mut self, node: usize, is_match: impl FnOnce() -> bool) {
        let mut ways = std::mem::take(&mut self.leaving[node]);
        ways.clear();
        match self.ast.nodes[node] {
            Node::Char(_) | Node::Class(_) => {
                if !self.entering[node].is_empty() && is_match() {
                    std::mem::swap(&mut ways, &mut self.entering[node]);
                }
            }
            Node::Alternation(ref parts) => parts.iter().for_each(|&part| ways.extend_from_slice(&self.leaving[part])),
            Node::Concat(ref parts) => {
                let last_needed = parts.iter().rposition(|&part| !self.nullable[part]).unwrap_or(0);
                parts[last_needed..].iter().for_each(|&part| ways.extend_from_slice(&self.leaving[part]));
            }
            Node::Anchor(_) | Node::Capture { .. } | Node::BackReference(_) => unreachable!("a facet has none"),
            Node::Repetition { body, min, max, .. } if self.count(body, min, max).is_some() => {
                let finished = self.leaving[body].iter().filter_map(|way| way.split_last());
                ways.extend(finished.filter(|(own, _)| own.least == 0).map(|(_, outer)| Thread::from_slice(outer)));
            }
            Node::Repetition { body, .. } => ways.extend_from_slice(&self.leaving[body]),
        }
        merge(&mut ways);
        self.leaving[node] = ways;
    }
}

/// `sets` has one for each node. Fails if a node ever has more than `max_threads` marks.
pub fn matches(ast: &Ast, sets: &[ClassUnicode], text: &str, max_threads: usize) -> Result<bool, TooLarge> {
    let (root, unmarked) = (ast.nodes.len() - 1, vec![Vec::new(); ast.nodes.len()]);
    let mut marks = Simulation { ast, nullable: ast.nullable(), entering: unmarked.clone(), leaving: unmarked };
    marks.entering[root].push(Thread::new());
    for c in text.chars() {
        (0..=root).rev().for_each(|node| marks.enter(node));
        marks.entering[root].clear();
        (0..=root).for_each(|node| marks.leave(node, || contains(&sets[node], c)));
        match marks.leaving.iter().map(Vec::len).max() {
            Some(0) => return Ok(false),
            Some(ways) if ways > max_threads => return Err(TooLarge),
            _ => {}
        }
    }
    Ok(if text.is_empty() { marks.nullable[root] } else { !marks.leaving[root].is_empty() })
}
