//! A file that pointers select from, read once: a tree to select in, and its events to play again.

use std::cell::RefCell;
use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use super::filter::inclusion::is_loop;
use super::filter::is_xinclude_namespace;
use super::pointer::{ElementPath, Part};
use crate::diagnostic::{BoxedDiagnostic, Severity, Source, SpanRef, Window};
use crate::xml::{BindingId, Dtd, DtdIdType, Event, NamespaceScope, Recording, ScopeChange, Sink, SinkResult};
use crate::xpath::{Marked, Node, NodeId, NodeKind, Tree, TreeBuilder};

/// What playing one event is charged as expansion, on top of its text.
const EVENT_COST: u64 = 8;

/// Where a node's events start, and the innermost change of scope that is in force there.
#[derive(Clone, Copy)]
struct EventMark {
    event: usize,
    scope: Option<usize>,
}

pub struct Snapshot {
    source: Arc<Source>,
    pub tree: Tree,
    recording: Recording,
    marks: Vec<EventMark>,
    /// The events that declare namespaces, each with the one before it that is still in force.
    declarations: Vec<EventMark>,
    pub has_inclusions: bool,
    doctypes: Vec<Arc<Dtd>>,
    /// The first of the file's inclusions that led back to a file that was being read.
    first_loop: Option<BoxedDiagnostic>,
    /// The other inclusions that failed, by the index of their event, until they are reported.
    unsent_errors: RefCell<BTreeMap<usize, BoxedDiagnostic>>,
    /// The child elements of each node that a pointer has stepped down from.
    children: RefCell<HashMap<NodeId, Vec<NodeId>>>,
}

/// One inclusion's playing of a snapshot.
pub struct Replayer<'p> {
    pub snapshot: &'p Snapshot,
    /// The file, as this inclusion pulls it in.
    pub source: Arc<Source>,
    /// The last window of the file, and its twin with that source.
    pub window: Option<(&'p Arc<Window>, Arc<Window>)>,
    pub cost: u64,
}

impl Snapshot {
    pub fn new(source: Arc<Source>, mut recording: Recording) -> SinkResult<Self> {
        recording.shrink_to_fit();
        let mut builder = TreeBuilder::new(Some(source.clone()), Marked::Name);
        let (mut marks, mut declarations) = (vec![EventMark { event: 0, scope: None }], Vec::new());
        let (mut in_force, mut has_inclusions) = (vec![None; NamespaceScope::default().next_binding().index()], false);
        let (mut doctypes, mut first_loop, mut errors) = (Vec::new(), None, BTreeMap::new());
        for (index, event) in recording.from(0).enumerate() {
            let mark = EventMark { event: index, scope: in_force.last().copied().flatten() };
            match event {
                Event::Scope(ScopeChange::Unbind(first)) => in_force.truncate(first.index()),
                Event::Scope(change) => {
                    has_inclusions |= matches!(change, ScopeChange::Bind { uri, .. } if is_xinclude_namespace(uri));
                    in_force.push(Some(declarations.len()));
                    declarations.push(mark);
                }
                Event::Doctype(dtd) => doctypes.push(dtd.clone()),
                Event::Diagnostic(error) if is_loop(error) => first_loop = first_loop.or_else(|| Some(error.clone())),
                Event::Diagnostic(error) if error.severity() != Severity::Warning => {
                    errors.insert(index, error.clone());
                }
                _ => {}
            }
            event.send_to(&mut builder)?;
            marks.resize(builder.next_id() as usize, mark);
        }
        marks.shrink_to_fit();
        Ok(Self {
            source,
            tree: builder.finish(),
            recording,
            marks,
            declarations,
            has_inclusions,
            doctypes,
            first_loop,
            unsent_errors: RefCell::new(errors),
            children: RefCell::default(),
        })
    }

    pub fn bytes(&self) -> usize {
        self.tree.bytes() + self.recording.bytes() + size_of_val(&*self.marks)
    }

    /// Sends the DTDs of the file and of its inclusions, and returns what that costs as expansion.
    pub fn send_doctypes(&self, sink: &mut dyn Sink) -> u64 {
        for dtd in &self.doctypes {
            sink.doctype(dtd);
        }
        EVENT_COST * self.doctypes.len() as u64
    }

    pub fn send_warnings(&self, sink: &mut dyn Sink) {
        for event in self.recording.from(0) {
            if let Event::Diagnostic(warning) = event
                && warning.severity() == Severity::Warning
            {
                sink.diagnostic(warning.clone());
            }
        }
    }

    /// Sends the errors that were not played with a selected element.
    pub fn send_remaining_errors(&self, sink: &mut dyn Sink) {
        for error in self.unsent_errors.take().into_values() {
            sink.diagnostic(error);
        }
    }

    pub fn mark_errors_as_sent(&self) {
        self.unsent_errors.borrow_mut().clear();
    }

    /// A loop whose missing content could change what `part` selects. Only an ID that is found is safe from that.
    pub fn loop_affecting(&self, part: &Part) -> Option<&BoxedDiagnostic> {
        let error = self.first_loop.as_ref()?;
        match part {
            Part::Element(path) if path.is_bare_id() && self.element(path).is_some() => None,
            _ => Some(error),
        }
    }

    pub fn element(&self, path: &ElementPath) -> Option<Node<'_>> {
        let root = Node::root_of(&self.tree, 0);
        let start = match &path.id {
            Some(id) => root.at(*self.tree.attributes_with(id, DtdIdType::Id).first()?).parent()?,
            None => root,
        };
        let mut known = self.children.borrow_mut();
        path.steps.iter().try_fold(start, |parent, &step| {
            let elements =
                || parent.children().filter(|child| child.kind() == NodeKind::Element).map(|child| child.id).collect();
            known.entry(parent.id).or_insert_with(elements).get(step as usize - 1).map(|&id| root.at(id))
        })
    }
}

impl<'p> Replayer<'p> {
    pub fn new(snapshot: &'p Snapshot, inclusion: SpanRef<'_>) -> Self {
        let Source { name, url, catalog_folder, .. } = &*snapshot.source;
        let included_from = Some(inclusion.to_span());
        let source =
            Source { name: name.clone(), url: url.clone(), catalog_folder: catalog_folder.clone(), included_from };
        Self { snapshot, source: Arc::new(source), window: None, cost: 0 }
    }

    /// Plays a node other than the document or an attribute, to a sink whose next slot is `first`.
    pub fn replay(&mut self, node: Node<'_>, first: BindingId, sink: &mut dyn Sink) -> SinkResult {
        let Snapshot { recording, marks, declarations, .. } = self.snapshot;
        let (mark, shift) =
            (marks[node.id as usize], (first.index() - NamespaceScope::default().next_binding().index()) as u32);
        let declared = |mark: EventMark| mark.scope.map(|index| declarations[index]);
        let in_force: Vec<_> = std::iter::successors(declared(mark), |&inner| declared(inner)).collect();
        self.cost += EVENT_COST * in_force.len() as u64;
        in_force
            .iter()
            .rev()
            .filter_map(|mark| recording.get(mark.event))
            .try_for_each(|change| change.send_to(sink))?;
        let mut depth = 0;
        for (index, event) in (mark.event..).zip(recording.from(mark.event)) {
            match event {
                // The validator must know where content is missing, or it reports errors that follow from that.
                Event::Diagnostic(error) if depth > 0 && error.severity() != Severity::Warning => {
                    self.snapshot.unsent_errors.borrow_mut().remove(&index);
                }
                Event::Doctype(_) | Event::Diagnostic(_) => continue,
                // A text may run through entities and inclusions.
                Event::Entity(_) | Event::Scope(_) if depth == 0 => continue,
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
        sink.scope(&ScopeChange::Unbind(first));
        Ok(())
    }

    fn replay_event(&mut self, event: Event<'p>, shift: u32, sink: &mut dyn Sink) -> SinkResult {
        self.cost += EVENT_COST
            + match event {
                Event::Text(text) => text.content.len() as u64,
                Event::Comment(content) | Event::Instruction(_, content) => content.text().len() as u64,
                Event::Start(tag) => tag.attributes().map(|attribute| 4 + attribute.value.content.len() as u64).sum(),
                _ => 0,
            };
        let Some(own) = event.window().filter(|window| Arc::ptr_eq(window.source(), &self.snapshot.source)) else {
            return event.send_shifted(shift, sink);
        };
        self.window.take_if(|(known, _)| !Arc::ptr_eq(known, own));
        let (_, twin) = self.window.get_or_insert_with(|| (own, own.with_source(&self.source)));
        event.in_window(twin).send_shifted(shift, sink)
    }
}
