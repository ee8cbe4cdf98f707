//! XPath's arithmetic operators on numbers, durations, dates and times (XPath 2.0, appendix B.2).

use std::rc::Rc;

use bigdecimal::{BigDecimal, RoundingMode, ToPrimitive};

use super::atomic::AtomicValue;
use super::number::{ArithmeticOperator, Number};
use super::types::{Type, Version};
use crate::datatype::calendar::Duration;
use crate::xpath::error::{Result, fail, type_error};

/// The length of a `yearMonthDuration` in months, or of a `dayTimeDuration` in nanoseconds. The other field is zero.
fn to_units(period: &Duration) -> i128 {
    i128::from(period.months) + period.nanoseconds
}

/// The inverse of `to_units`. `None` stands for an overflow, and gives an error.
fn duration_from_units<'a>(units: Option<i128>, result_type: Type) -> Result<AtomicValue<'a>> {
    let period = match units {
        Some(months) if result_type == Type::YearMonthDuration => Duration::new(months, 0),
        Some(nanoseconds) => Duration::new(0, nanoseconds),
        None => None,
    };
    let Some(period) = period else { return fail("FODT0002", "the duration is too long") };
    Ok(AtomicValue::Duration(Rc::new(period), result_type))
}

/// Multiplies or divides a duration by a number, and rounds to whole months or nanoseconds.
fn scale_duration<'a>(
    period: &Duration,
    result_type: Type,
    operator: ArithmeticOperator,
    factor: &Number,
) -> Result<AtomicValue<'a>> {
    if factor.is_nan() {
        return fail("FOCA0005", "a duration cannot be scaled by NaN");
    }
    // A double is read back from its shortest decimal form: its author meant 0.1, not the nearest binary fraction.
    let Some(factor) = Number::parse(&factor.canonical(Version::XPath1), Type::Decimal) else {
        // The factor is infinite: a quotient is zero, and a product overflows.
        let units = if operator == ArithmeticOperator::Divide { Some(0) } else { None };
        return duration_from_units(units, result_type);
    };
    let exact = Number::from(BigDecimal::from(to_units(period))).apply(operator, &factor)?;
    let mode = if exact.is_sign_negative() { RoundingMode::HalfDown } else { RoundingMode::HalfUp };
    duration_from_units(exact.rounded(0, mode).to_decimal().and_then(|whole| whole.to_i128()), result_type)
}

/// Computes `a operator b`. It is a type error if the operator is not defined for the types of the operands.
pub fn arithmetic<'a>(
    a: &AtomicValue<'a>,
    operator: ArithmeticOperator,
    b: &AtomicValue<'a>,
) -> Result<AtomicValue<'a>> {
    use ArithmeticOperator::{Add, Divide, Multiply, Subtract};
    let has_same_type = a.atomic_type() == b.atomic_type();
    let has_arithmetic = |atomic: &AtomicValue<'_>| {
        !matches!(
            atomic.atomic_type(),
            Type::Duration | Type::GYearMonth | Type::GYear | Type::GMonthDay | Type::GDay | Type::GMonth
        )
    };
    let invalid_operands =
        || type_error(format!("this operator does not apply to {} and {}", a.describe(), b.describe()));
    match (a, operator, b) {
        (AtomicValue::Number(a, _), _, AtomicValue::Number(b, _)) => a.apply(operator, b).map(AtomicValue::from),
        _ if !has_arithmetic(a) || !has_arithmetic(b) => invalid_operands(),
        (AtomicValue::Duration(a, result_type), Add, AtomicValue::Duration(b, _)) if has_same_type => {
            duration_from_units(Some(to_units(a) + to_units(b)), *result_type)
        }
        (AtomicValue::Duration(a, result_type), Subtract, AtomicValue::Duration(b, _)) if has_same_type => {
            duration_from_units(Some(to_units(a) - to_units(b)), *result_type)
        }
        (AtomicValue::Duration(a, _), Divide, AtomicValue::Duration(b, _)) if has_same_type => {
            let [a, b] = [a, b].map(|period| Number::from(BigDecimal::from(to_units(period))));
            a.apply(Divide, &b).map(AtomicValue::from)
        }
        (AtomicValue::Duration(period, result_type), Multiply | Divide, AtomicValue::Number(factor, _))
        | (AtomicValue::Number(factor, _), Multiply, AtomicValue::Duration(period, result_type)) => {
            scale_duration(period, *result_type, operator, factor)
        }
        (AtomicValue::Moment(a, _), Subtract, AtomicValue::Moment(b, _)) if has_same_type => {
            duration_from_units(Some(a.instant() - b.instant()), Type::DayTimeDuration)
        }
        (AtomicValue::Moment(moment, result_type), Add | Subtract, AtomicValue::Duration(period, duration_type))
        | (AtomicValue::Duration(period, duration_type), Add, AtomicValue::Moment(moment, result_type))
            if (*result_type, *duration_type) != (Type::Time, Type::YearMonthDuration) =>
        {
            let moved = moment.plus(if operator == Add { **period } else { period.negated() });
            let Some((moved, shape)) = moved.zip(result_type.shape()) else {
                return fail("FODT0001", "the date is too far away");
            };
            Ok(AtomicValue::Moment(Rc::new(moved.narrowed(shape)), *result_type))
        }
        _ => invalid_operands(),
    }
}
