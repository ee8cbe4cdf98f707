//! XPath's sequence types, and the function conversion rules that convert a value to one (XPath 2.0, section 3.1.5).

use std::sync::{Arc, LazyLock};

use super::atomic::AtomicValue;
use super::cast::cast;
use super::function_item::FunctionKind;
use super::sequence::{Item, Value};
use super::types::{Type, Version};
use crate::diagnostic::wording;
use crate::limits::{Limits, recurse};
use crate::xpath::budget::Budget;
use crate::xpath::error::{Result, type_error};
use crate::xpath::tree::{NodeKind, NodeTest};

/// The type that each item of a sequence must have.
#[derive(Clone)]
pub enum ItemType {
    /// `item()`
    Any,
    Atomic(Type),
    Node(NodeTest),
    /// `map(K, V)`, whose signature has the parameter `K` and the result `V`. `None` for `map(*)`.
    Map(Option<Arc<Signature>>),
    /// `array(T)`, whose signature has an integer parameter and the result `T`. `None` for `array(*)`.
    Array(Option<Arc<Signature>>),
    /// `function(A, B) as R`. `None` for `function(*)`.
    Function(Option<Arc<Signature>>),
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

/// The types of a function's parameters and result.
#[derive(Clone)]
pub struct Signature {
    pub parameters: Vec<SequenceType>,
    pub result: SequenceType,
}

impl Signature {
    /// The signature of a map with keys of type `key`, or of an array if that is `Type::Integer`.
    pub fn of_lookup(key: Type, result: SequenceType) -> Self {
        Self { parameters: vec![SequenceType::new(ItemType::Atomic(key), "")], result }
    }

    pub fn of_any_map() -> &'static Self {
        static SIGNATURE: LazyLock<Signature> =
            LazyLock::new(|| Signature::of_lookup(Type::AnyAtomic, SequenceType::ANY));
        &SIGNATURE
    }

    pub fn of_any_array() -> &'static Self {
        static SIGNATURE: LazyLock<Signature> =
            LazyLock::new(|| Signature::of_lookup(Type::Integer, SequenceType::ANY));
        &SIGNATURE
    }
}

/// Types can be nested deeply, so dropping one may have to grow the stack.
impl Drop for Signature {
    fn drop(&mut self) {
        recurse(|| {
            self.parameters.clear();
            self.result = SequenceType::ANY;
        });
    }
}

impl ItemType {
    /// Whether `item` has this type. It is always false for a type with a signature, which `matching.rs` checks.
    #[inline]
    pub(super) fn accepts(&self, item: &Item<'_>) -> bool {
        match (self, item) {
            (Self::Any, _) | (Self::Node(NodeTest::Any | NodeTest::Of(NodeKind::Text, _)), Item::Text(_)) => true,
            (Self::Atomic(kind), Item::Atomic(atomic)) => atomic.atomic_type().is(*kind),
            (Self::Node(test), Item::Node(node)) => test.accepts(*node),
            (Self::Function(None), Item::Function(_)) => true,
            (Self::Map(None), Item::Function(_)) => item.as_map().is_some(),
            (Self::Array(None), Item::Function(_)) => item.as_array().is_some(),
            _ => false,
        }
    }

    pub(super) fn has_signature(&self) -> bool {
        matches!(self, Self::Map(Some(_)) | Self::Array(Some(_)) | Self::Function(Some(_)))
    }
}

impl SequenceType {
    /// `item()*`
    pub const ANY: Self = Self { item: ItemType::Any, may_be_empty: true, may_be_many: true };

    /// Creates a sequence type from an occurrence indicator: `?`, `*` or `+`. Any other text means exactly one item.
    pub fn new(item: ItemType, indicator: &str) -> Self {
        Self { item, may_be_empty: matches!(indicator, "?" | "*"), may_be_many: matches!(indicator, "*" | "+") }
    }

    #[inline]
    pub(super) fn allows_length(&self, length: usize) -> bool {
        match length {
            0 => self.may_be_empty,
            1 => true,
            _ => self.may_be_many,
        }
    }

    /// The fast path of `matches`, which rejects every item if the item type has a signature.
    #[inline]
    pub(super) fn accepts(&self, value: &Value<'_>) -> bool {
        self.allows_length(value.len())
            && (matches!(self.item, ItemType::Any) || value.iter().all(|item| self.item.accepts(item)))
    }

    /// The steps to charge for checking the items of `value` against this type.
    pub fn steps_to_check(&self, value: &Value<'_>) -> usize {
        if matches!(self.item, ItemType::Any) { 0 } else { value.len() / 4 }
    }

    /// Whether `text`, as an `xs:untypedAtomic`, can be converted to this type.
    pub fn can_convert_untyped(&self, text: &str, version: Version, limits: Limits) -> bool {
        let value = AtomicValue::Text(text.into(), Type::Untyped).into();
        self.convert(value, version, &mut Budget::new(limits), String::new).is_ok()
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
            ItemType::Map(None) => "map",
            ItemType::Map(Some(_)) => "map with the keys and values declared",
            ItemType::Array(None) => "array",
            ItemType::Array(Some(_)) => "array with the members declared",
            ItemType::Function(None) => "function",
            ItemType::Function(Some(signature)) => {
                &format!("function that takes {}", wording::count(signature.parameters.len(), "argument"))
            }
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
        budget: &mut Budget,
        describe_subject: impl FnOnce() -> String,
    ) -> Result<Value<'a>> {
        if self.accepts(&value) {
            return Ok(value);
        }
        // In XPath 1.0 only the first item counts, and anything converts to a string or a number.
        if version == Version::XPath1 && !self.may_be_many {
            value = match self.item {
                ItemType::Atomic(Type::String) => {
                    value.atomize_first(budget)?.map_or("".into(), |first| first.to_text(version)).into()
                }
                ItemType::Atomic(Type::Double | Type::Numeric) => {
                    value.atomize_first(budget)?.map_or(f64::NAN, |first| first.to_f64(version)).into()
                }
                _ => value.first().cloned().into(),
            };
        }
        match &self.item {
            ItemType::Atomic(target) => {
                let flat = value.flatten_arrays(budget)?;
                value = flat.iter().map(|item| promote(item.atomize()?, *target)).collect::<Result<_>>()?;
            }
            ItemType::Function(Some(signature)) => {
                value = value.iter().map(|item| coerce(item, signature)).collect();
            }
            _ => {}
        }
        if self.matches(&value, budget)? {
            return Ok(value);
        }
        type_error(format!("{} must be {}, but is {}", describe_subject(), self.describe(), value.describe()))
    }
}

/// Gives a function the signature `target` (XPath 3.1, section 3.1.5.3). Any other item is returned unchanged, and so
/// is a function with the wrong number of parameters.
fn coerce<'a>(item: &Item<'a>, target: &Arc<Signature>) -> Item<'a> {
    let Item::Function(function) = item else { return item.clone() };
    let own = function.signature();
    // A function that a recursion passes along must not get another wrapper on each level.
    let has_signature = own.is_subtype_of(target) && target.is_subtype_of(own);
    if has_signature || own.parameters.len() != target.parameters.len() {
        return item.clone();
    }
    FunctionKind::Coerced { function: function.clone(), signature: target.clone() }.into()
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
