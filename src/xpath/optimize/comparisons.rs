//! Chooses how `a = b` is evaluated if an operand may be a long sequence.
//!
//! The long operand is the *set*, and the other one is the *probe*. A set that stays the same gets an index of its
//! own. A set that is a path along an axis becomes a join, which uses an index of the whole tree.

use super::Optimizer;
use crate::limits::recurse;
use crate::xpath::program::{AxisSearch, Expr, ExprId, LocalId, SetOperator, Step};
use crate::xpath::tree::Axis;
use crate::xpath::value::{Comparison, Version};

pub(super) fn is_sideways(axis: Axis) -> bool {
    matches!(axis, Axis::Following | Axis::Preceding | Axis::FollowingSibling | Axis::PrecedingSibling)
}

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
        let local = self.program.new_local();
        for &direction in directions {
            for (set, is_probe_left) in [(right, true), (left, false)] {
                if let Some(test) = self.try_add_search(set, local, direction) {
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

    /// For a set such as `preceding::x/@id`, adds `exists(preceding::x[@id = $local])`.
    ///
    /// Without this, such a comparison for each of 3,000 records takes 65 times as long.
    fn try_add_search(&mut self, set: ExprId, local: LocalId, direction: Direction) -> Option<ExprId> {
        // In XPath 1.0, a single boolean is compared in another way than a sequence of them.
        if self.program.version == Version::XPath1 && !self.gives_nodes(set) {
            return None;
        }
        match self.program[self.unmemoized(set)] {
            Expr::Set(a, SetOperator::Union, b) => return self.try_add_searches(&[a, b], local, direction),
            Expr::Sequence(ref sets) => return self.try_add_searches(&sets.clone(), local, direction),
            _ => {}
        }
        let parts = self.path_parts(set);
        let first = self.unmemoized(parts[0]);
        if matches!(self.program[first], Expr::Set(..)) && self.reaches_far(first) && !self.is_shared(first) {
            let equality = self.try_add_key_test(&parts[1..], local)?;
            let found = self.add_tests_to(first, &[equality]);
            return Some(self.add_exists(found));
        }
        let searched = self.searched_step(&parts, direction)?;
        let Step { axis, test, predicates } = self.as_step(parts[searched])?.clone();
        if !predicates.are_streamed() {
            return None;
        }
        let equality = self.try_add_key_test(&parts[searched + 1..], local)?;
        let step = self.add_step(axis, &test, &[predicates.all, vec![equality]].concat());
        let path = self.add_parts(&[&parts[..searched], &[step]].concat())?;
        Some(self.add_exists(path))
    }

    /// Adds a test whether any of `sets` has the value of `local`. `None` unless one of them can be searched.
    fn try_add_searches(&mut self, sets: &[ExprId], local: LocalId, direction: Direction) -> Option<ExprId> {
        // Only nodes are compared in the same way alone and as a part of a longer sequence.
        if !sets.iter().all(|&set| self.gives_nodes(set)) {
            return None;
        }
        let searches: Vec<_> = sets.iter().map(|&set| recurse(|| self.try_add_search(set, local, direction))).collect();
        if searches.iter().all(Option::is_none) {
            return None;
        }
        let value = self.add(Expr::Local(local));
        let mut tests = Vec::new();
        for (&set, search) in sets.iter().zip(searches) {
            tests.push(search.unwrap_or_else(|| self.add(Expr::IndexedEquality(value, set))));
        }
        Some(self.add(Expr::Or(tests)))
    }

    /// Adds `key = $local`, where the key is the path of `parts`, or `.`. `None` if that path cannot be a join's key.
    fn try_add_key_test(&mut self, parts: &[ExprId], local: LocalId) -> Option<ExprId> {
        let is_key_part = |&part: &ExprId| {
            let properties = self.program.properties(part);
            properties.is_closed() && !properties.uses_position
        };
        if !parts.iter().all(is_key_part) {
            return None;
        }
        let key = self.add_parts(parts).unwrap_or_else(|| self.add(Expr::ContextItem));
        let value = self.add(Expr::Local(local));
        Some(self.add(Expr::GeneralComparison(key, Comparison::Equal, value)))
    }

    /// Returns the index of the step in this direction that is likely to find the most nodes.
    fn searched_step(&self, parts: &[ExprId], direction: Direction) -> Option<usize> {
        let axis_of = |&part: &ExprId| self.as_step(part).map(|step| step.axis);
        if direction == Direction::Sideways {
            return parts.iter().rposition(|part| axis_of(part).is_some_and(is_sideways));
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
