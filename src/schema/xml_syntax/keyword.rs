//! The elements of RELAX NG's XML syntax (section 3), with the attributes and children that each one allows.
//!
//! Section numbers refer to the RELAX NG specification.

/// An element in the RELAX NG namespace.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Keyword {
    Element,
    Attribute,
    Group,
    Interleave,
    Choice,
    Optional,
    ZeroOrMore,
    OneOrMore,
    List,
    Mixed,
    Ref,
    ParentRef,
    Empty,
    Text,
    Value,
    Data,
    NotAllowed,
    ExternalRef,
    Grammar,
    Param,
    /// `except` in a `data` pattern.
    Except,
    Start,
    Define,
    Div,
    Include,
    Name,
    AnyName,
    NsName,
    /// `choice` in a name class.
    NameChoice,
    /// `except` in an `anyName` or an `nsName`.
    NameExcept,
}

/// The kind of child that may come next inside an element.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Expect {
    Pattern,
    NameClass,
    GrammarContent,
    IncludeContent,
    DataContent,
    NameExcept,
    Characters,
    Nothing,
}

use Keyword as K;

impl Expect {
    /// The allowed elements, by local name. The most common come first, since the list is searched in order.
    pub fn keywords(self) -> &'static [(&'static str, Keyword)] {
        const COMPONENTS: &[(&str, Keyword)] =
            &[("define", K::Define), ("div", K::Div), ("start", K::Start), ("include", K::Include)];
        match self {
            Self::Pattern => &[
                ("ref", K::Ref),
                ("optional", K::Optional),
                ("choice", K::Choice),
                ("value", K::Value),
                ("attribute", K::Attribute),
                ("element", K::Element),
                ("zeroOrMore", K::ZeroOrMore),
                ("data", K::Data),
                ("group", K::Group),
                ("interleave", K::Interleave),
                ("oneOrMore", K::OneOrMore),
                ("empty", K::Empty),
                ("text", K::Text),
                ("list", K::List),
                ("mixed", K::Mixed),
                ("notAllowed", K::NotAllowed),
                ("parentRef", K::ParentRef),
                ("externalRef", K::ExternalRef),
                ("grammar", K::Grammar),
            ],
            Self::NameClass => {
                &[("name", K::Name), ("anyName", K::AnyName), ("nsName", K::NsName), ("choice", K::NameChoice)]
            }
            Self::GrammarContent => COMPONENTS,
            Self::IncludeContent => &COMPONENTS[..3],
            Self::DataContent => &[("param", K::Param), ("except", K::Except)],
            Self::NameExcept => &[("except", K::NameExcept)],
            Self::Characters | Self::Nothing => &[],
        }
    }

    /// Describes the allowed children in a message.
    pub fn describe(self) -> &'static str {
        match self {
            Self::Pattern => "a pattern",
            Self::NameClass => "a name class (name, anyName, nsName or choice)",
            Self::GrammarContent => "start, define, div or include",
            Self::IncludeContent => "start, define or div",
            Self::DataContent => "param or except",
            Self::NameExcept => "except",
            Self::Characters => "only text",
            Self::Nothing => "no more children",
        }
    }
}

impl Keyword {
    /// The attributes that this element allows besides `ns` and `datatypeLibrary`, which any element may have.
    pub fn attributes(self) -> &'static [&'static str] {
        match self {
            K::Element | K::Attribute | K::Ref | K::ParentRef | K::Param => &["name"],
            K::Value | K::Data => &["type"],
            K::ExternalRef | K::Include => &["href"],
            K::Start => &["combine"],
            K::Define => &["name", "combine"],
            _ => &[],
        }
    }

    pub fn required_attribute(self) -> Option<&'static str> {
        match self {
            K::Element | K::Attribute | K::Value | K::Start => None,
            _ => self.attributes().first().copied(),
        }
    }

    /// What this element's first child may be. `outer` is what was expected where the element itself occurs. `has_name`
    /// tells whether an `element` or `attribute` has a `name` attribute.
    pub fn content(self, outer: Expect, has_name: bool) -> Expect {
        match self {
            K::Element | K::Attribute if !has_name => Expect::NameClass,
            K::NameChoice | K::NameExcept => Expect::NameClass,
            K::AnyName | K::NsName => Expect::NameExcept,
            K::Ref | K::ParentRef | K::Empty | K::Text | K::NotAllowed | K::ExternalRef => Expect::Nothing,
            K::Value | K::Param | K::Name => Expect::Characters,
            K::Data => Expect::DataContent,
            K::Grammar => Expect::GrammarContent,
            K::Include => Expect::IncludeContent,
            K::Div => outer,
            _ => Expect::Pattern,
        }
    }

    /// What may come next in this element after `child`, which occurred where `expected` applied.
    pub fn after(self, expected: Expect, child: Self) -> Expect {
        match (self, expected) {
            (K::Element | K::Attribute, Expect::NameClass) => Expect::Pattern,
            (K::Attribute | K::Start | K::AnyName | K::NsName, _) => Expect::Nothing,
            (K::Data, _) if child == K::Except => Expect::Nothing,
            _ => expected,
        }
    }
}
