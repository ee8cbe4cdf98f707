//! From bytes to the events of a namespace-well-formed XML document.

mod base;
pub mod catalog;
pub mod chars;
mod content;
mod crew;
mod decode;
mod draft;
mod dtd;
mod encoding;
mod entity;
mod event;
mod input;
mod markup;
mod namespaces;
mod open;
mod parser;
mod reading;
mod recording;
mod scan;
mod scope;
mod skim;
mod survey;
mod tag;
mod unclosed;

pub use base::Bases;
pub use draft::Draft;
pub use dtd::{Dtd, DtdCache, Glossary, IdType};
pub use encoding::Content;
pub use event::{Attribute, Flow, Halt, Name, ShortName, Sink, StartTag, Text};
pub use input::{Input, LOOK_BACK, read_whole};
pub use markup::pseudo_attributes;
pub use parser::{parse, read};
pub use reading::{Reading, Visit};
pub use recording::{Event, Recording};
pub use scope::{Scope, ScopeChange, Slot, XML_NAMESPACE, XMLNS_NAMESPACE};
pub use skim::{Token, skim};
pub use survey::{Fragment, Recruits, Run, Scout, Survey};
pub use unclosed::Unclosed;
#[cfg(test)]
mod tests;
