//! The XPath functions on numbers, and the aggregate functions such as `sum`. `mod.rs` explains the table.

use std::cmp::Ordering;

use bigdecimal::RoundingMode;

use super::format_number::format_number;
use super::function::{CallContext, Function, any_items, non_numeric};
use crate::xpath::error::{Result, fail};
use crate::xpath::value::{ArithmeticOperator, AtomicValue, Number, Type, Value, Version, arithmetic, cast, order};

pub static FUNCTIONS: &[Function] = &[
    any_items("number", "atomic? =.", |call| {
        Ok(call.atomic_value(0).map_or(f64::NAN, |value| value.to_f64(call.runtime.version)).into())
    }),
    any_items("abs", "numeric?", |call| {
        Ok(call.number(0).map(|number| if number.is_sign_negative() { number.negated() } else { number }).into())
    }),
    any_items("floor", "numeric?", |call| round(call, RoundingMode::Floor)),
    any_items("ceiling", "numeric?", |call| round(call, RoundingMode::Ceiling)),
    any_items("round", "numeric? | integer", |call| {
        // A half is rounded towards positive infinity.
        let is_negative = call.number(0).is_some_and(|number| number.is_sign_negative());
        round(call, if is_negative { RoundingMode::HalfDown } else { RoundingMode::HalfUp })
    }),
    any_items("round-half-to-even", "numeric? | integer", |call| round(call, RoundingMode::HalfEven)),
    any_items("sum", "atomic* | atomic?", |call| match sum(call)? {
        Some(sum) => Ok(sum.into()),
        None => Ok(call.arguments.get(1).cloned().unwrap_or(0_i64.into())),
    }),
    any_items("avg", "atomic*", |call| {
        let Some(sum) = sum(call)? else { return Ok(Value::Empty) };
        let count = Number::Integer(call.items(0).len() as i64).into();
        Ok(arithmetic(&sum, ArithmeticOperator::Divide, &count)?.into())
    }),
    any_items("min", "atomic* | string", |call| min_or_max(call, Ordering::Less)),
    any_items("max", "atomic* | string", |call| min_or_max(call, Ordering::Greater)),
    non_numeric("format-number", "numeric? string | string?", |call| {
        if call.optional_string(2).is_some() {
            return fail("FODF1280", "named decimal formats are not supported");
        }
        let number = call.number(0).unwrap_or(Number::Double(f64::NAN));
        let text = format_number(&number, &call.string(1))?;
        call.string_result(text)
    }),
];

/// Rounds the first argument to the number of decimal places in the second, or to a whole number.
fn round<'a>(call: &mut CallContext<'_, 'a>, mode: RoundingMode) -> Result<Value<'a>> {
    call.runtime.budget.charge(20)?;
    let number = match call.number(0) {
        Some(number) => number,
        None if call.runtime.version == Version::XPath1 => Number::Double(f64::NAN),
        None => return Ok(Value::Empty),
    };
    let places = call.double(1).unwrap_or(0.0) as i64;
    Ok(number.rounded(places, mode).into())
}

/// The values of an aggregate function's first argument. Untyped values, and strings in XPath 1.0, become doubles.
fn aggregate_operands<'a>(call: &CallContext<'_, 'a>) -> impl Iterator<Item = Result<AtomicValue<'a>>> {
    call.atomic_values(0).map(|value| match (value.atomic_type(), call.runtime.version) {
        (Type::Untyped | Type::String, Version::XPath1) => Ok(Number::Double(value.to_f64(Version::XPath1)).into()),
        (Type::Untyped, Version::XPath2) => cast(&value, Type::Double),
        _ => Ok(value),
    })
}

/// The sum of the numbers or durations in the first argument. `None` if that is empty.
fn sum<'a>(call: &CallContext<'_, 'a>) -> Result<Option<AtomicValue<'a>>> {
    let mut total = None;
    for value in aggregate_operands(call) {
        let value = value?;
        if value.number().is_none() && !matches!(value.atomic_type(), Type::YearMonthDuration | Type::DayTimeDuration) {
            return fail("FORG0006", format!("{} cannot be added up", value.describe()));
        }
        total = Some(match total {
            Some(total) => arithmetic(&total, ArithmeticOperator::Add, &value)?,
            None => value,
        });
    }
    Ok(total)
}

/// Implements `min` if `wanted` is `Less`, and `max` if it is `Greater`. Any NaN makes the result NaN.
fn min_or_max<'a>(call: &mut CallContext<'_, 'a>, wanted: Ordering) -> Result<Value<'a>> {
    call.check_collation(1)?;
    let values = aggregate_operands(call).collect::<Result<Vec<_>>>()?;
    let Some(mut best) = values.first() else { return Ok(Value::Empty) };
    for value in &values {
        if order(value, best, true)? == Some(wanted) || value.number().is_some_and(Number::is_nan) {
            best = value;
        }
    }
    // The result is promoted to the common type of all the values.
    let has_type = |wanted_type: Type| values.iter().any(|value| value.atomic_type().is(wanted_type));
    let result = if has_type(Type::Double) {
        cast(best, Type::Double)?
    } else if has_type(Type::Float) {
        cast(best, Type::Float)?
    } else if best.atomic_type() == Type::AnyUri && has_type(Type::String) {
        cast(best, Type::String)?
    } else {
        best.clone()
    };
    Ok(result.into())
}
