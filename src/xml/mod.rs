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

pub use base::BaseUriStack;
pub use draft::StartTagBuf;
pub use dtd::{DeclaredNames, Dtd, DtdCache, DtdIdType};
pub use encoding::ContentKind;
pub use event::{Attribute, Name, ShortName, Sink, SinkResult, StartTag, Stop, Text};
pub use input::{Input, LOOK_BACK, read_whole};
pub use markup::pseudo_attributes;
pub use parser::{parse, read};
pub use reading::{ParseContext, Visit};
pub use recording::{Event, Recording};
pub use scope::{BindingId, NamespaceScope, ScopeChange, XML_NAMESPACE, XMLNS_NAMESPACE};
pub use skim::{Token, tokenize_unchecked};
pub use survey::{Fragment, SiblingRun, SpeculatedBlock, Speculator, WorkerConfig};
pub use unclosed::UnclosedElement;
#[cfg(test)]
mod tests;
