//! A RELAX NG validator. Each module uses only those listed after it; see `docs/architecture.md`.

mod cli;

mod report;

mod validate;

mod schema;

mod pattern;

mod datatype;

mod xml;

mod resource;

mod limits;

mod diagnostic;

use std::process::ExitCode;

use diagnostic::Outcome;

fn main() -> ExitCode {
    ExitCode::from(match cli::run() {
        Outcome::Valid => 0,
        Outcome::Invalid => 1,
        Outcome::Unchecked => 2,
    })
}
