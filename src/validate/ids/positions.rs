//! Places of IDs and references, kept small, since a document can have millions.

use std::sync::Arc;

use crate::diagnostic::{Location, Position, Source, SpanRef};

#[derive(Clone, Copy)]
pub struct IdPosition {
    line: u64,
    column: u32,
    source: u32,
}

/// The files that sites lie in.
#[derive(Default)]
pub struct IdPositions(Vec<Arc<Source>>);

impl IdPositions {
    pub fn add(&mut self, place: SpanRef<'_>) -> IdPosition {
        self.add_at(place.window.source(), place.window.position(place.start as usize))
    }

    #[inline]
    pub fn add_at(&mut self, source: &Arc<Source>, Position { line, column }: Position) -> IdPosition {
        if !self.0.last().is_some_and(|last| Arc::ptr_eq(last, source)) {
            self.0.push(source.clone());
        }
        IdPosition { line, column: u32::try_from(column).unwrap_or(u32::MAX), source: self.0.len() as u32 - 1 }
    }

    /// The location of `id`, written at `site`.
    pub fn locate(&self, site: IdPosition, id: &str) -> Location {
        let start = Position { line: site.line, column: site.column.into() };
        Location { source: self.0[site.source as usize].clone(), start, end: start.after(id), excerpt: None }
    }
}
