//! Parses annotations in the compact syntax.
//!
//! They do not affect RELAX NG validation, but they must be well-formed, and they may contain Schematron rules.

use foldhash::HashSet;

use super::lexer::TokenKind;
use super::{Parsed, Parser, PrefixBinding};
use crate::diagnostic::{SpanRef, wording::quote};
use crate::pattern::NamespaceId;
use crate::schema::RELAX_NG_NAMESPACE;
use crate::xml::{ScopeChange, Sink, XMLNS_NAMESPACE};
use crate::xpath::NodeKind;

/// A summary of the annotations that precede a pattern, a definition or another construct.
#[derive(Default)]
pub struct Annotations {
    /// The span of the `##` comments.
    pub documentation: Option<SpanRef<'static>>,
    /// Whether the annotations include elements in the XML syntax. A `##` comment counts as an element.
    pub has_elements: bool,
    /// Whether there is any annotation, even an empty `[]`.
    pub is_present: bool,
}

/// Whether an annotation sits directly on RELAX NG's own elements, or inside another annotation.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Level {
    Outer,
    Nested,
}

/// The name at `span` with its prefix. `local` is its local part with escapes replaced.
fn qualified_name(span: SpanRef<'_>, local: &str) -> String {
    span.text().split_once(':').map_or_else(|| local.to_owned(), |(prefix, _)| format!("{prefix}:{local}"))
}

impl Parser<'_> {
    /// Parses any documentation comments, and then at most one pair of square brackets.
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

    /// Parses the annotations that are introduced by `>>`. Returns whether there were any.
    pub(super) fn following_annotations(&mut self) -> Parsed<bool> {
        let mut any = false;
        while self.eat(">>")? {
            self.annotation_element()?;
            any = true;
        }
        Ok(any)
    }

    /// Parses `name [ … ]` outside any other annotation.
    pub(super) fn annotation_element(&mut self) -> Parsed {
        self.element_at(Level::Outer)
    }

    /// Parses `name [ … ]`, and collects the element if it belongs to embedded Schematron.
    fn element_at(&mut self, level: Level) -> Parsed {
        let (namespace, local, span) = self.annotation_name()?;
        if level == Level::Outer && self.tree.names.uri(namespace) == RELAX_NG_NAMESPACE {
            self.report(span, "an annotation cannot be in the RELAX NG namespace".to_owned());
        }
        let uri = self.tree.names.uri(namespace);
        let mut is_collected = false;
        if let Some(builder) = self.tree.embedded.builder_for(uri, local) {
            builder.open_element(&uri.into(), &qualified_name(span, local), Some(span));
            is_collected = true;
        }
        self.annotation_body(Level::Nested)?;
        if is_collected && let Some(builder) = self.tree.embedded.builder_if_open() {
            builder.close();
        }
        Ok(())
    }

    /// Lets embedded rules see the prefixes that the file declares.
    pub(super) fn share_namespaces(&mut self) {
        let Some(builder) = &mut self.tree.embedded.builder else { return };
        for (&prefix, &binding) in &self.namespaces {
            if let PrefixBinding::Namespace(namespace) = binding {
                builder.scope(&ScopeChange::Bind { prefix: prefix.into(), uri: self.tree.names.uri(namespace).into() });
            }
        }
    }

    /// Parses attributes and then content, in square brackets. Returns whether there was content.
    fn annotation_body(&mut self, level: Level) -> Parsed<bool> {
        self.bracketed("[", "]", |parser| {
            parser.annotation_attributes(level)?;
            parser.annotation_content(level)
        })
    }

    /// Parses the `name = "value"` pairs that start an annotation, and reports names that are not allowed at `level`.
    fn annotation_attributes(&mut self, level: Level) -> Parsed {
        let mut seen = HashSet::default();
        while self.at_name() && self.next_fixed()? == "=" {
            let (namespace, local, span) = self.annotation_name()?;
            self.expect("=")?;
            let (value, value_span) = self.literal()?;
            let uri = self.tree.names.uri(namespace);
            if let Some(builder) = self.tree.embedded.builder_if_open() {
                builder.add_leaf(
                    NodeKind::Attribute,
                    &uri.into(),
                    &qualified_name(span, local),
                    value,
                    Some(value_span),
                );
            }
            let is_xmlns = (uri.is_empty() && local == "xmlns") || uri == XMLNS_NAMESPACE.trim_end_matches('/');
            let is_first = seen.insert((namespace, local));
            let problem = match uri {
                "" if level == Level::Outer => "needs the prefix of a namespace",
                RELAX_NG_NAMESPACE if level == Level::Outer => "cannot be in the RELAX NG namespace",
                _ if is_xmlns => "cannot be a namespace declaration",
                _ if !is_first => "is given twice",
                _ => continue,
            };
            self.report(span, format!("the annotation attribute {} {problem}", quote(span.text())));
        }
        Ok(())
    }

    /// Parses the elements and text that follow an annotation's attributes. Returns whether there were any.
    fn annotation_content(&mut self, level: Level) -> Parsed<bool> {
        let mut has_content = false;
        loop {
            match self.token.kind {
                TokenKind::Literal(_) if level == Level::Nested => {
                    let (text, span) = self.literal()?;
                    if let Some(builder) = self.tree.embedded.builder_if_open() {
                        builder.characters(text, Some(span));
                    }
                }
                _ if self.at_name() => self.element_at(level)?,
                _ => return Ok(has_content),
            }
            has_content = true;
        }
    }

    /// Whether the current token can name an annotation element or attribute.
    fn at_name(&self) -> bool {
        self.word().is_some() || matches!(self.token.kind, TokenKind::Prefixed(..))
    }

    /// Parses a name, and returns its namespace, local name and span.
    fn annotation_name(&mut self) -> Parsed<(NamespaceId, &'static str, SpanRef<'static>)> {
        let TokenKind::Prefixed(prefix, local) = self.token.kind else {
            let (local, span) = self.take_word("the name of an annotation")?;
            return Ok((NamespaceId::NONE, local, span));
        };
        let span = self.span();
        self.advance()?;
        let binding = self.binding(prefix, span);
        if binding == Some(PrefixBinding::Inherit) {
            self.report(
                span,
                format!("the prefix {} is bound to inherit, so an annotation cannot use it", quote(prefix)),
            );
        }
        let namespace = match binding {
            Some(PrefixBinding::Namespace(namespace)) => namespace,
            // After an error, a namespace of its own keeps the name from causing more errors.
            _ => self.tree.names.intern_namespace(prefix),
        };
        Ok((namespace, local, span))
    }
}
