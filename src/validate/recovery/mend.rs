//! One refusal: what all kinds of mending share, and the kinds that need no search among siblings.

use std::ops::Range;

use foldhash::HashMap;

use super::cause::{self, Cause, OpenAncestor, Rejected};
use super::local_tree::LocalTree;
use super::search::fitting_name;
use super::simulate::Simulator;
use crate::diagnostic::{BoxedDiagnostic, SearchCost, SpanRef};
use crate::pattern::{PatternId, SchemaNodeId};
use crate::validate::DiagnosticBuffer;
use crate::validate::diagnostics::ErrorOrigin;
use crate::validate::engine::{Leaves, Step};
use crate::validate::explain::NameFrequencies;
use crate::validate::explain::{self, Explainer, Repair, UnexpectedName};
use crate::validate::grammar::GrammarValidator;
use crate::validate::matcher::Mismatch;
use crate::xml::{Event, Recording, chars};

const NOT_ALLOWED: PatternId = PatternId::NOT_ALLOWED;

/// The work that one document's errors share, in nodes tried. After that each gets a short search.
const RESERVE: usize = 3_000_000;
const BYTES_PER_NODE: usize = 16;
/// Each guess can double the readings of an element. Past this many, only the likelier is kept.
const MOST_READINGS: usize = 32;
/// The open elements that are asked what ruled something out.
const MOST_WITNESSES: usize = 3;

/// What recovery keeps from one error to the next.
#[derive(Default)]
pub struct RecoveryState {
    spent: usize,
    /// The events ahead that a repair has dealt with, the next one last, each with its candidates.
    pub(super) settled: Vec<(Range<usize>, Vec<SchemaNodeId>)>,
    /// By the engine's generation, the parent's state and candidates, and the names as they are written.
    pub(super) misfits: HashMap<(usize, PatternId, PatternId, String), (UnexpectedName, SearchCost)>,
}

impl RecoveryState {
    pub fn has_reserve(&self) -> bool {
        self.spent < RESERVE
    }

    pub fn spend(&mut self, work: usize) {
        self.spent += work;
    }

    pub fn tags_ahead(&self) -> usize {
        if self.has_reserve() { 1000 } else { 16 }
    }

    pub(super) fn allowance(&self) -> usize {
        if self.has_reserve() { RESERVE / 20 } else { 100 }
    }

    /// After so many events have left the front of the queue.
    pub fn renumber(&mut self, dropped: usize) {
        self.settled
            .iter_mut()
            .for_each(|(events, _)| *events = events.start.saturating_sub(dropped)..events.end - dropped);
    }
}

/// The inner value is a further refusal of the same event.
pub type Mended = Result<Option<Mismatch>, BoxedDiagnostic>;

pub struct Recovery<'c, 'f> {
    pub pass: &'c mut GrammarValidator,
    pub findings: &'c mut DiagnosticBuffer<'f>,
    pub memory: &'c mut RecoveryState,
    pub queue: &'c Recording,
    /// From the event in hand to the horizon.
    pub events: Range<usize>,
}

impl<'c> Recovery<'c, '_> {
    /// Whether the schema says nothing about the current element, whose own error covers its content.
    pub fn is_covered(pass: &mut GrammarValidator) -> bool {
        let frames = pass.matcher.state_mut().frames;
        frames.top.state == NOT_ALLOWED && frames.depth() > 0
    }

    /// Whether the refused event is a piece of text that an earlier error covers.
    ///
    /// Such a piece is skipped without looking ahead. Each reference and CDATA section is a piece of its own, so
    /// looking ahead from every piece would take quadratic time.
    pub fn is_already_reported(pass: &mut GrammarValidator, refusal: Mismatch) -> bool {
        refusal == Mismatch::Text && (Self::is_covered(pass) || pass.matcher.state_mut().frames.top.text_reported)
    }

    pub fn state(&mut self) -> &mut PatternId {
        &mut self.pass.matcher.state_mut().frames.top.state
    }

    pub fn explainer<'e>(&'e mut self, usage: &'e NameFrequencies) -> Explainer<'e> {
        let controls = self.pass.matcher.state_mut();
        Explainer {
            engine: controls.engine,
            around: &self.pass.context,
            path: &self.pass.path,
            state: controls.frames.top.state,
            candidates: controls.frames.top.candidates,
            usage,
            detail: self.findings.detail(),
            speller: self.findings.suggester(),
        }
    }

    pub fn usage(&mut self, place: SpanRef<'_>) -> NameFrequencies {
        let (usage, bytes) = if self.memory.has_reserve() {
            NameFrequencies::near(place, &self.pass.context)
        } else {
            Default::default()
        };
        self.memory.spent += bytes / BYTES_PER_NODE;
        usage
    }

    /// With the node for the rest of the current element.
    pub fn scene(&mut self, place: SpanRef<'c>) -> (LocalTree<'c>, usize) {
        let mut scene = LocalTree::default();
        let ahead = scene.ahead(self.queue, self.events.clone(), place, self.pass.context.classifier());
        self.memory.spent += self.events.len().min(scene.nodes.len());
        (scene, ahead)
    }

    /// The open element `levels` up the path, as far as its open child, or else as far as `place`.
    pub fn recall(&mut self, scene: &mut LocalTree<'c>, levels: usize, place: SpanRef<'c>) -> Option<usize> {
        let element = self.pass.path.element(levels).filter(|_| self.memory.has_reserve())?;
        let until = levels
            .checked_sub(1)
            .and_then(|inner| self.pass.path.element(inner))
            .map_or(place.offset(), |(_, offset)| offset);
        let before = scene.nodes.len();
        let recalled = scene.recall(element, until, place, &self.pass.context);
        let added = &scene.nodes[before..];
        let text_bytes: usize = added.iter().map(|node| node.text.len()).sum();
        self.memory.spent += (4 * added.len()).max(text_bytes / BYTES_PER_NODE);
        recalled
    }

    pub fn try_out<T>(&mut self, scene: &LocalTree<'c>, attempt: impl FnOnce(&mut Simulator<'_, 'c>) -> T) -> T {
        let mut trial = Simulator::new(self.pass.matcher.state_mut().engine, scene, &self.pass.context);
        let result = attempt(&mut trial);
        // A value is not to blame for a pattern that it was only tried against.
        trial.engine.clear_facet_limit();
        self.memory.spent += trial.work;
        result
    }

    /// `owner` is the element of the top frame, and `levels` says how far up the path its parent is.
    pub fn blame(
        &mut self,
        scene: &mut LocalTree<'c>,
        owner: usize,
        levels: usize,
        wanted: Rejected<'_>,
        place: SpanRef<'c>,
    ) -> Option<Cause> {
        let witness = |up: usize| {
            let candidates = self.pass.matcher.state_mut().frames.get(up)?.candidates;
            Some(OpenAncestor {
                node: if up == 0 { owner } else { self.recall(scene, levels + up - 1, place)? },
                candidates,
            })
        };
        let witnesses: Vec<_> = (0..MOST_WITNESSES).map_while(witness).collect();
        self.try_out(scene, |trial| cause::cause(trial, &witnesses, wanted))
    }

    /// The fault is with the element `levels` up the path, or with its content.
    pub fn report(&mut self, fault: BoxedDiagnostic, place: SpanRef<'_>, levels: usize, could_close: bool) {
        let (name, owner) = self.pass.path.element(levels).unzip();
        let is_context_free =
            name.is_some_and(|name| self.pass.matcher.engine().schema().elements().named(name).len() == 1);
        let setting = ErrorOrigin { owner: owner.unwrap_or(0), at: place.offset(), is_context_free, could_close };
        self.pass.report(fault, setting, self.findings);
    }

    /// Lets the current state also be that after `step`, since the fault may have been meant as that.
    pub fn allow(&mut self, step: Step) {
        let controls = self.pass.matcher.state_mut();
        let (engine, state) = (controls.engine, &mut controls.frames.top.state);
        let guessed = engine.deriv(step, *state);
        let both = engine.arena_mut().choice(&[guessed, *state]);
        *state = if engine.arena().alternatives(&both).len() > MOST_READINGS && guessed != NOT_ALLOWED {
            guessed
        } else {
            both
        };
    }

    /// Must come before any verdict, since an overloaded engine refuses what it has not checked.
    pub fn check_overload(&self, place: SpanRef<'_>) -> Result<(), BoxedDiagnostic> {
        let engine = self.pass.matcher.engine();
        engine.exceeded_limit().map_or(Ok(()), |overload| Err(explain::overloaded(overload, engine, place)))
    }

    /// An event that has not been tried yet.
    pub fn take(&mut self, event: Event<'c>) -> Mended {
        let index = self.events.start;
        let is_settled = self.memory.settled.last().is_some_and(|(events, _)| events.contains(&index));
        let nodes = self.memory.settled.pop_if(|(events, _)| events.end == index + 1).map(|(_, nodes)| nodes);
        match event {
            Event::Start(tag) if is_settled => {
                let candidates = self.pass.matcher.state_mut().engine.leaves_of(&nodes.unwrap_or_default());
                self.pass.step_into(tag.name_span(), self.pass.context.classify(tag.name()), self.findings);
                self.enter_detached(&tag, candidates).map(|()| None)
            }
            Event::Text(_) if is_settled => Ok(None),
            Event::Diagnostic(_) => {
                self.bridge_gap();
                Ok(None)
            }
            _ => Ok(self.pass.validate_event(event, self.findings).err()),
        }
    }

    /// Anything may have stood where an inclusion failed.
    fn bridge_gap(&mut self) {
        let controls = self.pass.matcher.state_mut();
        controls.frames.top.value_broken = true;
        let any = controls.engine.leaves(controls.frames.top.state, Leaves::AllElements, None);
        self.allow(Step::EarlyChild(any));
    }

    pub fn mend(&mut self, event: Event<'c>, refusal: Mismatch) -> Mended {
        let place = match event {
            Event::Start(tag) => tag.name_span(),
            Event::Text(text) => text.span,
            Event::End(name) => name,
            _ => return Ok(None),
        };
        self.check_overload(place)?;
        match (event, refusal) {
            (Event::Start(_), Mismatch::TextBeforeChild) => {
                self.text_before_child(place);
                return self.take(event);
            }
            (Event::Start(tag), Mismatch::Attributes) => self.refused_attributes(&tag)?,
            (Event::Start(tag), _) => self.refused_element(&tag)?,
            (Event::Text(text), _) => self.refused_text(text),
            _ => self.refused_end(place)?,
        }
        Ok(None)
    }

    /// Where no element is allowed either, the child's own error is enough.
    fn text_before_child(&mut self, tag: SpanRef<'_>) {
        let controls = self.pass.matcher.state_mut();
        let gathered = std::mem::take(controls.text);
        if controls.engine.leaves(controls.frames.top.state, Leaves::NextElements, None) != NOT_ALLOWED {
            self.stray_text(gathered.text(tag));
        }
    }

    fn refused_end(&mut self, name: SpanRef<'c>) -> Result<(), BoxedDiagnostic> {
        let is_covered = Self::is_covered(self.pass);
        let controls = self.pass.matcher.state_mut();
        let (engine, frame, gathered) = (controls.engine, controls.frames.top, std::mem::take(controls.text));
        let (is_blank, has_data) = (chars::is_blank(gathered.content()), engine.arena().starts_with_data(frame.state));
        let next = if has_data {
            engine.after_last_text(frame.state, gathered.content(), frame.has_children, &self.pass.context)
        } else {
            frame.state
        };
        // If elements could complete the content, what is wrong is that they are missing.
        let lacks_elements = !has_data
            || (is_blank && frame.has_children)
            || (next != NOT_ALLOWED
                && (!is_blank || engine.leaves(frame.state, Leaves::NextElements, None) != NOT_ALLOWED));
        if !(is_covered || has_data && frame.value_broken) {
            let usage = if lacks_elements { self.usage(name) } else { NameFrequencies::default() };
            let mut fault = if lacks_elements {
                *self.state() = next;
                self.explainer(&usage).incomplete(name)
            } else {
                self.explainer(&usage).element_value(gathered.text(name))?
            };
            if let Some(edit) = self.other_name(name).filter(|_| fault.help.is_none()) {
                fault.help = self.explainer(&usage).advice(&[&edit], name);
            }
            self.report(fault, name, 0, false);
        }
        self.pass.matcher.leave(frame.candidates);
        self.pass.path.pop();
        Ok(())
    }

    /// A like name under which the element that ends at `name` would have been valid.
    fn other_name(&mut self, name: SpanRef<'c>) -> Option<Repair<'c>> {
        let frames = self.pass.matcher.state_mut().frames;
        let outer = frames.get(1).filter(|_| !frames.top.is_detached)?.state;
        let mut scene = LocalTree::default();
        let element = self.recall(&mut scene, 0, name)?;
        scene.nodes[element].is_whole = true;
        let other = self.try_out(&scene, |trial| fitting_name(trial, element, outer))?;
        let controls = self.pass.matcher.state_mut();
        let meant = controls.engine.start_tag_open_deriv(outer, other).next;
        let next = controls.engine.arena_mut().choice(&[meant, controls.frames.top.parent_next]);
        (controls.frames.top.parent_next, controls.frames.top.is_detached) = (next, true);
        Some(Repair::RenameOwner(other, scene.nodes[element].place))
    }
}
