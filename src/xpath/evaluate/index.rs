//! Hash indexes from keys to items. This file only stores them: `joins`, `searches` and `keys` build and search them.
//!
//! A join is a test `key = probe`, where the *key* depends only on the item and the *probe* is the same for all items.
//! A *guard* is an earlier test that decides whether either is evaluated.

use std::cell::{Cell, OnceCell, RefCell};
use std::hash::Hash;
use std::rc::Rc;

use foldhash::{HashMap, HashSet};
use smallvec::SmallVec;

use crate::xpath::budget::MemoryCharge;
use crate::xpath::program::ExprId;
use crate::xpath::value::{AtomicValue, Item, Number, Str, Type, Value};

/// A sequence or an axis of at most this length is searched item by item.
pub(super) const MAX_UNINDEXED_ITEMS: usize = 8;

/// The number of sequences whose indexes one expression keeps.
const MAX_SEQUENCES: usize = 16;

/// A sorted list of positions in a sequence (counted from 0), or of node ids in a tree.
pub(super) type Positions = Rc<Vec<u32>>;

/// A hash table from keys to the positions of the items that have them.
pub(super) struct Index<K> {
    positions: HashMap<K, Positions>,
    memory: MemoryCharge,
}

impl<K> Default for Index<K> {
    fn default() -> Self {
        Self { positions: HashMap::default(), memory: MemoryCharge::default() }
    }
}

impl<K: Hash + Eq> Index<K> {
    /// Records that the item at `position` has `key`. Positions must be inserted in ascending order.
    pub fn insert(&mut self, key: K, position: u32) {
        let positions = Rc::make_mut(self.positions.entry(key).or_default());
        if positions.last() != Some(&position) {
            positions.push(position);
        }
        self.memory.grow(if positions.len() == 1 { 96 } else { 4 });
    }

    /// The number of distinct keys.
    pub fn key_count(&self) -> usize {
        self.positions.len()
    }

    /// Returns the positions of the items that have any of `keys`.
    pub fn find(&self, keys: &[K]) -> Positions {
        let lists: SmallVec<[_; 2]> = keys.iter().filter_map(|key| self.positions.get(key)).collect();
        union(&lists)
    }
}

/// Returns the positions that are in any of `lists`.
pub(super) fn union(lists: &[&Positions]) -> Positions {
    if let [only] = *lists {
        return only.clone();
    }
    let mut all: Vec<_> = lists.iter().flat_map(|list| list.iter().copied()).collect();
    // The stable sort merges the sorted runs.
    all.sort();
    all.dedup();
    Rc::new(all)
}

/// The items of a sequence that may pass a test.
pub(super) enum Candidates {
    /// No index could narrow the sequence.
    All,
    At(Positions),
}

impl Candidates {
    /// Iterates over the candidates in `items`, which must be the sequence that was searched.
    pub fn among<'i, 'a>(&'i self, items: &'i [Item<'a>]) -> impl Iterator<Item = &'i Item<'a>> {
        let (positions, all): (&[u32], &[Item<'a>]) = match self {
            Self::All => (&[], items),
            Self::At(positions) => (positions, &[]),
        };
        positions.iter().map(|&position| &items[position as usize]).chain(all)
    }
}

/// The way in which a join compares values. The type of the value that is looked up decides it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum JoinKeyType {
    Text,
    Number,
}

impl JoinKeyType {
    pub fn of(item: &Item<'_>) -> Self {
        if matches!(item, Item::Atomic(AtomicValue::Number(..))) { Self::Number } else { Self::Text }
    }
}

/// An atomic value as a key in the index of a join.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) enum JoinKey<'a> {
    Text(Str<'a>),
    /// The bits of an `f64`.
    Number(u64),
}

impl<'a> JoinKey<'a> {
    /// Returns `None` if a key of `key_type` cannot represent the way in which `value` is compared.
    pub fn new(value: AtomicValue<'a>, key_type: JoinKeyType) -> Option<Self> {
        let number = match (value, key_type) {
            (AtomicValue::Text(text, _), JoinKeyType::Text) => return Some(Self::Text(text)),
            (AtomicValue::Text(text, _), JoinKeyType::Number) => Number::parse(&text, Type::Double)?,
            (AtomicValue::Number(number, number_type), JoinKeyType::Number) if number_type != Type::Float => number,
            _ => return None,
        };
        // Adding zero removes the sign of a negative zero.
        Some(Self::Number((number.to_f64() + 0.0).to_bits()))
    }
}

/// The index of a join, which is built on first use.
#[derive(Default)]
pub(super) struct LazyIndex<'a> {
    /// Set to `None` if the index cannot be built.
    pub built: OnceCell<Option<Index<JoinKey<'a>>>>,
    /// The number of files that had been loaded when building last started.
    ///
    /// If building needed another file, it is tried again once that number has grown. The same check keeps a
    /// recursive call from starting to build the index again.
    pub files_at_last_attempt: Cell<Option<usize>>,
}

/// The indexes that one join has over one sequence or one tree.
///
/// Evaluating a key or a probe may recurse into the same expression with another sequence. A lookup therefore
/// holds an `Rc` of its table from start to end.
#[derive(Default)]
pub(super) struct JoinTable<'a> {
    /// The indexed items. Empty if the table is for a tree.
    pub sequence: Value<'a>,
    /// Whether all items of `sequence` are in the same tree.
    pub is_in_one_tree: OnceCell<bool>,
    /// The indexes of each key, by the key's expression.
    keys: RefCell<Vec<(ExprId, Rc<KeyIndexes<'a>>)>>,
}

impl<'a> JoinTable<'a> {
    pub fn indexes_of(&self, key: ExprId) -> Rc<KeyIndexes<'a>> {
        let mut keys = self.keys.borrow_mut();
        if let Some((_, indexes)) = keys.iter().find(|(known, _)| *known == key) {
            return indexes.clone();
        }
        let indexes = Rc::<KeyIndexes<'a>>::default();
        keys.push((key, indexes.clone()));
        indexes
    }
}

/// The indexes of one key of a join.
#[derive(Default)]
pub(super) struct KeyIndexes<'a> {
    /// Set if no item passes the guard and has a key, so that the probe need not be evaluated.
    pub has_no_keys: Cell<bool>,
    by_text: LazyIndex<'a>,
    by_number: LazyIndex<'a>,
}

impl<'a> KeyIndexes<'a> {
    pub fn index(&self, key_type: JoinKeyType) -> &LazyIndex<'a> {
        match key_type {
            JoinKeyType::Text => &self.by_text,
            JoinKeyType::Number => &self.by_number,
        }
    }
}

/// The cost of the searches that one step has made in one tree, and their table once that cost justifies it.
#[derive(Default)]
pub(super) struct StepHistory<'a> {
    /// The number of nodes that the searches would visit without an index.
    pub visited: usize,
    pub table: Option<Rc<JoinTable<'a>>>,
}

/// The indexes of all joins, by the expression that contains the join.
#[derive(Default)]
pub(super) struct JoinIndexes<'a> {
    /// The tables of the last sequences that each expression searched, the newest last.
    sequences: HashMap<ExprId, Vec<Rc<JoinTable<'a>>>>,
    /// Keyed by step and tree number.
    pub steps: HashMap<(ExprId, u32), StepHistory<'a>>,
    /// The expressions for which speculative work exceeded a limit. It is not tried again.
    pub too_costly: HashSet<ExprId>,
    /// The expressions whose index `--debug` has reported. An index may be rebuilt for each node of a document.
    pub logged: HashSet<ExprId>,
}

impl<'a> JoinIndexes<'a> {
    /// Returns the table of `items` if `expr` searched the same allocation recently. Otherwise, records `items`.
    pub fn table_if_repeated(&mut self, expr: ExprId, items: &Value<'a>) -> Option<Rc<JoinTable<'a>>> {
        if items.len() <= MAX_UNINDEXED_ITEMS {
            return None;
        }
        let tables = self.sequences.entry(expr).or_default();
        if let Some(table) = tables.iter().rfind(|table| std::ptr::eq::<[_]>(&*table.sequence, &**items)) {
            return Some(table.clone());
        }
        // A sequence that only its table holds cannot be searched again.
        tables.retain(|table| matches!(&table.sequence, Value::Many(shared) if Rc::strong_count(shared) > 1));
        if tables.len() == MAX_SEQUENCES {
            tables.remove(0);
        }
        tables.push(Rc::new(JoinTable { sequence: items.clone(), ..JoinTable::default() }));
        None
    }
}
