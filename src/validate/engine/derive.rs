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
    /// For recovery: these elements need not come any more.
    Waive(PatternId),
}

impl Engine {
    /// The derivative of a leaf, or of a pattern that the event cannot touch.
    #[inline]
    pub(super) fn shortcut(&mut self, step: Step, pattern: PatternId) -> Option<PatternId> {
        let arena = &self.arena;
        match step {
            Step::Child(matched) if !arena.first(pattern).may_meet(arena.first(matched)) => return Some(NOT_ALLOWED),
            Step::Attribute(matched) if !arena.attributes(pattern).may_meet(arena.attributes(matched)) => {
                return Some(NOT_ALLOWED);
            }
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
            (_, Step::Waive(waived)) if is_in(waived) => self.arena.optional(pattern),
            (_, Step::Waive(_)) => pattern,
            _ => NOT_ALLOWED,
        })
    }

    /// The derivative of a pattern that has parts.
    pub(super) fn derive(&mut self, step: Step, pattern: PatternId) -> PatternId {
        match (self.arena.get(pattern), step) {
            (Pattern::Choice { .. }, _) => {
                self.map_alternatives(pattern, |engine, alternative| engine.step(step, alternative))
            }
            (Pattern::Inside { content, element }, _) => {
                let content = self.step(step, content);
                self.arena.inside(content, element)
            }
            (pattern, Step::Child(_) | Step::EarlyChild(_)) => self.derive_child(step, pattern),
            (pattern, Step::Attribute(matched)) => self.derive_attribute(matched, pattern),
            (pattern, Step::Close | Step::LenientClose | Step::Waive(_)) => self.derive_throughout(step, pattern),
        }
    }

    fn derive_child(&mut self, step: Step, pattern: Pattern) -> PatternId {
        let ways = match pattern {
            Pattern::Group(a, b) => {
                let may_skip = self.arena.is_nullable(a) || matches!(step, Step::EarlyChild(_));
                let in_a = self.step(step, a);
                [self.arena.group(in_a, b), if may_skip { self.step(step, b) } else { NOT_ALLOWED }]
            }
            Pattern::Interleave(a, b) => {
                let (in_a, in_b) = (self.step(step, a), self.step(step, b));
                [self.arena.interleave(in_a, b), self.arena.interleave(a, in_b)]
            }
            Pattern::OneOrMore(body) => return self.derive_repetition(step, body),
            _ => return NOT_ALLOWED,
        };
        self.arena.choice(&ways)
    }

    fn derive_attribute(&mut self, matched: PatternId, pattern: Pattern) -> PatternId {
        let ways = match pattern {
            Pattern::Group(a, b) => {
                let (in_a, in_b) = (self.derive_operand(matched, a), self.derive_operand(matched, b));
                [self.arena.group(in_a, b), self.arena.group(a, in_b)]
            }
            Pattern::Interleave(a, b) => {
                let (in_a, in_b) = (self.derive_operand(matched, a), self.derive_operand(matched, b));
                [self.arena.interleave(in_a, b), self.arena.interleave(a, in_b)]
            }
            Pattern::OneOrMore(body) => return self.derive_repetition(Step::Attribute(matched), body),
            _ => return NOT_ALLOWED,
        };
        self.arena.choice(&ways)
    }

    /// An optional attribute of one name stays in the state once it has matched. No tag can give
    /// that name again, and this way the subsets of optional attributes are not each a state.
    #[inline]
    fn derive_operand(&mut self, matched: PatternId, operand: PatternId) -> PatternId {
        if let &[PatternId::EMPTY, attribute] = self.arena.alternatives(&operand)
            && self.arena.alternatives(&matched).binary_search(&attribute).is_ok()
            && self.named(attribute).is_some_and(|named| matches!(named.names, NameClass::One(_)))
        {
            return operand;
        }
        self.step(Step::Attribute(matched), operand)
    }

    fn derive_repetition(&mut self, step: Step, body: PatternId) -> PatternId {
        let first = self.step(step, body);
        let repeated = self.arena.one_or_more(body);
        let rest = self.arena.optional(repeated);
        self.arena.group(first, rest)
    }

    /// For the events that change leaves wherever they stand.
    fn derive_throughout(&mut self, step: Step, pattern: Pattern) -> PatternId {
        match pattern {
            Pattern::Group(a, b) => {
                let (a, b) = (self.step(step, a), self.step(step, b));
                self.arena.group(a, b)
            }
            Pattern::Interleave(a, b) => {
                let (a, b) = (self.step(step, a), self.step(step, b));
                self.arena.interleave(a, b)
            }
            Pattern::OneOrMore(body) => {
                let body = self.step(step, body);
                self.arena.one_or_more(body)
            }
            _ => NOT_ALLOWED,
        }
    }
}
