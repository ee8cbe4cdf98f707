//! The definition of a built-in XPath function, and the arguments that its body receives.

use std::sync::Arc;

use super::higher_order::HigherOrderCall;
use crate::diagnostic::wording::quote;
use crate::xpath::error::{Result, fail};
use crate::xpath::loader::DocumentRequest;
use crate::xpath::runtime::{Runtime, StaticContext};
use crate::xpath::tree::{NameTest, Node, NodeKind, NodeTest};
use crate::xpath::value::{AtomicValue, Item, ItemType, Number, SequenceType, Signature, Str, Type, Value};

/// The URI of the only supported collation, which compares strings by Unicode code point.
pub const CODEPOINT_COLLATION: &str = "http://www.w3.org/2005/xpath-functions/collation/codepoint";

/// What is known before evaluation about the items in the result of a function or an expression.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum ResultKind {
    /// All items are nodes.
    Nodes,
    /// No item is a number, so as a predicate the result cannot select by position.
    NoNumbers,
    #[default]
    Unknown,
}

impl ResultKind {
    pub fn is_nodes(self) -> bool {
        self == Self::Nodes
    }
}

/// The default value of a last argument that a call omits, as in `name()`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DefaultArgument {
    /// The context item: `.`
    Item,
    /// The string value of the context item: `string(.)`
    String,
    /// The root of the context node: `/`
    Root,
}

/// The body of an ordinary built-in function.
pub type Body = for<'c, 'a> fn(&mut CallContext<'c, 'a>) -> Result<Value<'a>>;

/// The body of a built-in function that calls function items.
pub type HigherOrderBody = for<'c, 'a> fn(&mut HigherOrderCall<'c, 'a>) -> Result<Value<'a>>;

/// The implementation of a built-in function.
#[derive(Clone, Copy)]
pub enum Implementation {
    Plain(Body),
    HigherOrder(HigherOrderBody),
}

/// A built-in function: one row of a function table.
pub struct Function {
    /// The local name. Outside the standard function namespace, it has the usual prefix, as in `math:pi`.
    pub name: &'static str,
    /// The parameters' types, such as `string? double | double`. The header of `mod.rs` explains the notation.
    signature: &'static str,
    pub result_kind: ResultKind,
    /// See `Properties::needs_guard`.
    pub needs_guard: bool,
    pub implementation: Implementation,
}

/// Defines a function that may return any items, including numbers.
pub const fn any_items(name: &'static str, signature: &'static str, body: Body) -> Function {
    Function {
        name,
        signature,
        result_kind: ResultKind::Unknown,
        needs_guard: false,
        implementation: Implementation::Plain(body),
    }
}

/// Defines a function that returns only atomic values other than numbers.
pub const fn non_numeric(name: &'static str, signature: &'static str, body: Body) -> Function {
    Function {
        name,
        signature,
        result_kind: ResultKind::NoNumbers,
        needs_guard: false,
        implementation: Implementation::Plain(body),
    }
}

/// Defines a function that returns only nodes.
pub const fn nodes(name: &'static str, signature: &'static str, body: Body) -> Function {
    Function {
        name,
        signature,
        result_kind: ResultKind::Nodes,
        needs_guard: false,
        implementation: Implementation::Plain(body),
    }
}

/// Defines a function that calls function items, and may return any items.
pub const fn higher_order(name: &'static str, signature: &'static str, body: HigherOrderBody) -> Function {
    let implementation = Implementation::HigherOrder(body);
    Function { name, signature, result_kind: ResultKind::Unknown, needs_guard: true, implementation }
}

impl Function {
    /// Marks a function that loads files, or that may exceed a limit on a small document, as a regular expression can.
    pub const fn guarded(self) -> Self {
        Self { needs_guard: true, ..self }
    }

    pub fn local_name(&self) -> &'static str {
        self.name.split_once(':').map_or(self.name, |(_, local)| local)
    }

    /// The default for the last argument, if a call with `arity` arguments omits it and it has a default.
    pub fn default_argument(&self, arity: usize) -> Option<DefaultArgument> {
        let (_, default) = self.signature.rsplit_once('=')?;
        if arity + 1 != type_words(self.signature).count() {
            return None;
        }
        Some(match default {
            "." => DefaultArgument::Item,
            "/" => DefaultArgument::Root,
            _ => DefaultArgument::String,
        })
    }

    /// The type of each parameter in a call with `arity` arguments. `None` if the function does not take that many.
    pub fn parameters(&self, arity: usize) -> Option<Vec<SequenceType>> {
        let required = self.signature.split('|').next()?;
        if arity < type_words(required).count() {
            return None;
        }
        let mut words = self.signature.split(' ');
        let last_given = words.by_ref().filter(|word| word.starts_with(char::is_alphabetic)).take(arity).last();
        if last_given.is_some() && words.next() == Some("&") {
            return None;
        }
        let mut parameters: Vec<_> = type_words(self.signature).take(arity).map(parse_sequence_type).collect();
        if parameters.len() < arity {
            let is_variadic = self.signature.ends_with('…');
            if !is_variadic {
                return None;
            }
            let last = parameters.last()?.clone();
            parameters.resize(arity, last);
        }
        Some(parameters)
    }
}

/// The words of a signature that are types.
fn type_words(signature: &str) -> impl Iterator<Item = &str> {
    signature.split(' ').filter(|word| word.starts_with(char::is_alphabetic))
}

/// Parses one type of a signature, such as `string?`.
pub fn parse_sequence_type(word: &str) -> SequenceType {
    if let Some((parameters, result)) = word.strip_prefix("function(").and_then(|rest| rest.split_once("):")) {
        let parameters = parameters.split(',').map(parse_sequence_type).collect();
        let signature = Signature { parameters, result: parse_sequence_type(result) };
        return SequenceType::new(ItemType::Function(Some(Arc::new(signature))), "");
    }
    let name = word.trim_end_matches(['?', '*', '+']);
    let item = match name {
        "item" => ItemType::Any,
        "node" => ItemType::Node(NodeTest::Any),
        "element" => ItemType::Node(NodeTest::Of(NodeKind::Element, NameTest::Any)),
        "document" => ItemType::Node(NodeTest::Of(NodeKind::Document, NameTest::Any)),
        "map" => ItemType::Map(None),
        "array" => ItemType::Array(None),
        "function" => ItemType::Function(None),
        "atomic" => ItemType::Atomic(Type::AnyAtomic),
        _ => ItemType::Atomic(Type::named(name).expect("a signature names known types")),
    };
    SequenceType::new(item, &word[name.len()..])
}

/// What the body of a function gets for one call: the arguments, and the static and dynamic contexts.
///
/// The accessors take an argument's index. They treat an omitted argument as an empty sequence. Those that
/// atomize skip function items, so an argument of type `item` needs `atomize_all` or `Item::to_text` instead.
pub struct CallContext<'c, 'a> {
    /// The arguments, already converted to the types in the signature.
    pub arguments: &'c [Value<'a>],
    pub static_context: &'a StaticContext,
    /// Whether the first argument is a string literal, so that no document can have influenced it.
    pub is_literal: bool,
    pub runtime: &'c mut Runtime<'a>,
}

impl<'c, 'a> CallContext<'c, 'a> {
    #[inline]
    pub fn items(&self, index: usize) -> &'c [Item<'a>] {
        self.arguments.get(index).map_or(&[], |value| value)
    }

    pub fn atomic_values(&self, index: usize) -> impl Iterator<Item = AtomicValue<'a>> + use<'c, 'a> {
        self.items(index).iter().filter_map(Item::typed_value)
    }

    #[inline]
    pub fn atomic_value(&self, index: usize) -> Option<AtomicValue<'a>> {
        self.atomic_values(index).next()
    }

    /// The argument's string value, or `None` for an empty sequence.
    #[inline]
    pub fn optional_string(&self, index: usize) -> Option<Str<'a>> {
        self.atomic_value(index).map(|atomic| atomic.to_text(self.runtime.version))
    }

    /// The argument's string value, or the empty string for an empty sequence.
    #[inline]
    pub fn string(&self, index: usize) -> Str<'a> {
        self.optional_string(index).unwrap_or("".into())
    }

    pub fn number(&self, index: usize) -> Option<Number> {
        self.atomic_value(index)?.number().cloned()
    }

    pub fn double(&self, index: usize) -> Option<f64> {
        self.number(index).map(|number| number.to_f64())
    }

    pub fn node(&self, index: usize) -> Option<Node<'a>> {
        self.items(index).first()?.node()
    }

    /// The request to load `href`, which must come from the first argument, relative to the expression's own file.
    pub fn request<'r>(&self, href: &'r str) -> DocumentRequest<'r>
    where
        'a: 'r,
    {
        let StaticContext { base, source, .. } = self.static_context;
        DocumentRequest { href, base, caller: source, is_literal: self.is_literal }
    }

    /// Fails if the argument names any collation other than `CODEPOINT_COLLATION`.
    pub fn check_collation(&self, index: usize) -> Result<()> {
        match self.optional_string(index) {
            Some(uri) if *uri != *CODEPOINT_COLLATION => {
                fail("FOCH0002", format!("the collation {} is not supported", quote(&uri)))
            }
            _ => Ok(()),
        }
    }

    /// Concatenates `parts` into the function's result. Fails as soon as that exceeds the limit on a string's length.
    pub fn join(&mut self, parts: impl IntoIterator<Item = impl std::ops::Deref<Target = str>>) -> Result<Value<'a>> {
        let mut joined = String::new();
        for part in parts {
            self.runtime.budget.check_string(joined.len() + part.len())?;
            joined.push_str(&part);
        }
        self.runtime.budget.charge_text(joined.len())?;
        Ok(joined.into())
    }

    /// Makes `text` the function's result, and charges the budget for having computed it character by character.
    pub fn string_result(&mut self, text: String) -> Result<Value<'a>> {
        self.runtime.budget.check_string(text.len())?;
        self.runtime.budget.charge(text.len() / 2)?;
        Ok(text.into())
    }
}

/// Converts the arguments of `substring` or `subsequence`, which are rounded and count from 1, to indices from 0.
pub fn index_range(start: Option<f64>, length: Option<f64>) -> std::ops::Range<usize> {
    let round = |number: f64| (number + 0.5).floor();
    let start = start.map_or(f64::NAN, round);
    let end = length.map_or(f64::INFINITY, |length| start + round(length));
    if start < end { (start - 1.0) as usize..(end - 1.0) as usize } else { 0..0 }
}
