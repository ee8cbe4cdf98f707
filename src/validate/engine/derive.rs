//! Clark's derivatives (relaxng.org/jclark/derivative.html), one function for each event.
//!
//! Names and values are matched beforehand, so an event here is the set of leaves that it matched.

use super::Engine;
use crate::pattern::{NameClass, Pattern, PatternId};

const NOT_ALLOWED: PatternId = PatternId::NOT_ALLOWED;

/// An event. Each set of leaves is given as their choice.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Step {
    /// An element or a text.
    Child(PatternId),
    Attribute(PatternId),
    /// The end of the start tag.
    Close,
    /// For recovery: a child, as if whatever must come before it had come.
    EarlyChild(PatternId),
    /// For recovery: the end of the start tag, as if no attribute were missing.
    LenientClose,
    /// No event: the same choice, with groups that end alike merged. See `factor`.
    Factor,
}

impl Engine {
    /// The derivative of a leaf, or of a pattern that the event cannot touch.
    #[inline]
    pub(super) fn derive_leaf_or_prune(&self, step: Step, pattern: PatternId) -> Option<PatternId> {
        let arena = &self.arena;
        match step {
            Step::Child(matched) if !arena.first(pattern).may_meet(arena.first(matched)) => return Some(NOT_ALLOWED),
            Step::Attribute(matched) if !arena.attributes(pattern).may_meet(arena.attributes(matched)) => {
                return Some(NOT_ALLOWED);
            }
            Step::Child(matched) | Step::Attribute(matched) if self.lacks_leaves(pattern, matched) => {
                return Some(NOT_ALLOWED);
            }
            Step::Factor if arena.alternatives(&pattern).len() < 2 => return Some(pattern),
            Step::Close | Step::LenientClose if arena.attributes(pattern).is_nothing() => return Some(pattern),
            _ => {}
        }
        let is_in = |set: PatternId| arena.alternatives(&set).binary_search(&pattern).is_ok();
        Some(match (arena.get(pattern), step) {
            (
                Pattern::Choice { .. }
                | Pattern::Group(..)
                | Pattern::Interleave(..)
                | Pattern::OneOrMore(_)
                | Pattern::Inside { .. },
                _,
            ) => return None,
            (Pattern::Text, Step::Child(matched)) if is_in(matched) => PatternId::TEXT,
            (_, Step::Child(matched) | Step::EarlyChild(matched) | Step::Attribute(matched)) if is_in(matched) => {
                PatternId::EMPTY
            }
            (_, Step::LenientClose) => PatternId::EMPTY,

            _ => NOT_ALLOWED,
        })
    }

    /// The derivative of a pattern that has parts.
    pub(super) fn derive(&mut self, step: Step, pattern: PatternId) -> PatternId {
        match (self.arena.get(pattern), step) {
            (_, Step::Factor) => self.factor(pattern),
            (Pattern::Choice { .. }, _) => {
                let relevant =
                    self.holders(step, pattern).map_or(pattern, |holders| self.arena.choice_of_members(holders));
                let derived = self.map_alternatives(relevant, |engine, alternative| engine.deriv(step, alternative));
                if matches!(step, Step::Child(_)) { self.deriv(Step::Factor, derived) } else { derived }
            }
            (Pattern::Inside { content, element }, _) => {
                let content = self.deriv(step, content);
                self.arena.inside(content, element)
            }
            (pattern, Step::Child(_) | Step::EarlyChild(_)) => self.derive_child(step, pattern),
            (pattern, Step::Attribute(_)) => self.derive_attribute(step, pattern),
            (pattern, Step::Close | Step::LenientClose) => self.derive_close(step, pattern),
        }
    }

    fn derive_child(&mut self, step: Step, pattern: Pattern) -> PatternId {
        let ways = match pattern {
            Pattern::Group(a, b) => {
                let may_skip = self.arena.is_nullable(a) || matches!(step, Step::EarlyChild(_));
                let in_a = self.deriv(step, a);
                [self.arena.group(in_a, b), if may_skip { self.deriv(step, b) } else { NOT_ALLOWED }]
            }
            Pattern::Interleave(a, b) => {
                let (in_a, in_b) = (self.deriv(step, a), self.deriv(step, b));
                [self.arena.interleave(in_a, b), self.arena.interleave(a, in_b)]
            }
            Pattern::OneOrMore(body) => return self.derive_repetition(step, body),
            _ => return NOT_ALLOWED,
        };
        self.arena.choice(&ways)
    }

    /// For an attribute, a group is as free in its order as an interleave.
    fn derive_attribute(&mut self, step: Step, pattern: Pattern) -> PatternId {
        let ways = match pattern {
            Pattern::Group(a, b) => {
                let (in_a, in_b) = (self.derive_operand(step, a), self.derive_operand(step, b));
                [self.arena.group(in_a, b), self.arena.group(a, in_b)]
            }
            Pattern::Interleave(a, b) => {
                let (in_a, in_b) = (self.derive_operand(step, a), self.derive_operand(step, b));
                [self.arena.interleave(in_a, b), self.arena.interleave(a, in_b)]
            }
            Pattern::OneOrMore(body) => return self.derive_repetition(step, body),
            _ => return NOT_ALLOWED,
        };
        self.arena.choice(&ways)
    }

    /// An optional attribute of one name stays in the state once it has matched. No tag can give
    /// that name again, and this way the subsets of optional attributes are not each a state.
    #[inline]
    fn derive_operand(&mut self, step: Step, operand: PatternId) -> PatternId {
        if let Step::Attribute(matched) = step
            && let &[PatternId::EMPTY, attribute] = self.arena.alternatives(&operand)
            && self.arena.alternatives(&matched).binary_search(&attribute).is_ok()
            && self.named(attribute).is_some_and(|named| matches!(named.names, NameClass::One(_)))
        {
            return operand;
        }
        self.deriv(step, operand)
    }

    /// `(a, c) | (b, c)` becomes `(a | b), c`. Without this, an ambiguous sequence such as
    /// `x?, x?, x?` keeps an alternative for each way in which it could have been matched.
    fn factor(&mut self, choice: PatternId) -> PatternId {
        let (mut groups, mut merged) = (Vec::new(), Vec::new());
        for &alternative in self.arena.alternatives(&choice) {
            match self.arena.get(alternative) {
                Pattern::Group(head, tail) => groups.push((tail, head)),
                _ => merged.push(alternative),
            }
        }
        groups.sort_unstable();
        if groups.windows(2).all(|pair| pair[0].0 != pair[1].0) {
            return choice;
        }
        for alike in groups.chunk_by(|a, b| a.0 == b.0) {
            let heads = self.arena.choice(&alike.iter().map(|&(_, head)| head).collect::<Vec<_>>());
            let heads = self.deriv(Step::Factor, heads);
            merged.push(self.arena.group(heads, alike[0].0));
        }
        self.arena.choice(&merged)
    }

    fn derive_repetition(&mut self, step: Step, body: PatternId) -> PatternId {
        let first = self.deriv(step, body);
        let repeated = self.arena.one_or_more(body);
        let rest = self.arena.optional(repeated);
        self.arena.group(first, rest)
    }

    fn derive_close(&mut self, step: Step, pattern: Pattern) -> PatternId {
        match pattern {
            Pattern::Group(a, b) => {
                let (a, b) = (self.deriv(step, a), self.deriv(step, b));
                self.arena.group(a, b)
            }
            Pattern::Interleave(a, b) => {
                let (a, b) = (self.deriv(step, a), self.deriv(step, b));
                self.arena.interleave(a, b)
            }
            Pattern::OneOrMore(body) => {
                let body = self.deriv(step, body);
                self.arena.one_or_more(body)
            }
            _ => NOT_ALLOWED,
        }
    }
}
