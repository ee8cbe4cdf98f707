//! Casts between XPath's atomic types (Functions and Operators, section 19).
//!
//! The `datatype` module checks the lexical forms.

use std::rc::Rc;
use std::sync::Arc;

use base64::prelude::{BASE64_STANDARD, Engine};
use foldhash::HashMap;

use super::atomic::{AtomicValue, Str};
use super::number::Number;
use super::types::{Type, Version};
use crate::datatype::calendar::{DateTime, Duration};
use crate::datatype::{collapse, names::split_qname};
use crate::diagnostic::wording::quote;
use crate::xml::chars;
use crate::xpath::error::{Error, Result, fail, type_error};
use crate::xpath::tree::QName;

/// Namespace bindings: a map from prefix to URI.
pub type Namespaces = HashMap<Box<str>, Arc<str>>;

/// Parses a lexical QName, and resolves its prefix with `namespace_of`. An unprefixed name asks for the prefix `""`.
pub fn resolve_qname(text: &str, namespace_of: impl Fn(&str) -> Option<Arc<str>>) -> Result<QName> {
    let text = chars::trim(text);
    let Some((prefix, _)) = split_qname(text) else {
        return fail("FOCA0002", format!("{} is not a valid QName", quote(text)));
    };
    match namespace_of(prefix) {
        None if !prefix.is_empty() => fail("FONS0004", format!("the prefix of {} is not declared", quote(text))),
        uri => Ok(QName::new(uri.unwrap_or_default(), text)),
    }
}

/// The type that a `Number` of type `target` is stored as: integer, decimal, float or double.
fn numeric_base_type(target: Type) -> Type {
    [Type::Integer, Type::Decimal, Type::Float].into_iter().find(|&kind| target.is(kind)).unwrap_or(Type::Double)
}

/// Implements `cast as`, except from a string to a QName, which needs namespaces (see `resolve_qname`).
pub fn cast<'a>(atomic: &AtomicValue<'a>, target: Type) -> Result<AtomicValue<'a>> {
    let result = match atomic {
        _ if atomic.atomic_type() == target => Some(atomic.clone()),
        _ if target == Type::Untyped || target.is(Type::String) => {
            parse_lexical(&atomic.to_text(Version::XPath2), target)
        }
        AtomicValue::Text(text, kind) if *kind != Type::AnyUri && target != Type::QName => parse_lexical(text, target),
        AtomicValue::Number(number, _) if target == Type::Boolean => {
            Some(AtomicValue::Boolean(number.effective_boolean()))
        }
        AtomicValue::Number(..) if target == Type::Numeric => Some(atomic.clone()),
        AtomicValue::Number(number, _) if target.is(Type::Numeric) => {
            restrict_number(number.cast_to(numeric_base_type(target))?, target)
        }
        &AtomicValue::Boolean(truth) if target.is(Type::Numeric) => {
            restrict_number(Number::Integer(truth.into()).cast_to(numeric_base_type(target))?, target)
        }
        AtomicValue::Duration(period, _) if target.is(Type::Duration) => Some(restrict_duration(**period, target)),
        AtomicValue::Moment(moment, kind)
            if let Some(shape) = target.shape()
                && (*kind == Type::DateTime || (*kind == Type::Date && target != Type::Time)) =>
        {
            Some(AtomicValue::Moment(Rc::new(moment.narrowed(shape)), target))
        }
        AtomicValue::Binary(digits, _) if matches!(target, Type::HexBinary | Type::Base64Binary) => {
            Some(AtomicValue::Binary(digits.clone(), target))
        }
        _ => return type_error(format!("{} cannot be cast to {}", atomic.describe(), target.name())),
    };
    result.ok_or_else(|| {
        Error::dynamic(
            "FORG0001",
            format!("{} is not a valid {}", quote(&atomic.to_text(Version::XPath2)), target.name()),
        )
    })
}

/// Gives `number` the type `target`, such as `xs:byte`. `None` if the number is outside that type's range.
fn restrict_number<'a>(number: Number, target: Type) -> Option<AtomicValue<'a>> {
    if number.atomic_type() == target || target == Type::Numeric {
        return Some(number.into());
    }
    target.built_in()?.normalized(&number.canonical(Version::XPath2))?;
    Some(AtomicValue::Number(number, target))
}

/// Gives `period` the duration type `target`, and drops the components that this type does not have.
fn restrict_duration<'a>(period: Duration, target: Type) -> AtomicValue<'a> {
    let period = match target {
        Type::YearMonthDuration => Duration { nanoseconds: 0, ..period },
        Type::DayTimeDuration => Duration { months: 0, ..period },
        _ => period,
    };
    AtomicValue::Duration(Rc::new(period), target)
}

/// Parses `text` as a value of type `target`. `None` if it is not a valid lexical form of that type.
fn parse_lexical<'a>(text: &Str<'a>, target: Type) -> Option<AtomicValue<'a>> {
    let trimmed = chars::trim(text);
    match target {
        Type::String | Type::Untyped => Some(AtomicValue::Text(text.clone(), target)),
        // Any text can be escaped into a URI, so the specification allows every string.
        Type::AnyUri => Some(AtomicValue::Text(text.map(collapse), target)),
        _ if target.is(Type::Numeric) => restrict_number(Number::parse(trimmed, numeric_base_type(target))?, target),
        _ if target.is(Type::Duration) => {
            let date = trimmed.split('T').next()?;
            let has_other_part = match target {
                Type::YearMonthDuration => trimmed.contains(['D', 'T']),
                Type::DayTimeDuration => date.contains(['Y', 'M']),
                _ => false,
            };
            // A decimal point needs a digit on each side.
            let has_bare_point =
                trimmed.contains(".S") || ["T.", "H.", "M."].iter().any(|point| trimmed.contains(point));
            if has_other_part || has_bare_point {
                return None;
            }
            Some(restrict_duration(Duration::parse(trimmed)?, target))
        }
        _ if let Some(shape) = target.shape() => {
            Some(AtomicValue::Moment(Rc::new(DateTime::parse(trimmed, shape)?), target))
        }
        _ => {
            let form = target.built_in()?.normalized(text)?;
            Some(match target {
                Type::Boolean => AtomicValue::Boolean(matches!(&*form, "true" | "1")),
                Type::HexBinary => AtomicValue::Binary(form.to_ascii_uppercase().into(), target),
                Type::Base64Binary => {
                    let bytes = BASE64_STANDARD.decode(form.replace(' ', "")).ok()?;
                    let hex: String = bytes.iter().map(|byte| format!("{byte:02X}")).collect();
                    AtomicValue::Binary(hex.into(), target)
                }
                _ => AtomicValue::Text(form.into_owned().into(), target),
            })
        }
    }
}
