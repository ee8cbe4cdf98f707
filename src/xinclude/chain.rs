//! The chain of inclusions that led to a file, which is how inclusion loops are found.

use std::path::PathBuf;

/// Whether a pointer sees a file before or after that file's own inclusions.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum View {
    /// The `xi:include` elements are still there.
    Written,
    /// Each `xi:include` is replaced by what it includes.
    Expanded,
}

/// A file that is being included, in a linked list that leads out to the document being validated.
#[derive(Debug)]
pub struct ChainLink<'a> {
    /// The file's real path or URL, which is the same for every reference to it.
    pub identity: PathBuf,
    /// The XPointer that selects from the file, as it is written.
    pub pointer: Option<&'a str>,
    pub view: View,
    /// The link of the including file. None for the document itself.
    pub outer: Option<&'a ChainLink<'a>>,
}

impl ChainLink<'_> {
    /// This link and all the outer ones, innermost first.
    pub fn links(&self) -> impl Iterator<Item = &Self> {
        std::iter::successors(Some(self), |link| link.outer)
    }

    /// Whether the file's inclusions are processed so that a pointer can select from the result.
    pub fn is_expanded_for_pointer(&self) -> bool {
        self.pointer.is_some() && self.view == View::Expanded
    }
}
