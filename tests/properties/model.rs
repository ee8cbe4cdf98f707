//! Schemas and documents as plain trees, and their text.

use std::fmt;

/// A qualified name as it is written. That is enough, since the prefix `p` stands for one namespace everywhere.
pub type Name = &'static str;

/// A RELAX NG name class.
#[derive(Clone)]
pub enum NameClass {
    Name(Name),
    /// `nsName`: whether the namespace is that of `p` or none, and a name to except.
    Namespace(bool, Option<Name>),
    Any(Option<Box<NameClass>>),
    Choice(Box<NameClass>, Box<NameClass>),
}

/// A simplified RELAX NG pattern, with a few fixed datatypes.
#[derive(Clone)]
pub enum Pattern {
    Empty,
    NotAllowed,
    Text,
    Token(&'static str),
    String(&'static str),
    Integer,
    AnyExcept(Box<Pattern>),
    List(Box<Pattern>),
    Attribute(NameClass, Box<Pattern>),
    /// An index into `Schema::elements`.
    Element(usize),
    Choice(Box<Pattern>, Box<Pattern>),
    Group(Box<Pattern>, Box<Pattern>),
    Interleave(Box<Pattern>, Box<Pattern>),
    OneOrMore(Box<Pattern>),
}

/// A grammar, as the names and the content of each element pattern. The first one is the start.
pub struct Schema {
    pub elements: Vec<(NameClass, Pattern)>,
}

/// A node in an element's content.
#[derive(Clone)]
pub enum Child {
    Text(String),
    Element(Element),
}

/// An element of a document. No text in it is empty, and no two are adjacent.
#[derive(Clone)]
pub struct Element {
    pub name: Name,
    pub attributes: Vec<(Name, String)>,
    pub children: Vec<Child>,
}

impl fmt::Display for NameClass {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let prefix = |qualified: &bool| if *qualified { "p" } else { "none" };
        match self {
            Self::Name(name) => write!(out, "{name}"),
            Self::Namespace(qualified, None) => write!(out, "{}:*", prefix(qualified)),
            Self::Namespace(qualified, Some(except)) => write!(out, "({}:* - {except})", prefix(qualified)),
            Self::Any(None) => write!(out, "*"),
            Self::Any(Some(except)) => write!(out, "(* - {except})"),
            Self::Choice(a, b) => write!(out, "({a} | {b})"),
        }
    }
}

impl fmt::Display for Pattern {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Empty => write!(out, "empty"),
            Self::NotAllowed => write!(out, "notAllowed"),
            Self::Text => write!(out, "text"),
            Self::Token(value) => write!(out, "token '{value}'"),
            Self::String(value) => write!(out, "string '{value}'"),
            Self::Integer => write!(out, "xsd:integer"),
            Self::AnyExcept(except) => write!(out, "(string - {except})"),
            Self::List(items) => write!(out, "list {{ {items} }}"),
            Self::Attribute(names, value) => write!(out, "attribute {names} {{ {value} }}"),
            Self::Element(index) => write!(out, "e{index}"),
            Self::Choice(a, b) => write!(out, "({a} | {b})"),
            Self::Group(a, b) => write!(out, "({a}, {b})"),
            Self::Interleave(a, b) => write!(out, "({a} & {b})"),
            Self::OneOrMore(body) => write!(out, "({body}+)"),
        }
    }
}

impl fmt::Display for Schema {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(out, "namespace p = 'urn:p' namespace none = '' start = e0")?;
        for (index, (names, content)) in self.elements.iter().enumerate() {
            writeln!(out, "e{index} = element {names} {{ {content} }}")?;
        }
        Ok(())
    }
}

impl fmt::Display for Element {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "<{} xmlns:p='urn:p'", self.name)?;
        for (name, value) in &self.attributes {
            write!(out, " {name}='{value}'")?;
        }
        write!(out, ">")?;
        for child in &self.children {
            match child {
                // A comment after each space makes the text arrive in pieces.
                Child::Text(text) => write!(out, "{}", text.replace(' ', " <!---->"))?,
                Child::Element(element) => write!(out, "{element}")?,
            }
        }
        write!(out, "</{}>", self.name)
    }
}
