//! The datatype libraries, and the built-in types of each.

use super::date_time::DateTimeShape;

pub const XSD_LIBRARY: &str = "http://www.w3.org/2001/XMLSchema-datatypes";
pub const COMPATIBILITY_LIBRARY: &str = "http://relaxng.org/ns/compatibility/datatypes/1.0";

/// The lexical space and value space of a built-in type. Several types may share a kind, as `ID` and `NCName` do.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum TypeKind {
    String,
    NormalizedString,
    Token,
    Language,
    Name,
    NcName,
    NmToken,
    Entity,
    /// The three kinds before this as a DTD has them, with the name characters of XML's fifth edition.
    DtdName,
    DtdNmToken,
    DtdEntity,
    /// One or more items of the inner kind, separated by spaces.
    List(&'static TypeKind),
    AnyUri,
    QName,
    Notation,
    Boolean,
    Decimal,
    /// An integer in an inclusive range. `i128::MIN` and `i128::MAX` mean that there is no bound.
    Integer {
        min: i128,
        max: i128,
    },
    Float {
        is_single_precision: bool,
    },
    Duration,
    /// One of the eight date/time types.
    DateTime(DateTimeShape),
    HexBinary,
    Base64Binary,
}

/// The ID-type of RELAX NG DTD Compatibility, section 4.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum IdType {
    Id,
    /// IDREF or IDREFS.
    References,
}

/// A type that a datatype library defines, such as `xsd:integer`.
#[derive(Debug)]
pub struct BuiltIn {
    pub name: &'static str,
    pub(super) kind: TypeKind,
    /// What a value looks like, in words that end the sentence "it must be …".
    pub description: &'static str,
}

impl BuiltIn {
    /// The type's ID-type, or `None` if that is null.
    pub fn id_type(&self) -> Option<IdType> {
        match self.name {
            "ID" => Some(IdType::Id),
            "IDREF" | "IDREFS" => Some(IdType::References),
            _ => None,
        }
    }
}

/// A datatype library, as a `datatypeLibrary` attribute names it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Library {
    /// RELAX NG's own library, which has `string` and `token`.
    BuiltIn,
    Xsd,
    /// The library of RELAX NG DTD Compatibility, which has `ID`, `IDREF` and `IDREFS`.
    Compatibility,
}

impl Library {
    pub const ALL: [Self; 3] = [Self::BuiltIn, Self::Xsd, Self::Compatibility];

    pub fn uri(self) -> &'static str {
        match self {
            Self::BuiltIn => "",
            Self::Xsd => XSD_LIBRARY,
            Self::Compatibility => COMPATIBILITY_LIBRARY,
        }
    }

    pub fn types(self) -> &'static [BuiltIn] {
        match self {
            Self::BuiltIn => &XSD_TYPES[..2],
            Self::Compatibility => &XSD_TYPES[2..5],
            Self::Xsd => XSD_TYPES,
        }
    }
}

const fn built_in(name: &'static str, kind: TypeKind, description: &'static str) -> BuiltIn {
    BuiltIn { name, kind, description }
}

const fn integer(name: &'static str, min: i128, max: i128) -> BuiltIn {
    built_in(name, TypeKind::Integer { min, max }, "a whole number")
}

/// An integer type with the range of a two's complement number of `bits` bits.
const fn signed(name: &'static str, bits: u32) -> BuiltIn {
    integer(name, -(1 << (bits - 1)), (1 << (bits - 1)) - 1)
}

const fn unsigned(name: &'static str, bits: u32) -> BuiltIn {
    integer(name, 0, (1 << bits) - 1)
}

/// Flags for the fields of a date/time type.
const YEAR: u8 = 1;
const MONTH: u8 = 2;
const DAY: u8 = 4;
const TIME: u8 = 8;

const fn date_time(name: &'static str, fields: u8, description: &'static str) -> BuiltIn {
    let shape = DateTimeShape {
        year: fields & YEAR != 0,
        month: fields & MONTH != 0,
        day: fields & DAY != 0,
        time: fields & TIME != 0,
    };
    built_in(name, TypeKind::DateTime(shape), description)
}

/// Descriptions that several types use.
const NCNAME: &str = "a name that starts with a letter or \"_\" and has no spaces or colons";
const NCNAMES: &str = "one or more names, each starting with a letter or \"_\"";
const NMTOKEN: &str = "one word of letters, digits, \".\", \"-\", \"_\" and \":\"";
const NMTOKENS: &str = "one or more words of letters, digits, \".\", \"-\", \"_\" and \":\"";
const ENTITY: &str = "the name of an unparsed entity that the DTD declares";
const ENTITIES: &str = "the names of one or more unparsed entities that the DTD declares";
const QNAME: &str = "a name with an optional prefix";
const FLOAT: &str = "a number such as 1.5 or 2e-3, or INF, -INF or NaN";

/// The attribute types of a DTD, by their keywords. Namespaces in XML allows no colon in an ID or an entity's name.
pub(super) static DTD_TYPES: &[BuiltIn] = &[
    built_in("ID", TypeKind::DtdName, NCNAME),
    built_in("IDREF", TypeKind::DtdName, NCNAME),
    built_in("IDREFS", TypeKind::List(&TypeKind::DtdName), NCNAMES),
    built_in("NMTOKEN", TypeKind::DtdNmToken, NMTOKEN),
    built_in("NMTOKENS", TypeKind::List(&TypeKind::DtdNmToken), NMTOKENS),
    built_in("ENTITY", TypeKind::DtdEntity, ENTITY),
    built_in("ENTITIES", TypeKind::List(&TypeKind::DtdEntity), ENTITIES),
    built_in("NOTATION", TypeKind::DtdName, NCNAME),
];

/// XML Schema's built-in types. The order matters: the first two are RELAX NG's own library, and the next three are
/// that of DTD Compatibility.
static XSD_TYPES: &[BuiltIn] = &[
    built_in("string", TypeKind::String, "any text"),
    built_in("token", TypeKind::Token, "any text"),
    built_in("ID", TypeKind::NcName, NCNAME),
    built_in("IDREF", TypeKind::NcName, NCNAME),
    built_in("IDREFS", TypeKind::List(&TypeKind::NcName), NCNAMES),
    built_in("normalizedString", TypeKind::NormalizedString, "any text"),
    built_in("language", TypeKind::Language, "a language tag such as en or pt-BR"),
    built_in("Name", TypeKind::Name, "a name that starts with a letter, \"_\" or \":\" and has no spaces"),
    built_in("NCName", TypeKind::NcName, NCNAME),
    built_in("NMTOKEN", TypeKind::NmToken, NMTOKEN),
    built_in("NMTOKENS", TypeKind::List(&TypeKind::NmToken), NMTOKENS),
    built_in("ENTITY", TypeKind::Entity, ENTITY),
    built_in("ENTITIES", TypeKind::List(&TypeKind::Entity), ENTITIES),
    built_in("anyURI", TypeKind::AnyUri, "a URI reference"),
    built_in("QName", TypeKind::QName, QNAME),
    built_in("NOTATION", TypeKind::Notation, "the name of a notation"),
    built_in("boolean", TypeKind::Boolean, "true, false, 1 or 0"),
    built_in("decimal", TypeKind::Decimal, "a number such as 12 or -0.5"),
    integer("integer", i128::MIN, i128::MAX),
    integer("nonPositiveInteger", i128::MIN, 0),
    integer("negativeInteger", i128::MIN, -1),
    integer("nonNegativeInteger", 0, i128::MAX),
    integer("positiveInteger", 1, i128::MAX),
    signed("long", 64),
    signed("int", 32),
    signed("short", 16),
    signed("byte", 8),
    unsigned("unsignedLong", 64),
    unsigned("unsignedInt", 32),
    unsigned("unsignedShort", 16),
    unsigned("unsignedByte", 8),
    built_in("float", TypeKind::Float { is_single_precision: true }, FLOAT),
    built_in("double", TypeKind::Float { is_single_precision: false }, FLOAT),
    built_in("duration", TypeKind::Duration, "a duration such as P1Y2M3D or PT1H30M"),
    date_time("dateTime", YEAR | MONTH | DAY | TIME, "a real date and time such as 2001-12-31T23:59:00"),
    date_time("time", TIME, "a time such as 23:59:00"),
    date_time("date", YEAR | MONTH | DAY, "a real date such as 2001-12-31"),
    date_time("gYearMonth", YEAR | MONTH, "a year and month such as 2001-12"),
    date_time("gYear", YEAR, "a year such as 2001"),
    date_time("gMonthDay", MONTH | DAY, "a month and day such as --12-31"),
    date_time("gDay", DAY, "a day such as ---31"),
    date_time("gMonth", MONTH, "a month such as --12"),
    built_in("hexBinary", TypeKind::HexBinary, "pairs of hexadecimal digits"),
    built_in("base64Binary", TypeKind::Base64Binary, "Base64 with its padding"),
    // XSD 1.0 lacks these two, but jing has them.
    built_in("untypedAtomic", TypeKind::String, "any text"),
    built_in("anyAtomicType", TypeKind::String, "any text"),
];
