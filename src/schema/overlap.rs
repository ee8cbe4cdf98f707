//! Checks that the operands of a group or an interleave do not overlap.
//!
//! No attribute name may occur in two operands of either (7.3). No element name, and no `text`, may occur in two
//! operands of an interleave (7.4).
//!
//! A *leaf* here is an element, attribute or text pattern. Section numbers refer to the RELAX NG specification.

use foldhash::HashMap;
use smallvec::SmallVec;

use super::features::{ATTRIBUTE, ELEMENT, Features, TEXT};
use super::kind::Kind;
use super::model::Schema;
use super::occurrences::{Occurrences, Overlap};
use crate::diagnostic::{BoxedDiagnostic, Code, Diagnostic};
use crate::limits::recurse;
use crate::pattern::SchemaNodeId;

/// One pass over the schema, which checks either attributes, or elements and text.
struct OverlapChecker<'a> {
    schema: &'a Schema,
    /// The features of each node.
    features: &'a [Features],
    /// The leaves that this pass checks: `ATTRIBUTE`, or `ELEMENT` and `TEXT`.
    wanted: Features,
    diagnostics: &'a mut Vec<BoxedDiagnostic>,
    /// For each node, whether `compute` has been called for it.
    is_computed: Vec<bool>,
    /// The leaves under each computed node, for as long as a parent needs them.
    occurrences: HashMap<SchemaNodeId, Occurrences>,
    /// For each node, how many parents have yet to use its set. The last one takes the set without a copy, which keeps
    /// a long chain of definitions linear. With copies, a chain of 3,000 definitions of attributes takes 4.1 times as
    /// long.
    remaining_uses: Vec<u32>,
}

/// What `check` needs to know about the nodes that `start` leads to.
pub struct ReachableNodes {
    /// Indexed by `SchemaNodeId`.
    parent_counts: Vec<u32>,
    groups_and_interleaves: Vec<SchemaNodeId>,
}

impl ReachableNodes {
    pub fn new(node_count: usize) -> Self {
        Self { parent_counts: vec![0; node_count], groups_and_interleaves: Vec::new() }
    }

    /// Records a node that `start` leads to. It must be called once for each such node.
    #[inline]
    pub fn add(&mut self, node: SchemaNodeId, kind: &Kind) {
        for child in kind.children() {
            self.parent_counts[child.0 as usize] += 1;
        }
        if matches!(kind, Kind::Group(_) | Kind::Interleave(_)) {
            self.groups_and_interleaves.push(node);
        }
    }
}

/// Reports the overlaps in all reachable groups and interleaves. `features` is indexed by `SchemaNodeId`.
pub fn check(
    schema: &Schema,
    features: &[Features],
    reachable: &ReachableNodes,
    diagnostics: &mut Vec<BoxedDiagnostic>,
) {
    for wanted in [ATTRIBUTE, ELEMENT | TEXT] {
        let mut checker = OverlapChecker {
            schema,
            features,
            wanted,
            diagnostics,
            is_computed: vec![false; schema.node_count()],
            occurrences: HashMap::default(),
            remaining_uses: reachable.parent_counts.clone(),
        };
        for &node in &reachable.groups_and_interleaves {
            if !checker.is_computed[node.0 as usize]
                && checker.must_be_disjoint(node)
                && checker.operands(node).nth(1).is_some()
            {
                checker.compute(node);
            }
        }
    }
}

impl<'a> OverlapChecker<'a> {
    /// Whether the operands of `node` must not overlap in the leaves that this pass checks.
    fn must_be_disjoint(&self, node: SchemaNodeId) -> bool {
        match self.schema.kind(node) {
            Kind::Interleave(_) => true,
            Kind::Group(_) => self.wanted == ATTRIBUTE,
            _ => false,
        }
    }

    /// The children of `node` that contain a leaf that this pass checks.
    fn operands(&self, node: SchemaNodeId) -> impl Iterator<Item = SchemaNodeId> + use<'a> {
        let features = self.features;
        let wanted = self.wanted;
        self.schema.kind(node).children().iter().copied().filter(move |part| features[part.0 as usize] & wanted != 0)
    }

    /// The leaf inside `node` if `node` only wraps one, as `optional` does, or else `node` itself.
    /// A wrapped leaf then has no set of its own, so it is compared in the order written, like a bare leaf. That order
    /// decides which overlaps are reported.
    fn unwrap_leaf(&self, node: SchemaNodeId) -> SchemaNodeId {
        let mut operands = self.operands(node);
        match (operands.next(), operands.next()) {
            (Some(only), None) if self.is_leaf(only) && !self.is_leaf(node) => only,
            _ => node,
        }
    }

    fn is_leaf(&self, node: SchemaNodeId) -> bool {
        matches!(self.schema.kind(node), Kind::Element(_) | Kind::Attribute(_) | Kind::Text)
    }

    /// Checks the operands of `node` against each other, and stores the union of their leaves in `occurrences`.
    fn compute(&mut self, node: SchemaNodeId) {
        self.is_computed[node.0 as usize] = true;
        let mut operands: SmallVec<[_; 16]> = self.operands(node).map(|operand| self.unwrap_leaf(operand)).collect();
        for &operand in &operands {
            if !self.is_leaf(operand) && !self.is_computed[operand.0 as usize] {
                recurse(|| self.compute(operand));
            }
        }
        // Start from the largest set and add the others to it.
        let size = |operand| self.occurrences.get(operand).map(Occurrences::size);
        let largest = operands.iter().enumerate().filter_map(|(index, operand)| Some((size(operand)?, index))).max();
        let mut union = match largest {
            Some((_, index)) => self.take(operands.remove(index)),
            None => Occurrences::default(),
        };
        union.reserve(operands.len());
        let must_be_disjoint = self.must_be_disjoint(node);
        for operand in operands {
            let overlap = match self.occurrences.get(&operand) {
                Some(other) => {
                    let overlap = if must_be_disjoint { union.overlap_with_set(other, self.schema) } else { None };
                    union.merge(other, self.schema);
                    overlap
                }
                None => {
                    let overlap = if must_be_disjoint { union.overlap_with_leaf(operand, self.schema) } else { None };
                    union.insert(operand, self.schema);
                    overlap
                }
            };
            self.release(operand);
            if let Some(overlap) = overlap {
                self.diagnostics.push(overlap_error(self.schema, overlap, node));
            }
        }
        if self.remaining_uses[node.0 as usize] > 0 {
            self.occurrences.insert(node, union);
        }
    }

    /// The set of `node`, which is copied only if another parent still needs it.
    fn take(&mut self, node: SchemaNodeId) -> Occurrences {
        self.release(node).unwrap_or_else(|| self.occurrences[&node].clone())
    }

    /// Counts one use of the set of `node`. Removes and returns the set if no other parent needs it.
    fn release(&mut self, node: SchemaNodeId) -> Option<Occurrences> {
        if self.is_leaf(node) {
            return None;
        }
        self.remaining_uses[node.0 as usize] -= 1;
        if self.remaining_uses[node.0 as usize] == 0 { self.occurrences.remove(&node) } else { None }
    }
}

/// The diagnostic for an overlap between two operands of `parent`.
fn overlap_error(schema: &Schema, overlap: Overlap, parent: SchemaNodeId) -> BoxedDiagnostic {
    let first = overlap.existing.min(overlap.added);
    let second = overlap.existing.max(overlap.added);
    let span = schema.span(second);
    let diagnostic = match (schema.kind(second), overlap.name) {
        (Kind::Attribute(_), Some(name)) => {
            let message = format!("an attribute {} can match two patterns of one element", schema.describe_name(name));
            Diagnostic::new(Code::OverlappingAttributes, span, message).section("7.3")
        }
        (_, name) => {
            let what = name.map_or("text".to_owned(), |name| format!("an element {}", schema.describe_name(name)));
            Diagnostic::new(
                Code::OverlappingInterleave,
                span,
                format!("{what} can match two operands of one interleave"),
            )
            .section("7.4")
        }
    };
    let diagnostic = if first == second {
        diagnostic.label("this pattern is reached twice")
    } else {
        diagnostic.related(schema.span(first), "the other pattern is here")
    };
    diagnostic.related(schema.span(parent), "they come together here")
}
