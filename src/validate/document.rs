//! The sink for one document, which passes each event to a validator for each of its grammars,
//! and to a tree if it has rules.

use std::sync::Arc;

use super::surroundings::Surroundings;
use super::validator::Validator;
use super::{Detail, Engine, Findings};
use crate::diagnostic::{Code, Fault, Outcome, Place, Source};
use crate::rules::{self, Finding, Lookups, RuleSet};
use crate::xml::{Dtd, Flow, Halt, ScopeChange, Sink, StartTag, Text, chars};
use crate::xpath::{Builder, Marked};

#[derive(Default)]
pub struct Chosen {
    pub engines: Vec<Engine>,
    pub rules: Vec<&'static RuleSet>,
}

/// Decides which schemas a document is checked against.
pub trait SchemaChooser {
    /// A processing instruction before the root.
    fn instruction(&mut self, target: Place<'_>, data: Place<'_>);
    /// Whether there may be rules. What comes before the root is in their tree too.
    fn may_choose_rules(&self) -> bool;
    /// Called at the root's start tag. None if nothing can be checked, and `findings` has been told why.
    fn choose(&mut self, root: Place<'_>, findings: &mut Findings<'_>) -> Option<Chosen>;
    /// Takes an engine back, with all that it has learned, for the next document.
    fn give_back(&mut self, engine: Engine);
}

pub struct Document<'a, 'f> {
    chooser: &'a mut dyn SchemaChooser,
    findings: &'a mut Findings<'f>,
    check_ids: bool,
    surroundings: Surroundings,
    has_begun: bool,
    validators: Vec<Validator>,
    rules: Vec<&'static RuleSet>,
    tree: Option<Box<Builder>>,
    /// Namespace changes that came before the validators did.
    early_changes: Vec<ScopeChange>,
}

impl<'a, 'f> Document<'a, 'f> {
    pub fn new(
        source: &Arc<Source>,
        chooser: &'a mut dyn SchemaChooser,
        check_ids: bool,
        findings: &'a mut Findings<'f>,
    ) -> Self {
        Self {
            tree: chooser.may_choose_rules().then(|| Box::new(Builder::new(Some(source.clone()), Marked::Name))),
            has_begun: false,
            rules: Vec::new(),
            chooser,
            findings,
            check_ids,
            surroundings: Surroundings::default(),
            validators: Vec::new(),
            early_changes: Vec::new(),
        }
    }

    /// `read` is how the reading ended.
    pub fn finish(self, source: &Arc<Source>, read: Flow, lookups: Lookups<'_>) {
        if read.is_ok() && !self.has_begun {
            self.findings.add(super::explain::no_root(source));
        }
        for validator in self.validators {
            self.chooser.give_back(validator.finish(read.is_ok(), self.findings));
        }
        if let Some(tree) = self.tree.filter(|_| read.is_ok() && self.has_begun) {
            // Rules may rely on the grammar, so their failures say nothing new about a document that it refuses.
            let is_refused = self.findings.outcome() == Outcome::Invalid;
            let with_paths = self.findings.detail == Detail::Full;
            for Finding { node, fault } in
                rules::run(&self.rules, &tree.finish(), lookups, self.findings.max_errors(), with_paths)
            {
                if !(is_refused && fault.code == Code::EvaluationFailed) {
                    self.findings.add_at_node(node, fault);
                }
            }
        }
        if let Err(Halt::Fault(fault)) = read {
            self.findings.add_last(&fault);
        }
    }

    #[cold]
    fn begin(&mut self, place: Place<'_>) -> Flow {
        let Chosen { engines, rules } = self.chooser.choose(place, self.findings).ok_or(Halt::Enough)?;
        self.tree.take_if(|_| rules.is_empty());
        (self.rules, self.has_begun) = (rules, true);
        for engine in engines {
            let mut validator = Validator::new(engine, self.check_ids);
            self.early_changes.iter().for_each(|change| validator.change_scope(change));
            self.validators.push(validator);
        }
        Ok(())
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
        if let Some(tree) = &mut self.tree {
            tree.scope(change);
        }
        if !self.has_begun {
            self.early_changes.push(change.clone());
        }
        self.validators.iter_mut().for_each(|validator| validator.change_scope(change));
    }

    #[inline]
    fn start(&mut self, tag: &StartTag<'_>) -> Flow {
        if !self.has_begun {
            self.begin(tag.place())?;
        }
        self.findings.clock += 1;
        if let Some(tree) = &mut self.tree {
            self.findings.reach(tree.next_id());
            tree.start(tag)?;
        }
        self.each(|validator, surroundings, findings| validator.start(tag, surroundings, findings))
    }

    #[inline]
    fn text(&mut self, text: Text<'_>) -> Flow {
        // Only XInclude can put text before the root.
        if !self.has_begun && !chars::is_blank(text.content) {
            self.begin(text.place)?;
        }
        if let Some(tree) = &mut self.tree {
            tree.text(text)?;
            self.findings.reach(tree.next_id() - 1);
        }
        self.each(|validator, surroundings, findings| validator.text(text, surroundings, findings))
    }

    #[inline]
    fn end(&mut self, name: Place<'_>) -> Flow {
        if let Some(tree) = &mut self.tree {
            self.findings.reach(tree.next_id() - 1);
            tree.end(name)?;
        }
        self.findings.clock += 1;
        self.each(|validator, surroundings, findings| validator.end(name, surroundings, findings))
    }

    fn warning(&mut self, warning: Fault) {
        self.findings.add_in_turn(warning);
    }

    fn instruction(&mut self, target: Place<'_>, data: Place<'_>) {
        if !self.has_begun && target.window.source().included_from.is_none() {
            self.chooser.instruction(target, data);
        }
        if let Some(tree) = &mut self.tree {
            tree.instruction(target, data);
        }
    }

    fn comment(&mut self, content: Place<'_>) {
        if let Some(tree) = &mut self.tree {
            tree.comment(content);
        }
    }

    fn doctype(&mut self, dtd: &Arc<Dtd>) {
        self.surroundings.glossary.add(dtd);
        if let Some(tree) = &mut self.tree {
            tree.doctype(dtd);
        }
    }
}
