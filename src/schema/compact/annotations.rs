//! Annotations. They mean nothing to validation, but must be well-formed, and may hold rules.

use foldhash::HashSet;

use super::lexer::TokenKind;
use super::{Parsed, Parser};
use crate::diagnostic::{SpanRef, wording::quote};
use crate::pattern::NamespaceId;
use crate::schema::RELAX_NG_NAMESPACE;
use crate::xml::{ScopeChange, Sink, XMLNS_NAMESPACE};
use crate::xpath::NodeKind;

#[derive(Default)]
pub struct Annotations {
    pub documentation: Option<SpanRef<'static>>,
    pub has_elements: bool,
    pub is_present: bool,
}

/// Whether an annotation sits directly on RELAX NG's own elements, or inside another annotation.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Level {
    Outer,
    Nested,
}

/// A name with its prefix, and without any escape in its local part.
fn qualified_name(span: SpanRef<'_>, local: &str) -> String {
    span.text().split_once(':').map_or_else(|| local.to_owned(), |(prefix, _)| format!("{prefix}:{local}"))
}

impl Parser<'_> {
    /// Documentation comments, then at most one pair of square brackets.
    pub(super) fn leading_annotations(&mut self) -> Parsed<Annotations> {
        let mut annotations = Annotations::default();
        let first = self.span();
        while self.token.kind == TokenKind::Documentation {
            let documentation = Some(SpanRef { end: self.span().end, ..first });
            annotations = Annotations { documentation, has_elements: true, is_present: true };
            self.advance()?;
        }
        if self.fixed() == "[" {
            annotations.is_present = true;
            annotations.has_elements |= self.annotation_body(Level::Outer)?;
        }
        Ok(annotations)
    }

    /// Whether there were any.
    pub(super) fn following_annotations(&mut self) -> Parsed<bool> {
        let mut any = false;
        while self.eat(">>")? {
            self.annotation_element()?;
            any = true;
        }
        Ok(any)
    }

    pub(super) fn annotation_element(&mut self) -> Parsed {
        self.element_at(Level::Outer)
    }

    fn element_at(&mut self, level: Level) -> Parsed {
        let (namespace, local, span) = self.annotation_name()?;
        if level == Level::Outer && self.tree.names.uri(namespace) == RELAX_NG_NAMESPACE {
            self.report(span, "an annotation cannot be in the RELAX NG namespace".to_owned());
        }
        let uri = self.tree.names.uri(namespace);
        let opened = self
            .tree
            .embedded
            .builder_for(uri, local)
            .map(|builder| builder.open_element(&uri.into(), &qualified_name(span, local), Some(span)));
        self.annotation_body(Level::Nested)?;
        if let Some(builder) = opened.and(self.tree.embedded.builder_if_open()) {
            builder.close();
        }
        Ok(())
    }

    /// Lets embedded rules see the prefixes that the file declares.
    pub(super) fn share_namespaces(&mut self) {
        let Some(builder) = &mut self.tree.embedded.builder else { return };
        for (prefix, namespace) in
            self.namespaces.iter().filter_map(|(prefix, namespace)| Some((prefix, (*namespace)?)))
        {
            builder.scope(&ScopeChange::Bind { prefix: (*prefix).into(), uri: self.tree.names.uri(namespace).into() });
        }
    }

    /// Attributes and then content, in square brackets. Returns whether there was content.
    fn annotation_body(&mut self, level: Level) -> Parsed<bool> {
        self.bracketed("[", "]", |parser| {
            let mut seen = HashSet::default();
            while parser.at_name() && parser.next_fixed()? == "=" {
                let (namespace, local, span) = parser.annotation_name()?;
                parser.expect("=")?;
                let (value, value_span) = parser.literal()?;
                if let Some(builder) = parser.tree.embedded.builder_if_open() {
                    builder.leaf(
                        NodeKind::Attribute,
                        &parser.tree.names.uri(namespace).into(),
                        &qualified_name(span, local),
                        value,
                        Some(value_span),
                    );
                }
                let problem = match parser.tree.names.uri(namespace) {
                    "" if level == Level::Outer => "needs the prefix of a namespace",
                    RELAX_NG_NAMESPACE if level == Level::Outer => "cannot be in the RELAX NG namespace",
                    uri if (uri.is_empty() && local == "xmlns") || uri == XMLNS_NAMESPACE.trim_end_matches('/') => {
                        "cannot be a namespace declaration"
                    }
                    _ if !seen.insert((namespace, local)) => "is given twice",
                    _ => continue,
                };
                parser.report(span, format!("the annotation attribute {} {problem}", quote(span.text())));
            }
            let mut has_content = false;
            loop {
                match parser.token.kind {
                    TokenKind::Literal(_) if level == Level::Nested => {
                        let (text, span) = parser.literal()?;
                        if let Some(builder) = parser.tree.embedded.builder_if_open() {
                            builder.characters(text, Some(span));
                        }
                    }
                    _ if parser.at_name() => parser.element_at(level)?,
                    _ => return Ok(has_content),
                }
                has_content = true;
            }
        })
    }

    fn at_name(&self) -> bool {
        self.word().is_some() || matches!(self.token.kind, TokenKind::Prefixed(..))
    }

    fn annotation_name(&mut self) -> Parsed<(NamespaceId, &'static str, SpanRef<'static>)> {
        let TokenKind::Prefixed(prefix, local) = self.token.kind else {
            return self.take_word("the name of an annotation").map(|(local, span)| (NamespaceId::NONE, local, span));
        };
        let span = self.span();
        self.advance()?;
        let binding = self.binding(prefix, span);
        if binding == Some(None) {
            self.report(
                span,
                format!("the prefix {} is bound to inherit, so an annotation cannot use it", quote(prefix)),
            );
        }
        // After an error, a namespace of its own keeps the name from causing more.
        Ok((binding.flatten().unwrap_or_else(|| self.tree.names.intern_namespace(prefix)), local, span))
    }
}
