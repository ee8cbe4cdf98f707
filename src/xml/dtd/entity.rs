//! Checks references to entities, and expands them in attribute values.
//!
//! WFC names a well-formedness constraint of XML 1.0, and a number such as 3.3.3 is a section of it.

use std::sync::Arc;

use foldhash::HashSet;

use super::{Dtd, Entity, Replacement};
use crate::diagnostic::wording::quote;
use crate::diagnostic::{BoxedDiagnostic, Code, Diagnostic, SpanRef};
use crate::limits::{self, recurse};
use crate::xml::chars::Version;
use crate::xml::context::ParseContext;
use crate::xml::markup::{self, Referent};

/// The bytes that a reference counts towards the limit on expansion, in addition to its text, so that empty entities
/// count too.
const REFERENCE_COST: u64 = 16;

/// The error for a reference to an entity that is not allowed where it stands.
pub(in crate::xml) fn bad_entity(span: SpanRef<'_>, message: String) -> BoxedDiagnostic {
    Diagnostic::new(Code::BadEntity, span, message)
}

/// The entities that are being expanded, outermost first.
#[derive(Default)]
pub(in crate::xml) struct EntityStack(Vec<Arc<Entity>>);

impl EntityStack {
    /// Pushes `entity`, after checking for recursion and against the limits on depth and expansion.
    pub fn enter(
        &mut self,
        entity: &Arc<Entity>,
        reference: SpanRef<'_>,
        context: &ParseContext<'_>,
    ) -> Result<(), BoxedDiagnostic> {
        // WFC: No Recursion
        if self.0.iter().any(|open| Arc::ptr_eq(open, entity)) {
            return Err(bad_entity(reference, format!("entity {} refers to itself", quote(&entity.name))));
        }
        if self.0.len() >= context.limits().entity_depth {
            return Err(limits::nested_too_deep(reference, "entities", context.limits().entity_depth));
        }
        if let Replacement::Internal(window) = &entity.replacement {
            context.charge_expansion(window.text.len() as u64 + REFERENCE_COST, reference)?;
        }
        self.0.push(entity.clone());
        Ok(())
    }

    pub fn leave(&mut self) {
        self.0.pop();
    }
}

impl Dtd {
    /// The general entity that the reference at `span` names (WFC: Entity Declared, Parsed Entity).
    ///
    /// None if the entity is not declared, but XML allows that here. The reference is then skipped, with a warning.
    pub(in crate::xml) fn resolve_reference(
        &self,
        name: &str,
        span: SpanRef<'_>,
        context: &ParseContext<'_>,
    ) -> Result<Option<&Arc<Entity>>, BoxedDiagnostic> {
        let quoted = || quote(name);
        let undeclared = |code| {
            let help = context.suggester.did_you_mean(name, self.entity_names());
            Diagnostic::new(code, span, format!("entity {} is not declared", quoted())).maybe_help(help)
        };
        match self.entity(name) {
            Some(entity) if matches!(entity.replacement, Replacement::Unparsed(_)) => {
                Err(bad_entity(span, format!("entity {} is unparsed, so it cannot be referred to", quoted())))
            }
            Some(entity) if self.standalone && entity.declared_externally && !self.in_external_part => Err(bad_entity(
                span,
                format!("entity {} is declared outside the document, which says standalone=\"yes\"", quoted()),
            )),
            Some(entity) => Ok(Some(entity)),
            None if !self.has_external_parts || (self.standalone && !self.in_external_part) => {
                let mut error = undeclared(Code::BadEntity);
                error.help.get_or_insert_with(|| {
                    "XML itself has only &lt; &gt; &amp; &apos; and &quot;: declare others in a DTD, or write the character".to_owned()
                });
                Err(error)
            }
            None => match self.unread_entity(name, span) {
                Some(error) => Err(error),
                None => {
                    context.warn_once(name, || undeclared(Code::UndeclaredEntity));
                    Ok(None)
                }
            },
        }
    }
}

/// Normalises an attribute value as for the type CDATA: replaces references, and turns tabs and line ends into spaces
/// (3.3.3).
pub(in crate::xml) struct ValueNormalizer<'a> {
    pub dtd: &'a Dtd,
    pub version: Version,
    pub context: &'a ParseContext<'a>,
    pub entity_stack: &'a mut EntityStack,
    pub out: &'a mut String,
    /// If set, it receives the name of each entity that the value refers to, except for the predefined entities.
    pub used_entities: Option<&'a mut HashSet<String>>,
}

impl ValueNormalizer<'_> {
    /// Appends the normalised form of `value` to `out`.
    pub fn append(&mut self, value: SpanRef<'_>) -> Result<(), BoxedDiagnostic> {
        let window = value.window;
        let text = &window.text[..value.end as usize];
        let mut at = value.start as usize;
        while let Some(plain) =
            text.as_bytes()[at..].iter().position(|byte| matches!(byte, b'\t' | b'\n' | b'\r' | b'&' | b'<'))
        {
            self.out.push_str(&text[at..at + plain]);
            at += plain;
            at = match text.as_bytes()[at] {
                b'<' => return Err(less_than_in_value(window.character(at))),
                b'&' => {
                    let (referent, end) =
                        markup::reference(window, at, self.version)?.ok_or_else(|| markup::unclosed(window, at))?;
                    self.reference(referent, window.span(at..end))?;
                    end
                }
                _ => {
                    self.out.push(' ');
                    at + 1
                }
            };
        }
        self.out.push_str(&text[at..]);
        if self.out.len() > u32::MAX as usize / 2 {
            let message = "the attributes of this tag expand to more than 2 GiB, the most that can be held";
            return Err(Diagnostic::new(Code::LimitExceeded, value, message));
        }
        Ok(())
    }

    /// Appends what the reference at `span` stands for.
    fn reference(&mut self, referent: Referent<'_>, span: SpanRef<'_>) -> Result<(), BoxedDiagnostic> {
        let name = match referent {
            Referent::Character(c) => {
                self.out.push(c);
                return Ok(());
            }
            Referent::Entity(name) => name,
        };
        if let Some(text) = markup::predefined_entity(name) {
            self.out.push_str(text);
            return Ok(());
        }
        if let Some(used_entities) = &mut self.used_entities {
            used_entities.insert(name.to_owned());
        }
        let Some(entity) = self.dtd.resolve_reference(name, span, self.context)? else { return Ok(()) };
        let Replacement::Internal(window) = &entity.replacement else {
            return Err(bad_entity(
                span,
                format!("entity {} is external, so an attribute value cannot refer to it", quote(name)),
            ));
        };
        self.entity_stack.enter(entity, span, self.context)?;
        let is_outermost = !span.window.is_entity();
        let appended = recurse(|| self.append(window.span(0..window.text.len())));
        appended.map_err(|error| if is_outermost { error.related(span, "the entity is used here") } else { error })?;
        self.entity_stack.leave();
        Ok(())
    }
}

/// The error for a `<` in an attribute value.
pub(in crate::xml) fn less_than_in_value(span: SpanRef<'_>) -> BoxedDiagnostic {
    markup::syntax_error(span, "\"<\" is not allowed in an attribute value")
        .help("write &lt; for it, or check that the value's closing quote is there")
}

/// Whether `collapse_spaces` would change `value`.
#[inline]
pub(in crate::xml) fn has_extra_spaces(value: &str) -> bool {
    let mut follows_space = true;
    for byte in value.bytes() {
        if byte == b' ' && follows_space {
            return true;
        }
        follows_space = byte == b' ';
    }
    follows_space && !value.is_empty()
}

/// Trims and collapses spaces, as the further normalisation for types other than CDATA (3.3.3). Other white space is
/// kept.
pub(in crate::xml) fn collapse_spaces(value: &str) -> String {
    value.split(' ').filter(|word| !word.is_empty()).collect::<Vec<_>>().join(" ")
}
