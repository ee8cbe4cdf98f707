//! From a lexical form to a value, and what can be asked of values: equality, order and length.

use std::borrow::Cow;
use std::cmp::Ordering;

use super::date_time::{Instant, ParsedDateTime};
use super::duration::{DurationValue, ParsedDuration};
use super::library::TypeKind;
use super::number::{self, Decimal};
use super::{DatatypeContext, InvalidValue, lexical, names, uri, whitespace};

pub(super) enum Value<'a> {
    Text,
    List,
    QName { namespace: &'a str, local: &'a str },
    Boolean(bool),
    Decimal(Decimal<'a>),
    Float { text: &'a str, single: bool },
    Duration(ParsedDuration<'a>),
    DateTime(ParsedDateTime<'a>),
    Hex(&'a str),
    Base64 { text: &'a str, length: usize },
}

impl TypeKind {
    #[inline]
    pub(super) fn normalize(self, text: &str) -> Cow<'_, str> {
        match self {
            Self::String => text.into(),
            Self::NormalizedString => whitespace::replace_whitespace(text),
            _ => whitespace::collapse(text),
        }
    }

    /// `text` is already normalised.
    #[inline(always)]
    pub(super) fn parse<'a>(self, text: &'a str, context: &'a dyn DatatypeContext) -> Result<Value<'a>, InvalidValue> {
        let text_if = |legal: bool| legal.then_some(Value::Text);
        let value = match self {
            Self::String | Self::NormalizedString | Self::Token => text_if(true),
            Self::Language => text_if(lexical::is_language(text)),
            Self::Name => text_if(names::is_name(text)),
            Self::NcName => text_if(names::is_ncname(text)),
            Self::NmToken => text_if(names::is_nmtoken(text)),
            Self::Entity => text_if(names::is_ncname(text) && context.is_unparsed_entity(text)),
            Self::AnyUri => text_if(uri::check_uri_reference(text).is_ok()),
            Self::List(item) => text.split(' ').all(|token| item.has_form(token, context)).then_some(Value::List),
            Self::QName | Self::Notation => {
                let (prefix, local) = names::split_qname(text).ok_or(InvalidValue::Form)?;
                let namespace = context.namespace(prefix).ok_or(InvalidValue::UndeclaredPrefix)?;
                if self == Self::Notation && !context.allows_notation(text) {
                    return Err(InvalidValue::UndeclaredNotation);
                }
                Some(Value::QName { namespace, local })
            }
            Self::Boolean => {
                matches!(text, "true" | "1" | "false" | "0").then(|| Value::Boolean(matches!(text, "true" | "1")))
            }
            Self::Decimal => Decimal::parse(text, true).map(Value::Decimal),
            Self::Integer { min, max } => {
                let integer = Decimal::parse(text, false).ok_or(InvalidValue::Form)?;
                if !(min..=max).contains(&integer.clamped()) {
                    return Err(InvalidValue::Range { below: integer.clamped() < min });
                }
                Some(Value::Decimal(integer))
            }
            Self::Float { single } => number::is_float(text).then_some(Value::Float { text, single }),
            Self::Duration => ParsedDuration::parse(text).map(Value::Duration),
            Self::DateTime(shape) => ParsedDateTime::parse(text, shape).map(Value::DateTime),
            Self::HexBinary => lexical::hex_length(text).map(|_| Value::Hex(text)),
            Self::Base64Binary => lexical::base64_length(text).map(|length| Value::Base64 { text, length }),
        };
        value.ok_or(InvalidValue::Form)
    }

    #[inline(never)]
    fn has_form(self, text: &str, context: &dyn DatatypeContext) -> bool {
        self.parse(text, context).is_ok()
    }

    pub(super) fn is_decimal(self) -> bool {
        matches!(self, Self::Decimal | Self::Integer { .. })
    }

    pub(super) fn is_ordered(self) -> bool {
        self.is_decimal() || matches!(self, Self::Float { .. } | Self::Duration | Self::DateTime(_))
    }

    /// XSD gives dates and durations no length, but jing loads such a schema. Characters are counted.
    pub(super) fn has_length(self) -> bool {
        !self.is_decimal() && !matches!(self, Self::Float { .. } | Self::Boolean)
    }
}

impl<'a> Value<'a> {
    /// A text that two values of one type share exactly when they are equal. None if the lexical form is one.
    pub fn key(&self) -> Option<String> {
        Some(match self {
            Self::Text | Self::List => return None,
            Self::QName { namespace, local } => format!("{local} {namespace}"),
            Self::Boolean(truth) => truth.to_string(),
            Self::Decimal(decimal) => decimal.to_string(),
            Self::Float { text, single } => format!("{:e}", number::float_value(text, *single)),
            Self::Duration(duration) => {
                let DurationValue { months, seconds } = duration.value();
                format!("{months:x} {seconds}")
            }
            Self::DateTime(date_time) => {
                let Instant { seconds, has_zone } = date_time.instant();
                format!("{seconds} {has_zone}")
            }
            Self::Hex(text) => text.to_ascii_uppercase(),
            Self::Base64 { text, .. } => text.replace(' ', ""),
        })
    }

    /// The length and its unit. None for a QName, which satisfies every length facet (4.3.1.3).
    pub fn length(&self, text: &str) -> Option<(usize, &'static str)> {
        match self {
            Self::Text | Self::DateTime(_) | Self::Duration(_) => Some((text.chars().count(), "character")),
            Self::List => Some((text.split(' ').count(), "item")),
            Self::Hex(text) => Some((text.len() / 2, "byte")),
            Self::Base64 { length, .. } => Some((*length, "byte")),
            _ => None,
        }
    }

    #[inline]
    pub fn to_ordered(&self) -> Option<OrderedValue<'a>> {
        match self {
            Self::Decimal(decimal) => Some(OrderedValue::Decimal(*decimal)),
            Self::Float { text, single } => Some(OrderedValue::Float(number::float_value(text, *single))),
            Self::Duration(duration) => Some(OrderedValue::Duration(duration.value())),
            Self::DateTime(date_time) => Some(OrderedValue::Instant(date_time.instant())),
            _ => None,
        }
    }
}

/// A value of an ordered type.
pub(super) enum OrderedValue<'a> {
    Decimal(Decimal<'a>),
    Float(f64),
    Duration(DurationValue),
    Instant(Instant),
}

impl OrderedValue<'_> {
    pub fn into_owned(self) -> OrderedValue<'static> {
        match self {
            Self::Decimal(decimal) => OrderedValue::Decimal(decimal.into_owned()),
            Self::Float(float) => OrderedValue::Float(float),
            Self::Duration(length) => OrderedValue::Duration(length),
            Self::Instant(instant) => OrderedValue::Instant(instant),
        }
    }

    #[inline]
    pub fn compare(&self, other: &OrderedValue<'_>) -> Option<Ordering> {
        match (self, other) {
            (Self::Decimal(a), OrderedValue::Decimal(b)) => Some(a.compare(b)),
            // In XSD 1.0, NaN equals itself.
            (Self::Float(a), OrderedValue::Float(b)) if a.is_nan() && b.is_nan() => Some(Ordering::Equal),
            (Self::Float(a), OrderedValue::Float(b)) => a.partial_cmp(b),
            (Self::Duration(a), OrderedValue::Duration(b)) => a.compare(b),
            (Self::Instant(a), OrderedValue::Instant(b)) => a.compare(b),
            _ => None,
        }
    }
}
