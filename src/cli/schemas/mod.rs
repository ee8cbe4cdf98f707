//! Loads the schemas that the user names, and selects the schemas for each document.
//!
//! Nothing here prints. Diagnostics, and the text of `--simplified`, are returned to the caller.

mod context;
mod dtd;
mod given;
mod load;
mod select;
mod xml_model;

pub use context::{LoadContext, LoadContextKey};
pub use given::{GivenSchemaLoader, GivenSchemas};
pub use select::{DocumentSchemaSelector, SkippedRules};
