//! Decides from `severity`, `role` and `flag` whether the findings of an assertion are errors or warnings.
//!
//! The standard gives these attributes no fixed values. The words here are those that published schemas use.

use super::Compiler;
use crate::diagnostic::{BoxedDiagnostic, Severity};
use crate::schematron::element::Element;

const WARNING_WORDS: [&str; 8] = ["warn", "warning", "nonfatal", "caution", "info", "information", "note", "hint"];
const ERROR_WORDS: [&str; 2] = ["error", "fatal"];

impl<'t> Compiler<'_, 't> {
    /// The severity that the first known word gives, on the assertion or else on its rule. Without one, it is an error.
    pub(super) fn severity(&mut self, assertion: Element<'t>, rule: Element<'t>) -> Result<Severity, BoxedDiagnostic> {
        for element in [assertion, rule] {
            for name in ["severity", "role", "flag"] {
                if let Some(attribute) = element.attribute(name)
                    && let Some(severity) = severity_of(&self.expressions.substitute_parameters(attribute)?)
                {
                    return Ok(severity);
                }
            }
        }
        Ok(Severity::Error)
    }
}

/// The severity that a value such as `warning` or `[ERROR]` stands for, if it is a known word.
fn severity_of(value: &str) -> Option<Severity> {
    let word = value.trim_ascii().trim_start_matches(['[', '(']).trim_end_matches([']', ')']).trim_ascii();
    let is_among = |words: &[&str]| words.iter().any(|known| known.eq_ignore_ascii_case(word));
    if is_among(&WARNING_WORDS) {
        Some(Severity::Warning)
    } else if is_among(&ERROR_WORDS) {
        Some(Severity::Error)
    } else {
        None
    }
}
