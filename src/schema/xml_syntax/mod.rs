//! Parses RELAX NG's XML syntax (section 3), and applies the simplifications of 4.1 to 4.4 and 4.8 to 4.11.
//!
//! `SyntaxBuilder` receives the XML parser's events. A start tag pushes a `Frame` (`open.rs`). The end tag takes the
//! element's finished children from the builder's stacks, and pushes the element itself (`close.rs`).
//!
//! A *window* (`diagnostic::Window`) is the part of a file's text that is in memory. Section numbers refer to the RELAX
//! NG specification.

mod close;
mod keyword;
mod open;

use std::borrow::Cow;
use std::sync::Arc;

use keyword::{Expect, Keyword};

use super::SCHEMATRON_NAMESPACES;
use super::name_syntax::NameSyntax;
use super::syntax::{Component, ExprId, LinkId, Operator, Parameter, Symbol, SyntaxTree, TypeName};
use crate::diagnostic::{BoxedDiagnostic, Code, Diagnostic, Source, SpanRef};
use crate::limits::Limits;
use crate::pattern::NamespaceId;
use crate::resource::Resource;
use crate::xml::{
    self, BaseUriStack, BindingId, ContentKind, Input, NamespaceScope, ParseContext, ScopeChange, Sink, SinkResult,
    StartTag, Stop, Text, Visit, chars,
};

/// The number of bytes to read at once from a file of known size. All of the text is kept anyway, so one window for it
/// takes the least memory.
const WINDOW_SIZE: usize = 16 << 20;

/// An open element of the RELAX NG namespace.
struct Frame {
    keyword: Keyword,
    span: SpanRef<'static>,
    /// The kind of child that may come next.
    expect: Expect,
    /// The value of `ns`, which may be inherited.
    namespace: NamespaceId,
    /// The value of `datatypeLibrary`, which may be inherited.
    library: &'static str,
    main_attribute: MainAttribute,
    combine: Option<Operator>,
    /// The text of the first `documentation` annotation.
    documentation: Option<SpanRef<'static>>,
    /// Where this element's children start in `SyntaxBuilder::patterns`. The next three index the other stacks.
    first_pattern: usize,
    first_name: usize,
    first_component: usize,
    first_parameter: usize,
    /// Whether a child, text or a misspelled attribute was rejected. Missing content is then not reported as well.
    has_rejected_content: bool,
}

impl Frame {
    /// The datatype that a `data` or `value` element names.
    fn type_name(&self) -> Option<TypeName> {
        let MainAttribute::Word(name, span) = self.main_attribute else { return None };
        Some(TypeName { library: self.library, name, span })
    }
}

/// The parsed value of an element's `name`, `type` or `href` attribute.
#[derive(Clone, Copy)]
enum MainAttribute {
    /// The attribute is absent or invalid. Or it names an element or attribute, and is in `SyntaxBuilder::names`.
    None,
    /// The name of a definition.
    Symbol(Symbol, SpanRef<'static>),
    /// The name of a parameter or a type.
    Word(&'static str, SpanRef<'static>),
    Link(LinkId),
}

/// The event sink that adds one schema file to the syntax tree.
struct SyntaxBuilder<'t> {
    tree: &'t mut SyntaxTree,
    scope: NamespaceScope,
    /// A binding that is known to be for the RELAX NG namespace, which saves comparing the URI for each element.
    relax_ng_binding: Option<BindingId>,
    bases: BaseUriStack,
    /// The namespace that this file inherits from the file that refers to it.
    inherited: NamespaceId,
    max_depth: usize,
    /// The open elements, outermost first.
    frames: Vec<Frame>,
    /// The depth inside an annotation or a rejected element. It is zero elsewhere.
    skipped_depth: usize,
    /// Whether text belongs to the documentation of the innermost frame.
    in_documentation: bool,
    /// The content of a `value`, `param` or `name`.
    text: Cow<'static, str>,
    text_span: Option<SpanRef<'static>>,
    /// The finished patterns whose parents are still open. The next three are such stacks for other children.
    patterns: Vec<ExprId>,
    names: Vec<NameSyntax>,
    components: Vec<Component>,
    parameters: Vec<Parameter>,
}

/// Parses a file into `tree`, and returns its root pattern. A Schematron file has none.
pub fn parse(
    resource: Resource,
    inherited: NamespaceId,
    context: &ParseContext<'_>,
    max_depth: usize,
    tree: &mut SyntaxTree,
) -> Result<Option<ExprId>, BoxedDiagnostic> {
    tree.reserve_for_file(resource.size.map_or(0, |size| size.min(WINDOW_SIZE as u64) as usize));
    let mut builder = SyntaxBuilder {
        tree,
        scope: NamespaceScope::default(),
        relax_ng_binding: None,
        bases: BaseUriStack::new(&resource.source, context.limits()),
        inherited,
        max_depth,
        frames: Vec::new(),
        skipped_depth: 0,
        in_documentation: false,
        text: Cow::default(),
        text_span: None,
        patterns: Vec::new(),
        names: Vec::new(),
        components: Vec::new(),
        parameters: Vec::new(),
    };
    let block_size = if resource.size.is_some() { WINDOW_SIZE } else { context.limits().block_size };
    let limits = Limits { block_size, ..*context.limits() };
    let input = Input::open(resource, ContentKind::Document, &limits)?;
    match xml::parse(input, Visit::First, context, NamespaceScope::default(), &mut builder) {
        Err(Stop::Error(diagnostic)) => Err(diagnostic),
        _ => Ok(builder.patterns.pop()),
    }
}

fn syntax_error(span: SpanRef<'_>, message: String) -> BoxedDiagnostic {
    Diagnostic::new(Code::SchemaSyntax, span, message).section("3")
}

/// Extends `whole` to the end of `span`, if both are in one window. If `whole` is `None`, it becomes `span`.
fn extend_span(whole: &mut Option<SpanRef<'static>>, span: SpanRef<'static>) {
    let first = whole.unwrap_or(span);
    if Arc::ptr_eq(first.window, span.window) && first.start <= span.end {
        *whole = Some(SpanRef { end: span.end, ..first });
    }
}

impl SyntaxBuilder<'_> {
    /// Whether a root element is that of a Schematron file that was given as the schema.
    fn is_schematron_root(&self, root: &StartTag<'_>) -> bool {
        let is_first_file = root.name_span().window.source().included_from.is_none();
        is_first_file && SCHEMATRON_NAMESPACES.contains(&&**self.scope.uri(root.name().namespace))
    }

    /// Starts to collect the whole file as Schematron.
    fn begin_standalone_schematron(&mut self, root: &StartTag<'_>) {
        self.tree.embedded.is_standalone = true;
        self.tree.embedded.begin_file(root.name_span().window.source());
        if let Some(builder) = &mut self.tree.embedded.builder {
            for change in self.scope.declarations() {
                builder.scope(&change);
            }
        }
    }
}

impl Sink for SyntaxBuilder<'_> {
    fn scope(&mut self, change: &ScopeChange) {
        self.scope.apply(change);
        if self.relax_ng_binding.is_some_and(|binding| binding >= self.scope.next_binding()) {
            self.relax_ng_binding = None;
        }
        if let Some(builder) = &mut self.tree.embedded.builder {
            builder.scope(change);
        }
    }

    fn start(&mut self, tag: &StartTag<'_>) -> SinkResult {
        if self.skipped_depth > 0 {
            self.in_documentation = false;
        } else if self.frames.is_empty() && self.is_schematron_root(tag) {
            self.begin_standalone_schematron(tag);
        } else if let Some(keyword) = self.keyword_of(tag)? {
            self.open(keyword, tag);
            return Ok(());
        }
        self.skipped_depth += 1;
        let name = tag.name();
        match self.tree.embedded.builder_for(self.scope.uri(name.namespace), name.local) {
            Some(builder) => builder.start(tag),
            None => Ok(()),
        }
    }

    fn text(&mut self, text: Text<'_>) -> SinkResult {
        if let Some(builder) = self.tree.embedded.builder_if_open() {
            return builder.text(text);
        }
        let Some(frame) = self.frames.last_mut() else { return Ok(()) };
        if self.skipped_depth > 0 {
            if self.in_documentation {
                extend_span(&mut frame.documentation, self.tree.leak_span(text.span));
            }
        } else if frame.expect == Expect::Characters {
            if self.text.is_empty() {
                self.text = self.tree.leak_text(text).into();
            } else {
                self.text.to_mut().push_str(text.content);
            }
            extend_span(&mut self.text_span, self.tree.leak_span(text.span));
        } else if !text.is_blank() && !frame.has_rejected_content {
            frame.has_rejected_content = true;
            let message = format!("text is not allowed inside \"{}\"", frame.span.text());
            let help = (frame.expect == Expect::Pattern).then(|| "to match this text, put it in <value>".to_owned());
            self.tree.diagnostics.push(syntax_error(text.span_of(chars::trim(text.content)), message).maybe_help(help));
        }
        Ok(())
    }

    #[inline]
    fn blank(&mut self, span: SpanRef<'_>) -> SinkResult {
        let is_in_value = self.frames.last().is_some_and(|frame| frame.expect == Expect::Characters);
        if is_in_value || self.skipped_depth > 0 { self.text(Text::verbatim(span)) } else { Ok(()) }
    }

    fn end(&mut self, name: SpanRef<'_>) -> SinkResult {
        if let Some(builder) = self.tree.embedded.builder_if_open() {
            builder.end(name)?;
        }
        if self.skipped_depth > 0 {
            self.skipped_depth -= 1;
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

    /// An external entity has its own base URI, against which an `href` in it is resolved. None marks its end.
    fn external_entity(&mut self, source: Option<&Arc<Source>>) {
        self.bases.external_entity(source);
    }
}
