//! Functions on sequences and truth values.

use std::cmp::Ordering;

use foldhash::HashMap;
use smallvec::SmallVec;

use super::function::{Arguments, Function, any, plain, window};
use crate::limits::recurse;
use crate::xpath::budget::Budget;
use crate::xpath::error::{Result, fail};
use crate::xpath::tree::{Node, NodeKind};
use crate::xpath::value::{AtomicValue, Item, List, Number, Str, Type, Value, Version, order};

pub static FUNCTIONS: &[Function] = &[
    plain("true", "", |_| Ok(true.into())),
    plain("false", "", |_| Ok(false.into())),
    plain("boolean", "item*", |call| call.values[0].truth().map(Value::from)),
    any("count", "item*", |call| Ok(call.items(0).len().into())),
    plain("empty", "item*", |call| Ok(call.items(0).is_empty().into())),
    plain("exists", "item*", |call| Ok((!call.items(0).is_empty()).into())),
    any("data", "item* =.", |call| Ok(call.atoms(0).collect())),
    any("head", "item*", |call| Ok(call.items(0).first().cloned().into())),
    any("tail", "item*", |call| Ok(call.items(0).iter().skip(1).cloned().collect())),
    any("reverse", "item*", |call| Ok(call.items(0).iter().rev().cloned().collect())),
    any("unordered", "item*", |call| Ok(call.values[0].clone())),
    any("trace", "item* | string", |call| Ok(call.values[0].clone())),
    any("subsequence", "item* double | double", |call| {
        let range = window(call.double(1), call.double(2));
        Ok(call.items(0).iter().skip(range.start).take(range.len()).cloned().collect())
    }),
    any("remove", "item* integer", |call| {
        let removed = call.double(1).unwrap_or(0.0) as usize;
        Ok((1..)
            .zip(call.items(0))
            .filter(|&(position, _)| position != removed)
            .map(|(_, item)| item.clone())
            .collect())
    }),
    any("insert-before", "item* integer item*", |call| {
        let (before, after) =
            call.items(0).split_at(((call.double(1).unwrap_or(0.0) - 1.0) as usize).min(call.items(0).len()));
        Ok([before, call.items(2), after].into_iter().flatten().cloned().collect())
    }),
    any("index-of", "atom* atom | string", |call| {
        let wanted = call.collation(2).map(|()| call.atom(1))?;
        let is_wanted = |atom: &AtomicValue<'_>| wanted.as_ref().is_some_and(|wanted| are_equal(atom, wanted));
        Ok((1_usize..).zip(call.atoms(0)).filter(|(_, atom)| is_wanted(atom)).map(|(position, _)| position).collect())
    }),
    any("distinct-values", "atom* | string", distinct_values),
    plain("deep-equal", "item* item* | string", |call| {
        call.collation(2)?;
        let (a, b) = (call.items(0), call.items(1));
        all_equal(a.iter().cloned(), b.iter().cloned(), &mut call.runtime.budget).map(Value::from)
    }),
    any("zero-or-one", "item*", |call| counted(call, 0..=1, "FORG0003")),
    any("one-or-more", "item*", |call| counted(call, 1..=usize::MAX, "FORG0004")),
    any("exactly-one", "item*", |call| counted(call, 1..=1, "FORG0005")),
    any("error", "| QName? string item*", |call| {
        let said = call.maybe_text(1).or(call.maybe_text(0));
        fail("FOER0000", said.map_or("error() was called".to_owned(), |said| format!("error() was called: {}", &*said)))
    }),
];

fn counted<'a>(
    call: &Arguments<'_, 'a>,
    allowed: std::ops::RangeInclusive<usize>,
    code: &'static str,
) -> Result<Value<'a>> {
    let value = &call.values[0];
    if allowed.contains(&value.len()) {
        Ok(value.clone())
    } else {
        fail(code, format!("{} has the wrong number of items", value.describe()))
    }
}

fn are_equal(a: &AtomicValue<'_>, b: &AtomicValue<'_>) -> bool {
    std::mem::discriminant(a) == std::mem::discriminant(b)
        && order(a, b, false).is_ok_and(|order| order == Some(Ordering::Equal))
}

/// As `are_equal`, but NaN is itself.
fn are_same(a: &AtomicValue<'_>, b: &AtomicValue<'_>) -> bool {
    are_equal(a, b) || [a, b].iter().all(|atom| atom.number().is_some_and(Number::is_nan))
}

fn distinct_values<'a>(call: &mut Arguments<'_, 'a>) -> Result<Value<'a>> {
    call.collation(1)?;
    let has_float = call.atoms(0).any(|atom| atom.kind() == Type::Float);
    // Atoms that are the same have the same digest.
    let digest = |atom: &AtomicValue<'a>| -> (Str<'a>, i128) {
        match atom {
            AtomicValue::Number(number, _) if number.is_nan() => ("".into(), 0),
            AtomicValue::Number(number, _) if has_float => ("".into(), (number.to_f32() + 0.0).to_bits().into()),
            AtomicValue::Number(number, _) => ("".into(), (number.to_f64() + 0.0).to_bits().into()),
            AtomicValue::Duration(period, _) => ("".into(), period.nanoseconds + i128::from(period.months)),
            AtomicValue::Moment(moment, _) => ("".into(), moment.instant()),
            AtomicValue::QName(name) => (name.expanded.local.to_string().into(), 0),
            other => (other.to_text(Version::Two), 0),
        }
    };
    let (mut seen, mut distinct) = (HashMap::<_, SmallVec<[AtomicValue<'a>; 1]>>::default(), List::default());
    for atom in call.atoms(0) {
        let alike = seen.entry(digest(&atom)).or_default();
        call.runtime.budget.charge(2 + alike.len())?;
        if !alike.iter().any(|other| are_same(&atom, other)) {
            alike.push(atom.clone());
            distinct.push(atom.into());
        }
    }
    Ok(distinct.finish())
}

fn all_equal<'a>(
    mut a: impl Iterator<Item = Item<'a>>,
    mut b: impl Iterator<Item = Item<'a>>,
    budget: &mut Budget,
) -> Result<bool> {
    loop {
        let is_equal = match (a.next(), b.next()) {
            (None, None) => return Ok(true),
            (Some(Item::Node(a)), Some(Item::Node(b))) => recurse(|| nodes_equal(a, b, budget))?,
            (Some(Item::Atom(a)), Some(Item::Atom(b))) => {
                budget.charge_text(16 + a.weight()).map(|()| are_same(&a, &b))?
            }
            (Some(a), Some(b)) => a.is_text_node() && b.is_text_node() && are_same(&a.atomize(), &b.atomize()),
            _ => false,
        };
        if !is_equal {
            return Ok(false);
        }
    }
}

fn nodes_equal<'a>(a: Node<'a>, b: Node<'a>, budget: &mut Budget) -> Result<bool> {
    let count = a.attributes().count();
    budget.charge(2 + count * count / 4)?;
    if a.kind() != b.kind() || a.name().expanded != b.name().expanded || count != b.attributes().count() {
        return Ok(false);
    }
    if !matches!(a.kind(), NodeKind::Document | NodeKind::Element) {
        return budget.charge_text(a.string_value().len()).map(|()| a.string_value() == b.string_value());
    }
    let is_in_both = |own: Node<'a>| {
        b.attribute(own.namespace_uri(), own.local_name())
            .is_some_and(|other| other.string_value() == own.string_value())
    };
    let content = |node: Node<'a>| {
        node.children().filter(|child| matches!(child.kind(), NodeKind::Element | NodeKind::Text)).map(Item::from)
    };
    Ok(a.attributes().all(is_in_both) && all_equal(content(a), content(b), budget)?)
}
