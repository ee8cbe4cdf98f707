//! Rewrites an expression so that it gives the same value sooner. It may lose errors, but adds none.

use super::functions::ResultKind;
use super::program::{Construct, Expr, ExprId, Join, LocalId, OperandRole, Predicates, Program, Step};
use super::tree::{Axis, CopiedNamespaces, NodeTest};
use super::value::{Comparison, ItemType};
use crate::limits::recurse;

/// The functions by which rules usually make one reference of another.
const STRING_FUNCTIONS: [&str; 9] = [
    "string",
    "concat",
    "normalize-space",
    "substring",
    "substring-after",
    "lower-case",
    "translate",
    "replace",
    "tokenize",
];

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Usage {
    Value,
    /// Only its effective boolean value is asked for.
    Test,
    Pattern,
}

/// The old expression is used up.
pub fn optimize(program: &mut Program, id: ExprId, usage: Usage) -> ExprId {
    let mut optimizer = Optimizer { program };
    if usage == Usage::Pattern {
        return optimizer.pattern(id);
    }
    let rewritten = optimizer.rewrite(id, usage == Usage::Test);
    optimizer.once_if_steady(rewritten)
}

/// The operand whose nodes `expr` copies or atomizes, so that a copy of them would change nothing.
fn copied_or_atomized_operand(expr: &mut Expr) -> Option<&mut ExprId> {
    match expr {
        Expr::Convert(operand, kind) if matches!(kind.item, ItemType::Atomic(_)) => Some(operand),
        Expr::Construct(construct) => match &mut **construct {
            Construct::Document { content, .. }
            | Construct::Element { content, .. }
            | Construct::Text { content, .. } => Some(content),
            Construct::Copy { .. } => None,
        },
        _ => None,
    }
}

struct Optimizer<'p> {
    program: &'p mut Program,
}

impl Optimizer<'_> {
    /// Its steps are matched from the last one up, so they stay as they are.
    fn pattern(&mut self, id: ExprId) -> ExprId {
        let mut expr = self.program.take(id);
        let has_steps = matches!(expr, Expr::Path(..) | Expr::Set(..) | Expr::Filter(..));
        expr.for_each_operand(|operand, role| {
            *operand = recurse(|| {
                if has_steps && !role.is_test { self.pattern(*operand) } else { self.rewrite(*operand, role.is_test) }
            });
            if role.is_test {
                *operand = self.once_if_steady(*operand);
            }
        });
        self.add_with_hints(expr)
    }

    fn rewrite(&mut self, id: ExprId, is_test: bool) -> ExprId {
        let mut expr = self.program.take(id);
        if let Some(content) = copied_or_atomized_operand(&mut expr) {
            *content = self.without_copies(*content);
        }
        expr.for_each_operand(|operand, role| *operand = recurse(|| self.rewrite(*operand, role.is_test)));
        let id = match expr {
            Expr::Path(left, right) => self.path(left, right),
            Expr::GeneralComparison(a, Comparison::Equal, b) => self.equality(a, b),
            Expr::Call(call)
                if matches!(call.function.name, "exists" | "boolean" | "empty") && self.is_nodes(call.arguments[0]) =>
            {
                let exists = self.add(Expr::Exists(call.arguments[0]));
                if call.function.name == "empty" { self.add(Expr::Not(exists)) } else { exists }
            }
            other => self.add(other),
        };
        if is_test && self.is_nodes(id) { self.add(Expr::Exists(id)) } else { id }
    }

    /// Gives the originals wherever `id` gives the result of an `xsl:copy-of`.
    fn without_copies(&mut self, id: ExprId) -> ExprId {
        let mut expr = self.program.take(id);
        let results: Vec<&mut ExprId> = match &mut expr {
            Expr::Construct(construct) => match **construct {
                Construct::Copy { source, namespaces: CopiedNamespaces::InScope, .. } => return source,
                _ => Vec::new(),
            },
            Expr::Sequence(parts) => parts.iter_mut().collect(),
            Expr::If { then, otherwise, .. } => vec![then, otherwise],
            Expr::Let { body, .. } | Expr::ForEach(_, body) => vec![body],
            _ => Vec::new(),
        };
        for result in results {
            *result = recurse(|| self.without_copies(*result));
        }
        self.program.add(expr)
    }

    fn is_nodes(&self, id: ExprId) -> bool {
        self.program.properties(id).result_kind == ResultKind::Nodes
    }

    /// Adds `expr`, with each steady operand worked out once unless all of it will be.
    fn add(&mut self, mut expr: Expr) -> ExprId {
        let mut is_steady = true;
        expr.for_each_operand(|&mut operand, role| {
            let properties = self.program.properties(operand);
            is_steady &= if role.has_own_focus { properties.is_closed() } else { properties.is_invariant() };
        });
        expr.for_each_operand(|operand, OperandRole { is_repeated, .. }| {
            if is_repeated || !is_steady {
                *operand = self.once_if_steady(*operand);
            }
        });
        self.add_with_hints(expr)
    }

    fn once_if_steady(&mut self, id: ExprId) -> ExprId {
        let is_at_hand = matches!(
            self.program[id],
            Expr::String(_) | Expr::Integer(_) | Expr::Double(_) | Expr::Root | Expr::Variable(_) | Expr::Hoisted(_)
        );
        if self.program.properties(id).is_invariant() && !is_at_hand { self.program.add(Expr::Hoisted(id)) } else { id }
    }

    fn add_with_hints(&mut self, mut expr: Expr) -> ExprId {
        match &mut expr {
            Expr::Step(step) => self.plan(&mut step.predicates),
            Expr::Filter(_, predicates) => self.plan(predicates),
            Expr::Quantified { every: false, local, body, join, .. } => *join = self.join(&[*body], Some(*local)),
            _ => {}
        }
        self.program.add(expr)
    }

    fn plan(&mut self, predicates: &mut Predicates) {
        let Predicates { all, streamed, limit: enough, join } = predicates;
        *streamed = all.iter().take_while(|&&predicate| !self.program.properties(predicate).is_positional()).count();
        *enough = all.get(*streamed).and_then(|&next| {
            if let Expr::Integer(position) = self.program[next] { position.try_into().ok() } else { None }
        });
        *join = self.join(&all[..*streamed], None);
    }

    /// An equality that must hold if all `tests` do. The item tested is `local`, or else the context item.
    fn join(&mut self, tests: &[ExprId], local: Option<LocalId>) -> Option<Join> {
        let mut conjuncts = Vec::new();
        let mut pending: Vec<_> = tests.iter().rev().copied().collect();
        while let Some(test) = pending.pop() {
            match &self.program[test] {
                Expr::And(operands) => pending.extend(operands.iter().rev()),
                _ => conjuncts.push(test),
            }
        }
        let equalities =
            conjuncts.iter().enumerate().filter_map(|(index, &test)| Some((index, self.key_and_probe(test, local)?)));
        // A key that is compared with a literal may be the same for many items.
        let (index, (key, probe)) =
            equalities.min_by_key(|&(_, (_, probe))| self.program.properties(probe).is_invariant())?;
        let (mut key_guards, mut probe_guards) = (Vec::new(), Vec::new());
        for &guard in &conjuncts[..index] {
            if self.is_same_for_all_items(guard, local) {
                probe_guards.push(guard);
            } else if self.depends_only_on_item(guard, local) {
                key_guards.push(guard);
            }
        }
        Some(Join { key, probe, key_guard: self.conjunction(key_guards), probe_guard: self.conjunction(probe_guards) })
    }

    fn key_and_probe(&self, test: ExprId, local: Option<LocalId>) -> Option<(ExprId, ExprId)> {
        let (Expr::GeneralComparison(a, Comparison::Equal, b)
        | Expr::ValueComparison(a, Comparison::Equal, b)
        | Expr::Member { probe: a, set: b }) = self.program[test]
        else {
            return None;
        };
        [(a, b), (b, a)]
            .into_iter()
            .find(|&(key, probe)| self.depends_only_on_item(key, local) && self.is_same_for_all_items(probe, local))
    }

    fn depends_only_on_item(&self, id: ExprId, local: Option<LocalId>) -> bool {
        let properties = self.program.properties(id);
        match local {
            None => properties.uses_item && !properties.uses_position && properties.is_closed(),
            Some(local) => {
                *properties.free_locals == [local]
                    && !(properties.uses_focus() || properties.uses_root || properties.uses_current)
            }
        }
    }

    fn is_same_for_all_items(&self, id: ExprId, local: Option<LocalId>) -> bool {
        let properties = self.program.properties(id);
        match local {
            None => !properties.uses_focus(),
            Some(local) => !properties.free_locals.contains(&local),
        }
    }

    fn conjunction(&mut self, tests: Vec<ExprId>) -> Option<ExprId> {
        match *tests {
            [] => None,
            [only] => Some(only),
            _ => Some(self.program.add(Expr::And(tests))),
        }
    }

    fn step(&self, id: ExprId) -> Option<&Step> {
        if let Expr::Step(step) = &self.program[id] { Some(step) } else { None }
    }

    fn add_step(&mut self, axis: Axis, test: &NodeTest, predicates: &[ExprId]) -> ExprId {
        self.add(Expr::step(axis, test.clone(), predicates.to_vec()))
    }

    fn path(&mut self, left: ExprId, right: ExprId) -> ExprId {
        let Some(Step { axis, test, predicates }) = self.step(right).cloned() else {
            return self.add(Expr::Path(left, right));
        };
        if let Expr::Path(start, all) = self.program[left]
            && self.step(all).is_some_and(|all| {
                all.axis == Axis::DescendantOrSelf && matches!(all.test, NodeTest::Any) && all.predicates.all.is_empty()
            })
            && axis == Axis::Child
        {
            // `//x[a]` is `/descendant::x[a]`. In `//x[a][1]` only the parents of those can give any.
            let descendants = self.add_step(Axis::Descendant, &test, &predicates.all[..predicates.streamed]);
            let found = self.path(start, descendants);
            if predicates.are_streamed() {
                return found;
            }
            let parent = self.add_step(Axis::Parent, &NodeTest::Any, &[]);
            let parents = self.add(Expr::Path(found, parent));
            return self.add(Expr::Path(parents, right));
        }
        // In `STEADY/x[a][b = $c]`, `STEADY/x[a]` is steady too, and can then be indexed.
        let closed =
            predicates.all.iter().take_while(|&&predicate| self.program.properties(predicate).is_closed()).count();
        let (kept, varying) = predicates.all.split_at(closed);
        let is_positional = |&predicate: &ExprId| self.program.properties(predicate).is_positional();
        if !self.program.properties(left).is_invariant() || varying.is_empty() || varying.iter().any(is_positional) {
            return self.add(Expr::Path(left, right));
        }
        let step = self.add_step(axis, &test, kept);
        let steady = self.add(Expr::Path(left, step));
        self.add(Expr::Filter(steady, Box::new(Predicates::new(varying.to_vec()))))
    }

    fn equality(&mut self, a: ExprId, b: ExprId) -> ExprId {
        for (probe, set) in [(a, b), (b, a)] {
            let is_short = matches!(self.program[set], Expr::String(_) | Expr::Integer(_) | Expr::Double(_));
            if self.program.properties(set).is_invariant() && !is_short {
                return self.add(Expr::Member { probe, set });
            }
        }
        if let Some(search) = self.search_of_axis(a, b).or_else(|| self.search_of_axis(b, a)) {
            return search;
        }
        match [a, b].map(|side| matches!(self.program[side], Expr::Local(_) | Expr::Variable(_))) {
            [_, true] => self.add(Expr::Member { probe: a, set: b }),
            [true, _] => self.add(Expr::Member { probe: b, set: a }),
            _ => self.add(Expr::GeneralComparison(a, Comparison::Equal, b)),
        }
    }

    /// `@id = preceding::x/@id` becomes `let $v := @id return exists(preceding::x[@id = $v])`, which has a join.
    fn search_of_axis(&mut self, probe: ExprId, set: ExprId) -> Option<ExprId> {
        // Any other value may fail to compare with a node, which the new order could meet sooner.
        let is_text = |id| {
            self.is_nodes(id)
                || matches!(&self.program[id], Expr::Call(call) if STRING_FUNCTIONS.contains(&call.function.name))
        };
        if !is_text(probe) {
            return None;
        }
        let is_key = |last| match self.step(last) {
            Some(step) => matches!(step.axis, Axis::Attribute | Axis::Child),
            None => is_text(last) && !self.program.properties(last).uses_position,
        };
        let (way, key) = match self.program[set] {
            Expr::Path(way, last) if is_key(last) => (way, Some(last)),
            _ => (set, None),
        };
        let (start, last) =
            if let Expr::Path(start, last) = self.program[way] { (Some(start), last) } else { (None, way) };
        let Step { axis, test, predicates } = self.step(last)?.clone();
        let stays_near = start.is_none() && matches!(axis, Axis::Child | Axis::Descendant | Axis::DescendantOrSelf);
        if !axis.is_unbounded() || stays_near || !predicates.are_streamed() {
            return None;
        }
        let local = self.program.new_local();
        let (key, value) = (key.unwrap_or_else(|| self.add(Expr::ContextItem)), self.add(Expr::Local(local)));
        let is_equal = self.add(Expr::GeneralComparison(key, Comparison::Equal, value));
        let step = self.add_step(axis, &test, &[predicates.all, vec![is_equal]].concat());
        let path = start.map_or(step, |start| self.add(Expr::Path(start, step)));
        let body = self.add(Expr::Exists(path));
        Some(self.add(Expr::Let { local, value: probe, body }))
    }
}
