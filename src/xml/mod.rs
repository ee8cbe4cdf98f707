//! From bytes to the events of a namespace-well-formed XML document.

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
pub use decode::encoding::ContentKind;
pub use decode::whole::read_whole;
pub use diagnose::tokenize::{Token, tokenize_unchecked};
pub use diagnose::unclosed::UnclosedElement;
pub use dtd::{DeclaredNames, Dtd, DtdCache, DtdIdType};
pub use event::recording::{Event, Recording};
pub use event::scope::{BindingId, NamespaceScope, ScopeChange, XML_NAMESPACE, XMLNS_NAMESPACE};
pub use event::sink::{Sink, SinkResult, Stop};
pub use event::start_tag_buf::StartTagBuf;
pub use event::{Attribute, Name, ShortName, StartTag, Text};
pub use input::{Input, LOOK_BACK};
pub use markup::pseudo_attributes;
pub use parallel::fallback::Fallback;
pub use parallel::speculation::{Fragment, SiblingRun, SpeculatedBlock, Speculator, WorkerConfig};
pub use parse::{FragmentEnd, parse, parse_fragment, read};
#[cfg(test)]
mod tests;
