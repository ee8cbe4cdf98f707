//! 7.3 and 7.4: no name may occur in two operands of a group (attributes) or an interleave.

use foldhash::HashMap;
use smallvec::SmallVec;

use super::features::{ATTRIBUTE, ELEMENT, Features, TEXT};
use super::kind::Kind;
use super::model::Schema;
use super::occurrences::{Clash, Occurrences};
use crate::diagnostic::{BoxedDiagnostic, Code, Diagnostic};
use crate::limits::recurse;
use crate::pattern::SchemaNodeId;

struct Pass<'a> {
    schema: &'a Schema,
    features: &'a [Features],
    /// `ATTRIBUTE`, or `ELEMENT` and `TEXT`.
    wanted: Features,
    diagnostics: &'a mut Vec<BoxedDiagnostic>,
    done: Vec<bool>,
    known: HashMap<SchemaNodeId, Occurrences>,
    /// The parents yet to ask for each node. The last takes the set without a copy, which keeps
    /// a long chain of definitions linear.
    uses: Vec<u32>,
}

/// Of the nodes that `start` leads to.
pub struct Census {
    /// How many parents each node has.
    uses: Vec<u32>,
    groups_and_interleaves: Vec<SchemaNodeId>,
}

impl Census {
    pub fn new(node_count: usize) -> Self {
        Self { uses: vec![0; node_count], groups_and_interleaves: Vec::new() }
    }

    #[inline]
    pub fn add(&mut self, node: SchemaNodeId, kind: &Kind) {
        kind.parts().iter().for_each(|part| self.uses[part.0 as usize] += 1);
        if matches!(kind, Kind::Group(_) | Kind::Interleave(_)) {
            self.groups_and_interleaves.push(node);
        }
    }
}

pub fn check(schema: &Schema, features: &[Features], census: &Census, diagnostics: &mut Vec<BoxedDiagnostic>) {
    for wanted in [ATTRIBUTE, ELEMENT | TEXT] {
        let (done, uses) = (vec![false; schema.node_count()], census.uses.clone());
        let mut pass = Pass { schema, features, wanted, diagnostics, done, known: HashMap::default(), uses };
        for &node in &census.groups_and_interleaves {
            if !pass.done[node.0 as usize] && pass.must_be_disjoint(node) && pass.operands(node).nth(1).is_some() {
                pass.compute(node);
            }
        }
    }
}

impl<'a> Pass<'a> {
    fn must_be_disjoint(&self, node: SchemaNodeId) -> bool {
        match self.schema.kind(node) {
            Kind::Interleave(_) => true,
            Kind::Group(_) => self.wanted == ATTRIBUTE,
            _ => false,
        }
    }

    fn operands(&self, node: SchemaNodeId) -> impl Iterator<Item = SchemaNodeId> + use<'a> {
        let (features, wanted) = (self.features, self.wanted);
        self.schema.kind(node).parts().iter().copied().filter(move |part| features[part.0 as usize] & wanted != 0)
    }

    /// Sees through a wrapper around one leaf, such as `optional`, which needs no set of its own.
    fn unwrap(&self, node: SchemaNodeId) -> SchemaNodeId {
        let mut operands = self.operands(node);
        match (operands.next(), operands.next()) {
            (Some(only), None) if self.is_leaf(only) && !self.is_leaf(node) => only,
            _ => node,
        }
    }

    fn is_leaf(&self, node: SchemaNodeId) -> bool {
        matches!(self.schema.kind(node), Kind::Element(_) | Kind::Attribute(_) | Kind::Text)
    }

    /// Checks the operands of `node` against each other, and leaves their union in `known`.
    fn compute(&mut self, node: SchemaNodeId) {
        self.done[node.0 as usize] = true;
        let mut operands: SmallVec<[_; 16]> = self.operands(node).map(|operand| self.unwrap(operand)).collect();
        for &operand in &operands {
            if !self.is_leaf(operand) && !self.done[operand.0 as usize] {
                recurse(|| self.compute(operand));
            }
        }
        let size = |operand| self.known.get(operand).map(Occurrences::size);
        let largest = operands.iter().enumerate().filter_map(|(index, operand)| Some((size(operand)?, index))).max();
        let mut all = largest.map(|(_, index)| self.take(operands.remove(index))).unwrap_or_default();
        all.reserve(operands.len());
        let must_be_disjoint = self.must_be_disjoint(node);
        for operand in operands {
            let clash = match self.known.get(&operand) {
                Some(other) => {
                    let clash = if must_be_disjoint { all.clash_with_any(other, self.schema) } else { None };
                    all.merge(other, self.schema);
                    clash
                }
                None => {
                    let clash = if must_be_disjoint { all.clash(operand, self.schema) } else { None };
                    all.insert(operand, self.schema);
                    clash
                }
            };
            self.release(operand);
            self.diagnostics.extend(clash.map(|clash| report(self.schema, clash, node)));
        }
        if self.uses[node.0 as usize] > 0 {
            self.known.insert(node, all);
        }
    }

    fn take(&mut self, node: SchemaNodeId) -> Occurrences {
        self.release(node).unwrap_or_else(|| self.known[&node].clone())
    }

    /// Returns the node's set if no other parent needs it.
    fn release(&mut self, node: SchemaNodeId) -> Option<Occurrences> {
        if self.is_leaf(node) {
            return None;
        }
        self.uses[node.0 as usize] -= 1;
        if self.uses[node.0 as usize] == 0 { self.known.remove(&node) } else { None }
    }
}

fn report(schema: &Schema, (a, b, name): Clash, parent: SchemaNodeId) -> BoxedDiagnostic {
    let (first, second) = (a.min(b), a.max(b));
    let span = schema.span(second);
    let fault = match (schema.kind(second), name) {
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
    let fault = if first == second {
        fault.label("this pattern is reached twice")
    } else {
        fault.related(schema.span(first), "the other pattern is here")
    };
    fault.related(schema.span(parent), "they come together here")
}
