//! The configuration file `rng-validate.toml`, which lists the checks for a whole project.

mod directory;
mod file;
mod glob;
mod listing;
mod pattern;
mod requests;

pub use requests::{FILE_NAME, find_file, requests};
