//! Compact positions for IDs and references, of which a document can have millions.

use std::sync::Arc;

use crate::diagnostic::{Location, Position, Source, SpanRef};

/// The file, line and column of an ID or a reference, in 16 bytes.
#[derive(Clone, Copy, Debug)]
pub struct IdPosition {
    line: u64,
    column: u32,
    /// An index into `IdPositions::sources`.
    source: u32,
}

/// Makes `IdPosition`s, and turns them back into locations.
#[derive(Debug, Default)]
pub struct IdPositions {
    sources: Vec<Arc<Source>>,
}

impl IdPositions {
    /// The position of the start of `span`.
    pub fn add(&mut self, span: SpanRef<'_>) -> IdPosition {
        self.add_at(span.window.source(), span.window.position(span.start as usize))
    }

    /// Like `add`, where the line and column are already known.
    #[inline]
    pub fn add_at(&mut self, source: &Arc<Source>, Position { line, column }: Position) -> IdPosition {
        if !self.sources.last().is_some_and(|last| Arc::ptr_eq(last, source)) {
            self.sources.push(source.clone());
        }
        IdPosition { line, column: u32::try_from(column).unwrap_or(u32::MAX), source: self.sources.len() as u32 - 1 }
    }

    /// The location of the text `id` at `position`, without source lines.
    pub fn locate(&self, position: IdPosition, id: &str) -> Location {
        let start = Position { line: position.line, column: position.column.into() };
        Location { source: self.sources[position.source as usize].clone(), start, end: start.after(id), excerpt: None }
    }
}
