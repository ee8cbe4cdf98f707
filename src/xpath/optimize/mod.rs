//! Rewrites an expression into one that gives the same value faster.
//!
//! The result may omit an error that the original raises, as XPath allows (2.3.4), but never raises a new one.
//! This file has the traversal and hoists loop-invariant subexpressions. `paths` rewrites paths, `joins` finds the
//! comparisons that an index can speed up, and `copies` removes needless copies of nodes.
//!
//! To *hoist* an expression that is constant in a document is to evaluate it only once. Section numbers refer to XPath
//! 2.0.

mod copies;
mod joins;
mod paths;

use super::functions::ResultKind;
use super::program::{Expr, ExprId, Predicates, Program, Step};
use super::tree::{Axis, NodeTest};
use super::value::Comparison;
use crate::limits::recurse;

/// The way in which the caller will use an expression.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Usage {
    /// The whole sequence is needed.
    Value,
    /// Only the effective boolean value is needed.
    Test,
    /// Nodes are matched against it as an XSLT pattern.
    Pattern,
}

/// Returns the optimised expression. `id` is consumed, and must not be used afterwards.
pub fn optimize(program: &mut Program, id: ExprId, usage: Usage) -> ExprId {
    let mut optimizer = Optimizer { program };
    if usage == Usage::Pattern {
        return optimizer.rewrite_pattern(id);
    }
    let rewritten = optimizer.rewrite(id, usage == Usage::Test);
    optimizer.hoist_if_invariant(rewritten)
}

/// The rewriting pass. It takes each expression out of the program and adds a replacement, operands first.
struct Optimizer<'p> {
    program: &'p mut Program,
}

impl Optimizer<'_> {
    /// Rewrites the predicates of a pattern. The steps stay as they are, because they are matched from right to left.
    fn rewrite_pattern(&mut self, id: ExprId) -> ExprId {
        let mut expr = self.program.take(id);
        let has_steps = matches!(expr, Expr::Path(..) | Expr::Set(..) | Expr::Filter(..));
        expr.for_each_operand(|operand, role| {
            *operand = recurse(|| {
                if has_steps && !role.is_test {
                    self.rewrite_pattern(*operand)
                } else {
                    self.rewrite(*operand, role.is_test)
                }
            });
            if role.is_test {
                *operand = self.hoist_if_invariant(*operand);
            }
        });
        self.add_with_hints(expr)
    }

    /// Rewrites an expression and its operands. `is_test` says that it is a condition or a predicate.
    fn rewrite(&mut self, id: ExprId, is_test: bool) -> ExprId {
        let mut expr = self.program.take(id);
        self.remove_needless_copies(&mut expr);
        expr.for_each_operand(|operand, role| {
            *operand = recurse(|| {
                if role.is_pattern { self.rewrite_pattern(*operand) } else { self.rewrite(*operand, role.is_test) }
            });
        });
        let id = match expr {
            Expr::Path(left, right) => self.add_path(left, right),
            Expr::GeneralComparison(a, Comparison::Equal, b) => self.add_equality(a, b),
            Expr::Call(call)
                if matches!(call.function.name, "exists" | "boolean" | "empty")
                    && self.gives_nodes(call.arguments[0]) =>
            {
                let exists = self.add(Expr::Exists(call.arguments[0]));
                if call.function.name == "empty" { self.add(Expr::Not(exists)) } else { exists }
            }
            other => self.add(other),
        };
        if is_test && self.gives_nodes(id) { self.add(Expr::Exists(id)) } else { id }
    }

    /// Whether an expression is known to give only nodes.
    fn gives_nodes(&self, id: ExprId) -> bool {
        self.program.properties(id).result_kind == ResultKind::Nodes
    }

    /// Adds `expr` to the program, and hoists its loop-invariant operands.
    ///
    /// If all operands are invariant, `expr` can be hoisted as a whole. Only repeated operands are hoisted then.
    fn add(&mut self, mut expr: Expr) -> ExprId {
        let mut all_invariant = true;
        expr.for_each_operand(|&mut operand, role| {
            let properties = self.program.properties(operand);
            all_invariant &= if role.has_own_focus { properties.is_closed() } else { properties.is_invariant() };
        });
        expr.for_each_operand(|operand, role| {
            if (role.is_repeated || !all_invariant) && !role.is_pattern {
                *operand = self.hoist_if_invariant(*operand);
            }
        });
        self.add_with_hints(expr)
    }

    /// Marks a loop-invariant expression to be evaluated once for a document.
    ///
    /// Indexes on sequences rely on it too. Without it, `some $x in //r satisfies …` for each of 3,000 records takes
    /// over 130 times as long.
    fn hoist_if_invariant(&mut self, id: ExprId) -> ExprId {
        let is_cheap = matches!(
            self.program[id],
            Expr::String(_) | Expr::Integer(_) | Expr::Double(_) | Expr::Root | Expr::Variable(_) | Expr::Hoisted(_)
        );
        if self.program.properties(id).is_invariant() && !is_cheap { self.program.add(Expr::Hoisted(id)) } else { id }
    }

    /// Adds `expr` to the program, with the hints that tell the evaluator how to test its items.
    fn add_with_hints(&mut self, mut expr: Expr) -> ExprId {
        match &mut expr {
            Expr::Step(step) => self.set_hints(&mut step.predicates),
            Expr::Filter(_, predicates) => self.set_hints(predicates),
            Expr::Quantified { every: false, local, body, join, .. } => *join = self.find_join(&[*body], Some(*local)),
            _ => {}
        }
        self.program.add(expr)
    }

    fn set_hints(&mut self, predicates: &mut Predicates) {
        let Predicates { all, streamed, limit, join } = predicates;
        *streamed = all.iter().take_while(|&&predicate| !self.program.properties(predicate).is_positional()).count();
        *limit = match all.get(*streamed).map(|&next| &self.program[next]) {
            Some(&Expr::Integer(position)) => position.try_into().ok(),
            _ => None,
        };
        *join = self.find_join(&all[..*streamed], None);
    }

    fn as_step(&self, id: ExprId) -> Option<&Step> {
        if let Expr::Step(step) = &self.program[id] { Some(step) } else { None }
    }

    fn add_step(&mut self, axis: Axis, test: &NodeTest, predicates: &[ExprId]) -> ExprId {
        self.add(Expr::step(axis, test.clone(), predicates.to_vec()))
    }
}
