//! Parses paths, steps and primary expressions.
//!
//! A number in brackets is a production of XPath 3.1.

use super::lexer::{Lexeme, Qualifier, unquote};
use super::parser::{ParseResult, Parser};
use crate::xpath::error::SyntaxError;
use crate::xpath::program::{Expr, ExprId, Predicates};
use crate::xpath::tree::{Axis, ExpandedName, NameTest, NodeKind, NodeTest};
use crate::xpath::value::{Number, Type, Version};

const AXES: [(&str, Axis); 13] = [
    ("child", Axis::Child),
    ("attribute", Axis::Attribute),
    ("namespace", Axis::Namespace),
    ("self", Axis::Itself),
    ("parent", Axis::Parent),
    ("ancestor", Axis::Ancestor),
    ("ancestor-or-self", Axis::AncestorOrSelf),
    ("descendant", Axis::Descendant),
    ("descendant-or-self", Axis::DescendantOrSelf),
    ("following", Axis::Following),
    ("preceding", Axis::Preceding),
    ("following-sibling", Axis::FollowingSibling),
    ("preceding-sibling", Axis::PrecedingSibling),
];

impl Parser<'_> {
    /// [36] PathExpr
    pub fn path(&mut self) -> ParseResult<ExprId> {
        let mut path = if matches!(self.word(0), "/" | "//") { self.add(Expr::Root) } else { self.step()? };
        let starts_step = match self.peek(1) {
            Lexeme::Symbol(symbol) => matches!(symbol, "*" | "@" | "." | ".." | "$" | "(" | "[" | "?"),
            other => other != Lexeme::End,
        };
        // A `/` that no step follows is a whole path.
        if matches!(self.program[path], Expr::Root) && !starts_step && self.eat("/") {
            return Ok(path);
        }
        loop {
            if self.eat("//") {
                let descendants = self.add(Expr::step(Axis::DescendantOrSelf, NodeTest::Any, Vec::new()));
                path = self.add(Expr::Path(path, descendants));
            } else if !self.eat("/") {
                return Ok(path);
            }
            let step = self.step()?;
            path = self.add(Expr::Path(path, step));
        }
    }

    /// [38] StepExpr
    fn step(&mut self) -> ParseResult<ExprId> {
        let is_name = matches!(self.peek(0), Lexeme::Name(..));
        let is_document_test = self.word(0) == "document-node" && self.word(1) == "(";
        let (axis, test) = match (self.word(0), self.word(1)) {
            ("..", _) => {
                self.advance();
                (Axis::Parent, NodeTest::Any)
            }
            ("@", _) => {
                self.advance();
                (Axis::Attribute, self.node_test(NodeKind::Attribute)?)
            }
            (_, "::") => {
                let axis = self.axis()?;
                let principal = match axis {
                    Axis::Attribute => NodeKind::Attribute,
                    Axis::Namespace => NodeKind::Namespace,
                    _ => NodeKind::Element,
                };
                (axis, self.node_test(principal)?)
            }
            _ if self.at_function_item_name() => return self.postfix(),
            _ if let Some(test) = self.kind_test()? => {
                let axis = match test {
                    NodeTest::Of(NodeKind::Attribute, _) => Axis::Attribute,
                    NodeTest::Of(NodeKind::Namespace, _) => Axis::Namespace,
                    _ => Axis::Child,
                };
                (axis, test)
            }
            (word, next) if word == "*" || (is_name && next != "(") => {
                (Axis::Child, self.node_test(NodeKind::Element)?)
            }
            _ => return self.postfix(),
        };
        let predicates = self.predicates()?;
        let step = self.add(Expr::step(axis, test, predicates));
        if is_document_test {
            self.document_steps.push(step);
        }
        Ok(step)
    }

    /// Parses the name of an axis and the `::` after it.
    fn axis(&mut self) -> ParseResult<Axis> {
        let word = self.word(0);
        let Some((_, axis)) = AXES.into_iter().find(|&(name, _)| name == word) else {
            let help = self.names.suggester().did_you_mean(word, AXES.map(|(name, _)| name));
            return Err(SyntaxError { help, ..self.expected("an axis") });
        };
        self.eat_all(&[word, "::"]);
        Ok(axis)
    }

    /// [46] NodeTest. `principal` is the axis's principal node kind, which a name test selects.
    fn node_test(&mut self, principal: NodeKind) -> ParseResult<NodeTest> {
        if let Some(test) = self.kind_test()? {
            return Ok(test);
        }
        let name = match self.peek(0) {
            Lexeme::Symbol("*") => NameTest::Any,
            Lexeme::Name(Qualifier::Any, local) => NameTest::Local(local.into()),
            Lexeme::Name(qualifier, "*") => NameTest::Namespace(self.namespace(qualifier, "")?),
            Lexeme::Name(qualifier, local) => NameTest::Exact(ExpandedName::new(
                self.namespace(qualifier, &self.default_namespace(principal))?,
                local,
            )),
            _ => return Err(self.expected("a name or a node test")),
        };
        self.advance();
        Ok(NodeTest::Of(principal, name))
    }

    fn predicates(&mut self) -> ParseResult<Vec<ExprId>> {
        let mut predicates = Vec::new();
        while self.eat("[") {
            predicates.push(self.expression()?);
            self.expect("]")?;
        }
        Ok(predicates)
    }

    /// [49] PostfixExpr
    fn postfix(&mut self) -> ParseResult<ExprId> {
        let mut base = self.primary()?;
        loop {
            base = match self.word(0) {
                "[" => {
                    let predicates = Predicates::new(self.predicates()?);
                    self.add(Expr::Filter(base, Box::new(predicates)))
                }
                "(" => self.dynamic_call(base, None)?,
                "?" => {
                    self.advance();
                    self.lookup(base)?
                }
                _ => return Ok(base),
            };
        }
    }

    /// [56] PrimaryExpr
    pub fn primary(&mut self) -> ParseResult<ExprId> {
        if self.word(0) == "(" {
            return self.parenthesized();
        }
        if self.eat("$") {
            let variable = self.variable()?;
            return Ok(self.add(variable));
        }
        if self.eat(".") {
            return Ok(self.add(Expr::ContextItem));
        }
        if let Some(function_item) = self.function_item()? {
            return Ok(function_item);
        }
        if let Lexeme::Name(..) = self.peek(0) { self.call(None) } else { self.literal() }
    }

    /// [61] ParenthesizedExpr
    pub fn parenthesized(&mut self) -> ParseResult<ExprId> {
        self.expect("(")?;
        let inner = if self.word(0) == ")" { self.add(Expr::Sequence(Vec::new())) } else { self.expression()? };
        self.expect(")")?;
        Ok(inner)
    }

    /// [57] Literal
    pub fn literal(&mut self) -> ParseResult<ExprId> {
        let expr = match self.peek(0) {
            Lexeme::String(literal) => Expr::String(unquote(literal).into()),
            Lexeme::Number(digits) => self.numeric_literal(digits)?,
            _ => return Err(self.expected("an expression")),
        };
        self.advance();
        Ok(self.add(expr))
    }

    /// Converts a literal to the integer, decimal or double that its form and the XPath version call for.
    fn numeric_literal(&self, digits: &str) -> ParseResult<Expr> {
        let number_type = if digits.contains(['e', 'E']) {
            Type::Double
        } else if !digits.contains('.') {
            Type::Integer
        } else if self.program.version == Version::XPath1 {
            Type::Double
        } else {
            Type::Decimal
        };
        let max_digits = self.program.limits.digits;
        let number = if digits.len() as u64 <= max_digits { Number::parse(digits, number_type) } else { None };
        match number {
            Some(Number::Integer(integer)) => Ok(Expr::Integer(integer)),
            Some(Number::Large(integer)) => Ok(Expr::BigInteger(Box::new((*integer).clone()))),
            Some(Number::Decimal(decimal)) => Ok(Expr::Decimal(Box::new((*decimal).clone()))),
            Some(other) => Ok(Expr::Double(other.to_f64())),
            None => Err(self.expected(&format!("a number within the limit of {max_digits} digits"))),
        }
    }
}
