//! Parses [43] content, except for tags: text, references, comments, CDATA sections and processing instructions.
//!
//! A *window* (`diagnostic::Window`) is the part of a file's text that is in memory. A number in brackets is a
//! production of XML 1.0.

use std::sync::Arc;

use super::{Parser, Progress, read_declaration};
use crate::diagnostic::{SpanRef, Window};
use crate::limits::recurse;
use crate::xml::context::Visit;
use crate::xml::decode::encoding::ContentKind;
use crate::xml::dtd::validity::document::Ignorable;
use crate::xml::dtd::{Entity, EntityOpenError, Replacement};
use crate::xml::event::Text;
use crate::xml::event::sink::{Sink, SinkResult};
use crate::xml::input::Input;
use crate::xml::markup::{self, DeclarationKind, Referent, syntax_error};
use crate::xml::{chars, simd};

/// How many bytes the parser may look past its limit: fewer than the window's margin, and more than a message quotes.
pub(super) const LOOK_AHEAD: usize = 256;

impl<S: Sink + ?Sized> Parser<'_, S> {
    /// Parses from `at` until `limit`, the end of the root, or markup that the window holds only in part.
    /// Returns the offset where it stopped.
    pub(super) fn content(&mut self, window: &Arc<Window>, mut at: usize, limit: usize) -> SinkResult<usize> {
        let bytes = window.text.as_bytes();
        while at < limit && !self.open.is_empty() {
            let next = match bytes[at] {
                b'<' => self.markup(window, at)?,
                b'&' => self.reference(window, at)?,
                _ => Some(self.character_data(window, at, limit)?),
            };
            let Some(next) = next else { break };
            at = next;
        }
        Ok(at)
    }

    /// Parses whatever starts with the `<` at `at`.
    #[inline(always)]
    pub(super) fn markup(&mut self, window: &Arc<Window>, at: usize) -> Progress {
        match window.text.as_bytes().get(at + 1) {
            Some(b'/') => self.end_tag(window, at),
            Some(b'!') => self.comment_or_cdata(window, at),
            Some(b'?') => self.instruction(window, at),
            _ => self.start_tag(window, at),
        }
    }

    /// Parses [14] CharData, and returns the offset after it.
    #[inline(always)]
    fn character_data(&mut self, window: &Arc<Window>, start: usize, mut limit: usize) -> SinkResult<usize> {
        let bytes = window.text.as_bytes();
        let mut end = simd::blank_end(bytes, start);
        self.check_content(Ignorable::Space, window.span(start..end));
        if end <= limit && bytes.get(end) == Some(&b'<') {
            self.sink.blank(window.span(start..end))?;
            return Ok(end);
        }
        // Words that start before the limit may run a little past it, so that an error quotes the
        // same text wherever the window happens to end.
        if limit - start < LOOK_AHEAD && end < limit {
            limit = window.text.floor_char_boundary(limit + LOOK_AHEAD);
        }
        loop {
            end = simd::text_end(bytes, end).min(limit);
            if end == limit || bytes[end] != b']' {
                break;
            }
            if bytes[end..].starts_with(b"]]>") {
                let error = syntax_error(window.span(end..end + 3), "\"]]>\" is not allowed in text");
                return Err(error.help("write ]]&gt;").into());
            }
            end += 1;
        }
        self.sink.text(Text::verbatim(window.span(start..end)))?;
        Ok(end)
    }

    /// Parses a processing instruction.
    pub(super) fn instruction(&mut self, window: &Arc<Window>, at: usize) -> Progress {
        let Some(instruction) = markup::instruction(window, at)? else { return Ok(None) };
        self.check_content(Ignorable::Instruction, instruction.target);
        self.sink.instruction(instruction.target, instruction.data);
        Ok(Some(instruction.end))
    }

    pub(super) fn comment(&mut self, window: &Arc<Window>, at: usize) -> Progress {
        let Some(end) = markup::comment(window, at)? else { return Ok(None) };
        self.check_content(Ignorable::Comment, window.span(at..at + "<!--".len()));
        self.sink.comment(window.span(at + "<!--".len()..end - "-->".len()));
        Ok(Some(end))
    }

    /// Parses the markup that starts with `<!` inside an element.
    fn comment_or_cdata(&mut self, window: &Arc<Window>, at: usize) -> Progress {
        let rest = &window.text[at..];
        if rest.starts_with("<!--") {
            return self.comment(window, at);
        }
        let Some(inside) = rest.strip_prefix("<![CDATA[") else {
            let message = "inside an element, \"<!\" must start <!-- or <![CDATA[";
            return Err(syntax_error(window.span(at..at + 2), message).into());
        };
        let Some(length) = memchr::memmem::find(inside.as_bytes(), b"]]>") else { return Ok(None) };
        let start = window.text.len() - inside.len();
        if self.validated_dtd.is_some() && chars::is_blank(&inside[..length]) {
            self.check_content(Ignorable::BlankCdata, window.span(at..start));
        }
        self.sink.text(Text::verbatim(window.span(start..start + length)))?;
        Ok(Some(start + length + "]]>".len()))
    }

    /// Parses a character or entity reference, and sends what it stands for.
    fn reference(&mut self, window: &Arc<Window>, at: usize) -> Progress {
        let Some((referent, end)) = markup::reference(window, at, self.declaration.version)? else { return Ok(None) };
        let span = window.span(at..end);
        match referent {
            Referent::Character(c) => {
                if matches!(c, ' ' | '\t' | '\n' | '\r') {
                    self.check_content(Ignorable::SpaceReference, span);
                }
                self.sink.text(Text { content: c.encode_utf8(&mut [0; 4]), span, verbatim: false })?;
            }
            Referent::Entity(name) => self.entity_reference(name, span)?,
        }
        Ok(Some(end))
    }

    #[inline]
    fn entity_reference(&mut self, name: &str, span: SpanRef<'_>) -> SinkResult {
        if let Some(content) = markup::predefined_entity(name) {
            return self.sink.text(Text { content, span, verbatim: false });
        }
        let Some(entity) = self.dtd.resolve_reference(name, span, self.context)?.cloned() else {
            self.send_warnings();
            return Ok(());
        };
        self.expand(&entity, span)
    }

    /// Sends the events of an entity's replacement text, in place of its `reference` (XML 1.0, 4.4.2).
    fn expand(&mut self, entity: &Arc<Entity>, reference: SpanRef<'_>) -> SinkResult {
        self.entity_stack.enter(entity, reference, self.context)?;
        match &entity.replacement {
            // Plain text gets the span of the reference, which is where its author sees it.
            Replacement::Internal(window) if memchr::memchr3(b'<', b'&', b']', window.text.as_bytes()).is_none() => {
                if self.validated_dtd.is_some() && chars::is_blank(&window.text) {
                    self.check_content(Ignorable::EntityReference, reference);
                    if !window.text.is_empty() {
                        self.check_content(Ignorable::Space, reference);
                    }
                }
                self.sink.text(Text { content: &window.text, span: reference, verbatim: false })?;
            }
            Replacement::Internal(window) => {
                self.entity_content(Input::of_window(window.used_at(reference)), Visit::First, reference)?;
            }
            Replacement::External(external) => {
                let opened = external.open(self.context, reference, Some(reference.to_span()));
                let (resource, visit) = opened.map_err(|error| match error {
                    EntityOpenError::Unavailable(error) => error.at(reference),
                    EntityOpenError::Fatal(error) => error,
                })?;
                log::debug!("loading the external entity {} from {}", entity.name, resource.source.name);
                self.sink.external_entity(Some(&resource.source));
                let version = self.declaration.version;
                let mut input = Input::open(resource, ContentKind::Entity(version), self.context.limits())?;
                read_declaration(&mut input, DeclarationKind::Entity(version))?;
                self.entity_content(input, visit, reference)?;
                self.sink.external_entity(None);
            }
            Replacement::Unparsed(_) => {}
        }
        self.entity_stack.leave();
        Ok(())
    }

    /// Parses replacement text that may hold markup.
    fn entity_content(&mut self, mut input: Input, visit: Visit, reference: SpanRef<'_>) -> SinkResult {
        self.check_content(Ignorable::EntityReference, reference);
        self.open.leave_window(reference.window);
        let outer_floor = std::mem::replace(&mut self.entity_floor, self.open.len());
        recurse(|| self.parse_to_end(&mut input, visit))?;
        self.entity_floor = outer_floor;
        Ok(())
    }
}
