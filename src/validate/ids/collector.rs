//! The work on IDs that a scout can do ahead of the table: their hashes and positions.

use std::ops::Range;

use super::table::Hasher;
use crate::datatype::IdType;
use crate::diagnostic::{Position, SpanRef};

/// An ID or a reference in a block.
pub(super) struct IdOccurrence {
    pub role: IdType,
    /// In the block, and in `IdOccurrences::text`.
    pub start: u32,
    pub text: Range<u32>,
    pub hash: u64,
    /// From the start of the block. Only an ID has it.
    pub position: (u32, u32),
}

/// They have their own copy of each text, since reading it from the block would miss the cache of the core that takes them.
#[derive(Default)]
pub struct IdOccurrences {
    pub(super) all: Vec<IdOccurrence>,
    pub(super) text: String,
}

impl IdOccurrences {
    pub fn count(&self) -> usize {
        self.all.len()
    }
}

#[derive(Clone)]
pub struct IdCollector {
    hasher: Hasher,
    follows_references: bool,
    last: (usize, Position),
}

impl IdCollector {
    pub(super) fn new(hasher: Hasher, follows_references: bool) -> Self {
        Self { hasher, follows_references, last: (0, Position::START) }
    }

    pub fn start_block(&mut self) {
        self.last = (0, Position::START);
    }

    #[inline]
    pub fn sight(&mut self, role: IdType, place: SpanRef<'_>, out: &mut IdOccurrences) {
        if role == IdType::Id {
            let start = place.start as usize;
            let (known, position) = if self.last.0 <= start { self.last } else { (0, Position::START) };
            self.last = (start, position.after(&place.window.text[known..start]));
        }
        let position = (self.last.1.line as u32, self.last.1.column as u32);
        if role == IdType::Id || self.follows_references {
            let (id, at) = (place.text(), out.text.len() as u32);
            out.text.push_str(id);
            out.all.push(IdOccurrence {
                role,
                start: place.start,
                text: at..out.text.len() as u32,
                hash: self.hasher.hash(id),
                position,
            });
        }
    }
}
