//! Functions on dates, times and durations. The implicit time zone is UTC, on every machine.

use std::rc::Rc;
use std::sync::LazyLock;

use bigdecimal::BigDecimal;

use super::function::{Arguments, Function, any, plain};
use crate::datatype::calendar::{DateTime, Fields, HOUR, MINUTE, Period, WHOLE_DAY};
use crate::xpath::error::{Result, fail};
use crate::xpath::value::{AtomicValue, Number, Type, Value, cast};

/// The same for all the documents of a run.
static NOW: LazyLock<DateTime> =
    LazyLock::new(|| DateTime::since_unix_epoch(std::time::UNIX_EPOCH.elapsed().unwrap_or_default()));

pub static FUNCTIONS: &[Function] = &[
    plain("current-dateTime", "", |_| of_type(*NOW, Type::DateTime)),
    plain("current-date", "", |_| of_type(*NOW, Type::Date)),
    plain("current-time", "", |_| of_type(*NOW, Type::Time)),
    plain("implicit-timezone", "", |_| Ok(zone(0).into())),
    plain("dateTime", "date? time?", date_time),
    any("years-from-duration", "duration?", |call| Ok(period(call, 0).map(|period| period.months / 12).into())),
    any("months-from-duration", "duration?", |call| Ok(period(call, 0).map(|period| period.months % 12).into())),
    any("days-from-duration", "duration?", |call| {
        Ok(period(call, 0).map(|period| (period.nanoseconds / WHOLE_DAY) as i64).into())
    }),
    any("hours-from-duration", "duration?", |call| Ok(period(call, 0).map(|period| hours(period.nanoseconds)).into())),
    any("minutes-from-duration", "duration?", |call| {
        Ok(period(call, 0).map(|period| minutes(period.nanoseconds)).into())
    }),
    any("seconds-from-duration", "duration?", |call| {
        Ok(period(call, 0).map(|period| seconds(period.nanoseconds)).into())
    }),
    any("year-from-dateTime", "dateTime?", |call| field(call, |fields| Number::Integer(fields.year))),
    any("month-from-dateTime", "dateTime?", |call| field(call, |fields| Number::Integer(fields.month))),
    any("day-from-dateTime", "dateTime?", |call| field(call, |fields| Number::Integer(fields.day))),
    any("hours-from-dateTime", "dateTime?", |call| field(call, |fields| hours(fields.time))),
    any("minutes-from-dateTime", "dateTime?", |call| field(call, |fields| minutes(fields.time))),
    any("seconds-from-dateTime", "dateTime?", |call| field(call, |fields| seconds(fields.time))),
    any("year-from-date", "date?", |call| field(call, |fields| Number::Integer(fields.year))),
    any("month-from-date", "date?", |call| field(call, |fields| Number::Integer(fields.month))),
    any("day-from-date", "date?", |call| field(call, |fields| Number::Integer(fields.day))),
    any("hours-from-time", "time?", |call| field(call, |fields| hours(fields.time))),
    any("minutes-from-time", "time?", |call| field(call, |fields| minutes(fields.time))),
    any("seconds-from-time", "time?", |call| field(call, |fields| seconds(fields.time))),
    plain("timezone-from-dateTime", "dateTime?", timezone),
    plain("timezone-from-date", "date?", timezone),
    plain("timezone-from-time", "time?", timezone),
    plain("adjust-dateTime-to-timezone", "dateTime? | dayTimeDuration?", |call| adjust(call, Type::DateTime)),
    plain("adjust-date-to-timezone", "date? | dayTimeDuration?", |call| adjust(call, Type::Date)),
    plain("adjust-time-to-timezone", "time? | dayTimeDuration?", |call| adjust(call, Type::Time)),
];

fn of_type<'a>(moment: DateTime, kind: Type) -> Result<Value<'a>> {
    cast(&AtomicValue::Moment(Rc::new(moment), Type::DateTime), kind).map(Value::from)
}

fn zone<'a>(nanoseconds: i128) -> AtomicValue<'a> {
    AtomicValue::Duration(Rc::new(Period { months: 0, nanoseconds }), Type::DayTimeDuration)
}

fn period(call: &Arguments<'_, '_>, index: usize) -> Option<Period> {
    if let AtomicValue::Duration(period, _) = call.atom(index)? { Some(*period) } else { None }
}

fn moment(call: &Arguments<'_, '_>, index: usize) -> Option<DateTime> {
    if let AtomicValue::Moment(moment, _) = call.atom(index)? { Some(*moment) } else { None }
}

fn hours(nanoseconds: i128) -> Number {
    Number::Integer((nanoseconds % WHOLE_DAY / HOUR) as i64)
}

fn minutes(nanoseconds: i128) -> Number {
    Number::Integer((nanoseconds % HOUR / MINUTE) as i64)
}

fn seconds(nanoseconds: i128) -> Number {
    BigDecimal::new((nanoseconds % MINUTE).into(), 9).into()
}

fn field<'a>(call: &Arguments<'_, 'a>, select: fn(Fields) -> Number) -> Result<Value<'a>> {
    Ok(moment(call, 0).map(|moment| select(moment.fields())).into())
}

fn timezone<'a>(call: &mut Arguments<'_, 'a>) -> Result<Value<'a>> {
    Ok(moment(call, 0).and_then(|moment| moment.zone).map(zone).into())
}

fn adjust<'a>(call: &Arguments<'_, 'a>, kind: Type) -> Result<Value<'a>> {
    let zone = if call.values.len() == 1 { Some(0) } else { period(call, 1).map(|period| period.nanoseconds) };
    if zone.is_some_and(|zone| zone.abs() > 14 * HOUR || zone % MINUTE != 0) {
        return fail("FODT0003", "a time zone is whole minutes, and at most 14 hours");
    }
    moment(call, 0).map_or(Ok(Value::Empty), |moment| of_type(moment.in_zone(zone), kind))
}

fn date_time<'a>(call: &mut Arguments<'_, 'a>) -> Result<Value<'a>> {
    let Some((mut date, time)) = moment(call, 0).zip(moment(call, 1)) else { return Ok(Value::Empty) };
    if date.zone.zip(time.zone).is_some_and(|(a, b)| a != b) {
        return fail("FORG0008", "the date and the time are in different zones");
    }
    date.zone = date.zone.or(time.zone);
    let joined = date.plus(Period { months: 0, nanoseconds: time.fields().time });
    joined.map_or_else(|| fail("FODT0001", "the date is too far away"), |joined| of_type(joined, Type::DateTime))
}
