//! Value comparisons, and the conversions that general comparisons add.

use std::cmp::Ordering;

use super::atomic::AtomicValue;
use super::cast::cast;
use super::types::{Type, Version};
use crate::xpath::error::{Result, type_error};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Comparison {
    Equal,
    NotEqual,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
}

impl Comparison {
    fn needs_order(self) -> bool {
        !matches!(self, Self::Equal | Self::NotEqual)
    }

    /// `order` is None where a NaN takes part.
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

/// Without `needs_order`, only whether the result is `Equal` has a meaning.
#[inline]
pub fn order(a: &AtomicValue<'_>, b: &AtomicValue<'_>, needs_order: bool) -> Result<Option<Ordering>> {
    let is_alike = a.kind() == b.kind();
    Ok(Some(match (a, b) {
        (AtomicValue::Text(a, _), AtomicValue::Text(b, _)) => (**a).cmp(b),
        (AtomicValue::Number(a, _), AtomicValue::Number(b, _)) => return Ok(a.compare(b)),
        (AtomicValue::Boolean(a), AtomicValue::Boolean(b)) => a.cmp(b),
        (AtomicValue::Duration(a, kind), AtomicValue::Duration(b, _))
            if !needs_order || (is_alike && *kind != Type::Duration) =>
        {
            a.cmp(b)
        }
        (AtomicValue::Moment(a, kind), AtomicValue::Moment(b, _))
            if is_alike && (!needs_order || matches!(kind, Type::DateTime | Type::Date | Type::Time)) =>
        {
            a.instant().cmp(&b.instant())
        }
        (AtomicValue::Binary(a, _), AtomicValue::Binary(b, _)) if is_alike => (**a).cmp(b),
        (AtomicValue::QName(a), AtomicValue::QName(b)) if !needs_order => {
            return Ok((a.expanded == b.expanded).then_some(Ordering::Equal));
        }
        _ => return type_error(format!("{} cannot be compared with {}", a.describe(), b.describe())),
    }))
}

#[inline]
pub fn compare(a: &AtomicValue<'_>, comparison: Comparison, b: &AtomicValue<'_>) -> Result<bool> {
    Ok(comparison.holds(order(a, b, comparison.needs_order())?))
}

/// 3.5.2: one pair of a general comparison.
#[inline]
pub fn compare_general(
    a: &AtomicValue<'_>,
    comparison: Comparison,
    b: &AtomicValue<'_>,
    version: Version,
) -> Result<bool> {
    let is_plain = |atom: &AtomicValue<'_>| {
        matches!(atom, AtomicValue::Text(..) | AtomicValue::Number(..) | AtomicValue::Boolean(_))
    };
    let is_numeric = comparison.needs_order() || a.number().or(b.number()).is_some();
    if version == Version::One && is_numeric && is_plain(a) && is_plain(b) {
        return Ok(comparison.holds(a.to_f64(version).partial_cmp(&b.to_f64(version))));
    }
    let target = |other: &AtomicValue<'_>| if other.number().is_some() { Type::Double } else { other.kind() };
    match (a, b) {
        (AtomicValue::Text(..), AtomicValue::Text(..)) => compare(a, comparison, b),
        (AtomicValue::Text(_, Type::Untyped), _) => compare(&cast(a, target(b))?, comparison, b),
        (_, AtomicValue::Text(_, Type::Untyped)) => compare(a, comparison, &cast(b, target(a))?),
        _ => compare(a, comparison, b),
    }
}
