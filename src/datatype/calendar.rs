//! Dates, times and durations to compute with, to the nanosecond, and their canonical forms.

use std::fmt::Write;

use super::date_time::{ParsedDateTime, Shape};
use super::duration::ParsedDuration;
use super::timeline::{SECONDS_PER_DAY, days_to_near_month, month_of_day};

pub const SECOND: i128 = 1_000_000_000;
pub const MINUTE: i128 = 60 * SECOND;
pub const HOUR: i128 = 60 * MINUTE;
pub const WHOLE_DAY: i128 = SECONDS_PER_DAY as i128 * SECOND;
/// Values stay within about this many years, so that no sum of two can overflow.
const MAX_YEARS: i128 = 1 << 31;

fn in_range(nanoseconds: i128) -> bool {
    nanoseconds.unsigned_abs() <= (MAX_YEARS * 366 * WHOLE_DAY).unsigned_abs()
}

/// `.25` for a quarter of a second, and nothing for none.
fn fraction(nanoseconds: i128) -> String {
    format!(".{:09}", nanoseconds % SECOND).trim_end_matches('0').trim_end_matches('.').to_owned()
}

/// A duration. Its two parts never differ in sign.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Period {
    pub months: i64,
    pub nanoseconds: i128,
}

impl Period {
    pub fn new(months: i128, nanoseconds: i128) -> Option<Self> {
        let is_in_range = months.unsigned_abs() <= (MAX_YEARS * 12).unsigned_abs() && in_range(nanoseconds);
        is_in_range.then_some(Self { months: months as i64, nanoseconds })
    }

    pub fn parse(text: &str) -> Option<Self> {
        let length = ParsedDuration::parse(text)?.value();
        Self::new(length.months.try_into().ok()?, length.seconds.nanoseconds()?)
    }

    pub fn negated(self) -> Self {
        Self { months: -self.months, nanoseconds: -self.nanoseconds }
    }

    /// None for the empty duration, whose form depends on its type.
    pub fn canonical(self) -> Option<String> {
        let (months, time) = (i128::from(self.months.abs()), self.nanoseconds.abs());
        let part = |count: i128, unit: &str| if count > 0 { format!("{count}{unit}") } else { String::new() };
        let date = [part(months / 12, "Y"), part(months % 12, "M"), part(time / WHOLE_DAY, "D")].concat();
        let mut clock = [part(time % WHOLE_DAY / HOUR, "H"), part(time % HOUR / MINUTE, "M")].concat();
        if time % MINUTE > 0 {
            clock += &format!("{}{}S", time % MINUTE / SECOND, fraction(time));
        }
        let sign = if self < Self::default() { "-" } else { "" };
        (self != Self::default()).then(|| format!("{sign}P{date}{}{clock}", if clock.is_empty() { "" } else { "T" }))
    }
}

/// A value of one of the eight types. The fields that its type lacks are as in `ParsedDateTime`.
#[derive(Clone, Copy)]
pub struct DateTime {
    /// Nanoseconds on the local clock, from the origin of `days_to_month`.
    local: i128,
    /// Nanoseconds ahead of UTC.
    pub zone: Option<i128>,
}

pub struct Fields {
    /// The year before 1 is -1.
    pub year: i64,
    pub month: i64,
    pub day: i64,
    /// Nanoseconds since midnight.
    pub time: i128,
}

impl DateTime {
    pub fn parse(text: &str, shape: Shape) -> Option<Self> {
        let date_time = ParsedDateTime::parse(text, shape).filter(|date_time| !date_time.is_leap_second)?;
        let (utc, zone) =
            (date_time.instant().seconds.nanoseconds()?, date_time.zone.map(|zone| i128::from(zone) * MINUTE));
        in_range(utc).then(|| Self { local: utc + zone.unwrap_or(0), zone })
    }

    pub fn since_unix_epoch(elapsed: std::time::Duration) -> Self {
        Self { local: Self::midnight(1970 * 12, 1) + elapsed.as_millis() as i128 * (SECOND / 1000), zone: Some(0) }
    }

    fn midnight(month: i64, day: i64) -> i128 {
        i128::from(days_to_near_month(month) + day - 1) * WHOLE_DAY
    }

    /// The month, counted from January of year 0, and the day in it.
    fn month_and_day(self) -> (i64, i64) {
        let day = self.local.div_euclid(WHOLE_DAY) as i64;
        let month = month_of_day(day);
        (month, day - days_to_near_month(month) + 1)
    }

    pub fn fields(self) -> Fields {
        let (month, day) = self.month_and_day();
        let year = month.div_euclid(12);
        Fields {
            year: year - i64::from(year <= 0),
            month: month.rem_euclid(12) + 1,
            day,
            time: self.local.rem_euclid(WHOLE_DAY),
        }
    }

    /// A value without a zone is taken to be in UTC.
    pub fn instant(self) -> i128 {
        self.local - self.zone.unwrap_or(0)
    }

    /// With only the fields of `shape`.
    pub fn narrowed(self, shape: Shape) -> Self {
        let (month, day) = self.month_and_day();
        let year = if shape.year { month.div_euclid(12) } else { 1972 };
        let month = year * 12 + if shape.month { month.rem_euclid(12) } else { 0 };
        let time = if shape.time { self.local.rem_euclid(WHOLE_DAY) } else { 0 };
        Self { local: Self::midnight(month, if shape.day { day } else { 1 }) + time, ..self }
    }

    /// A day that the new month lacks becomes its last.
    pub fn plus(self, period: Period) -> Option<Self> {
        let (month, day) = self.month_and_day();
        let month = month + period.months;
        let midnight = Self::midnight(month, day).min(Self::midnight(month + 1, 0));
        let local = midnight + self.local.rem_euclid(WHOLE_DAY) + period.nanoseconds;
        in_range(local).then_some(Self { local, ..self })
    }

    /// The same instant in another zone, or the same clock time where either has none.
    pub fn in_zone(self, zone: Option<i128>) -> Self {
        Self { local: self.local + zone.zip(self.zone).map_or(0, |(new, old)| new - old), zone }
    }

    pub fn canonical(self, shape: Shape) -> String {
        let (Fields { year, month, day, time }, mut text) = (self.fields(), String::new());
        // Writing to a string cannot fail.
        let mut add = |is_wanted: bool, part: std::fmt::Arguments<'_>| is_wanted.then(|| text.write_fmt(part));
        add(shape.year, format_args!("{}{:04}", if year < 0 { "-" } else { "" }, year.abs()));
        add(shape.month, format_args!("{}{month:02}", if shape.year { "-" } else { "--" }));
        add(shape.day, format_args!("{}{day:02}", if shape.month { "-" } else { "---" }));
        add(shape.day && shape.time, format_args!("T"));
        add(
            shape.time,
            format_args!("{:02}:{:02}:{:02}{}", time / HOUR, time / MINUTE % 60, time / SECOND % 60, fraction(time)),
        );
        let (zone, sign) = (self.zone.unwrap_or(0).abs(), if self.zone < Some(0) { '-' } else { '+' });
        add(self.zone == Some(0), format_args!("Z"));
        add(zone != 0, format_args!("{sign}{:02}:{:02}", zone / HOUR, zone / MINUTE % 60));
        text
    }
}
