//! Evaluates `xsl:for-each-group` (XSLT 2.0, section 14).

use super::evaluator::Evaluator;
use super::focus::Focus;
use super::index::Index;
use super::key_value::{Forms, KeyValue, Purpose, forms};
use super::xslt::XsltContext;
use crate::xpath::budget::MemoryCharge;
use crate::xpath::error::{Result, fail};
use crate::xpath::program::{ExprId, Grouping, SortKey};
use crate::xpath::value::{AtomicValue, Item, Number, Type, Value, Version};

/// A group of items, which is never empty.
struct Group<'a> {
    /// The grouping key. It is `None` if a pattern formed the group.
    key: Option<AtomicValue<'a>>,
    /// The indices of the items in the population, in ascending order.
    members: Vec<usize>,
}

/// The groups of a population, in order of first appearance.
#[derive(Default)]
struct Groups<'a> {
    list: Vec<Group<'a>>,
    memory: MemoryCharge,
}

impl<'a> Groups<'a> {
    /// Adds a group without members, and returns its index.
    fn start(&mut self, key: Option<AtomicValue<'a>>) -> usize {
        self.memory.grow(size_of::<Group<'_>>() + 32);
        self.list.push(Group { key, members: Vec::new() });
        self.list.len() - 1
    }

    /// Adds an item to a group, unless it was just added under an equal key.
    fn add_member(&mut self, group: usize, member: usize) {
        let members = &mut self.list[group].members;
        if members.last() != Some(&member) {
            members.push(member);
            self.memory.grow(size_of::<usize>());
        }
    }
}

/// The hashable forms of a grouping key. Unlike in `key()`, NaN equals NaN.
fn key_forms<'a>(key: &AtomicValue<'a>, purpose: Purpose) -> Forms<'a> {
    if key.number().is_some_and(Number::is_nan) {
        let nan = KeyValue::Approximate { original: Type::Double, promoted: Type::Double, bits: f64::NAN.to_bits() };
        return Forms::from_iter([nan]);
    }
    forms(key.clone(), purpose, Version::XPath2)
}

impl<'a> Evaluator<'a> {
    pub(super) fn for_each_group(
        &mut self,
        source: ExprId,
        grouping: Grouping,
        sort_keys: &[SortKey],
        body: ExprId,
        focus: Focus<'_, 'a>,
    ) -> Result<Value<'a>> {
        let population = self.value(source, focus)?;
        let groups = match grouping {
            Grouping::By(key) => self.group_by(&population, key)?,
            Grouping::Adjacent(key) => self.group_adjacent(&population, key)?,
            Grouping::StartingWith(pattern) => self.group_by_pattern(&population, pattern, true)?,
            Grouping::EndingWith(pattern) => self.group_by_pattern(&population, pattern, false)?,
        };
        let size = groups.list.len();
        let evaluate_for_group = |evaluator: &mut Self, expr: ExprId, index: usize, position: usize| {
            let Group { key, members } = &groups.list[index];
            evaluator.runtime.budget.charge(members.len())?;
            let group = members.iter().map(|&member| population[member].clone()).collect();
            let context = XsltContext { group, grouping_key: key.clone().into(), ..evaluator.xslt_context() };
            let focus = Focus { item: Some(&population[members[0]]), position, size };
            evaluator.with_xslt_context(context, |evaluator| evaluator.value_with_current(expr, focus))
        };
        let indices = self.sorted_indices(size, sort_keys, focus, |evaluator, key, index| {
            evaluate_for_group(evaluator, key, index, index + 1)
        })?;
        self.flat_map((1..).zip(indices), |evaluator, (position, index)| {
            evaluate_for_group(evaluator, body, index, position)
        })
    }

    /// Evaluates the grouping keys of the context item. An untyped key becomes a string.
    fn grouping_keys(&mut self, expr: ExprId, focus: Focus<'_, 'a>) -> Result<Vec<AtomicValue<'a>>> {
        let mut keys = Vec::new();
        for item in self.value_with_current(expr, focus)?.flatten_arrays(&mut self.runtime.budget)?.iter() {
            let key = match item.atomize()? {
                AtomicValue::Text(text, Type::Untyped) => AtomicValue::string(text),
                other => other,
            };
            self.runtime.budget.charge_text(64 + key.cost_in_bytes())?;
            keys.push(key);
        }
        Ok(keys)
    }

    fn group_by(&mut self, population: &[Item<'a>], key: ExprId) -> Result<Groups<'a>> {
        let mut groups = Groups::default();
        let mut groups_by_key = Index::default();
        for (member, focus) in Focus::each(population).enumerate() {
            for key in self.grouping_keys(key, focus)? {
                let known = groups_by_key.find(&key_forms(&key, Purpose::LookUp));
                self.runtime.budget.charge(known.len())?;
                let group = match known.first() {
                    Some(&group) => group as usize,
                    None => {
                        for form in key_forms(&key, Purpose::Store) {
                            groups_by_key.insert(form, groups.list.len() as u32);
                        }
                        groups.start(Some(key))
                    }
                };
                groups.add_member(group, member);
            }
        }
        Ok(groups)
    }

    fn group_adjacent(&mut self, population: &[Item<'a>], key: ExprId) -> Result<Groups<'a>> {
        let mut groups = Groups::default();
        let mut previous_forms = Forms::new();
        for (member, focus) in Focus::each(population).enumerate() {
            let keys = self.grouping_keys(key, focus)?;
            let [key] = &*keys else {
                return fail("XTTE1100", format!("group-adjacent must give one value, not {}", keys.len()));
            };
            if !key_forms(key, Purpose::LookUp).iter().any(|form| previous_forms.contains(form)) {
                groups.start(Some(key.clone()));
            }
            previous_forms = key_forms(key, Purpose::Store);
            groups.add_member(groups.list.len() - 1, member);
        }
        Ok(groups)
    }

    /// Forms groups that start with an item that matches `pattern`, or else groups that end with one.
    fn group_by_pattern(&mut self, population: &[Item<'a>], pattern: ExprId, is_start: bool) -> Result<Groups<'a>> {
        let mut groups = Groups::default();
        let mut previous_matches = false;
        for (member, item) in population.iter().enumerate() {
            let matches = self.matches_item(pattern, item)?;
            let starts_group = if is_start { matches } else { previous_matches };
            if starts_group || member == 0 {
                groups.start(None);
            }
            groups.add_member(groups.list.len() - 1, member);
            previous_matches = matches;
        }
        Ok(groups)
    }
}
