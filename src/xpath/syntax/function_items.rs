//! Parses the expressions that create or use function items: map and array constructors, lookups, inline functions
//! and named function references.

use std::ops::Range;

use super::lexer::{Lexeme, Qualifier};
use super::parser::{FN_NAMESPACE, ParseResult, Parser};
use crate::xpath::error::SyntaxError;
use crate::xpath::functions;
use crate::xpath::program::{Expr, ExprId, FunctionExpr, FunctionItemExpr};
use crate::xpath::tree::QName;
use crate::xpath::value::{ItemType, SequenceType, Signature, Type};

/// The highest arity in a named function reference. Each parameter takes memory, and `concat` can have any number.
const MAX_REFERENCE_ARITY: usize = 128;

impl Parser<'_> {
    pub fn add_function_item(&mut self, expr: FunctionItemExpr) -> ExprId {
        self.add(Expr::FunctionItem(Box::new(expr)))
    }

    /// Whether the current token is a name that starts one of the expressions of `function_item`.
    pub fn at_function_item_name(&self) -> bool {
        matches!((self.word(0), self.word(1)), ("map" | "array", "{") | (_, "#"))
    }

    /// Parses a primary expression of this file. Returns `None`, and consumes nothing, if none starts here.
    pub fn function_item(&mut self) -> ParseResult<Option<ExprId>> {
        let expr = if self.eat_all(&["map", "{"]) {
            FunctionItemExpr::Map(self.list_until("}", Self::map_entry)?)
        } else if self.eat("[") {
            FunctionItemExpr::SquareArray(self.list_until("]", Self::expr_single)?)
        } else if self.word(1) == "{" && self.eat("array") {
            FunctionItemExpr::CurlyArray(self.enclosed_expression()?)
        } else if self.eat_all(&["function", "("]) {
            self.inline_function()?
        } else if self.eat("?") {
            let base = self.add(Expr::ContextItem);
            return self.lookup(base).map(Some);
        } else if self.word(1) == "#" {
            return self.named_function_reference().map(Some);
        } else {
            return Ok(None);
        };
        Ok(Some(self.add_function_item(expr)))
    }

    /// [70] MapConstructorEntry
    fn map_entry(&mut self) -> ParseResult<(ExprId, ExprId)> {
        let key = self.expr_single()?;
        self.expect(":")?;
        Ok((key, self.expr_single()?))
    }

    /// [5] EnclosedExpr
    fn enclosed_expression(&mut self) -> ParseResult<ExprId> {
        self.expect("{")?;
        let content = if self.word(0) == "}" { self.add(Expr::Sequence(Vec::new())) } else { self.expression()? };
        self.expect("}")?;
        Ok(content)
    }

    /// [54] KeySpecifier, after the `?`. Returns the lookup in `base`.
    pub fn lookup(&mut self, base: ExprId) -> ParseResult<ExprId> {
        let keys = match self.peek(0) {
            Lexeme::Symbol("*") => {
                self.advance();
                None
            }
            Lexeme::Name(Qualifier::None, name) => {
                self.advance();
                Some(self.add(Expr::String(name.into())))
            }
            Lexeme::Number(digits) if digits.bytes().all(|byte| byte.is_ascii_digit()) => Some(self.literal()?),
            Lexeme::Symbol("(") => Some(self.parenthesized()?),
            _ => {
                return Err(
                    self.expected("a key after \"?\": a name, an integer, \"*\" or an expression in parentheses")
                );
            }
        };
        Ok(self.add_function_item(FunctionItemExpr::Lookup { base, keys }))
    }

    /// [68] InlineFunctionExpr, after `function(`.
    fn inline_function(&mut self) -> ParseResult<FunctionItemExpr> {
        let outer_locals = self.locals.len();
        let parameter_types = self.list_until(")", |parser| {
            parser.expect("$")?;
            let range = parser.range();
            let name = parser.name("")?;
            if parser.locals[outer_locals..].iter().any(|(other, _)| *other == name) {
                let message = format!("the parameter {} is declared twice", parser.quote_range(&range));
                return Err(SyntaxError::new(message, range));
            }
            parser.locals.push((name, parser.program.new_local()));
            parser.optional_type()
        })?;
        let result = self.optional_type()?;
        let body = self.enclosed_expression()?;
        let parameters = self.locals.drain(outer_locals..).map(|(_, local)| local).collect();
        let signature = Signature { parameters: parameter_types, result };
        Ok(FunctionItemExpr::Function(FunctionExpr { name: None, parameters, signature, user_function: None, body }))
    }

    /// Parses `as` and a type, if they come next. The default is `item()*`.
    fn optional_type(&mut self) -> ParseResult<SequenceType> {
        if self.eat("as") { self.sequence_type() } else { Ok(SequenceType::ANY) }
    }

    /// [67] NamedFunctionRef
    fn named_function_reference(&mut self) -> ParseResult<ExprId> {
        let range = self.range();
        let name = self.function_name()?;
        self.expect("#")?;
        let arity = if let Lexeme::Number(digits) = self.peek(0) { digits.parse().ok() } else { None };
        let Some(arity @ 0..=MAX_REFERENCE_ARITY) = arity else {
            return Err(self.expected(&format!("a number of arguments from 0 to {MAX_REFERENCE_ARITY}")));
        };
        self.advance();
        self.add_function_reference(name, arity, range)
    }

    /// Parses the name of a function. A standard function that is written without a prefix gets the prefix `fn`.
    pub fn function_name(&mut self) -> ParseResult<QName> {
        let lexeme = self.peek(0);
        let expanded = self.name(FN_NAMESPACE)?;
        let written = match lexeme {
            Lexeme::Name(Qualifier::Prefix(prefix), local) => format!("{prefix}:{local}").into(),
            Lexeme::Name(Qualifier::None, local) => format!("fn:{local}").into(),
            _ => expanded.local.clone(),
        };
        Ok(QName { written, expanded })
    }

    /// Adds `name#arity`, as a function whose body is a static call of `name` with its parameters.
    pub fn add_function_reference(&mut self, name: QName, arity: usize, range: Range<usize>) -> ParseResult<ExprId> {
        let parameters: Vec<_> = (0..arity).map(|_| self.program.new_local()).collect();
        let arguments = parameters.iter().map(|&local| self.add(Expr::Local(local))).collect();
        let body = self.static_call(&name.expanded, arguments, range)?;

        let mut signature = Signature { parameters: vec![SequenceType::ANY; arity], result: SequenceType::ANY };
        let mut user_function = None;
        match &self.program[body] {
            Expr::Call(call) => {
                signature.parameters = call.parameters[..arity].to_vec();
                signature.result = functions::result_type(call.function.name);
            }
            Expr::Cast(cast) => {
                signature.parameters = vec![SequenceType::new(ItemType::Atomic(Type::AnyAtomic), "?")];
                signature.result = SequenceType::new(ItemType::Atomic(cast.target), "?");
            }
            Expr::UserCall(function, _) => user_function = Some(*function),
            _ => signature.result = functions::result_type(&name.expanded.local),
        }
        let function = FunctionExpr { name: Some(name), parameters, signature, user_function, body };
        Ok(self.add_function_item(FunctionItemExpr::Function(function)))
    }

    /// [50] ArgumentList. An argument is `None` for the placeholder `?`. `first` is the operand before `=>`, if any.
    pub fn argument_list(&mut self, first: Option<ExprId>) -> ParseResult<Vec<Option<ExprId>>> {
        self.expect("(")?;
        let mut arguments = self.list_until(")", |parser| {
            let is_placeholder = matches!(parser.word(1), "," | ")") && parser.eat("?");
            if is_placeholder { Ok(None) } else { parser.expr_single().map(Some) }
        })?;
        if first.is_some() {
            arguments.insert(0, first);
        }
        Ok(arguments)
    }

    /// Parses the arguments of a dynamic call of `function`.
    pub fn dynamic_call(&mut self, function: ExprId, first: Option<ExprId>) -> ParseResult<ExprId> {
        let arguments = self.argument_list(first)?;
        Ok(self.add_function_item(FunctionItemExpr::Call { function, arguments }))
    }
}
