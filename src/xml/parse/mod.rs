//! [1] document: the prolog, the root element and what follows it.

mod content;
mod namespaces;
mod open_elements;
mod tag;

use std::sync::Arc;

use crate::diagnostic::{BoxedDiagnostic, Code, Diagnostic, SpanRef};
use crate::resource::Resource;
use crate::xml::chars::skip_space;
use crate::xml::context::Visit;
use crate::xml::decode::encoding::ContentKind;
use crate::xml::dtd::{self, Dtd};
use crate::xml::entity::Expansions;
use crate::xml::event::RawAttribute;
use crate::xml::input::Input;
use crate::xml::markup::{self, Declaration, Declares, syntax_error};
use crate::xml::parallel::speculation::{AssumedContext, SpeculatedBlock};
use crate::xml::parse::namespaces::Declarations;
use crate::xml::parse::open_elements::OpenElements;
use crate::xml::{BindingId, NamespaceScope, ParseContext, Sink, SinkResult, UnclosedElement};

/// Namespace declarations that scouts are told of.
const MOST_GUESSED: usize = 48;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::xml) enum Stage {
    Prolog,
    AfterDoctype,
    AfterRoot,
}

pub(in crate::xml) struct Parser<'a, S: ?Sized> {
    pub reading: &'a ParseContext<'a>,
    pub sink: &'a mut S,
    pub scope: NamespaceScope,
    pub dtd: Arc<Dtd>,
    pub declaration: Declaration,
    pub stage: Stage,
    pub open: OpenElements,
    /// How many elements were open when the current entity began.
    pub entity_floor: usize,
    pub expansions: Expansions,
    /// The name in an end tag that belongs to an outer element. Reading stops at it.
    pub early_end_tag: Option<std::ops::Range<usize>>,
    /// Buffers for the current start tag.
    pub attributes: Vec<RawAttribute>,
    pub spill: String,
    pub declarations: Declarations,
}

/// Reads one document into `sink`. Each type of sink gets a parser of its own, so cold callers pass `dyn Sink`.
pub fn read<S: Sink + ?Sized>(resource: Resource, reading: &ParseContext<'_>, sink: &mut S) -> SinkResult {
    parse(
        Input::open(resource, ContentKind::Document, reading.limits())?,
        Visit::First,
        reading,
        NamespaceScope::default(),
        sink,
    )
}

/// As `read`, for a document that may lie inside another.
pub fn parse<S: Sink + ?Sized>(
    input: Input,
    visit: Visit,
    reading: &ParseContext<'_>,
    scope: NamespaceScope,
    sink: &mut S,
) -> SinkResult {
    let mut parser = Parser::new(reading, scope, sink);
    let result = parser.document(input, visit);
    parser.pass_on_warnings();
    result
}

impl<'a, S: Sink + ?Sized> Parser<'a, S> {
    pub fn new(reading: &'a ParseContext<'a>, scope: NamespaceScope, sink: &'a mut S) -> Self {
        Self {
            reading,
            sink,
            scope,
            dtd: Arc::default(),
            declaration: Declaration::default(),
            stage: Stage::Prolog,
            open: OpenElements::default(),
            entity_floor: 0,
            expansions: Expansions::default(),
            early_end_tag: None,
            attributes: Vec::new(),
            spill: String::new(),
            declarations: Declarations::default(),
        }
    }
    fn document(&mut self, mut input: Input, visit: Visit) -> SinkResult {
        if input.window.text.is_empty() && input.is_complete() {
            return Err(Diagnostic::new(Code::NotXml, input.window.source(), "the file is empty").into());
        }
        self.declaration = Self::declaration(&mut input, Declares::Document)?;
        self.read_to_end(&mut input, visit)?;
        if self.stage != Stage::AfterRoot {
            return Err(syntax_error(input.window.character(input.at), "the document has no root element").into());
        }
        Ok(())
    }

    pub fn declaration(input: &mut Input, declares: Declares) -> Result<Declaration, BoxedDiagnostic> {
        loop {
            if let Some(declaration) = markup::declaration(&input.window, declares)? {
                input.at = declaration.end;
                return Ok(declaration);
            }
            if !input.advance()? {
                return Err(markup::unclosed(&input.window, 0));
            }
        }
    }

    /// Reads a document or an entity, which must close every element that it opens.
    pub fn read_to_end(&mut self, input: &mut Input, visit: Visit) -> SinkResult {
        let mut counted = 0;
        loop {
            self.reading.count(input.decoded - counted, visit, input.window.character(input.at))?;
            counted = input.decoded;
            let surveyed = input.survey.take();
            surveyed.map_or(Ok(()), |survey| self.read_surveyed(input, &survey))?;
            self.read_up_to(input, input.limit)?;
            if let Some(name) = self.early_end_tag.take() {
                return Err(self.unclosed(input, input.window.span(name)).into());
            }
            self.start_speculation(input);
            self.open.leave_window(&input.window);
            if !input.advance()? {
                break;
            }
        }
        if input.at < input.window.text.len() {
            return Err(markup::unclosed(&input.window, input.at).into());
        }
        if self.open.len() > self.entity_floor {
            // The end of the last line, which an empty line after it would only hide.
            let end = input.window.text.trim_ascii_end().len();
            return Err(self.unclosed(input, input.window.span(end..end)).into());
        }
        Ok(())
    }

    #[cold]
    fn unclosed(&mut self, input: &Input, noticed: SpanRef<'_>) -> BoxedDiagnostic {
        /// Enough for the line before the start tag.
        const LEAD: u64 = 2048;
        let (name, (offset, start_tag)) = self.open.innermost(&input.window);
        let recent =
            input.since(if input.window.is_entity() { 0 } else { offset.min(noticed.offset()).saturating_sub(LEAD) });
        let outer =
            |levels: usize| self.open.len().checked_sub(levels + 1).map(|depth| self.open.name(depth, &input.window));
        let is_doubled = outer(1) == Some(&name) && outer(2) == Some(noticed.text());
        let unclosed = UnclosedElement::new(name, (offset, start_tag), is_doubled, noticed, &recent);
        self.sink.unclosed(&unclosed);
        unclosed.to_diagnostic(unclosed.outdented.as_ref().map(|(_, next)| next))
    }

    /// A file that has turned out to be long gets them as soon as the sink has threads to spare.
    fn start_speculation(&mut self, input: &mut Input) {
        if self.open.is_empty() || self.entity_floor > 0 || input.decoded < self.reading.limits().block_size as u64 {
            return;
        }
        let recruits = input.may_be_shared().then(|| self.sink.request_workers(&[])).flatten();
        let guess = || {
            // What an element declares is likely to last if the element has lasted for a whole window.
            let first_passing = self.open.first_recent_slot().unwrap_or(self.scope.next_binding());
            let namespaces = self
                .scope
                .declarations()
                .take(first_passing.index() - BindingId::XML.index() - 1)
                .take(MOST_GUESSED)
                .collect();
            AssumedContext { namespaces, dtd: self.dtd.clone(), declaration: self.declaration }
        };
        match (recruits, input.crew()) {
            (Some(recruits), _) => input.share(&recruits, guess(), *self.reading.limits()),
            (None, Some(crew)) => crew.set_assumed_context(guess()),
            (None, None) => {}
        }
    }

    /// Reads as far as the last run, passing over those that the sink takes whole.
    fn read_surveyed(&mut self, input: &mut Input, survey: &SpeculatedBlock) -> SinkResult {
        let here = |offset: usize, input: &Input| {
            (survey.window.offset + offset as u64).saturating_sub(input.window.offset) as usize
        };
        let mut accepted_bytes = 0;
        for (index, run) in survey.runs.iter().enumerate() {
            let start = here(run.range.start, input);
            self.read_up_to(input, start.min(input.limit))?;
            if input.at < start {
                break;
            }
            let is_within_limits = self.open.len() + survey.depth < self.reading.limits().element_depth
                && self.reading.may_expand(run.expanded);
            if input.at == start && !self.open.is_empty() && is_within_limits && self.sink.try_accept_run(survey, index)
            {
                input.at = here(run.range.end, input);
                self.reading.expand(run.expanded, input.window.character(input.at))?;
                accepted_bytes += run.range.len();
            }
        }
        log::debug!("accepted {accepted_bytes} bytes of the block at offset {}", survey.window.offset);
        Ok(())
    }

    /// Reads up to `limit`, or to markup that the window holds only in part.
    fn read_up_to(&mut self, input: &mut Input, limit: usize) -> SinkResult {
        while input.at < limit {
            let next = if self.open.is_empty() {
                self.outside_root(input)?
            } else {
                Some(self.content(&input.window, input.at, limit)?).filter(|&next| next > input.at)
            };
            let Some(next) = next else { break };
            input.at = next;
        }
        Ok(())
    }

    /// [27] Misc, the document type declaration, or the root's start tag.
    fn outside_root(&mut self, input: &Input) -> SinkResult<Option<usize>> {
        let (window, at) = (&input.window, input.at);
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
        let place = window.character(at);
        Err(match (self.stage, rest.as_bytes()) {
            (_, [b'<', b'!', ..]) => syntax_error(
                place.subspan(0..2),
                "only a comment, or one <!DOCTYPE before the root element, may start with \"<!\" here",
            ),
            (_, [b'<', b'/', ..]) => {
                Diagnostic::new(Code::MismatchedTag, place.subspan(0..2), "this end tag has no start tag")
            }
            (Stage::AfterRoot, [b'<', ..]) => syntax_error(place, "a document may have only one root element"),
            (Stage::AfterRoot, _) => syntax_error(place, "text is not allowed after the root element"),
            (_, [b'<', ..]) => {
                let next = self.start_tag(window, at)?;
                if next.is_some() {
                    self.stage = Stage::AfterRoot;
                }
                return Ok(next);
            }
            _ => Diagnostic::new(Code::NotXml, place, "text is not allowed before the root element")
                .help("check that this is an XML file"),
        }
        .into())
    }

    fn doctype(&mut self, input: &Input) -> SinkResult<Option<usize>> {
        if !input.is_complete() && !dtd::is_whole(&input.window.text[input.at..]) {
            return Ok(None);
        }
        let (dtd, end) = dtd::read(&input.window, input.at, self.declaration, self.reading)?;
        self.dtd = Arc::new(dtd);
        self.stage = Stage::AfterDoctype;
        self.pass_on_warnings();
        self.sink.doctype(&self.dtd);
        Ok(Some(end))
    }

    pub fn pass_on_warnings(&mut self) {
        for warning in self.reading.take_warnings() {
            self.sink.diagnostic(warning);
        }
    }
}
