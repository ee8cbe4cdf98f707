//! Moves the predicates of a filter into the operands of `|` and `except`, where a join can use an index.

use super::Optimizer;
use super::comparisons::is_sideways;
use crate::limits::recurse;
use crate::xpath::program::{Expr, ExprId, Predicates, SetOperator, Step};

impl Optimizer<'_> {
    /// Whether an expression may give many nodes from outside the context node's subtree.
    pub(super) fn reaches_far(&self, id: ExprId) -> bool {
        let id = self.unmemoized(id);
        match self.program[id] {
            _ if self.is_shared(id) => true,
            Expr::Set(a, _, b) | Expr::Path(a, b) => recurse(|| self.reaches_far(b) || self.reaches_far(a)),
            Expr::Step(ref step) => is_sideways(step.axis),
            _ => false,
        }
    }

    /// Adds `(base)[tests]`, with the tests as close to the source of the nodes as possible. No test may be positional.
    pub(super) fn add_tests_to(&mut self, base: ExprId, tests: &[ExprId]) -> ExprId {
        let base = self.unmemoized(base);
        if !self.is_shared(base)
            && let Some(moved) = recurse(|| self.try_move_tests(base, tests))
        {
            return moved;
        }
        self.add(Expr::Filter(base, Box::new(Predicates::new(tests.to_vec()))))
    }

    fn try_move_tests(&mut self, base: ExprId, tests: &[ExprId]) -> Option<ExprId> {
        let (start, step) = match self.program[base] {
            Expr::Set(a, SetOperator::Union, b) if self.gives_nodes(a) && self.gives_nodes(b) => {
                let a = self.add_tests_to(a, tests);
                let b = self.add_tests_to(b, tests);
                return Some(self.add(Expr::Set(a, SetOperator::Union, b)));
            }
            Expr::Set(nodes, SetOperator::Except, excluded)
                if matches!(self.program[excluded], Expr::ContextItem | Expr::Current) =>
            {
                return Some(self.add_tests_except(nodes, excluded, tests));
            }
            Expr::Path(start, step) => (Some(start), step),
            _ => (None, base),
        };
        let Step { axis, test, predicates } = self.as_step(step)?.clone();
        if !predicates.are_streamed() {
            return None;
        }
        let step = self.add_step(axis, &test, &[&predicates.all, tests].concat());
        Some(match start {
            Some(start) => self.add(Expr::Path(start, step)),
            None => step,
        })
    }

    /// Adds `(nodes except .)[tests]` as `let $v := . return nodes[not(. is $v)][tests] | ()`.
    ///
    /// The excluded node is not tested, because that could raise an error. The union sorts the result.
    fn add_tests_except(&mut self, nodes: ExprId, excluded: ExprId, tests: &[ExprId]) -> ExprId {
        let local = self.program.new_local();
        let item = self.add(Expr::ContextItem);
        let variable = self.add(Expr::Local(local));
        let is_excluded = self.add(Expr::NodeComparison(item, std::cmp::Ordering::Equal, variable));
        let is_kept = self.add(Expr::Not(is_excluded));
        let kept = self.add_tests_to(nodes, &[&[is_kept], tests].concat());
        let nothing = self.add(Expr::Sequence(Vec::new()));
        let body = self.add(Expr::Set(kept, SetOperator::Union, nothing));
        self.add(Expr::Let { local, value: excluded, body })
    }
}
