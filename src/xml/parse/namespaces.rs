//! Namespaces in XML, applied to the attributes of a start tag.

use std::collections::VecDeque;
use std::sync::Arc;

use foldhash::HashMap;

use crate::diagnostic::wording::quote;
use crate::diagnostic::{BoxedDiagnostic, Code, Diagnostic, SpanRef, Window};
use crate::xml::chars::Version;
use crate::xml::event::{RawAttribute, RawName, Storage};
use crate::xml::parse::Parser;
use crate::xml::{Name, ScopeChange, Sink, StartTag, XML_NAMESPACE, XMLNS_NAMESPACE};

/// Up to this many attributes are compared pair by pair, which beats hashing.
pub(in crate::xml) const FEW_ATTRIBUTES: usize = 8;

/// The last few declarations, since many documents make the same ones again and again.
#[derive(Default)]
pub(in crate::xml) struct Declarations(VecDeque<ScopeChange>);

impl Declarations {
    fn share(&mut self, prefix: &str, uri: &str) -> &ScopeChange {
        let is_it = |known: &ScopeChange| matches!(known, ScopeChange::Bind { prefix: p, uri: u } if **p == *prefix && **u == *uri);
        let index = self.0.iter().position(is_it).unwrap_or_else(|| {
            self.0.truncate(7);
            self.0.push_front(ScopeChange::Bind { prefix: prefix.into(), uri: uri.into() });
            0
        });
        &self.0[index]
    }
}

pub(in crate::xml) fn bad_namespace(place: SpanRef<'_>, message: impl Into<String>) -> BoxedDiagnostic {
    Diagnostic::new(Code::BadNamespace, place, message)
}

impl<S: Sink + ?Sized> Parser<'_, S> {
    /// Takes the namespace declarations out of the attributes, and gives the rest their namespaces.
    #[inline]
    pub(in crate::xml) fn resolve_attributes(
        &mut self,
        window: &Arc<Window>,
        element: RawName,
    ) -> Result<(), BoxedDiagnostic> {
        let text_of = |raw: &RawAttribute| {
            if raw.storage == Storage::Spilled { self.spill.as_str() } else { window.text.as_str() }
        };
        let (mut declares, mut prefixed, mut may_repeat, mut marks) = (false, false, false, 0);
        for raw in &self.attributes {
            let name = &text_of(raw).as_bytes()[raw.name.range()];
            declares |= name.starts_with(b"xmlns");
            prefixed |= raw.name.has_prefix();
            // Names that differ in their lengths or their ends need not be compared.
            let mark =
                1_u64.rotate_left(name.len() as u32 + 3 * u32::from(name[0]) + 11 * u32::from(name[name.len() - 1]));
            may_repeat |= marks & mark != 0;
            marks |= mark;
        }
        if may_repeat {
            self.refuse_duplicates(window, element, |raw| &text_of(raw).as_bytes()[raw.name.range()])?;
        }
        if declares {
            self.declare_namespaces(window, element)?;
        }
        if !prefixed {
            return Ok(());
        }
        let mut qualified = 0;
        for index in 0..self.attributes.len() {
            let raw = self.attributes[index];
            if raw.name.has_prefix() {
                let prefix = raw.name.prefix(if raw.storage == Storage::Spilled { &self.spill } else { &window.text });
                let undeclared = || undeclared_prefix(prefix, self.tag(window, element).read(&raw).name.span);
                self.attributes[index].name.namespace = self.scope.lookup(prefix).ok_or_else(undeclared)?;
                qualified += 1;
            }
        }
        if qualified > 1 {
            let tag = self.tag(window, element);
            self.refuse_duplicates(window, element, |raw| {
                (tag.read(raw).name.local, self.scope.uri(raw.name.namespace))
            })?;
        }
        Ok(())
    }

    /// WFC: Unique Att Spec, and NSC: Attributes Unique.
    #[inline]
    fn refuse_duplicates<K: std::hash::Hash + Eq>(
        &self,
        window: &Arc<Window>,
        element: RawName,
        key: impl Fn(&RawAttribute) -> K,
    ) -> Result<(), BoxedDiagnostic> {
        let all = &self.attributes;
        let twins = if all.len() <= FEW_ATTRIBUTES {
            (1..all.len()).find_map(|second| {
                (0..second).find(|&first| key(&all[first]) == key(&all[second])).map(|first| (first, second))
            })
        } else {
            let mut seen = HashMap::with_capacity_and_hasher(all.len(), Default::default());
            (0..all.len()).find_map(|second| seen.insert(key(&all[second]), second).map(|first| (first, second)))
        };
        let Some((first, second)) = twins else { return Ok(()) };
        let tag = self.tag(window, element);
        Err(duplicate_attribute(tag.read(&all[first]).name, tag.read(&all[second]).name))
    }

    fn declare_namespaces(&mut self, window: &Arc<Window>, element: RawName) -> Result<(), BoxedDiagnostic> {
        let mut kept = 0;
        for index in 0..self.attributes.len() {
            let raw = self.attributes[index];
            let attribute = StartTag { window, name: element, attributes: &[], spill: &self.spill }.read(&raw);
            let prefix = match attribute.name.qualified.strip_prefix("xmlns") {
                // Unlike a literal, this has a real address. With AVX-512, `memcmp` is slow on one that has none.
                Some(empty @ "") => empty,
                Some(rest) if rest.starts_with(':') => attribute.name.local,
                _ => {
                    self.attributes[kept] = raw;
                    kept += 1;
                    continue;
                }
            };
            let uri = attribute.value.content;
            let complaint = match (prefix, uri) {
                ("xml", XML_NAMESPACE) => continue,
                ("xml", _) | (_, XML_NAMESPACE) => {
                    format!("the prefix \"xml\" and the namespace \"{XML_NAMESPACE}\" belong to each other only")
                }
                ("xmlns", _) | (_, XMLNS_NAMESPACE) => {
                    "the prefix \"xmlns\" and its namespace cannot be declared".to_owned()
                }
                (_, "") if !prefix.is_empty() && self.declaration.version == Version::Xml10 => {
                    format!("the namespace of prefix {} cannot be empty", quote(prefix))
                }
                // Generated files, and defaults in a DTD, repeat a declaration on every element.
                _ if self.scope.lookup(prefix).is_some_and(|slot| **self.scope.uri(slot) == *uri) => continue,
                _ => {
                    let change = self.declarations.share(prefix, uri);
                    self.scope.apply(change);
                    self.sink.scope(change);
                    continue;
                }
            };
            return Err(bad_namespace(attribute.name.span, complaint));
        }
        self.attributes.truncate(kept);
        Ok(())
    }
}

#[cold]
pub(in crate::xml) fn undeclared_prefix(prefix: &str, place: SpanRef<'_>) -> BoxedDiagnostic {
    bad_namespace(place, format!("prefix {} is not declared", quote(prefix)))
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
