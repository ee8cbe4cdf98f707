//! Whether an attribute is an ID or a reference: it is where all the patterns that are left for it
//! at the end of the start tag say so.

use super::{Engine, Step};
use crate::datatype::{DatatypeContext, IdType};
use crate::pattern::{NameId, PatternId};
use crate::schema::Kind;

/// What a set of attribute patterns says about IDs.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum IdTypeResolution {
    Agreed(Option<IdType>),
    /// The value or the tag's other attributes may still decide.
    Disputed,
}

impl Engine {
    fn id_role(&self, attribute: PatternId) -> Option<IdType> {
        match self.schema.kind(self.named(attribute)?.content) {
            Kind::Data(data) => data.datatype.base.id_role(),
            Kind::Value(literal) => literal.base.id_role(),
            _ => None,
        }
    }

    pub(super) fn identity(&self, attributes: PatternId) -> IdTypeResolution {
        let mut roles = self.arena.alternatives(&attributes).iter().map(|&attribute| self.id_role(attribute));
        let first = roles.next().flatten();
        if roles.all(|role| role == first) { IdTypeResolution::Agreed(first) } else { IdTypeResolution::Disputed }
    }

    /// The roles of the attributes at the indices `disputed`, in the tag of an element that has these candidates.
    #[cold]
    pub fn disputed_roles<'v>(
        &mut self,
        candidates: PatternId,
        attributes: impl Iterator<Item = (NameId, &'v str)>,
        disputed: &[usize],
        context: &dyn DatatypeContext,
    ) -> Vec<Option<IdType>> {
        let initial = self.enter(candidates);
        let (mut state, mut matched) = (initial, Vec::new());
        for (index, (name, value)) in attributes.enumerate() {
            let attachment = self.start_attribute_deriv(initial, name);
            let fitting = self.fitting(attachment, value, context);
            match disputed.binary_search(&index) {
                Ok(_) => matched.push(fitting),
                Err(_) => state = self.deriv(Step::Attribute(fitting), state),
            }
        }
        self.settle_roles(state, &matched)
    }

    /// Given the state before any of them, and the patterns that each one matches.
    fn settle_roles(&mut self, state: PatternId, matched: &[PatternId]) -> Vec<Option<IdType>> {
        match *matched {
            [] => Vec::new(),
            [only] => vec![self.surviving_role(state, only)],
            _ => {
                // Attributes commute, so each half is judged after the other. That is n log n steps.
                let (left, right) = matched.split_at(matched.len() / 2);
                let mut judge = |half, others: &[PatternId]| {
                    let state = others.iter().fold(state, |state, &other| self.deriv(Step::Attribute(other), state));
                    self.settle_roles(state, half)
                };
                [judge(left, right), judge(right, left)].concat()
            }
        }
    }

    /// `state` is that after every other attribute.
    fn surviving_role(&mut self, state: PatternId, matched: PatternId) -> Option<IdType> {
        let mut surviving = [Some(IdType::Id), Some(IdType::References), None].into_iter().filter(|&role| {
            let in_role =
                |engine: &mut Self, leaf| if engine.id_role(leaf) == role { leaf } else { PatternId::NOT_ALLOWED };
            let leaves = self.map_alternatives(matched, in_role);
            let last = self.deriv(Step::Attribute(leaves), state);
            self.start_tag_close_deriv(last) != PatternId::NOT_ALLOWED
        });
        let first = surviving.next()?;
        first.filter(|_| surviving.next().is_none())
    }
}
