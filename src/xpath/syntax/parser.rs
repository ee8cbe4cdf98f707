//! The stream of tokens, the names in scope, and the expressions that start with a keyword.

use std::ops::Range;
use std::sync::Arc;

use super::lexer::{Lexeme, Qualifier, Token, tokens};
use crate::datatype::collapse;
use crate::diagnostic::Suggester;
use crate::diagnostic::wording::quote;
use crate::limits::recurse;
use crate::xml::XMLNS_NAMESPACE;
use crate::xpath::error::{SyntaxError, SyntaxErrorKind};
use crate::xpath::program::{Expr, ExprId, FunctionId, LocalId, Program};
use crate::xpath::runtime::StaticContext;
use crate::xpath::tree::ExpandedName;

pub const FN_NAMESPACE: &str = "http://www.w3.org/2005/xpath-functions";
pub const XS_NAMESPACE: &str = "http://www.w3.org/2001/XMLSchema";

pub type ParseResult<T> = Result<T, SyntaxError>;

/// What is declared around an expression. By default that is only namespaces.
pub trait Names {
    fn statics(&self) -> &Arc<StaticContext>;

    fn speller(&self) -> &Suggester;

    fn variable(&mut self, _name: &ExpandedName) -> Option<Expr> {
        None
    }

    fn variable_names(&self) -> Box<dyn Iterator<Item = &str> + '_> {
        Box::new(std::iter::empty())
    }

    fn function(&mut self, _name: &ExpandedName, _arity: usize) -> Option<FunctionId> {
        None
    }

    fn has_key(&mut self, _name: &ExpandedName) -> bool {
        false
    }

    /// How to declare a prefix here.
    fn prefix_help(&self, prefix: &str) -> String;
}

pub struct Parser<'p> {
    text: &'p str,
    tokens: Vec<Token<'p>>,
    next: usize,
    depth: usize,
    locals: Vec<(ExpandedName, LocalId)>,
    /// The `document-node()` steps without an explicit axis, which have another meaning at the start of a pattern.
    pub document_steps: Vec<ExprId>,
    pub names: &'p mut dyn Names,
    pub program: &'p mut Program,
}

impl<'p> Parser<'p> {
    pub fn new(text: &'p str, names: &'p mut dyn Names, program: &'p mut Program) -> ParseResult<Self> {
        Ok(Self {
            text,
            tokens: tokens(text)?,
            next: 0,
            depth: 0,
            locals: Vec::new(),
            document_steps: Vec::new(),
            names,
            program,
        })
    }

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

    pub fn peek(&self, ahead: usize) -> Lexeme<'p> {
        self.tokens.get(self.next + ahead).map_or(Lexeme::End, |token| token.lexeme)
    }

    /// A symbol or a name without a prefix, or else nothing.
    pub fn word(&self, ahead: usize) -> &'p str {
        match self.peek(ahead) {
            Lexeme::Symbol(word) | Lexeme::Name(Qualifier::None, word) => word,
            _ => "",
        }
    }

    pub fn range(&self) -> Range<usize> {
        self.tokens[self.next].range.clone()
    }

    pub fn quote_range(&self, range: &Range<usize>) -> String {
        quote(&self.text[range.clone()])
    }

    /// Does not move past the end.
    pub fn advance(&mut self) {
        self.next = (self.next + 1).min(self.tokens.len() - 1);
    }

    /// Takes all of `words` or none.
    pub fn eat_all(&mut self, words: &[&str]) -> bool {
        let found = words.iter().enumerate().all(|(ahead, word)| self.word(ahead) == *word);
        self.next += if found { words.len() } else { 0 };
        found
    }

    pub fn eat(&mut self, word: &str) -> bool {
        self.eat_all(&[word])
    }

    pub fn expect(&mut self, word: &str) -> ParseResult<()> {
        if self.eat(word) { Ok(()) } else { Err(self.expected(&quote(word))) }
    }

    pub fn expected(&self, what: &str) -> SyntaxError {
        let found = if self.peek(0) == Lexeme::End {
            "the end of the expression".to_owned()
        } else {
            self.quote_range(&self.range())
        };
        SyntaxError::new(format!("expected {what}, found {found}"), self.range())
    }

    /// Runs `parse` one level deeper.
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

    /// The namespace of the current token's qualifier.
    pub fn namespace(&self, qualifier: Qualifier<'_>, default: &str) -> ParseResult<Arc<str>> {
        match qualifier {
            Qualifier::Prefix(prefix) => self.names.statics().namespaces.get(prefix).cloned().ok_or_else(|| {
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

    /// After the `$`.
    pub fn variable(&mut self) -> ParseResult<Expr> {
        let (range, name) = (self.range(), self.name("")?);
        let local = self.locals.iter().rfind(|(bound, _)| *bound == name).map(|&(_, local)| Expr::Local(local));
        local.or_else(|| self.names.variable(&name)).ok_or_else(|| {
            let known = self.locals.iter().map(|(bound, _)| &*bound.local).chain(self.names.variable_names());
            let error = SyntaxError::new(format!("variable {} is not declared", self.quote_range(&range)), range);
            SyntaxError { help: self.names.speller().did_you_mean(&name.local, known), ..error }
        })
    }

    /// [6] Expr
    pub fn expression(&mut self) -> ParseResult<ExprId> {
        let items = self.separated(",", Self::expr_single)?;
        Ok(if let [only] = *items { only } else { self.add(Expr::Sequence(items)) })
    }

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
                let then = parser.expect("then").and_then(|()| parser.expr_single())?;
                let otherwise = parser.expect("else").and_then(|()| parser.expr_single())?;
                Ok(parser.add(Expr::If { condition, then, otherwise }))
            }
            _ => parser.disjunction(),
        })
    }

    /// From one binding to the end of its `for`, `let`, `some` or `every`.
    fn bindings(&mut self, keyword: &str) -> ParseResult<ExprId> {
        self.expect("$")?;
        let name = self.name("")?;
        self.expect(if keyword == "let" { ":=" } else { "in" })?;
        let (source, local) = (self.expr_single()?, self.program.new_local());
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
