//! Holds a file in memory, so that many XPointers can select from it although it is parsed only once.

mod replay;

use std::cell::RefCell;
use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

pub use replay::Replayer;

use super::error::{concerns_whole_file, is_loop};
use super::namespace::is_xinclude_namespace;
use super::pointer::{ElementPath, Part};
use crate::diagnostic::{BoxedDiagnostic, Severity, Source};
use crate::xml::{Dtd, DtdIdType, Event, NamespaceScope, Recording, ScopeChange, Sink, SinkResult};
use crate::xpath::{AttributeSpan, Node, NodeId, NodeKind, Tree, TreeBuilder};

/// The bytes that a replayed event counts towards the limit on expansion, in addition to its text.
const EVENT_COST: u64 = 8;

/// A point in the recording, with the namespace declarations that are in scope there.
#[derive(Clone, Copy)]
struct EventMark {
    /// The index of the event.
    event: usize,
    /// The innermost declaration in scope before that event, as an index into `Snapshot::declarations`.
    declaration: Option<usize>,
}

/// A parsed file: a tree to select nodes in, and the recorded events to replay for those nodes.
pub struct Snapshot {
    source: Arc<Source>,
    pub tree: Tree,
    recording: Recording,
    /// For each node of the tree, by id: where its events start.
    marks: Vec<EventMark>,
    /// The events that declare namespaces. Each refers to the next outer declaration, so they form linked lists.
    declarations: Vec<EventMark>,
    /// Whether the file declares an XInclude namespace. If it does not, processing its inclusions changes nothing.
    pub has_inclusions: bool,
    /// The DTDs of the file and of the files that it includes.
    doctypes: Vec<Arc<Dtd>>,
    /// The error for the first of the file's inclusions that led back to a file that was being read.
    first_loop: Option<BoxedDiagnostic>,
    /// The errors of the other inclusions that failed, by the index of their event, until they are reported.
    unsent_errors: RefCell<BTreeMap<usize, BoxedDiagnostic>>,
    /// A cache of the child elements of each node that an `element()` pointer has stepped down from.
    children: RefCell<HashMap<NodeId, Vec<NodeId>>>,
}

impl Snapshot {
    /// Builds the tree from the recorded events of the file `source`.
    pub fn new(source: Arc<Source>, mut recording: Recording) -> SinkResult<Self> {
        recording.shrink_to_fit();
        let mut builder = TreeBuilder::new(Some(source.clone()), AttributeSpan::Name);
        let mut marks = vec![EventMark { event: 0, declaration: None }];
        let mut declarations = Vec::new();
        // For each binding in scope, its index in `declarations`. The predefined bindings have none.
        let mut in_scope = vec![None; NamespaceScope::default().next_binding().index()];
        let mut has_inclusions = false;
        let mut doctypes = Vec::new();
        let mut first_loop = None;
        let mut errors = BTreeMap::new();
        for (index, event) in recording.events_from(0).enumerate() {
            let mark = EventMark { event: index, declaration: in_scope.last().copied().flatten() };
            match event {
                Event::Scope(ScopeChange::Unbind(first)) => in_scope.truncate(first.index()),
                Event::Scope(change) => {
                    has_inclusions |= matches!(change, ScopeChange::Bind { uri, .. } if is_xinclude_namespace(uri));
                    in_scope.push(Some(declarations.len()));
                    declarations.push(mark);
                }
                Event::Doctype(dtd) => doctypes.push(dtd.clone()),
                Event::Diagnostic(error) if is_loop(error) => first_loop = first_loop.or_else(|| Some(error.clone())),
                Event::Diagnostic(error) if error.severity() != Severity::Warning && !error.is_validity_error() => {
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

    /// Roughly how much memory the snapshot uses.
    pub fn bytes(&self) -> usize {
        self.tree.bytes() + self.recording.bytes() + size_of_val(&*self.marks)
    }

    /// Sends the DTDs, and returns the bytes that they count towards the limit on expansion.
    pub fn send_doctypes(&self, sink: &mut dyn Sink) -> u64 {
        for dtd in &self.doctypes {
            sink.doctype(dtd);
        }
        EVENT_COST * self.doctypes.len() as u64
    }

    pub fn send_warnings(&self, sink: &mut dyn Sink) {
        for event in self.recording.events_from(0) {
            if let Event::Diagnostic(warning) = event
                && concerns_whole_file(warning)
            {
                sink.diagnostic(warning.clone());
            }
        }
    }

    /// Sends the errors that were not replayed with a selected element.
    pub fn send_remaining_errors(&self, sink: &mut dyn Sink) {
        for error in self.unsent_errors.take().into_values() {
            sink.diagnostic(error);
        }
    }

    /// Drops the unsent errors, because an earlier read of the same file has reported them.
    pub fn mark_errors_as_sent(&self) {
        self.unsent_errors.borrow_mut().clear();
    }

    /// The error for an inclusion loop whose missing content could change what `part` selects. Only an ID that is found
    /// is safe from that.
    pub fn loop_affecting(&self, part: &Part) -> Option<&BoxedDiagnostic> {
        let error = self.first_loop.as_ref()?;
        match part {
            Part::Element(path) if path.is_bare_id() && self.element(path).is_some() => None,
            _ => Some(error),
        }
    }

    /// The element that `path` selects, if it exists.
    pub fn element(&self, path: &ElementPath) -> Option<Node<'_>> {
        let root = Node::root_of(&self.tree, 0);
        let mut node = match &path.id {
            Some(id) => root.at(*self.tree.attributes_with(id, DtdIdType::Id).first()?).parent()?,
            None => root,
        };
        let mut cache = self.children.borrow_mut();
        for &step in &path.steps {
            let children = cache.entry(node.id).or_insert_with(|| {
                node.children().filter(|child| child.kind() == NodeKind::Element).map(|child| child.id).collect()
            });
            node = root.at(*children.get(step as usize - 1)?);
        }
        Some(node)
    }
}
