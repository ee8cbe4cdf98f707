//! Searches by trial and error, for what no automaton can do: back-references, and enormous counts.

use std::ops::Range;

use regex_automata::util::look::{Look as Anchor, LookMatcher};
use regex_syntax::hir::ClassUnicode;

use super::TooLarge;
use super::class::contains;
use super::syntax::{Node, Tree};
use crate::limits::recurse;

/// Each choice that is still open takes a frame of the stack.
const DEEPEST: usize = 500_000;

/// What is left to match once the node in hand has matched.
#[derive(Clone, Copy)]
enum Rest<'r> {
    Nothing,
    Parts(&'r [usize], &'r Rest<'r>),
    /// The end of a group that started at this offset.
    Group(u32, usize, &'r Rest<'r>),
    /// The end of a round of a repetition: how many there have been, and where this one started.
    Round(usize, u64, usize, &'r Rest<'r>),
}

pub struct Backtracker<'b> {
    pub tree: &'b Tree,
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
            if self.node(self.tree.nodes.len() - 1, start, &Rest::Group(0, start, &Rest::Nothing))? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn node(&mut self, node: usize, at: usize, rest: &Rest<'_>) -> Found {
        *self.steps = self.steps.checked_sub(1).filter(|_| self.depth < DEEPEST).ok_or(TooLarge)?;
        self.depth += 1;
        let (tree, text) = (self.tree, self.text);
        let found = recurse(|| match tree.nodes[node] {
            Node::Char(_) | Node::Class(_) => match text[at..].chars().next() {
                Some(c) if contains(&self.sets[node], c) => self.rest(at + c.len_utf8(), rest),
                _ => Ok(false),
            },
            Node::Sequence(ref parts) => self.rest(at, &Rest::Parts(parts, rest)),
            Node::Alternation(ref parts) => {
                parts.iter().try_fold(false, |found, &part| Ok(found || self.node(part, at, rest)?))
            }
            Node::Repeat { .. } => self.round(node, 0, at, rest),
            Node::Anchor(look) => {
                let holds = Anchor::from_repr(look.as_repr())
                    .is_some_and(|anchor| LookMatcher::new().matches(anchor, text.as_bytes(), at));
                Ok(holds && self.rest(at, rest)?)
            }
            Node::Capture { body, number } => self.node(body, at, &Rest::Group(number, at, rest)),
            Node::BackReference(number) => self.repetition_of(number, at).map_or(Ok(false), |end| self.rest(end, rest)),
        });
        self.depth -= 1;
        found
    }

    /// The end of a group's text, if that stands again at `at`. A group that has not matched is empty.
    fn repetition_of(&mut self, group: u32, at: usize) -> Option<usize> {
        let earlier = self.groups[group as usize].clone().map_or("", |range| &self.text[range]);
        *self.steps = self.steps.saturating_sub(earlier.len() as u64 / 4);
        let is_same = |a: char, b: char| a == b || (self.tree.ignore_case && a.to_lowercase().eq(b.to_lowercase()));
        let mut here = self.text[at..].chars();
        earlier
            .chars()
            .all(|a| here.next().is_some_and(|b| is_same(a, b)))
            .then(|| self.text.len() - here.as_str().len())
    }

    fn round(&mut self, node: usize, done: u64, at: usize, rest: &Rest<'_>) -> Found {
        let Node::Repeat { body, min, max, greedy } = self.tree.nodes[node] else { return Ok(false) };
        let again = |this: &mut Self| {
            Ok(max.is_none_or(|max| done < max) && this.node(body, at, &Rest::Round(node, done + 1, at, rest))?)
        };
        let stop = |this: &mut Self| Ok(done >= min && this.rest(at, rest)?);
        Ok((!greedy && stop(self)?) || again(self)? || (greedy && stop(self)?))
    }

    fn rest(&mut self, at: usize, rest: &Rest<'_>) -> Found {
        recurse(|| match *rest {
            Rest::Nothing => Ok(true),
            Rest::Parts([], rest) => self.rest(at, rest),
            Rest::Parts([first, later @ ..], rest) => self.node(*first, at, &Rest::Parts(later, rest)),
            Rest::Group(number, start, rest) => {
                let earlier = self.groups[number as usize].replace(start..at);
                let found = self.rest(at, rest)?;
                if !found {
                    self.groups[number as usize] = earlier;
                }
                Ok(found)
            }
            // After an empty round, all further ones could be empty too.
            Rest::Round(_, _, start, rest) if start == at => self.rest(at, rest),
            Rest::Round(node, done, _, rest) => self.round(node, done, at, rest),
        })
    }
}
