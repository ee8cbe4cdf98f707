//! Casts between atomic types (Functions and Operators, section 19). Lexical forms are `datatype`'s.

use std::rc::Rc;
use std::sync::Arc;

use base64::prelude::{BASE64_STANDARD, Engine};
use foldhash::HashMap;

use super::atomic::{AtomicValue, Str};
use super::number::Number;
use super::types::{Type, Version};
use crate::datatype::calendar::{DateTime, Period};
use crate::datatype::{collapse, names::split_qname};
use crate::diagnostic::wording::quote;
use crate::xml::chars;
use crate::xpath::error::{Error, Result, fail, type_error};
use crate::xpath::tree::QName;

/// From prefix to URI.
pub type Namespaces = HashMap<Box<str>, Arc<str>>;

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

/// The type among the four that numbers are promoted between which `target` is or derives from.
fn numeric_kind(target: Type) -> Type {
    [Type::Integer, Type::Decimal, Type::Float].into_iter().find(|&kind| target.is(kind)).unwrap_or(Type::Double)
}

/// A text is not cast to a QName here, since that takes namespaces.
pub fn cast<'a>(atom: &AtomicValue<'a>, target: Type) -> Result<AtomicValue<'a>> {
    let cast = match atom {
        _ if atom.kind() == target => Some(atom.clone()),
        _ if target == Type::Untyped || target.is(Type::String) => parse(&atom.to_text(Version::Two), target),
        AtomicValue::Text(text, kind) if *kind != Type::AnyUri && target != Type::QName => parse(text, target),
        AtomicValue::Number(number, _) if target == Type::Boolean => Some(AtomicValue::Boolean(number.truth())),
        AtomicValue::Number(..) if target == Type::Numeric => Some(atom.clone()),
        AtomicValue::Number(number, _) if target.is(Type::Numeric) => {
            restricted(number.to_kind(numeric_kind(target))?, target)
        }
        &AtomicValue::Boolean(truth) if target.is(Type::Numeric) => {
            restricted(Number::Integer(truth.into()).to_kind(numeric_kind(target))?, target)
        }
        AtomicValue::Duration(period, _) if target.is(Type::Duration) => Some(duration(**period, target)),
        AtomicValue::Moment(moment, kind)
            if let Some(shape) = target.shape()
                && (*kind == Type::DateTime || (*kind == Type::Date && target != Type::Time)) =>
        {
            Some(AtomicValue::Moment(Rc::new(moment.narrowed(shape)), target))
        }
        AtomicValue::Binary(digits, _) if matches!(target, Type::HexBinary | Type::Base64Binary) => {
            Some(AtomicValue::Binary(digits.clone(), target))
        }
        _ => return type_error(format!("{} cannot be cast to {}", atom.describe(), target.name())),
    };
    cast.ok_or_else(|| {
        Error::dynamic("FORG0001", format!("{} is not a valid {}", quote(&atom.to_text(Version::Two)), target.name()))
    })
}

/// None if it is outside the range of `target`.
fn restricted<'a>(number: Number, target: Type) -> Option<AtomicValue<'a>> {
    if number.kind() == target || target == Type::Numeric {
        return Some(number.into());
    }
    target.built_in()?.normalized(&number.canonical(Version::Two))?;
    Some(AtomicValue::Number(number, target))
}

fn duration<'a>(period: Period, target: Type) -> AtomicValue<'a> {
    let period = match target {
        Type::YearMonthDuration => Period { nanoseconds: 0, ..period },
        Type::DayTimeDuration => Period { months: 0, ..period },
        _ => period,
    };
    AtomicValue::Duration(Rc::new(period), target)
}

fn parse<'a>(text: &Str<'a>, target: Type) -> Option<AtomicValue<'a>> {
    let trimmed = chars::trim(text);
    match target {
        Type::String | Type::Untyped => Some(AtomicValue::Text(text.clone(), target)),
        // Any text can be escaped into a URI, so the specification lets all pass.
        Type::AnyUri => Some(AtomicValue::Text(text.map(collapse), target)),
        _ if target.is(Type::Numeric) => restricted(Number::parse(trimmed, numeric_kind(target))?, target),
        _ if target.is(Type::Duration) => {
            let date = trimmed.split('T').next()?;
            let has_other_part = match target {
                Type::YearMonthDuration => trimmed.contains(['D', 'T']),
                Type::DayTimeDuration => date.contains(['Y', 'M']),
                _ => false,
            };
            let has_bare_point =
                trimmed.contains(".S") || ["T.", "H.", "M."].iter().any(|point| trimmed.contains(point));
            Period::parse(trimmed).filter(|_| !has_other_part && !has_bare_point).map(|period| duration(period, target))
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
                    AtomicValue::Binary(
                        bytes.iter().map(|byte| format!("{byte:02X}")).collect::<String>().into(),
                        target,
                    )
                }
                _ => AtomicValue::Text(form.into_owned().into(), target),
            })
        }
    }
}
