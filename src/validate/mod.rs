//! Checks a stream of XML events against schemas. A tree is built only for rules.

mod context;
mod diagnostics;
mod document;
mod engine;
mod explain;
mod grammar;
mod ids;
mod matcher;
mod path;
mod recovery;
mod speculate;

pub use diagnostics::{Detail, DiagnosticBuffer};
pub use document::{DocumentValidator, SchemaSelector, SelectedSchemas};
pub use engine::{Engine, EngineOptions};
