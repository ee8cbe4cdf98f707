//! The XPath functions on qualified names and namespaces. `mod.rs` explains the table.

use std::rc::Rc;
use std::sync::Arc;

use super::function::{CallContext, Function, non_numeric};
use super::uris::uri;
use crate::xpath::error::{Result, fail};
use crate::xpath::tree::QName;
use crate::xpath::value::{AtomicValue, Type, Value, resolve_qname};

pub static FUNCTIONS: &[Function] = &[
    non_numeric("QName", "string? string", |call| {
        let namespace = call.string(0);
        let lexical = call.string(1);
        let name = resolve_qname(&lexical, |_| if namespace.is_empty() { None } else { Some(Arc::from(&*namespace)) })?;
        if *name.written != *lexical {
            return fail("FOCA0002", "a QName has no spaces around it");
        }
        Ok(AtomicValue::QName(Rc::new(name)).into())
    }),
    non_numeric("resolve-QName", "string? element", |call| {
        let namespaces = in_scope_namespaces(call, 1)?;
        let Some(lexical) = call.optional_string(0) else { return Ok(Value::Empty) };
        let name = resolve_qname(&lexical, |prefix| namespace_for_prefix(&namespaces, prefix))?;
        Ok(AtomicValue::QName(Rc::new(name)).into())
    }),
    non_numeric("prefix-from-QName", "QName?", |call| {
        Ok(qname_argument(call).and_then(|name| name.prefix().map(ncname)).into())
    }),
    non_numeric("local-name-from-QName", "QName?", |call| {
        Ok(qname_argument(call).map(|name| ncname(&name.expanded.local)).into())
    }),
    non_numeric("namespace-uri-from-QName", "QName?", |call| {
        Ok(qname_argument(call).map(|name| uri(name.expanded.uri.to_string())).into())
    }),
    non_numeric("in-scope-prefixes", "element", |call| {
        Ok(in_scope_namespaces(call, 0)?.into_iter().map(|(prefix, _)| prefix).collect::<Value<'_>>())
    }),
    non_numeric("namespace-uri-for-prefix", "string? element", |call| {
        let namespaces = in_scope_namespaces(call, 1)?;
        Ok(namespace_for_prefix(&namespaces, &call.string(0)).map(|namespace| uri(namespace.to_string())).into())
    }),
];

/// The first argument, which has the type `xs:QName?`.
fn qname_argument(call: &CallContext<'_, '_>) -> Option<Rc<QName>> {
    if let AtomicValue::QName(name) = call.atomic_value(0)? { Some(name) } else { None }
}

/// Creates an `xs:NCName`.
fn ncname<'a>(text: &str) -> AtomicValue<'a> {
    AtomicValue::Text(text.to_owned().into(), Type::NcName)
}

/// The prefixes that are in scope on the element in argument `index`, each with its namespace URI.
fn in_scope_namespaces<'a>(call: &mut CallContext<'_, 'a>, index: usize) -> Result<Vec<(&'a str, Arc<str>)>> {
    let namespaces = call.node(index).map(|element| element.namespaces()).unwrap_or_default();
    call.runtime.budget.charge(4 * namespaces.len())?;
    Ok(namespaces)
}

fn namespace_for_prefix(namespaces: &[(&str, Arc<str>)], prefix: &str) -> Option<Arc<str>> {
    namespaces.iter().find(|(declared, _)| *declared == prefix).map(|(_, uri)| uri.clone())
}
