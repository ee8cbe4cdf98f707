//! Reads the tokens of a DTD, and expands parameter entities on the way.
//!
//! Numbers such as 4.4.8 and [75] are sections and productions of XML 1.0. A `what` argument describes the expected
//! token, for the error message.

use std::sync::Arc;

use foldhash::HashSet;

use super::cursor::Cursor;
use super::entity::{EntityStack, bad_entity};
use super::{Dtd, Entity, EntityOpenError, ExternalId, Replacement};
use crate::diagnostic::wording::{found, quote};
use crate::diagnostic::{BoxedDiagnostic, Code, Diagnostic, Source, Span, SpanRef, Window};
use crate::limits::recurse;
use crate::resource::{OpenError, OpenErrorKind};
use crate::xml::chars;
use crate::xml::context::ParseContext;
use crate::xml::decode::encoding::ContentKind;
use crate::xml::decode::whole::read_whole;
use crate::xml::markup::{self, DeclarationKind, Referent};

/// The error for bad syntax in a DTD.
pub(super) fn dtd_error(span: SpanRef<'_>, message: impl Into<String>) -> BoxedDiagnostic {
    Diagnostic::new(Code::DtdSyntax, span, message)
}

/// A number that differs for each reference to a parameter entity in one subset. It is zero outside any entity.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct FrameId(usize);

/// A subset or a parameter entity that is being read.
pub(super) struct Frame {
    pub id: FrameId,
    pub cursor: Cursor,
    /// The innermost external file around this text, or `None` in the internal subset.
    pub external: Option<Arc<Source>>,
}

impl Frame {
    /// The frame for a whole file. It starts after the text declaration.
    pub fn of_file(window: Arc<Window>, version: chars::Version) -> Result<Self, BoxedDiagnostic> {
        let declaration = markup::xml_declaration(&window, DeclarationKind::Entity(version))?;
        let at = declaration.ok_or_else(|| markup::unclosed(&window, 0))?.end;
        Ok(Self { id: FrameId::default(), external: Some(window.source().clone()), cursor: Cursor { window, at } })
    }
}

/// The state of reading one subset of a DTD. The methods for the grammar are in `declarations.rs`.
pub(super) struct DtdReader<'a> {
    /// The declarations that have been read so far.
    pub dtd: Dtd,
    pub context: &'a ParseContext<'a>,
    pub version: chars::Version,
    /// The text that is being read.
    pub frame: Frame,
    /// The frames that continue when `frame` ends, outermost first.
    pub outer: Vec<Frame>,
    /// The length of `outer` when the current list of declarations began. A declaration may continue past the end of a
    /// deeper frame, but not past the end of the frame in which the list began.
    pub frame_floor: usize,
    pub entity_stack: EntityStack,
    /// The general entities that the external subset's attribute defaults refer to.
    pub used_entities: HashSet<String>,
    /// Whether the current declaration refers to a parameter entity whose text is unknown.
    pub has_unknown_entity: bool,
    /// Whether all declarations are kept, and checked against the validity constraints.
    pub is_validating: bool,
    /// The id of the last frame that was entered.
    pub last_frame: FrameId,
    /// The parameter entities that the internal subset refers to.
    pub referenced_parameters: HashSet<String>,
}

impl DtdReader<'_> {
    /// The error for finding something other than `what` at the cursor.
    pub fn expected(&self, what: &str) -> BoxedDiagnostic {
        let cursor = &self.frame.cursor;
        let error = dtd_error(cursor.here(), format!("expected {what} in the DTD, found {}", found(cursor.rest())));
        if cursor.rest().starts_with('%') && self.frame.external.is_none() {
            return error.help("in the internal subset, parameter entities may be used only between declarations");
        }
        error
    }

    /// Consumes `text` if it comes next, and returns whether it did.
    pub fn eat(&mut self, text: &str) -> bool {
        self.frame.cursor.eat(text)
    }

    /// Consumes `text`, which must come next.
    pub fn expect(&mut self, text: &str) -> Result<(), BoxedDiagnostic> {
        if self.eat(text) { Ok(()) } else { Err(self.expected(&quote(text))) }
    }

    /// Skips white space inside a declaration, and returns whether there was any.
    ///
    /// It also enters and leaves parameter entities, since both ends of one count as space (4.4.8).
    pub fn space(&mut self) -> Result<bool, BoxedDiagnostic> {
        let mut skipped = false;
        loop {
            skipped |= self.frame.cursor.skip_space();
            let rest = self.frame.cursor.rest();
            if rest.is_empty() && self.outer.len() > self.frame_floor {
                self.leave_entity();
            } else if rest.starts_with('%') && self.frame.external.is_some() && chars::ncname_end(rest, 1) > 1 {
                let has_entered = self.enter_entity()?;
                self.has_unknown_entity |= !has_entered;
            } else {
                return Ok(skipped);
            }
            skipped = true;
        }
    }

    pub fn required_space(&mut self) -> Result<(), BoxedDiagnostic> {
        if self.space()? { Ok(()) } else { Err(self.expected("a space")) }
    }

    /// Reads [7] Nmtoken.
    pub fn nmtoken(&mut self, what: &str) -> Result<Span, BoxedDiagnostic> {
        let cursor = &mut self.frame.cursor;
        let end = chars::nmtoken_end(&cursor.window.text, cursor.at);
        if end == cursor.at { Err(self.expected(what)) } else { Ok(cursor.take(end)) }
    }

    /// Reads the name of an entity or a notation, in which Namespaces in XML allows no colon.
    pub fn ncname(&mut self, what: &str) -> Result<Span, BoxedDiagnostic> {
        self.name(what, chars::is_ncname)
    }

    /// Reads the name of an element or an attribute, which may have a prefix.
    pub fn qname(&mut self, what: &str) -> Result<Span, BoxedDiagnostic> {
        self.name(what, chars::is_qname)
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

    /// Whether a quoted literal comes next.
    pub fn at_literal(&self) -> bool {
        self.frame.cursor.rest().starts_with(['"', '\''])
    }

    /// Reads a quoted literal, and returns the span between its quotes.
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

    /// Reads [75] ExternalID. With `for_notation`, a public identifier alone is allowed, and gives `None`.
    pub fn external_id(&mut self, for_notation: bool) -> Result<Option<ExternalId>, BoxedDiagnostic> {
        // The base is the file being read, even inside an internal entity that another file declared (4.2.2).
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

    /// Continues reading in the parameter entity whose reference is at the cursor.
    ///
    /// Returns false, and only skips the reference, if the entity's text is unknown.
    pub fn enter_entity(&mut self) -> Result<bool, BoxedDiagnostic> {
        let window = self.frame.cursor.window.clone();
        let reference = parameter_reference(window.character(self.frame.cursor.at))?;
        self.frame.cursor.at = reference.end as usize;
        let Some(mut inner) = self.open_entity(reference)? else { return Ok(false) };
        self.last_frame.0 += 1;
        inner.id = self.last_frame;
        self.outer.push(std::mem::replace(&mut self.frame, inner));
        Ok(true)
    }

    /// Continues reading after the reference to the current parameter entity.
    pub fn leave_entity(&mut self) {
        if let Some(outer) = self.outer.pop() {
            self.frame = outer;
            self.entity_stack.leave();
        }
    }

    /// The text of the parameter entity that `reference` names, or None if that is unknown.
    ///
    /// If a frame is returned, the entity is on `entity_stack`, and the caller must remove it when the frame ends.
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
                self.context.warn_once(reference.text(), || undeclared(Code::UndeclaredEntity));
            }
            return Ok(None);
        };
        self.entity_stack.enter(&entity, reference, self.context)?;
        if self.is_validating && !self.dtd.reading_external {
            self.referenced_parameters.insert(name.to_owned());
        }
        let frame = match &entity.replacement {
            Replacement::Internal(window) => {
                let mut window = window.clone();
                // Documents share the external subset, so its declarations must not have spans in any one of them.
                if self.is_validating && self.dtd.reading_external && self.dtd.other.parameter.contains_key(name) {
                    window = Window::of_literal(reference, window.text.to_string());
                }
                Some(Frame {
                    id: self.frame.id,
                    cursor: Cursor { window, at: 0 },
                    external: self.frame.external.clone(),
                })
            }
            Replacement::External(id) => self.open_external(id, reference)?,
            Replacement::Unparsed(_) => None,
        };
        if frame.is_none() {
            self.entity_stack.leave();
        }
        Ok(frame)
    }

    /// Loads the external subset or an external parameter entity. None if the file is skipped.
    pub fn open_external(&mut self, id: &ExternalId, reference: SpanRef<'_>) -> Result<Option<Frame>, BoxedDiagnostic> {
        if self.context.dtds.is_none() {
            log::debug!("skipping {}: no external DTD is loaded for this kind of file", id.system.as_ref().text());
            return Ok(None);
        }
        let (resource, visit) = match id.open(self.context, reference, None) {
            Ok(opened) => opened,
            Err(EntityOpenError::Unavailable(error)) => {
                self.skip(error, id)?;
                return Ok(None);
            }
            Err(EntityOpenError::Fatal(error)) => return Err(error),
        };
        log::debug!("loading the DTD file {}", resource.source.name);
        let window = read_whole(resource, ContentKind::Entity(self.version), self.context.limits())?;
        self.context.count_text(window.text.len() as u64, visit, reference)?;
        Frame::of_file(window, self.version).map(Some)
    }

    /// Records that the external part `id` could not be read, and warns about it. An exceeded limit is an error
    /// instead.
    pub fn skip(&mut self, error: OpenError, id: &ExternalId) -> Result<(), BoxedDiagnostic> {
        if error.code() == Code::LimitExceeded {
            return Err(error.at(&id.system));
        }
        log::debug!("skipping the DTD file {}: {}", error.name, error.kind);
        let message = format!(
            "the DTD \"{}\" was not read, so its entities and defaults do not apply: {}",
            error.name, error.kind
        );
        let mut warning = Diagnostic::new(Code::DtdSkipped, &id.system, message).maybe_help(error.help());
        // Documents in many directories may each name the same missing file beside them. One warning is enough.
        warning.dedup_key = Some(if matches!(error.kind, OpenErrorKind::Io(_)) {
            id.system.as_ref().text().to_owned()
        } else {
            error.name.clone()
        });
        self.context.warn(warning);
        self.dtd.skipped.get_or_insert(error);
        Ok(())
    }

    /// Appends the replacement text for an entity's `literal` value to `out` (4.5).
    ///
    /// Character references and parameter entities are expanded. References to general entities are kept.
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

    /// Whether entity and attribute-list declarations still take effect. After a skipped part they do not, since that
    /// part might override them (5.1).
    pub fn applies_declarations(&self) -> bool {
        self.dtd.skipped.is_none() || self.dtd.standalone
    }

    /// Adds an entity to the subset being read. The first declaration of a name wins.
    pub fn declare_entity(&mut self, name: &str, is_parameter: bool, replacement: Replacement) {
        if !self.applies_declarations() {
            self.dtd.skipped_entities.insert(name.to_owned());
            return;
        }
        if !is_parameter && matches!(replacement, Replacement::Unparsed(_)) {
            self.dtd.current.unparsed.push(name.to_owned());
        }
        let table = if is_parameter { &mut self.dtd.current.parameter } else { &mut self.dtd.current.general };
        let declared_externally = self.dtd.in_external_part;
        table
            .entry(name.to_owned())
            .or_insert_with(|| Arc::new(Entity { name: name.to_owned(), replacement, declared_externally }));
    }
}

/// The span of the [69] PEReference that starts at `percent`.
fn parameter_reference(percent: SpanRef<'_>) -> Result<SpanRef<'_>, BoxedDiagnostic> {
    let text = &percent.window.text;
    let start = percent.start as usize;
    let end = chars::ncname_end(text, start + 1);
    if end == start + 1 || text.as_bytes().get(end) != Some(&b';') {
        return Err(dtd_error(percent, "\"%\" must start a reference, which ends with \";\"")
            .help("write &#37; for a percent sign"));
    }
    Ok(percent.window.span(start..end + 1))
}
