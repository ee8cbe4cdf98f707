//! The text since the last tag, kept only where data can match it.

use std::sync::Arc;

use crate::diagnostic::{Place, Window};
use crate::xml::Text;

#[derive(Default)]
pub struct Gathered {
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

impl Gathered {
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
        let same_window = self.window.as_ref().is_some_and(|window| Arc::ptr_eq(window, text.place.window));
        if self.is_empty() && same_window && text.verbatim && !text.content.is_empty() {
            (self.start, self.end, self.kept) = (text.place.start, text.place.end, Kept::InWindow);
        } else if !text.content.is_empty() {
            self.push_piece(text, same_window);
        }
    }

    fn push_piece(&mut self, text: Text<'_>, same_window: bool) {
        match self.kept {
            Kept::Nothing => {
                self.copy.clear();
                (self.window, self.start, self.end) =
                    (Some(text.place.window.clone()), text.place.start, text.place.end);
                if text.verbatim {
                    self.kept = Kept::InWindow;
                    return;
                }
            }
            Kept::InWindow => self.copy = self.content().to_owned(),
            Kept::AsCopy => {}
        }
        if same_window && self.end <= text.place.start {
            self.end = text.place.end;
        }
        self.copy.push_str(text.content);
        self.kept = Kept::AsCopy;
    }

    /// An empty text is placed at the tag that ends it.
    pub fn text<'a>(&'a self, tag: Place<'a>) -> Text<'a> {
        match self.window.as_ref().filter(|_| !self.is_empty()) {
            Some(window) => Text {
                content: self.content(),
                place: Place { window, start: self.start, end: self.end },
                verbatim: self.kept == Kept::InWindow,
            },
            None => Text { content: "", place: tag, verbatim: false },
        }
    }
}
