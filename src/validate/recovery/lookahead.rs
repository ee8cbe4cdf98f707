//! How far past an error the events are held back: to the end of its parent, within a bound.

use std::sync::Arc;

use crate::diagnostic::{Source, SpanRef};
use crate::xml::{Event, Recording, Text};

const MOST_BYTES: u64 = 256 << 10;

/// The end of the events that the search for one repair may look at.
///
/// It moves from tag to tag, so that it does not depend on how a text is cut into pieces.
pub struct Lookahead {
    /// The index after the last event that may be looked at.
    pub end: usize,
    /// The index of the first event that has not been scanned.
    pub next: usize,
    /// The attributes, namespace declarations and further pieces of text that were scanned. The limit on tags does
    /// not bound them, so they count towards the document's allowance of work.
    pub extra_work: usize,
    depth: usize,
    tags_left: usize,
    bytes: u64,
    /// The file and offset of the last tag, or of the end of the last text.
    position: Option<(Arc<Source>, u64)>,
    is_reached: bool,
}

impl Lookahead {
    pub fn new(first: usize, most_tags: usize) -> Self {
        Self {
            end: first,
            next: first,
            extra_work: 0,
            depth: 0,
            tags_left: most_tags,
            bytes: 0,
            position: None,
            is_reached: false,
        }
    }

    /// Takes in the events that have come since the last call.
    pub fn is_reached(&mut self, queue: &Recording) -> bool {
        while let Some(event) = queue.get(self.next).filter(|_| !self.is_reached) {
            self.next += 1;
            match event {
                Event::Start(tag) => {
                    self.depth += 1;
                    self.bytes += tag.attributes().map(|attribute| attribute.value.content.len() as u64).sum::<u64>();
                    self.extra_work += tag.attributes().len();
                    self.pass_tag(tag.name_span());
                }
                Event::End(name) => {
                    self.is_reached = self.depth == 0;
                    self.depth = self.depth.saturating_sub(1);
                    self.pass_tag(name);
                }
                Event::Text(text) => self.pass_text(text),
                Event::Diagnostic(_) => self.is_reached = true,
                _ => self.extra_work += 1,
            }
            self.is_reached |= self.tags_left == 0 || self.bytes > MOST_BYTES;
        }
        self.is_reached
    }

    fn pass_tag(&mut self, name: SpanRef<'_>) {
        self.move_to(name.window.source(), name.offset());
        self.end = self.next;
        self.tags_left -= 1;
    }

    fn pass_text(&mut self, text: Text<'_>) {
        // An empty piece takes room in the queue too.
        self.bytes += text.content.len().max(1) as u64;
        // An internal entity's text lies in the DTD, so its offset says nothing about the distance covered.
        if text.span.window.is_entity() {
            self.extra_work += 1;
            return;
        }
        let start = text.span.offset();
        let follows_tag = self.next == self.end + 1;
        // A piece that only the end of a window cut off is free, so that the report does not depend on the windows.
        let continues_text = text.verbatim && self.position.as_ref().is_some_and(|&(_, end)| end == start);
        if !follows_tag && !continues_text {
            self.extra_work += 1;
        }
        let source = text.span.window.source();
        self.move_to(source, start);
        self.move_to(source, start + text.span.text().len() as u64);
    }

    /// Counts the distance from the last event, comments included, since the queue keeps all of those windows.
    fn move_to(&mut self, source: &Arc<Source>, offset: u64) {
        match &mut self.position {
            Some((last_source, last_offset)) if Arc::ptr_eq(last_source, source) => {
                self.bytes += offset.saturating_sub(*last_offset);
                *last_offset = offset;
            }
            position => *position = Some((source.clone(), offset)),
        }
    }
}
