//! The sink for one document. It passes each event to a validator for each grammar, and to a tree if there are rules.
//!
//! A *run* is a series of adjacent siblings that a worker thread has found valid.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use super::diagnostics::{Detail, DiagnosticBuffer};
use super::engine::Engine;
use super::recovery::RecoveringValidator;
use super::{explain, speculate};
use crate::diagnostic::{BoxedDiagnostic, Code, Outcome, Severity, Source, SpanRef};
use crate::schema::Language;
use crate::schematron::{self, DocumentLoader, Finding, RuleSet, RuleSetRun, RunOptions};
use crate::xml::{
    Dtd, Event, Fallback, Recording, ScopeChange, Sink, SinkResult, SpeculatedBlock, StartTag, Stop, TagViews, Text,
    UnclosedElement, WorkerConfig, chars,
};
use crate::xpath::{AttributeSpan, TreeBuilder};

/// The schemas that one document is validated against.
#[derive(Default)]
pub struct SelectedSchemas {
    /// One engine for each grammar. That of a DTD comes first.
    pub engines: Vec<Engine>,
    pub rules: Vec<&'static RuleSet>,
}

/// Decides which schemas a document is validated against. With `<?xml-model?>`, that depends on the document.
pub trait SchemaSelector {
    /// Receives each processing instruction before the root element, since `<?xml-model?>` can name a schema.
    fn instruction(&mut self, target: SpanRef<'_>, data: SpanRef<'_>);
    /// Whether `select` may return Schematron rules. This is asked before parsing, because rules need a tree of the
    /// whole document, including the comments and processing instructions before the root.
    fn may_select_rules(&self) -> bool;
    /// Called at the root's start tag, or at included text before it.
    /// None if nothing can be checked, and `diagnostics` then has the reason.
    fn select(&mut self, root: SpanRef<'_>, diagnostics: &mut DiagnosticBuffer<'_>) -> Option<SelectedSchemas>;
    /// Takes back an engine that `select` gave out, so that the next document can use its cache.
    fn return_engine(&mut self, engine: Engine);
}

/// How a `DocumentValidator` passes on a start tag.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Mode {
    /// The schemas have not been selected yet.
    Prolog,
    WithoutDtd,
    /// The first validator is for a DTD, and needs another view of each tag than the others.
    WithDtd,
}

/// Validates the events of one document against all of its schemas. Call `finish` after the last event.
pub struct DocumentValidator<'a, 'd> {
    selector: &'a mut dyn SchemaSelector,
    diagnostics: &'a mut DiagnosticBuffer<'d>,
    check_ids: bool,
    /// The number of threads that the whole program has no work for.
    idle_threads: &'a AtomicUsize,
    /// The number of threads that this document has taken from `idle_threads`.
    borrowed_threads: usize,
    mode: Mode,
    /// Set if something could not be included. Whatever the document lacks may be in that part.
    has_gap: bool,
    /// The element whose missing end tag has stopped the parser.
    unclosed: Option<Box<UnclosedElement>>,
    /// One for each grammar.
    validators: Vec<RecoveringValidator>,
    rules: Vec<&'static RuleSet>,
    /// The tree for the rules. None if there are none.
    tree: Option<Box<TreeBuilder>>,
    /// The events that came before the schemas were selected, which the validators will need.
    prolog: Recording,
    views: TagViews,
}

impl<'a, 'd> DocumentValidator<'a, 'd> {
    pub fn new(
        source: &Arc<Source>,
        selector: &'a mut dyn SchemaSelector,
        check_ids: bool,
        idle_threads: &'a AtomicUsize,
        diagnostics: &'a mut DiagnosticBuffer<'d>,
    ) -> Self {
        Self {
            tree: selector
                .may_select_rules()
                .then(|| Box::new(TreeBuilder::new(Some(source.clone()), AttributeSpan::Name))),
            selector,
            diagnostics,
            check_ids,
            idle_threads,
            borrowed_threads: 0,
            mode: Mode::Prolog,
            has_gap: false,
            unclosed: None,
            validators: Vec::new(),
            rules: Vec::new(),
            prolog: Recording::default(),
            views: TagViews::default(),
        }
    }

    /// Finishes the grammars, runs the Schematron rules, and reports the error that stopped the parser, if any.
    ///
    /// `parsed` is the parser's result. Rules run only on a complete, well-formed document. Returns a record of
    /// each rule set that ran.
    pub fn finish(
        mut self,
        source: &Arc<Source>,
        mut parsed: SinkResult,
        loader: DocumentLoader<'_>,
    ) -> Vec<RuleSetRun<'static>> {
        self.idle_threads.fetch_add(self.borrowed_threads, Ordering::Relaxed);
        if parsed.is_ok() && !self.has_selected_schemas() && !self.has_gap {
            self.diagnostics.add(explain::no_root(source));
        }
        for mut validator in std::mem::take(&mut self.validators) {
            if let Err(error) = validator.catch_up(self.diagnostics) {
                parsed = Err(error.into());
            }
            let engine = validator.finish(parsed.is_ok() && !self.has_gap, self.diagnostics);
            self.selector.return_engine(engine);
        }
        let mut runs = Vec::new();
        if parsed.is_ok() && self.has_selected_schemas() && !self.has_gap {
            runs = self.run_rules(loader);
        }
        if let Err(Stop::Error(mut error)) = parsed {
            if error.code == Code::MismatchedTag
                && let Some(unclosed) = &self.unclosed
            {
                error = self.diagnostics.withdraw_errors_caused_by(unclosed);
            }
            self.diagnostics.emit_final_error(&error);
        }
        runs
    }

    fn run_rules(&mut self, loader: DocumentLoader<'_>) -> Vec<RuleSetRun<'static>> {
        let Some(tree) = self.tree.take() else { return Vec::new() };
        // Rules may rely on the grammar. If that has rejected the document, a rule that cannot be evaluated is no news.
        let is_invalid = self.diagnostics.outcome() == Outcome::Invalid;
        let options = RunOptions {
            max_errors: self.diagnostics.max_errors(),
            overrides: self.diagnostics.overrides(),
            with_paths: self.diagnostics.detail() == Detail::Full,
        };
        let (findings, runs) = schematron::run(&self.rules, &tree.finish(), loader, options);
        for Finding { node, diagnostic } in findings {
            if !(is_invalid && diagnostic.code == Code::EvaluationFailed) {
                self.diagnostics.add_at_node(node, diagnostic);
            }
        }
        runs
    }

    /// Creates the validators, at the start of the document's content, and sends them the prolog.
    #[cold]
    fn select_schemas(&mut self, root: SpanRef<'_>) -> SinkResult {
        let SelectedSchemas { engines, rules } = self.selector.select(root, self.diagnostics).ok_or(Stop::Requested)?;
        if rules.is_empty() {
            self.tree = None;
        }
        self.rules = rules;
        let has_dtd = engines.first().is_some_and(|engine| engine.schema().language == Language::Dtd);
        self.mode = if has_dtd { Mode::WithDtd } else { Mode::WithoutDtd };
        self.validators = engines.into_iter().map(|engine| RecoveringValidator::new(engine, self.check_ids)).collect();
        let prolog = std::mem::take(&mut self.prolog);
        for event in prolog.events_from(0) {
            self.validate(event)?;
        }
        Ok(())
    }

    /// Sends an event to each grammar's validator, unless the list of errors is full.
    /// Parsing goes on even then, since a well-formedness error is still reported.
    #[inline(always)]
    fn validate(&mut self, event: Event<'_>) -> SinkResult {
        if !self.diagnostics.is_full() {
            for validator in &mut self.validators {
                validator.validate_event(event, self.diagnostics)?;
            }
        }
        Ok(())
    }

    #[inline(never)]
    fn start_with_dtd(&mut self, tag: &StartTag<'_>) -> SinkResult {
        self.diagnostics.advance();
        if let Some(tree) = &mut self.tree {
            self.diagnostics.advance_to_node(tree.next_id());
            tree.start(&self.views.without_declarations(tag))?;
        }
        if self.diagnostics.is_full() {
            return Ok(());
        }
        for (index, validator) in self.validators.iter_mut().enumerate() {
            let view = if index == 0 { self.views.for_dtd(tag) } else { self.views.without_declarations(tag) };
            validator.validate_event(Event::Start(view), self.diagnostics)?;
        }
        Ok(())
    }

    fn has_selected_schemas(&self) -> bool {
        self.mode != Mode::Prolog
    }

    /// Like `validate`, for the events that can come before the root, and whose `Sink` methods cannot fail.
    ///
    /// No error is lost: a validator that has failed returns the same error for the next event.
    fn validate_or_record(&mut self, event: Event<'_>) {
        let _ = if self.has_selected_schemas() { self.validate(event) } else { event.send_to(&mut self.prolog) };
    }
}

impl Sink for DocumentValidator<'_, '_> {
    fn scope(&mut self, change: &ScopeChange) {
        if let Some(tree) = &mut self.tree {
            tree.scope(change);
        }
        self.validate_or_record(Event::Scope(change));
    }

    #[inline(always)]
    fn start(&mut self, tag: &StartTag<'_>) -> SinkResult {
        if self.mode != Mode::WithoutDtd {
            if self.mode == Mode::Prolog {
                self.select_schemas(tag.name_span())?;
            }
            if self.mode == Mode::WithDtd {
                return self.start_with_dtd(tag);
            }
        }
        self.diagnostics.advance();
        if let Some(tree) = &mut self.tree {
            self.diagnostics.advance_to_node(tree.next_id());
            tree.start(tag)?;
        }
        self.validate(Event::Start(*tag))
    }

    #[inline(always)]
    fn text(&mut self, text: Text<'_>) -> SinkResult {
        // Only XInclude can put text before the root.
        if !self.has_selected_schemas() && !chars::is_blank(text.content) {
            self.select_schemas(text.span)?;
        }
        if let Some(tree) = &mut self.tree {
            tree.text(text)?;
            self.diagnostics.advance_to_node(tree.next_id() - 1);
        }
        self.validate(Event::Text(text))
    }

    /// Drops white space that cannot be part of a value. Without this, indented records take 1.12 times as long.
    #[inline(always)]
    fn blank(&mut self, span: SpanRef<'_>) -> SinkResult {
        if let ([validator], None) = (self.validators.as_mut_slice(), &self.tree)
            && validator.grammar_if_idle().is_some_and(|grammar| !grammar.matcher.buffers_text())
        {
            return Ok(());
        }
        self.text(Text::verbatim(span))
    }

    #[inline(always)]
    fn end(&mut self, name: SpanRef<'_>) -> SinkResult {
        if let Some(tree) = &mut self.tree {
            self.diagnostics.advance_to_node(tree.next_id() - 1);
            tree.end(name)?;
        }
        self.diagnostics.advance();
        self.validate(Event::End(name))
    }

    /// An error here is a violation of the DTD, or means that content is missing, as after a failed inclusion.
    /// The validators must allow for missing content.
    fn diagnostic(&mut self, diagnostic: BoxedDiagnostic) {
        if diagnostic.is_validity_error() {
            // The DTD's validator may be holding earlier events back, and keeps the errors in order. If it has failed,
            // it returns that error again for the next event.
            if self.mode == Mode::WithDtd && !self.diagnostics.is_full() {
                let _ = self.validators[0].validate_event(Event::Diagnostic(&diagnostic), self.diagnostics);
                return;
            }
        } else if diagnostic.severity() != Severity::Warning {
            self.has_gap = true;
            self.validate_or_record(Event::Diagnostic(&diagnostic));
        }
        self.diagnostics.append(diagnostic);
    }

    /// Lends the idle threads to the parser, to validate later blocks of the file ahead of it; see `speculate/`.
    fn request_workers(&mut self, excluded_namespaces: &'static [&'static str]) -> Option<WorkerConfig> {
        let ([validator], None) = (self.validators.as_mut_slice(), &self.tree) else {
            log::debug!("the next block gets no workers: they need exactly one grammar, and no rules");
            return None;
        };
        let Some(grammar) = validator.grammar_if_idle() else {
            log::debug!("the next block gets no workers: {}", Fallback::Recovering);
            return None;
        };
        let threads = self.idle_threads.swap(0, Ordering::Relaxed);
        if threads == 0 {
            log::debug!("the next block gets no workers: no thread is idle");
            return None;
        }
        self.borrowed_threads += threads;
        Some(WorkerConfig { threads, new_speculator: speculate::speculator_factory(grammar, excluded_namespaces) })
    }

    /// Skips `block.runs[index]` as already validated. An error means only that the parser must send its events.
    fn try_accept_run(&mut self, block: &SpeculatedBlock, index: usize) -> Result<(), Fallback> {
        if self.diagnostics.is_full() {
            return Err(Fallback::TooManyErrors);
        }
        let Some(grammar) = self.validators.first_mut().and_then(RecoveringValidator::grammar_if_idle) else {
            return Err(Fallback::Recovering);
        };
        self.diagnostics.advance();
        speculate::try_accept_run(grammar, block, index, self.diagnostics)
    }

    fn unclosed(&mut self, element: &UnclosedElement) {
        self.unclosed = Some(Box::new(element.clone()));
    }

    fn instruction(&mut self, target: SpanRef<'_>, data: SpanRef<'_>) {
        if !self.has_selected_schemas() && target.window.source().included_from.is_none() {
            self.selector.instruction(target, data);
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
        self.validate_or_record(Event::Doctype(dtd));
        if let Some(tree) = &mut self.tree {
            tree.doctype(dtd);
        }
    }
}
