//! XML Schema's facets, which a RELAX NG schema writes as the `param` elements of a `data` pattern.
//!
//! The OASIS guidelines for using XML Schema datatypes with RELAX NG say which facets are available.
//!
//! Section numbers refer to XML Schema 1.0, Part 2.

use std::cmp::Ordering;

use super::number::{Decimal, DecimalForm};
use super::regex::{Regex, RegexTooLarge, SyntaxError};
use super::value::{Measurement, OrderedValue, Value};
use super::{BuiltIn, SchemaContext, whitespace};
use crate::diagnostic::wording::{count, quote, shorten};
use crate::limits::Limits;

/// The names that a `param` may have.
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

/// The reason why a `param` is not a valid facet of its datatype.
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

/// The property of a value that a `Facet::Count` limits.
#[derive(Debug, Clone, Copy)]
pub(super) enum Measure {
    Length,
    TotalDigits,
    FractionDigits,
}

/// A constraint on the values of a datatype.
pub(super) enum Facet {
    Pattern(Box<Regex>),
    /// A facet for length or digits, as an inclusive range.
    Count {
        measure: Measure,
        min: usize,
        max: usize,
    },
    /// `minInclusive`, `minExclusive`, `maxInclusive` or `maxExclusive`.
    Bound {
        limit: OrderedValue<'static>,
        /// The limit as the schema writes it, for messages.
        literal: String,
        /// How a valid value compares with the limit: `Greater` for a minimum, `Less` for a maximum.
        side: Ordering,
        /// Whether the limit itself is valid too.
        is_inclusive: bool,
    },
}

/// Parses the value of a facet for length or digits, which must be at least `min`. A larger value than `usize::MAX`
/// saturates.
fn parse_count(literal: &str, min: i128) -> Result<usize, ParameterError> {
    let number =
        Decimal::parse(literal, DecimalForm::Integer).ok_or(ParameterError::NotACount(min))?.saturated_integer();
    if number < min {
        return Err(ParameterError::NotACount(min));
    }
    Ok(usize::try_from(number).unwrap_or(usize::MAX))
}

impl Facet {
    /// Parses a `param` of the type `base`. `earlier` holds the facets before it, which it must not contradict.
    pub fn new(
        base: &BuiltIn,
        name: &str,
        literal: &str,
        earlier: &[Self],
        limits: &Limits,
    ) -> Result<Self, ParameterError> {
        let collapsed = whitespace::collapse(literal);
        let bound = |side, is_inclusive| Self::bound(base, &collapsed, side, is_inclusive, earlier);
        match name {
            "pattern" => Ok(Self::Pattern(Box::new(Regex::new(literal, limits)?))),
            "length" => {
                let length = parse_count(&collapsed, 0)?;
                Self::length(base, length, length, earlier)
            }
            "minLength" => Self::length(base, parse_count(&collapsed, 0)?, usize::MAX, earlier),
            "maxLength" => Self::length(base, 0, parse_count(&collapsed, 0)?, earlier),
            "totalDigits" => Self::digits(base, Measure::TotalDigits, parse_count(&collapsed, 1)?),
            "fractionDigits" => Self::digits(base, Measure::FractionDigits, parse_count(&collapsed, 0)?),
            "minInclusive" => bound(Ordering::Greater, true),
            "minExclusive" => bound(Ordering::Greater, false),
            "maxInclusive" => bound(Ordering::Less, true),
            "maxExclusive" => bound(Ordering::Less, false),
            "enumeration" => Err(ParameterError::Enumeration),
            "whiteSpace" => Err(ParameterError::WhiteSpace),
            _ => Err(ParameterError::Unknown),
        }
    }

    /// Makes a facet for length.
    ///
    /// Length facets that XSD forbids together all apply, as in jing. On a QName, where jing accepts no length facet
    /// at all, XSD's rules hold (4.3.1.4, 4.3.2.4).
    fn length(base: &BuiltIn, min: usize, max: usize, earlier: &[Self]) -> Result<Self, ParameterError> {
        if !base.kind.has_length() {
            return Err(ParameterError::Inapplicable(base.name));
        }
        if base.needs_namespaces() {
            for facet in earlier {
                let Self::Count { min: other_min, max: other_max, .. } = *facet else { continue };
                let either_is_exact = min == max || other_min == other_max;
                if either_is_exact || min > other_max || other_min > max {
                    return Err(ParameterError::ConflictingLengths);
                }
            }
        }
        Ok(Self::Count { measure: Measure::Length, min, max })
    }

    /// Makes a `totalDigits` or `fractionDigits` facet.
    fn digits(base: &BuiltIn, measure: Measure, max: usize) -> Result<Self, ParameterError> {
        if !base.kind.is_decimal() {
            return Err(ParameterError::Inapplicable(base.name));
        }
        Ok(Self::Count { measure, min: 0, max })
    }

    /// Makes a `Facet::Bound`.
    fn bound(
        base: &BuiltIn,
        literal: &str,
        side: Ordering,
        is_inclusive: bool,
        earlier: &[Self],
    ) -> Result<Self, ParameterError> {
        if !base.kind.is_ordered() {
            return Err(ParameterError::Inapplicable(base.name));
        }
        let value = base.kind.parse(literal, &SchemaContext(None)).ok();
        let Some(limit) = value.and_then(|value| value.to_ordered()) else {
            return Err(ParameterError::NotAValue(base.name));
        };
        let limit = limit.into_owned();
        for facet in earlier {
            let Self::Bound {
                limit: other,
                literal: other_literal,
                side: other_side,
                is_inclusive: other_is_inclusive,
            } = facet
            else {
                continue;
            };
            let contradicts = match limit.compare(other) {
                Some(Ordering::Equal) => is_inclusive && !other_is_inclusive,
                order => order == Some(other_side.reverse()),
            };
            if contradicts {
                return Err(ParameterError::Contradicts(shorten(other_literal)));
            }
        }
        Ok(Self::Bound { limit, literal: literal.to_owned(), side, is_inclusive })
    }

    /// Whether `value`, whose normalised text is `text`, satisfies the facet.
    #[inline(always)]
    pub fn allows(&self, text: &str, value: &Value<'_>) -> Result<bool, RegexTooLarge> {
        Ok(match self {
            Self::Pattern(regex) => regex.matches(text)?,
            Self::Count { measure, min, max } => {
                measure.of(text, value).is_none_or(|actual| (*min..=*max).contains(&actual.count))
            }
            Self::Bound { limit, side, is_inclusive, .. } => {
                let order = value.to_ordered().and_then(|ordered| ordered.compare(limit));
                order == Some(*side) || (*is_inclusive && order == Some(Ordering::Equal))
            }
        })
    }

    /// Says why the facet rejects the value.
    pub fn explain(&self, text: &str, value: &Value<'_>) -> String {
        match self {
            Self::Pattern(regex) => format!("{} does not match the pattern {}", quote(text), regex.quoted()),
            Self::Count { measure, min, max } => {
                let actual = measure.of(text, value).unwrap_or_default();
                let requirement = if min == max && *min > 0 {
                    format!("but must have {min}")
                } else if actual.count < *min {
                    format!("fewer than the minimum, {min}")
                } else {
                    format!("more than the maximum, {max}")
                };
                format!("{} has {}, {requirement}", quote(text), count(actual.count, actual.unit))
            }
            Self::Bound { limit, literal, side, is_inclusive } => {
                let is_comparable = value.to_ordered().and_then(|ordered| ordered.compare(limit)).is_some();
                let relation = match (side, is_inclusive) {
                    _ if !is_comparable => "cannot be compared with the bound,",
                    (Ordering::Greater, true) => "is below the minimum,",
                    (Ordering::Greater, false) => "must be above",
                    (_, true) => "is above the maximum,",
                    (_, false) => "must be below",
                };
                format!("{} {relation} {}", shorten(text), shorten(literal))
            }
        }
    }
}

impl Measure {
    /// Measures `value`, whose normalised text is `text`. `None` means that the value satisfies any limit.
    #[inline(always)]
    fn of(self, text: &str, value: &Value<'_>) -> Option<Measurement> {
        match (self, value) {
            (Self::TotalDigits, Value::Decimal(decimal)) => {
                Some(Measurement { count: decimal.total_digits(), unit: "digit" })
            }
            (Self::FractionDigits, Value::Decimal(decimal)) => {
                Some(Measurement { count: decimal.fraction_digits(), unit: "decimal place" })
            }
            _ => value.length(text),
        }
    }
}
