//! Maps a text from a type's lexical space to its value space, and gives the equality, order and length of values.
//!
//! Section numbers refer to XML Schema 1.0, Part 2.

use std::borrow::Cow;
use std::cmp::Ordering;

use super::date_time::{Instant, ParsedDateTime};
use super::duration::{DurationValue, ParsedDuration};
use super::library::TypeKind;
use super::number::{self, Decimal, DecimalForm};
use super::{DatatypeContext, InvalidValue, lexical, names, uri, whitespace};
use crate::xml::chars;

/// A value of a built-in type, which borrows from its text.
///
/// Costly conversions, such as that of a float, are left until a facet or a comparison needs them.
#[derive(Debug)]
pub(super) enum Value<'a> {
    /// A string, name or URI. The normalised text itself is the value.
    Text,
    /// A list of names. The normalised text itself is the value.
    List,
    QName {
        namespace: &'a str,
        local: &'a str,
    },
    Boolean(bool),
    /// A decimal or an integer.
    Decimal(Decimal<'a>),
    Float {
        text: &'a str,
        is_single_precision: bool,
    },
    Duration(ParsedDuration<'a>),
    DateTime(ParsedDateTime<'a>),
    Hex(&'a str),
    /// `length` is the number of bytes that `text` encodes.
    Base64 {
        text: &'a str,
        length: usize,
    },
}

/// A number that a facet limits, such as the length of a value.
#[derive(Debug, Default)]
pub(super) struct Measurement {
    pub count: usize,
    /// What is counted, as a singular noun for messages.
    pub unit: &'static str,
}

impl TypeKind {
    /// Applies the type's `whiteSpace` facet.
    #[inline]
    pub(super) fn normalize(self, text: &str) -> Cow<'_, str> {
        match self {
            Self::String => text.into(),
            Self::NormalizedString => whitespace::replace_whitespace(text),
            _ => whitespace::collapse(text),
        }
    }

    /// Maps `text`, whose whitespace is already normalised, to its value.
    #[inline(always)]
    pub(super) fn parse<'a>(self, text: &'a str, context: &'a dyn DatatypeContext) -> Result<Value<'a>, InvalidValue> {
        let text_if = |is_valid: bool| is_valid.then_some(Value::Text);
        let value = match self {
            Self::String | Self::NormalizedString | Self::Token => text_if(true),
            Self::Language => text_if(lexical::is_language(text)),
            Self::Name => text_if(names::is_name(text)),
            Self::NcName => text_if(names::is_ncname(text)),
            Self::NmToken => text_if(names::is_nmtoken(text)),
            Self::Entity => text_if(names::is_ncname(text) && context.is_unparsed_entity(text)),
            Self::DtdName => text_if(chars::is_ncname(text)),
            Self::DtdNmToken => text_if(chars::is_nmtoken(text)),
            Self::DtdEntity => text_if(chars::is_ncname(text) && context.is_unparsed_entity(text)),
            Self::AnyUri => text_if(uri::check_uri_reference(text).is_ok()),
            Self::List(item) => {
                text.split(' ').all(|token| item.is_in_lexical_space(token, context)).then_some(Value::List)
            }
            Self::QName | Self::Notation => {
                let (prefix, local) = names::split_qname(text).ok_or(InvalidValue::Form)?;
                let namespace = context.namespace(prefix).ok_or(InvalidValue::UndeclaredPrefix)?;
                if self == Self::Notation && !context.allows_notation(text) {
                    return Err(InvalidValue::UndeclaredNotation);
                }
                Some(Value::QName { namespace, local })
            }
            Self::Boolean => match text {
                "true" | "1" => Some(Value::Boolean(true)),
                "false" | "0" => Some(Value::Boolean(false)),
                _ => None,
            },
            Self::Decimal => Decimal::parse(text, DecimalForm::Decimal).map(Value::Decimal),
            Self::Integer { min, max } => {
                let integer = Decimal::parse(text, DecimalForm::Integer).ok_or(InvalidValue::Form)?;
                if !(min..=max).contains(&integer.saturated_integer()) {
                    return Err(InvalidValue::Range { is_below_min: integer.saturated_integer() < min });
                }
                Some(Value::Decimal(integer))
            }
            Self::Float { is_single_precision } => {
                number::is_float(text).then_some(Value::Float { text, is_single_precision })
            }
            Self::Duration => ParsedDuration::parse(text).map(Value::Duration),
            Self::DateTime(shape) => ParsedDateTime::parse(text, shape).map(Value::DateTime),
            Self::HexBinary => lexical::hex_length(text).map(|_| Value::Hex(text)),
            Self::Base64Binary => lexical::base64_length(text).map(|length| Value::Base64 { text, length }),
        };
        value.ok_or(InvalidValue::Form)
    }

    #[inline(never)]
    fn is_in_lexical_space(self, text: &str, context: &dyn DatatypeContext) -> bool {
        self.parse(text, context).is_ok()
    }

    /// Whether the type is `decimal` or is derived from it, so that the facets for digits apply.
    pub(super) fn is_decimal(self) -> bool {
        matches!(self, Self::Decimal | Self::Integer { .. })
    }

    /// Whether the facets for bounds apply.
    pub(super) fn is_ordered(self) -> bool {
        self.is_decimal() || matches!(self, Self::Float { .. } | Self::Duration | Self::DateTime(_))
    }

    /// Whether the facets for length apply.
    ///
    /// XSD gives dates and durations no length, but jing loads such a schema. Their characters are counted.
    pub(super) fn has_length(self) -> bool {
        !self.is_decimal() && !matches!(self, Self::Float { .. } | Self::Boolean)
    }
}

impl<'a> Value<'a> {
    /// Returns a string that two values of one type share exactly if they are equal, or `None` if the normalised text
    /// already is such a string.
    pub fn key(&self) -> Option<String> {
        Some(match self {
            Self::Text | Self::List => return None,
            Self::QName { namespace, local } => format!("{local} {namespace}"),
            Self::Boolean(truth) => truth.to_string(),
            Self::Decimal(decimal) => decimal.to_string(),
            Self::Float { text, is_single_precision } => {
                format!("{:e}", number::float_value(text, *is_single_precision))
            }
            Self::Duration(duration) => {
                let DurationValue { months, seconds } = duration.value();
                format!("{months:x} {seconds}")
            }
            Self::DateTime(date_time) => {
                let Instant { seconds, has_timezone } = date_time.instant();
                format!("{seconds} {has_timezone}")
            }
            Self::Hex(text) => text.to_ascii_uppercase(),
            Self::Base64 { text, .. } => text.replace(' ', ""),
        })
    }

    /// The length of the value, whose normalised text is `text`.
    ///
    /// `None` for a type without a length, and for a QName, which satisfies every length facet (4.3.1.3).
    pub fn length(&self, text: &str) -> Option<Measurement> {
        match self {
            Self::Text | Self::DateTime(_) | Self::Duration(_) => {
                Some(Measurement { count: text.chars().count(), unit: "character" })
            }
            Self::List => Some(Measurement { count: text.split(' ').count(), unit: "item" }),
            Self::Hex(text) => Some(Measurement { count: text.len() / 2, unit: "byte" }),
            Self::Base64 { length, .. } => Some(Measurement { count: *length, unit: "byte" }),
            _ => None,
        }
    }

    /// Converts the value for comparing, or returns `None` if its type has no order.
    #[inline]
    pub fn to_ordered(&self) -> Option<OrderedValue<'a>> {
        match self {
            Self::Decimal(decimal) => Some(OrderedValue::Decimal(*decimal)),
            Self::Float { text, is_single_precision } => {
                Some(OrderedValue::Float(number::float_value(text, *is_single_precision)))
            }
            Self::Duration(duration) => Some(OrderedValue::Duration(duration.value())),
            Self::DateTime(date_time) => Some(OrderedValue::Instant(date_time.instant())),
            _ => None,
        }
    }
}

/// A value of an ordered type, in the form in which it is compared with a bound.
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
            Self::Duration(duration) => OrderedValue::Duration(duration),
            Self::Instant(instant) => OrderedValue::Instant(instant),
        }
    }

    /// Returns `None` if the values are incomparable: floats, durations and date/time values have only a partial order.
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
