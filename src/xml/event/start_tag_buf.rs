//! Changed copies of a start tag.
//!
//! A *window* (`diagnostic::Window`) is the part of a file's text that is in memory.

use super::StartTag;
use super::raw::{RawAttribute, RawName};
use super::scope::BindingId;

/// A start tag that owns its attributes, so that they can be edited. It still borrows the original's window.
pub struct StartTagBuf<'a> {
    original: StartTag<'a>,
    name: RawName,
    attributes: Vec<RawAttribute>,
    /// The names and values that are not in the window.
    spill: String,
}

impl<'a> StartTagBuf<'a> {
    /// Copies `tag`.
    pub fn of(tag: &StartTag<'a>) -> Self {
        Self { original: *tag, name: tag.name, attributes: tag.attributes.to_vec(), spill: tag.spill.to_owned() }
    }

    /// The edited tag, to be sent to a sink.
    pub fn tag(&self) -> StartTag<'_> {
        StartTag { name: self.name, attributes: &self.attributes, spill: &self.spill, ..self.original }
    }

    /// Sets the attribute `xml:` + `local` to `value`, or with `None` removes it.
    pub fn set_xml_attribute(&mut self, local: &str, value: Option<&str>) {
        let known = self
            .tag()
            .attributes()
            .position(|attribute| attribute.name.namespace == BindingId::XML && attribute.name.local == local);
        if let Some(index) = known {
            self.attributes.remove(index);
        }
        if let Some(value) = value {
            self.add_attribute(&format!("xml:{local}"), BindingId::XML, value);
        }
    }

    /// Adds an attribute that the tag does not have. `name` is qualified.
    pub(in crate::xml) fn add_attribute(&mut self, name: &str, namespace: BindingId, value: &str) {
        let mut added = RawAttribute::spilled(name, value, &mut self.spill);
        added.name.namespace = namespace;
        self.attributes.push(added);
    }

    /// Replaces the namespace binding of the element and of each attribute.
    pub(super) fn map_bindings(&mut self, map: impl Fn(BindingId) -> BindingId) {
        for name in self.attributes.iter_mut().map(|attribute| &mut attribute.name).chain([&mut self.name]) {
            name.namespace = map(name.namespace);
        }
    }
}

/// Makes the two views of a start tag that are needed under DTD validation, where the parser leaves namespace
/// declarations among the attributes. The buffer is reused from tag to tag.
#[derive(Default)]
pub struct TagViews {
    attributes: Vec<RawAttribute>,
}

impl TagViews {
    /// The tag for a DTD: each name is in no namespace, and its prefix is part of its local name.
    #[inline(always)]
    pub fn for_dtd<'t>(&'t mut self, tag: &StartTag<'t>) -> StartTag<'t> {
        let mut view = StartTag { name: tag.name.as_written(), ..*tag };
        if tag.attributes.iter().any(|raw| raw.name.has_prefix()) {
            self.attributes.clear();
            self.attributes
                .extend(tag.attributes.iter().map(|&raw| RawAttribute { name: raw.name.as_written(), ..raw }));
            view.attributes = &self.attributes;
        }
        view
    }

    /// The tag for RELAX NG and XPath, without its namespace declarations.
    pub fn without_declarations<'t>(&'t mut self, tag: &StartTag<'t>) -> StartTag<'t> {
        let is_declaration = |raw: &RawAttribute| tag.resolve(raw).name.qualified.split(':').next() == Some("xmlns");
        self.attributes.clear();
        self.attributes.extend(tag.attributes.iter().filter(|raw| !is_declaration(raw)));
        StartTag { attributes: &self.attributes, ..*tag }
    }
}
