//! Functions on qualified names and namespaces.

use std::rc::Rc;
use std::sync::Arc;

use super::function::{Arguments, Function, plain};
use super::uris::uri;
use crate::xpath::error::{Result, fail};
use crate::xpath::tree::QName;
use crate::xpath::value::{AtomicValue, Type, Value, resolve_qname};

pub static FUNCTIONS: &[Function] = &[
    plain("QName", "string? string", |call| {
        let (namespace, written) = (call.text(0), call.text(1));
        match resolve_qname(&written, |_| Some(Arc::from(&*namespace)).filter(|uri: &Arc<str>| !uri.is_empty()))? {
            name if *name.written == *written => Ok(AtomicValue::QName(Rc::new(name)).into()),
            _ => fail("FOCA0002", "a QName has no spaces around it"),
        }
    }),
    plain("resolve-QName", "string? element", |call| {
        let namespaces = in_scope(call, 1)?;
        let name = call.maybe_text(0).map(|written| resolve_qname(&written, |prefix| look_up(&namespaces, prefix)));
        Ok(name.transpose()?.map(|name| AtomicValue::QName(Rc::new(name))).into())
    }),
    plain("prefix-from-QName", "QName?", |call| Ok(name(call).and_then(|name| name.prefix().map(ncname)).into())),
    plain("local-name-from-QName", "QName?", |call| Ok(name(call).map(|name| ncname(&name.expanded.local)).into())),
    plain("namespace-uri-from-QName", "QName?", |call| {
        Ok(name(call).map(|name| uri(name.expanded.uri.to_string())).into())
    }),
    plain("in-scope-prefixes", "element", |call| {
        Ok(in_scope(call, 0)?.into_iter().map(|(prefix, _)| prefix).collect::<Value<'_>>())
    }),
    plain("namespace-uri-for-prefix", "string? element", |call| {
        Ok(look_up(&in_scope(call, 1)?, &call.text(0)).map(|found| uri(found.to_string())).into())
    }),
];

fn name(call: &Arguments<'_, '_>) -> Option<Rc<QName>> {
    if let AtomicValue::QName(name) = call.atom(0)? { Some(name) } else { None }
}

fn ncname<'a>(text: &str) -> AtomicValue<'a> {
    AtomicValue::Text(text.to_owned().into(), Type::NcName)
}

fn in_scope<'a>(call: &mut Arguments<'_, 'a>, index: usize) -> Result<Vec<(&'a str, Arc<str>)>> {
    let namespaces = call.node(index).map(|element| element.namespaces()).unwrap_or_default();
    call.runtime.budget.charge(4 * namespaces.len()).map(|()| namespaces)
}

fn look_up(namespaces: &[(&str, Arc<str>)], wanted: &str) -> Option<Arc<str>> {
    namespaces.iter().find(|(prefix, _)| *prefix == wanted).map(|(_, uri)| uri.clone())
}
