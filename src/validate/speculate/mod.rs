//! Validation of blocks on worker threads.

mod results;
mod worker;

pub use results::{BlockResults, RunResult};
pub use worker::SpeculativeValidator;
