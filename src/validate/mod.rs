//! Validates a stream of XML events against grammars and Schematron rules. A tree is built only for rules.
//!
//! Each event goes down this chain:
//!
//! | Type | File | What it adds |
//! |---|---|---|
//! | `DocumentValidator` | `document.rs` | The parser's sink. It selects the schemas, and runs the rules at the end |
//! | `RecoveringValidator` | `recovery/` | One for each grammar. After an error it finds a repair and continues |
//! | `GrammarValidator` | `grammar.rs` | The path of the current element, the namespaces and the IDs |
//! | `Matcher` | `matcher/` | The states of the open elements. It accepts or rejects an event, and reports nothing |
//! | `Engine` | `engine/` | Derivatives of patterns, and their cache |
//!
//! `explain/` words the errors, `DiagnosticBuffer` orders them, and `speculate/` validates parts of a long document
//! on other threads. A document that has no schema goes to a `WellFormednessChecker` instead.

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
mod well_formed;

pub use diagnostics::{Detail, DiagnosticBuffer};
pub use document::{DocumentValidator, SchemaSelector, SelectedSchemas};
pub use engine::{Engine, EngineOptions};
pub use well_formed::WellFormednessChecker;
