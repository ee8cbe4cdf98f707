//! Shortcuts that make the engine faster and change none of its results.
//!
//! `transition_cache` is for long documents, and the others are for very wide patterns. Each applies only above some
//! size. `EngineOptions::has_tiny_cache` reduces those sizes, so that tests with small schemas reach them all.

pub mod choice_index;
pub mod operand_index;
pub mod transition_cache;
pub mod value_index;
