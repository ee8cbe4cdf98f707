//! Mends an element or a text that its parent refuses.

use super::cause::Rejected;
use super::local_tree::LocalTree;
use super::mend::Recovery;
use super::search::{self, Effect, ParentChange, ScoredRepair, SearchInput};
use crate::diagnostic::{BoxedDiagnostic, SpanRef};
use crate::pattern::{NameId, PatternId};
use crate::validate::engine::{Leaves, Step};
use crate::validate::explain::NameFrequencies;
use crate::validate::explain::{Repair, UnexpectedName};
use crate::xml::{Name, StartTag, Text};

const NOT_ALLOWED: PatternId = PatternId::NOT_ALLOWED;
/// Later siblings that an edit is tried against.
const MOST_SIBLINGS: usize = 200;
const MOST_REMEMBERED: usize = 256;

struct SearchResult<'c> {
    scene: LocalTree<'c>,
    /// The parent, as far as it came before.
    before: Option<usize>,
    repairs: Vec<ScoredRepair<'c>>,
}

impl<'c> SearchResult<'c> {
    fn edits(&self) -> Vec<&Repair<'c>> {
        self.repairs.iter().map(|repair| &repair.edit).collect()
    }
}

impl<'c> Recovery<'c, '_> {
    /// None if the item lies past the horizon. `levels` says how far up the path its parent is.
    fn search(&mut self, place: SpanRef<'c>, levels: usize, usage: &NameFrequencies) -> Option<SearchResult<'c>> {
        let (mut scene, ahead) = self.scene(place);
        let items = scene.items(ahead);
        let (&current, later) = items.split_first()?;
        let before = self.recall(&mut scene, levels, place);
        let frames = self.pass.matcher.state_mut().frames;
        let site = SearchInput {
            parent: frames.top,
            parent_name: self.pass.path.element(levels).map(|(name, _)| name),
            outer: frames.get(1).filter(|_| !frames.top.is_detached).map(|outer| outer.state),
            ends: scene.nodes[ahead].is_whole && later.len() <= MOST_SIBLINGS,
            recalled: before.map(|before| (before, scene.joined(before, ahead))),
            current,
            later: &later[..later.len().min(MOST_SIBLINGS)],
            usage,
            allowance: self.memory.allowance(),
        };
        let repairs = self.try_out(&scene, |trial| search::repairs(trial, &site));
        Some(SearchResult { scene, before, repairs })
    }

    /// Goes on as if the first repair had been made. Returns the candidates for the current element.
    fn apply(&mut self, found: &SearchResult<'c>) -> PatternId {
        let controls = self.pass.matcher.state_mut();
        let (engine, parent) = (controls.engine, &mut controls.frames.top);
        parent.value_broken = true;
        let Effect { state, items, parent_edit } = &found.repairs[0].effect;
        parent.state = *state;
        match *parent_edit {
            Some(ParentChange::Rename { candidates, next }) => {
                parent.candidates = candidates;
                parent.parent_next = next;
            }
            Some(ParentChange::Close { next }) => {
                parent.parent_next = next;
                parent.is_detached = true;
            }
            None => {}
        }
        let mut own = NOT_ALLOWED;
        for &(item, candidates) in items {
            let events = found.scene.nodes[item].events.clone();
            if events.start == self.events.start {
                own = candidates;
            }
            if events.end > self.events.start + 1 {
                self.memory.settled.push((events, engine.nodes_of(candidates)));
            }
        }
        self.memory.settled.sort_by_key(|(events, _)| std::cmp::Reverse(events.start));
        own
    }

    /// Whether the current element could end here, and its parent take this element, or else text.
    fn could_close(&mut self, name: Option<NameId>) -> bool {
        let controls = self.pass.matcher.state_mut();
        let (engine, outer) = (controls.engine, controls.frames.get(1).map_or(NOT_ALLOWED, |outer| outer.state));
        let matched = engine.end_tag_deriv(controls.frames.top.state);
        let after = engine.deriv(Step::Child(matched), outer);
        NOT_ALLOWED
            != match name {
                Some(name) => engine.start_tag_open_deriv(after, name).candidates,
                None => engine.mixed_text_deriv(after),
            }
    }

    pub fn refused_element(&mut self, tag: &StartTag<'c>) -> Result<(), BoxedDiagnostic> {
        let (name, id) = (tag.name(), self.pass.context.classify(tag.name()));
        self.pass.step_into(name.span, id, self.findings);
        let candidates = match Self::is_covered(self.pass) {
            true => self.pass.matcher.state_mut().engine.elements_named(id),
            false => self.mend_element(name, id)?,
        };
        self.enter_detached(tag, candidates)
    }

    fn mend_element(&mut self, name: Name<'c>, id: NameId) -> Result<PatternId, BoxedDiagnostic> {
        let (usage, could_close) = (self.usage(name.span), self.could_close(Some(id)));
        let UnexpectedName { mut fault, meant } = self.misfit(name, id, &usage);
        let found = meant.is_none().then(|| self.search(name.span, 1, &usage)).flatten();
        self.check_overload(name.span)?;
        let Some(mut found) = found else {
            self.report(fault, name.span, 1, could_close);
            return Ok(self.take_misnamed(name.span, id, meant));
        };
        let is_explained = matches!(found.repairs[0].edit, Repair::Move { .. } | Repair::Rename(_));
        let cause = found
            .before
            .filter(|_| !is_explained)
            .and_then(|before| self.blame(&mut found.scene, before, 2, Rejected::Element(id), name.span));
        // An element that an attribute or a further element has ruled out seldom just lacks a wrapper.
        let is_ruled_out = cause.as_ref().is_some_and(|cause| !cause.is_sibling);
        let mut edits = found.edits();
        edits.retain(|edit| !(is_ruled_out && matches!(edit, Repair::Wrap { is_used_nearby: false, .. })));
        fault = self.explainer(&usage).with_edits(fault, name, &edits);
        fault.related.extend(cause.map(|cause| cause.related));
        self.report(fault, name.span, 1, could_close);
        Ok(self.apply(&found))
    }

    /// Listing hundreds of names takes long, and generated documents repeat one fault in every record.
    fn misfit(&mut self, name: Name<'_>, id: NameId, usage: &NameFrequencies) -> UnexpectedName {
        // The words depend on what is used nearby, for as long as that is looked at.
        if !usage.is_unknown() {
            return self.explainer(usage).refused_element(name, id);
        }
        let (around, controls) = (self.pass.context.scope(), self.pass.matcher.state_mut());
        let names = format!("{} {} {}", name.qualified, self.pass.path.name(1).unwrap_or_default(), around.stamp());
        let key = (controls.engine.generation(), controls.frames.top.state, controls.frames.top.candidates, names);
        if let Some((known, _)) =
            self.memory.misfits.get(&key).filter(|(_, receipt)| self.findings.suggester().repeat(*receipt))
        {
            let mut misfit = known.clone();
            misfit.fault.location = name.span.into();
            return misfit;
        }
        let meter = self.findings.suggester().meter();
        let misfit = self.explainer(usage).refused_element(name, id);
        if self.memory.misfits.len() == MOST_REMEMBERED {
            self.memory.misfits.clear();
        }
        self.memory.misfits.insert(key, (misfit.clone(), self.findings.suggester().receipt(meter)));
        misfit
    }

    pub fn refused_text(&mut self, text: Text<'c>) {
        let (usage, could_close) = (self.usage(text.span), self.could_close(None));
        let Some(found) = self.search(text.span, 0, &usage) else { return self.stray_text(text) };
        let fault = self.explainer(&usage).unexpected_text(text, &found.edits());
        self.report(fault, text.span, 0, could_close);
        self.apply(&found);
    }

    /// For text that no edit can be tried on.
    pub fn stray_text(&mut self, text: Text<'_>) {
        let fault = self.explainer(&NameFrequencies::default()).unexpected_text(text, &[]);
        self.report(fault, text.span, 0, false);
        let controls = self.pass.matcher.state_mut();
        controls.frames.top.text_reported = true;
        // It may have lost the tags around it.
        let needed = controls.engine.leaves(controls.frames.top.state, Leaves::NeededElements, None);
        self.allow(Step::Child(needed));
    }
}
