//! The project file, which says what a whole repository is checked against.

mod file;
mod folder;
mod glob;
mod listing;
mod requests;

pub use requests::{FILE_NAME, find, requests};
