//! One run of the program: options, inputs, threads and output.

mod check;
mod check_options;
mod chooser;
mod debug;
mod depfile;
mod generate;
mod hook;
mod inputs;
mod jobs;
mod loading;
mod model;
mod options;
mod output;
mod plan;
mod progress;
mod project;
mod queue;
mod root_element;
mod schemas;
mod site;
mod walk;
mod wildcards;
mod xmllint;

use std::io::{self, Write};
use std::path::PathBuf;
use std::time::Instant;

use hook::Hook;
use inputs::Inputs;
use options::{Options, usage_error};
use output::Output;
use plan::{Expectation, Plan, Request};
use progress::{Progress, Unrun};

use crate::diagnostic::{BoxedDiagnostic, Outcome};
use crate::limits::Limits;
use crate::report::printable;
use crate::resource::{Access, Policy, Resolver, SharedIo, describe_io};

pub fn run() -> Outcome {
    let result = Options::from_arguments().and_then(|options| match options.generate {
        Some(kind) => Ok(written(generate::print(kind), "the output")),
        None => validate(&options),
    });
    result.unwrap_or_else(|usage| match usage.use_stderr() {
        true => usage.print().map_or(Outcome::Unchecked, |()| Outcome::Unchecked),
        false => written(usage.print(), "the output"),
    })
}

/// A closed pipe is the reader's choice, and no error.
fn written(result: io::Result<()>, what: &str) -> Outcome {
    match result {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            tell(&format!("rng-validate: cannot write {}: {}", printable(what), describe_io(&error)));
            Outcome::Unchecked
        }
        _ => Outcome::Valid,
    }
}

/// If standard error cannot be written, there is nowhere left to say so.
fn tell(line: &str) {
    let _ = writeln!(io::stderr(), "{line}");
}

/// The inner error is what is wrong with the project file.
fn requests(options: &Options, resolver: &Resolver) -> Result<Result<Vec<Request>, Vec<BoxedDiagnostic>>, clap::Error> {
    if !options.pre_commit {
        return requests_for(options.documents(), options, resolver);
    }
    let hook = Hook::new(options)?;
    let requests = requests_for(&hook.candidates, options, resolver)?;
    Ok(requests.map(|requests| hook.narrow(requests, resolver, options.jobs())))
}

fn requests_for(
    documents: &[PathBuf],
    options: &Options,
    resolver: &Resolver,
) -> Result<Result<Vec<Request>, Vec<BoxedDiagnostic>>, clap::Error> {
    let globs = inputs::globs(&options.check.glob).map_err(usage_error)?;
    if options.is_for_project() {
        let missing = || usage_error(format!("a schema is required, or a project file named {}", project::FILE_NAME));
        let file = options.config.clone().or_else(|| project::find(resolver)).ok_or_else(missing)?;
        return Ok(project::requests(&file, &options.check, documents, resolver));
    }
    let inputs = Inputs::Named { arguments: documents.to_vec(), globs };
    let schema = options.schema().cloned();
    Ok(Ok(vec![Request {
        options: options.check.clone(),
        schema,
        expectation: Expectation::Valid,
        inputs,
        warnings: Vec::new(),
    }]))
}

/// Says what a reader of the report might miss.
fn remark(options: &Options, plan: &Plan, outside: &SharedIo) -> Outcome {
    let mut named = options.schema().into_iter().chain(&options.check.rules);
    let reads_stdin = named.any(|path| matches!(path.to_str(), Some("-" | "/dev/stdin" | "/dev/fd/0")));
    let is_schema_alone = options.schema().is_some() && plan.jobs.is_empty() && !options.pre_commit;
    if is_schema_alone && !options.quiet && !reads_stdin && inputs::is_stdin_redirected() {
        tell("Only the schema was checked: to check standard input, name it as -");
    }
    let warnings = outside.warnings();
    for warning in warnings.iter().filter(|_| options.shows_warnings()) {
        tell(&format!("rng-validate: warning: {}", printable(warning)));
    }
    let is_denied = !warnings.is_empty() && plan.checks.iter().any(|check| check.options.deny_warnings);
    if is_denied { Outcome::Invalid } else { Outcome::Valid }
}

fn validate(options: &Options) -> Result<Outcome, clap::Error> {
    let started = Instant::now();
    if options.debug {
        debug::enable();
    }
    let here = std::env::current_dir()
        .map_err(|error| usage_error(format!("the working directory is not usable: {error}")))?;
    let outside = SharedIo::new(options.depfile.is_some());
    let progress = Progress::new(options);
    let output = Output::new(options, &progress);

    let resolver = Resolver::new(Policy::new(here, Access::default()), Limits::DEFAULT, outside.clone());
    let thread_count = options.jobs();
    let plan = match requests(options, &resolver)? {
        Ok(requests) => Plan::new(&requests, &resolver, thread_count, &output),
        Err(faults) => Plan { outcome: output.report_all(faults, &options.check), ..Plan::default() },
    };
    let loaded = Instant::now();
    if plan.checks.iter().flat_map(|check| &check.schemas).any(|schemas| schemas.has_unwanted_rules) {
        progress.note(Unrun::Embedded);
    }
    let checked = progress.during(&plan.jobs, || check::check_all(&plan, thread_count, &output, &progress));
    let mut outcome = plan.outcome.max(checked).max(written(output.finish(), "the report"));
    outcome = outcome.max(remark(options, &plan, &outside));
    if let Some(path) = &options.depfile {
        let rule = depfile::write(path, options, &outside.dependencies, outcome);
        outcome = outcome.max(written(rule, &format!("the depfile {}", path.display())));
    }
    if options.timing {
        let milliseconds = |from: Instant, to: Instant| (to - from).as_secs_f64() * 1000.0;
        let (loading, validating) = (milliseconds(started, loaded), milliseconds(loaded, Instant::now()));
        tell(&format!(
            "Elapsed time: {loading:.1} ms loading + {validating:.1} ms validating = {:.1} milliseconds",
            loading + validating
        ));
    }
    progress.summarize(&plan, started.elapsed());
    Ok(outcome)
}
