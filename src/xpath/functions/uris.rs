//! Functions on URIs.

use percent_encoding::{AsciiSet, CONTROLS, NON_ALPHANUMERIC, utf8_percent_encode};
use url::Url;

use super::function::{Arguments, Function, plain};
use crate::datatype::{check_uri_reference, split_scheme};
use crate::diagnostic::wording::quote;
use crate::xpath::error::{Error, Result};
use crate::xpath::value::{AtomicValue, Str, Type, Value};

const NOT_IN_SEGMENT: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'_').remove(b'.').remove(b'~');
const NOT_IN_URI: &AsciiSet =
    &CONTROLS.add(b' ').add(b'<').add(b'>').add(b'"').add(b'{').add(b'}').add(b'|').add(b'\\').add(b'^').add(b'`');

pub static FUNCTIONS: &[Function] = &[
    plain("encode-for-uri", "string?", |call| escape(call, NOT_IN_SEGMENT)),
    plain("iri-to-uri", "string?", |call| escape(call, NOT_IN_URI)),
    plain("escape-html-uri", "string?", |call| escape(call, CONTROLS)),
    plain("static-base-uri", "", |call| Ok(uri(call.statics.base.as_str()).into())),
    plain("resolve-uri", "string? | string", |call| {
        call.maybe_text(0).map_or(Ok(Value::Empty), |relative| resolve(call, relative))
    }),
];

pub fn uri<'a>(text: impl Into<Str<'a>>) -> AtomicValue<'a> {
    AtomicValue::Text(text.into(), Type::AnyUri)
}

fn escape<'a>(call: &mut Arguments<'_, 'a>, escaped: &'static AsciiSet) -> Result<Value<'a>> {
    call.computed(utf8_percent_encode(&call.text(0), escaped).to_string())
}

fn resolve<'a>(call: &mut Arguments<'_, 'a>, relative: Str<'a>) -> Result<Value<'a>> {
    let bad = |text: &str| Error::dynamic("FORG0002", format!("{} cannot be resolved as a URI", quote(text)));
    check_uri_reference(&relative).map_err(|_| bad(&relative))?;
    if split_scheme(&relative).is_some() {
        return Ok(uri(relative).into());
    }
    let base = call.maybe_text(1).unwrap_or(call.statics.base.as_str().into());
    let parsed = Url::parse(&base).ok().filter(|url| url.fragment().is_none() && check_uri_reference(&base).is_ok());
    let resolved = parsed.ok_or_else(|| bad(&base))?.join(&relative).map_err(|_| bad(&relative))?;
    call.runtime.budget.charge(resolved.as_str().len()).map(|()| uri(resolved.to_string()).into())
}
