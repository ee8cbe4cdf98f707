//! The derivatives by text, and the matching of strings against `data`, `value` and `list` patterns.
//!
//! See the parent module for the paper by Clark that they follow. Section numbers refer to the RELAX NG specification.
//!
//! A *state* is the pattern for what may still come in an element. A *leaf* is an element, attribute, data or text
//! pattern.

use foldhash::HashMap;
use smallvec::SmallVec;

use super::dense_map::DenseMap;
use super::{Engine, LeafFilter, LimitExceeded, Step};
use crate::datatype::{DatatypeContext, InvalidValue};
use crate::limits::recurse;
use crate::pattern::{LeafSet, Pattern, PatternId, SchemaNodeId};
use crate::schema::Kind;
use crate::xml::chars;

/// With more alternatives than this, `last_text_deriv` first tries its shortcut for enumerations.
const MAX_NARROW_ENUMERATION: u8 = 8;

/// The cached results for text, by state.
#[derive(Default)]
pub(super) struct TextCache {
    /// The results of `mixed_text_deriv`. Without this array, indented records take 1.07 times as long.
    mixed_text: DenseMap<PatternId>,
    /// `None` for a state in which a string can match several leaves, or no data at all.
    sole_data: DenseMap<Option<SoleData>>,
}

/// The only leaf that a string can match in some state, if that is a `data`, `value` or `list` pattern.
///
/// Such a state needs no `TextPlan`. Without this shortcut, 5 MB of dates take 1.19 times as long.
#[derive(Clone, Copy, Debug)]
struct SoleData {
    node: SchemaNodeId,
    /// The state after a string that matches.
    next: PatternId,
}

/// Whether the current string matches each `except` pattern that is nested in the `except` being checked.
///
/// They can nest and be shared, so without these results the time is exponential: 79 times as long for 22 levels.
#[derive(Debug, Default)]
pub(super) struct ExceptResults {
    by_node: HashMap<SchemaNodeId, bool>,
    is_inside_except: bool,
}

impl Engine {
    /// Clark's `textDeriv`: the state after one whole text, or after one token of a list.
    ///
    /// The string is first matched against the leaves that can come next, and the derivative is taken by those leaves.
    #[inline]
    pub fn text_deriv(&mut self, state: PatternId, text: &str, context: &dyn DatatypeContext) -> PatternId {
        let sole_data = match self.cache.text.sole_data.get(state.index()) {
            Some(&cached) => cached,
            None => self.compute_sole_data(state),
        };
        match sole_data {
            Some(SoleData { node, next }) if self.data_matches(node, text, context) => next,
            Some(_) => PatternId::NOT_ALLOWED,
            None => self.text_deriv_by_plan(state, text, context),
        }
    }

    /// Finds and caches the only leaf that a text can match in `state`. `None` unless there is just one, and it is
    /// data.
    #[inline(never)]
    fn compute_sole_data(&mut self, state: PatternId) -> Option<SoleData> {
        let leaves = self.leaves(state, LeafFilter::NextTexts, None);
        let mut sole_data = None;
        if let Pattern::Data(node) = self.arena.get(leaves) {
            sole_data = Some(SoleData { node, next: self.deriv(Step::Child(leaves), state) });
        }
        self.cache.text.sole_data.insert(state.index(), sole_data);
        sole_data
    }

    #[inline(never)]
    fn text_deriv_by_plan(&mut self, state: PatternId, text: &str, context: &dyn DatatypeContext) -> PatternId {
        let matched = self.matching_text_leaves(state, text, context);
        self.deriv(Step::Child(matched), state)
    }

    /// `textDeriv` for a text that is not blank, in a state where no data can come next (jing's `mixedTextDeriv`).
    /// The result does not depend on the characters.
    #[inline(always)]
    pub fn mixed_text_deriv(&mut self, state: PatternId) -> PatternId {
        if let Some(&cached) = self.cache.text.mixed_text.get(state.index()) {
            return cached;
        }
        self.compute_mixed_text_deriv(state)
    }

    #[inline(never)]
    fn compute_mixed_text_deriv(&mut self, state: PatternId) -> PatternId {
        let next = self.deriv(Step::Child(PatternId::TEXT), state);
        self.cache.text.mixed_text.insert(state.index(), next);
        next
    }

    /// `last_text_deriv` for the text of an element that has no child elements.
    pub fn only_text_deriv(&mut self, state: PatternId, text: &str, context: &dyn DatatypeContext) -> PatternId {
        let has_children = false;
        self.last_text_deriv(state, text, has_children, context)
    }

    /// The state after the text just before an end tag, with the rules on white space of Clark's `childrenDeriv`.
    ///
    /// 6.2.7: an element without child elements holds one text, which may be empty. If that text is blank, it may
    /// be matched or ignored. Beside child elements, blank text is always ignored.
    pub fn last_text_deriv(
        &mut self,
        state: PatternId,
        text: &str,
        has_children: bool,
        context: &dyn DatatypeContext,
    ) -> PatternId {
        let is_blank = chars::is_blank(text);
        if is_blank && has_children {
            return state;
        }
        // 7.2: nothing can follow a value, so a wide enumeration needs no derivative for each of its values.
        // Without this shortcut, a choice of 10,000 values takes 1.7 times as long.
        if let Pattern::Inside { content, element } = self.arena.get(state)
            && (self.arena.alternative_count(content) > MAX_NARROW_ENUMERATION || self.options.has_tiny_cache())
            && self.text_plan(state).has_value(text, context)
        {
            return self.arena.inside(PatternId::EMPTY, element);
        }
        let next = self.text_deriv(state, text, context);
        if is_blank { self.union(state, next) } else { next }
    }

    /// Clark's `listDeriv`: the state after each token of `text` in turn.
    #[inline]
    fn list_deriv(&mut self, mut state: PatternId, text: &str, context: &dyn DatatypeContext) -> PatternId {
        for token in chars::tokens(text) {
            state = self.text_deriv(state, token, context);
            if state == PatternId::NOT_ALLOWED {
                break;
            }
        }
        state
    }

    /// The leaves that can come next in `state` and that `text` matches.
    #[inline]
    pub(super) fn matching_text_leaves(
        &mut self,
        state: PatternId,
        text: &str,
        context: &dyn DatatypeContext,
    ) -> LeafSet {
        let plan = self.text_plan(state);
        let mut matched = SmallVec::<[LeafSet; 4]>::new();
        if plan.allows_text {
            matched.push(PatternId::TEXT);
        }
        for enumeration in &plan.enumerations {
            matched.extend(enumeration.matching(text, context));
        }
        for data in &plan.data_groups {
            if self.data_matches(data.node, text, context) {
                matched.push(data.leaves);
            }
        }
        if let [a, b] = *matched { self.union(a, b) } else { self.arena.choice(&matched) }
    }

    /// Clark's `valueMatch`: whether `text` weakly matches (6.2.7) the content of an attribute.
    #[inline]
    pub(super) fn value_match(&mut self, content: PatternId, text: &str, context: &dyn DatatypeContext) -> bool {
        (self.arena.is_nullable(content) && chars::is_blank(text)) || self.string_matches(content, text, context)
    }

    /// Whether `text` matches the whole of `pattern`. Clark tests whether the `textDeriv` is nullable.
    ///
    /// 7.2: outside a list nothing can be required after a string, so one leaf that matches is enough.
    #[inline(always)]
    fn string_matches(&mut self, pattern: PatternId, text: &str, context: &dyn DatatypeContext) -> bool {
        if let Pattern::Data(node) = self.arena.get(pattern) {
            return self.data_matches(node, text, context);
        }
        self.any_leaf_matches(pattern, text, context)
    }

    /// The general case of `string_matches`, for a pattern that is not a single `value`, `data` or `list`.
    #[inline(never)]
    fn any_leaf_matches(&mut self, pattern: PatternId, text: &str, context: &dyn DatatypeContext) -> bool {
        let plan = self.text_plan(pattern);
        plan.allows_text
            || plan.has_value(text, context)
            || plan.data_groups.iter().any(|data| self.data_matches(data.node, text, context))
    }

    /// Whether `text` matches a `value`, `data` or `list` pattern. These are the leaf cases of Clark's `textDeriv`.
    fn data_matches(&mut self, node: SchemaNodeId, text: &str, context: &dyn DatatypeContext) -> bool {
        match self.schema.kind(node) {
            Kind::Value(literal) => literal.base.key(text, context).is_ok_and(|key| *key == *literal.key),
            Kind::Data(data) => match (data.datatype.check(text, context), data.except) {
                (Ok(()), None) => true,
                (Ok(()), Some(except)) => !self.except_matches(except, text, context),
                (Err(error), _) => {
                    if error == InvalidValue::TooLarge {
                        self.exceeded_limit = Some(LimitExceeded::Facet(node));
                    }
                    false
                }
            },
            Kind::List(items) => {
                let items = self.lower(*items);
                let rest = self.list_deriv(items, text, context);
                self.arena.is_nullable(rest)
            }
            _ => false,
        }
    }

    /// Whether `text` matches the `except` of a `data` pattern. Each nested `except` is checked once for one text.
    fn except_matches(&mut self, except: SchemaNodeId, text: &str, context: &dyn DatatypeContext) -> bool {
        if let Some(&cached) = self.except_results.by_node.get(&except) {
            return cached;
        }
        let is_outermost = !self.except_results.is_inside_except;
        self.except_results.is_inside_except = true;
        let pattern = self.lower(except);
        let matches = recurse(|| self.string_matches(pattern, text, context));
        if is_outermost {
            self.except_results.is_inside_except = false;
            self.except_results.by_node.clear();
        } else {
            self.except_results.by_node.insert(except, matches);
        }
        matches
    }
}
