//! Applies the DTD of a document to the result of XInclude, which no parser sees as a whole.

use std::sync::Arc;

use foldhash::HashSet;

use super::document::{ContentRule, Ignorable};
use crate::diagnostic::{BoxedDiagnostic, Code, Source, Span, SpanRef};
use crate::xml::context::ParseContext;
use crate::xml::diagnose::unclosed::UnclosedElement;
use crate::xml::dtd::{Dtd, ElementTypes};
use crate::xml::event::scope::{BindingId, NamespaceScope, ScopeChange};
use crate::xml::event::sink::{Sink, SinkResult};
use crate::xml::event::start_tag_buf::StartTagBuf;
use crate::xml::event::{StartTag, Text};
use crate::xml::parallel::fallback::Fallback;
use crate::xml::parallel::speculation::{SpeculatedBlock, WorkerConfig};

/// A sink between XInclude and the validator. It gives included elements the attribute defaults of the DTD that is
/// validated against, and checks that nothing is included in an EMPTY element.
pub struct IncludedContentFilter<'a> {
    context: &'a ParseContext<'a>,
    sink: &'a mut dyn Sink,
    scope: NamespaceScope,
    /// Whether the innermost element is declared EMPTY, and has nothing that the engine or the parser rejects.
    is_in_empty: bool,
    /// The first content of that element. It is reported at the end tag, so that the element gets only one error.
    forbidden: Option<(Ignorable, Span)>,
}

impl<'a> IncludedContentFilter<'a> {
    pub fn new(context: &'a ParseContext<'a>, sink: &'a mut dyn Sink) -> Self {
        Self { context, sink, scope: NamespaceScope::default(), is_in_empty: false, forbidden: None }
    }

    fn record_content(&mut self, content: Ignorable, span: SpanRef<'_>) {
        if self.is_in_empty && self.forbidden.is_none() {
            self.forbidden = Some((content, span.to_span()));
        }
    }

    fn stop_checking_content(&mut self) {
        self.is_in_empty = false;
        self.forbidden = None;
    }

    /// Forwards `tag` with the defaults that it lacks. The namespaces of an included file are already resolved, so
    /// namespace declarations and attributes with an undeclared prefix are left out.
    fn start_with_defaults(&mut self, tag: &StartTag<'_>, types: ElementTypes<'_>) -> SinkResult {
        let scope = &self.scope;
        let present: HashSet<_> =
            tag.attributes().map(|attribute| (scope.uri(attribute.name.namespace), attribute.name.local)).collect();
        let internal = types.internal.into_iter().flat_map(|internal| &internal.defaults);
        let external = types.external.into_iter().flat_map(|external| &external.defaults);
        let mut copy = StartTagBuf::of(tag);
        let mut added_bytes = 0;
        for default in internal.chain(external.filter(|default| !types.is_internal(&default.name))) {
            added_bytes += default.name.len() + default.value.len();
            let (namespace, local) = match default.name.split_once(':') {
                Some((prefix, local)) => (scope.lookup(prefix), local),
                None => (Some(BindingId::NO_NAMESPACE), default.name.as_str()),
            };
            if let Some(namespace) = namespace
                && default.declared_prefix().is_none()
                && !present.contains(&(scope.uri(namespace), local))
            {
                copy.add_attribute(&default.name, namespace, &default.value);
            }
        }
        self.context.charge_expansion(added_bytes as u64, tag.name_span())?;
        self.sink.start(&copy.tag())
    }
}

impl Sink for IncludedContentFilter<'_> {
    fn scope(&mut self, change: &ScopeChange) {
        self.scope.apply(change);
        self.sink.scope(change);
    }

    fn start(&mut self, tag: &StartTag<'_>) -> SinkResult {
        let Some(dtd) = self.context.validated_dtd() else { return self.sink.start(tag) };
        let types = dtd.element_types(tag.name().qualified);
        self.is_in_empty = ContentRule::of(types, false) == ContentRule::Empty;
        self.forbidden = None;
        let is_included = tag.name_span().window.source().included_from.is_some();
        if is_included && types.iter().any(|element_type| !element_type.defaults.is_empty()) {
            return self.start_with_defaults(tag, types);
        }
        self.sink.start(tag)
    }

    fn text(&mut self, text: Text<'_>) -> SinkResult {
        if self.is_in_empty && !text.content.is_empty() {
            if text.is_blank() {
                self.record_content(Ignorable::Space, text.span);
            } else {
                self.stop_checking_content();
            }
        }
        self.sink.text(text)
    }

    fn end(&mut self, name: SpanRef<'_>) -> SinkResult {
        self.is_in_empty = false;
        if let Some((content, span)) = self.forbidden.take()
            && let Some(dtd) = self.context.validated_dtd()
        {
            dtd.report_content(name.text(), ContentRule::Empty, content, span.as_ref(), self.context);
            for diagnostic in self.context.take_diagnostics() {
                self.sink.diagnostic(diagnostic);
            }
        }
        self.sink.end(name)
    }

    fn diagnostic(&mut self, diagnostic: BoxedDiagnostic) {
        if diagnostic.code == Code::UnexpectedText {
            self.stop_checking_content();
        }
        self.sink.diagnostic(diagnostic);
    }

    fn unclosed(&mut self, element: &UnclosedElement) {
        self.sink.unclosed(element);
    }

    fn request_workers(&mut self, excluded_namespaces: &'static [&'static str]) -> Option<WorkerConfig> {
        self.sink.request_workers(excluded_namespaces)
    }

    fn try_accept_run(&mut self, block: &SpeculatedBlock, index: usize) -> Result<(), Fallback> {
        if self.is_in_empty { Err(Fallback::EventsNeeded) } else { self.sink.try_accept_run(block, index) }
    }

    fn instruction(&mut self, target: SpanRef<'_>, data: SpanRef<'_>) {
        self.record_content(Ignorable::Instruction, target);
        self.sink.instruction(target, data);
    }

    fn comment(&mut self, content: SpanRef<'_>) {
        self.record_content(Ignorable::Comment, content);
        self.sink.comment(content);
    }

    fn doctype(&mut self, dtd: &Arc<Dtd>) {
        self.sink.doctype(dtd);
    }

    fn external_entity(&mut self, source: Option<&Arc<Source>>) {
        self.sink.external_entity(source);
    }
}
