//! The forms of expression.

use std::cmp::Ordering;
use std::sync::Arc;

use bigdecimal::BigDecimal;
use url::Url;

use crate::xpath::functions::Function;
use crate::xpath::runtime::StaticContext;
use crate::xpath::tree::{Axis, CopiedNamespaces, NodeTest, QName};
use crate::xpath::value::{Comparison, Operator, SequenceType, Type};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ExprId(pub(super) u32);

/// A variable that an expression binds. Each binding has an id of its own.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct LocalId(pub(super) u32);

/// A variable that is declared outside the expressions, and worked out when first used.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct VariableId(pub usize);

#[derive(Clone, Copy)]
pub struct FunctionId(pub usize);

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum SetOperator {
    Union,
    Intersect,
    Except,
}

/// A hint that only items whose `key` equals `probe` can pass a test, so that an index can find them.
#[derive(Clone, Copy)]
pub struct Join {
    /// It depends on the item alone.
    pub key: ExprId,
    /// It is the same for all items.
    pub probe: ExprId,
    /// The earlier tests that depend on the item alone. `key` is evaluated only for items that pass them.
    pub key_guard: Option<ExprId>,
    /// The earlier tests that are the same for all items. `probe` is evaluated only if they are true.
    pub probe_guard: Option<ExprId>,
}

/// Only `all` affects the result. The rest is what the optimiser has found out.
#[derive(Clone, Default)]
pub struct Predicates {
    pub all: Vec<ExprId>,
    /// This many come first and need no position, so they can be tested item by item.
    pub streamed: usize,
    /// The next predicate is this number, so no more items than that need pass them.
    pub limit: Option<usize>,
    pub join: Option<Join>,
}

impl Predicates {
    pub fn new(all: Vec<ExprId>) -> Self {
        Self { all, ..Self::default() }
    }

    pub fn are_streamed(&self) -> bool {
        self.streamed == self.all.len()
    }
}

#[derive(Clone)]
pub struct Step {
    pub axis: Axis,
    pub test: NodeTest,
    pub predicates: Predicates,
}

pub struct Call {
    pub function: &'static Function,
    pub arguments: Vec<ExprId>,
    /// One for each argument.
    pub parameters: Vec<SequenceType>,
    pub static_context: Arc<StaticContext>,
}

pub struct Cast {
    pub operand: ExprId,
    pub target: Type,
    pub may_be_empty: bool,
    pub static_context: Arc<StaticContext>,
}

/// New nodes, as XSLT makes them. `base` is the base URI of the instruction.
pub enum Construct {
    Document {
        content: ExprId,
        base: Arc<Url>,
    },
    Element {
        name: QName,
        /// Prefixes and their URIs.
        namespaces: Vec<(Box<str>, Arc<str>)>,
        attributes: Vec<(QName, ExprId)>,
        content: ExprId,
        base: Arc<Url>,
    },
    /// `xsl:copy-of`
    Copy {
        source: ExprId,
        namespaces: CopiedNamespaces,
        base: Arc<Url>,
    },
    /// `xsl:value-of`. Without a separator only the first item counts, as in XSLT 1.0.
    Text {
        content: ExprId,
        separator: Option<ExprId>,
    },
}

pub enum Expr {
    String(Box<str>),
    Integer(i64),
    BigInteger(Box<BigDecimal>),
    Decimal(Box<BigDecimal>),
    Double(f64),
    Sequence(Vec<ExprId>),
    ContextItem,
    Root,
    Position,
    Last,
    Current,
    Local(LocalId),
    Variable(VariableId),
    Step(Box<Step>),
    Path(ExprId, ExprId),
    Filter(ExprId, Box<Predicates>),
    SimpleMap(ExprId, ExprId),
    /// As `Map`, but each item also becomes the current one.
    ForEach(ExprId, ExprId),
    Or(Vec<ExprId>),
    And(Vec<ExprId>),
    Not(ExprId),
    GeneralComparison(ExprId, Comparison, ExprId),
    ValueComparison(ExprId, Comparison, ExprId),
    /// `is`, `<<` and `>>`
    NodeComparison(ExprId, Ordering, ExprId),
    Range(ExprId, ExprId),
    Arithmetic(ExprId, Operator, ExprId),
    Unary {
        operand: ExprId,
        is_negative: bool,
    },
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
    Quantified {
        every: bool,
        local: LocalId,
        source: ExprId,
        body: ExprId,
        join: Option<Join>,
    },
    InstanceOf(ExprId, Box<SequenceType>),
    Treat(ExprId, Box<SequenceType>),
    /// XSLT's `as`.
    Convert(ExprId, Box<SequenceType>),
    Cast(Box<Cast>),
    Castable(Box<Cast>),
    Call(Box<Call>),
    UserCall(FunctionId, Vec<ExprId>),
    /// `key()`: its name, the values, and the node under which to look.
    Key([ExprId; 3], Arc<StaticContext>),
    Construct(Box<Construct>),
    /// Only the optimiser makes these three. This one is worked out once for each document.
    Hoisted(ExprId),
    /// Whether there is any node.
    Exists(ExprId),
    /// `probe = set`, where the same `set` is likely to come again.
    Member {
        probe: ExprId,
        set: ExprId,
    },
}

/// How an expression uses one of its operands.
#[derive(Clone, Copy, Default)]
pub struct OperandRole {
    /// Only whether it is true matters.
    pub is_test: bool,
    /// It is evaluated for each item of something.
    pub is_repeated: bool,
    /// Each of those items is its context.
    pub has_own_focus: bool,
}

impl Expr {
    pub fn step(axis: Axis, test: NodeTest, predicates: Vec<ExprId>) -> Self {
        Self::Step(Box::new(Step { axis, test, predicates: Predicates::new(predicates) }))
    }

    /// Hints are not among them.
    pub fn for_each_operand(&mut self, mut visit: impl FnMut(&mut ExprId, OperandRole)) {
        let plain = OperandRole::default();
        let (test, body) = (OperandRole { is_test: true, ..plain }, OperandRole { is_repeated: true, ..plain });
        let focused = OperandRole { has_own_focus: true, ..body };
        let mut each = |operands: &mut [ExprId], role| operands.iter_mut().for_each(|operand| visit(operand, role));
        let mut all = |operands: &mut [(&mut ExprId, OperandRole)]| {
            operands.iter_mut().for_each(|(operand, role)| each(std::slice::from_mut(operand), *role));
        };
        match self {
            Self::String(_) | Self::Integer(_) | Self::BigInteger(_) | Self::Decimal(_) | Self::Double(_) => {}
            Self::ContextItem | Self::Root | Self::Position | Self::Last | Self::Current => {}
            Self::Local(_) | Self::Variable(_) => {}
            Self::Sequence(operands) | Self::UserCall(_, operands) => each(operands, plain),
            Self::Key(operands, _) => each(operands, plain),
            Self::Call(call) => each(&mut call.arguments, plain),
            Self::Or(operands) | Self::And(operands) => each(operands, test),
            Self::Not(operand) => all(&mut [(operand, test)]),
            Self::Step(step) => each(&mut step.predicates.all, OperandRole { is_test: true, ..focused }),
            Self::Filter(base, predicates) => {
                all(&mut [(base, plain)]);
                each(&mut predicates.all, OperandRole { is_test: true, ..focused });
            }
            Self::Path(a, b) | Self::SimpleMap(a, b) | Self::ForEach(a, b) => all(&mut [(a, plain), (b, focused)]),
            Self::GeneralComparison(a, _, b)
            | Self::ValueComparison(a, _, b)
            | Self::NodeComparison(a, _, b)
            | Self::Range(a, b)
            | Self::Arithmetic(a, _, b)
            | Self::Set(a, _, b)
            | Self::Let { value: a, body: b, .. }
            | Self::Member { probe: a, set: b } => all(&mut [(a, plain), (b, plain)]),
            Self::If { condition, then, otherwise } => all(&mut [(condition, test), (then, plain), (otherwise, plain)]),
            Self::For { source, body: each, .. } => all(&mut [(source, plain), (each, body)]),
            Self::Quantified { source, body: each, .. } => {
                all(&mut [(source, plain), (each, OperandRole { is_test: true, ..body })])
            }
            Self::Unary { operand, .. }
            | Self::InstanceOf(operand, _)
            | Self::Treat(operand, _)
            | Self::Convert(operand, _)
            | Self::Hoisted(operand)
            | Self::Exists(operand) => all(&mut [(operand, plain)]),
            Self::Cast(cast) | Self::Castable(cast) => all(&mut [(&mut cast.operand, plain)]),
            Self::Construct(construct) => match &mut **construct {
                Construct::Document { content, .. }
                | Construct::Copy { source: content, .. }
                | Construct::Text { content, separator: None } => all(&mut [(content, plain)]),
                Construct::Text { content, separator: Some(separator) } => {
                    all(&mut [(content, plain), (separator, plain)])
                }
                Construct::Element { attributes, content, .. } => {
                    attributes.iter_mut().for_each(|(_, value)| all(&mut [(value, plain)]));
                    all(&mut [(content, plain)]);
                }
            },
        }
    }
}
