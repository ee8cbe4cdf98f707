//! EXSLT's strings module.

use std::cmp::Reverse;

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};

use super::elements;
use crate::xpath::error::Result;
use crate::xpath::functions::function::{CallContext, Function, nodes, non_numeric};
use crate::xpath::value::Value;

pub const NAMESPACE: &str = "http://exslt.org/strings";

/// The ASCII characters that are not unreserved in RFC 2396.
#[rustfmt::skip]
const NOT_UNRESERVED: &AsciiSet = &NON_ALPHANUMERIC
    .remove(b'-').remove(b'_').remove(b'.').remove(b'!').remove(b'~').remove(b'*').remove(b'\'').remove(b'(')
    .remove(b')');
/// The ASCII characters that are neither unreserved nor reserved in RFC 2396 and RFC 2732.
#[rustfmt::skip]
const NOT_IN_URI: &AsciiSet = &NOT_UNRESERVED
    .remove(b';').remove(b'/').remove(b'?').remove(b':').remove(b'@').remove(b'&').remove(b'=').remove(b'+')
    .remove(b'$').remove(b',').remove(b'[').remove(b']');

pub static FUNCTIONS: &[Function] = &[
    nodes("str:tokenize", "string | string", |call| {
        let text = call.string(0);
        let delimiters = call.optional_string(1).unwrap_or(" \t\n\r".into());
        if delimiters.is_empty() {
            return tokens(call, text.split(""));
        }
        call.runtime.budget.charge_text(text.len().saturating_mul(delimiters.len()))?;
        tokens(call, text.split(|c| delimiters.contains(c)))
    }),
    nodes("str:split", "string | string", |call| {
        let text = call.string(0);
        let separator = call.optional_string(1).unwrap_or(" ".into());
        tokens(call, text.split(&*separator))
    }),
    non_numeric("str:concat", "atomic*", |call| {
        let version = call.runtime.version;
        call.join(call.atomic_values(0).map(|value| value.to_text(version)))
    }),
    nodes("str:replace", "string atomic* atomic*", replace),
    non_numeric("str:padding", "double | string", |call| {
        let length = call.double(0).unwrap_or(0.0) as usize;
        let filling = call.optional_string(1).unwrap_or(" ".into());
        call.runtime.budget.check_string(length.saturating_mul(filling.len().min(1)))?;
        call.string_result(filling.chars().cycle().take(length).collect())
    })
    .guarded(),
    non_numeric("str:align", "string string | string", align),
    non_numeric("str:encode-uri", "string item* | string", |call| {
        let escaped = if call.arguments[1].effective_boolean()? { NOT_UNRESERVED } else { NOT_IN_URI };
        if !is_utf8(call, 2) {
            return Ok("".into());
        }
        call.string_result(utf8_percent_encode(&call.string(0), escaped).to_string())
    }),
    non_numeric("str:decode-uri", "string | string", |call| {
        if !is_utf8(call, 1) {
            return Ok("".into());
        }
        call.string_result(percent_decode_str(&call.string(0)).decode_utf8().unwrap_or_default().into_owned())
    }),
];

/// Makes a `token` element for each text that is not empty.
fn tokens<'a, 't>(call: &mut CallContext<'_, 'a>, texts: impl Iterator<Item = &'t str>) -> Result<Value<'a>> {
    elements(call, "token", texts.filter(|text| !text.is_empty()))
}

/// Whether an optional argument names the only supported encoding. For any other, EXSLT requires an empty result.
fn is_utf8(call: &CallContext<'_, '_>, index: usize) -> bool {
    call.optional_string(index).is_none_or(|name| name.eq_ignore_ascii_case("UTF-8"))
}

/// Implements `str:replace`: replaces each search string by the value at the same position, and gives a text node.
///
/// The longest search string wins. An empty one matches between any two characters that are not replaced.
fn replace<'a>(call: &mut CallContext<'_, 'a>) -> Result<Value<'a>> {
    let version = call.runtime.version;
    let mut replacements = call.atomic_values(2).map(|value| value.to_text(version));
    let mut pairs = Vec::new();
    for search in call.atomic_values(1) {
        pairs.push((search.to_text(version), replacements.next().unwrap_or("".into())));
    }
    pairs.sort_by_key(|(search, _)| Reverse(search.len()));
    let filler = pairs.iter().find(|(search, _)| search.is_empty()).map_or("", |(_, replacement)| replacement);

    let text = call.string(0);
    let cost_per_byte: usize = pairs.iter().map(|(search, _)| 4 + search.len() / 16).sum();
    call.runtime.budget.charge_text(text.len().saturating_mul(cost_per_byte))?;
    let mut result = String::new();
    let mut rest = &*text;
    let mut follows_kept_character = false;
    while let Some(c) = rest.chars().next() {
        let found = pairs.iter().find(|(search, _)| !search.is_empty() && rest.starts_with(&**search));
        if let Some((search, replacement)) = found {
            result.push_str(replacement);
            rest = &rest[search.len()..];
        } else {
            if follows_kept_character {
                result.push_str(filler);
            }
            result.push(c);
            rest = &rest[c.len_utf8()..];
        }
        follows_kept_character = found.is_none();
        call.runtime.budget.check_string(result.len())?;
    }
    call.runtime.budget.charge(result.len() / 2)?;
    call.runtime.text_node(result.into()).map(Value::One)
}

/// Implements `str:align`: writes the first string over the second, whose length the result has.
fn align<'a>(call: &mut CallContext<'_, 'a>) -> Result<Value<'a>> {
    let text = call.string(0);
    let mut result: Vec<char> = call.string(1).chars().collect();
    let spare = result.len().saturating_sub(text.chars().count());
    let start = match &*call.string(2) {
        "right" => spare,
        "center" => spare / 2,
        _ => 0,
    };
    for (slot, c) in result[start..].iter_mut().zip(text.chars()) {
        *slot = c;
    }
    call.string_result(result.into_iter().collect())
}
