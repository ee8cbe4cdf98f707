//! The sink for a document that has no schema. The parser does nearly all of the checking.

use std::sync::Arc;

use super::diagnostics::DiagnosticBuffer;
use super::explain;
use crate::diagnostic::{BoxedDiagnostic, Code, Diagnostic, Severity, Source, SpanRef};
use crate::xml::{ScopeChange, Sink, SinkResult, StartTag, Stop, Text, UnclosedElement, chars};

/// Reports the parser's diagnostics, and checks that XInclude leaves exactly one root element (XInclude 4.5).
/// Call `finish` after the last event.
pub struct WellFormednessChecker<'a, 'd> {
    diagnostics: &'a mut DiagnosticBuffer<'d>,
    /// The number of open elements.
    depth: usize,
    has_root: bool,
    /// Set if something could not be included. The root may be in that part.
    has_gap: bool,
    /// The element whose missing end tag has stopped the parser.
    unclosed: Option<UnclosedElement>,
}

impl<'a, 'd> WellFormednessChecker<'a, 'd> {
    pub fn new(diagnostics: &'a mut DiagnosticBuffer<'d>) -> Self {
        Self { diagnostics, depth: 0, has_root: false, has_gap: false, unclosed: None }
    }

    /// Reports the error that stopped the parser, if any. `parsed` is the parser's result.
    pub fn finish(self, source: &Arc<Source>, parsed: SinkResult) {
        if let Err(Stop::Error(mut error)) = parsed {
            if error.code == Code::MismatchedTag
                && let Some(unclosed) = &self.unclosed
            {
                error = self.diagnostics.withdraw_errors_caused_by(unclosed);
            }
            self.diagnostics.emit_final_error(&error);
        } else if !self.has_root && !self.has_gap {
            self.diagnostics.add(explain::no_root(source));
        }
    }
}

impl Sink for WellFormednessChecker<'_, '_> {
    fn scope(&mut self, _: &ScopeChange) {}

    fn start(&mut self, tag: &StartTag<'_>) -> SinkResult {
        if self.depth == 0 && self.has_root {
            let message = "after its inclusions, the document has more than one root element";
            return Err(Diagnostic::new(Code::BadXinclude, tag.name_span(), message).into());
        }
        self.has_root = true;
        self.depth += 1;
        Ok(())
    }

    fn text(&mut self, text: Text<'_>) -> SinkResult {
        if self.depth == 0 && !chars::is_blank(text.content) {
            let message = "after its inclusions, the document has text outside the root element";
            return Err(Diagnostic::new(Code::BadXinclude, text.span, message).into());
        }
        Ok(())
    }

    fn end(&mut self, _: SpanRef<'_>) -> SinkResult {
        self.depth -= 1;
        Ok(())
    }

    fn diagnostic(&mut self, diagnostic: BoxedDiagnostic) {
        self.has_gap |= diagnostic.severity() != Severity::Warning;
        self.diagnostics.append(diagnostic);
    }

    fn unclosed(&mut self, element: &UnclosedElement) {
        self.unclosed = Some(element.clone());
    }
}
