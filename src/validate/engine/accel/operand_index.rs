//! Exact knowledge of which names a very wide pattern holds.
//!
//! A `Summary` tells the halves of a wide pattern apart only if its names were numbered in the
//! order in which it has them. A roster does so in any order, and for wildcards.

use std::ops::Range;
use std::rc::Rc;

use foldhash::{HashMap, HashSet};

use crate::validate::engine::Engine;
use crate::pattern::{Arena, NameClass, NameId, Names, NamespaceId, Pattern, PatternId, Region};

/// Narrower patterns are searched quickly enough by their summaries.
pub const WIDE: usize = 128;
/// Operands that share large parts are not worth listing.
const MOST_PATTERNS_PER_OPERAND: usize = 64;
/// A roster is asked about an event with up to this many leaves.
const MOST_LEAVES: usize = 8;

/// For each name, or stand-in for a wildcard, the operands that hold it, in order.
type Positions = HashMap<NameId, Vec<usize>>;

/// The names of a run of operands. A derivative has no new names, so it keeps its origin's roster.
#[derive(Clone)]
pub struct OperandIndex {
    positions: Rc<Positions>,
    operands: Range<usize>,
}

impl OperandIndex {
    fn has(&self, key: NameId) -> bool {
        let Some(positions) = self.positions.get(&key) else { return false };
        let next = positions.partition_point(|&position| position < self.operands.start);
        positions.get(next).is_some_and(|position| self.operands.contains(position))
    }
}

fn keys(class: &NameClass, names: &Names) -> Vec<NameId> {
    let key = |region| match region {
        Region::Name(name) => name,
        Region::Namespace { namespace, .. } => names.stand_in(namespace),
        Region::Anywhere { .. } => names.stand_in(NamespaceId::OTHER),
    };
    class.regions().into_iter().map(key).collect()
}

impl Engine {
    /// Joins `operands` in a balanced tree whose branches have rosters.
    pub fn join_wide(&mut self, operands: &[PatternId], join: Join) -> PatternId {
        match self.positions(operands) {
            Some(positions) => {
                self.branch(operands, OperandIndex { positions: Rc::new(positions), operands: 0..operands.len() }, join)
            }
            None => self.arena.balanced(operands, join),
        }
    }

    fn branch(&mut self, all: &[PatternId], roster: OperandIndex, join: Join) -> PatternId {
        let Range { start, end } = roster.operands;
        if end - start == 1 {
            return all[start];
        }
        let [left, right] = [start..start.midpoint(end), start.midpoint(end)..end]
            .map(|operands| self.branch(all, OperandIndex { operands, ..roster.clone() }, join));
        let branch = join(&mut self.arena, left, right);
        self.enrol(branch, roster);
        branch
    }

    fn positions(&self, operands: &[PatternId]) -> Option<Positions> {
        let (mut positions, mut budget) = (Positions::default(), operands.len() * MOST_PATTERNS_PER_OPERAND);
        for (position, &operand) in operands.iter().enumerate() {
            let (mut pending, mut seen) = (vec![operand], HashSet::default());
            while let Some(pattern) = pending.pop() {
                budget = budget.checked_sub(1)?;
                match self.arena.get(pattern) {
                    _ if !seen.insert(pattern) => {}
                    Pattern::Choice { .. } => pending.extend(self.arena.alternatives(&pattern)),
                    Pattern::Group(a, b) | Pattern::Interleave(a, b) => pending.extend([a, b]),
                    Pattern::OneOrMore(body) => pending.push(body),
                    _ => {
                        for key in self.named(pattern).iter().flat_map(|named| keys(&named.names, &self.schema.names)) {
                            positions.entry(key).or_default().push(position);
                        }
                    }
                }
            }
        }
        Some(positions)
    }

    /// A pattern keeps the first roster that it gets, which is the narrowest.
    pub fn enrol(&mut self, pattern: PatternId, roster: OperandIndex) {
        let has_parts =
            matches!(self.arena.get(pattern), Pattern::Group(..) | Pattern::Interleave(..) | Pattern::Choice { .. });
        if has_parts && self.cache.rosters.get_ref(pattern.index()).is_none() {
            self.cache.rosters.set(pattern.index(), roster);
        }
    }

    /// Whether `pattern` is known to have no element or attribute that `name` fits.
    #[inline]
    pub fn lacks_name(&self, pattern: PatternId, name: NameId) -> bool {
        self.cache.rosters.get_ref(pattern.index()).is_some_and(|roster| {
            let names = &self.schema.names;
            let keys = [name, names.stand_in(names.namespace(name)), names.stand_in(NamespaceId::OTHER)];
            !keys.into_iter().any(|key| roster.has(key))
        })
    }

    /// Whether `pattern` is known to have none of the choice `leaves`.
    #[inline]
    pub fn lacks_leaves(&self, pattern: PatternId, leaves: PatternId) -> bool {
        self.cache.rosters.get_ref(pattern.index()).is_some_and(|roster| {
            let is_absent = |&leaf: &PatternId| match self.named(leaf).map(|named| &named.names) {
                Some(&NameClass::One(name)) => !roster.has(name),
                Some(class) => keys(class, &self.schema.names).into_iter().any(|key| !roster.has(key)),
                None => false,
            };
            let leaves = self.arena.alternatives(&leaves);
            leaves.len() <= MOST_LEAVES && leaves.iter().all(is_absent)
        })
    }
}

pub type Join = fn(&mut Arena, PatternId, PatternId) -> PatternId;

#[cfg(test)]
mod tests {
    use crate::validate::engine::EngineOptions;
    use super::*;

    const COUNT: usize = 2000;

    /// The derivatives worked out for one child of each name, under a pattern that has the names in
    /// another order than their definitions do.
    fn steps_for(definition: &str, separator: &str, name: impl Fn(&Names, usize) -> NameId) -> usize {
        let mut order: Vec<_> = (0..COUNT).collect();
        fastrand::Rng::with_seed(1).shuffle(&mut order);
        let each =
            |template: &str| (0..COUNT).map(|index| template.replace('#', &index.to_string())).collect::<String>();
        let operands: Vec<_> = order.iter().map(|index| format!("d{index}?")).collect();
        let text = format!(
            "{}{}start = element r {{ {} }}",
            each("namespace p# = 'u#' "),
            each(definition),
            operands.join(separator)
        );
        let schema = Box::leak(Box::new(crate::schema::of_text(&text)));
        let mut engine =
            Engine::new(schema, EngineOptions { feasible: false, cache_budget: 1 << 30, state_limit: 1 << 30 });
        let root = engine.start_state();
        let mut state = engine.enter(root);
        for index in order {
            state = engine.start_tag_open_deriv(state, name(&engine.schema.names, index)).next;
            assert_ne!(state, PatternId::NOT_ALLOWED);
        }
        engine.cache.steps.len()
    }

    #[test]
    fn a_step_follows_one_path_of_a_wide_pattern() {
        let by_name = |names: &Names, index| names.classify(NamespaceId::NONE, &format!("e{index}"));
        let by_namespace = |names: &Names, index| names.stand_in(names.classify_namespace(&format!("u{index}")));
        for separator in [", ", " & "] {
            assert!(steps_for("d# = element e# { empty } ", separator, by_name) < 16 * COUNT);
            assert!(steps_for("d# = element p#:* { empty } ", separator, by_namespace) < 16 * COUNT);
        }
    }
}
