//! The types that each datatype library has.

use super::date_time::Shape;

pub const XSD_LIBRARY: &str = "http://www.w3.org/2001/XMLSchema-datatypes";
pub const COMPATIBILITY_LIBRARY: &str = "http://relaxng.org/ns/compatibility/datatypes/1.0";

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum TypeKind {
    String,
    NormalizedString,
    Token,
    Language,
    Name,
    NcName,
    NmToken,
    Entity,
    /// One or more of the inner kind.
    List(&'static TypeKind),
    AnyUri,
    QName,
    Notation,
    Boolean,
    Decimal,
    Integer {
        min: i128,
        max: i128,
    },
    Float {
        single: bool,
    },
    Duration,
    DateTime(Shape),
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

pub struct BuiltIn {
    pub name: &'static str,
    pub(super) kind: TypeKind,
    /// What a value looks like, to end the sentence "it must be …".
    pub form: &'static str,
}

impl BuiltIn {
    pub fn id_role(&self) -> Option<IdType> {
        match self.name {
            "ID" => Some(IdType::Id),
            "IDREF" | "IDREFS" => Some(IdType::References),
            _ => None,
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Library {
    BuiltIn,
    Xsd,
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

const fn of(name: &'static str, kind: TypeKind, form: &'static str) -> BuiltIn {
    BuiltIn { name, kind, form }
}

const fn integer(name: &'static str, min: i128, max: i128) -> BuiltIn {
    of(name, TypeKind::Integer { min, max }, "a whole number")
}

const fn signed(name: &'static str, bits: u32) -> BuiltIn {
    integer(name, -(1 << (bits - 1)), (1 << (bits - 1)) - 1)
}

const fn unsigned(name: &'static str, bits: u32) -> BuiltIn {
    integer(name, 0, (1 << bits) - 1)
}

const fn date_time(name: &'static str, [year, month, day, time]: [bool; 4], form: &'static str) -> BuiltIn {
    of(name, TypeKind::DateTime(Shape { year, month, day, time }), form)
}

const NCNAME: &str = "a name that starts with a letter or \"_\" and has no spaces or colons";
const QNAME: &str = "a name with an optional prefix";
const FLOAT: &str = "a number such as 1.5 or 2e-3, or INF, -INF or NaN";

/// The other libraries are slices of this one: two types, then three.
static XSD_TYPES: &[BuiltIn] = &[
    of("string", TypeKind::String, "any text"),
    of("token", TypeKind::Token, "any text"),
    of("ID", TypeKind::NcName, NCNAME),
    of("IDREF", TypeKind::NcName, NCNAME),
    of("IDREFS", TypeKind::List(&TypeKind::NcName), "one or more names, each starting with a letter or \"_\""),
    of("normalizedString", TypeKind::NormalizedString, "any text"),
    of("language", TypeKind::Language, "a language tag such as en or pt-BR"),
    of("Name", TypeKind::Name, "a name that starts with a letter, \"_\" or \":\" and has no spaces"),
    of("NCName", TypeKind::NcName, NCNAME),
    of("NMTOKEN", TypeKind::NmToken, "one word of letters, digits, \".\", \"-\", \"_\" and \":\""),
    of(
        "NMTOKENS",
        TypeKind::List(&TypeKind::NmToken),
        "one or more words of letters, digits, \".\", \"-\", \"_\" and \":\"",
    ),
    of("ENTITY", TypeKind::Entity, "the name of an unparsed entity that the DTD declares"),
    of(
        "ENTITIES",
        TypeKind::List(&TypeKind::Entity),
        "the names of one or more unparsed entities that the DTD declares",
    ),
    of("anyURI", TypeKind::AnyUri, "a URI reference"),
    of("QName", TypeKind::QName, QNAME),
    of("NOTATION", TypeKind::Notation, "the name of a notation"),
    of("boolean", TypeKind::Boolean, "true, false, 1 or 0"),
    of("decimal", TypeKind::Decimal, "a number such as 12 or -0.5"),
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
    of("float", TypeKind::Float { single: true }, FLOAT),
    of("double", TypeKind::Float { single: false }, FLOAT),
    of("duration", TypeKind::Duration, "a duration such as P1Y2M3D or PT1H30M"),
    date_time("dateTime", [true, true, true, true], "a real date and time such as 2001-12-31T23:59:00"),
    date_time("time", [false, false, false, true], "a time such as 23:59:00"),
    date_time("date", [true, true, true, false], "a real date such as 2001-12-31"),
    date_time("gYearMonth", [true, true, false, false], "a year and month such as 2001-12"),
    date_time("gYear", [true, false, false, false], "a year such as 2001"),
    date_time("gMonthDay", [false, true, true, false], "a month and day such as --12-31"),
    date_time("gDay", [false, false, true, false], "a day such as ---31"),
    date_time("gMonth", [false, true, false, false], "a month such as --12"),
    of("hexBinary", TypeKind::HexBinary, "pairs of hexadecimal digits"),
    of("base64Binary", TypeKind::Base64Binary, "Base64 with its padding"),
    // XSD 1.0 lacks these two, but jing has them.
    of("untypedAtomic", TypeKind::String, "any text"),
    of("anyAtomicType", TypeKind::String, "any text"),
];
