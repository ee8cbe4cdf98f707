//! Checks a stream of XML events against schemas. A tree is built only for rules.

mod document;
mod engine;
mod explain;
mod findings;
mod frames;
mod gathered;
mod ids;
mod interleaving;
mod notes;
mod pass;
mod path;
mod recovery;
mod scout;
mod surroundings;
mod usage;
mod validator;

pub use document::{DocumentValidator, SchemaSelector, SelectedSchemas};
pub use engine::{Engine, EngineOptions};
pub use findings::{Detail, DiagnosticBuffer};
