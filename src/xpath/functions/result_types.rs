//! The declared result types of the built-in functions.
//!
//! Only the signature of a function item needs them, as in `name#1 instance of function(node()) as xs:string`.

use super::function::parse_sequence_type;
use crate::xpath::value::SequenceType;

/// Each type, in the notation of a signature, with the functions that return it. Any other function returns `item()*`.
const RESULT_TYPES: &[(&str, &str)] = &[
    (
        "boolean",
        "boolean contains contains-token deep-equal doc-available empty ends-with exists false has-children lang \
         map:contains matches not starts-with true unparsed-text-available",
    ),
    ("boolean?", "codepoint-equal nilled"),
    (
        "string",
        "codepoints-to-string concat default-collation encode-for-uri escape-html-uri format-integer format-number \
         generate-id iri-to-uri local-name lower-case name normalize-space normalize-unicode replace string \
         string-join substring substring-after substring-before translate upper-case",
    ),
    ("string?", "environment-variable format-date format-dateTime format-time path unparsed-text"),
    ("string*", "in-scope-prefixes tokenize unparsed-text-lines"),
    ("NCName?", "local-name-from-QName prefix-from-QName"),
    ("anyURI", "namespace-uri"),
    ("anyURI?", "base-uri document-uri namespace-uri-for-prefix namespace-uri-from-QName resolve-uri static-base-uri"),
    ("QName", "QName"),
    ("QName?", "function-name node-name resolve-QName"),
    ("integer", "array:size count function-arity last map:size position string-length"),
    (
        "integer?",
        "compare day-from-date day-from-dateTime days-from-duration hours-from-dateTime hours-from-duration \
         hours-from-time minutes-from-dateTime minutes-from-duration minutes-from-time month-from-date \
         month-from-dateTime months-from-duration year-from-date year-from-dateTime years-from-duration",
    ),
    ("integer*", "index-of string-to-codepoints"),
    ("decimal?", "seconds-from-dateTime seconds-from-duration seconds-from-time"),
    ("double", "math:atan2 math:pi number"),
    (
        "double?",
        "math:acos math:asin math:atan math:cos math:exp math:exp10 math:log math:log10 math:pow math:sin math:sqrt \
         math:tan",
    ),
    ("numeric?", "abs ceiling floor round round-half-to-even"),
    ("date", "current-date"),
    ("date?", "adjust-date-to-timezone"),
    ("dateTime", "current-dateTime"),
    ("dateTime?", "adjust-dateTime-to-timezone dateTime"),
    ("time", "current-time"),
    ("time?", "adjust-time-to-timezone"),
    ("dayTimeDuration", "implicit-timezone"),
    ("dayTimeDuration?", "timezone-from-date timezone-from-dateTime timezone-from-time"),
    ("atomic?", "avg max min sum"),
    ("atomic*", "data distinct-values map:keys"),
    ("item", "current exactly-one"),
    ("item?", "head json-doc parse-json zero-or-one"),
    ("item+", "one-or-more"),
    ("node?", "root"),
    ("node*", "document idref innermost key outermost"),
    ("document?", "doc parse-xml"),
    ("element", "analyze-string"),
    ("element*", "element-with-id id"),
    ("map", "map:entry map:merge map:put map:remove"),
    (
        "array",
        "array:append array:filter array:for-each array:for-each-pair array:insert-before array:join array:put \
         array:remove array:reverse array:sort array:subarray array:tail map:find",
    ),
];

/// The result type of the function that has this name in its table.
pub fn result_type(name: &str) -> SequenceType {
    let row = RESULT_TYPES.iter().find(|(_, names)| names.split(' ').any(|other| other == name));
    row.map_or(SequenceType::ANY, |(word, _)| parse_sequence_type(word))
}
