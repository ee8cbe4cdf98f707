//! After an error: find the one edit that would mend it, report that, and go on as if it had been made.
//!
//! `checker` holds events back, `scene` makes a small tree of them and of the text before, `search`
//! puts edits to `trial`, `blame` finds what ruled something out, and `mend` reports and applies.
//! A state is loosened only after a report, so recovery never turns an invalid document into a valid one.

mod attributes;
mod blame;
mod checker;
mod children;
mod horizon;
mod mend;
mod misnamed;
mod scene;
mod search;
#[cfg(test)]
mod tests;
mod trial;
mod wildcards;

pub use checker::RecoveringValidator;
