//! Includes the nodes that an XPointer selects, from a snapshot of the file or while the file is streamed.
//!
//! A *snapshot* is a parsed file that is kept in memory. A *streamed* file is parsed without making a snapshot. Section
//! numbers refer to XInclude 1.0.

use std::rc::Rc;

use super::Filter;
use super::inclusion::Inclusion;
use crate::diagnostic::{BoxedDiagnostic, Code, Diagnostic, wording::quote};
use crate::limits::recurse;
use crate::resource::{AllowedTarget, Resource};
use crate::xinclude::chain::{ChainLink, View};
use crate::xinclude::destination::Destination;
use crate::xinclude::error::{IncludeError, IncludeResult, as_warning, bad_xinclude};
use crate::xinclude::pointer::{self, Part};
use crate::xinclude::snapshot::{Replayer, Snapshot};
use crate::xml::{self, ContentKind, NamespaceScope, Recording, Sink, SinkResult, Text};
use crate::xpath::{Evaluator, NoFiles, Node, NodeId, NodeKind, TreeArena};

/// A file with more bytes than this is streamed for its first ID or `element()` pointer, and gets a snapshot only if
/// another pointer follows. Without streaming, one pointer into 10 MB of DocBook takes 5.9 times as long.
const MAX_SIZE_FOR_EARLY_SNAPSHOT: u64 = 1 << 20;

/// This many steps of evaluating XPath count as one byte towards the limit on expansion.
const STEPS_PER_COUNTED_BYTE: u64 = 16;

impl Inclusion<'_, '_> {
    /// Tries the parts of the pointer in turn, and includes the nodes of the first part that selects any.
    pub fn include_by_pointer(&mut self, written: Text<'_>, target: &AllowedTarget) -> IncludeResult {
        let context = self.context();
        let pointer = pointer::parse(written, context.limits(), &context.suggester).map_err(IncludeError::Resource)?;
        // The first error of each kind, among the parts that selected nothing.
        let mut invalid = None;
        let mut unsupported = None;
        let mut unknown_scheme = None;
        for part in pointer.parts {
            match part {
                Part::Invalid(error) if error.code == Code::LimitExceeded => return Err(error.into()),
                Part::Invalid(error) if error.code == Code::UnsupportedPointer => {
                    unknown_scheme = unknown_scheme.or(Some(error));
                }
                Part::Invalid(error) => invalid = invalid.or(Some(error)),
                Part::Unsupported(error) => unsupported = unsupported.or(Some(error)),
                part => {
                    let has_selected = self.include_part(&part, target, &mut invalid)?;
                    if !has_selected {
                        continue;
                    }
                    if let Some(skipped) = unsupported {
                        self.sink.diagnostic(as_warning(skipped, "a later part of the pointer is used instead"));
                    }
                    if let Some(warning) = pointer.nonstandard {
                        self.sink.diagnostic(warning);
                    }
                    return Ok(());
                }
            }
        }
        if let Some(error) = unsupported {
            // Unless the file is missing, the fallback is not what the author's processor would include.
            self.open(target)?;
            self.sink.diagnostic(error);
            return Ok(());
        }
        let error = unknown_scheme.or(invalid).unwrap_or_else(|| {
            let message = format!("the pointer {} matches nothing", quote(written.content));
            Diagnostic::new(Code::Unreadable, written.span, message)
        });
        Err(IncludeError::Resource(error))
    }

    /// Includes what one part of the pointer selects. Returns false if the next part should be tried.
    ///
    /// If evaluating the part fails and `first_error` is empty, the reason is stored there.
    fn include_part(
        &mut self,
        part: &Part,
        target: &AllowedTarget,
        first_error: &mut Option<BoxedDiagnostic>,
    ) -> IncludeResult<bool> {
        let view = self.view_of(target);
        let Some(link) = self.extend_chain(target, view)? else { return Ok(true) };
        let cache = &self.destination.document.snapshots;
        // A loop depends on the inclusions that led to the file, so this inclusion may not have the cached loop.
        let cached = cache.borrow().get(target.url(), view).filter(|cached| cached.loop_affecting(part).is_none());
        let snapshot = if let Some(cached) = cached {
            log::debug!("using the snapshot of {}", target.url());
            if self.destination.chain.links().any(ChainLink::is_expanded_for_pointer) {
                // The outer pointer needs the DTDs to find IDs.
                let cost = cached.send_doctypes(self.sink);
                self.context().charge_expansion(cost, self.attributes.span)?;
            }
            cached
        } else {
            let resource = self.open(target)?;
            let is_first_read = cache.borrow_mut().record_read(target.url(), view);
            if let Part::Element(path) = part
                && is_first_read
                && resource.size.is_none_or(|size| size > MAX_SIZE_FOR_EARLY_SNAPSHOT)
            {
                log::debug!("streaming {} for its first pointer: it is large, or of unknown size", target.url());
                return self.stream(resource, target, Some(path), &link);
            }
            let snapshot = self.take_snapshot(resource, target, &link)?;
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
        let nodes = self.select(part, &snapshot, first_error)?;
        self.replay(&snapshot, &nodes, &link)?;
        snapshot.send_remaining_errors(self.sink);
        Ok(!nodes.is_empty())
    }

    /// A pointer into another file sees that file's own inclusions (4.2), unless they are what led here.
    fn view_of(&self, target: &AllowedTarget) -> View {
        let identity = target.identity();
        let is_being_read =
            self.attributes.href.is_none() || self.destination.chain.links().any(|link| link.identity == identity);
        if is_being_read { View::Written } else { View::Expanded }
    }

    /// Parses a file into a snapshot, and adds that to the cache.
    fn take_snapshot(
        &mut self,
        resource: Resource,
        target: &AllowedTarget,
        link: &ChainLink<'_>,
    ) -> IncludeResult<Rc<Snapshot>> {
        let source = resource.source.clone();
        let document = self.destination.document;
        let (input, visit) = self.decode(resource, target, ContentKind::Document)?;
        let parse = |sink: &mut dyn Sink| {
            recurse(|| xml::parse(input, visit, document.context, NamespaceScope::default(), sink))
        };
        let mut recording = Recording::default();
        match link.view {
            View::Written => parse(&mut recording)?,
            View::Expanded => {
                let destination = Destination::top_level(document, link);
                parse(&mut Filter::new(&source, destination, &mut recording, NamespaceScope::default()))?;
            }
        }
        let snapshot = Rc::new(Snapshot::new(source, recording)?);
        let memory_limit = self.context().limits().snapshot_memory;
        document.snapshots.borrow_mut().insert(target.url(), link.view, snapshot.clone(), memory_limit);
        Ok(snapshot)
    }

    /// The nodes that `part` selects. A part with a dynamic error selects none, and may fill `first_error`.
    fn select(
        &self,
        part: &Part,
        snapshot: &Snapshot,
        first_error: &mut Option<BoxedDiagnostic>,
    ) -> SinkResult<Vec<NodeId>> {
        let span = self.attributes.fragment.map_or(self.attributes.span, |fragment| fragment.span);
        let (program, path) = match part {
            Part::XPath(program, path) => (program, *path),
            Part::Element(path) => return Ok(snapshot.element(path).iter().map(|element| element.id).collect()),
            Part::Invalid(_) | Part::Unsupported(_) => return Ok(Vec::new()),
        };
        let forest = TreeArena::default();
        let mut evaluator = Evaluator::new(program, &snapshot.tree, &forest, &NoFiles);
        let selected = evaluator.evaluate_nodes(path, evaluator.root());
        self.context().charge_expansion(evaluator.steps() / STEPS_PER_COUNTED_BYTE, span)?;
        match selected {
            Ok(nodes) if nodes.iter().any(|node| node.kind() == NodeKind::Attribute) => {
                Err(bad_xinclude(span, "an attribute cannot be included").into())
            }
            Ok(nodes) if nodes.iter().any(|node| node.is_namespace()) => {
                Err(bad_xinclude(span, "a namespace node cannot be included").into())
            }
            Ok(nodes) => Ok(nodes.iter().map(|node| node.id).collect()),
            Err(error) if !error.is_dynamic() => Err(error.into_diagnostic(span, "evaluating the pointer").into()),
            Err(error) => {
                first_error.get_or_insert(error.into_diagnostic(span, "evaluating the pointer"));
                Ok(Vec::new())
            }
        }
    }

    /// Sends the events of the `selected` nodes to the sink. The document node stands for its children.
    fn replay(&mut self, snapshot: &Snapshot, selected: &[NodeId], link: &ChainLink<'_>) -> SinkResult {
        let root = Node::root_of(&snapshot.tree, 0);
        let span = self.attributes.span;
        let mut replayer = Replayer::new(snapshot, span);
        let source = replayer.source().clone();
        let nodes =
            selected.iter().flat_map(|&id| if id == root.id { root.children().collect() } else { vec![root.at(id)] });
        for node in nodes {
            self.with_filter(&source, link, |filter, scope| {
                // The filter does not see the node's ancestors, whose `xml:base` attributes still apply.
                if let Some(base) = node.outer_base() {
                    filter.bases.enter(base);
                }
                replayer.replay(node, scope.next_binding(), filter)
            })?;
            self.context().charge_expansion(replayer.take_cost(), span)?;
        }
        Ok(())
    }
}
