//! Stores the patterns that validation takes derivatives of.
//!
//! Patterns are hash-consed: equal patterns have equal ids, so an id can be the key of a cache.

use std::hash::BuildHasher;

use foldhash::fast::RandomState;
use hashbrown::HashTable;
use smallvec::SmallVec;

use super::Summary;

/// The most alternatives in one node of a schema's choice. A wider choice becomes a tree, so that summaries can skip
/// most of it. Without the tree, validating against 100 choices of 120 alternatives takes 1.11 times as long.
const MAX_CHOICE_ALTERNATIVES: usize = 32;

/// A pattern in one `Arena`. A pattern's children always have smaller ids than the pattern itself.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct PatternId(u32);

/// A set of leaves (element, attribute, data and text patterns), stored as their choice. `notAllowed` is the empty set.
pub type LeafSet = PatternId;

impl PatternId {
    pub const NOT_ALLOWED: Self = Self(0);
    pub const EMPTY: Self = Self(1);
    pub const TEXT: Self = Self(2);

    #[inline]
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// A node of the simplified `Schema`. The node holds a leaf pattern's names, content and datatype.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct SchemaNodeId(pub u32);

/// A pattern or a derivative of one. Its children are ids in the same `Arena`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Pattern {
    NotAllowed,
    Empty,
    Text,
    /// A range of `Arena::members` that holds the alternatives: two or more, sorted, without duplicates.
    Choice {
        start: u32,
        length: u32,
    },
    Group(PatternId, PatternId),
    Interleave(PatternId, PatternId),
    OneOrMore(PatternId),
    Element(SchemaNodeId),
    Attribute(SchemaNodeId),
    /// `data`, `value` or `list`.
    Data(SchemaNodeId),
    /// The `content` that remains to be matched inside an open `element`. This replaces Clark's `After`, but has no
    /// ancestors: the matcher keeps those on a stack.
    Inside {
        content: PatternId,
        element: PatternId,
    },
}

/// A pattern with the properties that are computed once, when it is interned.
#[derive(Clone, Copy, Debug)]
struct Node {
    pattern: Pattern,
    /// Whether the pattern matches the empty sequence.
    nullable: bool,
    /// Whether `data`, `value` or `list` can come first.
    starts_with_data: bool,
    /// Whether an interleave can come first.
    starts_with_interleave: bool,
    /// A rough estimate of the binary logarithm of the number of derivatives by child elements.
    state_bits: u8,
    /// The number of alternatives, counting those of nested choices, up to 255. It is 1 for other patterns.
    alternative_count: u8,
    /// What can come first: elements by their `NameId`, and `text` and data patterns by their `PatternId`.
    first: Summary,
    /// The `NameId`s of the attributes in the pattern.
    attributes: Summary,
}

impl Node {
    /// A node with the properties of a pattern that has no children.
    fn leaf(pattern: Pattern, nullable: bool) -> Self {
        Self {
            pattern,
            nullable,
            starts_with_data: false,
            starts_with_interleave: false,
            state_bits: 0,
            alternative_count: 1,
            first: Summary::NOTHING,
            attributes: Summary::NOTHING,
        }
    }

    fn nullable_leaf(pattern: Pattern) -> Self {
        Self::leaf(pattern, true)
    }

    fn required_leaf(pattern: Pattern) -> Self {
        Self::leaf(pattern, false)
    }

    /// The node of `pattern`, which is the group or the interleave of `a` and `b`.
    #[inline]
    fn pair(pattern: Pattern, a: &Self, b: &Self) -> Self {
        let is_interleave = matches!(pattern, Pattern::Interleave(..));
        let state_bits = if is_interleave {
            a.state_bits.saturating_add(b.state_bits)
        } else if a.state_bits == b.state_bits && a.state_bits > 0 {
            a.state_bits.saturating_add(1)
        } else {
            a.state_bits.max(b.state_bits)
        };
        let node =
            Self { starts_with_interleave: is_interleave, state_bits, ..Self::leaf(pattern, a.nullable && b.nullable) };
        node.with_child(a, true).with_child(b, a.nullable || is_interleave)
    }

    /// Adds the attributes of `child` to this node, and also what `child` starts with if it `can_come_first`.
    fn with_child(mut self, child: &Self, can_come_first: bool) -> Self {
        self.attributes = self.attributes.union(child.attributes);
        if can_come_first {
            self.first = self.first.union(child.first);
            self.starts_with_data |= child.starts_with_data;
            self.starts_with_interleave |= child.starts_with_interleave;
        }
        self
    }
}

/// A store of hash-consed patterns. Its constructors simplify, so that a group with `empty` is its other operand.
pub struct Arena {
    /// Indexed by `PatternId`.
    nodes: Vec<Node>,
    /// The alternatives of all choices. Each `Pattern::Choice` owns a range.
    alternatives: Vec<PatternId>,
    /// Each id with 32 bits of its hash, so that a miss or a resize need not read the node. Without the stored hash, a
    /// repeated interleave of 51 operands takes about 1.07 times as long.
    table: HashTable<(u32, PatternId)>,
    hasher: RandomState,
}

impl Default for Arena {
    fn default() -> Self {
        let text = Node { first: Summary::of(PatternId::TEXT.index()), ..Node::nullable_leaf(Pattern::Text) };
        let nodes = vec![Node::required_leaf(Pattern::NotAllowed), Node::nullable_leaf(Pattern::Empty), text];
        Self { nodes, alternatives: Vec::new(), table: HashTable::new(), hasher: RandomState::default() }
    }
}

/// Makes a 64-bit hash from a stored one. The table uses both the high and the low bits.
#[inline]
fn widen(hash: u32) -> u64 {
    u64::from(hash) << 32 | u64::from(hash)
}

impl Arena {
    #[inline]
    pub fn get(&self, id: PatternId) -> Pattern {
        self.nodes[id.index()].pattern
    }

    /// Whether the pattern matches the empty sequence.
    #[inline]
    pub fn is_nullable(&self, id: PatternId) -> bool {
        self.nodes[id.index()].nullable
    }

    /// Whether `data`, `value` or `list` can come first.
    #[inline]
    pub fn starts_with_data(&self, id: PatternId) -> bool {
        self.nodes[id.index()].starts_with_data
    }

    /// Whether an interleave can come first.
    #[inline]
    pub fn starts_with_interleave(&self, id: PatternId) -> bool {
        self.nodes[id.index()].starts_with_interleave
    }

    /// A rough estimate of the binary logarithm of the number of derivatives by child elements.
    #[inline]
    pub fn state_bits(&self, id: PatternId) -> u8 {
        self.nodes[id.index()].state_bits
    }

    /// The number of alternatives, counting those of nested choices, up to 255.
    #[inline]
    pub fn alternative_count(&self, id: PatternId) -> u8 {
        self.nodes[id.index()].alternative_count
    }

    /// A summary of the elements (by `NameId`) and the text and data patterns (by `PatternId`) that can come first.
    #[inline]
    pub fn first(&self, id: PatternId) -> Summary {
        self.nodes[id.index()].first
    }

    /// A summary of the names of the attributes in the pattern.
    #[inline]
    pub fn attributes(&self, id: PatternId) -> Summary {
        self.nodes[id.index()].attributes
    }

    /// The alternatives of a choice. `notAllowed` has none, and any other pattern is its own only alternative.
    #[inline]
    pub fn alternatives<'a>(&'a self, id: &'a PatternId) -> &'a [PatternId] {
        match self.get(*id) {
            Pattern::Choice { start, length } => &self.alternatives[start as usize..][..length as usize],
            Pattern::NotAllowed => &[],
            _ => std::slice::from_ref(id),
        }
    }

    /// The alternative at `index`, which is in the range of a `Pattern::Choice`.
    #[inline]
    pub fn alternative_at(&self, index: u32) -> PatternId {
        self.alternatives[index as usize]
    }

    #[cfg(test)]
    pub fn pattern_count(&self) -> usize {
        self.nodes.len()
    }

    /// An estimate of the memory in use.
    #[inline]
    pub fn bytes(&self) -> usize {
        self.nodes.len() * (size_of::<Node>() + 16) + self.alternatives.len() * size_of::<PatternId>()
    }

    /// Adds a node that is not in the arena yet.
    fn push(&mut self, hash: u32, node: Node) -> PatternId {
        let id = PatternId(self.nodes.len() as u32);
        self.nodes.push(node);
        self.table.insert_unique(widen(hash), (hash, id), |&(hash, _)| widen(hash));
        id
    }

    /// The id of `pattern`, which is not a choice. If the pattern is new, `new_node` computes its node.
    #[inline]
    fn intern(&mut self, pattern: Pattern, new_node: impl FnOnce(&[Node]) -> Node) -> PatternId {
        let hash = self.hasher.hash_one(pattern) as u32;
        match self.table.find(widen(hash), |&(known, id)| known == hash && self.get(id) == pattern) {
            Some(&(_, id)) => id,
            None => self.push(hash, new_node(&self.nodes)),
        }
    }

    pub fn element(&mut self, leaf: SchemaNodeId, names: Summary) -> PatternId {
        self.intern(Pattern::Element(leaf), |_| Node {
            first: names,
            state_bits: 1,
            ..Node::required_leaf(Pattern::Element(leaf))
        })
    }

    pub fn attribute(&mut self, leaf: SchemaNodeId, names: Summary) -> PatternId {
        self.intern(Pattern::Attribute(leaf), |_| Node {
            attributes: names,
            ..Node::required_leaf(Pattern::Attribute(leaf))
        })
    }

    /// The pattern for a `data`, `value` or `list` node.
    pub fn data(&mut self, leaf: SchemaNodeId) -> PatternId {
        let pattern = Pattern::Data(leaf);
        self.intern(pattern, |nodes| Node {
            first: Summary::of(nodes.len()),
            starts_with_data: true,
            ..Node::required_leaf(pattern)
        })
    }

    pub fn group(&mut self, a: PatternId, b: PatternId) -> PatternId {
        self.pair(Pattern::Group(a, b), a, b)
    }

    pub fn interleave(&mut self, a: PatternId, b: PatternId) -> PatternId {
        self.pair(Pattern::Interleave(a, b), a, b)
    }

    /// Simplifies and interns `pattern`, which is the group or the interleave of `a` and `b`.
    #[inline]
    fn pair(&mut self, pattern: Pattern, a: PatternId, b: PatternId) -> PatternId {
        match (a, b) {
            (PatternId::NOT_ALLOWED, _) | (_, PatternId::NOT_ALLOWED) => PatternId::NOT_ALLOWED,
            (PatternId::EMPTY, other) | (other, PatternId::EMPTY) => other,
            _ => self.intern(pattern, |nodes| Node::pair(pattern, &nodes[a.index()], &nodes[b.index()])),
        }
    }

    pub fn one_or_more(&mut self, body: PatternId) -> PatternId {
        match self.get(body) {
            Pattern::NotAllowed | Pattern::Empty | Pattern::Text | Pattern::OneOrMore(_) => body,
            _ => self.wrap(Pattern::OneOrMore(body), body),
        }
    }

    /// A `Pattern::Inside`, or `notAllowed` if `content` is `notAllowed`.
    pub fn inside(&mut self, content: PatternId, element: PatternId) -> PatternId {
        if content == PatternId::NOT_ALLOWED {
            content
        } else {
            self.wrap(Pattern::Inside { content, element }, content)
        }
    }

    /// Interns `pattern`, a `OneOrMore` or an `Inside`, which takes most of its properties from `inner`.
    fn wrap(&mut self, pattern: Pattern, inner: PatternId) -> PatternId {
        let is_repeated = matches!(pattern, Pattern::OneOrMore(_));
        self.intern(pattern, |nodes| {
            let mut node = Node { pattern, alternative_count: 1, ..nodes[inner.index()] };
            if is_repeated && node.starts_with_interleave {
                // A child may belong to the current repetition or to the next, so states come in combinations.
                node.state_bits = node.state_bits.saturating_mul(2);
            }
            node
        })
    }

    pub fn optional(&mut self, body: PatternId) -> PatternId {
        if self.is_nullable(body) { body } else { self.choice(&[PatternId::EMPTY, body]) }
    }

    /// The choice of `alternatives`. Choices among them are flattened, so that a pattern has finitely many derivatives.
    #[inline]
    pub fn choice(&mut self, alternatives: &[PatternId]) -> PatternId {
        match *alternatives {
            [] => PatternId::NOT_ALLOWED,
            [only] | [only, PatternId::NOT_ALLOWED] | [PatternId::NOT_ALLOWED, only] => only,
            _ => {
                let mut flat = SmallVec::<[PatternId; 16]>::new();
                for alternative in alternatives {
                    flat.extend_from_slice(self.alternatives(alternative));
                }
                flat.sort_unstable();
                flat.dedup();
                self.sorted_choice(&flat)
            }
        }
    }

    /// A choice as the schema wrote it, without flattening. Choices inside it stay shared, and so do their derivatives.
    pub fn nested_choice(&mut self, mut alternatives: Vec<PatternId>) -> PatternId {
        alternatives.retain(|&alternative| alternative != PatternId::NOT_ALLOWED);
        alternatives.sort_unstable();
        alternatives.dedup();
        if alternatives.len() <= MAX_CHOICE_ALTERNATIVES {
            return self.sorted_choice(&alternatives);
        }
        let branches = alternatives.chunks(MAX_CHOICE_ALTERNATIVES).map(|branch| self.sorted_choice(branch)).collect();
        self.nested_choice(branches)
    }

    /// A choice with exactly these alternatives, which must differ from each other. Nothing is flattened or removed.
    pub fn choice_of_distinct(&mut self, mut members: Vec<PatternId>) -> PatternId {
        members.sort_unstable();
        self.sorted_choice(&members)
    }

    /// Interns the choice of `members`, which must be sorted and have no duplicates.
    fn sorted_choice(&mut self, members: &[PatternId]) -> PatternId {
        if members.len() < 2 {
            return members.first().copied().unwrap_or(PatternId::NOT_ALLOWED);
        }
        let hash = self.hasher.hash_one(members) as u32;
        if let Some(&(_, id)) =
            self.table.find(widen(hash), |(known, id)| *known == hash && self.alternatives(id) == members)
        {
            return id;
        }
        let pattern = Pattern::Choice { start: self.alternatives.len() as u32, length: members.len() as u32 };
        self.alternatives.extend_from_slice(members);
        let nullable = members.iter().any(|&member| self.is_nullable(member));
        let mut node = Node::leaf(pattern, nullable);
        for member in members {
            node = node.with_child(&self.nodes[member.index()], true);
        }
        let breadth = members.iter().fold(0_u8, |sum, &member| sum.saturating_add(self.alternative_count(member)));
        let mut state_bits = members.iter().map(|&member| self.state_bits(member)).max().unwrap_or(0);
        if let &[PatternId::EMPTY, other] = members
            && matches!(self.get(other), Pattern::OneOrMore(_))
            && state_bits == 1
        {
            // `a*` is its own derivative.
            state_bits = 0;
        }
        self.push(hash, Node { alternative_count: breadth, state_bits, ..node })
    }

    /// Joins `operands` in a balanced tree, so that a derivative rebuilds only a path of logarithmic length. Without
    /// balancing, 30 required attributes in any order take 2.2 times as long.
    pub fn balanced(
        &mut self,
        operands: &[PatternId],
        join: fn(&mut Self, PatternId, PatternId) -> PatternId,
    ) -> PatternId {
        match operands {
            [] => PatternId::EMPTY,
            [only] => *only,
            _ => {
                let (left, right) = operands.split_at(operands.len() / 2);
                let left = self.balanced(left, join);
                let right = self.balanced(right, join);
                join(self, left, right)
            }
        }
    }
}
