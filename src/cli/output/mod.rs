//! Everything that a run writes: the report on standard output, progress on standard error, and the depfile.

pub mod depfile;
mod progress;
mod stderr;
mod stdout;
mod verdict;

pub use progress::{Progress, SchemaStatus};
pub use stderr::print_stderr;
pub use stdout::{DocumentOutput, Output};
pub use verdict::Verdict;
