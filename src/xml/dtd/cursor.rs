//! A reading position in a window that holds all of its text.

use std::sync::Arc;

use crate::diagnostic::{Span, SpanRef, Window};
use crate::xml::chars;

pub(super) struct Cursor {
    pub window: Arc<Window>,
    pub at: usize,
}

impl Cursor {
    pub fn rest(&self) -> &str {
        &self.window.text[self.at..]
    }

    pub fn here(&self) -> SpanRef<'_> {
        self.window.character(self.at)
    }

    pub fn eat(&mut self, expected: &str) -> bool {
        let found = self.rest().starts_with(expected);
        self.at += if found { expected.len() } else { 0 };
        found
    }

    /// Whether there was any space to skip.
    pub fn skip_space(&mut self) -> bool {
        let start = self.at;
        self.at = chars::skip_space(self.window.text.as_bytes(), start);
        self.at > start
    }

    /// Moves to `end`, and returns what was passed.
    pub fn take(&mut self, end: usize) -> Span {
        let start = std::mem::replace(&mut self.at, end);
        self.window.span(start..end).to_span()
    }
}
