//! Decoding and validating the blocks of one file on several threads.
//!
//! Workers parse each block *speculatively*: out of order, and on an assumption about what comes before it. They
//! report the *runs* of sibling elements that they found valid. The ordinary parser reads the blocks in order, and
//! skips a run if the assumption turns out to be right. `validate/speculate/mod.rs` states the invariant, with all
//! of its conditions.

pub(super) mod fallback;
pub(super) mod pipeline;
pub(super) mod speculation;
