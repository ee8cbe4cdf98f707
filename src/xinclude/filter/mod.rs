//! The sink that replaces each `xi:include` of one file, and passes the rest on.

pub(super) mod inclusion;

use std::rc::Rc;
use std::sync::Arc;

use url::Url;

use super::attributes::{Attempt, IncludeAttributes, as_warning, bad_xinclude};
use super::fixup;
use super::selector::Selector;
use crate::diagnostic::{BoxedDiagnostic, Code, Outcome, Source, SpanRef};
use crate::resource::Resource;
use crate::xml::{
    self, BaseUriStack, Dtd, NamespaceScope, ParseContext, ScopeChange, Sink, SinkResult, SpeculatedBlock, StartTag,
    StartTagBuf, Stop, Text, UnclosedElement, WorkerConfig,
};
use inclusion::{ChainLink, DocumentState, Inclusion, View, is_loop};

/// The namespace of the Recommendation, and that of a draft from 2003, which libxml2 also processes.
const XINCLUDE_NAMESPACES: &[&str] = &["http://www.w3.org/2001/XInclude", "http://www.w3.org/2003/XInclude"];

#[inline]
pub fn is_xinclude_namespace(uri: &str) -> bool {
    XINCLUDE_NAMESPACES.contains(&uri)
}

/// What an element from another folder gains.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Fixup {
    Base,
    None,
}

/// What becomes of an open element and its content.
enum Role {
    /// Passed on.
    Copied,
    /// Outside the element pointed at.
    Unselected,
    /// An `xi:include`, with the reason why it failed, if it did.
    Include {
        failure: Option<BoxedDiagnostic>,
        has_fallback: bool,
    },
    /// An `xi:fallback` whose content stands in for a failed inclusion.
    Fallback,
    Dropped,
}

/// Where a file's content is to go.
#[derive(Clone)]
pub struct Destination<'a> {
    pub document: &'a DocumentState<'a>,
    pub chain: &'a ChainLink<'a>,
    /// The base of the element that it is included in.
    base: Option<Arc<Url>>,
    /// The `xml:id` for its top-level elements. The empty one removes theirs.
    new_id: Option<Rc<str>>,
}

impl<'a> Destination<'a> {
    pub fn at_top(document: &'a DocumentState<'a>, chain: &'a ChainLink<'a>) -> Self {
        Self { document, chain, base: None, new_id: None }
    }

    /// The same place, for the file that `link` adds to the chain.
    pub fn through(&self, link: &'a ChainLink<'a>) -> Self {
        Self { chain: link, ..self.clone() }
    }
}

pub struct Filter<'a> {
    destination: Destination<'a>,
    sink: &'a mut dyn Sink,
    source: Arc<Source>,
    scope: NamespaceScope,
    bases: BaseUriStack,
    /// For finding IDs: the document's, and those of any inclusions that have passed through.
    dtds: Vec<Arc<Dtd>>,
    selector: Option<Selector>,
    open: Vec<Role>,
    /// For each open element that was passed on: its base, once it has an include for a child.
    copied_bases: Vec<Option<Arc<Url>>>,
    selected: bool,
    /// The first loop that was reported outside the element pointed at.
    unselected_loop: Option<BoxedDiagnostic>,
}

/// Reads one document into `sink`, with its inclusions.
pub fn read(resource: Resource, fixup: Fixup, context: &ParseContext<'_>, sink: &mut dyn Sink) -> SinkResult {
    let document = DocumentState { context, fixup, snapshots: Default::default() };
    let chain = ChainLink { identity: resource.identity(), pointer: None, view: View::Expanded, outer: None };
    let mut filter =
        Filter::new(&resource.source, Destination::at_top(&document, &chain), sink, NamespaceScope::default());
    xml::read(resource, context, &mut filter)
}

impl<'a> Filter<'a> {
    pub fn new(
        source: &Arc<Source>,
        destination: Destination<'a>,
        sink: &'a mut dyn Sink,
        scope: NamespaceScope,
    ) -> Self {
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
            selected: false,
            unselected_loop: None,
        }
    }

    /// From now on, only what the selector picks is passed on.
    pub fn select(&mut self, selector: Option<Selector>) {
        self.selector = selector;
    }

    pub fn has_selected(&self) -> bool {
        self.selected
    }

    pub fn take_unselected_loop(&mut self) -> Option<BoxedDiagnostic> {
        self.unselected_loop.take()
    }

    /// For events from the middle of a file.
    pub fn start_from(&mut self, base: Option<Url>) {
        base.into_iter().for_each(|base| self.bases.enter(base));
    }

    fn include(&mut self, tag: &StartTag<'_>) -> Attempt<(), Stop> {
        let attributes = match IncludeAttributes::of(tag)? {
            Ok(attributes) => attributes,
            Err(error) => return Ok(Err(error)),
        };
        let destination = Destination {
            base: Some(self.result_base().unwrap_or_else(|| self.source.url.clone().into())),
            new_id: self.new_id().or(attributes.new_id.map(|id| id.content.into())),
            ..self.destination
        };
        let base = self.bases.current(attributes.span)?;
        Inclusion { attributes: &attributes, destination, sink: self.sink, next_binding: self.scope.next_binding() }
            .run(&self.source, &base)
    }

    /// The ID for whatever is passed on next.
    fn new_id(&self) -> Option<Rc<str>> {
        self.destination.new_id.clone().filter(|_| self.copied_bases.is_empty())
    }

    fn role_of(&mut self, tag: &StartTag<'_>) -> SinkResult<Role> {
        let name = tag.name();
        let keyword = is_xinclude_namespace(self.scope.uri(name.namespace)).then_some(name.local);
        let is_target = self.selector.as_mut().is_none_or(|selector| selector.start(tag, &self.dtds));
        match (self.open.last_mut(), keyword) {
            (None | Some(Role::Unselected), _) if !is_target => return Ok(Role::Unselected),
            (Some(Role::Dropped), _) | (Some(Role::Include { .. }), None) => return Ok(Role::Dropped),
            (Some(Role::Include { failure, has_fallback: has_fallback @ false }), Some("fallback")) => {
                *has_fallback = true;
                let Some(failure) = failure.take() else { return Ok(Role::Dropped) };
                if failure.code == Code::UnsupportedPointer {
                    self.sink.diagnostic(as_warning(failure, "the fallback is used instead"));
                }
                return Ok(Role::Fallback);
            }
            (Some(Role::Include { .. }), Some(_)) => {
                return Err(bad_xinclude(
                    name.span,
                    "the only XInclude element that an include may hold is one fallback",
                )
                .into());
            }
            (_, Some("fallback")) => {
                return Err(bad_xinclude(name.span, "a fallback is allowed only inside an include").into());
            }
            _ => {}
        }
        self.selected = true;
        if keyword == Some("include") {
            return Ok(Role::Include { failure: self.include(tag)?.err(), has_fallback: false });
        }
        self.copy(tag).map(|()| Role::Copied)
    }

    fn passes_content(&self) -> bool {
        self.open.last().map_or(self.selector.is_none(), |role| matches!(role, Role::Copied | Role::Fallback))
    }

    /// The base of the element that will be the parent of whatever is passed on next.
    fn result_base(&self) -> Option<Arc<Url>> {
        self.copied_bases.last().unwrap_or(&self.destination.base).clone()
    }

    /// 4.5.5: a top-level element from another folder gains an `xml:base`.
    fn copy(&mut self, tag: &StartTag<'_>) -> SinkResult {
        let is_top_level = !matches!(self.open.last(), Some(Role::Copied));
        let Some(parent) = is_top_level.then(|| self.result_base()).flatten() else { return self.sink.start(tag) };
        let mut copy = StartTagBuf::of(tag);
        if self.destination.document.fixup == Fixup::Base {
            let base = self.bases.current(tag.name_span())?;
            if let Some(value) = fixup::xml_base(tag, &base, &parent) {
                copy.set_xml_attribute("base", Some(&value));
            }
        }
        if let Some(id) = self.new_id() {
            copy.set_xml_attribute("id", Some(&*id).filter(|id| !id.is_empty()));
        }
        self.sink.start(&copy.tag())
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
        let role = self.role_of(tag)?;
        if matches!(role, Role::Copied) {
            self.copied_bases.push(None);
        }
        self.open.push(role);
        Ok(())
    }

    fn text(&mut self, text: Text<'_>) -> SinkResult {
        if self.passes_content() { self.sink.text(text) } else { Ok(()) }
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

    fn diagnostic(&mut self, warning: BoxedDiagnostic) {
        if self.selector.is_some() && is_loop(&warning) && !self.passes_content() {
            self.unselected_loop.get_or_insert(warning);
        } else {
            self.sink.diagnostic(warning);
        }
    }

    fn unclosed(&mut self, element: &UnclosedElement) {
        self.sink.unclosed(element);
    }

    fn request_workers(&mut self, _: &'static [&'static str]) -> Option<WorkerConfig> {
        self.destination.chain.outer.is_none().then(|| self.sink.request_workers(XINCLUDE_NAMESPACES)).flatten()
    }

    fn try_accept_run(&mut self, block: &SpeculatedBlock, index: usize) -> Result<(), xml::Fallback> {
        match self.open.last() {
            Some(Role::Copied) => self.sink.try_accept_run(block, index),
            _ => Err(xml::Fallback::EventsNeeded),
        }
    }

    fn instruction(&mut self, target: SpanRef<'_>, data: SpanRef<'_>) {
        if self.passes_content() {
            self.sink.instruction(target, data);
        }
    }

    fn comment(&mut self, content: SpanRef<'_>) {
        if self.passes_content() {
            self.sink.comment(content);
        }
    }

    fn doctype(&mut self, dtd: &Arc<Dtd>) {
        self.dtds.extend(self.selector.is_some().then(|| dtd.clone()));
        self.sink.doctype(dtd);
    }

    fn external_entity(&mut self, source: Option<&Arc<Source>>) {
        self.bases.external_entity(source);
    }
}
