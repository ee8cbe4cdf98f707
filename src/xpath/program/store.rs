//! The arena of expressions, and the declarations around them. Immutable once loaded.

use std::ops::Index;
use std::sync::Arc;

use super::expr::{Expr, ExprId, FunctionId, LocalId, VariableId};
use super::properties::Properties;
use crate::diagnostic::{Source, Span};
use crate::limits::Limits;
use crate::xpath::functions::ResultKind;
use crate::xpath::runtime::RegexCache;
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
    pub span: Span,
}

pub struct UserFunction {
    pub parameters: Vec<(LocalId, Option<SequenceType>)>,
    pub body: Option<ExprId>,
    pub span: Span,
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
    pub regexes: RegexCache,
    /// The file that includes all the others that hold expressions.
    pub main_source: Option<Arc<Source>>,
    exprs: Vec<(Expr, Properties)>,
    local_count: u32,
}

impl Index<ExprId> for Program {
    type Output = Expr;

    #[inline]
    fn index(&self, id: ExprId) -> &Expr {
        &self.exprs[id.0 as usize].0
    }
}

/// `Properties::needs_guard`, without regard to the operands.
fn needs_guard(expr: &Expr) -> bool {
    match expr {
        Expr::UserCall(..) | Expr::Variable(_) | Expr::Key(..) | Expr::Range(..) => true,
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
        Self {
            version,
            limits,
            variables,
            functions,
            keys,
            regexes: searches,
            main_source: None,
            exprs,
            local_count: 0,
        }
    }

    pub fn new_local(&mut self) -> LocalId {
        self.local_count += 1;
        LocalId(self.local_count)
    }

    pub fn declare_variable(&mut self, lifetime: Lifetime, site: Span) -> VariableId {
        self.variables.push(Variable { lifetime, value: None, span: site });
        VariableId(self.variables.len() - 1)
    }

    pub fn declare_function(&mut self, site: Span) -> FunctionId {
        self.functions.push(UserFunction { parameters: Vec::new(), body: None, span: site });
        FunctionId(self.functions.len() - 1)
    }

    pub fn properties(&self, id: ExprId) -> &Properties {
        &self.exprs[id.0 as usize].1
    }

    pub fn add(&mut self, mut expr: Expr) -> ExprId {
        let mut properties = Properties {
            uses_item: matches!(expr, Expr::ContextItem | Expr::Step(_)),
            uses_position: matches!(expr, Expr::Position | Expr::Last),
            uses_root: matches!(expr, Expr::Root),
            uses_current: self.changes_with_node(&expr),
            needs_guard: needs_guard(&expr),
            free_locals: if let Expr::Local(local) = expr { [local].into_iter().collect() } else { Default::default() },
            result_kind: self.result_kind(&expr),
        };
        expr.for_each_operand(|&mut operand, role| properties.add_operand(self.properties(operand), role));
        if let Expr::Let { local, .. } | Expr::For { local, .. } | Expr::Quantified { local, .. } = expr {
            properties.free_locals.retain(|used| *used != local);
        }
        self.exprs.push((expr, properties));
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
                    && !variable.value.is_some_and(|value| self.properties(value).is_invariant())
            }
            _ => matches!(expr, Expr::Current),
        }
    }

    fn result_kind(&self, expr: &Expr) -> ResultKind {
        let of = |id: ExprId| self.properties(id).result_kind;
        match *expr {
            Expr::Root | Expr::Step(_) | Expr::Set(..) | Expr::Key(..) => ResultKind::Nodes,
            Expr::Or(_)
            | Expr::And(_)
            | Expr::Not(_)
            | Expr::GeneralComparison(..)
            | Expr::ValueComparison(..)
            | Expr::NodeComparison(..)
            | Expr::Quantified { .. }
            | Expr::InstanceOf(..)
            | Expr::Castable(_)
            | Expr::Exists(_)
            | Expr::Member { .. }
            | Expr::String(_) => ResultKind::NoNumbers,
            Expr::Path(_, last)
            | Expr::SimpleMap(_, last)
            | Expr::Filter(last, _)
            | Expr::Hoisted(last)
            | Expr::Let { body: last, .. }
            | Expr::For { body: last, .. } => of(last),
            Expr::If { then, otherwise, .. } if of(then) == of(otherwise) => of(then),
            Expr::Variable(VariableId(index)) => self.variables[index].value.map_or(ResultKind::Unknown, of),
            Expr::Call(ref call) => call.function.sort,
            _ => ResultKind::Unknown,
        }
    }
}
