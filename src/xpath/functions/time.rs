//! The XPath functions on dates, times and durations. `mod.rs` explains the table.
//!
//! The implicit time zone is UTC, on every machine.

use std::rc::Rc;
use std::sync::OnceLock;

use bigdecimal::BigDecimal;

use super::function::{CallContext, Function, any_items, non_numeric};
use crate::datatype::calendar::{DAY, DateTime, DateTimeFields, Duration, HOUR, MINUTE};
use crate::xpath::error::{Result, fail};
use crate::xpath::value::{AtomicValue, Number, Type, Value, cast};

/// The current date and time. The clock is read once, so that all documents see the same value.
static NOW: OnceLock<DateTime> = OnceLock::new();

/// Fixes the time that expressions see, in place of the system's clock. It has no effect once one has read the clock.
pub fn set_clock(since_1970: std::time::Duration) {
    NOW.get_or_init(|| DateTime::since_unix_epoch(since_1970));
}

fn now() -> DateTime {
    *NOW.get_or_init(|| DateTime::since_unix_epoch(std::time::UNIX_EPOCH.elapsed().unwrap_or_default()))
}

pub static FUNCTIONS: &[Function] = &[
    non_numeric("current-dateTime", "", |_| cast_date_time(now(), Type::DateTime)),
    non_numeric("current-date", "", |_| cast_date_time(now(), Type::Date)),
    non_numeric("current-time", "", |_| cast_date_time(now(), Type::Time)),
    non_numeric("implicit-timezone", "", |_| Ok(zone_offset(0).into())),
    non_numeric("dateTime", "date? time?", date_time),
    any_items("years-from-duration", "duration?", |call| {
        Ok(duration_argument(call, 0).map(|period| period.months / 12).into())
    }),
    any_items("months-from-duration", "duration?", |call| {
        Ok(duration_argument(call, 0).map(|period| period.months % 12).into())
    }),
    any_items("days-from-duration", "duration?", |call| {
        Ok(duration_argument(call, 0).map(|period| (period.nanoseconds / DAY) as i64).into())
    }),
    any_items("hours-from-duration", "duration?", |call| {
        Ok(duration_argument(call, 0).map(|period| hours_of(period.nanoseconds)).into())
    }),
    any_items("minutes-from-duration", "duration?", |call| {
        Ok(duration_argument(call, 0).map(|period| minutes_of(period.nanoseconds)).into())
    }),
    any_items("seconds-from-duration", "duration?", |call| {
        Ok(duration_argument(call, 0).map(|period| seconds_of(period.nanoseconds)).into())
    }),
    any_items("year-from-dateTime", "dateTime?", |call| component(call, |fields| Number::Integer(fields.year))),
    any_items("month-from-dateTime", "dateTime?", |call| component(call, |fields| Number::Integer(fields.month))),
    any_items("day-from-dateTime", "dateTime?", |call| component(call, |fields| Number::Integer(fields.day))),
    any_items("hours-from-dateTime", "dateTime?", |call| component(call, |fields| hours_of(fields.time))),
    any_items("minutes-from-dateTime", "dateTime?", |call| component(call, |fields| minutes_of(fields.time))),
    any_items("seconds-from-dateTime", "dateTime?", |call| component(call, |fields| seconds_of(fields.time))),
    any_items("year-from-date", "date?", |call| component(call, |fields| Number::Integer(fields.year))),
    any_items("month-from-date", "date?", |call| component(call, |fields| Number::Integer(fields.month))),
    any_items("day-from-date", "date?", |call| component(call, |fields| Number::Integer(fields.day))),
    any_items("hours-from-time", "time?", |call| component(call, |fields| hours_of(fields.time))),
    any_items("minutes-from-time", "time?", |call| component(call, |fields| minutes_of(fields.time))),
    any_items("seconds-from-time", "time?", |call| component(call, |fields| seconds_of(fields.time))),
    non_numeric("timezone-from-dateTime", "dateTime?", timezone),
    non_numeric("timezone-from-date", "date?", timezone),
    non_numeric("timezone-from-time", "time?", timezone),
    non_numeric("adjust-dateTime-to-timezone", "dateTime? | dayTimeDuration?", |call| {
        adjust_to_timezone(call, Type::DateTime)
    }),
    non_numeric("adjust-date-to-timezone", "date? | dayTimeDuration?", |call| adjust_to_timezone(call, Type::Date)),
    non_numeric("adjust-time-to-timezone", "time? | dayTimeDuration?", |call| adjust_to_timezone(call, Type::Time)),
];

/// Casts a date and time to `target`, which is `xs:dateTime`, `xs:date` or `xs:time`.
fn cast_date_time<'a>(moment: DateTime, target: Type) -> Result<Value<'a>> {
    cast(&AtomicValue::Moment(Rc::new(moment), Type::DateTime), target).map(Value::from)
}

/// A time zone's offset from UTC, as an `xs:dayTimeDuration`.
fn zone_offset<'a>(nanoseconds: i128) -> AtomicValue<'a> {
    AtomicValue::Duration(Rc::new(Duration { months: 0, nanoseconds }), Type::DayTimeDuration)
}

fn duration_argument(call: &CallContext<'_, '_>, index: usize) -> Option<Duration> {
    if let AtomicValue::Duration(period, _) = call.atomic_value(index)? { Some(*period) } else { None }
}

/// An argument that is a date, a time or both.
fn date_time_argument(call: &CallContext<'_, '_>, index: usize) -> Option<DateTime> {
    if let AtomicValue::Moment(moment, _) = call.atomic_value(index)? { Some(*moment) } else { None }
}

/// The hours component of a duration or a time of day.
fn hours_of(nanoseconds: i128) -> Number {
    Number::Integer((nanoseconds % DAY / HOUR) as i64)
}

/// The minutes component of a duration or a time of day.
fn minutes_of(nanoseconds: i128) -> Number {
    Number::Integer((nanoseconds % HOUR / MINUTE) as i64)
}

/// The seconds component of a duration or a time of day, with its fraction.
fn seconds_of(nanoseconds: i128) -> Number {
    BigDecimal::new((nanoseconds % MINUTE).into(), 9).into()
}

/// Extracts one component, such as the year, from the date or time in the first argument.
fn component<'a>(call: &CallContext<'_, 'a>, select: fn(DateTimeFields) -> Number) -> Result<Value<'a>> {
    Ok(date_time_argument(call, 0).map(|moment| select(moment.fields())).into())
}

/// Implements the `timezone-from-…` functions.
fn timezone<'a>(call: &mut CallContext<'_, 'a>) -> Result<Value<'a>> {
    Ok(date_time_argument(call, 0).and_then(|moment| moment.timezone).map(zone_offset).into())
}

/// Implements the `adjust-…-to-timezone` functions. An omitted zone means UTC, and an empty one removes the zone.
fn adjust_to_timezone<'a>(call: &CallContext<'_, 'a>, result_type: Type) -> Result<Value<'a>> {
    let zone =
        if call.arguments.len() == 1 { Some(0) } else { duration_argument(call, 1).map(|period| period.nanoseconds) };
    if zone.is_some_and(|zone| zone.abs() > 14 * HOUR || zone % MINUTE != 0) {
        return fail("FODT0003", "a time zone is whole minutes, and at most 14 hours");
    }
    let Some(moment) = date_time_argument(call, 0) else { return Ok(Value::Empty) };
    cast_date_time(moment.in_timezone(zone), result_type)
}

/// Implements `dateTime`, which combines a date and a time.
fn date_time<'a>(call: &mut CallContext<'_, 'a>) -> Result<Value<'a>> {
    let Some((mut date, time)) = date_time_argument(call, 0).zip(date_time_argument(call, 1)) else {
        return Ok(Value::Empty);
    };
    if date.timezone.zip(time.timezone).is_some_and(|(a, b)| a != b) {
        return fail("FORG0008", "the date and the time are in different zones");
    }
    date.timezone = date.timezone.or(time.timezone);
    match date.plus(Duration { months: 0, nanoseconds: time.fields().time }) {
        Some(combined) => cast_date_time(combined, Type::DateTime),
        None => fail("FODT0001", "the date is too far away"),
    }
}
