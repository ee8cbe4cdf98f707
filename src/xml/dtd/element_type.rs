//! What a DTD says about one element type: its content model and its attributes.
//!
//! A parser that does not validate needs only the types and defaults of attributes. The rest is kept only for
//! validation.

use std::sync::Arc;

use foldhash::HashMap;

use crate::diagnostic::Span;

/// The declarations that one subset has for one element name.
#[derive(Default)]
pub struct ElementType {
    /// The type of each attribute, and its index in `definitions`.
    attributes: HashMap<Box<str>, (AttributeType, usize)>,
    pub(in crate::xml) defaults: Vec<DefaultAttribute>,
    /// In the order written. Empty unless the DTD is validated against.
    pub(super) definitions: Vec<AttributeDefinition>,
    /// The first ELEMENT declaration. None unless the DTD is validated against.
    pub(super) declaration: Option<Arc<ElementDeclaration>>,
}

impl ElementType {
    pub(in crate::xml) fn attribute_type(&self, attribute: &str) -> Option<AttributeType> {
        self.attributes.get(attribute).map(|&(declared_type, _)| declared_type)
    }

    pub(super) fn definition(&self, attribute: &str) -> Option<&AttributeDefinition> {
        let &(_, index) = self.attributes.get(attribute)?;
        self.definitions.get(index)
    }

    /// Adds an attribute, unless it is declared already. `is_kept` says whether its whole definition is needed.
    pub(super) fn add_attribute(&mut self, definition: AttributeDefinition, is_kept: bool) {
        let name = definition.name.as_ref().text();
        let std::collections::hash_map::Entry::Vacant(entry) = self.attributes.entry(name.into()) else { return };
        entry.insert((definition.declared_type, self.definitions.len()));
        if let Some(value) = definition.default.value() {
            self.defaults.push(DefaultAttribute { name: name.to_owned(), value: value.to_owned() });
        }
        if is_kept {
            self.definitions.push(definition);
        }
    }
}

/// An attribute that the parser adds to a start tag that lacks it.
pub(in crate::xml) struct DefaultAttribute {
    pub name: String,
    /// The normalised value.
    pub value: String,
}

impl DefaultAttribute {
    /// The prefix that the attribute binds, if it is a namespace declaration. It is empty for the default namespace.
    #[inline]
    pub fn declared_prefix(&self) -> Option<&str> {
        let rest = self.name.strip_prefix("xmlns")?;
        if rest.is_empty() { Some(rest) } else { rest.strip_prefix(':') }
    }
}

/// An ELEMENT declaration: [45] elementdecl.
pub struct ElementDeclaration {
    pub name: Span,
    pub content: ContentModel,
    /// Whether it stands in the external subset or in a parameter entity.
    pub(super) is_external: bool,
}

/// What an element may contain: [46] contentspec.
pub enum ContentModel {
    Empty,
    Any,
    /// Text, and the elements with these names in any order.
    Mixed(Vec<Span>),
    /// Elements only. The particles are in postfix order, so that deep nesting needs no recursion.
    Children(Vec<Particle>),
}

/// One step of a content model in postfix order. An operator applies to the operands just before it.
pub enum Particle {
    Name(Span),
    /// A choice of this many operands.
    Choice(usize),
    /// A sequence of this many operands.
    Sequence(usize),
    Optional,
    ZeroOrMore,
    OneOrMore,
}

/// One attribute of an ATTLIST declaration: [53] AttDef.
pub struct AttributeDefinition {
    pub name: Span,
    pub declared_type: AttributeType,
    /// The allowed values of an enumeration or of a NOTATION type.
    pub tokens: Vec<Span>,
    pub default: DefaultDeclaration,
    /// Whether it stands in the external subset or in a parameter entity.
    pub(super) is_external: bool,
}

/// The declared type of an attribute: [54] AttType.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum AttributeType {
    Cdata,
    Id,
    Idref,
    Idrefs,
    Entity,
    Entities,
    Nmtoken,
    Nmtokens,
    Notation,
    Enumeration,
}

impl AttributeType {
    const KEYWORDS: [(&str, Self); 9] = [
        ("CDATA", Self::Cdata),
        ("ID", Self::Id),
        ("IDREF", Self::Idref),
        ("IDREFS", Self::Idrefs),
        ("ENTITY", Self::Entity),
        ("ENTITIES", Self::Entities),
        ("NMTOKEN", Self::Nmtoken),
        ("NMTOKENS", Self::Nmtokens),
        ("NOTATION", Self::Notation),
    ];

    pub(super) fn from_keyword(written: &str) -> Option<Self> {
        Self::KEYWORDS.iter().find(|(keyword, _)| *keyword == written).map(|&(_, declared_type)| declared_type)
    }

    /// The type's keyword. An enumeration has none, and its values are name tokens.
    pub fn keyword(self) -> &'static str {
        Self::KEYWORDS.iter().find(|&&(_, other)| other == self).map_or("NMTOKEN", |&(keyword, _)| keyword)
    }

    /// Whether spaces in a value are trimmed and collapsed (3.3.3).
    pub(in crate::xml) fn is_tokenized(self) -> bool {
        self != Self::Cdata
    }
}

/// Whether an attribute may be left out, and its value then: [60] DefaultDecl. The values are normalised.
pub enum DefaultDeclaration {
    Required,
    Implied,
    Fixed(String),
    Value(String),
}

impl DefaultDeclaration {
    pub(super) fn value(&self) -> Option<&str> {
        match self {
            Self::Required | Self::Implied => None,
            Self::Fixed(value) | Self::Value(value) => Some(value),
        }
    }
}
