//! The elements whose end tags are still to come. Their names stay in the window for as long as it does.

use std::sync::Arc;

use crate::diagnostic::{Location, SpanRef, Window};
use crate::xml::BindingId;
use crate::xml::diagnose::unclosed::Spot;

#[derive(Clone, Copy)]
pub struct OpenElement {
    /// Its name, in the window that it began in.
    start: u32,
    end: u32,
    /// The first of its own namespace declarations.
    pub first_slot: BindingId,
}

#[derive(Default)]
pub struct OpenElements {
    elements: Vec<OpenElement>,
    /// The names and start tags of the outermost ones, whose windows the parser has left.
    left_behind: Vec<(Box<str>, Spot)>,
}

impl OpenElements {
    #[inline]
    pub fn len(&self) -> usize {
        self.elements.len()
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.elements.is_empty()
    }

    #[inline]
    pub fn push(&mut self, name: SpanRef<'_>, first_slot: BindingId) {
        self.elements.push(OpenElement { start: name.start, end: name.end, first_slot });
    }

    #[inline(always)]
    pub fn pop(&mut self) -> Option<OpenElement> {
        if self.left_behind.len() == self.len() {
            self.left_behind.pop();
        }
        self.elements.pop()
    }

    /// The first declaration of the elements, other than the root, that began in the current window.
    pub fn first_recent_slot(&self) -> Option<BindingId> {
        self.elements.get(self.left_behind.len().max(1)).map(|element| element.first_slot)
    }

    fn place<'w>(&self, depth: usize, window: &'w Arc<Window>) -> SpanRef<'w> {
        SpanRef { window, start: self.elements[depth].start, end: self.elements[depth].end }
    }

    pub fn name<'n>(&'n self, depth: usize, window: &'n Arc<Window>) -> &'n str {
        self.left_behind.get(depth).map_or_else(|| self.place(depth, window).text(), |(name, _)| name)
    }

    /// Bytes that start with it, and its length.
    #[inline(always)]
    pub fn innermost_name<'n>(&'n self, window: &'n Window) -> (&'n [u8], usize) {
        let OpenElement { start, end, .. } = self.elements[self.len() - 1];
        let copied = self.left_behind.get(self.len() - 1).map(|(name, _)| name.as_bytes());
        (copied.unwrap_or_else(|| &window.text.as_bytes()[start as usize..]), (end - start) as usize)
    }

    /// Its name and its start tag.
    pub fn innermost(&self, window: &Arc<Window>) -> (String, Spot) {
        let (depth, place) = (self.len() - 1, self.place(self.len() - 1, window));
        let start_tag =
            self.left_behind.get(depth).map_or_else(|| (place.offset(), place.into()), |(_, spot)| spot.clone());
        (self.name(depth, window).to_owned(), start_tag)
    }

    /// Notes where they began, while their text is still at hand.
    pub fn leave_window(&mut self, window: &Arc<Window>) {
        /// Deeper start tags are noted without their lines, to bound the memory they take.
        const WITH_EXCERPT: usize = 64;
        for depth in self.left_behind.len()..self.len() {
            let place = self.place(depth, window);
            let location: Location = if depth < WITH_EXCERPT { place.into() } else { place.location_without_excerpt() };
            self.left_behind.push((place.text().into(), (place.offset(), location)));
        }
    }
}
