//! Reads a DTD, and keeps what a non-validating parser needs: entities, attribute types and defaults, and notations.
//!
//! This file has the resulting data. `subsets` is the entry point, `declarations` has the grammar, `reader` and
//! `cursor` supply its tokens, and `entity` checks references to general entities. Numbers such as 4.2.2 and [75] are
//! sections and productions of XML 1.0.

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

use super::context::{ParseContext, Visit};
use crate::diagnostic::{BoxedDiagnostic, Code, Diagnostic, Source, Span, SpanRef, Window, wording::quote};
use crate::resource::{AllowedTarget, OpenError, Purpose, Reference, Resource};

/// A declared general entity or parameter entity.
pub(super) struct Entity {
    pub name: String,
    pub replacement: Replacement,
    /// Whether it is declared in the external subset or in a parameter entity. A standalone document may not rely on
    /// such a declaration.
    pub declared_externally: bool,
}

/// What a reference to an entity stands for.
pub(super) enum Replacement {
    /// The replacement text.
    Internal(Arc<Window>),
    /// A file, which is loaded when the entity is used.
    External(ExternalId),
    /// Data that is not XML (`NDATA`). No reference to such an entity is allowed.
    Unparsed,
}

impl Replacement {
    /// The file in which the entity's value or system identifier is written.
    fn source(&self) -> Option<&Arc<Source>> {
        match self {
            Self::Internal(window) => Some(window.source()),
            Self::External(id) => Some(id.system.source()),
            Self::Unparsed => None,
        }
    }
}

/// The public and system identifiers of an external entity or an external subset.
pub(super) struct ExternalId {
    public: Option<String>,
    system: Span,
    /// The file that the system identifier is relative to.
    base: Arc<Source>,
}

impl ExternalId {
    /// Resolves the identifiers through the catalogs, and checks the result against the access rules.
    fn resolve(&self, context: &ParseContext<'_>) -> Result<AllowedTarget, OpenError> {
        let purpose = Purpose::Entity { public_id: self.public.as_deref() };
        // Access rights belong to the file in which the identifier is written. Text that is built from parameter
        // entities has none, since a document can override parameter entities.
        let span = self.system.as_ref();
        let source = self.system.source();
        let from = if span.is_verbatim() { source.clone() } else { Source::new(&source.name, source.url.clone()) };
        context.fetcher.resolve(Reference { href: span.text(), base: &self.base.url, from: &from, purpose })
    }

    /// Opens the file, for the entity reference at `reference`.
    pub fn open(
        &self,
        context: &ParseContext<'_>,
        reference: SpanRef<'_>,
        included_from: Option<Span>,
    ) -> Result<(Resource, Visit), EntityOpenError> {
        let target = self.resolve(context).map_err(EntityOpenError::Unavailable)?;
        let visit = context.record_visit(&target, reference).map_err(EntityOpenError::Fatal)?;
        let resource = context.fetcher.open(&target, included_from).map_err(EntityOpenError::Unavailable)?;
        Ok((resource, visit))
    }
}

/// Why an external entity was not opened.
#[derive(Debug)]
pub(super) enum EntityOpenError {
    /// The file is missing, or access to it is denied. A part of a DTD can then be skipped.
    Unavailable(OpenError),
    /// The limit on expansion is exceeded, which ends the parsing.
    Fatal(BoxedDiagnostic),
}

/// What the parser needs to know of an attribute's declared type.
#[derive(Clone, Copy, Debug)]
pub(super) struct AttributeType {
    /// True for every type except CDATA. Spaces in such a value are collapsed.
    pub tokenized: bool,
    id_type: Option<DtdIdType>,
}

/// An attribute type that identifies an element, or refers to one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DtdIdType {
    Id,
    /// IDREF or IDREFS.
    References,
}

/// The attributes that one subset declares for one element type.
#[derive(Default)]
pub(super) struct AttributeList {
    types: HashMap<String, AttributeType>,
    /// The name and the normalised default value of each attribute that has a default.
    pub defaults: Vec<(String, String)>,
}

impl AttributeList {
    pub fn get(&self, attribute: &str) -> Option<AttributeType> {
        self.types.get(attribute).copied()
    }
}

/// The declarations of the internal subset or of the external subset.
#[derive(Default)]
struct Subset {
    /// The general entities, by name.
    general: HashMap<String, Arc<Entity>>,
    /// The parameter entities, by name.
    parameter: HashMap<String, Arc<Entity>>,
    /// The attribute lists, by element name.
    attribute_lists: HashMap<String, AttributeList>,
    notations: HashSet<String>,
    /// The names of the unparsed entities among `general`.
    unparsed: Vec<String>,
}

/// The declarations of a document's DTD. The default value stands for a document without one.
#[derive(Default)]
pub struct Dtd {
    /// The subset that is being read. In a finished DTD, the internal subset.
    current: Subset,
    /// While the external subset is read, the internal subset. In a finished DTD, the external subset, which documents
    /// share.
    other: Arc<Subset>,
    /// Whether the external subset is being read, so that `other` takes precedence over `current`.
    reading_external: bool,
    /// Whether the document declares `standalone="yes"`.
    pub(super) standalone: bool,
    /// Whether there is an external subset or a reference to a parameter entity.
    pub(super) has_external_parts: bool,
    /// Whether the declaration being read is in the external subset or in a parameter entity.
    pub(super) in_external_part: bool,
    /// The error for the first external part that could not be read.
    pub(super) skipped: Option<OpenError>,
    /// The entities whose declarations were ignored because they follow that part (5.1).
    skipped_entities: HashSet<String>,
}

impl Dtd {
    /// The internal subset, whose declarations win, and the external one.
    fn subsets(&self) -> [&Subset; 2] {
        if self.reading_external { [&self.other, &self.current] } else { [&self.current, &self.other] }
    }

    /// The general entity with this name.
    pub(super) fn entity(&self, name: &str) -> Option<&Arc<Entity>> {
        self.subsets().into_iter().find_map(|subset| subset.general.get(name))
    }

    fn parameter_entity(&self, name: &str) -> Option<&Arc<Entity>> {
        self.subsets().into_iter().find_map(|subset| subset.parameter.get(name))
    }

    /// The names of all general entities.
    pub(super) fn entity_names(&self) -> impl Iterator<Item = &str> {
        self.subsets().into_iter().flat_map(|subset| subset.general.keys().map(String::as_str))
    }

    #[inline]
    pub fn has_attribute_lists(&self) -> bool {
        !self.current.attribute_lists.is_empty() || !self.other.attribute_lists.is_empty()
    }

    /// The attribute lists of `element` in the internal subset and in the external subset.
    pub(super) fn attribute_lists(&self, element: &str) -> [Option<&AttributeList>; 2] {
        self.subsets().map(|subset| subset.attribute_lists.get(element))
    }

    /// Whether `attribute` of `element` is declared as an ID or as a reference to IDs. Both names are qualified.
    pub fn id_type(&self, element: &str, attribute: &str) -> Option<DtdIdType> {
        self.attribute_lists(element).into_iter().flatten().find_map(|list| list.get(attribute))?.id_type
    }

    fn is_unparsed_entity(&self, name: &str) -> bool {
        self.entity(name).is_some_and(|entity| matches!(entity.replacement, Replacement::Unparsed))
    }

    /// The error for a use of an entity that a skipped part of the DTD may declare. None if no part was skipped.
    pub(super) fn unread_entity(&self, name: &str, span: SpanRef<'_>) -> Option<BoxedDiagnostic> {
        let skipped = self.skipped.as_ref()?;
        let message = format!(
            "entity {} may be declared in the DTD \"{}\", which was not read: {}",
            quote(name),
            skipped.name,
            skipped.kind
        );
        let help =
            skipped.help().unwrap_or_else(|| "supply that file, or map it to a copy in a catalog (-C)".to_owned());
        let note = if self.skipped_entities.contains(name) {
            "; its declaration after that part does not count (XML 1.0, 5.1)"
        } else {
            ""
        };
        Some(Diagnostic::new(Code::UnreadEntity, span, message + note).help(help))
    }
}
