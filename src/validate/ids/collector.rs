//! The work on IDs that a worker thread can do without the table of IDs: computing their hashes and positions.
//!
//! A *block* is a piece of a file that one thread decodes and validates out of order.

use std::ops::Range;

use super::table::IdHasher;
use crate::datatype::IdType;
use crate::diagnostic::{Position, SpanRef};

/// An ID or a reference in a block.
pub(super) struct IdOccurrence {
    pub id_type: IdType,
    /// The offset of the value in the block.
    pub offset: u32,
    /// The value, in `IdOccurrences::text`.
    text: Range<u32>,
    pub hash: u64,
    line: u32,
    column: u32,
}

impl IdOccurrence {
    /// The position of an ID, counted from the start of the block. It is not computed for a reference.
    #[inline]
    pub fn position(&self) -> Position {
        Position { line: self.line.into(), column: self.column.into() }
    }
}

/// The IDs and references of one block, in document order.
#[derive(Default)]
pub struct IdOccurrences {
    all: Vec<IdOccurrence>,
    /// A copy of each value. Reading them from the block would miss the cache of the core that merges them.
    text: String,
}

impl IdOccurrences {
    pub fn count(&self) -> usize {
        self.all.len()
    }

    pub(super) fn get(&self, range: Range<usize>) -> &[IdOccurrence] {
        &self.all[range]
    }

    #[inline]
    pub(super) fn text_of(&self, occurrence: &IdOccurrence) -> &str {
        &self.text[occurrence.text.start as usize..occurrence.text.end as usize]
    }
}

/// Fills an `IdOccurrences` for each block of one worker thread.
#[derive(Clone)]
pub struct IdCollector {
    hasher: IdHasher,
    /// False with `--feasible`, which does not check references.
    collects_references: bool,
    /// The offset and the position of the last ID. Lines are counted on from there.
    last_offset: usize,
    last_position: Position,
}

impl IdCollector {
    pub(super) fn new(hasher: IdHasher, collects_references: bool) -> Self {
        Self { hasher, collects_references, last_offset: 0, last_position: Position::START }
    }

    /// Counts lines from the start of the block again.
    pub fn start_block(&mut self) {
        self.last_offset = 0;
        self.last_position = Position::START;
    }

    /// Adds the ID or reference at `span` to `out`.
    #[inline]
    pub fn collect(&mut self, id_type: IdType, span: SpanRef<'_>, out: &mut IdOccurrences) {
        if id_type == IdType::Id {
            let offset = span.start as usize;
            if offset < self.last_offset {
                self.start_block();
            }
            self.last_position = self.last_position.after(&span.window.text[self.last_offset..offset]);
            self.last_offset = offset;
        } else if !self.collects_references {
            return;
        }
        let id = span.text();
        let text_start = out.text.len() as u32;
        out.text.push_str(id);
        out.all.push(IdOccurrence {
            id_type,
            offset: span.start,
            text: text_start..out.text.len() as u32,
            hash: self.hasher.hash(id),
            line: self.last_position.line as u32,
            column: self.last_position.column as u32,
        });
    }
}
