//! What the user asks to have checked, before any schema is loaded.

use std::path::PathBuf;

use super::args::CheckOptions;
use super::inputs::Inputs;
use crate::diagnostic::BoxedDiagnostic;

/// Documents and the schemas to validate them against: the command line, or one `[[check]]` of a configuration file.
pub struct Request {
    pub options: CheckOptions,
    /// The path or URL of the main schema. None if there are only `--rules`, or if each document names its own schema.
    pub schema: Option<PathBuf>,
    pub expectation: Expectation,
    pub inputs: Inputs,
    /// Warnings about this check in the configuration file.
    pub warnings: Vec<BoxedDiagnostic>,
}

/// The result that a check's documents must have: the key `expect` of a configuration file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Expectation {
    Valid,
    /// Well-formed but invalid, as negative test cases of a schema are.
    Invalid,
}
