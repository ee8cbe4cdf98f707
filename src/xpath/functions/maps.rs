//! The XPath functions on maps, and the reading of option maps. `mod.rs` explains the table.

use super::function::{CallContext, Function, any_items, higher_order, non_numeric, parse_sequence_type};
use crate::diagnostic::wording::{list, quote};
use crate::limits::recurse;
use crate::xpath::budget::Budget;
use crate::xpath::error::{Result, fail};
use crate::xpath::value::{Array, AtomicValue, Item, Map, SequenceBuilder, Value, Version};

pub static FUNCTIONS: &[Function] = &[
    any_items("map:size", "map", |call| Ok(map_argument(call.arguments, 0).len().into())),
    any_items("map:keys", "map", |call| {
        Ok(map_argument(call.arguments, 0).entries().into_iter().map(|entry| entry.key.clone()).collect())
    }),
    non_numeric("map:contains", "map atomic", |call| {
        let key = call.arguments[1][0].atomize()?;
        Ok(map_argument(call.arguments, 0).get(&key).is_some().into())
    }),
    any_items("map:get", "map atomic", |call| {
        let key = call.arguments[1][0].atomize()?;
        Ok(map_argument(call.arguments, 0).get(&key).cloned().unwrap_or_default())
    }),
    any_items("map:entry", "atomic item*", |call| {
        let mut map = Map::default();
        map.insert(call.arguments[0][0].atomize()?, call.arguments[1].clone(), &mut call.runtime.budget)?;
        Ok(map.into())
    }),
    any_items("map:put", "map atomic item*", |call| {
        let mut map = map_argument(call.arguments, 0).clone();
        map.insert(call.arguments[1][0].atomize()?, call.arguments[2].clone(), &mut call.runtime.budget)?;
        Ok(map.into())
    }),
    any_items("map:remove", "map atomic*", |call| {
        let mut map = map_argument(call.arguments, 0).clone();
        for key in call.atomic_values(1) {
            map.remove(&key);
        }
        Ok(map.into())
    }),
    any_items("map:merge", "map* | map", merge),
    any_items("map:find", "item* atomic", |call| {
        let mut found = Array::default();
        find(call.items(0), &call.arguments[1][0].atomize()?, &mut found, &mut call.runtime.budget)?;
        Ok(found.into())
    }),
    higher_order("map:for-each", "map function(atomic,item*):item*", |call| {
        let entries = map_argument(call.arguments, 0).entries().into_iter();
        call.budget().charge(entries.len())?;
        call.concatenate_results(1, entries.map(|entry| [entry.key.clone().into(), entry.value.clone()]))
    }),
];

fn map_argument<'c, 'a>(arguments: &'c [Value<'a>], index: usize) -> &'c Map<'a> {
    arguments[index][0].as_map().expect("the signature asks for one map")
}

/// Reads an option from the map that is the call's second argument, and converts it to a type of a signature.
pub fn option<'a>(call: &mut CallContext<'_, 'a>, name: &'static str, type_word: &str) -> Result<Option<Value<'a>>> {
    let options = call.items(1).first().and_then(Item::as_map);
    let Some(value) = options.and_then(|options| options.get(&AtomicValue::string(name))) else { return Ok(None) };
    let describe = || format!("the option {}", quote(name));
    parse_sequence_type(type_word).convert(value.clone(), Version::XPath2, &mut call.runtime.budget, describe).map(Some)
}

/// What to do when a key occurs twice.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Duplicates {
    Reject,
    UseFirst,
    UseLast,
    Combine,
}

impl Duplicates {
    /// The values of the option that every function allows.
    pub const COMMON: [(&str, Self); 3] =
        [("reject", Self::Reject), ("use-first", Self::UseFirst), ("use-last", Self::UseLast)];

    /// Reads the option `duplicates`, which must be one of `allowed`.
    pub fn from_option(call: &mut CallContext<'_, '_>, allowed: &[(&str, Self)]) -> Result<Self> {
        let Some(value) = option(call, "duplicates", "string")? else { return Ok(Self::UseFirst) };
        let text = value[0].to_text(Version::XPath2)?;
        if let Some(&(_, policy)) = allowed.iter().find(|(name, _)| **name == *text) {
            return Ok(policy);
        }
        let names = list(allowed.iter().map(|(name, _)| quote(name)), "or");
        fail("FOJS0005", format!("the option \"duplicates\" must be {names}, not {}", quote(&text)))
    }

    /// Adds an entry to `map` under this policy. `Combine` is left to the caller, and replaces the entry.
    pub fn insert<'a>(
        self,
        map: &mut Map<'a>,
        key: AtomicValue<'a>,
        value: Value<'a>,
        budget: &mut Budget,
    ) -> Result<()> {
        match self {
            Self::Reject if map.get(&key).is_some() => {
                fail("FOJS0003", format!("{} is a duplicate key", key.describe()))
            }
            Self::UseFirst if map.get(&key).is_some() => budget.charge_text(16 + key.cost_in_bytes()),
            _ => map.insert(key, value, budget),
        }
    }
}

fn merge<'a>(call: &mut CallContext<'_, 'a>) -> Result<Value<'a>> {
    let own_policies = [("use-any", Duplicates::UseFirst), ("combine", Duplicates::Combine)];
    let policy = Duplicates::from_option(call, &[&Duplicates::COMMON[..], &own_policies].concat())?;
    let maps: Vec<_> = call.items(0).iter().filter_map(Item::as_map).collect();
    let budget = &mut call.runtime.budget;
    if policy == Duplicates::Combine {
        return merge_and_combine(&maps, budget);
    }
    // The largest map is not copied, so that merging one entry into a map in a fold takes logarithmic time.
    let Some(largest) = (0..maps.len()).rev().max_by_key(|&index| maps[index].len()) else {
        return Ok(Map::default().into());
    };
    let reversed_policy = match policy {
        Duplicates::UseFirst => Duplicates::UseLast,
        Duplicates::UseLast => Duplicates::UseFirst,
        other => other,
    };
    let earlier = maps[..largest].iter().rev().map(|map| (map, reversed_policy));
    let later = maps[largest + 1..].iter().map(|map| (map, policy));
    let mut merged = maps[largest].clone();
    for (map, policy) in earlier.chain(later) {
        for entry in map.entries() {
            policy.insert(&mut merged, entry.key.clone(), entry.value.clone(), budget)?;
        }
    }
    Ok(merged.into())
}

/// Merges maps, and concatenates the values of each key. Each value is copied once, however often its key occurs.
fn merge_and_combine<'a>(maps: &[&Map<'a>], budget: &mut Budget) -> Result<Value<'a>> {
    let Some((&first, others)) = maps.split_first() else { return Ok(Map::default().into()) };
    let mut groups: Vec<(&AtomicValue<'a>, SequenceBuilder<'a>)> = Vec::new();
    // Maps each key to the index of its group.
    let mut group_indices = Map::default();
    for entry in others.iter().flat_map(|map| map.entries()) {
        let index = match group_indices.get(&entry.key) {
            Some(index) => index[0].atomize()?.to_f64(Version::XPath2) as usize,
            None => {
                let mut values = SequenceBuilder::default();
                values.append(first.get(&entry.key).unwrap_or(&Value::Empty), budget)?;
                group_indices.insert(entry.key.clone(), groups.len().into(), budget)?;
                groups.push((&entry.key, values));
                groups.len() - 1
            }
        };
        budget.charge_text(entry.key.cost_in_bytes())?;
        groups[index].1.append(&entry.value, budget)?;
    }
    let mut merged = first.clone();
    for (key, values) in groups {
        merged.insert(key.clone(), values.finish(), budget)?;
    }
    Ok(merged.into())
}

/// Implements `map:find`: appends the value of `key` in each map among `items`, at any depth.
fn find<'a>(items: &[Item<'a>], key: &AtomicValue<'a>, found: &mut Array<'a>, budget: &mut Budget) -> Result<()> {
    budget.charge(1 + items.len())?;
    for item in items {
        if let Some(map) = item.as_map() {
            budget.charge(map.len())?;
            budget.charge_text(key.cost_in_bytes())?;
            if let Some(value) = map.get(key) {
                found.push(value.clone(), budget)?;
            }
            for entry in map.entries() {
                recurse(|| find(&entry.value, key, found, budget))?;
            }
        } else if let Some(array) = item.as_array() {
            for member in array.members() {
                recurse(|| find(member, key, found, budget))?;
            }
        }
    }
    Ok(())
}
