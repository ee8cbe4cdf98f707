//! Validation of blocks on worker threads.

mod results;
mod worker;

pub use results::BlockResults;
pub use worker::SpeculativeValidator;
