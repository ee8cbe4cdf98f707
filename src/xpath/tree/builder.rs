//! Builds a tree, either from the XML parser's events or node by node.

use std::hash::BuildHasher;
use std::sync::Arc;

use foldhash::fast::RandomState;
use hashbrown::HashTable;

use super::arena::{Binding, NO_NODE, NameEntry, NodeId, NodeKind, Record, Tree};
use super::name::QName;
use crate::diagnostic::{BoxedDiagnostic, Code, Diagnostic, Source, SpanRef};
use crate::xml::{BindingId, Dtd, DtdIdType, NamespaceScope, ScopeChange, Sink, SinkResult, StartTag, Text, chars};

/// The limit on a tree's text bytes plus nodes. Offsets have 32 bits, and one event adds at most 2 GiB.
const MAX_TREE_SIZE: usize = 1 << 31;

/// The part of an attribute that its node's span covers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum AttributeSpan {
    Name,
    Value,
}

/// A builder that appends nodes to a tree in document order. It is also a `Sink` for the parser's events.
pub struct TreeBuilder {
    pub(super) tree: Tree,
    attribute_span: AttributeSpan,
    /// The innermost open element, or the document node.
    open: NodeId,
    /// The indexes of `Tree::names`, hashed by the name as written.
    name_ids: HashTable<u32>,
    hasher: RandomState,
    pub(super) scope: NamespaceScope,
    /// For each binding of `scope`, the index of its declaration in `Tree::bindings`. None for the built-in bindings,
    /// and for the one that hides the outer declarations from an included document.
    declarations: Vec<Option<u32>>,
    /// The first and the latest DTD that declares attribute lists: usually the document's, and an included document's.
    /// Both are used to find the ID attributes of any element.
    dtds: Vec<Arc<Dtd>>,
    warnings: Vec<BoxedDiagnostic>,
}

impl TreeBuilder {
    /// `source` is None for a tree that an expression constructs.
    pub fn new(source: Option<Arc<Source>>, attribute_span: AttributeSpan) -> Self {
        let scope = NamespaceScope::default();
        let mut tree = Tree::default();
        tree.source = source;
        let mut builder = Self {
            tree,
            attribute_span,
            open: NO_NODE,
            name_ids: HashTable::new(),
            hasher: RandomState::default(),
            declarations: vec![None; scope.next_binding().index()],
            scope,
            dtds: Vec::new(),
            warnings: Vec::new(),
        };
        builder.intern_name(&"".into(), "");
        builder.open = builder.add(NodeKind::Document, 0, (0, 0), None);
        builder
    }

    /// The id that the next node will have.
    pub fn next_id(&self) -> NodeId {
        self.tree.len() as NodeId
    }

    /// An estimate of the memory that the tree takes so far.
    pub fn bytes(&self) -> usize {
        self.tree.bytes()
    }

    /// Whether no element is open.
    pub fn is_at_top(&self) -> bool {
        self.open == 0
    }

    /// Removes and returns the warnings that the parser has sent.
    pub fn take_warnings(&mut self) -> Vec<BoxedDiagnostic> {
        std::mem::take(&mut self.warnings)
    }

    /// Closes any open elements, and returns the tree.
    pub fn finish(mut self) -> Tree {
        while self.open != NO_NODE {
            self.close();
        }
        self.tree
    }

    /// Returns the index of a name in `Tree::names`, and adds the name if it is new.
    #[inline]
    fn intern_name(&mut self, uri: &Arc<str>, written: &str) -> u32 {
        let hash = self.hasher.hash_one((written, uri.len()));
        let tree = &mut self.tree;
        let is_same = |&known: &u32| {
            let name = &tree.names[known as usize].name;
            *name.written == *written && (Arc::ptr_eq(&name.expanded.uri, uri) || name.expanded.uri == *uri)
        };
        if let Some(&known) = self.name_ids.find(hash, is_same) {
            return known;
        }
        let name = QName::new(uri.clone(), written);
        let index = tree.names.len() as u32;
        let expanded_hash = name.expanded.hash;
        let canonical = tree.canonical_name(&name.expanded).unwrap_or(index);
        tree.names.push(NameEntry { name, canonical });
        let name_of = |&known: &u32| &tree.names[known as usize].name;
        if canonical == index {
            tree.canonical_names.insert_unique(expanded_hash, index, |known| name_of(known).expanded.hash);
        }
        let rehash = |known: &u32| self.hasher.hash_one((&*name_of(known).written, name_of(known).expanded.uri.len()));
        self.name_ids.insert_unique(hash, index, rehash);
        index
    }

    /// Appends a node to the open element. `name` and `value` are as in `Record`.
    #[inline]
    pub(super) fn add(&mut self, kind: NodeKind, name: u32, value: (u32, u32), span: Option<SpanRef<'_>>) -> NodeId {
        let id = self.next_id();
        if let Some(span) = span
            && !self.tree.windows.last().is_some_and(|last| Arc::ptr_eq(last, span.window))
        {
            self.tree.windows.0.push((id, span.window.clone()));
        }
        let span = span.map_or((0, 0), |span| (span.start, span.end));
        self.tree.records.push(Record { kind, id_type: None, name, parent: self.open, end: id + 1, value, span });
        id
    }

    /// Appends an element, which receives the following nodes until `close`. `written` includes any prefix.
    #[inline]
    pub fn open_element(&mut self, uri: &Arc<str>, written: &str, span: Option<SpanRef<'_>>) {
        let name = self.intern_name(uri, written);
        let start = self.tree.text.len() as u32;
        self.open = self.add(NodeKind::Element, name, (start, start), span);
        self.record_scope();
    }

    /// Records the namespace declarations in scope for the open element, which must have no children yet.
    #[inline]
    pub(super) fn record_scope(&mut self) {
        let innermost = self.declarations.last().copied().flatten();
        if self.tree.scopes.last().copied().flatten() != innermost {
            self.tree.scopes.0.push((self.open, innermost));
        }
    }

    /// Appends an attribute, a comment or a processing instruction. Attributes must come before an element's children.
    #[inline]
    pub fn add_leaf(
        &mut self,
        kind: NodeKind,
        uri: &Arc<str>,
        written: &str,
        value: &str,
        span: Option<SpanRef<'_>>,
    ) -> NodeId {
        let name = self.intern_name(uri, written);
        let start = self.tree.values.len() as u32;
        self.tree.values.push_str(value);
        self.add(kind, name, (start, self.tree.values.len() as u32), span)
    }

    /// Appends text, and merges it with a text node directly before it.
    #[inline]
    pub fn characters(&mut self, text: &str, span: Option<SpanRef<'_>>) {
        let start = self.tree.text.len() as u32;
        self.tree.text.push_str(text);
        let end = self.tree.text.len() as u32;
        match self.tree.records.last_mut() {
            Some(last) if last.kind == NodeKind::Text && last.parent == self.open => last.value.1 = end,
            _ if text.is_empty() => {}
            _ => {
                self.add(NodeKind::Text, 0, (start, end), span);
            }
        }
    }

    /// Closes the innermost open element.
    #[inline]
    pub fn close(&mut self) {
        let end = self.next_id();
        let record = &mut self.tree.records[self.open as usize];
        record.end = end;
        record.value.1 = self.tree.text.len() as u32;
        self.open = record.parent;
    }

    /// Whether an element is open and has no children yet.
    pub(super) fn accepts_attributes(&self) -> bool {
        let last = self.tree.record(self.next_id() - 1);
        !self.is_at_top()
            && (self.next_id() - 1 == self.open || (last.kind == NodeKind::Attribute && last.parent == self.open))
    }

    #[inline]
    fn check_size(&self, span: SpanRef<'_>) -> SinkResult {
        if self.tree.text_bytes() + self.tree.len() < MAX_TREE_SIZE {
            return Ok(());
        }
        let message = "rules and pointers need the document as a tree, which can hold 2 GiB at most";
        Err(Diagnostic::new(Code::LimitExceeded, span, message).into())
    }

    fn add_comment_or_instruction(&mut self, kind: NodeKind, target: &str, value: &str, span: SpanRef<'_>) {
        // The next event that can fail will report the size.
        if self.check_size(span).is_ok() {
            self.add_leaf(kind, &self.scope.uri(BindingId::NO_NAMESPACE).clone(), target, value, Some(span));
        }
    }
}

impl Sink for TreeBuilder {
    fn scope(&mut self, change: &ScopeChange) {
        self.scope.apply(change);
        match change {
            ScopeChange::Bind { prefix, uri } => {
                let outer = self.declarations.last().copied().flatten();
                self.declarations.push(Some(self.tree.bindings.len() as u32));
                self.tree.bindings.push(Binding { prefix: prefix.clone(), uri: uri.clone(), outer });
            }
            ScopeChange::Isolate => self.declarations.push(None),
            ScopeChange::Unbind(first) => self.declarations.truncate(first.index()),
        }
    }

    fn start(&mut self, tag: &StartTag<'_>) -> SinkResult {
        let element = tag.name();
        self.check_size(element.span)?;
        self.open_element(&self.scope.uri(element.namespace).clone(), element.qualified, Some(element.span));
        for attribute in tag.attributes() {
            let name = attribute.name;
            let value = attribute.value;
            let is_xml_id = name.namespace == BindingId::XML && name.local == "id";
            let content = if is_xml_id { chars::trim(value.content) } else { value.content };
            let span = if self.attribute_span == AttributeSpan::Name { name.span } else { value.span };
            let id = self.add_leaf(
                NodeKind::Attribute,
                &self.scope.uri(name.namespace).clone(),
                name.qualified,
                content,
                Some(span),
            );

            self.tree.records[id as usize].id_type = if is_xml_id {
                Some(DtdIdType::Id)
            } else {
                self.dtds.iter().find_map(|dtd| dtd.id_type(element.qualified, name.qualified))
            };
        }
        Ok(())
    }

    #[inline]
    fn text(&mut self, text: Text<'_>) -> SinkResult {
        self.check_size(text.span)?;
        self.characters(text.content, Some(text.span));
        Ok(())
    }

    #[inline]
    fn end(&mut self, name: SpanRef<'_>) -> SinkResult {
        self.close();
        self.check_size(name)
    }

    fn diagnostic(&mut self, warning: BoxedDiagnostic) {
        self.warnings.push(warning);
    }

    fn instruction(&mut self, target: SpanRef<'_>, data: SpanRef<'_>) {
        self.add_comment_or_instruction(NodeKind::ProcessingInstruction, target.text(), data.text(), target);
    }

    fn comment(&mut self, content: SpanRef<'_>) {
        self.add_comment_or_instruction(NodeKind::Comment, "", content.text(), content);
    }

    fn doctype(&mut self, dtd: &Arc<Dtd>) {
        // Inside an element, it is the DTD of an included document.
        if self.is_at_top() {
            self.tree.dtd = Some(dtd.clone());
        }
        if dtd.has_element_types() {
            self.dtds.truncate(1);
            self.dtds.push(dtd.clone());
        }
    }
}
