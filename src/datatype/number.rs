//! Decimals of any size, and floating-point numbers as XSD spells them.

use std::cmp::Ordering;
use std::fmt;

use bigdecimal::num_bigint::BigInt;

/// The digits at the start of `text`, and the rest.
#[inline]
pub fn split_digits(text: &str) -> (&str, &str) {
    text.split_at(text.bytes().position(|byte| !byte.is_ascii_digit()).unwrap_or(text.len()))
}

/// Canonical, so that equal values have equal fields: no padding zeros, and no negative zero.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Decimal<'a> {
    negative: bool,
    whole: &'a str,
    fraction: &'a str,
}

impl<'a> Decimal<'a> {
    /// The decimal at the start of `text`, and the rest.
    #[inline(always)]
    fn parse_prefix(text: &'a str, allow_point: bool) -> Option<(Self, &'a str)> {
        let sign = text.bytes().next().filter(|byte| matches!(byte, b'+' | b'-'));
        let (whole, rest) = split_digits(&text[usize::from(sign.is_some())..]);
        let (fraction, rest) = rest.strip_prefix('.').filter(|_| allow_point).map_or(("", rest), split_digits);
        if whole.is_empty() && fraction.is_empty() {
            return None;
        }
        let whole = &whole[whole.bytes().take_while(|&byte| byte == b'0').count()..];
        let fraction = &fraction[..fraction.len() - fraction.bytes().rev().take_while(|&byte| byte == b'0').count()];
        let negative = sign == Some(b'-') && !(whole.is_empty() && fraction.is_empty());
        Some((Self { negative, whole, fraction }, rest))
    }

    #[inline]
    pub fn parse(text: &'a str, allow_point: bool) -> Option<Self> {
        Self::parse_prefix(text, allow_point).filter(|(_, rest)| rest.is_empty()).map(|(decimal, _)| decimal)
    }

    /// For the bound of a facet, which lasts as long as the program.
    pub fn into_owned(self) -> Decimal<'static> {
        Decimal {
            negative: self.negative,
            whole: self.whole.to_owned().leak(),
            fraction: self.fraction.to_owned().leak(),
        }
    }

    /// The whole part, clamped to a range that holds the bounds of every built-in type.
    #[inline]
    pub fn clamped(&self) -> i128 {
        let magnitude = match self.whole.len() {
            0..=18 => self.whole.bytes().fold(0, |number, digit| number * 10 + u64::from(digit - b'0')).into(),
            19..=24 => self.whole.bytes().fold(0, |number, digit| number * 10 + i128::from(digit - b'0')),
            _ => i128::MAX,
        };
        if self.negative { -magnitude } else { magnitude }
    }

    pub fn fraction_digits(&self) -> usize {
        self.fraction.len()
    }

    pub fn total_digits(&self) -> usize {
        self.whole.len() + self.fraction.len()
    }

    pub fn compare(&self, other: &Decimal<'_>) -> Ordering {
        let magnitude =
            (self.whole.len(), self.whole, self.fraction).cmp(&(other.whole.len(), other.whole, other.fraction));
        other.negative.cmp(&self.negative).then(if self.negative { magnitude.reverse() } else { magnitude })
    }
}

impl fmt::Display for Decimal<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}{}.{}", if self.negative { "-" } else { "" }, self.whole, self.fraction)
    }
}

pub fn is_decimal(text: &str, allow_point: bool) -> bool {
    Decimal::parse(text, allow_point).is_some()
}

/// Rust's parser takes spellings that XSD does not, such as `inf` and `+NaN`.
#[inline]
pub fn is_float(text: &str) -> bool {
    match Decimal::parse_prefix(text, true) {
        Some((_, "")) => true,
        Some((_, rest)) => rest.strip_prefix(['e', 'E']).and_then(|exponent| Decimal::parse(exponent, false)).is_some(),
        None => matches!(text, "INF" | "-INF" | "NaN"),
    }
}

/// `text` passes `is_float`. XSD 1.0 has one zero, so the sign of a zero is dropped.
pub fn float_value(text: &str, single: bool) -> f64 {
    let value = if single { text.parse::<f32>().map(f64::from) } else { text.parse() };
    value.unwrap_or(f64::NAN) + 0.0
}

/// Splits long numbers in halves, since taking a digit at a time is quadratic.
pub fn big_integer(digits: &str) -> BigInt {
    if digits.len() <= 1000 {
        return digits.parse().unwrap_or_default();
    }
    let (high, low) = digits.split_at(digits.len() / 2);
    big_integer(high) * power_of_ten(low.len()) + big_integer(low)
}

pub fn power_of_ten(exponent: usize) -> BigInt {
    BigInt::from(10).pow(exponent as u32)
}
