//! The syntax tree of a regular expression, which every matcher starts from.

use regex_syntax::hir::{ClassUnicode, Look};

use super::class::{CharSet, Class, Repertoire};
use crate::limits::recurse;

/// A node of an `Ast`. Its children are the indices of earlier nodes.
#[derive(Debug)]
pub enum Node {
    Char(char),
    Class(Class),
    Concat(Vec<usize>),
    Alternation(Vec<usize>),
    /// `body` with a quantifier. `max` is `None` if there is no upper bound.
    Repetition {
        body: usize,
        min: u64,
        max: Option<u64>,
        greedy: bool,
    },
    /// `\1`, `\2` and so on. Only in XPath.
    BackReference(u32),
    /// `^` or `$`. Only in XPath.
    Anchor(Look),
    /// A capturing group, numbered from 1. Only in XPath.
    Capture {
        body: usize,
        number: u32,
    },
    /// `\b`, or `\B` if negated. Only in JavaScript.
    WordBoundary {
        negated: bool,
    },
    /// A lookahead or lookbehind, which tests whether `body` matches and consumes nothing. Only in JavaScript.
    LookAround {
        body: usize,
        direction: LookDirection,
        negated: bool,
    },
}

/// The side of the current position that a `Node::LookAround` tests.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum LookDirection {
    Ahead,
    /// The body matches at most `max_length` characters.
    Behind {
        max_length: u64,
    },
}

/// A parsed regular expression.
#[derive(Debug)]
pub struct Ast {
    /// Every node comes after its children, so the root is the last.
    pub nodes: Vec<Node>,
    pub capture_count: u32,
    pub ignore_case: bool,
}

impl Ast {
    /// The index of the root node.
    pub fn root(&self) -> usize {
        self.nodes.len() - 1
    }

    /// How deeply the compiled expression is nested.
    pub fn height(&self) -> usize {
        let mut heights: Vec<usize> = Vec::with_capacity(self.nodes.len());
        for node in &self.nodes {
            heights.push(match node {
                Node::Char(_)
                | Node::Class(_)
                | Node::Anchor(_)
                | Node::BackReference(_)
                | Node::WordBoundary { .. } => 0,
                // A group around one piece makes no node of the compiled expression.
                Node::Concat(children) | Node::Alternation(children) => {
                    let highest = children.iter().map(|&child| heights[child]).max().unwrap_or(0);
                    if children.len() > 1 { highest + 1 } else { highest }
                }
                Node::Repetition { body, .. } | Node::Capture { body, .. } | Node::LookAround { body, .. } => {
                    heights[*body] + 1
                }
            });
        }
        heights.last().copied().unwrap_or(0)
    }

    /// For each node, the characters that it matches if it is a character or a class, and otherwise the empty set.
    ///
    /// `None` if the sets take more than `budget` bytes.
    pub fn char_sets(&self, repertoire: Repertoire, mut budget: usize) -> Option<Vec<ClassUnicode>> {
        let mut sets = Vec::with_capacity(self.nodes.len());
        for node in &self.nodes {
            let set = match node {
                &Node::Char(c) => CharSet::Range(c, c).ranges(self.ignore_case, repertoire),
                Node::Class(class) => class.ranges(self.ignore_case, repertoire),
                _ => ClassUnicode::empty(),
            };
            budget = budget.checked_sub(size_of_val(set.ranges()))?;
            sets.push(set);
        }
        Some(sets)
    }

    /// For each capturing group, the groups that are directly inside it. Group 0 is the whole expression.
    pub fn nested_groups(&self) -> Vec<Vec<usize>> {
        let mut nested = vec![Vec::new(); self.capture_count as usize + 1];
        // The nodes to visit, each with the innermost group around it.
        let mut pending = vec![(self.root(), 0)];
        while let Some((node, group)) = pending.pop() {
            match self.nodes[node] {
                Node::Concat(ref children) | Node::Alternation(ref children) => {
                    pending.extend(children.iter().rev().map(|&child| (child, group)));
                }
                Node::Repetition { body, .. } | Node::LookAround { body, .. } => pending.push((body, group)),
                Node::Capture { body, number } => {
                    nested[group].push(number as usize);
                    pending.push((body, number as usize));
                }
                Node::Char(_)
                | Node::Class(_)
                | Node::Anchor(_)
                | Node::BackReference(_)
                | Node::WordBoundary { .. } => {}
            }
        }
        nested
    }

    /// The most characters that a node can match, or `u64::MAX` if there is no bound.
    pub fn max_length(&self, node: usize) -> u64 {
        let length_of = |&child: &usize| recurse(|| self.max_length(child));
        match &self.nodes[node] {
            Node::Anchor(_) | Node::WordBoundary { .. } | Node::LookAround { .. } => 0,
            Node::Char(_) | Node::Class(_) => 1,
            Node::BackReference(_) => u64::MAX,
            Node::Concat(children) => children.iter().map(length_of).fold(0, u64::saturating_add),
            Node::Alternation(children) => children.iter().map(length_of).max().unwrap_or(0),
            Node::Repetition { body, max, .. } => length_of(body).saturating_mul(max.unwrap_or(u64::MAX)),
            Node::Capture { body, .. } => length_of(body),
        }
    }

    /// For each node, whether it matches the empty string. Anchors and back-references count as not matching it.
    pub fn nullable(&self) -> Vec<bool> {
        let mut nullable: Vec<bool> = Vec::with_capacity(self.nodes.len());
        for node in &self.nodes {
            nullable.push(match node {
                Node::Char(_) | Node::Class(_) | Node::Anchor(_) | Node::BackReference(_) => false,
                Node::WordBoundary { .. } | Node::LookAround { .. } => false,
                Node::Capture { body, .. } => nullable[*body],
                Node::Concat(children) => children.iter().all(|&child| nullable[child]),
                Node::Alternation(children) => children.iter().any(|&child| nullable[child]),
                Node::Repetition { body, min, .. } => *min == 0 || nullable[*body],
            });
        }
        nullable
    }
}
