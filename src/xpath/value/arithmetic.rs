//! The arithmetic operators, on numbers, durations, dates and times (appendix B.2).

use std::rc::Rc;

use bigdecimal::{BigDecimal, RoundingMode, ToPrimitive};

use super::atomic::AtomicValue;
use super::number::{Number, Operator};
use super::types::{Type, Version};
use crate::datatype::calendar::Period;
use crate::xpath::error::{Error, Result, fail, type_error};

/// A duration of one of the two ordered types is a count of months or of nanoseconds.
fn count(period: &Period) -> i128 {
    i128::from(period.months) + period.nanoseconds
}

fn of_count<'a>(count: Option<i128>, kind: Type) -> Result<AtomicValue<'a>> {
    let period = count
        .and_then(|count| if kind == Type::YearMonthDuration { Period::new(count, 0) } else { Period::new(0, count) });
    Ok(AtomicValue::Duration(
        Rc::new(period.ok_or_else(|| Error::dynamic("FODT0002", "the duration is too long"))?),
        kind,
    ))
}

fn scaled<'a>(period: &Period, kind: Type, operator: Operator, factor: &Number) -> Result<AtomicValue<'a>> {
    if factor.is_nan() {
        return fail("FOCA0005", "a duration cannot be scaled by NaN");
    }
    // The shortest digits of a double are what its author meant.
    let Some(factor) = Number::parse(&factor.canonical(Version::One), Type::Decimal) else {
        return of_count((operator == Operator::Divide).then_some(0), kind);
    };
    let exact = Number::from(BigDecimal::from(count(period))).apply(operator, &factor)?;
    let mode = if exact.has_minus() { RoundingMode::HalfDown } else { RoundingMode::HalfUp };
    of_count(exact.rounded(0, mode).to_decimal().and_then(|whole| whole.to_i128()), kind)
}

pub fn arithmetic<'a>(a: &AtomicValue<'a>, operator: Operator, b: &AtomicValue<'a>) -> Result<AtomicValue<'a>> {
    use Operator::{Add, Divide, Multiply, Subtract};
    let is_alike = a.kind() == b.kind();
    let is_computable = |atom: &AtomicValue<'_>| {
        !matches!(
            atom.kind(),
            Type::Duration | Type::GYearMonth | Type::GYear | Type::GMonthDay | Type::GDay | Type::GMonth
        )
    };
    let refuse = || type_error(format!("this operator does not apply to {} and {}", a.describe(), b.describe()));
    match (a, operator, b) {
        (AtomicValue::Number(a, _), _, AtomicValue::Number(b, _)) => a.apply(operator, b).map(AtomicValue::from),
        _ if !is_computable(a) || !is_computable(b) => refuse(),
        (AtomicValue::Duration(a, kind), Add, AtomicValue::Duration(b, _)) if is_alike => {
            of_count(Some(count(a) + count(b)), *kind)
        }
        (AtomicValue::Duration(a, kind), Subtract, AtomicValue::Duration(b, _)) if is_alike => {
            of_count(Some(count(a) - count(b)), *kind)
        }
        (AtomicValue::Duration(a, _), Divide, AtomicValue::Duration(b, _)) if is_alike => {
            let [a, b] = [a, b].map(|period| Number::from(BigDecimal::from(count(period))));
            a.apply(Divide, &b).map(AtomicValue::from)
        }
        (AtomicValue::Duration(period, kind), Multiply | Divide, AtomicValue::Number(factor, _))
        | (AtomicValue::Number(factor, _), Multiply, AtomicValue::Duration(period, kind)) => {
            scaled(period, *kind, operator, factor)
        }
        (AtomicValue::Moment(a, _), Subtract, AtomicValue::Moment(b, _)) if is_alike => {
            of_count(Some(a.instant() - b.instant()), Type::DayTimeDuration)
        }
        (AtomicValue::Moment(moment, kind), Add | Subtract, AtomicValue::Duration(period, unit))
        | (AtomicValue::Duration(period, unit), Add, AtomicValue::Moment(moment, kind))
            if (*kind, *unit) != (Type::Time, Type::YearMonthDuration) =>
        {
            let moved = moment.plus(if operator == Add { **period } else { period.negated() });
            let Some((moved, shape)) = moved.zip(kind.shape()) else {
                return fail("FODT0001", "the date is too far away");
            };
            Ok(AtomicValue::Moment(Rc::new(moved.narrowed(shape)), *kind))
        }
        _ => refuse(),
    }
}
