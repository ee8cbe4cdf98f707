//! One node, and what can be asked of it.

use std::cmp::Ordering;
use std::sync::Arc;

use url::Url;

use super::arena::{NO_NODE, NodeId, NodeKind, Record, Tree};
use super::name::QName;
use crate::diagnostic::{Source, SpanRef};
use crate::xml::XML_NAMESPACE;

#[derive(Clone, Copy)]
pub struct Node<'a> {
    pub tree: &'a Tree,
    /// Tells the trees of one evaluation apart, and orders them.
    pub tree_number: u32,
    pub id: NodeId,
}

impl PartialEq for Node<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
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
        (self.tree_number, self.id).cmp(&(other.tree_number, other.id))
    }
}

impl<'a> Node<'a> {
    pub fn root_of(tree: &'a Tree, tree_number: u32) -> Self {
        Self { tree, tree_number, id: 0 }
    }

    /// Another node of the same tree.
    #[inline]
    pub fn at(self, id: NodeId) -> Self {
        Self { id, ..self }
    }

    #[inline]
    pub(super) fn record(self) -> &'a Record {
        self.tree.record(self.id)
    }

    #[inline]
    pub fn kind(self) -> NodeKind {
        self.record().kind
    }

    /// Empty for a kind that has no name.
    #[inline]
    pub fn name(self) -> &'a QName {
        &self.tree.names[self.record().name as usize].name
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
        Some(self.record().parent).filter(|&parent| parent != NO_NODE).map(|parent| self.at(parent))
    }

    /// The document node, or a node that was built outside any.
    #[inline]
    pub fn root(self) -> Self {
        self.at(NodeId::from(self.tree.lacks_document()))
    }

    pub fn ancestors_or_self(self) -> impl Iterator<Item = Self> {
        std::iter::successors(Some(self), |node| node.parent())
    }

    /// Whether `other` is this node or lies under it.
    pub fn holds(self, other: Self) -> bool {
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
        (self.kind() != NodeKind::Attribute && end < self.parent()?.record().end).then(|| self.at(end))
    }

    pub fn previous_sibling(self) -> Option<Self> {
        let parent = self.parent()?;
        let inside_parent = self.at(self.id - 1).ancestors_or_self().take_while(|&node| node != parent);
        inside_parent.last().filter(|node| node.kind() != NodeKind::Attribute)
    }

    /// Where it is written. None for a document node, and in a tree that an expression built.
    pub fn place(self) -> Option<SpanRef<'a>> {
        let (start, end) = self.record().span;
        self.tree.windows.at(self.id).map(|window| SpanRef { window, start, end })
    }

    /// The same number for two elements of a tree only if the same declarations are in force.
    pub fn scope_number(self) -> Option<u32> {
        self.tree.scopes.at(self.id).copied().flatten()
    }

    /// An element's prefixes and their namespaces, innermost first. The default has the empty prefix.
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
        all.filter(|(prefix, uri)| seen.insert(*prefix) && !uri.is_empty()).collect()
    }

    /// By XML Base. An element from another file starts from that file, unless XInclude has said so already.
    pub fn base_uri(self) -> Option<Url> {
        let way: Vec<_> = self.ancestors_or_self().filter(|node| node.kind() == NodeKind::Element).collect();
        let mut source = self.tree.source.as_ref();
        let mut base = source.map(|source| &source.url).or(self.tree.base.as_deref())?.clone();
        for element in way.into_iter().rev() {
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

    /// The base that its own `xml:base`, if it has one, is relative to.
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

    /// The file that the node is written in. None in an internal entity, which does not change the base.
    fn file(self) -> Option<&'a Arc<Source>> {
        let window = self.place()?.window;
        (!window.is_entity()).then(|| window.source())
    }

    /// Whether XInclude set this element's `xml:base`, which is then relative to the parent's base, not to its file.
    ///
    /// An attribute that is not written in the tag has the place of the element's name.
    fn has_added_base(self) -> bool {
        self.attribute(XML_NAMESPACE, "base").is_some_and(|base| base.record().span == self.record().span)
    }

    /// Its place among the siblings of its kind and name, from 1.
    pub fn position(self) -> usize {
        let is_alike = |other: &Self| other.kind() == self.kind() && other.name().expanded == self.name().expanded;
        std::iter::successors(Some(self), |node| node.previous_sibling()).filter(is_alike).count()
    }
}
