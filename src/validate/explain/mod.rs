//! Words for what went wrong in a document. Nothing here runs while it is valid.

mod attributes;
mod elements;
mod name_frequencies;
mod names;
mod repairs;
mod values;

use std::sync::Arc;

use super::context::ValidationContext;
use super::engine::LimitExceeded;
use super::path::ElementPath;
use super::{Detail, Engine};
use crate::diagnostic::wording::quote;
use crate::diagnostic::{BoxedDiagnostic, Code, Diagnostic, Related, Source, SpanRef, Suggester, similarity};
use crate::limits;
use crate::pattern::{NameId, PatternId, SchemaNodeId};
use crate::xml::chars;
pub use name_frequencies::NameFrequencies;
pub use repairs::Repair;

/// Characters of a pattern's documentation that a report shows.
const DOCUMENTATION_SHOWN: usize = 120;

pub(super) struct Explainer<'a> {
    pub engine: &'a mut Engine,
    pub around: &'a ValidationContext,
    pub path: &'a ElementPath,
    /// Those of the element that refused the event.
    pub state: PatternId,
    pub candidates: PatternId,
    pub usage: &'a NameFrequencies,
    pub detail: Detail,
    pub speller: &'a Suggester,
}

/// A name that is not allowed, and the one that was probably meant.
#[derive(Clone)]
pub(super) struct UnexpectedName {
    pub fault: BoxedDiagnostic,
    pub meant: Option<NameId>,
}

impl Explainer<'_> {
    fn element_name(&self) -> String {
        self.owner_name(0)
    }

    /// The quoted name of the element that refused the event, which is `levels` up the path.
    ///
    /// If a repair has renamed it, the new name is given too, since the error holds under that name.
    fn owner_name(&self, levels: usize) -> String {
        let written = self.path.name(levels).unwrap_or_default();
        let Some((id, _)) = self.path.element(levels) else { return quote(written) };
        let names = &self.engine.schema().names;
        let leaves = self.engine.arena().alternatives(&self.candidates);
        let patterns = || leaves.iter().filter_map(|&leaf| self.engine.named(leaf));
        if patterns().any(|pattern| pattern.names.contains(id, names)) {
            return quote(written);
        }
        let new_names = patterns().flat_map(|pattern| pattern.names.spelled_out());
        match new_names.max_by_key(|&name| (similarity(written, names.local(name)), name)) {
            Some(name) => format!("{} (read as \"{}\")", quote(written), self.spell(name, names::NameKind::Element)),
            None => quote(written),
        }
    }

    /// Points at the first of `leaves` in the schema, with its documentation.
    fn with_demand(&self, fault: BoxedDiagnostic, leaves: PatternId, label: &str) -> BoxedDiagnostic {
        let first = self.engine.nodes_of(leaves).first().copied();
        self.with_demand_at(fault, first, first, label)
    }

    fn with_demand_at(
        &self,
        mut fault: BoxedDiagnostic,
        node: Option<SchemaNodeId>,
        documented: Option<SchemaNodeId>,
        label: &str,
    ) -> BoxedDiagnostic {
        let schema = self.engine.schema();
        if self.detail == Detail::Full {
            fault.schema_location =
                node.map(|node| Related { location: schema.span(node).into(), label: label.to_owned() });
            let documentation = documented.and_then(|node| schema.kind(node).named()?.documentation.as_ref());
            fault.documentation = documentation.map(|span| first_line(span.text())).filter(|line| !line.is_empty());
        }
        fault
    }
}

/// The start of some documentation, as one line and without the `##` of the compact syntax.
fn first_line(documentation: &str) -> String {
    let words = chars::tokens(documentation).map(|word| word.trim_start_matches('#')).filter(|word| !word.is_empty());
    let mut line = String::new();
    for word in words {
        if line.len() + word.len() > DOCUMENTATION_SHOWN {
            return line + "…";
        }
        line.extend([
            if line.is_empty() { "" } else { " " },
            &quick_xml::escape::unescape(word).unwrap_or(word.into()),
        ]);
    }
    line
}

pub(super) fn no_root(source: &Arc<Source>) -> BoxedDiagnostic {
    Diagnostic::new(Code::BadXinclude, source, "after its inclusions, the document has no root element")
}

#[cold]
pub(super) fn overloaded(overload: LimitExceeded, engine: &Engine, place: SpanRef<'_>) -> BoxedDiagnostic {
    match overload {
        LimitExceeded::States => {
            let limit = engine.options().state_limit >> 20;
            limits::exceeded(
                place,
                format!("the schema can match this in so many ways that they pass the limit of {limit} MiB for states"),
            )
        }
        LimitExceeded::Facet(node) => limits::exceeded(
            place,
            "checking this value passes the limit on the size of a pattern facet, or on its counts".to_owned(),
        )
        .related(engine.schema().span(node), "the pattern is here"),
    }
}
