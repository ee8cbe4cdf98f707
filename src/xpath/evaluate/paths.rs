//! Evaluates paths, axis steps, filter expressions and their predicates.
//!
//! A "streamed" predicate needs no context position, so it is tested on each item as soon as the item is found.
//! A "join" is a comparison in a predicate for which an index can narrow the items; see `joins.rs`.
//!
//! Section numbers refer to XPath 2.0.

use super::evaluator::Evaluator;
use super::focus::Focus;
use super::joins::ItemBinding;
use crate::xpath::error::{Result, fail};
use crate::xpath::program::{Expr, ExprId, Predicates, SetOperator, Step};
use crate::xpath::tree::{Axis, Node, NodeId};
use crate::xpath::value::{AtomicValue, Item, Number, SequenceBuilder, Value};

/// A path removes duplicate nodes early, once it has collected this many, and again each time that the count doubles.
const FIRST_MERGE: usize = 1 << 16;

impl<'a> Evaluator<'a> {
    /// Whether `item` passes all of `tests`, which must not be positional.
    #[inline]
    pub(super) fn passes(&mut self, tests: &[ExprId], item: &Item<'a>) -> Result<bool> {
        for &test in tests {
            if !self.boolean_value(test, Focus::on(item))? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Calls `stops_at` on each node that passes the step's node test and streamed predicates, nearest first.
    ///
    /// Stops as soon as `stops_at` returns true, and returns whether that happened. `id` is the id of `step`.
    #[inline]
    fn scan(
        &mut self,
        id: ExprId,
        step: &Step,
        origin: Node<'a>,
        mut stops_at: impl FnMut(&mut Self, Node<'a>) -> Result<bool>,
    ) -> Result<bool> {
        let involves_namespaces = step.axis == Axis::Namespace || origin.is_namespace();
        let listed = match &step.predicates.join {
            _ if involves_namespaces => Some(self.nodes_involving_namespaces(step.axis, origin)?.into()),
            Some(join) if step.axis.is_unbounded() => self.axis_candidates(id, join, step, origin)?,
            _ => None,
        };
        let mut walk = match &listed {
            Some(list) if involves_namespaces => step.axis.walk_listed(origin, list),
            Some(list) => step.axis.walk_among(origin, list),
            None => step.axis.walk_candidates(origin, &step.test),
        };
        let tests = &step.predicates.all[..step.predicates.streamed];
        let mut has_stopped = false;
        for node in &mut walk {
            if step.test.accepts(node) && self.passes(tests, &node.into())? {
                has_stopped = stops_at(self, node)?;
                if has_stopped {
                    break;
                }
            }
        }
        self.runtime.budget.charge(1 + walk.visited() / 2)?;
        Ok(has_stopped)
    }

    /// Lists the namespace axis, or any axis from a namespace node.
    #[cold]
    fn nodes_involving_namespaces(&mut self, axis: Axis, origin: Node<'a>) -> Result<Vec<NodeId>> {
        let ids = axis.nodes_involving_namespaces(origin)?;
        self.runtime.budget.charge(4 * ids.len())?;
        Ok(ids)
    }

    /// Evaluates a step from the context node `origin`, and appends the result to `out` in document order.
    pub(super) fn step(
        &mut self,
        id: ExprId,
        step: &Step,
        origin: Node<'a>,
        out: &mut SequenceBuilder<'a>,
    ) -> Result<()> {
        let predicates = &step.predicates;
        let start = out.len();
        let mut candidates = SequenceBuilder::default();
        let list = if predicates.are_streamed() { &mut *out } else { &mut candidates };
        self.scan(id, step, origin, |_, node| {
            list.push(node.into());
            Ok(Some(list.len()) == predicates.limit)
        })?;
        if !predicates.are_streamed() {
            out.extend(self.apply_positional_predicates(candidates.finish(), predicates)?.iter().cloned());
        }
        if step.axis.is_reverse() {
            out.reverse_from(start);
        }
        Ok(())
    }

    /// Applies the predicates that follow the streamed ones.
    fn apply_positional_predicates(&mut self, mut items: Value<'a>, predicates: &Predicates) -> Result<Value<'a>> {
        for &predicate in &predicates.all[predicates.streamed..] {
            items = self.apply_predicate(&items, predicate)?;
        }
        Ok(items)
    }

    /// Returns the items that satisfy one predicate, which may be positional (3.2.2).
    fn apply_predicate(&mut self, items: &Value<'a>, predicate: ExprId) -> Result<Value<'a>> {
        let mut kept = SequenceBuilder::default();
        let properties = self.program.properties(predicate);
        let is_same_for_all =
            matches!(self.program[predicate], Expr::Last) || !(properties.uses_focus() || properties.uses_root);
        for focus in Focus::each(items) {
            let value = self.value(predicate, focus)?;
            let is_kept = match &*value {
                // A constant position selects its item directly. Without this, `(//r)[$n]` for each of 3,000 records
                // takes over 160 times as long.
                [Item::Atomic(AtomicValue::Number(position, _))] if is_same_for_all => {
                    let index = position.to_f64() as usize;
                    let is_exact = position.compare(&Number::Integer(index as i64)).is_some_and(|order| order.is_eq());
                    let selected = if is_exact { items.get(index.wrapping_sub(1)) } else { None };
                    return Ok(selected.cloned().into());
                }
                [Item::Atomic(AtomicValue::Number(position, _))] => {
                    position.compare(&Number::Integer(focus.position as i64)).is_some_and(|order| order.is_eq())
                }
                _ => value.effective_boolean()?,
            };
            if is_kept && let Some(item) = focus.item {
                kept.push(item.clone());
            }
        }
        self.runtime.budget.charge(items.len())?;
        Ok(kept.finish())
    }

    /// Evaluates the filter expression `id`. Stops once `limit` items have passed the streamed predicates.
    pub(super) fn filter(
        &mut self,
        id: ExprId,
        base: ExprId,
        predicates: &Predicates,
        limit: Option<usize>,
        focus: Focus<'_, 'a>,
    ) -> Result<Value<'a>> {
        let mut items = self.value(base, focus)?;
        if predicates.streamed > 0 {
            let candidates =
                self.sequence_candidates(id, predicates.join.as_ref(), ItemBinding::ContextItem, &items, focus)?;
            let mut kept = SequenceBuilder::default();
            for item in candidates.among(&items) {
                self.runtime.budget.charge(1)?;
                if self.passes(&predicates.all[..predicates.streamed], item)? {
                    kept.push(item.clone());
                }
                if Some(kept.len()) == limit {
                    break;
                }
            }
            items = kept.finish();
        }
        self.apply_positional_predicates(items, predicates)
    }

    /// Evaluates `left/right` (3.2).
    pub(super) fn path(&mut self, left: ExprId, right: ExprId, focus: Focus<'_, 'a>) -> Result<Value<'a>> {
        let origins = self.value(left, focus)?;
        let mut all = SequenceBuilder::default();
        let mut next_merge = FIRST_MERGE;
        // Whether the result consists of atomic values. Its first item decides.
        let mut is_atomic = None;
        for each in Focus::each(&origins) {
            if let Expr::Step(step) = &self.program[right] {
                self.step(right, step, each.node()?, &mut all)?;
            } else {
                if let other @ (Item::Atomic(_) | Item::Function(_)) = each.item()? {
                    other.expect_node()?;
                }
                let value = self.value(right, each)?;
                for item in value.iter() {
                    let expects_atomic = *is_atomic.get_or_insert(!item.is_node());
                    if expects_atomic == item.is_node() {
                        return fail("XPTY0018", "the last step of a path gives both nodes and other values");
                    }
                    all.push(item.clone());
                }
                self.runtime.budget.charge(1 + value.len())?;
            }
            if all.len() > next_merge && is_atomic != Some(true) {
                all.sort_nodes();
                next_merge = FIRST_MERGE.max(2 * all.len());
            }
            self.runtime.budget.check_sequence(all.len())?;
        }
        if is_atomic != Some(true) {
            all.sort_nodes();
        }
        Ok(all.finish())
    }

    /// Whether an expression that gives only nodes gives any.
    ///
    /// It stops at the first node. Without that, `following-sibling::*` for each of 3,000 records takes 16 times as
    /// long.
    pub(super) fn exists(&mut self, id: ExprId, focus: Focus<'_, 'a>) -> Result<bool> {
        let program = self.program;
        let streamed_step = |id| match &program[id] {
            Expr::Step(step) if step.predicates.are_streamed() => Some(step),
            _ => None,
        };
        self.descend(|evaluator| match program[id] {
            _ if let Some(step) = streamed_step(id) => evaluator.scan(id, step, focus.node()?, |_, _| Ok(true)),
            Expr::Path(left, right)
                if let Some(step) = streamed_step(left)
                    && !program.properties(right).uses_position =>
            {
                evaluator
                    .scan(left, step, focus.node()?, |evaluator, node| evaluator.exists(right, Focus::on(&node.into())))
            }
            Expr::Path(left, right) => {
                let origins = evaluator.value(left, focus)?;
                for each in Focus::each(&origins) {
                    // The left operand of `/` must give nodes.
                    each.node()?;
                    if evaluator.exists(right, each)? {
                        return Ok(true);
                    }
                }
                Ok(false)
            }
            Expr::Set(a, SetOperator::Union, b)
                if [a, b].iter().all(|&side| program.properties(side).result_kind.is_nodes()) =>
            {
                Ok(evaluator.exists(a, focus)? || evaluator.exists(b, focus)?)
            }
            Expr::Filter(base, ref predicates) if predicates.are_streamed() => {
                Ok(!evaluator.filter(id, base, predicates, Some(1), focus)?.is_empty())
            }
            Expr::Memoized(nodes, _) => evaluator.exists(nodes, focus),
            _ => Ok(!evaluator.value(id, focus)?.is_empty()),
        })
    }
}
