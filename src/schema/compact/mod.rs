//! The compact syntax: its declarations, and the token stream that its other parts read.

mod annotations;
mod components;
mod lexer;
mod names;
mod patterns;

use std::sync::Arc;

use foldhash::HashMap;
use lexer::{Lexeme, Lexer, Token};

use super::syntax::{Expr, ExprId, Tree, is_library_uri};
use crate::datatype::XSD_LIBRARY;
use crate::diagnostic::wording::quote;
use crate::diagnostic::{BoxedDiagnostic, Code, Diagnostic, SpanRef, Window};
use crate::limits::{self, recurse};
use crate::pattern::NamespaceId;
use crate::xml::{XML_NAMESPACE, chars};

type Parsed<T = ()> = Result<T, BoxedDiagnostic>;

fn syntax_error(place: SpanRef<'_>, message: impl Into<String>) -> BoxedDiagnostic {
    Diagnostic::new(Code::CompactSyntax, place, message)
}

struct Parser<'a> {
    window: &'static Arc<Window>,
    tree: &'a mut Tree,
    lexer: Lexer,
    token: Token,
    /// None for a prefix that is bound to `inherit`.
    namespaces: HashMap<&'static str, Option<NamespaceId>>,
    libraries: HashMap<&'static str, &'static str>,
    inherited: NamespaceId,
    default_namespace: Option<NamespaceId>,
    depth: usize,
    depth_limit: usize,
    /// Where the token before the current one stands.
    previous: std::ops::Range<usize>,
}

pub fn parse(
    window: &Arc<Window>,
    inherited: NamespaceId,
    depth_limit: usize,
    tree: &mut Tree,
) -> Parsed<Option<ExprId>> {
    let window = tree.keep(window.span(0..0)).window;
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
        depth_limit,
    };
    parser.declarations()?;
    parser.share_namespaces();
    let root = if parser.starts_grammar()? {
        let (span, mut components) = (parser.place(), Vec::new());
        parser.components(true, &mut components)?;
        parser.tree.add(Expr::Grammar(components), span)
    } else {
        parser.top_level_pattern()?
    };
    if parser.token.lexeme == Lexeme::End {
        Ok(Some(root))
    } else {
        Err(parser.slip().unwrap_or_else(|| parser.expected("the end of the file")))
    }
}

impl Parser<'_> {
    fn place(&self) -> SpanRef<'static> {
        self.window.span(self.token.range.clone())
    }

    fn advance(&mut self) -> Parsed<Lexeme> {
        self.previous = self.token.range.clone();
        Ok(std::mem::replace(&mut self.token, self.lexer.next()?).lexeme)
    }

    /// The current token, if it is a keyword or punctuation.
    fn fixed(&self) -> &'static str {
        if let Lexeme::Fixed(text) = self.token.lexeme { text } else { "" }
    }

    /// As `fixed`, for the token after the current one.
    fn fixed_after(&self) -> Parsed<&'static str> {
        Ok(if let Lexeme::Fixed(text) = self.lexer.clone().next()?.lexeme { text } else { "" })
    }

    fn eat(&mut self, text: &str) -> Parsed<bool> {
        if self.fixed() == text { self.advance().map(|_| true) } else { Ok(false) }
    }

    fn expect(&mut self, text: &str) -> Parsed {
        if self.eat(text)? { Ok(()) } else { Err(self.expected(&quote(text))) }
    }

    fn expected(&self, what: &str) -> BoxedDiagnostic {
        let found = match self.token.lexeme {
            Lexeme::End => "the end of the file".to_owned(),
            Lexeme::Documentation => "a documentation comment".to_owned(),
            Lexeme::Literal(_) => "a literal".to_owned(),
            _ => quote(self.place().text()),
        };
        let help = (self.token.lexeme == Lexeme::Documentation)
            .then(|| "\"##\" must come just before what it documents; an ordinary comment has one \"#\"".to_owned());
        syntax_error(self.place(), format!("expected {what}, found {found}")).maybe_help(help)
    }

    /// For a token that cannot stand here: the slip that would explain it, in it or in the one before it.
    fn slip(&self) -> Option<BoxedDiagnostic> {
        let previous = self.window.span(self.previous.clone());
        let current = Some(self.place()).filter(|_| matches!(self.token.lexeme, Lexeme::Identifier(_)));
        let leads_on = self.word().is_some()
            || matches!(self.fixed(), "{" | "*" | "(")
            || matches!(self.token.lexeme, Lexeme::Prefixed(..) | Lexeme::Literal(_));
        let may_be_keyword = |place: &SpanRef<'_>| chars::is_ncname(place.text()) && !lexer::is_keyword(place.text());
        let suspects = leads_on.then_some(previous).into_iter().chain(current);
        suspects.filter(may_be_keyword).find_map(|place| {
            // These are complete in themselves, so meaning one of them would not explain what follows.
            let openers = lexer::KEYWORDS
                .iter()
                .copied()
                .filter(|word| !matches!(*word, "empty" | "text" | "notAllowed" | "start"));
            let help = self.tree.speller.did_you_mean(place.text(), openers)?;
            Some(syntax_error(place, format!("{} is not a keyword", quote(place.text()))).help(help))
        })
    }

    /// Parses `inside` between a pair of brackets.
    fn bracketed<T>(&mut self, open: &str, close: &str, inside: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        let opening = self.place();
        self.expect(open)?;
        if self.depth >= self.depth_limit {
            return Err(limits::nested_too_deep(opening, "brackets", self.depth_limit));
        }
        self.depth += 1;
        let parsed = recurse(|| inside(self))?;
        self.depth -= 1;
        match self.eat(close)? {
            true => Ok(parsed),
            false if self.token.lexeme == Lexeme::End => {
                Err(syntax_error(opening, format!("this \"{open}\" is never closed with \"{close}\"")))
            }
            false => {
                if let Some(slip) = self.slip() {
                    return Err(slip);
                }
                let starts_pattern =
                    !matches!(self.fixed(), ")" | "]" | "}") && !self.starts_definition()? && open != "[";
                let help = starts_pattern
                    .then(|| "if another pattern follows, put \",\", \"|\" or \"&\" before it".to_owned());
                let fault = self.expected(&quote(close)).related(opening, format!("the \"{open}\" is opened here"));
                Err(if fault.help.is_none() { fault.maybe_help(help) } else { fault })
            }
        }
    }

    /// The current token, if it is an identifier or a keyword.
    fn word(&self) -> Option<&'static str> {
        match self.token.lexeme {
            Lexeme::Identifier(name) => Some(name),
            Lexeme::Fixed(word) if lexer::is_keyword(word) => Some(word),
            _ => None,
        }
    }

    fn take_word(&mut self, what: &str) -> Parsed<(&'static str, SpanRef<'static>)> {
        let word = (self.word().ok_or_else(|| self.expected(what))?, self.place());
        self.advance().map(|_| word)
    }

    /// One or more segments joined by `~`. The place is inside the quotes of the first.
    fn literal(&mut self) -> Parsed<(&'static str, SpanRef<'static>)> {
        let mut place = self.place();
        let first = self.segment()?;
        if let Some(quotes) = place.text().len().checked_sub(first.len()).map(|both| both / 2)
            && place.text().get(quotes..quotes + first.len()) == Some(first)
        {
            place = place.subspan(quotes..quotes + first.len());
        }
        if self.fixed() != "~" {
            return Ok((first, place));
        }
        let mut text = first.to_owned();
        while self.eat("~")? {
            text.push_str(self.segment()?);
        }
        Ok((text.leak(), place))
    }

    fn segment(&mut self) -> Parsed<&'static str> {
        let Lexeme::Literal(segment) = self.token.lexeme else { return Err(self.expected("a literal in quotes")) };
        self.advance().map(|_| segment)
    }

    fn declarations(&mut self) -> Parsed {
        let mut has_default = false;
        while matches!(self.fixed(), "namespace" | "default" | "datatypes") && !self.starts_definition()? {
            let keyword = self.place();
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
            let (name, place) = prefix.unwrap_or(("", keyword));
            if name == "xmlns" {
                self.report(place, "the prefix \"xmlns\" cannot be declared".to_owned());
            } else if (name == "xml") != (uri == Some(XML_NAMESPACE)) {
                self.report(
                    place,
                    format!("the prefix \"xml\" and the namespace \"{XML_NAMESPACE}\" belong to each other only"),
                );
            } else if prefix.is_some() && self.namespaces.insert(name, namespace).is_some() {
                self.report(place, format!("the prefix {} is declared twice", quote(name)));
            }
        }
        let xml = self.tree.names.intern_namespace(XML_NAMESPACE);
        self.namespaces.insert("xml", Some(xml));
        self.libraries.insert("xsd", XSD_LIBRARY);
        Ok(())
    }

    fn datatypes_declaration(&mut self) -> Parsed {
        let (prefix, place) = self.take_word("a prefix")?;
        self.expect("=")?;
        let (uri, uri_place) = self.literal()?;
        if prefix == "xsd" && uri != XSD_LIBRARY {
            self.report(place, format!("the prefix \"xsd\" can stand only for \"{XSD_LIBRARY}\""));
        } else if !is_library_uri(uri) {
            self.report(
                uri_place,
                format!("{} is not an absolute URI without a fragment, as a datatype library must be", quote(uri)),
            );
        }
        if self.libraries.insert(prefix, uri).is_some() {
            self.report(place, format!("the datatypes prefix {} is declared twice", quote(prefix)));
        }
        Ok(())
    }

    /// An error that does not stop the parse.
    fn report(&mut self, place: SpanRef<'_>, message: String) {
        self.tree.diagnostics.push(syntax_error(place, message));
    }

    /// What `prefix` is bound to. An undeclared one is reported, and the parse goes on.
    fn binding(&mut self, prefix: &str, place: SpanRef<'_>) -> Option<Option<NamespaceId>> {
        let binding = self.namespaces.get(prefix).copied();
        if binding.is_none() {
            report_undeclared("namespace", prefix, self.namespaces.keys().copied(), place, self.tree);
        }
        binding
    }

    fn namespace(&mut self, prefix: &str, place: SpanRef<'_>) -> NamespaceId {
        self.binding(prefix, place).flatten().unwrap_or(self.inherited)
    }

    fn default_namespace(&self) -> NamespaceId {
        self.default_namespace.unwrap_or(self.inherited)
    }
}

fn report_undeclared(
    keyword: &str,
    prefix: &str,
    declared: impl Iterator<Item = &'static str>,
    place: SpanRef<'_>,
    tree: &mut Tree,
) {
    let near = tree.speller.did_you_mean(prefix, declared);
    let help = near.unwrap_or_else(|| format!("add {keyword} {prefix} = \"…\" at the top of the file"));
    let message = format!("the {keyword} prefix {} is not declared", quote(prefix));
    tree.diagnostics.push(Diagnostic::new(Code::UndeclaredPrefix, place, message).help(help));
}
