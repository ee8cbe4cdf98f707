//! The derivative by an attribute. See the parent module for the paper by Clark that it follows.
//!
//! His `attDeriv` takes the name and the value together. Here the name comes first, as in jing, so that its result
//! can be cached and only the value is checked each time.
//!
//! A *state* is the pattern for what may still come in an element. *Candidates* are the patterns that an element or
//! attribute may match, judging by its name.

use foldhash::HashMap;

use super::accel::transition_cache::{DirectMappedCache, TransitionKey};
use super::dense_map::DenseMap;
use super::{Engine, IdTypeResolution, LeafFilter, Step};
use crate::datatype::DatatypeContext;
use crate::pattern::{LeafSet, NameId, PatternId};
use crate::schema::Kind;

/// With more candidates than this, a value is looked up in an index instead of being tried against each.
const MAX_CANDIDATES_TRIED: usize = 8;
/// Computing a derivative costs about as much as matching the attributes of this many tags with a `SplitState`.
const TAGS_PER_MISS: u32 = 64;
/// An element may have this many cache misses for its attributes before they are matched with a `SplitState`.
const FREE_MISSES: u32 = 64;

/// The derivative of a state by the name of an attribute, before the value is known.
#[derive(Clone, Copy, Debug)]
pub struct AttributeDeriv {
    pub name: NameId,
    /// The attribute patterns of the state that allow the name, as a choice.
    pub candidates: LeafSet,
    /// The next state, if the value matches every candidate.
    pub next: PatternId,
    /// Whether the candidates make the attribute an ID or a reference.
    pub id_type: IdTypeResolution,
    value_test: ValueTest,
}

/// How to find the candidates that an attribute's value matches.
#[derive(Clone, Copy, Debug)]
enum ValueTest {
    /// Every candidate allows any value, so the value is not read.
    /// Without this case, records with four text attributes take 1.07 times as long.
    AnyValue,
    /// Match the value against this content of the only candidate.
    Content(PatternId),
    /// Look the value up in a `ValueIndex`.
    Index,
    /// Match the value against each candidate in turn.
    TryEach,
}

/// The cached derivatives by attribute names.
#[derive(Default)]
pub(super) struct AttributeCache {
    by_state_and_name: HashMap<(PatternId, NameId), AttributeDeriv>,
    /// The same results by the bytes of the name. Without it, attributes in any order take 1.3 times as long.
    recent: DirectMappedCache<AttributeDeriv>,
    /// By the candidates for an element: `TAGS_PER_MISS` for each of its cache misses, less one for each of its tags.
    miss_costs: DenseMap<u32>,
}

impl AttributeCache {
    /// The size of the entries whose number grows with the states.
    #[inline]
    pub fn entry_bytes(&self) -> usize {
        self.by_state_and_name.len() * size_of::<(PatternId, NameId, AttributeDeriv)>()
    }
}

impl Engine {
    /// Clark's `attDeriv`: the state after an attribute.
    pub fn att_deriv(
        &mut self,
        state: PatternId,
        name: NameId,
        value: &str,
        context: &dyn DatatypeContext,
    ) -> PatternId {
        let by_name = self.start_attribute_deriv(state, name);
        let matched = self.matching_attributes(by_name, value, context);
        self.deriv(Step::Attribute(matched), state)
    }

    /// The part of `attDeriv` that depends only on the name (jing's `startAttributeDeriv`).
    #[inline]
    pub fn start_attribute_deriv(&mut self, state: PatternId, name: NameId) -> AttributeDeriv {
        match self.cache.attributes.by_state_and_name.get(&(state, name)) {
            Some(&cached) => cached,
            None => self.compute_start_attribute_deriv(state, name),
        }
    }

    /// `start_attribute_deriv` in an element with the candidates `element`. A cache miss counts towards
    /// `should_split_attributes`.
    #[inline]
    pub fn start_attribute_deriv_in(&mut self, element: LeafSet, state: PatternId, name: NameId) -> AttributeDeriv {
        if let Some(&cached) = self.cache.attributes.by_state_and_name.get(&(state, name)) {
            return cached;
        }
        let costs = &mut self.cache.attributes.miss_costs;
        let cost = costs.get(element.index()).copied().unwrap_or(0);
        costs.insert(element.index(), cost.saturating_add(TAGS_PER_MISS));
        self.compute_start_attribute_deriv(state, name)
    }

    /// Whether the attributes of the next tag with the candidates `element` should be matched with a `SplitState`.
    ///
    /// Most documents use few combinations of attributes, and then cached derivatives are fastest. So a tag is split
    /// only while the element has many misses. As tags pass, ordinary derivatives are tried again.
    #[inline]
    pub fn should_split_attributes(&mut self, element: LeafSet) -> bool {
        if self.options.has_tiny_cache() {
            return true;
        }
        let Some(cost) = self.cache.attributes.miss_costs.get_mut(element.index()) else { return false };
        *cost = cost.saturating_sub(1);
        *cost > FREE_MISSES * TAGS_PER_MISS
    }

    /// Computes and caches the derivative by an attribute's name, and chooses the cheapest way to test its value.
    #[inline(never)]
    fn compute_start_attribute_deriv(&mut self, state: PatternId, name: NameId) -> AttributeDeriv {
        let candidates = self.leaves(state, LeafFilter::Attributes, Some(name));
        let next = self.deriv(Step::Attribute(candidates), state);
        let count = self.arena.alternatives(&candidates).len();
        let value_test = if next != PatternId::NOT_ALLOWED && self.all_allow_any_value(candidates) {
            ValueTest::AnyValue
        } else if count == 1 {
            ValueTest::Content(self.content(candidates))
        } else if count > MAX_CANDIDATES_TRIED || (count > 1 && self.options.has_tiny_cache()) {
            ValueTest::Index
        } else {
            ValueTest::TryEach
        };
        let deriv = AttributeDeriv { name, candidates, next, id_type: self.common_id_type(candidates), value_test };
        self.cache.attributes.by_state_and_name.insert((state, name), deriv);
        self.check_budget();
        deriv
    }

    fn all_allow_any_value(&self, candidates: LeafSet) -> bool {
        let mut attributes = self.arena.alternatives(&candidates).iter().filter_map(|&leaf| self.named(leaf));
        attributes.all(|attribute| match self.schema.kind(attribute.content) {
            Kind::Text => true,
            Kind::Data(data) => data.except.is_none() && data.datatype.allows_everything(),
            _ => false,
        })
    }

    /// The derivative that `cache_recent_attribute` stored under `key`, if it is still there.
    #[inline(always)]
    pub fn recent_attribute(&self, key: TransitionKey) -> Option<&AttributeDeriv> {
        self.cache.attributes.recent.get(key)
    }

    pub fn cache_recent_attribute(&mut self, key: TransitionKey, deriv: AttributeDeriv) {
        self.cache.attributes.recent.insert(key, deriv, self.options);
    }

    /// The candidates of `by_name` whose content `value` matches, as a choice.
    #[inline(always)]
    pub fn matching_attributes(
        &mut self,
        by_name: AttributeDeriv,
        value: &str,
        context: &dyn DatatypeContext,
    ) -> LeafSet {
        let candidates = by_name.candidates;
        match by_name.value_test {
            ValueTest::AnyValue => candidates,
            ValueTest::Content(content) if self.value_match(content, value, context) => candidates,
            ValueTest::Content(_) => PatternId::NOT_ALLOWED,
            ValueTest::Index => self.matching_attributes_by_index(candidates, value, context),
            ValueTest::TryEach => self.try_each_attribute(candidates, value, context),
        }
    }

    #[inline(never)]
    fn try_each_attribute(&mut self, candidates: LeafSet, value: &str, context: &dyn DatatypeContext) -> LeafSet {
        self.map_alternatives(candidates, |engine, candidate| {
            let content = engine.content(candidate);
            if engine.value_match(content, value, context) { candidate } else { PatternId::NOT_ALLOWED }
        })
    }
}
