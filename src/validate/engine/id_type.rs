//! Decides whether an attribute is an ID or a reference to one: its ID-type, in RELAX NG DTD Compatibility.
//!
//! An attribute has an ID-type if all the patterns that are left for it at the end of the start tag have that type.
//!
//! A *state* is the pattern for what may still come in an element. *Candidates* are the patterns that an element or
//! attribute may match, judging by its name.

use super::{Engine, Step};
use crate::datatype::{DatatypeContext, IdType};
use crate::pattern::{LeafSet, NameId, PatternId};
use crate::schema::Kind;

/// What a set of attribute patterns says about the ID-type of an attribute.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum IdTypeResolution {
    /// All of the patterns have this ID-type. `None` is for an ordinary attribute.
    Agreed(Option<IdType>),
    /// The patterns differ. The value or the tag's other attributes may still decide.
    Disputed,
}

impl Engine {
    /// The ID-type of one attribute pattern.
    fn id_type(&self, attribute: PatternId) -> Option<IdType> {
        match self.schema.kind(self.named(attribute)?.content) {
            Kind::Data(data) => data.datatype.base.id_type(),
            Kind::Value(literal) => literal.base.id_type(),
            _ => None,
        }
    }

    /// The ID-type of a choice of attribute patterns.
    pub(super) fn common_id_type(&self, attributes: PatternId) -> IdTypeResolution {
        let mut id_types = self.arena.alternatives(&attributes).iter().map(|&attribute| self.id_type(attribute));
        let first = id_types.next().flatten();
        if id_types.all(|id_type| id_type == first) {
            IdTypeResolution::Agreed(first)
        } else {
            IdTypeResolution::Disputed
        }
    }

    /// Decides the ID-type of each `Disputed` attribute from the whole start tag.
    ///
    /// `candidates` are the patterns for the element, `attributes` are the names and values of all its attributes, and
    /// `disputed` are sorted indices into `attributes`. The result has an entry for each index.
    #[cold]
    pub fn resolve_disputed_id_types<'v>(
        &mut self,
        candidates: LeafSet,
        attributes: impl Iterator<Item = (NameId, &'v str)>,
        disputed: &[usize],
        context: &dyn DatatypeContext,
    ) -> Vec<Option<IdType>> {
        let initial = self.enter(candidates);
        let mut state = initial;
        let mut disputed_matches = Vec::new();
        for (index, (name, value)) in attributes.enumerate() {
            let by_name = self.start_attribute_deriv(initial, name);
            let matched = self.matching_attributes(by_name, value, context);
            if disputed.binary_search(&index).is_ok() {
                disputed_matches.push(matched);
            } else {
                state = self.deriv(Step::Attribute(matched), state);
            }
        }
        self.resolve_id_types(state, &disputed_matches)
    }

    /// The ID-types of several attributes. `matches` has the patterns that each of them matches,
    /// and `state` is the state after all the other attributes of the tag.
    fn resolve_id_types(&mut self, state: PatternId, matches: &[PatternId]) -> Vec<Option<IdType>> {
        match *matches {
            [] => Vec::new(),
            [matched] => vec![self.resolve_last_id_type(state, matched)],
            _ => {
                // Attributes commute, so each half is resolved in the state after the other half: n log n steps.
                let (left, right) = matches.split_at(matches.len() / 2);
                let after_right = self.state_after_attributes(state, right);
                let mut id_types = self.resolve_id_types(after_right, left);
                let after_left = self.state_after_attributes(state, left);
                id_types.extend(self.resolve_id_types(after_left, right));
                id_types
            }
        }
    }

    fn state_after_attributes(&mut self, mut state: PatternId, matches: &[PatternId]) -> PatternId {
        for &matched in matches {
            state = self.deriv(Step::Attribute(matched), state);
        }
        state
    }

    /// The ID-type of an attribute that matches the patterns `matched`, if just one type lets the start tag end.
    /// `state` is the state after every other attribute.
    fn resolve_last_id_type(&mut self, state: PatternId, matched: LeafSet) -> Option<IdType> {
        let mut resolved = None;
        for id_type in [Some(IdType::Id), Some(IdType::References), None] {
            let of_this_type = self.map_alternatives(matched, |engine, attribute| {
                if engine.id_type(attribute) == id_type { attribute } else { PatternId::NOT_ALLOWED }
            });
            let last_state = self.deriv(Step::Attribute(of_this_type), state);
            if self.start_tag_close_deriv(last_state) == PatternId::NOT_ALLOWED {
                continue;
            }
            if resolved.is_some() {
                return None;
            }
            resolved = id_type;
        }
        resolved
    }
}
