//! The built-in functions of XPath and XSLT, as one table for each family (`strings`, `nodes` and so on).
//!
//! # Reading a row
//!
//! ```text
//! non_numeric("substring", "string? double | double", substring)
//! ```
//!
//! - The constructor says what the function returns: only `nodes`, `non_numeric` atomic values, or `any_items`.
//!   The optimiser relies on it, for example to know that a predicate is not a position. `any_items` is always safe.
//!   A `higher_order` function returns any items too, and its body gets a `HigherOrderCall`.
//! - The first argument is the name. Outside the standard function namespace, it has the usual prefix.
//! - The second is the signature: the parameters' types, separated by spaces. See the table.
//! - The third is the body, a closure or a function that takes `CallContext`. The evaluator has already checked and
//!   converted the arguments, so the body can rely on their types.
//!
//! | In a signature | Meaning |
//! |---|---|
//! | `item`, `node`, `element`, `atomic` | `item()`, `node()`, `element()`, `xs:anyAtomicType` |
//! | `map`, `array`, `function` | `map(*)`, `array(*)`, `function(*)` |
//! | `function(item,item):boolean` | `function(item(), item()) as xs:boolean` |
//! | `string`, `numeric`, `QName`, … | The atomic type of that name in `value/types.rs` |
//! | `?`, `*` or `+` after a type | XPath's occurrence indicators |
//! | A vertical bar | The parameters after it are optional |
//! | `&` between two types | The two parameters are given or omitted together |
//! | `…` at the end | The last parameter may be repeated |
//! | `=.`, `=string` or `=/` at the end | If the last argument is omitted, it is `.`, `string(.)` or `/` |
//!
//! # Adding a function
//!
//! 1. Add a row to the table of its family, and remove its name from `UNSUPPORTED` if it is there.
//! 2. The evaluator charges for reading the arguments. If the body does more work than that, or makes a larger result,
//!    charge `call.runtime.budget`. `CallContext::string_result` and `CallContext::join` do that for strings.
//! 3. If the function loads files or runs a regular expression, call `guarded` on its row. If it makes nodes, add
//!    them through `call.runtime`, so that a hoisted call gives new nodes each time.
//! 4. Add its result type to `result_types.rs`.
//! 5. Add a test, and update `docs/schematron.md`.
//!
//! The functions that `INTRINSIC` in `syntax/calls.rs` lists have no row: the parser turns them into expressions of
//! their own.

mod analyze_string;
mod arrays;
mod date_picture;
mod environment;
mod exslt;
mod format_date;
mod format_integer;
mod format_number;
mod function;
mod higher_order;
mod json;
mod maps;
mod math;
mod names;
mod nodes;
mod numbering;
mod numbers;
mod parse_xml;
mod regex;
mod result_types;
mod sequences;
mod sort;
mod strings;
mod text_files;
mod time;
mod uris;

pub use exslt::NAMESPACE_PREFIX as EXSLT_NAMESPACE_PREFIX;
pub use function::{CODEPOINT_COLLATION, CallContext, DefaultArgument, Function, Implementation, ResultKind};
pub use higher_order::{Caller, HigherOrderCall};
pub use math::MATH_NAMESPACE;
pub use result_types::result_type;
pub use time::set_clock;

use super::syntax::FN_NAMESPACE;

pub const MAP_NAMESPACE: &str = "http://www.w3.org/2005/xpath-functions/map";
pub const ARRAY_NAMESPACE: &str = "http://www.w3.org/2005/xpath-functions/array";

/// The function tables, each with the namespace of its functions.
static FAMILIES: &[(&str, &[Function])] = &[
    (FN_NAMESPACE, strings::FUNCTIONS),
    (FN_NAMESPACE, sequences::FUNCTIONS),
    (FN_NAMESPACE, nodes::FUNCTIONS),
    (FN_NAMESPACE, regex::FUNCTIONS),
    (FN_NAMESPACE, numbers::FUNCTIONS),
    (FN_NAMESPACE, names::FUNCTIONS),
    (FN_NAMESPACE, time::FUNCTIONS),
    (FN_NAMESPACE, uris::FUNCTIONS),
    (FN_NAMESPACE, text_files::FUNCTIONS),
    (FN_NAMESPACE, parse_xml::FUNCTIONS),
    (FN_NAMESPACE, environment::FUNCTIONS),
    (FN_NAMESPACE, analyze_string::FUNCTIONS),
    (FN_NAMESPACE, format_date::FUNCTIONS),
    (FN_NAMESPACE, format_integer::FUNCTIONS),
    (FN_NAMESPACE, higher_order::FUNCTIONS),
    (FN_NAMESPACE, sort::FUNCTIONS),
    (FN_NAMESPACE, json::FUNCTIONS),
    (MAP_NAMESPACE, maps::FUNCTIONS),
    (ARRAY_NAMESPACE, arrays::FUNCTIONS),
    (MATH_NAMESPACE, math::FUNCTIONS),
    (exslt::common::NAMESPACE, exslt::common::FUNCTIONS),
    (exslt::math::NAMESPACE, exslt::math::FUNCTIONS),
    (exslt::regexp::NAMESPACE, exslt::regexp::FUNCTIONS),
    (exslt::sets::NAMESPACE, exslt::sets::FUNCTIONS),
    (exslt::strings::NAMESPACE, exslt::strings::FUNCTIONS),
];

/// The functions of XPath 3.1 and XSLT that are not implemented. A call is reported as unsupported, not as unknown.
const UNSUPPORTED: &str = "collation-key function-lookup json-to-xml load-xquery-module parse-ietf-date \
    random-number-generator serialize snapshot transform uri-collection xml-to-json";

fn in_namespace(uri: &str) -> impl Iterator<Item = &'static Function> {
    FAMILIES.iter().filter(move |(namespace, _)| *namespace == uri).flat_map(|(_, functions)| *functions)
}

/// Finds a built-in function by its namespace and local name.
pub fn find(uri: &str, local: &str) -> Option<&'static Function> {
    in_namespace(uri).find(|function| function.local_name() == local)
}

/// The local names of the built-in functions in a namespace.
pub fn names(uri: &str) -> impl Iterator<Item = &'static str> {
    in_namespace(uri).map(Function::local_name)
}

/// Whether `name` is a standard function that is not implemented.
pub fn is_unsupported(name: &str) -> bool {
    UNSUPPORTED.split(' ').any(|other| other == name)
}
