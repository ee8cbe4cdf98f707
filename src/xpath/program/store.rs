//! The arena of expressions, and the declarations around them. Immutable once loaded.

use std::ops::Index;
use std::sync::Arc;

use super::expr::{Expr, ExprId, FunctionId, LocalId, VariableId};
use super::facts::Facts;
use crate::diagnostic::{Source, Span};
use crate::limits::Limits;
use crate::xpath::functions::ResultKind;
use crate::xpath::runtime::Searches;
use crate::xpath::tree::{Axis, ExpandedName};
use crate::xpath::value::{SequenceType, Version};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Lifetime {
    /// Its context is the document's root.
    Document,
    /// Its context is the node in hand.
    Node,
}

pub struct Variable {
    pub lifetime: Lifetime,
    /// None if nothing uses it.
    pub value: Option<ExprId>,
    pub site: Span,
}

pub struct UserFunction {
    pub parameters: Vec<(LocalId, Option<SequenceType>)>,
    pub body: Option<ExprId>,
    pub site: Span,
}

/// One `xsl:key`. Several may share a name.
pub struct Key {
    pub name: ExpandedName,
    pub pattern: ExprId,
    pub value: ExprId,
}

pub struct Program {
    pub version: Version,
    pub limits: Limits,
    pub variables: Vec<Variable>,
    pub functions: Vec<UserFunction>,
    pub keys: Vec<Key>,
    pub searches: Searches,
    /// The file that includes all the others that hold expressions.
    pub main_source: Option<Arc<Source>>,
    exprs: Vec<(Expr, Facts)>,
    locals: u32,
}

impl Index<ExprId> for Program {
    type Output = Expr;

    #[inline]
    fn index(&self, id: ExprId) -> &Expr {
        &self.exprs[id.0 as usize].0
    }
}

/// `Facts::needs_guard`, without regard to the operands.
fn needs_guard(expr: &Expr) -> bool {
    match expr {
        Expr::Apply(..) | Expr::Variable(_) | Expr::Key(..) | Expr::Range(..) => true,
        Expr::Call(call) => matches!(
            call.function.name,
            "doc" | "doc-available" | "document" | "collection" | "matches" | "replace" | "tokenize"
        ),
        _ => false,
    }
}

impl Program {
    pub fn new(version: Version, limits: Limits) -> Self {
        let (variables, functions, keys, searches, exprs) = Default::default();
        Self { version, limits, variables, functions, keys, searches, main_source: None, exprs, locals: 0 }
    }

    pub fn new_local(&mut self) -> LocalId {
        self.locals += 1;
        LocalId(self.locals)
    }

    pub fn declare_variable(&mut self, lifetime: Lifetime, site: Span) -> VariableId {
        self.variables.push(Variable { lifetime, value: None, site });
        VariableId(self.variables.len() - 1)
    }

    pub fn declare_function(&mut self, site: Span) -> FunctionId {
        self.functions.push(UserFunction { parameters: Vec::new(), body: None, site });
        FunctionId(self.functions.len() - 1)
    }

    pub fn facts(&self, id: ExprId) -> &Facts {
        &self.exprs[id.0 as usize].1
    }

    pub fn add(&mut self, mut expr: Expr) -> ExprId {
        let mut facts = Facts {
            uses_item: matches!(expr, Expr::ContextItem | Expr::Step(_)),
            uses_position: matches!(expr, Expr::Position | Expr::Last),
            uses_root: matches!(expr, Expr::Root),
            uses_current: self.changes_with_node(&expr),
            needs_guard: needs_guard(&expr),
            locals: if let Expr::Local(local) = expr { [local].into_iter().collect() } else { Default::default() },
            sort: self.sort(&expr),
        };
        expr.for_each_operand(|&mut operand, role| facts.absorb(self.facts(operand), role));
        if let Expr::Let { local, .. } | Expr::For { local, .. } | Expr::Quantified { local, .. } = expr {
            facts.locals.retain(|used| *used != local);
        }
        self.exprs.push((expr, facts));
        ExprId(self.exprs.len() as u32 - 1)
    }

    /// Removes an expression that nothing else refers to, to build another from its parts.
    pub fn take(&mut self, id: ExprId) -> Expr {
        std::mem::replace(&mut self.exprs[id.0 as usize].0, Expr::Sequence(Vec::new()))
    }

    /// Changes the axis of a step. No fact depends on the axis.
    pub fn set_axis(&mut self, step: ExprId, axis: Axis) {
        if let Expr::Step(step) = &mut self.exprs[step.0 as usize].0 {
            step.axis = axis;
        }
    }

    fn changes_with_node(&self, expr: &Expr) -> bool {
        match *expr {
            Expr::Variable(VariableId(index)) => {
                let variable = &self.variables[index];
                variable.lifetime == Lifetime::Node
                    && !variable.value.is_some_and(|value| self.facts(value).is_steady())
            }
            _ => matches!(expr, Expr::Current),
        }
    }

    fn sort(&self, expr: &Expr) -> ResultKind {
        let of = |id: ExprId| self.facts(id).sort;
        match *expr {
            Expr::Root | Expr::Step(_) | Expr::Set(..) | Expr::Key(..) => ResultKind::Nodes,
            Expr::Or(_)
            | Expr::And(_)
            | Expr::Not(_)
            | Expr::General(..)
            | Expr::Compare(..)
            | Expr::Order(..)
            | Expr::Quantified { .. }
            | Expr::InstanceOf(..)
            | Expr::Castable(_)
            | Expr::Exists(_)
            | Expr::Member { .. }
            | Expr::String(_) => ResultKind::NoNumbers,
            Expr::Path(_, last)
            | Expr::Map(_, last)
            | Expr::Filter(last, _)
            | Expr::Once(last)
            | Expr::Let { body: last, .. }
            | Expr::For { body: last, .. } => of(last),
            Expr::If { then, otherwise, .. } if of(then) == of(otherwise) => of(then),
            Expr::Variable(VariableId(index)) => self.variables[index].value.map_or(ResultKind::Unknown, of),
            Expr::Call(ref call) => call.function.sort,
            _ => ResultKind::Unknown,
        }
    }
}
