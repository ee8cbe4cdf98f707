//! The state that all the files of one document share while it is parsed.

use std::cell::{Cell, OnceCell, RefCell};
use std::collections::HashSet;
use std::path::PathBuf;
use std::sync::Arc;

use super::dtd::validity::document::require_declared_entity;
use super::dtd::{Dtd, DtdCache, DtdValidation};
use crate::diagnostic::{BoxedDiagnostic, Code, SpanRef, Suggester};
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
    validation: DtdValidation,
    /// The DTD that the document and its included files are validated against, once that is known.
    validated_dtd: OnceCell<Arc<Dtd>>,
    /// The bytes of text in the files that were read for the first time.
    read: Cell<u64>,
    /// The bytes of expansion so far.
    expanded: Cell<u64>,
    /// The identities of the external files that were opened.
    opened: RefCell<HashSet<PathBuf>>,
    /// The warnings that the parser has not yet sent to its sink. Under DTD validation, some are validity errors.
    warnings: RefCell<Vec<BoxedDiagnostic>>,
    has_warned: Cell<bool>,
    /// The keys of `warn_once` that already have a warning.
    warned_keys: RefCell<HashSet<String>>,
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
            validation: DtdValidation::Off,
            validated_dtd: OnceCell::new(),
            read: Cell::new(0),
            expanded: Cell::new(0),
            opened: RefCell::default(),
            warnings: RefCell::default(),
            has_warned: Cell::new(false),
            warned_keys: RefCell::default(),
        }
    }

    pub fn with_validation(self, validation: DtdValidation) -> Self {
        Self { validation, ..self }
    }

    pub fn validation(&self) -> &DtdValidation {
        &self.validation
    }

    /// The DTD that the document is validated against. At the root, None means that there is none.
    pub fn validated_dtd(&self) -> Option<&Arc<Dtd>> {
        self.validated_dtd.get()
    }

    pub(super) fn set_validated_dtd(&self, dtd: &Arc<Dtd>) {
        self.validated_dtd.get_or_init(|| dtd.clone());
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
            validation: _,
            validated_dtd: _,
            expanded: _,
            warnings: _,
            read,
            opened,
            has_warned,
            warned_keys,
        } = self;
        has_warned.get() || read.get() > 0 || !opened.borrow().is_empty() || !warned_keys.borrow().is_empty()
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
    #[inline]
    pub fn charge_expansion(&self, bytes: u64, span: SpanRef<'_>) -> Result<(), BoxedDiagnostic> {
        self.expanded.update(|expanded| expanded + bytes);
        if self.may_expand(0) { Ok(()) } else { Err(self.expansion_exceeded(span)) }
    }

    #[cold]
    fn expansion_exceeded(&self, span: SpanRef<'_>) -> BoxedDiagnostic {
        let Limits { expansion_floor, expansion_ratio, .. } = *self.limits();
        let message = format!(
            "entities, defaults and inclusions pass the limit on expansion: {} MiB, or {expansion_ratio} times the bytes read",
            expansion_floor >> 20
        );
        limits::exceeded(span, message)
    }

    pub(super) fn warn(&self, warning: BoxedDiagnostic) {
        self.has_warned.set(true);
        self.warnings.borrow_mut().push(warning);
    }

    /// Adds a warning, unless this `key`, such as the name of an undeclared entity, already has one.
    pub(super) fn warn_once(&self, key: &str, warning: impl FnOnce() -> BoxedDiagnostic) {
        if self.warned_keys.borrow_mut().insert(key.to_owned()) {
            self.warn(warning());
        }
    }

    pub(super) fn take_warnings(&self) -> Vec<BoxedDiagnostic> {
        self.warnings.take()
    }

    /// Like `take_warnings`, with those that validation makes errors already changed.
    pub(super) fn take_diagnostics(&self) -> Vec<BoxedDiagnostic> {
        let mut diagnostics = self.take_warnings();
        if self.validated_dtd().is_some() {
            for diagnostic in &mut diagnostics {
                require_declared_entity(diagnostic);
            }
        }
        diagnostics
    }

    /// Removes the unsent warnings that have this `code`, and returns them.
    pub(super) fn take_warnings_with(&self, code: Code) -> Vec<BoxedDiagnostic> {
        self.warnings.borrow_mut().extract_if(.., |warning| warning.code == code).collect()
    }

    #[inline]
    pub(super) fn has_unsent_warnings(&self) -> bool {
        !self.warnings.borrow().is_empty()
    }
}
