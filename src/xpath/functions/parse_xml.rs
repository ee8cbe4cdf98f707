//! The XPath functions that parse a string as XML. `mod.rs` explains the table.

use std::sync::Arc;

use super::function::{CallContext, Function, nodes};
use crate::xml::{chars, pseudo_attributes};
use crate::xpath::error::{Result, fail};
use crate::xpath::tree::{Constructor, CopiedNamespaces, Node, NodeKind};
use crate::xpath::value::Value;

pub static FUNCTIONS: &[Function] = &[
    nodes("parse-xml", "string?", |call| {
        let Some(text) = call.optional_string(0) else { return Ok(Value::Empty) };
        Ok(call.runtime.parse_xml(&text, call.static_context)?.into())
    })
    .guarded(),
    nodes("parse-xml-fragment", "string?", parse_xml_fragment).guarded(),
];

/// Implements `parse-xml-fragment`: parses the text inside a temporary element, and copies that element's children.
fn parse_xml_fragment<'a>(call: &mut CallContext<'_, 'a>) -> Result<Value<'a>> {
    let Some(text) = call.optional_string(0) else { return Ok(Value::Empty) };
    let content = without_text_declaration(&text)?;
    let wrapped = call.runtime.parse_xml(&format!("<fragment>{content}</fragment>"), call.static_context)?;
    let mut document = Constructor::new(NodeKind::Document, Some(Arc::new(call.static_context.base.clone())));
    for child in wrapped.children().flat_map(Node::children) {
        document.copy(child, CopiedNamespaces::InScope)?;
    }
    Ok(call.runtime.add_constructed_tree(document.finish())?.into())
}

/// Removes the text declaration with which an external entity may start (XML 1.0, 4.3.1).
fn without_text_declaration(text: &str) -> Result<&str> {
    let has_declaration = text.strip_prefix("<?xml").and_then(|rest| rest.bytes().next()).is_some_and(chars::is_space);
    if has_declaration && let Some((declaration, content)) = text.split_once("?>") {
        let attributes = pseudo_attributes(declaration, "<?xml".len());
        let names: Option<Vec<_>> = attributes.map(|found| found.ok().map(|(name, _)| &declaration[name])).collect();
        if !matches!(names.as_deref(), Some(["encoding"] | ["version", "encoding"])) {
            return fail(
                "FODC0006",
                "the declaration of an XML fragment must have an encoding, and may have a version",
            );
        }
        return Ok(content);
    }
    Ok(text)
}
