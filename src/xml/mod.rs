//! Turns bytes into the events of a namespace-well-formed XML document. `read` is the entry point.
//!
//! The bytes pass through these modules in order:
//!
//! 1. `decode/` detects the encoding, and makes blocks of legal UTF-8 text with normalised line ends.
//! 2. `input` holds that text in a window that slides over the file. For a long file, `parallel/` decodes and
//!    pre-validates the blocks on other threads.
//! 3. `parse/` checks that the text is well-formed. It uses `dtd/` for the DTD and entities, `markup` for the syntax
//!    that documents and DTDs share, and `chars` and `simd` to scan. `diagnose/` explains a missing end tag.
//! 4. `event/` defines the events, and the `Sink` trait that receives them.
//!
//! `context` holds what the files of one document share. `base` (XML Base) is a helper for sinks, and `catalog` is
//! the sink for catalog files.
//!
//! The re-exports below are for other modules. Files in this directory import an item from the file that defines it.

mod base;
pub mod catalog;
pub mod chars;
mod context;
mod decode;
mod diagnose;
mod dtd;
mod event;
mod input;
mod markup;
mod parallel;
mod parse;
mod simd;

pub use base::BaseUriStack;
pub use context::{ParseContext, Visit};
pub use decode::encoding::{ContentKind, detect as detect_encoding};
pub use decode::whole::read_whole;
pub use diagnose::tokenize::{Token, tokenize_unchecked};
pub use diagnose::unclosed::UnclosedElement;
pub use dtd::validity::inclusion::IncludedContentFilter;
pub use dtd::{
    AttributeDefinition, AttributeType, ContentModel, DeclaredNames, DefaultDeclaration, Dtd, DtdCache, DtdIdType,
    DtdValidation, ElementDeclaration, Particle, read_dtd_file,
};
pub use event::recording::{Event, Recording};
pub use event::scope::{BindingId, NamespaceScope, ScopeChange, XML_NAMESPACE, XMLNS_NAMESPACE};
pub use event::sink::{Sink, SinkResult, Stop};
pub use event::start_tag_buf::{StartTagBuf, TagViews};
pub use event::{Attribute, Name, ShortName, StartTag, Text};
pub use input::{Input, LOOK_BACK};
pub use markup::pseudo_attributes;
pub use parallel::fallback::Fallback;
pub use parallel::speculation::{Fragment, SiblingRun, SpeculatedBlock, Speculator, WorkerConfig};
pub use parse::{FragmentEnd, parse, parse_fragment, read};
#[cfg(test)]
mod tests;
