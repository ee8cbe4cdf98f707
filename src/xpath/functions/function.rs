//! A row of the tables, and the arguments that its body gets.

use crate::diagnostic::wording::quote;
use crate::xpath::error::{Result, fail};
use crate::xpath::runtime::{Runtime, StaticContext};
use crate::xpath::tree::{NameTest, Node, NodeKind, NodeTest};
use crate::xpath::value::{AtomicValue, Item, ItemType, Number, SequenceType, Str, Type, Value};

pub const CODEPOINT_COLLATION: &str = "http://www.w3.org/2005/xpath-functions/collation/codepoint";

/// What the items of a value are known to be.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum ResultKind {
    Nodes,
    NoNumbers,
    #[default]
    Unknown,
}

impl ResultKind {
    pub fn is_nodes(self) -> bool {
        self == Self::Nodes
    }
}

/// What stands in for a last argument that is left out.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Implied {
    Item,
    String,
    Root,
}

pub type Body = for<'c, 'a> fn(&mut Arguments<'c, 'a>) -> Result<Value<'a>>;

pub struct Function {
    pub name: &'static str,
    /// Types with their `?`, `*` or `+`. Those after `|` may be left out, `…` repeats the last one, and
    /// `=.`, `=string` or `=/` says what the last one is if it is left out.
    signature: &'static str,
    pub sort: ResultKind,
    pub body: Body,
}

/// A function that may give numbers.
pub const fn any(name: &'static str, signature: &'static str, body: Body) -> Function {
    Function { name, signature, sort: ResultKind::Unknown, body }
}

/// A function that gives atoms other than numbers.
pub const fn plain(name: &'static str, signature: &'static str, body: Body) -> Function {
    Function { sort: ResultKind::NoNumbers, ..any(name, signature, body) }
}

pub const fn nodes(name: &'static str, signature: &'static str, body: Body) -> Function {
    Function { sort: ResultKind::Nodes, ..any(name, signature, body) }
}

impl Function {
    fn types(&self) -> impl Iterator<Item = &'static str> {
        self.signature.split(' ').filter(|word| word.starts_with(char::is_alphabetic))
    }

    pub fn implied(&self, given: usize) -> Option<Implied> {
        let implied = match self.signature.rsplit_once('=')?.1 {
            "." => Implied::Item,
            "/" => Implied::Root,
            _ => Implied::String,
        };
        (given + 1 == self.types().count()).then_some(implied)
    }

    /// None if it does not take this many arguments.
    pub fn parameters(&self, arity: usize) -> Option<Vec<SequenceType>> {
        let required =
            self.signature.split('|').next()?.split(' ').filter(|word| word.starts_with(char::is_alphabetic)).count();
        let repeated = self.types().last().filter(|_| self.signature.ends_with('…'));
        let types = self.types().chain(repeated.into_iter().cycle());
        let parameters: Vec<_> = types.take(arity).map(sequence_type).collect();
        (required <= arity && parameters.len() == arity).then_some(parameters)
    }
}

fn sequence_type(word: &str) -> SequenceType {
    let name = word.trim_end_matches(['?', '*', '+']);
    let item = match name {
        "item" => ItemType::Any,
        "node" => ItemType::Node(NodeTest::Any),
        "element" => ItemType::Node(NodeTest::Of(NodeKind::Element, NameTest::Any)),
        "atom" => ItemType::Atomic(Type::AnyAtomic),
        _ => ItemType::Atomic(Type::named(name).expect("a signature names known types")),
    };
    SequenceType::new(item, &word[name.len()..])
}

/// The values are of the types in the signature.
pub struct Arguments<'c, 'a> {
    pub values: &'c [Value<'a>],
    pub statics: &'a StaticContext,
    /// Whether the first is spelled out in the expression.
    pub is_literal: bool,
    pub runtime: &'c mut Runtime<'a>,
}

impl<'c, 'a> Arguments<'c, 'a> {
    /// Empty if it was left out.
    #[inline]
    pub fn items(&self, index: usize) -> &'c [Item<'a>] {
        self.values.get(index).map_or(&[], |value| value)
    }

    pub fn atoms(&self, index: usize) -> impl Iterator<Item = AtomicValue<'a>> + use<'c, 'a> {
        self.items(index).iter().map(Item::atomize)
    }

    #[inline]
    pub fn atom(&self, index: usize) -> Option<AtomicValue<'a>> {
        self.atoms(index).next()
    }

    #[inline]
    pub fn maybe_text(&self, index: usize) -> Option<Str<'a>> {
        self.items(index).first().map(|item| item.to_text(self.runtime.version))
    }

    /// An empty sequence is the empty string.
    #[inline]
    pub fn text(&self, index: usize) -> Str<'a> {
        self.maybe_text(index).unwrap_or("".into())
    }

    pub fn number(&self, index: usize) -> Option<Number> {
        self.atom(index)?.number().cloned()
    }

    pub fn double(&self, index: usize) -> Option<f64> {
        self.number(index).map(|number| number.to_f64())
    }

    pub fn node(&self, index: usize) -> Option<Node<'a>> {
        self.items(index).first()?.node()
    }

    /// Refuses any collation but that of code points.
    pub fn collation(&self, index: usize) -> Result<()> {
        match self.maybe_text(index) {
            Some(uri) if *uri != *CODEPOINT_COLLATION => {
                fail("FOCH0002", format!("the collation {} is not supported", quote(&uri)))
            }
            _ => Ok(()),
        }
    }

    /// One string of all the parts, within the limit.
    pub fn join(&mut self, parts: impl IntoIterator<Item = impl std::ops::Deref<Target = str>>) -> Result<Value<'a>> {
        let mut joined = String::new();
        for part in parts {
            self.runtime.budget.check_string(joined.len() + part.len())?;
            joined.push_str(&part);
        }
        self.runtime.budget.charge_text(joined.len()).map(|()| joined.into())
    }

    /// A string that took a step for each of its bytes.
    pub fn computed(&mut self, text: String) -> Result<Value<'a>> {
        self.runtime.budget.check_string(text.len())?;
        self.runtime.budget.charge(text.len() / 2).map(|()| text.into())
    }
}

/// The indices from `start` for `length`, rounded and counted from 1, as in `substring`.
pub fn window(start: Option<f64>, length: Option<f64>) -> std::ops::Range<usize> {
    let round = |number: f64| (number + 0.5).floor();
    let start = start.map_or(f64::NAN, round);
    let end = length.map_or(f64::INFINITY, |length| start + round(length));
    if start < end { (start - 1.0) as usize..(end - 1.0) as usize } else { 0..0 }
}
