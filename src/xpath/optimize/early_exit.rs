//! Rewrites positional filters and tests of existence, so that a path stops as soon as the result is decided.
//!
//! A *streamed* predicate needs no context position, so it is tested on each item as the item is found.

use super::Optimizer;
use crate::limits::recurse;
use crate::xpath::program::{Expr, ExprId, Predicates, SetOperator, Step};
use crate::xpath::tree::Axis;
use crate::xpath::value::Comparison;

impl Optimizer<'_> {
    /// Returns a position after which `predicate` is false, if it has one and does not use `last()`.
    pub(super) fn last_position(&self, predicate: ExprId) -> Option<usize> {
        match &self.program[predicate] {
            &Expr::Integer(position) => position.try_into().ok(),
            Expr::And(tests) => {
                let mut last = None;
                for &test in tests.iter().filter(|&&test| self.program.properties(test).uses_position) {
                    let (comparison, bound) = self.as_position_test(test)?;
                    last = last.or(upper_bound(comparison, bound));
                }
                last
            }
            _ => self.as_position_test(predicate).and_then(|(comparison, bound)| upper_bound(comparison, bound)),
        }
    }

    /// Returns the operator and the number of a test such as `position() < 3`.
    fn as_position_test(&self, test: ExprId) -> Option<(Comparison, i64)> {
        let (Expr::GeneralComparison(a, comparison, b) | Expr::ValueComparison(a, comparison, b)) = self.program[test]
        else {
            return None;
        };
        match (&self.program[a], &self.program[b]) {
            (Expr::Position, &Expr::Integer(bound)) => Some((comparison, bound)),
            (&Expr::Integer(bound), Expr::Position) => Some((mirrored(comparison), bound)),
            _ => None,
        }
    }

    /// Adds `(base)[predicates]`. If only the first items are needed, the search for them moves into `base`.
    pub(super) fn add_filter(&mut self, base: ExprId, predicates: Vec<ExprId>) -> ExprId {
        // The whole of a shared sequence is cached, and may get an index.
        if !self.is_shared(base)
            && let Some(shortened) = self.try_add_short_filter(base, &predicates)
        {
            return shortened;
        }
        let varies = predicates.iter().any(|&predicate| !self.program.properties(predicate).is_closed());
        if varies && self.count_streamed(&predicates) == predicates.len() && self.reaches_far(base) {
            return self.add_tests_to(base, &predicates);
        }
        self.add(Expr::Filter(base, Box::new(Predicates::new(predicates))))
    }

    fn try_add_short_filter(&mut self, base: ExprId, predicates: &[ExprId]) -> Option<ExprId> {
        let (streamed, positional) = predicates.split_at(self.count_streamed(predicates));
        let &selector = positional.first()?;
        let last_position = self.last_position(selector);
        let (start, step) = match self.program[base] {
            Expr::Filter(inner, ref earlier) if last_position.is_some() => {
                let merged = Predicates::new([&earlier.all, predicates].concat());
                return Some(self.add(Expr::Filter(inner, Box::new(merged))));
            }
            Expr::Path(start, step) => (Some(start), step),
            _ => (None, base),
        };
        let Step { axis, test, predicates: own } = self.as_step(step)?.clone();
        if !own.are_streamed() {
            return None;
        }
        // The first nodes of the whole path are among the first nodes that the step finds from some origin. On a
        // reverse axis, the step finds the last node first.
        let needed = match self.program[selector] {
            Expr::Last if axis.is_reverse() => 1,
            _ if axis.is_reverse() => return None,
            _ => last_position?,
        };
        let position = self.add(Expr::Position);
        let needed = self.add(Expr::Integer(needed as i64));
        let is_needed = self.add(Expr::GeneralComparison(position, Comparison::LessOrEqual, needed));
        let mut path = self.add_step(axis, &test, &[&own.all, streamed, &[is_needed]].concat());
        if let Some(start) = start {
            path = self.add(Expr::Path(start, path));
        }
        Some(self.add(Expr::Filter(path, Box::new(Predicates::new(positional.to_vec())))))
    }

    /// Adds a comparison such as `count(a) > 0` as a test of existence. `None` for any other comparison.
    pub(super) fn try_add_count_test(&mut self, a: ExprId, comparison: Comparison, b: ExprId) -> Option<ExprId> {
        let (call, comparison, bound) = match (&self.program[a], &self.program[b]) {
            (Expr::Call(call), &Expr::Integer(bound)) => (call, comparison, bound),
            (&Expr::Integer(bound), Expr::Call(call)) => (call, mirrored(comparison), bound),
            _ => return None,
        };
        let nodes = match *call.arguments {
            [nodes] if call.function.name == "count" && self.gives_nodes(nodes) => nodes,
            _ => return None,
        };
        match (comparison, bound) {
            (Comparison::Greater | Comparison::NotEqual, 0) | (Comparison::GreaterOrEqual, 1) => {
                Some(self.add_exists(nodes))
            }
            (Comparison::Equal | Comparison::LessOrEqual, 0) | (Comparison::Less, 1) => Some(self.add_empty(nodes)),
            _ => None,
        }
    }

    /// Adds `empty(nodes)`.
    pub(super) fn add_empty(&mut self, nodes: ExprId) -> ExprId {
        let exists = self.add_exists(nodes);
        self.add(Expr::Not(exists))
    }

    /// Adds `exists(nodes)`.
    pub(super) fn add_exists(&mut self, nodes: ExprId) -> ExprId {
        let mut nodes = self.unmemoized(nodes);
        if let Expr::Set(a, SetOperator::Union, b) = self.program[nodes]
            && self.gives_nodes(a)
            && self.gives_nodes(b)
        {
            let tests = [a, b].map(|side| recurse(|| self.add_exists(side)));
            return self.add(Expr::Or(tests.to_vec()));
        }
        // `(a/b)/c` becomes `a/(b/c)`, which is searched depth first. Duplicates are then not removed before `c`, so
        // `a/b` must not give a node twice.
        while let Expr::Path(left, last) = self.program[nodes]
            && let Expr::Path(first, middle) = self.program[left]
            && let Some(step) = self.as_step(middle)
            && !self.program.properties(last).uses_position
            && (matches!(step.axis, Axis::Child | Axis::Attribute | Axis::Itself)
                || matches!(self.program[first], Expr::ContextItem | Expr::Current)
                || self.is_parent_step(first))
        {
            let rest = self.store(Expr::Path(middle, last));
            nodes = self.store(Expr::Path(first, rest));
        }
        self.store(Expr::Exists(nodes))
    }
}

/// The operator that gives the same result when the operands are swapped.
fn mirrored(comparison: Comparison) -> Comparison {
    match comparison {
        Comparison::Less => Comparison::Greater,
        Comparison::LessOrEqual => Comparison::GreaterOrEqual,
        Comparison::Greater => Comparison::Less,
        Comparison::GreaterOrEqual => Comparison::LessOrEqual,
        Comparison::Equal | Comparison::NotEqual => comparison,
    }
}

/// Returns a position after which the comparison of `position()` with `bound` is false.
fn upper_bound(comparison: Comparison, bound: i64) -> Option<usize> {
    match comparison {
        Comparison::Equal | Comparison::Less | Comparison::LessOrEqual => bound.try_into().ok(),
        Comparison::NotEqual | Comparison::Greater | Comparison::GreaterOrEqual => None,
    }
}
