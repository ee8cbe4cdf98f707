//! Limits the time and the memory that evaluating expressions takes.
//!
//! Time is counted in steps, so that a limit is exceeded at the same point on every machine.

use std::cell::Cell;

use super::error::{Error, ErrorKind, Result};
use super::tree::Tree;
use crate::datatype::RegexTooLarge;
use crate::limits::Limits;

/// The number of steps between two checks of the limits on steps and memory.
const CHECK_INTERVAL: u64 = 4096;
/// The approximate stack space that evaluating one expression takes.
const FRAME_BYTES: usize = 1024;
/// Bytes of text that count as one step.
const BYTES_PER_STEP: usize = 16;
/// The steps that are allowed for each ordered pair of nodes in a document, up to `Limits::rule_steps_for_pairs`.
const STEPS_PER_PAIR: u64 = 4;
/// The budget of speculative work, such as building an index, has a fixed part and a part for each item.
const SPECULATIVE_STEPS: u64 = 1_000_000;
const SPECULATIVE_STEPS_PER_ITEM: u64 = 500;

thread_local! {
    /// The sum of this thread's live `MemoryCharge`s. Values never leave the thread that made them.
    #[cfg_attr(windows, allow(clippy::missing_const_for_thread_local, reason = "clippy misses the const on Windows"))]
    static CHARGED_BYTES: Cell<usize> = const { Cell::new(0) };
}

/// A guard that counts a number of bytes towards the memory limit until it is dropped.
#[derive(Debug, Default)]
pub struct MemoryCharge(usize);

impl MemoryCharge {
    pub fn new(bytes: usize) -> Self {
        CHARGED_BYTES.set(CHARGED_BYTES.get() + bytes);
        Self(bytes)
    }

    pub fn grow(&mut self, bytes: usize) {
        CHARGED_BYTES.set(CHARGED_BYTES.get() + bytes);
        self.0 += bytes;
    }
}

impl Drop for MemoryCharge {
    fn drop(&mut self) {
        CHARGED_BYTES.set(CHARGED_BYTES.get() - self.0);
    }
}

fn exceeded<T>(message: String) -> Result<T> {
    Err(Error::new(ErrorKind::Limit(message)))
}

/// The limits of one evaluation, and how much of them has been used.
pub struct Budget {
    /// The limits grow with each document that is loaded.
    pub limits: Limits,
    steps: u64,
    /// The value of `steps` at which the totals are next compared with the limits.
    next_check: u64,
    /// The number of expressions that are being evaluated, each inside the previous one.
    nesting: usize,
}

impl Budget {
    pub fn new(limits: Limits) -> Self {
        Self { limits, steps: 0, next_check: CHECK_INTERVAL, nesting: 0 }
    }

    pub fn steps(&self) -> u64 {
        self.steps
    }

    /// Raises the limits according to the size of a loaded document.
    pub fn raise_limits_for(&mut self, tree: &Tree) {
        let limits = &mut self.limits;
        limits.rule_steps =
            limits.rule_steps.saturating_add((tree.bytes() as u64 / 32).saturating_mul(limits.rule_steps_per_node));
        let pair_steps = (tree.len() as u64).pow(2).saturating_mul(STEPS_PER_PAIR).min(limits.rule_steps_for_pairs);
        limits.rule_steps_for_pairs -= pair_steps;
        limits.rule_steps = limits.rule_steps.saturating_add(pair_steps);
        limits.sequence_length = limits.sequence_length.saturating_add(2 * tree.len() + tree.text_bytes());
        limits.string_length = limits.string_length.saturating_add(2 * tree.text_bytes());
        limits.rule_memory = limits.rule_memory.saturating_add(8 * tree.bytes());
    }

    /// Lowers the step limit for speculative work on this many items, and returns the limit to restore afterwards.
    ///
    /// Building an index costs about as much as the searches before it, so the budget grows with the steps so far.
    pub fn lower_step_limit(&mut self, items: usize) -> u64 {
        let limit = self.limits.rule_steps;
        let budget = SPECULATIVE_STEPS + 2 * self.steps + SPECULATIVE_STEPS_PER_ITEM * items as u64;
        self.limits.rule_steps = limit.min(self.steps + budget.min(limit.saturating_sub(self.steps) / 2));
        limit
    }

    /// Counts steps. The limits are checked only once in `CHECK_INTERVAL` steps.
    #[inline]
    pub fn charge(&mut self, steps: usize) -> Result<()> {
        self.steps += steps as u64;
        if self.steps < self.next_check { Ok(()) } else { self.check_totals() }
    }

    /// Charges for starting to evaluate a subexpression. After a success, the caller must call `leave`.
    #[inline]
    pub fn enter(&mut self) -> Result<()> {
        self.charge(1)?;
        self.nesting += 1;
        Ok(())
    }

    #[inline]
    pub fn leave(&mut self) {
        self.nesting -= 1;
    }

    /// Charges the steps for reading or writing this many bytes.
    #[inline]
    pub fn charge_text(&mut self, bytes: usize) -> Result<()> {
        self.charge(bytes / BYTES_PER_STEP)
    }

    #[cold]
    fn check_totals(&mut self) -> Result<()> {
        if self.steps > self.limits.rule_steps {
            return exceeded(format!("evaluation passes the limit of {} steps", self.limits.rule_steps));
        }
        if CHARGED_BYTES.get() + self.nesting * FRAME_BYTES > self.limits.rule_memory {
            return exceeded(format!("the values in use pass the limit of {} MiB", self.limits.rule_memory >> 20));
        }
        self.next_check = self.steps + CHECK_INTERVAL;
        Ok(())
    }

    #[inline]
    pub fn check_sequence(&self, items: usize) -> Result<()> {
        let max_items = self.limits.sequence_length;
        if items > max_items {
            return exceeded(format!("a sequence is longer than the limit of {max_items} items"));
        }
        Ok(())
    }

    pub fn check_string(&self, bytes: usize) -> Result<()> {
        let max_bytes = self.limits.string_length;
        if bytes > max_bytes {
            return exceeded(format!("a string is longer than the limit of {} MiB", max_bytes >> 20));
        }
        Ok(())
    }

    /// Checks the size of a constructed tree. The limit is at most 1 GiB, because a tree's offsets have 32 bits.
    pub fn check_tree(&self, bytes: usize) -> Result<()> {
        let max_bytes = self.limits.rule_memory.min(1 << 30);
        if bytes > max_bytes {
            return exceeded(format!("a tree is larger than the limit of {} MiB", max_bytes >> 20));
        }
        Ok(())
    }

    /// Checks the length of a decimal, and charges the steps for arithmetic on it.
    pub fn charge_digits(&mut self, digits: u64) -> Result<()> {
        let max_digits = self.limits.digits;
        if digits > max_digits {
            return exceeded(format!("a number is longer than the limit of {max_digits} digits"));
        }
        self.charge((20 + digits + digits.saturating_mul(digits) / 1000) as usize)
    }

    /// Runs a regular-expression search and charges its steps. `search` gets the remaining steps and counts them down.
    pub fn run_regex<T>(&mut self, search: impl FnOnce(&mut u64) -> Result<T, RegexTooLarge>) -> Result<T> {
        let before = self.limits.rule_steps.saturating_sub(self.steps);
        let mut left = before;
        let found = search(&mut left);
        self.charge((before - left) as usize + 1)?;
        found.or_else(|_| exceeded("a regular expression passes the limit on its size, or on backtracking".to_owned()))
    }

    /// Checks the depth of nested calls of user functions, of templates and of `key()`.
    pub fn check_depth(&self, depth: usize) -> Result<()> {
        let max_depth = self.limits.call_depth;
        if depth > max_depth {
            return exceeded(format!("calls are nested deeper than the limit of {max_depth}"));
        }
        Ok(())
    }
}
