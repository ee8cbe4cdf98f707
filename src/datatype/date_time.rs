//! The eight date and time types.

use std::cmp::Ordering;

use super::number::{big_integer, split_digits};
use super::timeline::{SECONDS_PER_DAY, Seconds, days_to_month};

/// In minutes.
const MAX_TIMEZONE_MINUTES: i64 = 14 * 60;

/// The fields that a type has.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Shape {
    pub year: bool,
    pub month: bool,
    pub day: bool,
    pub time: bool,
}

/// The fields of a value. Those that its type lacks are from 1 January of a leap year.
pub struct ParsedDateTime<'a> {
    before_christ: bool,
    year: &'a str,
    month: i64,
    day: i64,
    second_of_day: i64,
    fraction: &'a str,
    /// Minutes ahead of UTC.
    pub zone: Option<i64>,
    pub is_leap_second: bool,
}

/// Reads `prefix` and then two digits that make a number up to `largest`.
#[inline(always)]
fn field(text: &mut &str, prefix: &str, largest: i64) -> Option<i64> {
    let rest = text.get(prefix.len()..).filter(|_| prefix.bytes().zip(text.bytes()).all(|(a, b)| a == b))?;
    let &[tens @ b'0'..=b'9', ones @ b'0'..=b'9', ..] = rest.as_bytes() else { return None };
    *text = &rest[2..];
    Some(i64::from((tens - b'0') * 10 + (ones - b'0'))).filter(|&number| number <= largest)
}

impl<'a> ParsedDateTime<'a> {
    pub fn parse(mut text: &'a str, shape: Shape) -> Option<Self> {
        let mut date_time = Self {
            before_christ: false,
            year: "1972",
            month: 1,
            day: 1,
            second_of_day: 0,
            fraction: "",
            zone: None,
            is_leap_second: false,
        };
        if shape.year {
            date_time.before_christ = text.starts_with('-');
            (date_time.year, text) = split_digits(&text[usize::from(date_time.before_christ)..]);
            if date_time.year.len() < 4
                || date_time.year == "0000"
                || (date_time.year.len() > 4 && date_time.year.starts_with('0'))
            {
                return None;
            }
        }
        if shape.month {
            date_time.month = field(&mut text, if shape.year { "-" } else { "--" }, 12)?;
        }
        if shape.day {
            date_time.day = field(&mut text, if shape.month { "-" } else { "---" }, date_time.days_in_month())?;
        }
        if shape.time {
            let hour = field(&mut text, if shape.day { "T" } else { "" }, 24)?;
            // A leap second is written as second 60.
            let (minute, second) = (field(&mut text, ":", 59)?, field(&mut text, ":", 60)?);
            (date_time.second_of_day, date_time.is_leap_second) = (hour * 3600 + minute * 60 + second, second == 60);
            if let Some(rest) = text.strip_prefix('.') {
                (date_time.fraction, text) = Some(split_digits(rest)).filter(|(digits, _)| !digits.is_empty())?;
            }
            if hour == 24 {
                if date_time.second_of_day > SECONDS_PER_DAY || date_time.fraction.bytes().any(|digit| digit != b'0') {
                    return None;
                }
                date_time.second_of_day = if shape.day { SECONDS_PER_DAY } else { 0 };
            }
        }
        date_time.zone = match text {
            "" => None,
            "Z" => Some(0),
            _ => {
                let (prefix, sign) = if text.starts_with('-') { ("-", -1) } else { ("+", 1) };
                let minutes = field(&mut text, prefix, 14)? * 60 + field(&mut text, ":", 59)?;
                Some((text.is_empty() && minutes <= MAX_TIMEZONE_MINUTES).then_some(sign * minutes)?)
            }
        };
        (date_time.month > 0 && date_time.day > 0).then_some(date_time)
    }

    fn days_in_month(&self) -> i64 {
        match self.month {
            2 => {
                // Leap years repeat every 400, so four digits tell. The year before 0001 is -0001.
                let digits: i64 = self.year[self.year.len() - 4..].parse().unwrap_or_default();
                let year = if self.before_christ { 1 - digits } else { digits };
                28 + i64::from(year % 4 == 0 && (year % 100 != 0 || year % 400 == 0))
            }
            4 | 6 | 9 | 11 => 30,
            _ => 31,
        }
    }

    pub fn instant(&self) -> Instant {
        let year = if self.before_christ { 1 - big_integer(self.year) } else { big_integer(self.year) };
        let days = days_to_month(year * 12 + (self.month - 1)) + (self.day - 1);
        let whole = days * SECONDS_PER_DAY + (self.second_of_day - self.zone.unwrap_or(0) * 60);
        Instant { seconds: Seconds::new(whole, self.fraction), has_zone: self.zone.is_some() }
    }
}

#[derive(Clone)]
pub struct Instant {
    pub seconds: Seconds,
    pub has_zone: bool,
}

impl Instant {
    /// 3.2.7.4: a time without a zone is ordered only if every possible zone agrees.
    pub fn compare(&self, other: &Self) -> Option<Ordering> {
        if self.has_zone == other.has_zone {
            return Some(self.seconds.compare(&other.seconds));
        }
        let [early, late] =
            [-1, 1].map(|sign| self.seconds.plus(sign * MAX_TIMEZONE_MINUTES * 60).compare(&other.seconds));
        (early == late).then_some(early)
    }
}
