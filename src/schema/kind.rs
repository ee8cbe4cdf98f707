//! The patterns of a simplified schema.

use std::borrow::Cow;

use smallvec::SmallVec;

use crate::datatype::{BuiltIn, Datatype, Library};
use crate::diagnostic::SpanRef;
use crate::pattern::{NameClass, SchemaNodeId};

/// An element or an attribute.
pub struct Named {
    pub names: NameClass,
    pub content: SchemaNodeId,
    pub documentation: Option<SpanRef<'static>>,
}

pub struct Data {
    pub datatype: Datatype,
    pub parameters: Vec<(&'static str, &'static str)>,
    pub except: Option<SchemaNodeId>,
}

pub struct Literal {
    pub library: Library,
    pub base: &'static BuiltIn,
    pub text: &'static str,
    /// The namespace of the text's prefix, if it is a QName.
    pub namespace: Option<String>,
    /// See `BuiltIn::key`.
    pub key: Cow<'static, str>,
}

pub type Operands = SmallVec<[SchemaNodeId; 4]>;

/// 4.20 and 4.21 hold: `notAllowed` and `empty` remain only where they matter.
pub enum Kind {
    Empty,
    NotAllowed,
    Text,
    /// These three have two parts or more.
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
    /// The patterns directly inside, but not an element's content. They all have smaller ids.
    pub fn parts(&self) -> &[SchemaNodeId] {
        match self {
            Self::Choice(parts) | Self::Group(parts) | Self::Interleave(parts) => parts,
            Self::OneOrMore(part) | Self::List(part) | Self::Attribute(Named { content: part, .. }) => {
                std::slice::from_ref(part)
            }
            Self::Data(data) => data.except.as_slice(),
            Self::Empty | Self::NotAllowed | Self::Text | Self::Value(_) | Self::Element(_) => &[],
        }
    }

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

    #[inline]
    pub fn named(&self) -> Option<&Named> {
        match self {
            Self::Attribute(named) | Self::Element(named) => Some(named),
            _ => None,
        }
    }
}
