//! The parser's stack of elements whose end tags are still to come.
//!
//! A *window* (`diagnostic::Window`) is the part of a file's text that is in memory.

use std::sync::Arc;

use crate::diagnostic::{Location, SpanRef, Window};
use crate::xml::diagnose::unclosed::OffsetLocation;
use crate::xml::dtd::validity::document::ContentRule;
use crate::xml::event::scope::BindingId;

/// Start tags that are nested deeper than this are kept without their source lines, which bounds the memory.
const MAX_DEPTH_WITH_EXCERPT: usize = 64;

/// One entry of the stack.
#[derive(Clone, Copy, Debug)]
pub struct OpenElement {
    /// The offsets of the element's name, in the window that holds its start tag.
    start: u32,
    end: u32,
    /// The id that the element's first namespace declaration has, or would have.
    pub first_binding: BindingId,
}

/// The stack of open elements. A name stays in the window, and is copied only when the parser leaves that window.
///
/// Every `window` argument must be the parser's current window.
#[derive(Default)]
pub struct OpenElements {
    elements: Vec<OpenElement>,
    /// The names and start tags of the outermost elements, whose windows the parser has left.
    copied: Vec<(Box<str>, OffsetLocation)>,
    /// Under DTD validation, the rule for each open element. Entries after the innermost element's are out of date.
    content_rules: Vec<ContentRule>,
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
    pub fn push(&mut self, name: SpanRef<'_>, first_binding: BindingId) {
        self.elements.push(OpenElement { start: name.start, end: name.end, first_binding });
    }

    #[inline(always)]
    pub fn pop(&mut self) -> Option<OpenElement> {
        if self.copied.len() == self.len() {
            self.copied.pop();
        }
        self.elements.pop()
    }

    /// The rule for the content of the innermost element.
    #[inline]
    pub fn content_rule(&self) -> ContentRule {
        self.content_rules.get(self.len().wrapping_sub(1)).copied().unwrap_or(ContentRule::Unrestricted)
    }

    /// Sets the rule of the element that has just been pushed.
    #[inline]
    pub fn set_content_rule(&mut self, rule: ContentRule) {
        self.content_rules.truncate(self.len() - 1);
        // The engine rejects a child of an EMPTY element, and one error is enough.
        if let Some(parent @ ContentRule::Empty) = self.content_rules.last_mut() {
            *parent = ContentRule::Unrestricted;
        }
        self.content_rules.push(rule);
    }

    /// Allows anything in the rest of the innermost element, which has had its error.
    pub fn lift_content_rule(&mut self) {
        let depth = self.len() - 1;
        self.content_rules[depth] = ContentRule::Unrestricted;
    }

    /// The `first_binding` of the outermost element that began in the current window and is not the root.
    pub fn first_recent_binding(&self) -> Option<BindingId> {
        self.elements.get(self.copied.len().max(1)).map(|element| element.first_binding)
    }

    fn name_span<'w>(&self, depth: usize, window: &'w Arc<Window>) -> SpanRef<'w> {
        SpanRef { window, start: self.elements[depth].start, end: self.elements[depth].end }
    }

    /// The name of the element at `depth`, where the root has depth zero.
    pub fn name<'n>(&'n self, depth: usize, window: &'n Arc<Window>) -> &'n str {
        match self.copied.get(depth) {
            Some((name, _)) => name,
            None => self.name_span(depth, window).text(),
        }
    }

    /// Bytes that start with the innermost element's name, and the length of that name.
    /// The bytes may go on past the name, so that sixteen can be compared at once.
    #[inline(always)]
    pub fn innermost_name<'n>(&'n self, window: &'n Window) -> (&'n [u8], usize) {
        let depth = self.len() - 1;
        let OpenElement { start, end, .. } = self.elements[depth];
        let bytes = match self.copied.get(depth) {
            Some((name, _)) => name.as_bytes(),
            None => &window.text.as_bytes()[start as usize..],
        };
        (bytes, (end - start) as usize)
    }

    /// The name of the innermost element, and where its start tag is.
    pub fn innermost(&self, window: &Arc<Window>) -> (String, OffsetLocation) {
        let depth = self.len() - 1;
        let start_tag = match self.copied.get(depth) {
            Some((_, start_tag)) => start_tag.clone(),
            None => {
                let span = self.name_span(depth, window);
                (span.offset(), span.into())
            }
        };
        (self.name(depth, window).to_owned(), start_tag)
    }

    /// Copies the names and locations of the elements that began in `window`, before the parser leaves it.
    pub fn leave_window(&mut self, window: &Arc<Window>) {
        for depth in self.copied.len()..self.len() {
            let span = self.name_span(depth, window);
            let location: Location =
                if depth < MAX_DEPTH_WITH_EXCERPT { span.into() } else { span.location_without_excerpt() };
            self.copied.push((span.text().into(), (span.offset(), location)));
        }
    }
}
