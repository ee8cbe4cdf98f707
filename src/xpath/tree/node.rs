//! A reference to a node, with XDM's accessors and the links to related nodes.

use std::cmp::Ordering;
use std::sync::Arc;

use url::Url;

use super::arena::{NO_NODE, NodeId, NodeKind, Record, Tree};
use super::name::QName;
use crate::diagnostic::{Source, SpanRef};
use crate::xml::XML_NAMESPACE;

/// A reference to a node in a tree. Nodes are compared by identity, and ordered in document order.
#[derive(Clone, Copy)]
pub struct Node<'a> {
    pub tree: &'a Tree,
    /// The number that identifies the tree within one evaluation. It also orders the nodes of different trees.
    pub tree_number: u32,
    pub id: NodeId,
}

impl PartialEq for Node<'_> {
    fn eq(&self, other: &Self) -> bool {
        (self.tree_number, self.id) == (other.tree_number, other.id)
    }
}

impl Eq for Node<'_> {}

impl PartialOrd for Node<'_> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl Ord for Node<'_> {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        (self.tree_number, self.order()).cmp(&(other.tree_number, other.order()))
    }
}

impl<'a> Node<'a> {
    /// Returns the document node of a tree. If the tree may have another kind of root, call `root` on the result.
    pub fn root_of(tree: &'a Tree, tree_number: u32) -> Self {
        Self { tree, tree_number, id: 0 }
    }

    /// Returns the node with this id in the same tree.
    #[inline]
    pub fn at(self, id: NodeId) -> Self {
        Self { id, ..self }
    }

    /// A number that sorts the nodes of one tree in document order. Namespace nodes come directly after their element.
    #[inline]
    pub fn order(self) -> u64 {
        if self.is_namespace() {
            return u64::from(self.tree.namespace_node(self.id).element) << 32 | u64::from(self.id);
        }
        u64::from(self.id) << 32
    }

    /// The element of an attribute or a namespace node, or any other node itself.
    pub fn owner(self) -> Self {
        match self.parent() {
            Some(element) if matches!(self.kind(), NodeKind::Attribute | NodeKind::Namespace) => element,
            _ => self,
        }
    }

    #[inline]
    pub(super) fn record(self) -> &'a Record {
        self.tree.record(self.id)
    }

    #[inline]
    pub fn kind(self) -> NodeKind {
        self.record().kind
    }

    /// The node's name, which is empty for a kind that has no name.
    #[inline]
    pub fn name(self) -> &'a QName {
        match self.tree.names.get(self.record().name as usize) {
            Some(entry) => &entry.name,
            None => self.tree.namespace_node(self.id).name,
        }
    }

    pub fn local_name(self) -> &'a str {
        &self.name().expanded.local
    }

    pub fn namespace_uri(self) -> &'a str {
        &self.name().expanded.uri
    }

    #[inline]
    pub fn string_value(self) -> &'a str {
        self.tree.value(self.id)
    }

    #[inline]
    pub fn parent(self) -> Option<Self> {
        let parent = self.record().parent;
        if parent != NO_NODE {
            Some(self.at(parent))
        } else if self.is_namespace() {
            Some(self.at(self.tree.namespace_node(self.id).element))
        } else {
            None
        }
    }

    /// The root of the tree: a document node, or a constructed node that has no parent.
    #[inline]
    pub fn root(self) -> Self {
        self.at(if self.tree.lacks_document() { 1 } else { 0 })
    }

    pub fn ancestors_or_self(self) -> impl Iterator<Item = Self> {
        std::iter::successors(Some(self), |node| node.parent())
    }

    /// Whether `other` is in the subtree of this node, which includes the node itself, attributes and namespaces.
    pub fn contains(self, other: Self) -> bool {
        if other.is_namespace() {
            return self == other || self.contains(other.owner());
        }
        self.tree_number == other.tree_number && (self.id..self.record().end).contains(&other.id)
    }

    #[inline]
    pub fn attributes(self) -> impl Iterator<Item = Self> {
        (self.id + 1..self.record().end)
            .map(move |id| self.at(id))
            .take_while(|node| node.kind() == NodeKind::Attribute)
    }

    pub fn attribute(self, uri: &str, local: &str) -> Option<Self> {
        self.attributes().find(|attribute| attribute.local_name() == local && attribute.namespace_uri() == uri)
    }

    #[inline]
    pub fn first_child(self) -> Option<Self> {
        (self.id + 1..self.record().end).map(|id| self.at(id)).find(|node| node.kind() != NodeKind::Attribute)
    }

    pub fn children(self) -> impl Iterator<Item = Self> {
        std::iter::successors(self.first_child(), |child| child.next_sibling())
    }

    #[inline]
    pub fn next_sibling(self) -> Option<Self> {
        let end = self.record().end;
        let is_child = !matches!(self.kind(), NodeKind::Attribute | NodeKind::Namespace);
        if is_child && end < self.parent()?.record().end { Some(self.at(end)) } else { None }
    }

    pub fn previous_sibling(self) -> Option<Self> {
        if self.is_namespace() {
            return None;
        }
        let parent = self.parent()?;
        let inside_parent = self.at(self.id - 1).ancestors_or_self().take_while(|&node| node != parent);
        inside_parent.last().filter(|node| node.kind() != NodeKind::Attribute)
    }

    /// The span where the node is written. `None` for a document node, and in a constructed tree.
    pub fn span(self) -> Option<SpanRef<'a>> {
        if self.is_namespace() {
            return self.owner().span();
        }
        let (start, end) = self.record().span;
        self.tree.windows.at(self.id).map(|window| SpanRef { window, start, end })
    }

    /// An id of the namespace declarations in scope. Elements of one tree that have the same id have the same
    /// declarations.
    pub fn scope_number(self) -> Option<u32> {
        self.tree.scopes.at(self.id).copied().flatten()
    }

    /// An element's in-scope namespaces as (prefix, URI), innermost first. The default namespace has an empty prefix.
    pub fn namespaces(self) -> Vec<(&'a str, Arc<str>)> {
        let binding = |index: u32| &self.tree.bindings[index as usize];
        let declared = std::iter::successors(self.scope_number().map(binding), |inner| inner.outer.map(binding));
        let own = self.attributes().chain([self]).map(Self::name);
        let used = own.filter_map(|name| Some((name.prefix()?, name.expanded.uri.clone())));
        let all = declared
            .map(|binding| (&*binding.prefix, binding.uri.clone()))
            .chain(used)
            .chain([("xml", XML_NAMESPACE.into())]);
        let mut seen = foldhash::HashSet::default();
        let mut in_scope = Vec::new();
        for (prefix, uri) in all {
            let is_innermost = seen.insert(prefix);
            if is_innermost && !uri.is_empty() {
                in_scope.push((prefix, uri));
            }
        }
        in_scope
    }

    /// The base URI, according to XML Base.
    ///
    /// An element from another file than its parent starts from that file's URL, unless XInclude has already given it
    /// an `xml:base` for that purpose.
    pub fn base_uri(self) -> Option<Url> {
        if self.is_namespace() {
            return None;
        }
        let elements: Vec<_> = self.ancestors_or_self().filter(|node| node.kind() == NodeKind::Element).collect();
        let mut source = self.tree.source.as_ref();
        let mut base = source.map(|source| &source.url).or(self.tree.base.as_deref())?.clone();
        for element in elements.into_iter().rev() {
            let own = element.file().or(source);
            if let Some((own, outer)) = own.zip(source)
                && own.url != outer.url
                && !element.has_added_base()
            {
                base = own.url.clone();
            }
            if let Some(written) = element.attribute(XML_NAMESPACE, "base") {
                base = base.join(written.string_value()).unwrap_or(base);
            }
            source = own;
        }
        Some(base)
    }

    /// The URI against which the node's own `xml:base` is resolved. Without that attribute, it is the base URI.
    pub fn outer_base(self) -> Option<Url> {
        if self.attribute(XML_NAMESPACE, "base").is_none() {
            return self.base_uri();
        }
        let parent = self.parent()?;
        if let Some(own) = self.file()
            && !self.has_added_base()
            && let Some(outer) = parent.ancestors_or_self().find_map(Self::file)
            && own.url != outer.url
        {
            return Some(own.url.clone());
        }
        parent.base_uri()
    }

    /// The file that contains the node. `None` inside an internal entity, which does not change the base URI.
    fn file(self) -> Option<&'a Arc<Source>> {
        let window = self.span()?.window;
        if window.is_entity() { None } else { Some(window.source()) }
    }

    /// Whether XInclude set this element's `xml:base`, which is then relative to the parent's base, not to its file.
    ///
    /// An attribute that is not written in the tag has the span of the element's name.
    fn has_added_base(self) -> bool {
        self.attribute(XML_NAMESPACE, "base").is_some_and(|base| base.record().span == self.record().span)
    }

    /// The node's position among the siblings that have its kind and name, counted from 1.
    pub fn position(self) -> usize {
        let is_alike = |other: &Self| other.kind() == self.kind() && other.name().expanded == self.name().expanded;
        std::iter::successors(Some(self), |node| node.previous_sibling()).filter(is_alike).count()
    }
}
