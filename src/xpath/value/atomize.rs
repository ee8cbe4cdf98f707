//! Atomizes sequences that may contain arrays (XPath 3.1, section 2.4.2). An array stands for its members.

use super::atomic::AtomicValue;
use super::sequence::{Item, SequenceBuilder, Value};
use crate::limits::recurse;
use crate::xpath::budget::Budget;
use crate::xpath::error::{Result, type_error};

impl<'a> Value<'a> {
    /// Replaces each array by its members, at any depth, as `array:flatten` does.
    #[inline]
    pub fn flatten_arrays(self, budget: &mut Budget) -> Result<Self> {
        if self.iter().any(Item::is_function) { flatten_arrays(&self, budget) } else { Ok(self) }
    }

    /// Atomizes an operand that must give at most one value. `None` for an empty sequence.
    #[inline]
    pub fn atomize_optional(&self, budget: &mut Budget) -> Result<Option<AtomicValue<'a>>> {
        match &**self {
            [] => Ok(None),
            [only] if let Some(atomic) = only.typed_value() => Ok(Some(atomic)),
            _ => self.flatten_and_atomize_optional(budget),
        }
    }

    /// Atomizes a sequence and returns the first value, as XPath 1.0 does where it needs one.
    #[inline]
    pub fn atomize_first(&self, budget: &mut Budget) -> Result<Option<AtomicValue<'a>>> {
        match self.first() {
            Some(Item::Function(_)) => flatten_arrays(self, budget)?.first().map(Item::atomize).transpose(),
            first => Ok(first.and_then(Item::typed_value)),
        }
    }

    #[cold]
    fn flatten_and_atomize_optional(&self, budget: &mut Budget) -> Result<Option<AtomicValue<'a>>> {
        let flat = self.clone().flatten_arrays(budget)?;
        if flat.len() > 1 {
            return type_error(format!("one value is needed, not {}", flat.describe()));
        }
        flat.first().map(Item::atomize).transpose()
    }
}

/// Atomizes `items`, as `fn:data` does.
pub fn atomize_all<'a>(items: &[Item<'a>], budget: &mut Budget) -> Result<Value<'a>> {
    if items.iter().any(Item::is_function) {
        flatten_arrays(items, budget)?.iter().map(Item::atomize).collect()
    } else {
        Ok(items.iter().filter_map(Item::typed_value).collect())
    }
}

#[cold]
fn flatten_arrays<'a>(items: &[Item<'a>], budget: &mut Budget) -> Result<Value<'a>> {
    let mut flat = SequenceBuilder::default();
    append_flattened(items, &mut flat, budget)?;
    Ok(flat.finish())
}

/// Arrays can share their members, so the result may be exponentially larger than the memory that they take.
fn append_flattened<'a>(items: &[Item<'a>], out: &mut SequenceBuilder<'a>, budget: &mut Budget) -> Result<()> {
    budget.charge(1 + items.len())?;
    for item in items {
        match item.as_array() {
            Some(array) => {
                for member in array.members() {
                    recurse(|| append_flattened(member, out, budget))?;
                }
            }
            None => out.push(item.clone()),
        }
    }
    budget.check_sequence(out.len())
}
