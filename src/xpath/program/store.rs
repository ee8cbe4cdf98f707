//! The arena of expressions, with the declarations of variables, functions and keys.

use std::ops::Index;
use std::sync::Arc;

use super::expr::{Expr, ExprId, FunctionId, LocalId, VariableId};
use super::function_items::FunctionItemExpr;
use super::properties::Properties;
use super::xslt::{Mode, Template};
use crate::diagnostic::{Source, Span};
use crate::limits::Limits;
use crate::xpath::functions::ResultKind;
use crate::xpath::regex_cache::RegexCache;
use crate::xpath::tree::{Axis, ExpandedName};
use crate::xpath::value::{SequenceType, Version};

/// How long the value of a declared variable stays valid.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Lifetime {
    /// The variable is evaluated once for a document, with the root as the context item.
    Document,
    /// The variable is evaluated for each node that a rule checks, with that node as the context item.
    Node,
}

/// A variable that is declared outside any expression, as by Schematron's `let`.
pub struct Variable {
    pub lifetime: Lifetime,
    /// The defining expression. It may be `None` if nothing uses the variable.
    pub value: Option<ExprId>,
    pub span: Span,
}

/// A function that `xsl:function` declares.
pub struct UserFunction {
    /// Each parameter's variable, and its type if one is declared.
    pub parameters: Vec<(LocalId, Option<SequenceType>)>,
    /// The declared type of the result. The body already converts to it.
    pub result_type: Option<SequenceType>,
    /// `None` until the body has been compiled.
    pub body: Option<ExprId>,
    pub span: Span,
}

/// An `xsl:key` declaration. Several may share a name.
pub struct Key {
    pub name: ExpandedName,
    /// The `match` attribute.
    pub pattern: ExprId,
    /// The `use` attribute, or the content.
    pub value: ExprId,
}

/// A set of compiled expressions and the declarations that they share. It is immutable once it is compiled.
pub struct Program {
    pub version: Version,
    pub limits: Limits,
    pub variables: Vec<Variable>,
    pub functions: Vec<UserFunction>,
    pub keys: Vec<Key>,
    pub templates: Vec<Template>,
    pub modes: Vec<Mode>,
    pub regexes: RegexCache,
    /// The main schema, which includes all other files that contain expressions.
    pub main_source: Option<Arc<Source>>,
    /// Indexed by `ExprId`.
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

/// Computes `Properties::needs_guard` for `expr` itself, ignoring its operands.
fn needs_guard(expr: &Expr) -> bool {
    match expr {
        Expr::UserCall(..) | Expr::Variable(_) | Expr::Key(..) | Expr::Range(..) => true,
        Expr::FunctionItem(expr) => matches!(**expr, FunctionItemExpr::Call { .. }),
        Expr::Call(call) => call.function.needs_guard,
        _ => false,
    }
}

impl Program {
    pub fn new(version: Version, limits: Limits) -> Self {
        Self {
            version,
            limits,
            variables: Vec::new(),
            functions: Vec::new(),
            keys: Vec::new(),
            templates: Vec::new(),
            modes: Vec::new(),
            regexes: RegexCache::default(),
            main_source: None,
            exprs: Vec::new(),
            local_count: 0,
        }
    }

    pub fn new_local(&mut self) -> LocalId {
        self.local_count += 1;
        LocalId(self.local_count)
    }

    pub fn declare_variable(&mut self, lifetime: Lifetime, span: Span) -> VariableId {
        self.variables.push(Variable { lifetime, value: None, span });
        VariableId(self.variables.len() - 1)
    }

    pub fn declare_function(&mut self, span: Span) -> FunctionId {
        self.functions.push(UserFunction { parameters: Vec::new(), result_type: None, body: None, span });
        FunctionId(self.functions.len() - 1)
    }

    pub fn properties(&self, id: ExprId) -> &Properties {
        &self.exprs[id.0 as usize].1
    }

    /// Stores an expression and computes its properties. Its operands must have been added already.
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
        if let Expr::Instruction(instruction) = &expr {
            instruction.add_own_properties(&mut properties);
        }
        expr.for_each_operand(|&mut operand, role| properties.add_operand(self.properties(operand), role));
        if let Expr::Let { local, .. } | Expr::For { local, .. } | Expr::Quantified { local, .. } = expr {
            properties.free_locals.retain(|used| *used != local);
        }
        if let Expr::FunctionItem(item) = &expr
            && let FunctionItemExpr::Function(function) = &**item
        {
            properties.free_locals.retain(|used| !function.parameters.contains(used));
        }
        self.exprs.push((expr, properties));
        ExprId(self.exprs.len() as u32 - 1)
    }

    /// Removes an expression so that another can be built from its parts. Nothing else may refer to `id`.
    pub fn take(&mut self, id: ExprId) -> Expr {
        std::mem::replace(&mut self.exprs[id.0 as usize].0, Expr::Sequence(Vec::new()))
    }

    /// Changes the axis of a step. No property depends on the axis.
    pub fn set_axis(&mut self, step: ExprId, axis: Axis) {
        if let Expr::Step(step) = &mut self.exprs[step.0 as usize].0 {
            step.axis = axis;
        }
    }

    /// Computes `Properties::uses_current` for `expr` itself, ignoring its operands.
    fn changes_with_node(&self, expr: &Expr) -> bool {
        match *expr {
            Expr::Variable(VariableId(index)) => {
                let variable = &self.variables[index];
                variable.lifetime == Lifetime::Node
                    && !variable.value.is_some_and(|value| self.properties(value).is_invariant())
            }
            // It gives another number each time, so it must not be hoisted either.
            Expr::Call(ref call) => call.function.name == "math:random",
            _ => matches!(expr, Expr::Current),
        }
    }

    /// Computes `Properties::result_kind` for `expr`, from the properties of its operands.
    fn result_kind(&self, expr: &Expr) -> ResultKind {
        let kind_of = |id: ExprId| self.properties(id).result_kind;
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
            | Expr::IndexedEquality(..)
            | Expr::AxisSearch(_)
            | Expr::String(_) => ResultKind::NoNumbers,
            Expr::Path(_, last)
            | Expr::SimpleMap(_, last)
            | Expr::Filter(last, _)
            | Expr::Hoisted(last)
            | Expr::Memoized(last, _)
            | Expr::Let { body: last, .. }
            | Expr::For { body: last, .. } => kind_of(last),
            Expr::If { then, otherwise, .. } if kind_of(then) == kind_of(otherwise) => kind_of(then),
            Expr::Variable(VariableId(index)) => self.variables[index].value.map_or(ResultKind::Unknown, kind_of),
            Expr::Call(ref call) => call.function.result_kind,
            _ => ResultKind::Unknown,
        }
    }
}
