//! Parses patterns in the compact syntax.

use super::annotations::Annotations;
use super::components::Container;
use super::lexer::TokenKind;
use super::{Parsed, Parser, syntax_error};
use crate::diagnostic::{BoxedDiagnostic, SpanRef};
use crate::pattern::{NameKind, NamespaceId};
use crate::schema::syntax::{
    DataSyntax, Expr, ExprId, NamedSyntax, Operator, Parameter, TypeName, ValueSyntax, Wrapper,
};
use crate::xml::chars;

/// The rule for a `-` exception after a datatype. An exception may not itself have one, unless it is in parentheses.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum DataExcept {
    Allowed,
    Forbidden,
}

/// A parsed pattern, with the facts about its syntax that restrict where it may occur.
#[derive(Clone, Copy)]
struct Particle {
    expr: ExprId,
    /// The minus sign, if the pattern is `data - pattern` without parentheses. It then cannot be an operand.
    bare_except: Option<SpanRef<'static>>,
    /// Whether, in the XML syntax, annotation elements would be siblings of the pattern. A file's root cannot have any.
    has_siblings: bool,
}

/// The error for `data - pattern` as an operand of `operator`.
fn needs_parentheses(minus: SpanRef<'_>, operator: &str) -> BoxedDiagnostic {
    syntax_error(minus, format!("\"-\" and \"{operator}\" cannot be mixed without parentheses"))
        .help("put parentheses around the datatype and its exception, or around all that is excepted")
}

impl Parser<'_> {
    pub(super) fn pattern(&mut self) -> Parsed<ExprId> {
        self.operation().map(|particle| particle.expr)
    }

    /// Parses the pattern that makes up a whole file.
    pub(super) fn top_level_pattern(&mut self) -> Parsed<ExprId> {
        let start = self.span();
        let particle = self.operation()?;
        if particle.has_siblings {
            self.report(
                start,
                "a schema's outermost pattern cannot have annotations that would be its siblings".to_owned(),
            );
        }
        Ok(particle.expr)
    }

    /// Parses one particle, or several that are joined by the same operator: `|`, `,` or `&`.
    fn operation(&mut self) -> Parsed<Particle> {
        let mut particle = self.particle()?;
        let symbol = self.fixed();
        let span = self.span();
        let operator = match symbol {
            "|" => Operator::Choice,
            "," => Operator::Group,
            "&" => Operator::Interleave,
            _ => return Ok(particle),
        };
        let mut operands = Vec::new();
        loop {
            if let Some(minus) = particle.bare_except {
                return Err(needs_parentheses(minus, symbol));
            }
            operands.push(particle.expr);
            let operator_span = self.span();
            if !self.eat(symbol)? {
                break;
            }
            if matches!(self.fixed(), "}" | ")") || self.token.kind == TokenKind::End || self.starts_definition()? {
                let diagnostic = syntax_error(operator_span, format!("no pattern follows this \"{symbol}\""));
                return Err(diagnostic.help("remove it: an operator stands only between two patterns"));
            }
            particle = self.particle()?;
        }
        if let other @ ("|" | "," | "&") = self.fixed() {
            return Err(syntax_error(
                self.span(),
                format!("\"{symbol}\" and \"{other}\" cannot be mixed without parentheses"),
            )
            .related(span, format!("\"{symbol}\" is used here"))
            .help(format!("write (a {symbol} b) {other} c, or a {symbol} (b {other} c)").replace(" ,", ",")));
        }
        Ok(Particle { expr: self.tree.join(operator, &operands, span), bare_except: None, has_siblings: false })
    }

    /// Parses a primary pattern, and a `?`, `*` or `+` after it.
    fn particle(&mut self) -> Parsed<Particle> {
        let mut particle = self.primary(DataExcept::Allowed)?;
        particle.has_siblings |= self.following_annotations()?;
        let wrapper = match self.fixed() {
            "?" => Wrapper::Optional,
            "*" => Wrapper::ZeroOrMore,
            "+" => Wrapper::OneOrMore,
            _ => return Ok(particle),
        };
        if let Some(minus) = particle.bare_except {
            return Err(needs_parentheses(minus, self.fixed()));
        }
        let expr = self.tree.add(Expr::Wrap(wrapper, particle.expr), self.span());
        self.advance()?;
        Ok(Particle { expr, bare_except: None, has_siblings: self.following_annotations()? })
    }

    /// Parses a pattern that has no operator outside brackets.
    fn primary(&mut self, data_except: DataExcept) -> Parsed<Particle> {
        let annotations = self.leading_annotations()?;
        let mut span = self.span();
        let has_elements = annotations.has_elements;
        let mut bare_except = None;
        let expr = match self.token.kind {
            TokenKind::Fixed("(") => {
                let inner = self.bracketed("(", ")", Self::operation)?;
                // Annotations on parentheses make a group around what is not a single element.
                let is_value = matches!(self.tree.get(inner.expr).0, Expr::Value(_));
                let has_siblings = if inner.has_siblings { !annotations.is_present } else { is_value && has_elements };
                return Ok(Particle { expr: inner.expr, bare_except: None, has_siblings });
            }
            TokenKind::Identifier(_) if !self.starts_definition()? => {
                Expr::Ref { name: self.identifier()?, parent: false }
            }
            TokenKind::Literal(_) => self.value(None)?,
            TokenKind::Prefixed(..) | TokenKind::Fixed("string" | "token") => {
                let type_name = self.type_name()?;
                match self.token.kind {
                    TokenKind::Literal(_) => self.value(Some(type_name))?,
                    _ => {
                        let parameters =
                            if self.fixed() == "{" { self.bracketed("{", "}", Self::parameters)? } else { Vec::new() };
                        let mut except = None;
                        if data_except == DataExcept::Allowed && self.fixed() == "-" {
                            bare_except = Some(self.span());
                            self.advance()?;
                            except = Some(self.primary(DataExcept::Forbidden)?.expr);
                        }
                        Expr::Data(Box::new(DataSyntax { type_name, parameters, except }))
                    }
                }
            }
            TokenKind::Fixed("parent") => {
                self.advance()?;
                span = self.span();
                Expr::Ref { name: self.identifier()?, parent: true }
            }
            _ => self.keyword_pattern(annotations)?,
        };
        let has_siblings = has_elements && matches!(expr, Expr::Value(_));
        Ok(Particle { expr: self.tree.add(expr, span), bare_except, has_siblings })
    }

    /// Parses a pattern that starts with a keyword such as `element`, or explains why no pattern starts here.
    fn keyword_pattern(&mut self, annotations: Annotations) -> Parsed<Expr> {
        let keyword = self.fixed();
        if !matches!(
            keyword,
            "element" | "attribute" | "list" | "mixed" | "grammar" | "external" | "empty" | "text" | "notAllowed"
        ) {
            let help = match self.word() {
                Some(_) if self.starts_definition()? => {
                    Some("this starts the next definition, so the one before it is unfinished".to_owned())
                }
                Some(word) => {
                    Some(format!("\"{word}\" is a keyword: to refer to a definition of that name, write \\{word}"))
                }
                None if keyword == "}" => Some("for no content, write empty".to_owned()),
                None => None,
            };
            return Err(self.expected("a pattern").maybe_help(help));
        }
        let span = self.span();
        self.advance()?;
        let is_bare = matches!(self.fixed(), "?" | "+" | "," | "|" | "&" | ")" | "}")
            || self.token.kind == TokenKind::End
            || self.starts_definition()?
            || (self.fixed() == "*" && !matches!(keyword, "element" | "attribute"));
        if is_bare && !matches!(keyword, "empty" | "text" | "notAllowed") {
            let diagnostic = syntax_error(span, format!("\"{keyword}\" is a keyword, and more must follow it"));
            return Err(diagnostic.help(format!("to refer to a definition of that name, write \\{keyword}")));
        }
        Ok(match keyword {
            "element" => Expr::Element(self.named(NameKind::Element, annotations)?),
            "attribute" => Expr::Attribute(self.named(NameKind::Attribute, annotations)?),
            "list" => Expr::Wrap(Wrapper::List, self.bracketed("{", "}", Self::pattern)?),
            "mixed" => Expr::Wrap(Wrapper::Mixed, self.bracketed("{", "}", Self::pattern)?),
            "grammar" => {
                let mut components = Vec::new();
                self.bracketed("{", "}", |parser| parser.components(Container::Grammar, &mut components))?;
                Expr::Grammar(components)
            }
            "external" => Expr::External(self.link()?),
            "empty" => Expr::Empty,
            "text" => Expr::Text,
            _ => Expr::NotAllowed,
        })
    }

    /// Parses the name class and content that follow `element` or `attribute`.
    fn named(&mut self, kind: NameKind, annotations: Annotations) -> Parsed<NamedSyntax> {
        let is_attribute = kind == NameKind::Attribute;
        let default = if is_attribute { NamespaceId::NONE } else { self.default_namespace };
        let names = self.name_class(default)?;
        let names = self.tree.name_class(names, is_attribute);
        Ok(NamedSyntax {
            names,
            content: self.bracketed("{", "}", Self::pattern)?,
            documentation: annotations.documentation,
        })
    }

    /// Parses the name of a datatype: `string`, `token` or `prefix:name`.
    fn type_name(&mut self) -> Parsed<TypeName> {
        let span = self.span();
        let keyword = self.fixed();
        let TokenKind::Prefixed(prefix, name) = self.advance()? else {
            return Ok(TypeName { library: "", name: keyword, span });
        };
        let library = self.library(prefix, span);
        Ok(TypeName { library, name, span })
    }

    /// Parses the literal of a `value` pattern.
    fn value(&mut self, type_name: Option<TypeName>) -> Parsed<Expr> {
        let (text, _) = self.literal()?;
        let namespace = match chars::trim(text).split_once(':') {
            Some((prefix, _)) => self.namespaces.get(prefix).map(|&binding| self.resolve(binding)),
            None => Some(self.default_namespace),
        };
        Ok(Expr::Value(Box::new(ValueSyntax { type_name, text, namespace })))
    }

    /// Parses a datatype's `name = "value"` pairs, up to the closing brace.
    fn parameters(&mut self) -> Parsed<Vec<Parameter>> {
        let mut parameters = Vec::new();
        while self.fixed() != "}" && self.token.kind != TokenKind::End {
            self.leading_annotations()?;
            let (name, span) = self.take_word("the name of a parameter")?;
            self.expect("=")?;
            let (value, value_span) = self.literal()?;
            parameters.push(Parameter { name, value, span, value_span });
        }
        Ok(parameters)
    }
}
