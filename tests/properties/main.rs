//! Seeded comparisons of the binary with an independent oracle. `PROPERTY_SCHEMAS` makes them longer.

mod blocks;
mod ids;
mod model;
mod oracle;
mod random;
#[path = "../support/mod.rs"]
mod support;

use std::collections::HashSet;

use model::Schema;
use random::Generator;
use support::{Run, TestDir};

const DOCUMENTS: usize = 24;

/// One random schema and its documents on disk, with the oracle's verdict on each document.
struct Trial {
    dir: TestDir,
    names: Vec<String>,
    verdicts: Vec<bool>,
}

impl Trial {
    fn run(&self, arguments: &str, cache_bytes: &str) -> Run {
        let arguments =
            ["--format", "json"].into_iter().chain(arguments.split(' ')).chain(self.names.iter().map(String::as_str));
        Run::of(self.dir.command(arguments).env("RNG_VALIDATE_CACHE_BYTES", cache_bytes))
    }

    #[track_caller]
    fn assert_agrees(&self, run: &Run) {
        let rejected: HashSet<_> = run.field("file").into_iter().collect();
        for (name, &valid) in self.names.iter().zip(&self.verdicts) {
            let (schema, document) = (self.dir.read("schema.rnc"), self.dir.read(name));
            assert_eq!(
                !rejected.contains(name),
                valid,
                "the oracle is on the right\n{schema}{document}\n{}",
                run.stderr
            );
        }
        assert_eq!(run.code, i32::from(self.verdicts.contains(&false)));
    }
}

/// Calls `check` on each random schema that is correct, and asserts that there were enough valid and invalid documents.
fn for_each_trial(first_seed: u64, draw: fn(&mut Generator) -> Schema, check: impl Fn(&Trial)) {
    let schemas = std::env::var("PROPERTY_SCHEMAS").map_or(600, |count| count.parse().unwrap());
    let mut valid = 0;
    let mut total = 0;
    for seed in first_seed..first_seed + schemas {
        let mut generator = Generator(fastrand::Rng::with_seed(seed));
        let schema = draw(&mut generator);
        let dir = TestDir::with(&[("schema.rnc", &schema.to_string())]);
        let loaded = dir.run("--format json schema.rnc");
        if loaded.code != 0 {
            assert!(loaded.field("section").iter().all(|section| section.starts_with('7')), "{loaded:?}");
            continue;
        }
        let mut trial =
            Trial { dir, names: (0..DOCUMENTS).map(|index| format!("{index}.xml")).collect(), verdicts: Vec::new() };
        for name in &trial.names {
            let document = generator.document(&schema);
            trial.dir.write(name, document.to_string());
            trial.verdicts.push(schema.accepts(&document));
        }
        valid += trial.verdicts.iter().filter(|&&valid| valid).count();
        total += DOCUMENTS;
        check(&trial);
    }
    println!("{total} documents, {valid} of them valid");
    assert!(
        total * 3 > schemas as usize * DOCUMENTS && valid * 4 > total && valid * 4 < total * 3,
        "{valid} valid of {total}"
    );
}

/// A document that the oracle rejects must get an error, whatever recovery does afterwards.
#[test]
fn the_engine_agrees_with_the_oracle() {
    for_each_trial(0, Generator::schema, |trial| trial.assert_agrees(&trial.run("schema.rnc", "1000000")));
}

#[test]
fn the_report_depends_on_neither_the_cache_nor_the_threads() {
    for_each_trial(1 << 32, Generator::schema, |trial| {
        let tiny = trial.run("-j1 schema.rnc", "0");
        trial.assert_agrees(&tiny);
        let large = trial.run("-j4 schema.rnc", "1000000");
        for (a, b) in tiny.stdout.lines().zip(large.stdout.lines()) {
            assert_eq!(a, b, "{}", trial.dir.read("schema.rnc"));
        }
        assert_eq!(tiny, large);
    });
}

/// A small cache turns on every optimisation, even for narrow patterns. A cache of 0 does too, but it is cleared
/// before they have an effect.
#[test]
fn the_shortcuts_for_wide_patterns_change_no_report() {
    let check = |trial: &Trial| {
        let eager = trial.run("-j1 schema.rnc", "60000");
        trial.assert_agrees(&eager);
        assert_eq!(eager, trial.run("-j1 schema.rnc", "1000000"), "{}", trial.dir.read("schema.rnc"));
    };
    for_each_trial(3 << 32, Generator::schema, check);
    for_each_trial(4 << 32, Generator::schema_of_interleaves, check);
    for_each_trial(5 << 32, Generator::schema_of_unordered_content, check);
}

#[test]
fn the_simplified_schema_agrees_with_the_oracle() {
    for_each_trial(2 << 32, Generator::schema, |trial| {
        trial.dir.write("simple.rng", trial.dir.run("-s schema.rnc").stdout);
        trial.assert_agrees(&trial.run("simple.rng", "1000000"));
    });
}
