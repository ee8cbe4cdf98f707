//! Hash indexes, built once looking without them has cost about as much.
//!
//! An index only narrows the items that the real test is then put to. Where it cannot be built, by
//! an error or for the types that it meets, every item is tested.
//!
//! An index evaluates expressions before the plain evaluator would. It applies the guards of a join first, and
//! since some guards cannot be applied so early, all of this work is speculative: see `Evaluator::speculate`.

use std::cell::{Cell, OnceCell};
use std::hash::Hash;
use std::rc::Rc;

use foldhash::{HashMap, HashSet};
use smallvec::SmallVec;

use super::evaluator::{Evaluator, Focus};
use super::keys::KeyTables;
use crate::xpath::budget::MemoryCharge;
use crate::xpath::error::{ErrorKind, Result};
use crate::xpath::program::{Expr, ExprId, Join, LocalId, Step};
use crate::xpath::tree::{Axis, Node, NodeId};
use crate::xpath::value::{AtomicValue, Comparison, Item, Number, Str, Type, Value, Version};

/// A shorter sequence is searched item by item.
const SHORT: usize = 8;

#[derive(Clone, PartialEq, Eq, Hash)]
enum HashKey<'a> {
    Text(Str<'a>),
    Number(u64),
}

impl<'a> HashKey<'a> {
    fn of_number(number: f64) -> Self {
        Self::Number((number + 0.0).to_bits())
    }

    /// None for a type whose equality this does not capture.
    fn of(atom: AtomicValue<'a>, as_number: bool) -> Option<Self> {
        match atom {
            AtomicValue::Text(text, _) if !as_number => Some(Self::Text(text)),
            AtomicValue::Text(text, _) => {
                Number::parse(&text, Type::Double).map(|number| Self::of_number(number.to_f64()))
            }
            AtomicValue::Number(number, kind) if as_number && kind != Type::Float => {
                Some(Self::of_number(number.to_f64()))
            }
            _ => None,
        }
    }
}

/// Positions in a sequence, or ids in a tree. Sorted.
type Positions = Rc<Vec<u32>>;

/// A hash table from keys to the positions of the items that have them.
pub(super) struct Index<K> {
    positions: HashMap<K, Positions>,
    held: MemoryCharge,
}

impl<K> Default for Index<K> {
    fn default() -> Self {
        Self { positions: HashMap::default(), held: MemoryCharge::default() }
    }
}

impl<K: Hash + Eq> Index<K> {
    /// Positions must come in ascending order.
    pub fn insert(&mut self, key: K, position: u32) {
        let positions = Rc::make_mut(self.positions.entry(key).or_default());
        if positions.last() != Some(&position) {
            positions.push(position);
        }
        self.held.grow(if positions.len() == 1 { 96 } else { 4 });
    }

    /// The items that have any of the keys.
    pub fn find(&self, keys: &[K]) -> Positions {
        let lists: SmallVec<[_; 2]> = keys.iter().filter_map(|key| self.positions.get(key)).collect();
        if let [only] = *lists {
            return only.clone();
        }
        let mut all: Vec<_> = lists.iter().flat_map(|list| list.iter().copied()).collect();
        all.sort_unstable();
        all.dedup();
        Rc::new(all)
    }
}

/// The indexes of one sequence, or of one tree, for one expression.
///
/// Evaluating a key or a probe may come back to the same expression with another sequence, so
/// a lookup holds on to its own `Table` throughout.
#[derive(Default)]
struct Table<'a> {
    /// Empty in the table of a tree.
    sequence: Value<'a>,
    is_in_one_tree: OnceCell<bool>,
    /// For texts and for numbers.
    indexes: [LazyIndex<'a>; 2],
    /// No item passes the guard and has a key, so the probe need not be evaluated.
    has_no_keys: Cell<bool>,
}

#[derive(Default)]
struct LazyIndex<'a> {
    /// None inside if it cannot be built.
    built: OnceCell<Option<Index<HashKey<'a>>>>,
    /// How many files had been read when building last began. If it needed another, it is tried
    /// again once that number has grown. This also keeps a recursive call from beginning it again.
    attempt: Cell<Option<usize>>,
}

/// The searches that one step has made in one tree.
#[derive(Default)]
struct StepHistory<'a> {
    /// How many nodes they would visit without an index.
    visited: usize,
    table: Option<Rc<Table<'a>>>,
}

#[derive(Default)]
pub(super) struct Indexes<'a> {
    /// For each expression, the last sequence that it was applied to.
    sequences: HashMap<ExprId, Rc<Table<'a>>>,
    /// By step and tree.
    trees: HashMap<(ExprId, u32), StepHistory<'a>>,
    /// The expressions for which speculative work exceeded a limit. They get no index.
    too_costly: HashSet<ExprId>,
    pub keys: KeyTables<'a>,
    /// For a pattern's step that counts positions: the last parent tried, and what it gave.
    pub siblings: HashMap<ExprId, (Node<'a>, Value<'a>)>,
    /// Whether a large node passes the predicates of a pattern's step, by step, tree and node.
    pub ancestors: HashMap<(ExprId, u32, NodeId), bool>,
}

/// How a join's key sees the item.
#[derive(Clone, Copy)]
pub(super) enum Binder {
    Focus,
    Local(LocalId),
}

/// None for all.
pub(super) struct Candidates(Option<Positions>);

impl Candidates {
    pub fn among<'i, 'a>(&'i self, items: &'i [Item<'a>]) -> impl Iterator<Item = &'i Item<'a>> {
        let listed = self.0.iter().flat_map(|positions| positions.iter().map(|&position| &items[position as usize]));
        listed.chain(if self.0.is_none() { items } else { &[] })
    }
}

/// One search for the items that may pass a test.
#[derive(Clone, Copy)]
struct Search<'s, 'a> {
    site: ExprId,
    table: &'s Table<'a>,
    /// How many items an index would hold.
    size: usize,
}

impl<'a> Evaluator<'a> {
    /// The table of `items`, if this very sequence was also the last one at `site`.
    fn table_if_repeated(&mut self, site: ExprId, items: &Value<'a>) -> Option<Rc<Table<'a>>> {
        if items.len() <= SHORT {
            return None;
        }
        if let Some(table) = self.indexes.sequences.get(&site)
            && std::ptr::eq::<[_]>(&*table.sequence, &**items)
        {
            return Some(table.clone());
        }
        self.indexes.sequences.insert(site, Rc::new(Table { sequence: items.clone(), ..Table::default() }));
        None
    }

    /// The items that may pass a test which has `join` in it.
    pub(super) fn narrow(
        &mut self,
        site: ExprId,
        join: Option<Join>,
        binder: Binder,
        items: &Value<'a>,
        focus: Focus<'_, 'a>,
    ) -> Result<Candidates> {
        let Some(join) = join else { return Ok(Candidates(None)) };
        let Some(table) = self.table_if_repeated(site, items) else { return Ok(Candidates(None)) };
        let uses_root = |id| self.program.properties(id).uses_root;
        let focus = match binder {
            // A probe that starts from the root may differ from item to item, unless all are in one tree.
            Binder::Focus if uses_root(join.probe) || join.probe_guard.is_some_and(uses_root) => {
                let tree = |item: &Item<'a>| item.identity().map(|(tree_number, _)| tree_number);
                if !table.is_in_one_tree.get_or_init(|| items.iter().all(|item| tree(item) == tree(&items[0]))) {
                    return Ok(Candidates(None));
                }
                Focus::on(&items[0])
            }
            _ => focus,
        };
        let search = Search { site, table: &table, size: items.len() };
        self.look_up_join(search, join, binder, (0..).zip(items.iter().cloned()), focus).map(Candidates)
    }

    /// The nodes of the whole tree that may pass a step.
    pub(super) fn narrow_axis(
        &mut self,
        site: ExprId,
        join: Join,
        step: &Step,
        origin: Node<'a>,
    ) -> Result<Option<Positions>> {
        let length = step.axis.range(origin).len();
        if length <= SHORT {
            return Ok(None);
        }
        let StepHistory { visited, table } = self.indexes.trees.entry((site, origin.tree_number)).or_default();
        *visited = visited.saturating_add(length);
        if *visited <= 2 * origin.tree.len() {
            let owners = match (&self.program[join.key], &self.program[join.probe]) {
                (Expr::Step(key), Expr::String(value))
                    if key.axis == Axis::Attribute && length > origin.tree.len() / 2 =>
                {
                    origin.tree.attribute_value_index.owners(value, origin.root())
                }
                _ => None,
            };
            return Ok(owners.map(|owners| {
                Rc::new(owners.iter().copied().filter(|&id| step.test.accepts(origin.at(id))).collect())
            }));
        }
        let table = table.get_or_insert_default().clone();
        let all =
            std::iter::once(origin.root()).flat_map(|root| Axis::DescendantOrSelf.walk_candidates(root, &step.test));
        let nodes = all.filter(|&node| step.test.accepts(node)).map(|node| (node.id, node.into()));
        let search = Search { site, table: &table, size: origin.tree.len() };
        let found = self.look_up_join(search, join, Binder::Focus, nodes, Focus::on(&origin.into()))?;
        // An attribute is its own descendant-or-self, but is in no index.
        Ok(found.filter(|_| step.axis != Axis::DescendantOrSelf || origin.first_child().is_some()))
    }

    /// `probe = set`
    pub(super) fn member(&mut self, site: ExprId, probe: ExprId, set: ExprId, focus: Focus<'_, 'a>) -> Result<bool> {
        let probe = self.value(probe, focus)?;
        let set = match self.program[set] {
            Expr::Hoisted(steady) => self.hoisted_for_atomizing(steady, focus)?,
            _ => self.value(set, focus)?,
        };
        let itself = |_: &mut Self, item: &Item<'a>| Ok(Value::One(item.clone()));
        let found = match self.table_if_repeated(site, &set) {
            Some(table) => {
                let search = Search { site, table: &table, size: set.len() };
                self.look_up(search, &probe, (0..).zip(set.iter().cloned()), itself)?
            }
            None => None,
        };
        match found {
            Some(_) => self.any_pair(&probe, Comparison::Equal, Candidates(found).among(&set)),
            None => self.general_comparison(&probe, Comparison::Equal, &set),
        }
    }

    /// Runs work that the plain evaluator might never do, so it must have no effect: it reads no new file,
    /// it has only a part of the remaining steps, and its errors do not end the evaluation.
    ///
    /// The inner error is that of the work. The outer one ends a speculation around this one.
    fn speculate<T>(&mut self, search: Search<'_, 'a>, work: impl FnOnce(&mut Self) -> Result<T>) -> Result<Result<T>> {
        if self.runtime.is_speculating {
            return match work(self) {
                Err(error) if !error.is_dynamic() => Err(error),
                result => Ok(result),
            };
        }
        let step_limit = self.runtime.budget.lower_step_limit(search.size);
        self.runtime.is_speculating = true;
        let result = work(self);
        self.runtime.is_speculating = false;
        self.runtime.budget.limits.rule_steps = step_limit;
        if result.as_ref().is_err_and(|error| matches!(error.0.kind, ErrorKind::Limit(_))) {
            self.indexes.too_costly.insert(search.site);
        }
        Ok(result)
    }

    /// None if `guard` is false.
    fn guarded_value(&mut self, guard: Option<ExprId>, id: ExprId, focus: Focus<'_, 'a>) -> Result<Option<Value<'a>>> {
        if let Some(guard) = guard
            && !self.boolean_value(guard, focus)?
        {
            return Ok(None);
        }
        self.value(id, focus).map(Some)
    }

    /// The positions of the items for which `join` may hold. None if no index can tell.
    fn look_up_join(
        &mut self,
        search: Search<'_, 'a>,
        join: Join,
        binder: Binder,
        items: impl Iterator<Item = (u32, Item<'a>)>,
        focus: Focus<'_, 'a>,
    ) -> Result<Option<Positions>> {
        if self.indexes.too_costly.contains(&search.site) {
            return Ok(None);
        }
        if search.table.has_no_keys.get() {
            return Ok(Some(Positions::default()));
        }
        let probe =
            match self.speculate(search, |evaluator| evaluator.guarded_value(join.probe_guard, join.probe, focus))? {
                Ok(Some(probe)) => probe,
                Ok(None) => return Ok(Some(Positions::default())),
                Err(_) => return Ok(None),
            };
        let key = |evaluator: &mut Self, item: &Item<'a>| {
            let key = match binder {
                Binder::Focus => evaluator.guarded_value(join.key_guard, join.key, Focus::on(item)),
                Binder::Local(local) => evaluator.with_local(local, Ok(Value::One(item.clone())), |evaluator| {
                    evaluator.guarded_value(join.key_guard, join.key, Focus::default())
                }),
            };
            key.map(Option::unwrap_or_default)
        };
        self.look_up(search, &probe, items, key)
    }

    /// The positions of the items whose keys may equal `probe`. None if no index can tell.
    fn look_up(
        &mut self,
        search: Search<'_, 'a>,
        probe: &Value<'a>,
        items: impl Iterator<Item = (u32, Item<'a>)>,
        key: impl Fn(&mut Self, &Item<'a>) -> Result<Value<'a>>,
    ) -> Result<Option<Positions>> {
        let is_number = |item: &Item<'a>| matches!(item, Item::Atom(AtomicValue::Number(..)));
        let as_number = probe.first().is_some_and(is_number);
        let hashed = |item: &Item<'a>| HashKey::of(item.atomize(), as_number).filter(|_| is_number(item) == as_number);
        let Some(keys) = probe.iter().map(hashed).collect::<Option<SmallVec<[_; 2]>>>() else {
            return Ok(None);
        };
        let LazyIndex { built, attempt } = &search.table.indexes[usize::from(as_number)];
        let files_read = Some(self.runtime.files_read());
        if built.get().is_none() && attempt.get() != files_read {
            attempt.set(files_read);
            let outcome = self.speculate(search, |evaluator| evaluator.build(items, key, as_number));
            match outcome.inspect_err(|_| attempt.set(None))? {
                Err(error) if matches!(error.0.kind, ErrorKind::Deferred) => {}
                result => _ = built.set(result.unwrap_or(None)),
            }
        }
        let Some(Some(index)) = built.get() else { return Ok(None) };
        // XPath 1.0 compares an empty key with a boolean probe as false, which may be equal.
        if index.positions.is_empty() && self.program.version == Version::Two {
            search.table.has_no_keys.set(true);
        }
        let found = index.find(&keys);
        let merged = if keys.len() > 1 { found.len() } else { 0 };
        let probe_bytes: usize = probe.iter().map(|item| 16 + item.atomize().weight()).sum();
        self.runtime.budget.charge_text(probe_bytes + 16 * merged)?;
        Ok(Some(found))
    }

    /// None if a key has a type that cannot be hashed.
    fn build(
        &mut self,
        items: impl Iterator<Item = (u32, Item<'a>)>,
        key: impl Fn(&mut Self, &Item<'a>) -> Result<Value<'a>>,
        as_number: bool,
    ) -> Result<Option<Index<HashKey<'a>>>> {
        let mut index = Index::default();
        for (position, item) in items {
            for atom in key(self, &item)?.iter().map(Item::atomize) {
                self.runtime.budget.charge_text(64 + atom.weight())?;
                let is_nan = self.program.version == Version::One && matches!(atom, AtomicValue::Text(..));
                match HashKey::of(atom, as_number) {
                    Some(hashed) => index.insert(hashed, position),
                    None if is_nan => {}
                    None => return Ok(None),
                }
            }
        }
        Ok(Some(index))
    }
}
