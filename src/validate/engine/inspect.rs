//! Answers questions about a state: which of its leaves can match next, and which still have to.
//!
//! A leaf is an element, attribute, data or text pattern. A set of leaves is represented by their choice.
//!
//! A *state* is the pattern for what may still come in an element.

use std::rc::Rc;

use foldhash::{HashMap, HashSet};
use smallvec::SmallVec;

use super::Engine;
use crate::limits::recurse;
use crate::pattern::{LeafSet, NameClass, NameId, NameKind, Pattern, PatternId, SchemaNodeId, Summary};
use crate::schema::Kind;

/// Which leaves of a state `Engine::leaves` collects.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum LeafFilter {
    /// Every attribute pattern.
    Attributes,
    /// The attribute patterns that would bring the start tag nearer to being complete.
    NeededAttributes,
    /// The element patterns that can come next.
    NextElements,
    /// The element patterns that can come next and would bring the content nearer to being complete.
    NeededElements,
    /// The element patterns that can come next or later.
    AllElements,
    /// The same, and `text` if it can come next or later.
    AllChildren,
    /// The `text`, `data`, `value` and `list` patterns that can come next.
    NextTexts,
}

impl LeafFilter {
    /// Whether only leaves that can come next are wanted, so that the order of a group matters.
    #[inline]
    fn is_only_next(self) -> bool {
        matches!(self, Self::NextElements | Self::NeededElements | Self::NextTexts)
    }
}

/// The patterns that the current walk over a state has visited. Emptying the set takes constant time.
#[derive(Default)]
pub(super) struct VisitedSet {
    /// For each pattern, the number of the last walk that visited it.
    last_walk: Vec<u64>,
    current_walk: u64,
}

impl VisitedSet {
    #[inline]
    fn clear(&mut self) {
        self.current_walk += 1;
    }

    /// Adds `pattern`, and returns whether it was new.
    #[inline]
    fn insert(&mut self, pattern: PatternId) -> bool {
        if pattern.index() >= self.last_walk.len() {
            self.last_walk.resize(2 * pattern.index() + 1, 0);
        }
        let last_walk = std::mem::replace(&mut self.last_walk[pattern.index()], self.current_walk);
        last_walk != self.current_walk
    }
}

/// The patterns that a walk has yet to look into.
type PendingPatterns = SmallVec<[PatternId; 32]>;

/// The names of the elements or attributes without which a pattern cannot be completed.
type RequiredNames = Rc<[NameId]>;

impl Engine {
    /// The leaves of `state` that `filter` selects, as a choice. With a `name`, only the leaves that allow that name.
    pub fn leaves(&mut self, state: PatternId, filter: LeafFilter, name: Option<NameId>) -> LeafSet {
        let summary = name.map_or(Summary::EVERYTHING, |name| Summary::of(name.index()));
        let mut found = SmallVec::<[PatternId; 8]>::new();
        let mut pending = PendingPatterns::new();
        self.visited.clear();
        self.push_if_relevant(state, filter, summary, &mut pending);
        while let Some(pattern) = pending.pop() {
            if name.is_some_and(|name| self.lacks_name(pattern, name)) {
                continue;
            }
            match self.arena.get(pattern) {
                Pattern::Choice { start, length } => {
                    for index in start..start + length {
                        self.push_if_relevant(self.arena.alternative_at(index), filter, summary, &mut pending);
                    }
                }
                parent @ (Pattern::Group(a, b) | Pattern::Interleave(a, b)) => {
                    let is_ordered = matches!(parent, Pattern::Group(..)) && filter.is_only_next();
                    self.push_if_relevant(a, filter, summary, &mut pending);
                    if !is_ordered || self.arena.is_nullable(a) {
                        self.push_if_relevant(b, filter, summary, &mut pending);
                    }
                }
                Pattern::OneOrMore(inner) | Pattern::Inside { content: inner, .. } => {
                    self.push_if_relevant(inner, filter, summary, &mut pending);
                }
                leaf => {
                    if self.is_wanted(leaf, filter, name) {
                        found.push(pattern);
                    }
                }
            }
        }
        self.arena.choice(&found)
    }

    /// Adds `pattern` to `pending`, unless it has been visited or cannot hold a wanted leaf.
    /// `summary` covers the wanted names.
    #[inline]
    fn push_if_relevant(
        &mut self,
        pattern: PatternId,
        filter: LeafFilter,
        summary: Summary,
        pending: &mut PendingPatterns,
    ) {
        let is_relevant = match filter {
            LeafFilter::Attributes => self.arena.attributes(pattern).may_intersect(summary),
            LeafFilter::NeededAttributes => self.start_tag_close_deriv(pattern) == PatternId::NOT_ALLOWED,
            LeafFilter::NextElements | LeafFilter::NextTexts => self.arena.first(pattern).may_intersect(summary),
            LeafFilter::NeededElements => !self.arena.is_nullable(pattern),
            LeafFilter::AllElements | LeafFilter::AllChildren => true,
        };
        if is_relevant && self.visited.insert(pattern) {
            pending.push(pattern);
        }
    }

    /// Whether `leaf` is of the right kind and name. An element or attribute with the content `notAllowed` never is.
    #[inline]
    fn is_wanted(&self, leaf: Pattern, filter: LeafFilter, name: Option<NameId>) -> bool {
        let node = match (leaf, filter) {
            (Pattern::Text | Pattern::Data(_), LeafFilter::NextTexts) => return true,
            (Pattern::Text, LeafFilter::AllChildren) => return true,
            (Pattern::Attribute(node), LeafFilter::Attributes | LeafFilter::NeededAttributes) => node,
            (
                Pattern::Element(node),
                LeafFilter::NextElements
                | LeafFilter::NeededElements
                | LeafFilter::AllElements
                | LeafFilter::AllChildren,
            ) => node,
            _ => return false,
        };
        let Some(named) = self.schema.kind(node).named() else { return false };
        name.is_none_or(|name| named.names.contains(name, &self.schema.names))
            && !matches!(self.schema.kind(named.content), Kind::NotAllowed)
    }

    /// The schema's nodes for a choice of leaves, sorted.
    /// Unlike pattern ids, they outlast a rebuild of the cache, and their order does not depend on the cache.
    pub fn nodes_of(&self, leaves: LeafSet) -> Vec<SchemaNodeId> {
        let mut nodes: Vec<_> = self.arena.alternatives(&leaves).iter().filter_map(|&leaf| self.node(leaf)).collect();
        nodes.sort_unstable();
        nodes
    }

    /// The choice of the leaves for these nodes: the inverse of `nodes_of`.
    pub fn leaves_of(&mut self, nodes: &[SchemaNodeId]) -> LeafSet {
        let leaves: SmallVec<[_; 8]> = nodes.iter().map(|&node| self.lower(node)).collect();
        self.arena.choice(&leaves)
    }

    /// The explicit names of the elements that can come next, sorted.
    pub fn next_names(&mut self, state: PatternId) -> Vec<NameId> {
        let leaves = self.leaves(state, LeafFilter::NextElements, None);
        let elements = self.arena.alternatives(&leaves).iter().filter_map(|&leaf| self.named(leaf));
        let mut names: Vec<_> = elements.flat_map(|element| element.names.explicit_names()).collect();
        names.sort_unstable();
        names.dedup();
        names
    }

    /// The names of the elements or of the attributes without which `state` cannot be completed.
    pub fn required_names(&mut self, state: PatternId, kind: NameKind) -> RequiredNames {
        self.required_in(state, kind, &mut HashMap::default())
    }

    /// The recursion of `required_names`. `computed` has the results for the parts that have been visited.
    fn required_in(
        &mut self,
        pattern: PatternId,
        kind: NameKind,
        computed: &mut HashMap<PatternId, RequiredNames>,
    ) -> RequiredNames {
        let is_complete = if kind == NameKind::Attribute {
            self.start_tag_close_deriv(pattern) != PatternId::NOT_ALLOWED
        } else {
            self.arena.is_nullable(pattern)
        };
        if is_complete {
            return RequiredNames::default();
        }
        if let Some(names) = computed.get(&pattern) {
            return Rc::clone(names);
        }
        let mut required_by = |engine: &mut Self, part| recurse(|| engine.required_in(part, kind, computed));
        let names: RequiredNames = match self.arena.get(pattern) {
            Pattern::Choice { start, length } => {
                let mut common = required_by(self, self.arena.alternative_at(start)).to_vec();
                for index in start + 1..start + length {
                    if common.is_empty() {
                        break;
                    }
                    let other: HashSet<_> =
                        required_by(self, self.arena.alternative_at(index)).iter().copied().collect();
                    common.retain(|name| other.contains(name));
                }
                // The order of a choice's alternatives depends on the cache, and a report must not.
                common.sort_unstable();
                common.into()
            }
            Pattern::Group(a, b) | Pattern::Interleave(a, b) => {
                let in_a = required_by(self, a);
                let in_b = required_by(self, b);
                let mut seen = HashSet::default();
                in_a.iter().chain(&*in_b).copied().filter(|&name| seen.insert(name)).collect()
            }
            Pattern::OneOrMore(inner) | Pattern::Inside { content: inner, .. } => required_by(self, inner),
            _ => match self.named(pattern).map(|named| &named.names) {
                Some(&NameClass::One(name)) => [name].into(),
                _ => RequiredNames::default(),
            },
        };
        computed.insert(pattern, Rc::clone(&names));
        names
    }
}
