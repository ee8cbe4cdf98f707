//! What a non-validating parser takes from a DTD: entities, attribute defaults and notations.

mod cursor;
mod declarations;
mod declared_names;
pub(super) mod entity;
mod reader;
mod subsets;

use std::sync::Arc;

pub use declared_names::DeclaredNames;
use foldhash::{HashMap, HashSet};
pub use subsets::DtdCache;
pub(super) use subsets::{is_complete_doctype, read};

use super::ParseContext;
use super::context::Visit;
use crate::diagnostic::{BoxedDiagnostic, Code, Diagnostic, Source, Span, SpanRef, Window, wording::quote};
use crate::resource::{AllowedTarget, OpenError, Purpose, Reference, Resource};

pub(super) struct Entity {
    pub name: String,
    pub replacement: Replacement,
    /// In the external subset or in a parameter entity, which a standalone document may not rely on.
    pub declared_externally: bool,
}

pub(super) enum Replacement {
    Internal(Arc<Window>),
    External(ExternalId),
    Unparsed,
}

impl Replacement {
    fn source(&self) -> Option<&Arc<Source>> {
        match self {
            Self::Internal(window) => Some(window.source()),
            Self::External(id) => Some(id.system.source()),
            Self::Unparsed => None,
        }
    }
}

pub(super) struct ExternalId {
    public: Option<String>,
    system: Span,
    /// The file that the system identifier is relative to.
    base: Arc<Source>,
}

impl ExternalId {
    fn resolve(&self, context: &ParseContext<'_>) -> Result<AllowedTarget, OpenError> {
        let purpose = Purpose::Entity { public_id: self.public.as_deref() };
        // Rights go with the file that spells the identifier. Text put together from parameter
        // entities, which a document can override, has none.
        let (span, source) = (self.system.as_ref(), self.system.source());
        let from = if span.is_verbatim() { source.clone() } else { Source::new(&source.name, source.url.clone()) };
        context.fetcher.resolve(Reference { href: span.text(), base: &self.base.url, from: &from, purpose })
    }

    /// The outer error ends the parse. The inner one is for the caller to judge.
    pub fn open(
        &self,
        context: &ParseContext<'_>,
        reference: SpanRef<'_>,
        included_from: Option<Span>,
    ) -> Result<Result<(Resource, Visit), OpenError>, BoxedDiagnostic> {
        let target = match self.resolve(context) {
            Ok(target) => target,
            Err(error) => return Ok(Err(error)),
        };
        let visit = context.record_visit(&target, reference)?;
        Ok(context.fetcher.open(&target, included_from).map(|resource| (resource, visit)))
    }
}

#[derive(Clone, Copy)]
pub(super) struct AttributeType {
    /// Any type but CDATA.
    pub tokenized: bool,
    id_type: Option<DtdIdType>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum DtdIdType {
    Id,
    /// IDREF or IDREFS.
    References,
}

#[derive(Default)]
pub(super) struct AttributeList {
    types: HashMap<String, AttributeType>,
    pub defaults: Vec<(String, String)>,
}

impl AttributeList {
    pub fn get(&self, attribute: &str) -> Option<AttributeType> {
        self.types.get(attribute).copied()
    }
}

/// The declarations of one subset.
#[derive(Default)]
struct Subset {
    general: HashMap<String, Arc<Entity>>,
    parameter: HashMap<String, Arc<Entity>>,
    attribute_lists: HashMap<String, AttributeList>,
    notations: HashSet<String>,
    /// The names of the unparsed entities among `general`.
    unparsed: Vec<String>,
}

#[derive(Default)]
pub struct Dtd {
    /// The subset being read, and in the end the internal one.
    current: Subset,
    /// While the external subset is read, the internal one. In the end, the external one.
    other: Arc<Subset>,
    /// Whether `other` is the internal subset, and so comes first.
    reading_external: bool,
    pub(super) standalone: bool,
    /// Whether there is an external subset or a reference to a parameter entity.
    pub(super) has_external_parts: bool,
    /// Whether a declaration from one of those is being read.
    pub(super) in_external_part: bool,
    /// The first part that could not be read.
    pub(super) skipped: Option<OpenError>,
    /// The entities declared after it.
    skipped_entities: HashSet<String>,
}

impl Dtd {
    /// The internal subset, whose declarations win, and the external one.
    fn subsets(&self) -> [&Subset; 2] {
        if self.reading_external { [&self.other, &self.current] } else { [&self.current, &self.other] }
    }

    pub(super) fn entity(&self, name: &str) -> Option<&Arc<Entity>> {
        self.subsets().into_iter().find_map(|subset| subset.general.get(name))
    }

    fn parameter_entity(&self, name: &str) -> Option<&Arc<Entity>> {
        self.subsets().into_iter().find_map(|subset| subset.parameter.get(name))
    }

    pub(super) fn entity_names(&self) -> impl Iterator<Item = &str> {
        self.subsets().into_iter().flat_map(|subset| subset.general.keys().map(String::as_str))
    }

    #[inline]
    pub fn has_attribute_lists(&self) -> bool {
        !self.current.attribute_lists.is_empty() || !self.other.attribute_lists.is_empty()
    }

    pub(super) fn attribute_lists(&self, element: &str) -> [Option<&AttributeList>; 2] {
        self.subsets().map(|subset| subset.attribute_lists.get(element))
    }

    pub fn id_type(&self, element: &str, attribute: &str) -> Option<DtdIdType> {
        self.attribute_lists(element).into_iter().flatten().find_map(|list| list.get(attribute))?.id_type
    }

    fn is_unparsed_entity(&self, name: &str) -> bool {
        self.entity(name).is_some_and(|entity| matches!(entity.replacement, Replacement::Unparsed))
    }

    /// The error for a use of an entity that a skipped part of the DTD may declare.
    pub(super) fn unread_entity(&self, name: &str, span: SpanRef<'_>) -> Option<BoxedDiagnostic> {
        let skipped = self.skipped.as_ref()?;
        let message = format!(
            "entity {} may be declared in the DTD \"{}\", which was not read: {}",
            quote(name),
            skipped.name,
            skipped.cause
        );
        let remedy =
            skipped.remedy().unwrap_or_else(|| "supply that file, or map it to a copy in a catalog (-C)".to_owned());
        let note = if self.skipped_entities.contains(name) {
            "; its declaration after that part does not count (XML 1.0, 5.1)"
        } else {
            ""
        };
        Some(Diagnostic::new(Code::UnreadEntity, span, message + note).help(remedy))
    }
}
