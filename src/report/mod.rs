//! The output formats, which turn diagnostics into text.
//!
//! Each format is one file that implements [`Format`], and one name in `cli::args`. Nothing here prints: `cli::output`
//! calls the format, and writes the text that it returns in the order of the documents.

mod escape;
mod format;
mod github;
mod json;
mod line;
mod message;
mod rich;
mod sarif;
mod snippet;
mod svrl;
mod workspace;

pub use escape::{printable, printable_file_name};
pub use format::{DiagnosticKind, DocumentRenderer, Format};
pub use github::Github;
pub use json::Json;
pub use line::Line;
pub use rich::Rich;
pub use sarif::Sarif;
pub use svrl::Svrl;
pub use workspace::Workspace;
