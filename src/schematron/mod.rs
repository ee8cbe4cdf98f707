//! Schematron. `outline` reads it, `compile` makes a `RuleSet` of that, and `run` applies one to a tree.

mod compile;
mod dispatch;
mod documents;
mod expressions;
mod findings;
mod instructions;
mod outline;
mod reader;
mod rule_set;
mod scope;

pub use compile::{CompileOptions, compile};
pub use documents::{DocumentLoader, TreeCache};
pub use findings::{Finding, run};
pub use rule_set::RuleSet;
