//! EXSLT's sets module.

use std::cmp::Ordering;

use foldhash::HashSet;

use crate::xpath::error::Result;
use crate::xpath::functions::function::{CallContext, Function, nodes, non_numeric};
use crate::xpath::functions::nodes::nodes_in_document_order;
use crate::xpath::value::{SequenceBuilder, Value};

pub const NAMESPACE: &str = "http://exslt.org/sets";

pub static FUNCTIONS: &[Function] = &[
    nodes("set:difference", "node* node*", |call| Ok(filter_by_membership(call, false))),
    nodes("set:intersection", "node* node*", |call| Ok(filter_by_membership(call, true))),
    non_numeric("set:has-same-node", "node* node*", |call| Ok((!filter_by_membership(call, true).is_empty()).into())),
    nodes("set:distinct", "node*", distinct),
    nodes("set:leading", "node* node*", |call| Ok(on_one_side(call, Ordering::Less))),
    nodes("set:trailing", "node* node*", |call| Ok(on_one_side(call, Ordering::Greater))),
];

/// The nodes of the first set that are in the second, or those that are not.
fn filter_by_membership<'a>(call: &CallContext<'_, 'a>, keeps_members: bool) -> Value<'a> {
    let second = nodes_in_document_order(call, 1);
    let first = nodes_in_document_order(call, 0);
    first.into_iter().filter(|node| second.binary_search(node).is_ok() == keeps_members).collect()
}

/// The first node with each string value.
fn distinct<'a>(call: &mut CallContext<'_, 'a>) -> Result<Value<'a>> {
    let mut seen = HashSet::default();
    let mut kept = SequenceBuilder::default();
    for node in nodes_in_document_order(call, 0) {
        call.runtime.budget.charge_text(node.string_value().len())?;
        if seen.insert(node.string_value()) {
            kept.push(node.into());
        }
    }
    Ok(kept.finish())
}

/// The nodes of the first set before or after the first node of the second, which must be in the first set too.
fn on_one_side<'a>(call: &CallContext<'_, 'a>, side: Ordering) -> Value<'a> {
    let all = nodes_in_document_order(call, 0);
    match nodes_in_document_order(call, 1).first() {
        None => all.into_iter().collect(),
        Some(boundary) if all.contains(boundary) => all.into_iter().filter(|node| node.cmp(boundary) == side).collect(),
        Some(_) => Value::Empty,
    }
}
