//! Searches by trial and error, for what no automaton can do: back-references, and enormous counts.

use std::ops::Range;

use regex_automata::util::look::{Look as Anchor, LookMatcher};
use regex_syntax::hir::ClassUnicode;

use super::TooLarge;
use super::ast::{Ast, Node};
use super::class::contains;
use crate::limits::recurse;

/// Each choice that is still open takes a frame of the stack.
const MAX_DEPTH: usize = 500_000;

/// What is left to match once the node in hand has matched.
#[derive(Clone, Copy)]
enum Continuation<'r> {
    Nothing,
    Parts(&'r [usize], &'r Continuation<'r>),
    /// The end of a group that started at this offset.
    Group(u32, usize, &'r Continuation<'r>),
    /// The end of a round of a repetition: how many there have been, and where this one started.
    Round(usize, u64, usize, &'r Continuation<'r>),
}

pub struct Backtracker<'b> {
    pub ast: &'b Ast,
    pub sets: &'b [ClassUnicode],
    pub text: &'b str,
    /// The whole match, and then each group.
    pub groups: &'b mut [Option<Range<usize>>],
    /// How many more may be taken.
    pub steps: &'b mut u64,
    pub depth: usize,
}

type Found = Result<bool, TooLarge>;

impl Backtracker<'_> {
    pub fn find(&mut self, from: usize) -> Found {
        self.groups.fill(None);
        for start in (from..=self.text.len()).filter(|&start| self.text.is_char_boundary(start)) {
            if self.node(self.ast.nodes.len() - 1, start, &Continuation::Group(0, start, &Continuation::Nothing))? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn node(&mut self, node: usize, at: usize, rest: &Continuation<'_>) -> Found {
        *self.steps = self.steps.checked_sub(1).filter(|_| self.depth < MAX_DEPTH).ok_or(TooLarge)?;
        self.depth += 1;
        let (ast, text) = (self.ast, self.text);
        let found = recurse(|| match ast.nodes[node] {
            Node::Char(_) | Node::Class(_) => match text[at..].chars().next() {
                Some(c) if contains(&self.sets[node], c) => self.rest(at + c.len_utf8(), rest),
                _ => Ok(false),
            },
            Node::Concat(ref parts) => self.rest(at, &Continuation::Parts(parts, rest)),
            Node::Alternation(ref parts) => {
                parts.iter().try_fold(false, |found, &part| Ok(found || self.node(part, at, rest)?))
            }
            Node::Repetition { .. } => self.round(node, 0, at, rest),
            Node::Anchor(look) => {
                let holds = Anchor::from_repr(look.as_repr())
                    .is_some_and(|anchor| LookMatcher::new().matches(anchor, text.as_bytes(), at));
                Ok(holds && self.rest(at, rest)?)
            }
            Node::Capture { body, number } => self.node(body, at, &Continuation::Group(number, at, rest)),
            Node::BackReference(number) => self.repetition_of(number, at).map_or(Ok(false), |end| self.rest(end, rest)),
        });
        self.depth -= 1;
        found
    }

    /// The end of a group's text, if that stands again at `at`. A group that has not matched is empty.
    fn repetition_of(&mut self, group: u32, at: usize) -> Option<usize> {
        let earlier = self.groups[group as usize].clone().map_or("", |range| &self.text[range]);
        *self.steps = self.steps.saturating_sub(earlier.len() as u64 / 4);
        let is_same = |a: char, b: char| a == b || (self.ast.ignore_case && a.to_lowercase().eq(b.to_lowercase()));
        let mut here = self.text[at..].chars();
        earlier
            .chars()
            .all(|a| here.next().is_some_and(|b| is_same(a, b)))
            .then(|| self.text.len() - here.as_str().len())
    }

    fn round(&mut self, node: usize, done: u64, at: usize, rest: &Continuation<'_>) -> Found {
        let Node::Repetition { body, min, max, greedy } = self.ast.nodes[node] else { return Ok(false) };
        let again = |this: &mut Self| {
            Ok(max.is_none_or(|max| done < max)
                && this.node(body, at, &Continuation::Round(node, done + 1, at, rest))?)
        };
        let stop = |this: &mut Self| Ok(done >= min && this.rest(at, rest)?);
        Ok((!greedy && stop(self)?) || again(self)? || (greedy && stop(self)?))
    }

    fn rest(&mut self, at: usize, rest: &Continuation<'_>) -> Found {
        recurse(|| match *rest {
            Continuation::Nothing => Ok(true),
            Continuation::Parts([], rest) => self.rest(at, rest),
            Continuation::Parts([first, later @ ..], rest) => self.node(*first, at, &Continuation::Parts(later, rest)),
            Continuation::Group(number, start, rest) => {
                let earlier = self.groups[number as usize].replace(start..at);
                let found = self.rest(at, rest)?;
                if !found {
                    self.groups[number as usize] = earlier;
                }
                Ok(found)
            }
            // After an empty round, all further ones could be empty too.
            Continuation::Round(_, _, start, rest) if start == at => self.rest(at, rest),
            Continuation::Round(node, done, _, rest) => self.round(node, done, at, rest),
        })
    }
}
