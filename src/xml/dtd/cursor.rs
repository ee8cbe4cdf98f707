//! A cursor over DTD text that is entirely in memory.

use std::sync::Arc;

use crate::diagnostic::{Span, SpanRef, Window};
use crate::xml::chars;

/// The text of a file or an entity, and how much of it has been read.
pub(super) struct Cursor {
    pub window: Arc<Window>,
    /// The offset of the next byte to read.
    pub at: usize,
}

impl Cursor {
    /// The text that has not been read.
    pub fn rest(&self) -> &str {
        &self.window.text[self.at..]
    }

    /// The span of the next character.
    pub fn here(&self) -> SpanRef<'_> {
        self.window.character(self.at)
    }

    /// Consumes `expected` if the text continues with it, and returns whether it did.
    pub fn eat(&mut self, expected: &str) -> bool {
        let found = self.rest().starts_with(expected);
        if found {
            self.at += expected.len();
        }
        found
    }

    /// Skips white space, and returns whether there was any.
    pub fn skip_space(&mut self) -> bool {
        let start = self.at;
        self.at = chars::skip_space(self.window.text.as_bytes(), start);
        self.at > start
    }

    /// Consumes the text up to the offset `end`, and returns its span.
    pub fn take(&mut self, end: usize) -> Span {
        let start = std::mem::replace(&mut self.at, end);
        self.window.span(start..end).to_span()
    }
}
