//! The XPath functions on arrays. `mod.rs` explains the table.

use foldhash::HashSet;

use super::function::{CallContext, Function, any_items, higher_order};
use super::higher_order::{fold_left, fold_right};
use super::sort::sort;
use crate::xpath::error::{Result, fail};
use crate::xpath::value::{Array, Item, Value, Version};

pub static FUNCTIONS: &[Function] = &[
    any_items("array:size", "array", |call| Ok(array(call).len().into())),
    any_items("array:get", "array integer", |call| array(call).get(position(call)).cloned()),
    any_items("array:head", "array", |call| array(call).get(1.0).cloned()),
    any_items("array:tail", "array", |call| {
        let array = array(call);
        let head = array.index_of(1.0)?;
        Ok(array.slice(head + 1..array.len()).into())
    }),
    any_items("array:subarray", "array integer | integer", subarray),
    any_items("array:put", "array integer item*", |call| {
        let mut array = array(call).clone();
        let index = array.index_of(position(call))?;
        array.set(index, call.arguments[2].clone(), &mut call.runtime.budget)?;
        Ok(array.into())
    }),
    any_items("array:append", "array item*", |call| {
        let mut array = array(call).clone();
        array.push(call.arguments[1].clone(), &mut call.runtime.budget)?;
        Ok(array.into())
    }),
    any_items("array:insert-before", "array integer item*", |call| {
        let array = array(call);
        let index = boundary(array, position(call))?;
        let after = array.slice(index..array.len());
        extended(call, array.slice(0..index), std::iter::once(&call.arguments[2]).chain(after.members()))
    }),
    any_items("array:remove", "array integer*", |call| {
        let array = array(call);
        let indices = call.atomic_values(1).map(|position| array.index_of(position.to_f64(Version::XPath2)));
        let removed = indices.collect::<Result<HashSet<_>>>()?;
        let kept = array.members().enumerate().filter(|(index, _)| !removed.contains(index));
        extended(call, Array::default(), kept.map(|(_, member)| member))
    }),
    any_items("array:reverse", "array", |call| extended(call, Array::default(), array(call).members().rev())),
    any_items("array:join", "array*", |call| {
        let mut arrays = call.items(0).iter().filter_map(Item::as_array);
        let first = arrays.next().cloned().unwrap_or_default();
        extended(call, first, arrays.flat_map(Array::members))
    }),
    any_items("array:flatten", "item*", |call| call.arguments[0].clone().flatten_arrays(&mut call.runtime.budget)),
    higher_order("array:for-each", "array function(item*):item*", |call| {
        let mut results = Array::default();
        for member in array_argument(call.arguments, 0).members() {
            let result = call.invoke(1, &mut [member.clone()])?;
            results.push(result, call.budget())?;
        }
        Ok(results.into())
    }),
    higher_order("array:for-each-pair", "array array function(item*,item*):item*", |call| {
        let mut results = Array::default();
        for (a, b) in array_argument(call.arguments, 0).members().zip(array_argument(call.arguments, 1).members()) {
            let result = call.invoke(2, &mut [a.clone(), b.clone()])?;
            results.push(result, call.budget())?;
        }
        Ok(results.into())
    }),
    higher_order("array:filter", "array function(item*):boolean", |call| {
        let mut kept = Array::default();
        for member in array_argument(call.arguments, 0).members() {
            if call.invoke(1, &mut [member.clone()])?.effective_boolean()? {
                kept.push(member.clone(), call.budget())?;
            }
        }
        Ok(kept.into())
    }),
    higher_order("array:sort", "array | string? function(item*):atomic*", |call| {
        let sorted = sort(call, array_argument(call.arguments, 0).members().cloned())?;
        Ok(Array::from_members(sorted, call.budget())?.into())
    }),
    higher_order("array:fold-left", "array item* function(item*,item*):item*", |call| {
        fold_left(call, array_argument(call.arguments, 0).members().cloned())
    }),
    higher_order("array:fold-right", "array item* function(item*,item*):item*", |call| {
        fold_right(call, array_argument(call.arguments, 0).members().cloned())
    }),
];

pub fn array_argument<'c, 'a>(arguments: &'c [Value<'a>], index: usize) -> &'c Array<'a> {
    arguments[index][0].as_array().expect("the signature asks for one array")
}

/// The first argument, which is an array.
fn array<'c, 'a>(call: &CallContext<'c, 'a>) -> &'c Array<'a> {
    array_argument(call.arguments, 0)
}

/// The second argument, which is a position that counts from 1.
fn position(call: &CallContext<'_, '_>) -> f64 {
    call.double(1).unwrap_or(0.0)
}

/// Like `Array::index_of`, but also allows the position after the last member.
fn boundary(array: &Array<'_>, position: f64) -> Result<usize> {
    if position == array.len() as f64 + 1.0 { Ok(array.len()) } else { array.index_of(position) }
}

/// Appends `members` to `array`, and makes it the function's result.
fn extended<'m, 'a: 'm>(
    call: &mut CallContext<'_, 'a>,
    mut array: Array<'a>,
    members: impl Iterator<Item = &'m Value<'a>>,
) -> Result<Value<'a>> {
    for member in members {
        array.push(member.clone(), &mut call.runtime.budget)?;
    }
    Ok(array.into())
}

fn subarray<'a>(call: &mut CallContext<'_, 'a>) -> Result<Value<'a>> {
    let array = array(call);
    let start = boundary(array, position(call))?;
    let end = match call.double(2) {
        Some(length) if length < 0.0 => return fail("FOAY0002", format!("a subarray cannot have the length {length}")),
        Some(length) => boundary(array, position(call) + length)?,
        None => array.len(),
    };
    Ok(array.slice(start..end).into())
}
