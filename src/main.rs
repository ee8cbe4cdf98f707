//! A RELAX NG validator. Each module uses only those listed after it; see `docs/architecture.md`.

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
    // A panic is a bug, and has printed its message. What was being checked stays unchecked.
    ExitCode::from(match std::panic::catch_unwind(cli::run).unwrap_or(Outcome::Unchecked) {
        Outcome::Valid => 0,
        Outcome::Invalid => 1,
        Outcome::Unchecked => 2,
    })
}
