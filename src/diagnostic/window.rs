//! Stretches of decoded text, and byte ranges in them that become positions only on demand.

use std::fmt;
use std::ops::Range;
use std::sync::{Arc, Mutex, PoisonError};

use super::ruler::Ruler;
use super::secrets::hide_passwords_in;
use super::{Excerpt, Location, Position, Source};

/// Characters of a line shown before, inside and after a location.
const SHOWN_BEFORE: usize = 40;
const SHOWN_MARKED: usize = 40;
const SHOWN_AFTER: usize = 40;

/// Part of a file, or the replacement text of an entity. Shorter than 4 GiB.
pub struct Window {
    pub text: Arc<String>,
    origin: Origin,
}

enum Origin {
    File {
        source: Arc<Source>,
        ruler: Mutex<Ruler>,
    },
    /// An entity's value. Offsets carry over to its literal only if no reference changed it.
    Literal {
        literal: Span,
        verbatim: bool,
    },
}

impl Window {
    pub fn of_file(source: Arc<Source>, start: Position, text: String) -> Arc<Self> {
        Arc::new(Self { text: text.into(), origin: Origin::File { source, ruler: Mutex::new(Ruler::new(start)) } })
    }

    pub fn of_literal(literal: Place<'_>, text: String) -> Arc<Self> {
        let verbatim = literal.text() == text;
        Arc::new(Self { text: text.into(), origin: Origin::Literal { literal: literal.to_span(), verbatim } })
    }

    /// The same text, for another inclusion of its file.
    pub fn with_source(&self, source: &Arc<Source>) -> Arc<Self> {
        let origin = match &self.origin {
            Origin::File { ruler, .. } => {
                let start = ruler.lock().unwrap_or_else(PoisonError::into_inner).start;
                Origin::File { source: source.clone(), ruler: Mutex::new(Ruler::new(start)) }
            }
            Origin::Literal { literal, verbatim } => {
                let literal = Span { window: literal.window.with_source(source), ..*literal };
                Origin::Literal { literal, verbatim: *verbatim }
            }
        };
        Arc::new(Self { text: self.text.clone(), origin })
    }

    pub fn source(&self) -> &Arc<Source> {
        match &self.origin {
            Origin::File { source, .. } => source,
            Origin::Literal { literal, .. } => literal.source(),
        }
    }

    #[inline]
    pub fn place(self: &Arc<Self>, range: Range<usize>) -> Place<'_> {
        Place { window: self, start: range.start as u32, end: range.end as u32 }
    }

    /// The one character at `offset`, or the end of the text.
    pub fn character(self: &Arc<Self>, offset: usize) -> Place<'_> {
        let length = self.text[offset..].chars().next().map_or(0, char::len_utf8);
        self.place(offset..offset + length)
    }

    pub fn position(&self, offset: usize) -> Position {
        match &self.origin {
            Origin::File { ruler, .. } => {
                ruler.lock().unwrap_or_else(PoisonError::into_inner).position(&self.text, offset)
            }
            Origin::Literal { literal, verbatim } => {
                literal.window.position(literal.start as usize + if *verbatim { offset } else { 0 })
            }
        }
    }

    /// The place of `text`, if this window holds it at `position`.
    pub fn find(self: &Arc<Self>, text: &str, position: Position) -> Option<Place<'_>> {
        // A larger window holds a huge token, and is not worth a search for each error.
        const LARGEST_SEARCHED: usize = 1 << 20;
        if self.text.len() > LARGEST_SEARCHED || position < self.position(0) {
            return None;
        }
        let (mut low, mut high) = (0, self.text.len());
        while low < high {
            let middle = self.text.floor_char_boundary(low.midpoint(high));
            if self.position(middle) < position { low = self.character(middle).end as usize } else { high = middle }
        }
        (self.position(low) == position && self.text[low..].starts_with(text))
            .then(|| self.place(low..low + text.len()))
    }

    fn excerpt(&self, start: Position, range: Range<usize>) -> Excerpt {
        let shown = (start.column as usize - 1).min(SHOWN_BEFORE);
        let from = self.text[..range.start].char_indices().rev().take(shown).last();
        let mut before = hide_passwords_in(&self.text, from.map_or(range.start, |(at, _)| at)..range.start);
        if before.chars().count() + 1 < start.column as usize {
            before.insert(0, '…');
        }
        let (marked, whole) = self.line_prefix(range.clone(), SHOWN_MARKED);
        let after = if whole { self.line_prefix(range.end..self.text.len(), SHOWN_AFTER).0 } else { String::new() };
        Excerpt { before, marked, after }
    }
    /// Up to `most` characters of the range's first line, and whether that is all of the range.
    fn line_prefix(&self, range: Range<usize>, most: usize) -> (String, bool) {
        let shown = |length| hide_passwords_in(&self.text, range.start..range.start + length);
        match self.text[range.clone()].char_indices().enumerate().find(|&(count, (_, c))| c == '\n' || count == most) {
            None => (shown(range.len()), true),
            Some((_, (end, '\n'))) => (shown(end), false),
            Some((_, (end, _))) => (shown(end) + "…", false),
        }
    }
}

/// A borrowed range of a window.
#[derive(Clone, Copy)]
pub struct Place<'a> {
    pub window: &'a Arc<Window>,
    pub start: u32,
    pub end: u32,
}

impl<'a> Place<'a> {
    #[inline]
    pub fn range(self) -> Range<usize> {
        self.start as usize..self.end as usize
    }

    #[inline]
    pub fn text(self) -> &'a str {
        &self.window.text[self.range()]
    }

    /// A range counted from the start of this one.
    pub fn part(self, range: Range<usize>) -> Self {
        Self { start: self.start + range.start as u32, end: self.start + range.end as u32, ..self }
    }

    pub fn to_span(self) -> Span {
        Span { window: self.window.clone(), start: self.start, end: self.end }
    }

    /// The same text where it is written in a file.
    fn in_file(mut self) -> Self {
        while let Origin::Literal { literal, verbatim } = &self.window.origin {
            self = if *verbatim { literal.place().part(self.range()) } else { literal.place() };
        }
        self
    }

    /// False for text that an entity's value got from a reference.
    pub fn is_verbatim(self) -> bool {
        self.in_file().text() == self.text()
    }

    /// A location without its source line, which is cheaper to make and to keep.
    pub fn bare_location(self) -> Location {
        let place = self.in_file();
        let start = place.window.position(place.start as usize);
        let end = place.window.position(place.end as usize);
        Location { source: place.window.source().clone(), start, end, excerpt: None }
    }
}

impl From<Place<'_>> for Location {
    fn from(place: Place<'_>) -> Self {
        let place = place.in_file();
        let bare = place.bare_location();
        Self { excerpt: Some(place.window.excerpt(bare.start, place.range())), ..bare }
    }
}

/// A range that keeps its window alive.
#[derive(Clone)]
pub struct Span {
    window: Arc<Window>,
    start: u32,
    end: u32,
}

impl Span {
    pub fn place(&self) -> Place<'_> {
        Place { window: &self.window, start: self.start, end: self.end }
    }

    pub fn source(&self) -> &Arc<Source> {
        self.window.source()
    }
}

impl From<&Span> for Location {
    fn from(span: &Span) -> Self {
        span.place().into()
    }
}

impl fmt::Debug for Span {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}", self.place().bare_location())
    }
}
