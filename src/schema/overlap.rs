//! 7.3 and 7.4: no name may occur in two operands of a group (attributes) or an interleave.

use foldhash::HashMap;

use super::model::{Kind, Schema};
use super::restrictions::{ATTRIBUTE, ELEMENT, Features, TEXT};
use crate::diagnostic::{Code, Diagnostic, Fault};
use crate::limits::recurse;
use crate::pattern::{NameClass, NameId, NameSet, NodeId};

/// The attribute patterns, or the element and text patterns, that occur in a pattern.
#[derive(Clone, Default)]
struct Occurrences {
    by_name: HashMap<NameId, NodeId>,
    /// Those with a wildcard, and all of their names.
    wide: Vec<NodeId>,
    wide_names: NameSet,
    text: Option<NodeId>,
}

impl Occurrences {
    fn size(&self) -> usize {
        self.by_name.len() + self.wide.len()
    }
}

/// Two patterns that can match the same thing. The name is None for text.
type Clash = (NodeId, NodeId, Option<NameId>);

struct Pass<'a> {
    schema: &'a Schema,
    features: &'a [Features],
    /// `ATTRIBUTE`, or `ELEMENT` and `TEXT`.
    wanted: Features,
    diagnostics: &'a mut Vec<Fault>,
    done: Vec<bool>,
    known: HashMap<NodeId, Occurrences>,
    /// The parents yet to ask for each node. The last takes the set without a copy, which keeps
    /// a long chain of definitions linear.
    uses: Vec<u32>,
}

pub fn check(schema: &Schema, features: &[Features], reachable: &[NodeId], diagnostics: &mut Vec<Fault>) {
    let mut uses = vec![0; schema.node_count()];
    reachable.iter().flat_map(|&node| schema.kind(node).parts()).for_each(|part| uses[part.0 as usize] += 1);
    for wanted in [ATTRIBUTE, ELEMENT | TEXT] {
        let done = vec![false; schema.node_count()];
        let mut pass =
            Pass { schema, features, wanted, diagnostics, done, known: HashMap::default(), uses: uses.clone() };
        for &node in reachable {
            if !pass.done[node.0 as usize] && pass.must_be_disjoint(node) && pass.operands(node).nth(1).is_some() {
                pass.compute(node);
            }
        }
    }
}

impl<'a> Pass<'a> {
    fn must_be_disjoint(&self, node: NodeId) -> bool {
        match self.schema.kind(node) {
            Kind::Interleave(_) => true,
            Kind::Group(_) => self.wanted == ATTRIBUTE,
            _ => false,
        }
    }

    fn operands(&self, node: NodeId) -> impl Iterator<Item = NodeId> + use<'a> {
        let (features, wanted) = (self.features, self.wanted);
        self.schema.kind(node).parts().iter().copied().filter(move |part| features[part.0 as usize] & wanted != 0)
    }

    /// Sees through a wrapper around one leaf, such as `optional`, which needs no set of its own.
    fn unwrap(&self, node: NodeId) -> NodeId {
        let mut operands = self.operands(node);
        match (operands.next(), operands.next()) {
            (Some(only), None) if self.is_leaf(only) && !self.is_leaf(node) => only,
            _ => node,
        }
    }

    fn is_leaf(&self, node: NodeId) -> bool {
        matches!(self.schema.kind(node), Kind::Element(_) | Kind::Attribute(_) | Kind::Text)
    }

    /// Checks the operands of `node` against each other, and leaves their union in `known`.
    fn compute(&mut self, node: NodeId) {
        self.done[node.0 as usize] = true;
        let mut operands: Vec<_> = self.operands(node).map(|operand| self.unwrap(operand)).collect();
        for &operand in &operands {
            if !self.is_leaf(operand) && !self.done[operand.0 as usize] {
                recurse(|| self.compute(operand));
            }
        }
        let size = |operand| self.known.get(operand).map(Occurrences::size);
        let largest = operands.iter().enumerate().filter_map(|(index, operand)| Some((size(operand)?, index))).max();
        let mut all = largest.map(|(_, index)| self.take(operands.remove(index))).unwrap_or_default();
        let must_be_disjoint = self.must_be_disjoint(node);
        for operand in operands {
            let clash = match self.known.get(&operand) {
                Some(other) => self.merge(&mut all, other, must_be_disjoint),
                None => {
                    let clash = if must_be_disjoint { self.clash(&all, operand) } else { None };
                    self.insert(&mut all, operand);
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

    fn take(&mut self, node: NodeId) -> Occurrences {
        self.release(node).unwrap_or_else(|| self.known[&node].clone())
    }

    /// Returns the node's set if no other parent needs it.
    fn release(&mut self, node: NodeId) -> Option<Occurrences> {
        if self.is_leaf(node) {
            return None;
        }
        self.uses[node.0 as usize] -= 1;
        if self.uses[node.0 as usize] == 0 { self.known.remove(&node) } else { None }
    }

    fn merge(&self, all: &mut Occurrences, other: &Occurrences, must_be_disjoint: bool) -> Option<Clash> {
        let by_name = other.by_name.iter().filter_map(|(&name, &leaf)| self.name_clash(all, name, leaf));
        let others = other.wide.iter().chain(&other.text).filter_map(|&leaf| self.clash(all, leaf));
        // The least, since the order of a hash table differs from run to run.
        let clash = if must_be_disjoint { by_name.chain(others).min() } else { None };
        all.by_name.extend(&other.by_name);
        other.wide.iter().chain(&other.text).for_each(|&leaf| self.insert(all, leaf));
        clash
    }

    fn names(&self, leaf: NodeId) -> Option<&'a NameClass> {
        self.schema.kind(leaf).named().map(|named| &named.names)
    }

    fn insert(&self, all: &mut Occurrences, leaf: NodeId) {
        match self.names(leaf) {
            None => all.text = Some(leaf),
            Some(class) if class.is_finite() => all.by_name.extend(class.spelled_out().map(|name| (name, leaf))),
            Some(class) if !all.wide.contains(&leaf) => {
                all.wide.push(leaf);
                all.wide_names = class.add_to(std::mem::take(&mut all.wide_names), &self.schema.names);
            }
            Some(_) => {}
        }
    }

    fn clash(&self, all: &Occurrences, leaf: NodeId) -> Option<Clash> {
        let names = &self.schema.names;
        let Some(class) = self.names(leaf) else { return all.text.map(|other| (other, leaf, None)) };
        if class.is_finite() {
            return class.spelled_out().find_map(|name| self.name_clash(all, name, leaf));
        }
        let named = all.by_name.iter().filter(|&(&name, _)| class.contains(name, names));
        let with_name = named.map(|(&name, &other)| (other, leaf, Some(name))).min();
        with_name.or_else(|| {
            all.wide.iter().find_map(|&other| Some((other, leaf, Some(self.names(other)?.overlap(class, names)?))))
        })
    }

    fn name_clash(&self, all: &Occurrences, name: NameId, leaf: NodeId) -> Option<Clash> {
        let names = &self.schema.names;
        let covers = |other: &&NodeId| self.names(**other).is_some_and(|class| class.contains(name, names));
        let wildcard = || all.wide_names.contains(name, names).then(|| all.wide.iter().find(covers)).flatten();
        all.by_name.get(&name).or_else(wildcard).map(|&other| (other, leaf, Some(name)))
    }
}

fn report(schema: &Schema, (a, b, name): Clash, parent: NodeId) -> Fault {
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
