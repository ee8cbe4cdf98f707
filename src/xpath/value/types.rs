//! The atomic types, each with the one that it is derived from.

use crate::datatype::{BuiltIn, Datatype, Library, Shape};

/// Whose conversions apply.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Version {
    /// The first of several nodes stands for them all, and whatever is no number is NaN.
    One,
    Two,
}

macro_rules! types {
    ($($variant:ident = $name:literal in $parent:ident,)*) => {
        #[derive(Clone, Copy, PartialEq, Eq, Hash)]
        pub enum Type {
            $($variant,)*
        }

        impl Type {
            pub fn named(name: &str) -> Option<Self> {
                match name {
                    $($name => Some(Self::$variant),)*
                    _ => None,
                }
            }

            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $name,)*
                }
            }

            #[inline]
            fn parent(self) -> Self {
                match self {
                    $(Self::$variant => Self::$parent,)*
                }
            }
        }
    };
}

types! {
    AnyAtomic = "anyAtomicType" in AnyAtomic,
    Untyped = "untypedAtomic" in AnyAtomic,
    String = "string" in AnyAtomic,
    NormalizedString = "normalizedString" in String,
    Token = "token" in NormalizedString,
    Language = "language" in Token,
    NmToken = "NMTOKEN" in Token,
    Name = "Name" in Token,
    NcName = "NCName" in Name,
    Id = "ID" in NcName,
    IdRef = "IDREF" in NcName,
    Entity = "ENTITY" in NcName,
    AnyUri = "anyURI" in AnyAtomic,
    Boolean = "boolean" in AnyAtomic,
    Numeric = "numeric" in AnyAtomic,
    Double = "double" in Numeric,
    Float = "float" in Numeric,
    Decimal = "decimal" in Numeric,
    Integer = "integer" in Decimal,
    NonPositiveInteger = "nonPositiveInteger" in Integer,
    NegativeInteger = "negativeInteger" in NonPositiveInteger,
    Long = "long" in Integer,
    Int = "int" in Long,
    Short = "short" in Int,
    Byte = "byte" in Short,
    NonNegativeInteger = "nonNegativeInteger" in Integer,
    PositiveInteger = "positiveInteger" in NonNegativeInteger,
    UnsignedLong = "unsignedLong" in NonNegativeInteger,
    UnsignedInt = "unsignedInt" in UnsignedLong,
    UnsignedShort = "unsignedShort" in UnsignedInt,
    UnsignedByte = "unsignedByte" in UnsignedShort,
    Duration = "duration" in AnyAtomic,
    YearMonthDuration = "yearMonthDuration" in Duration,
    DayTimeDuration = "dayTimeDuration" in Duration,
    DateTime = "dateTime" in AnyAtomic,
    Date = "date" in AnyAtomic,
    Time = "time" in AnyAtomic,
    GYearMonth = "gYearMonth" in AnyAtomic,
    GYear = "gYear" in AnyAtomic,
    GMonthDay = "gMonthDay" in AnyAtomic,
    GDay = "gDay" in AnyAtomic,
    GMonth = "gMonth" in AnyAtomic,
    HexBinary = "hexBinary" in AnyAtomic,
    Base64Binary = "base64Binary" in AnyAtomic,
    QName = "QName" in AnyAtomic,
    Notation = "NOTATION" in AnyAtomic,
}

impl Type {
    /// Whether it is `other`, or derived from it.
    #[inline]
    pub fn is(mut self, other: Self) -> bool {
        while self != other && self != Self::AnyAtomic {
            self = self.parent();
        }
        self == other
    }

    /// The same type as facets know it.
    pub(super) fn built_in(self) -> Option<&'static BuiltIn> {
        Datatype::new(Library::Xsd, self.name()).map(|datatype| datatype.base)
    }

    /// The fields of a date or time type.
    pub fn shape(self) -> Option<Shape> {
        self.built_in()?.shape()
    }
}
