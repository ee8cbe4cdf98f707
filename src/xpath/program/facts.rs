//! What is known of an expression without running it.

use smallvec::SmallVec;

use super::expr::{LocalId, Role};
use crate::xpath::functions::ResultKind;

/// What its value depends on, and is made of.
#[derive(Clone, Default)]
pub struct Facts {
    pub uses_item: bool,
    /// The context's position or size.
    pub uses_position: bool,
    /// Only the tree that the context item is in.
    pub uses_root: bool,
    /// `current()`, or a variable that changes from node to node.
    pub uses_current: bool,
    /// It may read a file, recurse or otherwise exceed a limit, whatever the size of the document.
    pub needs_guard: bool,
    pub locals: SmallVec<[LocalId; 4]>,
    pub sort: ResultKind,
}

impl Facts {
    pub(super) fn absorb(&mut self, operand: &Self, role: Role) {
        if !role.has_own_focus {
            self.uses_item |= operand.uses_item;
            self.uses_position |= operand.uses_position;
            self.uses_root |= operand.uses_root;
        }
        self.uses_current |= operand.uses_current;
        self.needs_guard |= operand.needs_guard;
        for local in &operand.locals {
            if !self.locals.contains(local) {
                self.locals.push(*local);
            }
        }
    }

    pub fn uses_focus(&self) -> bool {
        self.uses_item || self.uses_position
    }

    /// Whether nothing but the focus can change it, within one document.
    pub fn is_closed(&self) -> bool {
        !self.uses_current && self.locals.is_empty()
    }

    /// Whether it is the same all through one document.
    pub fn is_steady(&self) -> bool {
        self.is_closed() && !self.uses_focus()
    }

    /// Whether, as a predicate, it may depend on where an item stands.
    pub fn is_positional(&self) -> bool {
        self.uses_position || self.sort == ResultKind::Unknown
    }
}
