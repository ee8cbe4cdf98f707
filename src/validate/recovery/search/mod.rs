//! Tries each edit that could mend a refused child, and keeps those that carry furthest.

use std::cmp::Reverse;

use super::simulate::{RepairScore, SimState, Simulator};
use crate::diagnostic::similarity;
use crate::pattern::{NameId, Pattern, PatternId};
use crate::validate::engine::{Leaves, StartTagDeriv, Step};
use crate::validate::explain::NameFrequencies;
use crate::validate::explain::Repair;
use crate::validate::matcher::Frame;

const NOT_ALLOWED: PatternId = PatternId::NOT_ALLOWED;
/// Siblings that an element may be moved across.
const FURTHEST_MOVE: usize = 64;
const MOST_NAMED: usize = 3;
/// In percent. Names that are this alike may have been confused.
const ALIKE: usize = 75;
/// The same, if one holds the other or the document uses the one that would be meant.
const FAINTLY_ALIKE: usize = 62;

/// How to go on as if an edit had been made.
pub struct Effect {
    /// The parent's state once `items` are past.
    pub state: PatternId,
    /// The items that the edit has placed, each with the candidates that it is checked against.
    pub items: Vec<(usize, PatternId)>,
    pub parent_edit: Option<ParentChange>,
}

/// A change to the parent itself. `next` is the state of its own parent afterwards.
#[derive(Clone, Copy)]
pub enum ParentChange {
    Rename { candidates: PatternId, next: PatternId },
    Close { next: PatternId },
}

impl Effect {
    fn in_parent(state: PatternId, items: Vec<(usize, PatternId)>) -> Self {
        Self { state, items, parent_edit: None }
    }
}

pub struct ScoredRepair<'a> {
    pub edit: Repair<'a>,
    pub effect: Effect,
    reach: RepairScore,
}

/// Where the error is.
#[derive(Clone, Copy)]
pub struct SearchInput<'s> {
    pub parent: Frame,
    pub parent_name: Option<NameId>,
    /// The state that the parent was opened in, unless it is detached or the document.
    pub outer: Option<PatternId>,
    /// The parent as far as it came before, if it can be recalled, and then with the rest too.
    pub recalled: Option<(usize, usize)>,
    pub current: usize,
    pub later: &'s [usize],
    /// Whether the parent's end tag follows `later`.
    pub ends: bool,
    pub usage: &'s NameFrequencies,
    pub allowance: usize,
}

struct Search<'s, 't, 'a> {
    trial: &'s mut Simulator<'t, 'a>,
    site: &'s SearchInput<'s>,
    start: SimState,
    best: Vec<ScoredRepair<'a>>,
}

/// Never empty. The likelier kinds of edit come first.
pub fn repairs<'a>(trial: &mut Simulator<'_, 'a>, site: &SearchInput<'_>) -> Vec<ScoredRepair<'a>> {
    let mut search = Search { trial, site, start: SimState::from(site.parent.state), best: Vec::new() };
    let names = search.trial.engine.next_names(site.parent.state);
    let alike = like_names(search.trial, site.current, &names, site.usage);
    search.rename(&alike, Repair::Rename);
    search.move_up();
    search.move_back();
    search.wrap(&names);
    search.rename_parent();
    search.insert();
    search.unwrap();
    search.close_parent();
    search.delete();
    search.replace(&names);
    search.stand_in();
    search.best
}

/// The most alike first.
fn like_names(trial: &Simulator<'_, '_>, element: usize, names: &[NameId], usage: &NameFrequencies) -> Vec<NameId> {
    let (node, known) = (&trial.scene.nodes[element], &trial.engine.schema().names);
    let written = node.place.text().rsplit(':').next().unwrap_or_default();
    let has_more_in_common = |name| {
        known.local(name).contains(written) || written.contains(known.local(name)) || usage.likelihood(None, name).1 > 0
    };
    let others = names.iter().filter(|&&name| node.name.is_some_and(|own| own != name));
    let mut alike: Vec<_> = others
        .map(|&name| (Reverse(similarity(written, known.local(name))), name))
        .filter(|&(Reverse(score), name)| score >= ALIKE || (score >= FAINTLY_ALIKE && has_more_in_common(name)))
        .collect();
    alike.sort_unstable();
    alike.into_iter().map(|(_, name)| name).collect()
}

/// A like name under which all that can be seen of an element is valid, in a parent with this state.
pub fn fitting_name(trial: &mut Simulator<'_, '_>, element: usize, state: PatternId) -> Option<NameId> {
    let names = trial.engine.next_names(state);
    like_names(trial, element, &names, &NameFrequencies::default()).into_iter().take(8).find(|&name| {
        let candidates = trial.engine.start_tag_open_deriv(state, name).candidates;
        trial.matched(element, candidates) != NOT_ALLOWED && !trial.accepts_anything(name, candidates)
    })
}

impl<'a> Search<'_, '_, 'a> {
    fn has_allowance(&self) -> bool {
        self.trial.work < self.site.allowance
    }

    fn keep(&mut self, repair: ScoredRepair<'a>) {
        self.best.retain(|best| best.reach >= repair.reach);
        if self.best.first().is_none_or(|best| best.reach == repair.reach) {
            self.best.push(repair);
        }
    }

    /// For an edit of the current item alone, after which the reading has come to `run`.
    fn offer(&mut self, edit: Repair<'a>, run: SimState, candidates: PatternId) {
        let reach = self.trial.carry(run, self.site.later, self.site.ends);
        self.keep(ScoredRepair {
            edit,
            reach,
            effect: Effect::in_parent(run.state, vec![(self.site.current, candidates)]),
        });
    }

    /// Of the ways to read the current item, each with a name, those that carry furthest.
    fn furthest<T>(
        &mut self,
        names: &[NameId],
        read: impl Fn(&mut Self, NameId) -> Option<(SimState, T)>,
    ) -> Vec<(NameId, SimState, T)> {
        let (mut best, mut furthest) = (Vec::new(), RepairScore::default());
        for &name in names {
            let Some((run, more)) = self.has_allowance().then(|| read(self, name)).flatten() else { continue };
            let reach = self.trial.carry(run, self.site.later, self.site.ends);
            if reach > furthest {
                (best, furthest) = (Vec::new(), reach);
            }
            best.extend((reach == furthest).then_some((name, run, more)));
        }
        best
    }

    fn rename(&mut self, names: &[NameId], edit: fn(Vec<NameId>) -> Repair<'a>) {
        let current = self.site.current;
        let mut fitting = self.furthest(names, |search, name| {
            search.trial.scene.nodes[current].name?;
            search.trial.work += 1;
            let candidates = search.trial.engine.start_tag_open_deriv(search.start.state, name).candidates;
            let run = search.trial.take_as(search.start, current, candidates, Step::Child)?;
            run.is_sound().then_some((run, candidates))
        });
        fitting.sort_by_key(|&(name, ..)| self.site.usage.likelihood(self.site.parent_name, name) == (0, 0));
        if let Some(&(_, run, candidates)) = fitting.first() {
            self.offer(edit(fitting.iter().take(MOST_NAMED).map(|&(name, ..)| name).collect()), run, candidates);
        }
    }

    /// An empty element fits many names, so only the siblings can speak for one.
    fn replace(&mut self, names: &[NameId]) {
        let (scene, current) = (self.trial.scene, self.site.current);
        let is_telling = !scene.nodes[current].attributes.is_empty() || !scene.items(current).is_empty();
        let mut names = names.to_vec();
        names.retain(|&name| {
            if !self.has_allowance() {
                return false;
            }
            let candidates = self.trial.engine.start_tag_open_deriv(self.start.state, name).candidates;
            !self.trial.accepts_anything(name, candidates)
        });
        let so_far = std::mem::take(&mut self.best);
        self.rename(&names, Repair::Replace);
        let replacement = std::mem::replace(&mut self.best, so_far).pop();
        if let Some(repair) = replacement.filter(|repair| is_telling || repair.reach.items > self.best[0].reach.items) {
            self.keep(repair);
        }
    }

    /// Reads `order` from `run`, and then the later items that are not among them.
    fn reorder(&mut self, mut run: SimState, order: &[usize], later_taken: usize, edit: Repair<'a>) -> Option<()> {
        let mut items = Vec::new();
        for &item in order {
            let candidates = self.trial.candidates(run.state, item);
            run = self.trial.take(run, item)?;
            items.extend(
                (item == self.site.current || self.site.later[..later_taken].contains(&item))
                    .then_some((item, candidates)),
            );
        }
        run.reach.items = 1 + later_taken;
        let reach = self.trial.carry(run, &self.site.later[later_taken..], self.site.ends);
        if self.best.iter().all(|best| best.reach < reach || !matches!(best.edit, Repair::Move { .. })) {
            self.keep(ScoredRepair { edit, reach, effect: Effect::in_parent(run.state, items) });
        }
        Some(())
    }

    fn moving(&self, first: usize, second: usize) -> Repair<'a> {
        let describe = |item: usize| (self.trial.scene.nodes[item].name.is_some(), self.trial.scene.nodes[item].place);
        Repair::Move { first: describe(first), second: describe(second) }
    }

    /// A later sibling belongs before the current one, or the current one after some later ones.
    fn move_up(&mut self) {
        let SearchInput { current, later, .. } = *self.site;
        for (index, &other) in later.iter().enumerate().take(FURTHEST_MOVE) {
            if self.has_allowance() {
                self.reorder(
                    self.start,
                    &[&[other, current], &later[..index]].concat(),
                    index + 1,
                    self.moving(other, current),
                );
                self.reorder(
                    self.start,
                    &[&later[..=index], &[current]].concat(),
                    index + 1,
                    self.moving(other, current),
                );
            }
        }
    }

    /// The current item belongs before an earlier one, or the last two before it have changed places.
    fn move_back(&mut self) -> Option<()> {
        let (before, current) = (self.site.recalled?.0, self.site.current);
        let earlier = self.trial.scene.items(before);
        let mut states = vec![self.trial.opened(before, self.site.parent.candidates)];
        for &item in &earlier {
            states.push(self.trial.take(SimState::from(*states.last()?), item)?.state);
        }
        // Only where the state changed can a place make a difference.
        let turns = (0..earlier.len()).rev().filter(|&index| index == 0 || states[index] != states[index + 1]);
        // The siblings after it that are refused too may have to move with it.
        let later = self.site.later;
        let followers = later.iter().take_while(|&&item| self.trial.take(self.start, item).is_none()).count();
        for index in turns.take(FURTHEST_MOVE) {
            if followers > 0 && self.has_allowance() {
                let order = [&[current], &later[..followers], &earlier[index..]].concat();
                self.reorder(SimState::from(states[index]), &order, followers, self.moving(current, earlier[index]));
            }
            if self.has_allowance() {
                self.reorder(
                    SimState::from(states[index]),
                    &[&[current], &earlier[index..]].concat(),
                    0,
                    self.moving(current, earlier[index]),
                );
            }
        }
        let &[.., first, second] = earlier.as_slice() else { return None };
        self.reorder(
            SimState::from(states[earlier.len() - 2]),
            &[second, first, current],
            0,
            self.moving(second, first),
        )
    }

    /// The parent's state while it is inside a child that has no tags: the rest of that child, and then its own.
    fn flattened(&mut self, inside: PatternId) -> PatternId {
        let parent = self.start.state;
        self.trial.engine.map_alternatives(inside, |engine, wrapper| {
            let Pattern::Inside { content: rest_of_wrapper, element } = engine.arena().get(wrapper) else {
                return NOT_ALLOWED;
            };
            let after = engine.deriv(Step::Child(element), parent);
            engine.map_alternatives(after, |engine, after| {
                let Pattern::Inside { content, element } = engine.arena().get(after) else { return NOT_ALLOWED };
                let both = engine.arena_mut().group(rest_of_wrapper, content);
                engine.arena_mut().inside(both, element)
            })
        })
    }

    fn wrap(&mut self, names: &[NameId]) -> Option<()> {
        let (SearchInput { current, later, usage, .. }, parent) = (*self.site, self.site.parent_name?);
        let (child, known) = (self.trial.scene.nodes[current].name, &self.trial.engine.schema().names);
        let evidence =
            |name| usize::from(usage.inside(parent, Some(name)) > 0) + usize::from(usage.inside(name, child) > 0);
        let mut names = names.to_vec();
        // Where the document gives no hint, the short names of a vocabulary are its common ones.
        names.sort_by_cached_key(|&name| {
            (
                Reverse((evidence(name), usage.inside(name, child), usage.likelihood(Some(parent), name))),
                known.local(name).len(),
                known.local(name),
            )
        });
        let mut fitting = self.furthest(&names, |search, name| {
            let StartTagDeriv { candidates, inside: bare, .. } =
                search.trial.engine.start_tag_open_deriv(search.start.state, name);
            let empty = search.trial.engine.deriv(Step::LenientClose, bare);
            let inside = search
                .trial
                .take(SimState::from(empty), current)
                .or_else(|| search.trial.take_trimmed(empty, current))?;
            if search.trial.needs_wildcard(empty, current, parent) {
                return None;
            }
            // A wrapper that accepts anything is plausible only for elements that it names.
            if search.trial.accepts_anything(name, candidates)
                && (child.is_none() || search.trial.absorbs_siblings(inside, later, search.site.ends, parent))
            {
                return None;
            }
            Some((SimState { state: search.flattened(inside.state), ..inside }, (bare, empty, inside)))
        });
        fitting.sort_by_cached_key(|&(name, _, (bare, ..))| {
            let is_far_fetched = known.namespace(name) != known.namespace(parent)
                || self.trial.engine.start_tag_close_deriv(bare) == NOT_ALLOWED;
            (Reverse(evidence(name)), evidence(name) == 0 && is_far_fetched)
        });
        let &(likeliest, run, (_, empty, inside)) = fitting.first()?;
        let is_at_home = |name| known.namespace(name) == known.namespace(parent) || name == likeliest;
        fitting.retain(|&(name, ..)| evidence(name) > 0 || (evidence(likeliest) < 2 && is_at_home(name)));
        let wrappers = fitting
            .iter()
            .take(MOST_NAMED)
            .map(|&(name, _, (bare, ..))| (name, self.trial.engine.required(bare, true).to_vec()))
            .collect();
        let (mut items, mut last) = (vec![(current, self.trial.candidates(empty, current))], inside);
        for &item in later {
            let candidates = self.trial.candidates(last.state, item);
            let Some(next) = self.trial.take(last, item) else { break };
            items.push((item, candidates));
            last = next;
        }
        let has_end = items.len() <= later.len() || self.site.ends;
        let end = has_end.then(|| self.trial.scene.nodes[items[items.len() - 1].0].end);
        let edit = Repair::Wrap { wrappers, end, is_used_nearby: evidence(likeliest) > 0 };
        let reach = self.trial.carry(run, later, self.site.ends);
        // Ending the wrapper keeps its content out of what later errors expect.
        let matched = self.trial.engine.end_tag_deriv(last.state);
        let closed = SimState { state: self.trial.engine.deriv(Step::Child(matched), self.start.state), ..last };
        let can_end = has_end
            && closed.state != NOT_ALLOWED
            && self.trial.carry(closed, &later[items.len() - 1..], self.site.ends) >= reach;
        items.truncate(if can_end { items.len() } else { 1 });
        self.keep(ScoredRepair {
            edit,
            reach,
            effect: Effect::in_parent(if can_end { closed.state } else { run.state }, items),
        });
        Some(())
    }

    fn whole_reach(&self) -> RepairScore {
        RepairScore { items: 1 + self.site.later.len() + usize::from(self.site.ends), ..RepairScore::default() }
    }

    fn rename_parent(&mut self) -> Option<()> {
        let (outer, (before, whole)) = (self.site.outer?, self.site.recalled?);
        let name = fitting_name(self.trial, whole, outer)?;
        // The rest of the parent may reach far past the horizon, and is validated under the new name.
        let StartTagDeriv { candidates, next, .. } = self.trial.engine.start_tag_open_deriv(outer, name);
        let opened = SimState::from(self.trial.opened(before, candidates));
        let so_far = self.trial.take_all(opened, &self.trial.scene.items(before))?;
        let current = self.site.current;
        let effect = Effect {
            state: self.trial.take(so_far, current)?.state,
            items: vec![(current, self.trial.candidates(so_far.state, current))],
            parent_edit: Some(ParentChange::Rename { candidates, next }),
        };
        self.keep(ScoredRepair {
            edit: Repair::RenameOwner(name, self.trial.scene.nodes[whole].place),
            reach: self.whole_reach(),
            effect,
        });
        Some(())
    }

    fn insert(&mut self) -> Option<()> {
        let name = self.trial.scene.nodes[self.site.current].name?;
        let candidates = self.trial.engine.leaves(self.start.state, Leaves::AllElements, Some(name));
        let run = self.trial.take_as(self.start, self.site.current, candidates, Step::EarlyChild)?;
        self.offer(Repair::Insert, run, candidates);
        Some(())
    }

    fn unwrap(&mut self) -> Option<()> {
        let items = Some(self.trial.scene.items(self.site.current))
            .filter(|items| !items.is_empty() && self.site.parent_name.is_some())?;
        let inside = self
            .trial
            .take_all(self.start, &items)
            .filter(|run| run.is_sound() && self.trial.scene.nodes[self.site.current].is_whole)?;
        self.offer(Repair::Unwrap, self.start.then(inside.state, false), NOT_ALLOWED);
        Some(())
    }

    fn close_parent(&mut self) -> Option<()> {
        let matched = self.trial.engine.end_tag_deriv(self.start.state);
        let after = self.trial.engine.deriv(Step::Child(matched), self.site.outer.filter(|_| self.site.ends)?);
        let mut run = SimState::from(after);
        let mut items = Vec::new();
        for &item in [self.site.current].iter().chain(self.site.later) {
            if self.trial.needs_wildcard(run.state, item, self.site.parent_name?) {
                return None;
            }
            items.push((item, self.trial.candidates(run.state, item)));
            run = self.trial.take(run, item)?;
        }
        let effect =
            Effect { state: self.start.state, items, parent_edit: Some(ParentChange::Close { next: run.state }) };
        let reach = RepairScore { flawed: run.reach.flawed, ..self.whole_reach() };
        self.keep(ScoredRepair { edit: Repair::CloseParent, reach, effect });
        Some(())
    }

    /// An element that does not belong is still checked against every pattern of its name.
    fn pass_over(&mut self, edit: Repair<'a>, state: PatternId) {
        let name = self.trial.scene.nodes[self.site.current].name;
        let candidates = name.map_or(NOT_ALLOWED, |name| self.trial.engine.elements_named(name));
        let is_flawed = candidates != NOT_ALLOWED && self.trial.matched(self.site.current, candidates) == NOT_ALLOWED;
        self.offer(edit, self.start.then(state, is_flawed), candidates);
    }

    fn delete(&mut self) {
        self.pass_over(Repair::Delete, self.start.state);
    }

    fn stand_in(&mut self) {
        let needed = self.trial.engine.leaves(self.start.state, Leaves::NeededElements, None);
        match self.trial.engine.deriv(Step::Child(needed), self.start.state) {
            NOT_ALLOWED => {}
            state => self.pass_over(Repair::Delete, state),
        }
    }
}
