//! Carries out one `xi:include`.

use std::cell::RefCell;
use std::path::PathBuf;
use std::rc::Rc;
use std::sync::Arc;

use url::Url;

use super::{Filter, Fixup, Setting};
use crate::diagnostic::{BoxedDiagnostic, Code, Diagnostic, Source, SpanRef, wording::quote};
use crate::limits::{self, recurse};
use crate::resource::{AllowedTarget, OpenError, Purpose, Reference, Resource};
use crate::xinclude::attributes::{Attempt, Wish, as_warning, bad_xinclude};
use crate::xinclude::cache::SnapshotCache;
use crate::xinclude::pointer::{self, ElementPath, Part};
use crate::xinclude::selector::Selector;
use crate::xinclude::snapshot::{Player, Snapshot};
use crate::xinclude::text::Fragment;
use crate::xml::{
    self, BindingId, ContentKind, Input, NamespaceScope, ParseContext, Recording, ScopeChange, Sink, SinkResult, Stop,
    Text, Visit,
};
use crate::xpath::{DocumentRequest, Error, Evaluator, Forest, Node, NodeId, NodeKind};

/// A larger file is streamed for its first ID or `element()`, and kept only if another pointer follows.
const LARGEST_KEPT_AT_ONCE: u64 = 1 << 20;

/// Passes a resource error on.
macro_rules! or_fall_back {
    ($result:expr) => {
        match $result {
            Ok(value) => value,
            Err(fault) => return Ok(Err(fault)),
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
pub struct Chain<'a> {
    pub identity: PathBuf,
    pub pointer: Option<&'a str>,
    pub view: View,
    pub outer: Option<&'a Chain<'a>>,
}

impl Chain<'_> {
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
pub struct Shared<'a> {
    pub reading: &'a ParseContext<'a>,
    pub fixup: Fixup,
    pub snapshots: RefCell<SnapshotCache>,
}

pub struct Inclusion<'a, 'w> {
    pub wish: &'w Wish<'w>,
    /// Its chain ends with the including document.
    pub setting: Setting<'a>,
    pub sink: &'a mut dyn Sink,
    pub next_slot: BindingId,
}

/// A refusal is no reason to fall back: the document that its author sees would go unchecked.
fn unopened<T>(error: OpenError, place: SpanRef<'_>) -> Attempt<T, Stop> {
    if error.code() == Code::Unreadable { Ok(Err(error.at(place))) } else { Err(error.at(place).into()) }
}

impl<'a> Inclusion<'a, '_> {
    fn reading(&self) -> &'a ParseContext<'a> {
        self.setting.shared.reading
    }

    /// `own` is the including file.
    pub fn run(&mut self, own: &Source, base: &Url) -> Attempt<(), Stop> {
        let Wish { href, place, fragment, .. } = *self.wish;
        if href.is_none() && own.name == "-" {
            let message =
                "an include without href reads its own document again, which cannot be done with standard input";
            return Err(Diagnostic::new(Code::Unreadable, place, message).help("pass the document as a file").into());
        }
        let (href, base) = href.map_or(("", &own.url), |href| (href.content, base));
        let permit = match self.reading().fetcher.resolve(Reference {
            href,
            base,
            from: place.window.source(),
            purpose: Purpose::Include,
        }) {
            Ok(permit) => permit,
            Err(error) => return unopened(error, place),
        };
        if self.wish.as_text {
            let (fragment, mut resource) =
                (or_fall_back!(Fragment::parse(fragment)), or_fall_back!(self.open(&permit)?));
            resource.encoding = resource.encoding.or(self.wish.encoding.map(|label| label.content.to_owned()));
            let (input, visit) = or_fall_back!(self.decode(resource, &permit, ContentKind::Plain)?);
            return fragment.include(input, visit, place, self.reading(), self.sink).map(Ok);
        }
        let Some(fragment) = fragment else {
            let Some(link) = self.link(&permit, View::Expanded)? else { return Ok(Ok(())) };
            let resource = or_fall_back!(self.open(&permit)?);
            return Ok(self.stream(resource, &permit, None, &link)?.map(drop));
        };
        self.follow_pointer(fragment, &permit)
    }

    /// Includes what the first part that selects anything selects.
    fn follow_pointer(&mut self, written: Text<'_>, permit: &AllowedTarget) -> Attempt<(), Stop> {
        let pointer = or_fall_back!(pointer::parse(written, self.reading().limits(), &self.reading().suggester));
        let (mut broken, mut unsupported, mut unknown_scheme) = (None, None, None);
        for part in pointer.parts {
            match part {
                Part::Broken(fault) if fault.code == Code::LimitExceeded => return Err(fault.into()),
                Part::Broken(fault) if fault.code == Code::UnsupportedPointer => {
                    unknown_scheme = unknown_scheme.or(Some(fault));
                }
                Part::Broken(fault) => broken = broken.or(Some(fault)),
                Part::Unsupported(fault) => unsupported = unsupported.or(Some(fault)),
                part => {
                    if !or_fall_back!(self.try_part(&part, permit, &mut broken)?) {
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
        if let Some(fault) = unsupported {
            // Unless the file is missing, the fallback is not what the author's processor would include.
            or_fall_back!(self.open(permit)?);
            self.sink.diagnostic(fault);
            return Ok(Ok(()));
        }
        let unmatched = || {
            let message = format!("the pointer {} matches nothing", quote(written.content));
            Diagnostic::new(Code::Unreadable, written.span, message)
        };
        Ok(Err(unknown_scheme.or(broken).unwrap_or_else(unmatched)))
    }

    /// Whether the part selected anything.
    fn try_part(
        &mut self,
        part: &Part,
        permit: &AllowedTarget,
        broken: &mut Option<BoxedDiagnostic>,
    ) -> Attempt<bool, Stop> {
        // 4.2: a pointer into another document sees that document's own inclusions, unless they are what led here.
        let identity = permit.identity();
        let is_open = self.wish.href.is_none() || self.setting.chain.links().any(|link| link.identity == identity);
        let view = if is_open { View::Written } else { View::Expanded };
        let Some(link) = self.link(permit, view)? else { return Ok(Ok(true)) };
        let cache = &self.setting.shared.snapshots;
        // A loop depends on the inclusions that led to the file, so another way there may not have it.
        let kept = cache.borrow().get(permit.url(), view).filter(|kept| kept.loop_affecting(part).is_none());
        let snapshot = if let Some(kept) = kept {
            if self.setting.chain.links().any(Chain::is_expanded_for_pointer) {
                // The outer pointer needs the DTDs to find IDs.
                self.reading().expand(kept.send_doctypes(self.sink), self.wish.place)?;
            }
            kept
        } else {
            let resource = or_fall_back!(self.open(permit)?);
            let is_first_read = cache.borrow_mut().note_read(permit.url(), view);
            if let Part::Element(path) = part
                && is_first_read
                && resource.size.is_none_or(|size| size > LARGEST_KEPT_AT_ONCE)
            {
                return self.stream(resource, permit, Some(path), &link);
            }
            let snapshot = or_fall_back!(self.take_snapshot(resource, permit, &link)?);
            snapshot.send_doctypes(self.sink);
            if is_first_read {
                snapshot.send_warnings(self.sink);
            } else {
                snapshot.mark_errors_as_sent();
            }
            if let Some(fault) = snapshot.loop_affecting(part) {
                return Err(fault.clone().into());
            }
            snapshot
        };
        let nodes = self.select(part, &snapshot, broken)?;
        self.play(&snapshot, &nodes, &link)?;
        snapshot.send_remaining_errors(self.sink);
        Ok(Ok(!nodes.is_empty()))
    }

    /// Adds this inclusion to the chain, unless it is a loop (4.2.7).
    ///
    /// A chapter may point at an ID in the book that includes it, and the book's inclusion of the chapter is then
    /// a loop outside the selected element. So a loop that leads through a file that is expanded for a pointer
    /// is sent to the sink, for that pointer to judge, and the result is `None`.
    fn link<'l>(&mut self, permit: &AllowedTarget, view: View) -> SinkResult<Option<Chain<'l>>>
    where
        Self: 'l,
    {
        let (outer, identity, pointer) =
            (self.setting.chain, permit.identity(), self.wish.fragment.map(|fragment| fragment.content));
        let is_same = |link: &Chain<'_>| (&link.identity, link.pointer, link.view) == (&identity, pointer, view);
        if let Some(length) = outer.links().position(is_same) {
            let fault = bad_xinclude(self.wish.place, "this inclusion is a loop: it leads back to itself");
            if !outer.links().take(length).any(Chain::is_expanded_for_pointer) {
                return Err(fault.into());
            }
            self.sink.diagnostic(fault);
            return Ok(None);
        }
        match self.reading().limits().include_depth {
            limit if outer.links().count() > limit => {
                Err(limits::nested_too_deep(self.wish.place, "inclusions", limit).into())
            }
            _ => Ok(Some(Chain { identity, pointer, view, outer: Some(outer) })),
        }
    }

    fn open(&self, permit: &AllowedTarget) -> Attempt<Resource, Stop> {
        let place = self.wish.place;
        self.reading()
            .fetcher
            .open(permit, Some(place.to_span()))
            .map_or_else(|error| unopened(error, place), |resource| Ok(Ok(resource)))
    }

    /// 4.2 and 4.3: an encoding that is not supported, or a format that is not XML, is a resource error.
    fn decode(
        &self,
        resource: Resource,
        permit: &AllowedTarget,
        content: ContentKind,
    ) -> Attempt<(Input, Visit), Stop> {
        let visit = self.reading().visit(permit, self.wish.place)?;
        match Input::open(resource, content, self.reading().limits()) {
            Ok(input) => Ok(Ok((input, visit))),
            Err(fault) if matches!(fault.code, Code::UnsupportedEncoding | Code::NotXml) => Ok(Err(fault)),
            Err(fault) => Err(fault.into()),
        }
    }

    /// Runs `feed` on a filter for the included file, among namespaces of its own. Says whether that selected anything.
    fn through_filter(
        &mut self,
        source: &Arc<Source>,
        link: &Chain<'_>,
        feed: impl FnOnce(&mut Filter<'_>, NamespaceScope) -> SinkResult,
    ) -> SinkResult<bool> {
        self.sink.scope(&ScopeChange::Isolate);
        let scope = NamespaceScope::isolated(self.next_slot);
        let mut filter = Filter::new(source, self.setting.through(link), self.sink, scope.clone());
        recurse(|| feed(&mut filter, scope))?;
        let has_selected = filter.has_selected();
        self.sink.scope(&ScopeChange::Unbind(self.next_slot));
        Ok(has_selected)
    }

    fn stream(
        &mut self,
        resource: Resource,
        permit: &AllowedTarget,
        path: Option<&ElementPath>,
        link: &Chain<'_>,
    ) -> Attempt<bool, Stop> {
        let (source, shared) = (resource.source.clone(), self.setting.shared);
        let (input, visit) = or_fall_back!(self.decode(resource, permit, ContentKind::Document)?);
        let has_selected = self.through_filter(&source, link, |filter, scope| {
            filter.select(path.cloned().map(Selector::new));
            if path.is_none() || link.view == View::Written {
                return xml::parse(input, visit, shared.reading, scope, filter);
            }
            let mut expander = Filter::new(&source, Setting::at_top(shared, link), filter, scope.clone());
            xml::parse(input, visit, shared.reading, scope, &mut expander as &mut dyn Sink)?;
            let has_found_id = path.is_some_and(ElementPath::is_bare_id) && filter.has_selected();
            match filter.take_unselected_loop() {
                Some(fault) if !has_found_id => Err(fault.into()),
                _ => Ok(()),
            }
        });
        has_selected.map(Ok)
    }

    fn take_snapshot(
        &mut self,
        resource: Resource,
        permit: &AllowedTarget,
        link: &Chain<'_>,
    ) -> Attempt<Rc<Snapshot>, Stop> {
        let (source, shared, mut recording) = (resource.source.clone(), self.setting.shared, Recording::default());
        let (input, visit) = or_fall_back!(self.decode(resource, permit, ContentKind::Document)?);
        let parse =
            |sink: &mut dyn Sink| recurse(|| xml::parse(input, visit, shared.reading, NamespaceScope::default(), sink));
        match link.view {
            View::Written => parse(&mut recording)?,
            View::Expanded => parse(&mut Filter::new(
                &source,
                Setting::at_top(shared, link),
                &mut recording,
                NamespaceScope::default(),
            ))?,
        }
        let snapshot = Rc::new(Snapshot::new(source, recording)?);
        let memory_limit = self.reading().limits().snapshot_memory;
        shared.snapshots.borrow_mut().insert(permit.url(), link.view, snapshot.clone(), memory_limit);
        Ok(Ok(snapshot))
    }

    /// A part that fails selects nothing, and leaves the reason in `broken`.
    fn select(
        &self,
        part: &Part,
        snapshot: &Snapshot,
        broken: &mut Option<BoxedDiagnostic>,
    ) -> SinkResult<Vec<NodeId>> {
        let place = self.wish.fragment.map_or(self.wish.place, |fragment| fragment.span);
        let (program, path) = match part {
            Part::Path(program, path) => (program, *path),
            Part::Element(path) => return Ok(snapshot.element(path).iter().map(|element| element.id).collect()),
            Part::Broken(_) | Part::Unsupported(_) => return Ok(Vec::new()),
        };
        let (forest, no_documents) = (Forest::default(), |_: DocumentRequest<'_>| {
            Err(Error::dynamic("FODC0002", "a pointer cannot read other files"))
        });
        let mut evaluator = Evaluator::new(program, &snapshot.tree, &forest, &no_documents);
        let selected = evaluator.nodes(path, evaluator.root());
        self.reading().expand(evaluator.steps() / 16, place)?;
        match selected {
            Ok(nodes) if nodes.iter().any(|node| node.kind() == NodeKind::Attribute) => {
                Err(bad_xinclude(place, "an attribute cannot be included").into())
            }
            Ok(nodes) => Ok(nodes.iter().map(|node| node.id).collect()),
            Err(error) if !error.is_dynamic() => Err(error.at(place, "evaluating the pointer").into()),
            Err(error) => {
                broken.get_or_insert(error.at(place, "evaluating the pointer"));
                Ok(Vec::new())
            }
        }
    }

    fn play(&mut self, snapshot: &Snapshot, selected: &[NodeId], link: &Chain<'_>) -> SinkResult {
        let (root, reading, place) = (Node::root_of(&snapshot.tree, 0), self.reading(), self.wish.place);
        let mut player = Player::new(snapshot, place);
        let nodes =
            selected.iter().flat_map(|&id| if id == root.id { root.children().collect() } else { vec![root.at(id)] });
        for node in nodes {
            self.through_filter(&player.source.clone(), link, |filter, scope| {
                filter.start_from(node.outer_base());
                player.play(node, scope.next_binding(), filter)
            })?;
            reading.expand(std::mem::take(&mut player.cost), place)?;
        }
        Ok(())
    }
}
