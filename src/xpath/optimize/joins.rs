//! Finds joins: equality tests for which the evaluator can look items up in an index instead of testing them all.
//!
//! In this file, "the item" is the one being tested. It is the value of the variable `local` in a `some`
//! expression. If `local` is `None`, it is the context item of a predicate.
//!
//! A *closed* expression has no free local variable and no `current()`. A join is a test `key = probe`, where the *key*
//! depends only on the item and the *probe* is the same for all items. A *guard* is an earlier test that decides
//! whether either is evaluated.

use super::Optimizer;
use crate::xpath::program::{Expr, ExprId, Join, LocalId, Step};
use crate::xpath::tree::Axis;
use crate::xpath::value::Comparison;

/// The functions that return strings and that rules commonly use to derive one reference from another.
const STRING_FUNCTIONS: [&str; 9] = [
    "string",
    "concat",
    "normalize-space",
    "substring",
    "substring-after",
    "lower-case",
    "translate",
    "replace",
    "tokenize",
];

impl Optimizer<'_> {
    /// Finds an equality that must be true if all of `tests` are.
    pub(super) fn find_join(&mut self, tests: &[ExprId], local: Option<LocalId>) -> Option<Join> {
        let mut conjuncts = Vec::new();
        let mut pending: Vec<_> = tests.iter().rev().copied().collect();
        while let Some(test) = pending.pop() {
            match &self.program[test] {
                Expr::And(operands) => pending.extend(operands.iter().rev()),
                _ => conjuncts.push(test),
            }
        }
        let joins = conjuncts.iter().enumerate().filter_map(|(index, &test)| Some((index, self.as_join(test, local)?)));
        // Prefer a probe that varies: a key that is compared with a constant may be the same for many items.
        let (index, join) = joins.min_by_key(|(_, join)| self.program.properties(join.probe).is_invariant())?;

        let mut key_guards = Vec::new();
        let mut probe_guards = Vec::new();
        for &guard in &conjuncts[..index] {
            if self.is_same_for_all_items(guard, local) {
                probe_guards.push(guard);
            } else if self.depends_only_on_item(guard, local) {
                key_guards.push(guard);
            }
        }
        let key_guard = self.add_conjunction(key_guards);
        let probe_guard = self.add_conjunction(probe_guards);
        Some(Join { key_guard, probe_guard, ..join })
    }

    /// Returns `test` as a join without guards, if it is an equality between a key and a probe.
    fn as_join(&self, test: ExprId, local: Option<LocalId>) -> Option<Join> {
        let (Expr::GeneralComparison(a, Comparison::Equal, b)
        | Expr::ValueComparison(a, Comparison::Equal, b)
        | Expr::Member { probe: a, set: b }) = self.program[test]
        else {
            return None;
        };
        for (key, probe) in [(a, b), (b, a)] {
            if self.depends_only_on_item(key, local) && self.is_same_for_all_items(probe, local) {
                return Some(Join { key, probe, key_guard: None, probe_guard: None });
            }
        }
        None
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
            _ => Some(self.program.add(Expr::And(tests))),
        }
    }

    /// Adds `a = b`, in a form that can use an index if either operand is worth indexing.
    pub(super) fn add_equality(&mut self, a: ExprId, b: ExprId) -> ExprId {
        for (probe, set) in [(a, b), (b, a)] {
            let is_literal = matches!(self.program[set], Expr::String(_) | Expr::Integer(_) | Expr::Double(_));
            if self.program.properties(set).is_invariant() && !is_literal {
                return self.add(Expr::Member { probe, set });
            }
        }
        for (probe, set) in [(a, b), (b, a)] {
            if let Some(join) = self.try_add_axis_join(probe, set) {
                return join;
            }
        }
        for (probe, set) in [(a, b), (b, a)] {
            if matches!(self.program[set], Expr::Local(_) | Expr::Variable(_)) {
                return self.add(Expr::Member { probe, set });
            }
        }
        self.add(Expr::GeneralComparison(a, Comparison::Equal, b))
    }

    /// Rewrites `@id = preceding::x/@id` as `let $v := @id return exists(preceding::x[@id = $v])`, which has a join.
    /// `None` if the operands do not have that form.
    ///
    /// Without this, such a test for each of 3,000 records takes 65 times as long.
    fn try_add_axis_join(&mut self, probe: ExprId, set: ExprId) -> Option<ExprId> {
        // Comparing any other value with a node may raise an error, which the new order could reach sooner.
        let is_text = |id| {
            self.gives_nodes(id)
                || matches!(&self.program[id], Expr::Call(call) if STRING_FUNCTIONS.contains(&call.function.name))
        };
        if !is_text(probe) {
            return None;
        }
        let is_key = |last| match self.as_step(last) {
            Some(step) => matches!(step.axis, Axis::Attribute | Axis::Child),
            None => is_text(last) && !self.program.properties(last).uses_position,
        };

        // Split `set` into `start/step/key`. The start and the key are optional.
        let (nodes, key) = match self.program[set] {
            Expr::Path(nodes, last) if is_key(last) => (nodes, Some(last)),
            _ => (set, None),
        };
        let (start, step) = match self.program[nodes] {
            Expr::Path(start, step) => (Some(start), step),
            _ => (None, nodes),
        };
        let Step { axis, test, predicates } = self.as_step(step)?.clone();
        let stays_in_subtree =
            start.is_none() && matches!(axis, Axis::Child | Axis::Descendant | Axis::DescendantOrSelf);
        if !axis.is_unbounded() || stays_in_subtree || !predicates.are_streamed() {
            return None;
        }

        let local = self.program.new_local();
        let key = match key {
            Some(key) => key,
            None => self.add(Expr::ContextItem),
        };
        let value = self.add(Expr::Local(local));
        let equality = self.add(Expr::GeneralComparison(key, Comparison::Equal, value));
        let mut path = self.add_step(axis, &test, &[predicates.all, vec![equality]].concat());
        if let Some(start) = start {
            path = self.add(Expr::Path(start, path));
        }
        let body = self.add(Expr::Exists(path));
        Some(self.add(Expr::Let { local, value: probe, body }))
    }
}
