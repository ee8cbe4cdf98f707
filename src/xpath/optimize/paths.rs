//! Rewrites paths: turns `//` into the descendant axis, and separates the part of a path that can be cached.
//!
//! A *streamed* predicate needs no context position, so it is tested on each item as the item is found. A *closed*
//! expression has no free local variable and no `current()`.

use super::Optimizer;
use crate::xpath::program::{Expr, ExprId, Predicates, Step};
use crate::xpath::tree::{Axis, NodeTest};

impl Optimizer<'_> {
    /// Adds the expression `left/right` to the program, or a faster equivalent if one of the two rewrites below
    /// applies.
    pub(super) fn add_path(&mut self, left: ExprId, right: ExprId) -> ExprId {
        let Some(Step { axis, test, predicates }) = self.as_step(right).cloned() else {
            return self.add(Expr::Path(left, right));
        };

        // `//x[a]` becomes `/descendant::x[a]`. Without this, Schematron with a join takes 1.25 times as long.
        if let Expr::Path(start, middle) = self.program[left]
            && self.as_step(middle).is_some_and(is_double_slash)
            && axis == Axis::Child
        {
            let descendants = self.add_step(Axis::Descendant, &test, &predicates.all[..predicates.streamed]);
            let found = self.add_path(start, descendants);
            if predicates.are_streamed() {
                return found;
            }
            // `//x[a][1]` counts positions within each parent. Only the parents of `//x[a]` can give a result.
            let parent = self.add_step(Axis::Parent, &NodeTest::Any, &[]);
            let parents = self.add(Expr::Path(found, parent));
            return self.add(Expr::Path(parents, right));
        }

        // If many nodes share `left`, `left/x[a][b = $c]` becomes `(left/x[a])[b = $c]`, whose base can be cached and
        // indexed. Without this, `/all/r/v[. = current()/v]` for each of 3,000 records takes 140 times as long.
        let is_closed = |&&predicate: &&ExprId| self.program.properties(predicate).is_closed();
        let (closed, varying) = predicates.all.split_at(predicates.all.iter().take_while(is_closed).count());
        let is_positional = |&predicate: &ExprId| self.program.properties(predicate).is_positional();
        if !self.is_shared(left) || varying.is_empty() || varying.iter().any(is_positional) {
            return self.add(Expr::Path(left, right));
        }
        let step = self.add_step(axis, &test, closed);
        let base = self.add(Expr::Path(left, step));
        self.add(Expr::Filter(base, Box::new(Predicates::new(varying.to_vec()))))
    }
}

/// Whether `step` is `descendant-or-self::node()`, which `//` abbreviates.
fn is_double_slash(step: &Step) -> bool {
    step.axis == Axis::DescendantOrSelf && matches!(step.test, NodeTest::Any) && step.predicates.all.is_empty()
}
