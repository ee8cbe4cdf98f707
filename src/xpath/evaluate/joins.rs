//! Evaluates joins with hash indexes. An index is built once searching without it has cost about as much.
//!
//! A join is a test `key = probe`, where the key depends only on the item, and the probe is the same for all items.
//! An index only narrows the candidates, and the real test still decides. If an index cannot be built, because of an
//! error or of the types of the keys, every item is tested.
//!
//! Building an index evaluates expressions earlier than unoptimised evaluation would. It applies the join's guards
//! first, but some guards cannot be applied so early. All of this work is therefore speculative: see `speculation`.

use std::rc::Rc;

use smallvec::SmallVec;

use super::evaluator::Evaluator;
use super::focus::Focus;
use super::index::{
    Candidates, Index, JoinKey, JoinKeyType, JoinTable, KeyIndexes, LazyIndex, MAX_UNINDEXED_ITEMS, Positions,
    StepHistory, union,
};
use super::speculation::Speculation;
use crate::xpath::error::Result;
use crate::xpath::program::{Equality, Expr, ExprId, Join, LocalId, Step};
use crate::xpath::tree::{Axis, Node};
use crate::xpath::value::{AtomicValue, Item, Value, Version};

/// With at most this many candidates, a join does not look for a more selective key.
const FEW_CANDIDATES: usize = 4;

/// The way in which a join's key refers to the item being tested.
#[derive(Clone, Copy, Debug)]
pub(super) enum ItemBinding {
    /// As in a predicate.
    ContextItem,
    /// As in `some $x in … satisfies …`.
    Local(LocalId),
}

/// One search for the items that may satisfy a join.
#[derive(Clone, Copy)]
struct Search<'t, 'a> {
    table: &'t JoinTable<'a>,
    /// The number of items that an index would cover.
    item_count: usize,
    binding: ItemBinding,
    /// The focus for the probes.
    focus: Focus<'t, 'a>,
}

/// One search in the index of one key.
#[derive(Clone, Copy)]
pub(super) struct Lookup<'t, 'a> {
    /// The expression that identifies the key.
    pub expr: ExprId,
    pub indexes: &'t KeyIndexes<'a>,
    /// The number of items that an index would cover.
    pub item_count: usize,
}

impl<'a> Evaluator<'a> {
    /// Returns the members of `items` that may pass the test of `expr`, which contains `join`.
    ///
    /// Without this index, `some $x in //r satisfies …` for each of 3,000 records takes over 80 times as long.
    pub(super) fn sequence_candidates(
        &mut self,
        expr: ExprId,
        join: Option<&Join>,
        binding: ItemBinding,
        items: &Value<'a>,
        focus: Focus<'_, 'a>,
    ) -> Result<Candidates> {
        let Some(join) = join else { return Ok(Candidates::All) };
        let Some(table) = self.caches.joins.table_if_repeated(expr, items) else { return Ok(Candidates::All) };
        let uses_root = |id| self.program.properties(id).uses_root;
        let focus = match binding {
            // A probe that starts from the root may differ from item to item, unless all are in one tree.
            ItemBinding::ContextItem if join.any(&|equality| equality.probe_side().any(uses_root)) => {
                let tree = |item: &Item<'a>| item.identity().map(|(tree_number, _)| tree_number);
                let is_in_one_tree =
                    table.is_in_one_tree.get_or_init(|| items.iter().all(|item| tree(item) == tree(&items[0])));
                if !is_in_one_tree {
                    return Ok(Candidates::All);
                }
                Focus::on(&items[0])
            }
            _ => focus,
        };
        let search = Search { table: &table, item_count: items.len(), binding, focus };
        let found = self.look_up_join(search, join, &|| (0..).zip(items.iter().cloned()))?;
        Ok(found.map_or(Candidates::All, Candidates::At))
    }

    /// Returns the nodes of the whole tree that may pass `step`, or `None` if the caller must walk the axis.
    ///
    /// Without this index, `@id = preceding::r/@id` for each of 3,000 records takes 100 times as long.
    pub(super) fn axis_candidates(
        &mut self,
        expr: ExprId,
        join: &Join,
        step: &Step,
        origin: Node<'a>,
    ) -> Result<Option<Positions>> {
        let length = step.axis.range(origin).len();
        if length <= MAX_UNINDEXED_ITEMS {
            return Ok(None);
        }
        let StepHistory { visited, table } = self.caches.joins.steps.entry((expr, origin.tree_number)).or_default();
        *visited = visited.saturating_add(length);
        if *visited <= 2 * origin.tree.len() {
            // This step does not justify an index yet, but the tree's own index may serve `[@name = 'literal']`.
            if let Join::Equality(equality) = join
                && let (Expr::Step(key), Expr::String(value)) =
                    (&self.program[equality.key], &self.program[equality.probe])
                && key.axis == Axis::Attribute
                && length > origin.tree.len() / 2
                && let Some(owners) = origin.tree.attribute_value_index.owners(value, origin.root())
            {
                let accepted = owners.iter().copied().filter(|&id| step.test.accepts(origin.at(id)));
                return Ok(Some(Rc::new(accepted.collect())));
            }
            return Ok(None);
        }
        let table = table.get_or_insert_default().clone();
        // `flat_map` delays the start of the walk, which is needed only to build the index.
        let nodes = || {
            let all = std::iter::once(origin.root())
                .flat_map(|root| Axis::DescendantOrSelf.walk_candidates(root, &step.test));
            all.filter(|&node| step.test.accepts(node)).map(|node| (node.id, Item::from(node)))
        };
        let item = origin.into();
        let binding = ItemBinding::ContextItem;
        let search = Search { table: &table, item_count: origin.tree.len(), binding, focus: Focus::on(&item) };
        let found = self.look_up_join(search, join, &nodes)?;
        // An attribute is its own descendant-or-self, but is in no index.
        if step.axis == Axis::DescendantOrSelf && origin.first_child().is_none() {
            return Ok(None);
        }
        Ok(found)
    }

    /// Evaluates `id`, or returns `None` if `guard` is false.
    fn guarded_value(&mut self, guard: Option<ExprId>, id: ExprId, focus: Focus<'_, 'a>) -> Result<Option<Value<'a>>> {
        if let Some(guard) = guard
            && !self.boolean_value(guard, focus)?
        {
            return Ok(None);
        }
        self.value(id, focus).map(Some)
    }

    /// Returns the positions of the items for which `join` may be true, or `None` if no index can be used.
    ///
    /// `items` lists the items with their positions.
    fn look_up_join<I: Iterator<Item = (u32, Item<'a>)>>(
        &mut self,
        search: Search<'_, 'a>,
        join: &Join,
        items: &impl Fn() -> I,
    ) -> Result<Option<Positions>> {
        match join {
            Join::Equality(equality) => self.look_up_equality(search, equality, items()),
            Join::AllOf(parts) => {
                let mut fewest: Option<Positions> = None;
                for part in parts {
                    let found = self.look_up_join(search, part, items)?;
                    fewest = fewest.into_iter().chain(found).min_by_key(|positions| positions.len());
                    if fewest.as_ref().is_some_and(|positions| positions.len() <= FEW_CANDIDATES) {
                        break;
                    }
                }
                Ok(fewest)
            }
            Join::AnyOf(parts) => {
                let mut lists = SmallVec::<[Positions; 2]>::new();
                for part in parts {
                    let Some(found) = self.look_up_join(search, part, items)? else { return Ok(None) };
                    lists.push(found);
                }
                let lists: SmallVec<[_; 2]> = lists.iter().filter(|list| !list.is_empty()).collect();
                let found = union(&lists);
                if lists.len() > 1 {
                    self.runtime.budget.charge(found.len() / 2)?;
                }
                Ok(Some(found))
            }
        }
    }

    /// Like `look_up_join`, for one equality.
    fn look_up_equality(
        &mut self,
        Search { table, item_count, binding, focus }: Search<'_, 'a>,
        equality: &Equality,
        items: impl Iterator<Item = (u32, Item<'a>)>,
    ) -> Result<Option<Positions>> {
        let &Equality { key, probe, key_guard, probe_guard } = equality;
        if self.caches.joins.too_costly.contains(&key) {
            return Ok(None);
        }
        let indexes = table.indexes_of(key);
        if indexes.has_no_keys.get() {
            return Ok(Some(Positions::default()));
        }
        let lookup = Lookup { expr: key, indexes: &indexes, item_count };
        let outcome =
            self.speculate(key, item_count, |evaluator| evaluator.guarded_value(probe_guard, probe, focus))?;
        let probe = match outcome {
            Speculation::Done(Some(probe)) => probe,
            Speculation::Done(None) => return Ok(Some(Positions::default())),
            Speculation::Deferred | Speculation::Failed => return Ok(None),
        };
        let key_of = |evaluator: &mut Self, item: &Item<'a>| {
            let value = match binding {
                ItemBinding::ContextItem => evaluator.guarded_value(key_guard, key, Focus::on(item)),
                ItemBinding::Local(local) => evaluator.with_local(local, Ok(Value::One(item.clone())), |evaluator| {
                    evaluator.guarded_value(key_guard, key, Focus::default())
                }),
            };
            value.map(Option::unwrap_or_default)
        };
        self.look_up(lookup, &probe, items, key_of)
    }

    /// Returns the positions of the items whose keys may equal `probe`, or `None` if no index can be used.
    ///
    /// `items` and `key_of` are used only if the index has to be built first.
    pub(super) fn look_up(
        &mut self,
        lookup: Lookup<'_, 'a>,
        probe: &Value<'a>,
        items: impl Iterator<Item = (u32, Item<'a>)>,
        key_of: impl Fn(&mut Self, &Item<'a>) -> Result<Value<'a>>,
    ) -> Result<Option<Positions>> {
        let key_type = probe.first().map_or(JoinKeyType::Text, JoinKeyType::of);
        let mut keys = SmallVec::<[_; 2]>::new();
        let mut probe_bytes = 0;
        for item in probe.iter() {
            let Some(value) = item.typed_value() else { return Ok(None) };
            probe_bytes += 16 + value.cost_in_bytes();
            match JoinKey::new(value, key_type) {
                Some(key) if JoinKeyType::of(item) == key_type => keys.push(key),
                _ => return Ok(None),
            }
        }

        let LazyIndex { built, files_at_last_attempt } = lookup.indexes.index(key_type);
        let files_read = Some(self.runtime.files_read());
        if built.get().is_none() && files_at_last_attempt.get() != files_read {
            files_at_last_attempt.set(files_read);
            match self.speculate(lookup.expr, lookup.item_count, |evaluator| {
                evaluator.build_join_index(lookup, items, key_of, key_type)
            }) {
                Ok(Speculation::Done(index)) => _ = built.set(index),
                Ok(Speculation::Failed) => _ = built.set(None),
                Ok(Speculation::Deferred) => {}
                Err(error) => {
                    // An enclosing speculation was ended, so this attempt does not count.
                    files_at_last_attempt.set(None);
                    return Err(error);
                }
            }
        }
        let Some(Some(index)) = built.get() else { return Ok(None) };

        // XPath 1.0 converts an empty key to false, which may equal a boolean probe.
        if index.key_count() == 0 && self.program.version == Version::XPath2 {
            lookup.indexes.has_no_keys.set(true);
        }
        let found = index.find(&keys);
        let merged = if keys.len() > 1 { found.len() } else { 0 };
        self.runtime.budget.charge_text(probe_bytes + 16 * merged)?;
        Ok(Some(found))
    }

    /// Indexes `items` by their atomized keys. Returns `None` if a key cannot be hashed as `key_type`.
    fn build_join_index(
        &mut self,
        lookup: Lookup<'_, 'a>,
        items: impl Iterator<Item = (u32, Item<'a>)>,
        key_of: impl Fn(&mut Self, &Item<'a>) -> Result<Value<'a>>,
        key_type: JoinKeyType,
    ) -> Result<Option<Index<JoinKey<'a>>>> {
        let mut index = Index::default();
        for (position, item) in items {
            for key in key_of(self, &item)?.flatten_arrays(&mut self.runtime.budget)?.iter() {
                let value = key.atomize()?;
                self.runtime.budget.charge_text(64 + value.cost_in_bytes())?;
                // In XPath 1.0, text that is not a number converts to NaN, which equals nothing.
                let may_be_nan = self.program.version == Version::XPath1 && matches!(value, AtomicValue::Text(..));
                match JoinKey::new(value, key_type) {
                    Some(key) => index.insert(key, position),
                    None if may_be_nan => {}
                    None => return Ok(None),
                }
            }
        }
        if log::log_enabled!(log::Level::Debug) {
            self.log_first_index(lookup, index.key_count());
        }
        Ok(Some(index))
    }

    /// Logs that an index was built, unless an earlier index of the same expression was logged.
    fn log_first_index(&mut self, lookup: Lookup<'_, 'a>, key_count: usize) {
        let is_first = self.caches.joins.logged.insert(lookup.expr);
        if is_first {
            let item_count = lookup.item_count;
            log::debug!(
                "{}: built an XPath index for a join: {key_count} keys over {item_count} items",
                self.file_name()
            );
        }
    }

    /// The name of the document being checked, for the log.
    pub(super) fn file_name(&self) -> &'a str {
        self.root().tree.source.as_ref().map_or("(no file)", |source| &source.name)
    }
}
