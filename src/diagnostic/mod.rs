//! Errors and warnings as data: what is wrong, where, and how to fix it. `report` turns them into text.
//!
//! Four types say where something is, from the cheapest to the most complete:
//!
//! | Type | What it is | Used for |
//! |---|---|---|
//! | `SpanRef` | A byte range of a borrowed `Window` of text | Events |
//! | `Span` | The same, keeping the window alive | Anything that outlives an event |
//! | `Position` | A line and a column | Computed from an offset only when needed |
//! | `Location` | A file, two positions and a copy of the source lines | Diagnostics |

mod assertion;
mod code;
mod excerpt;
mod line_index;
mod location;
mod overrides;
mod secrets;
mod suggest;
mod window;
pub mod wording;

use std::sync::Arc;

pub use assertion::AssertionInfo;
pub use code::{Code, Outcome, Severity};
pub use excerpt::Excerpt;
pub use location::{Location, Position, Source};
pub use overrides::{Override, Overrides};
pub use secrets::hide_passwords;
pub use suggest::{SearchCost, Suggester, similarity};
pub use window::{Span, SpanRef, Window};

/// The form in which diagnostics are passed around. The box keeps `Result`s on hot paths small.
pub type BoxedDiagnostic = Box<Diagnostic>;

/// One error or warning, with all that any output format shows of it.
#[derive(Clone, Debug)]
pub struct Diagnostic {
    pub code: Code,
    pub message: String,
    pub location: Location,
    /// A few words to print under the offending text.
    pub label: Option<String>,
    /// Other locations that are part of the problem, such as the first of two definitions.
    pub related: Vec<Related>,
    /// The constraint in the schema that a document violates.
    pub schema_location: Option<Related>,
    /// What the schema's `a:documentation` says about that element or attribute.
    pub documentation: Option<String>,
    /// The section of the RELAX NG specification that a schema violates.
    pub section: Option<&'static str>,
    pub help: Option<String>,
    /// The element in error, such as `/book/chapter[2]`.
    pub path: Option<String>,
    /// Everything that was allowed instead, sorted.
    pub expected: Arc<[String]>,
    /// The Schematron assertion, if this is a failed assert or a successful report.
    pub assertion: Option<Arc<AssertionInfo>>,
    /// Diagnostics that share this key are printed once in a run.
    pub dedup_key: Option<String>,
    /// Whether this is a warning although its code is an error's, as when a Schematron role says so.
    pub is_downgraded: bool,
}

/// A secondary location of a diagnostic, with a few words on what is there.
#[derive(Clone, Debug)]
pub struct Related {
    pub location: Location,
    pub label: String,
}

/// Whether all of these diagnostics are warnings.
pub fn are_all_warnings(diagnostics: &[BoxedDiagnostic]) -> bool {
    diagnostics.iter().all(|diagnostic| diagnostic.severity() == Severity::Warning)
}

fn without_passwords(text: String) -> String {
    if text.contains('@') { hide_passwords(&text).into_owned() } else { text }
}

impl Diagnostic {
    pub fn new(code: Code, location: impl Into<Location>, message: impl Into<String>) -> BoxedDiagnostic {
        Box::new(Self {
            code,
            message: without_passwords(message.into()),
            location: location.into(),
            label: None,
            related: Vec::new(),
            schema_location: None,
            documentation: None,
            section: None,
            help: None,
            path: None,
            expected: Arc::default(),
            assertion: None,
            dedup_key: None,
            is_downgraded: false,
        })
    }

    pub fn label(mut self: BoxedDiagnostic, label: impl Into<String>) -> BoxedDiagnostic {
        self.label = Some(label.into());
        self
    }

    pub fn help(self: BoxedDiagnostic, help: impl Into<String>) -> BoxedDiagnostic {
        self.maybe_help(Some(help.into()))
    }

    /// Sets the help if there is one, and otherwise keeps the old one.
    pub fn maybe_help(mut self: BoxedDiagnostic, help: Option<String>) -> BoxedDiagnostic {
        self.help = help.map(without_passwords).or(self.help);
        self
    }

    pub fn related(
        mut self: BoxedDiagnostic,
        location: impl Into<Location>,
        label: impl Into<String>,
    ) -> BoxedDiagnostic {
        self.related.push(Related { location: location.into(), label: label.into() });
        self
    }

    pub fn section(mut self: BoxedDiagnostic, section: &'static str) -> BoxedDiagnostic {
        self.section = Some(section);
        self
    }

    pub fn expected(mut self: BoxedDiagnostic, expected: impl Into<Arc<[String]>>) -> BoxedDiagnostic {
        self.expected = expected.into();
        self
    }

    /// The id of the Schematron assertion, if there is one.
    pub fn assertion_id(&self) -> Option<&str> {
        self.assertion.as_ref()?.id.as_deref()
    }

    /// The name by which users refer to this kind of diagnostic: its assertion's id, or else its error code.
    pub fn name(&self) -> &str {
        self.assertion_id().unwrap_or(self.code.name())
    }

    pub fn severity(&self) -> Severity {
        if self.is_downgraded { Severity::Warning } else { self.code.severity() }
    }

    /// Whether this says that a well-formed document is invalid.
    pub fn is_validity_error(&self) -> bool {
        self.severity() == Severity::Error && self.outcome() == Outcome::Invalid
    }

    /// The best outcome that a document with this diagnostic can have.
    pub fn outcome(&self) -> Outcome {
        if self.is_downgraded { Outcome::Valid } else { self.code.outcome() }
    }
}
