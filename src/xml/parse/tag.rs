//! Parses start tags, empty-element tags and end tags. quick-xml finds the end of each start tag.
//!
//! A *window* (`diagnostic::Window`) is the part of a file's text that is in memory. A number in brackets is a
//! production of XML 1.0.

use std::sync::Arc;

use quick_xml::parser::{ElementParser, Parser as _};

use super::attributes::qualified_name;
use super::content::LOOK_AHEAD;
use super::{Parser, Progress, send_warnings};
use crate::diagnostic::wording::quote;
use crate::diagnostic::{BoxedDiagnostic, Code, Diagnostic, SpanRef, Window};
use crate::limits;
use crate::xml::chars::{self, skip_space};
use crate::xml::diagnose::tokenize::{Token, tokenize_unchecked};
use crate::xml::dtd::entity::ValueNormalizer;
use crate::xml::event::sink::{Sink, SinkResult};
use crate::xml::markup::expected;
use crate::xml::simd;

/// The offset of the `>` of the start tag whose name ends at `name_end`. None if the tag continues in the next block.
#[inline(always)]
fn find_tag_end(bytes: &[u8], name_end: usize) -> Option<usize> {
    let rest = &bytes[name_end..];
    match ElementParser::default().feed(rest) {
        Some(length) => Some(name_end + length),
        // A tag never holds "<". So a quote is missing, which the attributes will report, and reading more would
        // only load the whole file.
        None => memchr::memchr(b'<', rest).map(|_| bytes.len()),
    }
}

impl<S: Sink + ?Sized> Parser<'_, S> {
    /// Parses [40] STag or [44] EmptyElemTag.
    #[inline]
    pub(super) fn start_tag(&mut self, window: &Arc<Window>, at: usize) -> Progress {
        let bytes = window.text.as_bytes();
        let Some(mut name) = qualified_name(window, at + 1)? else {
            if at + 1 == bytes.len() {
                return Ok(None);
            }
            let error = expected(window, at + 1, "an element's name after \"<\"");
            return Err(error.help("write &lt; for a less-than sign").into());
        };
        let Some(close) = find_tag_end(bytes, name.end as usize) else { return Ok(None) };
        self.parse_attributes(window, name.end as usize, close)?;

        let span = window.span(name.range());
        if self.open.len() >= self.context.limits().element_depth {
            return Err(limits::nested_too_deep(span, "elements", self.open.len()).into());
        }
        self.open.push(span, self.namespaces.scope().next_binding());
        if self.uses_dtd {
            self.apply_dtd(window, name)?;
        }
        name.namespace =
            self.namespaces.resolve(window, name, &mut self.attributes, self.declaration.version, self.sink)?;
        self.sink.start(&self.attributes.tag(window, name))?;
        if bytes[close - 1] == b'/' {
            self.close_element(span)?;
        }
        Ok(Some(close + 1))
    }

    /// Fills `self.attributes` from the text between the element's name and the tag's `>` at `close`.
    #[inline(always)]
    fn parse_attributes(&mut self, window: &Arc<Window>, name_end: usize, close: usize) -> Result<(), BoxedDiagnostic> {
        self.attributes.parse(window, name_end, close, |value, out| {
            let mut normalizer = ValueNormalizer {
                dtd: &self.dtd,
                version: self.declaration.version,
                context: self.context,
                entity_stack: &mut self.entity_stack,
                out,
                used_entities: None,
            };
            normalizer.append(value)?;
            send_warnings(self.context, self.sink);
            Ok(())
        })
    }

    /// Parses [42] ETag.
    #[inline]
    pub(super) fn end_tag(&mut self, window: &Arc<Window>, at: usize) -> Progress {
        let bytes = window.text.as_bytes();
        let (expected_name, length) = self.open.innermost_name(window);
        let name = at + 2..at + 2 + length;
        if simd::first_bytes_equal(&bytes[name.start..], expected_name, length) && self.open.len() > self.entity_floor {
            let close = skip_space(bytes, name.end);
            if bytes.get(close) == Some(&b'>') {
                self.close_element(window.span(name))?;
                return Ok(Some(close + 1));
            }
        }
        match self.bad_end_tag(window, at) {
            Some(error) => Err(error.into()),
            None => Ok(None),
        }
    }

    /// The error for an end tag that does not close the innermost element.
    ///
    /// None if the tag continues in the next block, or if it sets `early_end_tag`, which `parse_to_end` reports.
    #[cold]
    fn bad_end_tag(&mut self, window: &Arc<Window>, at: usize) -> Option<BoxedDiagnostic> {
        let name = window.span(at + 2..chars::nmtoken_end(&window.text, at + 2));
        let close = skip_space(window.text.as_bytes(), name.end as usize);
        if close == window.text.len() {
            return None;
        }
        let (open, (_, start_tag)) = self.open.innermost(window);
        let message = match name.text() {
            "" => return Some(expected(window, at + 2, &format!("the name {}", quote(&open)))),
            written if self.open.len() == self.entity_floor => {
                format!("end tag {} is in an entity, but its start tag is not", quote(written))
            }
            written if written == open => return Some(expected(window, close, "\">\" to close the end tag")),
            _ if self.follows_missing_end_tag(name, &open) => {
                self.early_end_tag = Some(name.range());
                return None;
            }
            written => format!("end tag {} does not match start tag {}", quote(written), quote(&open)),
        };
        let error = Diagnostic::new(Code::MismatchedTag, name, message);
        Some(error.label(format!("expected </{open}>")).related(start_tag, "opened here"))
    }

    /// Whether the end tag with this `name` shows that the end tag of `innermost` is missing: it closes an outer
    /// element, and the two end tags are not just swapped.
    fn follows_missing_end_tag(&self, name: SpanRef<'_>, innermost: &str) -> bool {
        let outer_names = (self.entity_floor..self.open.len() - 1).map(|depth| self.open.name(depth, name.window));
        let is_outer = |name: &str| outer_names.clone().any(|open| open == name);
        let text = &name.window.text[..name.window.text.floor_char_boundary(name.end as usize + LOOK_AHEAD)];
        let next_tag = tokenize_unchecked(text, name.end as usize)
            .find(|token| matches!(token, Token::Start { .. } | Token::End { .. }));
        let next_closes_innermost = matches!(next_tag, Some(Token::End { name }) if text[name.clone()] == *innermost);
        let is_swapped = next_closes_innermost && !is_outer(innermost);
        is_outer(name.text()) && !is_swapped
    }

    /// Ends the innermost element, and the scope of its namespace declarations.
    #[inline]
    fn close_element(&mut self, name: SpanRef<'_>) -> SinkResult {
        self.sink.end(name)?;
        if let Some(element) = self.open.pop() {
            self.namespaces.unbind_from(element.first_binding, self.sink);
        }
        Ok(())
    }
}
