//! A shortcut for a group, interleave or choice of very many operands: an index of the names in each operand.
//!
//! Such a pattern is a balanced tree, and a derivative should visit only the branch that has the name. A `Summary`
//! tells the branches apart only if the names were numbered in the order in which the pattern has them. This index
//! does so in any order, and for wildcards. Without it, a sequence of 3,000 optional elements that were first named in
//! another order takes 4.3 times as long.
//!
//! A *leaf* is an element, attribute, data or text pattern. A *stand-in* is one id for the names that the schema does
//! not mention (see `pattern/names.rs`).

use std::ops::Range;
use std::rc::Rc;

use foldhash::{HashMap, HashSet};

use crate::pattern::{Arena, LeafSet, NameClass, NameId, Names, NamespaceId, Pattern, PatternId, Region};
use crate::validate::engine::Engine;

/// A pattern with fewer operands is searched quickly enough by its summaries.
const MIN_OPERANDS: usize = 128;
/// Bounds the average work to index an operand. Operands that share large parts are not worth indexing.
const MAX_PATTERNS_PER_OPERAND: usize = 64;
/// The index is not used for an event that matched more leaves than this.
const MAX_LEAVES: usize = 8;

/// For each key (see `index_keys`), the numbers of the operands that contain it, in ascending order.
type OperandsByKey = HashMap<NameId, Vec<usize>>;

/// A constructor of a binary pattern, such as `Arena::group`.
type Join = fn(&mut Arena, PatternId, PatternId) -> PatternId;

/// The names in one branch of a wide pattern.
#[derive(Clone, Debug)]
pub struct OperandIndex {
    /// Covers the whole pattern, and is shared by all its branches.
    operands_by_key: Rc<OperandsByKey>,
    /// The numbers of the operands in this branch.
    operands: Range<usize>,
}

impl OperandIndex {
    fn contains(&self, key: NameId) -> bool {
        let Some(numbers) = self.operands_by_key.get(&key) else { return false };
        let first_in_range = numbers.partition_point(|&number| number < self.operands.start);
        numbers.get(first_in_range).is_some_and(|number| self.operands.contains(number))
    }
}

/// The keys under which a name class is indexed: each explicit name, and a stand-in name for each wildcard.
fn index_keys(class: &NameClass, names: &Names) -> Vec<NameId> {
    let key = |region| match region {
        Region::Name(name) => name,
        Region::Namespace { namespace, .. } => names.stand_in(namespace),
        Region::Anywhere { .. } => names.stand_in(NamespaceId::OTHER),
    };
    class.regions().into_iter().map(key).collect()
}

impl Engine {
    /// Whether there are enough operands for an index. Values do not count, since they have no names.
    pub(in crate::validate::engine) fn needs_operand_index(&self, operands: &[PatternId]) -> bool {
        let with_names = operands.iter().filter(|&&operand| !self.arena.starts_with_data(operand));
        self.options.has_tiny_cache() || (operands.len() >= MIN_OPERANDS && with_names.count() >= MIN_OPERANDS)
    }

    /// Joins `operands` in a balanced tree, and gives each branch an index unless that costs too much.
    pub(in crate::validate::engine) fn join_indexed(&mut self, operands: &[PatternId], join: Join) -> PatternId {
        let Some(operands_by_key) = self.operands_by_key(operands) else {
            return self.arena.balanced(operands, join);
        };
        let index = OperandIndex { operands_by_key: Rc::new(operands_by_key), operands: 0..operands.len() };
        self.build_branch(operands, index, join)
    }

    /// Builds the branch for the part of `all_operands` that `index` covers.
    fn build_branch(&mut self, all_operands: &[PatternId], index: OperandIndex, join: Join) -> PatternId {
        let Range { start, end } = index.operands;
        if end - start == 1 {
            return all_operands[start];
        }
        let middle = start.midpoint(end);
        let left = self.build_branch(all_operands, OperandIndex { operands: start..middle, ..index.clone() }, join);
        let right = self.build_branch(all_operands, OperandIndex { operands: middle..end, ..index.clone() }, join);
        let branch = join(&mut self.arena, left, right);
        self.attach_operand_index(branch, index);
        branch
    }

    /// Lists the names in each operand. Returns `None` if that exceeds `MAX_PATTERNS_PER_OPERAND`.
    fn operands_by_key(&self, operands: &[PatternId]) -> Option<OperandsByKey> {
        let mut operands_by_key = OperandsByKey::default();
        let mut budget = operands.len() * MAX_PATTERNS_PER_OPERAND;
        for (number, &operand) in operands.iter().enumerate() {
            let mut pending = vec![operand];
            let mut seen = HashSet::default();
            while let Some(pattern) = pending.pop() {
                budget = budget.checked_sub(1)?;
                if !seen.insert(pattern) {
                    continue;
                }
                match self.arena.get(pattern) {
                    Pattern::Choice { .. } => pending.extend(self.arena.alternatives(&pattern)),
                    Pattern::Group(a, b) | Pattern::Interleave(a, b) => pending.extend([a, b]),
                    Pattern::OneOrMore(body) => pending.push(body),
                    _ => {
                        let Some(named) = self.named(pattern) else { continue };
                        for key in index_keys(&named.names, &self.schema.names) {
                            operands_by_key.entry(key).or_default().push(number);
                        }
                    }
                }
            }
        }
        Some(operands_by_key)
    }

    /// Gives `index` to a group, interleave or choice. A pattern keeps its first index, which is the narrowest.
    pub(in crate::validate::engine) fn attach_operand_index(&mut self, pattern: PatternId, index: OperandIndex) {
        let has_operands =
            matches!(self.arena.get(pattern), Pattern::Group(..) | Pattern::Interleave(..) | Pattern::Choice { .. });
        if has_operands && self.cache.operand_indexes.get(pattern.index()).is_none() {
            self.cache.operand_indexes.insert(pattern.index(), index);
        }
    }

    /// Gives a derivative the index of the pattern that it was derived from, since it has no new names.
    #[inline]
    pub(in crate::validate::engine) fn inherit_operand_index(&mut self, derived: PatternId, origin: PatternId) {
        if let Some(index) = self.cache.operand_indexes.get(origin.index()) {
            self.attach_operand_index(derived, index.clone());
        }
    }

    /// Whether an index shows that `pattern` has no element or attribute pattern that allows `name`.
    #[inline]
    pub(in crate::validate::engine) fn lacks_name(&self, pattern: PatternId, name: NameId) -> bool {
        let Some(index) = self.cache.operand_indexes.get(pattern.index()) else { return false };
        let names = &self.schema.names;
        let keys = [name, names.stand_in(names.namespace(name)), names.stand_in(NamespaceId::OTHER)];
        !keys.into_iter().any(|key| index.contains(key))
    }

    /// Whether an index shows that `pattern` has none of the alternatives of the choice `leaves`.
    #[inline]
    pub(in crate::validate::engine) fn lacks_leaves(&self, pattern: PatternId, leaves: LeafSet) -> bool {
        let Some(index) = self.cache.operand_indexes.get(pattern.index()) else { return false };
        let is_absent = |&leaf: &PatternId| match self.named(leaf).map(|named| &named.names) {
            Some(&NameClass::One(name)) => !index.contains(name),
            // A leaf that is present has put all of its keys into the index.
            Some(class) => index_keys(class, &self.schema.names).into_iter().any(|key| !index.contains(key)),
            None => false,
        };
        let leaves = self.arena.alternatives(&leaves);
        leaves.len() <= MAX_LEAVES && leaves.iter().all(is_absent)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::validate::engine::EngineOptions;

    const COUNT: usize = 2000;

    /// Counts the derivatives computed for one child of each name, under a pattern that has the names in another order
    /// than their definitions do. In `definition`, `#` stands for the number of the operand.
    fn count_derivatives(definition: &str, operator: &str, name: impl Fn(&Names, usize) -> NameId) -> usize {
        let mut order: Vec<_> = (0..COUNT).collect();
        fastrand::Rng::with_seed(1).shuffle(&mut order);
        let repeat =
            |template: &str| (0..COUNT).map(|index| template.replace('#', &index.to_string())).collect::<String>();
        let operands: Vec<_> = order.iter().map(|index| format!("d{index}?")).collect();
        let text = format!(
            "{}{}start = element r {{ {} }}",
            repeat("namespace p# = 'u#' "),
            repeat(definition),
            operands.join(operator)
        );
        let schema = std::sync::Arc::new(crate::schema::of_text(&text));
        let mut engine =
            Engine::new(schema, EngineOptions { feasible: false, cache_budget: 1 << 30, state_limit: 1 << 30 });
        let root = engine.start_state();
        let mut state = engine.enter(root);
        for index in order {
            state = engine.start_tag_open_deriv(state, name(&engine.schema.names, index)).next;
            assert_ne!(state, PatternId::NOT_ALLOWED);
        }
        engine.cache.derivatives.len()
    }

    #[test]
    fn a_derivative_follows_one_path_of_a_wide_pattern() {
        let by_name = |names: &Names, index| names.classify(NamespaceId::NONE, &format!("e{index}"));
        let by_namespace = |names: &Names, index| names.stand_in(names.classify_namespace(&format!("u{index}")));
        for operator in [", ", " & "] {
            assert!(count_derivatives("d# = element e# { empty } ", operator, by_name) < 16 * COUNT);
            assert!(count_derivatives("d# = element p#:* { empty } ", operator, by_namespace) < 16 * COUNT);
        }
    }
}
