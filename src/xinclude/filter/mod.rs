//! The sink that replaces each `xi:include` of one file, and forwards all other events.
//!
//! A `Filter` starts an `Inclusion` for each `xi:include`, and the `Inclusion` reads its file through a new `Filter`.
//! `inclusion` opens that file, and `selection` applies an XPointer to it.
//!
//! Section numbers refer to XInclude 1.0.

mod inclusion;
mod selection;

use std::rc::Rc;
use std::sync::Arc;

use inclusion::Inclusion;
use url::Url;

use super::attributes::IncludeAttributes;
use super::chain::{ChainLink, View};
use super::destination::{Destination, DocumentState};
use super::error::{IncludeError, IncludeResult, as_warning, bad_xinclude, is_loop};
use super::fixup::{self, BaseFixup};
use super::namespace::{XINCLUDE_NAMESPACES, is_xinclude_namespace};
use super::selector::Selector;
use crate::diagnostic::{BoxedDiagnostic, Code, Outcome, Source, SpanRef};
use crate::resource::Resource;
use crate::xml::{
    self, BaseUriStack, Dtd, NamespaceScope, ParseContext, ScopeChange, Sink, SinkResult, SpeculatedBlock, StartTag,
    StartTagBuf, Text, UnclosedElement, WorkerConfig,
};

/// Parses one document, and sends its events to `sink` with each `xi:include` replaced by what it includes.
pub fn read(resource: Resource, fixup: BaseFixup, context: &ParseContext<'_>, sink: &mut dyn Sink) -> SinkResult {
    let document = DocumentState { context, fixup, snapshots: Default::default() };
    let chain = ChainLink { identity: resource.identity(), pointer: None, view: View::Expanded, outer: None };
    let destination = Destination::top_level(&document, &chain);
    let mut filter = Filter::new(&resource.source, destination, sink, NamespaceScope::default());
    xml::read(resource, context, &mut filter)
}

/// What the filter does with an open element and its content.
#[derive(Debug)]
enum Role {
    /// The element is forwarded.
    Copied,
    /// The element is not the one that the selector looks for, though it may contain that element.
    Unselected,
    /// An `xi:include`.
    Include {
        /// The resource error, if the inclusion failed and no fallback has recovered from that yet.
        failure: Option<BoxedDiagnostic>,
        has_fallback: bool,
    },
    /// An `xi:fallback` whose content replaces a failed inclusion.
    Fallback,
    /// An unused fallback or other content of an `xi:include`, which is ignored.
    Dropped,
}

/// A sink that processes the XInclude elements in the events of one file, and sends the result to another sink.
struct Filter<'a> {
    destination: Destination<'a>,
    sink: &'a mut dyn Sink,
    /// The file whose events arrive here.
    source: Arc<Source>,
    scope: NamespaceScope,
    bases: BaseUriStack,
    /// The DTDs in which the selector looks for ID attributes: the file's own, and those of the files it includes.
    dtds: Vec<Arc<Dtd>>,
    /// If set, only the element that it selects is forwarded.
    selector: Option<Selector>,
    /// The role of each open element, outermost first.
    open: Vec<Role>,
    /// The base URI of each open `Copied` element. It is computed only once the element has an XInclude child.
    copied_bases: Vec<Option<Arc<Url>>>,
    /// Whether any element has been forwarded, or processed as an inclusion.
    has_selected: bool,
    /// The first inclusion loop that was reported outside the selected element.
    unselected_loop: Option<BoxedDiagnostic>,
}

impl<'a> Filter<'a> {
    fn new(source: &Arc<Source>, destination: Destination<'a>, sink: &'a mut dyn Sink, scope: NamespaceScope) -> Self {
        Self {
            bases: BaseUriStack::new(source, destination.document.context.limits()),
            destination,
            sink,
            source: source.clone(),
            scope,
            dtds: Vec::new(),
            selector: None,
            open: Vec::new(),
            copied_bases: Vec::new(),
            has_selected: false,
            unselected_loop: None,
        }
    }

    /// Forwards, includes or ignores the element that `tag` starts, and returns the role that it gets.
    fn process_element(&mut self, tag: &StartTag<'_>) -> SinkResult<Role> {
        let name = tag.name();
        let keyword = is_xinclude_namespace(self.scope.uri(name.namespace)).then_some(name.local);
        let is_selected = match &mut self.selector {
            Some(selector) => selector.start(tag, &self.dtds),
            None => true,
        };
        match (self.open.last_mut(), keyword) {
            (None | Some(Role::Unselected), _) if !is_selected => return Ok(Role::Unselected),
            (Some(Role::Dropped), _) | (Some(Role::Include { .. }), None) => return Ok(Role::Dropped),
            (Some(Role::Include { failure, has_fallback: has_fallback @ false }), Some("fallback")) => {
                *has_fallback = true;
                let Some(failure) = failure.take() else { return Ok(Role::Dropped) };
                log::debug!("using a fallback in {}: {}", self.source.name, failure.message);
                if failure.code == Code::UnsupportedPointer {
                    self.sink.diagnostic(as_warning(failure, "the fallback is used instead"));
                }
                return Ok(Role::Fallback);
            }
            (Some(Role::Include { .. }), Some(_)) => {
                let message = "the only XInclude element that an include may hold is one fallback";
                return Err(bad_xinclude(name.span, message).into());
            }
            (_, Some("fallback")) => {
                return Err(bad_xinclude(name.span, "a fallback is allowed only inside an include").into());
            }
            _ => {}
        }
        self.has_selected = true;
        if keyword != Some("include") {
            self.copy(tag)?;
            return Ok(Role::Copied);
        }
        let failure = match self.include(tag) {
            Ok(()) => None,
            Err(IncludeError::Resource(error)) => Some(error),
            Err(IncludeError::Fatal(stop)) => return Err(stop),
        };
        Ok(Role::Include { failure, has_fallback: false })
    }

    /// Sends the content that the `xi:include` with this `tag` refers to.
    fn include(&mut self, tag: &StartTag<'_>) -> IncludeResult {
        let attributes = IncludeAttributes::from_tag(tag)?;
        let destination = Destination {
            base: Some(self.parent_base().unwrap_or_else(|| self.source.url.clone().into())),
            new_id: self.new_id().or(attributes.new_id.map(|id| id.content.into())),
            ..self.destination
        };
        let base = self.bases.current(attributes.span)?;
        let next_binding = self.scope.next_binding();
        let mut inclusion = Inclusion { attributes: &attributes, destination, sink: self.sink, next_binding };
        inclusion.run(&self.source, &base)
    }

    /// Forwards a start tag. The top-level element of an inclusion may get an `xml:base` (4.5.5) and an `xml:id`.
    fn copy(&mut self, tag: &StartTag<'_>) -> SinkResult {
        if matches!(self.open.last(), Some(Role::Copied)) {
            return self.sink.start(tag);
        }
        let Some(parent_base) = self.parent_base() else { return self.sink.start(tag) };
        let mut copy = StartTagBuf::of(tag);
        if self.destination.document.fixup == BaseFixup::Base {
            let base = self.bases.current(tag.name_span())?;
            if let Some(value) = fixup::xml_base(tag, &base, &parent_base) {
                copy.set_xml_attribute("base", Some(&value));
            }
        }
        match self.new_id().as_deref() {
            Some("") => copy.set_xml_attribute("id", None),
            Some(id) => copy.set_xml_attribute("id", Some(id)),
            None => {}
        }
        self.sink.start(&copy.tag())
    }

    /// The `xml:id` that `set-xml-id` gives to the next forwarded element. It applies only at the top level.
    fn new_id(&self) -> Option<Rc<str>> {
        if self.copied_bases.is_empty() { self.destination.new_id.clone() } else { None }
    }

    /// The base URI of the element that becomes the parent of the next forwarded node.
    fn parent_base(&self) -> Option<Arc<Url>> {
        self.copied_bases.last().unwrap_or(&self.destination.base).clone()
    }

    /// Whether text, comments and processing instructions are forwarded at this point.
    fn forwards_content(&self) -> bool {
        match self.open.last() {
            Some(role) => matches!(role, Role::Copied | Role::Fallback),
            None => self.selector.is_none(),
        }
    }
}

impl Sink for Filter<'_> {
    fn scope(&mut self, change: &ScopeChange) {
        self.scope.apply(change);
        self.sink.scope(change);
    }

    fn start(&mut self, tag: &StartTag<'_>) -> SinkResult {
        // An include that is a child of a copied element needs that element's base, not its own.
        if is_xinclude_namespace(self.scope.uri(tag.name().namespace))
            && let (Some(Role::Copied), Some(base)) = (self.open.last(), self.copied_bases.last_mut())
        {
            *base = Some(self.bases.of_open_element(tag.name_span())?);
        }
        if self.selector.is_some() {
            self.bases.start_merged(tag);
        } else {
            self.bases.start(tag);
        }
        let role = self.process_element(tag)?;
        if matches!(role, Role::Copied) {
            self.copied_bases.push(None);
        }
        self.open.push(role);
        Ok(())
    }

    fn text(&mut self, text: Text<'_>) -> SinkResult {
        if self.forwards_content() { self.sink.text(text) } else { Ok(()) }
    }

    fn end(&mut self, name: SpanRef<'_>) -> SinkResult {
        self.bases.end();
        if let Some(selector) = &mut self.selector {
            selector.end();
        }
        match self.open.pop() {
            Some(Role::Copied) => {
                self.copied_bases.pop();
                self.sink.end(name)
            }
            Some(Role::Include { failure: Some(failure), .. }) if failure.outcome() == Outcome::Unchecked => {
                self.sink.diagnostic(failure);
                Ok(())
            }
            Some(Role::Include { failure: Some(failure), .. }) => Err(failure.into()),
            _ => Ok(()),
        }
    }

    fn diagnostic(&mut self, diagnostic: BoxedDiagnostic) {
        if self.selector.is_some() && is_loop(&diagnostic) && !self.forwards_content() {
            self.unselected_loop.get_or_insert(diagnostic);
        } else if diagnostic.code != Code::UnexpectedText || self.forwards_content() {
            // The parser's check of content against a DTD counts only for content that is included.
            self.sink.diagnostic(diagnostic);
        }
    }

    fn unclosed(&mut self, element: &UnclosedElement) {
        self.sink.unclosed(element);
    }

    /// Only the document itself gets workers, and they must leave XInclude elements to this filter.
    fn request_workers(&mut self, _: &'static [&'static str]) -> Option<WorkerConfig> {
        if self.destination.chain.outer.is_some() {
            return None;
        }
        self.sink.request_workers(XINCLUDE_NAMESPACES)
    }

    fn try_accept_run(&mut self, block: &SpeculatedBlock, index: usize) -> Result<(), xml::Fallback> {
        match self.open.last() {
            Some(Role::Copied) => self.sink.try_accept_run(block, index),
            _ => Err(xml::Fallback::EventsNeeded),
        }
    }

    fn instruction(&mut self, target: SpanRef<'_>, data: SpanRef<'_>) {
        if self.forwards_content() {
            self.sink.instruction(target, data);
        }
    }

    fn comment(&mut self, content: SpanRef<'_>) {
        if self.forwards_content() {
            self.sink.comment(content);
        }
    }

    fn doctype(&mut self, dtd: &Arc<Dtd>) {
        if self.selector.is_some() {
            self.dtds.push(dtd.clone());
        }
        self.sink.doctype(dtd);
    }

    fn external_entity(&mut self, source: Option<&Arc<Source>>) {
        self.bases.external_entity(source);
    }
}
