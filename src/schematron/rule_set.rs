//! The compiled form of a Schematron schema.

use std::sync::Arc;

use super::trace::{DiagnosticInfo, PatternInfo, PropertyInfo, RuleInfo, SchemaInfo};
use crate::diagnostic::{AssertionInfo, Code, Source, Span};
use crate::xpath::{ExprId, Program, StaticContext};

/// A Schematron schema, compiled for one phase. It is immutable, and shared between threads.
pub struct RuleSet {
    /// All the XPath expressions, variables, functions and keys of the schema.
    pub(super) program: Program,
    /// The active patterns, with abstract patterns and rules expanded.
    pub(super) patterns: Vec<Pattern>,
    /// Whether the user chose the schema. A schema that a document names has only that document's access rights.
    pub(super) is_chosen_by_user: bool,
    /// Whether the rules are a file of their own, and not embedded in RELAX NG.
    pub(super) is_standalone: bool,
    /// Set if each run is to record a trace.
    pub(super) traced_as: Option<Arc<SchemaInfo>>,
    /// The ids of all the phases that the schema defines.
    pub phase_ids: Vec<String>,
    /// The ids of the assertions, also of those in inactive patterns.
    pub assertion_ids: Vec<String>,
    /// The names of the top-level variables that the user can set.
    pub parameter_names: Vec<String>,
}

/// A list of rules, of which at most one fires on each node: the first whose context matches.
pub(super) struct Pattern {
    pub info: Arc<PatternInfo>,
    /// If set, the pattern applies to these documents instead of the one being validated.
    pub documents: Option<SubordinateDocuments>,
    pub rules: Vec<Rule>,
}

/// The `documents` attribute of a pattern.
pub(super) struct SubordinateDocuments {
    /// Evaluates to the URI references of the documents.
    pub hrefs: Expression,
    pub static_context: Arc<StaticContext>,
}

/// A `rule`: assertions to test on each node on which it fires.
pub(super) struct Rule {
    pub info: Arc<RuleInfo>,
    /// The XSLT match pattern that selects the nodes.
    pub context: Expression,
    pub assertions: Vec<Assertion>,
}

/// A compiled expression in the rule set's `Program`, with its span in the schema.
pub(super) struct Expression {
    pub id: ExprId,
    pub span: Span,
}

/// An `assert` or a `report`.
pub(super) struct Assertion {
    pub test: Expression,
    pub kind: AssertionKind,
    /// Whether the `severity`, `role` or `flag` makes a finding a warning instead of an error.
    pub is_warning: bool,
    pub info: Arc<AssertionInfo>,
    pub message: Expression,
    /// The `diagnostic` elements that it refers to. Empty unless the user asked for them, or the assertion has no text
    /// of its own, or there is a trace.
    pub diagnostics: Vec<DiagnosticReference>,
    /// The `property` elements that it refers to. Empty unless there is a trace.
    pub properties: Vec<Property>,
}

/// A `diagnostic` element, compiled for one assertion.
pub(super) struct DiagnosticReference {
    pub info: Arc<DiagnosticInfo>,
    pub text: ReferencedText,
}

/// A `property` element, compiled for one assertion.
pub(super) struct Property {
    pub info: Arc<PropertyInfo>,
    pub text: ReferencedText,
    /// Its content as a temporary tree, if that may have elements.
    pub tree: Option<Expression>,
}

/// The text of a diagnostic or a property.
pub(super) struct ReferencedText {
    pub expression: Expression,
    /// Whether the user asked for it with `-d`. If not, an error leaves the text out, so that the verdict is the same
    /// in every format.
    pub is_requested: bool,
}

/// The two elements that are assertions.
#[derive(Clone, Copy, Debug)]
pub(super) enum AssertionKind {
    /// Gives a finding, a failed assert, when its test is false.
    Assert,
    /// Gives a finding, a successful report, when its test is true.
    Report,
}

impl AssertionKind {
    /// The error code of a finding.
    pub fn code(self) -> Code {
        match self {
            Self::Assert => Code::FailedAssert,
            Self::Report => Code::SuccessfulReport,
        }
    }
}

impl RuleSet {
    /// The schema's main file.
    pub fn source(&self) -> Option<&Arc<Source>> {
        self.program.main_source.as_ref()
    }

    /// Whether no active pattern has a rule.
    pub fn is_empty(&self) -> bool {
        self.patterns.iter().all(|pattern| pattern.rules.is_empty())
    }
}
