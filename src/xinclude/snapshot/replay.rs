//! Sends the recorded events of a snapshot's nodes to a sink, as if the file were parsed again.
//!
//! A *window* (`diagnostic::Window`) is the part of a file's text that is in memory. A *snapshot* is a parsed file that
//! is kept in memory.

use std::sync::Arc;

use super::{EVENT_COST, EventMark, Snapshot};
use crate::diagnostic::{Source, SpanRef, Window};
use crate::xinclude::error::concerns_whole_file;
use crate::xml::{BindingId, Event, NamespaceScope, ScopeChange, Sink, SinkResult};
use crate::xpath::{Node, NodeKind};

/// The bytes that an attribute counts towards the limit on expansion, in addition to its value.
const ATTRIBUTE_COST: u64 = 4;

/// The state of replaying nodes of a snapshot for one `xi:include`.
pub struct Replayer<'s> {
    snapshot: &'s Snapshot,
    /// The snapshot's file, marked as included from this `xi:include` so that diagnostics lead back there.
    source: Arc<Source>,
    /// The recorded window that was used last, and a copy of it that belongs to `source`.
    last_window: Option<(&'s Arc<Window>, Arc<Window>)>,
    /// The bytes that the replayed events count towards the limit on expansion.
    cost: u64,
}

impl<'s> Replayer<'s> {
    /// `inclusion` is where the `xi:include` is written.
    pub fn new(snapshot: &'s Snapshot, inclusion: SpanRef<'_>) -> Self {
        let source = Source { included_from: Some(inclusion.to_span()), ..Source::clone(&snapshot.source) };
        Self { snapshot, source: Arc::new(source), last_window: None, cost: 0 }
    }

    pub fn source(&self) -> &Arc<Source> {
        &self.source
    }

    /// Returns the cost of the events that were replayed since the last call.
    pub fn take_cost(&mut self) -> u64 {
        std::mem::take(&mut self.cost)
    }

    /// Replays `node`, which is neither the document node nor an attribute, with the namespaces in scope there.
    ///
    /// `next_binding` is the id that the sink's next namespace declaration will have.
    pub fn replay(&mut self, node: Node<'_>, next_binding: BindingId, sink: &mut dyn Sink) -> SinkResult {
        let snapshot = self.snapshot;
        let mark = snapshot.marks[node.id as usize];
        let shift = (next_binding.index() - NamespaceScope::default().next_binding().index()) as u32;
        self.replay_declarations(mark, sink)?;
        let mut depth = 0;
        for (index, event) in (mark.event..).zip(snapshot.recording.events_from(mark.event)) {
            match event {
                // The validator must know where content is missing, or it reports errors that follow from that.
                Event::Diagnostic(error) if depth > 0 && !concerns_whole_file(error) => {
                    snapshot.unsent_errors.borrow_mut().remove(&index);
                }
                Event::Doctype(_) | Event::Diagnostic(_) => continue,
                // A text node may continue through entities and inclusions.
                Event::ExternalEntity(_) | Event::Scope(_) if depth == 0 => continue,
                Event::Text(_) => {}
                _ if node.kind() == NodeKind::Text => break,
                Event::Start(_) => depth += 1,
                Event::End(_) => depth -= 1,
                _ => {}
            }
            self.replay_event(event, shift, sink)?;
            if depth == 0 && node.kind() != NodeKind::Text {
                break;
            }
        }
        sink.scope(&ScopeChange::Unbind(next_binding));
        Ok(())
    }

    /// Replays the namespace declarations that are in scope at `mark`, outermost first.
    fn replay_declarations(&mut self, mark: EventMark, sink: &mut dyn Sink) -> SinkResult {
        let Snapshot { recording, declarations, .. } = self.snapshot;
        let innermost = |mark: EventMark| mark.declaration.map(|index| declarations[index]);
        let in_scope: Vec<_> = std::iter::successors(innermost(mark), |&inner| innermost(inner)).collect();
        self.cost += EVENT_COST * in_scope.len() as u64;
        for declaration in in_scope.iter().rev() {
            if let Some(event) = recording.get(declaration.event) {
                event.send_to(sink)?;
            }
        }
        Ok(())
    }

    /// Replays one event to a sink that has `shift` more namespace declarations than the recording had.
    fn replay_event(&mut self, event: Event<'s>, shift: u32, sink: &mut dyn Sink) -> SinkResult {
        self.cost += EVENT_COST + content_cost(event);
        let recorded = match event.window() {
            Some(window) if Arc::ptr_eq(window.source(), &self.snapshot.source) => window,
            _ => return event.send_shifted(shift, sink),
        };
        if self.last_window.as_ref().is_some_and(|(last, _)| !Arc::ptr_eq(last, recorded)) {
            self.last_window = None;
        }
        let (_, copy) = self.last_window.get_or_insert_with(|| (recorded, recorded.with_source(&self.source)));
        event.in_window(copy).send_shifted(shift, sink)
    }
}

/// The bytes that the text or the attributes of `event` count towards the limit on expansion.
fn content_cost(event: Event<'_>) -> u64 {
    match event {
        Event::Text(text) => text.content.len() as u64,
        Event::Comment(content) | Event::Instruction(_, content) => content.text().len() as u64,
        Event::Start(tag) => {
            tag.attributes().map(|attribute| ATTRIBUTE_COST + attribute.value.content.len() as u64).sum()
        }
        _ => 0,
    }
}
