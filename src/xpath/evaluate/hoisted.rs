//! Evaluates hoisted (loop-invariant) expressions once for a document, and caches their values.
//!
//! A node constructor must create new nodes each time that it is evaluated. So wherever two results could meet, the
//! cached nodes that the expression constructed get new tree numbers. That gives them a new identity without a copy.
//! Nodes inside a map, an array or a closure cannot be renumbered, so there the expression is evaluated again.

use super::caches::{HoistedKey, HoistedValue, may_be_cached};
use super::evaluator::Evaluator;
use super::focus::Focus;
use crate::xpath::error::Result;
use crate::xpath::program::ExprId;
use crate::xpath::tree::Node;
use crate::xpath::value::{Item, Value};

impl<'a> Evaluator<'a> {
    /// Returns the value of a loop-invariant expression, from the cache if possible.
    pub(super) fn hoisted(&mut self, expr: ExprId, focus: Focus<'_, 'a>) -> Result<Value<'a>> {
        let Some(key) = self.cache_key(expr, focus) else { return self.value(expr, focus) };
        let Some(cached) = self.caches.hoisted.get_mut(&key) else {
            let value = self.evaluate_and_cache(key, focus);
            return if self.caches.hoisted.contains_key(&key) { self.hoisted(expr, focus) } else { value };
        };
        if cached.own_trees.is_empty() && !cached.hides_own_trees {
            return cached.value.clone();
        }
        // The results for earlier rule nodes are gone, so the first use for this node can keep the original numbers.
        // That keeps the indexes of these trees valid too.
        if self.caching_depth == 0 && cached.last_generation != Some(self.generation) {
            cached.last_generation = Some(self.generation);
            self.caches.reused_trees += 1;
            return cached.value.clone();
        }
        if cached.hides_own_trees {
            return self.value(expr, focus);
        }
        let value = cached.value.clone()?;
        self.runtime.budget.charge(value.len())?;
        let first_number = self.runtime.new_tree_numbers(cached.own_trees.len())?;
        let renumbered = |item: &Item<'a>| {
            let index = item.identity().and_then(|(tree, _)| cached.own_trees.binary_search(&tree).ok());
            match (item, index.map(|index| first_number + index as u32)) {
                (Item::Node(node), Some(tree_number)) => Item::Node(Node { tree_number, ..*node }),
                (Item::Text(node), Some(tree_number)) => {
                    self.runtime.numbered_text_node(node.text.clone(), tree_number)
                }
                _ => item.clone(),
            }
        };
        Ok(value.iter().map(renumbered).collect())
    }

    /// Like `hoisted`, for a caller that atomizes the result, so that the identity of its nodes does not matter.
    pub(super) fn hoisted_for_atomizing(&mut self, expr: ExprId, focus: Focus<'_, 'a>) -> Result<Value<'a>> {
        let Some(key) = self.cache_key(expr, focus) else { return self.value(expr, focus) };
        match self.caches.hoisted.get(&key) {
            Some(cached) => cached.value.clone(),
            None => self.evaluate_and_cache(key, focus),
        }
    }

    /// Returns `None` if the expression depends on the context item's tree, and the context item is not a node.
    #[inline]
    fn cache_key(&self, expr: ExprId, focus: Focus<'_, 'a>) -> Option<HoistedKey> {
        if !self.program.properties(expr).uses_root {
            return Some(HoistedKey { expr, tree_number: 0 });
        }
        let (tree_number, _) = focus.item?.identity()?;
        Some(HoistedKey { expr, tree_number })
    }

    /// Evaluates a hoisted expression, and caches the result, if possible, with a list of the trees that it
    /// constructed.
    fn evaluate_and_cache(&mut self, key: HoistedKey, focus: Focus<'_, 'a>) -> Result<Value<'a>> {
        let last_old_tree = self.runtime.last_tree_number();
        let steps_before = self.steps();
        let variables_before = self.variables_evaluated;
        self.caching_depth += 1;
        let value = self.value(key.expr, focus);
        self.caching_depth -= 1;

        let mut own_trees = Vec::new();
        let mut hides_own_trees = false;
        if let Ok(items) = &value
            && self.runtime.last_tree_number() > last_old_tree
        {
            own_trees.extend(items.iter().filter_map(|item| new_tree_of(item, last_old_tree)));
            own_trees.sort_unstable();
            own_trees.dedup();
            hides_own_trees = may_hide_new_trees(items, last_old_tree, self.steps() - steps_before);
        }
        // A new tree may belong to a variable that was first used here. The next evaluation will find that variable
        // cached, so the value is cached only then.
        let has_new_trees = hides_own_trees || !own_trees.is_empty();
        let is_ownership_known = !has_new_trees || self.variables_evaluated == variables_before;
        if is_ownership_known && may_be_cached(&value) {
            let cached = HoistedValue { value: value.clone(), own_trees, hides_own_trees, last_generation: None };
            self.caches.hoisted.insert(key, cached);
        }
        value
    }
}

/// The number of the item's tree, if that tree was constructed after the tree `last_old_tree`.
fn new_tree_of(item: &Item<'_>, last_old_tree: u32) -> Option<u32> {
    let (tree_number, _) = item.identity()?;
    let is_from_file = matches!(item, Item::Node(node) if node.tree.source.is_some());
    (tree_number > last_old_tree && !is_from_file).then_some(tree_number)
}

/// Whether a function item among `items` may hold a node that was constructed after the tree `last_old_tree`.
///
/// Shared parts can make the search arbitrarily long. It answers "yes" once it has cost several times the `steps` that
/// computing the items took.
fn may_hide_new_trees(items: &[Item<'_>], last_old_tree: u32, steps: u64) -> bool {
    let mut pending: Vec<_> = items.iter().filter(|item| item.is_function()).cloned().collect();
    let mut contents = Vec::new();
    let mut work = 0;
    while let Some(Item::Function(function)) = pending.pop() {
        function.append_contents(&mut contents);
        for value in contents.drain(..) {
            work += 1 + value.len() as u64;
            if work > 1000 + 4 * steps || value.iter().any(|item| new_tree_of(item, last_old_tree).is_some()) {
                return true;
            }
            pending.extend(value.iter().filter(|item| item.is_function()).cloned());
        }
    }
    false
}
