//! The compact syntax: its declarations, and the token stream that its other parts read.

mod annotations;
mod components;
mod lexer;
mod names;
mod patterns;

use std::sync::Arc;

use foldhash::HashMap;
use lexer::{Lexer, Token, TokenKind};

use super::syntax::{Expr, ExprId, SyntaxTree, is_library_uri};
use crate::datatype::XSD_LIBRARY;
use crate::diagnostic::wording::quote;
use crate::diagnostic::{BoxedDiagnostic, Code, Diagnostic, SpanRef, Window};
use crate::limits::{self, recurse};
use crate::pattern::NamespaceId;
use crate::xml::{XML_NAMESPACE, chars};

type Parsed<T = ()> = Result<T, BoxedDiagnostic>;

fn syntax_error(span: SpanRef<'_>, message: impl Into<String>) -> BoxedDiagnostic {
    Diagnostic::new(Code::CompactSyntax, span, message)
}

struct Parser<'a> {
    window: &'static Arc<Window>,
    tree: &'a mut SyntaxTree,
    lexer: Lexer,
    token: Token,
    /// None for a prefix that is bound to `inherit`.
    namespaces: HashMap<&'static str, Option<NamespaceId>>,
    libraries: HashMap<&'static str, &'static str>,
    inherited: NamespaceId,
    default_namespace: Option<NamespaceId>,
    depth: usize,
    max_depth: usize,
    /// Where the token before the current one stands.
    previous: std::ops::Range<usize>,
}

pub fn parse(
    window: &Arc<Window>,
    inherited: NamespaceId,
    max_depth: usize,
    tree: &mut SyntaxTree,
) -> Parsed<Option<ExprId>> {
    let window = tree.leak_span(window.span(0..0)).window;
    let mut lexer = Lexer::new(window);
    let token = lexer.next()?;
    let (namespaces, libraries) = Default::default();
    let mut parser = Parser {
        window,
        tree,
        lexer,
        token,
        namespaces,
        libraries,
        inherited,
        default_namespace: None,
        depth: 0,
        previous: 0..0,
        max_depth,
    };
    parser.declarations()?;
    parser.share_namespaces();
    let root = if parser.starts_grammar()? {
        let (span, mut components) = (parser.span(), Vec::new());
        parser.components(true, &mut components)?;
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
    fn span(&self) -> SpanRef<'static> {
        self.window.span(self.token.range.clone())
    }

    fn advance(&mut self) -> Parsed<TokenKind> {
        self.previous = self.token.range.clone();
        Ok(std::mem::replace(&mut self.token, self.lexer.next()?).kind)
    }

    /// The current token, if it is a keyword or punctuation.
    fn fixed(&self) -> &'static str {
        if let TokenKind::Fixed(text) = self.token.kind { text } else { "" }
    }

    /// As `fixed`, for the token after the current one.
    fn next_fixed(&self) -> Parsed<&'static str> {
        Ok(if let TokenKind::Fixed(text) = self.lexer.clone().next()?.kind { text } else { "" })
    }

    fn eat(&mut self, text: &str) -> Parsed<bool> {
        if self.fixed() == text { self.advance().map(|_| true) } else { Ok(false) }
    }

    fn expect(&mut self, text: &str) -> Parsed {
        if self.eat(text)? { Ok(()) } else { Err(self.expected(&quote(text))) }
    }

    fn expected(&self, what: &str) -> BoxedDiagnostic {
        let found = match self.token.kind {
            TokenKind::End => "the end of the file".to_owned(),
            TokenKind::Documentation => "a documentation comment".to_owned(),
            TokenKind::Literal(_) => "a literal".to_owned(),
            _ => quote(self.span().text()),
        };
        let help = (self.token.kind == TokenKind::Documentation)
            .then(|| "\"##\" must come just before what it documents; an ordinary comment has one \"#\"".to_owned());
        syntax_error(self.span(), format!("expected {what}, found {found}")).maybe_help(help)
    }

    /// For a token that cannot stand here: the slip that would explain it, in it or in the one before it.
    fn misspelled_keyword(&self) -> Option<BoxedDiagnostic> {
        let previous = self.window.span(self.previous.clone());
        let current = Some(self.span()).filter(|_| matches!(self.token.kind, TokenKind::Identifier(_)));
        let leads_on = self.word().is_some()
            || matches!(self.fixed(), "{" | "*" | "(")
            || matches!(self.token.kind, TokenKind::Prefixed(..) | TokenKind::Literal(_));
        let may_be_keyword = |span: &SpanRef<'_>| chars::is_ncname(span.text()) && !lexer::is_keyword(span.text());
        let suspects = leads_on.then_some(previous).into_iter().chain(current);
        suspects.filter(may_be_keyword).find_map(|span| {
            // These are complete in themselves, so meaning one of them would not explain what follows.
            let openers = lexer::KEYWORDS
                .iter()
                .copied()
                .filter(|word| !matches!(*word, "empty" | "text" | "notAllowed" | "start"));
            let help = self.tree.suggester.did_you_mean(span.text(), openers)?;
            Some(syntax_error(span, format!("{} is not a keyword", quote(span.text()))).help(help))
        })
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
        match self.eat(close)? {
            true => Ok(parsed),
            false if self.token.kind == TokenKind::End => {
                Err(syntax_error(opening, format!("this \"{open}\" is never closed with \"{close}\"")))
            }
            false => {
                if let Some(misspelled_keyword) = self.misspelled_keyword() {
                    return Err(misspelled_keyword);
                }
                let starts_pattern =
                    !matches!(self.fixed(), ")" | "]" | "}") && !self.starts_definition()? && open != "[";
                let help = starts_pattern
                    .then(|| "if another pattern follows, put \",\", \"|\" or \"&\" before it".to_owned());
                let diagnostic =
                    self.expected(&quote(close)).related(opening, format!("the \"{open}\" is opened here"));
                Err(if diagnostic.help.is_none() { diagnostic.maybe_help(help) } else { diagnostic })
            }
        }
    }

    /// The current token, if it is an identifier or a keyword.
    fn word(&self) -> Option<&'static str> {
        match self.token.kind {
            TokenKind::Identifier(name) => Some(name),
            TokenKind::Fixed(word) if lexer::is_keyword(word) => Some(word),
            _ => None,
        }
    }

    fn take_word(&mut self, what: &str) -> Parsed<(&'static str, SpanRef<'static>)> {
        let word = (self.word().ok_or_else(|| self.expected(what))?, self.span());
        self.advance().map(|_| word)
    }

    /// One or more segments joined by `~`. The place is inside the quotes of the first.
    fn literal(&mut self) -> Parsed<(&'static str, SpanRef<'static>)> {
        let mut span = self.span();
        let first = self.segment()?;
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

    fn segment(&mut self) -> Parsed<&'static str> {
        let TokenKind::Literal(segment) = self.token.kind else { return Err(self.expected("a literal in quotes")) };
        self.advance().map(|_| segment)
    }

    fn declarations(&mut self) -> Parsed {
        let mut has_default = false;
        while matches!(self.fixed(), "namespace" | "default" | "datatypes") && !self.starts_definition()? {
            let keyword = self.span();
            if self.eat("datatypes")? {
                self.datatypes_declaration()?;
                continue;
            }
            let is_default = self.eat("default")?;
            self.expect("namespace")?;
            let prefix = if is_default && self.fixed() == "=" { None } else { Some(self.take_word("a prefix")?) };
            self.expect("=")?;
            let uri = if self.eat("inherit")? { None } else { Some(self.literal()?.0) };
            let namespace = uri.map(|uri| self.tree.names.intern_namespace(uri));
            if is_default && std::mem::replace(&mut has_default, true) {
                self.report(keyword, "the default namespace is declared twice".to_owned());
            }
            if is_default {
                self.default_namespace = namespace;
            }
            let (name, span) = prefix.unwrap_or(("", keyword));
            if name == "xmlns" {
                self.report(span, "the prefix \"xmlns\" cannot be declared".to_owned());
            } else if (name == "xml") != (uri == Some(XML_NAMESPACE)) {
                self.report(
                    span,
                    format!("the prefix \"xml\" and the namespace \"{XML_NAMESPACE}\" belong to each other only"),
                );
            } else if prefix.is_some() && self.namespaces.insert(name, namespace).is_some() {
                self.report(span, format!("the prefix {} is declared twice", quote(name)));
            }
        }
        let xml = self.tree.names.intern_namespace(XML_NAMESPACE);
        self.namespaces.insert("xml", Some(xml));
        self.libraries.insert("xsd", XSD_LIBRARY);
        Ok(())
    }

    fn datatypes_declaration(&mut self) -> Parsed {
        let (prefix, span) = self.take_word("a prefix")?;
        self.expect("=")?;
        let (uri, uri_span) = self.literal()?;
        if prefix == "xsd" && uri != XSD_LIBRARY {
            self.report(span, format!("the prefix \"xsd\" can stand only for \"{XSD_LIBRARY}\""));
        } else if !is_library_uri(uri) {
            self.report(
                uri_span,
                format!("{} is not an absolute URI without a fragment, as a datatype library must be", quote(uri)),
            );
        }
        if self.libraries.insert(prefix, uri).is_some() {
            self.report(span, format!("the datatypes prefix {} is declared twice", quote(prefix)));
        }
        Ok(())
    }

    /// An error that does not stop the parse.
    fn report(&mut self, span: SpanRef<'_>, message: String) {
        self.tree.diagnostics.push(syntax_error(span, message));
    }

    /// What `prefix` is bound to. An undeclared one is reported, and the parse goes on.
    fn binding(&mut self, prefix: &str, span: SpanRef<'_>) -> Option<Option<NamespaceId>> {
        let binding = self.namespaces.get(prefix).copied();
        if binding.is_none() {
            report_undeclared("namespace", prefix, self.namespaces.keys().copied(), span, self.tree);
        }
        binding
    }

    fn namespace(&mut self, prefix: &str, span: SpanRef<'_>) -> NamespaceId {
        self.binding(prefix, span).flatten().unwrap_or(self.inherited)
    }

    fn default_namespace(&self) -> NamespaceId {
        self.default_namespace.unwrap_or(self.inherited)
    }
}

fn report_undeclared(
    keyword: &str,
    prefix: &str,
    declared: impl Iterator<Item = &'static str>,
    span: SpanRef<'_>,
    tree: &mut SyntaxTree,
) {
    let near = tree.suggester.did_you_mean(prefix, declared);
    let help = near.unwrap_or_else(|| format!("add {keyword} {prefix} = \"…\" at the top of the file"));
    let message = format!("the {keyword} prefix {} is not declared", quote(prefix));
    tree.diagnostics.push(Diagnostic::new(Code::UndeclaredPrefix, span, message).help(help));
}
