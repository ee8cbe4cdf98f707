//! Turns the schema's nodes into patterns, one element's content at a time, when first needed.

use foldhash::HashSet;

use super::Engine;
use super::accel::operand_index::WIDE;
use crate::limits::recurse;
use crate::pattern::{Arena, NameClass, Pattern, PatternId, SchemaNodeId, Summary};
use crate::schema::Kind;

fn summarize(names: &NameClass) -> Summary {
    let spelled_out = names.spelled_out().map(|name| Summary::of(name.index()));
    if names.is_finite() { spelled_out.fold(Summary::NOTHING, Summary::union) } else { Summary::EVERYTHING }
}

impl Engine {
    /// The content of an element or attribute pattern.
    #[inline]
    pub fn content(&mut self, leaf: PatternId) -> PatternId {
        let feasible = self.options.feasible && matches!(self.arena.get(leaf), Pattern::Element(_));
        self.named(leaf).map_or(PatternId::NOT_ALLOWED, |named| self.lower(named.content, feasible))
    }

    /// With `feasible`, every leaf is optional, as in jing. Attributes and lists keep their insides.
    #[inline]
    pub fn lower(&mut self, node: SchemaNodeId, feasible: bool) -> PatternId {
        self.cache.lowered[usize::from(feasible)].get(node.0 as usize).unwrap_or_else(|| {
            let before = self.arena.bytes();
            let pattern = self.lower_part(node, feasible);
            self.cache.lowered_bytes += self.arena.bytes() - before;
            pattern
        })
    }

    fn lower_part(&mut self, node: SchemaNodeId, feasible: bool) -> PatternId {
        if let Some(known) = self.cache.lowered[usize::from(feasible)].get(node.0 as usize) {
            return known;
        }
        let kind = self.schema.kind(node);
        let pattern = match kind {
            Kind::Choice(_) | Kind::Group(_) | Kind::Interleave(_) => {
                let operands: Vec<_> =
                    self.operands(kind).into_iter().map(|part| recurse(|| self.lower_part(part, feasible))).collect();
                match kind {
                    Kind::Choice(_) if self.is_wide(&operands) => {
                        self.join_wide(&operands, |arena, a, b| arena.nested_choice(vec![a, b]))
                    }
                    Kind::Group(_) if self.is_wide(&operands) => self.join_wide(&operands, Arena::group),
                    Kind::Interleave(_) if self.is_wide(&operands) => self.join_wide(&operands, Arena::interleave),
                    Kind::Choice(_) => self.arena.nested_choice(operands),
                    Kind::Group(_) => self.arena.balanced(&operands, Arena::group),
                    _ => self.arena.balanced(&operands, Arena::interleave),
                }
            }
            Kind::OneOrMore(body) => {
                let body = recurse(|| self.lower_part(*body, feasible));
                let body = self.as_choice(body).unwrap_or(body);
                self.arena.one_or_more(body)
            }
            _ if feasible => {
                let leaf = self.lower_part(node, false);
                self.arena.optional(leaf)
            }
            Kind::Empty => PatternId::EMPTY,
            Kind::NotAllowed => PatternId::NOT_ALLOWED,
            Kind::Text => PatternId::TEXT,
            Kind::Element(element) => self.arena.element(node, summarize(&element.names)),
            Kind::Attribute(attribute) => self.arena.attribute(node, summarize(&attribute.names)),
            Kind::Data(_) | Kind::Value(_) | Kind::List(_) => self.arena.data(node),
        };
        self.cache.lowered[usize::from(feasible)].set(node.0 as usize, pattern)
    }

    /// `(a? & b*)+` is `(empty | a | b)+`, which has no subsets to keep track of. For an interleave in
    /// which each leaf can stand alone, this gives that choice. It is taken with any cache, since the shape
    /// of a state can decide between equal repairs.
    fn as_choice(&mut self, repeated: PatternId) -> Option<PatternId> {
        if !matches!(self.arena.get(repeated), Pattern::Interleave(..)) {
            return None;
        }
        let (mut leaves, mut pending, mut seen) = (vec![PatternId::EMPTY], vec![repeated], HashSet::default());
        while let Some(part) = pending.pop() {
            match self.arena.get(part) {
                _ if !seen.insert(part) => {}
                Pattern::Empty | Pattern::Text | Pattern::Element(_) => leaves.push(part),
                Pattern::Choice { .. } => pending.extend(self.arena.alternatives(&part)),
                Pattern::OneOrMore(inner) => pending.push(inner),
                Pattern::Group(a, b) | Pattern::Interleave(a, b) if self.arena.is_nullable(part) => {
                    pending.extend([a, b])
                }
                _ => return None,
            }
        }
        Some(self.arena.nested_choice(leaves))
    }

    /// Values have no names to list.
    fn is_wide(&self, operands: &[PatternId]) -> bool {
        let named = operands.iter().filter(|&&operand| !self.arena.starts_with_data(operand));
        self.options.takes_every_shortcut() || (operands.len() >= WIDE && named.count() >= WIDE)
    }

    /// Takes in the operands of unshared parts with the same operator, so that a long chain of
    /// definitions is balanced as a whole.
    fn operands(&self, kind: &Kind) -> Vec<SchemaNodeId> {
        let mut pending: Vec<_> = kind.parts().iter().rev().copied().collect();
        let mut operands = Vec::with_capacity(pending.len());
        while let Some(part) = pending.pop() {
            match self.schema.kind(part) {
                inner
                    if std::mem::discriminant(inner) == std::mem::discriminant(kind)
                        && !self.schema.is_shared(part) =>
                {
                    pending.extend(inner.parts().iter().rev());
                }
                _ => operands.push(part),
            }
        }
        operands
    }
}
