//! The part of a document around an error, as a small tree: from events for what follows, and from the text for what came before.

use std::borrow::Cow;
use std::ops::Range;

use crate::diagnostic::SpanRef;
use crate::pattern::NameId;
use crate::validate::context::{Classifier, ValidationContext};
use crate::xml::{Event, LOOK_BACK, Recording, Token, chars, pseudo_attributes, tokenize_unchecked};

#[derive(Clone)]
pub struct LocalAttribute<'a> {
    pub name: NameId,
    pub value: Cow<'a, str>,
    pub place: SpanRef<'a>,
}

/// An element, or all the text between two tags.
#[derive(Clone)]
pub struct Node<'a> {
    /// None for text.
    pub name: Option<NameId>,
    pub place: SpanRef<'a>,
    pub end: SpanRef<'a>,
    pub text: String,
    /// Whether `text` is more than whitespace. It is stored because a text can have thousands of pieces.
    has_words: bool,
    /// Sorted by name.
    pub attributes: Vec<LocalAttribute<'a>>,
    pub children: Vec<usize>,
    /// False if its end lies past what can be seen.
    pub is_whole: bool,
    /// In the queue: an element's start tag, or every piece of a text.
    pub events: Range<usize>,
}

#[derive(Default)]
pub struct LocalTree<'a> {
    pub nodes: Vec<Node<'a>>,
    open: Vec<usize>,
}

/// An entity that only the DTD knows stands for its name.
fn unescaped(text: &str) -> Cow<'_, str> {
    quick_xml::escape::unescape(text).unwrap_or(text.into())
}

impl<'a> LocalTree<'a> {
    fn add(&mut self, name: Option<NameId>, place: SpanRef<'a>, event: usize) -> usize {
        let (text, attributes, children) = Default::default();
        self.nodes.push(Node {
            name,
            place,
            end: place,
            text,
            has_words: false,
            attributes,
            children,
            is_whole: false,
            events: event..event + 1,
        });
        let index = self.nodes.len() - 1;
        self.open.last().into_iter().for_each(|&parent| self.nodes[parent].children.push(index));
        index
    }

    fn start(&mut self, name: NameId, place: SpanRef<'a>, mut attributes: Vec<LocalAttribute<'a>>, event: usize) {
        let index = self.add(Some(name), place, event);
        attributes.sort_by_key(|pair| (pair.name, pair.place.text()));
        self.nodes[index].attributes = attributes;
        self.open.push(index);
    }

    fn text(&mut self, content: &str, place: SpanRef<'a>, event: usize) {
        let last = self.open.last().and_then(|&parent| self.nodes[parent].children.last().copied());
        let index =
            last.filter(|&last| self.nodes[last].name.is_none()).unwrap_or_else(|| self.add(None, place, event));
        let node = &mut self.nodes[index];
        if !chars::is_blank(content) {
            let written = chars::trim(place.text());
            let start = chars::offset_in(place.text(), written);
            node.end = place.subspan(start + written.len()..start + written.len());
            if !node.has_words {
                node.place = place.subspan(start..start);
                node.has_words = true;
            }
        }
        node.text.push_str(content);
        node.events.end = event + 1;
    }

    fn end(&mut self, place: SpanRef<'a>) {
        if let Some(index) = self.open.pop() {
            (self.nodes[index].end, self.nodes[index].is_whole) = (place, true);
        }
    }

    /// A nameless node for the rest of the current element.
    pub fn ahead(
        &mut self,
        queue: &'a Recording,
        events: Range<usize>,
        place: SpanRef<'a>,
        classifier: &Classifier,
    ) -> usize {
        let (mut classifier, rest) = (Cow::Borrowed(classifier), self.add(None, place, events.start));
        self.open.push(rest);
        for (index, event) in events.clone().zip(queue.from(events.start)) {
            match event {
                Event::Start(tag) => {
                    let pair = |attribute: crate::xml::Attribute<'a>| LocalAttribute {
                        name: classifier.classify(attribute.name),
                        value: attribute.value.content.into(),
                        place: attribute.name.span,
                    };
                    self.start(
                        classifier.classify(tag.name()),
                        tag.name_span(),
                        tag.attributes().map(pair).collect(),
                        index,
                    );
                }
                Event::Text(text) => self.text(text.content, text.span, index),
                Event::End(name) => self.end(name),
                Event::Scope(change) => classifier.to_mut().apply(change),
                _ => {}
            }
        }
        self.open.clear();
        rest
    }

    /// An open element with its children before the offset `until`, if it starts shortly before `place`.
    /// `element` is its name and the offset of that.
    pub fn recall(
        &mut self,
        element: (NameId, u64),
        until: u64,
        place: SpanRef<'a>,
        around: &ValidationContext,
    ) -> Option<usize> {
        let (window, first) = (place.window, self.nodes.len());
        // The margin is for the line before it, which an excerpt shows.
        let is_near = |offset: u64| place.offset() + 2048 < offset + LOOK_BACK as u64;
        let in_window =
            |offset: u64| offset.checked_sub(window.offset).filter(|_| is_near(offset)).map(|at| at as usize);
        let text = window.text.get(..in_window(until)?)?;
        let start = in_window(element.1)?.checked_sub(1).filter(|&start| text.as_bytes().get(start) == Some(&b'<'))?;
        for token in tokenize_unchecked(text, start) {
            match token {
                Token::Start { name, close, is_empty } => {
                    let written = pseudo_attributes(&text[..close], name.end).flatten();
                    let attributes = written
                        .filter(|(name, _)| text[name.clone()].split(':').next() != Some("xmlns"))
                        .map(|(name, value)| LocalAttribute {
                            name: around.classify_written(&text[name.clone()], false),
                            value: unescaped(&text[value]),
                            place: window.span(name),
                        });
                    self.start(
                        around.classify_written(&text[name.clone()], true),
                        window.span(name.clone()),
                        attributes.collect(),
                        0,
                    );
                    if is_empty {
                        self.end(window.span(name));
                    }
                }
                Token::End { name } => self.end(window.span(name)),
                Token::Text(range) => self.text(&unescaped(&text[range.clone()]), window.span(range), 0),
                Token::Cdata(range) => self.text(&text[range.clone()], window.span(range), 0),
            }
        }
        // In another file or an entity, the offsets mean something else.
        let is_it = std::mem::take(&mut self.open) == [first] && self.nodes[first].name == Some(element.0);
        is_it.then_some(first)
    }

    /// Its children, without blank text.
    pub fn items(&self, node: usize) -> Vec<usize> {
        let counts = |&child: &usize| self.nodes[child].name.is_some() || self.nodes[child].has_words;
        self.nodes[node].children.iter().copied().filter(counts).collect()
    }

    /// One element from what was recalled of it and what lies ahead.
    pub fn joined(&mut self, before: usize, ahead: usize) -> usize {
        let children = [&*self.nodes[before].children, &self.nodes[ahead].children].concat();
        self.nodes.push(Node { children, is_whole: self.nodes[ahead].is_whole, ..self.nodes[before].clone() });
        self.nodes.len() - 1
    }
}
