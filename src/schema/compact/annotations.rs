//! Annotations. They mean nothing to validation, but must be well-formed, and may hold rules.

use foldhash::HashSet;

use super::lexer::Lexeme;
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
fn written(place: SpanRef<'_>, local: &str) -> String {
    place.text().split_once(':').map_or_else(|| local.to_owned(), |(prefix, _)| format!("{prefix}:{local}"))
}

impl Parser<'_> {
    /// Documentation comments, then at most one pair of square brackets.
    pub(super) fn leading_annotations(&mut self) -> Parsed<Annotations> {
        let mut annotations = Annotations::default();
        let first = self.place();
        while self.token.lexeme == Lexeme::Documentation {
            let documentation = Some(SpanRef { end: self.place().end, ..first });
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
        let (namespace, local, place) = self.annotation_name()?;
        if level == Level::Outer && self.tree.names.uri(namespace) == RELAX_NG_NAMESPACE {
            self.report(place, "an annotation cannot be in the RELAX NG namespace".to_owned());
        }
        let uri = self.tree.names.uri(namespace);
        let opened = self
            .tree
            .embedded
            .opening(uri, local)
            .map(|builder| builder.open_element(&uri.into(), &written(place, local), Some(place)));
        self.annotation_body(Level::Nested)?;
        if let Some(builder) = opened.and(self.tree.embedded.inside()) {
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
            while parser.at_name() && parser.fixed_after()? == "=" {
                let (namespace, local, place) = parser.annotation_name()?;
                parser.expect("=")?;
                let (value, value_place) = parser.literal()?;
                if let Some(builder) = parser.tree.embedded.inside() {
                    builder.leaf(
                        NodeKind::Attribute,
                        &parser.tree.names.uri(namespace).into(),
                        &written(place, local),
                        value,
                        Some(value_place),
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
                parser.report(place, format!("the annotation attribute {} {problem}", quote(place.text())));
            }
            let mut has_content = false;
            loop {
                match parser.token.lexeme {
                    Lexeme::Literal(_) if level == Level::Nested => {
                        let (text, place) = parser.literal()?;
                        if let Some(builder) = parser.tree.embedded.inside() {
                            builder.characters(text, Some(place));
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
        self.word().is_some() || matches!(self.token.lexeme, Lexeme::Prefixed(..))
    }

    fn annotation_name(&mut self) -> Parsed<(NamespaceId, &'static str, SpanRef<'static>)> {
        let Lexeme::Prefixed(prefix, local) = self.token.lexeme else {
            return self.take_word("the name of an annotation").map(|(local, place)| (NamespaceId::NONE, local, place));
        };
        let place = self.place();
        self.advance()?;
        let binding = self.binding(prefix, place);
        if binding == Some(None) {
            self.report(
                place,
                format!("the prefix {} is bound to inherit, so an annotation cannot use it", quote(prefix)),
            );
        }
        // After an error, a namespace of its own keeps the name from causing more.
        Ok((binding.flatten().unwrap_or_else(|| self.tree.names.intern_namespace(prefix)), local, place))
    }
}
