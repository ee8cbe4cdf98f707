//! The lexical and value spaces of `decimal` (of any size), the integer types, `float` and `double`.

use std::cmp::Ordering;
use std::fmt;

use bigdecimal::num_bigint::BigInt;

/// The lexical form that a `Decimal` is parsed from. Only that of `decimal` may have a point.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DecimalForm {
    Decimal,
    Integer,
}

/// Splits `text` into its leading ASCII digits and the rest.
#[inline]
pub fn split_digits(text: &str) -> (&str, &str) {
    text.split_at(text.bytes().position(|byte| !byte.is_ascii_digit()).unwrap_or(text.len()))
}

/// A decimal number of any size, as the digits before and after its point.
///
/// Equal values have equal fields: there are no leading or trailing zeros, and zero is not negative.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Decimal<'a> {
    is_negative: bool,
    integer_part: &'a str,
    fraction: &'a str,
}

impl<'a> Decimal<'a> {
    /// Parses the decimal at the start of `text`, and returns it with the rest of the text.
    #[inline(always)]
    fn parse_prefix(text: &'a str, form: DecimalForm) -> Option<(Self, &'a str)> {
        let sign = text.bytes().next().filter(|byte| matches!(byte, b'+' | b'-'));
        let sign_length = if sign.is_some() { 1 } else { 0 };
        let (integer_part, rest) = split_digits(&text[sign_length..]);
        let (fraction, rest) = match rest.strip_prefix('.') {
            Some(after_point) if form == DecimalForm::Decimal => split_digits(after_point),
            _ => ("", rest),
        };
        if integer_part.is_empty() && fraction.is_empty() {
            return None;
        }
        let leading_zeros = integer_part.bytes().take_while(|&byte| byte == b'0').count();
        let integer_part = &integer_part[leading_zeros..];
        let trailing_zeros = fraction.bytes().rev().take_while(|&byte| byte == b'0').count();
        let fraction = &fraction[..fraction.len() - trailing_zeros];
        let is_negative = sign == Some(b'-') && !(integer_part.is_empty() && fraction.is_empty());
        Some((Self { is_negative, integer_part, fraction }, rest))
    }

    /// Parses the whole of `text` as a `decimal` or an `integer`.
    #[inline]
    pub fn parse(text: &'a str, form: DecimalForm) -> Option<Self> {
        let (decimal, rest) = Self::parse_prefix(text, form)?;
        rest.is_empty().then_some(decimal)
    }

    /// Copies the digits and leaks them. This is for the bound of a facet, which lasts as long as the program.
    pub fn into_owned(self) -> Decimal<'static> {
        Decimal {
            is_negative: self.is_negative,
            integer_part: self.integer_part.to_owned().leak(),
            fraction: self.fraction.to_owned().leak(),
        }
    }

    /// The integer part. It saturates at `±i128::MAX` beyond 24 digits, which is outside the bounds of every built-in
    /// type that has any.
    #[inline]
    pub fn saturated_integer(&self) -> i128 {
        let magnitude = match self.integer_part.len() {
            // Without this arm in `u64`, 5 MB of bounded integers take 1.03 times as long.
            0..=18 => self.integer_part.bytes().fold(0, |number, digit| number * 10 + u64::from(digit - b'0')).into(),
            19..=24 => self.integer_part.bytes().fold(0, |number, digit| number * 10 + i128::from(digit - b'0')),
            _ => i128::MAX,
        };
        if self.is_negative { -magnitude } else { magnitude }
    }

    pub fn fraction_digits(&self) -> usize {
        self.fraction.len()
    }

    pub fn total_digits(&self) -> usize {
        self.integer_part.len() + self.fraction.len()
    }

    #[inline(always)]
    pub fn compare(&self, other: &Decimal<'_>) -> Ordering {
        // There are no leading zeros, so the longer integer part is the larger.
        // The digits are compared in a loop. With `memcmp`, 100 MB of orders take 1.03 times as long.
        let by_length = self.integer_part.len().cmp(&other.integer_part.len());
        let magnitude = by_length
            .then_with(|| self.integer_part.bytes().cmp(other.integer_part.bytes()))
            .then_with(|| self.fraction.bytes().cmp(other.fraction.bytes()));
        match (self.is_negative, other.is_negative) {
            (false, false) => magnitude,
            (true, true) => magnitude.reverse(),
            (true, false) => Ordering::Less,
            (false, true) => Ordering::Greater,
        }
    }
}

/// Writes the same text for equal values. It is a key, and not XSD's canonical representation.
impl fmt::Display for Decimal<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}{}.{}", if self.is_negative { "-" } else { "" }, self.integer_part, self.fraction)
    }
}

/// Whether `text` is in the lexical space of `decimal` if `allow_point` is set, and otherwise in that of `integer`.
pub fn is_decimal(text: &str, allow_point: bool) -> bool {
    let form = if allow_point { DecimalForm::Decimal } else { DecimalForm::Integer };
    Decimal::parse(text, form).is_some()
}

/// Whether `text` is in the lexical space of `float` and `double`.
///
/// Rust's parser cannot decide this, since it also accepts literals such as `inf` and `+NaN`.
#[inline]
pub fn is_float(text: &str) -> bool {
    match Decimal::parse_prefix(text, DecimalForm::Decimal) {
        Some((_, "")) => true,
        Some((_, rest)) => {
            rest.strip_prefix(['e', 'E']).and_then(|exponent| Decimal::parse(exponent, DecimalForm::Integer)).is_some()
        }
        None => matches!(text, "INF" | "-INF" | "NaN"),
    }
}

/// The value of a `text` that `is_float` accepts. XSD 1.0 has one zero, so adding 0.0 drops the sign of a zero.
pub fn float_value(text: &str, is_single_precision: bool) -> f64 {
    let value = if is_single_precision { text.parse::<f32>().map(f64::from) } else { text.parse() };
    value.unwrap_or(f64::NAN) + 0.0
}

/// Parses ASCII digits. The empty string gives zero.
///
/// A long number is split in halves, since reading a digit at a time is quadratic. Without that, a number of 500,000
/// digits takes 4.2 times as long.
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
