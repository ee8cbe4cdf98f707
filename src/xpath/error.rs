//! Static errors, which parsing finds, and the errors of evaluation. Both convert to diagnostics.

use crate::diagnostic::{BoxedDiagnostic, Code, Diagnostic, Location, Span, SpanRef};
use crate::limits;

/// A static error in an expression: bad syntax, an undeclared name or an unsupported feature.
#[derive(Debug)]
pub struct SyntaxError {
    pub message: String,
    /// A range of bytes in the expression.
    pub range: std::ops::Range<usize>,
    pub kind: SyntaxErrorKind,
    pub help: Option<String>,
}

impl SyntaxError {
    pub fn new(message: impl Into<String>, range: std::ops::Range<usize>) -> Self {
        Self { message: message.into(), range, kind: SyntaxErrorKind::Invalid, help: None }
    }

    /// Creates the error "`what` are not supported", so `what` must be a plural.
    pub fn unsupported(what: &str, range: std::ops::Range<usize>) -> Self {
        Self { kind: SyntaxErrorKind::Unsupported, ..Self::new(format!("{what} are not supported"), range) }
    }

    /// Converts the error to a diagnostic that points to all of `span`.
    pub fn into_diagnostic(self, span: SpanRef<'_>) -> BoxedDiagnostic {
        match self.kind {
            SyntaxErrorKind::Invalid => Diagnostic::new(Code::BadExpression, span, self.message).maybe_help(self.help),
            SyntaxErrorKind::Unsupported => {
                Diagnostic::new(Code::UnsupportedFeature, span, self.message).maybe_help(self.help)
            }
            SyntaxErrorKind::TooDeep => limits::exceeded(span, self.message),
        }
    }

    /// Converts the error to a diagnostic that points to the wrong part of an attribute's value.
    ///
    /// `value` is the expression, with its character and entity references expanded. If its characters cannot be
    /// mapped back to the source text, the diagnostic points to all of `attribute`.
    pub fn into_diagnostic_in_attribute(self, attribute: SpanRef<'_>, value: &str) -> BoxedDiagnostic {
        let written = attribute.text();
        let has_references = written.len() != value.len();
        let mut written_offset = 0;
        let mut start = None;
        let mut end = None;
        for offset in value.char_indices().map(|(offset, _)| offset).chain([value.len()]) {
            if offset == self.range.start {
                start = Some(written_offset);
            }
            if offset == self.range.end {
                end = Some(written_offset);
            }
            let rest = written.get(written_offset..).unwrap_or_default();
            written_offset += if has_references && rest.starts_with('&') {
                rest.find(';').map_or(1, |semicolon| semicolon + 1)
            } else {
                rest.chars().next().map_or(1, char::len_utf8)
            };
        }
        let both_ended_together = written_offset == written.len() + 1;
        match (start, end) {
            (Some(start), Some(end)) if both_ended_together => self.into_diagnostic(attribute.subspan(start..end)),
            _ => self.into_diagnostic(attribute),
        }
    }

    pub fn help(self, help: impl Into<String>) -> Self {
        Self { help: Some(help.into()), ..self }
    }
}

/// The class of a `SyntaxError`, which decides its diagnostic's code.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SyntaxErrorKind {
    Invalid,
    /// The expression is correct in a later version of XPath, or uses a feature that is not implemented.
    Unsupported,
    /// The nesting exceeds a limit.
    TooDeep,
}

/// An error during evaluation. It is boxed so that a `Result` stays small.
#[derive(Clone)]
pub struct Error(pub Box<ErrorDetails>);

/// The content of an `Error`.
#[derive(Clone)]
pub struct ErrorDetails {
    pub kind: ErrorKind,
    /// The innermost variable or function in which the error happened.
    pub declaration: Option<Span>,
    /// Whether a file could not be opened, as opposed to being malformed.
    pub is_missing_file: bool,
}

/// The reason why an evaluation failed.
#[derive(Clone)]
pub enum ErrorKind {
    /// A dynamic error or type error: the specification's code, such as `XPTY0004`, and a message.
    Dynamic(&'static str, String),
    /// A limit was exceeded. The message says which.
    Limit(String),
    /// Access to a file was denied, which says nothing about whether the file exists.
    AccessDenied(BoxedDiagnostic),
    /// Speculative work needs a file that has not been loaded. The error ends only that work.
    Deferred,
}

/// The result of an evaluation.
pub type Result<T, E = Error> = std::result::Result<T, E>;

impl Error {
    #[cold]
    pub fn new(kind: ErrorKind) -> Self {
        Self(Box::new(ErrorDetails { kind, declaration: None, is_missing_file: false }))
    }

    #[cold]
    pub fn dynamic(code: &'static str, message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Dynamic(code, message.into()))
    }

    pub fn missing_file(code: &'static str, message: String) -> Self {
        let mut error = Self::dynamic(code, message);
        error.0.is_missing_file = true;
        error
    }

    /// Whether the expression itself raised the error. Only such an error may be ignored; any other ends the
    /// evaluation.
    pub fn is_dynamic(&self) -> bool {
        matches!(self.0.kind, ErrorKind::Dynamic(..))
    }

    /// Converts the error to a diagnostic. `activity` is the subject of its message, "… failed".
    pub fn into_diagnostic(self, location: impl Into<Location>, activity: &str) -> BoxedDiagnostic {
        let ErrorDetails { kind, declaration, .. } = *self.0;
        let diagnostic = match kind {
            ErrorKind::Dynamic(code, message) => {
                Diagnostic::new(Code::EvaluationFailed, location, format!("{activity} failed: {message} ({code})"))
            }
            ErrorKind::Limit(message) => limits::exceeded(location, format!("{activity} was stopped: {message}")),
            ErrorKind::AccessDenied(denial) => {
                Diagnostic::new(denial.code, location, denial.message).maybe_help(denial.help)
            }
            ErrorKind::Deferred => unreachable!("speculative work keeps its errors to itself"),
        };
        match &declaration {
            Some(span) => diagnostic.related(span, "while working out this"),
            None => diagnostic,
        }
    }

    /// Records the variable or function in which the error happened, unless an inner one is already recorded.
    pub fn in_declaration(mut self, span: &Span) -> Self {
        self.0.declaration.get_or_insert_with(|| span.clone());
        self
    }
}

/// Returns a dynamic error with the specification's `code`.
pub fn fail<T>(code: &'static str, message: impl Into<String>) -> Result<T> {
    Err(Error::dynamic(code, message))
}

pub fn type_error<T>(message: impl Into<String>) -> Result<T> {
    fail("XPTY0004", message)
}

/// Turns a dynamic error into `None`, and keeps any other error.
pub fn ignore_dynamic_error<T>(result: Result<T>) -> Result<Option<T>> {
    match result {
        Err(error) if error.is_dynamic() => Ok(None),
        other => other.map(Some),
    }
}
