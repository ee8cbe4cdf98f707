//! What can go wrong in an expression.

use crate::diagnostic::{BoxedDiagnostic, Code, Diagnostic, Location, Span, SpanRef};
use crate::limits;

/// Found on loading.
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

    /// `what` is plural.
    pub fn unsupported(what: &str, range: std::ops::Range<usize>) -> Self {
        Self { kind: SyntaxErrorKind::Unsupported, ..Self::new(format!("{what} are not supported"), range) }
    }

    pub fn at(self, place: SpanRef<'_>) -> BoxedDiagnostic {
        match self.kind {
            SyntaxErrorKind::Invalid => Diagnostic::new(Code::BadExpression, place, self.message).maybe_help(self.help),
            SyntaxErrorKind::Unsupported => {
                Diagnostic::new(Code::UnsupportedFeature, place, self.message).maybe_help(self.help)
            }
            SyntaxErrorKind::TooDeep => limits::exceeded(place, self.message),
        }
    }

    /// Places it inside an attribute whose value is `text`, if its references can be told apart.
    pub fn inside(self, attribute: SpanRef<'_>, text: &str) -> BoxedDiagnostic {
        let written = attribute.text();
        let (mut at, mut offsets) = (0, [None; 2]);
        for offset in text.char_indices().map(|(offset, _)| offset).chain([text.len()]) {
            offsets =
                [0, 1].map(|end| offsets[end].or(([self.range.start, self.range.end][end] == offset).then_some(at)));
            let rest = written.get(at..).unwrap_or_default();
            let is_reference = rest.starts_with('&') && written.len() != text.len();
            at += if is_reference {
                rest.find(';').map_or(1, |end| end + 1)
            } else {
                rest.chars().next().map_or(1, char::len_utf8)
            };
        }
        match offsets {
            [Some(start), Some(end)] if at == written.len() + 1 => self.at(attribute.subspan(start..end)),
            _ => self.at(attribute),
        }
    }

    pub fn help(self, help: impl Into<String>) -> Self {
        Self { help: Some(help.into()), ..self }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum SyntaxErrorKind {
    Invalid,
    /// Correct in a later XPath, or a feature that is left out.
    Unsupported,
    TooDeep,
}

/// Met while running. Boxed, so that results stay small.
#[derive(Clone)]
pub struct Error(pub Box<ErrorDetails>);

#[derive(Clone)]
pub struct ErrorDetails {
    pub kind: ErrorKind,
    /// The variable or function in which it happened.
    pub declaration: Option<Span>,
    /// A file could not be opened, as opposed to being malformed.
    pub is_missing_file: bool,
}

#[derive(Clone)]
pub enum ErrorKind {
    /// With the code that the specification gives it.
    Dynamic(&'static str, String),
    Limit(String),
    /// A file that may not be read, which says nothing about whether it is there.
    Refused(BoxedDiagnostic),
    /// Speculative work needs a file that has not been read. The error ends only that work.
    Deferred,
}

pub type Result<T, E = Error> = std::result::Result<T, E>;

impl Error {
    #[cold]
    pub fn new(cause: ErrorKind) -> Self {
        Self(Box::new(ErrorDetails { kind: cause, declaration: None, is_missing_file: false }))
    }

    #[cold]
    pub fn dynamic(code: &'static str, message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Dynamic(code, message.into()))
    }

    pub fn missing_file(message: String) -> Self {
        let mut error = Self::dynamic("FODC0002", message);
        error.0.is_missing_file = true;
        error
    }

    /// Whether it is the expression's own, which may be passed over. Any other ends the evaluation.
    pub fn is_dynamic(&self) -> bool {
        matches!(self.0.kind, ErrorKind::Dynamic(..))
    }

    /// `doing` ends the sentence "… failed".
    pub fn at(self, location: impl Into<Location>, doing: &str) -> BoxedDiagnostic {
        let ErrorDetails { kind: cause, declaration: site, .. } = *self.0;
        let fault = match cause {
            ErrorKind::Dynamic(code, message) => {
                Diagnostic::new(Code::EvaluationFailed, location, format!("{doing} failed: {message} ({code})"))
            }
            ErrorKind::Limit(message) => limits::exceeded(location, format!("{doing} was stopped: {message}")),
            ErrorKind::Refused(fault) => Diagnostic::new(fault.code, location, fault.message).maybe_help(fault.help),
            ErrorKind::Deferred => unreachable!("speculative work keeps its errors to itself"),
        };
        site.iter().fold(fault, |fault, site| fault.related(site, "while working out this"))
    }

    pub fn in_declaration(mut self, site: &Span) -> Self {
        self.0.declaration.get_or_insert_with(|| site.clone());
        self
    }
}

pub fn fail<T>(code: &'static str, message: impl Into<String>) -> Result<T> {
    Err(Error::dynamic(code, message))
}

pub fn type_error<T>(message: impl Into<String>) -> Result<T> {
    fail("XPTY0004", message)
}

/// None for a dynamic error.
pub fn tolerate<T>(result: Result<T>) -> Result<Option<T>> {
    match result {
        Err(error) if error.is_dynamic() => Ok(None),
        other => other.map(Some),
    }
}
