//! How far past an error the events are held back: to the end of its parent, within a bound.

use std::sync::Arc;

use crate::diagnostic::{Place, Source};
use crate::xml::{Event, Recording};

const MOST_BYTES: u64 = 256 << 10;

/// It moves from tag to tag, so that it does not depend on how a text is cut into pieces.
pub struct Horizon {
    /// The index after the last event that may be looked at.
    pub end: usize,
    next: usize,
    depth: usize,
    tags_left: usize,
    bytes: u64,
    last_tag: Option<(Arc<Source>, u64)>,
    is_reached: bool,
}

impl Horizon {
    pub fn new(first: usize, most_tags: usize) -> Self {
        Self { end: first, next: first, depth: 0, tags_left: most_tags, bytes: 0, last_tag: None, is_reached: false }
    }

    /// Takes in the events that have come since the last call.
    pub fn is_reached(&mut self, queue: &Recording) -> bool {
        while let Some(event) = queue.get(self.next).filter(|_| !self.is_reached) {
            self.next += 1;
            match event {
                Event::Start(tag) => {
                    self.depth += 1;
                    self.bytes += tag.attributes().map(|attribute| attribute.value.content.len() as u64).sum::<u64>();
                    self.pass(tag.place());
                }
                Event::End(name) => {
                    self.is_reached = self.depth == 0;
                    self.depth = self.depth.saturating_sub(1);
                    self.pass(name);
                }
                Event::Text(text) => self.bytes += text.content.len() as u64,
                Event::Warning(_) => self.is_reached = true,
                _ => {}
            }
            self.is_reached |= self.tags_left == 0 || self.bytes > MOST_BYTES;
        }
        self.is_reached
    }

    /// What lies between two tags counts too, since its windows are kept.
    fn pass(&mut self, name: Place<'_>) {
        let (source, offset) = (name.window.source(), name.offset());
        let earlier =
            self.last_tag.replace((source.clone(), offset)).filter(|(earlier, _)| Arc::ptr_eq(earlier, source));
        self.bytes += earlier.map_or(0, |(_, earlier)| offset.saturating_sub(earlier));
        (self.end, self.tags_left) = (self.next, self.tags_left - 1);
    }
}
