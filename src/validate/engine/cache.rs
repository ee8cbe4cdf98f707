//! The engine's tables.

use std::rc::Rc;

use foldhash::HashMap;

use super::holders::Holders;
use super::recent::Recent;
use super::roster::Roster;
use super::text::{Plan, Switch};
use super::{Home, Identity, Step};
use crate::pattern::{NameId, NodeId, PatternId};

/// What a start tag's name leads to.
#[derive(Clone, Copy)]
pub struct Opening {
    /// The element patterns that the name fits, as a choice.
    pub candidates: PatternId,
    /// The state inside the element, before its attributes.
    pub inside: PatternId,
    /// The parent's next state, if every candidate turns out to match.
    pub next: PatternId,
}

/// What an attribute's name leads to.
#[derive(Clone, Copy)]
pub struct Attachment {
    /// The attribute patterns that the name fits, as a choice.
    pub candidates: PatternId,
    /// The next state, if the value fits every candidate.
    pub next: PatternId,
    pub test: Test,
    pub identity: Identity,
}

/// How to find the candidates that an attribute's value fits.
#[derive(Clone, Copy)]
pub enum Test {
    AnyValue,
    /// Of the only candidate.
    Data(NodeId),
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
    pub openings: HashMap<(PatternId, NameId), Opening>,
    pub attachments: HashMap<(PatternId, NameId), Attachment>,
    pub recent_openings: Recent<(NameId, Opening)>,
    pub recent_attachments: Recent<Attachment>,
    pub steps: HashMap<(Step, PatternId), PatternId>,
    pub only_elements: Dense<Option<(PatternId, PatternId)>>,
    pub closed: Dense<PatternId>,
    pub after_text: Dense<PatternId>,
    pub plans: Dense<Rc<Plan>>,
    pub rosters: Dense<Roster>,
    /// As written, and as `--feasible` has them.
    pub lowered: [Dense<PatternId>; 2],
    /// For a state in which just one data pattern can match: that, and the state after it.
    pub only_data: Dense<Option<(NodeId, PatternId)>>,
    pub switches: Dense<Rc<Switch>>,
    /// By choice, and whether it is for attributes.
    pub holders: HashMap<(PatternId, bool), Holders>,
    pub homes: HashMap<(PatternId, NameId), Home>,
    pub mixed: Dense<bool>,
    /// By name.
    pub fitting: Dense<PatternId>,
    pub openings_asked: usize,
    pub plan_bytes: usize,
    /// What the schema's own patterns take, which clearing would not win back.
    pub lowered_bytes: usize,
}
