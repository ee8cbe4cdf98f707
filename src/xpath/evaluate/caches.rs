//! The values and indexes that the evaluator keeps from one expression, or one node, to the next.
//!
//! To *hoist* an expression that is constant in a document is to evaluate it only once.

use std::rc::Rc;

use foldhash::HashMap;

use super::index::{Index, JoinIndexes};
use super::key_value::KeyValue;
use super::memo_table::MemoTables;
use crate::xpath::error::{Error, Result};
use crate::xpath::program::ExprId;
use crate::xpath::tree::{ExpandedName, Node, NodeId};
use crate::xpath::value::{FunctionItem, Value};

/// The evaluator's caches. All are cleared when the rules move on to a node of another tree.
#[derive(Default)]
pub(super) struct Caches<'a> {
    pub hoisted: HashMap<HoistedKey, HoistedValue<'a>>,
    /// The number of times that a hoisted expression has given its constructed trees without renumbering them.
    pub reused_trees: u64,
    pub memoized: MemoTables<'a>,
    /// For each operand of `=` that was an array: that array, and its flattened members.
    pub flattened_sets: HashMap<ExprId, (Rc<FunctionItem<'a>>, Value<'a>)>,
    pub joins: JoinIndexes<'a>,
    /// The indexes of `xsl:key`, by key name and tree number.
    pub keys: HashMap<(ExpandedName, u32), KeyIndex<'a>>,
    /// For each part of a pattern that is evaluated: the nodes that it selects from the ancestors of the last node.
    pub pattern_parts: HashMap<ExprId, Vec<Selection<'a>>>,
    /// Whether a node with a large subtree passes the predicates of a pattern's step, by step, tree number and node.
    pub pattern_predicates: HashMap<(ExprId, u32, NodeId), bool>,
}

/// The nodes that a part of a pattern selects from one context node.
pub(super) struct Selection<'a> {
    pub origin: Node<'a>,
    /// In document order.
    pub nodes: Value<'a>,
}

/// The cache key of a loop-invariant expression.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct HoistedKey {
    pub expr: ExprId,
    /// The tree of the context item if the expression depends on it, or else 0.
    pub tree_number: u32,
}

/// The cached result of a loop-invariant expression.
pub(super) struct HoistedValue<'a> {
    pub value: Result<Value<'a>>,
    /// The sorted numbers of the trees in `value` that the expression itself constructed.
    pub own_trees: Vec<u32>,
    /// Whether a function item in `value` may hold such a tree. Those trees are not listed in `own_trees`.
    pub hides_own_trees: bool,
    /// The last `Evaluator::generation` in which `own_trees` were returned with their original numbers.
    pub last_generation: Option<u64>,
}

/// The state of the index of one `xsl:key` name in one tree.
pub(super) enum KeyIndex<'a> {
    /// A call of `key()` that finds this state is circular.
    Building,
    Built(Index<KeyValue<'a>>),
}

/// Whether a result is a value or a dynamic error.
///
/// Any other error may have ended only speculative work, and need not happen again.
pub(super) fn may_be_cached(result: &Result<Value<'_>>) -> bool {
    result.as_ref().err().is_none_or(Error::is_dynamic)
}
