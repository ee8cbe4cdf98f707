//! Names with their namespaces.

use std::hash::BuildHasher;
use std::sync::{Arc, LazyLock};

use foldhash::fast::RandomState;

/// One for the whole run, so that an expression's hashes are good for every tree.
static HASHER: LazyLock<RandomState> = LazyLock::new(RandomState::default);

#[derive(Clone, PartialEq, Eq, Hash)]
pub struct ExpandedName {
    pub(super) hash: u64,
    pub local: Box<str>,
    pub uri: Arc<str>,
}

impl ExpandedName {
    pub fn new(uri: impl Into<Arc<str>>, local: &str) -> Self {
        let uri = uri.into();
        Self { hash: HASHER.hash_one((&*uri, local)), local: local.into(), uri }
    }
}

#[derive(Clone)]
pub struct QName {
    /// With its prefix, if it has one.
    pub written: Box<str>,
    pub expanded: ExpandedName,
}

impl QName {
    pub fn new(uri: impl Into<Arc<str>>, written: &str) -> Self {
        let local = written.split_once(':').map_or(written, |(_, local)| local);
        Self { written: written.into(), expanded: ExpandedName::new(uri, local) }
    }

    pub fn prefix(&self) -> Option<&str> {
        self.written.split_once(':').map(|(prefix, _)| prefix)
    }
}
