//! Datatypes: the built-in library, XML Schema's, and that of DTD compatibility.

pub mod calendar;
mod date_time;
mod duration;
mod facet;
mod lexical;
mod library;
pub mod names;
mod number;
mod regex;
mod timeline;
mod uri;
mod value;
mod whitespace;

use std::borrow::Cow;

use date_time::ParsedDateTime;
pub use date_time::Shape;
use facet::Facet;
pub use facet::{FACET_NAMES, ParameterError};
use library::TypeKind;
pub use library::{BuiltIn, IdType, Library, XSD_LIBRARY};
use number::Decimal;
pub use number::{is_decimal, is_float};
pub use regex::{Finder, SyntaxErrorKind as RegexProblem, Search, SyntaxError as RegexError, TooLarge};
pub use uri::{check_uri_reference, split_scheme};
use value::Value;
pub use whitespace::collapse;

use crate::diagnostic::wording::{quote, shorten};
use crate::limits::Limits;

/// What some types need to know about the place where a value is written.
pub trait DatatypeContext {
    /// The empty prefix asks for the default namespace.
    fn namespace(&self, prefix: &str) -> Option<&str>;
    fn is_unparsed_entity(&self, name: &str) -> bool;
    fn allows_notation(&self, name: &str) -> bool;
}

/// The context of a literal in a schema: the namespace of its prefix, if that is declared.
pub struct SchemaContext<'a>(pub Option<&'a str>);

impl DatatypeContext for SchemaContext<'_> {
    fn namespace(&self, _: &str) -> Option<&str> {
        self.0
    }

    fn is_unparsed_entity(&self, _: &str) -> bool {
        true
    }

    fn allows_notation(&self, _: &str) -> bool {
        true
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum InvalidValue {
    Form,
    /// Outside the range of a built-in integer type.
    Range {
        below: bool,
    },
    UndeclaredPrefix,
    UndeclaredNotation,
    Facet(usize),
    /// No verdict: a pattern's automaton passes its limit.
    TooLarge,
}

impl BuiltIn {
    /// A text that is the same for exactly those lexical forms that have the same value.
    #[inline]
    pub fn key<'t>(&self, text: &'t str, context: &dyn DatatypeContext) -> Result<Cow<'t, str>, InvalidValue> {
        let text = self.kind.normalize(text);
        let key = if self.kind == TypeKind::Token { None } else { self.kind.parse(&text, context)?.key() };
        Ok(key.map_or(text, Cow::Owned))
    }

    /// `text` with its whitespace normalised, if it is a form of this type.
    pub fn normalized<'t>(&self, text: &'t str) -> Option<Cow<'t, str>> {
        Some(self.kind.normalize(text)).filter(|text| self.kind.parse(text, &SchemaContext(None)).is_ok())
    }

    /// The fields of a date or time type.
    pub fn shape(&self) -> Option<Shape> {
        if let TypeKind::DateTime(shape) = self.kind { Some(shape) } else { None }
    }

    pub fn needs_namespaces(&self) -> bool {
        matches!(self.kind, TypeKind::QName | TypeKind::Notation)
    }

    pub fn needs_dtd(&self) -> bool {
        matches!(self.kind, TypeKind::Entity | TypeKind::List(TypeKind::Entity))
    }

    /// Says why `text` is not a value of this type.
    pub fn explain(&self, text: &str, refusal: InvalidValue) -> String {
        let text = self.kind.normalize(text);
        match (refusal, self.kind) {
            (InvalidValue::Range { below: true }, TypeKind::Integer { min, .. }) => {
                format!("{} is below the minimum of {}, {min}", shorten(&text), self.name)
            }
            (InvalidValue::Range { .. }, TypeKind::Integer { max, .. }) => {
                format!("{} is above the maximum of {}, {max}", shorten(&text), self.name)
            }
            (_, TypeKind::AnyUri) if let Err(flaw) = check_uri_reference(&text) => {
                format!("{} is not a valid anyURI: {flaw}", quote(&text))
            }
            (InvalidValue::UndeclaredPrefix, _) => format!("the prefix of {} is not declared", quote(&text)),
            (InvalidValue::UndeclaredNotation, _) => {
                format!("{} is not among the notations that the DTD declares", quote(&text))
            }
            _ => format!("{} is not a valid {}, which is {}", quote(&text), self.name, self.form),
        }
    }
}

/// A built-in type, restricted by facets.
pub struct Datatype {
    pub library: Library,
    pub base: &'static BuiltIn,
    facets: Vec<Facet>,
    fast_path: FastPath,
}

/// A quick test that most good values pass. One that fails it, as any with spaces around it does, gets the full check.
#[derive(Clone, Copy, PartialEq, Eq)]
enum FastPath {
    None,
    Anything,
    Name,
    Float,
    DateTime(Shape),
    Decimal,
}

impl FastPath {
    fn of(kind: TypeKind, has_facets: bool) -> Self {
        match kind {
            TypeKind::Decimal | TypeKind::Integer { .. } => Self::Decimal,
            _ if has_facets => Self::None,
            TypeKind::String | TypeKind::NormalizedString | TypeKind::Token => Self::Anything,
            TypeKind::NcName | TypeKind::Name | TypeKind::NmToken => Self::Name,
            TypeKind::Float { .. } => Self::Float,
            TypeKind::DateTime(shape) => Self::DateTime(shape),
            _ => Self::None,
        }
    }
}

impl Datatype {
    pub fn new(library: Library, name: &str) -> Option<Self> {
        library.types().iter().find(|base| base.name == name).map(|base| Self {
            library,
            base,
            facets: Vec::new(),
            fast_path: FastPath::of(base.kind, false),
        })
    }

    /// The type of a `value` that names none.
    pub fn token() -> Self {
        Self::new(Library::BuiltIn, "token").expect("the built-in library has token")
    }

    pub fn add_parameter(&mut self, name: &str, value: &str, limits: &Limits) -> Result<(), ParameterError> {
        if self.library != Library::Xsd {
            return Err(ParameterError::NotSupported);
        }
        self.facets.push(Facet::new(self.base, name, value, &self.facets, limits)?);
        self.fast_path = FastPath::of(self.base.kind, true);
        Ok(())
    }

    pub fn allows_everything(&self) -> bool {
        self.fast_path == FastPath::Anything
    }

    #[inline]
    pub fn check(&self, text: &str, context: &dyn DatatypeContext) -> Result<(), InvalidValue> {
        let is_sound = match self.fast_path {
            FastPath::None => false,
            FastPath::Anything => true,
            FastPath::Name => names::is_ncname(text),
            FastPath::Float => is_float(text),
            FastPath::DateTime(shape) => ParsedDateTime::parse(text, shape).is_some(),
            FastPath::Decimal => self.allows_decimal(text),
        };
        if is_sound { Ok(()) } else { self.check_in_full(text, context) }
    }

    #[inline]
    fn allows_decimal(&self, text: &str) -> bool {
        let Some(decimal) = Decimal::parse(text, self.base.kind == TypeKind::Decimal) else { return false };
        let is_in_range = match self.base.kind {
            TypeKind::Integer { min, max } => (min..=max).contains(&decimal.clamped()),
            _ => true,
        };
        is_in_range && self.facets.iter().all(|facet| facet.allows(text, &Value::Decimal(decimal)) == Ok(true))
    }

    #[inline(never)]
    fn check_in_full(&self, text: &str, context: &dyn DatatypeContext) -> Result<(), InvalidValue> {
        let text = &*self.base.kind.normalize(text);
        let value = self.base.kind.parse(text, context)?;
        for (index, facet) in self.facets.iter().enumerate() {
            if !facet.allows(text, &value).map_err(|_| InvalidValue::TooLarge)? {
                return Err(InvalidValue::Facet(index));
            }
        }
        Ok(())
    }

    pub fn is_pattern(&self, refusal: InvalidValue) -> bool {
        matches!(refusal, InvalidValue::Facet(index) if matches!(self.facets[index], Facet::Pattern(_)))
    }

    /// Says why `check` refused `text`.
    pub fn explain(&self, text: &str, refusal: InvalidValue, context: &dyn DatatypeContext) -> String {
        let normalized = self.base.kind.normalize(text);
        match (refusal, self.base.kind.parse(&normalized, context)) {
            (InvalidValue::Facet(index), Ok(value)) => self.facets[index].explain(&normalized, &value),
            _ => self.base.explain(text, refusal),
        }
    }

    /// The type in a few words, for a list of what was expected.
    pub fn describe(&self) -> String {
        let pattern =
            self.facets.iter().find_map(|facet| if let Facet::Pattern(regex) = facet { Some(regex) } else { None });
        match pattern {
            Some(regex) => format!("a value that matches {}", regex.quoted()),
            None => format!("a value of type {}", self.base.name),
        }
    }
}
