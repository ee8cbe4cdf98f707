//! XPath's items and sequences. Every expression evaluates to a sequence, which is a `Value`.

use std::ops::Deref;
use std::rc::Rc;

use super::array::Array;
use super::atomic::{AtomicValue, Str};
use super::function_item::{FunctionItem, FunctionKind};
use super::map::Map;
use super::number::Number;
use super::text_node::TextNode;
use super::types::{Type, Version};
use crate::xpath::budget::{Budget, MemoryCharge};
use crate::xpath::error::{Error, Result, fail, type_error};
use crate::xpath::tree::{Node, NodeKind};

/// One member of a sequence: a node, an atomic value or a function item.
#[derive(Clone)]
pub enum Item<'a> {
    Node(Node<'a>),
    Atomic(AtomicValue<'a>),
    /// A constructed text node, which gets a tree only when one is needed.
    Text(Rc<TextNode<'a>>),
    /// A map, an array or a function.
    Function(Rc<FunctionItem<'a>>),
}

// Sequences are copied all the time, so a larger item would slow down every rule.
const _: () = assert!(size_of::<Item<'_>>() <= 24 && size_of::<Value<'_>>() <= 24);

impl<'a> Item<'a> {
    /// The item's typed value, or `None` for a function item.
    ///
    /// A node gives its string value, which is untyped except for a comment, processing instruction or namespace.
    #[inline(always)]
    pub fn typed_value(&self) -> Option<AtomicValue<'a>> {
        Some(match self {
            Self::Node(node)
                if matches!(node.kind(), NodeKind::Comment | NodeKind::ProcessingInstruction | NodeKind::Namespace) =>
            {
                AtomicValue::string(node.string_value())
            }
            Self::Node(node) => AtomicValue::Text(node.string_value().into(), Type::Untyped),
            Self::Atomic(atomic) => atomic.clone(),
            Self::Text(node) => AtomicValue::Text(node.text.clone(), Type::Untyped),
            Self::Function(_) => return None,
        })
    }

    /// The item's typed value, or an error for a function item.
    ///
    /// Where arrays are allowed, call `Value::flatten_arrays` first, or use `atomize_all`.
    #[inline(always)]
    pub fn atomize(&self) -> Result<AtomicValue<'a>> {
        self.typed_value().ok_or_else(|| self.atomization_error())
    }

    #[cold]
    fn atomization_error(&self) -> Error {
        Error::dynamic("FOTY0013", format!("{} cannot be converted to a string or another value", self.describe()))
    }

    /// The item's string value, or an error for a function item.
    pub fn to_text(&self, version: Version) -> Result<Str<'a>> {
        Ok(self.atomize()?.to_text(version))
    }

    #[inline]
    pub fn is_function(&self) -> bool {
        matches!(self, Self::Function(_))
    }

    pub fn as_map(&self) -> Option<&Map<'a>> {
        let Self::Function(function) = self else { return None };
        if let FunctionKind::Map(map) = function.kind() { Some(map) } else { None }
    }

    pub fn as_array(&self) -> Option<&Array<'a>> {
        let Self::Function(function) = self else { return None };
        if let FunctionKind::Array(array) = function.kind() { Some(array) } else { None }
    }

    /// The item as a node, or `None` for any other item. This builds the tree of a constructed text node.
    #[inline]
    pub fn node(&self) -> Option<Node<'a>> {
        match self {
            Self::Node(node) => Some(*node),
            Self::Text(text) => Some(text.node()),
            Self::Atomic(_) | Self::Function(_) => None,
        }
    }

    #[inline]
    pub fn is_node(&self) -> bool {
        matches!(self, Self::Node(_) | Self::Text(_))
    }

    pub fn is_text_node(&self) -> bool {
        match self {
            Self::Node(node) => node.kind() == NodeKind::Text,
            Self::Text(_) => true,
            Self::Atomic(_) | Self::Function(_) => false,
        }
    }

    /// A node's tree number and `Node::order`, which identify it and sort in document order. `None` for any other item.
    #[inline]
    pub fn identity(&self) -> Option<(u32, u64)> {
        match self {
            Self::Node(node) => Some((node.tree_number, node.order())),
            Self::Text(text) => Some((text.tree_number, 1 << 32)),
            Self::Atomic(_) | Self::Function(_) => None,
        }
    }

    /// The item as a node, or a type error for any other item.
    #[inline]
    pub fn expect_node(&self) -> Result<Node<'a>> {
        match self.node() {
            Some(node) => Ok(node),
            None => self.not_a_node(),
        }
    }

    #[cold]
    fn not_a_node(&self) -> Result<Node<'a>> {
        type_error(format!("a node is needed, not {}", self.describe()))
    }

    pub fn describe(&self) -> String {
        match self {
            Self::Node(node) if node.name().written.is_empty() => "a node".to_owned(),
            Self::Node(node) => format!("the node \"{}\"", node.name().written),
            Self::Text(_) => "a node".to_owned(),
            Self::Atomic(atomic) => atomic.describe(),
            Self::Function(function) => function.describe(),
        }
    }
}

/// A builder for a `Value`. Its vector counts towards the memory limit.
#[derive(Default)]
pub struct SequenceBuilder<'a> {
    /// The item, while there is exactly one, so that a single item needs no allocation.
    first: Option<Item<'a>>,
    /// All the items, once there have been two or more.
    items: Vec<Item<'a>>,
    memory_charge: MemoryCharge,
}

impl<'a> SequenceBuilder<'a> {
    #[inline]
    pub fn len(&self) -> usize {
        // Without a branch, because `push` calls this for every item.
        self.items.len() + usize::from(self.first.is_some())
    }

    #[inline]
    pub fn push(&mut self, item: Item<'a>) {
        if self.len() == 0 {
            self.first = Some(item);
            return;
        }
        // Room for two, because `first` may have to move into the vector.
        if self.items.len() + 2 > self.items.capacity() {
            self.items.reserve(2);
            self.memory_charge = MemoryCharge::new(self.items.capacity() * size_of::<Item<'_>>());
            self.items.extend(self.first.take());
        }
        self.items.push(item);
    }

    pub fn extend(&mut self, items: impl IntoIterator<Item = Item<'a>>) {
        for item in items {
            self.push(item);
        }
    }

    /// Appends a sequence, and counts that towards the limits.
    #[inline]
    pub fn append(&mut self, items: &[Item<'a>], budget: &mut Budget) -> Result<()> {
        budget.check_sequence(self.len() + items.len())?;
        budget.charge(1 + items.len())?;
        self.extend(items.iter().cloned());
        Ok(())
    }

    /// Reverses the items from index `start` to the end.
    pub fn reverse_from(&mut self, start: usize) {
        self.items.get_mut(start..).unwrap_or_default().reverse();
    }

    /// Sorts nodes into document order, and removes duplicates.
    pub fn sort_nodes(&mut self) {
        if !self.items.is_sorted_by(|a, b| a.identity() < b.identity()) {
            self.items.sort_by_key(Item::identity);
            self.items.dedup_by_key(|item| item.identity());
        }
    }

    #[inline]
    pub fn finish(self) -> Value<'a> {
        match self.first {
            Some(only) => Value::One(only),
            None if self.items.is_empty() => Value::Empty,
            None => Value::Many(Rc::new((self.items, self.memory_charge))),
        }
    }
}

/// A sequence of items: the result of any expression. It is cheap to clone, and dereferences to a slice.
#[derive(Clone, Default)]
pub enum Value<'a> {
    #[default]
    Empty,
    One(Item<'a>),
    /// Shared items, which count towards the memory limit until the last clone is dropped.
    Many(Rc<(Vec<Item<'a>>, MemoryCharge)>),
}

impl<'a> Deref for Value<'a> {
    type Target = [Item<'a>];

    #[inline]
    fn deref(&self) -> &[Item<'a>] {
        match self {
            Self::Empty => &[],
            Self::One(item) => std::slice::from_ref(item),
            Self::Many(shared) => &shared.0,
        }
    }
}

impl<'a> Value<'a> {
    /// The effective boolean value (XPath 2.0, section 2.4.3).
    #[inline]
    pub fn effective_boolean(&self) -> Result<bool> {
        match &**self {
            [] => Ok(false),
            [Item::Node(_) | Item::Text(_), ..] => Ok(true),
            [Item::Atomic(AtomicValue::Boolean(truth))] => Ok(*truth),
            [Item::Atomic(AtomicValue::Text(text, _))] => Ok(!text.is_empty()),
            [Item::Atomic(AtomicValue::Number(number, _))] => Ok(number.effective_boolean()),
            _ => fail("FORG0006", format!("{} is neither true nor false", self.describe())),
        }
    }

    pub fn describe(&self) -> String {
        match &**self {
            [] => "an empty sequence".to_owned(),
            [only] => only.describe(),
            items => format!("a sequence of {} items", items.len()),
        }
    }
}

impl<'a, T: Into<Item<'a>>> FromIterator<T> for Value<'a> {
    fn from_iter<I: IntoIterator<Item = T>>(items: I) -> Self {
        let mut list = SequenceBuilder::default();
        list.extend(items.into_iter().map(Into::into));
        list.finish()
    }
}

impl<'a, T: Into<Item<'a>>> From<Option<T>> for Value<'a> {
    #[inline]
    fn from(item: Option<T>) -> Self {
        item.map_or(Self::Empty, |item| Self::One(item.into()))
    }
}

/// Implements the conversion of each Rust type to an `Item`, and to a `Value` of one item.
macro_rules! impl_from_for_item {
    ($($from:ty => $convert:expr,)*) => {$(
        impl<'a> From<$from> for Item<'a> {
            #[inline]
            fn from(value: $from) -> Self {
                $convert(value)
            }
        }

        impl<'a> From<$from> for Value<'a> {
            #[inline]
            fn from(value: $from) -> Self {
                Self::One(value.into())
            }
        }
    )*};
}

impl_from_for_item! {
    Node<'a> => Item::Node,
    AtomicValue<'a> => Item::Atomic,
    FunctionKind<'a> => |kind| Item::Function(FunctionItem::new(kind)),
    Map<'a> => |map| Item::from(FunctionKind::Map(map)),
    Array<'a> => |array| Item::from(FunctionKind::Array(array)),
    bool => |boolean| Item::Atomic(AtomicValue::Boolean(boolean)),
    Number => |number| Item::Atomic(AtomicValue::from(number)),
    i64 => |integer| Item::from(Number::Integer(integer)),
    usize => |count| Item::from(count as i64),
    f64 => |double| Item::from(Number::Double(double)),
    Str<'a> => |text| Item::Atomic(AtomicValue::string(text)),
    &'a str => |text| Item::Atomic(AtomicValue::string(text)),
    String => |text| Item::Atomic(AtomicValue::string(text)),
}
