//! Reads a DTD. It keeps entities, attribute types and defaults, and notations, and for validation all declarations.
//!
//! This file and `element_type` have the resulting data. `subsets` is the entry point, `declarations` has the grammar,
//! `reader` and `cursor` supply its tokens, and `entity` checks references to general entities. `validity/` checks
//! validity constraints. Numbers such as 4.2.2 and [75] are sections and productions of XML 1.0.

mod cursor;
mod declarations;
mod declared_names;
mod element_type;
pub(super) mod entity;
mod reader;
mod subsets;
pub(super) mod validity;

use std::any::Any;
use std::sync::{Arc, OnceLock};

pub use declared_names::DeclaredNames;
use element_type::ElementType;
pub use element_type::{
    AttributeDefinition, AttributeType, ContentModel, DefaultDeclaration, ElementDeclaration, Particle,
};
use foldhash::{HashMap, HashSet};
pub use subsets::{DtdCache, read_dtd_file};
pub(super) use subsets::{is_complete_doctype, read};
pub use validity::document::DtdValidation;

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
    Unparsed(Option<ExternalId>),
}

impl Replacement {
    /// The file in which the entity's value or system identifier is written.
    fn source(&self) -> Option<&Arc<Source>> {
        match self {
            Self::Internal(window) => Some(window.source()),
            Self::External(id) => Some(id.system.source()),
            Self::Unparsed(_) => None,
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

/// An attribute type that identifies an element, or refers to one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DtdIdType {
    Id,
    /// IDREF or IDREFS.
    References,
}

/// The declarations for one element name in the internal subset, which win, and in the external subset.
#[derive(Clone, Copy)]
pub(super) struct ElementTypes<'d> {
    pub internal: Option<&'d ElementType>,
    pub external: Option<&'d ElementType>,
}

impl<'d> ElementTypes<'d> {
    #[inline]
    fn iter(self) -> impl Iterator<Item = &'d ElementType> {
        [self.internal, self.external].into_iter().flatten()
    }

    /// Whether every attribute default, if there are any, is a namespace declaration.
    pub fn has_only_namespace_defaults(self) -> bool {
        self.iter().flat_map(|element_type| &element_type.defaults).all(|default| default.declared_prefix().is_some())
    }

    pub fn attribute_type(self, attribute: &str) -> Option<AttributeType> {
        self.iter().find_map(|element_type| element_type.attribute_type(attribute))
    }

    fn definition(self, attribute: &str) -> Option<&'d AttributeDefinition> {
        self.iter().find_map(|element_type| element_type.definition(attribute))
    }

    #[inline]
    fn declaration(self) -> Option<&'d ElementDeclaration> {
        let declaration_in = |element_type: Option<&'d ElementType>| element_type?.declaration.as_deref();
        declaration_in(self.internal).or(declaration_in(self.external))
    }

    /// Whether the internal subset declares this attribute, so that its external declaration is ignored.
    #[inline]
    pub fn is_internal(self, attribute: &str) -> bool {
        self.internal.is_some_and(|internal| internal.attribute_type(attribute).is_some())
    }
}

/// The declarations of the internal subset or of the external subset.
#[derive(Default)]
struct Subset {
    /// The general entities, by name.
    general: HashMap<String, Arc<Entity>>,
    /// The parameter entities, by name.
    parameter: HashMap<String, Arc<Entity>>,
    /// By element name.
    element_types: HashMap<String, ElementType>,
    notations: HashSet<String>,
    /// The names of the unparsed entities among `general`.
    unparsed: Vec<String>,

    // The remaining fields are filled only for validation.
    /// Every ELEMENT declaration, in the order written.
    elements: Vec<Arc<ElementDeclaration>>,
    /// The name in each NOTATION declaration.
    notation_declarations: Vec<Span>,
    /// The notations that unparsed entities and attribute types name.
    notation_uses: Vec<Span>,
    /// The violations of validity constraints in single declarations.
    errors: Vec<BoxedDiagnostic>,
    /// The start of an external subset's file.
    start: Option<Span>,
    /// See `Dtd::derive`.
    derived: OnceLock<Arc<dyn Any + Send + Sync>>,
}

/// The declarations of a document's DTD. The default value stands for a document without one.
#[derive(Default)]
pub struct Dtd {
    /// The subset that is being read. In a finished DTD, the internal subset.
    current: Subset,
    /// While the external subset is read, the internal subset. In a finished DTD, the external subset, which documents
    /// share.
    other: Arc<Subset>,
    /// The DTD that the user gave for this document, if any. Its attribute lists replace those of the external subset,
    /// and its entities apply where the document declares none of that name.
    given: Option<Arc<Subset>>,
    /// The name in the DOCTYPE. It is kept only for validation.
    root: Option<Span>,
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

    /// The absolute URI and the public identifier of an unparsed entity.
    pub fn unparsed_entity(&self, name: &str) -> Option<(String, Option<&str>)> {
        let Replacement::Unparsed(Some(id)) = &self.entity(name)?.replacement else { return None };
        let written = id.system.as_ref().text();
        let uri = id.base.url.join(written).map_or_else(|_| written.to_owned(), String::from);
        Some((uri, id.public.as_deref()))
    }

    /// The general entity with this name.
    pub(super) fn entity(&self, name: &str) -> Option<&Arc<Entity>> {
        let own = self.subsets().into_iter().find_map(|subset| subset.general.get(name));
        // Without external parts, a document that uses an entity which it does not declare is not well-formed.
        if own.is_some() || !self.has_external_parts { own } else { self.given.as_ref()?.general.get(name) }
    }

    fn parameter_entity(&self, name: &str) -> Option<&Arc<Entity>> {
        self.subsets().into_iter().find_map(|subset| subset.parameter.get(name))
    }

    /// The names of all general entities.
    pub(super) fn entity_names(&self) -> impl Iterator<Item = &str> {
        self.subsets().into_iter().flat_map(|subset| subset.general.keys().map(String::as_str))
    }

    /// The same DTD, for a document that is validated against the `given` DTD.
    pub(super) fn with_given(self, given: &Self) -> Self {
        Self { given: Some(given.other.clone()), ..self }
    }

    /// The subset whose attribute lists apply after those of the internal subset.
    #[inline]
    fn outer_subset(&self) -> &Subset {
        self.given.as_ref().unwrap_or(&self.other)
    }

    pub fn has_element_types(&self) -> bool {
        !self.current.element_types.is_empty() || !self.outer_subset().element_types.is_empty()
    }

    /// The declarations for the element with this qualified name, in a finished DTD.
    #[inline]
    pub(super) fn element_types(&self, element: &str) -> ElementTypes<'_> {
        ElementTypes {
            internal: self.current.element_types.get(element),
            external: self.outer_subset().element_types.get(element),
        }
    }

    /// Whether `attribute` of `element` is declared as an ID or as a reference to IDs. Both names are qualified.
    pub fn id_type(&self, element: &str, attribute: &str) -> Option<DtdIdType> {
        match self.element_types(element).attribute_type(attribute)? {
            AttributeType::Id => Some(DtdIdType::Id),
            AttributeType::Idref | AttributeType::Idrefs => Some(DtdIdType::References),
            _ => None,
        }
    }

    fn element_declaration(&self, element: &str) -> Option<&ElementDeclaration> {
        self.element_types(element).declaration()
    }

    /// The first ELEMENT declaration of each name, in the order written.
    pub fn element_declarations(&self) -> impl Iterator<Item = &ElementDeclaration> {
        let all = self.subsets().into_iter().flat_map(|subset| &subset.elements).map(Arc::as_ref);
        all.filter(|&declaration| {
            let first = self.element_declaration(declaration.name.as_ref().text());
            first.is_some_and(|first| std::ptr::eq(first, declaration))
        })
    }

    /// The first definition of each attribute of `element`, in the order written.
    pub fn attribute_definitions<'d>(
        &'d self,
        element: &str,
    ) -> impl Iterator<Item = &'d AttributeDefinition> + use<'d> {
        let types = self.element_types(element);
        let internal = types.internal.into_iter().flat_map(|internal| &internal.definitions);
        let external = types.external.into_iter().flat_map(|external| &external.definitions);
        internal.chain(external.filter(move |definition| !types.is_internal(definition.name.as_ref().text())))
    }

    /// A span that stands for a whole DTD that was read for validation.
    pub fn span(&self) -> &Span {
        self.other
            .start
            .as_ref()
            .or(self.current.start.as_ref())
            .or(self.root.as_ref())
            .expect("a DTD has a DOCTYPE or a file")
    }

    /// Calls `compute`, which may depend only on the ELEMENT and ATTLIST declarations.
    ///
    /// If the external subset has all of those, the result is kept with it, so that documents share the result for
    /// as long as they share the subset.
    pub fn derive<T: Any + Send + Sync>(&self, compute: impl FnOnce() -> T) -> Arc<T> {
        if !self.current.element_types.is_empty() {
            return Arc::new(compute());
        }
        let derived = self.other.derived.get_or_init(|| Arc::new(compute()));
        derived.clone().downcast().expect("only one type is derived from a DTD")
    }

    /// Fails if a part of the DTD was skipped. The error replaces the warnings about that.
    pub(super) fn require_complete(&self, context: &ParseContext<'_>) -> Result<(), BoxedDiagnostic> {
        let Some(skipped) = &self.skipped else { return Ok(()) };
        let location = match context.take_warnings_with(Code::DtdSkipped).into_iter().next() {
            Some(warning) => warning.location,
            None => self.span().into(),
        };
        // An entity may be undeclared only because its declaration was not read.
        context.take_warnings_with(Code::UndeclaredEntity);
        let message = format!("cannot read the DTD \"{}\": {}", skipped.name, skipped.kind);
        Err(Diagnostic::new(skipped.code(), location, message).help(unread_help(skipped)))
    }

    fn is_unparsed_entity(&self, name: &str) -> bool {
        self.entity(name).is_some_and(|entity| matches!(entity.replacement, Replacement::Unparsed(_)))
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
        let note = if self.skipped_entities.contains(name) {
            "; its declaration after that part does not count (XML 1.0, 5.1)"
        } else {
            ""
        };
        Some(Diagnostic::new(Code::UnreadEntity, span, message + note).help(unread_help(skipped)))
    }
}

/// Advice on a part of a DTD that could not be read.
fn unread_help(error: &OpenError) -> String {
    error.help().unwrap_or_else(|| "supply that file, or map it to a copy in a catalog (-C)".to_owned())
}
