//! The interface that every output format implements.

use std::sync::Arc;

use crate::diagnostic::{AssertionInfo, Code, Diagnostic, Outcome, Severity};
use crate::schematron::trace::Trace;
use crate::validate::Detail;

/// An output format. All threads share one value, and each method returns the text to print.
///
/// A report consists of:
///
/// 1. the text of `begin_run`,
/// 2. the diagnostics about the configuration file, the catalogs and the schemas, from `render`,
/// 3. for each document in order, the text of its [`DocumentRenderer`],
/// 4. the text of `end_run`.
///
/// The default methods suit a format that is a plain list of diagnostics.
pub trait Format: Sync {
    /// Whether this format shows only a diagnostic's position and message, or also its path, source lines and location
    /// in the schema. The validator does not compute what is not shown.
    fn detail(&self) -> Detail;

    /// Renders a diagnostic on its own.
    fn render(&self, diagnostic: &Diagnostic) -> String;

    /// The text that opens the report, even if there is no diagnostic.
    fn begin_run(&self) -> String {
        String::new()
    }

    /// Starts a document, on the thread that validates it. Several documents can be open at once, in any order.
    fn begin_document(&self, _name: &str) -> Box<dyn DocumentRenderer + '_> {
        Box::new(StatelessRenderer(self))
    }

    /// Receives what a rule set did on a document. There are traces only if the command line selects a format that needs
    /// them.
    fn add_trace(&self, _trace: Trace) {}

    /// The text between two printed diagnostics. A renderer cannot add it, since it does not know which diagnostic
    /// will be printed first.
    fn separator(&self) -> &'static str {
        ""
    }

    /// The text that closes the report, given the kinds of the printed diagnostics and the outcome of the run.
    fn end_run(&self, _kinds: &[DiagnosticKind], _outcome: Outcome) -> String {
        String::new()
    }
}

/// What the diagnostics with one error code, or with one assertion id, have in common.
#[derive(Clone, Debug)]
pub struct DiagnosticKind {
    pub code: Code,
    pub severity: Severity,
    pub assertion: Option<Arc<AssertionInfo>>,
}

impl DiagnosticKind {
    pub fn of(diagnostic: &Diagnostic) -> Self {
        Self { code: diagnostic.code, severity: diagnostic.severity(), assertion: diagnostic.assertion.clone() }
    }

    /// The assertion's id, or else the error code.
    pub fn name(&self) -> &str {
        self.assertion.as_ref().and_then(|assertion| assertion.id.as_deref()).unwrap_or(self.code.name())
    }
}

/// Renders the part of the report that belongs to one document.
///
/// A format that groups or nests its output keeps the state for that here. It may hold text back until `end_document`.
pub trait DocumentRenderer {
    /// Renders the document's next diagnostic. The text is not printed if it repeats an earlier diagnostic.
    fn render(&mut self, diagnostic: &Diagnostic) -> String;

    /// The text that follows the document's last diagnostic.
    fn end_document(&mut self, outcome: Outcome) -> String;
}

/// The renderer of a format that treats each diagnostic alone, and does not mark where a document begins or ends.
struct StatelessRenderer<'a, F: ?Sized>(&'a F);

impl<F: Format + ?Sized> DocumentRenderer for StatelessRenderer<'_, F> {
    fn render(&mut self, diagnostic: &Diagnostic) -> String {
        self.0.render(diagnostic)
    }

    fn end_document(&mut self, _outcome: Outcome) -> String {
        String::new()
    }
}
