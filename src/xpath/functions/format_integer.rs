//! XPath's `format-integer` (Functions and Operators 3.1, section 4.6.1). `mod.rs` explains the table.

use super::function::{CallContext, Function, non_numeric};
use super::numbering::Numbering;
use crate::diagnostic::wording::quote;
use crate::xpath::error::{Result, fail};
use crate::xpath::value::Value;

pub static FUNCTIONS: &[Function] = &[non_numeric("format-integer", "integer? string | string?", format_integer)];

/// Implements `format-integer`. The language is ignored: words are always English.
fn format_integer<'a>(call: &mut CallContext<'_, 'a>) -> Result<Value<'a>> {
    let Some(number) = call.optional_string(0) else { return Ok("".into()) };
    let picture = call.string(1);
    let (token, modifier) = picture.rsplit_once(';').unwrap_or((&picture, ""));
    let numbering = match Numbering::parse(token) {
        Some(numbering) if !token.is_empty() && is_modifier(modifier) => numbering,
        _ => return fail("FODF1310", format!("{} is not a valid picture for an integer", quote(&picture))),
    };
    let (sign, digits) = number.split_at(usize::from(number.starts_with('-')));
    call.string_result(format!("{sign}{}", numbering.format(digits, modifier.starts_with('o'))))
}

/// Whether `text` is a format modifier, which has the form `([co](\(.+\))?)?[at]?`.
fn is_modifier(text: &str) -> bool {
    let text = text.strip_suffix(['a', 't']).unwrap_or(text);
    match text.strip_prefix(['c', 'o']) {
        Some("") => true,
        Some(variant) => variant.len() > 2 && variant.starts_with('(') && variant.ends_with(')'),
        None => text.is_empty(),
    }
}
