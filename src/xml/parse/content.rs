//! [43] content: everything between a start tag and its end tag.

use std::sync::Arc;

use crate::diagnostic::wording::quote;
use crate::diagnostic::{BoxedDiagnostic, Code, Diagnostic, SpanRef, Window};
use crate::limits::recurse;
use crate::xml::chars::{self, skip_space};
use crate::xml::context::Visit;
use crate::xml::decode::encoding::ContentKind;
use crate::xml::diagnose::tokenize::{Token, tokenize_unchecked};
use crate::xml::dtd::{Entity, Replacement};
use crate::xml::input::Input;
use crate::xml::markup::{self, Declares, Referent, syntax_error};
use crate::xml::parse::Parser;
use crate::xml::{ScopeChange, Sink, SinkResult, Text, simd};

/// Less than the window's margin, and more than a message quotes.
const SHORT_TEXT: usize = 256;

impl<S: Sink + ?Sized> Parser<'_, S> {
    /// Reads until `limit`, the end of the root, or markup that is cut off. Returns that offset.
    pub(in crate::xml) fn content(&mut self, window: &Arc<Window>, mut at: usize, limit: usize) -> SinkResult<usize> {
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

    #[inline(always)]
    pub(in crate::xml) fn markup(&mut self, window: &Arc<Window>, at: usize) -> SinkResult<Option<usize>> {
        match window.text.as_bytes().get(at + 1) {
            Some(b'/') => self.end_tag(window, at),
            Some(b'!') => self.comment_or_cdata(window, at),
            Some(b'?') => self.instruction(window, at),
            _ => self.start_tag(window, at),
        }
    }

    /// [14] CharData
    #[inline(always)]
    fn character_data(&mut self, window: &Arc<Window>, start: usize, mut limit: usize) -> SinkResult<usize> {
        let bytes = window.text.as_bytes();
        let mut end = simd::blank_end(bytes, start);
        if end <= limit && bytes.get(end) == Some(&b'<') {
            return self.sink.blank(window.span(start..end)).map(|()| end);
        }
        // Words that start before the limit may run a little past it, so that an error quotes the
        // same text wherever the window happens to end.
        if limit - start < SHORT_TEXT && end < limit {
            limit = window.text.floor_char_boundary(limit + SHORT_TEXT);
        }
        loop {
            end = simd::text_end(bytes, end).min(limit);
            if end == limit || bytes[end] != b']' {
                break;
            }
            if bytes[end..].starts_with(b"]]>") {
                return Err(syntax_error(window.span(end..end + 3), "\"]]>\" is not allowed in text")
                    .help("write ]]&gt;")
                    .into());
            }
            end += 1;
        }
        self.sink.text(Text::verbatim(window.span(start..end)))?;
        Ok(end)
    }

    pub(in crate::xml) fn instruction(&mut self, window: &Arc<Window>, at: usize) -> SinkResult<Option<usize>> {
        let Some(instruction) = markup::instruction(window, at)? else { return Ok(None) };
        self.sink.instruction(instruction.target, instruction.data);
        Ok(Some(instruction.end))
    }

    pub(in crate::xml) fn comment(&mut self, window: &Arc<Window>, at: usize) -> SinkResult<Option<usize>> {
        let Some(end) = markup::comment(window, at)? else { return Ok(None) };
        self.sink.comment(window.span(at + "<!--".len()..end - "-->".len()));
        Ok(Some(end))
    }

    fn comment_or_cdata(&mut self, window: &Arc<Window>, at: usize) -> SinkResult<Option<usize>> {
        let rest = &window.text[at..];
        if rest.starts_with("<!--") {
            return self.comment(window, at);
        }
        let Some(inside) = rest.strip_prefix("<![CDATA[") else {
            return Err(syntax_error(
                window.span(at..at + 2),
                "inside an element, \"<!\" must start <!-- or <![CDATA[",
            )
            .into());
        };
        let Some(length) = memchr::memmem::find(inside.as_bytes(), b"]]>") else { return Ok(None) };
        let start = window.text.len() - inside.len();
        self.sink.text(Text::verbatim(window.span(start..start + length)))?;
        Ok(Some(start + length + 3))
    }

    /// [42] ETag
    #[inline]
    fn end_tag(&mut self, window: &Arc<Window>, at: usize) -> SinkResult<Option<usize>> {
        let bytes = window.text.as_bytes();
        let (expected, length) = self.open.innermost_name(window);
        let name = at + 2..at + 2 + length;
        if simd::start_alike(&bytes[name.start..], expected, length) && self.open.len() > self.entity_floor {
            let close = skip_space(bytes, name.end);
            if bytes.get(close) == Some(&b'>') {
                self.close_element(window.span(name))?;
                return Ok(Some(close + 1));
            }
        }
        self.bad_end_tag(window, at).map_or(Ok(None), |fault| Err(fault.into()))
    }

    /// Whether an end tag closes an outer element, and not just before the innermost's own end tag.
    fn skips_an_end_tag(&self, name: SpanRef<'_>, innermost: &str) -> bool {
        let outer = (self.entity_floor..self.open.len() - 1).map(|depth| self.open.name(depth, name.window));
        let is_outer = |name: &str| outer.clone().any(|open| open == name);
        let text = &name.window.text[..name.window.text.floor_char_boundary(name.end as usize + SHORT_TEXT)];
        let next_tag = tokenize_unchecked(text, name.end as usize)
            .find(|token| matches!(token, Token::Start { .. } | Token::End { .. }));
        let is_crossed =
            matches!(next_tag, Some(Token::End { name }) if text[name.clone()] == *innermost) && !is_outer(innermost);
        is_outer(name.text()) && !is_crossed
    }

    /// `None` if the tag is only cut off by the window, or is left for `read_to_end` to explain.
    #[cold]
    fn bad_end_tag(&mut self, window: &Arc<Window>, at: usize) -> Option<BoxedDiagnostic> {
        let name = window.span(at + 2..chars::nmtoken_end(&window.text, at + 2));
        let close = skip_space(window.text.as_bytes(), name.end as usize);
        if close == window.text.len() {
            return None;
        }
        let (open, (_, start_tag)) = self.open.innermost(window);
        let message = match name.text() {
            "" => return Some(markup::expected(window, at + 2, &format!("the name {}", quote(&open)))),
            written if self.open.len() == self.entity_floor => {
                format!("end tag {} is in an entity, but its start tag is not", quote(written))
            }
            written if written == open => return Some(markup::expected(window, close, "\">\" to close the end tag")),
            _ if self.skips_an_end_tag(name, &open) => {
                self.early_end_tag = Some(name.range());
                return None;
            }
            written => format!("end tag {} does not match start tag {}", quote(written), quote(&open)),
        };
        Some(
            Diagnostic::new(Code::MismatchedTag, name, message)
                .label(format!("expected </{open}>"))
                .related(start_tag, "opened here"),
        )
    }

    #[inline]
    pub(in crate::xml) fn close_element(&mut self, name: SpanRef<'_>) -> SinkResult {
        self.sink.end(name)?;
        let Some(element) = self.open.pop() else { return Ok(()) };
        if element.first_slot != self.scope.next_binding() {
            self.change_scope(&ScopeChange::Unbind(element.first_slot));
        }
        Ok(())
    }

    pub(in crate::xml) fn change_scope(&mut self, change: &ScopeChange) {
        self.scope.apply(change);
        self.sink.scope(change);
    }

    fn reference(&mut self, window: &Arc<Window>, at: usize) -> SinkResult<Option<usize>> {
        let Some((referent, end)) = markup::reference(window, at, self.declaration.version)? else { return Ok(None) };
        let place = window.span(at..end);
        match referent {
            Referent::Character(c) => {
                self.sink.text(Text { content: c.encode_utf8(&mut [0; 4]), span: place, verbatim: false })?
            }
            Referent::Entity(name) => match markup::predefined_entity(name) {
                Some(content) => self.sink.text(Text { content, span: place, verbatim: false })?,
                None => match self.dtd.resolve(name, place, self.reading)?.cloned() {
                    Some(entity) => self.expand(&entity, place)?,
                    None => self.pass_on_warnings(),
                },
            },
        }
        Ok(Some(end))
    }

    /// 4.4.2: Included
    fn expand(&mut self, entity: &Arc<Entity>, reference: SpanRef<'_>) -> SinkResult {
        self.expansions.enter(entity, reference, self.reading)?;
        match &entity.replacement {
            // Mere text is placed at the reference, which is where its author sees it.
            Replacement::Internal(window) if memchr::memchr3(b'<', b'&', b']', window.text.as_bytes()).is_none() => {
                self.sink.text(Text { content: &window.text, span: reference, verbatim: false })?;
            }
            Replacement::Internal(window) => {
                self.entity_content(Input::of_window(window.used_at(reference)), Visit::First, reference)?
            }
            Replacement::External(external) => {
                let (resource, visit) = (external.open(self.reading, reference, Some(reference.to_span()))?)
                    .map_err(|error| error.at(reference))?;
                self.sink.external_entity(Some(&resource.source));
                let mut input =
                    Input::open(resource, ContentKind::Entity(self.declaration.version), self.reading.limits())?;
                Self::declaration(&mut input, Declares::Entity(self.declaration.version))?;
                self.entity_content(input, visit, reference)?;
                self.sink.external_entity(None);
            }
            Replacement::Unparsed => {}
        }
        self.expansions.leave();
        Ok(())
    }

    fn entity_content(&mut self, mut input: Input, visit: Visit, reference: SpanRef<'_>) -> SinkResult {
        self.open.leave_window(reference.window);
        let outer_floor = std::mem::replace(&mut self.entity_floor, self.open.len());
        recurse(|| self.read_to_end(&mut input, visit))?;
        self.entity_floor = outer_floor;
        Ok(())
    }
}
