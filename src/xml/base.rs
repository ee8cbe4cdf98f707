//! XML Base: the URL that references in the current element are relative to.

use std::sync::Arc;

use url::Url;

use super::{Slot, StartTag};
use crate::diagnostic::{Fault, Place, Source};
use crate::limits::{self, Limits};

/// An `xml:base` is resolved only once a reference needs it, since nested ones take quadratic room.
enum Base {
    Written(String),
    Resolved(Arc<Url>),
}

pub struct Bases {
    /// Each change of base, with the depth of the element that made it. None for a file or an entity.
    changes: Vec<(Option<usize>, Base)>,
    depth: usize,
    size_limit: usize,
}

impl Bases {
    pub fn new(document: &Source, limits: &Limits) -> Self {
        let own = Base::Resolved(Arc::new(document.url.clone()));
        Self { changes: vec![(None, own)], depth: 0, size_limit: limits.base_size }
    }

    /// `user` is what needs the base.
    pub fn current(&mut self, user: Place<'_>) -> Result<Arc<Url>, Fault> {
        let resolved = |(index, (_, base)): (usize, &(_, Base))| match base {
            Base::Resolved(url) => Some((index, url.clone())),
            Base::Written(_) => None,
        };
        let (known, mut url) = self.changes.iter().enumerate().rev().find_map(resolved).expect("a file has a URL");
        for (_, base) in &mut self.changes[known + 1..] {
            if let Base::Written(written) = base
                && let Ok(joined) = url.join(written)
            {
                url = Arc::new(joined);
            }
            if url.as_str().len() > self.size_limit {
                let message = format!("xml:base makes the base URI longer than the limit of {} bytes", self.size_limit);
                return Err(limits::exceeded(user, message));
            }
            *base = Base::Resolved(url.clone());
        }
        Ok(url)
    }

    pub fn start(&mut self, tag: &StartTag<'_>) {
        self.depth += 1;
        if let Some(base) = tag.attribute(Slot::XML, "base") {
            self.changes.push((Some(self.depth), Base::Written(base.content.to_owned())));
        }
    }

    pub fn end(&mut self) {
        let depth = self.depth;
        self.changes.pop_if(|(made_at, _)| *made_at == Some(depth));
        self.depth -= 1;
    }

    /// Until an entity's end, or for good.
    pub fn enter(&mut self, base: Url) {
        self.changes.push((None, Base::Resolved(Arc::new(base))));
    }

    pub fn external_entity(&mut self, source: Option<&Arc<Source>>) {
        match source {
            Some(source) => self.enter(source.url.clone()),
            None => drop(self.changes.pop()),
        }
    }
}
