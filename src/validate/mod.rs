//! Checks a stream of XML events against schemas. No tree is built.

mod document;
mod engine;
mod explain;
mod findings;
mod ids;
mod path;
mod recovery;
mod surroundings;
mod validator;

pub use document::{Document, SchemaChooser};
pub use engine::{Engine, Settings};
pub use findings::{Detail, Findings};
