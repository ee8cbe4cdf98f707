//! Finds the bounds of large repetitions that the length of a text makes redundant.
//!
//! An automaton has states for each iteration of `.{1000,65535}`. But on a text of 1,000 to 65,535 characters, that
//! expression means the same as `.+`, which has two states. Without this, 20 MB under `.{0,65535}` take about 40
//! times as long.

use std::ops::RangeInclusive;

use super::ast::{Ast, Node};

/// A bound up to this is cheap to unroll.
const MAX_SMALL_BOUND: u64 = 64;
/// Further large bounds of one expression are unrolled. This limits the number of its automata.
const MAX_BOUNDS: usize = 16;
/// The length of what has no longest match. Sums and products saturate at it.
const UNBOUNDED: u64 = u64::MAX;

/// The lower or the upper bound of the repetition at this index in `Ast::nodes`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Bound {
    Min(usize),
    Max(usize),
}

/// The large bounds of an expression, each with the lengths of text (in characters) for which it is redundant.
#[derive(Debug)]
pub struct LargeBounds(Vec<(Bound, RangeInclusive<u64>)>);

impl LargeBounds {
    pub fn of(ast: &Ast) -> Self {
        let is_large = |min: u64, max: Option<u64>| max.unwrap_or(min) > MAX_SMALL_BOUND;
        if !ast.nodes.iter().any(|node| matches!(*node, Node::Repetition { min, max, .. } if is_large(min, max))) {
            return Self(Vec::new());
        }
        let inside = longest_matches(ast);
        let outside = longest_surroundings(ast, &inside);
        let mut bounds = Vec::new();
        for (index, node) in ast.nodes.iter().enumerate() {
            let Node::Repetition { body, min, max, .. } = *node else { continue };
            // A text has no more iterations than characters, apart from empty iterations, which can be left out.
            if let Some(max) = max
                && max > MAX_SMALL_BOUND
            {
                bounds.push((Bound::Max(index), 0..=max));
            }
            // Too few iterations cannot cover a text that is longer than this.
            if min > MAX_SMALL_BOUND {
                let longest = inside[body].saturating_mul(min - 1).saturating_add(outside[index]);
                if longest != UNBOUNDED {
                    bounds.push((Bound::Min(index), longest + 1..=UNBOUNDED));
                }
            }
        }
        bounds.truncate(MAX_BOUNDS);
        Self(bounds)
    }

    /// The number of values that `length_class` can return.
    pub fn class_count(&self) -> usize {
        self.0.len() + 1
    }

    /// A number that two texts share only if the same bounds are redundant for them.
    #[inline]
    pub fn length_class(&self, text: &str) -> usize {
        if self.0.is_empty() {
            return 0;
        }
        let length = text.chars().count() as u64;
        let has_passed = |(bound, lengths): &&(Bound, RangeInclusive<u64>)| match bound {
            Bound::Min(_) => length >= *lengths.start(),
            Bound::Max(_) => length > *lengths.end(),
        };
        self.0.iter().filter(has_passed).count()
    }

    /// The bounds that can be dropped without changing whether `text` matches.
    pub fn redundant_for(&self, text: &str) -> Vec<Bound> {
        let length = text.chars().count() as u64;
        self.0.iter().filter(|(_, lengths)| lengths.contains(&length)).map(|&(bound, _)| bound).collect()
    }
}

/// For each node, the most characters that it can match.
fn longest_matches(ast: &Ast) -> Vec<u64> {
    let mut longest: Vec<u64> = Vec::with_capacity(ast.nodes.len());
    for node in &ast.nodes {
        longest.push(match node {
            Node::Char(_) | Node::Class(_) => 1,
            Node::Concat(children) => children.iter().map(|&child| longest[child]).fold(0, u64::saturating_add),
            Node::Alternation(children) => children.iter().map(|&child| longest[child]).max().unwrap_or(0),
            Node::Repetition { body, max, .. } => longest[*body].saturating_mul(max.unwrap_or(UNBOUNDED)),
            Node::Anchor(_)
            | Node::Capture { .. }
            | Node::BackReference(_)
            | Node::WordBoundary { .. }
            | Node::LookAround { .. } => UNBOUNDED,
        });
    }
    longest
}

/// For each node, the most characters that a text can have outside one match of that node.
fn longest_surroundings(ast: &Ast, inside: &[u64]) -> Vec<u64> {
    let mut outside = vec![UNBOUNDED; ast.nodes.len()];
    outside[ast.root()] = 0;
    for (index, node) in ast.nodes.iter().enumerate().rev() {
        match node {
            Node::Concat(children) => {
                let mut before = outside[index];
                for &child in children {
                    outside[child] = before;
                    before = before.saturating_add(inside[child]);
                }
                let mut after = 0;
                for &child in children.iter().rev() {
                    outside[child] = outside[child].saturating_add(after);
                    after = inside[child].saturating_add(after);
                }
            }
            Node::Alternation(children) => {
                for &child in children {
                    outside[child] = outside[index];
                }
            }
            Node::Repetition { body, max: Some(1), .. } => outside[*body] = outside[index],
            _ => {}
        }
    }
    outside
}
