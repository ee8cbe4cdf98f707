//! Compiled rules. Immutable, and shared between threads.

use std::sync::Arc;

use crate::diagnostic::Span;
use crate::xpath::{ExprId, Program, StaticContext};

pub struct RuleSet {
    pub(super) program: Program,
    /// Those of the phase, with abstract ones expanded.
    pub(super) patterns: Vec<Pattern>,
    /// Whether the user named these rules, and not a document.
    pub(super) is_users: bool,
    /// The ids of its phases.
    pub phases: Vec<String>,
}

pub(super) struct Pattern {
    /// The other documents that it is applied to instead.
    pub documents: Option<(Expression, Arc<StaticContext>)>,
    pub rules: Vec<Rule>,
}

pub(super) struct Rule {
    pub context: Expression,
    pub assertions: Vec<Assertion>,
}

pub(super) struct Expression {
    pub id: ExprId,
    pub span: Span,
}

pub(super) struct Assertion {
    pub test: Expression,
    /// A report speaks when its test is true, and an assert when it is false.
    pub is_report: bool,
    pub is_warning: bool,
    pub message: Expression,
    pub diagnostics: Vec<Expression>,
}

impl RuleSet {
    pub fn is_empty(&self) -> bool {
        self.patterns.iter().all(|pattern| pattern.rules.is_empty())
    }
}
