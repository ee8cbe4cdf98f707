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
//! - The first argument is the local name, in the standard function namespace.
//! - The second is the signature: the parameters' types, separated by spaces. See the table.
//! - The third is the body, a closure or a function that takes `CallContext`. The evaluator has already checked and
//!   converted the arguments, so the body can rely on their types.
//!
//! | In a signature | Meaning |
//! |---|---|
//! | `item`, `node`, `element`, `atomic` | `item()`, `node()`, `element()`, `xs:anyAtomicType` |
//! | `string`, `numeric`, `QName`, … | The atomic type of that name in `value/types.rs` |
//! | `?`, `*` or `+` after a type | XPath's occurrence indicators |
//! | A vertical bar | The parameters after it are optional |
//! | `…` at the end | The last parameter may be repeated |
//! | `=.`, `=string` or `=/` at the end | If the last argument is omitted, it is `.`, `string(.)` or `/` |
//!
//! # Adding a function
//!
//! 1. Add a row to the table of its family, and remove its name from `UNSUPPORTED` if it is there.
//! 2. The evaluator charges for reading the arguments. If the body does more work than that, or makes a larger result,
//!    charge `call.runtime.budget`. `CallContext::string_result` and `CallContext::join` do that for strings.
//! 3. If the function loads files or runs a regular expression, add its name to `needs_guard` in `program/`.
//! 4. Add a test, and update `docs/schematron.md`.
//!
//! `position`, `last`, `current`, `not` and `key` have no row: the parser turns them into expressions of their own.

mod format_number;
mod function;
mod names;
mod nodes;
mod numbers;
mod regex;
mod sequences;
mod strings;
mod time;
mod uris;

pub use function::{CallContext, DefaultArgument, Function, ResultKind};

/// The function tables.
static FAMILIES: [&[Function]; 8] = [
    strings::FUNCTIONS,
    sequences::FUNCTIONS,
    nodes::FUNCTIONS,
    regex::FUNCTIONS,
    numbers::FUNCTIONS,
    names::FUNCTIONS,
    time::FUNCTIONS,
    uris::FUNCTIONS,
];

/// The functions of XPath 3.1 and XSLT that are not implemented. A call is reported as unsupported, not as unknown.
const UNSUPPORTED: &str = "analyze-string apply available-environment-variables collation-key copy-of current-group \
    current-grouping-key default-language element-available environment-variable filter fold-left fold-right for-each \
    for-each-pair format-date format-dateTime format-integer format-time function-arity function-available \
    function-lookup function-name json-doc json-to-xml load-xquery-module parse-ietf-date parse-json parse-xml \
    parse-xml-fragment random-number-generator regex-group serialize snapshot sort system-property transform \
    type-available unparsed-entity-public-id unparsed-entity-uri unparsed-text unparsed-text-available \
    unparsed-text-lines uri-collection xml-to-json";

fn all() -> impl Iterator<Item = &'static Function> {
    FAMILIES.iter().copied().flatten()
}

/// Finds a built-in function by its local name.
pub fn find(name: &str) -> Option<&'static Function> {
    all().find(|function| function.name == name)
}

/// The local names of all the built-in functions.
pub fn names() -> impl Iterator<Item = &'static str> {
    all().map(|function| function.name)
}

/// Whether `name` is a standard function that is not implemented.
pub fn is_unsupported(name: &str) -> bool {
    UNSUPPORTED.split(' ').any(|other| other == name)
}
