//! XSLT patterns: found by the name that they end in, and tested from their last step up.

use super::evaluator::{Evaluator, Focus};
use crate::limits::recurse;
use crate::xpath::error::{ErrorKind, Result, tolerate};
use crate::xpath::program::{Expr, ExprId, Program, SetOperator, Step};
use crate::xpath::tree::{Axis, ExpandedName, NameTest, Node, NodeId, NodeKind, NodeTest};
use crate::xpath::value::{Comparison, Item, Version};

/// Is offered each node from which a part of a pattern leads to the node in hand. True ends the search.
type Accept<'c, 'a> = &'c mut dyn FnMut(&mut Evaluator<'a>, Node<'a>) -> Result<bool>;

/// An attribute without which `test` is false.
fn required_attribute(program: &Program, test: ExprId) -> Option<&ExpandedName> {
    let of = |operand| recurse(|| required_attribute(program, operand));
    let is_text = |operand| matches!(program[operand], Expr::String(_));
    match program[test] {
        Expr::Exists(operand) | Expr::ValueComparison(operand, ..) if matches!(program[operand], Expr::Step(_)) => {
            of(operand)
        }
        Expr::GeneralComparison(a, Comparison::Equal, b) | Expr::Member { probe: a, set: b }
            if matches!(program[a], Expr::Step(_)) && (program.version == Version::Two || is_text(b)) =>
        {
            of(a)
        }
        Expr::And(ref conjuncts) => conjuncts.iter().find_map(|&conjunct| of(conjunct)),
        Expr::Step(ref step)
            if let (Axis::Attribute, NodeTest::Of(_, NameTest::Exact(name))) = (step.axis, &step.test) =>
        {
            Some(name)
        }
        _ => None,
    }
}

/// Adds the nodes of a tree that may match.
fn add_candidates(program: &Program, pattern: ExprId, root: Node<'_>, out: &mut Vec<NodeId>) {
    let all = (root.id..root.tree.len() as NodeId).map(|id| root.at(id));
    match program[pattern] {
        Expr::Set(a, SetOperator::Union, b) => {
            [a, b].into_iter().for_each(|side| recurse(|| add_candidates(program, side, root, out)))
        }
        Expr::Path(_, last) | Expr::Filter(last, _) | Expr::Set(last, ..) => {
            recurse(|| add_candidates(program, last, root, out))
        }
        Expr::Root => out.push(root.id),
        Expr::Step(ref step) => {
            let streamed = &step.predicates.all[..step.predicates.streamed];
            match (&step.test, streamed.iter().find_map(|&test| required_attribute(program, test))) {
                (&NodeTest::Of(kind @ (NodeKind::Element | NodeKind::Attribute), NameTest::Exact(ref name)), _) => {
                    out.extend(root.tree.named(name, kind))
                }
                (_, Some(name)) => out.extend(
                    root.tree.named(name, NodeKind::Attribute).iter().filter_map(|&id| Some(root.at(id).parent()?.id)),
                ),
                (test, None) => out.extend(all.filter(|&node| test.accepts(node)).map(|node| node.id)),
            }
        }
        _ => out.extend(all.map(|node| node.id)),
    }
}

/// An error means no match, except that a missing file must not switch a rule off.
fn is_match(result: Result<bool>) -> Result<bool> {
    match result {
        Err(error) if matches!(error.0.kind, ErrorKind::Dynamic("FODC0002", _)) => Err(error),
        other => Ok(tolerate(other)?.unwrap_or(false)),
    }
}

impl<'a> Evaluator<'a> {
    /// The nodes of a tree that are open and match, in order.
    pub fn matching(
        &mut self,
        pattern: ExprId,
        root: Node<'a>,
        is_open: impl Fn(NodeId) -> bool,
    ) -> Result<Vec<Node<'a>>> {
        let (mut candidates, mut matching) = (Vec::new(), Vec::new());
        add_candidates(self.program, pattern, root, &mut candidates);
        candidates.sort();
        candidates.dedup();
        for node in candidates.into_iter().filter(|&id| is_open(id)).map(|id| root.at(id)) {
            let matches = self
                .with_current(Some(node.into()), |evaluator| evaluator.origins(pattern, node, &mut |_, _| Ok(true)));
            matching.extend(is_match(matches)?.then_some(node));
        }
        Ok(matching)
    }

    fn origins(&mut self, part: ExprId, node: Node<'a>, accept: Accept<'_, 'a>) -> Result<bool> {
        let program = self.program;
        self.descend(|evaluator| match program[part] {
            Expr::Set(a, SetOperator::Union, b) => {
                Ok(is_match(evaluator.origins(a, node, accept))? || evaluator.origins(b, node, accept)?)
            }
            Expr::Set(a, operator, b) => evaluator.origins(a, node, &mut |evaluator, origin| {
                let is_in_both = evaluator.origins(b, node, &mut |_, other| Ok(other == origin))?;
                Ok(is_in_both == (operator == SetOperator::Intersect) && accept(evaluator, origin)?)
            }),
            Expr::Path(left, right) => {
                evaluator.origins(right, node, &mut |evaluator, origin| evaluator.origins(left, origin, accept))
            }
            Expr::Root => Ok(node.kind() == NodeKind::Document && accept(evaluator, node)?),
            Expr::ContextItem => accept(evaluator, node),
            Expr::Step(ref step) => evaluator.step_origins(part, step, node, accept),
            Expr::Filter(base, ref predicates) if predicates.are_streamed() => {
                Ok(evaluator.origins(base, node, accept)? && evaluator.passes(&predicates.all, &node.into())?)
            }
            _ => evaluator.any_origin(part, node, accept),
        })
    }

    fn step_origins(&mut self, part: ExprId, step: &Step, node: Node<'a>, accept: Accept<'_, 'a>) -> Result<bool> {
        let is_attribute = node.kind() == NodeKind::Attribute;
        // How many levels above the node its origins start, and how many there are.
        let (skipped, count) = match step.axis {
            _ if !step.test.accepts(node) => (0, 0),
            Axis::Attribute => (1, usize::from(is_attribute)),
            Axis::Child => (1, usize::from(!is_attribute)),
            Axis::Descendant => (1, if is_attribute { 0 } else { usize::MAX }),
            Axis::DescendantOrSelf if !is_attribute => (0, usize::MAX),
            _ => (0, 1),
        };
        if count == 0 {
            return Ok(false);
        }
        // The steps to the left guard this one. Its predicates are tested first only where that cannot be
        // noticed, and an error in them counts only if those steps match.
        let tests = &step.predicates.all[..step.predicates.streamed];
        let passes = if self.program.properties(part).needs_guard {
            None
        } else {
            tolerate(self.passes_step(part, tests, node))?
        };
        if passes == Some(false) {
            return Ok(false);
        }
        for origin in node.ancestors_or_self().skip(skipped).take(count) {
            if !accept(self, origin)? {
                continue;
            }
            if passes.is_none() && !self.passes_step(part, tests, node)? {
                return Ok(false);
            }
            if step.predicates.are_streamed() || self.selects(part, origin, node)? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// An ancestor is asked about once for each candidate under it.
    fn passes_step(&mut self, part: ExprId, predicates: &[ExprId], node: Node<'a>) -> Result<bool> {
        const SMALL_SUBTREE: usize = 32;
        let is_worth_keeping = !predicates.is_empty()
            && Axis::Descendant.range(node).len() > SMALL_SUBTREE
            && self.program.properties(part).is_closed();
        if !is_worth_keeping {
            return self.passes(predicates, &node.into());
        }
        let key = (part, node.tree_number, node.id);
        if let Some(&known) = self.indexes.ancestors.get(&key) {
            return Ok(known);
        }
        self.passes(predicates, &node.into()).inspect(|&passes| _ = self.indexes.ancestors.insert(key, passes))
    }

    /// Evaluates `part` from each accepted ancestor, until it selects `node`.
    fn any_origin(&mut self, part: ExprId, node: Node<'a>, accept: Accept<'_, 'a>) -> Result<bool> {
        for origin in node.ancestors_or_self() {
            if accept(self, origin)? && self.selects(part, origin, node)? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn selects(&mut self, part: ExprId, origin: Node<'a>, node: Node<'a>) -> Result<bool> {
        let is_shared_step = matches!(self.program[part], Expr::Step(_)) && self.program.properties(part).is_closed();
        let selected = match self.indexes.siblings.get(&part) {
            Some((known, selected)) if *known == origin => selected.clone(),
            _ => self.value(part, Focus::on(&origin.into()))?,
        };
        if !is_shared_step {
            return self
                .runtime
                .budget
                .charge(selected.len())
                .map(|()| selected.iter().any(|item| item.node() == Some(node)));
        }
        let is_selected = selected.binary_search_by_key(&Some(node), Item::node).is_ok();
        self.indexes.siblings.insert(part, (origin, selected));
        Ok(is_selected)
    }
}
