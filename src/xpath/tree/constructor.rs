//! Builds the trees of XSLT's instructions, with their namespaces and IDs (XSLT 2.0, section 5.7).

use std::sync::Arc;

use foldhash::HashMap;
use url::Url;

use super::arena::{NO_NODE, NodeId, NodeKind, Tree};
use super::builder::{Marked, TreeBuilder};
use super::name::{ExpandedName, QName};
use super::node::Node;
use crate::xml::{BindingId, DtdIdType, ScopeChange, Sink, XML_NAMESPACE, chars};
use crate::xpath::error::{Result, fail};

/// Which namespaces a copied element keeps.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum CopiedNamespaces {
    InScope,
    /// Those of its own name and of its attributes' names.
    Used,
}

/// A tree under construction. Its root is a document node, or any other node without a parent.
pub struct Constructor {
    builder: TreeBuilder,
    has_document: bool,
    /// For each open element, the slot of its first namespace declaration.
    first_bindings: Vec<BindingId>,
    /// The attributes of the element that was opened last.
    attributes: HashMap<ExpandedName, NodeId>,
    /// Namespace declarations that were looked at, which the size of the tree does not show.
    uncharged_steps: usize,
}

impl Constructor {
    pub fn new(root: NodeKind, base: Option<Arc<Url>>) -> Self {
        let mut builder = TreeBuilder::new(None, Marked::Name);
        builder.tree.base = base;
        let has_document = root == NodeKind::Document;
        Self { builder, has_document, first_bindings: Vec::new(), attributes: HashMap::default(), uncharged_steps: 0 }
    }

    /// A tree of one text node, which may be empty.
    pub fn text_tree(text: &str) -> Tree {
        let mut constructor = Self::new(NodeKind::Text, None);
        constructor.builder.tree.text.push_str(text);
        constructor.builder.add(NodeKind::Text, 0, (0, text.len() as u32), None);
        constructor.finish()
    }

    pub fn bytes(&self) -> usize {
        self.builder.bytes()
    }

    /// The steps to charge since the last call.
    pub fn take_uncharged_steps(&mut self) -> usize {
        std::mem::take(&mut self.uncharged_steps)
    }

    pub fn finish(self) -> Tree {
        let mut tree = self.builder.finish();
        if !self.has_document {
            tree.records[1].parent = NO_NODE;
        }
        tree
    }

    fn namespace_of(&self, prefix: &str) -> Option<&Arc<str>> {
        self.builder.scope.lookup(prefix).map(|slot| self.builder.scope.uri(slot))
    }

    fn bind(&mut self, prefix: &str, uri: &Arc<str>) {
        self.uncharged_steps += 1;
        if self.namespace_of(prefix) != Some(uri) {
            self.builder.scope(&ScopeChange::Bind { prefix: prefix.into(), uri: uri.clone() });
        }
    }

    /// The element inherits the namespaces of its parent. Of two `namespaces` with one prefix, the later wins.
    pub fn open_element<'n>(&mut self, name: &QName, namespaces: impl IntoIterator<Item = (&'n str, &'n Arc<str>)>) {
        self.first_bindings.push(self.builder.scope.next_binding());
        for (prefix, uri) in namespaces {
            self.bind(prefix, uri);
        }
        self.bind(name.prefix().unwrap_or(""), &name.expanded.uri);
        self.builder.open_element(&name.expanded.uri, &name.written, None);
        if !self.attributes.is_empty() {
            self.attributes = HashMap::default();
        }
    }

    pub fn close_element(&mut self) {
        self.builder.close();
        let first_slot = self.first_bindings.pop().expect("an element is open");
        self.builder.scope(&ScopeChange::Unbind(first_slot));
    }

    /// Adjacent texts become one node, and an empty text none.
    pub fn text(&mut self, text: &str) {
        self.builder.characters(text, None);
    }

    /// Replaces an earlier attribute of the same name.
    pub fn attribute(&mut self, name: &QName, value: &str, id_type: Option<DtdIdType>) -> Result<()> {
        if self.builder.is_at_top() && self.has_document {
            return fail("XTDE0420", "an attribute cannot be added to a document node");
        }
        if !self.builder.is_at_top() && !self.builder.accepts_attributes() {
            return fail("XTDE0410", "an attribute can be added only to an element that has no children yet");
        }
        let is_xml_id = *name.expanded.uri == *XML_NAMESPACE && *name.expanded.local == *"id";
        let value = if is_xml_id { chars::trim(value) } else { value };
        let renamed = self.declare_prefix(name);
        let written = renamed.as_deref().unwrap_or(&name.written);
        let id = self.builder.leaf(NodeKind::Attribute, &name.expanded.uri, written, value, None);
        let records = &mut self.builder.tree.records;
        records[id as usize].id_type = if is_xml_id { Some(DtdIdType::Id) } else { id_type };
        let first = *self.attributes.entry(name.expanded.clone()).or_insert(id);
        if first != id {
            records.swap_remove(first as usize);
            records[first as usize].end = first + 1;
        }
        Ok(())
    }

    /// 5.7.3: declares an attribute's prefix. Returns a new name if the prefix means another namespace here.
    fn declare_prefix(&mut self, name: &QName) -> Option<String> {
        let uri = &name.expanded.uri;
        let original = name.prefix()?;
        let mut prefix = original.to_owned();
        let mut number = 0;
        while self.namespace_of(&prefix).is_some_and(|bound| bound != uri) {
            number += 1;
            prefix = format!("{original}_{number}");
        }
        self.uncharged_steps += number;
        self.bind(&prefix, uri);
        self.builder.record_scope();
        (number > 0).then(|| format!("{prefix}:{}", name.expanded.local))
    }

    /// Adds a copy of `top` and its descendants. Of a document, only the children are added.
    pub fn copy(&mut self, top: Node<'_>, namespaces: CopiedNamespaces) -> Result<()> {
        let mut open: Vec<Node<'_>> = Vec::new();
        for node in (top.id..top.record().end).map(|id| top.at(id)) {
            while open.pop_if(|element| !element.holds(node)).is_some() {
                self.close_element();
            }
            let name = node.name();
            match node.kind() {
                NodeKind::Document => {}
                NodeKind::Element => {
                    let declarations = match namespaces {
                        CopiedNamespaces::InScope => declarations_since(open.last().copied(), node),
                        CopiedNamespaces::Used => Vec::new(),
                    };
                    self.open_element(name, declarations);
                    open.push(node);
                }
                NodeKind::Attribute => self.attribute(name, node.string_value(), node.record().id_type)?,
                NodeKind::Text => self.text(node.string_value()),
                kind @ (NodeKind::Comment | NodeKind::Instruction) => {
                    self.builder.leaf(kind, &name.expanded.uri, &name.written, node.string_value(), None);
                }
            }
        }
        for _ in open {
            self.close_element();
        }
        Ok(())
    }
}

/// The declarations in scope at `element` that come after those of `parent`, outermost first.
fn declarations_since<'a>(parent: Option<Node<'a>>, element: Node<'a>) -> Vec<(&'a str, &'a Arc<str>)> {
    let inherited = parent.and_then(Node::scope_number);
    let mut declarations = Vec::new();
    let mut next = element.scope_number();
    while let Some(index) = next
        && next != inherited
    {
        let binding = &element.tree.bindings[index as usize];
        declarations.push((&*binding.prefix, &binding.uri));
        next = binding.outer;
    }
    declarations.reverse();
    declarations
}
