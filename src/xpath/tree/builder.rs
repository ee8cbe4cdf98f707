//! Builds a tree, from the parser's events or node by node.

use std::hash::BuildHasher;
use std::sync::Arc;

use foldhash::fast::RandomState;
use hashbrown::HashTable;

use super::arena::{Binding, NO_NODE, NameEntry, NodeId, NodeKind, Record, Tree};
use super::name::QName;
use crate::diagnostic::{BoxedDiagnostic, Code, Diagnostic, Source, SpanRef};
use crate::xml::{BindingId, Dtd, DtdIdType, NamespaceScope, ScopeChange, Sink, SinkResult, StartTag, Text, chars};

/// Offsets have 32 bits, and one event adds at most 2 GiB.
const MAX_TREE_SIZE: usize = 1 << 31;

/// Which part of an attribute its place is.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Marked {
    Name,
    Value,
}

pub struct TreeBuilder {
    pub(super) tree: Tree,
    marked: Marked,
    /// The innermost open element, or the document.
    open: NodeId,
    name_ids: HashTable<u32>,
    hasher: RandomState,
    pub(super) scope: NamespaceScope,
    /// For each slot of the scope, its declaration in the tree.
    declarations: Vec<Option<u32>>,
    /// The DTDs with attribute lists: the document's, and that of its latest inclusion.
    dtds: Vec<Arc<Dtd>>,
    warnings: Vec<BoxedDiagnostic>,
}

impl TreeBuilder {
    pub fn new(source: Option<Arc<Source>>, marked: Marked) -> Self {
        let (mut tree, scope) = (Tree::default(), NamespaceScope::default());
        tree.source = source;
        let mut builder = Self {
            tree,
            marked,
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

    pub fn bytes(&self) -> usize {
        self.tree.bytes()
    }

    /// Whether no element is open.
    pub fn is_at_top(&self) -> bool {
        self.open == 0
    }

    pub fn take_warnings(&mut self) -> Vec<BoxedDiagnostic> {
        std::mem::take(&mut self.warnings)
    }

    pub fn finish(mut self) -> Tree {
        while self.open != NO_NODE {
            self.close();
        }
        self.tree
    }

    #[inline]
    fn intern_name(&mut self, uri: &Arc<str>, written: &str) -> u32 {
        let (hash, tree) = (self.hasher.hash_one((written, uri.len())), &mut self.tree);
        let is_it = |&known: &u32| {
            let name = &tree.names[known as usize].name;
            *name.written == *written && (Arc::ptr_eq(&name.expanded.uri, uri) || name.expanded.uri == *uri)
        };
        if let Some(&known) = self.name_ids.find(hash, is_it) {
            return known;
        }
        let (name, next) = (QName::new(uri.clone(), written), tree.names.len() as u32);
        let (expanded_hash, first) = (name.expanded.hash, tree.canonical_name(&name.expanded).unwrap_or(next));
        tree.names.push(NameEntry { name, canonical: first });
        let name_of = |&known: &u32| &tree.names[known as usize].name;
        if first == next {
            tree.canonical_names.insert_unique(expanded_hash, next, |known| name_of(known).expanded.hash);
        }
        let rehash = |known: &u32| self.hasher.hash_one((&*name_of(known).written, name_of(known).expanded.uri.len()));
        self.name_ids.insert_unique(hash, next, rehash);
        next
    }

    #[inline]
    pub(super) fn add(
        &mut self,
        kind: NodeKind,
        spelling: u32,
        value: (u32, u32),
        place: Option<SpanRef<'_>>,
    ) -> NodeId {
        let id = self.next_id();
        if let Some(place) =
            place.filter(|place| !self.tree.windows.last().is_some_and(|last| Arc::ptr_eq(last, place.window)))
        {
            self.tree.windows.0.push((id, place.window.clone()));
        }
        let place = place.map_or((0, 0), |place| (place.start, place.end));
        self.tree.records.push(Record {
            kind,
            id_type: None,
            name: spelling,
            parent: self.open,
            end: id + 1,
            value,
            span: place,
        });
        id
    }

    #[inline]
    pub fn open_element(&mut self, uri: &Arc<str>, written: &str, place: Option<SpanRef<'_>>) {
        let (spelling, start) = (self.intern_name(uri, written), self.tree.text.len() as u32);
        self.open = self.add(NodeKind::Element, spelling, (start, start), place);
        self.record_scope();
    }

    /// Gives the open element, which has no children yet, the declarations in force.
    #[inline]
    pub(super) fn record_scope(&mut self) {
        let innermost = self.declarations.last().copied().flatten();
        if self.tree.scopes.last().copied().flatten() != innermost {
            self.tree.scopes.0.push((self.open, innermost));
        }
    }

    /// An attribute, which must come before its element's children, a comment or an instruction.
    #[inline]
    pub fn leaf(
        &mut self,
        kind: NodeKind,
        uri: &Arc<str>,
        written: &str,
        value: &str,
        place: Option<SpanRef<'_>>,
    ) -> NodeId {
        let (spelling, start) = (self.intern_name(uri, written), self.tree.values.len() as u32);
        self.tree.values.push_str(value);
        self.add(kind, spelling, (start, self.tree.values.len() as u32), place)
    }

    /// Joins any text just before it.
    #[inline]
    pub fn characters(&mut self, text: &str, place: Option<SpanRef<'_>>) {
        let start = self.tree.text.len() as u32;
        self.tree.text.push_str(text);
        let end = self.tree.text.len() as u32;
        match self.tree.records.last_mut() {
            Some(last) if last.kind == NodeKind::Text && last.parent == self.open => last.value.1 = end,
            _ if text.is_empty() => {}
            _ => drop(self.add(NodeKind::Text, 0, (start, end), place)),
        }
    }

    #[inline]
    pub fn close(&mut self) {
        let (end, text_end) = (self.next_id(), self.tree.text.len() as u32);
        let record = &mut self.tree.records[self.open as usize];
        (record.end, record.value.1, self.open) = (end, text_end, record.parent);
    }

    /// Whether the open element has no children yet.
    pub(super) fn accepts_attributes(&self) -> bool {
        let last = self.tree.record(self.next_id() - 1);
        !self.is_at_top()
            && (self.next_id() - 1 == self.open || (last.kind == NodeKind::Attribute && last.parent == self.open))
    }

    #[inline]
    fn check_size(&self, place: SpanRef<'_>) -> SinkResult {
        if self.tree.text_bytes() + self.tree.len() < MAX_TREE_SIZE {
            return Ok(());
        }
        let message = "rules and pointers need the document as a tree, which can hold 2 GiB at most";
        Err(Diagnostic::new(Code::LimitExceeded, place, message).into())
    }

    fn add_comment_or_instruction(&mut self, kind: NodeKind, target: &str, value: &str, place: SpanRef<'_>) {
        // The next event that can fail will report the size.
        if self.check_size(place).is_ok() {
            self.leaf(kind, &self.scope.uri(BindingId::NO_NAMESPACE).clone(), target, value, Some(place));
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
            let (name, value) = (attribute.name, attribute.value);
            let is_xml_id = name.namespace == BindingId::XML && name.local == "id";
            let content = if is_xml_id { chars::trim(value.content) } else { value.content };
            let place = if self.marked == Marked::Name { name.span } else { value.span };
            let id = self.leaf(
                NodeKind::Attribute,
                &self.scope.uri(name.namespace).clone(),
                name.qualified,
                content,
                Some(place),
            );
            let declared = || self.dtds.iter().find_map(|dtd| dtd.id_type(element.qualified, name.qualified));
            self.tree.records[id as usize].id_type = is_xml_id.then_some(DtdIdType::Id).or_else(declared);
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
        self.add_comment_or_instruction(NodeKind::Instruction, target.text(), data.text(), target);
    }

    fn comment(&mut self, content: SpanRef<'_>) {
        self.add_comment_or_instruction(NodeKind::Comment, "", content.text(), content);
    }

    fn doctype(&mut self, dtd: &Arc<Dtd>) {
        if dtd.has_attribute_lists() {
            self.dtds.truncate(1);
            self.dtds.push(dtd.clone());
        }
    }
}
