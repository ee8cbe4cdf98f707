//! Validates one document after another on one thread, by connecting the parser, the validator and the output.

use std::path::{Path, PathBuf};
use std::sync::atomic::AtomicUsize;

use super::jobs::Job;
use super::plan::{Check, Plan};
use crate::cli::inputs::Input;
use crate::cli::output::{DocumentOutput, Output, Progress, Verdict};
use crate::cli::path_argument::is_pipe;
use crate::cli::request::Expectation;
use crate::cli::schemas::{DocumentSchemaSelector, GivenSchemas, SkippedRules};
use crate::diagnostic::{Code, Diagnostic, Outcome, Severity};
use crate::resource::{Fetcher, Requester, Resource};
use crate::schematron::{DocumentLoader, RuleSetRun};
use crate::validate::{Detail, DiagnosticBuffer, DocumentValidator, Engine, EngineOptions, WellFormednessChecker};
use crate::xml::{self, DtdValidation, ParseContext};

/// The bytes of derivatives that an engine caches. Where states do not repeat, a larger cache only causes misses in
/// the processor's cache.
const DEFAULT_CACHE_BUDGET: usize = 8 << 20;

/// The state of a thread that runs jobs.
pub struct Worker<'a> {
    plan: &'a Plan,
    output: &'a Output<'a>,
    progress: &'a Progress,
    cache_budget: usize,
    /// The engines of earlier documents, kept for their caches. Without them, 553 small DocBook files take 2.4 times
    /// as long.
    idle_engines: Vec<Engine>,
    /// The number of threads that have no job, and so can help with a large document.
    idle_threads: &'a AtomicUsize,
}

impl<'a> Worker<'a> {
    pub fn new(plan: &'a Plan, output: &'a Output<'a>, progress: &'a Progress, idle_threads: &'a AtomicUsize) -> Self {
        let cache_budget = std::env::var("RNG_VALIDATE_CACHE_BYTES").ok().and_then(|bytes| bytes.parse().ok());
        let cache_budget = cache_budget.unwrap_or(DEFAULT_CACHE_BUDGET);
        Self { plan, output, progress, cache_budget, idle_engines: Vec::new(), idle_threads }
    }

    /// Applies all checks of a job to its document, and reports the result.
    pub fn run_job(&mut self, index: usize) -> Outcome {
        let job = &self.plan.jobs[index];
        let name = job.input.name();
        let mut document_output = self.output.begin_document(index, &name, job.checks.len());
        let mut verdict = Verdict::WellFormed;
        for &check_index in &job.checks {
            document_output.begin_check();
            verdict = verdict.max(self.run_check(&self.plan.checks[check_index], job, &mut document_output));
        }
        self.progress.count_document(verdict);
        document_output.finish(verdict);
        verdict.outcome()
    }

    fn run_check(&mut self, check: &Check, job: &Job, document_output: &mut DocumentOutput<'_>) -> Verdict {
        let Some(schemas) = &check.schemas else { return Verdict::Unchecked };
        if check.expectation == Expectation::Invalid
            && let Input::File(path) = &job.input
        {
            return self.check_expected_invalid(check, schemas, job, path, document_output);
        }
        let mut emit = |diagnostic: &Diagnostic| document_output.add(diagnostic);
        let mut diagnostics = self.output.diagnostic_buffer(&check.options, &mut emit);
        self.open_and_validate(check, schemas, job, &mut diagnostics);
        match diagnostics.finish(check.options.deny_warnings) {
            Outcome::Valid if check.options.well_formed => Verdict::WellFormed,
            outcome => outcome.into(),
        }
    }

    /// Checks a document that is expected to be invalid.
    ///
    /// The document's validity errors are not reported. Well-formedness errors, denied warnings and causes of exit code
    /// 2 are.
    fn check_expected_invalid(
        &mut self,
        check: &Check,
        schemas: &GivenSchemas,
        job: &Job,
        path: &Path,
        document_output: &mut DocumentOutput<'_>,
    ) -> Verdict {
        let mut has_unexpected_error = false;
        let mut emit = |diagnostic: &Diagnostic| {
            let is_denied_warning = check.options.deny_warnings
                && diagnostic.severity() == Severity::Warning
                && diagnostic.code != Code::TooManyErrors;
            let is_unexpected = is_denied_warning || diagnostic.severity() == Severity::Fatal;
            has_unexpected_error |= is_unexpected;
            // SVRL describes the document, so it lists the expected errors too.
            if is_unexpected || diagnostic.outcome() == Outcome::Unchecked || check.options.reports_svrl {
                document_output.add(diagnostic);
            }
        };
        let mut diagnostics = DiagnosticBuffer::new(check.options.max_errors(), Detail::Full, &mut emit)
            .with_overrides(check.options.overrides());
        self.open_and_validate(check, schemas, job, &mut diagnostics);
        match diagnostics.finish(false) {
            Outcome::Invalid if !has_unexpected_error => Verdict::InvalidAsExpected,
            Outcome::Valid => {
                let source = check.context.resolver.source_of(path);
                let message = "this document is valid, but its check expects it to be invalid";
                document_output.add(&Diagnostic::new(Code::UnexpectedlyValid, &source, message));
                Verdict::UnexpectedlyValid
            }
            outcome => outcome.into(),
        }
    }

    /// Validates a job's document without reporting, and returns the local files that it refers to.
    pub fn find_references(&mut self, job: &Job) -> Vec<PathBuf> {
        let mut references = Vec::new();
        for &check_index in &job.checks {
            let check = &self.plan.checks[check_index];
            let Ok(resource) = job.open(&check.context.resolver) else { continue };
            let Some(schemas) = &check.schemas else { continue };
            let fetcher = Fetcher::new(&check.context.resolver, Requester::document(job.input.path()));
            fetcher.start_recording();
            let mut discard = |_: &Diagnostic| {};
            // A limit on errors would stop the parser before the last reference.
            let mut diagnostics = DiagnosticBuffer::new(usize::MAX, Detail::Message, &mut discard);
            if let Some([first, second]) = schemas.split_into_passes(&check.options) {
                self.validate(check, &first, resource, &fetcher, &mut diagnostics);
                self.validate_again(check, &second, job, &fetcher, &mut diagnostics);
            } else {
                self.validate(check, schemas, resource, &fetcher, &mut diagnostics);
            }
            references.extend(fetcher.take_recorded());
        }
        references
    }

    fn open_and_validate(
        &mut self,
        check: &Check,
        schemas: &GivenSchemas,
        job: &Job,
        diagnostics: &mut DiagnosticBuffer<'_>,
    ) {
        let fetcher = Fetcher::new(&check.context.resolver, Requester::document(job.input.path()));
        let passes = schemas.split_into_passes(&check.options);
        let first = passes.as_ref().map_or(schemas, |[first, _]| first);
        match job.open(&check.context.resolver) {
            Ok(resource) => self.validate(check, first, self.progress.count_bytes(resource), &fetcher, diagnostics),
            Err(error) => diagnostics.emit_final_error(&error),
        }
        if let Some([_, second]) = &passes
            && diagnostics.outcome() == Outcome::Valid
        {
            self.validate_again(check, second, job, &fetcher, diagnostics);
        }
    }

    /// Reads a document again, for the `schemas` that cannot share a pass with the given DTD.
    fn validate_again(
        &mut self,
        check: &Check,
        schemas: &GivenSchemas,
        job: &Job,
        fetcher: &Fetcher<'_>,
        diagnostics: &mut DiagnosticBuffer<'_>,
    ) {
        let resolver = &check.context.resolver;
        let path = job.input.path().unwrap_or(Path::new("-"));
        if is_pipe(path) {
            let message = "a named DTD and another schema need two passes, and this document cannot be read twice";
            let error = Diagnostic::new(Code::Unreadable, &resolver.source_of(path), message);
            return diagnostics.emit_final_error(&error.help("pass the document as a file"));
        }
        match job.open(resolver) {
            Ok(resource) => self.validate(check, schemas, resource, fetcher, diagnostics),
            Err(error) => diagnostics.emit_final_error(&error),
        }
    }

    /// Parses a document, with XInclude if it is enabled, and validates it against its grammars and rules.
    fn validate(
        &mut self,
        check: &Check,
        schemas: &GivenSchemas,
        resource: Resource,
        fetcher: &Fetcher<'_>,
        diagnostics: &mut DiagnosticBuffer<'_>,
    ) {
        if check.options.well_formed {
            return check_well_formedness(check, resource, fetcher, diagnostics);
        }
        let Check { options, context, .. } = check;
        let source = resource.source.clone();
        let dtd_validation = match &schemas.dtd {
            Some(given) => DtdValidation::Given(given.declarations.clone()),
            None if options.doctype => DtdValidation::Doctype,
            None => DtdValidation::Off,
        };
        let parse_context = ParseContext::new(fetcher, Some(&context.dtds)).with_validation(dtd_validation);
        let mut selector = DocumentSchemaSelector {
            options,
            given: schemas,
            context,
            fetcher,
            parse_context: &parse_context,
            engine_options: EngineOptions {
                feasible: options.feasible,
                cache_budget: self.cache_budget,
                state_limit: context.resolver.limits.state_size,
            },
            idle_engines: &mut self.idle_engines,
            instructions: Vec::new(),
            skipped_rules: SkippedRules::default(),
        };
        let mut validator =
            DocumentValidator::new(&source, &mut selector, !options.no_id_check, self.idle_threads, diagnostics);
        let parse_result = match options.xinclude_fixup() {
            Some(fixup) if options.doctype || schemas.dtd.is_some() => {
                let mut filter = xml::IncludedContentFilter::new(&parse_context, &mut validator);
                crate::xinclude::read(resource, fixup, &parse_context, &mut filter)
            }
            Some(fixup) => crate::xinclude::read(resource, fixup, &parse_context, &mut validator),
            None => xml::read(resource, &parse_context, &mut validator),
        };
        let runs = validator.finish(
            &source,
            parse_result,
            DocumentLoader { fetcher, dtds: &context.dtds, trees: &context.trees },
        );
        for RuleSetRun { rule_set, activity, trace } in runs {
            self.progress.rule_activity.record(rule_set, activity);
            if let Some(trace) = trace {
                self.output.add_trace(trace);
            }
        }
        self.progress.note_skipped_rules(selector.skipped_rules);
    }
}

/// Parses a document that has no schema, with XInclude if it is enabled.
fn check_well_formedness(
    check: &Check,
    resource: Resource,
    fetcher: &Fetcher<'_>,
    diagnostics: &mut DiagnosticBuffer<'_>,
) {
    let source = resource.source.clone();
    let parse_context = ParseContext::new(fetcher, Some(&check.context.dtds));
    let mut checker = WellFormednessChecker::new(diagnostics);
    let sink: &mut dyn xml::Sink = &mut checker;
    let parse_result = match check.options.xinclude_fixup() {
        Some(fixup) => crate::xinclude::read(resource, fixup, &parse_context, sink),
        None => xml::read(resource, &parse_context, sink),
    };
    checker.finish(&source, parse_result);
}
