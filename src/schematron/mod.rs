//! ISO Schematron: `compile` turns a schema into a `RuleSet`, and `run` validates a document's tree against rule sets.
//!
//! The stages of compiling:
//!
//! 1. `reader` lists the children of the schema's elements, with each inclusion replaced by its target.
//!    `element` gives access to one element and its attributes.
//! 2. `outline` groups the top-level elements by kind, and selects the query binding and the phase.
//! 3. `compile` instantiates abstract patterns and rules, declares variables, functions and keys, and compiles each
//!    rule. It uses `expressions` for XPath in attributes, `instructions` for messages and XSLT sequence
//!    constructors, and `scope` to resolve names.
//! 4. `rule_set` defines the result, which is immutable and shared between threads.
//!
//! The stages of validating a document:
//!
//! 5. `dispatch` fires the rules on the nodes that match their contexts, and tests the assertions.
//!    `documents` loads the other files that the rules ask for, and `text_files` decodes those that are not XML.
//! 6. `findings` turns the failed asserts and successful reports into diagnostics, in document order.
//!    `paths` computes the element path of each.
//! 7. `trace` records what SVRL reports beside the findings.
//!
//! `activity` and `shadowing` find rules that do nothing.
//!
//! `tests` shows how to use this module alone.

mod activity;
mod compile;
mod dispatch;
mod documents;
mod element;
mod expressions;
mod findings;
mod instructions;
mod outline;
mod paths;
mod reader;
mod rule_set;
mod scope;
mod shadowing;
mod text_files;
pub mod trace;

pub use activity::{Activity, NamespaceMismatch};
pub use compile::{CompileOptions, compile};
pub use dispatch::RunOptions;
pub use documents::{DocumentLoader, TreeCache};
pub use findings::{Finding, RuleSetRun, run};
pub use rule_set::RuleSet;
pub use shadowing::ShadowedRule;

#[cfg(test)]
mod tests;
