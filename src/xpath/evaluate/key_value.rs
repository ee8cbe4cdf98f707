//! Converts atomic values to hashable forms, so that `key()` can use a hash table and still compare as `eq` does.

use smallvec::{SmallVec, smallvec};

use crate::datatype::calendar::Duration;
use crate::xpath::tree::ExpandedName;
use crate::xpath::value::{AtomicValue, Number, Str, Type, Version};

/// A hashable form of an atomic value.
///
/// Two values are equal by `eq` exactly if a form under which one is stored is among the forms by which the other is
/// looked up.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) enum KeyValue<'a> {
    Text(Str<'a>),
    Boolean(bool),
    /// An integer or a decimal that is a small whole number.
    Integer(i64),
    /// Any other integer or decimal, in its canonical form.
    Decimal(Box<str>),
    /// The bits of a number of the type `original`, after its promotion to the type `promoted`.
    /// Promotion rounds, so `eq` is not transitive, and one form for each number would not do.
    Approximate {
        original: Type,
        promoted: Type,
        bits: u64,
    },
    Duration(Box<Duration>),
    /// A date or time, as its instant and its type.
    Moment(Box<i128>, Type),
    Binary(Str<'a>, Type),
    QName(Box<ExpandedName>),
}

/// The forms of one value. Only a number can have more than one.
pub(super) type Forms<'a> = SmallVec<[KeyValue<'a>; 3]>;

/// Whether a value is being stored in an index or looked up in it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Purpose {
    Store,
    LookUp,
}

/// Returns the forms under which `value` is stored or looked up.
pub(super) fn forms(value: AtomicValue<'_>, purpose: Purpose, version: Version) -> Forms<'_> {
    let only = match value {
        // XSLT 1.0, 12.2: every value is converted to a string.
        _ if version == Version::XPath1 => KeyValue::Text(value.to_text(version)),
        AtomicValue::Number(number, _) => return number_forms(&number, purpose),
        AtomicValue::Text(text, _) => KeyValue::Text(text),
        AtomicValue::Boolean(boolean) => KeyValue::Boolean(boolean),
        AtomicValue::Duration(period, _) => KeyValue::Duration(Box::new(*period)),
        AtomicValue::Moment(moment, kind) => KeyValue::Moment(Box::new(moment.instant()), kind),
        AtomicValue::Binary(digits, kind) => KeyValue::Binary(digits, kind),
        AtomicValue::QName(name) => KeyValue::QName(Box::new(name.expanded.clone())),
    };
    smallvec![only]
}

/// Returns a form for each type that the other operand of `eq` may have. NaN equals nothing, so it has no form.
fn number_forms<'a>(number: &Number, purpose: Purpose) -> Forms<'a> {
    if number.is_nan() {
        return Forms::new();
    }
    let own = if number.atomic_type() == Type::Integer { Type::Decimal } else { number.atomic_type() };
    let form = |other: Type| {
        let (promoted, value) = match (own, other) {
            (Type::Double, _) | (_, Type::Double) => (Type::Double, number.to_f64()),
            (Type::Float, _) | (_, Type::Float) => (Type::Float, f64::from(number.to_f32())),
            _ => return exact_form(number),
        };
        let original = if purpose == Purpose::Store { own } else { other };
        // Adding zero removes the sign of a negative zero.
        KeyValue::Approximate { original, promoted, bits: (value + 0.0).to_bits() }
    };
    let mut forms: Forms<'_> = [Type::Decimal, Type::Float, Type::Double].into_iter().map(form).collect();
    forms.dedup();
    forms
}

/// The form of an integer or a decimal that is compared without promotion.
fn exact_form<'a>(number: &Number) -> KeyValue<'a> {
    if let Number::Integer(integer) = number {
        return KeyValue::Integer(*integer);
    }
    let canonical = number.canonical(Version::XPath2);
    match canonical.parse() {
        Ok(integer) => KeyValue::Integer(integer),
        Err(_) => KeyValue::Decimal(canonical.into()),
    }
}
