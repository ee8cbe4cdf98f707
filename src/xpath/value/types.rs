//! XPath's atomic types and their derivation hierarchy, and the XPath version that selects the conversion rules.

use crate::datatype::{BuiltIn, Datatype, DateTimeShape, Library};

/// The version of XPath whose conversion rules apply.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Version {
    /// XPath 1.0: where one value is needed, the first of several nodes is used, and a failed conversion gives NaN.
    XPath1,
    /// XPath 2.0 and later: several nodes in place of one value, and a failed conversion, are usually errors.
    XPath2,
}

/// Defines `Type` from rows of the form `Variant = "name" in BaseType`.
macro_rules! types {
    ($($variant:ident = $name:literal in $parent:ident,)*) => {
        /// An atomic type of XPath: a built-in type of XML Schema, or `numeric`, the union of the number types.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum Type {
            $($variant,)*
        }

        impl Type {
            /// Finds a type by its local name in the XML Schema namespace.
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

            /// The type that this type is derived from. `AnyAtomic` is its own parent.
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
    /// Whether this type is `other`, or is derived from `other`.
    #[inline]
    pub fn is(mut self, other: Self) -> bool {
        while self != other && self != Self::AnyAtomic {
            self = self.parent();
        }
        self == other
    }

    /// The same type in the `datatype` module, which checks lexical forms and ranges. `None` if only XPath has it.
    pub(super) fn built_in(self) -> Option<&'static BuiltIn> {
        Datatype::new(Library::Xsd, self.name()).map(|datatype| datatype.base)
    }

    /// Which fields (year, month, day, time) a date or time type has. `None` for any other type.
    pub fn shape(self) -> Option<DateTimeShape> {
        self.built_in()?.shape()
    }
}
