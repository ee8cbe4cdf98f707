//! Parses name classes in the compact syntax.

use super::lexer::TokenKind;
use super::{Parsed, Parser, syntax_error};
use crate::pattern::NamespaceId;
use crate::schema::name_syntax::NameSyntax;

impl Parser<'_> {
    /// Parses a name class, which may be a choice. `default` is the namespace of names without a prefix.
    pub(super) fn name_class(&mut self, default: NamespaceId) -> Parsed<NameSyntax> {
        let mut alternatives = Vec::new();
        loop {
            self.leading_annotations()?;
            let start = self.span();
            let is_wildcard = self.fixed() == "*" || matches!(self.token.kind, TokenKind::Namespace(_));
            let has_except = is_wildcard && self.next_fixed()? == "-";
            alternatives.push(self.simple_name_class(default, has_except)?);
            self.following_annotations()?;
            let has_more = self.eat("|")?;
            if has_except && (has_more || alternatives.len() > 1) {
                return Err(syntax_error(start, "\"-\" and \"|\" cannot be mixed without parentheses")
                    .help("write * - (a | b), or (* - a) | b"));
            }
            if !has_more {
                return Ok(self.tree.name_choice(alternatives));
            }
        }
    }

    /// Parses a name, a wildcard, or a name class in parentheses. If `has_except`, a `-` and an exception follow.
    fn simple_name_class(&mut self, default: NamespaceId, has_except: bool) -> Parsed<NameSyntax> {
        let span = self.span();
        let namespace = match self.token.kind {
            TokenKind::Fixed("(") => return self.bracketed("(", ")", |parser| parser.name_class(default)),
            TokenKind::Fixed("*") => None,
            TokenKind::Namespace(prefix) => Some(self.namespace(prefix, span)),
            TokenKind::Prefixed(prefix, local) => {
                let namespace = self.namespace(prefix, span);
                self.advance()?;
                return Ok(self.tree.name(namespace, local, span));
            }
            _ => {
                let (local, _) = self.take_word("a name")?;
                return Ok(self.tree.name(default, local, span));
            }
        };
        self.advance()?;
        let mut except = None;
        if has_except {
            self.expect("-")?;
            self.leading_annotations()?;
            let has_nested_except = false;
            except = Some(self.simple_name_class(default, has_nested_except)?);
        }
        Ok(self.tree.wildcard(namespace, except, span))
    }
}
