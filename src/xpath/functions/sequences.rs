//! The XPath functions on sequences and booleans. `mod.rs` explains the table.

use std::cmp::Ordering;

use foldhash::HashMap;
use smallvec::SmallVec;

use super::function::{CallContext, Function, any_items, index_range, non_numeric};
use crate::limits::recurse;
use crate::xpath::budget::Budget;
use crate::xpath::error::{Result, fail};
use crate::xpath::tree::{Node, NodeKind};
use crate::xpath::value::{
    AtomicValue, FunctionItem, FunctionKind, Item, Number, SequenceBuilder, Str, Type, Value, Version, atomize_all,
    order,
};

pub static FUNCTIONS: &[Function] = &[
    non_numeric("true", "", |_| Ok(true.into())),
    non_numeric("false", "", |_| Ok(false.into())),
    non_numeric("boolean", "item*", |call| call.arguments[0].effective_boolean().map(Value::from)),
    any_items("count", "item*", |call| Ok(call.items(0).len().into())),
    non_numeric("empty", "item*", |call| Ok(call.items(0).is_empty().into())),
    non_numeric("exists", "item*", |call| Ok((!call.items(0).is_empty()).into())),
    any_items("data", "item* =.", |call| atomize_all(call.items(0), &mut call.runtime.budget)),
    any_items("head", "item*", |call| Ok(call.items(0).first().cloned().into())),
    any_items("tail", "item*", |call| Ok(call.items(0).iter().skip(1).cloned().collect())),
    any_items("reverse", "item*", |call| Ok(call.items(0).iter().rev().cloned().collect())),
    any_items("unordered", "item*", |call| Ok(call.arguments[0].clone())),
    any_items("trace", "item* | string", |call| Ok(call.arguments[0].clone())),
    any_items("subsequence", "item* double | double", |call| {
        let range = index_range(call.double(1), call.double(2));
        Ok(call.items(0).iter().skip(range.start).take(range.len()).cloned().collect())
    }),
    any_items("remove", "item* integer", |call| {
        let position = call.double(1).unwrap_or(0.0) as usize;
        let kept = call.items(0).iter().enumerate().filter(|&(index, _)| index + 1 != position);
        Ok(kept.map(|(_, item)| item.clone()).collect())
    }),
    any_items("insert-before", "item* integer item*", |call| {
        let items = call.items(0);
        let index = (call.double(1).unwrap_or(0.0) - 1.0) as usize;
        let (before, after) = items.split_at(index.min(items.len()));
        Ok([before, call.items(2), after].into_iter().flatten().cloned().collect())
    }),
    any_items("index-of", "atomic* atomic | string", |call| {
        call.check_collation(2)?;
        let Some(wanted) = call.atomic_value(1) else { return Ok(Value::Empty) };
        let found = call.atomic_values(0).enumerate().filter(|(_, value)| are_equal(value, &wanted));
        Ok(found.map(|(index, _)| index + 1).collect())
    }),
    any_items("distinct-values", "atomic* | string", distinct_values),
    non_numeric("deep-equal", "item* item* | string", |call| {
        call.check_collation(2)?;
        let left = call.items(0).iter().cloned();
        let right = call.items(1).iter().cloned();
        sequences_deep_equal(left, right, &mut call.runtime.budget).map(Value::from)
    }),
    any_items("zero-or-one", "item*", |call| check_cardinality(call, 0..=1, "FORG0003")),
    any_items("one-or-more", "item*", |call| check_cardinality(call, 1..=usize::MAX, "FORG0004")),
    any_items("exactly-one", "item*", |call| check_cardinality(call, 1..=1, "FORG0005")),
    any_items("error", "| QName? string item*", |call| match call.optional_string(1).or(call.optional_string(0)) {
        Some(description) => fail("FOER0000", format!("error() was called: {}", &*description)),
        None => fail("FOER0000", "error() was called"),
    }),
];

/// Returns the first argument if its number of items is in `allowed`, and fails with the error `code` if not.
fn check_cardinality<'a>(
    call: &CallContext<'_, 'a>,
    allowed: std::ops::RangeInclusive<usize>,
    code: &'static str,
) -> Result<Value<'a>> {
    let value = &call.arguments[0];
    if allowed.contains(&value.len()) {
        Ok(value.clone())
    } else {
        fail(code, format!("{} has the wrong number of items", value.describe()))
    }
}

/// Whether two values are equal. Values that cannot be compared are unequal, and not an error.
fn are_equal(a: &AtomicValue<'_>, b: &AtomicValue<'_>) -> bool {
    std::mem::discriminant(a) == std::mem::discriminant(b)
        && order(a, b, false).is_ok_and(|order| order == Some(Ordering::Equal))
}

/// Like `are_equal`, but NaN equals NaN, as `distinct-values` and `deep-equal` require.
pub fn are_equal_or_nan(a: &AtomicValue<'_>, b: &AtomicValue<'_>) -> bool {
    are_equal(a, b) || [a, b].iter().all(|value| value.number().is_some_and(Number::is_nan))
}

/// `distinct-values()`, which keeps the first of equal values. Only values with the same hash key are compared.
fn distinct_values<'a>(call: &mut CallContext<'_, 'a>) -> Result<Value<'a>> {
    call.check_collation(1)?;
    let has_float = call.atomic_values(0).any(|value| value.atomic_type() == Type::Float);
    // Equal values have the same key. Adding 0.0 turns a negative zero into a positive one.
    let hash_key = |value: &AtomicValue<'a>| -> (Str<'a>, i128) {
        match value {
            AtomicValue::Number(number, _) if number.is_nan() => ("".into(), 0),
            AtomicValue::Number(number, _) if has_float => ("".into(), (number.to_f32() + 0.0).to_bits().into()),
            AtomicValue::Number(number, _) => ("".into(), (number.to_f64() + 0.0).to_bits().into()),
            AtomicValue::Duration(period, _) => ("".into(), period.nanoseconds + i128::from(period.months)),
            AtomicValue::Moment(moment, _) => ("".into(), moment.instant()),
            AtomicValue::QName(name) => (name.expanded.local.to_string().into(), 0),
            other => (other.to_text(Version::XPath2), 0),
        }
    };
    let mut buckets = HashMap::<_, SmallVec<[AtomicValue<'a>; 1]>>::default();
    let mut distinct = SequenceBuilder::default();
    for value in call.atomic_values(0) {
        let bucket = buckets.entry(hash_key(&value)).or_default();
        call.runtime.budget.charge(2 + bucket.len())?;
        if !bucket.iter().any(|other| are_equal_or_nan(&value, other)) {
            bucket.push(value.clone());
            distinct.push(value.into());
        }
    }
    Ok(distinct.finish())
}

/// Implements `deep-equal` for two sequences.
fn sequences_deep_equal<'a>(
    mut a: impl Iterator<Item = Item<'a>>,
    mut b: impl Iterator<Item = Item<'a>>,
    budget: &mut Budget,
) -> Result<bool> {
    loop {
        let is_equal = match (a.next(), b.next()) {
            (None, None) => return Ok(true),
            (Some(Item::Node(a)), Some(Item::Node(b))) => recurse(|| nodes_deep_equal(a, b, budget))?,
            (Some(Item::Atomic(a)), Some(Item::Atomic(b))) => {
                budget.charge_text(16 + a.cost_in_bytes())?;
                are_equal_or_nan(&a, &b)
            }
            (Some(Item::Function(a)), Some(Item::Function(b))) => {
                recurse(|| function_items_deep_equal(&a, &b, budget))?
            }
            (Some(a), Some(b)) => {
                a.is_text_node() && b.is_text_node() && are_equal_or_nan(&a.atomize()?, &b.atomize()?)
            }
            _ => false,
        };
        if !is_equal {
            return Ok(false);
        }
    }
}

/// Implements `deep-equal` for maps and arrays. Other functions cannot be compared.
fn function_items_deep_equal<'a>(a: &FunctionItem<'a>, b: &FunctionItem<'a>, budget: &mut Budget) -> Result<bool> {
    let are_deep_equal = |a: &Value<'a>, b: &Value<'a>, budget: &mut Budget| {
        budget.charge(1 + a.len())?;
        sequences_deep_equal(a.iter().cloned(), b.iter().cloned(), budget)
    };
    match (a.kind(), b.kind()) {
        (FunctionKind::Map(a), FunctionKind::Map(b)) if a.len() == b.len() => {
            budget.charge(a.len())?;
            for entry in a.entries() {
                budget.charge_text(entry.key.cost_in_bytes())?;
                let Some(other) = b.get(&entry.key) else { return Ok(false) };
                if !are_deep_equal(&entry.value, other, budget)? {
                    return Ok(false);
                }
            }
            Ok(true)
        }
        (FunctionKind::Array(a), FunctionKind::Array(b)) if a.len() == b.len() => {
            for (a, b) in a.members().zip(b.members()) {
                if !are_deep_equal(a, b, budget)? {
                    return Ok(false);
                }
            }
            Ok(true)
        }
        (FunctionKind::Map(_) | FunctionKind::Array(_), FunctionKind::Map(_) | FunctionKind::Array(_)) => Ok(false),
        _ => fail("FOTY0015", "deep-equal() cannot compare functions"),
    }
}

/// Implements `deep-equal` for two nodes. The order of attributes, and comments and processing instructions among the
/// children, are ignored.
fn nodes_deep_equal<'a>(a: Node<'a>, b: Node<'a>, budget: &mut Budget) -> Result<bool> {
    let attribute_count = a.attributes().count();
    budget.charge(2 + attribute_count * attribute_count / 4)?;
    if a.kind() != b.kind() || a.name().expanded != b.name().expanded || attribute_count != b.attributes().count() {
        return Ok(false);
    }
    if !matches!(a.kind(), NodeKind::Document | NodeKind::Element) {
        budget.charge_text(a.string_value().len())?;
        return Ok(a.string_value() == b.string_value());
    }
    let has_equal_in_b = |own: Node<'a>| {
        b.attribute(own.namespace_uri(), own.local_name())
            .is_some_and(|other| other.string_value() == own.string_value())
    };
    let content = |node: Node<'a>| {
        node.children().filter(|child| matches!(child.kind(), NodeKind::Element | NodeKind::Text)).map(Item::from)
    };
    Ok(a.attributes().all(has_equal_in_b) && sequences_deep_equal(content(a), content(b), budget)?)
}
