//! The rules for the derivatives of choices, groups, interleaves and repetitions.
//!
//! They are those of James Clark's paper (<https://relaxng.org/jclark/derivative.html>), except that an event here is
//! the set of leaves (element, attribute, data and text patterns) that it matched. The caller has already compared
//! the names and values.

use super::Engine;
use crate::limits::recurse;
use crate::pattern::{LeafSet, NameClass, Pattern, PatternId};

const NOT_ALLOWED: PatternId = PatternId::NOT_ALLOWED;

/// An event by which a derivative is taken. Its `LeafSet` holds the leaves that the event matched.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Step {
    /// A whole child element, or a text.
    Child(LeafSet),
    Attribute(LeafSet),
    /// The end of the start tag.
    Close,
    /// For recovery: a child, as if whatever must come before it had come.
    EarlyChild(LeafSet),
    /// For recovery: the end of the start tag, as if no attribute were missing.
    LenientClose,
    /// Not an event: asks for `Engine::factor`, whose results are then cached like derivatives.
    Factor,
}

impl Engine {
    /// The derivative of `pattern` by `step`. It is cached for each part, so a shared part is derived only once.
    #[inline]
    pub fn deriv(&mut self, step: Step, pattern: PatternId) -> PatternId {
        match self.derive_leaf_or_prune(step, pattern) {
            Some(derived) => derived,
            None => self.cached_deriv(step, pattern),
        }
    }

    /// The base cases: the derivative of a leaf, or of a pattern that has nothing to do with the event.
    /// Returns `None` if the parts of `pattern` must be visited.
    #[inline]
    pub(super) fn derive_leaf_or_prune(&self, step: Step, pattern: PatternId) -> Option<PatternId> {
        let arena = &self.arena;
        match step {
            Step::Child(matched) if !arena.first(pattern).may_intersect(arena.first(matched)) => {
                return Some(NOT_ALLOWED);
            }
            Step::Attribute(matched) if !arena.attributes(pattern).may_intersect(arena.attributes(matched)) => {
                return Some(NOT_ALLOWED);
            }
            Step::Child(matched) | Step::Attribute(matched) if self.lacks_leaves(pattern, matched) => {
                return Some(NOT_ALLOWED);
            }
            Step::Factor if arena.alternatives(&pattern).len() < 2 => return Some(pattern),
            Step::Close | Step::LenientClose if arena.attributes(pattern).is_empty() => return Some(pattern),
            _ => {}
        }
        let is_in = |leaves: LeafSet| arena.alternatives(&leaves).binary_search(&pattern).is_ok();
        match (arena.get(pattern), step) {
            (
                Pattern::Choice { .. }
                | Pattern::Group(..)
                | Pattern::Interleave(..)
                | Pattern::OneOrMore(_)
                | Pattern::Inside { .. },
                _,
            ) => None,
            (Pattern::Text, Step::Child(matched)) if is_in(matched) => Some(PatternId::TEXT),
            (_, Step::Child(matched) | Step::EarlyChild(matched) | Step::Attribute(matched)) if is_in(matched) => {
                Some(PatternId::EMPTY)
            }
            (_, Step::LenientClose) => Some(PatternId::EMPTY),
            _ => Some(NOT_ALLOWED),
        }
    }

    /// Looks the derivative up, or computes and caches it. Once a limit is exceeded, a new derivative is `notAllowed`.
    fn cached_deriv(&mut self, step: Step, pattern: PatternId) -> PatternId {
        if let Some(&cached) = self.cache.derivatives.get(&(step, pattern)) {
            return cached;
        }
        if self.exceeded_limit.is_some() {
            return NOT_ALLOWED;
        }
        let derived = recurse(|| self.compute_deriv(step, pattern));
        self.cache.derivatives.insert((step, pattern), derived);
        self.inherit_operand_index(derived, pattern);
        self.check_budget();
        derived
    }

    /// The derivative of a pattern that has parts. Choices and `Inside` have the same rule for every event.
    fn compute_deriv(&mut self, step: Step, pattern: PatternId) -> PatternId {
        match (self.arena.get(pattern), step) {
            (_, Step::Factor) => self.factor(pattern),
            (Pattern::Choice { .. }, _) => {
                let relevant = self.narrow_choice(step, pattern).unwrap_or(pattern);
                let derived = self.map_alternatives(relevant, |engine, alternative| engine.deriv(step, alternative));
                if matches!(step, Step::Child(_)) { self.deriv(Step::Factor, derived) } else { derived }
            }
            (Pattern::Inside { content, element }, _) => {
                let content = self.deriv(step, content);
                self.arena.inside(content, element)
            }
            (pattern, Step::Child(_) | Step::EarlyChild(_)) => self.child_deriv_rules(step, pattern),
            (pattern, Step::Attribute(_)) => self.att_deriv_rules(step, pattern),
            (pattern, Step::Close | Step::LenientClose) => self.start_tag_close_deriv_rules(step, pattern),
        }
    }

    /// The rules that Clark gives for `textDeriv`. They serve for elements too, and so for all of his `childDeriv`.
    ///
    /// His `startTagOpenDeriv` has the same rules wrapped in `applyAfter`. That is not needed here, since the parent's
    /// state steps over a whole child at once.
    fn child_deriv_rules(&mut self, step: Step, pattern: Pattern) -> PatternId {
        match pattern {
            Pattern::Group(a, b) => {
                let may_skip_a = self.arena.is_nullable(a) || matches!(step, Step::EarlyChild(_));
                let derived_a = self.deriv(step, a);
                let via_a = self.arena.group(derived_a, b);
                let via_b = if may_skip_a { self.deriv(step, b) } else { NOT_ALLOWED };
                self.arena.choice(&[via_a, via_b])
            }
            Pattern::Interleave(a, b) => {
                let derived_a = self.deriv(step, a);
                let derived_b = self.deriv(step, b);
                let via_a = self.arena.interleave(derived_a, b);
                let via_b = self.arena.interleave(a, derived_b);
                self.arena.choice(&[via_a, via_b])
            }
            Pattern::OneOrMore(body) => self.one_or_more_deriv(step, body),
            _ => NOT_ALLOWED,
        }
    }

    /// The rules of Clark's `attDeriv`. Attributes have no order, so a group is treated like an interleave.
    fn att_deriv_rules(&mut self, step: Step, pattern: Pattern) -> PatternId {
        match pattern {
            Pattern::Group(a, b) => {
                let derived_a = self.operand_att_deriv(step, a);
                let derived_b = self.operand_att_deriv(step, b);
                let via_a = self.arena.group(derived_a, b);
                let via_b = self.arena.group(a, derived_b);
                self.arena.choice(&[via_a, via_b])
            }
            Pattern::Interleave(a, b) => {
                let derived_a = self.operand_att_deriv(step, a);
                let derived_b = self.operand_att_deriv(step, b);
                let via_a = self.arena.interleave(derived_a, b);
                let via_b = self.arena.interleave(a, derived_b);
                self.arena.choice(&[via_a, via_b])
            }
            Pattern::OneOrMore(body) => self.one_or_more_deriv(step, body),
            _ => NOT_ALLOWED,
        }
    }

    /// The derivative of an operand of a group or interleave by an attribute.
    ///
    /// Unlike in the paper, an optional attribute with a single name stays in the state once it has matched. No tag can
    /// repeat the name, and this way the subsets of the optional attributes are not each a state.
    /// Without it they need a `SplitState`, and optional attributes in any order take twice as long.
    #[inline]
    fn operand_att_deriv(&mut self, step: Step, operand: PatternId) -> PatternId {
        if let Step::Attribute(matched) = step
            && let &[PatternId::EMPTY, attribute] = self.arena.alternatives(&operand)
            && self.arena.alternatives(&matched).binary_search(&attribute).is_ok()
            && self.named(attribute).is_some_and(|named| matches!(named.names, NameClass::One(_)))
        {
            return operand;
        }
        self.deriv(step, operand)
    }

    /// The derivative of `body+` by a child or an attribute: that of `body`, followed by `body*`.
    fn one_or_more_deriv(&mut self, step: Step, body: PatternId) -> PatternId {
        let first = self.deriv(step, body);
        let repeated = self.arena.one_or_more(body);
        let rest = self.arena.optional(repeated);
        self.arena.group(first, rest)
    }

    /// The rules of Clark's `startTagCloseDeriv`, which replaces every attribute pattern that is left.
    fn start_tag_close_deriv_rules(&mut self, step: Step, pattern: Pattern) -> PatternId {
        match pattern {
            Pattern::Group(a, b) => {
                let a = self.deriv(step, a);
                let b = self.deriv(step, b);
                self.arena.group(a, b)
            }
            Pattern::Interleave(a, b) => {
                let a = self.deriv(step, a);
                let b = self.deriv(step, b);
                self.arena.interleave(a, b)
            }
            Pattern::OneOrMore(body) => {
                let body = self.deriv(step, body);
                self.arena.one_or_more(body)
            }
            _ => NOT_ALLOWED,
        }
    }

    /// Merges the groups of a choice that have the same tail: `(a, c) | (b, c)` becomes `(a | b), c`.
    ///
    /// The paper has no such rule. Without it, an ambiguous sequence such as `x?, x?, x?` keeps an alternative for each
    /// way in which it could have been matched, and a sequence of 300 such elements takes 2.2 times as long.
    fn factor(&mut self, choice: PatternId) -> PatternId {
        /// A group, ordered by its tail first.
        #[derive(PartialEq, Eq, PartialOrd, Ord)]
        struct Group {
            tail: PatternId,
            head: PatternId,
        }

        let mut groups = Vec::new();
        let mut alternatives = Vec::new();
        for &alternative in self.arena.alternatives(&choice) {
            match self.arena.get(alternative) {
                Pattern::Group(head, tail) => groups.push(Group { tail, head }),
                _ => alternatives.push(alternative),
            }
        }
        groups.sort_unstable();
        if groups.windows(2).all(|pair| pair[0].tail != pair[1].tail) {
            return choice;
        }
        for same_tail in groups.chunk_by(|a, b| a.tail == b.tail) {
            let heads: Vec<_> = same_tail.iter().map(|group| group.head).collect();
            let heads = self.arena.choice(&heads);
            let heads = self.deriv(Step::Factor, heads);
            alternatives.push(self.arena.group(heads, same_tail[0].tail));
        }
        self.arena.choice(&alternatives)
    }
}
