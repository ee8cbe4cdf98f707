//! The lexical space, value space and order of `duration`.
//!
//! Section numbers refer to XML Schema 1.0, Part 2.

use std::cmp::Ordering;

use bigdecimal::num_bigint::BigInt;

use super::number::{big_integer, split_digits};
use super::timeline::{SECONDS_PER_DAY, Seconds, days_to_month};

/// A `duration` literal, split into its fields.
#[derive(Debug)]
pub struct ParsedDuration<'a> {
    is_negative: bool,
    /// The digits of the years, months, days, hours, minutes and seconds. Empty for a field that is left out.
    fields: [&'a str; 6],
    /// The digits after the decimal point of the seconds.
    fraction: &'a str,
}

impl<'a> ParsedDuration<'a> {
    /// Splits a literal such as `-P1Y2MT3.5S` into its fields. `None` if `text` is not a duration.
    pub fn parse(text: &'a str) -> Option<Self> {
        let is_negative = text.starts_with('-');
        let body = text.strip_prefix('-').unwrap_or(text).strip_prefix('P')?;
        if body.is_empty() || body.ends_with('T') {
            return None;
        }
        let (date, time) = body.split_once('T').unwrap_or((body, ""));
        let mut duration = Self { is_negative, fields: [""; 6], fraction: "" };
        let mut fields = duration.fields.iter_mut();
        for (mut rest, designators) in [(date, ['Y', 'M', 'D']), (time, ['H', 'M', 'S'])] {
            for (designator, field) in designators.into_iter().zip(&mut fields) {
                let (digits, after_digits) = split_digits(rest);
                let (fraction, after_number) = match after_digits.strip_prefix('.') {
                    Some(after_point) if designator == 'S' => split_digits(after_point),
                    _ => ("", after_digits),
                };
                let has_number = !digits.is_empty() || !fraction.is_empty();
                if has_number && let Some(after_field) = after_number.strip_prefix(designator) {
                    *field = digits;
                    duration.fraction = fraction;
                    rest = after_field;
                }
            }
            if !rest.is_empty() {
                return None;
            }
        }
        Some(duration)
    }

    pub fn value(&self) -> DurationValue {
        let [years, months, days, hours, minutes, seconds] = self.fields.map(big_integer);
        let months: BigInt = years * 12 + months;
        let seconds = Seconds::new(days * SECONDS_PER_DAY + hours * 3600 + minutes * 60 + seconds, self.fraction);
        if self.is_negative {
            DurationValue { months: -months, seconds: seconds.negated() }
        } else {
            DurationValue { months, seconds }
        }
    }
}

/// The value of a duration. Months and seconds are kept apart, since the length of a month varies.
#[derive(Debug, Clone)]
pub struct DurationValue {
    pub months: BigInt,
    pub seconds: Seconds,
}

impl DurationValue {
    /// Compares two durations by adding them to each of four dates (3.2.6.2). `None` if the four results disagree.
    pub fn compare(&self, other: &Self) -> Option<Ordering> {
        let orders = [(1696, 9), (1697, 2), (1903, 3), (1903, 7)].map(|(year, month): (i64, i64)| {
            let start_month = year * 12 + month - 1;
            self.added_to(start_month).compare(&other.added_to(start_month))
        });
        orders.iter().all(|&order| order == orders[0]).then_some(orders[0])
    }

    /// The time at which the duration ends, if it begins at the start of `month`, counted from January of year 0.
    fn added_to(&self, month: i64) -> Seconds {
        self.seconds.plus(days_to_month(&self.months + month) * SECONDS_PER_DAY)
    }
}
