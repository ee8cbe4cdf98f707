//! What a scout has found out about the runs of a block, in terms that hold in any engine.

use std::ops::Range;
use std::sync::Arc;

use crate::validate::ids::IdOccurrences;
use crate::xml::NamespaceScope;

/// A namespace declaration, with the index of the one before it.
pub struct NamespaceBinding {
    pub prefix: Arc<str>,
    pub uri: Arc<str>,
    pub earlier: Option<usize>,
}

/// It holds for each element of a run.
pub struct RunResult {
    pub siblings: crate::validate::matcher::SiblingMatches,
    pub name_length: usize,
    /// The last declaration that was taken to be in force around it.
    pub link: Option<usize>,
    pub sightings: Range<usize>,
}

#[derive(Default)]
pub struct BlockResults {
    /// One for each run.
    pub verdicts: Vec<RunResult>,
    pub links: Vec<NamespaceBinding>,
    pub sightings: IdOccurrences,
}

impl BlockResults {
    /// Whether each prefix that the scout knew means the same in `scope`. It has used no other.
    pub fn agree_with(&self, link: Option<usize>, scope: &NamespaceScope) -> bool {
        let links =
            || std::iter::successors(link.map(|index| &self.links[index]), |link| Some(&self.links[link.earlier?]));
        let guessed = |prefix: &str| links().find(|link| *link.prefix == *prefix).map_or("", |link| &link.uri);
        let real = |prefix: &str| scope.lookup(prefix).map_or("", |slot| scope.uri(slot));
        real("") == guessed("")
            && links().all(|link| real(&link.prefix) == &*link.uri || real(&link.prefix) == guessed(&link.prefix))
    }
}
