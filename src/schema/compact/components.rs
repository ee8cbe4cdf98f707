//! Parses the content of a grammar in the compact syntax: `start`, definitions, `div` and `include`.

use super::lexer::TokenKind;
use super::{Parsed, Parser, syntax_error};
use crate::diagnostic::wording::quote;
use crate::schema::syntax::{Component, Define, LinkId, Operator, Symbol};

/// What a list of components belongs to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Container {
    Grammar,
    /// The overrides of an `include`, among which there can be no other `include`.
    Include,
}

impl Parser<'_> {
    /// Whether the next tokens are a name and `=`, `|=` or `&=`.
    pub(super) fn starts_definition(&self) -> Parsed<bool> {
        Ok(self.word().is_some() && matches!(self.next_fixed()?, "=" | "|=" | "&="))
    }

    /// Whether the next tokens are a name and `[`.
    fn starts_annotation_element(&self) -> Parsed<bool> {
        Ok(matches!(self.token.kind, TokenKind::Identifier(_) | TokenKind::Prefixed(..)) && self.next_fixed()? == "[")
    }

    /// Whether the file holds a grammar's content instead of a pattern. Looks past annotations, and consumes nothing.
    pub(super) fn starts_grammar(&mut self) -> Parsed<bool> {
        let saved_lexer = self.lexer.clone();
        let saved_token = self.token.clone();
        let diagnostic_count = self.tree.diagnostics.len();
        self.leading_annotations()?;
        let is_grammar = self.token.kind == TokenKind::End
            || matches!(self.fixed(), "start" | "div" | "include")
            || self.starts_definition()?
            || self.starts_annotation_element()?;
        self.lexer = saved_lexer;
        self.token = saved_token;
        self.tree.diagnostics.truncate(diagnostic_count);
        Ok(is_grammar)
    }

    /// Parses components into `out`, up to a `}` or the end of the file.
    pub(super) fn components(&mut self, container: Container, out: &mut Vec<Component>) -> Parsed {
        loop {
            let annotated = self.leading_annotations()?.is_present;
            if self.starts_definition()? {
                out.push(Component::Define(self.definition()?));
            } else if self.eat("div")? {
                self.bracketed("{", "}", |parser| parser.components(container, out))?;
            } else if self.fixed() == "include" && container == Container::Include {
                return Err(syntax_error(self.span(), "an include cannot stand among the overrides of another"));
            } else if self.eat("include")? {
                let link = self.link()?;
                let mut overrides = Vec::new();
                if self.fixed() == "{" {
                    self.bracketed("{", "}", |parser| parser.components(Container::Include, &mut overrides))?;
                }
                out.push(Component::Include { link, overrides });
            } else if !annotated && self.starts_annotation_element()? {
                self.annotation_element()?;
            } else if !annotated && (self.fixed() == "}" || self.token.kind == TokenKind::End) {
                return Ok(());
            } else {
                let help = match self.fixed() {
                    "namespace" | "default" | "datatypes" => Some("declarations must come first in the file"),
                    _ if annotated => Some("an annotation or a \"##\" comment must come just before a definition"),
                    ")" | "]" => None,
                    _ if !out.is_empty() => {
                        Some("if this continues the pattern before it, put \",\", \"|\" or \"&\" between them")
                    }
                    _ => None,
                };
                let diagnostic =
                    || self.expected("a definition, such as name = pattern").maybe_help(help.map(str::to_owned));
                return Err(self.misspelled_keyword().unwrap_or_else(diagnostic));
            }
        }
    }

    fn definition(&mut self) -> Parsed<Define> {
        let span = self.span();
        let name = if self.eat("start")? { Symbol::START } else { self.identifier()? };
        let combine = match self.advance()? {
            TokenKind::Fixed("|=") => Some(Operator::Choice),
            TokenKind::Fixed("&=") => Some(Operator::Interleave),
            _ => None,
        };
        Ok(Define { name, combine, body: self.pattern()?, span })
    }

    /// Parses the name of a definition. An unescaped keyword is reported, and then used as the name.
    pub(super) fn identifier(&mut self) -> Parsed<Symbol> {
        let is_keyword = !self.fixed().is_empty();
        let (name, span) = self.take_word("the name of a definition")?;
        if is_keyword {
            let diagnostic =
                syntax_error(span, format!("{} is a keyword, so it cannot name a definition as it is", quote(name)));
            self.tree.diagnostics.push(diagnostic.help(format!("write \\{name}, here and in each reference to it")));
        }
        Ok(self.tree.symbol(name))
    }

    /// Parses what follows `include` or `external`: a URI, and optionally `inherit = prefix`.
    pub(super) fn link(&mut self) -> Parsed<LinkId> {
        let (href, span) = self.literal()?;
        let mut namespace = self.default_namespace;
        if self.eat("inherit")? {
            self.expect("=")?;
            let (prefix, span) = self.take_word("a prefix")?;
            namespace = self.namespace(prefix, span);
        }
        Ok(self.tree.add_link(href, self.window.source().url.clone().into(), namespace, span))
    }
}
