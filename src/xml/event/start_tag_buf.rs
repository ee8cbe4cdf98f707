//! A copy of a start tag that can be changed.

use super::raw::{RawAttribute, RawName};
use crate::xml::{BindingId, StartTag};

pub struct StartTagBuf<'a> {
    original: StartTag<'a>,
    name: RawName,
    attributes: Vec<RawAttribute>,
    spill: String,
}

impl<'a> StartTagBuf<'a> {
    pub fn of(tag: &StartTag<'a>) -> Self {
        Self { original: *tag, name: tag.name, attributes: tag.attributes.to_vec(), spill: tag.spill.to_owned() }
    }

    pub fn tag(&self) -> StartTag<'_> {
        StartTag { name: self.name, attributes: &self.attributes, spill: &self.spill, ..self.original }
    }

    /// Replaces, adds or with None removes the attribute `xml:local`.
    pub fn set_xml_attribute(&mut self, local: &str, value: Option<&str>) {
        let known = self
            .tag()
            .attributes()
            .position(|attribute| attribute.name.namespace == BindingId::XML && attribute.name.local == local);
        if let Some(index) = known {
            self.attributes.remove(index);
        }
        if let Some(value) = value {
            let mut added = RawAttribute::spilled(&format!("xml:{local}"), value, &mut self.spill);
            added.name.namespace = BindingId::XML;
            self.attributes.push(added);
        }
    }

    pub(in crate::xml) fn map_bindings(&mut self, map: impl Fn(BindingId) -> BindingId) {
        for name in self.attributes.iter_mut().map(|attribute| &mut attribute.name).chain([&mut self.name]) {
            name.namespace = map(name.namespace);
        }
    }
}
