//! Rewrites an expression into one that gives the same value faster.
//!
//! The result may omit an error that the original raises, as XPath allows (2.3.4), but never raises a new one.
//! This file has the traversal. `reuse` finds the subexpressions whose values can be cached, `paths` rewrites paths,
//! `early_exit` stops a path once its result is decided, `joins` and `comparisons` find the searches that an index can
//! speed up, `sets` moves predicates into unions, and `copies` removes needless copies of nodes.
//!
//! Section numbers refer to XPath 2.0.

mod comparisons;
mod copies;
mod early_exit;
mod joins;
mod paths;
mod reuse;
mod sets;

use foldhash::HashMap;

use self::reuse::Dependencies;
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
    let mut optimizer = Optimizer { program, dependencies: HashMap::default() };
    if usage == Usage::Pattern {
        return optimizer.rewrite_pattern(id);
    }
    let rewritten = optimizer.rewrite(id, usage == Usage::Test);
    optimizer.cache_if_useful(rewritten)
}

/// The rewriting pass. It takes each expression out of the program and adds a replacement, operands first.
struct Optimizer<'p> {
    program: &'p mut Program,
    /// What each expression that has been added depends on.
    dependencies: HashMap<ExprId, Dependencies>,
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
                *operand = self.cache_if_useful(*operand);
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
            Expr::Filter(base, predicates) => self.add_filter(base, predicates.all),
            Expr::GeneralComparison(a, comparison, b) | Expr::ValueComparison(a, comparison, b)
                if let Some(test) = self.try_add_count_test(a, comparison, b) =>
            {
                test
            }
            Expr::GeneralComparison(a, Comparison::Equal, b) => self.add_equality(a, b),
            Expr::Call(call) => match (call.function.name, &*call.arguments) {
                ("exists" | "boolean", &[nodes]) if self.gives_nodes(nodes) => self.add_exists(nodes),
                ("empty", &[nodes]) if self.gives_nodes(nodes) => self.add_empty(nodes),
                ("head", &[items]) => {
                    let first = self.add(Expr::Integer(1));
                    self.add_filter(items, vec![first])
                }
                ("index-of", [_, _]) => self.add(Expr::IndexOf(call)),
                _ => self.add(Expr::Call(call)),
            },
            other => self.add(other),
        };
        if is_test && self.gives_nodes(id) { self.add_exists(id) } else { id }
    }

    /// Whether an expression is known to give only nodes.
    fn gives_nodes(&self, id: ExprId) -> bool {
        self.program.properties(id).result_kind == ResultKind::Nodes
    }

    /// Adds `expr` to the program, and marks the operands whose values are worth caching.
    fn add(&mut self, mut expr: Expr) -> ExprId {
        self.cache_operands(&mut expr);
        self.add_with_hints(expr)
    }

    /// Adds `expr` to the program, with the hints that tell the evaluator how to test its items.
    fn add_with_hints(&mut self, mut expr: Expr) -> ExprId {
        match &mut expr {
            Expr::Step(step) => self.set_hints(&mut step.predicates),
            Expr::Filter(_, predicates) => self.set_hints(predicates),
            Expr::Quantified { every: false, local, body, join, .. } => *join = self.find_join(&[*body], Some(*local)),
            Expr::Quantified { every: true, local, body, join, .. } => *join = self.find_negated_join(*body, *local),
            _ => {}
        }
        self.store(expr)
    }

    fn set_hints(&mut self, predicates: &mut Predicates) {
        let Predicates { all, streamed, limit, join } = predicates;
        *streamed = self.count_streamed(all);
        *limit = all.get(*streamed).and_then(|&next| self.last_position(next));
        *join = self.find_join(&all[..*streamed], None);
    }

    /// The number of leading predicates that need no context position.
    fn count_streamed(&self, predicates: &[ExprId]) -> usize {
        predicates.iter().take_while(|&&predicate| !self.program.properties(predicate).is_positional()).count()
    }

    fn as_step(&self, id: ExprId) -> Option<&Step> {
        if let Expr::Step(step) = &self.program[id] { Some(step) } else { None }
    }

    fn add_step(&mut self, axis: Axis, test: &NodeTest, predicates: &[ExprId]) -> ExprId {
        self.add(Expr::step(axis, test.clone(), predicates.to_vec()))
    }
}
