//! Builds the trees that XSLT's instructions construct, with their namespaces and IDs (XSLT 2.0, section 5.7).

use std::sync::Arc;

use foldhash::HashMap;
use url::Url;

use super::arena::{NO_NODE, NodeId, NodeKind, Tree};
use super::builder::{AttributeSpan, TreeBuilder};
use super::name::{ExpandedName, QName};
use super::node::Node;
use crate::xml::{BindingId, DtdIdType, ScopeChange, Sink, XML_NAMESPACE, chars};
use crate::xpath::error::{Result, fail};

/// The namespaces that a copied element keeps, as chosen by `copy-namespaces`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CopiedNamespaces {
    InScope,
    /// Only the namespaces of the element's name and of its attributes' names.
    Used,
}

/// A tree under construction. Its root is a document node, or any other node without a parent.
pub struct Constructor {
    builder: TreeBuilder,
    has_document: bool,
    /// For each open element, the binding of its first namespace declaration.
    first_bindings: Vec<BindingId>,
    /// The attributes of the element that was opened last.
    attributes: HashMap<ExpandedName, NodeId>,
    /// The number of namespace declarations examined. The size of the tree does not reflect this work.
    uncharged_steps: usize,
}

impl Constructor {
    pub fn new(root: NodeKind, base: Option<Arc<Url>>) -> Self {
        let mut builder = TreeBuilder::new(None, AttributeSpan::Name);
        builder.tree.base = base;
        let has_document = root == NodeKind::Document;
        Self { builder, has_document, first_bindings: Vec::new(), attributes: HashMap::default(), uncharged_steps: 0 }
    }

    /// Builds a tree that is a single text node, which may be empty.
    pub fn text_tree(text: &str) -> Tree {
        let mut constructor = Self::new(NodeKind::Text, None);
        constructor.builder.tree.text.push_str(text);
        constructor.builder.add(NodeKind::Text, 0, (0, text.len() as u32), None);
        constructor.finish()
    }

    /// Starts a copy of a document node or an element, without its attributes and children.
    pub fn shallow_copy(node: Node<'_>, namespaces: CopiedNamespaces, base: Option<Arc<Url>>) -> Self {
        let mut constructor = Self::new(node.kind(), base);
        if node.kind() == NodeKind::Element {
            constructor.open_copy(node, None, namespaces);
        }
        constructor
    }

    /// An estimate of the memory that the tree takes so far.
    pub fn bytes(&self) -> usize {
        self.builder.bytes()
    }

    /// Returns the steps of work since the last call, which the caller charges to its budget.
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
        self.builder.scope.lookup(prefix).map(|binding| self.builder.scope.uri(binding))
    }

    /// Declares a prefix, unless it is already bound to `uri`.
    fn bind(&mut self, prefix: &str, uri: &Arc<str>) {
        self.uncharged_steps += 1;
        if self.namespace_of(prefix) != Some(uri) {
            self.builder.scope(&ScopeChange::Bind { prefix: prefix.into(), uri: uri.clone() });
        }
    }

    /// Opens an element, which inherits its parent's namespaces. If a prefix occurs twice in `namespaces`, the later
    /// entry wins.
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

    /// Opens a copy of `element`. `parent` is its parent, if that has been copied too.
    fn open_copy(&mut self, element: Node<'_>, parent: Option<Node<'_>>, namespaces: CopiedNamespaces) {
        let declarations = match namespaces {
            CopiedNamespaces::InScope => declarations_since(parent, element),
            CopiedNamespaces::Used => Vec::new(),
        };
        self.open_element(element.name(), declarations);
    }

    pub fn close_element(&mut self) {
        self.builder.close();
        let first_binding = self.first_bindings.pop().expect("an element is open");
        self.builder.scope(&ScopeChange::Unbind(first_binding));
    }

    /// Appends text. Adjacent texts become one node, and an empty text creates no node.
    pub fn text(&mut self, text: &str) {
        self.builder.characters(text, None);
    }

    /// Appends a comment. A space is inserted after each hyphen that would end it (11.8).
    pub fn comment(&mut self, text: &str) {
        // One pass leaves "--" in a run of three or more hyphens.
        let mut text = text.replace("--", "- -").replace("--", "- -");
        if text.ends_with('-') {
            text.push(' ');
        }
        self.builder.add_leaf(NodeKind::Comment, &"".into(), "", &text, None);
    }

    /// Appends a processing instruction. Leading white space is removed, and `?>` becomes `? >` (11.6).
    pub fn processing_instruction(&mut self, target: &str, text: &str) {
        let text = text.trim_ascii_start().replace("?>", "? >");
        self.builder.add_leaf(NodeKind::ProcessingInstruction, &"".into(), target, &text, None);
    }

    /// Adds an attribute, which replaces any earlier attribute of the same name.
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
        let id = self.builder.add_leaf(NodeKind::Attribute, &name.expanded.uri, written, value, None);
        let records = &mut self.builder.tree.records;
        records[id as usize].id_type = if is_xml_id { Some(DtdIdType::Id) } else { id_type };
        let first = *self.attributes.entry(name.expanded.clone()).or_insert(id);
        if first != id {
            // Move the new record, which is the last, over the earlier one.
            records.swap_remove(first as usize);
            records[first as usize].end = first + 1;
        }
        Ok(())
    }

    /// Declares an attribute's prefix (namespace fixup, 5.7.3). If the attribute is in a namespace but has no prefix,
    /// or its prefix is bound to another namespace here, returns the attribute's name with a new prefix.
    fn declare_prefix(&mut self, name: &QName) -> Option<String> {
        let uri = &name.expanded.uri;
        if uri.is_empty() {
            return None;
        }
        let original = name.prefix().unwrap_or("ns0");
        let mut prefix = original.to_owned();
        let mut number = 0;
        while self.namespace_of(&prefix).is_some_and(|bound| bound != uri) {
            number += 1;
            prefix = format!("{original}_{number}");
        }
        self.uncharged_steps += number;
        self.bind(&prefix, uri);
        self.builder.record_scope();
        if name.prefix() == Some(&prefix) { None } else { Some(format!("{prefix}:{}", name.expanded.local)) }
    }

    /// Declares the prefix of a namespace node on the open element.
    fn copy_namespace(&mut self, node: Node<'_>) -> Result<()> {
        if !self.builder.accepts_attributes() {
            return fail("XTDE0410", "a namespace can be added only to an element that has no children yet");
        }
        let prefix = node.local_name();
        let uri = node.tree.namespace_node(node.id).uri;
        let last = Node::root_of(&self.builder.tree, 0).at(self.builder.next_id() - 1);
        let conflicts = |user: Node<'_>| {
            let default_prefix = if user.kind() == NodeKind::Element { Some("") } else { None };
            user.name().prefix().or(default_prefix) == Some(prefix) && user.namespace_uri() != &**uri
        };
        self.uncharged_steps += self.attributes.len();
        if (last.owner().id..=last.id).any(|id| conflicts(last.at(id))) {
            return fail(
                "XTDE0430",
                "the element already uses the prefix of this namespace node for another namespace",
            );
        }
        self.bind(prefix, uri);
        self.builder.record_scope();
        Ok(())
    }

    /// Appends a copy of `top` and its descendants. For a document node, only the children are copied.
    pub fn copy(&mut self, top: Node<'_>, namespaces: CopiedNamespaces) -> Result<()> {
        if top.is_namespace() {
            return self.copy_namespace(top);
        }
        let mut open: Vec<Node<'_>> = Vec::new();
        for node in (top.id..top.record().end).map(|id| top.at(id)) {
            while open.last().is_some_and(|element| !element.contains(node)) {
                open.pop();
                self.close_element();
            }
            let name = node.name();
            match node.kind() {
                NodeKind::Document | NodeKind::Namespace => {}
                NodeKind::Element => {
                    self.open_copy(node, open.last().copied(), namespaces);
                    open.push(node);
                }
                NodeKind::Attribute => self.attribute(name, node.string_value(), node.record().id_type)?,
                NodeKind::Text => self.text(node.string_value()),
                kind @ (NodeKind::Comment | NodeKind::ProcessingInstruction) => {
                    self.builder.add_leaf(kind, &name.expanded.uri, &name.written, node.string_value(), None);
                }
            }
        }
        for _ in open {
            self.close_element();
        }
        Ok(())
    }
}

/// Returns the namespace declarations that are in scope at `element` but not at `parent`, outermost first.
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
