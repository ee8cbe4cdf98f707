//! Questions about a state: which leaves can match next, and which still have to.

use std::rc::Rc;

use foldhash::HashMap;
use smallvec::SmallVec;

use super::Engine;
use crate::limits::recurse;
use crate::pattern::{NameClass, NameId, Pattern, PatternId, SchemaNodeId, Summary};
use crate::schema::Kind;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Leaves {
    Attributes,
    /// Those that would bring the start tag nearer to being complete.
    NeededAttributes,
    NextElements,
    /// Those that would bring the content nearer to being complete.
    NeededElements,
    /// Next or later.
    AllElements,
    /// The text, data, value and list patterns that can come next.
    NextTexts,
}

/// Marks for walking a pattern once, which need no clearing between walks.
#[derive(Default)]
pub(super) struct Visits {
    marks: Vec<u64>,
    walk: u64,
}

impl Visits {
    #[inline]
    fn is_first(&mut self, pattern: PatternId) -> bool {
        if pattern.index() >= self.marks.len() {
            self.marks.resize(2 * pattern.index() + 1, 0);
        }
        std::mem::replace(&mut self.marks[pattern.index()], self.walk) != self.walk
    }
}

type Required = Rc<[NameId]>;

impl Engine {
    /// The leaves of `state` of one kind, and of one name if that is given, as a choice.
    pub fn leaves(&mut self, state: PatternId, which: Leaves, name: Option<NameId>) -> PatternId {
        let key = name.map_or(Summary::EVERYTHING, |name| Summary::of(name.index()));
        let mut found = SmallVec::<[PatternId; 8]>::new();
        let mut pending = SmallVec::<[PatternId; 32]>::new();
        self.visits.walk += 1;
        self.visit(state, which, key, &mut pending);
        while let Some(pattern) = pending.pop() {
            match self.arena.get(pattern) {
                _ if name.is_some_and(|name| self.lacks_name(pattern, name)) => {}
                Pattern::Choice { start, length } => (start..start + length)
                    .for_each(|index| self.visit(self.arena.member(index), which, key, &mut pending)),
                parent @ (Pattern::Group(a, b) | Pattern::Interleave(a, b)) => {
                    let is_ordered = matches!(parent, Pattern::Group(..))
                        && matches!(which, Leaves::NextElements | Leaves::NeededElements | Leaves::NextTexts);
                    self.visit(a, which, key, &mut pending);
                    if !is_ordered || self.arena.is_nullable(a) {
                        self.visit(b, which, key, &mut pending);
                    }
                }
                Pattern::OneOrMore(inner) | Pattern::Inside { content: inner, .. } => {
                    self.visit(inner, which, key, &mut pending)
                }
                leaf => found.extend(self.is_wanted(leaf, which, name).then_some(pattern)),
            }
        }
        self.arena.choice(&found)
    }

    #[inline]
    fn visit(&mut self, pattern: PatternId, which: Leaves, key: Summary, pending: &mut SmallVec<[PatternId; 32]>) {
        let may_hold_some = match which {
            Leaves::Attributes => self.arena.attributes(pattern).may_meet(key),
            Leaves::NeededAttributes => self.start_tag_close_deriv(pattern) == PatternId::NOT_ALLOWED,
            Leaves::NextElements | Leaves::NextTexts => self.arena.first(pattern).may_meet(key),
            Leaves::NeededElements => !self.arena.is_nullable(pattern),
            Leaves::AllElements => true,
        };
        if may_hold_some && self.visits.is_first(pattern) {
            pending.push(pattern);
        }
    }

    #[inline]
    fn is_wanted(&self, leaf: Pattern, which: Leaves, name: Option<NameId>) -> bool {
        let node = match (leaf, which) {
            (Pattern::Text | Pattern::Data(_), Leaves::NextTexts) => return true,
            (Pattern::Attribute(node), Leaves::Attributes | Leaves::NeededAttributes) => node,
            (Pattern::Element(node), Leaves::NextElements | Leaves::NeededElements | Leaves::AllElements) => node,
            _ => return false,
        };
        self.schema.kind(node).named().is_some_and(|named| {
            name.is_none_or(|name| named.names.contains(name, &self.schema.names))
                && !matches!(self.schema.kind(named.content), Kind::NotAllowed)
        })
    }

    /// The element patterns anywhere in the schema that spell out `name`, as a choice.
    pub fn elements_named(&mut self, name: NameId) -> PatternId {
        self.leaves_of(self.schema.elements().named(name))
    }

    /// As `elements_named`, with the wildcards that it fits.
    pub fn elements_fitting(&mut self, name: NameId) -> PatternId {
        self.cache.fitting.get(name.index()).unwrap_or_else(|| {
            let (schema, index) = (self.schema, self.schema.elements());
            let fits = |node: &&SchemaNodeId| {
                schema.kind(**node).named().is_some_and(|named| named.names.contains(name, &schema.names))
            };
            let elements =
                self.leaves_of(&index.wide.iter().filter(fits).chain(index.named(name)).copied().collect::<Vec<_>>());
            self.cache.fitting.set(name.index(), elements)
        })
    }

    /// A set of leaves in a form that outlasts the cache, and in an order that does not depend on it.
    pub fn nodes_of(&self, leaves: PatternId) -> Vec<SchemaNodeId> {
        let mut nodes: Vec<_> = self.arena.alternatives(&leaves).iter().filter_map(|&leaf| self.node(leaf)).collect();
        nodes.sort_unstable();
        nodes
    }

    pub fn leaves_of(&mut self, nodes: &[SchemaNodeId]) -> PatternId {
        let leaves: SmallVec<[_; 8]> = nodes.iter().map(|&node| self.lower(node, false)).collect();
        self.arena.choice(&leaves)
    }

    /// The names that the elements which can come next spell out, sorted.
    pub fn next_names(&mut self, state: PatternId) -> Vec<NameId> {
        let leaves = self.leaves(state, Leaves::NextElements, None);
        let patterns = self.arena.alternatives(&leaves).iter().filter_map(|&leaf| self.named(leaf));
        let mut names: Vec<_> = patterns.flat_map(|named| named.names.spelled_out()).collect();
        names.sort_unstable();
        names.dedup();
        names
    }

    /// The names of the elements, or of the attributes, without which `state` cannot be completed.
    pub fn required(&mut self, state: PatternId, of_attributes: bool) -> Required {
        self.required_in(state, of_attributes, &mut HashMap::default())
    }

    fn required_in(
        &mut self,
        pattern: PatternId,
        of_attributes: bool,
        known: &mut HashMap<PatternId, Required>,
    ) -> Required {
        let is_complete = if of_attributes {
            self.start_tag_close_deriv(pattern) != PatternId::NOT_ALLOWED
        } else {
            self.arena.is_nullable(pattern)
        };
        if let Some(names) = is_complete.then(Required::default).or_else(|| known.get(&pattern).cloned()) {
            return names;
        }
        let mut of = |engine: &mut Self, part| recurse(|| engine.required_in(part, of_attributes, known));
        let names: Required = match self.arena.get(pattern) {
            Pattern::Choice { start, length } => {
                let mut common = of(self, self.arena.member(start)).to_vec();
                for index in start + 1..start + length {
                    if !common.is_empty() {
                        let other: foldhash::HashSet<_> = of(self, self.arena.member(index)).iter().copied().collect();
                        common.retain(|name| other.contains(name));
                    }
                }
                // The order of a choice's members depends on the cache, and a report must not.
                common.sort_unstable();
                common.into()
            }
            Pattern::Group(a, b) | Pattern::Interleave(a, b) => {
                let (a, b, mut seen) = (of(self, a), of(self, b), foldhash::HashSet::default());
                a.iter().chain(&*b).copied().filter(|&name| seen.insert(name)).collect()
            }
            Pattern::OneOrMore(inner) | Pattern::Inside { content: inner, .. } => of(self, inner),
            _ => match self.named(pattern).map(|named| &named.names) {
                Some(&NameClass::One(name)) => [name].into(),
                _ => Required::default(),
            },
        };
        known.insert(pattern, names.clone());
        names
    }
}
