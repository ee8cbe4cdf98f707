//! Sequence types, and the conversion of a function's arguments to them (3.1.5).

use super::atomic::AtomicValue;
use super::cast::cast;
use super::sequence::{Item, Value};
use super::types::{Type, Version};
use crate::xpath::error::{Result, type_error};
use crate::xpath::tree::{NodeKind, NodeTest};

#[derive(Clone)]
pub enum ItemType {
    Any,
    Atomic(Type),
    Node(NodeTest),
    /// That of `empty-sequence()`.
    Nothing,
}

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
            (Self::Atomic(kind), Item::Atom(atom)) => atom.kind().is(*kind),
            (Self::Node(test), Item::Node(node)) => test.accepts(*node),
            _ => false,
        }
    }
}

impl SequenceType {
    /// `indicator` is `?`, `*`, `+` or anything else.
    pub fn new(item: ItemType, indicator: &str) -> Self {
        Self { item, may_be_empty: matches!(indicator, "?" | "*"), may_be_many: matches!(indicator, "*" | "+") }
    }

    #[inline]
    pub fn accepts(&self, value: &Value<'_>) -> bool {
        let has_count = match value.len() {
            0 => self.may_be_empty,
            1 => true,
            _ => self.may_be_many,
        };
        has_count && (matches!(self.item, ItemType::Any) || value.iter().all(|item| self.item.accepts(item)))
    }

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

    /// `what` names the value in an error.
    #[inline]
    pub fn convert<'a>(
        &self,
        mut value: Value<'a>,
        version: Version,
        what: impl FnOnce() -> String,
    ) -> Result<Value<'a>> {
        if self.accepts(&value) {
            return Ok(value);
        }
        if version == Version::One && !self.may_be_many {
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
        type_error(format!("{} must be {}, but is {}", what(), self.describe(), value.describe()))
    }
}

#[inline]
fn promote(atom: AtomicValue<'_>, target: Type) -> Result<AtomicValue<'_>> {
    match (atom.kind(), target) {
        (_, Type::AnyAtomic) => Ok(atom),
        (Type::Untyped, _) | (Type::AnyUri, Type::String) | (Type::Float, Type::Double) => cast(&atom, target),
        (kind, Type::Float | Type::Double) if kind.is(Type::Decimal) => cast(&atom, target),
        _ => Ok(atom),
    }
}
