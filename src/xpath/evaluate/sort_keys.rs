//! Evaluates `xsl:sort` (XSLT 2.0, section 13).

use std::cmp::Ordering;

use super::evaluator::Evaluator;
use super::focus::Focus;
use crate::diagnostic::wording::quote;
use crate::xpath::budget::{Budget, MemoryCharge};
use crate::xpath::error::{Result, fail};
use crate::xpath::program::{ExprId, SortKey};
use crate::xpath::value::{AtomicValue, Number, Type, Value, Version, order};

/// The type to which the values of a sort key are converted.
#[derive(Clone, Copy)]
enum DataType {
    Text,
    Number,
    Unchanged,
}

/// The values that one sort key has for all the entries being sorted.
struct SortColumn<'a> {
    /// `None` stands for an empty sequence.
    values: Vec<Option<AtomicValue<'a>>>,
    is_descending: bool,
    _memory: MemoryCharge,
}

impl SortColumn<'_> {
    /// Compares two entries. An empty sequence comes before NaN, and NaN before all other values.
    fn compare(&self, a: usize, b: usize) -> Ordering {
        let is_nan = |value: &AtomicValue<'_>| value.number().is_some_and(Number::is_nan);
        let ascending = match (&self.values[a], &self.values[b]) {
            (Some(a), Some(b)) => match order(a, b, true) {
                Ok(Some(ordering)) => ordering,
                _ => is_nan(b).cmp(&is_nan(a)),
            },
            (a, b) => a.is_some().cmp(&b.is_some()),
        };
        if self.is_descending { ascending.reverse() } else { ascending }
    }
}

impl<'a> Evaluator<'a> {
    /// Evaluates `source`, and sorts its items.
    pub(super) fn sort_items(&mut self, source: ExprId, keys: &[SortKey], focus: Focus<'_, 'a>) -> Result<Value<'a>> {
        let items = self.value(source, focus)?;
        let size = items.len();
        let indices = self.sorted_indices(size, keys, focus, |evaluator, key, index| {
            evaluator.value_with_current(key, Focus { item: Some(&items[index]), position: index + 1, size })
        })?;
        Ok(indices.into_iter().map(|index| items[index].clone()).collect())
    }

    /// Sorts the indices of `count` entries stably. `evaluate_key` evaluates a key's expression for one entry.
    pub(super) fn sorted_indices(
        &mut self,
        count: usize,
        keys: &[SortKey],
        focus: Focus<'_, 'a>,
        mut evaluate_key: impl FnMut(&mut Self, ExprId, usize) -> Result<Value<'a>>,
    ) -> Result<Vec<usize>> {
        let version = self.program.version;
        let comparisons_per_entry = count.max(1).ilog2() as usize + 1;
        let mut columns = Vec::new();
        for key in keys {
            let is_descending = self.is_descending(key, focus)?;
            let data_type = self.data_type(key, focus)?;
            let memory = MemoryCharge::new(count * size_of::<AtomicValue<'_>>());
            let mut values = Vec::with_capacity(count);
            for index in 0..count {
                let result = evaluate_key(self, key.value, index)?;
                let value = sort_value(&result, data_type, version, &mut self.runtime.budget)?;
                let bytes = 16 + value.as_ref().map_or(0, AtomicValue::cost_in_bytes);
                self.runtime.budget.charge_text(bytes * comparisons_per_entry)?;
                values.push(value);
            }
            make_comparable(&mut values, version)?;
            columns.push(SortColumn { values, is_descending, _memory: memory });
        }
        let mut indices: Vec<usize> = (0..count).collect();
        indices.sort_by(|&a, &b| {
            let mut orderings = columns.iter().map(|column| column.compare(a, b));
            orderings.find(|ordering| ordering.is_ne()).unwrap_or(Ordering::Equal)
        });
        Ok(indices)
    }

    fn is_descending(&mut self, key: &SortKey, focus: Focus<'_, 'a>) -> Result<bool> {
        match self.simple_content(key.order, None, focus)?.trim_ascii() {
            "ascending" => Ok(false),
            "descending" => Ok(true),
            other => {
                fail("XTDE0030", format!("the order of xsl:sort is ascending or descending, not {}", quote(other)))
            }
        }
    }

    fn data_type(&mut self, key: &SortKey, focus: Focus<'_, 'a>) -> Result<DataType> {
        match self.simple_content(key.data_type, None, focus)?.trim_ascii() {
            "text" => Ok(DataType::Text),
            "number" => Ok(DataType::Number),
            "" if self.program.version == Version::XPath1 => Ok(DataType::Text),
            "" => Ok(DataType::Unchanged),
            other => fail("XTDE0030", format!("the data-type of xsl:sort is text or number, not {}", quote(other))),
        }
    }
}

/// Converts the result of a sort key to the value that is compared. In XSLT 1.0, only the first item counts.
fn sort_value<'a>(
    result: &Value<'a>,
    data_type: DataType,
    version: Version,
    budget: &mut Budget,
) -> Result<Option<AtomicValue<'a>>> {
    let value = match version {
        Version::XPath1 => result.atomize_first(budget)?,
        Version::XPath2 => result.atomize_optional(budget)?,
    };
    Ok(match data_type {
        DataType::Text => Some(AtomicValue::string(value.map_or("".into(), |value| value.to_text(version)))),
        DataType::Number => Some(Number::Double(value.map_or(f64::NAN, |value| value.to_f64(version))).into()),
        DataType::Unchanged => value,
    })
}

/// Checks that the values have a total order, which sorting needs.
///
/// Comparing a decimal with a double rounds the decimal, which is not transitive. Such numbers all become doubles.
fn make_comparable(values: &mut [Option<AtomicValue<'_>>], version: Version) -> Result<()> {
    let mut present = values.iter().flatten();
    let Some(first) = present.next() else { return Ok(()) };
    for other in present {
        order(first, other, true)?;
    }
    if values.iter().flatten().any(|value| matches!(value.atomic_type(), Type::Double | Type::Float)) {
        for value in values.iter_mut().flatten() {
            *value = Number::Double(value.to_f64(version)).into();
        }
    }
    Ok(())
}
