//! The XML parser. It checks that a document is well-formed, and sends its events to a `Sink`.
//!
//! This file parses what surrounds the root element, and moves the window. `content` and `tag` parse the elements,
//! `dtd` applies the DTD to them, and `speculative` has the parser's part in working with threads.
//! A number in brackets, such as [1] document, is a
//! production of XML 1.0.
//!
//! A *window* (`diagnostic::Window`) is the part of a file's text that is in memory.

mod attributes;
mod content;
mod dtd;
mod namespaces;
mod open_elements;
mod speculative;
mod tag;
mod unchanged_tags;

use std::ops::Range;
use std::sync::Arc;

use attributes::AttributeBuffer;
use namespaces::NamespaceResolver;
use open_elements::OpenElements;
pub use speculative::{FragmentEnd, parse_fragment};
use unchanged_tags::UnchangedTags;

use super::chars::skip_space;
use super::context::{ParseContext, Visit};
use super::decode::encoding::ContentKind;
use super::diagnose::unclosed::UnclosedElement;
use super::dtd::Dtd;
use super::dtd::entity::EntityStack;
use super::event::scope::NamespaceScope;
use super::event::sink::{Sink, SinkResult};
use super::input::Input;
use super::markup::{self, DeclarationKind, XmlDeclaration, syntax_error};
use crate::diagnostic::{BoxedDiagnostic, Code, Diagnostic, SpanRef};
use crate::resource::Resource;

/// Parses the file `resource` as one document, and sends its events to `sink`.
///
/// The parser is compiled once for each type of sink, so callers that are not hot pass `dyn Sink`.
pub fn read<S: Sink + ?Sized>(resource: Resource, context: &ParseContext<'_>, sink: &mut S) -> SinkResult {
    let input = Input::open(resource, ContentKind::Document, context.limits())?;
    Parser::new(context, NamespaceScope::default(), sink).run(input, Visit::First)
}

/// Like `read`, for an open input that is included in another document, whose `scope` it continues.
pub fn parse<S: Sink + ?Sized>(
    input: Input,
    visit: Visit,
    context: &ParseContext<'_>,
    scope: NamespaceScope,
    sink: &mut S,
) -> SinkResult {
    Parser { is_included: true, ..Parser::new(context, scope, sink) }.run(input, visit)
}

/// The result of parsing one piece of markup: the offset after it, or None if the window ends before the markup does.
type Progress = SinkResult<Option<usize>>;

/// How far the parser has come at the top level of the document.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Stage {
    Prolog,
    AfterDoctype,
    /// The root's start tag has been parsed.
    AfterRoot,
}

/// The state of parsing one document, with its entities.
struct Parser<'a, S: ?Sized> {
    context: &'a ParseContext<'a>,
    sink: &'a mut S,
    /// Whether another document includes this one.
    is_included: bool,
    /// The DTD that supplies entities and defaults.
    dtd: Arc<Dtd>,
    /// The DTD that the document is validated against, if any.
    validated_dtd: Option<Arc<Dtd>>,
    /// Whether either DTD has anything to say about start tags.
    uses_dtd: bool,
    declaration: XmlDeclaration,
    stage: Stage,
    open: OpenElements,
    /// How many elements were open when the current entity began. The entity may not close these elements.
    entity_floor: usize,
    entity_stack: EntityStack,
    /// The name in an end tag that closes an outer element while an inner one is still open. Parsing stops there.
    early_end_tag: Option<Range<usize>>,
    /// The attributes of the current start tag.
    attributes: AttributeBuffer,
    namespaces: NamespaceResolver,
    unchanged_tags: UnchangedTags,
}

/// Parses the XML declaration or text declaration at the start of `input`, which may be absent.
fn read_declaration(input: &mut Input, kind: DeclarationKind) -> Result<XmlDeclaration, BoxedDiagnostic> {
    loop {
        if let Some(declaration) = markup::xml_declaration(&input.window, kind)? {
            input.at = declaration.end;
            return Ok(declaration);
        }
        let has_more = input.advance()?;
        if !has_more {
            return Err(markup::unclosed(&input.window, 0));
        }
    }
}

impl<'a, S: Sink + ?Sized> Parser<'a, S> {
    fn new(context: &'a ParseContext<'a>, scope: NamespaceScope, sink: &'a mut S) -> Self {
        Self {
            context,
            sink,
            is_included: false,
            dtd: Arc::default(),
            validated_dtd: None,
            uses_dtd: false,
            declaration: XmlDeclaration::default(),
            stage: Stage::Prolog,
            open: OpenElements::default(),
            entity_floor: 0,
            entity_stack: EntityStack::default(),
            early_end_tag: None,
            attributes: AttributeBuffer::default(),
            namespaces: NamespaceResolver::new(scope),
            unchanged_tags: UnchangedTags::default(),
        }
    }

    fn run(&mut self, input: Input, visit: Visit) -> SinkResult {
        self.start_dtd_validation();
        let result = self.document(input, visit);
        self.send_warnings();
        result
    }

    /// Parses [1] document.
    fn document(&mut self, mut input: Input, visit: Visit) -> SinkResult {
        if input.window.text.is_empty() && input.is_complete() {
            return Err(Diagnostic::new(Code::NotXml, input.window.source(), "the file is empty").into());
        }
        self.declaration = read_declaration(&mut input, DeclarationKind::Document)?;
        self.parse_to_end(&mut input, visit)?;
        if self.stage != Stage::AfterRoot {
            return Err(syntax_error(input.window.character(input.at), "the document has no root element").into());
        }
        Ok(())
    }

    /// Parses the rest of a document or an entity, window by window. It must close every element that it opens.
    fn parse_to_end(&mut self, input: &mut Input, visit: Visit) -> SinkResult {
        let mut counted_bytes = 0;
        loop {
            self.context.count_text(input.decoded_bytes() - counted_bytes, visit, input.window.character(input.at))?;
            counted_bytes = input.decoded_bytes();
            if let Some(block) = input.take_speculated() {
                self.parse_speculated(input, &block)?;
            }
            self.parse_up_to(input, input.limit)?;
            if let Some(name) = self.early_end_tag.take() {
                return Err(self.missing_end_tag(input, input.window.span(name)).into());
            }
            self.start_speculation(input);
            self.open.leave_window(&input.window);
            let has_more = input.advance()?;
            if !has_more {
                break;
            }
        }
        if input.at < input.window.text.len() {
            return Err(markup::unclosed(&input.window, input.at).into());
        }
        if self.open.len() > self.entity_floor {
            // The error is shown at the end of the last line that is not empty.
            let end = input.window.text.trim_ascii_end().len();
            return Err(self.missing_end_tag(input, input.window.span(end..end)).into());
        }
        Ok(())
    }

    /// The error for an element that is never closed. `noticed` is the end tag of an outer element, or the end of
    /// the input. The sink is told first.
    #[cold]
    fn missing_end_tag(&mut self, input: &Input, noticed: SpanRef<'_>) -> BoxedDiagnostic {
        /// Bytes before the start tag that are read again: enough for the line before it.
        const LEAD: u64 = 2048;
        let (name, (offset, start_tag)) = self.open.innermost(&input.window);
        let from = if input.window.is_entity() { 0 } else { offset.min(noticed.offset()).saturating_sub(LEAD) };
        let recent = input.text_since(from);
        let ancestor_name = |levels: usize| {
            let depth = self.open.len().checked_sub(levels + 1)?;
            Some(self.open.name(depth, &input.window))
        };
        let is_doubled = ancestor_name(1) == Some(&name) && ancestor_name(2) == Some(noticed.text());
        let unclosed = UnclosedElement::new(name, (offset, start_tag), is_doubled, noticed, &recent);
        self.sink.unclosed(&unclosed);
        unclosed.to_diagnostic(unclosed.outdented.as_ref().map(|(_, next)| next))
    }

    /// Parses up to the offset `limit`, or up to markup that the window holds only in part.
    fn parse_up_to(&mut self, input: &mut Input, limit: usize) -> SinkResult {
        while input.at < limit {
            let next = if self.open.is_empty() {
                self.outside_root(input)?.unwrap_or(input.at)
            } else {
                self.content(&input.window, input.at, limit)?
            };
            if next == input.at {
                break;
            }
            input.at = next;
        }
        Ok(())
    }

    /// Parses one item outside the root: [27] Misc, the document type declaration, or the root's start tag.
    fn outside_root(&mut self, input: &Input) -> Progress {
        let window = &input.window;
        let at = input.at;
        let rest = &window.text[at..];
        let after_space = skip_space(window.text.as_bytes(), at);
        if after_space > at {
            return Ok(Some(after_space));
        }
        if rest.starts_with("<!--") {
            return self.comment(window, at);
        }
        if rest.starts_with("<?") {
            return self.instruction(window, at);
        }
        if rest.starts_with("<!DOCTYPE") && self.stage == Stage::Prolog {
            return self.doctype(input);
        }
        let span = window.character(at);
        let error = match (self.stage, rest.as_bytes()) {
            (_, [b'<', b'!', ..]) => syntax_error(
                span.subspan(0..2),
                "only a comment, or one <!DOCTYPE before the root element, may start with \"<!\" here",
            ),
            (_, [b'<', b'/', ..]) => {
                Diagnostic::new(Code::MismatchedTag, span.subspan(0..2), "this end tag has no start tag")
            }
            (Stage::AfterRoot, [b'<', ..]) => syntax_error(span, "a document may have only one root element"),
            (Stage::AfterRoot, _) => syntax_error(span, "text is not allowed after the root element"),
            (_, [b'<', ..]) => {
                let next = self.start_tag(window, at)?;
                if next.is_some() {
                    self.stage = Stage::AfterRoot;
                }
                return Ok(next);
            }
            _ => Diagnostic::new(Code::NotXml, span, "text is not allowed before the root element")
                .help("check that this is an XML file"),
        };
        Err(error.into())
    }

    /// Parses [28] doctypedecl, and loads the external subset.
    fn doctype(&mut self, input: &Input) -> Progress {
        if !input.is_complete() && !super::dtd::is_complete_doctype(&input.window.text[input.at..]) {
            return Ok(None);
        }
        let (dtd, end) = super::dtd::read(&input.window, input.at, self.declaration, self.context)?;
        self.accept_doctype(dtd)?;
        self.stage = Stage::AfterDoctype;
        self.send_warnings();
        self.sink.doctype(&self.dtd);
        Ok(Some(end))
    }

    /// Sends the warnings that the context has collected to the sink.
    fn send_warnings(&mut self) {
        send_warnings(self.context, self.sink);
    }
}

fn send_warnings<S: Sink + ?Sized>(context: &ParseContext<'_>, sink: &mut S) {
    for diagnostic in context.take_diagnostics() {
        sink.diagnostic(diagnostic);
    }
}
