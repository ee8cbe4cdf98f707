//! Pieces of decoded text, and byte ranges in them. Lines and columns are computed only on demand.

use std::fmt;
use std::ops::Range;
use std::sync::{Arc, Mutex, PoisonError};

use super::line_index::LineIndex;
use super::{Excerpt, Location, Position, Source};

/// Text in memory that knows where it came from: a part of a file, or the replacement text of an internal entity.
/// It is shorter than 4 GiB.
pub struct Window {
    pub text: Arc<String>,
    /// The offset of `text` in the decoded file.
    pub offset: u64,
    origin: Origin,
}

/// Where the text of a window is written.
enum Origin {
    /// In a file, from the position `start` on.
    File {
        source: Arc<Source>,
        start: Position,
        lines: Mutex<LineIndex>,
    },
    Literal(Literal),
}

/// The quoted value in an entity's declaration.
#[derive(Clone)]
struct Literal {
    span: Span,
    /// Whether the replacement text is exactly the literal. Only then do offsets in one apply to the other.
    verbatim: bool,
    /// The entity reference that is being expanded.
    reference: Option<Span>,
}

impl Window {
    /// A window on the start of a file.
    pub fn of_file(source: Arc<Source>, text: String) -> Arc<Self> {
        let origin = Origin::File { source, start: Position::START, lines: Mutex::new(LineIndex::new()) };
        Arc::new(Self { text: text.into(), offset: 0, origin })
    }

    /// A new window on the same file, whose `text` starts at the offset `at` of this window.
    pub fn following(&self, at: usize, text: String) -> Arc<Self> {
        let origin = Origin::File {
            source: self.source().clone(),
            start: self.position(at),
            lines: Mutex::new(LineIndex::new()),
        };
        Arc::new(Self { text: text.into(), offset: self.offset + at as u64, origin })
    }

    /// Like `following`, with the text and the line counts of `other`. A worker thread has made that window as if it
    /// were the start of a file.
    pub fn following_with_text_of(&self, at: usize, other: &Self) -> Arc<Self> {
        let lines = match &other.origin {
            Origin::File { lines, .. } => lines.lock().unwrap_or_else(PoisonError::into_inner).clone(),
            Origin::Literal(_) => LineIndex::new(),
        };
        let origin = Origin::File { source: self.source().clone(), start: self.position(at), lines: Mutex::new(lines) };
        Arc::new(Self { text: other.text.clone(), offset: self.offset + at as u64, origin })
    }

    /// Counts the lines in advance, so that a worker thread does that and not the parser's.
    pub fn count_lines(&self) {
        if let Origin::File { lines, .. } = &self.origin {
            lines.lock().unwrap_or_else(PoisonError::into_inner).mark_all(&self.text);
        }
    }

    /// A window on the replacement `text` of the entity whose value is written at `literal`.
    pub fn of_literal(literal: SpanRef<'_>, text: String) -> Arc<Self> {
        let literal = Literal { span: literal.to_span(), verbatim: literal.text() == text, reference: None };
        Arc::new(Self { text: text.into(), offset: 0, origin: Origin::Literal(literal) })
    }

    fn with_origin(&self, origin: Origin) -> Arc<Self> {
        Arc::new(Self { text: self.text.clone(), offset: self.offset, origin })
    }

    /// The same text, for another inclusion of its file.
    pub fn with_source(&self, source: &Arc<Source>) -> Arc<Self> {
        let moved = |span: &Span| Span { window: span.window.with_source(source), ..*span };
        self.with_origin(match &self.origin {
            Origin::File { start, .. } => {
                Origin::File { source: source.clone(), start: *start, lines: Mutex::new(LineIndex::new()) }
            }
            Origin::Literal(literal) => {
                Origin::Literal(Literal { reference: literal.reference.as_ref().map(moved), ..literal.clone() })
            }
        })
    }

    /// The same replacement text, for one `reference` to its entity. Diagnostics in it then name that reference.
    pub fn used_at(self: &Arc<Self>, reference: SpanRef<'_>) -> Arc<Self> {
        match &self.origin {
            Origin::Literal(literal) => {
                self.with_origin(Origin::Literal(Literal { reference: Some(reference.to_span()), ..literal.clone() }))
            }
            Origin::File { .. } => self.clone(),
        }
    }

    pub fn is_entity(&self) -> bool {
        matches!(self.origin, Origin::Literal(_))
    }

    pub fn source(&self) -> &Arc<Source> {
        match &self.origin {
            Origin::File { source, .. } => source,
            Origin::Literal(literal) => literal.span.source(),
        }
    }

    #[inline]
    pub fn span(self: &Arc<Self>, range: Range<usize>) -> SpanRef<'_> {
        SpanRef { window: self, start: range.start as u32, end: range.end as u32 }
    }

    /// The span of the one character at `offset`, or the end of the text.
    pub fn character(self: &Arc<Self>, offset: usize) -> SpanRef<'_> {
        let length = self.text[offset..].chars().next().map_or(0, char::len_utf8);
        self.span(offset..offset + length)
    }

    /// The line and column in the file of the byte at `offset` in this window.
    pub fn position(&self, offset: usize) -> Position {
        match &self.origin {
            Origin::File { start, lines, .. } => {
                start.plus(lines.lock().unwrap_or_else(PoisonError::into_inner).position(&self.text, offset))
            }
            Origin::Literal(Literal { span, verbatim, .. }) => {
                span.window.position(span.start as usize + if *verbatim { offset } else { 0 })
            }
        }
    }

    /// The span of `text`, if this window holds it at `position`.
    pub fn find(self: &Arc<Self>, text: &str, position: Position) -> Option<SpanRef<'_>> {
        // A larger window holds a huge token, and is not worth a search for each error.
        const MAX_SEARCHED: usize = 1 << 20;
        if self.text.len() > MAX_SEARCHED || position < self.position(0) {
            return None;
        }
        let mut low = 0;
        let mut high = self.text.len();
        while low < high {
            let middle = self.text.floor_char_boundary(low.midpoint(high));
            if self.position(middle) < position { low = self.character(middle).end as usize } else { high = middle }
        }
        (self.position(low) == position && self.text[low..].starts_with(text)).then(|| self.span(low..low + text.len()))
    }
}

/// A borrowed range of a window.
#[derive(Clone, Copy)]
pub struct SpanRef<'a> {
    pub window: &'a Arc<Window>,
    pub start: u32,
    pub end: u32,
}

impl<'a> SpanRef<'a> {
    #[inline]
    pub fn range(self) -> Range<usize> {
        self.start as usize..self.end as usize
    }

    #[inline]
    pub fn text(self) -> &'a str {
        &self.window.text[self.range()]
    }

    /// The part of this span at `range`, which counts from its start.
    pub fn subspan(self, range: Range<usize>) -> Self {
        Self { start: self.start + range.start as u32, end: self.start + range.end as u32, ..self }
    }

    /// The offset of the start in the decoded file.
    #[inline]
    pub fn offset(self) -> u64 {
        self.window.offset + u64::from(self.start)
    }

    pub fn to_span(self) -> Span {
        Span { window: self.window.clone(), start: self.start, end: self.end }
    }

    /// The span in a file where this text is written. For text in an entity, that is in the entity's declaration.
    fn in_file(mut self) -> Self {
        while let Origin::Literal(Literal { span, verbatim, .. }) = &self.window.origin {
            self = if *verbatim { span.as_ref().subspan(self.range()) } else { span.as_ref() };
        }
        self
    }

    /// Whether this text is written in a file as it is, and not put together from references in an entity's value.
    pub fn is_verbatim(self) -> bool {
        self.in_file().text() == self.text()
    }

    /// A location without its source line, which is cheaper to make and to keep.
    pub fn location_without_excerpt(self) -> Location {
        let span = self.in_file();
        let start = span.window.position(span.start as usize);
        let end = span.window.position(span.end as usize);
        let source = match &self.window.origin {
            Origin::Literal(Literal { reference: included_from @ Some(_), .. }) => {
                Arc::new(Source { included_from: included_from.clone(), ..Source::clone(span.window.source()) })
            }
            _ => span.window.source().clone(),
        };
        Location { source, start, end, excerpt: None }
    }
}

impl From<SpanRef<'_>> for Location {
    fn from(span: SpanRef<'_>) -> Self {
        let written = span.in_file();
        Self {
            excerpt: Some(Excerpt::new(&written.window.text, written.range()).into()),
            ..span.location_without_excerpt()
        }
    }
}

/// An owned `SpanRef`, which keeps its window alive.
#[derive(Clone)]
pub struct Span {
    window: Arc<Window>,
    start: u32,
    end: u32,
}

impl Span {
    pub fn as_ref(&self) -> SpanRef<'_> {
        SpanRef { window: &self.window, start: self.start, end: self.end }
    }

    pub fn source(&self) -> &Arc<Source> {
        self.window.source()
    }
}

impl From<&Span> for Location {
    fn from(span: &Span) -> Self {
        span.as_ref().into()
    }
}

impl fmt::Debug for SpanRef<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}", self.location_without_excerpt())
    }
}

impl fmt::Debug for Span {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}", self.as_ref().location_without_excerpt())
    }
}
