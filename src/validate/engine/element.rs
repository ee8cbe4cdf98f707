//! The derivatives by start tags and end tags. See the parent module for the paper by Clark that they follow.
//!
//! A *state* is the pattern for what may still come in an element. *Candidates* are the patterns that an element or
//! attribute may match, judging by its name.

use foldhash::HashMap;

use super::accel::transition_cache::{DirectMappedCache, TransitionKey};
use super::dense_map::DenseMap;
use super::{Engine, LeafFilter, Step};
use crate::pattern::{LeafSet, NameId, Pattern, PatternId, SchemaNodeId};

const NOT_ALLOWED: PatternId = PatternId::NOT_ALLOWED;

/// The derivative of a state by the name in a start tag. Every field is `notAllowed` if the name is not allowed.
///
/// Clark's result is a choice of `After inside next`. Here the two sides are kept apart.
#[derive(Clone, Copy, Debug)]
pub struct StartTagDeriv {
    /// The element patterns that can come next and that allow the name, as a choice.
    pub candidates: LeafSet,
    /// The state inside the element, before its attributes.
    pub inside: PatternId,
    /// The parent's state after the element, if every candidate turns out to match.
    pub next: PatternId,
}

/// The cached results for tags.
#[derive(Default)]
pub(super) struct ElementCache {
    /// By state and name. Without it, 553 small DocBook files take 1.05 times as long; `recent` hides most of its gain.
    start_tag_open: HashMap<(PatternId, NameId), StartTagDeriv>,
    /// The same results by the bytes of the name. Without it, indented records take 1.11 times as long,
    /// and 10 MB of DocBook 1.06 times.
    recent: DirectMappedCache<(NameId, StartTagDeriv)>,
    /// How often `recent` has been asked, which is about the number of start tags.
    lookups: usize,
    /// By state. Without this array, 10 MB of TEI take 1.03 times as long.
    start_tag_close: DenseMap<PatternId>,
    /// The results of `end_tag_deriv` for states with several candidates. Without it, a sequence of 200 optional copies
    /// of one element takes over 20 times as long.
    end_tag: DenseMap<LeafSet>,
    /// The results of `elements_allowing`, by name. Without it, 300,000 siblings whose name has 1,000 patterns
    /// take over 15 times the CPU time on two threads.
    allowing_name: DenseMap<PatternId>,
}

impl ElementCache {
    /// The size of the entries whose number grows with the states.
    #[inline]
    pub fn entry_bytes(&self) -> usize {
        self.start_tag_open.len() * size_of::<(PatternId, NameId, StartTagDeriv)>()
    }

    /// Whether most start tags have been found in the cache.
    pub fn start_tags_repeat(&self) -> bool {
        self.lookups > 4 * self.start_tag_open.len()
    }
}

impl Engine {
    /// Clark's `startTagOpenDeriv`: the derivative of the parent's state by the name of a child element.
    #[inline]
    pub fn start_tag_open_deriv(&mut self, state: PatternId, name: NameId) -> StartTagDeriv {
        match self.cache.elements.start_tag_open.get(&(state, name)) {
            Some(&cached) => cached,
            None => self.compute_start_tag_open_deriv(state, name),
        }
    }

    #[inline(never)]
    fn compute_start_tag_open_deriv(&mut self, state: PatternId, name: NameId) -> StartTagDeriv {
        let candidates = self.leaves(state, LeafFilter::NextElements, Some(name));
        let inside = self.enter(candidates);
        let deriv = match self.deriv(Step::Child(candidates), state) {
            NOT_ALLOWED => StartTagDeriv { candidates: NOT_ALLOWED, inside: NOT_ALLOWED, next: NOT_ALLOWED },
            next => StartTagDeriv { candidates, inside, next },
        };
        self.cache.elements.start_tag_open.insert((state, name), deriv);
        self.check_budget();
        deriv
    }

    /// The name and derivative that `cache_recent_start_tag` stored under `key`, if they are still there.
    #[inline(always)]
    pub fn recent_start_tag(&mut self, key: TransitionKey) -> Option<&(NameId, StartTagDeriv)> {
        self.cache.elements.lookups += 1;
        self.cache.elements.recent.get(key)
    }

    pub fn cache_recent_start_tag(&mut self, key: TransitionKey, name: NameId, deriv: StartTagDeriv) {
        self.cache.elements.recent.insert(key, (name, deriv), self.options);
    }

    /// The state at the start of an element that may match any of the element patterns in `candidates`.
    pub fn enter(&mut self, candidates: LeafSet) -> PatternId {
        self.map_alternatives(candidates, |engine, element| {
            let content = engine.content(element);
            engine.arena.inside(content, element)
        })
    }

    /// Clark's `startTagCloseDeriv`: the state after the last attribute, or `notAllowed` if an attribute is missing.
    #[inline(always)]
    pub fn start_tag_close_deriv(&mut self, state: PatternId) -> PatternId {
        if let Some(&cached) = self.cache.elements.start_tag_close.get(state.index()) {
            return cached;
        }
        self.compute_start_tag_close_deriv(state)
    }

    #[inline(never)]
    fn compute_start_tag_close_deriv(&mut self, state: PatternId) -> PatternId {
        let next = self.deriv(Step::Close, state);
        self.cache.elements.start_tag_close.insert(state.index(), next);
        next
    }

    /// The first half of Clark's `endTagDeriv`: the element patterns whose content is complete, as a choice.
    ///
    /// His function returns the parent's next state. Here the caller gets that from
    /// `deriv(Step::Child(matched), parent_state)`, or from `StartTagDeriv::next` if every candidate has matched.
    #[inline(always)]
    pub fn end_tag_deriv(&mut self, state: PatternId) -> LeafSet {
        match self.arena.get(state) {
            Pattern::Inside { element, .. } if self.arena.is_nullable(state) => element,
            _ => self.end_tag_deriv_slow(state),
        }
    }

    /// The rare cases of `end_tag_deriv`: several candidates, or incomplete content.
    #[inline(never)]
    fn end_tag_deriv_slow(&mut self, state: PatternId) -> LeafSet {
        if !matches!(self.arena.get(state), Pattern::Choice { .. }) {
            return NOT_ALLOWED;
        }
        if let Some(&cached) = self.cache.elements.end_tag.get(state.index()) {
            return cached;
        }
        let matched = self.map_alternatives(state, Self::end_tag_deriv);
        self.cache.elements.end_tag.insert(state.index(), matched);
        matched
    }

    /// The element patterns anywhere in the schema that list `name` explicitly, as a choice.
    pub fn elements_named(&mut self, name: NameId) -> LeafSet {
        let schema = self.schema.clone();
        self.leaves_of(schema.elements().named(name))
    }

    /// The element patterns anywhere in the schema that allow `name`, explicitly or by a wildcard, as a choice.
    pub fn elements_allowing(&mut self, name: NameId) -> LeafSet {
        if let Some(&cached) = self.cache.elements.allowing_name.get(name.index()) {
            return cached;
        }
        let schema = &self.schema;
        let index = schema.elements();
        let allows_name = |node: &SchemaNodeId| {
            schema.kind(*node).named().is_some_and(|named| named.names.contains(name, &schema.names))
        };
        let mut nodes: Vec<_> = index.wildcard_patterns.iter().copied().filter(allows_name).collect();
        nodes.extend(index.named(name));
        let elements = self.leaves_of(&nodes);
        self.cache.elements.allowing_name.insert(name.index(), elements);
        elements
    }
}
