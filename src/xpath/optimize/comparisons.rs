//! Chooses how `a = b` is evaluated if an operand may be a long sequence.
//!
//! The long operand is the *set*, and the other one is the *probe*. A set that stays the same gets an index of its
//! own. A set that is a path along an axis becomes a join, which uses an index of the whole tree.

use super::Optimizer;
use crate::xpath::program::{AxisSearch, Expr, ExprId, LocalId, Step};
use crate::xpath::tree::Axis;
use crate::xpath::value::{Comparison, Version};

/// The kind of step that a search looks for in a path.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Direction {
    /// To siblings, or to the preceding or following nodes.
    Sideways,
    /// To children or descendants.
    Down,
}

impl Optimizer<'_> {
    /// Adds `left = right`, in a form that can use an index if either operand is worth indexing.
    pub(super) fn add_equality(&mut self, left: ExprId, right: ExprId) -> ExprId {
        let is_literal = |id| matches!(self.program[id], Expr::String(_) | Expr::Integer(_) | Expr::Double(_));
        let is_constant_set = |id| self.program.properties(id).is_invariant() && !is_literal(id);
        if is_constant_set(left) || is_constant_set(right) {
            return self.add(Expr::IndexedEquality(left, right));
        }
        let is_shared_set = |id| self.is_shared(id) && !is_literal(id);
        let has_shared_set = is_shared_set(left) || is_shared_set(right);
        // A sideways step is the most likely to be long. Any other step is searched only if no set can be cached.
        let directions: &[_] =
            if has_shared_set { &[Direction::Sideways] } else { &[Direction::Sideways, Direction::Down] };
        for &direction in directions {
            for (set, is_probe_left) in [(right, true), (left, false)] {
                if let Some((local, test)) = self.try_add_search(set, direction) {
                    let search = AxisSearch { left, right, is_probe_left, local, test };
                    return self.add(Expr::AxisSearch(Box::new(search)));
                }
            }
        }
        let may_repeat =
            |id| matches!(self.program[id], Expr::Local(_) | Expr::Variable(_)) || self.is_worth_memoizing(id);
        if may_repeat(left) || may_repeat(right) {
            return self.add(Expr::IndexedEquality(left, right));
        }
        self.add(Expr::GeneralComparison(left, Comparison::Equal, right))
    }

    /// For a set such as `preceding::x/@id`, adds `exists(preceding::x[@id = $v])`, and returns `$v` and that test.
    ///
    /// Without this, such a comparison for each of 3,000 records takes 65 times as long.
    fn try_add_search(&mut self, set: ExprId, direction: Direction) -> Option<(LocalId, ExprId)> {
        // In XPath 1.0, a single boolean is compared in another way than a sequence of them.
        if self.program.version == Version::XPath1 && !self.gives_nodes(set) {
            return None;
        }
        let parts = self.path_parts(set);
        let searched = self.searched_step(&parts, direction)?;
        let Step { axis, test, predicates } = self.as_step(parts[searched])?.clone();
        let key_parts = &parts[searched + 1..];
        let is_key_part = |&part: &ExprId| {
            let properties = self.program.properties(part);
            properties.is_closed() && !properties.uses_position
        };
        if !predicates.are_streamed() || !key_parts.iter().all(is_key_part) {
            return None;
        }

        let local = self.program.new_local();
        let value = self.add(Expr::Local(local));
        let key = match self.add_parts(key_parts) {
            Some(key) => key,
            None => self.add(Expr::ContextItem),
        };
        let equality = self.add(Expr::GeneralComparison(key, Comparison::Equal, value));
        let step = self.add_step(axis, &test, &[predicates.all, vec![equality]].concat());
        let path = self.add_parts(&[&parts[..searched], &[step]].concat())?;
        Some((local, self.add_exists(path)))
    }

    /// Returns the index of the step in this direction that is likely to find the most nodes.
    fn searched_step(&self, parts: &[ExprId], direction: Direction) -> Option<usize> {
        let axis_of = |&part: &ExprId| self.as_step(part).map(|step| step.axis);
        let leads_sideways =
            |axis| matches!(axis, Axis::Following | Axis::Preceding | Axis::FollowingSibling | Axis::PrecedingSibling);
        if direction == Direction::Sideways {
            return parts.iter().rposition(|part| axis_of(part).is_some_and(leads_sideways));
        }
        // A search below `.` or `current()` is usually short, and so is one for a child at the end, as in `$a/name`.
        let index = parts.iter().position(|part| axis_of(part).is_some_and(Axis::is_unbounded))?;
        let leaves_subtree = |&part: &ExprId| !matches!(self.program[part], Expr::ContextItem | Expr::Current);
        let is_last_child = index + 1 == parts.len() && axis_of(&parts[index]) == Some(Axis::Child);
        (parts[..index].iter().any(leaves_subtree) && !is_last_child).then_some(index)
    }

    /// Splits `a/b/c` into `a`, `b` and `c`.
    fn path_parts(&self, mut path: ExprId) -> Vec<ExprId> {
        let mut parts = Vec::new();
        while let Expr::Path(left, right) = self.program[self.unmemoized(path)] {
            parts.push(right);
            path = left;
        }
        parts.push(path);
        parts.reverse();
        parts
    }

    /// Joins `parts` with `/`. Returns `None` if there are none.
    fn add_parts(&mut self, parts: &[ExprId]) -> Option<ExprId> {
        parts.iter().copied().reduce(|left, right| self.add(Expr::Path(left, right)))
    }
}
