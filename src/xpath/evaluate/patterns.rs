//! Finds the nodes that match an XSLT pattern, such as the context of a rule.
//!
//! Candidates come from the tree's name index. Each is then matched from the pattern's last step to its first. An
//! "origin" of a part of a pattern is a context node from which that part selects the candidate.
//! A node without a parent also matches the first step of a pattern, and then has no origin (XSLT 2.0, section 5.5.3).
//!
//! A *streamed* predicate needs no context position, so it is tested on each item as the item is found.

use super::caches::Selection;
use super::evaluator::Evaluator;
use super::focus::Focus;
use crate::limits::recurse;
use crate::xpath::error::{ErrorKind, Result, ignore_dynamic_error};
use crate::xpath::program::{Expr, ExprId, Program, SetOperator, Step};
use crate::xpath::tree::{Axis, ExpandedName, NameTest, Node, NodeId, NodeKind, NodeTest};
use crate::xpath::value::{Comparison, Item, SequenceBuilder, Version};

/// A callback that is given each origin, and matches the rest of the pattern. Returning true ends the search.
type Accept<'c, 'a> = &'c mut dyn FnMut(&mut Evaluator<'a>, Option<Node<'a>>) -> Result<bool>;

/// Returns the name of an attribute that the context node must have for `test` to be true.
///
/// Without this, 10 MB of TEI with its rules take twice as long.
fn required_attribute(program: &Program, test: ExprId) -> Option<&ExpandedName> {
    let required_by = |operand| recurse(|| required_attribute(program, operand));
    let is_text = |operand| matches!(program[operand], Expr::String(_));
    match program[test] {
        Expr::Exists(operand) | Expr::ValueComparison(operand, ..) if matches!(program[operand], Expr::Step(_)) => {
            required_by(operand)
        }
        Expr::GeneralComparison(a, Comparison::Equal, b) | Expr::IndexedEquality(a, b) => {
            let (step, other) = if matches!(program[a], Expr::Step(_)) { (a, b) } else { (b, a) };
            let needs_node = program.version == Version::XPath2 || is_text(other);
            if needs_node && matches!(program[step], Expr::Step(_)) { required_by(step) } else { None }
        }
        Expr::And(ref conjuncts) => conjuncts.iter().find_map(|&conjunct| required_by(conjunct)),
        Expr::Step(ref step)
            if let (Axis::Attribute, NodeTest::Of(_, NameTest::Exact(name))) = (step.axis, &step.test) =>
        {
            Some(name)
        }
        _ => None,
    }
}

/// Appends the nodes of a tree that may match `pattern`.
///
/// Without the name index and `required_attribute`, 10 MB of TEI with its rules take 3.1 times as long.
fn add_candidates(program: &Program, pattern: ExprId, root: Node<'_>, out: &mut Vec<NodeId>) {
    let all = (root.id..root.tree.len() as NodeId).map(|id| root.at(id));
    match program[pattern] {
        Expr::Set(a, SetOperator::Union, b) => {
            recurse(|| add_candidates(program, a, root, out));
            recurse(|| add_candidates(program, b, root, out));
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

/// Treats a dynamic error as "no match". A file that cannot be loaded, invalid JSON and a key that is not declared
/// stay errors, so that they cannot disable a rule.
fn is_match(result: Result<bool>) -> Result<bool> {
    match result {
        Err(error)
            if matches!(
                error.0.kind,
                ErrorKind::Dynamic("FODC0002" | "FOJS0001" | "FOUT1170" | "FOUT1190" | "XTDE1260", _)
            ) =>
        {
            Err(error)
        }
        other => Ok(ignore_dynamic_error(other)?.unwrap_or(false)),
    }
}

impl<'a> Evaluator<'a> {
    /// Returns the nodes of `root`'s tree that match `pattern`, in document order. Only eligible nodes are tested.
    pub fn matching_nodes(
        &mut self,
        pattern: ExprId,
        root: Node<'a>,
        is_eligible: impl Fn(NodeId) -> bool,
    ) -> Result<Vec<Node<'a>>> {
        let mut candidates = Vec::new();
        add_candidates(self.program, pattern, root, &mut candidates);
        candidates.sort();
        candidates.dedup();
        let mut matching = Vec::new();
        for node in candidates.into_iter().filter(|&id| is_eligible(id)).map(|id| root.at(id)) {
            if self.matches_node(pattern, node)? {
                matching.push(node);
            }
        }
        Ok(matching)
    }

    #[inline]
    fn matches_node(&mut self, pattern: ExprId, node: Node<'a>) -> Result<bool> {
        is_match(
            self.with_current(Some(node.into()), |evaluator| evaluator.match_part(pattern, node, &mut |_, _| Ok(true))),
        )
    }

    /// Whether `item` matches `pattern`. An item that is not a node matches only `.`, with any predicates.
    pub(super) fn matches_item(&mut self, pattern: ExprId, item: &Item<'a>) -> Result<bool> {
        if let Some(node) = item.node() {
            return self.matches_node(pattern, node);
        }
        self.runtime.budget.charge(1)?;
        match self.program[pattern] {
            Expr::ContextItem => Ok(true),
            Expr::Filter(base, ref predicates) if matches!(self.program[base], Expr::ContextItem) => is_match(
                self.with_current(Some(item.clone()), |evaluator| evaluator.passes_alone(&predicates.all, item)),
            ),
            _ => Ok(false),
        }
    }

    /// Whether `item` passes `predicates` as the only item of a sequence.
    fn passes_alone(&mut self, predicates: &[ExprId], item: &Item<'a>) -> Result<bool> {
        for &predicate in predicates {
            let value = self.value(predicate, Focus::on(item))?;
            let passes = match &*value {
                [Item::Atomic(atomic)] if let Some(position) = atomic.number() => position.to_f64() == 1.0,
                _ => value.effective_boolean()?,
            };
            if !passes {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Whether `part` selects `node` from an origin for which `accept` returns true.
    fn match_part(&mut self, part: ExprId, node: Node<'a>, accept: Accept<'_, 'a>) -> Result<bool> {
        let program = self.program;
        self.descend(|evaluator| match program[part] {
            Expr::Set(a, SetOperator::Union, b) => {
                Ok(is_match(evaluator.match_part(a, node, accept))? || evaluator.match_part(b, node, accept)?)
            }
            Expr::Set(a, operator, b) => evaluator.match_part(a, node, &mut |evaluator, origin| {
                let is_in_both = evaluator.match_part(b, node, &mut |_, other| Ok(other == origin))?;
                Ok(is_in_both == (operator == SetOperator::Intersect) && accept(evaluator, origin)?)
            }),
            Expr::Path(left, right) => evaluator.match_part(right, node, &mut |evaluator, origin| match origin {
                Some(origin) => evaluator.match_part(left, origin, accept),
                None => Ok(false),
            }),
            Expr::Root => Ok(node.kind() == NodeKind::Document && accept(evaluator, Some(node))?),
            Expr::ContextItem => accept(evaluator, Some(node)),
            Expr::Step(ref step) => evaluator.match_step(part, step, node, accept),
            Expr::Filter(base, ref predicates) if predicates.are_streamed() => {
                Ok(evaluator.match_part(base, node, accept)? && evaluator.passes(&predicates.all, &node.into())?)
            }
            _ => evaluator.match_by_evaluating(part, node, accept),
        })
    }

    /// Like `match_part`, for an axis step. `part` is the id of `step`.
    fn match_step(&mut self, part: ExprId, step: &Step, node: Node<'a>, accept: Accept<'_, 'a>) -> Result<bool> {
        let is_attribute = node.kind() == NodeKind::Attribute;
        // The possible origins are `count` consecutive ancestors-or-self, starting `skipped` levels above the node.
        let (skipped, count) = match step.axis {
            _ if !step.test.accepts(node) => (0, 0),
            Axis::Child | Axis::Descendant if node.is_namespace() => (0, 0),
            Axis::Attribute if is_attribute => (1, 1),
            Axis::Child if !is_attribute => (1, 1),
            Axis::Descendant if !is_attribute => (1, usize::MAX),
            Axis::Attribute | Axis::Child | Axis::Descendant => (0, 0),
            Axis::DescendantOrSelf if !is_attribute => (0, usize::MAX),
            _ => (0, 1),
        };
        if count == 0 {
            return Ok(false);
        }
        if count == 1 && skipped == 1 && node.parent().is_none() {
            let is_candidate = node.kind() != NodeKind::Document && accept(self, None)?;
            return Ok(is_candidate && self.passes_alone(&step.predicates.all, &node.into())?);
        }
        // The steps to the left guard this one. Its predicates are tested first only where that cannot be
        // noticed, and an error in them counts only if those steps match.
        let tests = &step.predicates.all[..step.predicates.streamed];
        let passes = if self.program.properties(part).needs_guard {
            None
        } else {
            ignore_dynamic_error(self.passes_step(part, tests, node))?
        };
        if passes == Some(false) {
            return Ok(false);
        }
        for origin in node.ancestors_or_self().skip(skipped).take(count) {
            if !accept(self, Some(origin))? {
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

    /// Whether `node` passes the streamed predicates of the step `part`.
    ///
    /// An ancestor is tested once for each candidate under it, so the result is cached if its subtree is large.
    /// Without that, the context `all[not(r/@bad)]/r` on 3,000 records takes 98 times as long.
    fn passes_step(&mut self, part: ExprId, predicates: &[ExprId], node: Node<'a>) -> Result<bool> {
        const SMALL_SUBTREE: usize = 32;
        let is_worth_caching = !predicates.is_empty()
            && Axis::Descendant.range(node).len() > SMALL_SUBTREE
            && self.program.properties(part).is_closed();
        if !is_worth_caching {
            return self.passes(predicates, &node.into());
        }
        let key = (part, node.tree_number, node.id);
        if let Some(&cached) = self.caches.pattern_predicates.get(&key) {
            return Ok(cached);
        }
        let passes = self.passes(predicates, &node.into())?;
        self.caches.pattern_predicates.insert(key, passes);
        Ok(passes)
    }

    /// Like `match_part`, for any other expression: evaluates `part` from each accepted ancestor until it selects
    /// `node`.
    fn match_by_evaluating(&mut self, part: ExprId, node: Node<'a>, accept: Accept<'_, 'a>) -> Result<bool> {
        for origin in node.ancestors_or_self() {
            if accept(self, Some(origin))? && self.selects(part, origin, node)? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Whether evaluating `part` from `origin` gives `node`.
    ///
    /// The result is cached, because siblings share their origin. Without that, the context `r[position() mod 2 = 0]`
    /// on 3,000 records takes over 180 times as long.
    fn selects(&mut self, part: ExprId, origin: Node<'a>, node: Node<'a>) -> Result<bool> {
        const MAX_CACHED_ORIGINS: usize = 32;
        let properties = self.program.properties(part);
        if !properties.is_closed() {
            let selected = self.value(part, Focus::on(&origin.into()))?;
            self.runtime.budget.charge(selected.len())?;
            return Ok(selected.iter().any(|item| item.node() == Some(node)));
        }
        // A part such as `$items` selects the same nodes from every origin.
        let origin = if properties.uses_focus() { origin } else { origin.root() };
        let has_node = |nodes: &[Item<'a>]| nodes.binary_search_by_key(&Some(node), Item::node).is_ok();
        if let Some(selections) = self.caches.pattern_parts.get(&part)
            && let Some(cached) = selections.iter().rfind(|selection| selection.origin == origin)
        {
            return Ok(has_node(&cached.nodes));
        }

        let selected = self.value(part, Focus::on(&origin.into()))?;
        self.runtime.budget.charge(selected.len())?;
        let mut nodes = SequenceBuilder::default();
        nodes.extend(selected.iter().filter(|item| item.is_node()).cloned());
        nodes.sort_nodes();
        let nodes = nodes.finish();
        let is_selected = has_node(&nodes);
        // Nodes are matched in document order, so only the ancestors of this one can be origins again.
        let selections = self.caches.pattern_parts.entry(part).or_default();
        selections.retain(|selection| selection.origin.contains(node));
        selections.truncate(MAX_CACHED_ORIGINS - 1);
        selections.push(Selection { origin, nodes });
        Ok(is_selected)
    }
}
