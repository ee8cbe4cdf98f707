//! The reasons for not using a worker's result.
//!
//! A *block* is a piece of a file that one thread decodes and validates out of order. A *run* is a series of adjacent
//! siblings that a worker thread has found valid.

/// Why the parser reads a block or a run in order, although there are workers.
///
/// A fallback costs only time. It does not mean that the elements are invalid.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, thiserror::Error)]
pub enum Fallback {
    #[error("parsing it produces a warning or changes shared state")]
    SideEffect,
    #[error("the worker has panicked")]
    WorkerPanicked,
    #[error("no worker was free to validate it")]
    NoWorker,
    #[error("the workers' results for the blocks before it were of little use")]
    Wasteful,
    #[error("it lies inside other markup, such as a comment")]
    InsideMarkup,
    #[error("it lies outside the root element")]
    OutsideRoot,
    #[error("the DTD allows no white space between its elements")]
    SpaceForbidden,
    #[error("it may exceed the limit on nesting")]
    DepthLimit,
    #[error("it exceeds the limit on expansion")]
    ExpansionLimit,
    #[error("its events are needed")]
    EventsNeeded,
    #[error("an earlier error is being recovered from")]
    Recovering,
    #[error("the list of errors is full")]
    TooManyErrors,
    #[error("the worker assumed other namespaces")]
    NamespacesDiffer,
    #[error("the worker's result does not decide the next state of the parent")]
    ParentState,
    #[error("an ID or a reference may have to be reported")]
    Ids,
}
