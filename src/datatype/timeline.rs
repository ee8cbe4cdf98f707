//! Exact arithmetic on seconds and on days of the Gregorian calendar, for ordering date/time values and durations.
//!
//! A *month number* counts months from January of year 0. A *day number* counts days from 1 March of year 0.

use std::cmp::Ordering;
use std::fmt;

use bigdecimal::num_bigint::BigInt;

use super::number::{big_integer, power_of_ten};

pub const SECONDS_PER_DAY: i64 = 24 * 60 * 60;

/// The months in 400 years, after which the calendar repeats.
const CYCLE_MONTHS: i64 = 4800;
/// The days in 400 years.
const CYCLE_DAYS: i64 = 146_097;

/// A number of seconds of any size and precision: `units` divided by ten to the power of `scale`.
#[derive(Debug, Clone)]
pub struct Seconds {
    units: BigInt,
    scale: usize,
}

impl Seconds {
    /// `fraction` holds the digits after the decimal point, and is added to `whole`.
    pub fn new(whole: BigInt, fraction: &str) -> Self {
        let fraction = fraction.trim_end_matches('0');
        Self { units: whole * power_of_ten(fraction.len()) + big_integer(fraction), scale: fraction.len() }
    }

    /// Converts to nanoseconds, rounded towards zero. `None` on overflow.
    pub fn nanoseconds(&self) -> Option<i128> {
        (&self.units * power_of_ten(9) / power_of_ten(self.scale)).try_into().ok()
    }

    pub fn negated(self) -> Self {
        Self { units: -self.units, ..self }
    }

    /// Adds a whole number of seconds.
    pub fn plus(&self, whole: impl Into<BigInt>) -> Self {
        Self { units: &self.units + whole.into() * power_of_ten(self.scale), scale: self.scale }
    }

    pub fn compare(&self, other: &Self) -> Ordering {
        (&self.units * power_of_ten(other.scale)).cmp(&(&other.units * power_of_ten(self.scale)))
    }
}

/// Writes the same text for equal values. It is hexadecimal, which takes linear time to write.
impl fmt::Display for Seconds {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{:x}/{}", self.units, self.scale)
    }
}

/// Converts a month number to the day number of the month's first day.
pub fn days_to_month(months: BigInt) -> BigInt {
    let cycles: BigInt = &months / CYCLE_MONTHS;
    let month_in_cycle: BigInt = months % CYCLE_MONTHS;
    cycles * CYCLE_DAYS + days_to_month_i64(i64::try_from(month_in_cycle).unwrap_or_default())
}

/// Like `days_to_month`, for a month within 10^12 years of year 0.
pub fn days_to_month_i64(months: i64) -> i64 {
    // Years start in March here, to put leap days last.
    let months_from_march = months - 2;
    let cycles = months_from_march.div_euclid(CYCLE_MONTHS);
    let month_in_cycle = months_from_march.rem_euclid(CYCLE_MONTHS);
    let year = month_in_cycle / 12;
    let month = month_in_cycle % 12;
    cycles * CYCLE_DAYS + year * 365 + year / 4 - year / 100 + (153 * month + 2) / 5
}

/// Converts a day number to the month number of the month that contains the day.
pub fn month_of_day(day: i64) -> i64 {
    let mut month = (day * CYCLE_MONTHS).div_euclid(CYCLE_DAYS) + 3;
    while days_to_month_i64(month) > day {
        month -= 1;
    }
    month
}
