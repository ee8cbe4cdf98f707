//! Gathers the engine's cached results in one place, so that they can be measured and dropped together.
//!
//! A *leaf* is an element, attribute, data or text pattern.

use std::rc::Rc;

use foldhash::HashMap;

use super::accel::choice_index::ChoiceIndexes;
use super::accel::operand_index::OperandIndex;
use super::accel::value_index::ValueIndex;
use super::attribute::AttributeCache;
use super::dense_map::DenseMap;
use super::derive::Step;
use super::element::ElementCache;
use super::lower::LoweredPatterns;
use super::text::TextCache;
use super::text_plan::TextPlan;
use super::unordered::UnorderedCache;
use crate::pattern::{LeafSet, PatternId};

/// The engine's cache: everything that it can drop and compute again. Each field is filled by one file.
#[derive(Default)]
pub(super) struct Cache {
    pub lowered: LoweredPatterns,
    /// The derivative of a pattern by a step.
    pub derivatives: HashMap<(Step, PatternId), PatternId>,
    /// The results of `Engine::union`.
    pub unions: HashMap<(PatternId, PatternId), PatternId>,
    pub elements: ElementCache,
    pub attributes: AttributeCache,
    pub text: TextCache,
    /// By state, and also by set of leaves.
    pub text_plans: DenseMap<Rc<TextPlan>>,
    pub unordered: UnorderedCache,
    /// By pattern. Only very wide patterns have an entry.
    pub operand_indexes: DenseMap<OperandIndex>,
    pub choice_indexes: ChoiceIndexes,
    /// By set of attribute patterns.
    pub value_indexes: DenseMap<Rc<ValueIndex>>,
    /// The attribute patterns that a `ValueIndex` gives, by its candidates and the leaves that a value matched.
    pub attributes_by_values: HashMap<(LeafSet, LeafSet), LeafSet>,
    /// The estimated size of the text plans, layouts and indexes. The code that builds one adds to it.
    pub index_bytes: usize,
}

impl Cache {
    /// The estimated memory in use.
    #[inline]
    pub fn bytes(&self) -> usize {
        let entry_bytes = self.derivatives.len() * size_of::<(Step, PatternId, PatternId)>()
            + (self.unions.len() + self.attributes_by_values.len()) * size_of::<[PatternId; 3]>()
            + self.elements.entry_bytes()
            + self.attributes.entry_bytes()
            + self.unordered.entry_bytes();
        // Hash tables are on average about half full.
        2 * entry_bytes + self.index_bytes
    }
}
