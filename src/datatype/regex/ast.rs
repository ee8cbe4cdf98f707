//! The syntax tree of a regular expression, which every matcher starts from.

use regex_syntax::hir::{ClassUnicode, Look};

use super::class::{CharSet, Class, Repertoire};

/// Children are indices of earlier nodes.
pub enum Node {
    Char(char),
    Class(Class),
    Concat(Vec<usize>),
    Alternation(Vec<usize>),
    Repetition {
        body: usize,
        min: u64,
        max: Option<u64>,
        greedy: bool,
    },
    /// These three occur only in XPath's expressions.
    BackReference(u32),
    Anchor(Look),
    Capture {
        body: usize,
        number: u32,
    },
}

pub struct Ast {
    /// The root is the last.
    pub nodes: Vec<Node>,
    pub captures: u32,
    pub ignore_case: bool,
}

impl Ast {
    pub fn height(&self) -> usize {
        let mut heights: Vec<usize> = Vec::with_capacity(self.nodes.len());
        for node in &self.nodes {
            heights.push(match node {
                Node::Char(_) | Node::Class(_) | Node::Anchor(_) | Node::BackReference(_) => 0,
                // A group around one piece makes no node of the compiled expression.
                Node::Concat(parts) | Node::Alternation(parts) => {
                    parts.iter().map(|&part| heights[part]).max().unwrap_or(0) + usize::from(parts.len() > 1)
                }
                Node::Repetition { body, .. } | Node::Capture { body, .. } => heights[*body] + 1,
            });
        }
        heights.last().copied().unwrap_or(0)
    }

    /// The characters that each node matches by itself. None if they take more than `budget` bytes.
    pub fn sets(&self, repertoire: Repertoire, mut budget: usize) -> Option<Vec<ClassUnicode>> {
        let set_of = |node: &Node| {
            let set = match node {
                &Node::Char(c) => CharSet::Range(c, c).ranges(self.ignore_case, repertoire),
                Node::Class(class) => class.ranges(self.ignore_case, repertoire),
                _ => ClassUnicode::empty(),
            };
            budget = budget.checked_sub(size_of_val(set.ranges()))?;
            Some(set)
        };
        self.nodes.iter().map(set_of).collect()
    }

    /// Whether each node matches the empty string.
    pub fn nullable(&self) -> Vec<bool> {
        let mut nullable: Vec<bool> = Vec::with_capacity(self.nodes.len());
        for node in &self.nodes {
            nullable.push(match node {
                Node::Char(_) | Node::Class(_) | Node::Anchor(_) | Node::BackReference(_) => false,
                Node::Capture { body, .. } => nullable[*body],
                Node::Concat(parts) => parts.iter().all(|&part| nullable[part]),
                Node::Alternation(parts) => parts.iter().any(|&part| nullable[part]),
                Node::Repetition { body, min, .. } => *min == 0 || nullable[*body],
            });
        }
        nullable
    }
}
