//! Evaluates a memoized expression once for each combination of its inputs, such as the parent or a variable.
//!
//! Most such expressions are cheap on most documents. So the inputs are looked at only after an evaluation was costly.

use super::evaluator::Evaluator;
use super::focus::Focus;
use super::memo_table::MemoKey;
use super::speculation::Speculation;
use crate::xpath::error::Result;
use crate::xpath::program::{ExprId, Input};
use crate::xpath::value::{AtomicValue, Item, Value};

/// A value that took fewer steps is not stored. The tests store more, because their documents are small.
const MIN_STEPS: u64 = if cfg!(test) { 4 } else { 48 };
/// The cached values may have this many items, and two more for each node of the document.
const BASE_CAPACITY: usize = 1 << 16;

impl<'a> Evaluator<'a> {
    /// Returns the value of `expr`, which depends only on `inputs`, from the cache if possible.
    #[inline]
    pub(super) fn memoized(&mut self, expr: ExprId, inputs: &[Input], focus: Focus<'_, 'a>) -> Result<Value<'a>> {
        if self.caches.memoized.is_active(expr) {
            return self.cached_value(expr, inputs, focus);
        }
        let steps_before = self.steps();
        let value = self.value(expr, focus)?;
        if self.steps() - steps_before >= MIN_STEPS {
            self.caches.memoized.activate(expr);
        }
        Ok(value)
    }

    /// Looks up the value of `expr`, or evaluates it and stores it if that was costly.
    #[inline(never)]
    fn cached_value(&mut self, expr: ExprId, inputs: &[Input], focus: Focus<'_, 'a>) -> Result<Value<'a>> {
        if self.caches.joins.too_costly.contains(&expr) {
            return self.value(expr, focus);
        }
        // The expression might not evaluate all of its inputs, so they must not load a file or raise an error.
        let Speculation::Done(Some(key)) = self.speculate(expr, 0, |evaluator| evaluator.memo_key(inputs, focus))?
        else {
            return self.value(expr, focus);
        };
        if let Some(value) = self.caches.memoized.get(expr, &key) {
            return Ok(value);
        }

        let steps_before = self.steps();
        let trees_before = (self.runtime.last_tree_number(), self.caches.reused_trees);
        let value = self.value(expr, focus)?;
        let steps = self.steps() - steps_before;
        if steps < MIN_STEPS {
            self.caches.memoized.record_cheap_miss(expr);
            return Ok(value);
        }
        // Constructed nodes must be new each time, and so must a string that `generate-id` makes from one. A function
        // item may hold such nodes, and any amount of memory.
        let has_constructed = trees_before != (self.runtime.last_tree_number(), self.caches.reused_trees);
        let mut size = value.len();
        self.runtime.budget.charge(value.len() / 8)?;
        for item in value.iter() {
            match item {
                Item::Atomic(AtomicValue::Text(..)) if has_constructed => return Ok(value),
                Item::Atomic(atomic) => size += atomic.cost_in_bytes() / size_of::<Item<'_>>(),
                Item::Node(node) if !has_constructed || node.tree.source.is_some() => {}
                Item::Node(_) | Item::Text(_) | Item::Function(_) => return Ok(value),
            }
        }
        let capacity = BASE_CAPACITY + 2 * self.root().tree.len();
        self.caches.memoized.insert(expr, key, value.clone(), size, capacity);
        Ok(value)
    }

    /// Evaluates the inputs. Returns `None` if one of them has no hashable form.
    fn memo_key(&mut self, inputs: &[Input], focus: Focus<'_, 'a>) -> Result<Option<MemoKey<'a>>> {
        let mut key = MemoKey::default();
        for &input in inputs {
            let is_hashable = match input {
                Input::Tree => {
                    key.push_tree(focus.node()?.tree_number);
                    true
                }
                Input::ContextItem => key.push(&Value::One(focus.item()?.clone()), false),
                Input::Items(id) => key.push(&self.value(id, focus)?, false),
                Input::Atomized(id) => key.push(&self.value(id, focus)?, true),
            };
            if !is_hashable {
                return Ok(None);
            }
        }
        self.runtime.budget.charge_text(key.text_bytes)?;
        Ok(Some(key))
    }
}
