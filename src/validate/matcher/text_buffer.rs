//! Collects the pieces of text between two tags, so that they can be matched against a datatype as one string.
//!
//! A *window* (`diagnostic::Window`) is the part of a file's text that is in memory.

use std::sync::Arc;

use crate::diagnostic::{SpanRef, Window};
use crate::xml::Text;

/// The text since the last tag, with its span. The matcher fills it only where data can match.
#[derive(Default)]
pub struct TextBuffer {
    /// The part of the input in which the text starts. It is kept from one text to the next, since it seldom changes.
    window: Option<Arc<Window>>,
    /// The offsets in `window` of the text, or of as much of it as lies there.
    start: u32,
    end: u32,
    storage: Storage,
    /// The characters, if `storage` is `Copied`.
    copy: String,
}

/// Where the characters of a `TextBuffer` are.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
enum Storage {
    #[default]
    Empty,
    /// The text is one piece that stands in the input as it is, so it is not copied.
    /// Without this case, 5 MB of dates take 1.04 times as long.
    InWindow,
    Copied,
}

impl TextBuffer {
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.storage == Storage::Empty
    }

    #[inline]
    pub fn clear(&mut self) {
        self.storage = Storage::Empty;
    }

    #[inline]
    pub fn content(&self) -> &str {
        match (self.storage, &self.window) {
            (Storage::InWindow, Some(window)) => &window.text[self.start as usize..self.end as usize],
            (Storage::Copied, _) => &self.copy,
            _ => "",
        }
    }

    /// Appends a piece of text.
    #[inline(always)]
    pub fn push(&mut self, text: Text<'_>) {
        if text.content.is_empty() {
            return;
        }
        let is_same_window = self.window.as_ref().is_some_and(|window| Arc::ptr_eq(window, text.span.window));
        if self.is_empty() && is_same_window && text.verbatim {
            self.start = text.span.start;
            self.end = text.span.end;
            self.storage = Storage::InWindow;
        } else {
            self.push_slow(text, is_same_window);
        }
    }

    /// Appends a piece that is in another window or has to be copied.
    fn push_slow(&mut self, text: Text<'_>, is_same_window: bool) {
        match self.storage {
            Storage::Empty => {
                self.copy.clear();
                self.window = Some(Arc::clone(text.span.window));
                self.start = text.span.start;
                self.end = text.span.end;
                if text.verbatim {
                    self.storage = Storage::InWindow;
                    return;
                }
            }
            Storage::InWindow => self.copy = self.content().to_owned(),
            Storage::Copied => {}
        }
        if is_same_window && self.end <= text.span.start {
            self.end = text.span.end;
        }
        self.copy.push_str(text.content);
        self.storage = Storage::Copied;
    }

    /// The whole text with its span. An empty text gets the span of `next_tag`, the tag that ends it.
    pub fn as_text<'a>(&'a self, next_tag: SpanRef<'a>) -> Text<'a> {
        match &self.window {
            Some(window) if !self.is_empty() => Text {
                content: self.content(),
                span: SpanRef { window, start: self.start, end: self.end },
                verbatim: self.storage == Storage::InWindow,
            },
            _ => Text { content: "", span: next_tag, verbatim: false },
        }
    }
}
