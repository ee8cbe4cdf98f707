//! Compiled expressions, with the variables, functions and keys that they share.

mod expr;
mod function_items;
mod hints;
mod pattern_names;
mod properties;
mod store;
mod xslt;

pub use expr::{
    Call, Cast, ComputedName, Construct, Expr, ExprId, FunctionId, LocalId, Predicates, SetOperator, Step, VariableId,
};
pub use function_items::{FunctionExpr, FunctionItemExpr};
pub use hints::{AxisSearch, Equality, Input, Join};
pub use store::{Key, Lifetime, Program};
pub use xslt::{
    BuiltInRule, Grouping, ImportPrecedence, Instruction, Mode, ModeId, PathStyle, SortKey, Template, TemplateArgument,
    TemplateId, TemplateParameter, TemplateRule,
};
