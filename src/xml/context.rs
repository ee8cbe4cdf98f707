//! The state that all the files of one document share while it is parsed.

use std::cell::{Cell, RefCell};
use std::collections::HashSet;
use std::path::PathBuf;

use super::dtd::DtdCache;
use crate::diagnostic::{BoxedDiagnostic, SpanRef, Suggester};
use crate::limits::{self, Limits};
use crate::resource::{AllowedTarget, Fetcher};

/// The bytes that opening a file again counts as expansion, in addition to its text, so that tiny files count too.
const REOPENING_COST: u64 = 2048;

/// What a document shares with its DTD, entities and included files: access rights, the budget for expansion, and
/// warnings.
///
/// *Expansion* is text that the input produces without containing it: entities, attribute defaults, and files that are
/// read again. It is limited, which stops attacks such as "billion laughs".
pub struct ParseContext<'r> {
    /// Opens the files that the document refers to.
    pub fetcher: &'r Fetcher<'r>,
    /// None if external DTDs are not to be loaded, as for a catalog.
    pub(super) dtds: Option<&'r DtdCache>,
    pub suggester: Suggester,
    /// The bytes of text in the files that were read for the first time.
    read: Cell<u64>,
    /// The bytes of expansion so far.
    expanded: Cell<u64>,
    /// The identities of the external files that were opened.
    opened: RefCell<HashSet<PathBuf>>,
    /// The warnings that the parser has not yet sent to its sink.
    warnings: RefCell<Vec<BoxedDiagnostic>>,
    has_warned: Cell<bool>,
    /// The undeclared entities that already have a warning.
    warned_entities: RefCell<HashSet<String>>,
}

/// Whether a document reads a file for the first time. If not, the file's text counts as expansion.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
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
        // Every field is named, so that a new one cannot be forgotten. The suggester is used only for a warning or
        // an error, and the parser reads a block with either again.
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

    /// Records that the `reference` opens `target`, and returns whether it was opened before.
    pub fn record_visit(&self, target: &AllowedTarget, reference: SpanRef<'_>) -> Result<Visit, BoxedDiagnostic> {
        if self.opened.borrow_mut().insert(target.identity()) {
            return Ok(Visit::First);
        }
        self.charge_expansion(REOPENING_COST, reference)?;
        Ok(Visit::Again)
    }

    /// Counts `bytes` of a file's text: as input on the first visit, which raises the limit, and later as expansion.
    pub fn count_text(&self, bytes: u64, visit: Visit, span: SpanRef<'_>) -> Result<(), BoxedDiagnostic> {
        match visit {
            Visit::First => self.read.update(|read| read + bytes),
            Visit::Again => self.charge_expansion(bytes, span)?,
        }
        Ok(())
    }

    /// The bytes of expansion so far.
    pub fn expanded(&self) -> u64 {
        self.expanded.get()
    }

    /// Whether `bytes` more of expansion would stay within the limit.
    pub fn may_expand(&self, bytes: u64) -> bool {
        let Limits { expansion_floor, expansion_ratio, .. } = *self.limits();
        self.expanded.get() + bytes <= expansion_floor.max(self.read.get().saturating_mul(expansion_ratio))
    }

    /// Counts `bytes` of expansion. If that exceeds the limit, the error is reported at `span`.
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

    /// Adds the warning about an undeclared entity, unless this `name` already has a warning.
    pub(super) fn warn_once_for_entity(&self, name: &str, warning: impl FnOnce() -> BoxedDiagnostic) {
        if self.warned_entities.borrow_mut().insert(name.to_owned()) {
            self.warn(warning());
        }
    }

    pub(super) fn take_warnings(&self) -> Vec<BoxedDiagnostic> {
        self.warnings.take()
    }
}
