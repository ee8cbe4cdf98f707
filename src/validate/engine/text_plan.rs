//! Groups the patterns that a string can match in one state, so that `value` patterns are found by hashing.
//!
//! A *state* is the pattern for what may still come in an element. A *leaf* is an element, attribute, data or text
//! pattern.

use std::borrow::Cow;
use std::cell::OnceCell;
use std::collections::BTreeSet;
use std::rc::Rc;
use std::sync::Arc;

use foldhash::HashMap;
use smallvec::SmallVec;

use super::{Engine, LeafFilter};
use crate::datatype::{BuiltIn, DatatypeContext};
use crate::pattern::{LeafSet, PatternId, SchemaNodeId};
use crate::schema::Kind;
use crate::xml::chars;

/// An estimate for the cache's budget.
const BYTES_PER_LEAF: usize = 64;

/// The `text`, `value`, `data` and `list` patterns that can come next in a state, arranged for matching a string.
#[derive(Default)]
pub(super) struct TextPlan {
    /// Whether `text` is among the patterns.
    pub allows_text: bool,
    /// The `value` patterns, with one enumeration for each datatype.
    pub enumerations: Vec<Enumeration>,
    /// The `data` and `list` patterns, which must be tried one by one.
    pub data_groups: Vec<DataGroup>,
    /// For error messages: the values as the schema writes them, sorted.
    literals: OnceCell<Arc<[String]>>,
}

/// A `list` pattern, or `data` patterns that are written alike, so that one test decides for them all.
#[derive(Clone, Copy, Debug)]
pub(super) struct DataGroup {
    pub leaves: LeafSet,
    /// The node of one of them.
    pub node: SchemaNodeId,
}

/// What decides which strings a leaf matches. Leaves with equal tests match the same strings.
#[derive(PartialEq, Eq, Hash)]
enum LeafTest<'s> {
    /// The datatype, and the `BuiltIn::key` of the value.
    Value(*const BuiltIn, &'s str),
    /// The datatype and its parameters.
    Data(*const BuiltIn, &'s [(&'static str, &'static str)]),
    /// A `list`, or `data` with an `except`. It is compared with no other leaf.
    Own(SchemaNodeId),
}

/// A hash table of `value` patterns of one datatype. Without it, a choice of 10,000 values takes over 20 times as long.
pub(super) struct Enumeration {
    datatype: &'static BuiltIn,
    /// By `BuiltIn::key`, which is the same for equal values.
    leaves: HashMap<Cow<'static, str>, LeafSet>,
}

impl Enumeration {
    /// The `value` patterns that `text` is equal to, if there are any.
    #[inline]
    pub fn matching(&self, text: &str, context: &dyn DatatypeContext) -> Option<LeafSet> {
        let key = self.datatype.key(text, context).ok()?;
        self.leaves.get(&*key).copied()
    }
}

impl TextPlan {
    /// Whether `text` matches one of the `value` patterns.
    #[inline]
    pub fn has_value(&self, text: &str, context: &dyn DatatypeContext) -> bool {
        self.enumerations.iter().any(|enumeration| enumeration.matching(text, context).is_some())
    }

    /// The enumeration for `datatype`, which is added if there is none yet.
    fn enumeration_mut(&mut self, datatype: &'static BuiltIn) -> &mut Enumeration {
        match self.enumerations.iter().position(|enumeration| std::ptr::eq(enumeration.datatype, datatype)) {
            Some(index) => &mut self.enumerations[index],
            None => {
                let index = self.enumerations.len();
                self.enumerations.push(Enumeration { datatype, leaves: HashMap::default() });
                &mut self.enumerations[index]
            }
        }
    }
}

impl Engine {
    #[inline]
    pub(super) fn text_plan(&mut self, state: PatternId) -> Rc<TextPlan> {
        match self.cache.text_plans.get(state.index()) {
            Some(cached) => Rc::clone(cached),
            None => self.compute_text_plan(state),
        }
    }

    /// Finds or builds the plan for a new state.
    ///
    /// States with the same leaves share a plan, since an enumeration can be large.
    /// Without that, 200 elements with one list of 5,000 values take over 35 times as long.
    #[inline(never)]
    fn compute_text_plan(&mut self, state: PatternId) -> Rc<TextPlan> {
        let leaves = self.leaves(state, LeafFilter::NextTexts, None);
        let plan = match self.cache.text_plans.get(leaves.index()) {
            Some(shared) => Rc::clone(shared),
            None => {
                let plan = Rc::new(self.build_text_plan(leaves));
                self.cache.index_bytes +=
                    size_of::<TextPlan>() + BYTES_PER_LEAF * self.arena.alternatives(&leaves).len();
                self.cache.text_plans.insert(leaves.index(), Rc::clone(&plan));
                plan
            }
        };
        self.check_budget();
        self.cache.text_plans.insert(state.index(), Rc::clone(&plan));
        plan
    }

    /// Puts each `value` among `leaves` into the hash table of its datatype, and lists the `data` and `list` patterns.
    fn build_text_plan(&mut self, leaves: LeafSet) -> TextPlan {
        let schema = self.schema.clone();
        let mut plan = TextPlan::default();
        let mut groups = Vec::<(SchemaNodeId, SmallVec<[PatternId; 2]>)>::new();
        let mut group_by_test = HashMap::default();
        for &leaf in self.arena.alternatives(&leaves) {
            // Of these leaves, only `text` has no node.
            let Some(node) = self.node(leaf) else {
                plan.allows_text = true;
                continue;
            };
            let test = match schema.kind(node) {
                Kind::Value(literal) => LeafTest::Value(literal.base, &literal.key),
                Kind::Data(data) if data.except.is_none() => LeafTest::Data(data.datatype.base, &data.parameters),
                _ => LeafTest::Own(node),
            };
            let group = *group_by_test.entry(test).or_insert(groups.len());
            if group == groups.len() {
                groups.push((node, SmallVec::new()));
            }
            groups[group].1.push(leaf);
        }
        for (node, leaves) in groups {
            let leaves = self.arena.choice(&leaves);
            if let Kind::Value(literal) = schema.kind(node) {
                plan.enumeration_mut(literal.base).leaves.insert(literal.key.clone(), leaves);
            } else {
                plan.data_groups.push(DataGroup { leaves, node });
            }
        }
        plan
    }

    /// For error messages: the values that can come next, sorted, and the `data` and `list` patterns that can,
    /// in the order of the schema.
    pub fn allowed_values(&mut self, state: PatternId) -> (Arc<[String]>, Vec<SchemaNodeId>) {
        let plan = self.text_plan(state);
        let literals = plan.literals.get_or_init(|| {
            let sets = plan.enumerations.iter().flat_map(|enumeration| enumeration.leaves.values());
            let leaves = sets.flat_map(|set| self.arena.alternatives(set));
            let sorted: BTreeSet<_> = leaves.filter_map(|&leaf| self.literal_text(leaf)).collect();
            sorted.into_iter().map(str::to_owned).collect()
        });
        let mut data_nodes: Vec<_> = plan.data_groups.iter().flat_map(|data| self.nodes_of(data.leaves)).collect();
        data_nodes.sort_unstable();
        (Arc::clone(literals), data_nodes)
    }

    /// The text of a `value` pattern. It is trimmed unless the type is `string`.
    fn literal_text(&self, leaf: PatternId) -> Option<&str> {
        match self.schema.kind(self.node(leaf)?) {
            Kind::Value(literal) if literal.base.name == "string" => Some(&literal.text),
            Kind::Value(literal) => Some(chars::trim(&literal.text)),
            _ => None,
        }
    }
}
