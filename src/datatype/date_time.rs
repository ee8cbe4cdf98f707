//! The lexical spaces, value space and order of the eight date/time types, such as `dateTime`, `time` and `gYear`.
//!
//! Section numbers refer to XML Schema 1.0, Part 2.

use std::cmp::Ordering;

use super::number::{big_integer, split_digits};
use super::timeline::{SECONDS_PER_DAY, Seconds, days_to_month};

/// The largest difference between a timezone and UTC.
const MAX_TIMEZONE_MINUTES: i64 = 14 * 60;

/// The fields that a date/time type has. For example, `gYearMonth` has `year` and `month`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct DateTimeShape {
    pub year: bool,
    pub month: bool,
    pub day: bool,
    pub time: bool,
}

/// A date/time literal, split into its fields.
///
/// The fields that its type lacks are those of 1972-01-01T00:00:00. That is a leap year, so `--02-29` is valid.
#[derive(Debug)]
pub struct ParsedDateTime<'a> {
    /// Whether the year has a minus sign.
    is_bce: bool,
    /// The digits of the year, of which there are at least four.
    year: &'a str,
    month: i64,
    day: i64,
    second_of_day: i64,
    /// The digits after the decimal point of the seconds.
    fraction: &'a str,
    /// Minutes ahead of UTC.
    pub timezone: Option<i64>,
    pub is_leap_second: bool,
}

/// Consumes `prefix` and two digits from the start of `text`. Returns their number, if it is at most `max`.
#[inline(always)]
fn parse_field(text: &mut &str, prefix: &str, max: i64) -> Option<i64> {
    let rest = text.get(prefix.len()..)?;
    if !prefix.bytes().zip(text.bytes()).all(|(a, b)| a == b) {
        return None;
    }
    let &[tens @ b'0'..=b'9', ones @ b'0'..=b'9', ..] = rest.as_bytes() else { return None };
    *text = &rest[2..];
    let number = i64::from((tens - b'0') * 10 + (ones - b'0'));
    (number <= max).then_some(number)
}

/// Parses the whole of `text` as `+hh:mm` or `-hh:mm`, and returns the minutes ahead of UTC.
#[inline(always)]
fn parse_timezone_offset(mut text: &str) -> Option<i64> {
    let is_behind = text.starts_with('-');
    let hours = parse_field(&mut text, if is_behind { "-" } else { "+" }, 14)?;
    let minutes = hours * 60 + parse_field(&mut text, ":", 59)?;
    if !text.is_empty() || minutes > MAX_TIMEZONE_MINUTES {
        return None;
    }
    Some(if is_behind { -minutes } else { minutes })
}

impl<'a> ParsedDateTime<'a> {
    /// Parses a literal of the type that has the fields of `shape`.
    pub fn parse(mut text: &'a str, shape: DateTimeShape) -> Option<Self> {
        let mut parsed = Self {
            is_bce: false,
            year: "1972",
            month: 1,
            day: 1,
            second_of_day: 0,
            fraction: "",
            timezone: None,
            is_leap_second: false,
        };
        if shape.year {
            if let Some(unsigned) = text.strip_prefix('-') {
                parsed.is_bce = true;
                text = unsigned;
            }
            let (year, rest) = split_digits(text);
            if year.len() < 4 || year == "0000" || (year.len() > 4 && year.starts_with('0')) {
                return None;
            }
            parsed.year = year;
            text = rest;
        }
        if shape.month {
            parsed.month = parse_field(&mut text, if shape.year { "-" } else { "--" }, 12)?;
        }
        if shape.day {
            parsed.day = parse_field(&mut text, if shape.month { "-" } else { "---" }, parsed.days_in_month())?;
        }
        if shape.time {
            let hour = parse_field(&mut text, if shape.day { "T" } else { "" }, 24)?;
            let minute = parse_field(&mut text, ":", 59)?;
            // A leap second is written as second 60.
            let second = parse_field(&mut text, ":", 60)?;
            parsed.second_of_day = hour * 3600 + minute * 60 + second;
            parsed.is_leap_second = second == 60;
            if let Some(after_point) = text.strip_prefix('.') {
                let (fraction, rest) = split_digits(after_point);
                if fraction.is_empty() {
                    return None;
                }
                parsed.fraction = fraction;
                text = rest;
            }
            // Hour 24 is valid only as 24:00:00, which is the start of the next day.
            if hour == 24 {
                if parsed.second_of_day > SECONDS_PER_DAY || parsed.fraction.bytes().any(|digit| digit != b'0') {
                    return None;
                }
                parsed.second_of_day = if shape.day { SECONDS_PER_DAY } else { 0 };
            }
        }
        parsed.timezone = match text {
            "" => None,
            "Z" => Some(0),
            _ => Some(parse_timezone_offset(text)?),
        };
        (parsed.month > 0 && parsed.day > 0).then_some(parsed)
    }

    fn days_in_month(&self) -> i64 {
        match self.month {
            2 => {
                // Leap years repeat every 400 years, so the last four digits decide. The year before 0001 is -0001.
                let digits: i64 = self.year[self.year.len() - 4..].parse().unwrap_or_default();
                let year = if self.is_bce { 1 - digits } else { digits };
                let is_leap_year = year % 4 == 0 && (year % 100 != 0 || year % 400 == 0);
                if is_leap_year { 29 } else { 28 }
            }
            4 | 6 | 9 | 11 => 30,
            _ => 31,
        }
    }

    /// The value: the point in time at which the literal begins.
    pub fn instant(&self) -> Instant {
        let year = if self.is_bce { 1 - big_integer(self.year) } else { big_integer(self.year) };
        let days = days_to_month(year * 12 + (self.month - 1)) + (self.day - 1);
        let whole = days * SECONDS_PER_DAY + (self.second_of_day - self.timezone.unwrap_or(0) * 60);
        Instant { seconds: Seconds::new(whole, self.fraction), has_timezone: self.timezone.is_some() }
    }
}

/// A point in time, which is the value of a date/time literal.
#[derive(Debug, Clone)]
pub struct Instant {
    /// Seconds from the origin of `days_to_month`: in UTC if there is a timezone, and otherwise in local time.
    pub seconds: Seconds,
    pub has_timezone: bool,
}

impl Instant {
    /// Compares two instants (3.2.7.4). If only one has a timezone, they are ordered only if every timezone that the
    /// other could have gives the same order.
    pub fn compare(&self, other: &Self) -> Option<Ordering> {
        if self.has_timezone == other.has_timezone {
            return Some(self.seconds.compare(&other.seconds));
        }
        let [early, late] =
            [-1, 1].map(|sign| self.seconds.plus(sign * MAX_TIMEZONE_MINUTES * 60).compare(&other.seconds));
        (early == late).then_some(early)
    }
}
