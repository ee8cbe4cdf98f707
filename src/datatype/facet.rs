//! XSD's facets, as the parameters that the OASIS guidelines make of them.

use std::cmp::Ordering;

use super::library::TypeKind;
use super::number::Decimal;
use super::regex::{Regex, SyntaxError, TooLarge};
use super::value::{OrderedValue, Value};
use super::{BuiltIn, SchemaContext, whitespace};
use crate::diagnostic::wording::{count, quote, shorten};
use crate::limits::Limits;

pub const FACET_NAMES: &[&str] = &[
    "pattern",
    "length",
    "minLength",
    "maxLength",
    "totalDigits",
    "fractionDigits",
    "minInclusive",
    "minExclusive",
    "maxInclusive",
    "maxExclusive",
];

#[derive(Debug, thiserror::Error)]
pub enum ParameterError {
    #[error("the types of this datatype library take no parameters")]
    NotSupported,
    #[error("there is no such parameter")]
    Unknown,
    #[error("RELAX NG has no such parameter: write a choice of values")]
    Enumeration,
    #[error("RELAX NG has no such parameter: the type decides how whitespace is handled")]
    WhiteSpace,
    #[error("it does not apply to the type \"{0}\"")]
    Inapplicable(&'static str),
    #[error("its value must be a whole number, {0} or more")]
    NotACount(i128),
    #[error("its value is not a valid {0}")]
    NotAValue(&'static str),
    #[error("its value contradicts an earlier bound, {0}")]
    Contradicts(String),
    #[error("it conflicts with an earlier parameter for the length")]
    ConflictingLengths,
    #[error("not a regular expression of XSD: {0}")]
    Regex(#[from] SyntaxError),
}

#[derive(Clone, Copy)]
pub(super) enum Measure {
    Length,
    TotalDigits,
    FractionDigits,
}

pub(super) enum Facet {
    Pattern(Box<Regex>),
    Count {
        measure: Measure,
        min: usize,
        max: usize,
    },
    /// Values lie on the `side` of the limit, or on it if `inclusive`.
    Bound {
        limit: OrderedValue<'static>,
        written: String,
        side: Ordering,
        inclusive: bool,
    },
}

impl Facet {
    pub fn new(
        base: &BuiltIn,
        name: &str,
        written: &str,
        earlier: &[Self],
        limits: &Limits,
    ) -> Result<Self, ParameterError> {
        let applies = |applies: fn(TypeKind) -> bool| {
            applies(base.kind).then_some(()).ok_or(ParameterError::Inapplicable(base.name))
        };
        let trimmed = whitespace::collapse(written);
        let number = |least: i128| {
            let number =
                Decimal::parse(&trimmed, false).map(|number| number.clamped()).filter(|&number| number >= least);
            number.map(|number| usize::try_from(number).unwrap_or(usize::MAX)).ok_or(ParameterError::NotACount(least))
        };
        let length = |min, max| applies(TypeKind::has_length).and_then(|()| Self::length(base, min, max, earlier));
        let digits = |measure, max| applies(TypeKind::is_decimal).map(|()| Self::Count { measure, min: 0, max });
        let bound = |side, inclusive| {
            applies(TypeKind::is_ordered).and_then(|()| Self::bound(base, &trimmed, side, inclusive, earlier))
        };
        match name {
            "pattern" => Ok(Self::Pattern(Box::new(Regex::new(written, limits)?))),
            "length" => length(number(0)?, number(0)?),
            "minLength" => length(number(0)?, usize::MAX),
            "maxLength" => length(0, number(0)?),
            "totalDigits" => digits(Measure::TotalDigits, number(1)?),
            "fractionDigits" => digits(Measure::FractionDigits, number(0)?),
            "minInclusive" => bound(Ordering::Greater, true),
            "minExclusive" => bound(Ordering::Greater, false),
            "maxInclusive" => bound(Ordering::Less, true),
            "maxExclusive" => bound(Ordering::Less, false),
            "enumeration" => Err(ParameterError::Enumeration),
            "whiteSpace" => Err(ParameterError::WhiteSpace),
            _ => Err(ParameterError::Unknown),
        }
    }

    /// Lengths that XSD forbids together all apply, as in jing. On a QName, where jing takes no
    /// length at all, XSD's rules hold (4.3.1.4, 4.3.2.4).
    fn length(base: &BuiltIn, min: usize, max: usize, earlier: &[Self]) -> Result<Self, ParameterError> {
        let conflicts = |facet: &Self| matches!(*facet, Self::Count { min: least, max: most, .. } if min == max || least == most || min > most || least > max);
        if base.needs_namespaces() && earlier.iter().any(conflicts) {
            return Err(ParameterError::ConflictingLengths);
        }
        Ok(Self::Count { measure: Measure::Length, min, max })
    }

    fn bound(
        base: &BuiltIn,
        written: &str,
        side: Ordering,
        inclusive: bool,
        earlier: &[Self],
    ) -> Result<Self, ParameterError> {
        let value = base.kind.parse(written, &SchemaContext(None)).ok();
        let limit =
            value.and_then(|value| value.to_ordered()).ok_or(ParameterError::NotAValue(base.name))?.into_owned();
        for facet in earlier {
            let Self::Bound { limit: other, written, side: other_side, inclusive: other_inclusive } = facet else {
                continue;
            };
            let contradicts = match limit.compare(other) {
                Some(Ordering::Equal) => inclusive && !other_inclusive,
                order => order == Some(other_side.reverse()),
            };
            if contradicts {
                return Err(ParameterError::Contradicts(shorten(written)));
            }
        }
        Ok(Self::Bound { limit, written: written.to_owned(), side, inclusive })
    }

    #[inline(always)]
    pub fn allows(&self, text: &str, value: &Value<'_>) -> Result<bool, TooLarge> {
        Ok(match self {
            Self::Pattern(regex) => regex.matches(text)?,
            Self::Count { measure, min, max } => {
                measure.of(text, value).is_none_or(|(count, _)| (*min..=*max).contains(&count))
            }
            Self::Bound { limit, side, inclusive, .. } => {
                let order = value.to_ordered().and_then(|ordered| ordered.compare(limit));
                order == Some(*side) || (*inclusive && order == Some(Ordering::Equal))
            }
        })
    }

    /// Why this facet refuses the value.
    pub fn explain(&self, text: &str, value: &Value<'_>) -> String {
        match self {
            Self::Pattern(regex) => format!("{} does not match the pattern {}", quote(text), regex.quoted()),
            Self::Count { measure, min, max } => {
                let (actual, unit) = measure.of(text, value).unwrap_or_default();
                let (relation, limit) = match () {
                    () if min == max && *min > 0 => ("but must have", min),
                    () if actual < *min => ("fewer than the minimum,", min),
                    () => ("more than the maximum,", max),
                };
                format!("{} has {}, {relation} {limit}", quote(text), count(actual, unit))
            }
            Self::Bound { limit, written, side, inclusive } => {
                let comparable = value.to_ordered().and_then(|magnitude| magnitude.compare(limit)).is_some();
                let relation = match (side, inclusive) {
                    _ if !comparable => "cannot be compared with the bound,",
                    (Ordering::Greater, true) => "is below the minimum,",
                    (Ordering::Greater, false) => "must be above",
                    (_, true) => "is above the maximum,",
                    (_, false) => "must be below",
                };
                format!("{} {relation} {}", shorten(text), shorten(written))
            }
        }
    }
}

impl Measure {
    #[inline]
    fn of(self, text: &str, value: &Value<'_>) -> Option<(usize, &'static str)> {
        match (self, value) {
            (Self::TotalDigits, Value::Decimal(decimal)) => Some((decimal.total_digits(), "digit")),
            (Self::FractionDigits, Value::Decimal(decimal)) => Some((decimal.fraction_digits(), "decimal place")),
            _ => value.length(text),
        }
    }
}
