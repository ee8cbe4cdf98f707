//! A RELAX NG and Schematron validator. Each module uses only those listed after it; see `docs/architecture.md`.
//!
//! `docs/glossary.md` defines the project's own words, such as window, leaf and state.

mod cli;

mod report;

mod validate;

mod schematron;

mod schema;

mod pattern;

mod xinclude;

mod xpath;

mod datatype;

mod xml;

mod resource;

mod heap;

mod limits;

mod diagnostic;

use std::process::ExitCode;

use diagnostic::Outcome;

fn main() -> ExitCode {
    heap::prefer_huge_pages();
    // A panic is a bug, and has already printed its message. The documents then count as not checked.
    let outcome = std::panic::catch_unwind(cli::run).unwrap_or(Outcome::Unchecked);
    ExitCode::from(match outcome {
        Outcome::Valid => 0,
        Outcome::Invalid => 1,
        Outcome::Unchecked => 2,
    })
}
