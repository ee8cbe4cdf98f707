//! Evaluates `key()`, and builds the indexes that `xsl:key` declares (XSLT 2.0, section 16.3).

use super::caches::KeyIndex;
use super::evaluator::Evaluator;
use super::focus::Focus;
use super::index::Index;
use super::key_value::{Forms, KeyValue, Purpose, forms};
use crate::diagnostic::wording::quote;
use crate::xpath::error::{Result, fail};
use crate::xpath::program::ExprId;
use crate::xpath::runtime::StaticContext;
use crate::xpath::tree::{ExpandedName, Node, NodeId, NodeKind};
use crate::xpath::value::{Item, Value, resolve_qname};

impl<'a> Evaluator<'a> {
    /// Evaluates `key(name, values, top)`, which searches the subtree of `top`. The index is built on first use.
    pub(super) fn key(
        &mut self,
        [name, values, top]: [ExprId; 3],
        static_context: &StaticContext,
        focus: Focus<'_, 'a>,
    ) -> Result<Value<'a>> {
        let version = self.program.version;
        let written = self
            .value(name, focus)?
            .atomize_optional(&mut self.runtime.budget)?
            .map_or("".into(), |name| name.to_text(version));
        let name = resolve_qname(&written, |prefix| static_context.namespaces.get(prefix).cloned())?.expanded;
        let mut keys = Forms::new();
        for item in self.value(values, focus)?.flatten_arrays(&mut self.runtime.budget)?.iter() {
            keys.extend(forms(item.atomize()?, Purpose::LookUp, version));
        }
        let top = match &*self.value(top, focus)? {
            [only] => only.expect_node()?,
            _ => return fail("XPTY0004", "argument 3 of key() must be one node"),
        };
        if top.root().kind() != NodeKind::Document {
            return fail("XTDE1270", "key() cannot search a node that is in no document");
        }
        let cache_key = (name, top.tree_number);
        if !self.caches.keys.contains_key(&cache_key) {
            self.caches.keys.insert(cache_key.clone(), KeyIndex::Building);
            let built = self.nested_call(|evaluator| {
                evaluator.with_new_context(None, |evaluator| evaluator.build_key_index(&cache_key.0, top.root()))
            });
            self.caches.keys.remove(&cache_key);
            let index = built?;
            self.caches.keys.insert(cache_key.clone(), KeyIndex::Built(index));
        }
        let KeyIndex::Built(index) = &self.caches.keys[&cache_key] else {
            return fail("XTDE0640", format!("the key {} is defined in terms of itself", quote(&written)));
        };
        let found = index.find(&keys);
        self.runtime.budget.charge(8 + keys.len() + found.len())?;
        Ok(found.iter().map(|&id| top.at(id)).filter(|&node| top.contains(node)).collect())
    }

    /// Indexes the nodes under `root` by their values for every `xsl:key` called `name`, in document order.
    fn build_key_index(&mut self, name: &ExpandedName, root: Node<'a>) -> Result<Index<KeyValue<'a>>> {
        let mut declared = self.program.keys.iter().filter(|key| key.name == *name).peekable();
        if declared.peek().is_none() {
            return fail("XTDE1260", format!("no xsl:key has the name {}", quote(&name.local)));
        }
        let mut entries: Vec<(NodeId, Value<'a>)> = Vec::new();
        for key in declared {
            for node in self.matching_nodes(key.pattern, root, |_| true)? {
                let item = Item::from(node);
                let values =
                    self.with_current(Some(item.clone()), |evaluator| evaluator.value(key.value, Focus::on(&item)))?;
                entries.push((node.id, values.flatten_arrays(&mut self.runtime.budget)?));
            }
        }
        entries.sort_by_key(|&(node, _)| node);
        let mut index = Index::default();
        for (node, values) in entries {
            self.runtime.budget.charge(4 * values.len())?;
            for item in values.iter() {
                for form in forms(item.atomize()?, Purpose::Store, self.program.version) {
                    index.insert(form, node);
                }
            }
        }
        root.tree.log_index(format_args!("the key \"{}\"", name.local));
        Ok(index)
    }
}
