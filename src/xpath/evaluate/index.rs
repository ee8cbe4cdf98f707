//! Hash indexes, built once looking without them has cost about as much.
//!
//! An index only narrows the items that the real test is then put to. Where it cannot be built, by
//! an error or for the types that it meets, every item is tested.

use std::hash::Hash;
use std::rc::Rc;

use foldhash::HashMap;
use smallvec::SmallVec;

use super::evaluator::{Evaluator, Focus};
use super::keys::KeyTables;
use crate::xpath::budget::Held;
use crate::xpath::error::{Result, tolerate};
use crate::xpath::program::{Expr, ExprId, Join, LocalId, Step};
use crate::xpath::tree::{Axis, Node, NodeId};
use crate::xpath::value::{Atom, Comparison, Item, Number, Str, Type, Value, Version};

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
    fn of(atom: Atom<'a>, as_number: bool) -> Option<Self> {
        match atom {
            Atom::Text(text, _) if !as_number => Some(Self::Text(text)),
            Atom::Text(text, _) => Number::parse(&text, Type::Double).map(|number| Self::of_number(number.to_f64())),
            Atom::Number(number, kind) if as_number && kind != Type::Float => Some(Self::of_number(number.to_f64())),
            _ => None,
        }
    }
}

/// Positions in a sequence, or ids in a tree. Sorted.
type Positions = Rc<Vec<u32>>;

/// A hash table from keys to the positions of the items that have them.
pub(super) struct Index<K> {
    positions: HashMap<K, Positions>,
    held: Held,
}

impl<K> Default for Index<K> {
    fn default() -> Self {
        Self { positions: HashMap::default(), held: Held::default() }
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

/// What one expression has been applied to, and its indexes for texts and for numbers.
#[derive(Default)]
struct Site<'a> {
    sequence: Value<'a>,
    /// Items that have been looked at without an index.
    spent: usize,
    indexes: [Option<Option<Index<HashKey<'a>>>>; 2],
}

#[derive(Default)]
pub(super) struct Indexes<'a> {
    /// By expression and, for a step, tree.
    sites: HashMap<(ExprId, u32), Site<'a>>,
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

impl<'a> Evaluator<'a> {
    /// Whether an index is due at `site` for this very sequence.
    fn is_repeated(&mut self, site: ExprId, items: &Value<'a>) -> bool {
        if items.len() <= SHORT {
            return false;
        }
        let site = self.indexes.sites.entry((site, 0)).or_default();
        let is_same = std::ptr::eq::<[_]>(&*site.sequence, &**items);
        if !is_same {
            *site = Site { sequence: items.clone(), ..Site::default() };
        }
        is_same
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
        let Some(join) = join.filter(|_| self.is_repeated(site, items)) else { return Ok(Candidates(None)) };
        let focus = match binder {
            // A probe that starts from the root may differ from item to item, unless all are in one tree.
            Binder::Focus if self.program.facts(join.probe).uses_root => {
                let tree = |item: &Item<'a>| item.node().map(|node| node.tree_number);
                if items.iter().any(|item| tree(item) != tree(&items[0])) {
                    return Ok(Candidates(None));
                }
                Focus::on(&items[0])
            }
            _ => focus,
        };
        let Some(probe) = tolerate(self.value(join.probe, focus))? else { return Ok(Candidates(None)) };
        let key = |evaluator: &mut Self, item: &Item<'a>| match binder {
            Binder::Focus => evaluator.value(join.key, Focus::on(item)),
            Binder::Local(local) => evaluator.with_local(local, Ok(Value::One(item.clone())), |evaluator| {
                evaluator.value(join.key, Focus::default())
            }),
        };
        self.look_up((site, 0), &probe, (0..).zip(items.iter().cloned()), key).map(Candidates)
    }

    /// The nodes of the whole tree that may pass a step.
    pub(super) fn narrow_axis(
        &mut self,
        site: ExprId,
        join: Join,
        step: &Step,
        origin: Node<'a>,
    ) -> Result<Option<Positions>> {
        let (site, length) = ((site, origin.tree_number), step.axis.range(origin).len());
        if length <= SHORT {
            return Ok(None);
        }
        let spent = &mut self.indexes.sites.entry(site).or_default().spent;
        *spent = spent.saturating_add(length);
        if *spent <= 2 * origin.tree.len() {
            let owners = match (&self.program[join.key], &self.program[join.probe]) {
                (Expr::Step(key), Expr::String(value))
                    if key.axis == Axis::Attribute && length > origin.tree.len() / 2 =>
                {
                    origin.tree.by_value.owners(value, origin.root())
                }
                _ => None,
            };
            return Ok(owners.map(|owners| {
                Rc::new(owners.iter().copied().filter(|&id| step.test.accepts(origin.at(id))).collect())
            }));
        }
        let Some(probe) = tolerate(self.value(join.probe, Focus::on(&origin.into())))? else { return Ok(None) };
        let all = std::iter::once(origin.root()).flat_map(|root| Axis::DescendantOrSelf.walk_towards(root, &step.test));
        let nodes = all.filter(|&node| step.test.accepts(node)).map(|node| (node.id, node.into()));
        let found = self.look_up(site, &probe, nodes, |evaluator, node| evaluator.value(join.key, Focus::on(node)))?;
        // An attribute is its own descendant-or-self, but is in no index.
        Ok(found.filter(|_| step.axis != Axis::DescendantOrSelf || origin.first_child().is_some()))
    }

    /// `probe = set`
    pub(super) fn member(&mut self, site: ExprId, probe: ExprId, set: ExprId, focus: Focus<'_, 'a>) -> Result<bool> {
        let (probe, set) = (self.value(probe, focus)?, self.value(set, focus)?);
        let itself = |_: &mut Self, item: &Item<'a>| Ok(Value::One(item.clone()));
        let found = if self.is_repeated(site, &set) {
            self.look_up((site, 0), &probe, (0..).zip(set.iter().cloned()), itself)?
        } else {
            None
        };
        match found {
            Some(_) => self.any_pair(&probe, Comparison::Equal, Candidates(found).among(&set)),
            None => self.general(&probe, Comparison::Equal, &set),
        }
    }

    /// The positions of the items whose keys may equal `probe`. None if no index can tell.
    fn look_up(
        &mut self,
        site: (ExprId, u32),
        probe: &Value<'a>,
        items: impl Iterator<Item = (u32, Item<'a>)>,
        key: impl Fn(&mut Self, &Item<'a>) -> Result<Value<'a>>,
    ) -> Result<Option<Positions>> {
        let is_number = |item: &Item<'a>| matches!(item, Item::Atom(Atom::Number(..)));
        let as_number = probe.first().is_some_and(is_number);
        let hashed = |item: &Item<'a>| HashKey::of(item.atomize(), as_number).filter(|_| is_number(item) == as_number);
        let Some(keys) = probe.iter().map(hashed).collect::<Option<smallvec::SmallVec<[_; 2]>>>() else {
            return Ok(None);
        };
        let flavor = usize::from(as_number);
        if self.indexes.sites.get(&site).is_some_and(|site| site.indexes[flavor].is_none()) {
            // The keys may call a function that comes to this very site with another sequence.
            let mut own = self.indexes.sites.remove(&site).unwrap_or_default();
            own.indexes[flavor] = Some(self.build(items, key, as_number)?);
            self.indexes.sites.insert(site, own);
        }
        let found = self
            .indexes
            .sites
            .get(&site)
            .and_then(|site| site.indexes[flavor].as_ref()?.as_ref())
            .map(|index| index.find(&keys));
        let merged = found.as_ref().filter(|_| keys.len() > 1).map_or(0, |found| found.len());
        self.runtime
            .budget
            .charge_text(probe.iter().map(|item| 16 + item.atomize().weight()).sum::<usize>() + 16 * merged)
            .map(|()| found)
    }

    fn build(
        &mut self,
        items: impl Iterator<Item = (u32, Item<'a>)>,
        key: impl Fn(&mut Self, &Item<'a>) -> Result<Value<'a>>,
        as_number: bool,
    ) -> Result<Option<Index<HashKey<'a>>>> {
        let mut index = Index::default();
        for (position, item) in items {
            let Some(keys) = tolerate(key(self, &item))? else { return Ok(None) };
            for atom in keys.iter().map(Item::atomize) {
                self.runtime.budget.charge_text(64 + atom.weight())?;
                let is_nan = self.program.version == Version::One && matches!(atom, Atom::Text(..));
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
