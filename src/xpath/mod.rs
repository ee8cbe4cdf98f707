//! XPath 2.0 with some of 3.1, XPath 1.0's conversions as a mode, and what XSLT adds.
//!
//! `syntax` parses into the `Program` of `program`, `optimize` may rewrite that, and `evaluate` runs it.

mod budget;
mod error;
mod evaluate;
mod functions;
mod optimize;
mod program;
mod runtime;
mod syntax;
mod tree;
mod value;

pub use error::{Error, ErrorKind, SyntaxError};
pub use evaluate::Evaluator;
pub use optimize::{Usage, optimize};
pub use program::{Construct, Expr, ExprId, FunctionId, Key, Lifetime, LocalId, Program, VariableId};
pub use runtime::{DocumentRequest, Forest, StaticContext};
pub use syntax::{FN_NAMESPACE, Names, XS_NAMESPACE, parse, parse_pattern, parse_type};
pub use tree::{CopiedNamespaces, ExpandedName, Marked, Node, NodeId, NodeKind, Tree, TreeBuilder};
pub use value::{Namespaces, SequenceType, Version};

#[cfg(test)]
mod tests;
