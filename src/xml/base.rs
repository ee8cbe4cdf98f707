//! Tracks the base URI (XML Base) that relative references in the current element are resolved against.

use std::sync::Arc;

use url::Url;

use super::event::StartTag;
use super::event::scope::BindingId;
use crate::diagnostic::{BoxedDiagnostic, Source, SpanRef};
use crate::limits::{self, Limits};

/// A base URI. An `xml:base` is resolved only once a reference needs it, since nested ones take quadratic memory.
enum Base {
    /// The value of an `xml:base`, which may be relative to the previous base.
    Written(String),
    Resolved(Arc<Url>),
}

/// A change of the base URI.
struct Change {
    /// The number of open elements when the change was made.
    depth: usize,
    /// True if the change ends with the element at `depth`. False for a file that begins inside that element.
    is_by_element: bool,
    base: Base,
}

/// The base URIs of the open elements and entities. A sink calls `start`, `end` and `external_entity` for its events.
pub struct BaseUriStack {
    /// The changes in force, outermost first. The first is the document's URL.
    changes: Vec<Change>,
    /// For `start_merged`: each file that the open elements come from, with the depth of its outermost element.
    files: Vec<(usize, Arc<Source>)>,
    depth: usize,
    /// The most bytes that a resolved base URI may have.
    size_limit: usize,
}

impl BaseUriStack {
    pub fn new(document: &Source, limits: &Limits) -> Self {
        let mut bases = Self { changes: Vec::new(), files: Vec::new(), depth: 0, size_limit: limits.base_size };
        bases.enter(document.url.clone());
        bases
    }

    /// The base URI at this point of the document. If it is too long, the error is reported at `needed_at`.
    pub fn current(&mut self, needed_at: SpanRef<'_>) -> Result<Arc<Url>, BoxedDiagnostic> {
        self.resolve(self.changes.len(), needed_at)
    }

    /// The base of the innermost open element, even if an external entity has begun inside it.
    pub fn of_open_element(&mut self, needed_at: SpanRef<'_>) -> Result<Arc<Url>, BoxedDiagnostic> {
        let last = self.changes.iter().rposition(|change| change.is_by_element || change.depth < self.depth);
        self.resolve(last.unwrap_or(0) + 1, needed_at)
    }

    /// The base after the first `count` changes.
    fn resolve(&mut self, count: usize, needed_at: SpanRef<'_>) -> Result<Arc<Url>, BoxedDiagnostic> {
        let changes = &mut self.changes[..count];
        let resolved = |(index, change): (usize, &Change)| match &change.base {
            Base::Resolved(url) => Some((index, url.clone())),
            Base::Written(_) => None,
        };
        let (known, mut url) = changes.iter().enumerate().rev().find_map(resolved).expect("a file has a URL");
        for Change { base, .. } in &mut changes[known + 1..] {
            if let Base::Written(written) = base
                && let Ok(joined) = url.join(written)
            {
                url = Arc::new(joined);
            }
            if url.as_str().len() > self.size_limit {
                let message = format!("xml:base makes the base URI longer than the limit of {} bytes", self.size_limit);
                return Err(limits::exceeded(needed_at, message));
            }
            *base = Base::Resolved(url.clone());
        }
        Ok(url)
    }

    /// Handles a start tag.
    pub fn start(&mut self, tag: &StartTag<'_>) {
        self.depth += 1;
        if let Some(base) = tag.attribute(BindingId::XML, "base") {
            let base = Base::Written(base.content.to_owned());
            self.changes.push(Change { depth: self.depth, is_by_element: true, base });
        }
    }

    /// Like `start`, for events into which XInclude has merged other files.
    ///
    /// An element from another file than its parent has that file's base, unless XInclude gave it an `xml:base`.
    pub fn start_merged(&mut self, tag: &StartTag<'_>) {
        let file = tag.name_span().window.source();
        let depth = self.depth + 1;
        let is_same_file =
            self.files.last().is_some_and(|(_, outer)| Arc::ptr_eq(outer, file) || outer.url == file.url);
        // An internal entity takes the base of the place where it is used, not of the DTD that declares it.
        if !is_same_file && !tag.name_span().window.is_entity() {
            self.files.push((depth, file.clone()));
            let has_added_base = tag.attributes().any(|attribute| {
                let name = attribute.name;
                name.namespace == BindingId::XML && name.local == "base" && !name.is_written()
            });
            if !has_added_base {
                let base = Base::Resolved(Arc::new(file.url.clone()));
                self.changes.push(Change { depth, is_by_element: true, base });
            }
        }
        self.start(tag);
    }

    /// Handles an end tag.
    pub fn end(&mut self) {
        let depth = self.depth;
        while self.changes.pop_if(|change| change.is_by_element && change.depth == depth).is_some() {}
        self.files.pop_if(|(outermost, _)| *outermost == depth);
        self.depth -= 1;
    }

    /// Sets a base that no end tag removes. It lasts until the end of an external entity, or of the document.
    pub fn enter(&mut self, base: Url) {
        self.changes.push(Change { depth: self.depth, is_by_element: false, base: Base::Resolved(Arc::new(base)) });
    }

    /// Handles the start of an external entity, or with `None` its end.
    pub fn external_entity(&mut self, source: Option<&Arc<Source>>) {
        match source {
            Some(source) => self.enter(source.url.clone()),
            None => {
                self.changes.pop();
            }
        }
    }
}
