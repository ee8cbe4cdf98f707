//! The *trace* of a rule set on a document: its active patterns, the rules that fired, and their findings.
//!
//! SVRL reports all of this. It is recorded only for a rule set that was compiled with `CompileOptions::with_trace`.

mod location;
mod markup;
mod recorder;

use std::sync::Arc;

pub use markup::Markup;
pub(super) use recorder::TraceRecorder;

use crate::diagnostic::{AssertionInfo, Code, Source};

/// What one rule set did on one document.
#[derive(Debug)]
pub struct Trace {
    pub schema: Arc<SchemaInfo>,
    pub patterns: Vec<ActivePattern>,
}

/// What a report says about a schema as a whole.
#[derive(Debug, Default)]
pub struct SchemaInfo {
    pub title: Option<String>,
    /// The id of the selected phase. None if all patterns are active.
    pub phase: Option<String>,
    /// The `schemaVersion` attribute.
    pub version: Option<String>,
    /// The prefix and the URI of each `ns` element.
    pub namespaces: Vec<(String, String)>,
}

/// A pattern that was applied.
#[derive(Debug)]
pub struct ActivePattern {
    pub info: Arc<PatternInfo>,
    /// The subordinate documents that it was applied to instead of the main document.
    pub documents: Vec<Arc<Source>>,
    /// In the document order of their nodes.
    pub fired_rules: Vec<FiredRule>,
}

/// The attributes and the title of a `pattern`.
#[derive(Debug)]
pub struct PatternInfo {
    pub id: Option<String>,
    pub name: Option<String>,
    pub role: Option<String>,
}

/// One firing of a rule on one node.
#[derive(Debug)]
pub struct FiredRule {
    pub info: Arc<RuleInfo>,
    /// The subordinate document that holds the node, if any.
    pub document: Option<Arc<Source>>,
    pub findings: Vec<TracedFinding>,
}

/// The attributes of a `rule`.
#[derive(Debug)]
pub struct RuleInfo {
    pub id: Option<String>,
    /// The match pattern, with the parameters of an abstract pattern substituted.
    pub context: String,
    pub role: Option<String>,
    pub flag: Option<String>,
}

/// A failed assert or a successful report.
#[derive(Debug)]
pub struct TracedFinding {
    pub code: Code,
    pub assertion: Arc<AssertionInfo>,
    pub severity: FindingSeverity,
    /// An XPath 1.0 expression that selects the node, and needs no prefixes.
    pub location: String,
    pub message: String,
    pub diagnostics: Vec<(Arc<DiagnosticInfo>, String)>,
    pub properties: Vec<(Arc<PropertyInfo>, Vec<Markup>)>,
}

/// Whether a finding is a warning, and who says so.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FindingSeverity {
    Error,
    /// A warning according to the schema.
    Warning,
    /// An error according to the schema, which `--warn` has made a warning.
    Overridden,
}

/// The attributes of a `diagnostic`.
#[derive(Debug)]
pub struct DiagnosticInfo {
    pub id: String,
    pub language: Option<String>,
}

/// The attributes of a `property`.
#[derive(Debug)]
pub struct PropertyInfo {
    pub id: String,
    pub role: Option<String>,
    pub scheme: Option<String>,
}
