//! Decoding and validating the blocks of one file on several threads.

pub(super) mod pipeline;
pub(super) mod speculation;
