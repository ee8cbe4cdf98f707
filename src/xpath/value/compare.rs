//! Compares XPath's atomic values, for value comparisons (`eq`, `lt`) and general comparisons (`=`, `<`).

use std::cmp::Ordering;

use super::atomic::AtomicValue;
use super::cast::cast;
use super::types::{Type, Version};
use crate::xpath::error::{Result, type_error};

/// The operator of a value comparison or a general comparison.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Comparison {
    Equal,
    NotEqual,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
}

impl Comparison {
    /// Whether the operator needs operands of an ordered type. Some types, such as QName, have only equality.
    fn needs_order(self) -> bool {
        !matches!(self, Self::Equal | Self::NotEqual)
    }

    /// Whether the comparison is true for operands in this order. `None` means unordered, as for NaN.
    #[inline]
    pub fn holds(self, order: Option<Ordering>) -> bool {
        let Some(order) = order else { return self == Self::NotEqual };
        match self {
            Self::Equal => order.is_eq(),
            Self::NotEqual => order.is_ne(),
            Self::Less => order.is_lt(),
            Self::LessOrEqual => order.is_le(),
            Self::Greater => order.is_gt(),
            Self::GreaterOrEqual => order.is_ge(),
        }
    }
}

/// The order of two values, or a type error if they cannot be compared. `None` means unequal and unordered, as for NaN.
///
/// If `needs_order` is false, types that have only equality are allowed too, and only `Equal` or not is meaningful.
#[inline]
pub fn order(a: &AtomicValue<'_>, b: &AtomicValue<'_>, needs_order: bool) -> Result<Option<Ordering>> {
    let has_same_type = a.atomic_type() == b.atomic_type();
    Ok(Some(match (a, b) {
        (AtomicValue::Text(a, _), AtomicValue::Text(b, _)) => (**a).cmp(b),
        (AtomicValue::Number(a, _), AtomicValue::Number(b, _)) => return Ok(a.compare(b)),
        (AtomicValue::Boolean(a), AtomicValue::Boolean(b)) => a.cmp(b),
        (AtomicValue::Duration(a, kind), AtomicValue::Duration(b, _))
            if !needs_order || (has_same_type && *kind != Type::Duration) =>
        {
            a.cmp(b)
        }
        (AtomicValue::Moment(a, kind), AtomicValue::Moment(b, _))
            if has_same_type && (!needs_order || matches!(kind, Type::DateTime | Type::Date | Type::Time)) =>
        {
            a.instant().cmp(&b.instant())
        }
        (AtomicValue::Binary(a, _), AtomicValue::Binary(b, _)) if has_same_type => (**a).cmp(b),
        (AtomicValue::QName(a), AtomicValue::QName(b)) if !needs_order => {
            return Ok((a.expanded == b.expanded).then_some(Ordering::Equal));
        }
        _ => return type_error(format!("{} cannot be compared with {}", a.describe(), b.describe())),
    }))
}

/// Evaluates a value comparison, such as `a eq b`.
#[inline]
pub fn compare(a: &AtomicValue<'_>, comparison: Comparison, b: &AtomicValue<'_>) -> Result<bool> {
    Ok(comparison.holds(order(a, b, comparison.needs_order())?))
}

/// Compares one pair of values for a general comparison, which converts its operands first (XPath 2.0, section 3.5.2).
#[inline]
pub fn compare_general(
    a: &AtomicValue<'_>,
    comparison: Comparison,
    b: &AtomicValue<'_>,
    version: Version,
) -> Result<bool> {
    let is_xpath_1_type = |atomic: &AtomicValue<'_>| {
        matches!(atomic, AtomicValue::Text(..) | AtomicValue::Number(..) | AtomicValue::Boolean(_))
    };
    let is_numeric = comparison.needs_order() || a.number().or(b.number()).is_some();
    if version == Version::XPath1 && is_numeric && is_xpath_1_type(a) && is_xpath_1_type(b) {
        return Ok(comparison.holds(a.to_f64(version).partial_cmp(&b.to_f64(version))));
    }
    // An untyped value is cast to the type of the other operand, or to a double if that is any number.
    let target = |other: &AtomicValue<'_>| if other.number().is_some() { Type::Double } else { other.atomic_type() };
    match (a, b) {
        (AtomicValue::Text(..), AtomicValue::Text(..)) => compare(a, comparison, b),
        (AtomicValue::Text(_, Type::Untyped), _) => compare(&cast(a, target(b))?, comparison, b),
        (_, AtomicValue::Text(_, Type::Untyped)) => compare(a, comparison, &cast(b, target(a))?),
        _ => compare(a, comparison, b),
    }
}
