//! A recursive-descent parser for the RELAX NG compact syntax.
//!
//! This file has the entry point and the helpers that read tokens. The submodules add the grammar's productions to
//! `Parser`. A method that is named after a production, such as `pattern` or `literal`, parses and consumes it.
//!
//! A *window* (`diagnostic::Window`) is the part of a file's text that is in memory.

mod annotations;
mod components;
mod declarations;
mod lexer;
mod names;
mod patterns;

use std::sync::Arc;

use components::Container;
use foldhash::HashMap;
use lexer::{Lexer, Token, TokenKind};

use super::syntax::{Expr, ExprId, SyntaxTree};
use crate::diagnostic::wording::quote;
use crate::diagnostic::{BoxedDiagnostic, Code, Diagnostic, SpanRef, Window};
use crate::limits::{self, recurse};
use crate::pattern::NamespaceId;
use crate::xml::chars;

/// The result of parsing a production. An `Err` ends the parse of the file.
type Parsed<T = ()> = Result<T, BoxedDiagnostic>;

fn syntax_error(span: SpanRef<'_>, message: impl Into<String>) -> BoxedDiagnostic {
    Diagnostic::new(Code::CompactSyntax, span, message)
}

/// What a `namespace` declaration binds a prefix to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum PrefixBinding {
    /// `inherit`: the namespace that this file inherits from the file that refers to it.
    Inherit,
    Namespace(NamespaceId),
}

/// The state of parsing one file in the compact syntax.
struct Parser<'a> {
    /// The whole text of the file.
    window: &'static Arc<Window>,
    tree: &'a mut SyntaxTree,
    lexer: Lexer,
    /// The current token, which has not been consumed yet.
    token: Token,
    /// The declared namespace prefixes.
    namespaces: HashMap<&'static str, PrefixBinding>,
    /// The URI of the datatype library for each declared `datatypes` prefix.
    libraries: HashMap<&'static str, &'static str>,
    /// The namespace that this file inherits from the file that refers to it.
    inherited: NamespaceId,
    default_namespace: NamespaceId,
    /// The number of open brackets.
    depth: usize,
    max_depth: usize,
    /// The offsets of the token before the current one.
    previous: std::ops::Range<usize>,
}

/// Parses the file in `window` into `tree`, and returns its root pattern.
pub fn parse(
    window: &Arc<Window>,
    inherited: NamespaceId,
    max_depth: usize,
    tree: &mut SyntaxTree,
) -> Parsed<Option<ExprId>> {
    let window = tree.leak_span(window.span(0..0)).window;
    let mut lexer = Lexer::new(window);
    let token = lexer.next()?;

    let mut parser = Parser {
        window,
        tree,
        lexer,
        token,
        namespaces: HashMap::default(),
        libraries: HashMap::default(),
        inherited,
        default_namespace: inherited,
        depth: 0,
        previous: 0..0,
        max_depth,
    };
    parser.declarations()?;
    parser.share_namespaces();
    let root = if parser.starts_grammar()? {
        let span = parser.span();
        let mut components = Vec::new();
        parser.components(Container::Grammar, &mut components)?;
        parser.tree.add(Expr::Grammar(components), span)
    } else {
        parser.top_level_pattern()?
    };
    if parser.token.kind == TokenKind::End {
        Ok(Some(root))
    } else {
        Err(parser.misspelled_keyword().unwrap_or_else(|| parser.expected("the end of the file")))
    }
}

impl Parser<'_> {
    /// The span of the current token.
    fn span(&self) -> SpanRef<'static> {
        self.window.span(self.token.range.clone())
    }

    /// Consumes the current token, and returns its kind.
    fn advance(&mut self) -> Parsed<TokenKind> {
        self.previous = self.token.range.clone();
        let consumed = self.token.kind;
        self.token = self.lexer.next()?;
        Ok(consumed)
    }

    /// The text of the current token if it is a keyword or punctuation, or else `""`.
    fn fixed(&self) -> &'static str {
        if let TokenKind::Fixed(text) = self.token.kind { text } else { "" }
    }

    /// Like `fixed`, for the token after the current one.
    fn next_fixed(&self) -> Parsed<&'static str> {
        Ok(if let TokenKind::Fixed(text) = self.lexer.clone().next()?.kind { text } else { "" })
    }

    /// Consumes the current token if it is the keyword or punctuation `text`. Returns whether it was.
    fn eat(&mut self, text: &str) -> Parsed<bool> {
        if self.fixed() != text {
            return Ok(false);
        }
        self.advance()?;
        Ok(true)
    }

    /// Consumes the keyword or punctuation `text`, or fails.
    fn expect(&mut self, text: &str) -> Parsed {
        if self.eat(text)? { Ok(()) } else { Err(self.expected(&quote(text))) }
    }

    /// The error "expected `what`, found …" at the current token.
    fn expected(&self, what: &str) -> BoxedDiagnostic {
        let found = match self.token.kind {
            TokenKind::End => "the end of the file".to_owned(),
            TokenKind::Documentation => "a documentation comment".to_owned(),
            TokenKind::Literal(_) => "a literal".to_owned(),
            _ => quote(self.span().text()),
        };
        let diagnostic = syntax_error(self.span(), format!("expected {what}, found {found}"));
        if self.token.kind == TokenKind::Documentation {
            return diagnostic
                .help("\"##\" must come just before what it documents; an ordinary comment has one \"#\"");
        }
        diagnostic
    }

    /// An error that explains an unexpected token, if that token or the one before it looks like a misspelled keyword.
    fn misspelled_keyword(&self) -> Option<BoxedDiagnostic> {
        let can_follow_keyword = self.word().is_some()
            || matches!(self.fixed(), "{" | "*" | "(")
            || matches!(self.token.kind, TokenKind::Prefixed(..) | TokenKind::Literal(_));
        if can_follow_keyword && let Some(diagnostic) = self.suggest_keyword(self.window.span(self.previous.clone())) {
            return Some(diagnostic);
        }
        match self.token.kind {
            TokenKind::Identifier(_) => self.suggest_keyword(self.span()),
            _ => None,
        }
    }

    /// An error with a suggestion, if the token at `span` is a name that resembles a keyword.
    fn suggest_keyword(&self, span: SpanRef<'_>) -> Option<BoxedDiagnostic> {
        let word = span.text();
        if !chars::is_ncname(word) || lexer::is_keyword(word) {
            return None;
        }
        // These keywords are complete in themselves, so they would not explain the token that follows.
        let is_complete = |keyword: &str| matches!(keyword, "empty" | "text" | "notAllowed" | "start");
        let candidates = lexer::KEYWORDS.iter().copied().filter(|keyword| !is_complete(keyword));
        let help = self.tree.suggester.did_you_mean(word, candidates)?;
        Some(syntax_error(span, format!("{} is not a keyword", quote(word))).help(help))
    }

    /// Parses `inside` between a pair of brackets.
    fn bracketed<T>(&mut self, open: &str, close: &str, inside: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        let opening = self.span();
        self.expect(open)?;
        if self.depth >= self.max_depth {
            return Err(limits::nested_too_deep(opening, "brackets", self.max_depth));
        }
        self.depth += 1;
        let parsed = recurse(|| inside(self))?;
        self.depth -= 1;
        if self.eat(close)? {
            return Ok(parsed);
        }
        if self.token.kind == TokenKind::End {
            return Err(syntax_error(opening, format!("this \"{open}\" is never closed with \"{close}\"")));
        }
        if let Some(diagnostic) = self.misspelled_keyword() {
            return Err(diagnostic);
        }
        let starts_pattern = !matches!(self.fixed(), ")" | "]" | "}") && !self.starts_definition()? && open != "[";
        let diagnostic = self.expected(&quote(close)).related(opening, format!("the \"{open}\" is opened here"));
        if starts_pattern && diagnostic.help.is_none() {
            return Err(diagnostic.help("if another pattern follows, put \",\", \"|\" or \"&\" before it"));
        }
        Err(diagnostic)
    }

    /// The current token, if it is an identifier or a keyword.
    fn word(&self) -> Option<&'static str> {
        match self.token.kind {
            TokenKind::Identifier(name) => Some(name),
            TokenKind::Fixed(word) if lexer::is_keyword(word) => Some(word),
            _ => None,
        }
    }

    /// Consumes an identifier or a keyword. `what` describes it in the error if there is neither.
    fn take_word(&mut self, what: &str) -> Parsed<(&'static str, SpanRef<'static>)> {
        let Some(word) = self.word() else { return Err(self.expected(what)) };
        let span = self.span();
        self.advance()?;
        Ok((word, span))
    }

    /// Parses one or more quoted segments joined by `~`. The span is inside the quotes of the first segment.
    fn literal(&mut self) -> Parsed<(&'static str, SpanRef<'static>)> {
        let mut span = self.span();
        let first = self.segment()?;
        // The span keeps its quotes if escapes make the text differ from what is written.
        if let Some(quotes) = span.text().len().checked_sub(first.len()).map(|both| both / 2)
            && span.text().get(quotes..quotes + first.len()) == Some(first)
        {
            span = span.subspan(quotes..quotes + first.len());
        }
        if self.fixed() != "~" {
            return Ok((first, span));
        }
        let mut text = first.to_owned();
        while self.eat("~")? {
            text.push_str(self.segment()?);
        }
        Ok((text.leak(), span))
    }

    /// Parses one quoted string.
    fn segment(&mut self) -> Parsed<&'static str> {
        let TokenKind::Literal(segment) = self.token.kind else { return Err(self.expected("a literal in quotes")) };
        self.advance()?;
        Ok(segment)
    }

    /// Reports a syntax error that does not stop the parse.
    fn report(&mut self, span: SpanRef<'_>, message: String) {
        self.tree.diagnostics.push(syntax_error(span, message));
    }
}
