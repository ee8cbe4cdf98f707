//! XPath's maps (XPath 3.1, section 3.11.1).
//!
//! A map is a persistent hash table, so `map:put` shares almost all of it and takes logarithmic time.

use archery::RcK;
use bigdecimal::ToPrimitive;
use foldhash::fast::RandomState;
use rpds::HashTrieMap;

use super::atomic::{AtomicValue, Str};
use super::matching::KnownType;
use super::number::Number;
use super::sequence::Value;
use super::types::{Type, Version};
use crate::datatype::calendar::Duration;
use crate::xpath::budget::{Budget, MemoryCharge};
use crate::xpath::error::Result;
use crate::xpath::tree::ExpandedName;

/// The number of children of a node in the hash trie. A change copies one node on each level.
const TRIE_DEGREE: u8 = 16;
/// The approximate size of an entry, with its share of the trie.
const ENTRY_BYTES: usize = 256;
/// The steps charged for adding an entry.
const INSERT_STEPS: usize = 8;

/// A hashable form of a key. Two forms are equal exactly if `op:same-key` is true (Functions and Operators, 17.1.1).
#[derive(PartialEq, Eq, Hash)]
enum MapKey<'a> {
    Text(Str<'a>),
    Boolean(bool),
    /// A whole number of any numeric type that fits in an `i64`.
    Integer(i64),
    /// The bits of any other number that an `f64` represents exactly.
    Double(u64),
    /// Any other number, in its canonical form.
    Decimal(Box<str>),
    Duration(Box<Duration>),
    Moment {
        instant: Box<i128>,
        has_timezone: bool,
        kind: Type,
    },
    Binary(Str<'a>, Type),
    QName(Box<ExpandedName>),
}

impl<'a> MapKey<'a> {
    fn new(key: &AtomicValue<'a>) -> Self {
        match key {
            AtomicValue::Text(text, _) => Self::Text(text.clone()),
            AtomicValue::Boolean(truth) => Self::Boolean(*truth),
            AtomicValue::Number(number, _) => Self::of_number(number),
            AtomicValue::Duration(period, _) => Self::Duration(Box::new(**period)),
            AtomicValue::Moment(moment, kind) => Self::Moment {
                instant: Box::new(moment.instant()),
                has_timezone: moment.timezone.is_some(),
                kind: *kind,
            },
            AtomicValue::Binary(digits, kind) => Self::Binary(digits.clone(), *kind),
            AtomicValue::QName(name) => Self::QName(Box::new(name.expanded.clone())),
        }
    }

    /// Numbers are compared by their exact values, without promotion. NaN is the same key as NaN.
    fn of_number(number: &Number) -> Self {
        if let Number::Integer(integer) = number {
            return Self::Integer(*integer);
        }
        let double = if number.is_nan() { f64::NAN } else { number.to_f64() };
        let Some(exact) = number.to_decimal() else { return Self::Double(double.to_bits()) };
        if exact.is_integer()
            && let Some(integer) = exact.to_i64()
        {
            return Self::Integer(integer);
        }
        if Number::Double(double).to_decimal() == Some(exact) {
            Self::Double(double.to_bits())
        } else {
            Self::Decimal(number.canonical(Version::XPath2).into())
        }
    }
}

/// A key of a map, and its value.
pub struct Entry<'a> {
    pub key: AtomicValue<'a>,
    pub value: Value<'a>,
    /// Orders the entries by the time at which their keys were added.
    rank: u64,
    _memory_charge: MemoryCharge,
}

/// A map from atomic values to sequences. A clone is cheap, and changing it does not affect the original.
#[derive(Clone)]
pub struct Map<'a> {
    entries: HashTrieMap<MapKey<'a>, Entry<'a>, RcK, RandomState>,
    next_rank: u64,
    pub(super) known_type: KnownType,
}

impl Default for Map<'_> {
    fn default() -> Self {
        let entries = HashTrieMap::new_with_hasher_and_degree_and_ptr_kind(RandomState::default(), TRIE_DEGREE);
        Self { entries, next_rank: 0, known_type: KnownType::default() }
    }
}

impl<'a> Map<'a> {
    pub fn len(&self) -> usize {
        self.entries.size()
    }

    pub fn get(&self, key: &AtomicValue<'a>) -> Option<&Value<'a>> {
        self.entries.get(&MapKey::new(key)).map(|entry| &entry.value)
    }

    /// Adds an entry, or replaces the entry that has the same key.
    pub fn insert(&mut self, key: AtomicValue<'a>, value: Value<'a>, budget: &mut Budget) -> Result<()> {
        budget.check_sequence(self.len() + 1)?;
        budget.charge(INSERT_STEPS)?;
        budget.charge_text(key.cost_in_bytes())?;
        self.known_type.update(Some(&key), &value, budget)?;
        let hashed = MapKey::new(&key);
        let rank = self.entries.get(&hashed).map_or(self.next_rank, |old| old.rank);
        self.next_rank += 1;
        self.entries.insert_mut(hashed, Entry { key, value, rank, _memory_charge: MemoryCharge::new(ENTRY_BYTES) });
        Ok(())
    }

    pub fn remove(&mut self, key: &AtomicValue<'a>) {
        self.entries.remove_mut(&MapKey::new(key));
    }

    /// The entries, in the order in which their keys were added. A report must not depend on the order of hashes.
    pub fn entries(&self) -> Vec<&Entry<'a>> {
        let mut entries: Vec<_> = self.entries.values().collect();
        entries.sort_unstable_by_key(|entry| entry.rank);
        entries
    }
}
