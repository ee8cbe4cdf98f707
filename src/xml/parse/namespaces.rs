//! Applies Namespaces in XML to a start tag: declarations, prefixes, and the uniqueness of attributes.
//!
//! A *window* (`diagnostic::Window`) is the part of a file's text that is in memory.

use std::collections::VecDeque;
use std::hash::Hash;
use std::sync::Arc;

use foldhash::HashMap;

use super::attributes::{AttributeBuffer, FEW_ATTRIBUTES};
use crate::diagnostic::wording::quote;
use crate::diagnostic::{BoxedDiagnostic, Code, Diagnostic, SpanRef, Window};
use crate::xml::chars::Version;
use crate::xml::event::raw::{RawAttribute, RawName};
use crate::xml::event::scope::{BindingId, NamespaceScope, ScopeChange, XML_NAMESPACE, XMLNS_NAMESPACE};
use crate::xml::event::sink::Sink;
use crate::xml::event::{Attribute, Name, StartTag};

/// The parser's namespace scope, with the operations that keep a sink's copy of it in step.
pub struct NamespaceResolver {
    scope: NamespaceScope,
    recent: RecentDeclarations,
    /// Whether declarations stay among a tag's attributes, since a DTD validates them like any other.
    pub keeps_declarations: bool,
}

/// A cache of the last few declarations, which saves allocating their strings again.
///
/// Without it, a file that declares a prefix on every element takes 1.4 times as long.
#[derive(Default)]
struct RecentDeclarations(VecDeque<ScopeChange>);

impl RecentDeclarations {
    const CAPACITY: usize = 8;

    /// The cached declaration of `prefix` as `uri`. If the cache is full, a new declaration replaces the oldest.
    fn get_or_insert(&mut self, prefix: &str, uri: &str) -> &ScopeChange {
        let is_same = |known: &ScopeChange| match known {
            ScopeChange::Bind { prefix: known_prefix, uri: known_uri } => {
                **known_prefix == *prefix && **known_uri == *uri
            }
            _ => false,
        };
        if let Some(index) = self.0.iter().position(is_same) {
            return &self.0[index];
        }
        self.0.truncate(Self::CAPACITY - 1);
        self.0.push_front(ScopeChange::Bind { prefix: prefix.into(), uri: uri.into() });
        &self.0[0]
    }
}

impl NamespaceResolver {
    pub fn new(scope: NamespaceScope) -> Self {
        Self { scope, recent: RecentDeclarations::default(), keeps_declarations: false }
    }

    #[inline]
    pub fn scope(&self) -> &NamespaceScope {
        &self.scope
    }

    pub fn apply<S: Sink + ?Sized>(&mut self, change: &ScopeChange, sink: &mut S) {
        self.scope.apply(change);
        sink.scope(change);
    }

    /// Drops the binding `first` and all later ones, if there are any.
    #[inline]
    pub fn unbind_from<S: Sink + ?Sized>(&mut self, first: BindingId, sink: &mut S) {
        if first != self.scope.next_binding() {
            self.apply(&ScopeChange::Unbind(first), sink);
        }
    }

    /// Moves a tag's namespace declarations from its `attributes` into the scope, and gives the other attributes
    /// their namespaces. Returns the namespace of the `element`.
    #[inline(always)]
    pub fn resolve<S: Sink + ?Sized>(
        &mut self,
        window: &Arc<Window>,
        element: RawName,
        attributes: &mut AttributeBuffer,
        version: Version,
        sink: &mut S,
    ) -> Result<BindingId, BoxedDiagnostic> {
        if !attributes.list.is_empty() {
            self.resolve_attributes(window, element, attributes, version, sink)?;
        }
        if !element.has_prefix() {
            return Ok(self.scope.default_binding());
        }
        let prefix = element.prefix(&window.text);
        self.scope.lookup(prefix).ok_or_else(|| undeclared_prefix(prefix, window.span(element.range())))
    }

    /// Checks that no attribute is repeated, applies the tag's namespace declarations, and resolves the other
    /// attributes.
    #[inline]
    fn resolve_attributes<S: Sink + ?Sized>(
        &mut self,
        window: &Arc<Window>,
        element: RawName,
        attributes: &mut AttributeBuffer,
        version: Version,
        sink: &mut S,
    ) -> Result<(), BoxedDiagnostic> {
        let name_of = |raw: &RawAttribute| &attributes.name_buffer(window, raw).as_bytes()[raw.name.range()];
        let mut has_declaration = false;
        let mut has_prefix = false;
        let mut seen = NameFilter::default();
        for (index, raw) in attributes.list.iter().enumerate() {
            let name = name_of(raw);
            has_declaration |= name.starts_with(b"xmlns");
            has_prefix |= raw.name.has_prefix();
            let may_be_duplicate = seen.insert(name);
            if may_be_duplicate && index < MAX_FILTERED {
                check_against_earlier(attributes.tag(window, element), index, name_of)?;
            }
        }
        if attributes.list.len() > MAX_FILTERED {
            check_unique(attributes.tag(window, element), name_of)?;
        }
        if has_declaration {
            self.take_declarations(window, element, attributes, version, sink)?;
        }
        if has_prefix {
            self.resolve_attribute_prefixes(window, element, attributes)?;
        }
        Ok(())
    }

    /// Sets the namespace of each attribute that has a prefix, and checks that the expanded names are unique.
    #[inline]
    fn resolve_attribute_prefixes(
        &self,
        window: &Arc<Window>,
        element: RawName,
        attributes: &mut AttributeBuffer,
    ) -> Result<(), BoxedDiagnostic> {
        let mut prefixed = 0;
        for index in 0..attributes.list.len() {
            let raw = attributes.list[index];
            if !raw.name.has_prefix() {
                continue;
            }
            let prefix = raw.name.prefix(attributes.name_buffer(window, &raw));
            let Some(namespace) = self.scope.lookup(prefix) else {
                return Err(undeclared_prefix(prefix, attributes.tag(window, element).resolve(&raw).name.span));
            };
            attributes.list[index].name.namespace = namespace;
            prefixed += 1;
        }
        // Two prefixes can stand for one namespace.
        if prefixed > 1 {
            let tag = attributes.tag(window, element);
            check_unique(tag, |raw| (tag.resolve(raw).name.local, self.scope.uri(raw.name.namespace)))?;
        }
        Ok(())
    }

    /// Declares the namespaces of the `xmlns` attributes, and removes those unless `keeps_declarations` is set.
    fn take_declarations<S: Sink + ?Sized>(
        &mut self,
        window: &Arc<Window>,
        element: RawName,
        attributes: &mut AttributeBuffer,
        version: Version,
        sink: &mut S,
    ) -> Result<(), BoxedDiagnostic> {
        let mut kept = 0;
        for index in 0..attributes.list.len() {
            let raw = attributes.list[index];
            let attribute = attributes.tag(window, element).resolve(&raw);
            match attribute.name.qualified.strip_prefix("xmlns") {
                Some("") => self.declare("", attribute, version, sink)?,
                Some(rest) if rest.starts_with(':') => self.declare(attribute.name.local, attribute, version, sink)?,
                _ => {
                    attributes.list[kept] = raw;
                    kept += 1;
                    continue;
                }
            }
            if self.keeps_declarations {
                attributes.list[kept] = RawAttribute { name: raw.name.as_written(), ..raw };
                kept += 1;
            }
        }
        attributes.list.truncate(kept);
        Ok(())
    }

    /// Binds `prefix` to the value of `attribute`. The empty prefix stands for the default namespace.
    #[inline]
    fn declare<S: Sink + ?Sized>(
        &mut self,
        prefix: &str,
        attribute: Attribute<'_>,
        version: Version,
        sink: &mut S,
    ) -> Result<(), BoxedDiagnostic> {
        let uri = attribute.value.content;
        let error = |message: String| Err(Diagnostic::new(Code::BadNamespace, attribute.name.span, message));
        match (prefix, uri) {
            ("xml", XML_NAMESPACE) => return Ok(()),
            ("xml", _) | (_, XML_NAMESPACE) => {
                return error(format!(
                    "the prefix \"xml\" and the namespace \"{XML_NAMESPACE}\" belong to each other only"
                ));
            }
            ("xmlns", _) | (_, XMLNS_NAMESPACE) => {
                return error("the prefix \"xmlns\" and its namespace cannot be declared".to_owned());
            }
            (_, "") if !prefix.is_empty() && version == Version::Xml10 => {
                return error(format!("the namespace of prefix {} cannot be empty", quote(prefix)));
            }
            _ => {}
        }
        // Generated files, and defaults in a DTD, repeat a declaration on every element. Binding it each time
        // makes such a file take 1.6 times as long.
        let is_in_scope = self.scope.lookup(prefix).is_some_and(|binding| **self.scope.uri(binding) == *uri);
        if !is_in_scope {
            let change = self.recent.get_or_insert(prefix, uri);
            self.scope.apply(change);
            sink.scope(change);
        }
        Ok(())
    }
}

/// A Bloom filter for the attribute names of one tag. A name that it has not seen need not be compared with the others.
///
/// Without it, records with four attributes take 1.05 times as long.
#[derive(Default)]
struct NameFilter([u64; 4]);

/// With more attributes than this in one tag, the filter is too full, and their names are hashed.
const MAX_FILTERED: usize = 64;

impl NameFilter {
    /// Adds a name, which must not be empty. Returns whether it may have been added before.
    #[inline(always)]
    fn insert(&mut self, name: &[u8]) -> bool {
        let sample = [name.len() as u8, name[0], name[name.len().saturating_sub(2)], name[name.len() - 1]];
        let hash = u32::from_le_bytes(sample).wrapping_mul(0x9E37_79B1) >> 24;
        let word = &mut self.0[hash as usize / 64];
        let bit = 1 << (hash % 64);
        let was_set = *word & bit != 0;
        *word |= bit;
        was_set
    }
}

/// Reports the attribute at `index` if an earlier one has the same `key`.
fn check_against_earlier<K: Eq>(
    tag: StartTag<'_>,
    index: usize,
    key: impl Fn(&RawAttribute) -> K,
) -> Result<(), BoxedDiagnostic> {
    let second = &tag.attributes[index];
    let wanted = key(second);
    match tag.attributes[..index].iter().find(|first| key(first) == wanted) {
        Some(first) => Err(duplicate_attribute(tag.resolve(first).name, tag.resolve(second).name)),
        None => Ok(()),
    }
}

/// Reports the first attribute whose `key` an earlier one has too (WFC: Unique Att Spec, NSC: Attributes Unique).
fn check_unique<K: Hash + Eq>(tag: StartTag<'_>, key: impl Fn(&RawAttribute) -> K) -> Result<(), BoxedDiagnostic> {
    if tag.attributes.len() <= FEW_ATTRIBUTES {
        for index in 1..tag.attributes.len() {
            check_against_earlier(tag, index, &key)?;
        }
        return Ok(());
    }
    let mut seen = HashMap::with_capacity_and_hasher(tag.attributes.len(), Default::default());
    for second in tag.attributes {
        let first = seen.insert(key(second), second);
        if let Some(first) = first {
            return Err(duplicate_attribute(tag.resolve(first).name, tag.resolve(second).name));
        }
    }
    Ok(())
}

#[cold]
fn undeclared_prefix(prefix: &str, name: SpanRef<'_>) -> BoxedDiagnostic {
    Diagnostic::new(Code::BadNamespace, name, format!("prefix {} is not declared", quote(prefix)))
        .help(format!("add xmlns:{prefix}=\"…\" to this element or to one around it"))
}

#[cold]
fn duplicate_attribute(first: Name<'_>, second: Name<'_>) -> BoxedDiagnostic {
    let mut message = format!("attribute {} is given twice", quote(second.qualified));
    if first.qualified != second.qualified {
        message += &format!(", since {} has the same namespace", quote(first.qualified));
    }
    Diagnostic::new(Code::DuplicateAttribute, second.span, message).related(first.span, "first given here")
}
