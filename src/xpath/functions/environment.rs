//! The functions of XPath and XSLT that describe the processor and its environment. `mod.rs` explains the table.
//!
//! Rules see no environment variables, because a report could reveal the secrets in them.

use super::function::{CallContext, Function, any_items, non_numeric};
use crate::xpath::error::Result;
use crate::xpath::syntax::XS_NAMESPACE;
use crate::xpath::tree::ExpandedName;
use crate::xpath::value::{AtomicValue, Type, Value, Version, resolve_qname};

const XSLT_NAMESPACE: &str = "http://www.w3.org/1999/XSL/Transform";

pub static FUNCTIONS: &[Function] = &[
    non_numeric("environment-variable", "string", |_| Ok(Value::Empty)),
    non_numeric("available-environment-variables", "", |_| Ok(Value::Empty)),
    non_numeric("default-language", "", |_| Ok(AtomicValue::Text("en".into(), Type::Language).into())),
    any_items("system-property", "string", system_property),
    non_numeric("type-available", "string", |call| {
        let name = name_argument(call)?;
        Ok((*name.uri == *XS_NAMESPACE && Type::named(&name.local).is_some()).into())
    }),
];

/// The first argument, which is a lexical QName. Without a prefix, the name is in no namespace.
fn name_argument(call: &CallContext<'_, '_>) -> Result<ExpandedName> {
    let name = resolve_qname(&call.string(0), |prefix| call.static_context.namespaces.get(prefix).cloned())?;
    Ok(name.expanded)
}

/// Implements `system-property` (XSLT 3.0, 20.4.4). An unknown property is the empty string.
fn system_property<'a>(call: &mut CallContext<'_, 'a>) -> Result<Value<'a>> {
    let name = name_argument(call)?;
    if *name.uri != *XSLT_NAMESPACE {
        return Ok("".into());
    }
    let value = match (&*name.local, call.runtime.version) {
        ("version", Version::XPath1) => return Ok(1.0.into()),
        ("version", Version::XPath2) => "3.0",
        ("xpath-version", Version::XPath2) => "3.1",
        ("xsd-version", Version::XPath2) => "1.0",
        ("vendor" | "product-name", _) => env!("CARGO_PKG_NAME"),
        ("product-version", _) => env!("CARGO_PKG_VERSION"),
        ("supports-namespace-axis" | "supports-higher-order-functions" | "supports-backwards-compatibility", _) => {
            "yes"
        }
        ("is-schema-aware" | "supports-serialization" | "supports-streaming" | "supports-dynamic-evaluation", _) => {
            "no"
        }
        _ => "",
    };
    Ok(value.into())
}
