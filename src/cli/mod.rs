//! The command-line program: one run from its arguments to its outcome.
//!
//! `args` parses the command line. It, or a configuration file (`project`), gives a list of `Request`s, which `hook`
//! narrows under pre-commit. `run` makes a `Plan` of them, with the documents that `inputs` lists and the schemas that
//! `schemas` loads, and executes it on several threads. `output` prints the results in order.
//!
//! Each module uses only those declared after it.

mod hook;

mod project;

mod run;

mod output;

mod schemas;

mod request;

mod inputs;

mod args;

mod clock;
mod debug;
mod path_argument;
mod root_element;

use std::io;
use std::path::PathBuf;
use std::time::Instant;

use args::{Options, usage_error};
use hook::Hook;
use inputs::{Globs, Inputs};
use output::{Output, Progress, depfile, print_stderr};
use request::{Expectation, Request};
use run::{Plan, Stage};

use crate::diagnostic::{BoxedDiagnostic, Outcome};
use crate::limits::Limits;
use crate::report::printable;
use crate::resource::{AccessOptions, AccessPolicy, Resolver, SharedIo, describe_io};

/// Why a run has no requests.
enum RequestError {
    /// The command line is wrong. The error goes to standard error, and there is no report.
    Usage(clap::Error),
    /// The configuration file is wrong. The errors go into the report.
    Configuration(Vec<BoxedDiagnostic>),
}

/// Does what the process's arguments ask for.
pub fn run() -> Outcome {
    let result = Options::from_arguments().and_then(|options| match options.generate {
        Some(kind) => Ok(check_write(args::generate::print(kind), "the output")),
        None => validate(&options),
    });
    match result {
        Ok(outcome) => outcome,
        Err(error) if error.use_stderr() => print_usage_error(error),
        // clap returns the text of `--help` and `--version` as an error.
        Err(help) => check_write(help.print(), "the output"),
    }
}

fn print_usage_error(error: clap::Error) -> Outcome {
    let _ = error.print();
    Outcome::Unchecked
}

/// Loads the schemas, validates the documents and prints the report.
fn validate(options: &Options) -> Result<Outcome, clap::Error> {
    let started = Instant::now();
    if options.debug {
        debug::enable();
    }
    let clock_result = clock::set_from_environment();
    let working_directory = std::env::current_dir()
        .map_err(|error| usage_error(format!("the working directory is not usable: {error}")))?;
    let shared_io = SharedIo::new(options.depfile.is_some());
    let progress = Progress::new(options);
    let output = Output::new(options, &progress);

    let resolver = Resolver::new(
        AccessPolicy::new(working_directory, AccessOptions::default()),
        Limits::DEFAULT,
        shared_io.clone(),
    );
    let thread_count = options.thread_count();
    let plan = match requests(options, &resolver) {
        Ok(requests) => {
            let plan = Plan::new(&requests, &resolver, thread_count, &output);
            if options.check.reports_svrl && plan.jobs.len() != 1 {
                let message = format!("--format svrl needs exactly one document, but there are {}", plan.jobs.len());
                return Err(usage_error(message));
            }
            plan
        }
        Err(RequestError::Configuration(errors)) => {
            Plan { load_outcome: output.report_now(errors, &options.check), ..Plan::default() }
        }
        Err(RequestError::Usage(error)) => return Err(error),
    };
    if plan.may_run_rules() {
        clock_result.inspect_err(|_| output.abandon())?;
    }
    let names_outcome =
        run::check_names(&plan, options, Stage::BeforeDocuments, &output).inspect_err(|_| output.abandon())?;
    let loaded = Instant::now();
    progress.note_skipped_rules(plan.skipped_rules());
    let check_all = || run::check_all(&plan, thread_count, &output, &progress);
    let documents_outcome = progress.show_during(plan.jobs.len(), || plan.total_bytes(), check_all);

    let mut outcome = plan.load_outcome.max(names_outcome).max(documents_outcome);
    let late_names = run::check_names(&plan, options, Stage::AfterDocuments(documents_outcome), &output);
    outcome = outcome.max(late_names.unwrap_or_else(print_usage_error));
    outcome = outcome.max(report_io_warnings(options, &plan, &shared_io));
    outcome = outcome.max(check_write(output.finish(outcome), "the report"));
    hint_at_unread_stdin(options, &plan);
    hint_at_idle_rules(options, &plan, &progress);
    if let Some(path) = &options.depfile {
        let result = depfile::write(path, options, &shared_io.dependencies, outcome);
        outcome = outcome.max(check_write(result, &format!("the depfile {}", path.display())));
    }
    if options.timing {
        print_timing(started, loaded);
    }
    progress.print_summary(plan.schema_status(), started.elapsed());
    Ok(outcome)
}

/// The checks that the user asks for.
fn requests(options: &Options, resolver: &Resolver) -> Result<Vec<Request>, RequestError> {
    if !options.pre_commit {
        return requests_for(options.documents(), options, resolver);
    }
    let hook = Hook::new(options).map_err(RequestError::Usage)?;
    let requests = requests_for(&hook.candidates, options, resolver)?;
    Ok(hook.narrow(requests, resolver, options.thread_count()))
}

/// The checks of the configuration file, or the one check of the command line, applied to `documents`.
fn requests_for(documents: &[PathBuf], options: &Options, resolver: &Resolver) -> Result<Vec<Request>, RequestError> {
    let globs = Globs::new(&options.check.glob).map_err(|error| RequestError::Usage(usage_error(error)))?;
    if options.uses_configuration_file() {
        let Some(path) = options.config.clone().or_else(|| project::find_file(resolver)) else {
            let message = format!("a schema is required, or a project file named {}", project::FILE_NAME);
            return Err(RequestError::Usage(usage_error(message)));
        };
        log::debug!("using the configuration file {}", path.display());
        return project::requests(&path, &options.check, documents, resolver).map_err(RequestError::Configuration);
    }
    Ok(vec![Request {
        options: options.check.clone(),
        schema: options.schema().cloned(),
        expectation: Expectation::Valid,
        inputs: Inputs::Arguments { paths: documents.to_vec(), globs },
        warnings: Vec::new(),
    }])
}

/// Reports a failure to write `what`, and returns its effect on the exit code.
///
/// A closed pipe is the reader's choice, and not an error.
fn check_write(result: io::Result<()>, what: &str) -> Outcome {
    match result {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            print_stderr(&format!("rng-validate: cannot write {}: {}", printable(what), describe_io(&error)));
            Outcome::Unchecked
        }
        _ => Outcome::Valid,
    }
}

/// Tells a user who redirected a document to standard input, but did not name `-`, that it was not checked.
fn hint_at_unread_stdin(options: &Options, plan: &Plan) {
    let mut schemas = options.schema().into_iter().chain(&options.check.rules);
    let reads_stdin = schemas.any(|path| path_argument::is_stdin(path));
    let has_only_schema = options.schema().is_some() && plan.jobs.is_empty() && !options.pre_commit;
    if has_only_schema && !options.quiet && !reads_stdin && inputs::is_stdin_redirected() {
        print_stderr("Only the schema was checked: to check standard input, name it as -");
    }
}

/// Points out the rules that did nothing or, if the schemas were checked alone, those that never can.
fn hint_at_idle_rules(options: &Options, plan: &Plan, progress: &Progress) {
    if !options.shows_warnings() {
        return;
    }
    progress.rule_activity.print_hints();
    if plan.jobs.is_empty() {
        let schemas = plan.checks.iter().flat_map(|check| &check.schemas);
        output::print_shadowed_rules(schemas.flat_map(|schemas| &schemas.rules).copied());
    }
}

/// Prints the warnings about downloads, which belong to no document. Returns their effect on the exit code.
fn report_io_warnings(options: &Options, plan: &Plan, shared_io: &SharedIo) -> Outcome {
    let warnings = shared_io.warnings();
    if options.shows_warnings() {
        for warning in &warnings {
            print_stderr(&format!("rng-validate: warning: {}", printable(warning)));
        }
    }
    let is_denied = !warnings.is_empty() && plan.checks.iter().any(|check| check.options.deny_warnings);
    if is_denied { Outcome::Invalid } else { Outcome::Valid }
}

/// Prints the line of `--timing`.
fn print_timing(started: Instant, loaded: Instant) {
    let loading = (loaded - started).as_secs_f64() * 1000.0;
    let validating = loaded.elapsed().as_secs_f64() * 1000.0;
    print_stderr(&format!(
        "Elapsed time: {loading:.1} ms loading + {validating:.1} ms validating = {:.1} milliseconds",
        loading + validating
    ));
}
