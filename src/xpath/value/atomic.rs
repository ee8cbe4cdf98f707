//! XPath's atomic values, and the string type that they use.

use std::borrow::Cow;
use std::hash::{Hash, Hasher};
use std::ops::Deref;
use std::rc::Rc;

use base64::prelude::{BASE64_STANDARD, Engine};

use super::number::Number;
use super::types::{Type, Version};
use crate::datatype::calendar::{DateTime, Duration};
use crate::diagnostic::wording::quote;
use crate::xpath::budget::MemoryCharge;
use crate::xpath::tree::QName;

/// A string that is cheap to clone. Most strings are slices of a tree or of an expression.
#[derive(Clone)]
pub enum Str<'a> {
    Borrowed(&'a str),
    /// A computed string, which counts towards the memory limit until its last clone is dropped.
    Owned(Rc<(String, MemoryCharge)>),
}

impl<'a> Str<'a> {
    /// Applies `select` to the string. Nothing is copied if the string is borrowed and `select` returns a slice of it.
    pub fn map(&self, select: impl for<'t> FnOnce(&'t str) -> Cow<'t, str>) -> Self {
        match self {
            Self::Borrowed(text) => select(text).into(),
            Self::Owned(owned) => select(&owned.0).into_owned().into(),
        }
    }

    /// The substring in a range of bytes.
    pub fn slice(&self, range: std::ops::Range<usize>) -> Self {
        self.map(|text| text[range].into())
    }
}

impl Deref for Str<'_> {
    type Target = str;

    #[inline]
    fn deref(&self) -> &str {
        match self {
            Self::Borrowed(text) => text,
            Self::Owned(owned) => &owned.0,
        }
    }
}

impl PartialEq for Str<'_> {
    fn eq(&self, other: &Self) -> bool {
        **self == **other
    }
}

impl Eq for Str<'_> {}

impl Hash for Str<'_> {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        (**self).hash(hasher);
    }
}

impl<'a> From<&'a str> for Str<'a> {
    fn from(text: &'a str) -> Self {
        Self::Borrowed(text)
    }
}

impl From<String> for Str<'_> {
    fn from(text: String) -> Self {
        let memory_charge = MemoryCharge::new(text.capacity() + 64);
        Self::Owned(Rc::new((text, memory_charge)))
    }
}

impl<'a> From<Cow<'a, str>> for Str<'a> {
    fn from(text: Cow<'a, str>) -> Self {
        match text {
            Cow::Borrowed(text) => text.into(),
            Cow::Owned(text) => text.into(),
        }
    }
}

/// An atomic value: a string, a number or the like. The `Type` in a variant is its exact type, such as `xs:byte`.
#[derive(Clone)]
pub enum AtomicValue<'a> {
    /// A string of any string type, an `xs:untypedAtomic` or an `xs:anyURI`.
    Text(Str<'a>, Type),
    Boolean(bool),
    Number(Number, Type),
    Duration(Rc<Duration>, Type),
    /// A date, a time, both, or a part of a date such as an `xs:gYear`.
    Moment(Rc<DateTime>, Type),
    /// An `xs:hexBinary` or `xs:base64Binary`. Both are stored as upper-case hexadecimal, which sorts as the bytes do.
    Binary(Str<'a>, Type),
    QName(Rc<QName>),
}

impl From<Number> for AtomicValue<'_> {
    #[inline]
    fn from(number: Number) -> Self {
        let kind = number.atomic_type();
        Self::Number(number, kind)
    }
}

impl<'a> AtomicValue<'a> {
    /// Creates an `xs:string`.
    #[inline]
    pub fn string(text: impl Into<Str<'a>>) -> Self {
        Self::Text(text.into(), Type::String)
    }

    /// The value's exact type.
    #[inline]
    pub fn atomic_type(&self) -> Type {
        match self {
            Self::Boolean(_) => Type::Boolean,
            Self::QName(_) => Type::QName,
            Self::Text(_, kind)
            | Self::Number(_, kind)
            | Self::Duration(_, kind)
            | Self::Moment(_, kind)
            | Self::Binary(_, kind) => *kind,
        }
    }

    /// The number, if the value has a numeric type. Nothing is converted.
    pub fn number(&self) -> Option<&Number> {
        if let Self::Number(number, _) = self { Some(number) } else { None }
    }

    /// The cost of an operation on the value, as the number of bytes that the operation may have to read.
    #[inline]
    pub fn cost_in_bytes(&self) -> usize {
        match self {
            Self::Text(text, _) | Self::Binary(text, _) => text.len(),
            Self::Number(number, _) => number.digits().map_or(0, |digits| 256 + 16 * digits as usize),
            _ => 0,
        }
    }

    /// Converts the value as `fn:number` does. The result is NaN if there is no conversion.
    pub fn to_f64(&self, version: Version) -> f64 {
        match self {
            Self::Number(number, _) => number.to_f64(),
            Self::Boolean(truth) => f64::from(*truth),
            Self::Text(text, _) if version == Version::XPath1 => Number::parse_xpath_1(text),
            Self::Text(text, kind) if *kind != Type::AnyUri => {
                Number::parse(text, Type::Double).map_or(f64::NAN, |number| number.to_f64())
            }
            _ => f64::NAN,
        }
    }

    /// Converts the value to its canonical string, as `fn:string` does.
    pub fn to_text(&self, version: Version) -> Str<'a> {
        match self {
            Self::Text(text, _) | Self::Binary(text, Type::HexBinary) => text.clone(),
            Self::Boolean(truth) => if *truth { "true" } else { "false" }.into(),
            Self::Number(number, _) => number.canonical(version).into(),
            Self::Duration(period, kind) => {
                let zero = if *kind == Type::YearMonthDuration { "P0M" } else { "PT0S" };
                period.canonical().map_or(zero.into(), Str::from)
            }
            Self::Moment(moment, kind) => kind.shape().map(|shape| moment.canonical(shape)).unwrap_or_default().into(),
            Self::Binary(digits, _) => {
                let bytes =
                    (0..digits.len()).step_by(2).filter_map(|at| u8::from_str_radix(&digits[at..at + 2], 16).ok());
                BASE64_STANDARD.encode(bytes.collect::<Vec<_>>()).into()
            }
            Self::QName(name) => name.written.to_string().into(),
        }
    }

    /// Describes the value for an error message: `the integer "12"`.
    pub fn describe(&self) -> String {
        let kind = if self.atomic_type() == Type::Untyped { "text" } else { self.atomic_type().name() };
        format!("the {kind} {}", quote(&self.to_text(Version::XPath2)))
    }
}
