//! The XPath functions on nodes, and those that load other documents. `mod.rs` explains the table.

use std::rc::Rc;

use super::function::{CallContext, Function, nodes, non_numeric};
use super::uris::uri;
use crate::xml::{DtdIdType, XML_NAMESPACE, chars};
use crate::xpath::error::{Result, fail, ignore_dynamic_error};
use crate::xpath::loader::DocumentRequest;
use crate::xpath::runtime::Runtime;
use crate::xpath::syntax::FN_NAMESPACE;
use crate::xpath::tree::{Node, NodeKind};
use crate::xpath::value::{AtomicValue, Item, SequenceBuilder, Value};

pub static FUNCTIONS: &[Function] = &[
    non_numeric("name", "node? =.", |call| Ok(call.node(0).map_or("", |node| &node.name().written).into())),
    non_numeric("local-name", "node? =.", |call| Ok(call.node(0).map_or("", Node::local_name).into())),
    non_numeric("namespace-uri", "node? =.", |call| Ok(uri(call.node(0).map_or("", Node::namespace_uri)).into())),
    non_numeric("node-name", "node? =.", |call| match call.node(0).map(Node::name) {
        Some(name) if !name.written.is_empty() => Ok(AtomicValue::QName(Rc::new(name.clone())).into()),
        _ => Ok(Value::Empty),
    }),
    non_numeric("nilled", "node? =.", |call| match call.node(0) {
        Some(node) if node.kind() == NodeKind::Element => Ok(false.into()),
        _ => Ok(Value::Empty),
    }),
    non_numeric("has-children", "node? =.", |call| Ok(call.node(0).and_then(Node::first_child).is_some().into())),
    non_numeric("base-uri", "node? =.", |call| {
        call.runtime.budget.charge(20 + call.node(0).map_or(0, |node| node.ancestors_or_self().count()))?;
        Ok(call.node(0).and_then(Node::base_uri).map(|base| uri(base.to_string())).into())
    }),
    non_numeric("document-uri", "node? =.", |call| {
        let document = call.node(0).filter(|node| node.kind() == NodeKind::Document);
        Ok(document.and_then(|node| node.tree.source.as_ref()).map(|source| uri(source.url.as_str())).into())
    }),
    non_numeric("generate-id", "node? =.", |call| {
        Ok(call.node(0).map(|node| format!("d{}n{}", node.tree_number, node.id)).unwrap_or_default().into())
    }),
    non_numeric("path", "node? =.", path),
    non_numeric("lang", "string? node =.", lang),
    non_numeric("unparsed-entity-uri", "string node =/", |call| {
        Ok(uri(unparsed_entity(call).map(|(location, _)| location).unwrap_or_default()).into())
    }),
    non_numeric("unparsed-entity-public-id", "string node =/", |call| {
        Ok(unparsed_entity(call).and_then(|(_, public_id)| public_id).unwrap_or_default().into())
    }),
    nodes("root", "node? =.", |call| Ok(call.node(0).map(Node::root).into())),
    nodes("innermost", "node*", |call| {
        let nodes = nodes_in_document_order(call, 0);
        let mut innermost = SequenceBuilder::default();
        for (index, &node) in nodes.iter().enumerate() {
            // In document order, a node's descendants come directly after it.
            let has_descendant = nodes.get(index + 1).is_some_and(|&next| node.contains(next));
            if !has_descendant {
                innermost.push(node.into());
            }
        }
        Ok(innermost.finish())
    }),
    nodes("outermost", "node*", |call| {
        let mut nodes = nodes_in_document_order(call, 0);
        nodes.dedup_by(|inner, outer| outer.contains(*inner));
        Ok(nodes.into_iter().collect())
    }),
    nodes("id", "string* node =/", |call| find_by_id(call, DtdIdType::Id)),
    nodes("element-with-id", "string* node =/", |call| find_by_id(call, DtdIdType::Id)),
    nodes("idref", "string* node =/", |call| find_by_id(call, DtdIdType::References)),
    nodes("doc", "string?", |call| {
        let Some(href) = call.optional_string(0) else { return Ok(Value::Empty) };
        Ok(load_document(call, &href, None)?.into())
    })
    .guarded(),
    non_numeric("doc-available", "string?", |call| {
        let Some(href) = call.optional_string(0) else { return Ok(false.into()) };
        let document = ignore_dynamic_error(load_document(call, &href, None))?;
        Ok(document.is_some().into())
    })
    .guarded(),
    nodes("document", "item* | node", |call| {
        let mut documents = SequenceBuilder::default();
        for item in call.arguments[0].clone().flatten_arrays(&mut call.runtime.budget)?.iter() {
            let href = item.to_text(call.runtime.version)?;
            let base_node = call.node(1).or(item.node());
            documents.push(load_document(call, &href, base_node)?.into());
        }
        documents.sort_nodes();
        Ok(documents.finish())
    })
    .guarded(),
    nodes("collection", "| string?", |_| fail("FODC0002", "there are no collections")).guarded(),
];

/// The nodes of an argument in document order, without duplicates.
pub fn nodes_in_document_order<'a>(call: &CallContext<'_, 'a>, index: usize) -> Vec<Node<'a>> {
    let mut nodes: Vec<_> = call.items(index).iter().filter_map(Item::node).collect();
    nodes.sort();
    nodes.dedup();
    nodes
}

/// Loads a document and returns its root. `href` is relative to `base_node`, or else to the expression's own file.
fn load_document<'a>(call: &mut CallContext<'_, 'a>, href: &str, base_node: Option<Node<'a>>) -> Result<Node<'a>> {
    let request = call.request(href);
    match base_node.and_then(Node::base_uri) {
        // A node that the schema has constructed has the schema's base URI, and so takes the second arm.
        Some(base) if base != call.static_context.base => {
            call.runtime.document(DocumentRequest { base: &base, is_literal: false, ..request })
        }
        _ => call.runtime.relative_to_rules(request, Runtime::document),
    }
}

/// The URI and public identifier of the entity that the first argument names, in the document of the second.
fn unparsed_entity<'a>(call: &CallContext<'_, 'a>) -> Option<(String, Option<&'a str>)> {
    call.node(1)?.tree.dtd.as_ref()?.unparsed_entity(&call.string(0))
}

/// Implements `lang`: whether the nearest `xml:lang` is the given language or a sublanguage of it.
fn lang<'a>(call: &mut CallContext<'_, 'a>) -> Result<Value<'a>> {
    let ancestors = || call.node(1).into_iter().flat_map(Node::ancestors_or_self);
    let mut matches = false;
    if let Some(attribute) = ancestors().find_map(|node| node.attribute(XML_NAMESPACE, "lang")) {
        let declared = attribute.string_value().to_lowercase();
        let wanted = call.string(0).to_lowercase();
        matches = declared.strip_prefix(&wanted).is_some_and(|rest| rest.is_empty() || rest.starts_with('-'));
    }
    let depth = ancestors().count();
    call.runtime.budget.charge(depth)?;
    Ok(matches.into())
}

/// Implements `id`, which finds the elements that have the given IDs, and `idref`, which finds the references to them.
fn find_by_id<'a>(call: &mut CallContext<'_, 'a>, id_type: DtdIdType) -> Result<Value<'a>> {
    let Some(root) = call.node(1).map(Node::root).filter(|root| root.kind() == NodeKind::Document) else {
        return fail("FODC0001", "this node is in no document");
    };
    let mut found = SequenceBuilder::default();
    for value in call.atomic_values(0) {
        let text = value.to_text(call.runtime.version);
        let attributes = |id| root.tree.attributes_with(id, id_type).iter().map(|&attribute| root.at(attribute));
        match id_type {
            DtdIdType::Id => {
                found.extend(chars::tokens(&text).filter_map(|id| attributes(id).next()?.parent()).map(Item::from))
            }
            DtdIdType::References => found.extend(attributes(chars::trim(&text)).map(Item::from)),
        }
        call.runtime.budget.check_sequence(found.len())?;
    }
    found.sort_nodes();
    Ok(found.finish())
}

/// Implements `path`: an XPath expression that selects the node, starting from its root.
fn path<'a>(call: &mut CallContext<'_, 'a>) -> Result<Value<'a>> {
    let Some(node) = call.node(0) else { return Ok(Value::Empty) };
    let step = |node: Node<'_>| match (node.kind(), node.namespace_uri(), node.local_name()) {
        (NodeKind::Document, ..) => String::new(),
        _ if node.parent().is_none() => "Q{http://www.w3.org/2005/xpath-functions}root()".to_owned(),
        (NodeKind::Element, uri, local) => format!("/Q{{{uri}}}{local}[{}]", node.position()),
        (NodeKind::Attribute, "", local) => format!("/@{local}"),
        (NodeKind::Attribute, uri, local) => format!("/@Q{{{uri}}}{local}"),
        (NodeKind::Namespace, _, "") => format!("/namespace::*[Q{{{FN_NAMESPACE}}}local-name()=\"\"]"),
        (NodeKind::Namespace, _, prefix) => format!("/namespace::{prefix}"),
        (NodeKind::Text, ..) => format!("/text()[{}]", node.position()),
        (NodeKind::Comment, ..) => format!("/comment()[{}]", node.position()),
        (NodeKind::ProcessingInstruction, _, target) => {
            format!("/processing-instruction({target})[{}]", node.position())
        }
    };
    call.runtime.budget.charge(node.owner().id as usize / 16)?;
    let steps: Vec<_> = node.ancestors_or_self().map(step).collect();
    if node.kind() == NodeKind::Document { Ok("/".into()) } else { call.join(steps.into_iter().rev()) }
}
