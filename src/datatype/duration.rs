//! `xsd:duration`.

use std::cmp::Ordering;

use bigdecimal::num_bigint::BigInt;

use super::number::{big_integer, split_digits};
use super::timeline::{SECONDS_PER_DAY, Seconds, days_to_month};

pub struct ParsedDuration<'a> {
    negative: bool,
    /// The digits of the years, months, days, hours, minutes and seconds.
    fields: [&'a str; 6],
    fraction: &'a str,
}

impl<'a> ParsedDuration<'a> {
    pub fn parse(text: &'a str) -> Option<Self> {
        let negative = text.starts_with('-');
        let body =
            text[usize::from(negative)..].strip_prefix('P').filter(|body| !body.is_empty() && !body.ends_with('T'))?;
        let (date, time) = body.split_once('T').unwrap_or((body, ""));
        let mut duration = Self { negative, fields: [""; 6], fraction: "" };
        let mut fields = duration.fields.iter_mut();
        for (mut rest, designators) in [(date, ['Y', 'M', 'D']), (time, ['H', 'M', 'S'])] {
            for (designator, field) in designators.into_iter().zip(&mut fields) {
                let (digits, after) = split_digits(rest);
                let (fraction, after) =
                    after.strip_prefix('.').filter(|_| designator == 'S').map_or(("", after), split_digits);
                if let Some(after) =
                    after.strip_prefix(designator).filter(|_| !digits.is_empty() || !fraction.is_empty())
                {
                    (*field, duration.fraction, rest) = (digits, fraction, after);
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
        if self.negative {
            DurationValue { months: -months, seconds: seconds.negated() }
        } else {
            DurationValue { months, seconds }
        }
    }
}

#[derive(Clone)]
pub struct DurationValue {
    pub months: BigInt,
    pub seconds: Seconds,
}

impl DurationValue {
    /// 3.2.6.2: durations are ordered if they end in the same order from each of four dates.
    pub fn compare(&self, other: &Self) -> Option<Ordering> {
        let orders = [(1696, 9), (1697, 2), (1903, 3), (1903, 7)].map(|(year, month): (i64, i64)| {
            let end = |length: &Self| {
                length.seconds.plus(days_to_month(&length.months + (year * 12 + month - 1)) * SECONDS_PER_DAY)
            };
            end(self).compare(&end(other))
        });
        orders.iter().all(|&order| order == orders[0]).then_some(orders[0])
    }
}
