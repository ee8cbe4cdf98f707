//! EXSLT's common module.

use crate::xpath::functions::function::{CallContext, Function, nodes, non_numeric};
use crate::xpath::tree::NodeKind;
use crate::xpath::value::{AtomicValue, Item, Value};

pub const NAMESPACE: &str = "http://exslt.org/common";

pub static FUNCTIONS: &[Function] = &[
    // A result tree fragment is a document node here, so only atomic values need converting.
    nodes("exsl:node-set", "item*", |call| {
        call.runtime.budget.charge(call.items(0).len())?;
        if call.items(0).iter().all(Item::is_node) {
            return Ok(call.arguments[0].clone());
        }
        let text = call.string(0);
        call.runtime.text_node(text).map(Value::One)
    }),
    non_numeric("exsl:object-type", "item*", |call| Ok(object_type(call).into())),
];

fn object_type(call: &CallContext<'_, '_>) -> &'static str {
    match call.items(0) {
        [Item::Atomic(AtomicValue::Boolean(_))] => "boolean",
        [Item::Atomic(AtomicValue::Number(..))] => "number",
        [Item::Atomic(AtomicValue::Text(..))] => "string",
        [Item::Node(node)] if node.kind() == NodeKind::Document && node.tree.source.is_none() => "RTF",
        items if items.first().is_none_or(Item::is_node) => "node-set",
        _ => "external",
    }
}
