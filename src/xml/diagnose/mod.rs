//! Explains well-formedness errors by reading the nearby text again.

pub(super) mod tokenize;
pub(super) mod unclosed;
