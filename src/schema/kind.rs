//! The kinds of pattern in a simplified schema, with the data that each one holds.
//!
//! Section numbers refer to the RELAX NG specification.

use std::borrow::Cow;

use smallvec::SmallVec;

use crate::datatype::{BuiltIn, Datatype, Library};
use crate::diagnostic::SpanRef;
use crate::pattern::{NameClass, SchemaNodeId};

/// An `element` or `attribute` pattern.
pub struct Named {
    pub names: NameClass,
    pub content: SchemaNodeId,
    /// The text of the pattern's `documentation` annotation or `##` comment.
    pub documentation: Option<SpanRef<'static>>,
}

/// A `data` pattern.
pub struct Data {
    pub datatype: Datatype,
    /// The name and value of each `param`, as written. They are already applied to `datatype`.
    pub parameters: Vec<(&'static str, &'static str)>,
    pub except: Option<SchemaNodeId>,
}

/// A `value` pattern.
pub struct Literal {
    pub library: Library,
    /// The datatype by which values are compared.
    pub base: &'static BuiltIn,
    /// The value as written in the schema.
    pub text: Cow<'static, str>,
    /// The namespace of the text's prefix, if it is a QName.
    pub namespace: Option<String>,
    /// The form of `text` that is the same for all equal values. See `BuiltIn::key`.
    pub key: Cow<'static, str>,
}

/// The operands of a group or an interleave, or the alternatives of a choice. There are at least two.
pub type Operands = SmallVec<[SchemaNodeId; 4]>;

/// A pattern of the simplified schema. Its children are ids of other nodes in the same `Schema`.
///
/// `notAllowed` and `empty` remain only where 4.20 and 4.21 leave them.
pub enum Kind {
    Empty,
    NotAllowed,
    Text,
    Choice(Operands),
    Group(Operands),
    Interleave(Operands),
    OneOrMore(SchemaNodeId),
    List(SchemaNodeId),
    Data(Box<Data>),
    Value(Box<Literal>),
    Attribute(Named),
    Element(Named),
}

impl Kind {
    /// The children of the pattern, but not an element's content. They all have smaller ids than the pattern.
    pub fn children(&self) -> &[SchemaNodeId] {
        match self {
            Self::Choice(parts) | Self::Group(parts) | Self::Interleave(parts) => parts,
            Self::OneOrMore(part) | Self::List(part) | Self::Attribute(Named { content: part, .. }) => {
                std::slice::from_ref(part)
            }
            Self::Data(data) => data.except.as_slice(),
            Self::Empty | Self::NotAllowed | Self::Text | Self::Value(_) | Self::Element(_) => &[],
        }
    }

    /// The name of the pattern's element in the XML syntax.
    pub fn keyword(&self) -> &'static str {
        match self {
            Self::Empty => "empty",
            Self::NotAllowed => "notAllowed",
            Self::Text => "text",
            Self::Choice(_) => "choice",
            Self::Group(_) => "group",
            Self::Interleave(_) => "interleave",
            Self::OneOrMore(_) => "oneOrMore",
            Self::List(_) => "list",
            Self::Data(_) => "data",
            Self::Value(_) => "value",
            Self::Attribute(_) => "attribute",
            Self::Element(_) => "element",
        }
    }

    /// The name class and content, if this is an element or an attribute.
    #[inline]
    pub fn named(&self) -> Option<&Named> {
        match self {
            Self::Attribute(named) | Self::Element(named) => Some(named),
            _ => None,
        }
    }
}
