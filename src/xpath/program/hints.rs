//! The plans that the optimiser attaches to expressions. They affect the speed of evaluation, but never its result.

use super::expr::{ExprId, LocalId};

/// A condition that an item must satisfy to pass a test, and for which indexes can find the candidates.
#[derive(Clone, Debug)]
pub enum Join {
    Equality(Equality),
    /// The item must satisfy every part, so the part with the fewest candidates is used.
    AllOf(Vec<Join>),
    /// The item must satisfy at least one part, so the candidates of all parts are used.
    AnyOf(Vec<Join>),
}

/// A test `key = probe` in a join.
///
/// In `//a[@id = current()/@ref]`, the key is `@id` and the probe is `current()/@ref`.
#[derive(Clone, Copy, Debug)]
pub struct Equality {
    /// The operand that depends only on the item. The index stores its values.
    pub key: ExprId,
    /// The operand that is the same for all items. Its value is looked up in the index.
    pub probe: ExprId,
    /// The earlier tests that depend on the item alone. `key` is evaluated only for items that pass them.
    pub key_guard: Option<ExprId>,
    /// The earlier tests that are the same for all items. `probe` is evaluated only if they are true.
    pub probe_guard: Option<ExprId>,
}

impl Equality {
    /// The expressions that are evaluated once for a search: the probe and its guard.
    pub fn probe_side(&self) -> impl Iterator<Item = ExprId> {
        std::iter::once(self.probe).chain(self.probe_guard)
    }
}

impl Join {
    /// Whether `test` is true for any equality of the join.
    pub fn any(&self, test: &impl Fn(&Equality) -> bool) -> bool {
        match self {
            Self::Equality(equality) => test(equality),
            Self::AllOf(parts) | Self::AnyOf(parts) => parts.iter().any(|part| part.any(test)),
        }
    }

    pub fn equalities_mut(&mut self) -> Vec<&mut Equality> {
        match self {
            Self::Equality(equality) => vec![equality],
            Self::AllOf(parts) | Self::AnyOf(parts) => parts.iter_mut().flat_map(Self::equalities_mut).collect(),
        }
    }
}

/// A comparison `left = right` in which one operand is a path along an axis, and the other is the probe.
///
/// For `@id = preceding::a/@id`, `test` is `exists(preceding::a[@id = $local])`, which has a join.
pub struct AxisSearch {
    pub left: ExprId,
    pub right: ExprId,
    pub is_probe_left: bool,
    /// The variable that holds the value of the probe while `test` is evaluated.
    pub local: LocalId,
    pub test: ExprId,
}

/// Something that the value of an `Expr::Memoized` depends on.
#[derive(Clone, Copy, Debug)]
pub enum Input {
    ContextItem,
    /// The tree that the context item is in.
    Tree,
    /// The items that an expression gives, such as `..` or `$list`.
    Items(ExprId),
    /// The atomized value of an operand of a comparison. Two nodes with the same text are the same input.
    Atomized(ExprId),
}
