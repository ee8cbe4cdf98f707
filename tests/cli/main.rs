//! The binary, feature by feature. Verdicts alone are tested in `spec-tests/`.

mod access;
mod assertions;
#[cfg(feature = "http")]
mod cache;
mod dtd;
mod encodings;
mod flags;
mod formats;
mod hooks;
#[cfg(feature = "http")]
mod http;
mod idle_rules;
mod inputs;
mod limits;
mod make;
mod manual;
mod messages;
mod models;
mod overrides;
mod parameters;
mod project;
mod repairs;
mod rule_inputs;
mod rules;
mod streaming;
#[path = "../support/mod.rs"]
mod support;
mod svrl;
mod xinclude;
mod xmllint;
