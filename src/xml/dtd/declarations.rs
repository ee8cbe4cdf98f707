//! Parses the markup declarations and conditional sections of a DTD. A number in brackets is a production of XML 1.0.

use super::entity::{ValueNormalizer, collapse_spaces};
use super::reader::{DtdReader, dtd_error};
use super::{AttributeType, DtdIdType, Replacement};
use crate::diagnostic::{BoxedDiagnostic, Code, Window, wording::quote};
use crate::limits::recurse;
use crate::xml::markup;

/// The result of parsing a piece of the DTD, whose effect is on the reader's state.
type ParseResult = Result<(), BoxedDiagnostic>;

impl DtdReader<'_> {
    /// Parses [28b] intSubset or [31] extSubsetDecl, up to the end of the frame or the internal subset's `]`.
    pub fn declarations(&mut self) -> ParseResult {
        let outer_floor = std::mem::replace(&mut self.frame_floor, self.outer.len());
        let mut open_sections = 0_usize;
        loop {
            self.frame.cursor.skip_space();
            self.dtd.in_external_part = self.frame.external.is_some() || !self.outer.is_empty();
            let rest = self.frame.cursor.rest();
            if rest.is_empty() && self.outer.len() > self.frame_floor {
                self.leave_entity();
            } else if rest.is_empty() || (rest.starts_with(']') && !self.dtd.in_external_part) {
                break;
            } else if rest.starts_with('%') {
                // WFC: PE Between Declarations. Such an entity holds whole declarations.
                let has_entered = self.enter_entity()?;
                if has_entered {
                    recurse(|| self.declarations())?;
                    self.leave_entity();
                }
            } else if self.frame.external.is_some() && self.eat("<![") {
                let is_included = self.conditional_section()?;
                if is_included {
                    open_sections += 1;
                }
            } else if open_sections > 0 && self.eat("]]>") {
                open_sections -= 1;
            } else {
                self.declaration()?;
            }
        }
        self.frame_floor = outer_floor;
        if open_sections > 0 { Err(self.expected("\"]]>\" to close a conditional section")) } else { Ok(()) }
    }

    /// Parses [29] markupdecl.
    fn declaration(&mut self) -> ParseResult {
        let cursor = &mut self.frame.cursor;
        let end = match cursor.rest().as_bytes() {
            [b'<', b'!', b'-', b'-', ..] => markup::comment(&cursor.window, cursor.at)?,
            [b'<', b'?', ..] => markup::instruction(&cursor.window, cursor.at)?.map(|instruction| instruction.end),
            _ => return self.keyword_declaration(),
        };
        cursor.at = end.ok_or_else(|| markup::unclosed(&cursor.window, cursor.at))?;
        Ok(())
    }

    /// Parses an ELEMENT, ATTLIST, ENTITY or NOTATION declaration.
    fn keyword_declaration(&mut self) -> ParseResult {
        let body: fn(&mut Self) -> ParseResult = if self.eat("<!ELEMENT") {
            Self::element
        } else if self.eat("<!ATTLIST") {
            Self::attribute_list
        } else if self.eat("<!ENTITY") {
            Self::entity
        } else if self.eat("<!NOTATION") {
            Self::notation
        } else {
            return Err(self.expected("a declaration"));
        };
        self.has_unknown_entity = false;
        match self.after_keyword(body) {
            // What looks like bad syntax may only be the missing text of an entity.
            Err(error) if self.has_unknown_entity && error.code == Code::DtdSyntax => self.skip_declaration(),
            result => result,
        }
    }

    /// Parses the rest of a declaration after its keyword: a space, the `body`, and the closing `>`.
    fn after_keyword(&mut self, body: fn(&mut Self) -> ParseResult) -> ParseResult {
        self.required_space()?;
        body(self)?;
        self.space()?;
        self.expect(">")
    }

    /// Skips white space, and then consumes `text` if it comes next. Returns whether it did.
    fn eat_after_space(&mut self, text: &str) -> Result<bool, BoxedDiagnostic> {
        self.space()?;
        Ok(self.eat(text))
    }

    /// Consumes the first of the `candidates` that comes next, and returns it.
    fn eat_any(&mut self, candidates: &[&'static str]) -> Option<&'static str> {
        let cursor = &mut self.frame.cursor;
        let found = *candidates.iter().find(|&&candidate| cursor.rest().starts_with(candidate))?;
        cursor.at += found.len();
        Some(found)
    }

    /// Skips past the `>` that ends the current declaration.
    fn skip_declaration(&mut self) -> ParseResult {
        loop {
            self.space()?;
            if self.at_literal() {
                self.literal("a literal")?;
                continue;
            }
            let Some(c) = self.frame.cursor.rest().chars().next() else { return Err(self.expected("\">\"")) };
            self.frame.cursor.at += c.len_utf8();
            if c == '>' {
                return Ok(());
            }
        }
    }

    /// Parses [61] conditionalSect, after its `<![`.
    ///
    /// An ignored section is skipped whole. For an included section, it returns true and stops after the `[`.
    fn conditional_section(&mut self) -> Result<bool, BoxedDiagnostic> {
        self.has_unknown_entity = false;
        self.space()?;
        let included = self.eat("INCLUDE");
        if !included && !self.eat("IGNORE") && !self.has_unknown_entity {
            return Err(self.expected("INCLUDE or IGNORE"));
        }
        self.space()?;
        self.expect("[")?;
        if included {
            return Ok(true);
        }
        self.skip_ignored_section()?;
        Ok(false)
    }

    /// Skips past the `]]>` of an ignored section, in which other sections may be nested.
    fn skip_ignored_section(&mut self) -> ParseResult {
        let mut depth = 1_usize;
        while depth > 0 {
            let rest = self.frame.cursor.rest();
            let Some(skipped) = memchr::memchr2(b'<', b']', rest.as_bytes()) else {
                if self.outer.len() == self.frame_floor {
                    return Err(dtd_error(
                        self.frame.cursor.here(),
                        "this ignored section is never closed with \"]]>\"",
                    ));
                }
                self.leave_entity();
                continue;
            };
            self.frame.cursor.at += skipped;
            if self.eat("<![") {
                depth += 1;
            } else if self.eat("]]>") {
                depth -= 1;
            } else {
                self.frame.cursor.at += 1;
            }
        }
        Ok(())
    }

    /// Parses [45] elementdecl. Only its syntax is checked.
    fn element(&mut self) -> ParseResult {
        self.qname("an element's name")?;
        self.required_space()?;
        if self.eat("EMPTY") || self.eat("ANY") {
            return Ok(());
        }
        self.expect("(")?;
        self.space()?;
        if self.eat("#PCDATA") { self.mixed_content() } else { self.element_content() }
    }

    /// Parses [51] Mixed, after `#PCDATA`.
    fn mixed_content(&mut self) -> ParseResult {
        let mut has_names = false;
        while self.eat_after_space("|")? {
            self.space()?;
            self.qname("an element's name")?;
            has_names = true;
        }
        if has_names {
            return self.expect(")*");
        }
        self.expect(")")?;
        self.eat("*");
        Ok(())
    }

    /// Parses [47] children, after the first `(`.
    fn element_content(&mut self) -> ParseResult {
        // The separator of each open group, once it is known.
        let mut groups: Vec<Option<&'static str>> = vec![None];
        loop {
            while self.eat_after_space("(")? {
                groups.push(None);
            }
            self.qname("an element's name")?;
            // Close groups, until a separator announces the next name.
            loop {
                self.eat_any(&["?", "*", "+"]);
                let Some(separator) = groups.last_mut() else { return Ok(()) };
                if self.eat_after_space(")")? {
                    groups.pop();
                    continue;
                }
                let found = match *separator {
                    Some(known) => self.eat_any(&[known]),
                    None => self.eat_any(&["|", ","]),
                };
                if found.is_none() {
                    return Err(self.expected(&format!("\"{}\" or \")\"", separator.unwrap_or(","))));
                }
                *separator = found;
                break;
            }
        }
    }

    /// Parses [52] AttlistDecl. The first declaration of an attribute wins.
    fn attribute_list(&mut self) -> ParseResult {
        let element = self.qname("an element's name")?;
        while self.space()? && !self.frame.cursor.rest().starts_with('>') {
            let name = self.qname("an attribute's name")?;
            self.required_space()?;
            let kind = self.attribute_type()?;
            self.required_space()?;
            let default = self.default_value()?;
            if !self.applies_declarations() {
                continue;
            }
            let name = name.as_ref().text();
            let list = self.dtd.current.attribute_lists.entry(element.as_ref().text().to_owned()).or_default();
            if list.get(name).is_some() {
                continue;
            }
            list.types.insert(name.to_owned(), kind);
            if let Some(value) = default {
                let value = if kind.tokenized { collapse_spaces(&value) } else { value };
                list.defaults.push((name.to_owned(), value));
            }
        }
        Ok(())
    }

    /// Parses [54] AttType.
    fn attribute_type(&mut self) -> Result<AttributeType, BoxedDiagnostic> {
        let tokenized = AttributeType { tokenized: true, id_type: None };
        let mut of_notations = false;
        if !self.eat("(") {
            let keyword = self.nmtoken("an attribute's type")?;
            match keyword.as_ref().text() {
                "CDATA" => return Ok(AttributeType { tokenized: false, ..tokenized }),
                "ID" => return Ok(AttributeType { id_type: Some(DtdIdType::Id), ..tokenized }),
                "IDREF" | "IDREFS" => return Ok(AttributeType { id_type: Some(DtdIdType::References), ..tokenized }),
                "ENTITY" | "ENTITIES" | "NMTOKEN" | "NMTOKENS" => return Ok(tokenized),
                "NOTATION" => of_notations = true,
                other => {
                    return Err(dtd_error(keyword.as_ref(), format!("{} is not a type of attribute", quote(other))));
                }
            }
            self.required_space()?;
            self.expect("(")?;
        }
        loop {
            self.space()?;
            if of_notations {
                self.ncname("a notation's name")?
            } else {
                self.nmtoken("a name token")?
            };
            self.space()?;
            if !self.eat("|") {
                self.expect(")")?;
                return Ok(tokenized);
            }
        }
    }

    /// Parses [60] DefaultDecl, and returns the normalised default value if there is one.
    fn default_value(&mut self) -> Result<Option<String>, BoxedDiagnostic> {
        if self.eat("#REQUIRED") || self.eat("#IMPLIED") {
            return Ok(None);
        }
        if self.eat("#FIXED") {
            self.required_space()?;
        }
        let literal = self.literal("#REQUIRED, #IMPLIED or a default value")?;
        let mut out = String::new();
        let used_entities = self.dtd.reading_external.then_some(&mut self.used_entities);
        let mut normalizer = ValueNormalizer {
            dtd: &self.dtd,
            version: self.version,
            context: self.context,
            entity_stack: &mut self.entity_stack,
            out: &mut out,
            used_entities,
        };
        match normalizer.append(literal.as_ref()) {
            // The declaration is ignored, so the text of its entities does not matter.
            Err(error) if error.code == Code::UnreadEntity && !self.applies_declarations() => Ok(None),
            Err(error) => Err(error),
            Ok(()) => Ok(Some(out)),
        }
    }

    /// Parses [70] EntityDecl.
    fn entity(&mut self) -> ParseResult {
        let is_parameter = self.eat("%");
        if is_parameter {
            self.required_space()?;
        }
        let name = self.ncname("an entity's name")?;
        self.required_space()?;
        let replacement = if self.at_literal() {
            let literal = self.literal("the entity's value")?;
            let mut text = String::new();
            self.replacement_text(literal.as_ref(), &mut text)?;
            Replacement::Internal(Window::of_literal(literal.as_ref(), text))
        } else {
            let id = self.external_id(false)?;
            if !is_parameter && self.space()? && self.eat("NDATA") {
                self.required_space()?;
                self.ncname("a notation's name")?;
                Replacement::Unparsed
            } else {
                id.map_or(Replacement::Unparsed, Replacement::External)
            }
        };
        self.declare_entity(name.as_ref().text(), is_parameter, replacement);
        Ok(())
    }

    /// Parses [82] NotationDecl.
    fn notation(&mut self) -> ParseResult {
        let name = self.ncname("a notation's name")?;
        self.required_space()?;
        self.external_id(true)?;
        self.dtd.current.notations.insert(name.as_ref().text().to_owned());
        Ok(())
    }
}
