//! Flags for the kinds of pattern that occur in a pattern, from which the restrictions of section 7 are checked.
//!
//! Section numbers refer to the RELAX NG specification.

use super::kind::Kind;

/// A set of the flags below. A pattern has its own flags and those of its descendants, except for descendants inside an
/// `element`, an `attribute`, a `list` or an `except`.
pub type Features = u16;

pub const ELEMENT: Features = 1;
pub const ATTRIBUTE: Features = 1 << 1;
/// A `text` pattern, not counting the content of attributes.
pub const TEXT: Features = 1 << 2;
/// A `data` or `value` pattern.
pub const DATA: Features = 1 << 3;
pub const LIST: Features = 1 << 4;
pub const GROUP: Features = 1 << 5;
pub const INTERLEAVE: Features = 1 << 6;
pub const ONE_OR_MORE: Features = 1 << 7;
pub const EMPTY: Features = 1 << 8;
/// An attribute inside a group or an interleave, with no `oneOrMore` around that group or interleave yet (7.1.2).
pub const GROUPED_ATTRIBUTE: Features = 1 << 9;
/// An attribute whose name class has a wildcard, with no `oneOrMore` around it yet (7.3).
pub const UNREPEATED_WILDCARD: Features = 1 << 10;

/// The features of a node itself, without those of its descendants.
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
