//! Date/time values and durations for XPath: arithmetic to the nanosecond, and canonical representations.
//!
//! These have a bounded size, unlike the exact values that facets compare.

use std::fmt::{self, Write};

use super::date_time::{DateTimeShape, ParsedDateTime};
use super::duration::ParsedDuration;
use super::timeline::{SECONDS_PER_DAY, days_to_month_i64, month_of_day};

/// Nanoseconds in a second. The next three constants are in nanoseconds too.
pub const SECOND: i128 = 1_000_000_000;
pub const MINUTE: i128 = 60 * SECOND;
pub const HOUR: i128 = 60 * MINUTE;
pub const DAY: i128 = SECONDS_PER_DAY as i128 * SECOND;
/// Values stay within about this many years, so that no sum of two can overflow.
const MAX_YEARS: i128 = 1 << 31;

fn in_range(nanoseconds: i128) -> bool {
    nanoseconds.unsigned_abs() <= (MAX_YEARS * 366 * DAY).unsigned_abs()
}

/// Formats the fraction of a second in `nanoseconds`: `.25` for a quarter, and the empty string for zero.
fn format_fraction(nanoseconds: i128) -> String {
    format!(".{:09}", nanoseconds % SECOND).trim_end_matches('0').trim_end_matches('.').to_owned()
}

/// A value of `xs:duration` or of a type derived from it. Its two parts never differ in sign.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Duration {
    pub months: i64,
    pub nanoseconds: i128,
}

impl Duration {
    /// Returns `None` if either part exceeds `MAX_YEARS`.
    pub fn new(months: i128, nanoseconds: i128) -> Option<Self> {
        let is_in_range = months.unsigned_abs() <= (MAX_YEARS * 12).unsigned_abs() && in_range(nanoseconds);
        is_in_range.then_some(Self { months: months as i64, nanoseconds })
    }

    /// Parses a `duration` literal. `None` if it is invalid or out of range.
    pub fn parse(text: &str) -> Option<Self> {
        let value = ParsedDuration::parse(text)?.value();
        Self::new(value.months.try_into().ok()?, value.seconds.nanoseconds()?)
    }

    pub fn negated(self) -> Self {
        Self { months: -self.months, nanoseconds: -self.nanoseconds }
    }

    /// The canonical representation. `None` for the zero duration, whose representation depends on its type.
    pub fn canonical(self) -> Option<String> {
        if self == Self::default() {
            return None;
        }
        let months = i128::from(self.months.abs());
        let nanoseconds = self.nanoseconds.abs();
        let field = |count: i128, unit: &str| if count > 0 { format!("{count}{unit}") } else { String::new() };
        let date = [field(months / 12, "Y"), field(months % 12, "M"), field(nanoseconds / DAY, "D")].concat();
        let mut time = [field(nanoseconds % DAY / HOUR, "H"), field(nanoseconds % HOUR / MINUTE, "M")].concat();
        if nanoseconds % MINUTE > 0 {
            time += &format!("{}{}S", nanoseconds % MINUTE / SECOND, format_fraction(nanoseconds));
        }
        let sign = if self < Self::default() { "-" } else { "" };
        let separator = if time.is_empty() { "" } else { "T" };
        Some(format!("{sign}P{date}{separator}{time}"))
    }
}

/// A value of one of the eight date/time types. The fields that its type lacks are those of 1972-01-01T00:00:00.
#[derive(Debug, Clone, Copy)]
pub struct DateTime {
    /// The local time, in nanoseconds from the origin of `days_to_month`.
    local: i128,
    /// The timezone, in nanoseconds ahead of UTC.
    pub timezone: Option<i128>,
}

/// The local date and time of a `DateTime`, split into fields. Months and days count from 1.
pub struct DateTimeFields {
    /// The year before 1 is -1.
    pub year: i64,
    pub month: i64,
    pub day: i64,
    /// Nanoseconds since midnight.
    pub time: i128,
}

impl DateTime {
    /// Parses a literal of the type that has the fields of `shape`. `None` if it is invalid, out of range or a leap
    /// second.
    pub fn parse(text: &str, shape: DateTimeShape) -> Option<Self> {
        let parsed = ParsedDateTime::parse(text, shape)?;
        if parsed.is_leap_second {
            return None;
        }
        let utc = parsed.instant().seconds.nanoseconds()?;
        if !in_range(utc) {
            return None;
        }
        let zone = parsed.timezone.map(|minutes| i128::from(minutes) * MINUTE);
        Some(Self { local: utc + zone.unwrap_or(0), timezone: zone })
    }

    /// The UTC time that is `elapsed` after the start of 1970, to the millisecond.
    pub fn since_unix_epoch(elapsed: std::time::Duration) -> Self {
        Self { local: Self::midnight(1970 * 12, 1) + elapsed.as_millis() as i128 * (SECOND / 1000), timezone: Some(0) }
    }

    /// The local time at which a day starts. `month` is counted from January of year 0, and `day` from 1.
    fn midnight(month: i64, day: i64) -> i128 {
        i128::from(days_to_month_i64(month) + day - 1) * DAY
    }

    /// The month, counted from January of year 0, and the day in it.
    fn month_and_day(self) -> (i64, i64) {
        let day = self.local.div_euclid(DAY) as i64;
        let month = month_of_day(day);
        (month, day - days_to_month_i64(month) + 1)
    }

    pub fn fields(self) -> DateTimeFields {
        let (month, day) = self.month_and_day();
        let year = month.div_euclid(12);
        DateTimeFields {
            year: if year <= 0 { year - 1 } else { year },
            month: month.rem_euclid(12) + 1,
            day,
            time: self.local.rem_euclid(DAY),
        }
    }

    /// The day of the local date in its year, counted from 1.
    pub fn day_of_year(self) -> i64 {
        let (month, _) = self.month_and_day();
        let new_year = Self::midnight(month - month.rem_euclid(12), 1);
        ((self.local - new_year) / DAY) as i64 + 1
    }

    /// The day of the local date in its week, from 1 for Monday to 7 for Sunday.
    pub fn day_of_week(self) -> i64 {
        let a_monday = Self::midnight(2001 * 12, 1);
        (self.local - a_monday).div_euclid(DAY).rem_euclid(7) as i64 + 1
    }

    /// The time in UTC, in nanoseconds from a fixed origin. A value without a timezone is taken to be in UTC.
    pub fn instant(self) -> i128 {
        self.local - self.timezone.unwrap_or(0)
    }

    /// Keeps the fields of `shape` and the timezone, and resets the other fields.
    pub fn narrowed(self, shape: DateTimeShape) -> Self {
        let (month, day) = self.month_and_day();
        let year = if shape.year { month.div_euclid(12) } else { 1972 };
        let month = year * 12 + if shape.month { month.rem_euclid(12) } else { 0 };
        let time = if shape.time { self.local.rem_euclid(DAY) } else { 0 };
        Self { local: Self::midnight(month, if shape.day { day } else { 1 }) + time, ..self }
    }

    /// Adds a duration, or returns `None` on overflow. A day that the new month lacks becomes that month's last day.
    pub fn plus(self, period: Duration) -> Option<Self> {
        let (month, day) = self.month_and_day();
        let month = month + period.months;
        let midnight = Self::midnight(month, day).min(Self::midnight(month + 1, 0));
        let local = midnight + self.local.rem_euclid(DAY) + period.nanoseconds;
        in_range(local).then_some(Self { local, ..self })
    }

    /// Returns the same instant in another timezone. If either timezone is absent, the local time is kept.
    pub fn in_timezone(self, zone: Option<i128>) -> Self {
        let shift = match (self.timezone, zone) {
            (Some(old), Some(new)) => new - old,
            _ => 0,
        };
        Self { local: self.local + shift, timezone: zone }
    }

    /// The canonical representation in the type that has the fields of `shape`.
    pub fn canonical(self, shape: DateTimeShape) -> String {
        let mut text = String::new();
        self.write_canonical(shape, &mut text).expect("writing to a string cannot fail");
        text
    }

    /// Writes the canonical representation of the fields that `shape` has, and then the time zone.
    fn write_canonical(self, shape: DateTimeShape, out: &mut String) -> fmt::Result {
        let DateTimeFields { year, month, day, time } = self.fields();
        if shape.year {
            write!(out, "{}{:04}", if year < 0 { "-" } else { "" }, year.abs())?;
        }
        if shape.month {
            write!(out, "{}{month:02}", if shape.year { "-" } else { "--" })?;
        }
        if shape.day {
            write!(out, "{}{day:02}", if shape.month { "-" } else { "---" })?;
        }
        if shape.day && shape.time {
            out.push('T');
        }
        if shape.time {
            write!(out, "{:02}:{:02}:{:02}", time / HOUR, time / MINUTE % 60, time / SECOND % 60)?;
            out.push_str(&format_fraction(time));
        }
        match self.timezone {
            None => {}
            Some(0) => out.push('Z'),
            Some(zone) => {
                let sign = if zone < 0 { '-' } else { '+' };
                write!(out, "{sign}{:02}:{:02}", zone.abs() / HOUR, zone.abs() / MINUTE % 60)?;
            }
        }
        Ok(())
    }
}
