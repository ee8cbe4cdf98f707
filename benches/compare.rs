//! Prints time and peak memory beside jing, xmllint and a bare quick-xml pass.
//!
//!     cargo bench                                  generated inputs
//!     cargo bench -- --megabytes 20                smaller ones
//!     cargo bench -- SCHEMA DOCUMENT...            your own

mod inputs;
mod measure;

use std::path::PathBuf;
use std::process::ExitCode;

use clap::Parser;
use inputs::Workload;
use measure::Measurement;

/// Compares rng-validate with its peers
#[derive(Parser)]
struct Options {
    /// A schema and its documents, in place of the generated inputs
    paths: Vec<PathBuf>,
    /// The size of each large generated document
    #[arg(long, default_value_t = 100)]
    megabytes: usize,
    /// How often each program is run. The median is shown
    #[arg(long, default_value_t = 3, value_parser = clap::value_parser!(u32).range(1..))]
    runs: u32,
    /// Tokenize the paths and exit. The benchmark runs itself this way
    #[arg(long, hide = true)]
    tokenize: bool,
    /// Passed by cargo
    #[arg(long, hide = true)]
    bench: bool,
}

fn main() -> Result<ExitCode, Box<dyn std::error::Error>> {
    let options = Options::parse();
    if options.tokenize {
        for path in &options.paths {
            tokenize(path)?;
        }
        return Ok(ExitCode::SUCCESS);
    }
    let dir = tempfile::tempdir()?;
    let workloads = match options.paths.split_first() {
        Some((schema, documents)) => {
            vec![Workload { name: "given", has_rules: false, schema: schema.clone(), documents: documents.to_vec() }]
        }
        None => inputs::generate(dir.path(), options.megabytes)?,
    };
    println!("| Workload | rng-validate | with `-j1` | jing | xmllint | bare quick-xml |\n|---|---|---|---|---|---|");
    let mut all_valid = true;
    for Workload { name, schema, has_rules, documents } in workloads {
        let is_compact = schema.extension().is_some_and(|extension| extension == "rnc");
        let command =
            |words: &[&str]| words.iter().map(PathBuf::from).chain([schema.clone()]).chain(documents.clone()).collect();
        // Debian's wrapper script would add to jing's time.
        let mut jing = vec!["java", "-jar", "/usr/share/java/jing.jar"];
        if is_compact {
            jing.push("-c");
        }
        let commands: [Vec<PathBuf>; 5] = [
            command(&[env!("CARGO_BIN_EXE_rng-validate")]),
            command(&[env!("CARGO_BIN_EXE_rng-validate"), "-j1"]),
            command(&jing),
            command(&["xmllint", "--noout", "--huge", if has_rules { "--schematron" } else { "--relaxng" }]),
            [std::env::current_exe()?, "--tokenize".into()].into_iter().chain(documents.clone()).collect(),
        ];
        let results = measure::in_turns(&commands, options.runs);
        all_valid &= results[0].is_ok();
        let cell = |(index, result): (usize, &Result<Measurement, String>)| match (result, &results[0]) {
            (Err(reason), _) => reason.clone(),
            (Ok(theirs), Ok(ours)) if index > 0 => {
                format!("{theirs} ({:.1}×)", theirs.time.div_duration_f64(ours.time))
            }
            (Ok(measurement), _) => measurement.to_string(),
        };
        println!("| {name} | {} |", results.iter().enumerate().map(cell).collect::<Vec<_>>().join(" | "));
    }
    Ok(if all_valid { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}

/// Reads a file with quick-xml's `Reader` and checks nothing, as a lower bound for any validator that is built on it.
fn tokenize(path: &PathBuf) -> Result<(), Box<dyn std::error::Error>> {
    let text = std::fs::read_to_string(path)?;
    let mut reader = quick_xml::Reader::from_str(&text);
    while reader.read_event()? != quick_xml::events::Event::Eof {}
    Ok(())
}
