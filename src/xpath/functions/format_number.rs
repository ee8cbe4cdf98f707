//! XSLT's `format-number` function, with the default decimal format (XSLT 2.0, section 16.4).

use bigdecimal::RoundingMode;

use crate::diagnostic::wording::quote;
use crate::xpath::error::{Error, Result};
use crate::xpath::value::{ArithmeticOperator, Number, Type, Version};

/// One sub-picture of a picture string, split into its parts. `$#,##0.00 net` has `$`, `#,##0`, `00` and ` net`.
#[derive(Clone, Copy, Debug)]
struct SubPicture<'p> {
    prefix: &'p str,
    integer_part: &'p str,
    fractional_part: &'p str,
    suffix: &'p str,
}

impl<'p> SubPicture<'p> {
    /// Returns `None` if `text` breaks the rules of section 16.4.2.
    fn parse(text: &'p str) -> Option<Self> {
        let is_active = |c: char| c.is_ascii_digit() || matches!(c, '#' | ',' | '.');
        let start = text.find(is_active)?;
        let end = text.rfind(is_active)? + 1;
        let mantissa = &text[start..end];
        let (integer_part, fractional_part) = mantissa.split_once('.').unwrap_or((mantissa, ""));
        let is_valid = mantissa.chars().all(is_active)
            && mantissa.contains(|c| c != ',' && c != '.')
            && !(fractional_part.contains('.') || integer_part.ends_with(',') || fractional_part.starts_with(','))
            && !integer_part.trim_start_matches(['#', ',']).contains('#')
            && !fractional_part.trim_end_matches(['#', ',']).contains('#')
            && text.matches(['%', '‰']).count() < 2;
        if !is_valid {
            return None;
        }
        Some(Self { prefix: &text[..start], integer_part, fractional_part, suffix: &text[end..] })
    }

    /// What the number is multiplied by before it is formatted: 100 for a percent sign, 1000 for a per-mille sign.
    fn multiplier(&self) -> i64 {
        let has = |symbol| self.prefix.contains(symbol) || self.suffix.contains(symbol);
        if has('%') {
            100
        } else if has('‰') {
            1000
        } else {
            1
        }
    }
}

/// The number of digits that a part of a picture always shows.
fn mandatory_digits(part: &str) -> usize {
    part.bytes().filter(u8::is_ascii_digit).count()
}

/// The zeros that pad `digits` to `min_length`.
fn padding(digits: &str, min_length: usize) -> String {
    "0".repeat(min_length.saturating_sub(digits.len()))
}

/// Inserts grouping separators into `digits` where `part` of a picture has them. Both start at the decimal point.
///
/// With `may_repeat`, separators at regular intervals continue beyond the end of `part`.
fn group_digits(digits: impl Iterator<Item = char>, part: impl Iterator<Item = char>, may_repeat: bool) -> String {
    // For each separator, the number of digits between it and the decimal point.
    let mut positions = Vec::new();
    for (index, c) in part.enumerate() {
        if c == ',' {
            positions.push(index - positions.len());
        }
    }
    let is_regular = may_repeat && (1..).zip(&positions).all(|(count, &position)| position == count * positions[0]);
    let has_separator = |position: usize| match positions.first() {
        Some(&group_size) if is_regular && group_size > 0 => position.is_multiple_of(group_size),
        _ => positions.binary_search(&position).is_ok(),
    };
    let mut grouped = String::new();
    for (position, digit) in digits.enumerate() {
        if position > 0 && has_separator(position) {
            grouped.push(',');
        }
        grouped.push(digit);
    }
    grouped
}

/// Formats `number` by a picture string, which may have a second sub-picture for negative numbers after a `;`.
pub fn format_number(number: &Number, picture: &str) -> Result<String> {
    let sub_pictures: Option<Vec<_>> = picture.split(';').map(SubPicture::parse).collect();
    let (sign, sub_picture) = match sub_pictures.as_deref() {
        Some([_, negative]) if number.is_sign_negative() => ("", negative),
        Some([only]) if number.is_sign_negative() => ("-", only),
        Some([positive] | [positive, _]) => ("", positive),
        _ => return Err(Error::dynamic("FODF1310", format!("{} is not a picture of a number", quote(picture)))),
    };
    let SubPicture { prefix, integer_part, fractional_part, suffix } = *sub_picture;
    let scaled = number.apply(ArithmeticOperator::Multiply, &Number::Integer(sub_picture.multiplier()))?;
    // A double is read back from its shortest decimal form: its author meant 0.1, not the nearest binary fraction.
    let Some(magnitude) = Number::parse(scaled.canonical(Version::XPath1).trim_start_matches('-'), Type::Decimal)
    else {
        return Ok(if number.is_nan() { "NaN".to_owned() } else { format!("{sign}{prefix}Infinity{suffix}") });
    };
    let max_fraction_digits = fractional_part.replace(',', "").len() as i64;
    let digits = magnitude.rounded(max_fraction_digits, RoundingMode::HalfEven).canonical(Version::XPath2);
    let (integer, fraction) = digits.split_once('.').unwrap_or((&digits, ""));

    let fraction = fraction.to_owned() + &padding(fraction, mandatory_digits(fractional_part));
    let mut min_integer_digits = mandatory_digits(integer_part);
    if fraction.is_empty() {
        // The result has at least one digit.
        min_integer_digits = min_integer_digits.max(1);
    }
    let integer = integer.trim_start_matches('0');
    let integer = padding(integer, min_integer_digits) + integer;

    let point = if fraction.is_empty() { "" } else { "." };
    let reversed_integer = group_digits(integer.chars().rev(), integer_part.chars().rev(), true);
    let integer: String = reversed_integer.chars().rev().collect();
    let fraction = group_digits(fraction.chars(), fractional_part.chars(), false);
    Ok(format!("{sign}{prefix}{integer}{point}{fraction}{suffix}"))
}
