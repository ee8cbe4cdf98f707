//! Evaluates `=` and `index-of`, which search a sequence for values, with the indexes of `joins`.
//!
//! The sequence that is searched is the *set*, and the value that is looked up is the *probe*.

use std::rc::Rc;

use super::evaluator::Evaluator;
use super::focus::Focus;
use super::index::{Candidates, Positions};
use super::joins::Lookup;
use crate::xpath::error::{Result, ignore_dynamic_error};
use crate::xpath::program::{AxisSearch, Call, Expr, ExprId};
use crate::xpath::value::{AtomicValue, Comparison, FunctionItem, Item, Value, Version, compare};

impl<'a> Evaluator<'a> {
    /// Evaluates `left = right`, and indexes the longer operand if it is the same sequence as before.
    ///
    /// Without this index, the cross-references in a musical score of 10,000 bars take over twice as long.
    pub(super) fn indexed_equality(
        &mut self,
        expr: ExprId,
        left: ExprId,
        right: ExprId,
        focus: Focus<'_, 'a>,
    ) -> Result<bool> {
        let left = self.comparison_operand(left, focus)?;
        let right = self.comparison_operand(right, focus)?;
        let (probe, set) = if left.len() <= right.len() { (&left, &right) } else { (&right, &left) };
        if let Some(found) = self.look_up_in_set(expr, probe, set)? {
            // An error may come from a pair that the usual order of comparisons does not reach.
            let result = self.any_pair(probe, Comparison::Equal, Candidates::At(found).among(set));
            if let Some(is_found) = ignore_dynamic_error(result)? {
                return Ok(is_found);
            }
        }
        self.general_comparison(&left, Comparison::Equal, &right)
    }

    /// Evaluates an operand that will be atomized. If its value is cached, the same allocation is returned each time.
    #[inline]
    fn comparison_operand(&mut self, operand: ExprId, focus: Focus<'_, 'a>) -> Result<Value<'a>> {
        let value = match self.program[operand] {
            Expr::Hoisted(invariant) => self.hoisted_for_atomizing(invariant, focus)?,
            _ => self.value(operand, focus)?,
        };
        match &*value {
            [Item::Function(array)] if self.program.version == Version::XPath2 => self.flattened_set(operand, array),
            _ => Ok(value),
        }
    }

    /// Flattens an operand of `=`. The same array gives the same sequence, which can therefore get an index.
    #[cold]
    fn flattened_set(&mut self, expr: ExprId, array: &Rc<FunctionItem<'a>>) -> Result<Value<'a>> {
        if let Some((known, members)) = self.caches.flattened_sets.get(&expr)
            && Rc::ptr_eq(known, array)
        {
            return Ok(members.clone());
        }
        let members = Value::One(Item::Function(array.clone())).flatten_arrays(&mut self.runtime.budget)?;
        self.caches.flattened_sets.insert(expr, (array.clone(), members.clone()));
        Ok(members)
    }

    /// Returns the positions of the items of `set` that may equal `probe`, or `None` if no index can be used.
    fn look_up_in_set(&mut self, expr: ExprId, probe: &Value<'a>, set: &Value<'a>) -> Result<Option<Positions>> {
        let Some(table) = self.caches.joins.table_if_repeated(expr, set) else { return Ok(None) };
        let indexes = table.indexes_of(expr);
        let lookup = Lookup { expr, indexes: &indexes, item_count: set.len() };
        // An array in the set is an error here, so such a set gets no index. `index-of` counts an array's members.
        let key_of = |_: &mut Self, item: &Item<'a>| item.atomize().map(Value::from);
        self.look_up(lookup, probe, (0..).zip(set.iter().cloned()), key_of)
    }

    /// Evaluates a comparison such as `@id = preceding::a/@id` as a join.
    pub(super) fn axis_search(&mut self, search: &AxisSearch, focus: Focus<'_, 'a>) -> Result<bool> {
        let (probe, set) = if search.is_probe_left { (search.left, search.right) } else { (search.right, search.left) };
        let probe = self.value(probe, focus)?;
        // XPath 1.0 compares a boolean with the whole set, and not with each of its nodes.
        if !matches!(*probe, [Item::Atomic(AtomicValue::Boolean(_))]) {
            let result = self
                .with_local(search.local, Ok(probe.clone()), |evaluator| evaluator.boolean_value(search.test, focus));
            // An error may come from a pair that the usual order of comparisons does not reach.
            if let Some(is_found) = ignore_dynamic_error(result)? {
                return Ok(is_found);
            }
        }
        let set = self.value(set, focus)?;
        let (left, right) = if search.is_probe_left { (&probe, &set) } else { (&set, &probe) };
        self.general_comparison(left, Comparison::Equal, right)
    }

    /// Evaluates `index-of(set, probe)`, and indexes `set` if it is the same sequence as before.
    pub(super) fn index_of(&mut self, expr: ExprId, call: &'a Call, focus: Focus<'_, 'a>) -> Result<Value<'a>> {
        let set = self.comparison_operand(call.arguments[0], focus)?;
        let probe = self.value(call.arguments[1], focus)?;
        if let [item] = &*probe
            && let Some(wanted) = item.typed_value()
            && let Some(found) = self.look_up_in_set(expr, &probe, &set)?
        {
            self.runtime.budget.charge(found.len())?;
            // Values that cannot be compared count as different.
            let is_equal = |value: AtomicValue<'a>| compare(&value, Comparison::Equal, &wanted).unwrap_or(false);
            let positions = found.iter().map(|&position| position as usize);
            return Ok(positions
                .filter(|&index| set[index].typed_value().is_some_and(is_equal))
                .map(|index| index + 1)
                .collect());
        }
        let arguments = [set, probe];
        self.call_built_in(call, |_, index| Ok(arguments[index].clone()))
    }
}
