//! The tokens of a DTD, read through its parameter entities.

use std::sync::Arc;

use foldhash::HashSet;

use super::cursor::Cursor;
use super::entity::{EntityStack, bad_entity};
use super::{Dtd, Entity, ExternalId, Replacement};
use crate::diagnostic::wording::{found, quote};
use crate::diagnostic::{BoxedDiagnostic, Code, Diagnostic, Source, Span, SpanRef};
use crate::limits::recurse;
use crate::resource::{OpenError, OpenErrorKind};
use crate::xml::markup::{self, DeclarationKind, Referent};
use crate::xml::{ContentKind, ParseContext, chars, read_whole};

pub(super) fn dtd_error(span: SpanRef<'_>, message: impl Into<String>) -> BoxedDiagnostic {
    Diagnostic::new(Code::DtdSyntax, span, message)
}

/// The text of a subset or of a parameter entity.
pub(super) struct Frame {
    pub cursor: Cursor,
    /// The innermost external file, or `None` in the internal subset.
    pub external: Option<Arc<Source>>,
}

pub(super) struct DtdReader<'a> {
    pub dtd: Dtd,
    pub context: &'a ParseContext<'a>,
    pub version: chars::Version,
    pub frame: Frame,
    /// The frames that wait for `frame` to end.
    pub outer: Vec<Frame>,
    /// A declaration may not run on past the end of a frame at this depth or less.
    pub frame_floor: usize,
    pub entity_stack: EntityStack,
    /// The general entities that attribute defaults asked for.
    pub used_entities: HashSet<String>,
    /// Whether the current declaration refers to a parameter entity whose text is unknown.
    pub has_unknown_entity: bool,
}

impl DtdReader<'_> {
    pub fn expected(&self, what: &str) -> BoxedDiagnostic {
        let cursor = &self.frame.cursor;
        let error = dtd_error(cursor.here(), format!("expected {what} in the DTD, found {}", found(cursor.rest())));
        let internal_reference = cursor.rest().starts_with('%') && self.frame.external.is_none();
        error.maybe_help(
            internal_reference
                .then(|| "in the internal subset, parameter entities may be used only between declarations".to_owned()),
        )
    }

    pub fn eat(&mut self, text: &str) -> bool {
        self.frame.cursor.eat(text)
    }

    pub fn expect(&mut self, text: &str) -> Result<(), BoxedDiagnostic> {
        if self.eat(text) { Ok(()) } else { Err(self.expected(&quote(text))) }
    }

    /// Skips space inside a declaration. 4.4.8: both ends of a parameter entity count as space.
    pub fn space(&mut self) -> Result<bool, BoxedDiagnostic> {
        let mut skipped = false;
        loop {
            skipped |= self.frame.cursor.skip_space();
            let rest = self.frame.cursor.rest();
            if rest.is_empty() && self.outer.len() > self.frame_floor {
                self.leave_entity();
            } else if rest.starts_with('%') && self.frame.external.is_some() && chars::ncname_end(rest, 1) > 1 {
                self.has_unknown_entity |= !self.enter_entity()?;
            } else {
                return Ok(skipped);
            }
            skipped = true;
        }
    }

    pub fn required_space(&mut self) -> Result<(), BoxedDiagnostic> {
        if self.space()? { Ok(()) } else { Err(self.expected("a space")) }
    }

    pub fn nmtoken(&mut self, what: &str) -> Result<Span, BoxedDiagnostic> {
        let cursor = &mut self.frame.cursor;
        let end = chars::nmtoken_end(&cursor.window.text, cursor.at);
        if end == cursor.at { Err(self.expected(what)) } else { Ok(cursor.take(end)) }
    }

    /// The name of an entity or a notation, in which Namespaces in XML allows no colon.
    pub fn ncname(&mut self, what: &str) -> Result<Span, BoxedDiagnostic> {
        self.name(what, chars::is_ncname)
    }

    pub fn qname(&mut self, what: &str) -> Result<Span, BoxedDiagnostic> {
        self.name(what, |name| name.splitn(2, ':').all(chars::is_ncname))
    }

    fn name(&mut self, what: &str, is_legal: fn(&str) -> bool) -> Result<Span, BoxedDiagnostic> {
        let name = self.nmtoken(what)?;
        let text = name.as_ref().text();
        if is_legal(text) {
            Ok(name)
        } else {
            Err(dtd_error(name.as_ref(), format!("{} cannot be {what}", quote(text))))
        }
    }

    pub fn at_literal(&self) -> bool {
        self.frame.cursor.rest().starts_with(['"', '\''])
    }

    /// The inside of a quoted literal.
    pub fn literal(&mut self, what: &str) -> Result<Span, BoxedDiagnostic> {
        if !self.at_literal() {
            return Err(self.expected(&format!("{what} in quotes")));
        }
        let cursor = &mut self.frame.cursor;
        let rest = cursor.rest().as_bytes();
        let length = memchr::memchr(rest[0], &rest[1..])
            .ok_or_else(|| dtd_error(cursor.here(), "this quote is never closed"))?;
        cursor.at += 1;
        let inside = cursor.take(cursor.at + length);
        cursor.at += 1;
        Ok(inside)
    }

    /// [75] ExternalID. A notation may give a public identifier alone, which yields `None`.
    pub fn external_id(&mut self, for_notation: bool) -> Result<Option<ExternalId>, BoxedDiagnostic> {
        // 4.2.2: relative to the file being read, wherever an internal entity's text came from.
        let document = || self.outer.first().unwrap_or(&self.frame).cursor.window.source().clone();
        let base = self.frame.external.clone().unwrap_or_else(document);
        let mut public = None;
        if self.eat("PUBLIC") {
            self.required_space()?;
            let literal = self.literal("a public identifier")?;
            let span = literal.as_ref();
            // [13] PubidChar
            let is_legal = |c: char| c.is_ascii_alphanumeric() || " \r\n-'()+,./:=?;!*#@$_%".contains(c);
            if let Some(at) = span.text().find(|c| !is_legal(c)) {
                let message = format!("{} is not allowed in a public identifier", found(&span.text()[at..]));
                return Err(dtd_error(span.window.character(span.start as usize + at), message));
            }
            public = Some(span.text().to_owned());
            let spaced = self.space()?;
            if for_notation && !self.at_literal() {
                return Ok(None);
            }
            if !spaced {
                return Err(self.expected("a space and a system identifier"));
            }
        } else if self.eat("SYSTEM") {
            self.required_space()?;
        } else {
            return Err(self.expected("SYSTEM or PUBLIC"));
        }
        Ok(Some(ExternalId { public, system: self.literal("a system identifier")?, base }))
    }

    /// Follows the reference at the cursor. False if the entity's text is unknown.
    pub fn enter_entity(&mut self) -> Result<bool, BoxedDiagnostic> {
        let window = self.frame.cursor.window.clone();
        let reference = parameter_reference(window.character(self.frame.cursor.at))?;
        self.frame.cursor.at = reference.end as usize;
        let Some(inner) = self.open_entity(reference)? else { return Ok(false) };
        self.outer.push(std::mem::replace(&mut self.frame, inner));
        Ok(true)
    }

    pub fn leave_entity(&mut self) {
        if let Some(outer) = self.outer.pop() {
            self.frame = outer;
            self.entity_stack.leave();
        }
    }

    /// If this returns a frame, the caller must leave the expansion when that ends.
    fn open_entity(&mut self, reference: SpanRef<'_>) -> Result<Option<Frame>, BoxedDiagnostic> {
        self.dtd.has_external_parts = true;
        let name = reference.text().trim_matches(['%', ';']);
        let Some(entity) = self.dtd.parameter_entity(name).cloned() else {
            let undeclared =
                |code| Diagnostic::new(code, reference, format!("parameter entity {} is not declared", quote(name)));
            if self.dtd.standalone && !self.dtd.in_external_part {
                return Err(undeclared(Code::BadEntity));
            }
            if self.dtd.skipped.is_none() {
                self.context.warn_once_for_entity(reference.text(), || undeclared(Code::UndeclaredEntity));
            }
            return Ok(None);
        };
        self.entity_stack.enter(&entity, reference, self.context)?;
        let frame = match &entity.replacement {
            Replacement::Internal(window) => {
                Some(Frame { cursor: Cursor { window: window.clone(), at: 0 }, external: self.frame.external.clone() })
            }
            Replacement::External(id) => self.open_external(id, reference)?,
            Replacement::Unparsed => None,
        };
        if frame.is_none() {
            self.entity_stack.leave();
        }
        Ok(frame)
    }

    /// Reads an external part of the DTD, or notes that it is skipped.
    pub fn open_external(&mut self, id: &ExternalId, reference: SpanRef<'_>) -> Result<Option<Frame>, BoxedDiagnostic> {
        if self.context.dtds.is_none() {
            return Ok(None);
        }
        let (resource, visit) = match id.open(self.context, reference, None)? {
            Ok(opened) => opened,
            Err(error) => return self.skip(error, id).map(|()| None),
        };
        let window = read_whole(resource, ContentKind::Entity(self.version), self.context.limits())?;
        self.context.count_text(window.text.len() as u64, visit, reference)?;
        let declaration = markup::xml_declaration(&window, DeclarationKind::Entity(self.version))?;
        let at = declaration.ok_or_else(|| markup::unclosed(&window, 0))?.end;
        Ok(Some(Frame { external: Some(window.source().clone()), cursor: Cursor { window, at } }))
    }

    pub fn skip(&mut self, error: OpenError, id: &ExternalId) -> Result<(), BoxedDiagnostic> {
        if error.code() == Code::LimitExceeded {
            return Err(error.at(&id.system));
        }
        let message = format!(
            "the DTD \"{}\" was not read, so its entities and defaults do not apply: {}",
            error.name, error.cause
        );
        let mut warning = Diagnostic::new(Code::DtdSkipped, &id.system, message).maybe_help(error.remedy());
        // Documents in many folders may all name one missing file beside them.
        warning.dedup_key = Some(if matches!(error.cause, OpenErrorKind::Io(_)) {
            id.system.as_ref().text().to_owned()
        } else {
            error.name.clone()
        });
        self.context.warn(warning);
        self.dtd.skipped.get_or_insert(error);
        Ok(())
    }

    /// 4.5: the replacement text of an internal entity.
    pub fn replacement_text(&mut self, literal: SpanRef<'_>, out: &mut String) -> Result<(), BoxedDiagnostic> {
        let window = literal.window;
        let text = &window.text[..literal.end as usize];
        let mut at = literal.start as usize;
        while let Some(plain) = memchr::memchr2(b'&', b'%', &text.as_bytes()[at..]) {
            out.push_str(&text[at..at + plain]);
            at += plain;
            if text.as_bytes()[at] == b'&' {
                let (referent, end) =
                    markup::reference(window, at, self.version)?.ok_or_else(|| markup::unclosed(window, at))?;
                match referent {
                    Referent::Character(c) => out.push(c),
                    Referent::Entity(_) => out.push_str(&text[at..end]),
                }
                at = end;
                continue;
            }
            let reference = parameter_reference(window.character(at))?;
            if self.frame.external.is_none() {
                // WFC: PEs in Internal Subset
                return Err(bad_entity(
                    reference,
                    "in the internal subset, a parameter entity cannot be used inside a declaration".to_owned(),
                ));
            }
            match self.open_entity(reference)? {
                Some(Frame { cursor, .. }) => {
                    recurse(|| self.replacement_text(cursor.window.span(cursor.at..cursor.window.text.len()), out))?;
                    self.entity_stack.leave();
                }
                None => self.has_unknown_entity = true,
            }
            at = reference.end as usize;
        }
        out.push_str(&text[at..]);
        if out.len() > u32::MAX as usize / 2 {
            return Err(Diagnostic::new(
                Code::LimitExceeded,
                literal,
                "this entity expands to more than 2 GiB, the most that can be held",
            ));
        }
        Ok(())
    }

    /// 5.1: after a part that was not read, a declaration might be one that it overrides.
    pub fn applies_declarations(&self) -> bool {
        self.dtd.skipped.is_none() || self.dtd.standalone
    }

    pub fn declare_entity(&mut self, name: &str, is_parameter: bool, replacement: Replacement) {
        if !self.applies_declarations() {
            self.dtd.skipped_entities.insert(name.to_owned());
            return;
        }
        if !is_parameter && matches!(replacement, Replacement::Unparsed) {
            self.dtd.current.unparsed.push(name.to_owned());
        }
        let table = if is_parameter { &mut self.dtd.current.parameter } else { &mut self.dtd.current.general };
        let declared_externally = self.dtd.in_external_part;
        table
            .entry(name.to_owned())
            .or_insert_with(|| Arc::new(Entity { name: name.to_owned(), replacement, declared_externally }));
    }
}

/// [69] PEReference, from its percent sign.
fn parameter_reference(percent: SpanRef<'_>) -> Result<SpanRef<'_>, BoxedDiagnostic> {
    let (text, start) = (&percent.window.text, percent.start as usize);
    let end = chars::ncname_end(text, start + 1);
    if end == start + 1 || text.as_bytes().get(end) != Some(&b';') {
        return Err(dtd_error(percent, "\"%\" must start a reference, which ends with \";\"")
            .help("write &#37; for a percent sign"));
    }
    Ok(percent.window.span(start..end + 1))
}
