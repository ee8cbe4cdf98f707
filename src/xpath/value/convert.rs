//! XPath's sequence types, and the function conversion rules that convert a value to one (XPath 2.0, section 3.1.5).

use super::atomic::AtomicValue;
use super::cast::cast;
use super::sequence::{Item, Value};
use super::types::{Type, Version};
use crate::xpath::error::{Result, type_error};
use crate::xpath::tree::{NodeKind, NodeTest};

/// The type that each item of a sequence must have.
#[derive(Clone)]
pub enum ItemType {
    /// `item()`
    Any,
    Atomic(Type),
    Node(NodeTest),
    /// Matches no item. It is the item type of `empty-sequence()`.
    Nothing,
}

/// An item type with the allowed number of items, such as `xs:string?` or `node()+`.
#[derive(Clone)]
pub struct SequenceType {
    pub item: ItemType,
    pub may_be_empty: bool,
    pub may_be_many: bool,
}

impl ItemType {
    #[inline]
    fn accepts(&self, item: &Item<'_>) -> bool {
        match (self, item) {
            (Self::Any, _) | (Self::Node(NodeTest::Any | NodeTest::Of(NodeKind::Text, _)), Item::Text(_)) => true,
            (Self::Atomic(kind), Item::Atomic(atomic)) => atomic.atomic_type().is(*kind),
            (Self::Node(test), Item::Node(node)) => test.accepts(*node),
            _ => false,
        }
    }
}

impl SequenceType {
    /// Creates a sequence type from an occurrence indicator: `?`, `*` or `+`. Any other text means exactly one item.
    pub fn new(item: ItemType, indicator: &str) -> Self {
        Self { item, may_be_empty: matches!(indicator, "?" | "*"), may_be_many: matches!(indicator, "*" | "+") }
    }

    /// Whether `value` matches the type without conversion, as in `instance of`.
    #[inline]
    pub fn accepts(&self, value: &Value<'_>) -> bool {
        let has_allowed_length = match value.len() {
            0 => self.may_be_empty,
            1 => true,
            _ => self.may_be_many,
        };
        has_allowed_length && (matches!(self.item, ItemType::Any) || value.iter().all(|item| self.item.accepts(item)))
    }

    /// Describes the type for an error message: `at most one string`.
    pub fn describe(&self) -> String {
        let item = match &self.item {
            ItemType::Any => "item",
            ItemType::Atomic(Type::AnyAtomic) => "value",
            ItemType::Atomic(Type::Numeric) => "number",
            ItemType::Atomic(kind) => kind.name(),
            ItemType::Node(NodeTest::Any) => "node",
            ItemType::Node(_) => "node of the kind declared",
            ItemType::Nothing => return "an empty sequence".to_owned(),
        };
        let count = match (self.may_be_empty, self.may_be_many) {
            (true, true) => "a sequence of",
            (true, false) => "at most one",
            (false, true) => "at least one",
            (false, false) => "one",
        };
        format!("{count} {item}")
    }

    /// Converts `value` to this type by the function conversion rules. `describe_subject` names the value in an error.
    #[inline]
    pub fn convert<'a>(
        &self,
        mut value: Value<'a>,
        version: Version,
        describe_subject: impl FnOnce() -> String,
    ) -> Result<Value<'a>> {
        if self.accepts(&value) {
            return Ok(value);
        }
        // In XPath 1.0 only the first item counts, and anything converts to a string or a number.
        if version == Version::XPath1 && !self.may_be_many {
            let first = value.first();
            value = match self.item {
                ItemType::Atomic(Type::String) => first.map_or("".into(), |item| item.to_text(version)).into(),
                ItemType::Atomic(Type::Double | Type::Numeric) => {
                    first.map_or(f64::NAN, |item| item.atomize().to_f64(version)).into()
                }
                _ => first.cloned().into(),
            };
        }
        if let ItemType::Atomic(target) = self.item {
            value = value.iter().map(|item| promote(item.atomize(), target)).collect::<Result<_>>()?;
        }
        if self.accepts(&value) {
            return Ok(value);
        }
        type_error(format!("{} must be {}, but is {}", describe_subject(), self.describe(), value.describe()))
    }
}

/// Casts an untyped value to `target`, or promotes a number or a URI to it. Any other value is returned unchanged.
#[inline]
fn promote(atomic: AtomicValue<'_>, target: Type) -> Result<AtomicValue<'_>> {
    match (atomic.atomic_type(), target) {
        (_, Type::AnyAtomic) => Ok(atomic),
        (Type::Untyped, _) | (Type::AnyUri, Type::String) | (Type::Float, Type::Double) => cast(&atomic, target),
        (kind, Type::Float | Type::Double) if kind.is(Type::Decimal) => cast(&atomic, target),
        _ => Ok(atomic),
    }
}
