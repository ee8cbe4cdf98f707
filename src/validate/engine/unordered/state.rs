//! A state in which the operands of unordered content have states of their own. The parent module has an example.

use smallvec::SmallVec;

use super::instance::Instance;
use super::{Item, Phase};
use crate::pattern::{LeafSet, NameId, Pattern, PatternId, Summary};
use crate::validate::engine::{Engine, StartTagDeriv, Step};

const NOT_ALLOWED: PatternId = PatternId::NOT_ALLOWED;

/// Operands that are nested more deeply keep ordinary states. This bounds the recursion.
const MAX_DEPTH: usize = 16;
/// The most instances that one item should visit. Ordinary states share their parts and have a limit on their memory,
/// so they are the better way to match content that is more ambiguous than this.
const MAX_WORK: usize = 2048;
/// With fewer instances, none is tested for being redundant.
const MIN_INSTANCES_TO_PRUNE: usize = 3;

/// What may still come in an element or in an operand: the choice of an ordinary pattern and some instances.
///
/// It holds pattern ids, so it must be converted with `to_pattern` before the engine's cache is rebuilt.
#[derive(Clone, Debug)]
pub struct SplitState {
    ordered: PatternId,
    /// The number of instances after the last search for redundant ones.
    pruned_count: u32,
    instances: Vec<Instance>,
}

/// A short list of patterns, without `notAllowed` and without adjacent duplicates.
#[derive(Default)]
pub struct PatternList(SmallVec<[PatternId; 8]>);

impl PatternList {
    #[inline]
    pub fn add(&mut self, pattern: PatternId) {
        if pattern != NOT_ALLOWED && self.0.last() != Some(&pattern) {
            self.0.push(pattern);
        }
    }
}

impl SplitState {
    /// The state that is equivalent to `pattern`.
    #[inline]
    pub fn new(pattern: PatternId) -> Self {
        Self { ordered: pattern, pruned_count: 0, instances: Vec::new() }
    }

    /// Makes the state equivalent to `pattern`, and keeps its memory for later use.
    #[inline]
    pub fn reset(&mut self, pattern: PatternId, engine: &mut Engine) {
        self.ordered = pattern;
        self.pruned_count = 0;
        while let Some(instance) = self.instances.pop() {
            instance.recycle(engine);
        }
    }

    /// Whether some alternative is in the middle of an interleave or group.
    #[inline]
    pub fn has_instances(&self) -> bool {
        !self.instances.is_empty()
    }

    #[inline]
    pub fn is_not_allowed(&self) -> bool {
        self.ordered == NOT_ALLOWED && self.instances.is_empty()
    }

    /// Whether the state needs nothing more in this phase.
    #[inline]
    pub(super) fn is_complete(&self, phase: Phase, engine: &mut Engine) -> bool {
        engine.is_complete(phase, self.ordered) || self.exits().any(|tail| engine.is_complete(phase, tail))
    }

    /// The tails of the instances that can end here.
    #[inline]
    fn exits(&self) -> impl Iterator<Item = PatternId> {
        self.instances.iter().filter(|instance| instance.is_complete()).map(|instance| instance.tail)
    }

    /// Adds the *fronts*: the ordinary patterns inside the state that may match a child called `name` next, or a text
    /// if there is no name.
    #[inline]
    pub(super) fn add_fronts(&self, name: Option<NameId>, engine: &Engine, fronts: &mut PatternList) {
        fronts.add(self.ordered);
        if self.has_instances() {
            self.add_fronts_of_instances(name, engine, fronts);
        }
    }

    fn add_fronts_of_instances(&self, name: Option<NameId>, engine: &Engine, fronts: &mut PatternList) {
        for instance in &self.instances {
            instance.add_fronts(name, engine, fronts);
        }
        let summary = name.map_or(Summary::EVERYTHING, |name| Summary::of(name.index()));
        for tail in self.exits() {
            if engine.arena.first(tail).may_intersect(summary) {
                fronts.add(tail);
            }
        }
    }

    /// Like `Engine::start_tag_open_deriv`, except that `next` is `notAllowed`. `advance` takes its place.
    #[inline]
    pub fn start_tag_open_deriv(&self, name: NameId, engine: &mut Engine) -> StartTagDeriv {
        let mut fronts = PatternList::default();
        self.add_fronts(Some(name), engine, &mut fronts);
        let mut result = StartTagDeriv { candidates: NOT_ALLOWED, inside: NOT_ALLOWED, next: NOT_ALLOWED };
        for &front in &fronts.0 {
            let mut deriv = engine.start_tag_open_deriv(front, name);
            let candidates = engine.union(result.candidates, deriv.candidates);
            if candidates == result.candidates {
                continue;
            }
            if candidates != deriv.candidates {
                deriv = engine.start_tag_open_deriv(candidates, name);
            }
            result = StartTagDeriv { next: NOT_ALLOWED, ..deriv };
        }
        result
    }

    /// Whether `Item::TEXT` can come next.
    pub fn allows_text(&self, engine: &mut Engine) -> bool {
        let mut fronts = PatternList::default();
        self.add_fronts(None, engine, &mut fronts);
        fronts.0.iter().any(|&front| engine.mixed_text_deriv(front) != NOT_ALLOWED)
    }

    /// Replaces the state by its derivative. Returns false if it has become so ambiguous that the caller should go on
    /// with an ordinary state. It is correct in either case.
    #[inline]
    #[must_use]
    pub fn advance(&mut self, item: Item, engine: &mut Engine) -> bool {
        engine.cache.unordered.work = 0;
        self.advance_instances(item, engine, 0);
        engine.cache.unordered.work <= MAX_WORK
    }

    /// `advance` for the state of an operand that is inside `depth` instances.
    #[inline]
    pub(super) fn advance_at_depth(&mut self, item: Item, engine: &mut Engine, depth: usize) {
        if self.has_instances() {
            self.advance_instances(item, engine, depth);
        } else if depth >= MAX_DEPTH || engine.cache.unordered.work > MAX_WORK {
            self.ordered = engine.deriv(item.step(), self.ordered);
        } else {
            let transition = engine.transition(item, self.ordered);
            self.ordered = transition.ordered;
            if !transition.entries.is_empty() {
                self.enter(transition.entries, item, engine, depth);
            }
        }
    }

    /// The general case of `advance`. The item is matched inside an instance, after a complete one, or in `ordered`.
    fn advance_instances(&mut self, item: Item, engine: &mut Engine, depth: usize) {
        let mut sources = PatternList::default();
        sources.add(std::mem::replace(&mut self.ordered, NOT_ALLOWED));
        if item.phase == Phase::Children {
            for tail in self.exits() {
                if engine.arena.first(tail).may_intersect(engine.arena.first(item.matched)) {
                    sources.add(tail);
                }
            }
        }

        let mut index = 0;
        while index < self.instances.len() {
            let is_alive = self.instances[index].advance(item, engine, depth);
            if is_alive {
                index += 1;
            } else {
                self.instances.swap_remove(index).recycle(engine);
            }
        }

        for &source in &sources.0 {
            let transition = engine.transition(item, source);
            self.ordered = engine.union(self.ordered, transition.ordered);
            if !transition.entries.is_empty() {
                self.enter(transition.entries, item, engine, depth);
            }
        }
    }

    /// Adds an instance for each of a transition's `entries`, with `item` as its first item.
    #[inline(never)]
    fn enter(&mut self, entries: std::ops::Range<usize>, item: Item, engine: &mut Engine, depth: usize) {
        let earlier_count = self.instances.len();
        for index in entries {
            let mut instance = Instance::new(engine.cache.unordered.entries[index].clone(), engine);
            let is_alive = instance.advance(item, engine, depth);
            if is_alive {
                self.instances.push(instance);
            } else {
                instance.recycle(engine);
            }
        }
        // Pruning takes quadratic time, so it waits until the number of instances has doubled.
        self.pruned_count = self.pruned_count.min(earlier_count as u32);
        let prune_at = MIN_INSTANCES_TO_PRUNE.max(2 * self.pruned_count as usize);
        if earlier_count > 0 && self.instances.len() >= prune_at {
            self.prune(engine);
        }
    }

    /// Removes each instance that another one includes.
    ///
    /// In `(a & b? & c? & …)*`, each optional child may start the next repetition. The latest start includes the
    /// others.
    fn prune(&mut self, engine: &mut Engine) {
        let mut index = 0;
        while index < self.instances.len() {
            let includes_it =
                |other: usize| other != index && self.instances[other].includes(&self.instances[index], engine);
            if (0..self.instances.len()).rev().any(includes_it) {
                self.instances.swap_remove(index).recycle(engine);
            } else {
                index += 1;
            }
        }
        self.pruned_count = self.instances.len() as u32;
    }

    /// Whether this state matches everything that `other` matches. Only `true` is certain.
    #[inline]
    pub(super) fn includes(&self, other: &Self, engine: &Engine) -> bool {
        let includes_ordered = other.ordered == self.ordered
            || other.ordered == NOT_ALLOWED
            || (other.ordered == PatternId::EMPTY && engine.arena.is_nullable(self.ordered));
        let is_included = |others: &Instance| self.instances.iter().any(|own| own.includes(others, engine));
        includes_ordered && other.instances.iter().all(is_included)
    }

    /// Like `Engine::end_tag_deriv`.
    pub fn end_tag_deriv(&self, engine: &mut Engine) -> LeafSet {
        let mut matched = engine.end_tag_deriv(self.ordered);
        for tail in self.exits() {
            let matched_by_tail = engine.end_tag_deriv(tail);
            matched = engine.union(matched, matched_by_tail);
        }
        matched
    }

    /// Like `Engine::start_tag_close_deriv`, for a state that has taken only attributes. The result is not split.
    #[inline]
    pub fn close_start_tag(&self, engine: &mut Engine) -> PatternId {
        let ordered = engine.start_tag_close_deriv(self.ordered);
        if self.has_instances() { self.close_instances(ordered, engine) } else { ordered }
    }

    fn close_instances(&self, ordered: PatternId, engine: &mut Engine) -> PatternId {
        let mut alternatives = PatternList::default();
        alternatives.add(ordered);
        for instance in self.instances.iter().filter(|instance| instance.is_complete()) {
            let content = instance.close_start_tag(engine);
            alternatives.add(prepend(content, instance.tail, engine));
        }
        join_alternatives(&alternatives.0, Phase::Attributes, engine)
    }

    /// The equivalent ordinary state, for a state that has taken only children.
    pub fn to_pattern(&self, engine: &mut Engine) -> PatternId {
        let mut alternatives = PatternList::default();
        alternatives.add(self.ordered);
        for instance in &self.instances {
            let interleave = instance.to_pattern(engine);
            alternatives.add(prepend(interleave, instance.tail, engine));
        }
        join_alternatives(&alternatives.0, Phase::Children, engine)
    }

    #[cfg(test)]
    pub(super) fn instance_count(&self) -> usize {
        self.instances.len()
    }
}

/// The pattern for `head` followed by `tail`. If `tail` has a `Pattern::Inside`, then `head` goes into that.
fn prepend(head: PatternId, tail: PatternId, engine: &mut Engine) -> PatternId {
    if head == PatternId::EMPTY {
        return tail;
    }
    let is_inside = |&part: &PatternId| matches!(engine.arena.get(part), Pattern::Inside { .. });
    match engine.arena.get(tail) {
        Pattern::Inside { content, element } => {
            let content = engine.arena.group(head, content);
            engine.arena.inside(content, element)
        }
        Pattern::Choice { .. } if engine.arena.alternatives(&tail).iter().any(is_inside) => {
            engine.map_alternatives(tail, |engine, part| prepend(head, part, engine))
        }
        _ => engine.arena.group(head, tail),
    }
}

/// The choice of `alternatives`, in the form that ordinary derivatives have: with one `Pattern::Inside` for each
/// element pattern, and after a child with equal tails merged.
fn join_alternatives(alternatives: &[PatternId], phase: Phase, engine: &mut Engine) -> PatternId {
    let choice = engine.arena.choice(alternatives);
    if engine.arena.alternatives(&choice).len() < 2 {
        return choice;
    }
    let mut by_element = Vec::new();
    for &alternative in engine.arena.alternatives(&choice) {
        by_element.push(match engine.arena.get(alternative) {
            Pattern::Inside { content, element } => (Some(element), content),
            _ => (None, alternative),
        });
    }
    if phase == Phase::Attributes && by_element.iter().all(|(element, _)| element.is_none()) {
        return choice;
    }
    by_element.sort_unstable();
    let mut joined = Vec::new();
    for same_element in by_element.chunk_by(|(a, _), (b, _)| a == b) {
        let contents: SmallVec<[_; 8]> = same_element.iter().map(|&(_, content)| content).collect();
        let mut content = engine.arena.choice(&contents);
        if phase == Phase::Children {
            content = engine.deriv(Step::Factor, content);
        }
        let (element, _) = same_element[0];
        joined.push(element.map_or(content, |element| engine.arena.inside(content, element)));
    }
    engine.arena.choice(&joined)
}
