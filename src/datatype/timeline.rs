//! Exact arithmetic on seconds and calendar days, for ordering dates and durations.

use std::cmp::Ordering;
use std::fmt;

use bigdecimal::num_bigint::BigInt;

use super::number::{big_integer, power_of_ten};

pub const SECONDS_PER_DAY: i64 = 24 * 60 * 60;

/// The calendar repeats every 400 years.
const CYCLE_MONTHS: i64 = 4800;
const CYCLE_DAYS: i64 = 146_097;

/// `units` times ten to the power of minus `scale`.
#[derive(Clone)]
pub struct Seconds {
    units: BigInt,
    scale: usize,
}

impl Seconds {
    pub fn new(whole: BigInt, fraction: &str) -> Self {
        let fraction = fraction.trim_end_matches('0');
        Self { units: whole * power_of_ten(fraction.len()) + big_integer(fraction), scale: fraction.len() }
    }

    /// Rounded towards zero. None if that is too many.
    pub fn nanoseconds(&self) -> Option<i128> {
        (&self.units * power_of_ten(9) / power_of_ten(self.scale)).try_into().ok()
    }

    pub fn negated(self) -> Self {
        Self { units: -self.units, ..self }
    }

    pub fn plus(&self, whole: impl Into<BigInt>) -> Self {
        Self { units: &self.units + whole.into() * power_of_ten(self.scale), scale: self.scale }
    }

    pub fn compare(&self, other: &Self) -> Ordering {
        (&self.units * power_of_ten(other.scale)).cmp(&(&other.units * power_of_ten(self.scale)))
    }
}

/// The same for equal values. Hexadecimal takes linear time to write.
impl fmt::Display for Seconds {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{:x}/{}", self.units, self.scale)
    }
}

/// Days from a fixed origin to the first of a month, which is counted from January of year 0.
pub fn days_to_month(months: BigInt) -> BigInt {
    let (cycles, rest): (BigInt, BigInt) = (&months / CYCLE_MONTHS, months % CYCLE_MONTHS);
    cycles * CYCLE_DAYS + days_to_near_month(i64::try_from(rest).unwrap_or_default())
}

/// As `days_to_month`, for a month within a million million years.
pub fn days_to_near_month(months: i64) -> i64 {
    // Years start in March here, to put leap days last.
    let (cycles, rest) = ((months - 2).div_euclid(CYCLE_MONTHS), (months - 2).rem_euclid(CYCLE_MONTHS));
    let (year, month) = (rest / 12, rest % 12);
    cycles * CYCLE_DAYS + year * 365 + year / 4 - year / 100 + (153 * month + 2) / 5
}

/// The month that holds a day, as `days_to_month` counts both.
pub fn month_of_day(day: i64) -> i64 {
    let mut month = (day * CYCLE_MONTHS).div_euclid(CYCLE_DAYS) + 3;
    while days_to_near_month(month) > day {
        month -= 1;
    }
    month
}
