//! The syntax tree of a regular expression, which every matcher starts from.

use regex_syntax::hir::{ClassUnicode, Look};

use super::class::{CharSet, Class, Repertoire};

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
                Node::Char(_) | Node::Class(_) | Node::Anchor(_) | Node::BackReference(_) => 0,
                // A group around one piece makes no node of the compiled expression.
                Node::Concat(children) | Node::Alternation(children) => {
                    let highest = children.iter().map(|&child| heights[child]).max().unwrap_or(0);
                    if children.len() > 1 { highest + 1 } else { highest }
                }
                Node::Repetition { body, .. } | Node::Capture { body, .. } => heights[*body] + 1,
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

    /// For each node, whether it matches the empty string. Anchors and back-references count as not matching it.
    pub fn nullable(&self) -> Vec<bool> {
        let mut nullable: Vec<bool> = Vec::with_capacity(self.nodes.len());
        for node in &self.nodes {
            nullable.push(match node {
                Node::Char(_) | Node::Class(_) | Node::Anchor(_) | Node::BackReference(_) => false,
                Node::Capture { body, .. } => nullable[*body],
                Node::Concat(children) => children.iter().all(|&child| nullable[child]),
                Node::Alternation(children) => children.iter().any(|&child| nullable[child]),
                Node::Repetition { body, min, .. } => *min == 0 || nullable[*body],
            });
        }
        nullable
    }
}
