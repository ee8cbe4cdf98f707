//! XPath's `format-date`, `format-dateTime` and `format-time`, in English and in the Gregorian calendar.
//!
//! Section numbers refer to Functions and Operators 3.1. `mod.rs` explains the table.

use super::date_picture::{Marker, PicturePart, next_part};
use super::function::{CallContext, Function, non_numeric};
use super::numbering::{DigitPattern, LetterCase, Numbering};
use crate::datatype::calendar::{DAY, DateTime, DateTimeFields, Duration, HOUR, MINUTE, SECOND};
use crate::diagnostic::wording::quote;
use crate::xml::chars::is_ncname;
use crate::xpath::error::{Result, fail};
use crate::xpath::value::{AtomicValue, Type, Value};

pub static FUNCTIONS: &[Function] = &[
    non_numeric("format-dateTime", "dateTime? string | string? & string? & string?", format_picture),
    non_numeric("format-date", "date? string | string? & string? & string?", format_picture),
    non_numeric("format-time", "time? string | string? & string? & string?", format_picture),
];

#[rustfmt::skip]
const MONTHS: [&str; 12] = [
    "January", "February", "March", "April", "May", "June", "July", "August", "September", "October", "November",
    "December",
];
const WEEKDAYS: [&str; 7] = ["Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday"];
/// The letters of the military time zones, from -12:00 to +12:00.
const MILITARY_ZONES: &[u8; 25] = b"YXWVUTSRQPONZABCDEFGHIKLM";
/// The calendars that the specification names, apart from `AD` and `ISO`.
const OTHER_CALENDARS: &str = "AH AME AM AP AS BE CB CE CL CS EE FE JE KE KY ME MS NS OS RS SE SH SS TE VE VS";

/// The supported calendars. They differ only in how the era is written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Calendar {
    Ad,
    Iso,
}

/// Implements all three functions. The place, which is the last argument, is ignored.
fn format_picture<'a>(call: &mut CallContext<'_, 'a>) -> Result<Value<'a>> {
    let Some(AtomicValue::Moment(moment, value_type)) = call.atomic_value(0) else { return Ok(Value::Empty) };
    // The result must show when it is not in the language or calendar that was asked for (9.8.4.8).
    let mut text = String::new();
    let language = call.string(2).to_ascii_lowercase();
    if !matches!(language.split('-').next(), Some("" | "en")) {
        text.push_str("[Language: en]");
    }
    let calendar = supported_calendar(call)?.unwrap_or_else(|| {
        text.push_str("[Calendar: AD]");
        Calendar::Ad
    });

    let picture = call.string(1);
    let mut rest = &*picture;
    while !rest.is_empty() {
        match next_part(&mut rest)? {
            PicturePart::Literal(literal) => text.push_str(literal),
            PicturePart::Marker(marker) => {
                call.runtime.budget.check_string(text.len() + marker.min_width.unwrap_or(0))?;
                call.runtime.budget.charge(20)?;
                text += &format_component(&marker, *moment, value_type, calendar)?;
            }
        }
    }
    call.string_result(text)
}

/// The calendar that the fourth argument names, or `None` if the name is valid but that calendar is not supported.
fn supported_calendar(call: &CallContext<'_, '_>) -> Result<Option<Calendar>> {
    let name = call.string(3);
    let (uri, local) = if let Some(parts) = name.strip_prefix("Q{").and_then(|rest| rest.split_once('}')) {
        parts
    } else if let Some((prefix, local)) = name.split_once(':')
        && let Some(uri) = call.static_context.namespaces.get(prefix)
    {
        (&**uri, local)
    } else {
        ("", &*name)
    };
    match (uri, local) {
        ("", "" | "AD") => Ok(Some(Calendar::Ad)),
        ("", "ISO") => Ok(Some(Calendar::Iso)),
        ("", _) if OTHER_CALENDARS.split(' ').any(|other| other == local) => Ok(None),
        _ if !uri.is_empty() && is_ncname(local) => Ok(None),
        _ => fail("FOFD1340", format!("{} is not the name of a calendar", quote(&name))),
    }
}

fn format_component(marker: &Marker, moment: DateTime, value_type: Type, calendar: Calendar) -> Result<String> {
    let absent_components = match value_type {
        Type::Date => "HhPmsf",
        Type::Time => "YMDdFWwE",
        _ => "",
    };
    if absent_components.contains(marker.component) {
        return Err(marker.unavailable(value_type.name()));
    }
    let DateTimeFields { year, month, day, time } = moment.fields();
    let hour = (time / HOUR) as i64;
    let name_case = marker.name_case();
    let number = match marker.component {
        'Y' => year.abs(),
        'M' if let Some(case) = name_case => return Ok(format_name(marker, MONTHS[month as usize - 1], case)),
        'M' => month,
        'D' => day,
        'd' => moment.day_of_year(),
        'F' if name_case.is_some() || marker.presentation.is_empty() => {
            let name = WEEKDAYS[moment.day_of_week() as usize - 1];
            return Ok(format_name(marker, name, name_case.unwrap_or(LetterCase::Title)));
        }
        'F' => moment.day_of_week(),
        'W' => (thursday_of_week(moment).day_of_year() + 6) / 7,
        'w' => week_of_month(moment),
        'H' => hour,
        'h' => (hour + 11) % 12 + 1,
        'm' => (time % HOUR / MINUTE) as i64,
        's' => (time % MINUTE / SECOND) as i64,
        'P' => return Ok(format_half_day(marker, hour)),
        'f' => return format_fraction(marker, time % SECOND),
        'Z' | 'z' => return format_timezone(marker, moment.timezone),
        'C' | 'E' => {
            let name = match (marker.component, calendar) {
                ('C', Calendar::Iso) => "ISO",
                ('E', Calendar::Iso) if year < 0 => "-",
                ('E', Calendar::Iso) => "",
                ('E', Calendar::Ad) if year < 0 => "BC",
                _ => "AD",
            };
            return Ok(format_name(marker, name, name_case.unwrap_or(LetterCase::Upper)));
        }
        _ => return Err(marker.error("does not start with one of the components Y M D d F W w H h P m s f Z z C E")),
    };
    format_number(marker, number)
}

/// The Thursday of the same week, which decides to which year the week belongs in ISO 8601.
fn thursday_of_week(moment: DateTime) -> DateTime {
    let days = i128::from(4 - moment.day_of_week());
    moment.plus(Duration { months: 0, nanoseconds: days * DAY }).unwrap_or(moment)
}

/// Week 1 has the month's first Thursday. The days before it are in the last week of the previous month.
fn week_of_month(moment: DateTime) -> i64 {
    let mut thursday = moment.fields().day + 4 - moment.day_of_week();
    if thursday < 1 {
        thursday = thursday_of_week(moment).fields().day;
    }
    (thursday + 6) / 7
}

/// Writes a component that is a whole number (9.8.4.3 and 9.8.4.4).
fn format_number(marker: &Marker, mut number: i64) -> Result<String> {
    let has_two_digits = marker.presentation.is_empty() && matches!(marker.component, 'm' | 's');
    let token = if has_two_digits { "01" } else { &marker.presentation };
    let mut numbering = Numbering::parse(token).ok_or_else(|| marker.error("has an invalid digit pattern"))?;
    let mut max_digits = marker.max_width;
    if let Numbering::Decimal(pattern) = &mut numbering {
        pattern.mandatory_digits = pattern.mandatory_digits.max(marker.min_width.unwrap_or(0));
        if max_digits.is_none() && pattern.digit_signs > 1 {
            max_digits = Some(pattern.digit_signs.max(pattern.mandatory_digits));
        }
    }
    // Only a year loses its leading digits.
    if marker.component == 'Y'
        && let Some(modulus) = max_digits.and_then(|digits| 10_i64.checked_pow(digits as u32))
    {
        number %= modulus;
    }
    Ok(padded(numbering.format(&number.to_string(), marker.variant == Some('o')), marker))
}

/// Writes a name, which must be ASCII. If it is too long, it is abbreviated to three letters where the width allows.
fn format_name(marker: &Marker, mut name: &str, case: LetterCase) -> String {
    if let Some(max_width) = marker.max_width
        && name.len() > max_width
    {
        name = &name[..marker.min_width.unwrap_or(0).max(3).min(max_width)];
    }
    padded(case.apply(name), marker)
}

fn format_half_day(marker: &Marker, hour: i64) -> String {
    let is_short = marker.max_width.is_some_and(|width| width < "a.m.".len());
    let name = match (hour < 12, is_short) {
        (true, true) => "Am",
        (true, false) => "A.M.",
        (false, true) => "Pm",
        (false, false) => "P.M.",
    };
    format_name(marker, name, marker.name_case().unwrap_or(LetterCase::Lower))
}

/// Appends spaces up to the marker's minimum width.
fn padded(text: String, marker: &Marker) -> String {
    let missing = marker.min_width.unwrap_or(0).saturating_sub(text.chars().count());
    text + &" ".repeat(missing)
}

/// Writes the fraction of a second, which is truncated. It is an integer's format in reverse (9.8.4.5).
fn format_fraction(marker: &Marker, nanoseconds: i128) -> Result<String> {
    let reversed = |text: &str| text.chars().rev().collect::<String>();
    let mut pattern = match Numbering::parse(&reversed(&marker.presentation)) {
        Some(Numbering::Decimal(pattern)) => pattern,
        Some(_) => DigitPattern::default(),
        None => return Err(marker.error("has an invalid digit pattern")),
    };
    pattern.mandatory_digits = pattern.mandatory_digits.max(marker.min_width.unwrap_or(0));
    let pattern_width = if pattern.digit_signs > 1 { pattern.digit_signs } else { usize::MAX };
    let mut digits = format!("{nanoseconds:09}");
    digits.truncate(marker.max_width.unwrap_or(pattern_width).max(pattern.mandatory_digits));
    Ok(reversed(&pattern.format(&reversed(digits.trim_end_matches('0')))))
}

/// Writes a time zone, given in nanoseconds ahead of UTC (9.8.4.6).
fn format_timezone(marker: &Marker, offset: Option<i128>) -> Result<String> {
    let is_military = marker.presentation == "Z";
    let Some(offset) = offset else { return Ok(if is_military { "J" } else { "" }.to_owned()) };
    if is_military && offset % HOUR == 0 && offset.abs() <= 12 * HOUR {
        return Ok(char::from(MILITARY_ZONES[(offset / HOUR + 12) as usize]).to_string());
    }
    if offset == 0 && marker.variant == Some('t') {
        return Ok("Z".to_owned());
    }
    if offset == 0
        && let Some(case) = marker.name_case()
    {
        return Ok(case.apply("GMT"));
    }

    let token = if marker.presentation.contains(char::is_numeric) { &marker.presentation } else { "01:01" };
    let mut pattern = DigitPattern::parse(token).ok_or_else(|| marker.error("has an invalid digit pattern"))?;
    let hours = offset.abs() / HOUR;
    let minutes = offset.abs() % HOUR / MINUTE;
    let shows_minutes = pattern.digit_signs > 2 || !pattern.separators.is_empty();
    if !shows_minutes && minutes != 0 {
        pattern.mandatory_digits += 2;
        pattern.digit_signs += 2;
        pattern.separators.push((2, ':'));
    }
    let number = if shows_minutes || minutes != 0 { hours * 100 + minutes } else { hours };
    let prefix = if marker.component == 'z' { "GMT" } else { "" };
    let sign = if offset < 0 { '-' } else { '+' };
    Ok(format!("{prefix}{sign}{}", pattern.format(&number.to_string())))
}
