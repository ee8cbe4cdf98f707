//! The built-in functions, as a table for each family.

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

pub use function::{Arguments, Function, Implied, ResultKind};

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

/// Those of XPath 3.1 and XSLT that are not here, so that they are refused by name.
const LEFT_OUT: &str = "analyze-string apply available-environment-variables collation-key copy-of current-group \
    current-grouping-key default-language element-available environment-variable filter fold-left fold-right for-each \
    for-each-pair format-date format-dateTime format-integer format-time function-arity function-available \
    function-lookup function-name json-doc json-to-xml load-xquery-module parse-ietf-date parse-json parse-xml \
    parse-xml-fragment random-number-generator regex-group serialize snapshot sort system-property transform \
    type-available unparsed-entity-public-id unparsed-entity-uri unparsed-text unparsed-text-available \
    unparsed-text-lines uri-collection xml-to-json";

fn all() -> impl Iterator<Item = &'static Function> {
    FAMILIES.iter().copied().flatten()
}

pub fn named(name: &str) -> Option<&'static Function> {
    all().find(|function| function.name == name)
}

pub fn names() -> impl Iterator<Item = &'static str> {
    all().map(|function| function.name)
}

pub fn is_left_out(name: &str) -> bool {
    LEFT_OUT.split(' ').any(|other| other == name)
}
