//! What the files of one document share while it is read: rights, limits and warnings.

use std::cell::{Cell, RefCell};
use std::collections::HashSet;
use std::path::PathBuf;

use super::DtdCache;
use crate::diagnostic::{BoxedDiagnostic, SpanRef, Suggester};
use crate::limits::{self, Limits};
use crate::resource::{AllowedTarget, Fetcher};

/// What opening a file again is charged, on top of its text, so that tiny files are not free.
const REOPENING_COST: u64 = 2048;

pub struct ParseContext<'r> {
    pub fetcher: &'r Fetcher<'r>,
    /// None if external DTDs are of no interest, as in a catalog.
    pub(super) dtds: Option<&'r DtdCache>,
    pub suggester: Suggester,
    read: Cell<u64>,
    expanded: Cell<u64>,
    opened: RefCell<HashSet<PathBuf>>,
    warnings: RefCell<Vec<BoxedDiagnostic>>,
    has_warned: Cell<bool>,
    warned_entities: RefCell<HashSet<String>>,
}

/// Whether a file's text counts as read or as expansion.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Visit {
    First,
    Again,
}

impl<'r> ParseContext<'r> {
    pub fn new(fetcher: &'r Fetcher<'r>, dtds: Option<&'r DtdCache>) -> Self {
        Self {
            fetcher,
            dtds,
            suggester: Suggester::default(),
            read: Cell::new(0),
            expanded: Cell::new(0),
            opened: RefCell::default(),
            warnings: RefCell::default(),
            has_warned: Cell::new(false),
            warned_entities: RefCell::default(),
        }
    }

    pub fn limits(&self) -> &'r Limits {
        &self.fetcher.resolver.limits
    }

    /// Whether parsing has produced a warning, or has changed state that later parsing depends on.
    ///
    /// Expansion does not count: each run of a block records its own, and the parser adds it.
    pub(super) fn has_side_effects(&self) -> bool {
        // Every field is named, so that a new one cannot be forgotten. The speller works only for a warning or an
        // error, and the parser reads those again.
        let Self {
            fetcher: _,
            dtds: _,
            suggester: _,
            expanded: _,
            warnings: _,
            read,
            opened,
            has_warned,
            warned_entities,
        } = self;
        has_warned.get() || read.get() > 0 || !opened.borrow().is_empty() || !warned_entities.borrow().is_empty()
    }

    pub fn record_visit(&self, target: &AllowedTarget, reference: SpanRef<'_>) -> Result<Visit, BoxedDiagnostic> {
        if self.opened.borrow_mut().insert(target.identity()) {
            return Ok(Visit::First);
        }
        self.charge_expansion(REOPENING_COST, reference).map(|()| Visit::Again)
    }

    pub fn count_text(&self, bytes: u64, visit: Visit, span: SpanRef<'_>) -> Result<(), BoxedDiagnostic> {
        match visit {
            Visit::First => self.read.update(|read| read + bytes),
            Visit::Again => self.charge_expansion(bytes, span)?,
        }
        Ok(())
    }

    pub fn expanded(&self) -> u64 {
        self.expanded.get()
    }

    pub fn may_expand(&self, bytes: u64) -> bool {
        let Limits { expansion_floor, expansion_ratio, .. } = *self.limits();
        self.expanded.get() + bytes <= expansion_floor.max(self.read.get().saturating_mul(expansion_ratio))
    }

    /// Charges for text that the input produces without spelling it out.
    pub fn charge_expansion(&self, bytes: u64, span: SpanRef<'_>) -> Result<(), BoxedDiagnostic> {
        self.expanded.update(|expanded| expanded + bytes);
        let Limits { expansion_floor, expansion_ratio, .. } = *self.limits();
        if self.may_expand(0) {
            return Ok(());
        }
        let message = format!(
            "entities, defaults and inclusions pass the limit on expansion: {} MiB, or {expansion_ratio} times the bytes read",
            expansion_floor >> 20
        );
        Err(limits::exceeded(span, message))
    }

    pub(super) fn warn(&self, warning: BoxedDiagnostic) {
        self.has_warned.set(true);
        self.warnings.borrow_mut().push(warning);
    }

    /// One warning for each name is enough.
    pub(super) fn warn_once_for_entity(&self, name: &str, warning: impl FnOnce() -> BoxedDiagnostic) {
        if self.warned_entities.borrow_mut().insert(name.to_owned()) {
            self.warn(warning());
        }
    }

    pub(super) fn take_warnings(&self) -> Vec<BoxedDiagnostic> {
        self.warnings.take()
    }
}
