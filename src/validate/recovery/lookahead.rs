//! Decides how many events after an error are queued: those up to the parent's end tag, within limits.
//!
//! A *window* (`diagnostic::Window`) is the part of a file's text that is in memory.

use std::sync::Arc;

use crate::diagnostic::{Source, SpanRef};
use crate::xml::{Event, Recording, Text};

const MAX_BYTES: u64 = 256 << 10;

/// The queued events that the search for one repair may look at.
///
/// Its end moves from tag to tag, so that it does not depend on how a text is cut into pieces.
pub struct Lookahead {
    /// The index after the last event that may be looked at.
    pub end: usize,
    /// The index of the first event that has not been scanned.
    pub next: usize,
    /// The number of attributes, namespace declarations and further pieces of text that were scanned. The limit on tags
    /// does not bound them, so they count towards the document's budget.
    pub extra_work: usize,
    /// The number of scanned elements that are still open.
    depth: usize,
    tags_left: usize,
    /// An estimate of the memory that the scanned events keep in use.
    bytes: u64,
    /// The file and offset of the last tag, or of the end of the last text.
    last_offset: Option<(Arc<Source>, u64)>,
    is_complete: bool,
}

impl Lookahead {
    /// Starts a lookahead at the index of the rejected event.
    pub fn new(first: usize, max_tags: usize) -> Self {
        Self {
            end: first,
            next: first,
            extra_work: 0,
            depth: 0,
            tags_left: max_tags,
            bytes: 0,
            last_offset: None,
            is_complete: false,
        }
    }

    /// Whether the scan has reached the parent's end tag, a failed inclusion or a limit.
    pub fn is_complete(&self) -> bool {
        self.is_complete
    }

    /// Extends the lookahead over the events that were queued since the last call.
    pub fn scan(&mut self, queue: &Recording) {
        while !self.is_complete
            && let Some(event) = queue.get(self.next)
        {
            self.next += 1;
            match event {
                Event::Start(tag) => {
                    self.depth += 1;
                    self.bytes += tag.attributes().map(|attribute| attribute.value.content.len() as u64).sum::<u64>();
                    self.extra_work += tag.attributes().len();
                    self.scan_tag(tag.name_span());
                }
                Event::End(name) => {
                    self.is_complete = self.depth == 0;
                    self.depth = self.depth.saturating_sub(1);
                    self.scan_tag(name);
                }
                Event::Text(text) => self.scan_text(text),
                Event::Diagnostic(_) => self.is_complete = true,
                _ => self.extra_work += 1,
            }
            if self.tags_left == 0 || self.bytes > MAX_BYTES {
                self.is_complete = true;
            }
        }
    }

    fn scan_tag(&mut self, name: SpanRef<'_>) {
        self.move_to(name.window.source(), name.offset());
        self.end = self.next;
        self.tags_left -= 1;
    }

    /// Counts a piece of text towards the limits of the lookahead.
    fn scan_text(&mut self, text: Text<'_>) {
        // An empty piece uses memory in the queue too.
        self.bytes += text.content.len().max(1) as u64;
        // An internal entity's text lies in the DTD, so its offset says nothing about the distance covered.
        if text.span.window.is_entity() {
            self.extra_work += 1;
            return;
        }
        let start = text.span.offset();
        let follows_tag = self.next == self.end + 1;
        // A piece that only the end of a window cut off is free, so that the report does not depend on the windows.
        let continues_text = text.verbatim && self.last_offset.as_ref().is_some_and(|&(_, end)| end == start);
        if !follows_tag && !continues_text {
            self.extra_work += 1;
        }
        let source = text.span.window.source();
        self.move_to(source, start);
        self.move_to(source, start + text.span.text().len() as u64);
    }

    /// Counts the distance from the last event, comments included, since the queue keeps all the windows in between.
    fn move_to(&mut self, source: &Arc<Source>, offset: u64) {
        match &mut self.last_offset {
            Some((last_source, last_offset)) if Arc::ptr_eq(last_source, source) => {
                self.bytes += offset.saturating_sub(*last_offset);
                *last_offset = offset;
            }
            _ => self.last_offset = Some((source.clone(), offset)),
        }
    }
}
