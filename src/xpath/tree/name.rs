//! The names of nodes, variables, functions and keys.

use std::hash::BuildHasher;
use std::sync::{Arc, LazyLock};

use foldhash::fast::RandomState;

/// The one hasher of the process, so that the hash of a name in an expression is valid for every tree.
static HASHER: LazyLock<RandomState> = LazyLock::new(RandomState::default);

/// A namespace URI and a local name. The URI is empty for a name in no namespace.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct ExpandedName {
    /// The hash of the other two fields. It comes first, so that unequal names compare quickly.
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

/// An expanded name, together with the way it was written.
#[derive(Clone, Debug)]
pub struct QName {
    /// The lexical form: `prefix:local` or `local`.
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
