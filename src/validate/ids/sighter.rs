//! The work on IDs that a scout can do ahead of the table: their hashes and positions.

use std::ops::Range;

use super::table::Hasher;
use crate::datatype::IdRole;
use crate::diagnostic::{Place, Position};

/// An ID or a reference in a block.
pub struct Sighting {
    pub(super) role: IdRole,
    pub(super) range: Range<u32>,
    pub(super) hash: u64,
    /// From the start of the block. Only an ID has it.
    pub(super) position: (u32, u32),
}

#[derive(Clone)]
pub struct Sighter {
    hasher: Hasher,
    follows_references: bool,
    last: (usize, Position),
}

impl Sighter {
    pub(super) fn new(hasher: Hasher, follows_references: bool) -> Self {
        Self { hasher, follows_references, last: (0, Position::START) }
    }

    pub fn start_block(&mut self) {
        self.last = (0, Position::START);
    }

    #[inline]
    pub fn sight(&mut self, role: IdRole, place: Place<'_>) -> Option<Sighting> {
        if role == IdRole::Id {
            let start = place.start as usize;
            let (known, position) = if self.last.0 <= start { self.last } else { (0, Position::START) };
            self.last = (start, position.after(&place.window.text[known..start]));
        }
        let position = (self.last.1.line as u32, self.last.1.column as u32);
        (role == IdRole::Id || self.follows_references).then(|| Sighting {
            role,
            range: place.start..place.end,
            hash: self.hasher.hash(place.text()),
            position,
        })
    }
}
