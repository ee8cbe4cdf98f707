//! XPath 3.1, a mode with XPath 1.0's conversions, and XSLT's patterns, keys and instructions.
//!
//! An expression goes through these stages:
//!
//! 1. `syntax/` parses the text and resolves its names in the static context.
//! 2. `program/` stores the parsed expression, and computes what its value depends on.
//! 3. `optimize/` hoists loop-invariant subexpressions and finds joins. This stage is optional.
//! 4. `evaluate/` runs the expression on a document, and builds indexes for the joins.
//!
//! The data model (XDM) is in `tree/` for nodes, and in `value/` for all other items and for sequences.
//! `functions/` has the built-in functions, and `runtime.rs` the part of the dynamic context that they use.
//! `loader.rs` is the interface through which they read files.
//! `budget.rs` limits the time and memory of an evaluation.
//!
//! A section number that names no specification refers to XPath 2.0.

mod budget;
mod error;
mod evaluate;
mod functions;
mod loader;
mod optimize;
mod program;
mod regex_cache;
mod runtime;
mod syntax;
mod tree;
mod value;

pub use error::{Error, ErrorKind, SyntaxError};
pub use evaluate::Evaluator;
pub use functions::{ARRAY_NAMESPACE, CODEPOINT_COLLATION, MAP_NAMESPACE, MATH_NAMESPACE, set_clock};
pub use loader::{DocumentRequest, Loader, NoFiles, ParsedXml};
pub use optimize::{Usage, optimize};
pub use program::{
    BuiltInRule, ComputedName, Grouping, ImportPrecedence, Instruction, Mode, ModeId, PathStyle, SortKey, Template,
    TemplateArgument, TemplateId, TemplateParameter, TemplateRule,
};
pub use program::{Construct, Expr, ExprId, FunctionId, Key, Lifetime, LocalId, Program, VariableId};
pub use runtime::{StaticContext, TreeArena};
pub use syntax::{Declarations, FN_NAMESPACE, XS_NAMESPACE, parse, parse_pattern, parse_type};
pub use tree::{AttributeSpan, CopiedNamespaces, ExpandedName, Node, NodeId, NodeKind, QName, Tree, TreeBuilder};
pub use value::{Namespaces, SequenceType, Version};

#[cfg(test)]
mod tests;
