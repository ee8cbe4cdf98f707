//! Carries out one `xi:include`.

use std::cell::RefCell;
use std::path::PathBuf;
use std::rc::Rc;
use std::sync::Arc;

use url::Url;

use super::{Destination, Filter, Fixup};
use crate::diagnostic::{BoxedDiagnostic, Code, Diagnostic, Source, SpanRef, wording::quote};
use crate::limits::{self, recurse};
use crate::resource::{AllowedTarget, OpenError, Purpose, Reference, Resource};
use crate::xinclude::attributes::{Attempt, IncludeAttributes, as_warning, bad_xinclude};
use crate::xinclude::cache::SnapshotCache;
use crate::xinclude::pointer::{self, ElementPath, Part};
use crate::xinclude::selector::Selector;
use crate::xinclude::snapshot::{Replayer, Snapshot};
use crate::xinclude::text::TextFragment;
use crate::xml::{
    self, BindingId, ContentKind, Input, NamespaceScope, ParseContext, Recording, ScopeChange, Sink, SinkResult, Stop,
    Text, Visit,
};
use crate::xpath::{DocumentRequest, Error, Evaluator, Forest, Node, NodeId, NodeKind};

/// A larger file is streamed for its first ID or `element()`, and kept only if another pointer follows.
const MAX_SIZE_FOR_EARLY_SNAPSHOT: u64 = 1 << 20;

/// Passes a resource error on.
macro_rules! or_fall_back {
    ($result:expr) => {
        match $result {
            Ok(value) => value,
            Err(error) => return Ok(Err(error)),
        }
    };
}

/// Whether a pointer sees a document before or after its own inclusions.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum View {
    Written,
    Expanded,
}

/// The inclusions that led to a document, for finding loops. The first is the document itself.
pub struct ChainLink<'a> {
    pub identity: PathBuf,
    pub pointer: Option<&'a str>,
    pub view: View,
    pub outer: Option<&'a ChainLink<'a>>,
}

impl ChainLink<'_> {
    fn links(&self) -> impl Iterator<Item = &Self> {
        std::iter::successors(Some(self), |link| link.outer)
    }

    fn is_expanded_for_pointer(&self) -> bool {
        self.pointer.is_some() && self.view == View::Expanded
    }
}

/// Whether a diagnostic that was sent to a sink is a loop, for which see `Inclusion::link`.
pub fn is_loop(diagnostic: &Diagnostic) -> bool {
    diagnostic.code == Code::BadXinclude
}

/// What all the inclusions of one document share.
pub struct DocumentState<'a> {
    pub context: &'a ParseContext<'a>,
    pub fixup: Fixup,
    pub snapshots: RefCell<SnapshotCache>,
}

pub struct Inclusion<'a, 'w> {
    pub attributes: &'w IncludeAttributes<'w>,
    /// Its chain ends with the including document.
    pub destination: Destination<'a>,
    pub sink: &'a mut dyn Sink,
    pub next_binding: BindingId,
}

/// A refusal is no reason to fall back: the document that its author sees would go unchecked.
fn unopened<T>(error: OpenError, span: SpanRef<'_>) -> Attempt<T, Stop> {
    if error.code() == Code::Unreadable { Ok(Err(error.at(span))) } else { Err(error.at(span).into()) }
}

impl<'a> Inclusion<'a, '_> {
    fn context(&self) -> &'a ParseContext<'a> {
        self.destination.document.context
    }

    /// `own` is the including file.
    pub fn run(&mut self, own: &Source, base: &Url) -> Attempt<(), Stop> {
        let IncludeAttributes { href, span, fragment, .. } = *self.attributes;
        if href.is_none() && own.name == "-" {
            let message =
                "an include without href reads its own document again, which cannot be done with standard input";
            return Err(Diagnostic::new(Code::Unreadable, span, message).help("pass the document as a file").into());
        }
        let (href, base) = href.map_or(("", &own.url), |href| (href.content, base));
        let target = match self.context().fetcher.resolve(Reference {
            href,
            base,
            from: span.window.source(),
            purpose: Purpose::Include,
        }) {
            Ok(target) => target,
            Err(error) => return unopened(error, span),
        };
        if self.attributes.as_text {
            let (fragment, mut resource) =
                (or_fall_back!(TextFragment::parse(fragment)), or_fall_back!(self.open(&target)?));
            resource.encoding = resource.encoding.or(self.attributes.encoding.map(|label| label.content.to_owned()));
            let (input, visit) = or_fall_back!(self.decode(resource, &target, ContentKind::Plain)?);
            return fragment.include(input, visit, span, self.context(), self.sink).map(Ok);
        }
        let Some(fragment) = fragment else {
            let Some(link) = self.link(&target, View::Expanded)? else { return Ok(Ok(())) };
            let resource = or_fall_back!(self.open(&target)?);
            return Ok(self.stream(resource, &target, None, &link)?.map(drop));
        };
        self.follow_pointer(fragment, &target)
    }

    /// Includes what the first part that selects anything selects.
    fn follow_pointer(&mut self, written: Text<'_>, target: &AllowedTarget) -> Attempt<(), Stop> {
        let pointer = or_fall_back!(pointer::parse(written, self.context().limits(), &self.context().suggester));
        let (mut invalid, mut unsupported, mut unknown_scheme) = (None, None, None);
        for part in pointer.parts {
            match part {
                Part::Invalid(error) if error.code == Code::LimitExceeded => return Err(error.into()),
                Part::Invalid(error) if error.code == Code::UnsupportedPointer => {
                    unknown_scheme = unknown_scheme.or(Some(error));
                }
                Part::Invalid(error) => invalid = invalid.or(Some(error)),
                Part::Unsupported(error) => unsupported = unsupported.or(Some(error)),
                part => {
                    if !or_fall_back!(self.try_part(&part, target, &mut invalid)?) {
                        continue;
                    }
                    if let Some(skipped) = unsupported {
                        self.sink.diagnostic(as_warning(skipped, "a later part of the pointer is used instead"));
                    }
                    if let Some(warning) = pointer.nonstandard {
                        self.sink.diagnostic(warning);
                    }
                    return Ok(Ok(()));
                }
            }
        }
        if let Some(error) = unsupported {
            // Unless the file is missing, the fallback is not what the author's processor would include.
            or_fall_back!(self.open(target)?);
            self.sink.diagnostic(error);
            return Ok(Ok(()));
        }
        let unmatched = || {
            let message = format!("the pointer {} matches nothing", quote(written.content));
            Diagnostic::new(Code::Unreadable, written.span, message)
        };
        Ok(Err(unknown_scheme.or(invalid).unwrap_or_else(unmatched)))
    }

    /// Whether the part selected anything.
    fn try_part(
        &mut self,
        part: &Part,
        target: &AllowedTarget,
        invalid: &mut Option<BoxedDiagnostic>,
    ) -> Attempt<bool, Stop> {
        // 4.2: a pointer into another document sees that document's own inclusions, unless they are what led here.
        let identity = target.identity();
        let is_open =
            self.attributes.href.is_none() || self.destination.chain.links().any(|link| link.identity == identity);
        let view = if is_open { View::Written } else { View::Expanded };
        let Some(link) = self.link(target, view)? else { return Ok(Ok(true)) };
        let cache = &self.destination.document.snapshots;
        // A loop depends on the inclusions that led to the file, so another way there may not have it.
        let kept = cache.borrow().get(target.url(), view).filter(|kept| kept.loop_affecting(part).is_none());
        let snapshot = if let Some(kept) = kept {
            if self.destination.chain.links().any(ChainLink::is_expanded_for_pointer) {
                // The outer pointer needs the DTDs to find IDs.
                self.context().charge_expansion(kept.send_doctypes(self.sink), self.attributes.span)?;
            }
            kept
        } else {
            let resource = or_fall_back!(self.open(target)?);
            let is_first_read = cache.borrow_mut().note_read(target.url(), view);
            if let Part::Element(path) = part
                && is_first_read
                && resource.size.is_none_or(|size| size > MAX_SIZE_FOR_EARLY_SNAPSHOT)
            {
                return self.stream(resource, target, Some(path), &link);
            }
            let snapshot = or_fall_back!(self.take_snapshot(resource, target, &link)?);
            snapshot.send_doctypes(self.sink);
            if is_first_read {
                snapshot.send_warnings(self.sink);
            } else {
                snapshot.mark_errors_as_sent();
            }
            if let Some(error) = snapshot.loop_affecting(part) {
                return Err(error.clone().into());
            }
            snapshot
        };
        let nodes = self.select(part, &snapshot, invalid)?;
        self.replay(&snapshot, &nodes, &link)?;
        snapshot.send_remaining_errors(self.sink);
        Ok(Ok(!nodes.is_empty()))
    }

    /// Adds this inclusion to the chain, unless it is a loop (4.2.7).
    ///
    /// A chapter may point at an ID in the book that includes it, and the book's inclusion of the chapter is then
    /// a loop outside the selected element. So a loop that leads through a file that is expanded for a pointer
    /// is sent to the sink, for that pointer to judge, and the result is `None`.
    fn link<'l>(&mut self, target: &AllowedTarget, view: View) -> SinkResult<Option<ChainLink<'l>>>
    where
        Self: 'l,
    {
        let (outer, identity, pointer) =
            (self.destination.chain, target.identity(), self.attributes.fragment.map(|fragment| fragment.content));
        let is_same = |link: &ChainLink<'_>| (&link.identity, link.pointer, link.view) == (&identity, pointer, view);
        if let Some(length) = outer.links().position(is_same) {
            let error = bad_xinclude(self.attributes.span, "this inclusion is a loop: it leads back to itself");
            if !outer.links().take(length).any(ChainLink::is_expanded_for_pointer) {
                return Err(error.into());
            }
            self.sink.diagnostic(error);
            return Ok(None);
        }
        match self.context().limits().include_depth {
            limit if outer.links().count() > limit => {
                Err(limits::nested_too_deep(self.attributes.span, "inclusions", limit).into())
            }
            _ => Ok(Some(ChainLink { identity, pointer, view, outer: Some(outer) })),
        }
    }

    fn open(&self, target: &AllowedTarget) -> Attempt<Resource, Stop> {
        let span = self.attributes.span;
        self.context()
            .fetcher
            .open(target, Some(span.to_span()))
            .map_or_else(|error| unopened(error, span), |resource| Ok(Ok(resource)))
    }

    /// 4.2 and 4.3: an encoding that is not supported, or a format that is not XML, is a resource error.
    fn decode(
        &self,
        resource: Resource,
        target: &AllowedTarget,
        content: ContentKind,
    ) -> Attempt<(Input, Visit), Stop> {
        let visit = self.context().record_visit(target, self.attributes.span)?;
        match Input::open(resource, content, self.context().limits()) {
            Ok(input) => Ok(Ok((input, visit))),
            Err(error) if matches!(error.code, Code::UnsupportedEncoding | Code::NotXml) => Ok(Err(error)),
            Err(error) => Err(error.into()),
        }
    }

    /// Runs `feed` on a filter for the included file, among namespaces of its own. Says whether that selected anything.
    fn through_filter(
        &mut self,
        source: &Arc<Source>,
        link: &ChainLink<'_>,
        feed: impl FnOnce(&mut Filter<'_>, NamespaceScope) -> SinkResult,
    ) -> SinkResult<bool> {
        self.sink.scope(&ScopeChange::Isolate);
        let scope = NamespaceScope::isolated(self.next_binding);
        let mut filter = Filter::new(source, self.destination.through(link), self.sink, scope.clone());
        recurse(|| feed(&mut filter, scope))?;
        let has_selected = filter.has_selected();
        self.sink.scope(&ScopeChange::Unbind(self.next_binding));
        Ok(has_selected)
    }

    fn stream(
        &mut self,
        resource: Resource,
        target: &AllowedTarget,
        path: Option<&ElementPath>,
        link: &ChainLink<'_>,
    ) -> Attempt<bool, Stop> {
        let (source, document) = (resource.source.clone(), self.destination.document);
        let (input, visit) = or_fall_back!(self.decode(resource, target, ContentKind::Document)?);
        let has_selected = self.through_filter(&source, link, |filter, scope| {
            filter.select(path.cloned().map(Selector::new));
            if path.is_none() || link.view == View::Written {
                return xml::parse(input, visit, document.context, scope, filter);
            }
            let mut expander = Filter::new(&source, Destination::at_top(document, link), filter, scope.clone());
            xml::parse(input, visit, document.context, scope, &mut expander as &mut dyn Sink)?;
            let has_found_id = path.is_some_and(ElementPath::is_bare_id) && filter.has_selected();
            match filter.take_unselected_loop() {
                Some(error) if !has_found_id => Err(error.into()),
                _ => Ok(()),
            }
        });
        has_selected.map(Ok)
    }

    fn take_snapshot(
        &mut self,
        resource: Resource,
        target: &AllowedTarget,
        link: &ChainLink<'_>,
    ) -> Attempt<Rc<Snapshot>, Stop> {
        let (source, document, mut recording) =
            (resource.source.clone(), self.destination.document, Recording::default());
        let (input, visit) = or_fall_back!(self.decode(resource, target, ContentKind::Document)?);
        let parse = |sink: &mut dyn Sink| {
            recurse(|| xml::parse(input, visit, document.context, NamespaceScope::default(), sink))
        };
        match link.view {
            View::Written => parse(&mut recording)?,
            View::Expanded => parse(&mut Filter::new(
                &source,
                Destination::at_top(document, link),
                &mut recording,
                NamespaceScope::default(),
            ))?,
        }
        let snapshot = Rc::new(Snapshot::new(source, recording)?);
        let memory_limit = self.context().limits().snapshot_memory;
        document.snapshots.borrow_mut().insert(target.url(), link.view, snapshot.clone(), memory_limit);
        Ok(Ok(snapshot))
    }

    /// A part that fails selects nothing, and leaves the reason in `broken`.
    fn select(
        &self,
        part: &Part,
        snapshot: &Snapshot,
        invalid: &mut Option<BoxedDiagnostic>,
    ) -> SinkResult<Vec<NodeId>> {
        let span = self.attributes.fragment.map_or(self.attributes.span, |fragment| fragment.span);
        let (program, path) = match part {
            Part::Path(program, path) => (program, *path),
            Part::Element(path) => return Ok(snapshot.element(path).iter().map(|element| element.id).collect()),
            Part::Invalid(_) | Part::Unsupported(_) => return Ok(Vec::new()),
        };
        let (forest, no_documents) = (Forest::default(), |_: DocumentRequest<'_>| {
            Err(Error::dynamic("FODC0002", "a pointer cannot read other files"))
        });
        let mut evaluator = Evaluator::new(program, &snapshot.tree, &forest, &no_documents);
        let selected = evaluator.nodes(path, evaluator.root());
        self.context().charge_expansion(evaluator.steps() / 16, span)?;
        match selected {
            Ok(nodes) if nodes.iter().any(|node| node.kind() == NodeKind::Attribute) => {
                Err(bad_xinclude(span, "an attribute cannot be included").into())
            }
            Ok(nodes) => Ok(nodes.iter().map(|node| node.id).collect()),
            Err(error) if !error.is_dynamic() => Err(error.at(span, "evaluating the pointer").into()),
            Err(error) => {
                invalid.get_or_insert(error.at(span, "evaluating the pointer"));
                Ok(Vec::new())
            }
        }
    }

    fn replay(&mut self, snapshot: &Snapshot, selected: &[NodeId], link: &ChainLink<'_>) -> SinkResult {
        let (root, context, span) = (Node::root_of(&snapshot.tree, 0), self.context(), self.attributes.span);
        let mut replayer = Replayer::new(snapshot, span);
        let nodes =
            selected.iter().flat_map(|&id| if id == root.id { root.children().collect() } else { vec![root.at(id)] });
        for node in nodes {
            self.through_filter(&replayer.source.clone(), link, |filter, scope| {
                filter.start_from(node.outer_base());
                replayer.replay(node, scope.next_binding(), filter)
            })?;
            context.charge_expansion(std::mem::take(&mut replayer.cost), span)?;
        }
        Ok(())
    }
}
