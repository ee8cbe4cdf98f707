//! Exact arithmetic on seconds and calendar days, for ordering dates and durations.

use std::cmp::Ordering;
use std::fmt;

use num_bigint::{BigInt, Sign};

use super::number::{big_integer, power_of_ten};

pub const DAY: i64 = 24 * 60 * 60;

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
    // The calendar repeats every 400 years. Years start in March here, to put leap days last.
    let since_march: BigInt = months - 2;
    let (mut cycles, mut rest): (BigInt, BigInt) = (&since_march / 4800, since_march % 4800);
    if rest.sign() == Sign::Minus {
        (cycles, rest) = (cycles - 1, rest + 4800);
    }
    let rest = i64::try_from(rest).unwrap_or_default();
    let (year, month) = (rest / 12, rest % 12);
    cycles * 146_097 + (year * 365 + year / 4 - year / 100 + (153 * month + 2) / 5)
}
