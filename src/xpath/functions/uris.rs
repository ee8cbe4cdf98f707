//! The XPath functions on URIs. `mod.rs` explains the table.

use percent_encoding::{AsciiSet, CONTROLS, NON_ALPHANUMERIC, utf8_percent_encode};
use url::Url;

use super::function::{CallContext, Function, non_numeric};
use crate::datatype::{check_uri_reference, split_scheme};
use crate::diagnostic::wording::quote;
use crate::xpath::error::{Error, Result};
use crate::xpath::value::{AtomicValue, Str, Type, Value};

/// The ASCII characters that `encode-for-uri` escapes: all but the unreserved ones.
const NOT_IN_SEGMENT: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'_').remove(b'.').remove(b'~');
/// The ASCII characters that `iri-to-uri` escapes, because no URI may contain them.
const NOT_IN_URI: &AsciiSet =
    &CONTROLS.add(b' ').add(b'<').add(b'>').add(b'"').add(b'{').add(b'}').add(b'|').add(b'\\').add(b'^').add(b'`');

pub static FUNCTIONS: &[Function] = &[
    non_numeric("encode-for-uri", "string?", |call| percent_encode(call, NOT_IN_SEGMENT)),
    non_numeric("iri-to-uri", "string?", |call| percent_encode(call, NOT_IN_URI)),
    non_numeric("escape-html-uri", "string?", |call| percent_encode(call, CONTROLS)),
    non_numeric("static-base-uri", "", |call| Ok(uri(call.static_context.base.as_str()).into())),
    non_numeric("resolve-uri", "string? | string", resolve_uri),
];

/// Creates an `xs:anyURI`.
pub fn uri<'a>(text: impl Into<Str<'a>>) -> AtomicValue<'a> {
    AtomicValue::Text(text.into(), Type::AnyUri)
}

/// Percent-encodes the characters of the first argument that are in `escaped` or are not ASCII.
fn percent_encode<'a>(call: &mut CallContext<'_, 'a>, escaped: &'static AsciiSet) -> Result<Value<'a>> {
    call.string_result(utf8_percent_encode(&call.string(0), escaped).to_string())
}

/// Implements `resolve-uri`. Without a second argument, the base is the static base URI.
fn resolve_uri<'a>(call: &mut CallContext<'_, 'a>) -> Result<Value<'a>> {
    let Some(relative) = call.optional_string(0) else { return Ok(Value::Empty) };
    let invalid_uri = |text: &str| Error::dynamic("FORG0002", format!("{} cannot be resolved as a URI", quote(text)));
    check_uri_reference(&relative).map_err(|_| invalid_uri(&relative))?;
    if split_scheme(&relative).is_some() {
        return Ok(uri(relative).into());
    }
    let base = call.optional_string(1).unwrap_or(call.static_context.base.as_str().into());
    let base_url = Url::parse(&base).map_err(|_| invalid_uri(&base))?;
    if base_url.fragment().is_some() || check_uri_reference(&base).is_err() {
        return Err(invalid_uri(&base));
    }
    let resolved = base_url.join(&relative).map_err(|_| invalid_uri(&relative))?;
    call.runtime.budget.charge(resolved.as_str().len())?;
    Ok(uri(resolved.to_string()).into())
}
