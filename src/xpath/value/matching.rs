//! Matches function items against types, and decides whether one type is a subtype of another (XPath 3.1, sections
//! 2.5.5 and 2.5.6).

use std::cell::RefCell;
use std::sync::Arc;

use super::atomic::AtomicValue;
use super::convert::{ItemType, SequenceType, Signature};
use super::function_item::{FunctionItem, FunctionKind};
use super::sequence::{Item, Value};
use crate::limits::recurse;
use crate::xpath::budget::Budget;
use crate::xpath::error::Result;
use crate::xpath::tree::{NameTest, NodeKind, NodeTest};

/// The last type that a map or an array was found to match, as the signature of `ItemType::Map` or `ItemType::Array`.
///
/// Without it, a fold whose function declares the type of its map would check all entries after each `map:put`.
#[derive(Clone, Default)]
pub(super) struct KnownType(RefCell<Option<Arc<Signature>>>);

impl KnownType {
    /// Forgets the type, unless a new entry or member matches it too.
    pub fn update(&mut self, key: Option<&AtomicValue<'_>>, value: &Value<'_>, budget: &mut Budget) -> Result<()> {
        let known = self.0.get_mut();
        if let Some(signature) = known
            && !entry_matches(signature, key, value, budget)?
        {
            *known = None;
        }
        Ok(())
    }

    /// Whether all entries match `wanted`. `entries` is called only if the known type does not answer that.
    fn check<'e, 'a: 'e, I>(
        &self,
        wanted: &Arc<Signature>,
        entries: impl FnOnce() -> I,
        budget: &mut Budget,
    ) -> Result<bool>
    where
        I: ExactSizeIterator<Item = (Option<&'e AtomicValue<'a>>, &'e Value<'a>)>,
    {
        if self.0.borrow().as_ref().is_some_and(|known| are_entries_subtypes(known, wanted)) {
            return Ok(true);
        }
        let entries = entries();
        budget.charge(entries.len())?;
        for (key, value) in entries {
            if !entry_matches(wanted, key, value, budget)? {
                return Ok(false);
            }
        }
        self.0.replace(Some(wanted.clone()));
        Ok(true)
    }
}

/// Whether an entry of a map, or a member of an array if there is no key, matches the type of the map or the array.
fn entry_matches(
    signature: &Signature,
    key: Option<&AtomicValue<'_>>,
    value: &Value<'_>,
    budget: &mut Budget,
) -> Result<bool> {
    if key.is_some_and(|key| !signature.parameters[0].item.accepts(&key.clone().into())) {
        return Ok(false);
    }
    budget.charge(1 + value.len() / 4)?;
    recurse(|| signature.result.matches(value, budget))
}

impl SequenceType {
    /// Whether `value` matches the type without conversion, as in `instance of`.
    #[inline]
    pub fn matches(&self, value: &Value<'_>, budget: &mut Budget) -> Result<bool> {
        if self.accepts(value) {
            return Ok(true);
        }
        if !self.item.has_signature() || !self.allows_length(value.len()) {
            return Ok(false);
        }
        for item in value.iter() {
            let Item::Function(function) = item else { return Ok(false) };
            if !function_matches(&self.item, function, budget)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    fn is_subtype_of(&self, other: &Self) -> bool {
        (other.may_be_empty || !self.may_be_empty) && self.is_subtype_unless_empty(other)
    }

    /// Whether every non-empty sequence of this type also has the type `other`.
    fn is_subtype_unless_empty(&self, other: &Self) -> bool {
        (other.may_be_many || !self.may_be_many) && recurse(|| self.item.is_subtype_of(&other.item))
    }
}

/// Whether `function` matches `wanted`, which is a type that has a signature.
fn function_matches(wanted: &ItemType, function: &FunctionItem<'_>, budget: &mut Budget) -> Result<bool> {
    match (wanted, function.kind()) {
        (ItemType::Map(Some(wanted)), FunctionKind::Map(map)) => {
            let entries = || map.entries().into_iter().map(|entry| (Some(&entry.key), &entry.value));
            map.known_type.check(wanted, entries, budget)
        }
        (ItemType::Array(Some(wanted)), FunctionKind::Array(array)) => {
            array.known_type.check(wanted, || array.members().map(|member| (None, member)), budget)
        }
        (ItemType::Function(Some(wanted)), kind @ (FunctionKind::Map(_) | FunctionKind::Array(_))) => {
            // A map returns an empty sequence for a key that it does not have.
            let allows_missing_key = wanted.result.may_be_empty || matches!(kind, FunctionKind::Array(_));
            if !allows_missing_key || !function.signature().accepts_parameters_of(wanted) {
                return Ok(false);
            }
            let mut results = Vec::new();
            function.append_contents(&mut results);
            budget.charge(results.len())?;
            for result in &results {
                if !entry_matches(wanted, None, result, budget)? {
                    return Ok(false);
                }
            }
            Ok(true)
        }
        (ItemType::Function(Some(wanted)), _) => Ok(function.signature().is_subtype_of(wanted)),
        _ => Ok(false),
    }
}

impl Signature {
    /// Whether a function with this signature can stand in for one with the signature `other`.
    pub(super) fn is_subtype_of(&self, other: &Self) -> bool {
        self.accepts_parameters_of(other) && self.result.is_subtype_of(&other.result)
    }

    fn accepts_parameters_of(&self, other: &Self) -> bool {
        self.parameters.len() == other.parameters.len()
            && other.parameters.iter().zip(&self.parameters).all(|(given, own)| given.is_subtype_of(own))
    }
}

/// Compares two map types or two array types. Unlike the parameters of a function, keys are covariant.
fn are_entries_subtypes(a: &Signature, b: &Signature) -> bool {
    a.parameters[0].is_subtype_of(&b.parameters[0]) && a.result.is_subtype_of(&b.result)
}

impl ItemType {
    fn is_subtype_of(&self, other: &Self) -> bool {
        fn or<'s>(signature: &'s Option<Arc<Signature>>, default: &'s Signature) -> &'s Signature {
            signature.as_deref().unwrap_or(default)
        }
        let any_map = Signature::of_any_map();
        let any_array = Signature::of_any_array();
        match (self, other) {
            (Self::Nothing, _) | (_, Self::Any) => true,
            (Self::Atomic(a), Self::Atomic(b)) => a.is(*b),
            (Self::Node(a), Self::Node(b)) => is_node_subtype(a, b),
            (Self::Map(_) | Self::Array(_) | Self::Function(_), Self::Function(None)) => true,
            (Self::Map(a), Self::Map(b)) => are_entries_subtypes(or(a, any_map), or(b, any_map)),
            (Self::Array(a), Self::Array(b)) => are_entries_subtypes(or(a, any_array), or(b, any_array)),
            (Self::Map(a), Self::Function(Some(b))) => {
                any_map.accepts_parameters_of(b)
                    && b.result.may_be_empty
                    && or(a, any_map).result.is_subtype_unless_empty(&b.result)
            }
            (Self::Array(a), Self::Function(Some(b))) => or(a, any_array).is_subtype_of(b),
            (Self::Function(Some(a)), Self::Function(Some(b))) => a.is_subtype_of(b),
            _ => false,
        }
    }
}

fn is_node_subtype(a: &NodeTest, b: &NodeTest) -> bool {
    match (a, b) {
        (_, NodeTest::Any) | (NodeTest::Never, _) => true,
        (NodeTest::DocumentWith(_), NodeTest::Of(NodeKind::Document, _)) => true,
        (NodeTest::DocumentWith(a), NodeTest::DocumentWith(b)) => is_node_subtype(a, b),
        (NodeTest::Of(a_kind, a), NodeTest::Of(b_kind, b)) if a_kind == b_kind => match (a, b) {
            (_, NameTest::Any) => true,
            (NameTest::Exact(a), NameTest::Exact(b)) => a == b,
            (NameTest::Local(a), NameTest::Local(b)) => a == b,
            _ => false,
        },
        _ => false,
    }
}
