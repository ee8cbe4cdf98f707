//! From bytes to the events of a namespace-well-formed XML document.

mod base;
pub mod catalog;
pub mod chars;
mod content;
mod decode;
mod dtd;
mod encoding;
mod entity;
mod event;
mod gzip;
mod input;
mod markup;
mod namespaces;
mod parser;
pub mod pipeline;
mod reading;
mod scope;
mod tag;
mod xinclude;

pub use base::Bases;
pub use dtd::{Dtd, DtdCache, Glossary, IdType};
pub use encoding::Content;
pub use event::{Attribute, Flow, Halt, Name, Sink, StartTag, Text};
pub use input::read_whole;
pub use markup::pseudo_attributes;
pub use reading::Reading;
pub use scope::{Scope, ScopeChange, Slot, XML_NAMESPACE, XMLNS_NAMESPACE};
pub use xinclude::XINCLUDE_NAMESPACE;

use crate::resource::Resource;

/// Reads one document into `sink`.
pub fn read(resource: Resource, reading: &Reading<'_>, sink: &mut dyn Sink) -> Flow {
    if reading.xinclude {
        xinclude::read(resource, reading, sink)
    } else {
        parser::parse(resource, reading::Visit::First, reading, Scope::default(), sink)
    }
}

#[cfg(test)]
mod tests;
