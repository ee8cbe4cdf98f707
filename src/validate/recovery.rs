//! After an error: report it, then go on in a state that allows every likely reading of the fault.
//!
//! Each function here reports before it loosens the state, unless an earlier report covers the
//! fault, so recovery can never turn an invalid document into a valid one.

use super::Findings;
use super::engine::{Attachment, Leaves, Opening, Step};
use super::explain::{Explainer, Misfit};
use super::surroundings::Surroundings;
use super::validator::{Checked, Frame, Validator};
use crate::diagnostic::{Fault, Place, Receipt};
use crate::pattern::{NameId, PatternId};
use crate::xml::{Attribute, Name, StartTag, Text, chars};

const NOT_ALLOWED: PatternId = PatternId::NOT_ALLOWED;

/// Each guess can double the readings of an element. Past this many, only the likelier is kept.
const MOST_READINGS: usize = 32;

const MOST_REMEMBERED: usize = 256;

/// By all that the explanation depends on, while the namespaces and the engine's ids stay the same.
pub(super) type Misfits = foldhash::HashMap<(PatternId, PatternId, String), (Misfit, Receipt)>;

/// What errors have already been reported about an open element.
#[derive(Clone, Copy, Default)]
pub(super) struct Lenience {
    /// It was not allowed where it stands, so how it ends tells its parent nothing.
    pub is_misplaced: bool,
    /// The text since the last tag has had its error.
    pub text_reported: bool,
    /// A child element broke up what should have been a value.
    value_broken: bool,
}

impl Validator {
    fn explainer<'a>(&'a mut self, around: &'a Surroundings, findings: &'a Findings<'_>) -> Explainer<'a> {
        Explainer {
            engine: &mut self.engine,
            around,
            path: &self.path,
            frame: self.frame,
            detail: findings.detail,
            speller: &findings.speller,
        }
    }

    /// Whether the schema says nothing about the current element, whose own error covers its content.
    fn is_unknown(&self) -> bool {
        self.frame.state == NOT_ALLOWED && !self.outer.is_empty()
    }

    /// The current state, or the state after `step`, since the fault may have been meant as that.
    fn guess(&mut self, step: Step) -> PatternId {
        let guessed = self.engine.step(step, self.frame.state);
        self.either(guessed, self.frame.state)
    }

    fn either(&mut self, likelier: PatternId, other: PatternId) -> PatternId {
        let both = self.engine.arena.choice(&[likelier, other]);
        if self.engine.arena.alternatives(&both).len() > MOST_READINGS && likelier != NOT_ALLOWED {
            likelier
        } else {
            both
        }
    }

    #[cold]
    pub(super) fn recover_element(
        &mut self,
        name: Name<'_>,
        id: NameId,
        around: &Surroundings,
        findings: &mut Findings<'_>,
    ) -> Result<Frame, Fault> {
        self.check_overload(name.place)?;
        let state = self.frame.state;
        let later = self.engine.leaves(state, Leaves::AllElements, Some(id));
        let candidates = if later == NOT_ALLOWED { self.engine.elements_named(id) } else { later };
        let next = if self.is_unknown() {
            NOT_ALLOWED
        } else if later != NOT_ALLOWED {
            // Either what should come before it is missing, or the two are the wrong way round.
            let skipped = self.engine.step(Step::EarlyChild(later), state);
            let fault = self.explainer(around, findings).early_element(name, id, skipped);
            self.report(fault, findings);
            let swapped = self.engine.step(Step::StrayChild(later), state);
            self.either(skipped, swapped)
        } else {
            let Misfit { fault, meant } = self.unexpected_element(name, id, around, findings);
            self.report(fault, findings);
            self.frame.lenience.value_broken = true;
            // It is an extra, or it stands in the place of another.
            let replaced = match meant {
                Some(meant) => self.engine.leaves(state, Leaves::AllElements, Some(meant)),
                None => self.engine.leaves(state, Leaves::NeededElements, None),
            };
            self.guess(if meant.is_some() { Step::EarlyChild(replaced) } else { Step::Child(replaced) })
        };
        let frame = Frame::new(Opening { candidates, inside: self.engine.enter(candidates), next });
        Ok(Frame { lenience: Lenience { is_misplaced: true, ..frame.lenience }, ..frame })
    }

    /// Ranking hundreds of names takes long, and generated documents repeat one fault in every record.
    fn unexpected_element(
        &mut self,
        name: Name<'_>,
        id: NameId,
        around: &Surroundings,
        findings: &Findings<'_>,
    ) -> Misfit {
        let names = format!("{} {}", name.qualified, self.path.name(1).unwrap_or_default());
        let key = (self.frame.state, self.frame.candidates, names);
        if let Some((known, receipt)) = self.misfits.get(&key)
            && findings.speller.repeat(*receipt)
        {
            let mut misfit = known.clone();
            misfit.fault.location = name.place.into();
            return misfit;
        }
        let (misfit, receipt) =
            findings.speller.metered(|| self.explainer(around, findings).unexpected_element(name, id));
        if self.misfits.len() < MOST_REMEMBERED || self.misfits.contains_key(&key) {
            self.misfits.insert(key, (misfit.clone(), receipt));
        }
        misfit
    }

    #[cold]
    pub(super) fn recover_attribute(
        &mut self,
        attribute: Attribute<'_>,
        attachment: Attachment,
        tag: &StartTag<'_>,
        around: &Surroundings,
        findings: &mut Findings<'_>,
    ) -> Checked {
        self.check_overload(attribute.name.place)?;
        if let Some(ids) = &mut self.ids {
            ids.excuse(chars::trim(attribute.value.content));
        }
        if self.is_unknown() {
            return Ok(());
        }
        if attachment.candidates != NOT_ALLOWED {
            let fault = self.explainer(around, findings).attribute_value(attribute, attachment.candidates)?;
            self.report(fault, findings);
            self.frame.state = attachment.next;
            return Ok(());
        }
        // A tag with thousands of attributes is searched for the ones it has only so far.
        let present: Vec<_> = tag.attributes().take(256).map(|other| self.classify(other.name)).collect();
        let id = self.classify(attribute.name);
        let Misfit { fault, meant } =
            self.explainer(around, findings).unexpected_attribute(attribute.name, id, &present);
        self.report(fault, findings);
        if let Some(meant) = meant {
            let replaced = self.engine.attachment(self.frame.state, meant).candidates;
            self.frame.state = self.guess(Step::Attribute(replaced));
        }
        Ok(())
    }

    #[cold]
    pub(super) fn recover_missing_attribute(
        &mut self,
        name: Name<'_>,
        around: &Surroundings,
        findings: &mut Findings<'_>,
    ) -> Checked {
        self.check_overload(name.place)?;
        if !self.is_unknown() {
            let fault = self.explainer(around, findings).missing_attribute(name);
            self.report(fault, findings);
            self.frame.state = self.engine.step(Step::LenientClose, self.frame.state);
        }
        Ok(())
    }

    #[cold]
    pub(super) fn recover_text(
        &mut self,
        text: Text<'_>,
        around: &Surroundings,
        findings: &mut Findings<'_>,
    ) -> Checked {
        self.check_overload(text.place)?;
        if !self.is_unknown() && !std::mem::replace(&mut self.frame.lenience.text_reported, true) {
            let fault = self.explainer(around, findings).unexpected_text(text);
            self.report(fault, findings);
            // It may have lost the tags around it.
            let needed = self.engine.leaves(self.frame.state, Leaves::NeededElements, None);
            self.frame.state = self.guess(Step::Child(needed));
        }
        Ok(())
    }

    /// Where no element is allowed either, the child's own error is enough.
    #[cold]
    pub(super) fn recover_text_before_child(
        &mut self,
        tag: Place<'_>,
        around: &Surroundings,
        findings: &mut Findings<'_>,
    ) -> Checked {
        if self.engine.leaves(self.frame.state, Leaves::NextElements, None) == NOT_ALLOWED {
            return Ok(());
        }
        let gathered = std::mem::take(&mut self.gathered);
        let recovered = self.recover_text(gathered.text(tag), around, findings);
        self.frame.lenience.text_reported = false;
        recovered
    }

    /// `next` is the state after the text, in which the element cannot end.
    #[cold]
    pub(super) fn recover_value(
        &mut self,
        tag: Place<'_>,
        next: PatternId,
        around: &Surroundings,
        findings: &mut Findings<'_>,
    ) -> Checked {
        self.check_overload(tag)?;
        let state = self.frame.state;
        let is_blank = chars::is_blank(&self.gathered.content);
        // If elements could complete the content, what is wrong is that they are missing.
        if next != NOT_ALLOWED && (!is_blank || self.engine.leaves(state, Leaves::NextElements, None) != NOT_ALLOWED) {
            self.frame.state = next;
            return Ok(());
        }
        if !self.frame.lenience.value_broken {
            let gathered = std::mem::take(&mut self.gathered);
            let fault = self.explainer(around, findings).element_value(gathered.text(tag))?;
            self.report(fault, findings);
        }
        let any_text = self.engine.leaves(state, Leaves::NextTexts, None);
        self.frame.state = self.engine.step(Step::Child(any_text), state);
        Ok(())
    }

    /// Returns the candidates to take as matched.
    #[cold]
    pub(super) fn recover_incomplete(
        &mut self,
        name: Place<'_>,
        around: &Surroundings,
        findings: &mut Findings<'_>,
    ) -> Result<PatternId, Fault> {
        self.check_overload(name)?;
        let lacks_broken_value =
            self.frame.lenience.value_broken && self.engine.arena.starts_with_data(self.frame.state);
        if !self.is_unknown() && !lacks_broken_value {
            let fault = self.explainer(around, findings).incomplete(name);
            self.report(fault, findings);
        }
        Ok(self.frame.candidates)
    }
}
