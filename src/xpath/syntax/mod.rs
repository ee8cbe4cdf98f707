//! A recursive-descent parser that adds expressions to a `Program`, and resolves their names as it goes.
//!
//! A number in brackets, such as [6], is that of a production in the grammar of XPath 3.1.

mod availability;
mod calls;
mod function_items;
mod lexer;
mod operators;
mod parser;
mod paths;
mod types;

pub use parser::{Declarations, FN_NAMESPACE, XS_NAMESPACE};
use parser::{ParseResult, Parser};

use super::program::{Expr, ExprId, Program};
use super::tree::Axis;
use super::value::SequenceType;

/// Parses an expression and adds it to `program`.
pub fn parse(text: &str, names: &mut dyn Declarations, program: &mut Program) -> ParseResult<ExprId> {
    Parser::new(text, names, program)?.parse_to_end(Parser::expression)
}

/// Parses a sequence type, such as the value of an `as` attribute.
pub fn parse_type(text: &str, names: &mut dyn Declarations, program: &mut Program) -> ParseResult<SequenceType> {
    Parser::new(text, names, program)?.parse_to_end(Parser::sequence_type)
}

/// Parses an XSLT pattern: parses an expression, then checks that it has the shape of a pattern.
pub fn parse_pattern(text: &str, names: &mut dyn Declarations, program: &mut Program) -> ParseResult<ExprId> {
    let mut parser = Parser::new(text, names, program)?;
    let pattern = parser.parse_to_end(Parser::expression)?;
    let document_steps = parser.document_steps;
    // The subexpressions to check, each with whether it is the first step of its path.
    let mut pending = vec![(pattern, true)];
    while let Some((part, is_first)) = pending.pop() {
        match program[part] {
            Expr::Set(a, _, b) => pending.extend([(a, is_first), (b, is_first)]),
            Expr::Path(a, b) => pending.extend([(a, is_first), (b, false)]),
            Expr::Filter(base, _) => pending.push((base, is_first)),
            // A document node is never a child, so a leading `document-node()` tests the node itself (XSLT 2.0, 5.5.3).
            Expr::Step(_) if is_first && document_steps.binary_search(&part).is_ok() => {
                program.set_axis(part, Axis::Itself)
            }
            Expr::Root | Expr::ContextItem | Expr::Variable(_) | Expr::Key(..) => {}
            Expr::Call(ref call) if matches!(call.function.name, "id" | "element-with-id" | "doc" | "root") => {}
            Expr::Step(ref step)
                if matches!(
                    step.axis,
                    Axis::Child | Axis::Attribute | Axis::Itself | Axis::Descendant | Axis::DescendantOrSelf
                ) => {}
            _ => {
                let error = super::SyntaxError::new("this is an expression, but not a pattern", 0..text.len());
                return Err(error
                    .help("a pattern is paths that lead downwards, joined by \"|\": put other tests in a predicate"));
            }
        }
    }
    Ok(pattern)
}
