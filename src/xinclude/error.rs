//! The two kinds of error that XInclude distinguishes, and helpers for their diagnostics.

use crate::diagnostic::{BoxedDiagnostic, Code, Diagnostic, Severity, SpanRef};
use crate::resource::OpenError;
use crate::xml::Stop;

/// Why an inclusion failed. The `?` operator makes any other error `Fatal`.
#[derive(Debug)]
pub enum IncludeError {
    /// A resource error, such as a missing file. An `xi:fallback` recovers from it (XInclude 1.0, 4.4).
    Resource(BoxedDiagnostic),
    /// An error that ends the parsing, whether or not there is a fallback.
    Fatal(Stop),
}

/// The result of an inclusion, or of one of its steps.
pub type IncludeResult<T = ()> = Result<T, IncludeError>;

impl IncludeError {
    /// The error for a file that the reference at `span` could not open.
    ///
    /// Denied access is fatal: with a fallback, the document that its author sees would go unchecked.
    pub fn from_open_error(error: OpenError, span: SpanRef<'_>) -> Self {
        if error.code() == Code::Unreadable { Self::Resource(error.at(span)) } else { error.at(span).into() }
    }
}

impl From<Stop> for IncludeError {
    fn from(stop: Stop) -> Self {
        Self::Fatal(stop)
    }
}

impl From<BoxedDiagnostic> for IncludeError {
    fn from(error: BoxedDiagnostic) -> Self {
        Self::Fatal(error.into())
    }
}

/// The error for an incorrect use of XInclude.
pub fn bad_xinclude(span: SpanRef<'_>, message: impl Into<String>) -> BoxedDiagnostic {
    Diagnostic::new(Code::BadXinclude, span, message)
}

/// Whether a diagnostic that was sent to a sink reports an inclusion loop.
///
/// Other errors with this code end the parsing instead. `Inclusion::extend_chain` explains why a loop may not.
pub fn is_loop(diagnostic: &Diagnostic) -> bool {
    diagnostic.code == Code::BadXinclude
}

/// Turns the error for an unsupported pointer into a warning that says what is included instead.
pub fn as_warning(mut error: BoxedDiagnostic, consequence: &str) -> BoxedDiagnostic {
    error.message = format!("{}; {consequence}", error.message);
    error.is_downgraded = true;
    error
}

/// Whether a diagnostic is reported for a file whichever part of it is selected. The parser gives some of these only
/// once in a file, so the first may stand for others in the selected part.
pub fn concerns_whole_file(diagnostic: &Diagnostic) -> bool {
    diagnostic.severity() == Severity::Warning
        || (diagnostic.is_validity_error() && diagnostic.code != Code::UnexpectedText)
}
