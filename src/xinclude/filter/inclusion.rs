//! Processes one `xi:include`: resolves its `href`, checks for a loop, and streams the file to the sink.
//!
//! Section numbers refer to XInclude 1.0.

use std::sync::Arc;

use url::Url;

use super::Filter;
use crate::diagnostic::{Code, Diagnostic, Source};
use crate::limits::{self, recurse};
use crate::resource::{AllowedTarget, Purpose, Reference, Resource};
use crate::xinclude::attributes::{IncludeAttributes, ParseAs};
use crate::xinclude::chain::{ChainLink, View};
use crate::xinclude::destination::Destination;
use crate::xinclude::error::{IncludeError, IncludeResult, bad_xinclude};
use crate::xinclude::pointer::ElementPath;
use crate::xinclude::selector::Selector;
use crate::xinclude::text::TextFragment;
use crate::xml::{
    self, BindingId, ContentKind, Input, NamespaceScope, ParseContext, ScopeChange, Sink, SinkResult, Visit,
};

/// One `xi:include` that is being processed. Its methods for XPointers are in `selection.rs`.
pub struct Inclusion<'a, 't> {
    pub attributes: &'t IncludeAttributes<'t>,
    /// Where the content goes. The innermost link of its chain is the including file.
    pub destination: Destination<'a>,
    pub sink: &'a mut dyn Sink,
    /// The id that the sink's next namespace declaration will have.
    pub next_binding: BindingId,
}

impl<'a> Inclusion<'a, '_> {
    pub fn context(&self) -> &'a ParseContext<'a> {
        self.destination.document.context
    }

    /// Sends the included content to the sink. `base` is the base URI of the `xi:include` element.
    pub fn run(&mut self, including_file: &Source, base: &Url) -> IncludeResult {
        let target = self.resolve(including_file, base)?;
        let IncludeAttributes { parse_as, fragment, .. } = *self.attributes;
        log::debug!(
            "including {} as {parse_as:?} in {}: {}",
            target.url(),
            including_file.name,
            fragment.map_or("the whole file", |fragment| fragment.content)
        );
        match (parse_as, fragment) {
            (ParseAs::Text, _) => self.include_text(&target),
            (ParseAs::Xml, Some(pointer)) => self.include_by_pointer(pointer, &target),
            (ParseAs::Xml, None) => self.include_document(&target),
        }
    }

    /// Resolves `href`, and checks it against the access rules.
    fn resolve(&self, including_file: &Source, base: &Url) -> IncludeResult<AllowedTarget> {
        let IncludeAttributes { href, span, .. } = *self.attributes;
        if href.is_none() && including_file.name == "-" {
            let message =
                "an include without href reads its own document again, which cannot be done with standard input";
            return Err(Diagnostic::new(Code::Unreadable, span, message).help("pass the document as a file").into());
        }
        let (href, base) = match href {
            Some(href) => (href.content, base),
            None => ("", &including_file.url),
        };
        let reference = Reference { href, base, from: span.window.source(), purpose: Purpose::Include };
        self.context().fetcher.resolve(reference).map_err(|error| IncludeError::from_open_error(error, span))
    }

    fn include_text(&mut self, target: &AllowedTarget) -> IncludeResult {
        let fragment = TextFragment::parse(self.attributes.fragment).map_err(IncludeError::Resource)?;
        let mut resource = self.open(target)?;
        resource.encoding = resource.encoding.or(self.attributes.encoding.map(|label| label.content.to_owned()));
        let (input, visit) = self.decode(resource, target, ContentKind::Plain)?;
        fragment.include(input, visit, self.attributes.span, self.context(), self.sink)?;
        Ok(())
    }

    fn include_document(&mut self, target: &AllowedTarget) -> IncludeResult {
        let Some(link) = self.extend_chain(target, View::Expanded)? else { return Ok(()) };
        let resource = self.open(target)?;
        self.stream(resource, target, None, &link)?;
        Ok(())
    }

    /// Returns the link that adds this inclusion to the chain. It is an error if the inclusion is a loop (4.2.7).
    ///
    /// A chapter may point at an ID in the book that includes it. The book's inclusion of the chapter is then a loop,
    /// but it lies outside the selected element and is harmless. So if a loop leads through a file that is expanded
    /// for a pointer, the error is sent to the sink for that pointer to judge, and the result is `None`.
    pub fn extend_chain<'l>(&mut self, target: &AllowedTarget, view: View) -> SinkResult<Option<ChainLink<'l>>>
    where
        Self: 'l,
    {
        let outer = self.destination.chain;
        let identity = target.identity();
        let pointer = self.attributes.fragment.map(|fragment| fragment.content);
        let is_same = |link: &ChainLink<'_>| link.identity == identity && link.pointer == pointer && link.view == view;
        if let Some(loop_length) = outer.links().position(is_same) {
            let error = bad_xinclude(self.attributes.span, "this inclusion is a loop: it leads back to itself");
            if !outer.links().take(loop_length).any(ChainLink::is_expanded_for_pointer) {
                return Err(error.into());
            }
            self.sink.diagnostic(error);
            return Ok(None);
        }
        let max_depth = self.context().limits().include_depth;
        if outer.links().count() > max_depth {
            return Err(limits::nested_too_deep(self.attributes.span, "inclusions", max_depth).into());
        }
        Ok(Some(ChainLink { identity, pointer, view, outer: Some(outer) }))
    }

    pub fn open(&self, target: &AllowedTarget) -> IncludeResult<Resource> {
        let span = self.attributes.span;
        let opened = self.context().fetcher.open(target, Some(span.to_span()));
        opened.map_err(|error| IncludeError::from_open_error(error, span))
    }

    /// Starts to decode a file. An unsupported encoding, or a format that is not XML, is a resource error (4.2, 4.3).
    pub fn decode(
        &self,
        resource: Resource,
        target: &AllowedTarget,
        kind: ContentKind,
    ) -> IncludeResult<(Input, Visit)> {
        let visit = self.context().record_visit(target, self.attributes.span)?;
        match Input::open(resource, kind, self.context().limits()) {
            Ok(input) => Ok((input, visit)),
            Err(error) if matches!(error.code, Code::UnsupportedEncoding | Code::NotXml) => {
                Err(IncludeError::Resource(error))
            }
            Err(error) => Err(error.into()),
        }
    }

    /// Makes a filter for the included file, and calls `send_events` to feed it. Returns whether the filter selected
    /// any element. The including file's namespace declarations are hidden meanwhile.
    pub(super) fn with_filter(
        &mut self,
        source: &Arc<Source>,
        link: &ChainLink<'_>,
        send_events: impl FnOnce(&mut Filter<'_>, NamespaceScope) -> SinkResult,
    ) -> SinkResult<bool> {
        self.sink.scope(&ScopeChange::Isolate);
        let scope = NamespaceScope::isolated(self.next_binding);
        let mut filter = Filter::new(source, self.destination.with_link(link), self.sink, scope.clone());
        recurse(|| send_events(&mut filter, scope))?;
        let has_selected = filter.has_selected;
        self.sink.scope(&ScopeChange::Unbind(self.next_binding));
        Ok(has_selected)
    }

    /// Includes a whole XML file, or the element at `path`, without holding the file in memory.
    /// Returns whether any element was selected.
    pub fn stream(
        &mut self,
        resource: Resource,
        target: &AllowedTarget,
        path: Option<&ElementPath>,
        link: &ChainLink<'_>,
    ) -> IncludeResult<bool> {
        let source = resource.source.clone();
        let document = self.destination.document;
        let (input, visit) = self.decode(resource, target, ContentKind::Document)?;
        let has_selected = self.with_filter(&source, link, |filter, scope| {
            filter.selector = path.cloned().map(Selector::new);
            if path.is_none() || link.view == View::Written {
                return xml::parse(input, visit, document.context, scope, filter);
            }
            // The selector must see the file's own inclusions, so another filter processes those first.
            let mut expander = Filter::new(&source, Destination::top_level(document, link), filter, scope.clone());
            xml::parse(input, visit, document.context, scope, &mut expander as &mut dyn Sink)?;
            // The content that a loop left out could change what any pointer selects, except an ID that was found.
            let has_found_id = path.is_some_and(ElementPath::is_bare_id) && filter.has_selected;
            match filter.unselected_loop.take() {
                Some(error) if !has_found_id => Err(error.into()),
                _ => Ok(()),
            }
        })?;
        Ok(has_selected)
    }
}
