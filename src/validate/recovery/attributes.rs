//! Mends the attributes of a start tag, in an order that does not depend on how they are written.

use std::cmp::Reverse;

use super::cause::{Cause, Rejected};
use super::local_tree::{LocalAttribute, LocalTree};
use super::mend::Recovery;
use super::search::fitting_name;
use super::simulate::{SimState, Simulator};
use crate::diagnostic::BoxedDiagnostic;
use crate::pattern::{NameId, PatternId};
use crate::validate::engine::{StartTagDeriv, Step};
use crate::validate::explain::NameFrequencies;
use crate::validate::explain::{Repair, UnexpectedName};
use crate::validate::matcher::Frame;
use crate::xml::{Attribute, StartTag};

const NOT_ALLOWED: PatternId = PatternId::NOT_ALLOWED;
/// In a longer tag, the attributes are taken by name and none is singled out.
const MOST_COMPARED: usize = 32;

/// What it costs to take the attributes in one order. Less is likelier.
fn cost(
    trial: &mut Simulator<'_, '_>,
    element: usize,
    mut state: PatternId,
    order: &[&LocalAttribute<'_>],
) -> impl Ord + use<> {
    let (mut bad_names, mut bad_values) = (0, 0);
    trial.work += order.len();
    for pair in order {
        let by_name = trial.engine.start_attribute_deriv(state, pair.name).next;
        match trial.engine.after_attribute(state, pair.name, &pair.value, trial.around) {
            _ if by_name == NOT_ALLOWED => bad_names += 1,
            NOT_ALLOWED => (state, bad_values) = (by_name, bad_values + 1),
            next => state = next,
        }
    }
    let errors = bad_names + bad_values + usize::from(trial.engine.start_tag_close_deriv(state) == NOT_ALLOWED);
    let content = SimState::from(trial.engine.deriv(Step::LenientClose, state));
    let reach = trial.carry(content, &trial.scene.items(element), trial.scene.nodes[element].is_whole);
    (errors, Reverse(reach), bad_values)
}

/// The attributes by their written names, those that are most likely at fault last.
fn order<'a>(trial: &mut Simulator<'_, 'a>, element: usize, state: PatternId) -> Vec<NameId> {
    let pairs = trial.scene.nodes[element].attributes.iter();
    let (sound, wrong): (Vec<_>, Vec<_>) = pairs
        .partition(|pair| trial.engine.after_attribute(state, pair.name, &pair.value, trial.around) != NOT_ALLOWED);
    let orders =
        (0..sound.len()).rev().map(|last| [&sound[..last], &sound[last + 1..], &[sound[last]], &wrong].concat());
    let best = orders.min_by_key(|order| cost(trial, element, state, order)).unwrap_or_else(|| wrong.clone());
    best.iter().map(|pair| pair.name).collect()
}

impl<'c> Recovery<'c, '_> {
    /// For an element that the path has stepped into, and whose parent's state is settled.
    pub fn enter_detached(&mut self, tag: &StartTag<'c>, candidates: PatternId) -> Result<(), BoxedDiagnostic> {
        let controls = self.pass.matcher.state_mut();
        let opening =
            StartTagDeriv { candidates, inside: controls.engine.enter(candidates), next: controls.frames.top.state };
        controls.text.clear();
        controls.frames.push(Frame { is_detached: true, ..Frame::new(opening) });
        if opening.inside == NOT_ALLOWED {
            tag.attributes().for_each(|attribute| self.pass.suppress_dangling(attribute.value));
        } else if self.pass.matcher.attributes(tag, &self.pass.context).is_ok() {
            self.pass.note_accepted_ids(tag, self.findings);
        } else {
            return self.mend_attributes(tag);
        }
        Ok(())
    }

    pub fn refused_attributes(&mut self, tag: &StartTag<'c>) -> Result<(), BoxedDiagnostic> {
        let id = self.pass.context.classify(tag.name());
        self.pass.step_into(tag.name_span(), id, self.findings);
        let controls = self.pass.matcher.state_mut();
        let opening = controls.engine.start_tag_open_deriv(controls.frames.top.state, id);
        controls.frames.push(Frame::new(opening));
        self.mend_attributes(tag)
    }

    fn mend_attributes(&mut self, tag: &StartTag<'c>) -> Result<(), BoxedDiagnostic> {
        self.check_overload(tag.name_span())?;
        self.events.end = self.events.end.max(self.events.start + 1);
        let (mut scene, ahead) = self.scene(tag.name_span());
        let (element, controls) = (scene.nodes[ahead].children[0], self.pass.matcher.state_mut());
        let outer = controls.frames.get(1).filter(|_| !controls.frames.top.is_detached).map(|outer| outer.state);
        let initial = controls.engine.enter(controls.frames.top.candidates);
        *self.state() = initial;

        let is_short = tag.attributes().len() <= MOST_COMPARED;
        let order = if is_short { self.try_out(&scene, |trial| order(trial, element, initial)) } else { Vec::new() };
        let mut other_name = outer
            .filter(|_| is_short && self.memory.has_reserve())
            .and_then(|outer| self.try_out(&scene, |trial| fitting_name(trial, element, outer)));
        let mut attributes: Vec<_> =
            tag.attributes().map(|attribute| self.pass.context.classify(attribute.name)).zip(0..).collect();
        attributes.sort_by_cached_key(|&(id, index)| {
            (order.iter().position(|&name| name == id), id, tag.nth(index).name.qualified)
        });
        let present: Vec<_> = attributes.iter().take(256).map(|&(id, _)| id).collect();

        let mut identities = Vec::new();
        for (id, index) in attributes {
            let attribute = tag.nth(index);
            if let Ok(identity) = self.pass.matcher.attribute(attribute, &self.pass.context) {
                identities.push((index, identity));
                continue;
            }
            self.pass.suppress_dangling(attribute.value);
            if self.findings.is_full() {
                return Ok(());
            }
            let mut fault = self.refused_attribute(attribute, id, &present)?;
            if let Some(name) = other_name.take().filter(|_| fault.help.is_none()) {
                return self.rename(fault, tag, name);
            }
            if is_short {
                fault
                    .related
                    .extend(self.blame_attribute(&mut scene, element, attribute, id).map(|cause| cause.related));
            }
            self.report(fault, attribute.name.span, 0, false);
        }
        if !self.close_tag(tag, other_name)? {
            identities.sort_by_key(|&(index, _)| index);
            self.pass.note_identities(&identities, tag, true, self.findings);
        }
        self.check_overload(tag.name_span())
    }

    /// Says whether the element has been taken under `other_name`.
    fn close_tag(&mut self, tag: &StartTag<'c>, other_name: Option<NameId>) -> Result<bool, BoxedDiagnostic> {
        let (state, engine) = (*self.state(), self.pass.matcher.state_mut().engine);
        let mut closed = engine.start_tag_close_deriv(state);
        if closed == NOT_ALLOWED {
            closed = engine.deriv(Step::LenientClose, state);
            self.check_overload(tag.name_span())?;
            let fault = self.explainer(&NameFrequencies::default()).missing_attribute(tag.name());
            if let Some(name) = other_name {
                return self.rename(fault, tag, name).map(|()| true);
            }
            self.report(fault, tag.name_span(), 0, false);
        }
        *self.state() = closed;
        Ok(false)
    }

    /// Explains it, and goes on as if it had been right.
    fn refused_attribute(
        &mut self,
        attribute: Attribute<'_>,
        id: NameId,
        present: &[NameId],
    ) -> Result<BoxedDiagnostic, BoxedDiagnostic> {
        self.check_overload(attribute.name.span)?;
        let (state, usage) = (*self.state(), NameFrequencies::default());
        let attachment = self.pass.matcher.state_mut().engine.start_attribute_deriv(state, id);
        if attachment.candidates != NOT_ALLOWED {
            let fault = self.explainer(&usage).attribute_value(attribute, attachment.candidates)?;
            *self.state() = attachment.next;
            return Ok(fault);
        }
        let UnexpectedName { fault, meant } = self.explainer(&usage).unexpected_attribute(attribute.name, id, present);
        if let Some(meant) = meant {
            let replaced = self.pass.matcher.state_mut().engine.start_attribute_deriv(state, meant).candidates;
            self.allow(Step::Attribute(replaced));
        }
        Ok(fault)
    }

    fn blame_attribute(
        &mut self,
        scene: &mut LocalTree<'c>,
        element: usize,
        attribute: Attribute<'c>,
        id: NameId,
    ) -> Option<Cause> {
        let mut others = scene.nodes[element].clone();
        others.attributes.retain(|pair| pair.name != id);
        others.children.clear();
        scene.nodes.push(others);
        self.blame(
            scene,
            scene.nodes.len() - 1,
            1,
            Rejected::Attribute(id, attribute.value.content),
            scene.nodes[element].place,
        )
    }

    /// Reports the first fault of a tag that is right for an element of a like name, and goes on as that.
    fn rename(&mut self, mut fault: BoxedDiagnostic, tag: &StartTag<'c>, name: NameId) -> Result<(), BoxedDiagnostic> {
        fault.help = self
            .explainer(&NameFrequencies::default())
            .advice(&[&Repair::RenameOwner(name, tag.name_span())], tag.name_span());
        self.report(fault, tag.name_span(), 0, false);
        let controls = self.pass.matcher.state_mut();
        let as_written = controls.frames.pop().map_or(NOT_ALLOWED, |frame| frame.parent_next);
        let opening = controls.engine.start_tag_open_deriv(controls.frames.top.state, name);
        controls.frames.top.state = controls.engine.arena_mut().choice(&[opening.next, as_written]);
        self.enter_detached(tag, opening.candidates)
    }
}
