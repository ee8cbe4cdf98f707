//! The kinds of pattern that occur in a node, not looking inside elements, as bits.

use super::kind::Kind;

pub type Features = u16;

pub const ELEMENT: Features = 1;
pub const ATTRIBUTE: Features = 1 << 1;
/// Not counting the text of attributes.
pub const TEXT: Features = 1 << 2;
pub const DATA: Features = 1 << 3;
pub const LIST: Features = 1 << 4;
pub const GROUP: Features = 1 << 5;
pub const INTERLEAVE: Features = 1 << 6;
pub const ONE_OR_MORE: Features = 1 << 7;
pub const EMPTY: Features = 1 << 8;
pub const GROUPED_ATTRIBUTE: Features = 1 << 9;
pub const UNREPEATED_WILDCARD: Features = 1 << 10;

/// What a node is in itself.
pub fn own_features(kind: &Kind) -> Features {
    match kind {
        Kind::Element(_) => ELEMENT,
        Kind::Attribute(attribute) if attribute.names.is_finite() => ATTRIBUTE,
        Kind::Attribute(_) => ATTRIBUTE | UNREPEATED_WILDCARD,
        Kind::Text => TEXT,
        Kind::Data(_) | Kind::Value(_) => DATA,
        Kind::List(_) => LIST,
        Kind::Group(_) => GROUP,
        Kind::Interleave(_) => INTERLEAVE,
        Kind::OneOrMore(_) => ONE_OR_MORE,
        Kind::Empty => EMPTY,
        Kind::Choice(_) | Kind::NotAllowed => 0,
    }
}
