//! The expression tree, which the parser builds, the optimiser rewrites and the evaluator runs.
//!
//! To *hoist* an expression that is constant in a document is to evaluate it only once. Section numbers refer to XPath
//! 2.0.

use std::cmp::Ordering;
use std::sync::Arc;

use bigdecimal::BigDecimal;
use url::Url;

use super::function_items::FunctionItemExpr;
use super::hints::{AxisSearch, Input, Join};
use super::xslt::Instruction;
use crate::xpath::functions::Function;
use crate::xpath::runtime::StaticContext;
use crate::xpath::tree::{Axis, CopiedNamespaces, NodeKind, NodeTest, QName};
use crate::xpath::value::{ArithmeticOperator, Comparison, SequenceType, Type};

/// The index of an expression in its `Program`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ExprId(pub(super) u32);

/// The id of a function parameter, or of a variable that `for`, `let`, `some` or `every` binds. Each binding has its
/// own id.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct LocalId(pub(super) u32);

/// An index into `Program::variables`. Such a variable is declared outside any expression, and evaluated on first use.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct VariableId(pub usize);

/// An index into `Program::functions`.
#[derive(Clone, Copy, Debug)]
pub struct FunctionId(pub usize);

/// An operator that combines two sequences of nodes (3.3.3).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SetOperator {
    Union,
    Intersect,
    Except,
}

/// The predicates of a step or a filter expression.
///
/// Only `all` affects the result. The other fields are hints from the optimiser.
#[derive(Clone, Debug, Default)]
pub struct Predicates {
    pub all: Vec<ExprId>,
    /// The number of leading predicates that need no context position, and so can be tested one item at a time.
    pub streamed: usize,
    /// `Some(n)` if the predicate after the streamed ones is false after position `n`, so the search can stop there.
    /// Without it, `preceding-sibling::*[1]` for each of 3,000 records takes 18 times as long.
    pub limit: Option<usize>,
    /// A join among the streamed predicates.
    pub join: Option<Join>,
}

impl Predicates {
    pub fn new(all: Vec<ExprId>) -> Self {
        Self { all, ..Self::default() }
    }

    /// Whether every predicate can be tested one item at a time.
    pub fn are_streamed(&self) -> bool {
        self.streamed == self.all.len()
    }
}

/// An axis step (3.2.1), such as `child::a[@b]`.
#[derive(Clone, Debug)]
pub struct Step {
    pub axis: Axis,
    pub test: NodeTest,
    pub predicates: Predicates,
}

/// A call of a built-in function.
pub struct Call {
    pub function: &'static Function,
    pub arguments: Vec<ExprId>,
    /// The expected type of each argument.
    pub parameters: Vec<SequenceType>,
    pub static_context: Arc<StaticContext>,
}

/// The parts of `cast as`, `castable as` or a constructor function such as `xs:date(…)`.
pub struct Cast {
    pub operand: ExprId,
    pub target: Type,
    /// Whether the operand may be the empty sequence, as after `xs:date?`.
    pub may_be_empty: bool,
    /// Resolves the prefix in a cast to `xs:QName`.
    pub static_context: Arc<StaticContext>,
}

/// The name of a new node, which is computed during evaluation.
pub struct ComputedName {
    /// Gives the name as it is written, such as `p:a`.
    pub lexical: ExprId,
    /// Gives the namespace URI. Without it, the prefix is resolved in `static_context`.
    pub namespace: Option<ExprId>,
    /// The URI for a name that has neither a prefix nor `namespace`.
    pub default_namespace: Arc<str>,
    pub static_context: Arc<StaticContext>,
}

impl ComputedName {
    fn operands(&mut self) -> impl Iterator<Item = &mut ExprId> {
        std::iter::once(&mut self.lexical).chain(&mut self.namespace)
    }
}

/// An XSLT instruction that constructs nodes. `base` is the base URI of the instruction.
pub enum Construct {
    /// A temporary tree, such as the content of a variable.
    Document { content: ExprId, base: Arc<Url> },
    /// A literal result element.
    Element {
        name: QName,
        /// Prefixes and their URIs.
        namespaces: Vec<(Box<str>, Arc<str>)>,
        attributes: Vec<(QName, ExprId)>,
        content: ExprId,
        base: Arc<Url>,
    },
    /// `xsl:element`
    ComputedElement { name: ComputedName, content: ExprId, base: Arc<Url> },
    /// `xsl:attribute`, `xsl:comment` or `xsl:processing-instruction`. `value` gives one item.
    Leaf { kind: NodeKind, name: Option<ComputedName>, value: ExprId },
    /// `xsl:namespace`. Both operands give one item.
    Namespace { prefix: ExprId, uri: ExprId },
    /// `xsl:copy`. `source` gives one item.
    ShallowCopy { source: ExprId, content: ExprId, namespaces: CopiedNamespaces, base: Arc<Url> },
    /// `xsl:copy-of`
    Copy { source: ExprId, namespaces: CopiedNamespaces, base: Arc<Url> },
    /// `xsl:value-of`. Without a separator only the first item counts, as in XSLT 1.0.
    Text { content: ExprId, separator: Option<ExprId> },
}

/// An expression. Its operands are other expressions of the same `Program`.
pub enum Expr {
    String(Box<str>),
    Integer(i64),
    /// An integer literal that does not fit in an `i64`.
    BigInteger(Box<BigDecimal>),
    Decimal(Box<BigDecimal>),
    Double(f64),
    /// `a, b`, or `()` if there are no operands.
    Sequence(Vec<ExprId>),
    ContextItem,
    /// The `/` at the start of a path.
    Root,
    /// `position()`
    Position,
    /// `last()`
    Last,
    /// XSLT's `current()`
    Current,
    Local(LocalId),
    Variable(VariableId),
    Step(Box<Step>),
    /// `a/b`
    Path(ExprId, ExprId),
    /// `(a)[b]`
    Filter(ExprId, Box<Predicates>),
    /// `a ! b`
    SimpleMap(ExprId, ExprId),
    /// `xsl:for-each`: like `SimpleMap`, but each item also becomes the value of `current()`.
    ForEach(ExprId, ExprId),
    Or(Vec<ExprId>),
    And(Vec<ExprId>),
    Not(ExprId),
    /// `=`, `!=`, `<`, `<=`, `>` or `>=`
    GeneralComparison(ExprId, Comparison, ExprId),
    /// `eq`, `ne`, `lt`, `le`, `gt` or `ge`
    ValueComparison(ExprId, Comparison, ExprId),
    /// `is`, `<<` or `>>`
    NodeComparison(ExprId, Ordering, ExprId),
    /// `a to b`
    Range(ExprId, ExprId),
    Arithmetic(ExprId, ArithmeticOperator, ExprId),
    /// `+a` or `-a`
    Unary {
        operand: ExprId,
        is_negative: bool,
    },
    /// `union`, `intersect` or `except`
    Set(ExprId, SetOperator, ExprId),
    If {
        condition: ExprId,
        then: ExprId,
        otherwise: ExprId,
    },
    Let {
        local: LocalId,
        value: ExprId,
        body: ExprId,
    },
    For {
        local: LocalId,
        source: ExprId,
        body: ExprId,
    },
    /// `some $local in source satisfies body`, or the same with `every`. The optimiser sets `join`.
    Quantified {
        every: bool,
        local: LocalId,
        source: ExprId,
        body: ExprId,
        join: Option<Join>,
    },
    InstanceOf(ExprId, Box<SequenceType>),
    Treat(ExprId, Box<SequenceType>),
    /// Applies the function conversion rules (3.1.5), as XSLT's `as` attribute does.
    Convert(ExprId, Box<SequenceType>),
    Cast(Box<Cast>),
    Castable(Box<Cast>),
    Call(Box<Call>),
    UserCall(FunctionId, Vec<ExprId>),
    /// `key()`. The operands are the key's name, the values to look up, and the node whose subtree is searched.
    Key([ExprId; 3], Arc<StaticContext>),
    Construct(Box<Construct>),
    Instruction(Box<Instruction>),
    /// Creates, searches or calls a map, an array or a function.
    FunctionItem(Box<FunctionItemExpr>),
    /// A loop-invariant expression, whose value is cached for the document. Only the optimiser creates this variant and
    /// those after it.
    Hoisted(ExprId),
    /// An expression whose value depends only on the inputs, and is cached for each combination of them.
    Memoized(ExprId, Box<[Input]>),
    /// Whether the operand, which gives only nodes, gives at least one.
    Exists(ExprId),
    /// `a = b`, where an operand is likely to be the same sequence many times, and so is worth an index.
    IndexedEquality(ExprId, ExprId),
    AxisSearch(Box<AxisSearch>),
    /// A call of `index-of` with two arguments, whose sequence gets an index if it is searched repeatedly.
    IndexOf(Box<Call>),
}

/// The way in which an expression uses one of its operands.
#[derive(Clone, Copy, Debug, Default)]
pub struct OperandRole {
    /// The operand is a condition or a predicate, so for nodes it matters only whether there are any.
    pub is_test: bool,
    /// The operand is evaluated once for each item of a sequence.
    pub is_repeated: bool,
    /// The operand has each item of a sequence as its context item, in place of the parent's focus.
    pub has_own_focus: bool,
    /// The operand is an XSLT pattern, which is matched and not evaluated.
    pub is_pattern: bool,
}

impl Expr {
    pub fn step(axis: Axis, test: NodeTest, predicates: Vec<ExprId>) -> Self {
        Self::Step(Box::new(Step { axis, test, predicates: Predicates::new(predicates) }))
    }

    /// `xs:untypedAtomic(operand)`
    pub fn cast_to_untyped(operand: ExprId, static_context: Arc<StaticContext>) -> Self {
        Self::Cast(Box::new(Cast { operand, target: Type::Untyped, may_be_empty: false, static_context }))
    }

    /// Calls `visit` on each direct operand. The expressions in the types of `hints.rs` are not visited.
    pub fn for_each_operand(&mut self, mut visit: impl FnMut(&mut ExprId, OperandRole)) {
        let plain = OperandRole::default();
        let test = OperandRole { is_test: true, ..plain };
        let loop_body = OperandRole { is_repeated: true, ..plain };
        let focused = OperandRole { has_own_focus: true, ..loop_body };
        let predicate = OperandRole { is_test: true, ..focused };
        match self {
            Self::String(_) | Self::Integer(_) | Self::BigInteger(_) | Self::Decimal(_) | Self::Double(_) => {}
            Self::ContextItem | Self::Root | Self::Position | Self::Last | Self::Current => {}
            Self::Local(_) | Self::Variable(_) => {}
            Self::Sequence(operands) | Self::UserCall(_, operands) => visit_all(operands, plain, visit),
            Self::Key(operands, _) => visit_all(operands, plain, visit),
            Self::Call(call) | Self::IndexOf(call) => visit_all(&mut call.arguments, plain, visit),
            Self::Or(operands) | Self::And(operands) => visit_all(operands, test, visit),
            Self::Not(operand) => visit(operand, test),
            Self::Step(step) => visit_all(&mut step.predicates.all, predicate, visit),
            Self::Filter(base, predicates) => {
                visit(base, plain);
                visit_all(&mut predicates.all, predicate, visit);
            }
            Self::Path(a, b) | Self::SimpleMap(a, b) | Self::ForEach(a, b) => {
                visit(a, plain);
                visit(b, focused);
            }
            Self::GeneralComparison(a, _, b)
            | Self::ValueComparison(a, _, b)
            | Self::NodeComparison(a, _, b)
            | Self::Range(a, b)
            | Self::Arithmetic(a, _, b)
            | Self::Set(a, _, b)
            | Self::Let { value: a, body: b, .. }
            | Self::IndexedEquality(a, b) => {
                visit(a, plain);
                visit(b, plain);
            }
            Self::AxisSearch(search) => {
                visit(&mut search.left, plain);
                visit(&mut search.right, plain);
            }
            Self::If { condition, then, otherwise } => {
                visit(condition, test);
                visit(then, plain);
                visit(otherwise, plain);
            }
            Self::For { source, body, .. } => {
                visit(source, plain);
                visit(body, loop_body);
            }
            Self::Quantified { source, body, .. } => {
                visit(source, plain);
                visit(body, OperandRole { is_test: true, ..loop_body });
            }
            Self::Unary { operand, .. }
            | Self::InstanceOf(operand, _)
            | Self::Treat(operand, _)
            | Self::Convert(operand, _)
            | Self::Hoisted(operand)
            | Self::Memoized(operand, _)
            | Self::Exists(operand) => visit(operand, plain),
            Self::FunctionItem(expr) => expr.for_each_operand(visit),
            Self::Cast(cast) | Self::Castable(cast) => visit(&mut cast.operand, plain),
            Self::Instruction(instruction) => instruction.for_each_operand(&mut visit),
            Self::Construct(construct) => match &mut **construct {
                Construct::ComputedElement { name, content, .. } => {
                    for operand in name.operands().chain([content]) {
                        visit(operand, plain);
                    }
                }
                Construct::Leaf { name, value, .. } => {
                    for operand in name.iter_mut().flat_map(ComputedName::operands).chain([value]) {
                        visit(operand, plain);
                    }
                }
                Construct::Namespace { prefix, uri } => {
                    visit(prefix, plain);
                    visit(uri, plain);
                }
                Construct::ShallowCopy { source, content, .. } => {
                    visit(source, plain);
                    visit(content, plain);
                }
                Construct::Document { content, .. }
                | Construct::Copy { source: content, .. }
                | Construct::Text { content, separator: None } => visit(content, plain),
                Construct::Text { content, separator: Some(separator) } => {
                    visit(content, plain);
                    visit(separator, plain);
                }
                Construct::Element { attributes, content, .. } => {
                    for (_, value) in attributes {
                        visit(value, plain);
                    }
                    visit(content, plain);
                }
            },
        }
    }
}

fn visit_all(operands: &mut [ExprId], role: OperandRole, mut visit: impl FnMut(&mut ExprId, OperandRole)) {
    for operand in operands {
        visit(operand, role);
    }
}
