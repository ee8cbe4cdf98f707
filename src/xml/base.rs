//! XML Base: the URL that references in the current element are relative to.

use std::sync::Arc;

use url::Url;

use super::{Slot, StartTag};
use crate::diagnostic::Source;

pub struct Bases {
    document: Url,
    /// Each change of base, with the depth of the element that made it. None for an entity.
    changes: Vec<(Option<usize>, Url)>,
    depth: usize,
}

impl Bases {
    pub fn new(document: &Source) -> Self {
        Self { document: document.url.clone(), changes: Vec::new(), depth: 0 }
    }

    pub fn current(&self) -> &Url {
        self.changes.last().map_or(&self.document, |(_, url)| url)
    }

    pub fn start(&mut self, tag: &StartTag<'_>) {
        self.depth += 1;
        if let Some(url) = tag.attribute(Slot::XML, "base").and_then(|base| self.current().join(base.content).ok()) {
            self.changes.push((Some(self.depth), url));
        }
    }

    pub fn end(&mut self) {
        let depth = self.depth;
        self.changes.pop_if(|(made_at, _)| *made_at == Some(depth));
        self.depth -= 1;
    }

    pub fn external_entity(&mut self, source: Option<&Arc<Source>>) {
        match source {
            Some(source) => self.changes.push((None, source.url.clone())),
            None => drop(self.changes.pop()),
        }
    }
}
