//! Builds the diagnostics for validity errors. Nothing here runs while a document is valid.
//!
//! Recovery creates an `Explainer` and calls the method for the kind of error: see `elements.rs`, `attributes.rs` and
//! `values.rs`. `repairs.rs` turns the repairs that recovery found into advice.
//!
//! A *state* is the pattern for what may still come in an element. A *leaf* is an element, attribute, data or text
//! pattern.

mod attributes;
mod elements;
mod guess;
mod name_frequencies;
mod names;
mod repairs;
mod unexpected_element;
mod values;

use std::sync::Arc;

pub use name_frequencies::NameFrequencies;
pub use repairs::{MovedItem, Repair, Wrapper};

use super::context::ValidationContext;
use super::engine::LimitExceeded;
use super::path::ElementPath;
use super::{Detail, Engine};
use crate::diagnostic::wording::quote;
use crate::diagnostic::{BoxedDiagnostic, Code, Diagnostic, Related, Source, SpanRef, Suggester, similarity};
use crate::limits;
use crate::pattern::{LeafSet, NameId, NameKind, PatternId, SchemaNodeId};
use crate::xml::chars;

/// Roughly the most bytes of a pattern's documentation that a report shows.
const MAX_DOCUMENTATION_BYTES: usize = 120;

/// Builds the diagnostic for one error in the attributes or the content of an element, which is called the *owner*.
///
/// Several methods take an `owner_level`, which says where the owner is on `path`. It is 1 if the error is about a
/// child element, since that child is already the last element on the path. Otherwise it is 0.
pub(super) struct Explainer<'a> {
    pub engine: &'a mut Engine,
    pub context: &'a ValidationContext,
    pub path: &'a ElementPath,
    /// The owner's state at the error.
    pub state: PatternId,
    /// The element patterns that the owner is being validated against, as a choice.
    pub candidates: LeafSet,
    /// Decides which expected names are listed first.
    pub frequencies: &'a NameFrequencies,
    pub detail: Detail,
    pub suggester: &'a Suggester,
}

/// The error for an element or attribute whose name is not allowed.
#[derive(Clone)]
pub(super) struct UnexpectedName {
    pub error: BoxedDiagnostic,
    /// The name that was probably meant, if the written name is misspelt or in the wrong namespace.
    pub meant: Option<NameId>,
}

impl Explainer<'_> {
    /// Returns the owner's name in quotation marks.
    ///
    /// If a repair has renamed the owner, the new name is given too, since the error holds under that name.
    fn owner_name(&self, owner_level: usize) -> String {
        let written = self.path.name(owner_level).unwrap_or_default();
        let Some((id, _)) = self.path.element(owner_level) else { return quote(written) };
        let names = &self.engine.schema().names;
        let leaves = self.engine.arena().alternatives(&self.candidates);
        let patterns = || leaves.iter().filter_map(|&leaf| self.engine.named(leaf));
        if patterns().any(|pattern| pattern.names.contains(id, names)) {
            return quote(written);
        }
        let new_names = patterns().flat_map(|pattern| pattern.names.explicit_names());
        match new_names.max_by_key(|&name| (similarity(written, names.local(name)), name)) {
            Some(name) => format!("{} (read as \"{}\")", quote(written), self.display_name(name, NameKind::Element)),
            None => quote(written),
        }
    }

    /// Makes `error` point to the owner's definition in the schema.
    fn with_owner_definition(&self, error: BoxedDiagnostic, owner_level: usize) -> BoxedDiagnostic {
        let label = format!("{} is defined here", self.owner_name(owner_level));
        self.with_definition(error, self.candidates, &label)
    }

    /// Makes `error` point to the first pattern of the choice `leaves`, and adds that pattern's documentation.
    fn with_definition(&self, error: BoxedDiagnostic, leaves: LeafSet, label: &str) -> BoxedDiagnostic {
        let first = self.engine.nodes_of(leaves).first().copied();
        self.with_schema_location(error, first, first, label)
    }

    /// Makes `error` point to `node`, and adds the documentation of `documented`, if the report will show them.
    fn with_schema_location(
        &self,
        mut error: BoxedDiagnostic,
        node: Option<SchemaNodeId>,
        documented: Option<SchemaNodeId>,
        label: &str,
    ) -> BoxedDiagnostic {
        let schema = self.engine.schema();
        if self.detail == Detail::Full {
            error.schema_location =
                node.map(|node| Related { location: schema.span(node).into(), label: label.to_owned() });
            let documentation = documented.and_then(|node| schema.kind(node).named()?.documentation.as_ref());
            error.documentation = documentation.map(|span| summarize(span.text())).filter(|line| !line.is_empty());
        }
        error
    }
}

/// Returns the start of some documentation, as one line and without the `##` of the compact syntax.
fn summarize(documentation: &str) -> String {
    let words = chars::tokens(documentation).map(|word| word.trim_start_matches('#')).filter(|word| !word.is_empty());
    let mut line = String::new();
    for word in words {
        if line.len() + word.len() > MAX_DOCUMENTATION_BYTES {
            return line + "…";
        }
        if !line.is_empty() {
            line.push(' ');
        }
        line.push_str(&quick_xml::escape::unescape(word).unwrap_or(word.into()));
    }
    line
}

/// Returns the error for a document that XInclude has left without a root element.
pub(super) fn no_root(source: &Arc<Source>) -> BoxedDiagnostic {
    Diagnostic::new(Code::BadXinclude, source, "after its inclusions, the document has no root element")
}

/// Returns the error for a limit that the engine exceeded at `span`.
#[cold]
pub(super) fn limit_exceeded(limit: LimitExceeded, engine: &Engine, span: SpanRef<'_>) -> BoxedDiagnostic {
    match limit {
        LimitExceeded::States => {
            let limit = engine.options().state_limit >> 20;
            limits::exceeded(
                span,
                format!("the schema can match this in so many ways that they pass the limit of {limit} MiB for states"),
            )
        }
        LimitExceeded::Facet(node) => limits::exceeded(
            span,
            "checking this value passes the limit on the size of a pattern facet, or on its counts".to_owned(),
        )
        .related(engine.schema().span(node), "the pattern is here"),
    }
}
