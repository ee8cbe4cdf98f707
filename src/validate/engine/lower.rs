//! Lowers the nodes of the shared schema to the engine's hash-consed patterns.
//!
//! An element's content is lowered when it is first needed, so a small document pays for little of a large schema.
//!
//! A *leaf* is an element, attribute, data or text pattern.

use std::mem::discriminant;

use foldhash::HashSet;

use super::Engine;
use super::dense_map::DenseMap;
use crate::limits::recurse;
use crate::pattern::{Arena, NameClass, Pattern, PatternId, SchemaNodeId, Summary};
use crate::schema::{Kind, Schema};

/// The form in which a schema node is lowered.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Lowering {
    AsWritten,
    /// For `--feasible`: every leaf is optional, as in jing. The content of attributes and lists is not changed.
    Feasible,
}

/// The pattern for each schema node that has been lowered.
#[derive(Default)]
pub(super) struct LoweredPatterns {
    as_written: DenseMap<PatternId>,
    /// With every leaf optional, for `--feasible`.
    feasible: DenseMap<PatternId>,
    bytes: usize,
}

impl LoweredPatterns {
    /// The memory that these patterns take in the arena.
    #[inline]
    pub fn bytes(&self) -> usize {
        self.bytes
    }

    #[inline]
    fn get(&self, node: SchemaNodeId, lowering: Lowering) -> Option<PatternId> {
        let patterns = if lowering == Lowering::Feasible { &self.feasible } else { &self.as_written };
        patterns.get(node.0 as usize).copied()
    }

    fn insert(&mut self, node: SchemaNodeId, lowering: Lowering, pattern: PatternId) {
        let patterns = if lowering == Lowering::Feasible { &mut self.feasible } else { &mut self.as_written };
        patterns.insert(node.0 as usize, pattern);
    }
}

/// A summary that covers every name in the class.
fn summarize(names: &NameClass) -> Summary {
    if !names.is_finite() {
        return Summary::EVERYTHING;
    }
    names.explicit_names().map(|name| Summary::of(name.index())).fold(Summary::NOTHING, Summary::union)
}

impl Engine {
    /// The content of an element or attribute pattern, or `notAllowed` for any other pattern.
    #[inline]
    pub fn content(&mut self, leaf: PatternId) -> PatternId {
        let Some(named) = self.named(leaf) else { return PatternId::NOT_ALLOWED };
        let is_feasible = self.options.feasible && matches!(self.arena.get(leaf), Pattern::Element(_));
        self.lower_as(named.content, if is_feasible { Lowering::Feasible } else { Lowering::AsWritten })
    }

    /// The pattern for a node of the schema, as it is written.
    #[inline]
    pub fn lower(&mut self, node: SchemaNodeId) -> PatternId {
        self.lower_as(node, Lowering::AsWritten)
    }

    /// The pattern for a node of the schema, in the form that `lowering` selects.
    #[inline]
    pub(super) fn lower_as(&mut self, node: SchemaNodeId, lowering: Lowering) -> PatternId {
        if let Some(cached) = self.cache.lowered.get(node, lowering) {
            return cached;
        }
        let bytes_before = self.arena.bytes();
        let schema = self.schema.clone();
        let pattern = self.lower_recursively(&schema, node, lowering);
        self.cache.lowered.bytes += self.arena.bytes() - bytes_before;
        pattern
    }

    /// Lowers `node` and its operands, and caches each result. It does not descend into elements or attributes.
    fn lower_recursively(&mut self, schema: &Schema, node: SchemaNodeId, lowering: Lowering) -> PatternId {
        if let Some(cached) = self.cache.lowered.get(node, lowering) {
            return cached;
        }
        let kind = schema.kind(node);
        let pattern = match kind {
            Kind::Choice(_) | Kind::Group(_) | Kind::Interleave(_) => {
                let nodes = self.flattened_operands(kind).into_iter();
                let operands =
                    nodes.map(|operand| recurse(|| self.lower_recursively(schema, operand, lowering))).collect();
                self.join_operands(kind, operands)
            }
            Kind::OneOrMore(body) => {
                let body = recurse(|| self.lower_recursively(schema, *body, lowering));
                let body = self.repeated_interleave_as_choice(body).unwrap_or(body);
                self.arena.one_or_more(body)
            }
            _ if lowering == Lowering::Feasible => {
                let leaf = self.lower_recursively(schema, node, Lowering::AsWritten);
                self.arena.optional(leaf)
            }
            Kind::Empty => PatternId::EMPTY,
            Kind::NotAllowed => PatternId::NOT_ALLOWED,
            Kind::Text => PatternId::TEXT,
            Kind::Element(element) => self.arena.element(node, summarize(&element.names)),
            Kind::Attribute(attribute) => self.arena.attribute(node, summarize(&attribute.names)),
            Kind::Data(_) | Kind::Value(_) | Kind::List(_) => self.arena.data(node),
        };
        self.cache.lowered.insert(node, lowering, pattern);
        pattern
    }

    /// Builds a choice, group or interleave, whichever `operator` is.
    fn join_operands(&mut self, operator: &Kind, operands: Vec<PatternId>) -> PatternId {
        let is_indexed = self.needs_operand_index(&operands);
        match operator {
            Kind::Choice(_) if is_indexed => {
                self.join_indexed(&operands, |arena, a, b| arena.nested_choice(vec![a, b]))
            }
            Kind::Choice(_) => self.arena.nested_choice(operands),
            Kind::Group(_) if is_indexed => self.join_indexed(&operands, Arena::group),
            Kind::Group(_) => self.arena.balanced(&operands, Arena::group),
            _ if is_indexed => self.join_indexed(&operands, Arena::interleave),
            _ => self.arena.balanced(&operands, Arena::interleave),
        }
    }

    /// The choice that can replace the `body` of a repetition, if that is an interleave whose leaves can each stand
    /// alone: `(a? & b*)+` is `(empty | a | b)+`.
    ///
    /// The choice has no subsets to keep track of. Without it, such an interleave of 50 elements needs a
    /// `SplitState`, and takes 3.4 times as long. It is used with every size of cache, since the shape of a state can
    /// decide between equal repairs.
    fn repeated_interleave_as_choice(&mut self, body: PatternId) -> Option<PatternId> {
        if !matches!(self.arena.get(body), Pattern::Interleave(..)) {
            return None;
        }
        let mut leaves = vec![PatternId::EMPTY];
        let mut pending = vec![body];
        let mut seen = HashSet::default();
        while let Some(part) = pending.pop() {
            if !seen.insert(part) {
                continue;
            }
            match self.arena.get(part) {
                Pattern::Empty | Pattern::Text | Pattern::Element(_) => leaves.push(part),
                Pattern::Choice { .. } => pending.extend(self.arena.alternatives(&part)),
                Pattern::OneOrMore(inner) => pending.push(inner),
                Pattern::Group(a, b) | Pattern::Interleave(a, b) if self.arena.is_nullable(part) => {
                    pending.extend([a, b]);
                }
                _ => return None,
            }
        }
        Some(self.arena.nested_choice(leaves))
    }

    /// The operands of `operator`, where an unshared operand with the same operator is replaced by its own operands.
    ///
    /// A long chain of definitions is then balanced as a whole. Without this, an interleave built from a chain of
    /// 1,000 definitions takes 2.5 times as long.
    fn flattened_operands(&self, operator: &Kind) -> Vec<SchemaNodeId> {
        let mut pending: Vec<_> = operator.children().iter().rev().copied().collect();
        let mut operands = Vec::with_capacity(pending.len());
        while let Some(operand) = pending.pop() {
            let kind = self.schema.kind(operand);
            if discriminant(kind) == discriminant(operator) && !self.schema.is_shared(operand) {
                pending.extend(kind.children().iter().rev());
            } else {
                operands.push(operand);
            }
        }
        operands
    }
}
