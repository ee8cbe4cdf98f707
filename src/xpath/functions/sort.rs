//! `fn:sort`, and the sorting that it shares with `array:sort`. `mod.rs` explains the table.

use std::cmp::Ordering;

use super::function::{Function, higher_order};
use super::higher_order::HigherOrderCall;
use super::sequences::are_equal_or_nan;
use crate::xpath::budget::{Budget, MemoryCharge};
use crate::xpath::error::Result;
use crate::xpath::value::{AtomicValue, Item, Number, Value, atomize_all, order};

pub static FUNCTIONS: &[Function] = &[higher_order("sort", "item* | string? function(item):atomic*", |call| {
    let sorted = sort(call, call.items_as_values(0))?;
    Ok(sorted.iter().flat_map(|value| value.iter().cloned()).collect())
})];

/// Sorts `values`. The call's second argument is the collation, and its third is the function that gives the keys.
pub fn sort<'a>(call: &mut HigherOrderCall<'_, 'a>, values: impl Iterator<Item = Value<'a>>) -> Result<Vec<Value<'a>>> {
    call.plain().check_collation(1)?;
    let values: Vec<_> = values.collect();
    // The key function may recurse, so that many of these vectors exist at once.
    let _memory_charge = MemoryCharge::new(2 * size_of_val(&*values));
    call.budget().charge(values.len())?;
    let mut keys = Vec::with_capacity(values.len());
    for value in &values {
        let has_key_function = call.arguments.len() > 2;
        let key =
            if has_key_function { call.invoke(2, &mut [value.clone()])? } else { atomize_all(value, call.budget())? };
        call.budget().charge(key.len())?;
        keys.push(key);
    }
    let indices = merge_sort((0..keys.len()).collect(), &mut |a, b| compare_keys(&keys[a], &keys[b], call.budget()))?;
    Ok(indices.into_iter().map(|index| values[index].clone()).collect())
}

/// A stable sort whose comparison can fail.
///
/// The standard library's sort may panic if the order is not total, and that of numbers of mixed types is not.
fn merge_sort(mut left: Vec<usize>, compare: &mut impl FnMut(usize, usize) -> Result<Ordering>) -> Result<Vec<usize>> {
    if left.len() < 2 {
        return Ok(left);
    }
    let mut merged = Vec::with_capacity(left.len());
    let right = left.split_off(left.len() / 2);
    let mut left = merge_sort(left, compare)?.into_iter().peekable();
    let mut right = merge_sort(right, compare)?.into_iter().peekable();
    while let (Some(&a), Some(&b)) = (left.peek(), right.peek()) {
        merged.extend(if compare(a, b)?.is_le() { left.next() } else { right.next() });
    }
    merged.extend(left.chain(right));
    Ok(merged)
}

/// Compares two sequences of atomic values, item by item. NaN comes before any other number.
fn compare_keys(a: &[Item<'_>], b: &[Item<'_>], budget: &mut Budget) -> Result<Ordering> {
    let is_nan = |value: &AtomicValue<'_>| value.number().is_some_and(Number::is_nan);
    for (a, b) in a.iter().zip(b) {
        let a = a.atomize()?;
        let b = b.atomize()?;
        budget.charge_text(16 + a.cost_in_bytes().min(b.cost_in_bytes()))?;
        let ordering = match order(&a, &b, true) {
            Ok(Some(ordering)) => ordering,
            Ok(None) => is_nan(&b).cmp(&is_nan(&a)),
            // Values of a type that has no order can be sorted as long as they are equal.
            Err(_) if are_equal_or_nan(&a, &b) => Ordering::Equal,
            Err(error) => return Err(error),
        };
        if ordering.is_ne() {
            return Ok(ordering);
        }
    }
    Ok(a.len().cmp(&b.len()))
}
