//! The parser's state and token handling, name resolution, and the expressions that start with a keyword.
//!
//! A number in brackets is a production of XPath 3.1.

use std::ops::Range;
use std::sync::Arc;

use super::lexer::{Lexeme, Qualifier, Token, tokenize};
use crate::datatype::collapse;
use crate::diagnostic::Suggester;
use crate::diagnostic::wording::quote;
use crate::limits::recurse;
use crate::xml::XMLNS_NAMESPACE;
use crate::xpath::error::{SyntaxError, SyntaxErrorKind};
use crate::xpath::program::{Expr, ExprId, FunctionId, LocalId, Program};
use crate::xpath::runtime::StaticContext;
use crate::xpath::tree::{ExpandedName, NodeKind};

pub const FN_NAMESPACE: &str = "http://www.w3.org/2005/xpath-functions";
pub const XS_NAMESPACE: &str = "http://www.w3.org/2001/XMLSchema";

/// The result of parsing.
pub type ParseResult<T> = Result<T, SyntaxError>;

/// The declarations in scope for an expression, which the host language supplies.
///
/// The default methods declare no variables or functions.
pub trait Declarations {
    /// The namespaces and base URI of the expression.
    fn static_context(&self) -> &Arc<StaticContext>;

    /// The source of "did you mean" suggestions for unknown names.
    fn suggester(&self) -> &Suggester;

    /// Returns the expression that refers to a declared variable.
    fn variable(&mut self, _name: &ExpandedName) -> Option<Expr> {
        None
    }

    /// The names of the declared variables, for suggestions.
    fn variable_names(&self) -> Box<dyn Iterator<Item = &str> + '_> {
        Box::new(std::iter::empty())
    }

    /// Finds a user-defined function.
    fn function(&mut self, _name: &ExpandedName, _arity: usize) -> Option<FunctionId> {
        None
    }

    /// The namespace of element names and type names that have no prefix.
    fn default_element_namespace(&self) -> &str {
        ""
    }

    /// Whether the host language supports an instruction with this name, such as `xsl:choose`.
    fn has_instruction(&self, _name: &ExpandedName) -> bool {
        false
    }

    /// Returns help text that tells the user how to declare `prefix`.
    fn prefix_help(&self, prefix: &str) -> String;
}

/// The state of parsing one expression.
pub struct Parser<'p> {
    text: &'p str,
    tokens: Vec<Token<'p>>,
    /// The index of the current token.
    next: usize,
    depth: usize,
    /// The variables in scope that the expression itself binds, innermost last.
    pub locals: Vec<(ExpandedName, LocalId)>,
    /// The `document-node()` steps without an explicit axis. They have another meaning at the start of a pattern.
    pub document_steps: Vec<ExprId>,
    pub names: &'p mut dyn Declarations,
    pub program: &'p mut Program,
}

impl<'p> Parser<'p> {
    pub fn new(text: &'p str, names: &'p mut dyn Declarations, program: &'p mut Program) -> ParseResult<Self> {
        Ok(Self {
            text,
            tokens: tokenize(text)?,
            next: 0,
            depth: 0,
            locals: Vec::new(),
            document_steps: Vec::new(),
            names,
            program,
        })
    }

    /// Runs `parse`, and fails if any tokens remain.
    pub fn parse_to_end<T>(&mut self, parse: impl FnOnce(&mut Self) -> ParseResult<T>) -> ParseResult<T> {
        let parsed = parse(self)?;
        if self.peek(0) == Lexeme::End {
            Ok(parsed)
        } else {
            Err(self.expected("an operator or the end of the expression"))
        }
    }

    pub fn add(&mut self, expr: Expr) -> ExprId {
        self.program.add(expr)
    }

    /// Returns the lexeme that is `ahead` tokens after the current one.
    pub fn peek(&self, ahead: usize) -> Lexeme<'p> {
        self.tokens.get(self.next + ahead).map_or(Lexeme::End, |token| token.lexeme)
    }

    /// Like `peek`, but returns the text of a symbol or an unprefixed name, and "" for any other token.
    pub fn word(&self, ahead: usize) -> &'p str {
        match self.peek(ahead) {
            Lexeme::Symbol(word) | Lexeme::Name(Qualifier::None, word) => word,
            _ => "",
        }
    }

    /// The byte range of the current token.
    pub fn range(&self) -> Range<usize> {
        self.tokens[self.next].range.clone()
    }

    /// Quotes a part of the expression for a message.
    pub fn quote_range(&self, range: &Range<usize>) -> String {
        quote(&self.text[range.clone()])
    }

    /// Moves to the next token, unless the current one is the end.
    pub fn advance(&mut self) {
        self.next = (self.next + 1).min(self.tokens.len() - 1);
    }

    /// Consumes the next tokens if they are exactly `words`, and returns whether they were.
    pub fn eat_all(&mut self, words: &[&str]) -> bool {
        let found = words.iter().enumerate().all(|(ahead, word)| self.word(ahead) == *word);
        if found {
            self.next += words.len();
        }
        found
    }

    pub fn eat(&mut self, word: &str) -> bool {
        self.eat_all(&[word])
    }

    pub fn expect(&mut self, word: &str) -> ParseResult<()> {
        if self.eat(word) { Ok(()) } else { Err(self.expected(&quote(word))) }
    }

    /// Creates the error "expected `what`, found …" at the current token.
    pub fn expected(&self, what: &str) -> SyntaxError {
        let found = if self.peek(0) == Lexeme::End {
            "the end of the expression".to_owned()
        } else {
            self.quote_range(&self.range())
        };
        SyntaxError::new(format!("expected {what}, found {found}"), self.range())
    }

    /// Runs `parse` one nesting level deeper, and fails if that exceeds the limit.
    pub fn nested<T>(&mut self, parse: impl FnOnce(&mut Self) -> ParseResult<T>) -> ParseResult<T> {
        if self.depth >= self.program.limits.schema_depth {
            let message = format!("expressions are nested deeper than the limit of {}", self.depth);
            return Err(SyntaxError { kind: SyntaxErrorKind::TooDeep, ..SyntaxError::new(message, self.range()) });
        }
        self.depth += 1;
        let parsed = recurse(|| parse(self));
        self.depth -= 1;
        parsed
    }

    /// Resolves the current token's qualifier to a namespace URI.
    pub fn namespace(&self, qualifier: Qualifier<'_>, default: &str) -> ParseResult<Arc<str>> {
        match qualifier {
            Qualifier::Prefix(prefix) => self.names.static_context().namespaces.get(prefix).cloned().ok_or_else(|| {
                SyntaxError::new(format!("prefix {} is not declared", quote(prefix)), self.range())
                    .help(self.names.prefix_help(prefix))
            }),
            Qualifier::Uri(uri) if collapse(uri) == XMLNS_NAMESPACE => {
                Err(SyntaxError::new("no name can be in the namespace of xmlns", self.range()))
            }
            Qualifier::Uri(uri) => Ok(collapse(uri).into()),
            Qualifier::None | Qualifier::Any => Ok(default.into()),
        }
    }

    /// Parses a name that has no wildcard, and resolves its prefix.
    pub fn name(&mut self, default_namespace: &str) -> ParseResult<ExpandedName> {
        match self.peek(0) {
            Lexeme::Name(qualifier, local) if qualifier != Qualifier::Any && local != "*" => {
                let name = ExpandedName::new(self.namespace(qualifier, default_namespace)?, local);
                self.advance();
                Ok(name)
            }
            _ => Err(self.expected("a name")),
        }
    }

    /// The namespace of a name without a prefix in a test for nodes of this kind.
    pub fn default_namespace(&self, kind: NodeKind) -> String {
        if kind == NodeKind::Element { self.names.default_element_namespace().to_owned() } else { String::new() }
    }

    /// Parses a variable reference, after its `$`.
    pub fn variable(&mut self) -> ParseResult<Expr> {
        let range = self.range();
        let name = self.name("")?;
        if let Some(&(_, local)) = self.locals.iter().rfind(|(bound, _)| *bound == name) {
            return Ok(Expr::Local(local));
        }
        if let Some(variable) = self.names.variable(&name) {
            return Ok(variable);
        }
        let known = self.locals.iter().map(|(bound, _)| &*bound.local).chain(self.names.variable_names());
        let error = SyntaxError::new(format!("variable {} is not declared", self.quote_range(&range)), range);
        Err(SyntaxError { help: self.names.suggester().did_you_mean(&name.local, known), ..error })
    }

    /// [6] Expr
    pub fn expression(&mut self) -> ParseResult<ExprId> {
        let items = self.separated(",", Self::expr_single)?;
        Ok(if let [only] = *items { only } else { self.add(Expr::Sequence(items)) })
    }

    /// Parses one or more expressions with `separator` between them.
    pub fn separated(
        &mut self,
        separator: &str,
        mut item: impl FnMut(&mut Self) -> ParseResult<ExprId>,
    ) -> ParseResult<Vec<ExprId>> {
        let mut items = vec![item(self)?];
        while self.eat(separator) {
            items.push(item(self)?);
        }
        Ok(items)
    }

    /// Parses any number of items with commas between them, and then the symbol `end`.
    pub fn list_until<T>(
        &mut self,
        end: &str,
        mut item: impl FnMut(&mut Self) -> ParseResult<T>,
    ) -> ParseResult<Vec<T>> {
        let mut items = Vec::new();
        if self.eat(end) {
            return Ok(items);
        }
        items.push(item(self)?);
        while self.eat(",") {
            items.push(item(self)?);
        }
        self.expect(end)?;
        Ok(items)
    }

    /// [7] ExprSingle
    pub fn expr_single(&mut self) -> ParseResult<ExprId> {
        self.nested(|parser| match (parser.word(0), parser.word(1)) {
            (keyword @ ("for" | "let" | "some" | "every"), "$") => {
                parser.advance();
                parser.bindings(keyword)
            }
            ("if", "(") => {
                parser.eat_all(&["if", "("]);
                let condition = parser.expression()?;
                parser.expect(")")?;
                parser.expect("then")?;
                let then = parser.expr_single()?;
                parser.expect("else")?;
                let otherwise = parser.expr_single()?;
                Ok(parser.add(Expr::If { condition, then, otherwise }))
            }
            _ => parser.disjunction(),
        })
    }

    /// Parses the rest of a `for`, `let`, `some` or `every` expression, starting at a variable binding. Several
    /// bindings become nested expressions.
    fn bindings(&mut self, keyword: &str) -> ParseResult<ExprId> {
        self.expect("$")?;
        let name = self.name("")?;
        self.expect(if keyword == "let" { ":=" } else { "in" })?;
        let source = self.expr_single()?;
        let local = self.program.new_local();
        self.locals.push((name, local));
        let body = if self.eat(",") {
            self.nested(|parser| parser.bindings(keyword))?
        } else {
            self.expect(if matches!(keyword, "for" | "let") { "return" } else { "satisfies" })?;
            self.expr_single()?
        };
        self.locals.pop();
        Ok(self.add(match keyword {
            "for" => Expr::For { local, source, body },
            "let" => Expr::Let { local, value: source, body },
            _ => Expr::Quantified { every: keyword == "every", local, source, body, join: None },
        }))
    }
}
