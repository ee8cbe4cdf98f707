//! Bounds the time and the memory that expressions take.

use std::cell::Cell;

use super::error::{Error, ErrorKind, Result};
use super::tree::Tree;
use crate::datatype::TooLarge;
use crate::limits::Limits;

/// Steps between two looks at the totals.
const CHECK_INTERVAL: u64 = 4096;
/// About what evaluating one expression takes of the stack.
const FRAME_BYTES: usize = 1024;
/// Bytes of text that count as one step.
const BYTES_PER_STEP: usize = 16;
const SPECULATIVE_STEPS: u64 = 1_000_000;
const SPECULATIVE_STEPS_PER_ITEM: u64 = 500;

thread_local! {
    /// Values never leave the thread that made them.
    static HELD: Cell<usize> = const { Cell::new(0) };
}

/// Counts bytes towards the limit on memory for as long as it lives.
#[derive(Default)]
pub struct MemoryCharge(usize);

impl MemoryCharge {
    pub fn new(bytes: usize) -> Self {
        HELD.set(HELD.get() + bytes);
        Self(bytes)
    }

    pub fn grow(&mut self, bytes: usize) {
        HELD.set(HELD.get() + bytes);
        self.0 += bytes;
    }
}

impl Drop for MemoryCharge {
    fn drop(&mut self) {
        HELD.set(HELD.get() - self.0);
    }
}

fn exceeded<T>(message: String) -> Result<T> {
    Err(Error::new(ErrorKind::Limit(message)))
}

pub struct Budget {
    /// They grow with each document that is read.
    pub limits: Limits,
    steps: u64,
    next_check: u64,
    /// Expressions that are being evaluated, each inside the one before.
    nesting: usize,
}

impl Budget {
    pub fn new(limits: Limits) -> Self {
        Self { limits, steps: 0, next_check: CHECK_INTERVAL, nesting: 0 }
    }

    pub fn steps(&self) -> u64 {
        self.steps
    }

    pub fn raise_limits_for(&mut self, tree: &Tree) {
        let limits = &mut self.limits;
        limits.rule_steps =
            limits.rule_steps.saturating_add((tree.bytes() as u64 / 32).saturating_mul(limits.rule_steps_per_node));
        limits.sequence_length = limits.sequence_length.saturating_add(2 * tree.len() + tree.text_bytes());
        limits.string_length = limits.string_length.saturating_add(2 * tree.text_bytes());
        limits.rule_memory = limits.rule_memory.saturating_add(8 * tree.bytes());
    }

    /// Limits the steps of speculative work on this many items, and returns the limit to restore afterwards.
    /// Building an index costs about as much as the searches before it, so the allowance grows with those.
    pub fn lower_step_limit(&mut self, items: usize) -> u64 {
        let limit = self.limits.rule_steps;
        let allowance = SPECULATIVE_STEPS + 2 * self.steps + SPECULATIVE_STEPS_PER_ITEM * items as u64;
        self.limits.rule_steps = limit.min(self.steps + allowance.min(limit.saturating_sub(self.steps) / 2));
        limit
    }

    #[inline]
    pub fn charge(&mut self, steps: usize) -> Result<()> {
        self.steps += steps as u64;
        if self.steps < self.next_check { Ok(()) } else { self.check_totals() }
    }

    #[inline]
    pub fn enter(&mut self) -> Result<()> {
        self.charge(1).map(|()| self.nesting += 1)
    }

    #[inline]
    pub fn leave(&mut self) {
        self.nesting -= 1;
    }

    #[inline]
    pub fn charge_text(&mut self, bytes: usize) -> Result<()> {
        self.charge(bytes / BYTES_PER_STEP)
    }

    #[cold]
    fn check_totals(&mut self) -> Result<()> {
        if self.steps > self.limits.rule_steps {
            return exceeded(format!("evaluation passes the limit of {} steps", self.limits.rule_steps));
        }
        if HELD.get() + self.nesting * FRAME_BYTES > self.limits.rule_memory {
            return exceeded(format!("the values in use pass the limit of {} MiB", self.limits.rule_memory >> 20));
        }
        self.next_check = self.steps + CHECK_INTERVAL;
        Ok(())
    }

    #[inline]
    pub fn check_sequence(&self, items: usize) -> Result<()> {
        match self.limits.sequence_length {
            most if items > most => exceeded(format!("a sequence is longer than the limit of {most} items")),
            _ => Ok(()),
        }
    }

    pub fn check_string(&self, bytes: usize) -> Result<()> {
        match self.limits.string_length {
            most if bytes > most => exceeded(format!("a string is longer than the limit of {} MiB", most >> 20)),
            _ => Ok(()),
        }
    }

    /// For a tree that an expression builds, whose offsets have 32 bits.
    pub fn check_tree(&self, bytes: usize) -> Result<()> {
        match self.limits.rule_memory.min(1 << 30) {
            most if bytes > most => exceeded(format!("a tree is larger than the limit of {} MiB", most >> 20)),
            _ => Ok(()),
        }
    }

    /// Pays for computing with a decimal.
    pub fn charge_digits(&mut self, digits: u64) -> Result<()> {
        match self.limits.digits {
            most if digits > most => exceeded(format!("a number is longer than the limit of {most} digits")),
            _ => self.charge((20 + digits + digits.saturating_mul(digits) / 1000) as usize),
        }
    }

    /// Runs a search that counts down the steps which are left.
    pub fn metered<T>(&mut self, search: impl FnOnce(&mut u64) -> Result<T, TooLarge>) -> Result<T> {
        let before = self.limits.rule_steps.saturating_sub(self.steps);
        let mut left = before;
        let found = search(&mut left);
        self.charge((before - left) as usize + 1)?;
        found.or_else(|_| exceeded("a regular expression passes the limit on its size, or on backtracking".to_owned()))
    }

    pub fn check_depth(&self, depth: usize) -> Result<()> {
        match self.limits.call_depth {
            most if depth > most => exceeded(format!("calls are nested deeper than the limit of {most}")),
            _ => Ok(()),
        }
    }
}
