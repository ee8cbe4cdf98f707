//! Plans a run, and validates its documents on several threads.
//!
//! A `Plan` has a *check* for each request, with its schemas loaded, and a *job* for each document. Each thread has a
//! `Worker`, which takes jobs from a `JobQueue`.

mod jobs;
mod names;
mod plan;
mod queue;
mod threads;
mod worker;

pub use names::{Stage, check_names};
pub use plan::Plan;
pub use threads::{check_all, find_references};
