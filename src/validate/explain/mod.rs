//! Words for what went wrong in a document. Nothing here runs while it is valid.

mod attributes;
mod edits;
mod elements;
mod names;
mod values;

use std::sync::Arc;

use super::engine::Overload;
use super::path::Path;
use super::surroundings::Surroundings;
use super::usage::Usage;
use super::{Detail, Engine};
use crate::diagnostic::wording::quote;
use crate::diagnostic::{Code, Diagnostic, Fault, Place, Related, Source, Speller, likeness};
use crate::limits;
use crate::pattern::{NameId, NodeId, PatternId};
use crate::xml::chars;
pub use edits::Edit;

/// Characters of a pattern's documentation that a report shows.
const DOCUMENTATION_SHOWN: usize = 120;

pub(super) struct Explainer<'a> {
    pub engine: &'a mut Engine,
    pub around: &'a Surroundings,
    pub path: &'a Path,
    /// Those of the element that refused the event.
    pub state: PatternId,
    pub candidates: PatternId,
    pub usage: &'a Usage,
    pub detail: Detail,
    pub speller: &'a Speller,
}

/// A name that is not allowed, and the one that was probably meant.
#[derive(Clone)]
pub(super) struct Misfit {
    pub fault: Fault,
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
        let names = &self.engine.schema.names;
        let leaves = self.engine.arena.alternatives(&self.candidates);
        let patterns = || leaves.iter().filter_map(|&leaf| self.engine.named(leaf));
        if patterns().any(|pattern| pattern.names.contains(id, names)) {
            return quote(written);
        }
        let new_names = patterns().flat_map(|pattern| pattern.names.spelled_out());
        match new_names.max_by_key(|&name| (likeness(written, names.local(name)), name)) {
            Some(name) => format!("{} (read as \"{}\")", quote(written), self.spell(name, names::Noun::Element)),
            None => quote(written),
        }
    }

    /// Points at the first of `leaves` in the schema, with its documentation.
    fn with_demand(&self, fault: Fault, leaves: PatternId, label: &str) -> Fault {
        let first = self.engine.nodes_of(leaves).first().copied();
        self.with_demand_at(fault, first, first, label)
    }

    fn with_demand_at(&self, mut fault: Fault, node: Option<NodeId>, documented: Option<NodeId>, label: &str) -> Fault {
        let schema = self.engine.schema;
        if self.detail == Detail::Full {
            fault.demand = node.map(|node| Related { location: schema.span(node).into(), label: label.to_owned() });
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

pub(super) fn no_root(source: &Arc<Source>) -> Fault {
    Diagnostic::new(Code::BadXinclude, source, "after its inclusions, the document has no root element")
}

#[cold]
pub(super) fn overloaded(overload: Overload, engine: &Engine, place: Place<'_>) -> Fault {
    match overload {
        Overload::States => {
            let limit = engine.settings.state_limit >> 20;
            limits::exceeded(
                place,
                format!("the schema can match this in so many ways that they pass the limit of {limit} MiB for states"),
            )
        }
        Overload::Facet(node) => limits::exceeded(
            place,
            "checking this value passes the limit on the size of a pattern facet, or on its counts".to_owned(),
        )
        .related(engine.schema.span(node), "the pattern is here"),
    }
}
