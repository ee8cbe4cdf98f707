//! After an error: find the one edit that would mend it, report that, and go on as if it had been made.
//!
//! `checker` holds events back, `scene` makes a small tree of them and of the text before, `search`
//! puts edits to `trial`, `blame` finds what ruled something out, and `mend` reports and applies.
//! A state is loosened only after a report, so recovery never turns an invalid document into a valid one.

mod attributes;
mod cause;
mod children;
mod local_tree;
mod lookahead;
mod mend;
mod misnamed;
mod search;
mod simulate;
#[cfg(test)]
mod tests;
mod validator;
mod wildcards;

pub use validator::RecoveringValidator;
