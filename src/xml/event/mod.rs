//! The events of a document: start tags, attributes and text. They borrow from the window, so they cost no allocation.
//!
//! A *window* (`diagnostic::Window`) is the part of a file's text that is in memory.

pub(super) mod raw;
pub(super) mod recording;
pub(super) mod scope;
pub(super) mod sink;
pub(super) mod start_tag_buf;

use std::sync::Arc;

use raw::{RawAttribute, RawName, Storage};
use scope::BindingId;

use super::{chars, simd};
use crate::diagnostic::{SpanRef, Window};

/// A piece of character data, or an attribute's value, with the span where it is written.
#[derive(Clone, Copy)]
pub struct Text<'a> {
    /// The characters, after references are replaced and values are normalised.
    pub content: &'a str,
    pub span: SpanRef<'a>,
    /// Whether `content` is exactly the text of `span`, and not what a reference there stands for.
    pub verbatim: bool,
}

impl<'a> Text<'a> {
    #[inline]
    pub fn verbatim(span: SpanRef<'a>) -> Self {
        Self { content: span.text(), span, verbatim: true }
    }

    /// Whether the text is only white space.
    #[inline(always)]
    pub fn is_blank(self) -> bool {
        if self.verbatim {
            simd::blank_end(self.span.window.text.as_bytes(), self.span.start as usize) >= self.span.end as usize
        } else {
            chars::is_blank(self.content)
        }
    }

    /// The span of `part`, which must be a slice of `content`. If references have moved it, the whole text's span.
    pub fn span_of(self, part: &str) -> SpanRef<'a> {
        let start = chars::offset_in(self.content, part);
        let range = start..start + part.len();
        // Normalising an attribute's line breaks moves nothing.
        let is_written_there = self.verbatim || (!part.is_empty() && self.span.text().get(range.clone()) == Some(part));
        if is_written_there { self.span.subspan(range) } else { self.span }
    }
}

/// The name of an element or an attribute.
#[derive(Clone, Copy)]
pub struct Name<'a> {
    /// The name with its prefix.
    pub qualified: &'a str,
    pub local: &'a str,
    pub namespace: BindingId,
    pub span: SpanRef<'a>,
}

impl<'a> Name<'a> {
    /// `text` is the buffer that the offsets of `raw` point into.
    #[inline]
    fn new(raw: RawName, text: &'a str, span: SpanRef<'a>) -> Self {
        let local = &text[raw.local as usize..raw.end as usize];
        Self { qualified: &text[raw.range()], local, namespace: raw.namespace, span }
    }

    /// Whether the name stands in the tag. An attribute that the DTD or XInclude adds does not, and has the span of
    /// its element's name.
    pub fn is_written(&self) -> bool {
        std::ptr::eq(self.span.text(), self.qualified)
    }
}

/// An attribute of a start tag.
#[derive(Clone, Copy)]
pub struct Attribute<'a> {
    pub name: Name<'a>,
    pub value: Text<'a>,
}

/// A name whose local part has at most sixteen bytes, packed into one number so that it is a cheap cache key.
#[derive(Clone, Copy, Debug)]
pub struct ShortName {
    /// The local part, padded with zeros.
    pub bytes: u128,
    pub namespace: BindingId,
}

impl ShortName {
    /// None if the name is too long, or if `text` ends less than sixteen bytes after its start.
    #[inline(always)]
    fn new(raw: RawName, text: &str) -> Option<Self> {
        let unused_bits = 8 * 16_u32.checked_sub(raw.end - raw.local)?;
        let chunk = text.as_bytes().get(raw.local as usize..)?.first_chunk()?;
        let mask = u128::MAX.checked_shr(unused_bits)?;
        Some(Self { bytes: u128::from_le_bytes(*chunk) & mask, namespace: raw.namespace })
    }
}

/// An element's name and attributes.
///
/// Defaults from the DTD are among the attributes. Namespace declarations are only under DTD validation: see `TagViews`.
#[derive(Clone, Copy)]
pub struct StartTag<'a> {
    pub(super) window: &'a Arc<Window>,
    pub(super) name: RawName,
    pub(super) attributes: &'a [RawAttribute],
    /// The names and values that are not in the window; see `Storage`.
    pub(super) spill: &'a str,
}

impl<'a> StartTag<'a> {
    #[inline]
    pub fn name_span(&self) -> SpanRef<'a> {
        self.window.span(self.name.range())
    }

    #[inline]
    pub fn name(&self) -> Name<'a> {
        Name::new(self.name, &self.window.text, self.name_span())
    }

    #[inline]
    pub fn attributes(&self) -> impl ExactSizeIterator<Item = Attribute<'a>> + use<'a> {
        let tag = *self;
        self.attributes.iter().map(move |raw| tag.resolve(raw))
    }

    #[inline(always)]
    pub fn short_name(&self) -> Option<ShortName> {
        ShortName::new(self.name, &self.window.text)
    }

    /// The name and value of the attribute at `index`, without their spans. This is the validator's fast path, so it
    /// gives None unless the name is short and the value needed no normalising.
    #[inline(always)]
    pub fn plain_attribute(&self, index: usize) -> Option<(ShortName, &'a str)> {
        let raw = self.attributes.get(index)?;
        if raw.storage != Storage::Window {
            return None;
        }
        let text = self.window.text.as_str();
        Some((ShortName::new(raw.name, text)?, text.get(raw.value.range())?))
    }

    /// The attribute at `index`.
    #[inline]
    pub fn nth(&self, index: usize) -> Attribute<'a> {
        self.resolve(&self.attributes[index])
    }

    /// The value of the attribute with this name. `namespace` must be `NO_NAMESPACE` or `XML`, since any other
    /// namespace can have several bindings.
    pub fn attribute(&self, namespace: BindingId, local: &str) -> Option<Text<'a>> {
        let in_namespace = self.attributes.iter().filter(|raw| raw.name.namespace == namespace);
        let attribute = in_namespace.map(|raw| self.resolve(raw)).find(|attribute| attribute.name.local == local)?;
        Some(attribute.value)
    }

    /// Turns the offsets of one of this tag's attributes into text and spans.
    #[inline(always)]
    pub(super) fn resolve(&self, raw: &RawAttribute) -> Attribute<'a> {
        let window = self.window;
        let spilled_value = |span| Text { content: &self.spill[raw.value.range()], span, verbatim: false };
        let written_name = || Name::new(raw.name, &window.text, window.span(raw.name.range()));
        match raw.storage {
            Storage::Window => {
                Attribute { name: written_name(), value: Text::verbatim(window.span(raw.value.range())) }
            }
            Storage::ValueSpilled { written } => {
                Attribute { name: written_name(), value: spilled_value(window.span(written.range())) }
            }
            Storage::Spilled => {
                let span = self.name_span();
                Attribute { name: Name::new(raw.name, self.spill, span), value: spilled_value(span) }
            }
        }
    }
}
