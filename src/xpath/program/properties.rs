//! What is known of an expression without running it.

use smallvec::SmallVec;

use super::expr::{LocalId, OperandRole};
use crate::xpath::functions::ResultKind;

/// What its value depends on, and is made of.
#[derive(Clone, Default)]
pub struct Properties {
    pub uses_item: bool,
    /// The context's position or size.
    pub uses_position: bool,
    /// Only the tree that the context item is in.
    pub uses_root: bool,
    /// `current()`, or a variable that changes from node to node.
    pub uses_current: bool,
    /// It may read a file, recurse or otherwise exceed a limit, whatever the size of the document.
    pub needs_guard: bool,
    pub free_locals: SmallVec<[LocalId; 4]>,
    pub result_kind: ResultKind,
}

impl Properties {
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

    /// Whether nothing but the focus can change it, within one document.
    pub fn is_closed(&self) -> bool {
        !self.uses_current && self.free_locals.is_empty()
    }

    /// Whether it is the same all through one document.
    pub fn is_invariant(&self) -> bool {
        self.is_closed() && !self.uses_focus()
    }

    /// Whether, as a predicate, it may depend on where an item stands.
    pub fn is_positional(&self) -> bool {
        self.uses_position || self.result_kind == ResultKind::Unknown
    }
}
