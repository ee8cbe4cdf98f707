//! Datatypes: RELAX NG's built-in library, XML Schema's, and that of DTD Compatibility.
//!
//! `Datatype::check` validates a text in three steps: it normalises whitespace, maps the text from the type's lexical
//! space to its value space, and tests the facets. Section numbers in this module are those of XML Schema 1.0, Part 2.
//!
//! | Files | Job |
//! |---|---|
//! | `library` | The built-in types of each library |
//! | `whitespace`, `value`, `facet` | The three steps |
//! | `names`, `uri`, `lexical`, `number`, `date_time`, `duration` | Lexical spaces, and values where a type has them |
//! | `timeline` | Exact arithmetic, for ordering date/time values and durations |
//! | `calendar` | Date/time values and durations of bounded size, for XPath |
//! | `regex` | Regular expressions, for the `pattern` facet and for XPath |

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

pub use date_time::DateTimeShape;
use date_time::ParsedDateTime;
use facet::Facet;
pub use facet::{FACET_NAMES, ParameterError};
use library::TypeKind;
pub use library::{BuiltIn, IdType, Library, XSD_LIBRARY};
use number::{Decimal, DecimalForm};
pub use number::{is_decimal, is_float};
pub use regex::{
    RegexSyntax, RegexTooLarge, Searcher, SyntaxError as RegexError, SyntaxErrorKind as RegexErrorKind, XPathRegex,
};
pub use uri::{check_uri_reference, split_scheme};
use value::Value;
pub use whitespace::collapse;

use crate::diagnostic::wording::{quote, shorten};
use crate::limits::Limits;

/// The namespaces and DTD declarations in force where a value is written. `QName`, `NOTATION` and `ENTITY` need them.
pub trait DatatypeContext {
    /// The namespace that `prefix` is bound to. The empty prefix asks for the default namespace.
    fn namespace(&self, prefix: &str) -> Option<&str>;
    fn is_unparsed_entity(&self, name: &str) -> bool;
    fn allows_notation(&self, name: &str) -> bool;
}

/// The context of a literal in a schema. It holds the namespace of the literal's prefix, if that is declared, and
/// accepts every entity and notation.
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

/// The reason why a datatype rejects a text.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum InvalidValue {
    /// The text is not in the type's lexical space.
    Form,
    /// The value is outside the range of a built-in integer type.
    Range {
        is_below_min: bool,
    },
    UndeclaredPrefix,
    UndeclaredNotation,
    /// The value violates the facet at this index in the `Datatype`.
    Facet(usize),
    /// Validity is unknown, because matching a `pattern` facet exceeds a limit.
    TooLarge,
}

impl BuiltIn {
    /// Returns a string that two texts share exactly if they have the same value.
    #[inline]
    pub fn key<'t>(&self, text: &'t str, context: &dyn DatatypeContext) -> Result<Cow<'t, str>, InvalidValue> {
        let text = self.kind.normalize(text);
        // A token is its own key. Without this return, records of three short enumerations take 1.07 times as long.
        if self.kind == TypeKind::Token {
            return Ok(text);
        }
        let key = self.kind.parse(&text, context)?.key();
        Ok(key.map_or(text, Cow::Owned))
    }

    /// Returns `text` with its whitespace normalised, or `None` if it is not in this type's lexical space.
    pub fn normalized<'t>(&self, text: &'t str) -> Option<Cow<'t, str>> {
        let text = self.kind.normalize(text);
        self.kind.parse(&text, &SchemaContext(None)).ok()?;
        Some(text)
    }

    /// The fields that this type has, or `None` if it is not a date/time type.
    pub fn shape(&self) -> Option<DateTimeShape> {
        if let TypeKind::DateTime(shape) = self.kind { Some(shape) } else { None }
    }

    /// Whether a value depends on the namespaces in scope.
    pub fn needs_namespaces(&self) -> bool {
        matches!(self.kind, TypeKind::QName | TypeKind::Notation)
    }

    /// Whether a value must name unparsed entities that the DTD declares.
    pub fn needs_dtd(&self) -> bool {
        matches!(self.kind, TypeKind::Entity | TypeKind::List(TypeKind::Entity))
    }

    /// Says why `text` is not a value of this type.
    pub fn explain(&self, text: &str, invalid: InvalidValue) -> String {
        let text = self.kind.normalize(text);
        match (invalid, self.kind) {
            (InvalidValue::Range { is_below_min: true }, TypeKind::Integer { min, .. }) => {
                format!("{} is below the minimum of {}, {min}", shorten(&text), self.name)
            }
            (InvalidValue::Range { .. }, TypeKind::Integer { max, .. }) => {
                format!("{} is above the maximum of {}, {max}", shorten(&text), self.name)
            }
            (_, TypeKind::AnyUri) if let Err(error) = check_uri_reference(&text) => {
                format!("{} is not a valid anyURI: {error}", quote(&text))
            }
            (InvalidValue::UndeclaredPrefix, _) => format!("the prefix of {} is not declared", quote(&text)),
            (InvalidValue::UndeclaredNotation, _) => {
                format!("{} is not among the notations that the DTD declares", quote(&text))
            }
            _ => format!("{} is not a valid {}, which is {}", quote(&text), self.name, self.description),
        }
    }
}

/// The datatype of a `data` or `value` pattern: a built-in type, restricted by facets.
pub struct Datatype {
    pub library: Library,
    pub base: &'static BuiltIn,
    facets: Vec<Facet>,
    fast_path: FastPath,
}

/// A quick test that most valid values pass. A text that fails it, such as one with spaces around it, gets the full
/// check.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum FastPath {
    /// Every text gets the full check.
    None,
    /// Every text is valid.
    Anything,
    /// Accepts an NCName. Without it, 50,000 IDs and references take 1.11 times as long.
    Name,
    /// Without it, 5 MB of lists of doubles take 1.4 times as long.
    Float,
    /// Without it, 5 MB of dates take 1.14 times as long.
    DateTime(DateTimeShape),
    /// Covers integers too, and tests the facets. Without it, 5 MB of bounded integers take 1.09 times as long.
    Decimal,
}

impl FastPath {
    /// The fast path for a type that has facets. Only that for decimals tests them.
    fn with_facets(kind: TypeKind) -> Self {
        match kind {
            TypeKind::Decimal | TypeKind::Integer { .. } => Self::Decimal,
            _ => Self::None,
        }
    }

    fn without_facets(kind: TypeKind) -> Self {
        match kind {
            TypeKind::Decimal | TypeKind::Integer { .. } => Self::Decimal,
            TypeKind::String | TypeKind::NormalizedString | TypeKind::Token => Self::Anything,
            TypeKind::NcName | TypeKind::Name | TypeKind::NmToken | TypeKind::DtdName | TypeKind::DtdNmToken => {
                Self::Name
            }
            TypeKind::Float { .. } => Self::Float,
            TypeKind::DateTime(shape) => Self::DateTime(shape),
            _ => Self::None,
        }
    }
}

impl Datatype {
    /// Returns the type `name` without facets, or `None` if the library has no such type.
    pub fn new(library: Library, name: &str) -> Option<Self> {
        let base = library.types().iter().find(|base| base.name == name)?;
        Some(Self { library, base, facets: Vec::new(), fast_path: FastPath::without_facets(base.kind) })
    }

    /// The type for an attribute that a DTD declares with this `keyword`. CDATA is `string`.
    pub fn of_dtd(keyword: &str) -> Self {
        let string = &Library::BuiltIn.types()[0];
        let base = library::DTD_TYPES.iter().find(|base| base.name == keyword).unwrap_or(string);
        Self {
            library: Library::Compatibility,
            base,
            facets: Vec::new(),
            fast_path: FastPath::without_facets(base.kind),
        }
    }

    /// The type of a `value` pattern that has no `type` attribute.
    pub fn token() -> Self {
        Self::new(Library::BuiltIn, "token").expect("the built-in library has token")
    }

    /// Adds the facet that a `param` element stands for.
    pub fn add_parameter(&mut self, name: &str, value: &str, limits: &Limits) -> Result<(), ParameterError> {
        if self.library != Library::Xsd {
            return Err(ParameterError::NotSupported);
        }
        self.facets.push(Facet::new(self.base, name, value, &self.facets, limits)?);
        self.fast_path = FastPath::with_facets(self.base.kind);
        Ok(())
    }

    pub fn allows_everything(&self) -> bool {
        self.fast_path == FastPath::Anything
    }

    /// Checks that `text` is a value of this type.
    #[inline]
    pub fn check(&self, text: &str, context: &dyn DatatypeContext) -> Result<(), InvalidValue> {
        let is_valid = match self.fast_path {
            FastPath::None => false,
            FastPath::Anything => true,
            FastPath::Name => names::is_ncname(text),
            FastPath::Float => is_float(text),
            FastPath::DateTime(shape) => ParsedDateTime::parse(text, shape).is_some(),
            FastPath::Decimal => self.allows_decimal(text),
        };
        if is_valid { Ok(()) } else { self.check_in_full(text, context) }
    }

    #[inline]
    fn allows_decimal(&self, text: &str) -> bool {
        let form = if self.base.kind == TypeKind::Decimal { DecimalForm::Decimal } else { DecimalForm::Integer };
        let Some(decimal) = Decimal::parse(text, form) else { return false };
        let is_in_range = match self.base.kind {
            TypeKind::Integer { min, max } => (min..=max).contains(&decimal.saturated_integer()),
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

    /// Whether `invalid`, which `check` returned, is the violation of a `pattern` facet.
    pub fn is_pattern(&self, invalid: InvalidValue) -> bool {
        matches!(invalid, InvalidValue::Facet(index) if matches!(self.facets[index], Facet::Pattern(_)))
    }

    /// Says why `check` rejected `text`.
    pub fn explain(&self, text: &str, invalid: InvalidValue, context: &dyn DatatypeContext) -> String {
        let normalized = self.base.kind.normalize(text);
        match (invalid, self.base.kind.parse(&normalized, context)) {
            (InvalidValue::Facet(index), Ok(value)) => self.facets[index].explain(&normalized, &value),
            _ => self.base.explain(text, invalid),
        }
    }

    /// Describes the type in a few words, for a list of what was expected.
    pub fn describe(&self) -> String {
        for facet in &self.facets {
            if let Facet::Pattern(regex) = facet {
                return format!("a value that matches {}", regex.quoted());
            }
        }
        format!("a value of type {}", self.base.name)
    }
}

#[cfg(test)]
mod tests;
