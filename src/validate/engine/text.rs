//! Matches strings against data, value and list patterns.

use std::cell::OnceCell;
use std::collections::BTreeSet;
use std::rc::Rc;
use std::sync::Arc;

use foldhash::HashMap;
use smallvec::SmallVec;

use super::cache::Test;
use super::{AttributeDeriv, Engine, Leaves, LimitExceeded, Step};
use crate::datatype::{BuiltIn, DatatypeContext, InvalidValue};
use crate::limits::recurse;
use crate::pattern::{NameId, Pattern, PatternId, SchemaNodeId};
use crate::schema::Kind;
use crate::xml::chars;

/// The `value` patterns of one type, by `BuiltIn::key`.
struct Enumeration {
    base: &'static BuiltIn,
    leaves: HashMap<&'static str, SmallVec<[PatternId; 2]>>,
}

/// How to find which of a set of text leaves a string matches.
#[derive(Default)]
pub(super) struct Plan {
    allows_text: bool,
    enumerations: Vec<Enumeration>,
    others: Vec<(PatternId, SchemaNodeId)>,
    /// For errors: the enumerations as written, sorted.
    literals: OnceCell<Arc<[String]>>,
}

/// Tells many attribute patterns of one name apart by one look at the value.
pub(super) struct Switch {
    /// For those whose content is a choice of values and data: all of that, and whose each leaf is.
    leaves: PatternId,
    owners: HashMap<PatternId, SmallVec<[PatternId; 2]>>,
    others: Vec<PatternId>,
}

impl Engine {
    /// The state after one whole text, or after one token of a list.
    #[inline]
    pub fn after_string(&mut self, state: PatternId, text: &str, context: &dyn DatatypeContext) -> PatternId {
        match self.cache.only_data.get(state.index()).unwrap_or_else(|| self.find_only_data(state)) {
            Some((node, next)) if self.leaf_matches(node, text, context) => next,
            Some(_) => PatternId::NOT_ALLOWED,
            None => self.after_any_string(state, text, context),
        }
    }

    #[inline(never)]
    fn find_only_data(&mut self, state: PatternId) -> Option<(SchemaNodeId, PatternId)> {
        let leaf = self.leaves(state, Leaves::NextTexts, None);
        let only = self.node(leaf).map(|node| (node, self.deriv(Step::Child(leaf), state)));
        self.cache.only_data.set(state.index(), only)
    }

    #[inline(never)]
    fn after_any_string(&mut self, state: PatternId, text: &str, context: &dyn DatatypeContext) -> PatternId {
        let matched = self.matching(state, text, context);
        let matched = self.arena.choice(&matched);
        self.deriv(Step::Child(matched), state)
    }

    /// The leaves that can come next and that `text` matches.
    #[inline]
    fn matching(&mut self, state: PatternId, text: &str, context: &dyn DatatypeContext) -> SmallVec<[PatternId; 4]> {
        let plan = self.plan(state);
        let mut matched = SmallVec::<[PatternId; 4]>::new();
        if plan.allows_text {
            matched.push(PatternId::TEXT);
        }
        for leaves in plan.enumerations.iter().filter_map(|enumeration| enumeration.matching(text, context)) {
            matched.extend_from_slice(leaves);
        }
        for &(leaf, node) in &plan.others {
            if self.leaf_matches(node, text, context) {
                matched.push(leaf);
            }
        }
        matched
    }

    /// 6.2.7: an element without children holds one text, which may be empty. If blank, it may be ignored.
    pub fn after_last_text(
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
        // 7.2: nothing can follow a value, so a wide enumeration needs no derivative for each of its own.
        if let Pattern::Inside { content, element } = self.arena.get(state)
            && (self.arena.breadth(content) > 8 || self.options.takes_every_shortcut())
            && self.plan(state).enumerations.iter().any(|enumeration| enumeration.matching(text, context).is_some())
        {
            return self.arena.inside(PatternId::EMPTY, element);
        }
        let next = self.after_string(state, text, context);
        if is_blank { self.arena.choice(&[state, next]) } else { next }
    }

    /// The state after an attribute.
    pub fn after_attribute(
        &mut self,
        state: PatternId,
        name: NameId,
        value: &str,
        context: &dyn DatatypeContext,
    ) -> PatternId {
        let attachment = self.start_attribute_deriv(state, name);
        let matched = self.fitting(attachment, value, context);
        self.deriv(Step::Attribute(matched), state)
    }

    /// The candidates that an attribute's value fits, as a choice.
    #[inline(always)]
    pub fn fitting(&mut self, attachment: AttributeDeriv, value: &str, context: &dyn DatatypeContext) -> PatternId {
        let fits = match attachment.test {
            Test::AnyValue => true,
            Test::Content(content) => self.value_matches(content, value, context),
            Test::Switch => return self.switch(attachment.candidates, value, context),
            Test::Each => return self.try_each(attachment.candidates, value, context),
        };
        if fits { attachment.candidates } else { PatternId::NOT_ALLOWED }
    }

    #[inline(never)]
    fn try_each(&mut self, candidates: PatternId, value: &str, context: &dyn DatatypeContext) -> PatternId {
        self.map_alternatives(candidates, |engine, candidate| {
            let content = engine.content(candidate);
            if engine.value_matches(content, value, context) { candidate } else { PatternId::NOT_ALLOWED }
        })
    }

    #[inline(never)]
    fn switch(&mut self, candidates: PatternId, value: &str, context: &dyn DatatypeContext) -> PatternId {
        let switch = self.cache.switches.get(candidates.index()).unwrap_or_else(|| self.new_switch(candidates));
        let leaves = self.matching(switch.leaves, value, context);
        let mut fitting: SmallVec<[_; 8]> =
            leaves.iter().filter_map(|leaf| switch.owners.get(leaf)).flatten().copied().collect();
        for &candidate in &switch.others {
            let content = self.content(candidate);
            fitting.extend(self.value_matches(content, value, context).then_some(candidate));
        }
        self.arena.choice(&fitting)
    }

    fn new_switch(&mut self, candidates: PatternId) -> Rc<Switch> {
        let (mut owners, mut others) = (HashMap::<_, SmallVec<_>>::default(), Vec::new());
        for candidate in self.arena.alternatives(&candidates).to_vec() {
            let content = self.content(candidate);
            let parts = self.arena.alternatives(&content);
            match parts.iter().all(|&part| matches!(self.arena.get(part), Pattern::Data(_))) {
                true => parts.iter().for_each(|&leaf| owners.entry(leaf).or_default().push(candidate)),
                false => others.push(candidate),
            }
            self.cache.plan_bytes += 32 * parts.len();
        }
        let leaves = self.arena.choice_of_members(owners.keys().copied().collect());
        self.cache.switches.set(candidates.index(), Rc::new(Switch { leaves, owners, others }))
    }

    /// 6.2.7: whether `text` weakly matches the content of an attribute.
    #[inline]
    fn value_matches(&mut self, content: PatternId, text: &str, context: &dyn DatatypeContext) -> bool {
        (self.arena.is_nullable(content) && chars::is_blank(text)) || self.string_matches(content, text, context)
    }

    /// 7.2: outside a list nothing must follow a string, so one leaf that matches is enough.
    #[inline]
    fn string_matches(&mut self, pattern: PatternId, text: &str, context: &dyn DatatypeContext) -> bool {
        if let Pattern::Data(node) = self.arena.get(pattern) {
            return self.leaf_matches(node, text, context);
        }
        let plan = self.plan(pattern);
        plan.allows_text
            || plan.enumerations.iter().any(|enumeration| enumeration.matching(text, context).is_some())
            || plan.others.iter().any(|&(_, node)| self.leaf_matches(node, text, context))
    }

    pub fn leaf_matches(&mut self, node: SchemaNodeId, text: &str, context: &dyn DatatypeContext) -> bool {
        match self.schema.kind(node) {
            Kind::Value(literal) => literal.base.key(text, context).is_ok_and(|key| *key == *literal.key),
            Kind::Data(data) => match (data.datatype.check(text, context), data.except) {
                (Ok(()), None) => true,
                (Ok(()), Some(except)) => !self.is_excepted(except, text, context),
                (Err(refusal), _) => {
                    if refusal == InvalidValue::TooLarge {
                        self.exceeded_limit = Some(LimitExceeded::Facet(node));
                    }
                    false
                }
            },
            Kind::List(items) => {
                let mut state = self.lower(*items, false);
                for token in chars::tokens(text) {
                    state = self.after_string(state, token, context);
                    if state == PatternId::NOT_ALLOWED {
                        break;
                    }
                }
                self.arena.is_nullable(state)
            }
            _ => false,
        }
    }

    /// Exceptions can nest and be shared, so each is judged once for one text.
    fn is_excepted(&mut self, except: SchemaNodeId, text: &str, context: &dyn DatatypeContext) -> bool {
        if let Some(&known) = self.exceptions.get(&except) {
            return known;
        }
        let is_outermost = !std::mem::replace(&mut self.in_exception, true);
        let pattern = self.lower(except, false);
        let excepted = recurse(|| self.string_matches(pattern, text, context));
        if is_outermost {
            self.in_exception = false;
            self.exceptions.clear();
        } else {
            self.exceptions.insert(except, excepted);
        }
        excepted
    }

    /// The values that can come next, sorted, and the data and list patterns, in the order written.
    pub fn allowed_values(&mut self, state: PatternId) -> (Arc<[String]>, Vec<SchemaNodeId>) {
        let plan = self.plan(state);
        let literals = plan.literals.get_or_init(|| {
            let leaves = plan.enumerations.iter().flat_map(|enumeration| enumeration.leaves.values().flatten());
            let text = |&leaf| match self.schema.kind(self.node(leaf)?) {
                Kind::Value(literal) if literal.base.name == "string" => Some(literal.text.to_owned()),
                Kind::Value(literal) => Some(chars::trim(literal.text).to_owned()),
                _ => None,
            };
            leaves.filter_map(text).collect::<BTreeSet<_>>().into_iter().collect()
        });
        let mut others: Vec<_> = plan.others.iter().map(|&(_, node)| node).collect();
        others.sort_unstable();
        (literals.clone(), others)
    }

    #[inline]
    fn plan(&mut self, state: PatternId) -> Rc<Plan> {
        self.cache.plans.get(state.index()).unwrap_or_else(|| self.new_plan(state))
    }

    /// States with the same leaves share a plan, since the table of an enumeration can be large.
    #[inline(never)]
    fn new_plan(&mut self, state: PatternId) -> Rc<Plan> {
        let leaves = self.leaves(state, Leaves::NextTexts, None);
        let plan = self.cache.plans.get(leaves.index()).unwrap_or_else(|| {
            let mut plan = Plan::default();
            for &leaf in self.arena.alternatives(&leaves) {
                match self.node(leaf).map(|node| (node, self.schema.kind(node))) {
                    None => plan.allows_text = true,
                    Some((_, Kind::Value(literal))) => {
                        plan.enumeration(literal.base).leaves.entry(&literal.key).or_default().push(leaf)
                    }
                    Some((node, _)) => plan.others.push((leaf, node)),
                }
            }
            self.cache.plan_bytes += size_of::<Plan>() + 64 * self.arena.alternatives(&leaves).len();
            self.cache.plans.set(leaves.index(), Rc::new(plan))
        });
        self.note_growth();
        self.cache.plans.set(state.index(), plan)
    }
}

impl Enumeration {
    #[inline]
    fn matching(&self, text: &str, context: &dyn DatatypeContext) -> Option<&[PatternId]> {
        self.leaves.get(&*self.base.key(text, context).ok()?).map(SmallVec::as_slice)
    }
}

impl Plan {
    fn enumeration(&mut self, base: &'static BuiltIn) -> &mut Enumeration {
        let known = self.enumerations.iter().position(|enumeration| std::ptr::eq(enumeration.base, base));
        let index = known.unwrap_or_else(|| {
            self.enumerations.push(Enumeration { base, leaves: HashMap::default() });
            self.enumerations.len() - 1
        });
        &mut self.enumerations[index]
    }
}
