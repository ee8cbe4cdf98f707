//! The sink for one document, which passes each event to a validator for each of its schemas.

use std::sync::Arc;

use super::surroundings::Surroundings;
use super::validator::Validator;
use super::{Engine, Findings};
use crate::diagnostic::{Fault, Place, Source};
use crate::xml::{Dtd, Flow, Halt, ScopeChange, Sink, StartTag, Text, chars};

/// Decides which schemas a document is checked against.
pub trait SchemaChooser {
    /// A processing instruction before the root.
    fn instruction(&mut self, target: Place<'_>, data: Place<'_>);
    /// Called at the root's start tag. If there is no engine, `findings` has been told why.
    fn take_engines(&mut self, root: Place<'_>, findings: &mut Findings<'_>) -> Vec<Engine>;
    /// Takes an engine back, with all that it has learned, for the next document.
    fn give_back(&mut self, engine: Engine);
}

pub struct Document<'a, 'f> {
    chooser: &'a mut dyn SchemaChooser,
    findings: &'a mut Findings<'f>,
    check_ids: bool,
    surroundings: Surroundings,
    validators: Vec<Validator>,
    /// Namespace changes that came before the validators did.
    early_changes: Vec<ScopeChange>,
}

impl<'a, 'f> Document<'a, 'f> {
    pub fn new(chooser: &'a mut dyn SchemaChooser, check_ids: bool, findings: &'a mut Findings<'f>) -> Self {
        Self {
            chooser,
            findings,
            check_ids,
            surroundings: Surroundings::default(),
            validators: Vec::new(),
            early_changes: Vec::new(),
        }
    }

    /// `read` is how the reading ended.
    pub fn finish(self, source: &Arc<Source>, read: Flow) {
        if read.is_ok() && self.validators.is_empty() {
            self.findings.add(super::explain::no_root(source));
        }
        for validator in self.validators {
            self.chooser.give_back(validator.finish(read.is_ok(), self.findings));
        }
        if let Err(Halt::Fault(fault)) = read {
            self.findings.add_last(&fault);
        }
    }

    #[cold]
    fn begin(&mut self, place: Place<'_>) -> Flow {
        for engine in self.chooser.take_engines(place, self.findings) {
            let mut validator = Validator::new(engine, self.check_ids);
            self.early_changes.iter().for_each(|change| validator.change_scope(change));
            self.validators.push(validator);
        }
        if self.validators.is_empty() { Err(Halt::Enough) } else { Ok(()) }
    }

    /// Once the list of errors is full, the rest is still read, for faults that stop the reading.
    #[inline]
    fn each(
        &mut self,
        mut event: impl FnMut(&mut Validator, &Surroundings, &mut Findings<'_>) -> Result<(), Fault>,
    ) -> Flow {
        if !self.findings.is_full() {
            for validator in &mut self.validators {
                event(validator, &self.surroundings, self.findings)?;
            }
        }
        Ok(())
    }
}

impl Sink for Document<'_, '_> {
    fn scope(&mut self, change: &ScopeChange) {
        self.surroundings.scope.apply(change);
        if self.validators.is_empty() {
            self.early_changes.push(change.clone());
        }
        self.validators.iter_mut().for_each(|validator| validator.change_scope(change));
    }

    #[inline]
    fn start(&mut self, tag: &StartTag<'_>) -> Flow {
        if self.validators.is_empty() {
            self.begin(tag.place())?;
        }
        self.findings.clock += 1;
        self.each(|validator, surroundings, findings| validator.start(tag, surroundings, findings))
    }

    #[inline]
    fn text(&mut self, text: Text<'_>) -> Flow {
        // Only XInclude can put text before the root.
        if self.validators.is_empty() && !chars::is_blank(text.content) {
            self.begin(text.place)?;
        }
        self.each(|validator, surroundings, findings| validator.text(text, surroundings, findings))
    }

    #[inline]
    fn end(&mut self, name: Place<'_>) -> Flow {
        self.findings.clock += 1;
        self.each(|validator, surroundings, findings| validator.end(name, surroundings, findings))
    }

    fn warning(&mut self, warning: Fault) {
        self.findings.add_in_turn(warning);
    }

    fn instruction(&mut self, target: Place<'_>, data: Place<'_>) {
        self.chooser.instruction(target, data);
    }

    fn doctype(&mut self, dtd: &Arc<Dtd>) {
        self.surroundings.glossary.add(dtd);
    }
}
