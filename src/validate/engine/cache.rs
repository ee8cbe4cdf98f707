//! The engine's tables.

use std::rc::Rc;

use foldhash::HashMap;

use super::accel::choice_index::ChoiceIndex;
use super::accel::transition_cache::DirectMappedCache;
use super::accel::operand_index::OperandIndex;
use super::text::{Plan, Switch};
use super::{IdTypeResolution, NameOwner, Step};
use crate::pattern::{NameId, PatternId, SchemaNodeId};

/// What a start tag's name leads to.
#[derive(Clone, Copy)]
pub struct StartTagDeriv {
    /// The element patterns that the name fits, as a choice.
    pub candidates: PatternId,
    /// The state inside the element, before its attributes.
    pub inside: PatternId,
    /// The parent's next state, if every candidate turns out to match.
    pub next: PatternId,
}

/// What an attribute's name leads to.
#[derive(Clone, Copy)]
pub struct AttributeDeriv {
    /// The attribute patterns that the name fits, as a choice.
    pub candidates: PatternId,
    /// The next state, if the value fits every candidate.
    pub next: PatternId,
    pub test: Test,
    pub identity: IdTypeResolution,
}

/// How to find the candidates that an attribute's value fits.
#[derive(Clone, Copy)]
pub enum Test {
    AnyValue,
    /// Of the only candidate.
    Content(PatternId),
    Switch,
    Each,
}

/// A value for each pattern, node or name. An array is faster than a hash table.
pub(super) struct Dense<T>(Vec<Option<T>>);

impl<T> Default for Dense<T> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<T: Clone> Dense<T> {
    #[inline]
    pub fn get(&self, index: usize) -> Option<T> {
        self.get_ref(index).cloned()
    }

    #[inline]
    pub fn get_ref(&self, index: usize) -> Option<&T> {
        self.0.get(index)?.as_ref()
    }

    pub fn set(&mut self, index: usize, value: T) -> T {
        if index >= self.0.len() {
            self.0.resize(index + 1, None);
        }
        self.0[index] = Some(value.clone());
        value
    }
}

/// Everything that can be thrown away and worked out again.
#[derive(Default)]
pub(super) struct Cache {
    pub openings: HashMap<(PatternId, NameId), StartTagDeriv>,
    pub attachments: HashMap<(PatternId, NameId), AttributeDeriv>,
    pub recent_openings: DirectMappedCache<(NameId, StartTagDeriv)>,
    pub recent_attachments: DirectMappedCache<AttributeDeriv>,
    pub steps: HashMap<(Step, PatternId), PatternId>,
    pub closed: Dense<PatternId>,
    pub after_text: Dense<PatternId>,
    pub plans: Dense<Rc<Plan>>,
    pub rosters: Dense<OperandIndex>,
    /// As written, and as `--feasible` has them.
    pub lowered: [Dense<PatternId>; 2],
    /// For a state in which just one data pattern can match: that, and the state after it.
    pub only_data: Dense<Option<(SchemaNodeId, PatternId)>>,
    pub switches: Dense<Rc<Switch>>,
    /// By choice, and whether it is for attributes.
    pub holders: HashMap<(PatternId, bool), ChoiceIndex>,
    pub homes: HashMap<(PatternId, NameId), NameOwner>,
    pub mixed: Dense<bool>,
    /// By name.
    pub fitting: Dense<PatternId>,
    pub openings_asked: usize,
    pub plan_bytes: usize,
    /// What the schema's own patterns take, which clearing would not win back.
    pub lowered_bytes: usize,
}
