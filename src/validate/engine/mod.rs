//! A lazy automaton over derivatives. Each thread has its own, over the one shared schema.
//!
//! `derive` states the rules, and `automaton` remembers their results. `roster`, `holders`, `members`
//! and the switch in `text` are shortcuts for wide patterns, and `recent` one for long documents. None changes a result.

mod automaton;
mod budget;
mod cache;
mod derive;
mod holders;
mod identity;
mod inspect;
mod lower;
mod members;
mod recent;
mod roster;
mod text;

pub use automaton::{Engine, EngineOptions, LimitExceeded};
use cache::Cache;
pub use cache::{AttributeDeriv, StartTagDeriv};
pub use derive::Step;
pub use identity::IdTypeResolution;
pub use inspect::Leaves;
pub use members::NameOwner;
pub use recent::TransitionKey;
