//! Speculative validation: worker threads validate the blocks of one long document out of order.
//!
//! A pattern state does not contain the ancestors, so an element can be validated without them. A worker
//! (`worker.rs`) tries each outermost element of its block against every pattern of that name, and records the runs
//! of valid siblings (`results.rs`). When the parser reaches a run, `accept.rs` decides whether it may be skipped.
//! The threads and the parser's side are in `xml/parallel/` and `xml/parse/speculative.rs`.
//!
//! # Invariant
//!
//! Accepting a run has exactly the effect of parsing and validating it in order, and that effect includes no
//! diagnostic. So only the ordinary code reports, and a report is the same with any number of threads.
//!
//! All of these conditions must hold. If one fails, the elements are parsed in order. The names are those of
//! `Fallback`, which `--debug` logs.
//!
//! Workers start only (`DocumentValidator::request_workers`, `Parser::start_speculation`):
//!
//! - for exactly one grammar and no rules, since rules need every event;
//! - in the main file, after its DTD is known, and not in an entity or an included file.
//!
//! A worker records an element only if (`worker.rs`):
//!
//! - it has ended before the parser needs the block (`Fragment::is_needed`);
//! - it is complete in the block, well-formed, and valid against at least one pattern;
//! - it holds no element of an excluded namespace, such as XInclude's, and no external entity;
//! - none of its values depends on a prefix that the worker does not know, or on the DTD's notations and unparsed
//!   entities;
//! - the ID-type of each attribute is the same in all patterns, and each ID is written literally;
//! - the engine has not exceeded a limit, and has not renumbered its patterns since.
//!
//! A whole block has no result (`Worker::speculate`):
//!
//! - if the parser's own thread decoded it (`NoWorker`), or if recent results were of little use (`Wasteful`);
//! - if parsing it produced a warning or changed shared state (`SideEffect`), or panicked (`WorkerPanicked`).
//!   Under DTD validation, a worker's parser makes the same checks as the main parser (`xml/dtd/validity/document.rs`):
//!   `EMPTY`, references and CDATA sections in element content, `standalone` and undeclared entities. Their errors
//!   count as such warnings.
//!
//! The parser offers a run only if (`Parser::parse_speculated`):
//!
//! - it has itself arrived at the run's first byte, which proves that the worker did not read the inside of a comment
//!   or the like (`InsideMarkup`), and it is inside the root (`OutsideRoot`);
//! - the parent's declaration allows the white space between the run's elements, which no worker has checked
//!   (`SpaceForbidden`);
//! - the run stays within the limits (`DepthLimit`, `ExpansionLimit`).
//!
//! The sinks accept it only if (`accept.rs`):
//!
//! - XInclude copies the parent to its output (`EventsNeeded`);
//! - no error is being recovered from (`Recovering`), and errors are still being listed (`TooManyErrors`);
//! - each prefix that the worker used means the same here (`NamespacesDiffer`);
//! - the worker tried every pattern that the parent allows, and the parent accepts one that matched (`ParentState`);
//! - no ID is a duplicate, and no forward reference needs the path of its element (`Ids`).

mod accept;
mod results;
mod worker;

pub use accept::try_accept_run;
pub use worker::speculator_factory;
