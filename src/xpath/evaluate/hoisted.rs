//! The cached values of expressions that are the same all through a document.
//!
//! An instruction makes new nodes each time that it is evaluated. So wherever two results could meet, the
//! cached nodes that the expression constructed get new tree numbers. That is a new identity, without a copy.

use super::evaluator::{Evaluator, Focus, may_be_cached};
use crate::xpath::error::Result;
use crate::xpath::program::ExprId;
use crate::xpath::tree::Node;
use crate::xpath::value::{Item, Value};

pub(super) struct Cached<'a> {
    value: Result<Value<'a>>,
    /// The numbers of the trees in `value` that the expression constructed. Sorted.
    own_trees: Vec<u32>,
    /// The last `Evaluator::turn` in which those trees were given out under these numbers.
    last_turn: Option<u64>,
}

impl<'a> Evaluator<'a> {
    pub(super) fn hoisted(&mut self, expr: ExprId, focus: Focus<'_, 'a>) -> Result<Value<'a>> {
        let Some(key) = self.cache_key(expr, focus) else { return self.value(expr, focus) };
        let Some(cached) = self.remembered.get_mut(&key) else {
            let value = self.evaluate_and_cache(key, focus);
            return if self.remembered.contains_key(&key) { self.hoisted(expr, focus) } else { value };
        };
        if cached.own_trees.is_empty() {
            return cached.value.clone();
        }
        // The results of earlier turns are gone. Keeping the numbers keeps the indexes of these trees too.
        if self.caching_depth == 0 && cached.last_turn != Some(self.generation) {
            cached.last_turn = Some(self.generation);
            return cached.value.clone();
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

    /// As `once`, for a caller to which the identity of nodes does not matter.
    pub(super) fn hoisted_for_atomizing(&mut self, expr: ExprId, focus: Focus<'_, 'a>) -> Result<Value<'a>> {
        let Some(key) = self.cache_key(expr, focus) else { return self.value(expr, focus) };
        match self.remembered.get(&key) {
            Some(cached) => cached.value.clone(),
            None => self.evaluate_and_cache(key, focus),
        }
    }

    /// The expression, and the context's tree if that matters. None if it matters and there is none.
    #[inline]
    fn cache_key(&self, expr: ExprId, focus: Focus<'_, 'a>) -> Option<(ExprId, u32)> {
        if !self.program.properties(expr).uses_root {
            return Some((expr, 0));
        }
        focus.item?.identity().map(|(tree_number, _)| (expr, tree_number))
    }

    fn evaluate_and_cache(&mut self, key: (ExprId, u32), focus: Focus<'_, 'a>) -> Result<Value<'a>> {
        let last_old_tree = self.runtime.last_tree_number();
        let variables_before = self.variables_evaluated;
        self.caching_depth += 1;
        let value = self.value(key.0, focus);
        self.caching_depth -= 1;

        let mut own_trees = Vec::new();
        if let Ok(items) = &value
            && self.runtime.last_tree_number() > last_old_tree
        {
            let is_from_file = |item: &Item<'a>| matches!(item, Item::Node(node) if node.tree.source.is_some());
            let constructed = items.iter().filter(|item| !is_from_file(item)).filter_map(Item::identity);
            own_trees.extend(constructed.map(|(tree, _)| tree).filter(|&tree| tree > last_old_tree));
            own_trees.sort_unstable();
            own_trees.dedup();
        }
        // A new tree may belong to a variable that was first used here. The next evaluation will tell.
        let is_ownership_known = own_trees.is_empty() || self.variables_evaluated == variables_before;
        if is_ownership_known && may_be_cached(&value) {
            self.remembered.insert(key, Cached { value: value.clone(), own_trees, last_turn: None });
        }
        value
    }
}
