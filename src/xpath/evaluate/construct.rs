//! Evaluates the XSLT instructions that construct nodes. Section numbers refer to XSLT 2.0.

use std::sync::Arc;

use url::Url;

use super::evaluator::Evaluator;
use super::focus::Focus;
use crate::diagnostic::wording::quote;
use crate::xml::{XML_NAMESPACE, XMLNS_NAMESPACE, chars};
use crate::xpath::error::{Result, fail};
use crate::xpath::program::{Construct, ExprId};
use crate::xpath::tree::{Axis, Constructor, CopiedNamespaces, Node, NodeKind, QName};
use crate::xpath::value::{Item, Str, Value};

impl<'a> Evaluator<'a> {
    /// Evaluates an instruction that makes a text node, a document or an element, or that copies nodes.
    pub(super) fn construct(&mut self, construct: &Construct, focus: Focus<'_, 'a>) -> Result<Value<'a>> {
        let item = match *construct {
            Construct::Text { content, separator } => {
                let text = self.simple_content(content, separator, focus)?;
                self.runtime.text_node(text)?
            }
            Construct::Document { content, ref base } => {
                let content = self.value(content, focus)?;
                self.finish_with_content(Constructor::new(NodeKind::Document, Some(base.clone())), &content)?
            }
            Construct::Element { ref name, ref namespaces, ref attributes, content, ref base } => {
                let mut tree = Constructor::new(NodeKind::Element, Some(base.clone()));
                tree.open_element(name, namespaces.iter().map(|(prefix, uri)| (&**prefix, uri)));
                for (name, value) in attributes {
                    tree.attribute(name, &self.simple_content(*value, None, focus)?, None)?;
                }
                let content = self.value(content, focus)?;
                self.finish_with_content(tree, &content)?
            }
            Construct::ComputedElement { ref name, content, ref base } => {
                let name = self.computed_name(name, NodeKind::Element, focus)?;
                let content = self.value(content, focus)?;
                let mut tree = Constructor::new(NodeKind::Element, Some(base.clone()));
                tree.open_element(&name, []);
                self.finish_with_content(tree, &content)?
            }
            Construct::Leaf { kind, ref name, value } => {
                let name = name.as_ref().map(|name| self.computed_name(name, kind, focus)).transpose()?;
                let value = self.simple_content(value, None, focus)?;
                let mut tree = Constructor::new(kind, None);
                match name {
                    Some(name) if kind == NodeKind::Attribute => tree.attribute(&name, &value, None)?,
                    Some(name) => tree.processing_instruction(&name.written, &value),
                    None => tree.comment(&value),
                }
                self.finish_tree(tree)?
            }
            Construct::Namespace { prefix, uri } => {
                let prefix = self.simple_content(prefix, None, focus)?;
                let uri = self.simple_content(uri, None, focus)?;
                self.namespace_node(chars::trim(&prefix), &uri)?
            }
            Construct::ShallowCopy { source, content, namespaces, ref base } => match self.value(source, focus)?[0] {
                Item::Node(node) if matches!(node.kind(), NodeKind::Document | NodeKind::Element) => {
                    let content = self.value(content, focus)?;
                    self.runtime.budget.charge(node.ancestors_or_self().count())?;
                    let tree = Constructor::shallow_copy(node, namespaces, base_of_copy(node, Some(base)));
                    self.finish_with_content(tree, &content)?
                }
                ref other => self.copy(other, namespaces, Some(base))?,
            },
            Construct::Copy { source, namespaces, ref base } => {
                let items = self.value(source, focus)?;
                return self.flat_map(items.iter(), |evaluator, item| {
                    evaluator.copy(item, namespaces, Some(base)).map(Value::One)
                });
            }
        };
        Ok(Value::One(item))
    }

    /// Constructs a namespace node (11.7). Such a node is not stored by itself, so it belongs to an element made for it.
    fn namespace_node(&mut self, prefix: &str, uri: &str) -> Result<Item<'a>> {
        if prefix == "xmlns" || !(prefix.is_empty() || chars::is_ncname(prefix)) {
            return fail("XTDE0920", format!("{} cannot be a namespace prefix", quote(prefix)));
        }
        if uri.is_empty() {
            return fail("XTDE0930", "the URI of a namespace node cannot be empty");
        }
        if uri == XMLNS_NAMESPACE || (prefix == "xml") != (uri == XML_NAMESPACE) {
            return fail("XTDE0925", format!("the prefix {} cannot be bound to {}", quote(prefix), quote(uri)));
        }
        self.runtime.budget.charge_text(prefix.len() + uri.len())?;
        let name = if prefix.is_empty() { "namespace".to_owned() } else { format!("{prefix}:namespace") };
        let mut tree = Constructor::new(NodeKind::Element, None);
        tree.open_element(&QName::new(uri, &name), []);
        let element = self.finish_tree(tree)?.expect_node()?;
        let mut namespaces = Axis::Namespace.nodes_involving_namespaces(element)?.into_iter().map(|id| element.at(id));
        Ok(namespaces.find(|node| node.local_name() == prefix).expect("the element declares its prefix").into())
    }

    /// Adds a constructed tree to the runtime, and returns its root.
    fn finish_tree(&mut self, mut tree: Constructor) -> Result<Item<'a>> {
        self.runtime.budget.charge(tree.take_uncharged_steps())?;
        self.runtime.add_constructed_tree(tree.finish()).map(Item::from)
    }

    /// Copies an item, as `xsl:copy-of` does (11.9.2). A node is copied with its descendants, and the copy has no
    /// parent.
    pub(super) fn copy(
        &mut self,
        item: &Item<'a>,
        namespaces: CopiedNamespaces,
        instruction_base: Option<&Arc<Url>>,
    ) -> Result<Item<'a>> {
        match item {
            // A namespace node cannot exist without its element here.
            Item::Node(node) if node.is_namespace() => Ok(item.clone()),
            Item::Node(node) if node.kind() != NodeKind::Text => {
                self.runtime.budget.charge(node.ancestors_or_self().count())?;
                let mut tree = Constructor::new(node.kind(), base_of_copy(*node, instruction_base));
                tree.copy(*node, namespaces)?;
                self.finish_tree(tree)
            }
            Item::Node(_) | Item::Text(_) => self.runtime.text_node(item.to_text(self.program.version)?),
            Item::Atomic(_) | Item::Function(_) => Ok(item.clone()),
        }
    }

    /// Evaluates `content` to the string value of a text node or an attribute (5.7.2).
    ///
    /// Empty text nodes are dropped, adjacent text nodes are merged, and other items are joined by `separator`. Without
    /// a separator, only the first item counts.
    pub(super) fn simple_content(
        &mut self,
        content: ExprId,
        separator: Option<ExprId>,
        focus: Focus<'_, 'a>,
    ) -> Result<Str<'a>> {
        let items = self.value(content, focus)?.flatten_arrays(&mut self.runtime.budget)?;
        let version = self.program.version;
        let separator = match separator {
            Some(separator) if items.len() > 1 => self.simple_content(separator, None, focus)?,
            _ => return items.first().map_or(Ok("".into()), |first| first.to_text(version)),
        };
        let mut joined = String::new();
        let mut previous: Option<&Item<'a>> = None;
        for item in items.iter() {
            let text = item.to_text(version)?;
            if item.is_text_node() && text.is_empty() {
                continue;
            }
            if previous.is_some_and(|previous| !(previous.is_text_node() && item.is_text_node())) {
                joined.push_str(&separator);
            }
            joined.push_str(&text);
            self.runtime.budget.check_string(joined.len())?;
            previous = Some(item);
        }
        self.runtime.budget.charge_text(joined.len() + 16 * items.len())?;
        Ok(joined.into())
    }

    /// Appends `content` to `tree` (5.7.1), and returns the root of the finished tree. Nodes are copied, and adjacent
    /// atomic values are separated by spaces.
    pub(super) fn finish_with_content(&mut self, mut tree: Constructor, content: &Value<'a>) -> Result<Item<'a>> {
        let mut follows_atomic_value = false;
        for item in content.clone().flatten_arrays(&mut self.runtime.budget)?.iter() {
            if follows_atomic_value && !item.is_node() {
                tree.text(" ");
            }
            follows_atomic_value = !item.is_node();
            match item {
                Item::Node(node) => tree.copy(*node, CopiedNamespaces::InScope)?,
                _ => tree.text(&item.to_text(self.program.version)?),
            }
            self.runtime.budget.charge(tree.take_uncharged_steps())?;
            self.runtime.budget.check_tree(tree.bytes())?;
        }
        self.finish_tree(tree)
    }
}

/// The base URI of a copy of `node` (11.9.2). A copy keeps its base URI, but its own `xml:base` is resolved against the
/// instruction's.
fn base_of_copy(node: Node<'_>, instruction_base: Option<&Arc<Url>>) -> Option<Arc<Url>> {
    match node.kind() {
        NodeKind::Element if node.attribute(XML_NAMESPACE, "base").is_some() => instruction_base.cloned(),
        NodeKind::Document | NodeKind::Element | NodeKind::ProcessingInstruction => node.base_uri().map(Arc::new),
        NodeKind::Attribute | NodeKind::Text | NodeKind::Comment | NodeKind::Namespace => None,
    }
}
