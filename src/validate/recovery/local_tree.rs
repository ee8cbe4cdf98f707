//! A small tree of the part of a document around an error.
//!
//! What follows the error comes from queued events. The earlier events are gone, so what came before the error is
//! parsed again from the text that is still in memory.
//!
//! A *window* (`diagnostic::Window`) is the part of a file's text that is in memory.

use std::borrow::Cow;
use std::ops::Range;
use std::sync::Arc;

use crate::diagnostic::{SpanRef, Window};
use crate::pattern::{NameId, NameKind};
use crate::validate::context::{NameClassifier, ValidationContext};
use crate::xml::{Attribute, Event, LOOK_BACK, Recording, Token, chars, pseudo_attributes, tokenize_unchecked};

/// The bytes that must be in memory before a reparsed element, because an excerpt shows the line before it.
const EXCERPT_MARGIN: u64 = 2048;
/// The event index given to reparsed nodes, which are not in the queue.
const NO_EVENT: usize = 0;

/// An index into `LocalTree::nodes`.
pub type NodeIndex = usize;

/// An attribute of an element in a `LocalTree`.
#[derive(Clone)]
pub struct LocalAttribute<'a> {
    pub name: NameId,
    pub value: Cow<'a, str>,
    pub name_span: SpanRef<'a>,
}

/// An element, or all the text between two tags.
#[derive(Clone)]
pub struct Node<'a> {
    /// None for text.
    pub name: Option<NameId>,
    /// The name in an element's start tag, or the point where a text starts, after any whitespace.
    pub span: SpanRef<'a>,
    /// The name in an element's end tag, or the point where a text ends, before any whitespace.
    pub end_span: SpanRef<'a>,
    /// Empty for an element.
    pub text: String,
    /// Whether `text` is more than whitespace. This is stored because a text can have thousands of pieces.
    has_non_blank_text: bool,
    /// Sorted by name.
    pub attributes: Vec<LocalAttribute<'a>>,
    pub children: Vec<NodeIndex>,
    /// Whether the element's end tag was seen, so that the tree has all of its content.
    pub is_complete: bool,
    /// The indices in the queue of an element's start tag, or of every piece of a text.
    pub events: Range<usize>,
}

/// The elements and texts around one error. It can have several roots.
#[derive(Default)]
pub struct LocalTree<'a> {
    pub nodes: Vec<Node<'a>>,
    /// While nodes are being added: the elements whose end tags have not been seen.
    open: Vec<NodeIndex>,
}

impl<'a> LocalTree<'a> {
    /// Returns the *items* of a node: its child elements, and its texts that are not blank.
    pub fn items(&self, node: NodeIndex) -> Vec<NodeIndex> {
        let is_item = |&child: &NodeIndex| self.nodes[child].name.is_some() || self.nodes[child].has_non_blank_text;
        self.nodes[node].children.iter().copied().filter(is_item).collect()
    }

    /// Adds the queued `events` under a root without a name, which stands for the rest of the current element.
    pub fn add_lookahead(
        &mut self,
        queue: &'a Recording,
        events: Range<usize>,
        error_span: SpanRef<'a>,
        classifier: &NameClassifier,
    ) -> NodeIndex {
        let mut classifier = Cow::Borrowed(classifier);
        let root = self.add_node(None, error_span, events.start);
        self.open.push(root);
        for (index, event) in events.clone().zip(queue.events_from(events.start)) {
            match event {
                Event::Start(tag) => {
                    let convert = |attribute: Attribute<'a>| LocalAttribute {
                        name: classifier.classify(attribute.name),
                        value: attribute.value.content.into(),
                        name_span: attribute.name.span,
                    };
                    let attributes = tag.attributes().map(convert).collect();
                    self.start_element(classifier.classify(tag.name()), tag.name_span(), attributes, index);
                }
                Event::Text(text) => self.add_text(text.content, text.span, index),
                Event::End(name) => self.end_element(name),
                Event::Scope(change) => classifier.to_mut().apply(change),
                _ => {}
            }
        }
        self.open.clear();
        root
    }

    /// Parses the beginning of the open element `name` again, and adds it as a root.
    ///
    /// `offsets` runs from the name in its start tag to where parsing stops. Returns None unless the element starts
    /// shortly before `error_span`, in the same file.
    pub fn reparse_before(
        &mut self,
        name: NameId,
        offsets: Range<u64>,
        error_span: SpanRef<'a>,
        context: &ValidationContext,
    ) -> Option<NodeIndex> {
        let window = error_span.window;
        let text = window.text.get(..index_in_window(offsets.end, error_span)?)?;
        let tag_start = index_in_window(offsets.start, error_span)?.checked_sub(1)?;
        if text.as_bytes().get(tag_start) != Some(&b'<') {
            return None;
        }

        let root = self.nodes.len();
        for token in tokenize_unchecked(text, tag_start) {
            match token {
                Token::Start { name, close, is_empty } => {
                    let id = context.classify_written(&text[name.clone()], NameKind::Element);
                    let attributes = reparse_attributes(window, name.end..close, context);
                    let name_span = window.span(name);
                    self.start_element(id, name_span, attributes, NO_EVENT);
                    if is_empty {
                        self.end_element(name_span);
                    }
                }
                Token::End { name } => self.end_element(window.span(name)),
                Token::Text(range) => self.add_text(&unescape(&text[range.clone()]), window.span(range), NO_EVENT),
                Token::Cdata(range) => self.add_text(&text[range.clone()], window.span(range), NO_EVENT),
            }
        }
        // If the element began in another file or in an entity, the offsets have led to unrelated text.
        let still_open = std::mem::take(&mut self.open);
        let is_same_element = still_open == [root] && self.nodes[root].name == Some(name);
        is_same_element.then_some(root)
    }

    /// Adds one element that has the children of `before` (from `reparse_before`) and of `rest` (from `add_lookahead`).
    pub fn join(&mut self, before: NodeIndex, rest: NodeIndex) -> NodeIndex {
        let children = [&*self.nodes[before].children, &self.nodes[rest].children].concat();
        let is_complete = self.nodes[rest].is_complete;
        self.nodes.push(Node { children, is_complete, ..self.nodes[before].clone() });
        self.nodes.len() - 1
    }

    /// Adds a copy of `element` that has no children, and lacks the attribute `name`.
    pub fn add_start_tag_without(&mut self, element: NodeIndex, name: NameId) -> NodeIndex {
        let mut copy = self.nodes[element].clone();
        copy.attributes.retain(|attribute| attribute.name != name);
        copy.children.clear();
        self.nodes.push(copy);
        self.nodes.len() - 1
    }

    /// Adds an empty node as the last child of the innermost open element, or else as a root.
    fn add_node(&mut self, name: Option<NameId>, span: SpanRef<'a>, event: usize) -> NodeIndex {
        let index = self.nodes.len();
        self.nodes.push(Node {
            name,
            span,
            end_span: span,
            text: String::new(),
            has_non_blank_text: false,
            attributes: Vec::new(),
            children: Vec::new(),
            is_complete: false,
            events: event..event + 1,
        });
        if let Some(&parent) = self.open.last() {
            self.nodes[parent].children.push(index);
        }
        index
    }

    fn start_element(
        &mut self,
        name: NameId,
        span: SpanRef<'a>,
        mut attributes: Vec<LocalAttribute<'a>>,
        event: usize,
    ) {
        let index = self.add_node(Some(name), span, event);
        attributes.sort_by_key(|attribute| (attribute.name, attribute.name_span.text()));
        self.nodes[index].attributes = attributes;
        self.open.push(index);
    }

    fn end_element(&mut self, span: SpanRef<'a>) {
        if let Some(index) = self.open.pop() {
            self.nodes[index].end_span = span;
            self.nodes[index].is_complete = true;
        }
    }

    /// Appends a piece of text to the preceding text node, or starts a new text node.
    fn add_text(&mut self, content: &str, span: SpanRef<'a>, event: usize) {
        let previous = self.open.last().and_then(|&parent| self.nodes[parent].children.last().copied());
        let index = match previous {
            Some(previous) if self.nodes[previous].name.is_none() => previous,
            _ => self.add_node(None, span, event),
        };
        let node = &mut self.nodes[index];
        if !chars::is_blank(content) {
            let trimmed = chars::trim(span.text());
            let start = chars::offset_in(span.text(), trimmed);
            let end = start + trimmed.len();
            node.end_span = span.subspan(end..end);
            if !node.has_non_blank_text {
                node.span = span.subspan(start..start);
                node.has_non_blank_text = true;
            }
        }
        node.text.push_str(content);
        node.events.end = event + 1;
    }
}

/// Converts an offset in the file to an index into the window of `error_span`. None if the offset is too far back.
fn index_in_window(offset: u64, error_span: SpanRef<'_>) -> Option<usize> {
    let is_near = error_span.offset() + EXCERPT_MARGIN < offset + LOOK_BACK as u64;
    if !is_near {
        return None;
    }
    Some(offset.checked_sub(error_span.window.offset)? as usize)
}

/// Parses the attributes in a `range` of the window, skipping namespace declarations unless the schema is a DTD.
fn reparse_attributes<'a>(
    window: &'a Arc<Window>,
    range: Range<usize>,
    context: &ValidationContext,
) -> Vec<LocalAttribute<'a>> {
    let text = &window.text[..range.end];
    let mut attributes = Vec::new();
    for (name, value) in pseudo_attributes(text, range.start).flatten() {
        let qualified = &text[name.clone()];
        if context.is_for_dtd() || qualified.split(':').next() != Some("xmlns") {
            attributes.push(LocalAttribute {
                name: context.classify_written(qualified, NameKind::Attribute),
                value: unescape(&text[value]),
                name_span: window.span(name),
            });
        }
    }
    attributes
}

/// Replaces character references and predefined entities. Text that uses an entity of the DTD is left as written.
fn unescape(text: &str) -> Cow<'_, str> {
    quick_xml::escape::unescape(text).unwrap_or(text.into())
}
