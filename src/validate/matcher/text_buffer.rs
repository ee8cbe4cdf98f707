//! The text since the last tag, kept only where data can match it.

use std::sync::Arc;

use crate::diagnostic::{SpanRef, Window};
use crate::xml::Text;

#[derive(Default)]
pub struct TextBuffer {
    /// Where it starts. The window is kept from one text to the next, since it seldom changes.
    window: Option<Arc<Window>>,
    start: u32,
    end: u32,
    kept: Kept,
    copy: String,
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum Kept {
    #[default]
    Nothing,
    InWindow,
    AsCopy,
}

impl TextBuffer {
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.kept == Kept::Nothing
    }

    #[inline]
    pub fn clear(&mut self) {
        self.kept = Kept::Nothing;
    }

    #[inline]
    pub fn content(&self) -> &str {
        match (self.kept, &self.window) {
            (Kept::InWindow, Some(window)) => &window.text[self.start as usize..self.end as usize],
            (Kept::AsCopy, _) => &self.copy,
            _ => "",
        }
    }

    #[inline]
    pub fn push(&mut self, text: Text<'_>) {
        let same_window = self.window.as_ref().is_some_and(|window| Arc::ptr_eq(window, text.span.window));
        if self.is_empty() && same_window && text.verbatim && !text.content.is_empty() {
            (self.start, self.end, self.kept) = (text.span.start, text.span.end, Kept::InWindow);
        } else if !text.content.is_empty() {
            self.push_piece(text, same_window);
        }
    }

    fn push_piece(&mut self, text: Text<'_>, same_window: bool) {
        match self.kept {
            Kept::Nothing => {
                self.copy.clear();
                (self.window, self.start, self.end) = (Some(text.span.window.clone()), text.span.start, text.span.end);
                if text.verbatim {
                    self.kept = Kept::InWindow;
                    return;
                }
            }
            Kept::InWindow => self.copy = self.content().to_owned(),
            Kept::AsCopy => {}
        }
        if same_window && self.end <= text.span.start {
            self.end = text.span.end;
        }
        self.copy.push_str(text.content);
        self.kept = Kept::AsCopy;
    }

    /// An empty text is placed at the tag that ends it.
    pub fn text<'a>(&'a self, tag: SpanRef<'a>) -> Text<'a> {
        match self.window.as_ref().filter(|_| !self.is_empty()) {
            Some(window) => Text {
                content: self.content(),
                span: SpanRef { window, start: self.start, end: self.end },
                verbatim: self.kept == Kept::InWindow,
            },
            None => Text { content: "", span: tag, verbatim: false },
        }
    }
}
