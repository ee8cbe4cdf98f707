//! The static properties of an expression: what is known about it without evaluating it.

use smallvec::SmallVec;

use super::expr::{LocalId, OperandRole};
use crate::xpath::functions::ResultKind;

/// What the value of an expression depends on, and what kind of items it contains.
#[derive(Clone, Default)]
pub struct Properties {
    /// The value depends on the context item.
    pub uses_item: bool,
    /// The value depends on the context position or the context size.
    pub uses_position: bool,
    /// The value depends on which tree the context item is in, as `/` does.
    pub uses_root: bool,
    /// The value depends on `current()`, on the rest of XSLT's dynamic context (such as the current group), or on a
    /// variable whose value differs between the nodes that a rule checks.
    pub uses_current: bool,
    /// The expression may load a file, recurse or exceed a limit even on a small document. It must therefore not be
    /// evaluated before the tests that guard it.
    pub needs_guard: bool,
    /// The local variables that the expression uses but does not bind.
    pub free_locals: SmallVec<[LocalId; 4]>,
    pub result_kind: ResultKind,
}

impl Properties {
    /// Adds the dependencies of an operand to those of its parent expression.
    pub(super) fn add_operand(&mut self, operand: &Self, role: OperandRole) {
        if !role.has_own_focus {
            self.uses_item |= operand.uses_item;
            self.uses_position |= operand.uses_position;
            self.uses_root |= operand.uses_root;
        }
        self.uses_current |= operand.uses_current;
        self.needs_guard |= operand.needs_guard;
        for local in &operand.free_locals {
            if !self.free_locals.contains(local) {
                self.free_locals.push(*local);
            }
        }
    }

    pub fn uses_focus(&self) -> bool {
        self.uses_item || self.uses_position
    }

    /// Whether, within one document, the value depends on nothing but the focus: the expression has no free local
    /// variable, and does not use `current()`.
    pub fn is_closed(&self) -> bool {
        !self.uses_current && self.free_locals.is_empty()
    }

    /// Whether the expression is loop-invariant: it has the same value throughout one document.
    pub fn is_invariant(&self) -> bool {
        self.is_closed() && !self.uses_focus()
    }

    /// Whether, as a predicate, the expression may depend on an item's position. Any numeric predicate does.
    pub fn is_positional(&self) -> bool {
        self.uses_position || self.result_kind == ResultKind::Unknown
    }
}
