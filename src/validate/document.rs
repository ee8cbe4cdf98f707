//! The sink for one document, which passes each event to a validator for each of its grammars,
//! and to a tree if it has rules.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use super::recovery::RecoveringValidator;
use super::{Detail, DiagnosticBuffer, Engine};
use crate::diagnostic::{BoxedDiagnostic, Code, Outcome, Severity, Source, SpanRef};
use crate::schematron::{self, DocumentLoader, Finding, RuleSet};
use crate::xml::{
    Dtd, Event, Fallback, Recording, ScopeChange, Sink, SinkResult, SpeculatedBlock, StartTag, Stop, Text,
    UnclosedElement, WorkerConfig, chars,
};
use crate::xpath::{Marked, TreeBuilder};

#[derive(Default)]
pub struct SelectedSchemas {
    pub engines: Vec<Engine>,
    pub rules: Vec<&'static RuleSet>,
}

/// Decides which schemas a document is checked against.
pub trait SchemaSelector {
    /// A processing instruction before the root.
    fn instruction(&mut self, target: SpanRef<'_>, data: SpanRef<'_>);
    /// Whether there may be rules. What comes before the root is in their tree too.
    fn may_select_rules(&self) -> bool;
    /// Called at the root's start tag. None if nothing can be checked, and `findings` has been told why.
    fn select(&mut self, root: SpanRef<'_>, findings: &mut DiagnosticBuffer<'_>) -> Option<SelectedSchemas>;
    /// Takes an engine back, with all that it has learned, for the next document.
    fn give_back(&mut self, engine: Engine);
}

pub struct DocumentValidator<'a, 'f> {
    chooser: &'a mut dyn SchemaSelector,
    findings: &'a mut DiagnosticBuffer<'f>,
    check_ids: bool,
    /// The threads that nothing in the run has a use for, and those of them that this document has taken.
    idle_threads: &'a AtomicUsize,
    borrowed_threads: usize,
    has_begun: bool,
    /// Something could not be included, so what the document lacks may lie there.
    has_gap: bool,
    unclosed: Option<Box<UnclosedElement>>,
    checkers: Vec<RecoveringValidator>,
    rules: Vec<&'static RuleSet>,
    tree: Option<Box<TreeBuilder>>,
    /// The declarations that came before the checkers did.
    prolog: Recording,
}

impl<'a, 'f> DocumentValidator<'a, 'f> {
    pub fn new(
        source: &Arc<Source>,
        chooser: &'a mut dyn SchemaSelector,
        check_ids: bool,
        idle_threads: &'a AtomicUsize,
        findings: &'a mut DiagnosticBuffer<'f>,
    ) -> Self {
        Self {
            tree: chooser.may_select_rules().then(|| Box::new(TreeBuilder::new(Some(source.clone()), Marked::Name))),
            has_begun: false,
            rules: Vec::new(),
            chooser,
            findings,
            check_ids,
            idle_threads,
            borrowed_threads: 0,
            has_gap: false,
            unclosed: None,
            checkers: Vec::new(),
            prolog: Recording::default(),
        }
    }

    /// `read` is how the reading ended.
    pub fn finish(self, source: &Arc<Source>, mut read: SinkResult, lookups: DocumentLoader<'_>) {
        self.idle_threads.fetch_add(self.borrowed_threads, Ordering::Relaxed);
        if read.is_ok() && !self.has_begun && !self.has_gap {
            self.findings.add(super::explain::no_root(source));
        }
        for mut checker in self.checkers {
            if let Err(fault) = checker.catch_up(self.findings) {
                read = Err(fault.into());
            }
            self.chooser.give_back(checker.finish(read.is_ok() && !self.has_gap, self.findings));
        }
        if let Some(tree) = self.tree.filter(|_| read.is_ok() && self.has_begun && !self.has_gap) {
            // Rules may rely on the grammar, so their failures say nothing new about a document that it refuses.
            let is_refused = self.findings.outcome() == Outcome::Invalid;
            let with_paths = self.findings.detail() == Detail::Full;
            for Finding { node, fault } in
                schematron::run(&self.rules, &tree.finish(), lookups, self.findings.max_errors(), with_paths)
            {
                if !(is_refused && fault.code == Code::EvaluationFailed) {
                    self.findings.add_at_node(node, fault);
                }
            }
        }
        if let Err(Stop::Error(fault)) = read {
            let unclosed = self.unclosed.filter(|_| fault.code == Code::MismatchedTag);
            let fault = unclosed.map_or(fault, |unclosed| self.findings.withdraw_errors_caused_by(&unclosed));
            self.findings.add_last(&fault);
        }
    }

    #[cold]
    fn begin(&mut self, place: SpanRef<'_>) -> SinkResult {
        let SelectedSchemas { engines, rules } = self.chooser.select(place, self.findings).ok_or(Stop::Requested)?;
        self.tree.take_if(|_| rules.is_empty());
        (self.rules, self.has_begun) = (rules, true);
        self.checkers = engines.into_iter().map(|engine| RecoveringValidator::new(engine, self.check_ids)).collect();
        std::mem::take(&mut self.prolog).from(0).try_for_each(|event| self.check(event))
    }

    /// Once the list of errors is full, the rest is still read, for faults that stop the reading.
    #[inline(always)]
    fn check(&mut self, event: Event<'_>) -> SinkResult {
        if !self.findings.is_full() {
            for checker in &mut self.checkers {
                checker.validate_event(event, self.findings)?;
            }
        }
        Ok(())
    }

    /// A checker that fails on an earlier event here does so again on the next.
    fn declare(&mut self, event: Event<'_>) {
        let _ = if self.has_begun { self.check(event) } else { event.send_to(&mut self.prolog) };
    }
}

impl Sink for DocumentValidator<'_, '_> {
    fn scope(&mut self, change: &ScopeChange) {
        if let Some(tree) = &mut self.tree {
            tree.scope(change);
        }
        self.declare(Event::Scope(change));
    }

    #[inline]
    fn start(&mut self, tag: &StartTag<'_>) -> SinkResult {
        if !self.has_begun {
            self.begin(tag.name_span())?;
        }
        self.findings.advance();
        if let Some(tree) = &mut self.tree {
            self.findings.reach(tree.next_id());
            tree.start(tag)?;
        }
        self.check(Event::Start(*tag))
    }

    #[inline(always)]
    fn text(&mut self, text: Text<'_>) -> SinkResult {
        // Only XInclude can put text before the root.
        if !self.has_begun && !chars::is_blank(text.content) {
            self.begin(text.span)?;
        }
        if let Some(tree) = &mut self.tree {
            tree.text(text)?;
            self.findings.reach(tree.next_id() - 1);
        }
        self.check(Event::Text(text))
    }

    #[inline(always)]
    fn blank(&mut self, place: SpanRef<'_>) -> SinkResult {
        if let ([checker], None) = (self.checkers.as_mut_slice(), &self.tree)
            && checker.grammar_if_idle().is_some_and(|pass| !pass.matcher.buffers_text())
        {
            return Ok(());
        }
        self.text(Text::verbatim(place))
    }

    #[inline]
    fn end(&mut self, name: SpanRef<'_>) -> SinkResult {
        if let Some(tree) = &mut self.tree {
            self.findings.reach(tree.next_id() - 1);
            tree.end(name)?;
        }
        self.findings.advance();
        self.check(Event::End(name))
    }

    fn diagnostic(&mut self, warning: BoxedDiagnostic) {
        if warning.severity() != Severity::Warning {
            self.has_gap = true;
            self.declare(Event::Diagnostic(&warning));
        }
        self.findings.add_in_turn(warning);
    }

    /// Rules need every event, and a scout knows one grammar.
    fn request_workers(&mut self, barred: &'static [&'static str]) -> Option<WorkerConfig> {
        let ([checker], None) = (self.checkers.as_mut_slice(), &self.tree) else { return None };
        let pass = checker.grammar_if_idle()?;
        let threads = Some(self.idle_threads.swap(0, Ordering::Relaxed)).filter(|&threads| threads > 0)?;
        self.borrowed_threads += threads;
        Some(WorkerConfig { threads, new_speculator: pass.scouts(barred) })
    }

    fn try_accept_run(&mut self, block: &SpeculatedBlock, index: usize) -> Result<(), Fallback> {
        if self.findings.is_full() {
            return Err(Fallback::TooManyErrors);
        }
        let Some(grammar) = self.checkers.first_mut().and_then(RecoveringValidator::grammar_if_idle) else {
            return Err(Fallback::Recovering);
        };
        self.findings.advance();
        grammar.try_accept_run(block, index, self.findings)
    }

    fn unclosed(&mut self, element: &UnclosedElement) {
        self.unclosed = Some(Box::new(element.clone()));
    }

    fn instruction(&mut self, target: SpanRef<'_>, data: SpanRef<'_>) {
        if !self.has_begun && target.window.source().included_from.is_none() {
            self.chooser.instruction(target, data);
        }
        if let Some(tree) = &mut self.tree {
            tree.instruction(target, data);
        }
    }

    fn comment(&mut self, content: SpanRef<'_>) {
        if let Some(tree) = &mut self.tree {
            tree.comment(content);
        }
    }

    fn doctype(&mut self, dtd: &Arc<Dtd>) {
        self.declare(Event::Doctype(dtd));
        if let Some(tree) = &mut self.tree {
            tree.doctype(dtd);
        }
    }
}
