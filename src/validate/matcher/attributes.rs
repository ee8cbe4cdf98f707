//! Matches the attributes of a start tag. The element's frame is already on top of the matcher's stack.
//!
//! A *state* is the pattern for what may still come in an element.

use smallvec::SmallVec;

use super::{Frame, MatchResult, Matcher, Mismatch, NOT_ALLOWED};
use crate::datatype::DatatypeContext;
use crate::pattern::PatternId;
use crate::validate::context::ValidationContext;
use crate::validate::engine::{AttributeDeriv, IdTypeResolution, Item, Step, TransitionKey};
use crate::xml::{Attribute, StartTag};

impl Matcher {
    /// Matches every attribute of `tag`, and then the end of the tag.
    /// After a mismatch, the element's state is the state after the last attribute that matched.
    #[inline(always)]
    pub fn attributes(&mut self, tag: &StartTag<'_>, context: &ValidationContext) -> MatchResult {
        self.id_attributes.clear();
        if tag.attributes().len() > 0 {
            // One attribute has no order, so its derivatives are few.
            let should_split =
                tag.attributes().len() > 1 && self.engine.should_split_attributes(self.frames.top.candidates);
            if should_split && self.try_split_attributes(tag, context) {
                return self.check_limits();
            }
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
            let (by_name, value) = self.look_up_attribute(tag, index, context);
            let id_type = self.match_attribute_value(by_name, value, context)?;
            if id_type != IdTypeResolution::Agreed(None) {
                self.id_attributes.push((index, id_type));
            }
        }
        Ok(())
    }

    /// Matches the whole tag with a `SplitState`. If that fails, it returns false and leaves the state as it was.
    #[inline(never)]
    fn try_split_attributes(&mut self, tag: &StartTag<'_>, context: &ValidationContext) -> bool {
        self.rebuild_cache_if_needed();
        let content = self.content_after_split_attributes(tag, context);
        self.split_attributes.reset(NOT_ALLOWED, &mut self.engine);
        if content == NOT_ALLOWED {
            self.id_attributes.clear();
            return false;
        }
        self.frames.top.state = content;
        true
    }

    /// The state after the start tag. `notAllowed` means that ordinary derivatives must decide.
    fn content_after_split_attributes(&mut self, tag: &StartTag<'_>, context: &ValidationContext) -> PatternId {
        // Each attribute is matched against all the patterns of its name, whatever the other attributes are.
        let mut items = SmallVec::<[Item; 32]>::new();
        for index in 0..tag.attributes().len() {
            let (by_name, value) = self.look_up_attribute(tag, index, context);
            match by_name.id_type {
                IdTypeResolution::Agreed(None) => {}
                IdTypeResolution::Agreed(Some(_)) => self.id_attributes.push((index, by_name.id_type)),
                IdTypeResolution::Disputed => return NOT_ALLOWED,
            }
            items.push(Item::attribute(by_name.name, self.engine.matching_attributes(by_name, value, context)));
        }

        // Among alternatives that share attributes, begin with the attribute that rules out the most.
        let engine = &mut self.engine;
        let initial = self.frames.top.state;
        if engine.entry_count(items[0], initial) > 1 {
            let best = (0..items.len()).min_by_key(|&index| engine.entry_count(items[index], initial));
            items.swap(0, best.unwrap_or(0));
        }

        let state = &mut self.split_attributes;
        state.reset(initial, engine);
        for &item in &items {
            let is_cheap = state.advance(item, engine);
            if !is_cheap {
                return NOT_ALLOWED;
            }
        }
        state.close_start_tag(engine)
    }

    /// Matches a single attribute, and returns whether it is an ID or a reference.
    pub fn attribute(
        &mut self,
        attribute: Attribute<'_>,
        context: &ValidationContext,
    ) -> MatchResult<IdTypeResolution> {
        self.rebuild_cache_if_needed();
        let by_name = self.attribute_by_name(attribute, None, context);
        self.match_attribute_value(by_name, attribute.value.content, context)
    }

    /// The derivative of the current state by the name of the attribute at `index`, and the attribute's value.
    #[inline(always)]
    fn look_up_attribute<'t>(
        &mut self,
        tag: &StartTag<'t>,
        index: usize,
        context: &ValidationContext,
    ) -> (AttributeDeriv, &'t str) {
        let mut key = None;
        if let Some((short_name, value)) = tag.plain_attribute(index) {
            let key = *key.insert(context.transition_key(short_name, self.frames.top.state));
            if let Some(&by_name) = self.engine.recent_attribute(key) {
                return (by_name, value);
            }
        }
        let attribute = tag.nth(index);
        (self.attribute_by_name(attribute, key, context), attribute.value.content)
    }

    /// The slow path, for an attribute that is not among the engine's recent attributes. With a `key`, it is added.
    #[inline(never)]
    fn attribute_by_name(
        &mut self,
        attribute: Attribute<'_>,
        key: Option<TransitionKey>,
        context: &ValidationContext,
    ) -> AttributeDeriv {
        let Frame { candidates, state, .. } = self.frames.top;
        let by_name = self.engine.start_attribute_deriv_in(candidates, state, context.classify(attribute.name));
        if let Some(key) = key {
            self.engine.cache_recent_attribute(key, by_name);
        }
        by_name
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
            NOT_ALLOWED => return Err(Mismatch::Attributes),
            // Without this case, attributes in any order take 1.25 times as long.
            matched if matched == by_name.candidates => by_name.next,
            matched => self.engine.deriv(Step::Attribute(matched), self.frames.top.state),
        };
        Ok(by_name.id_type)
    }
}
