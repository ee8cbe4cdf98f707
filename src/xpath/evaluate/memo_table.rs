//! Stores the values of memoized expressions by their inputs, within a bound on memory. `memoized` fills the tables.

use std::hash::{Hash, Hasher};
use std::rc::{Rc, Weak};

use foldhash::HashMap;
use smallvec::SmallVec;

use crate::xpath::budget::MemoryCharge;
use crate::xpath::program::ExprId;
use crate::xpath::value::{AtomicValue, Item, Number, Str, Type, Value};

/// A longer sequence is identified by its allocation, and not by its items.
const MAX_KEY_ITEMS: usize = 8;
/// A node with more bytes of text is identified as a node, even where only its text matters.
const MAX_KEY_TEXT: usize = 256;
/// An expression stops being memoized after this many evaluations in a row that were too cheap to store.
const MAX_CHEAP_MISSES: usize = 16;
/// A table that has never been of use is emptied when it has this many values.
const MAX_UNUSED_VALUES: usize = 1024;
/// The approximate size of an entry without its value, in items.
const ENTRY_SIZE: usize = 8;

/// The identity of a sequence's allocation. The weak reference keeps another sequence from getting the same address.
struct Allocation<'a>(Weak<(Vec<Item<'a>>, MemoryCharge)>);

impl PartialEq for Allocation<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.0.ptr_eq(&other.0)
    }
}

impl Eq for Allocation<'_> {}

impl Hash for Allocation<'_> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.0.as_ptr().hash(state);
    }
}

/// A hashable form of an item or a sequence. Two that have the same form can replace each other as an input.
#[derive(PartialEq, Eq, Hash)]
enum KeyPart<'a> {
    /// The number of items that follow for one input.
    Length(usize),
    Sequence(Allocation<'a>),
    Tree(u32),
    Node((u32, u64)),
    /// The typed value of a node.
    NodeText(Str<'a>, Type),
    Text(Str<'a>, Type),
    Boolean(bool),
    Integer(i64, Type),
    /// The bits of an `f64`.
    Double(u64),
}

/// The values of all inputs of a memoized expression.
#[derive(Default, PartialEq, Eq, Hash)]
pub(super) struct MemoKey<'a> {
    parts: SmallVec<[KeyPart<'a>; 4]>,
    /// The total length of the texts in `parts`.
    pub text_bytes: usize,
}

impl<'a> MemoKey<'a> {
    pub fn push_tree(&mut self, tree_number: u32) {
        self.parts.push(KeyPart::Tree(tree_number));
    }

    /// Appends the value of one input. Returns false if it has no hashable form.
    pub fn push(&mut self, value: &Value<'a>, is_atomized: bool) -> bool {
        if let Value::Many(shared) = value
            && value.len() > MAX_KEY_ITEMS
        {
            self.parts.push(KeyPart::Sequence(Allocation(Rc::downgrade(shared))));
            return true;
        }
        // Any other part stands for a whole input, unless a length comes before it.
        if value.len() != 1 {
            self.parts.push(KeyPart::Length(value.len()));
        }
        for item in value.iter() {
            let Some(part) = key_part(item, is_atomized) else { return false };
            if let KeyPart::NodeText(text, _) | KeyPart::Text(text, _) = &part {
                self.text_bytes += text.len();
            }
            self.parts.push(part);
        }
        true
    }
}

fn key_part<'a>(item: &Item<'a>, is_atomized: bool) -> Option<KeyPart<'a>> {
    if let Some(identity) = item.identity() {
        if is_atomized
            && let Some(AtomicValue::Text(text, kind)) = item.typed_value()
            && text.len() <= MAX_KEY_TEXT
        {
            return Some(KeyPart::NodeText(text, kind));
        }
        return Some(KeyPart::Node(identity));
    }
    match item.typed_value()? {
        AtomicValue::Text(text, kind) => Some(KeyPart::Text(text, kind)),
        AtomicValue::Boolean(boolean) => Some(KeyPart::Boolean(boolean)),
        AtomicValue::Number(Number::Integer(integer), kind) => Some(KeyPart::Integer(integer, kind)),
        AtomicValue::Number(Number::Double(double), Type::Double) => Some(KeyPart::Double(double.to_bits())),
        _ => None,
    }
}

/// The cached values of one expression.
#[derive(Default)]
struct MemoTable<'a> {
    values: HashMap<MemoKey<'a>, Value<'a>>,
    /// The approximate memory of `values`, in items.
    size: usize,
    has_been_used: bool,
    cheap_misses: usize,
}

/// The tables of all memoized expressions. An expression has one only while its evaluations are costly.
#[derive(Default)]
pub(super) struct MemoTables<'a> {
    tables: HashMap<ExprId, MemoTable<'a>>,
    /// The sum of the tables' sizes.
    size: usize,
}

impl<'a> MemoTables<'a> {
    #[inline]
    pub fn is_active(&self, expr: ExprId) -> bool {
        self.tables.contains_key(&expr)
    }

    pub fn activate(&mut self, expr: ExprId) {
        self.tables.entry(expr).or_default();
    }

    pub fn get(&mut self, expr: ExprId, key: &MemoKey<'a>) -> Option<Value<'a>> {
        let table = self.tables.get_mut(&expr)?;
        let value = table.values.get(key)?.clone();
        table.has_been_used = true;
        table.cheap_misses = 0;
        Some(value)
    }

    /// Records an evaluation that was too cheap to store.
    pub fn record_cheap_miss(&mut self, expr: ExprId) {
        let Some(table) = self.tables.get_mut(&expr) else { return };
        table.cheap_misses += 1;
        if table.cheap_misses > MAX_CHEAP_MISSES && !table.has_been_used {
            self.size -= table.size;
            self.tables.remove(&expr);
        }
    }

    /// Stores a value whose memory is that of `value_size` items. All tables are emptied first if they exceed `capacity`.
    pub fn insert(&mut self, expr: ExprId, key: MemoKey<'a>, value: Value<'a>, value_size: usize, capacity: usize) {
        if self.size > capacity {
            self.size = 0;
            for table in self.tables.values_mut() {
                *table = MemoTable::default();
            }
        }
        let table = self.tables.entry(expr).or_default();
        if table.values.len() >= MAX_UNUSED_VALUES && !table.has_been_used {
            self.size -= table.size;
            *table = MemoTable::default();
        }
        let size = ENTRY_SIZE + value_size + key.parts.len() + key.text_bytes / size_of::<Item<'_>>();
        table.values.insert(key, value);
        table.cheap_misses = 0;
        table.size += size;
        self.size += size;
    }
}
