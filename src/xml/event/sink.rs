//! The interface through which the parser delivers its events.
//!
//! A *block* is a piece of a file that one thread decodes and validates out of order. A *run* is a series of adjacent
//! siblings that a worker thread has found valid.

use std::sync::Arc;

use super::scope::ScopeChange;
use super::{StartTag, Text};
use crate::diagnostic::{BoxedDiagnostic, Source, SpanRef};
use crate::xml::diagnose::unclosed::UnclosedElement;
use crate::xml::dtd::Dtd;
use crate::xml::parallel::fallback::Fallback;
use crate::xml::parallel::speculation::{SpeculatedBlock, WorkerConfig};

/// Why parsing ended before the end of the document.
#[derive(Debug)]
pub enum Stop {
    Error(BoxedDiagnostic),
    /// The sink needs no more events.
    Requested,
}

impl From<BoxedDiagnostic> for Stop {
    fn from(error: BoxedDiagnostic) -> Self {
        Self::Error(error)
    }
}

/// The result of handling an event, or of parsing. An `Err` ends the parsing.
pub type SinkResult<T = ()> = Result<T, Stop>;

/// A receiver of the events of one XML document, in document order, like a SAX handler.
///
/// The validator, the schema parser and the tree builder are sinks. XInclude is a sink that feeds another.
pub trait Sink {
    /// A change to the namespaces in scope. It comes before the start tag that declares them, and after its end tag.
    fn scope(&mut self, change: &ScopeChange);

    /// A start tag or an empty-element tag.
    fn start(&mut self, tag: &StartTag<'_>) -> SinkResult;

    /// A piece of text. One text node may come in several pieces.
    fn text(&mut self, text: Text<'_>) -> SinkResult;

    /// Text that is only the white space between two pieces of markup. A sink can often skip it.
    fn blank(&mut self, span: SpanRef<'_>) -> SinkResult {
        self.text(Text::verbatim(span))
    }

    /// The end of an element. `name` is the name in the end tag, or in the empty-element tag.
    fn end(&mut self, name: SpanRef<'_>) -> SinkResult;

    /// A diagnostic that does not end the parsing. If it is an error, some events are missing at this point.
    fn diagnostic(&mut self, diagnostic: BoxedDiagnostic);

    /// An element that lacks its end tag. Parsing ends with that error next.
    fn unclosed(&mut self, _element: &UnclosedElement) {}

    /// Asks for worker threads to pre-validate the rest of a long file. None if the sink has none to offer.
    /// The workers' runs must hold no element in the `excluded_namespaces`.
    fn request_workers(&mut self, _excluded_namespaces: &'static [&'static str]) -> Option<WorkerConfig> {
        None
    }

    /// Accepts the run `block.runs[index]` in place of its events. After an `Err`, the parser sends the events.
    fn try_accept_run(&mut self, _block: &SpeculatedBlock, _index: usize) -> Result<(), Fallback> {
        Err(Fallback::EventsNeeded)
    }

    /// A processing instruction.
    fn instruction(&mut self, _target: SpanRef<'_>, _data: SpanRef<'_>) {}

    fn comment(&mut self, _content: SpanRef<'_>) {}

    /// The document's DTD, once it has been read whole.
    fn doctype(&mut self, _dtd: &Arc<Dtd>) {}

    /// The start of an external entity, or with `None` its end.
    fn external_entity(&mut self, _source: Option<&Arc<Source>>) {}
}
