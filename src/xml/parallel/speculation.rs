//! The interface between the parser and a validator that works on blocks out of order.
//!
//! A *window* (`diagnostic::Window`) is the part of a file's text that is in memory. A *block* is a piece of a file
//! that one thread decodes and validates out of order.

use std::any::Any;
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use crate::diagnostic::Window;
use crate::xml::context::ParseContext;
use crate::xml::dtd::Dtd;
use crate::xml::event::scope::ScopeChange;
use crate::xml::markup::XmlDeclaration;

/// A validator that checks the elements of a block without knowing what comes before it. Each worker has one.
pub trait Speculator {
    fn speculate(&mut self, fragment: &Fragment<'_>) -> SpeculatedBlock;
}

/// A sink's offer of worker threads, with the means to make a `Speculator` for each.
pub struct WorkerConfig {
    /// The number of threads besides the parser's own.
    pub threads: usize,
    pub new_speculator: Arc<dyn Fn() -> Box<dyn Speculator> + Send + Sync>,
}

/// The declarations that workers assume to be in scope at the start of a block.
pub(in crate::xml) struct AssumedContext {
    /// May be wrong, so the sink compares them before it accepts a run.
    pub namespaces: Vec<ScopeChange>,
    pub dtd: Arc<Dtd>,
    pub validated_dtd: Option<Arc<Dtd>>,
    pub declaration: XmlDeclaration,
}

/// A decoded block, as the input of a `Speculator`. `parse_fragment` turns it into events.
pub struct Fragment<'a> {
    pub window: &'a Arc<Window>,
    /// The part of the window in which markup may start.
    pub range: Range<usize>,
    pub(in crate::xml) assumed: &'a AssumedContext,
    /// The block's own context, which may load no file.
    pub(in crate::xml) context: &'a ParseContext<'a>,
    /// The block's number in the pipeline.
    pub(super) number: u64,
    /// The parser needs the blocks with smaller numbers than this.
    pub(super) needed_blocks: &'a AtomicU64,
}

impl Fragment<'_> {
    /// Whether the parser has reached this block. The `Speculator` must then stop, and return the runs that it has.
    #[inline]
    pub fn is_needed(&self) -> bool {
        self.number < self.needed_blocks.load(Ordering::Relaxed)
    }

    /// The bytes that entities and attribute defaults have added so far in this block.
    pub fn expanded(&self) -> u64 {
        self.context.expanded()
    }
}

/// A `Speculator`'s result for one block.
pub struct SpeculatedBlock {
    pub window: Arc<Window>,
    /// In document order.
    pub runs: Vec<SiblingRun>,
    /// The deepest nesting of elements in any run.
    pub depth: usize,
    /// The validator's data on the runs, which the parser hands to the sink unread.
    pub results: Box<dyn Any + Send>,
}

/// Adjacent sibling elements that a worker found complete and valid. Only white space lies between them.
#[derive(Debug)]
pub struct SiblingRun {
    /// From the first `<` to the last `>`, in the block's window.
    pub range: Range<usize>,
    /// The bytes that its entities and attribute defaults count towards the limit on expansion.
    pub expanded: u64,
}
