//! Records events, with the windows that they point into, so that they can be sent to a sink later.
//!
//! A *window* (`diagnostic::Window`) is the part of a file's text that is in memory. A tag's *spill* holds text that is
//! not written in the window as it is (see `xml/event/raw.rs`).

use std::ops::Range;
use std::sync::Arc;

use super::raw::{ByteRange, RawAttribute, RawName};
use super::scope::ScopeChange;
use super::sink::{Sink, SinkResult};
use super::start_tag_buf::StartTagBuf;
use super::{StartTag, Text};
use crate::diagnostic::{BoxedDiagnostic, Source, SpanRef, Window};
use crate::xml::dtd::Dtd;

/// One call of a `Sink` method, as a value.
#[derive(Clone, Copy)]
pub enum Event<'a> {
    Start(StartTag<'a>),
    Text(Text<'a>),
    /// The name in an end tag.
    End(SpanRef<'a>),
    Comment(SpanRef<'a>),
    /// The target and the data of a processing instruction.
    Instruction(SpanRef<'a>, SpanRef<'a>),
    Scope(&'a ScopeChange),
    Diagnostic(&'a BoxedDiagnostic),
    Doctype(&'a Arc<Dtd>),
    /// The start of an external entity, or with `None` its end.
    ExternalEntity(Option<&'a Arc<Source>>),
}

/// An `Event` without borrows. A `ByteRange` is in the event's window, and a `Range` in a buffer of the `Recording`.
enum StoredEvent {
    Start {
        name: RawName,
        attributes: Range<usize>,
        spill: Range<usize>,
    },
    /// The text's span and, unless the text is verbatim, its content in the spill.
    Text(ByteRange, Option<Range<usize>>),
    End(ByteRange),
    Comment(ByteRange),
    Instruction(ByteRange, ByteRange),
    Scope(ScopeChange),
    Diagnostic(BoxedDiagnostic),
    Doctype(Arc<Dtd>),
    Entity(Option<Arc<Source>>),
}

/// A sink that stores its events, and keeps their windows in memory.
#[derive(Default)]
pub struct Recording {
    /// The events, each with the index of its window in `windows`.
    events: Vec<(usize, StoredEvent)>,
    windows: Vec<Arc<Window>>,
    /// The attributes of all the start tags.
    attributes: Vec<RawAttribute>,
    /// The names, values and texts that are not in a window as they are.
    spill: String,
    /// Roughly how much memory `windows` keeps in use.
    window_bytes: usize,
}

fn range_of(span: SpanRef<'_>) -> ByteRange {
    ByteRange::new(span.range())
}

impl Recording {
    pub fn len(&self) -> usize {
        self.events.len()
    }

    pub fn clear(&mut self) {
        self.events.clear();
        self.windows.clear();
        self.attributes.clear();
        self.spill.clear();
        self.window_bytes = 0;
    }

    /// Frees the spare capacity of a recording that is complete.
    pub fn shrink_to_fit(&mut self) {
        self.events.shrink_to_fit();
        self.attributes.shrink_to_fit();
        self.spill.shrink_to_fit();
    }

    /// Roughly how much memory the recording keeps in use.
    pub fn bytes(&self) -> usize {
        size_of_val(&*self.events) + size_of_val(&*self.attributes) + self.spill.len() + self.window_bytes
    }

    /// The event number `index`, which borrows its text from the recording. `None` past the last event.
    pub fn get(&self, index: usize) -> Option<Event<'_>> {
        let (window, stored) = self.events.get(index)?;
        let span = |range: &ByteRange| self.windows[*window].span(range.range());
        Some(match stored {
            StoredEvent::Start { name, attributes, spill } => Event::Start(StartTag {
                window: &self.windows[*window],
                name: *name,
                attributes: &self.attributes[attributes.clone()],
                spill: &self.spill[spill.clone()],
            }),
            StoredEvent::Text(at, None) => Event::Text(Text::verbatim(span(at))),
            StoredEvent::Text(at, Some(content)) => {
                Event::Text(Text { content: &self.spill[content.clone()], span: span(at), verbatim: false })
            }
            StoredEvent::End(at) => Event::End(span(at)),
            StoredEvent::Comment(at) => Event::Comment(span(at)),
            StoredEvent::Instruction(target, data) => Event::Instruction(span(target), span(data)),
            StoredEvent::Scope(change) => Event::Scope(change),
            StoredEvent::Diagnostic(diagnostic) => Event::Diagnostic(diagnostic),
            StoredEvent::Doctype(dtd) => Event::Doctype(dtd),
            StoredEvent::Entity(source) => Event::ExternalEntity(source.as_ref()),
        })
    }

    /// The events from the index `first` on.
    pub fn events_from(&self, first: usize) -> impl Iterator<Item = Event<'_>> + Clone {
        (first..self.len()).filter_map(|index| self.get(index))
    }

    /// Adds an event, which points into `window` if it has any span.
    fn push(&mut self, window: Option<&Arc<Window>>, event: StoredEvent) {
        if let Some(window) = window
            && !self.windows.last().is_some_and(|last| Arc::ptr_eq(last, window))
        {
            // After each entity, the events return to the same window. Its text is counted only once.
            let is_known = self.windows.iter().rev().take(4).any(|known| Arc::ptr_eq(known, window));
            self.window_bytes += if is_known { size_of_val(window) } else { window.text.len() };
            self.windows.push(window.clone());
        }
        self.events.push((self.windows.len().saturating_sub(1), event));
    }

    /// Appends `text` to the spill, and returns its range there.
    fn add_to_spill(&mut self, text: &str) -> Range<usize> {
        self.spill.push_str(text);
        self.spill.len() - text.len()..self.spill.len()
    }
}

impl<'a> Event<'a> {
    /// The window that the event's spans point into, if it has any.
    pub fn window(self) -> Option<&'a Arc<Window>> {
        match self {
            Self::Start(tag) => Some(tag.window),
            Self::Text(Text { span, .. }) | Self::End(span) | Self::Comment(span) | Self::Instruction(span, _) => {
                Some(span.window)
            }
            Self::Scope(_) | Self::Diagnostic(_) | Self::Doctype(_) | Self::ExternalEntity(_) => None,
        }
    }

    /// The same event, with its spans in `window`. That window must have the same text as the event's own.
    pub fn in_window(self, window: &'a Arc<Window>) -> Self {
        let moved = |span| SpanRef { window, ..span };
        match self {
            Self::Start(tag) => Self::Start(StartTag { window, ..tag }),
            Self::Text(text) => Self::Text(Text { span: moved(text.span), ..text }),
            Self::End(name) => Self::End(moved(name)),
            Self::Comment(content) => Self::Comment(moved(content)),
            Self::Instruction(target, data) => Self::Instruction(moved(target), moved(data)),
            other => other,
        }
    }

    /// Like `send_to`, for a sink that has `shift` more namespace declarations in scope than the recording had.
    pub fn send_shifted(self, shift: u32, sink: &mut dyn Sink) -> SinkResult {
        match self {
            Self::Start(tag) => {
                let mut copy = StartTagBuf::of(&tag);
                copy.map_bindings(|id| id.shifted(shift));
                sink.start(&copy.tag())
            }
            Self::Scope(&ScopeChange::Unbind(first)) => {
                sink.scope(&ScopeChange::Unbind(first.shifted(shift)));
                Ok(())
            }
            other => other.send_to(sink),
        }
    }

    /// Calls the method of `sink` that the event stands for.
    pub fn send_to(self, sink: &mut dyn Sink) -> SinkResult {
        match self {
            Self::Start(tag) => return sink.start(&tag),
            Self::Text(text) => return sink.text(text),
            Self::End(name) => return sink.end(name),
            Self::Comment(content) => sink.comment(content),
            Self::Instruction(target, data) => sink.instruction(target, data),
            Self::Scope(change) => sink.scope(change),
            Self::Diagnostic(diagnostic) => sink.diagnostic(diagnostic.clone()),
            Self::Doctype(dtd) => sink.doctype(dtd),
            Self::ExternalEntity(source) => sink.external_entity(source),
        }
        Ok(())
    }
}

impl Sink for Recording {
    fn scope(&mut self, change: &ScopeChange) {
        self.push(None, StoredEvent::Scope(change.clone()));
    }

    fn start(&mut self, tag: &StartTag<'_>) -> SinkResult {
        let first = self.attributes.len();
        let spill = self.add_to_spill(tag.spill);
        self.attributes.extend_from_slice(tag.attributes);
        self.push(
            Some(tag.window),
            StoredEvent::Start { name: tag.name, attributes: first..self.attributes.len(), spill },
        );
        Ok(())
    }

    fn text(&mut self, text: Text<'_>) -> SinkResult {
        let content = if text.verbatim { None } else { Some(self.add_to_spill(text.content)) };
        self.push(Some(text.span.window), StoredEvent::Text(range_of(text.span), content));
        Ok(())
    }

    fn end(&mut self, name: SpanRef<'_>) -> SinkResult {
        self.push(Some(name.window), StoredEvent::End(range_of(name)));
        Ok(())
    }

    fn diagnostic(&mut self, diagnostic: BoxedDiagnostic) {
        self.push(None, StoredEvent::Diagnostic(diagnostic));
    }

    fn instruction(&mut self, target: SpanRef<'_>, data: SpanRef<'_>) {
        self.push(Some(target.window), StoredEvent::Instruction(range_of(target), range_of(data)));
    }

    fn comment(&mut self, content: SpanRef<'_>) {
        self.push(Some(content.window), StoredEvent::Comment(range_of(content)));
    }

    fn doctype(&mut self, dtd: &Arc<Dtd>) {
        self.push(None, StoredEvent::Doctype(dtd.clone()));
    }

    fn external_entity(&mut self, source: Option<&Arc<Source>>) {
        self.push(None, StoredEvent::Entity(source.cloned()));
    }
}
