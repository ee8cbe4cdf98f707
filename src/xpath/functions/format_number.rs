//! XSLT's `format-number`, with the default decimal format (XSLT 2.0, section 16.4).

use bigdecimal::RoundingMode;

use crate::diagnostic::wording::quote;
use crate::xpath::error::{Error, Result};
use crate::xpath::value::{Number, Operator, Type, Version};

struct Picture<'p> {
    prefix: &'p str,
    whole: &'p str,
    fraction: &'p str,
    suffix: &'p str,
}

impl<'p> Picture<'p> {
    /// None if it breaks the rules of 16.4.2.
    fn parse(text: &'p str) -> Option<Self> {
        let is_active = |c: char| c.is_ascii_digit() || matches!(c, '#' | ',' | '.');
        let (start, end) = (text.find(is_active)?, text.rfind(is_active)? + 1);
        let mantissa = &text[start..end];
        let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
        let is_legal = mantissa.chars().all(is_active)
            && mantissa.contains(|c| c != ',' && c != '.')
            && !(fraction.contains('.') || whole.ends_with(',') || fraction.starts_with(','))
            && !whole.trim_start_matches(['#', ',']).contains('#')
            && !fraction.trim_end_matches(['#', ',']).contains('#')
            && text.matches(['%', '‰']).count() < 2;
        is_legal.then(|| Self { prefix: &text[..start], whole, fraction, suffix: &text[end..] })
    }
}

fn required(part: &str) -> usize {
    part.bytes().filter(u8::is_ascii_digit).count()
}

/// Puts separators into `digits` where `part` has them. Both run away from the point.
fn grouped(digits: impl Iterator<Item = char>, part: impl Iterator<Item = char>, repeats: bool) -> String {
    let places: Vec<_> =
        part.enumerate().filter(|&(_, c)| c == ',').enumerate().map(|(earlier, (at, _))| at - earlier).collect();
    let is_regular = repeats && (1..).zip(&places).all(|(count, &place)| place == count * places[0]);
    let is_marked = |at: usize| match places.first() {
        Some(&size) if is_regular && size > 0 => at.is_multiple_of(size),
        _ => places.binary_search(&at).is_ok(),
    };
    digits
        .enumerate()
        .flat_map(|(at, digit)| (at > 0 && is_marked(at)).then_some(',').into_iter().chain([digit]))
        .collect()
}

pub fn format_number(number: &Number, text: &str) -> Result<String> {
    let pictures: Option<Vec<_>> = text.split(';').map(Picture::parse).collect();
    let (sign, picture) = match pictures.as_deref() {
        Some([_, negative]) if number.has_minus() => ("", negative),
        Some([only]) if number.has_minus() => ("-", only),
        Some([positive] | [positive, _]) => ("", positive),
        _ => return Err(Error::dynamic("FODF1310", format!("{} is not a picture of a number", quote(text)))),
    };
    let Picture { prefix, whole, fraction, suffix } = *picture;
    let has = |symbol| prefix.contains(symbol) || suffix.contains(symbol);
    let scaled = number.apply(
        Operator::Multiply,
        &Number::Integer(if has('%') {
            100
        } else if has('‰') {
            1000
        } else {
            1
        }),
    )?;
    // The shortest digits of a double are what its author meant.
    let Some(exact) = Number::parse(scaled.canonical(Version::One).trim_start_matches('-'), Type::Decimal) else {
        return Ok(if number.is_nan() { "NaN".to_owned() } else { format!("{sign}{prefix}Infinity{suffix}") });
    };
    let digits = exact.rounded(fraction.replace(',', "").len() as i64, RoundingMode::HalfEven).canonical(Version::Two);
    let (before, after) = digits.split_once('.').unwrap_or((&digits, ""));
    let padded = |digits: &str, least: usize| "0".repeat(least.saturating_sub(digits.len()));
    let (before, after) = (before.trim_start_matches('0'), after.to_owned() + &padded(after, required(fraction)));
    let before = padded(before, required(whole).max(usize::from(after.is_empty()))) + before;
    let before: String = grouped(before.chars().rev(), whole.chars().rev(), true).chars().rev().collect();
    let point = if after.is_empty() { "" } else { "." };
    Ok(format!("{sign}{prefix}{before}{point}{}{suffix}", grouped(after.chars(), fraction.chars(), false)))
}
