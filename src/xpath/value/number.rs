//! XPath's numbers: parsing, formatting, comparison and arithmetic.
//!
//! Operands of different types are promoted to a common type, in the order integer, decimal, float, double.

use std::cmp::Ordering;
use std::rc::Rc;

use bigdecimal::{BigDecimal, RoundingMode, Signed, ToPrimitive, Zero};

use super::types::{Type, Version};
use crate::datatype::{is_decimal, is_float};
use crate::xml::chars;
use crate::xpath::error::{Error, Result, fail};

/// The minimum number of decimal places to which a quotient of decimals is computed.
const DIVISION_DECIMAL_PLACES: i64 = 18;

/// A binary arithmetic operator: `+`, `-`, `*`, `div`, `idiv` or `mod`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ArithmeticOperator {
    Add,
    Subtract,
    Multiply,
    Divide,
    IntegerDivide,
    Modulo,
}

/// A value of one of XPath's numeric types. The variants are in the order of promotion.
#[derive(Clone, Debug)]
pub enum Number {
    Integer(i64),
    /// An `xs:integer` that does not fit in an `i64`.
    Large(Rc<BigDecimal>),
    Decimal(Rc<BigDecimal>),
    Float(f32),
    Double(f64),
}

impl From<BigDecimal> for Number {
    fn from(decimal: BigDecimal) -> Self {
        Self::Decimal(Rc::new(decimal))
    }
}

impl Number {
    /// Creates an `xs:integer` from a decimal that has no fraction.
    pub fn integer(whole: BigDecimal) -> Self {
        whole.to_i64().map_or_else(|| Self::Large(Rc::new(whole)), Self::Integer)
    }

    /// Parses the lexical form of `target`, which is the integer, decimal, float or double type.
    pub fn parse(text: &str, target: Type) -> Option<Self> {
        let text = chars::trim(text);
        let exact = || text.trim_end_matches('.').parse::<BigDecimal>().ok();
        match target {
            Type::Integer if is_decimal(text, false) => {
                text.parse().ok().map(Self::Integer).or_else(|| exact().map(Self::integer))
            }
            Type::Decimal if is_decimal(text, true) => exact().map(Self::from),
            Type::Float if is_float(text) => text.parse().ok().map(Self::Float),
            Type::Double if is_float(text) => text.parse().ok().map(Self::Double),
            _ => None,
        }
    }

    /// Converts a string as XPath 1.0 does (section 4.4). A plus sign, an exponent or `INF` gives NaN.
    pub fn parse_xpath_1(text: &str) -> f64 {
        let text = chars::trim(text);
        let unsigned = text.strip_prefix('-').unwrap_or(text);
        if unsigned.bytes().all(|byte| byte.is_ascii_digit() || byte == b'.') {
            text.parse().unwrap_or(f64::NAN)
        } else {
            f64::NAN
        }
    }

    /// The number's type: integer, decimal, float or double.
    pub fn atomic_type(&self) -> Type {
        match self {
            Self::Integer(_) | Self::Large(_) => Type::Integer,
            Self::Decimal(_) => Type::Decimal,
            Self::Float(_) => Type::Float,
            Self::Double(_) => Type::Double,
        }
    }

    /// The type that both numbers are promoted to.
    pub fn common_type(&self, other: &Self) -> Type {
        let kinds = [self.atomic_type(), other.atomic_type()];
        [Type::Double, Type::Float, Type::Decimal]
            .into_iter()
            .find(|kind| kinds.contains(kind))
            .unwrap_or(Type::Integer)
    }

    /// Roughly how many digits the number has when written in full. `None` unless it is stored as a `BigDecimal`.
    pub fn digits(&self) -> Option<u64> {
        let (Self::Large(decimal) | Self::Decimal(decimal)) = self else { return None };
        let (units, scale) = decimal.as_bigint_and_scale();
        Some((units.bits() * 3 / 10).max(scale.unsigned_abs()))
    }

    pub fn to_f64(&self) -> f64 {
        match self {
            Self::Integer(integer) => *integer as f64,
            Self::Large(decimal) | Self::Decimal(decimal) => {
                decimal.to_scientific_notation().parse().unwrap_or(f64::NAN)
            }
            Self::Float(float) => f64::from(*float),
            Self::Double(double) => *double,
        }
    }

    pub fn to_f32(&self) -> f32 {
        match self {
            Self::Integer(integer) => *integer as f32,
            Self::Large(decimal) | Self::Decimal(decimal) => {
                decimal.to_scientific_notation().parse().unwrap_or(f32::NAN)
            }
            _ => self.to_f64() as f32,
        }
    }

    /// The exact value as a decimal. `None` for NaN and the infinities.
    pub fn to_decimal(&self) -> Option<BigDecimal> {
        match self {
            Self::Integer(integer) => Some((*integer).into()),
            Self::Large(decimal) | Self::Decimal(decimal) => Some(BigDecimal::clone(decimal)),
            _ => self.to_f64().try_into().ok(),
        }
    }

    /// Casts to `target`, which is the integer, decimal, float or double type. A cast to integer truncates.
    pub fn cast_to(&self, target: Type) -> Result<Self> {
        let exact = || {
            self.to_decimal().ok_or_else(|| {
                Error::dynamic(
                    "FOCA0002",
                    format!("{} is not a valid {}", self.canonical(Version::XPath2), target.name()),
                )
            })
        };
        Ok(match target {
            _ if self.atomic_type() == target => self.clone(),
            Type::Integer => Self::integer(exact()?.with_scale_round(0, RoundingMode::Down)),
            Type::Decimal => exact()?.into(),
            Type::Float => Self::Float(self.to_f32()),
            _ => Self::Double(self.to_f64()),
        })
    }

    pub fn is_nan(&self) -> bool {
        matches!(self, Self::Float(_) | Self::Double(_)) && self.to_f64().is_nan()
    }

    /// The effective boolean value: false for zero and NaN.
    pub fn effective_boolean(&self) -> bool {
        self.compare(&Self::Integer(0)).is_some_and(Ordering::is_ne)
    }

    /// Whether the number is negative, or is negative zero.
    pub fn is_sign_negative(&self) -> bool {
        match self {
            Self::Large(decimal) | Self::Decimal(decimal) => decimal.is_negative(),
            _ => !self.is_nan() && self.to_f64().is_sign_negative(),
        }
    }

    /// Compares two numbers after promotion. `None` if either is NaN.
    #[inline]
    pub fn compare(&self, other: &Self) -> Option<Ordering> {
        if let (Self::Integer(a), Self::Integer(b)) = (self, other) {
            return Some(a.cmp(b));
        }
        match self.common_type(other) {
            Type::Double => self.to_f64().partial_cmp(&other.to_f64()),
            Type::Float => self.to_f32().partial_cmp(&other.to_f32()),
            _ => self.to_decimal().partial_cmp(&other.to_decimal()),
        }
    }

    pub fn negated(&self) -> Self {
        match self {
            Self::Integer(integer) if let Some(negated) = integer.checked_neg() => Self::Integer(negated),
            Self::Integer(_) | Self::Large(_) => Self::integer(-self.to_decimal().unwrap_or_default()),
            Self::Decimal(decimal) => (-&**decimal).into(),
            Self::Float(float) => Self::Float(-float),
            Self::Double(double) => Self::Double(-double),
        }
    }

    /// Rounds to `places` digits after the decimal point, or before it if negative. The type stays the same.
    pub fn rounded(&self, places: i64, mode: RoundingMode) -> Self {
        let Some(exact) = self.to_decimal().filter(|exact| places < exact.fractional_digit_count()) else {
            return self.clone();
        };
        // Rounding far to the left of the first digit always gives zero, so a huge negative `places` is clamped.
        let places = places.max(exact.fractional_digit_count() - exact.digits() as i64 - 2).min(places.max(0));
        let rounded = exact.with_scale_round(places, mode);
        match self {
            Self::Integer(_) | Self::Large(_) => Self::integer(rounded),
            Self::Decimal(_) => rounded.into(),
            Self::Float(float) => Self::Float(Self::from(rounded).to_f32().copysign(*float)),
            Self::Double(double) => Self::Double(Self::from(rounded).to_f64().copysign(*double)),
        }
    }

    /// Computes `self operator other` after promotion.
    pub fn apply(&self, operator: ArithmeticOperator, other: &Self) -> Result<Self> {
        if let (&Self::Integer(a), &Self::Integer(b)) = (self, other)
            && let Some(result) = apply_to_i64(operator, a, b)
        {
            return Ok(Self::Integer(result));
        }
        let kind = self.common_type(other);
        let is_exact = matches!(kind, Type::Integer | Type::Decimal);
        // Floating-point `div` and `mod` give an infinity or NaN instead.
        let needs_nonzero_divisor = operator == ArithmeticOperator::IntegerDivide
            || (is_exact && matches!(operator, ArithmeticOperator::Divide | ArithmeticOperator::Modulo));
        if needs_nonzero_divisor && !other.effective_boolean() && !other.is_nan() {
            return fail("FOAR0001", "division by zero");
        }
        let result = match kind {
            Type::Double => Self::Double(apply_to_f64(operator, self.to_f64(), other.to_f64())),
            Type::Float => Self::Float(apply_to_f64(operator, self.to_f32().into(), other.to_f32().into()) as f32),
            _ => apply_to_decimals(
                operator,
                &self.to_decimal().unwrap_or_default(),
                &other.to_decimal().unwrap_or_default(),
            )
            .into(),
        };
        let is_whole = operator == ArithmeticOperator::IntegerDivide
            || (kind == Type::Integer && operator != ArithmeticOperator::Divide);
        if is_whole { result.cast_to(Type::Integer) } else { Ok(result) }
    }

    /// The number as a string. XPath 1.0 never uses an exponent, and writes `Infinity` where XPath 2.0 writes `INF`.
    pub fn canonical(&self, version: Version) -> String {
        let (plain, scientific) = match self {
            Self::Integer(integer) => return integer.to_string(),
            Self::Large(decimal) | Self::Decimal(decimal) if decimal.is_zero() => return "0".to_owned(),
            Self::Large(decimal) | Self::Decimal(decimal) => return decimal.normalized().to_plain_string(),
            Self::Float(float) => (float.to_string(), format!("{float:E}")),
            Self::Double(double) => (double.to_string(), format!("{double:E}")),
        };
        match (version, scientific.split_once('E')) {
            (Version::XPath1, _) if plain == "-0" => "0".to_owned(),
            (Version::XPath1, _) => plain.replace("inf", "Infinity"),
            (_, Some((digits, exponent))) if !matches!(exponent.parse(), Ok(-6..6)) => {
                format!("{digits}{}E{exponent}", if digits.contains('.') { "" } else { ".0" })
            }
            _ => plain.replace("inf", "INF"),
        }
    }
}

/// Integer arithmetic without allocation. `None` for `div`, an overflow or a division by zero.
#[inline]
fn apply_to_i64(operator: ArithmeticOperator, a: i64, b: i64) -> Option<i64> {
    match operator {
        ArithmeticOperator::Add => a.checked_add(b),
        ArithmeticOperator::Subtract => a.checked_sub(b),
        ArithmeticOperator::Multiply => a.checked_mul(b),
        ArithmeticOperator::Divide => None,
        ArithmeticOperator::IntegerDivide => a.checked_div(b),
        ArithmeticOperator::Modulo => a.checked_rem(b),
    }
}

/// Floating-point arithmetic. The caller truncates the result of `idiv`.
fn apply_to_f64(operator: ArithmeticOperator, a: f64, b: f64) -> f64 {
    match operator {
        ArithmeticOperator::Add => a + b,
        ArithmeticOperator::Subtract => a - b,
        ArithmeticOperator::Multiply => a * b,
        ArithmeticOperator::Divide | ArithmeticOperator::IntegerDivide => a / b,
        ArithmeticOperator::Modulo => a % b,
    }
}

/// Decimal arithmetic, which is exact except for `div`. A divisor must not be zero.
fn apply_to_decimals(operator: ArithmeticOperator, a: &BigDecimal, b: &BigDecimal) -> BigDecimal {
    let a_places = a.fractional_digit_count();
    let b_places = b.fractional_digit_count();
    // The division of `BigDecimal` stops at a fixed number of digits, which a long quotient may exceed.
    let truncated_quotient = |places: i64| {
        let scale = a_places.max(b_places);
        let units = |decimal: &BigDecimal, scale| decimal.with_scale(scale).into_bigint_and_scale().0;
        BigDecimal::new(units(a, scale + places) / units(b, scale), places)
    };
    match operator {
        ArithmeticOperator::Add => a + b,
        ArithmeticOperator::Subtract => a - b,
        ArithmeticOperator::Multiply => a * b,
        ArithmeticOperator::Divide => {
            let places = DIVISION_DECIMAL_PLACES
                + (a_places - b_places).max(0)
                + (b.digits() as i64 - a.digits() as i64).max(0) / 2;
            truncated_quotient(places + 1).with_scale_round(places, RoundingMode::HalfUp).normalized()
        }
        ArithmeticOperator::IntegerDivide => truncated_quotient(0),
        ArithmeticOperator::Modulo => a % b,
    }
}
