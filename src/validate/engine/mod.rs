//! The engine itself, whose tables make a known event one look-up.

mod accel;
mod budget;
mod cache;
mod derive;
mod id_type;
mod inspect;
mod lower;
mod text;

use foldhash::HashMap;

pub use accel::interleave_operands::NameOwner;
pub use accel::transition_cache::TransitionKey;
pub use cache::{AttributeDeriv, StartTagDeriv};
use cache::{Cache, Test};
pub use derive::Step;
pub use id_type::IdTypeResolution;
pub use inspect::Leaves;

use crate::limits::recurse;
use crate::pattern::{Arena, NameId, Pattern, PatternId, SchemaNodeId};
use crate::schema::{Kind, Named, Schema};

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct EngineOptions {
    /// Accept what could become valid by adding elements and attributes.
    pub feasible: bool,
    /// Bytes of derivatives to keep before starting afresh.
    pub cache_budget: usize,
    /// See `Limits::state_size`.
    pub state_limit: usize,
}

impl EngineOptions {
    /// With so small a cache, each shortcut is taken however little it gains, so that tests reach them all.
    #[inline]
    fn takes_every_shortcut(self) -> bool {
        self.cache_budget < 64 << 10
    }
}

/// Why the engine's answers can no longer be trusted.
#[derive(Clone, Copy)]
pub enum LimitExceeded {
    States,
    Facet(SchemaNodeId),
}

pub struct Engine {
    schema: &'static Schema,
    options: EngineOptions,
    arena: Arena,
    cache: Cache,
    /// The size at which the cache is rebuilt.
    threshold: usize,
    is_full: bool,
    /// How often the patterns have been renumbered.
    generation: usize,
    exceeded_limit: Option<LimitExceeded>,
    visits: inspect::Visits,
    /// The verdicts of the exceptions inside the one being judged.
    exceptions: HashMap<SchemaNodeId, bool>,
    in_exception: bool,
}

impl Engine {
    pub fn new(schema: &'static Schema, settings: EngineOptions) -> Self {
        Self {
            schema,
            options: settings,
            arena: Arena::default(),
            cache: Cache::default(),
            threshold: settings.cache_budget,
            is_full: false,
            generation: 0,
            exceeded_limit: None,
            visits: inspect::Visits::default(),
            exceptions: HashMap::default(),
            in_exception: false,
        }
    }

    #[inline]
    pub fn schema(&self) -> &'static Schema {
        self.schema
    }

    #[inline]
    pub fn options(&self) -> EngineOptions {
        self.options
    }

    #[inline]
    pub fn arena(&self) -> &Arena {
        &self.arena
    }

    /// For recovery, which builds states that no event leads to.
    pub fn arena_mut(&mut self) -> &mut Arena {
        &mut self.arena
    }

    #[inline]
    pub fn exceeded_limit(&self) -> Option<LimitExceeded> {
        self.exceeded_limit
    }

    /// Forgets that a pattern facet has exceeded its limit. Unlike the limit on states, that leaves the cache correct.
    pub fn clear_facet_limit(&mut self) {
        if matches!(self.exceeded_limit, Some(LimitExceeded::Facet(_))) {
            self.exceeded_limit = None;
        }
    }

    /// After an overload.
    pub fn reset(&mut self) {
        *self = Self { generation: self.generation + 1, ..Self::new(self.schema, self.options) };
    }

    pub fn start_state(&mut self) -> PatternId {
        self.lower(self.schema.start, self.options.feasible)
    }

    /// The schema's node for an element, attribute or data pattern.
    #[inline]
    pub fn node(&self, leaf: PatternId) -> Option<SchemaNodeId> {
        match self.arena.get(leaf) {
            Pattern::Element(node) | Pattern::Attribute(node) | Pattern::Data(node) => Some(node),
            _ => None,
        }
    }

    #[inline]
    pub fn named(&self, leaf: PatternId) -> Option<&'static Named> {
        self.schema.kind(self.node(leaf)?).named()
    }

    #[inline]
    pub fn start_tag_open_deriv(&mut self, state: PatternId, name: NameId) -> StartTagDeriv {
        match self.cache.openings.get(&(state, name)) {
            Some(&known) => known,
            None => self.new_opening(state, name),
        }
    }

    #[inline(always)]
    pub fn recent_opening(&mut self, sight: TransitionKey) -> Option<&(NameId, StartTagDeriv)> {
        self.cache.openings_asked += 1;
        self.cache.recent_openings.get(sight)
    }

    pub fn remember_opening(&mut self, sight: TransitionKey, name: NameId, opening: StartTagDeriv) {
        self.cache.recent_openings.set(sight, (name, opening), self.options.takes_every_shortcut());
    }

    #[inline(always)]
    pub fn recent_attachment(&self, sight: TransitionKey) -> Option<&AttributeDeriv> {
        self.cache.recent_attachments.get(sight)
    }

    pub fn remember_attachment(&mut self, sight: TransitionKey, attachment: AttributeDeriv) {
        self.cache.recent_attachments.set(sight, attachment, self.options.takes_every_shortcut());
    }

    #[inline(never)]
    fn new_opening(&mut self, state: PatternId, name: NameId) -> StartTagDeriv {
        let candidates = self.leaves(state, Leaves::NextElements, Some(name));
        let inside = self.enter(candidates);
        let opening = match self.deriv(Step::Child(candidates), state) {
            none @ PatternId::NOT_ALLOWED => StartTagDeriv { candidates: none, inside: none, next: none },
            next => StartTagDeriv { candidates, inside, next },
        };
        self.cache.openings.insert((state, name), opening);
        self.note_growth();
        opening
    }

    /// The state at the start of an element that may match any of `candidates`.
    pub fn enter(&mut self, candidates: PatternId) -> PatternId {
        self.map_alternatives(candidates, |engine, element| {
            let content = engine.content(element);
            engine.arena.inside(content, element)
        })
    }

    #[inline]
    pub fn start_attribute_deriv(&mut self, state: PatternId, name: NameId) -> AttributeDeriv {
        match self.cache.attachments.get(&(state, name)) {
            Some(&known) => known,
            None => self.new_attachment(state, name),
        }
    }

    #[inline(never)]
    fn new_attachment(&mut self, state: PatternId, name: NameId) -> AttributeDeriv {
        let candidates = self.leaves(state, Leaves::Attributes, Some(name));
        let next = self.deriv(Step::Attribute(candidates), state);
        let contents = || {
            self.arena
                .alternatives(&candidates)
                .iter()
                .filter_map(|&leaf| self.named(leaf))
                .map(|named| self.schema.kind(named.content))
        };
        let is_anything = |content: &Kind| match content {
            Kind::Data(data) => data.except.is_none() && data.datatype.allows_everything(),
            other => matches!(other, Kind::Text),
        };
        let takes_any_value = next != PatternId::NOT_ALLOWED && contents().all(is_anything);
        let test = match self.arena.alternatives(&candidates).len() {
            _ if takes_any_value => Test::AnyValue,
            1 => Test::Content(self.content(candidates)),
            count if count > 8 || (count > 1 && self.options.takes_every_shortcut()) => Test::Switch,
            _ => Test::Each,
        };
        let attachment = AttributeDeriv { candidates, next, test, identity: self.identity(candidates) };
        self.cache.attachments.insert((state, name), attachment);
        self.note_growth();
        attachment
    }

    /// The state at the end of the start tag.
    #[inline]
    pub fn start_tag_close_deriv(&mut self, state: PatternId) -> PatternId {
        self.cache.closed.get(state.index()).unwrap_or_else(|| {
            let closed = self.deriv(Step::Close, state);
            self.cache.closed.set(state.index(), closed)
        })
    }

    /// The state after text that is not blank, where no data can come next.
    #[inline]
    pub fn mixed_text_deriv(&mut self, state: PatternId) -> PatternId {
        self.cache.after_text.get(state.index()).unwrap_or_else(|| {
            let next = self.deriv(Step::Child(PatternId::TEXT), state);
            self.cache.after_text.set(state.index(), next)
        })
    }

    /// The candidates whose content is complete, as a choice.
    #[inline(always)]
    pub fn end_tag_deriv(&mut self, state: PatternId) -> PatternId {
        match self.arena.get(state) {
            Pattern::Inside { element, .. } if self.arena.is_nullable(state) => element,
            _ => self.completed_of_several(state),
        }
    }

    #[inline(never)]
    fn completed_of_several(&mut self, state: PatternId) -> PatternId {
        let is_choice = matches!(self.arena.get(state), Pattern::Choice { .. });
        if is_choice { self.map_alternatives(state, Self::end_tag_deriv) } else { PatternId::NOT_ALLOWED }
    }

    /// The derivative of `pattern`, remembered. Sharing in the pattern is thus sharing of work.
    #[inline]
    pub fn deriv(&mut self, step: Step, pattern: PatternId) -> PatternId {
        match self.derive_leaf_or_prune(step, pattern) {
            Some(plain) => plain,
            None => self.remembered_step(step, pattern),
        }
    }

    fn remembered_step(&mut self, step: Step, pattern: PatternId) -> PatternId {
        if let Some(&known) = self.cache.steps.get(&(step, pattern)) {
            return known;
        }
        if self.exceeded_limit.is_some() {
            return PatternId::NOT_ALLOWED;
        }
        let derived = recurse(|| self.derive(step, pattern));
        self.cache.steps.insert((step, pattern), derived);
        if let Some(roster) = self.cache.rosters.get(pattern.index()) {
            self.enrol(derived, roster);
        }
        self.note_growth();
        derived
    }

    /// The choice of `map` over the alternatives of `pattern`.
    #[inline]
    pub fn map_alternatives(
        &mut self,
        pattern: PatternId,
        mut map: impl FnMut(&mut Self, PatternId) -> PatternId,
    ) -> PatternId {
        match self.arena.get(pattern) {
            Pattern::NotAllowed => pattern,
            Pattern::Choice { start, length } => {
                let mut mapped = smallvec::SmallVec::<[PatternId; 8]>::new();
                for index in start..start + length {
                    let alternative = map(self, self.arena.member(index));
                    if alternative != PatternId::NOT_ALLOWED {
                        mapped.push(alternative);
                    }
                }
                self.arena.choice(&mapped)
            }
            _ => map(self, pattern),
        }
    }
}
