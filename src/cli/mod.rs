//! One run of the program: options, inputs, threads and output.

mod check;
mod chooser;
mod depfile;
mod generate;
mod inputs;
mod loading;
mod model;
mod options;
mod output;
mod progress;
mod schemas;
mod setup;
mod walk;

use std::io::{self, Write};
use std::time::Instant;

use check::Run;
use options::Options;
use output::Output;
use progress::{Progress, Unrun};
use schemas::Schemas;

use crate::diagnostic::Outcome;
use crate::report::printable;
use crate::resource::describe_io;
use crate::xml::DtdCache;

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

fn validate(options: &Options) -> Result<Outcome, clap::Error> {
    let started = Instant::now();
    let globs = inputs::globs(&options.glob).map_err(options::usage_error)?;
    let mut resolver = setup::resolver(options)
        .map_err(|error| options::usage_error(format!("the working directory is not usable: {error}")))?;
    let progress = Progress::new(options.quiet);
    let output = Output::new(options, &progress);
    let dtds = DtdCache::default();

    let mut outcome = output.report_all(setup::load_catalogs(options, &mut resolver));
    let schemas = (outcome == Outcome::Valid).then(|| Schemas::new(options, &resolver, &dtds, &output)).flatten();
    let loaded = Instant::now();
    match &schemas {
        None => outcome = Outcome::Unchecked,
        Some(schemas) => {
            let inputs = inputs::find(options.documents(), &globs, &resolver);
            if schemas.has_unwanted_rules {
                progress.note(Unrun::Embedded);
            }
            let (named, trees) = Default::default();
            let run = Run {
                named,
                trees,
                options,
                resolver: &resolver,
                dtds: &dtds,
                schemas,
                output: &output,
                progress: &progress,
            };
            outcome = progress.during(&inputs, || run.check_all(&inputs));
        }
    }
    outcome = outcome.max(written(output.finish(), "the report"));
    if let Some(path) = &options.depfile {
        let rule = depfile::write(path, options, &resolver, outcome);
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
    progress.summarize(schemas.is_some(), started.elapsed());
    Ok(outcome)
}
