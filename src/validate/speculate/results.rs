//! What a worker has found out about the runs of one block, in terms that hold in any thread's engine.
//!
//! A *block* is a piece of a file that one thread decodes and validates out of order. A *run* is a series of adjacent
//! siblings that a worker thread has found valid.

use std::ops::Range;
use std::sync::Arc;

use crate::validate::ids::IdOccurrences;
use crate::validate::matcher::SiblingMatches;
use crate::xml::NamespaceScope;

/// The validator's part of a `SpeculatedBlock`.
#[derive(Default)]
pub struct BlockResults {
    /// One result for each run of the block, in the same order.
    pub runs: Vec<RunResult>,
    /// Every namespace declaration that the worker assumed or met.
    pub bindings: Vec<NamespaceBinding>,
    pub ids: IdOccurrences,
}

/// The result for one run. Its elements have the same name and the same namespaces, and matched the same patterns.
#[derive(Debug)]
pub struct RunResult {
    pub siblings: SiblingMatches,
    /// The length of the elements' name as it is written.
    pub name_length: usize,
    /// The innermost declaration that the worker had in scope around the run, in `BlockResults::bindings`.
    pub last_binding: Option<usize>,
    /// The run's part of `BlockResults::ids`.
    pub ids: Range<usize>,
}

/// A namespace declaration. With `previous`, it forms a linked list of all that were in scope at that point.
#[derive(Debug)]
pub struct NamespaceBinding {
    pub prefix: Arc<str>,
    pub uri: Arc<str>,
    pub previous: Option<usize>,
}

impl BlockResults {
    /// Whether each prefix that the worker had in scope at `last_binding` means the same in `scope`.
    /// The worker has used no other prefix.
    pub fn namespaces_match(&self, last_binding: Option<usize>, scope: &NamespaceScope) -> bool {
        let binding_at = |index: Option<usize>| index.map(|index| &self.bindings[index]);
        let innermost_first =
            || std::iter::successors(binding_at(last_binding), |binding| binding_at(binding.previous));
        let assumed = |prefix: &str| {
            innermost_first().find(|binding| *binding.prefix == *prefix).map_or("", |binding| &binding.uri)
        };
        let real = |prefix: &str| scope.lookup(prefix).map_or("", |binding| scope.uri(binding));
        // The second test is for a binding that an inner one shadows.
        let matches = |binding: &NamespaceBinding| {
            let uri = real(&binding.prefix);
            uri == &*binding.uri || uri == assumed(&binding.prefix)
        };
        real("") == assumed("") && innermost_first().all(matches)
    }
}
