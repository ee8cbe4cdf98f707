//! Everything that a run writes: the report on standard output, progress on standard error, and the depfile.

pub mod depfile;
mod progress;
mod rule_hints;
mod stderr;
mod stdout;
mod verdict;

pub use progress::{Progress, SchemaStatus};
pub use rule_hints::print_shadowed_rules;
pub use stderr::print_stderr;
pub use stdout::{DocumentOutput, Output};
pub use verdict::Verdict;
