//! The XML syntax (section 3), with the simplifications of 4.1 to 4.4 and 4.8 to 4.11.

mod close;
mod keyword;
mod open;

use std::borrow::Cow;
use std::sync::Arc;

use keyword::{Expect, Keyword};

use super::SCHEMATRON_NAMESPACES;
use super::name_syntax::NameSyntax;
use super::syntax::{Component, ExprId, LinkId, Operator, Parameter, Symbol, Tree, TypeName};
use crate::diagnostic::{BoxedDiagnostic, Code, Diagnostic, Source, SpanRef};
use crate::limits::Limits;
use crate::pattern::NamespaceId;
use crate::resource::Resource;
use crate::xml::{
    self, BaseUriStack, BindingId, ContentKind, Input, NamespaceScope, ParseContext, ScopeChange, Sink, SinkResult,
    StartTag, Stop, Text, Visit, chars,
};

/// All of the text is kept anyway, so one window for it takes the least memory.
const WINDOW: usize = 16 << 20;

/// An open element of the RELAX NG namespace.
struct Frame {
    keyword: Keyword,
    span: SpanRef<'static>,
    expect: Expect,
    namespace: NamespaceId,
    library: &'static str,
    subject: Subject,
    combine: Option<Operator>,
    documentation: Option<SpanRef<'static>>,
    /// How long each stack of finished children was when the element opened.
    patterns: usize,
    names: usize,
    components: usize,
    parameters: usize,
    /// Whether a child was refused, so that a lack of children is no news.
    lost_child: bool,
}

impl Frame {
    fn type_name(&self) -> Option<TypeName> {
        let Subject::Word(name, span) = self.subject else { return None };
        Some(TypeName { library: self.library, name, span })
    }
}

/// What an element's `name`, `type` or `href` says.
#[derive(Clone, Copy)]
enum Subject {
    None,
    Symbol(Symbol, SpanRef<'static>),
    /// The name of a parameter or a type.
    Word(&'static str, SpanRef<'static>),
    Link(LinkId),
}

struct Builder<'t> {
    tree: &'t mut Tree,
    scope: NamespaceScope,
    /// One that is known to be bound to the RELAX NG namespace.
    own_slot: Option<BindingId>,
    bases: BaseUriStack,
    inherited: NamespaceId,
    depth_limit: usize,
    frames: Vec<Frame>,
    /// The depth inside an annotation, or inside an element that was refused.
    skipping: usize,
    in_documentation: bool,
    /// The content of a `value`, `param` or `name`.
    text: Cow<'static, str>,
    text_span: Option<SpanRef<'static>>,
    patterns: Vec<ExprId>,
    names: Vec<NameSyntax>,
    components: Vec<Component>,
    parameters: Vec<Parameter>,
}

pub fn parse(
    resource: Resource,
    inherited: NamespaceId,
    reading: &ParseContext<'_>,
    depth_limit: usize,
    tree: &mut Tree,
) -> Result<Option<ExprId>, BoxedDiagnostic> {
    tree.expect_file(resource.size.map_or(0, |size| size.min(WINDOW as u64) as usize));
    let mut builder = Builder {
        tree,
        scope: NamespaceScope::default(),
        own_slot: None,
        bases: BaseUriStack::new(&resource.source, reading.limits()),
        inherited,
        depth_limit,
        frames: Vec::new(),
        skipping: 0,
        in_documentation: false,
        text: Cow::default(),
        text_span: None,
        patterns: Vec::new(),
        names: Vec::new(),
        components: Vec::new(),
        parameters: Vec::new(),
    };
    let limits =
        Limits { block_size: resource.size.map_or(reading.limits().block_size, |_| WINDOW), ..*reading.limits() };
    match xml::parse(
        Input::open(resource, ContentKind::Document, &limits)?,
        Visit::First,
        reading,
        NamespaceScope::default(),
        &mut builder,
    ) {
        Err(Stop::Error(fault)) => Err(fault),
        _ => Ok(builder.patterns.pop()),
    }
}

fn syntax_error(place: SpanRef<'_>, message: String) -> BoxedDiagnostic {
    Diagnostic::new(Code::SchemaSyntax, place, message).section("3")
}

/// Widens `span` to take in `place`, if they are in one window.
fn extend(span: &mut Option<SpanRef<'static>>, place: SpanRef<'static>) {
    let first = span.unwrap_or(place);
    if Arc::ptr_eq(first.window, place.window) && first.start <= place.end {
        *span = Some(SpanRef { end: place.end, ..first });
    }
}

impl Builder<'_> {
    /// Whether a root is that of a Schematron file that was given as the schema. All of it is then gathered.
    fn starts_schematron(&mut self, tag: &StartTag<'_>) -> bool {
        let source = tag.name_span().window.source();
        let is_schematron =
            source.included_from.is_none() && SCHEMATRON_NAMESPACES.contains(&&**self.scope.uri(tag.name().namespace));
        if is_schematron {
            self.tree.embedded.is_standalone = true;
            self.tree.embedded.begin_file(source);
            let builder = self.tree.embedded.builder.iter_mut();
            builder.for_each(|builder| self.scope.declarations().for_each(|change| builder.scope(&change)));
        }
        is_schematron
    }
}

impl Sink for Builder<'_> {
    fn scope(&mut self, change: &ScopeChange) {
        self.scope.apply(change);
        self.own_slot.take_if(|&mut slot| slot >= self.scope.next_binding());
        if let Some(builder) = &mut self.tree.embedded.builder {
            builder.scope(change);
        }
    }

    fn start(&mut self, tag: &StartTag<'_>) -> SinkResult {
        if self.skipping > 0 {
            self.in_documentation = false;
        } else if !(self.frames.is_empty() && self.starts_schematron(tag))
            && let Some(keyword) = self.keyword_of(tag)?
        {
            self.open(keyword, tag);
            return Ok(());
        }
        self.skipping += 1;
        let name = tag.name();
        self.tree
            .embedded
            .opening(self.scope.uri(name.namespace), name.local)
            .map_or(Ok(()), |builder| builder.start(tag))
    }

    fn text(&mut self, text: Text<'_>) -> SinkResult {
        if let Some(builder) = self.tree.embedded.inside() {
            return builder.text(text);
        }
        let Some(frame) = self.frames.last_mut() else { return Ok(()) };
        if self.skipping > 0 {
            if self.in_documentation {
                extend(&mut frame.documentation, self.tree.keep(text.span));
            }
        } else if frame.expect == Expect::Characters {
            match self.text.is_empty() {
                true => self.text = self.tree.keep_text(text).into(),
                false => self.text.to_mut().push_str(text.content),
            }
            extend(&mut self.text_span, self.tree.keep(text.span));
        } else if !text.is_blank() && !std::mem::replace(&mut frame.lost_child, true) {
            let message = format!("text is not allowed inside \"{}\"", frame.span.text());
            let help = (frame.expect == Expect::Pattern).then(|| "to match this text, put it in <value>".to_owned());
            self.tree.diagnostics.push(syntax_error(text.span_of(chars::trim(text.content)), message).maybe_help(help));
        }
        Ok(())
    }

    #[inline]
    fn blank(&mut self, place: SpanRef<'_>) -> SinkResult {
        let is_in_value = self.frames.last().is_some_and(|frame| frame.expect == Expect::Characters);
        if is_in_value || self.skipping > 0 { self.text(Text::verbatim(place)) } else { Ok(()) }
    }

    fn end(&mut self, name: SpanRef<'_>) -> SinkResult {
        if let Some(builder) = self.tree.embedded.inside() {
            builder.end(name)?;
        }
        if self.skipping > 0 {
            self.skipping -= 1;
            self.in_documentation = false;
        } else if let Some(frame) = self.frames.pop() {
            self.close(&frame);
            self.bases.end();
        }
        Ok(())
    }

    fn diagnostic(&mut self, warning: BoxedDiagnostic) {
        self.tree.diagnostics.push(warning);
    }

    fn external_entity(&mut self, source: Option<&Arc<Source>>) {
        self.bases.external_entity(source);
    }
}
