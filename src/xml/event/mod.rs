//! What the parser tells its sink. Events borrow from the window, so they cost no allocation.

pub(super) mod recording;
pub(super) mod scope;
pub(super) mod start_tag_buf;

use std::ops::Range;
use std::sync::Arc;

use crate::diagnostic::{BoxedDiagnostic, Source, SpanRef, Window};
use crate::xml::{BindingId, Dtd, ScopeChange, SpeculatedBlock, UnclosedElement, WorkerConfig, chars, simd};

pub enum Stop {
    Error(BoxedDiagnostic),
    /// The sink needs no more.
    Requested,
}

impl From<BoxedDiagnostic> for Stop {
    fn from(fault: BoxedDiagnostic) -> Self {
        Self::Error(fault)
    }
}

pub type SinkResult<T = ()> = Result<T, Stop>;

pub trait Sink {
    /// Sent before the start tag that declares a namespace, and after its end tag.
    fn scope(&mut self, change: &ScopeChange);
    fn start(&mut self, tag: &StartTag<'_>) -> SinkResult;
    /// Adjacent pieces of text belong together.
    fn text(&mut self, text: Text<'_>) -> SinkResult;
    /// Text that is only the space between two pieces of markup, which a sink can often pass over.
    fn blank(&mut self, place: SpanRef<'_>) -> SinkResult {
        self.text(Text::verbatim(place))
    }
    /// The place is the name in the end tag, or in the start tag if that is all there is.
    fn end(&mut self, name: SpanRef<'_>) -> SinkResult;
    /// Anything that does not stop the reading. An error means that something is missing from the events here.
    fn diagnostic(&mut self, warning: BoxedDiagnostic);
    /// Comes just before the reading stops with that fault.
    fn unclosed(&mut self, _element: &UnclosedElement) {}
    /// Scouts for the rest of the file, whose runs hold no element in the namespaces `barred`.
    fn request_workers(&mut self, _barred: &'static [&'static str]) -> Option<WorkerConfig> {
        None
    }
    /// Takes one of a survey's runs in place of its events, if it can.
    fn try_accept_run(&mut self, _survey: &SpeculatedBlock, _index: usize) -> bool {
        false
    }
    fn instruction(&mut self, _target: SpanRef<'_>, _data: SpanRef<'_>) {}
    fn comment(&mut self, _content: SpanRef<'_>) {}
    fn doctype(&mut self, _dtd: &Arc<Dtd>) {}
    /// The start of an external entity, or with `None` its end.
    fn external_entity(&mut self, _source: Option<&Arc<Source>>) {}
}

#[derive(Clone, Copy)]
pub struct Text<'a> {
    pub content: &'a str,
    pub span: SpanRef<'a>,
    /// Whether `content` is the very text at `place`, and not what a reference there stands for.
    pub verbatim: bool,
}

impl<'a> Text<'a> {
    #[inline]
    pub fn verbatim(place: SpanRef<'a>) -> Self {
        Self { content: place.text(), span: place, verbatim: true }
    }

    #[inline(always)]
    pub fn is_blank(self) -> bool {
        match self.verbatim {
            true => {
                simd::blank_end(self.span.window.text.as_bytes(), self.span.start as usize) >= self.span.end as usize
            }
            false => chars::is_blank(self.content),
        }
    }

    /// The place of a slice of `content`, as nearly as it is known.
    pub fn span_of(self, part: &str) -> SpanRef<'a> {
        let start = chars::offset_in(self.content, part);
        let range = start..start + part.len();
        // Normalising an attribute's line breaks moves nothing.
        let is_written_there = self.verbatim || (!part.is_empty() && self.span.text().get(range.clone()) == Some(part));
        if is_written_there { self.span.subspan(range) } else { self.span }
    }
}

/// A qualified name, as offsets.
#[derive(Clone, Copy)]
pub(in crate::xml) struct RawName {
    pub start: u32,
    /// Just after the colon, or `start` if there is none.
    pub local: u32,
    pub end: u32,
    pub namespace: BindingId,
}

impl RawName {
    #[inline]
    pub fn new(range: Range<usize>, local: usize) -> Self {
        Self {
            start: range.start as u32,
            local: local as u32,
            end: range.end as u32,
            namespace: BindingId::NO_NAMESPACE,
        }
    }

    #[inline]
    pub fn range(self) -> Range<usize> {
        self.start as usize..self.end as usize
    }

    #[inline]
    pub fn has_prefix(self) -> bool {
        self.local != self.start
    }

    #[inline]
    pub fn prefix(self, text: &str) -> &str {
        if self.has_prefix() { &text[self.start as usize..self.local as usize - 1] } else { "" }
    }

    #[inline(always)]
    fn short(self, text: &str) -> Option<ShortName> {
        let unused_bits = 8 * 16_u32.checked_sub(self.end - self.local)?;
        let bytes = u128::from_le_bytes(*text.as_bytes().get(self.local as usize..)?.first_chunk()?);
        Some(ShortName { bytes: bytes & u128::MAX.checked_shr(unused_bits)?, namespace: self.namespace })
    }

    #[inline]
    fn read<'a>(self, text: &'a str, place: SpanRef<'a>) -> Name<'a> {
        Name {
            qualified: &text[self.range()],
            local: &text[self.local as usize..self.end as usize],
            namespace: self.namespace,
            span: place,
        }
    }
}

/// Where an attribute's name and value are kept: in the window, or in the tag's spill.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::xml) enum Storage {
    Window,
    /// The value differs from what is written at this range of the window.
    ValueSpilled {
        written: (u32, u32),
    },
    /// Not written in the tag at all.
    Spilled,
}

#[derive(Clone, Copy)]
pub(in crate::xml) struct RawAttribute {
    pub name: RawName,
    pub value: (u32, u32),
    pub storage: Storage,
}

impl RawAttribute {
    /// An attribute that the tag does not spell out.
    pub fn spilled(name: &str, value: &str, spill: &mut String) -> Self {
        let start = spill.len();
        spill.push_str(name);
        let name = RawName::new(start..spill.len(), start + name.find(':').map_or(0, |colon| colon + 1));
        spill.push_str(value);
        Self { name, value: (name.end, spill.len() as u32), storage: Storage::Spilled }
    }
}

#[derive(Clone, Copy)]
pub struct Name<'a> {
    pub qualified: &'a str,
    pub local: &'a str,
    pub namespace: BindingId,
    pub span: SpanRef<'a>,
}

impl Name<'_> {
    /// False for an attribute that the DTD or XInclude adds, whose place is its element's name.
    pub fn is_written(&self) -> bool {
        std::ptr::eq(self.span.text(), self.qualified)
    }
}

#[derive(Clone, Copy)]
pub struct Attribute<'a> {
    pub name: Name<'a>,
    pub value: Text<'a>,
}

/// A local name of up to sixteen bytes as one number, with its namespace.
#[derive(Clone, Copy)]
pub struct ShortName {
    pub bytes: u128,
    pub namespace: BindingId,
}

/// Namespace declarations are not among the attributes. Defaults from the DTD are.
#[derive(Clone, Copy)]
pub struct StartTag<'a> {
    pub(in crate::xml) window: &'a Arc<Window>,
    pub(in crate::xml) name: RawName,
    pub(in crate::xml) attributes: &'a [RawAttribute],
    pub(in crate::xml) spill: &'a str,
}

impl<'a> StartTag<'a> {
    #[inline]
    pub fn name_span(&self) -> SpanRef<'a> {
        self.window.span(self.name.range())
    }

    #[inline]
    pub fn name(&self) -> Name<'a> {
        self.name.read(&self.window.text, self.name_span())
    }

    #[inline]
    pub fn attributes(&self) -> impl ExactSizeIterator<Item = Attribute<'a>> + use<'a> {
        let tag = *self;
        self.attributes.iter().map(move |raw| tag.read(raw))
    }

    #[inline(always)]
    pub fn short_name(&self) -> Option<ShortName> {
        self.name.short(&self.window.text)
    }

    /// An attribute with a short name and a value that is as it is written, without the places of either.
    #[inline(always)]
    pub fn plain_attribute(&self, index: usize) -> Option<(ShortName, &'a str)> {
        let (raw, text) =
            (self.attributes.get(index).filter(|raw| raw.storage == Storage::Window)?, self.window.text.as_str());
        Some((raw.name.short(text)?, text.get(raw.value.0 as usize..raw.value.1 as usize)?))
    }

    #[inline]
    pub fn nth(&self, index: usize) -> Attribute<'a> {
        self.read(&self.attributes[index])
    }

    /// The attribute with this local name and either no namespace or that of `xml:`.
    pub fn attribute(&self, namespace: BindingId, local: &str) -> Option<Text<'a>> {
        let mut candidates =
            self.attributes.iter().filter(|raw| raw.name.namespace == namespace).map(|raw| self.read(raw));
        candidates.find(|attribute| attribute.name.local == local).map(|attribute| attribute.value)
    }

    #[inline(always)]
    pub(in crate::xml) fn read(&self, raw: &RawAttribute) -> Attribute<'a> {
        let window = self.window;
        let place = |(start, end)| SpanRef { window, start, end };
        let spilled = |place| Text {
            content: &self.spill[raw.value.0 as usize..raw.value.1 as usize],
            span: place,
            verbatim: false,
        };
        let written_name = || raw.name.read(&window.text, window.span(raw.name.range()));
        match raw.storage {
            Storage::Window => Attribute { name: written_name(), value: Text::verbatim(place(raw.value)) },
            Storage::ValueSpilled { written } => Attribute { name: written_name(), value: spilled(place(written)) },
            Storage::Spilled => {
                Attribute { name: raw.name.read(self.spill, self.name_span()), value: spilled(self.name_span()) }
            }
        }
    }
}
