//! Shortcuts that change no result.

pub mod choice_index;
pub mod interleave_operands;
pub mod operand_index;
pub mod transition_cache;
