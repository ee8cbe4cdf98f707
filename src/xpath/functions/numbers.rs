//! Functions on numbers, and those that sum up a sequence.

use std::cmp::Ordering;

use bigdecimal::RoundingMode;

use super::format_number::format_number;
use super::function::{Arguments, Function, any, plain};
use crate::xpath::error::{Result, fail};
use crate::xpath::value::{AtomicValue, Number, Operator, Type, Value, Version, arithmetic, cast, order};

pub static FUNCTIONS: &[Function] = &[
    any("number", "atom? =.", |call| {
        Ok(call.atom(0).map_or(f64::NAN, |atom| atom.to_f64(call.runtime.version)).into())
    }),
    any("abs", "numeric?", |call| {
        Ok(call.number(0).map(|number| if number.has_minus() { number.negated() } else { number }).into())
    }),
    any("floor", "numeric?", |call| rounded(call, RoundingMode::Floor)),
    any("ceiling", "numeric?", |call| rounded(call, RoundingMode::Ceiling)),
    any("round", "numeric? | integer", |call| {
        rounded(
            call,
            if call.number(0).is_some_and(|number| number.has_minus()) {
                RoundingMode::HalfDown
            } else {
                RoundingMode::HalfUp
            },
        )
    }),
    any("round-half-to-even", "numeric? | integer", |call| rounded(call, RoundingMode::HalfEven)),
    any("sum", "atom* | atom?", |call| {
        Ok(total(call)?.map_or_else(|| call.values.get(1).cloned().unwrap_or(0_i64.into()), Value::from))
    }),
    any("avg", "atom*", |call| {
        let count = Number::Integer(call.items(0).len() as i64).into();
        Ok(total(call)?.map(|total| arithmetic(&total, Operator::Divide, &count)).transpose()?.into())
    }),
    any("min", "atom* | string", |call| extreme(call, Ordering::Less)),
    any("max", "atom* | string", |call| extreme(call, Ordering::Greater)),
    plain("format-number", "numeric? string | string?", |call| match call.maybe_text(2) {
        Some(_) => fail("FODF1280", "named decimal formats are not supported"),
        None => call.computed(format_number(&call.number(0).unwrap_or(Number::Double(f64::NAN)), &call.text(1))?),
    }),
];

fn rounded<'a>(call: &mut Arguments<'_, 'a>, mode: RoundingMode) -> Result<Value<'a>> {
    call.runtime.budget.charge(20)?;
    let absent = (call.runtime.version == Version::One).then_some(Number::Double(f64::NAN));
    Ok(call.number(0).or(absent).map(|number| number.rounded(call.double(1).unwrap_or(0.0) as i64, mode)).into())
}

/// The first argument, with text from nodes taken as numbers.
fn operands<'a>(call: &Arguments<'_, 'a>) -> impl Iterator<Item = Result<AtomicValue<'a>>> {
    call.atoms(0).map(|atom| match (atom.kind(), call.runtime.version) {
        (Type::Untyped | Type::String, Version::One) => Ok(Number::Double(atom.to_f64(Version::One)).into()),
        (Type::Untyped, Version::Two) => cast(&atom, Type::Double),
        _ => Ok(atom),
    })
}

fn total<'a>(call: &Arguments<'_, 'a>) -> Result<Option<AtomicValue<'a>>> {
    operands(call).try_fold(None, |total, atom| {
        let atom = atom?;
        if atom.number().is_none() && !matches!(atom.kind(), Type::YearMonthDuration | Type::DayTimeDuration) {
            return fail("FORG0006", format!("{} cannot be added up", atom.describe()));
        }
        total.map_or(Ok(atom.clone()), |total| arithmetic(&total, Operator::Add, &atom)).map(Some)
    })
}

fn extreme<'a>(call: &mut Arguments<'_, 'a>, wanted: Ordering) -> Result<Value<'a>> {
    call.collation(1)?;
    let atoms = operands(call).collect::<Result<Vec<_>>>()?;
    let Some(mut best) = atoms.first() else { return Ok(Value::Empty) };
    for atom in &atoms {
        if order(atom, best, true)? == Some(wanted) || atom.number().is_some_and(Number::is_nan) {
            best = atom;
        }
    }
    let has = |kind: Type| atoms.iter().any(|atom| atom.kind().is(kind));
    let promoted = [Type::Double, Type::Float].into_iter().find(|&kind| has(kind));
    let common = promoted.or((best.kind() == Type::AnyUri && has(Type::String)).then_some(Type::String));
    common.map_or(Ok(best.clone()), |kind| cast(best, kind)).map(Value::from)
}
