//! Converts offsets in a text to lines and columns, in any order, without counting from its start each time.

use super::Position;

/// Bytes between two marks.
const SPACING: usize = 8192;

/// A cache of known positions in one text, counted from its start. Each method must be given that same text.
#[derive(Clone, Debug)]
pub struct LineIndex {
    /// The last offset that was asked for, with its position. Requests in rising order need nothing more.
    cursor: (usize, Position),
    /// The position at each multiple of `SPACING`, computed once a request has gone backwards.
    /// Without them, reporting 2,000 duplicate IDs as JSON takes 1.9 times as long.
    marks: Vec<Position>,
}

impl LineIndex {
    pub fn new() -> Self {
        Self { cursor: (0, Position::START), marks: Vec::new() }
    }

    pub fn position(&mut self, text: &str, offset: usize) -> Position {
        let (known, position) = self.nearest_before(text, offset);
        self.cursor = (offset, position.after(&text[known..offset]));
        self.cursor.1
    }

    /// Counts the lines of the whole text in advance.
    pub fn mark_all(&mut self, text: &str) {
        self.mark_up_to(text, text.len());
    }

    fn mark_up_to(&mut self, text: &str, offset: usize) {
        let marked = |index: usize| text.floor_char_boundary(index * SPACING);
        for index in self.marks.len()..=offset / SPACING {
            let next =
                self.marks.last().map_or(Position::START, |last| last.after(&text[marked(index - 1)..marked(index)]));
            self.marks.push(next);
        }
    }

    /// A known offset at or before `offset`, with its position.
    fn nearest_before(&mut self, text: &str, offset: usize) -> (usize, Position) {
        if offset.checked_sub(self.cursor.0).is_some_and(|ahead| ahead <= SPACING || self.marks.is_empty()) {
            return self.cursor;
        }
        self.mark_up_to(text, offset);
        (text.floor_char_boundary(offset / SPACING * SPACING), self.marks[offset / SPACING])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn positions_are_right_and_near_a_mark_in_any_order() {
        let text = "aé\n\nb€c\nd".repeat(2400) + &"€".repeat(7200);
        let start = Position { line: 7, column: 4 };
        let mut index = LineIndex::new();
        let mut rng = fastrand::Rng::with_seed(1);
        index.position(&text, text.len());
        for _ in 0..5000 {
            let offset = text.floor_char_boundary(rng.usize(..=text.len()));
            assert!(offset - index.nearest_before(&text, offset).0 < SPACING + 4);
            assert_eq!(start.plus(index.position(&text, offset)), start.after(&text[..offset]));
        }
    }
}
