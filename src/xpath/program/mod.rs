//! Compiled expressions, with the variables, functions and keys that they share.

mod expr;
mod properties;
mod store;

pub use expr::{
    Call, Cast, Construct, Expr, ExprId, FunctionId, Join, LocalId, Predicates, SetOperator, Step, VariableId,
};
pub use store::{Key, Lifetime, Program};
