//! Matches the attributes of a start tag. The element's frame is already on top of the matcher's stack.
//!
//! A *state* is the pattern for what may still come in an element.

use super::{MatchResult, Matcher, Mismatch};
use crate::datatype::DatatypeContext;
use crate::pattern::PatternId;
use crate::validate::context::ValidationContext;
use crate::validate::engine::{AttributeDeriv, IdTypeResolution, Step, TransitionKey};
use crate::xml::{Attribute, StartTag};

impl Matcher {
    /// Matches every attribute of `tag`, and then the end of the tag.
    /// After a mismatch, the element's state is the state after the last attribute that matched.
    #[inline(always)]
    pub fn attributes(&mut self, tag: &StartTag<'_>, context: &ValidationContext) -> MatchResult {
        self.id_attributes.clear();
        if tag.attributes().len() > 0 {
            self.match_each_attribute(tag, context)?;
        }
        let next = self.engine.start_tag_close_deriv(self.frames.top.state);
        self.advance(next, Mismatch::Attributes)?;
        self.check_limits()
    }

    /// Matches the attributes of `tag` in order, and adds to `id_attributes` each that may be an ID or a reference.
    #[inline(never)]
    fn match_each_attribute(&mut self, tag: &StartTag<'_>, context: &ValidationContext) -> MatchResult {
        for index in 0..tag.attributes().len() {
            self.rebuild_cache_if_needed();
            let id_type = match tag.plain_attribute(index) {
                Some((short_name, value)) => {
                    let key = context.transition_key(short_name, self.frames.top.state);
                    match self.engine.recent_attribute(key) {
                        Some(&by_name) => self.match_attribute_value(by_name, value, context)?,
                        None => self.attribute_by_name(tag.nth(index), Some(key), context)?,
                    }
                }
                None => self.attribute_by_name(tag.nth(index), None, context)?,
            };
            if id_type != IdTypeResolution::Agreed(None) {
                self.id_attributes.push((index, id_type));
            }
        }
        Ok(())
    }

    /// Matches a single attribute, and returns whether it is an ID or a reference.
    pub fn attribute(
        &mut self,
        attribute: Attribute<'_>,
        context: &ValidationContext,
    ) -> MatchResult<IdTypeResolution> {
        self.rebuild_cache_if_needed();
        self.attribute_by_name(attribute, None, context)
    }

    /// The slow path, for an attribute that is not among the engine's recent attributes. With a `key`, it is added.
    #[inline(never)]
    fn attribute_by_name(
        &mut self,
        attribute: Attribute<'_>,
        key: Option<TransitionKey>,
        context: &ValidationContext,
    ) -> MatchResult<IdTypeResolution> {
        let by_name = self.engine.start_attribute_deriv(self.frames.top.state, context.classify(attribute.name));
        if let Some(key) = key {
            self.engine.cache_recent_attribute(key, by_name);
        }
        self.match_attribute_value(by_name, attribute.value.content, context)
    }

    /// Matches the value of an attribute whose name gave the derivative `by_name`, and advances the state.
    #[inline(always)]
    fn match_attribute_value(
        &mut self,
        by_name: AttributeDeriv,
        value: &str,
        context: &dyn DatatypeContext,
    ) -> MatchResult<IdTypeResolution> {
        self.frames.top.state = match self.engine.matching_attributes(by_name, value, context) {
            PatternId::NOT_ALLOWED => return Err(Mismatch::Attributes),
            // Without this case, attributes in any order take 1.25 times as long.
            matched if matched == by_name.candidates => by_name.next,
            matched => self.engine.deriv(Step::Attribute(matched), self.frames.top.state),
        };
        Ok(by_name.id_type)
    }
}
