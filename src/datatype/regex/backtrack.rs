//! A backtracking matcher, for expressions that have back-references, lookarounds, word boundaries or huge repetitions.

use std::ops::Range;

use regex_automata::util::look::{Look, LookMatcher};
use regex_syntax::hir::ClassUnicode;

use super::RegexTooLarge;
use super::ast::{Ast, LookDirection, Node};
use super::class::contains;
use crate::limits::recurse;

/// The limit on recursion. Each choice that may still be undone takes a frame of the stack.
const MAX_DEPTH: usize = 500_000;

/// Finds the first match of `ast` in `text` that starts at the offset `from` or later.
///
/// `sets` has the characters that each node matches. `groups` receives the range of the match, followed by that of each
/// capturing group, and is all `None` if there is no match. Fails if `step_budget` runs out or `MAX_DEPTH` is reached.
pub fn find(
    ast: &Ast,
    sets: &[ClassUnicode],
    text: &str,
    from: usize,
    groups: &mut [Option<Range<usize>>],
    step_budget: &mut u64,
) -> Result<(), RegexTooLarge> {
    groups.fill(None);
    let mut backtracker = Backtracker { ast, sets, text, groups, step_budget, depth: 0 };
    for start in (from..=text.len()).filter(|&start| text.is_char_boundary(start)) {
        let end_of_match = Continuation::EndGroup { number: 0, start, next: &Continuation::Done };
        if backtracker.match_node(ast.root(), start, &end_of_match)? {
            break;
        }
    }
    Ok(())
}

/// What remains to be matched after the current node, as a linked list on the stack.
#[derive(Debug, Clone, Copy)]
enum Continuation<'c> {
    /// The whole expression has matched.
    Done,
    /// The body of a lookbehind has matched, and must end at this offset.
    EndAt(usize),
    /// Match the remaining children of a concatenation.
    Concat { children: &'c [usize], next: &'c Continuation<'c> },
    /// Capture the group that began at the offset `start`.
    EndGroup { number: u32, start: usize, next: &'c Continuation<'c> },
    /// End iteration number `count` of the repetition `node`. That iteration began at the offset `start`.
    EndIteration { node: usize, count: u64, start: usize, next: &'c Continuation<'c> },
}

/// The state of one call of `find`, whose parameters the fields are.
struct Backtracker<'b> {
    ast: &'b Ast,
    sets: &'b [ClassUnicode],
    text: &'b str,
    groups: &'b mut [Option<Range<usize>>],
    step_budget: &'b mut u64,
    /// The number of active calls of `match_node`.
    depth: usize,
}

impl Backtracker<'_> {
    /// Whether `node` matches at `offset`, and `next` after it.
    fn match_node(&mut self, node: usize, offset: usize, next: &Continuation<'_>) -> Result<bool, RegexTooLarge> {
        if *self.step_budget == 0 || self.depth >= MAX_DEPTH {
            return Err(RegexTooLarge);
        }
        *self.step_budget -= 1;
        self.depth += 1;
        let ast = self.ast;
        let text = self.text;
        let result = recurse(|| match ast.nodes[node] {
            Node::Char(_) | Node::Class(_) => match text[offset..].chars().next() {
                Some(c) if contains(&self.sets[node], c) => self.resume(offset + c.len_utf8(), next),
                _ => Ok(false),
            },
            Node::Concat(ref children) => self.resume(offset, &Continuation::Concat { children, next }),
            Node::Alternation(ref children) => {
                for &child in children {
                    if self.match_node(child, offset, next)? {
                        return Ok(true);
                    }
                }
                Ok(false)
            }
            Node::Repetition { .. } => self.match_repetition(node, 0, offset, next),
            Node::Anchor(anchor) => {
                let is_at_anchor = Look::from_repr(anchor.as_repr())
                    .is_some_and(|look| LookMatcher::new().matches(look, text.as_bytes(), offset));
                if is_at_anchor { self.resume(offset, next) } else { Ok(false) }
            }
            Node::Capture { body, number } => {
                self.match_node(body, offset, &Continuation::EndGroup { number, start: offset, next })
            }
            Node::BackReference(number) => match self.match_back_reference(number, offset) {
                Some(end) => self.resume(end, next),
                None => Ok(false),
            },
            Node::WordBoundary { negated } => {
                let is_word = |c: Option<char>| c.is_some_and(|c| c.is_alphanumeric() || c == '_');
                let is_boundary = is_word(text[..offset].chars().next_back()) != is_word(text[offset..].chars().next());
                if is_boundary != negated { self.resume(offset, next) } else { Ok(false) }
            }
            Node::LookAround { body, direction, negated } => {
                let groups_before = self.groups.to_vec();
                *self.step_budget = self.step_budget.saturating_sub(groups_before.len() as u64 / 4);
                let is_match = self.look_around(body, direction, offset)? != negated && self.resume(offset, next)?;
                if !is_match {
                    self.groups.clone_from_slice(&groups_before);
                }
                Ok(is_match)
            }
        });
        self.depth -= 1;
        result
    }

    /// Whether `body` matches text that starts at `offset`, or for a lookbehind ends there.
    fn look_around(&mut self, body: usize, direction: LookDirection, offset: usize) -> Result<bool, RegexTooLarge> {
        let LookDirection::Behind { max_length } = direction else {
            return self.match_node(body, offset, &Continuation::Done);
        };
        let text = self.text;
        let starts = (0..=offset).rev().filter(|&start| text.is_char_boundary(start));
        for (_, start) in (0..=max_length).zip(starts) {
            if self.match_node(body, start, &Continuation::EndAt(offset))? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Matches the text that `group` captured at `offset`, and returns its end. A group that has not matched is empty.
    fn match_back_reference(&mut self, group: u32, offset: usize) -> Option<usize> {
        let captured = self.groups[group as usize].clone().map_or("", |range| &self.text[range]);
        *self.step_budget = self.step_budget.saturating_sub(captured.len() as u64 / 4);
        let mut rest = self.text[offset..].chars();
        for expected in captured.chars() {
            let actual = rest.next()?;
            let is_same =
                expected == actual || (self.ast.ignore_case && expected.to_lowercase().eq(actual.to_lowercase()));
            if !is_same {
                return None;
            }
        }
        Some(self.text.len() - rest.as_str().len())
    }

    /// Whether the rest of the repetition `node` matches at `offset` after `count` iterations, and `next` after it.
    fn match_repetition(
        &mut self,
        node: usize,
        count: u64,
        offset: usize,
        next: &Continuation<'_>,
    ) -> Result<bool, RegexTooLarge> {
        let Node::Repetition { body, min, max, greedy } = self.ast.nodes[node] else { return Ok(false) };
        let may_stop = count >= min;
        if !greedy && may_stop && self.resume(offset, next)? {
            return Ok(true);
        }
        if max.is_none_or(|max| count < max) {
            let end_iteration = Continuation::EndIteration { node, count: count + 1, start: offset, next };
            if self.match_node(body, offset, &end_iteration)? {
                return Ok(true);
            }
        }
        if greedy && may_stop { self.resume(offset, next) } else { Ok(false) }
    }

    /// Whether `continuation` matches at `offset`.
    fn resume(&mut self, offset: usize, continuation: &Continuation<'_>) -> Result<bool, RegexTooLarge> {
        recurse(|| match *continuation {
            Continuation::Done => Ok(true),
            Continuation::EndAt(end) => Ok(offset == end),
            Continuation::Concat { children: [], next } => self.resume(offset, next),
            Continuation::Concat { children: [first, children @ ..], next } => {
                self.match_node(*first, offset, &Continuation::Concat { children, next })
            }
            Continuation::EndGroup { number, start, next } => {
                let previous = self.groups[number as usize].replace(start..offset);
                let is_match = self.resume(offset, next)?;
                if !is_match {
                    self.groups[number as usize] = previous;
                }
                Ok(is_match)
            }
            // After an empty iteration, all further iterations could be empty too.
            Continuation::EndIteration { start, next, .. } if start == offset => self.resume(offset, next),
            Continuation::EndIteration { node, count, next, .. } => self.match_repetition(node, count, offset, next),
        })
    }
}
