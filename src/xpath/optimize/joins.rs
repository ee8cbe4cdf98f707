//! Finds joins: equality tests for which the evaluator can look items up in an index instead of testing them all.
//!
//! In this file, "the item" is the one being tested. It is the value of the variable `local` in a `some`
//! expression. If `local` is `None`, it is the context item of a predicate.
//!
//! A *closed* expression has no free local variable and no `current()`. A join is a test `key = probe`, where the *key*
//! depends only on the item and the *probe* is the same for all items. A *guard* is an earlier test that decides
//! whether either is evaluated.

use super::Optimizer;
use super::reuse::is_upward;
use crate::limits::recurse;
use crate::xpath::program::{Equality, Expr, ExprId, Join, LocalId, Step};
use crate::xpath::tree::Axis;
use crate::xpath::value::Comparison;

/// The most equalities in one join. Each may get an index.
const MAX_EQUALITIES: usize = 8;

fn is_downward(axis: Axis) -> bool {
    matches!(axis, Axis::Itself | Axis::Attribute | Axis::Child | Axis::Descendant | Axis::DescendantOrSelf)
}

impl Optimizer<'_> {
    /// Finds a join that must be true if all of `tests` are.
    pub(super) fn find_join(&mut self, tests: &[ExprId], local: Option<LocalId>) -> Option<Join> {
        let mut pending: Vec<_> = tests.iter().rev().copied().collect();
        let mut key_guards = Vec::new();
        let mut probe_guards = Vec::new();
        let mut joins = Vec::new();
        let mut equality_count = 0;
        // A key that is compared with a constant may be the same for many items, so it is the last choice.
        let mut constant_join = None;
        while let Some(test) = pending.pop() {
            if let Expr::And(operands) = &self.program[self.unmemoized(test)] {
                pending.extend(operands.iter().rev());
                continue;
            }
            if let Some(mut join) = recurse(|| self.join_of_test(test, local)) {
                let count = join.equalities_mut().len();
                if self.varies(&join) && equality_count + count <= MAX_EQUALITIES {
                    equality_count += count;
                    joins.push(self.with_guards(join, &key_guards, &probe_guards));
                } else if constant_join.is_none() {
                    constant_join = Some(self.with_guards(join, &key_guards, &probe_guards));
                }
            }
            if self.is_same_for_all_items(test, local) {
                probe_guards.push(test);
            } else if self.depends_only_on_item(test, local) {
                key_guards.push(test);
            }
        }
        if joins.len() > 1 { Some(Join::AllOf(joins)) } else { joins.pop().or(constant_join) }
    }

    /// Finds a join that must be true if `body` is false, as in `every $x in … satisfies not($x = $y) or …`.
    pub(super) fn find_negated_join(&mut self, body: ExprId, local: LocalId) -> Option<Join> {
        let alternatives = match &self.program[self.unmemoized(body)] {
            Expr::Or(operands) => operands.clone(),
            _ => vec![body],
        };
        let mut tests = Vec::new();
        for alternative in alternatives {
            tests.push(match self.program[self.unmemoized(alternative)] {
                Expr::Not(operand) => operand,
                _ => self.store(Expr::Not(alternative)),
            });
        }
        self.find_join(&tests, Some(local))
    }

    /// Whether any probe of `join` may differ from one search to the next.
    fn varies(&self, join: &Join) -> bool {
        join.any(&|equality| !self.program.properties(equality.probe).is_invariant())
    }

    /// Puts these guards before the ones that `join` has.
    fn with_guards(&mut self, mut join: Join, key_guards: &[ExprId], probe_guards: &[ExprId]) -> Join {
        for equality in join.equalities_mut() {
            equality.key_guard = self.add_conjunction([key_guards, equality.key_guard.as_slice()].concat());
            equality.probe_guard = self.add_conjunction([probe_guards, equality.probe_guard.as_slice()].concat());
        }
        join
    }

    /// Finds a join that must be true if `test`, which is not a conjunction, is true.
    fn join_of_test(&mut self, test: ExprId, local: Option<LocalId>) -> Option<Join> {
        match self.program[self.unmemoized(test)] {
            Expr::GeneralComparison(a, Comparison::Equal, b)
            | Expr::ValueComparison(a, Comparison::Equal, b)
            | Expr::IndexedEquality(a, b) => self.join_of_equality(a, b, local),
            Expr::AxisSearch(ref search) => self.join_of_equality(search.left, search.right, local),
            Expr::Or(ref alternatives) if alternatives.len() <= MAX_EQUALITIES => {
                self.join_of_alternatives(alternatives.clone(), local)
            }
            Expr::Exists(nodes) => self.join_of_nodes(nodes, local),
            Expr::Quantified { every: false, local: bound, source, ref join, .. } => {
                self.lift(join.clone()?, local, |body| Expr::For { local: bound, source, body })
            }
            Expr::Let { local: bound, value, body } if self.is_same_for_all_items(value, local) => {
                let mut join = self.find_join(&[body], local)?;
                for equality in join.equalities_mut() {
                    for operand in std::iter::once(&mut equality.probe).chain(&mut equality.probe_guard) {
                        *operand = self.store(Expr::Let { local: bound, value, body: *operand });
                    }
                }
                Some(join)
            }
            Expr::Let { local: bound, value, body } => {
                let join = self.find_join(&[body], Some(bound))?;
                self.lift(join, local, |body| Expr::Let { local: bound, value, body })
            }
            _ => None,
        }
    }

    fn join_of_equality(&self, a: ExprId, b: ExprId, local: Option<LocalId>) -> Option<Join> {
        for (key, probe) in [(a, b), (b, a)] {
            if self.depends_only_on_item(key, local) && self.is_same_for_all_items(probe, local) {
                return Some(Join::Equality(Equality { key, probe, key_guard: None, probe_guard: None }));
            }
        }
        None
    }

    /// Finds a join for `a or b`. Each alternative must have a join, or depend on the item alone.
    fn join_of_alternatives(&mut self, alternatives: Vec<ExprId>, local: Option<LocalId>) -> Option<Join> {
        if alternatives.iter().all(|&test| self.depends_only_on_item(test, local)) {
            return None;
        }
        let mut parts = Vec::new();
        for test in alternatives {
            if self.depends_only_on_item(test, local) {
                // The items that pass the test all get the same key, which every search looks up.
                let key = self.store(Expr::String("".into()));
                parts.push(Join::Equality(Equality { key, probe: key, key_guard: Some(test), probe_guard: None }));
            } else {
                parts.push(self.find_join(&[test], local)?);
            }
        }
        let mut join = Join::AnyOf(parts);
        (join.equalities_mut().len() <= MAX_EQUALITIES).then_some(join)
    }

    /// Finds a join that must be true if `nodes` gives any node. For `a/b[@c = $d]`, the key is `a ! b ! @c`.
    fn join_of_nodes(&mut self, nodes: ExprId, local: Option<LocalId>) -> Option<Join> {
        match self.program[self.unmemoized(nodes)] {
            Expr::Step(ref step) if is_downward(step.axis) || is_upward(step.axis) => {
                let join = step.predicates.join.clone().filter(|join| self.varies(join))?;
                let Step { axis, ref test, .. } = **step;
                let base = self.store(Expr::step(axis, test.clone(), Vec::new()));
                self.lift(join, local, |key| Expr::SimpleMap(base, key))
            }
            Expr::Filter(base, ref predicates) if self.stays_in_subtree(base) => {
                self.lift(predicates.join.clone()?, local, |key| Expr::SimpleMap(base, key))
            }
            Expr::Path(left, right) => {
                if let Some(join) = recurse(|| self.join_of_nodes(left, local)) {
                    return Some(join);
                }
                let join = recurse(|| self.join_of_nodes(right, None)).filter(|_| self.stays_in_subtree(left))?;
                self.lift(join, local, |key| Expr::SimpleMap(left, key))
            }
            _ => None,
        }
    }

    /// Whether a path leads only downwards from the item. Otherwise, each item could have very many keys.
    fn stays_in_subtree(&self, path: ExprId) -> bool {
        match self.program[self.unmemoized(path)] {
            Expr::ContextItem | Expr::Local(_) => true,
            Expr::Step(ref step) => is_downward(step.axis),
            Expr::Path(a, b) | Expr::Set(a, _, b) => recurse(|| self.stays_in_subtree(b) && self.stays_in_subtree(a)),
            _ => false,
        }
    }

    /// Turns a join on the items of a nested expression into a join on the item that is being tested.
    ///
    /// `for_all` makes the expression that gives the keys of all the nested items.
    fn lift(&mut self, mut join: Join, local: Option<LocalId>, for_all: impl Fn(ExprId) -> Expr) -> Option<Join> {
        // The nested items may be in another tree, where `/` has another value.
        let is_usable = |id| self.is_same_for_all_items(id, local) && !self.program.properties(id).uses_root;
        if !self.varies(&join) || join.any(&|equality| !equality.probe_side().all(is_usable)) {
            return None;
        }
        for equality in join.equalities_mut() {
            if let Some(condition) = equality.key_guard.take() {
                let otherwise = self.store(Expr::Sequence(Vec::new()));
                equality.key = self.store(Expr::If { condition, then: equality.key, otherwise });
            }
            equality.key = self.store(for_all(equality.key));
            if !self.depends_only_on_item(equality.key, local) {
                return None;
            }
        }
        Some(join)
    }

    /// Whether the expression `id` uses the item being tested and nothing else that varies, as a join's key must.
    fn depends_only_on_item(&self, id: ExprId, local: Option<LocalId>) -> bool {
        let properties = self.program.properties(id);
        match local {
            None => properties.uses_item && !properties.uses_position && properties.is_closed(),
            Some(local) => {
                *properties.free_locals == [local]
                    && !(properties.uses_focus() || properties.uses_root || properties.uses_current)
            }
        }
    }

    fn is_same_for_all_items(&self, id: ExprId, local: Option<LocalId>) -> bool {
        let properties = self.program.properties(id);
        match local {
            None => !properties.uses_focus(),
            Some(local) => !properties.free_locals.contains(&local),
        }
    }

    /// Combines `tests` with `and`. Returns `None` if there are no tests.
    fn add_conjunction(&mut self, tests: Vec<ExprId>) -> Option<ExprId> {
        match *tests {
            [] => None,
            [only] => Some(only),
            _ => Some(self.store(Expr::And(tests))),
        }
    }
}
