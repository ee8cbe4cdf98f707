//! Functions on nodes, and those that read other documents.

use std::rc::Rc;

use super::function::{Arguments, Function, nodes, plain};
use super::uris::uri;
use crate::xml::{DtdIdType, XML_NAMESPACE, chars};
use crate::xpath::error::{Result, fail, tolerate};
use crate::xpath::runtime::DocumentRequest;
use crate::xpath::tree::{Node, NodeKind};
use crate::xpath::value::{AtomicValue, Item, List, Value};

pub static FUNCTIONS: &[Function] = &[
    plain("name", "node? =.", |call| Ok(call.node(0).map_or("", |node| &node.name().written).into())),
    plain("local-name", "node? =.", |call| Ok(call.node(0).map_or("", Node::local_name).into())),
    plain("namespace-uri", "node? =.", |call| Ok(uri(call.node(0).map_or("", Node::namespace_uri)).into())),
    plain("node-name", "node? =.", |call| {
        Ok(call
            .node(0)
            .map(Node::name)
            .filter(|name| !name.written.is_empty())
            .map(|name| AtomicValue::QName(Rc::new(name.clone())))
            .into())
    }),
    plain("nilled", "node? =.", |call| {
        Ok(call.node(0).filter(|node| node.kind() == NodeKind::Element).map(|_| false).into())
    }),
    plain("has-children", "node? =.", |call| Ok(call.node(0).and_then(Node::first_child).is_some().into())),
    plain("base-uri", "node? =.", |call| {
        call.runtime.budget.charge(20 + call.node(0).map_or(0, |node| node.ancestors_or_self().count()))?;
        Ok(call.node(0).and_then(Node::base_uri).map(|base| uri(base.to_string())).into())
    }),
    plain("document-uri", "node? =.", |call| {
        let document = call.node(0).filter(|node| node.kind() == NodeKind::Document);
        Ok(document.and_then(|node| node.tree.source.as_ref()).map(|source| uri(source.url.as_str())).into())
    }),
    plain("generate-id", "node? =.", |call| {
        Ok(call.node(0).map(|node| format!("d{}n{}", node.tree_number, node.id)).unwrap_or_default().into())
    }),
    plain("path", "node? =.", |call| call.node(0).map_or(Ok(Value::Empty), |node| path(call, node))),
    plain("lang", "string? node =.", lang),
    nodes("root", "node? =.", |call| Ok(call.node(0).map(Node::root).into())),
    nodes("innermost", "node*", |call| {
        let nodes = sorted(call);
        Ok(nodes
            .iter()
            .zip(1..)
            .filter(|&(node, next)| !nodes.get(next).is_some_and(|&next| node.holds(next)))
            .map(|(&node, _)| node)
            .collect())
    }),
    nodes("outermost", "node*", |call| {
        let mut nodes = sorted(call);
        nodes.dedup_by(|inner, outer| outer.holds(*inner));
        Ok(nodes.into_iter().collect())
    }),
    nodes("id", "string* node =/", |call| with_ids(call, DtdIdType::Id)),
    nodes("element-with-id", "string* node =/", |call| with_ids(call, DtdIdType::Id)),
    nodes("idref", "string* node =/", |call| with_ids(call, DtdIdType::References)),
    nodes("doc", "string?", |call| Ok(call.maybe_text(0).map(|href| load(call, &href, None)).transpose()?.into())),
    plain("doc-available", "string?", |call| {
        let loaded = call.maybe_text(0).map(|href| tolerate(load(call, &href, None))).transpose()?;
        Ok(loaded.flatten().is_some().into())
    }),
    nodes("document", "item* | node", |call| {
        let mut documents = List::default();
        for item in call.items(0) {
            documents.push(load(call, &item.to_text(call.runtime.version), call.node(1).or(item.node()))?.into());
        }
        documents.sort_nodes();
        Ok(documents.finish())
    }),
    nodes("collection", "| string?", |_| fail("FODC0002", "there are no collections")),
];

fn sorted<'a>(call: &Arguments<'_, 'a>) -> Vec<Node<'a>> {
    let mut nodes: Vec<_> = call.items(0).iter().filter_map(Item::node).collect();
    nodes.sort();
    nodes.dedup();
    nodes
}

/// `href` is relative to `anchor`, or else to the expression's own file.
fn load<'a>(call: &mut Arguments<'_, 'a>, href: &str, anchor: Option<Node<'a>>) -> Result<Node<'a>> {
    let request =
        DocumentRequest { href, base: &call.statics.base, caller: &call.statics.source, is_literal: call.is_literal };
    match anchor.and_then(Node::base_uri) {
        // A node that the rule file has constructed has that file's base URI.
        Some(base) if base != call.statics.base => {
            call.runtime.document(DocumentRequest { base: &base, is_literal: false, ..request })
        }
        _ => call.runtime.document_near_rules(request),
    }
}

fn lang<'a>(call: &mut Arguments<'_, 'a>) -> Result<Value<'a>> {
    let around = || call.node(1).into_iter().flat_map(Node::ancestors_or_self);
    let declared =
        around().find_map(|node| node.attribute(XML_NAMESPACE, "lang")).map(|lang| lang.string_value().to_lowercase());
    let is_wanted = |declared: String| {
        declared.strip_prefix(&call.text(0).to_lowercase()).is_some_and(|rest| rest.is_empty() || rest.starts_with('-'))
    };
    let (matches, depth) = (declared.is_some_and(is_wanted), around().count());
    call.runtime.budget.charge(depth).map(|()| matches.into())
}

fn with_ids<'a>(call: &mut Arguments<'_, 'a>, id_type: DtdIdType) -> Result<Value<'a>> {
    let Some(root) = call.node(1).map(Node::root).filter(|root| root.kind() == NodeKind::Document) else {
        return fail("FODC0001", "this node is in no document");
    };
    let mut found = List::default();
    for text in call.atoms(0).map(|atom| atom.to_text(call.runtime.version)) {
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

fn path<'a>(call: &mut Arguments<'_, 'a>, node: Node<'a>) -> Result<Value<'a>> {
    let step = |node: Node<'_>| match (node.kind(), node.namespace_uri(), node.local_name()) {
        (NodeKind::Document, ..) => String::new(),
        _ if node.parent().is_none() => "Q{http://www.w3.org/2005/xpath-functions}root()".to_owned(),
        (NodeKind::Element, uri, local) => format!("/Q{{{uri}}}{local}[{}]", node.position()),
        (NodeKind::Attribute, "", local) => format!("/@{local}"),
        (NodeKind::Attribute, uri, local) => format!("/@Q{{{uri}}}{local}"),
        (NodeKind::Text, ..) => format!("/text()[{}]", node.position()),
        (NodeKind::Comment, ..) => format!("/comment()[{}]", node.position()),
        (NodeKind::Instruction, _, target) => format!("/processing-instruction({target})[{}]", node.position()),
    };
    call.runtime.budget.charge(node.id as usize / 16)?;
    let steps: Vec<_> = node.ancestors_or_self().map(step).collect();
    if node.kind() == NodeKind::Document { Ok("/".into()) } else { call.join(steps.into_iter().rev()) }
}
