//! A shortcut for wide choices that summaries cannot search, such as many patterns of one name:
//! an index from each leaf to the alternatives that hold it.

use std::rc::Rc;

use foldhash::{HashMap, HashSet};
use smallvec::SmallVec;

use crate::validate::engine::{Engine, Leaves, Step};
use crate::pattern::{Pattern, PatternId};

/// Both the alternatives and the searches through them that make an index worth building.
const MANY: usize = 24;

#[derive(Clone)]
pub enum ChoiceIndex {
    Searches(usize),
    Index(Rc<HashMap<PatternId, SmallVec<[PatternId; 2]>>>),
}

impl Engine {
    /// The alternatives of `choice` that can take the event, if that is known without a search.
    pub fn holders(&mut self, step: Step, choice: PatternId) -> Option<Vec<PatternId>> {
        let many = if self.options.takes_every_shortcut() { 0 } else { MANY };
        let (matched, is_attribute) = match step {
            _ if usize::from(self.arena.breadth(choice)) < many => return None,
            Step::Attribute(matched) => (matched, true),
            Step::Child(matched) if self.named(*self.arena.alternatives(&matched).first()?).is_some() => {
                (matched, false)
            }
            _ => return None,
        };
        let index = match self.cache.holders.entry((choice, is_attribute)).or_insert(ChoiceIndex::Searches(0)) {
            ChoiceIndex::Searches(count) if *count < many => {
                *count += 1;
                return None;
            }
            ChoiceIndex::Searches(_) => self.index_holders(choice, is_attribute),
            ChoiceIndex::Index(index) => index.clone(),
        };
        let leaves = self.arena.alternatives(&matched).iter();
        let mut holders: Vec<_> = leaves.filter_map(|leaf| index.get(leaf)).flatten().copied().collect();
        holders.sort_unstable();
        holders.dedup();
        Some(holders)
    }

    fn index_holders(
        &mut self,
        choice: PatternId,
        is_attribute: bool,
    ) -> Rc<HashMap<PatternId, SmallVec<[PatternId; 2]>>> {
        let mut index = HashMap::<_, SmallVec<_>>::default();
        let (mut pending, mut seen) = (vec![choice], HashSet::default());
        while let Some(alternative) = pending.pop() {
            if let Pattern::Choice { .. } = self.arena.get(alternative) {
                pending.extend(self.arena.alternatives(&alternative).iter().filter(|&&inner| seen.insert(inner)));
                continue;
            }
            let leaves =
                self.leaves(alternative, if is_attribute { Leaves::Attributes } else { Leaves::NextElements }, None);
            self.arena.alternatives(&leaves).iter().for_each(|&leaf| index.entry(leaf).or_default().push(alternative));
            self.cache.plan_bytes += 32 * self.arena.alternatives(&leaves).len();
        }
        let index = Rc::new(index);
        self.cache.holders.insert((choice, is_attribute), ChoiceIndex::Index(index.clone()));
        index
    }
}
