//! Parses kind tests and sequence types. All nodes are untyped: none has a type annotation from a schema.
//!
//! A number in brackets is a production of XPath 3.1.

use std::sync::Arc;

use super::lexer::{Lexeme, Qualifier, unquote};
use super::parser::{ParseResult, Parser, XS_NAMESPACE};
use crate::xml::chars::is_ncname;
use crate::xpath::error::SyntaxError;
use crate::xpath::program::{Cast, ExprId};
use crate::xpath::tree::{NameTest, NodeKind, NodeTest};
use crate::xpath::value::{ItemType, SequenceType, Signature, Type};

/// XML Schema's built-in types that are not atomic.
const NON_ATOMIC_TYPES: [&str; 6] = ["anyType", "anySimpleType", "untyped", "NMTOKENS", "IDREFS", "ENTITIES"];

impl Parser<'_> {
    /// [83] KindTest. Returns `None`, and consumes nothing, if no kind test starts here.
    pub fn kind_test(&mut self) -> ParseResult<Option<NodeTest>> {
        let parse_arguments: fn(&mut Self) -> ParseResult<NodeTest> = match self.word(0) {
            _ if self.word(1) != "(" => return Ok(None),
            "node" => |_| Ok(NodeTest::Any),
            "text" => |_| Ok(NodeTest::Of(NodeKind::Text, NameTest::Any)),
            "comment" => |_| Ok(NodeTest::Of(NodeKind::Comment, NameTest::Any)),
            "processing-instruction" => Self::instruction_test,
            "element" => |parser| parser.named_test(NodeKind::Element),
            "attribute" => |parser| parser.named_test(NodeKind::Attribute),
            "document-node" => Self::document_test,
            "schema-element" | "schema-attribute" => {
                return Err(SyntaxError::unsupported("tests for a schema's declarations", self.range()));
            }
            "namespace-node" => |_| Ok(NodeTest::Of(NodeKind::Namespace, NameTest::Any)),
            _ => return Ok(None),
        };
        self.eat_all(&[self.word(0), "("]);
        let test = parse_arguments(self)?;
        self.expect(")")?;
        Ok(Some(test))
    }

    /// Parses the argument of `processing-instruction(…)`.
    fn instruction_test(&mut self) -> ParseResult<NodeTest> {
        let target = match self.peek(0) {
            Lexeme::Name(Qualifier::None, target) => target.to_owned(),
            Lexeme::String(literal) => unquote(literal).trim_ascii().to_owned(),
            _ => return Ok(NodeTest::Of(NodeKind::ProcessingInstruction, NameTest::Any)),
        };
        if !is_ncname(&target) {
            return Err(self.expected("the name of a processing instruction"));
        }
        self.advance();
        Ok(NodeTest::Of(NodeKind::ProcessingInstruction, NameTest::Local(target.into())))
    }

    /// Parses the argument of `document-node(…)`.
    fn document_test(&mut self) -> ParseResult<NodeTest> {
        let element = if matches!(self.word(0), "element" | "schema-element") { self.kind_test()? } else { None };
        Ok(element.map_or(NodeTest::Of(NodeKind::Document, NameTest::Any), |element| {
            NodeTest::DocumentWith(Box::new(element))
        }))
    }

    /// Parses the arguments of `element(…)` or `attribute(…)`: an optional name and an optional type.
    fn named_test(&mut self, kind: NodeKind) -> ParseResult<NodeTest> {
        let name = if self.word(0) == ")" || self.eat("*") {
            NameTest::Any
        } else {
            NameTest::Exact(self.name(&self.default_namespace(kind))?)
        };
        if !self.eat(",") {
            return Ok(NodeTest::Of(kind, name));
        }
        let annotation = self.type_name(|name| {
            let is_known = Type::named(name).is_some() || NON_ATOMIC_TYPES.contains(&name);
            is_known.then(|| name.to_owned())
        })?;
        let accepts_untyped = match kind {
            NodeKind::Element => matches!(&*annotation, "anyType" | "untyped"),
            _ => matches!(&*annotation, "anyType" | "anySimpleType" | "anyAtomicType" | "untypedAtomic"),
        };
        if kind == NodeKind::Element {
            // A `?` also allows nilled elements, but an untyped element is never nilled.
            self.eat("?");
        }
        Ok(if accepts_untyped { NodeTest::Of(kind, name) } else { NodeTest::Never })
    }

    /// Parses the name of a type in XML Schema's namespace, and finds its local name with `look_up`.
    fn type_name<T>(&mut self, look_up: impl FnOnce(&str) -> Option<T>) -> ParseResult<T> {
        let range = self.range();
        let name = self.name(&self.default_namespace(NodeKind::Element))?;
        let found = if *name.uri == *XS_NAMESPACE { look_up(&name.local) } else { None };
        found.ok_or_else(|| {
            SyntaxError::new(format!("{} is not a type that can stand here", self.quote_range(&range)), range)
        })
    }

    /// [77] SingleType. Returns the cast of `operand` to that type.
    pub fn single_type(&mut self, operand: ExprId) -> ParseResult<Box<Cast>> {
        let target = self.type_name(castable_type)?;
        let may_be_empty = self.eat("?");
        Ok(Box::new(Cast { operand, target, may_be_empty, static_context: self.names.static_context().clone() }))
    }

    /// [79] SequenceType
    pub fn sequence_type(&mut self) -> ParseResult<SequenceType> {
        if self.eat_all(&["empty-sequence", "(", ")"]) {
            return Ok(SequenceType::new(ItemType::Nothing, "?"));
        }
        let item = self.item_type()?;
        let indicator = self.word(0);
        if matches!(indicator, "?" | "*" | "+") {
            self.advance();
        }
        Ok(SequenceType::new(item, indicator))
    }

    /// [81] ItemType
    fn item_type(&mut self) -> ParseResult<ItemType> {
        if self.eat_all(&["item", "(", ")"]) {
            return Ok(ItemType::Any);
        }
        if self.eat("(") {
            let inner = self.nested(Self::item_type)?;
            self.expect(")")?;
            return Ok(inner);
        }
        if let (keyword @ ("map" | "array" | "function"), "(") = (self.word(0), self.word(1)) {
            self.eat_all(&[keyword, "("]);
            let is_any = self.eat_all(&["*", ")"]);
            let signature =
                if is_any { None } else { Some(Arc::new(self.nested(|parser| parser.signature(keyword))?)) };
            return Ok(match keyword {
                "map" => ItemType::Map(signature),
                "array" => ItemType::Array(signature),
                _ => ItemType::Function(signature),
            });
        }
        match self.kind_test()? {
            Some(test) => Ok(ItemType::Node(test)),
            None => self.type_name(Type::named).map(ItemType::Atomic),
        }
    }

    /// [104] TypedFunctionTest, [107] TypedMapTest or [110] TypedArrayTest, after the keyword and its `(`.
    fn signature(&mut self, keyword: &str) -> ParseResult<Signature> {
        if keyword == "function" {
            let parameters = self.list_until(")", Self::sequence_type)?;
            self.expect("as")?;
            return Ok(Signature { parameters, result: self.sequence_type()? });
        }
        let mut key = Type::Integer;
        if keyword == "map" {
            key = self.type_name(Type::named)?;
            self.expect(",")?;
        }
        let result = self.sequence_type()?;
        self.expect(")")?;
        Ok(Signature::of_lookup(key, result))
    }
}

/// Returns the atomic type with this local name, if it can be the target of a cast.
pub fn castable_type(name: &str) -> Option<Type> {
    Type::named(name).filter(|kind| !matches!(kind, Type::AnyAtomic | Type::Notation))
}
