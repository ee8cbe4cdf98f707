//! The XSLT instructions that sort, group or call templates, and the templates and modes that they use.
//!
//! Section numbers refer to XSLT 2.0. The instructions that construct nodes are in `Construct`.

use super::expr::{Expr, ExprId, LocalId, OperandRole, SetOperator};
use super::properties::Properties;
use super::store::Program;
use crate::diagnostic::Span;
use crate::xpath::tree::{ExpandedName, NameTest, NodeTest};
use crate::xpath::value::SequenceType;

/// An index into `Program::templates`.
#[derive(Clone, Copy, Debug)]
pub struct TemplateId(pub usize);

/// An index into `Program::modes`.
#[derive(Clone, Copy, Debug)]
pub struct ModeId(pub usize);

/// An XSLT instruction, or a function that reads the dynamic context which such an instruction sets.
pub enum Instruction {
    /// `xsl:perform-sort`, or the `xsl:sort` children of `xsl:for-each` or `xsl:apply-templates`.
    Sort { source: ExprId, keys: Vec<SortKey> },
    /// `xsl:for-each-group`. `keys` sorts the groups.
    ForEachGroup { source: ExprId, grouping: Grouping, keys: Vec<SortKey>, body: ExprId },
    /// `xsl:analyze-string`. `input` gives at most one string.
    AnalyzeString { input: ExprId, regex: ExprId, flags: ExprId, matching: ExprId, non_matching: ExprId },
    /// `xsl:call-template`
    CallTemplate { template: TemplateId, arguments: Vec<TemplateArgument> },
    /// `xsl:apply-templates`. For `mode="#current"`, `keeps_mode` is true and `mode` applies outside template rules.
    ApplyTemplates { source: ExprId, mode: ModeId, keeps_mode: bool, arguments: Vec<TemplateArgument> },
    /// `xsl:next-match`, or `xsl:apply-imports` if `is_imports_only` is true.
    NextMatch { is_imports_only: bool, arguments: Vec<TemplateArgument> },
    /// `xsl:message` with `terminate="yes"`. The operand is the text.
    Terminate(ExprId),
    /// `current-group()`
    CurrentGroup,
    /// `current-grouping-key()`
    CurrentGroupingKey,
    /// `regex-group()`. The operand gives one integer.
    RegexGroup(ExprId),
}

/// An `xsl:sort`.
pub struct SortKey {
    /// Gives the value by which the context item is sorted.
    pub value: ExprId,
    /// Gives `ascending` or `descending`.
    pub order: ExprId,
    /// Gives `text`, `number`, or the empty string to compare the values as they are.
    pub data_type: ExprId,
}

/// The way in which `xsl:for-each-group` forms groups (14.3).
#[derive(Clone, Copy)]
pub enum Grouping {
    /// `group-by`, with the expression for an item's keys.
    By(ExprId),
    /// `group-adjacent`, with the expression for an item's key.
    Adjacent(ExprId),
    /// `group-starting-with`, with its pattern.
    StartingWith(ExprId),
    /// `group-ending-with`, with its pattern.
    EndingWith(ExprId),
}

/// An `xsl:with-param`.
pub struct TemplateArgument {
    pub name: ExpandedName,
    pub value: ExprId,
    pub is_tunnel: bool,
}

/// An `xsl:param` of a template.
pub struct TemplateParameter {
    pub name: ExpandedName,
    pub local: LocalId,
    pub declared_type: Option<SequenceType>,
    /// `None` if the parameter is required.
    pub default: Option<ExprId>,
    pub is_tunnel: bool,
}

/// An `xsl:template`, without its `match` attribute.
pub struct Template {
    pub parameters: Vec<TemplateParameter>,
    /// `None` until the body has been compiled.
    pub body: Option<ExprId>,
    pub span: Span,
}

/// The import precedence of a stylesheet (3.10.3). A declaration with a higher `own` overrides one with a lower.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct ImportPrecedence {
    pub own: u32,
    /// The stylesheets that this one imports, directly or not, have the precedences `lowest_imported..own`.
    pub lowest_imported: u32,
}

impl ImportPrecedence {
    /// The precedence of everything that is not imported.
    pub const MAIN: Self = Self { own: u32::MAX, lowest_imported: 0 };
}

/// A pattern, and the template to run for the items that match it.
pub struct TemplateRule {
    pub pattern: ExprId,
    pub template: TemplateId,
    pub precedence: ImportPrecedence,
    pub priority: f64,
}

/// The template rules that `xsl:apply-templates` chooses from.
#[derive(Default)]
pub struct Mode {
    /// The rules in the order in which they are tried.
    pub rules: Vec<TemplateRule>,
    pub built_in_rule: BuiltInRule,
}

/// What a mode does with an item that none of its rules matches. Most are values of `on-no-match` (XSLT 3.0, 6.7).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum BuiltInRule {
    #[default]
    TextOnlyCopy,
    ShallowCopy,
    DeepCopy,
    ShallowSkip,
    DeepSkip,
    Fail,
    /// Gives the path of a node as text. The ISO Schematron skeleton has such modes, and rule sets use them.
    Path(PathStyle),
}

/// The notation of the steps in a node's path.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PathStyle {
    /// `/*:a[namespace-uri()='urn:a'][1]/b[2]`, which needs no namespace declarations.
    NamespaceUris,
    /// `/p:a/b[2]`, with a position only after the first sibling of that name.
    Prefixes,
    /// `/p:a/b[1]`, with a position for every element but the root.
    PrefixesAndPositions,
}

impl Instruction {
    /// Calls `visit` on each direct operand.
    pub(super) fn for_each_operand(&mut self, visit: &mut dyn FnMut(&mut ExprId, OperandRole)) {
        let plain = OperandRole::default();
        let focused = OperandRole { is_repeated: true, has_own_focus: true, ..plain };
        match self {
            Self::Sort { source, keys } => {
                visit(source, plain);
                visit_sort_keys(keys, visit);
            }
            Self::ForEachGroup { source, grouping, keys, body } => {
                visit(source, plain);
                match grouping {
                    Grouping::By(key) | Grouping::Adjacent(key) => visit(key, focused),
                    Grouping::StartingWith(pattern) | Grouping::EndingWith(pattern) => {
                        visit(pattern, OperandRole { is_pattern: true, ..focused })
                    }
                }
                visit_sort_keys(keys, visit);
                visit(body, focused);
            }
            Self::AnalyzeString { input, regex, flags, matching, non_matching } => {
                visit(input, plain);
                visit(regex, plain);
                visit(flags, plain);
                visit(matching, focused);
                visit(non_matching, focused);
            }
            Self::ApplyTemplates { source, arguments, .. } => {
                visit(source, plain);
                visit_arguments(arguments, visit);
            }
            Self::CallTemplate { arguments, .. } | Self::NextMatch { arguments, .. } => {
                visit_arguments(arguments, visit)
            }
            Self::Terminate(operand) | Self::RegexGroup(operand) => visit(operand, plain),
            Self::CurrentGroup | Self::CurrentGroupingKey => {}
        }
    }

    /// Records what the instruction itself depends on, apart from its operands.
    ///
    /// A template can read all of the dynamic context, so an instruction that runs one is never loop-invariant.
    pub(super) fn add_own_properties(&self, properties: &mut Properties) {
        match self {
            Self::CallTemplate { .. } | Self::NextMatch { .. } => {
                properties.uses_item = true;
                properties.uses_position = true;
                properties.uses_root = true;
                properties.uses_current = true;
            }
            Self::ApplyTemplates { .. } | Self::CurrentGroup | Self::CurrentGroupingKey | Self::RegexGroup(_) => {
                properties.uses_current = true
            }
            Self::Sort { .. } | Self::ForEachGroup { .. } | Self::AnalyzeString { .. } | Self::Terminate(_) => {}
        }
        properties.needs_guard = true;
    }
}

fn visit_sort_keys(keys: &mut [SortKey], visit: &mut dyn FnMut(&mut ExprId, OperandRole)) {
    let plain = OperandRole::default();
    for key in keys {
        visit(&mut key.value, OperandRole { is_repeated: true, has_own_focus: true, ..plain });
        visit(&mut key.order, plain);
        visit(&mut key.data_type, plain);
    }
}

fn visit_arguments(arguments: &mut [TemplateArgument], visit: &mut dyn FnMut(&mut ExprId, OperandRole)) {
    for argument in arguments {
        visit(&mut argument.value, OperandRole::default());
    }
}

impl Program {
    /// Splits a pattern at each `|`, and returns the alternatives with their default priorities (6.4).
    pub fn pattern_alternatives(&self, pattern: ExprId) -> Vec<(ExprId, f64)> {
        let mut alternatives = Vec::new();
        let mut pending = vec![pattern];
        while let Some(part) = pending.pop() {
            match self[part] {
                Expr::Set(a, SetOperator::Union, b) => pending.extend([b, a]),
                _ => alternatives.push((part, self.default_priority(part))),
            }
        }
        alternatives
    }

    fn default_priority(&self, mut pattern: ExprId) -> f64 {
        while let Expr::Set(first, ..) = self[pattern] {
            pattern = first;
        }
        match self[pattern] {
            Expr::ContextItem => -1.0,
            Expr::Filter(base, _) if matches!(self[base], Expr::ContextItem) => 1.0,
            Expr::Root => -0.5,
            Expr::Step(ref step) if step.predicates.all.is_empty() => node_test_priority(&step.test),
            _ => 0.5,
        }
    }
}

fn node_test_priority(test: &NodeTest) -> f64 {
    match test {
        NodeTest::Of(_, NameTest::Exact(_)) => 0.0,
        NodeTest::Of(_, NameTest::Namespace(_) | NameTest::Local(_)) => -0.25,
        NodeTest::DocumentWith(element) => node_test_priority(element),
        _ => -0.5,
    }
}
