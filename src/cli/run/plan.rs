//! Turns requests into a plan: loads their catalogs and schemas, reports the errors in those, and lists the documents.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use super::jobs::{self, Job};
use crate::cli::args::CheckOptions;
use crate::cli::inputs::Input;
use crate::cli::output::{Output, SchemaStatus};
use crate::cli::request::{Expectation, Request};
use crate::cli::schemas::{GivenSchemaLoader, GivenSchemas, LoadContext, LoadContextKey, SkippedRules};
use crate::diagnostic::{BoxedDiagnostic, Outcome, are_all_warnings};
use crate::resource::Resolver;

/// A request whose catalogs and schemas have been loaded.
pub struct Check {
    pub options: CheckOptions,
    pub expectation: Expectation,
    pub context: Arc<LoadContext>,
    /// None if a schema or a catalog has errors, which have been reported.
    pub schemas: Option<GivenSchemas>,
}

/// The work of a run: a check for each request, and a job for each document.
#[derive(Default)]
pub struct Plan {
    pub checks: Vec<Check>,
    /// The jobs in the order of the report.
    pub jobs: Vec<Job>,
    /// The worst outcome of the diagnostics that were reported while loading.
    pub load_outcome: Outcome,
}

/// A context that later requests can share, with the diagnostics from loading its catalogs.
struct CachedContext {
    key: LoadContextKey,
    context: Arc<LoadContext>,
    diagnostics: Vec<BoxedDiagnostic>,
}

impl Plan {
    /// Loads the schemas on this thread, while a second thread lists the documents if that is worthwhile.
    /// Without that thread, 553 small DocBook files take about 1.07 times as long.
    pub fn new(requests: &[Request], resolver: &Resolver, thread_count: usize, output: &Output<'_>) -> Self {
        let schemas_are_loaded = AtomicBool::new(false);
        let list_with_sizes = || {
            let mut jobs = jobs::list(requests, resolver);
            jobs::find_sizes(&mut jobs, &schemas_are_loaded);
            jobs
        };
        // Starting a thread takes longer than reading one file.
        let wants_thread = thread_count > 1 && requests.iter().any(|request| request.inputs.may_be_several());
        std::thread::scope(|scope| {
            let listing_thread =
                if wants_thread { std::thread::Builder::new().spawn_scoped(scope, list_with_sizes).ok() } else { None };
            let mut plan = Self::default();
            plan.load_checks(requests, resolver, output);
            schemas_are_loaded.store(true, Ordering::Relaxed);
            let listed = listing_thread.and_then(|thread| thread.join().ok());
            plan.jobs = listed.unwrap_or_else(|| jobs::list(requests, resolver));
            plan
        })
    }

    /// Adds a check for each request, and prints what loading it returns.
    fn load_checks(&mut self, requests: &[Request], resolver: &Resolver, output: &Output<'_>) {
        let mut loader = GivenSchemaLoader::default();
        let mut contexts = Vec::new();
        for request in requests {
            let options = &request.options;
            let cached = context_for(options, &mut contexts, resolver);
            let diagnostics = [&*request.warnings, &*cached.diagnostics].concat();
            let catalogs_are_usable = are_all_warnings(&diagnostics);
            self.report(diagnostics, options, output);

            let mut schemas = None;
            if catalogs_are_usable {
                let loaded = loader.load(request, &cached.context, output.prints_schema());
                if let Some(text) = &loaded.simplified {
                    output.print_schema(text);
                }
                if are_all_warnings(&loaded.diagnostics) {
                    schemas = Some(loaded.schemas);
                }
                self.report(loaded.diagnostics, options, output);
            }
            self.checks.push(Check {
                options: options.clone(),
                expectation: request.expectation,
                context: cached.context.clone(),
                schemas,
            });
        }
    }

    /// Prints diagnostics from loading. Any error among them means that documents cannot be checked.
    fn report(&mut self, diagnostics: Vec<BoxedDiagnostic>, options: &CheckOptions, output: &Output<'_>) {
        if !are_all_warnings(&diagnostics) {
            self.load_outcome = Outcome::Unchecked;
        }
        let outcome = output.report_now(diagnostics, options);
        self.load_outcome = self.load_outcome.max(outcome);
    }

    /// Whether a check has Schematron rules, or may get some from a document's `<?xml-model?>`.
    pub fn may_run_rules(&self) -> bool {
        let has_rules = |schemas: &GivenSchemas| !schemas.rules.is_empty();
        self.checks.iter().any(|check| check.options.schematron || check.schemas.as_ref().is_some_and(has_rules))
    }

    /// The rules in the given schemas that will not run.
    pub fn skipped_rules(&self) -> SkippedRules {
        let mut schemas = self.checks.iter().flat_map(|check| &check.schemas);
        SkippedRules { embedded: schemas.any(|schemas| schemas.has_skipped_rules), xml_model: false }
    }

    pub fn schema_status(&self) -> SchemaStatus {
        if self.checks.is_empty() {
            SchemaStatus::NoChecks
        } else if self.checks.iter().all(|check| check.schemas.is_none()) {
            SchemaStatus::AllUnusable
        } else if self.checks.iter().all(|check| check.options.well_formed) {
            SchemaStatus::NotNeeded
        } else {
            SchemaStatus::SomeUsable
        }
    }

    /// The bytes of documents that all checks will read. None if one is a stream, whose size is unknown.
    pub fn total_bytes(&self) -> Option<u64> {
        let mut total = 0;
        for job in &self.jobs {
            let size = match &job.input {
                Input::File(path) => match path.metadata() {
                    Ok(metadata) if metadata.is_file() => metadata.len(),
                    Ok(_) => return None,
                    Err(_) => 0,
                },
                Input::Stdin => return None,
                Input::Error(_) => 0,
            };
            total += size * job.checks.len() as u64;
        }
        Some(total)
    }
}

/// Finds the context that fits `options` in `contexts`, or creates it there.
fn context_for<'c>(
    options: &CheckOptions,
    contexts: &'c mut Vec<CachedContext>,
    resolver: &Resolver,
) -> &'c CachedContext {
    let key = LoadContextKey::new(options);
    if let Some(index) = contexts.iter().position(|cached| cached.key == key) {
        return &contexts[index];
    }
    let (context, diagnostics) = LoadContext::new(&key, resolver);
    contexts.push(CachedContext { key, context: Arc::new(context), diagnostics });
    &contexts[contexts.len() - 1]
}
