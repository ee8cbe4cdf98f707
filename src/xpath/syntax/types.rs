//! Kind tests and sequence types. No node has a type from a schema.

use super::lexer::{Lexeme, Qualifier};
use super::parser::{ParseResult, Parser, XS_NAMESPACE};
use super::paths::unquoted;
use crate::xml::chars::is_ncname;
use crate::xpath::error::SyntaxError;
use crate::xpath::program::{Cast, ExprId};
use crate::xpath::tree::{NameTest, NodeKind, NodeTest};
use crate::xpath::value::{ItemType, SequenceType, Type};

/// XSD's types that are not atomic.
const NON_ATOMIC_TYPES: [&str; 6] = ["anyType", "anySimpleType", "untyped", "NMTOKENS", "IDREFS", "ENTITIES"];

impl Parser<'_> {
    /// [83] KindTest, if one starts here.
    pub fn kind_test(&mut self) -> ParseResult<Option<NodeTest>> {
        let inside: fn(&mut Self) -> ParseResult<NodeTest> = match self.word(0) {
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
            "namespace-node" => return Err(SyntaxError::unsupported("namespace nodes", self.range())),
            _ => return Ok(None),
        };
        self.eat_all(&[self.word(0), "("]);
        let test = inside(self)?;
        self.expect(")").map(|()| Some(test))
    }

    fn instruction_test(&mut self) -> ParseResult<NodeTest> {
        let target = match self.peek(0) {
            Lexeme::Name(Qualifier::None, target) => target.to_owned(),
            Lexeme::String(literal) => unquoted(literal).trim_ascii().to_owned(),
            _ => return Ok(NodeTest::Of(NodeKind::Instruction, NameTest::Any)),
        };
        if !is_ncname(&target) {
            return Err(self.expected("the name of a processing instruction"));
        }
        self.advance();
        Ok(NodeTest::Of(NodeKind::Instruction, NameTest::Local(target.into())))
    }

    fn document_test(&mut self) -> ParseResult<NodeTest> {
        let element = if matches!(self.word(0), "element" | "schema-element") { self.kind_test()? } else { None };
        Ok(element.map_or(NodeTest::Of(NodeKind::Document, NameTest::Any), |element| {
            NodeTest::DocumentWith(Box::new(element))
        }))
    }

    fn named_test(&mut self, kind: NodeKind) -> ParseResult<NodeTest> {
        let name = if self.word(0) == ")" || self.eat("*") { NameTest::Any } else { NameTest::Exact(self.name("")?) };
        if !self.eat(",") {
            return Ok(NodeTest::Of(kind, name));
        }
        let annotation = self.type_name(|name| {
            (Type::named(name).is_some() || NON_ATOMIC_TYPES.contains(&name)).then(|| name.to_owned())
        })?;
        let is_of_untyped = match kind {
            NodeKind::Element => matches!(&*annotation, "anyType" | "untyped"),
            _ => matches!(&*annotation, "anyType" | "anySimpleType" | "anyAtomicType" | "untypedAtomic"),
        };
        let _may_be_nil = kind == NodeKind::Element && self.eat("?");
        Ok(if is_of_untyped { NodeTest::Of(kind, name) } else { NodeTest::Never })
    }

    fn type_name<T>(&mut self, look_up: impl FnOnce(&str) -> Option<T>) -> ParseResult<T> {
        let (range, name) = (self.range(), self.name("")?);
        let found = (*name.uri == *XS_NAMESPACE).then(|| look_up(&name.local)).flatten();
        found.ok_or_else(|| {
            SyntaxError::new(format!("{} is not a type that can stand here", self.quote_range(&range)), range)
        })
    }

    /// [77] SingleType
    pub fn single_type(&mut self, operand: ExprId) -> ParseResult<Box<Cast>> {
        let target = self.type_name(castable_type)?;
        Ok(Box::new(Cast {
            operand,
            target,
            may_be_empty: self.eat("?"),
            static_context: self.names.statics().clone(),
        }))
    }

    /// [79] SequenceType
    pub fn sequence_type(&mut self) -> ParseResult<SequenceType> {
        if self.eat_all(&["empty-sequence", "(", ")"]) {
            return Ok(SequenceType::new(ItemType::Nothing, "?"));
        }
        let (item, indicator) = (self.item_type()?, self.word(0));
        if matches!(indicator, "?" | "*" | "+") {
            self.advance();
        }
        Ok(SequenceType::new(item, indicator))
    }

    fn item_type(&mut self) -> ParseResult<ItemType> {
        match (self.word(0), self.word(1)) {
            _ if self.eat_all(&["item", "(", ")"]) => Ok(ItemType::Any),
            _ if self.eat("(") => self.nested(Self::item_type).and_then(|inside| self.expect(")").map(|()| inside)),
            ("map" | "array", "(") => Err(SyntaxError::unsupported("maps and arrays", self.range())),
            ("function", "(") => Err(SyntaxError::unsupported("functions as values", self.range())),
            _ if let Some(test) = self.kind_test()? => Ok(ItemType::Node(test)),
            _ => self.type_name(Type::named).map(ItemType::Atomic),
        }
    }
}

pub fn castable_type(name: &str) -> Option<Type> {
    Type::named(name).filter(|kind| !matches!(kind, Type::AnyAtomic | Type::Notation))
}
