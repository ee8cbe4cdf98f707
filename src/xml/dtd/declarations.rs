//! Parses the markup declarations and conditional sections of a DTD. A number in brackets is a production of XML 1.0.

use std::sync::Arc;

use super::entity::{ValueNormalizer, collapse_spaces};
use super::reader::{DtdReader, FrameId, dtd_error};
use super::validity::declaration::Construct;
use super::{
    AttributeDefinition, AttributeType, ContentModel, DefaultDeclaration, ElementDeclaration, Particle, Replacement,
};
use crate::diagnostic::{BoxedDiagnostic, Code, Span, Window, wording::quote};
use crate::limits::recurse;
use crate::xml::markup;

/// The result of parsing a piece of the DTD, whose effect is on the reader's state.
type ParseResult = Result<(), BoxedDiagnostic>;

/// A group of a content model whose `)` is still to come.
struct OpenGroup {
    /// The frame that holds its `(`.
    frame: FrameId,
    /// `|` or `,`, once that is known.
    separator: Option<&'static str>,
    operand_count: usize,
}

impl DtdReader<'_> {
    /// Parses [28b] intSubset or [31] extSubsetDecl, up to the end of the frame or the internal subset's `]`.
    pub fn declarations(&mut self) -> ParseResult {
        let outer_floor = std::mem::replace(&mut self.frame_floor, self.outer.len());
        // The frame in which each open conditional section began.
        let mut open_sections = Vec::new();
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
                let opened = self.frame.id;
                let is_included = self.conditional_section()?;
                if is_included {
                    open_sections.push(opened);
                }
            } else if let Some(&opened) = open_sections.last()
                && self.eat("]]>")
            {
                open_sections.pop();
                self.check_nesting(Construct::ConditionalSection, opened);
            } else {
                self.declaration()?;
            }
        }
        self.frame_floor = outer_floor;
        if open_sections.is_empty() { Ok(()) } else { Err(self.expected("\"]]>\" to close a conditional section")) }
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
        let opened = self.frame.id;
        self.required_space()?;
        body(self)?;
        self.space()?;
        self.expect(">")?;
        self.check_nesting(Construct::Declaration, opened);
        Ok(())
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
        let opened = self.frame.id;
        self.has_unknown_entity = false;
        self.space()?;
        let included = self.eat("INCLUDE");
        if !included && !self.eat("IGNORE") && !self.has_unknown_entity {
            return Err(self.expected("INCLUDE or IGNORE"));
        }
        self.space()?;
        self.expect("[")?;
        self.check_nesting(Construct::ConditionalSection, opened);
        if included {
            return Ok(true);
        }
        self.skip_ignored_section()?;
        self.check_nesting(Construct::ConditionalSection, opened);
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

    /// Adds `item` to a `list` that only validation needs.
    fn keep<T>(&self, list: &mut Vec<T>, item: T) {
        if self.is_validating {
            list.push(item);
        }
    }

    /// Parses [45] elementdecl.
    fn element(&mut self) -> ParseResult {
        let name = self.qname("an element's name")?;
        self.required_space()?;
        let content = self.content_model()?;
        if !self.is_validating {
            return Ok(());
        }
        if let ContentModel::Mixed(names) = &content {
            self.check_mixed_content(name.as_ref(), names);
        }
        let subset = &mut self.dtd.current;
        let element_type = subset.element_types.entry(name.as_ref().text().to_owned()).or_default();
        let declaration = Arc::new(ElementDeclaration { name, content, is_external: self.dtd.in_external_part });
        element_type.declaration.get_or_insert_with(|| declaration.clone());
        subset.elements.push(declaration);
        Ok(())
    }

    /// Parses [46] contentspec.
    fn content_model(&mut self) -> Result<ContentModel, BoxedDiagnostic> {
        if self.eat("EMPTY") {
            return Ok(ContentModel::Empty);
        }
        if self.eat("ANY") {
            return Ok(ContentModel::Any);
        }
        self.expect("(")?;
        let opened = self.frame.id;
        self.space()?;
        if self.eat("#PCDATA") { self.mixed_content(opened) } else { self.element_content(opened) }
    }

    /// Parses [51] Mixed, after `#PCDATA`. Its `(` is in the frame `opened`.
    fn mixed_content(&mut self, opened: FrameId) -> Result<ContentModel, BoxedDiagnostic> {
        let mut names = Vec::new();
        let mut has_names = false;
        while self.eat_after_space("|")? {
            self.space()?;
            let name = self.qname("an element's name")?;
            self.keep(&mut names, name);
            has_names = true;
        }
        if has_names {
            self.expect(")*")?;
        } else {
            self.expect(")")?;
            self.eat("*");
        }
        self.check_nesting(Construct::Group, opened);
        Ok(ContentModel::Mixed(names))
    }

    /// Parses [47] children, after the first `(`, which is in the frame `opened`.
    fn element_content(&mut self, opened: FrameId) -> Result<ContentModel, BoxedDiagnostic> {
        let new_group = |frame| OpenGroup { frame, separator: None, operand_count: 1 };
        let mut groups = vec![new_group(opened)];
        let mut particles = Vec::new();
        loop {
            while self.eat_after_space("(")? {
                groups.push(new_group(self.frame.id));
            }
            let name = self.qname("an element's name")?;
            self.keep(&mut particles, Particle::Name(name));
            // Close groups, until a separator announces the next name.
            loop {
                match self.eat_any(&["?", "*", "+"]) {
                    Some("?") => self.keep(&mut particles, Particle::Optional),
                    Some("*") => self.keep(&mut particles, Particle::ZeroOrMore),
                    Some(_) => self.keep(&mut particles, Particle::OneOrMore),
                    None => {}
                }
                let Some(group) = groups.last_mut() else { return Ok(ContentModel::Children(particles)) };
                if self.eat_after_space(")")? {
                    self.check_nesting(Construct::Group, group.frame);
                    let operator = if group.separator == Some("|") { Particle::Choice } else { Particle::Sequence };
                    self.keep(&mut particles, operator(group.operand_count));
                    groups.pop();
                    continue;
                }
                let found = match group.separator {
                    Some(known) => self.eat_any(&[known]),
                    None => self.eat_any(&["|", ","]),
                };
                if found.is_none() {
                    return Err(self.expected(&format!("\"{}\" or \")\"", group.separator.unwrap_or(","))));
                }
                group.separator = found;
                group.operand_count += 1;
                break;
            }
        }
    }

    /// Parses [52] AttlistDecl. The first declaration of an attribute wins.
    fn attribute_list(&mut self) -> ParseResult {
        let element = self.qname("an element's name")?;
        let element = element.as_ref().text();
        while self.space()? && !self.frame.cursor.rest().starts_with('>') {
            let name = self.qname("an attribute's name")?;
            self.required_space()?;
            let (declared_type, tokens) = self.attribute_type()?;
            self.required_space()?;
            let default = self.default_declaration(declared_type)?;
            if !self.applies_declarations() {
                continue;
            }
            let is_external = self.dtd.in_external_part;
            let definition = AttributeDefinition { name, declared_type, tokens, default, is_external };
            if self.is_validating {
                self.check_attribute_definition(&definition);
            }
            let subset = &mut self.dtd.current;
            if declared_type == AttributeType::Notation {
                subset.notation_uses.extend_from_slice(&definition.tokens);
            }
            let element_type = match subset.element_types.get_mut(element) {
                Some(element_type) => element_type,
                None => subset.element_types.entry(element.to_owned()).or_default(),
            };
            element_type.add_attribute(definition, self.is_validating);
        }
        Ok(())
    }

    /// Parses [54] AttType. Also returns the values that it lists.
    fn attribute_type(&mut self) -> Result<(AttributeType, Vec<Span>), BoxedDiagnostic> {
        let mut declared_type = AttributeType::Enumeration;
        let mut tokens = Vec::new();
        if !self.eat("(") {
            let keyword = self.nmtoken("an attribute's type")?;
            let keyword = keyword.as_ref();
            declared_type = AttributeType::from_keyword(keyword.text())
                .ok_or_else(|| dtd_error(keyword, format!("{} is not a type of attribute", quote(keyword.text()))))?;
            if declared_type != AttributeType::Notation {
                return Ok((declared_type, tokens));
            }
            self.required_space()?;
            self.expect("(")?;
        }
        loop {
            self.space()?;
            let token = if declared_type == AttributeType::Notation {
                self.ncname("a notation's name")?
            } else {
                self.nmtoken("a name token")?
            };
            self.keep(&mut tokens, token);
            self.space()?;
            if !self.eat("|") {
                self.expect(")")?;
                return Ok((declared_type, tokens));
            }
        }
    }

    /// Parses [60] DefaultDecl.
    fn default_declaration(&mut self, declared_type: AttributeType) -> Result<DefaultDeclaration, BoxedDiagnostic> {
        if self.eat("#REQUIRED") {
            return Ok(DefaultDeclaration::Required);
        }
        if self.eat("#IMPLIED") {
            return Ok(DefaultDeclaration::Implied);
        }
        let is_fixed = self.eat("#FIXED");
        if is_fixed {
            self.required_space()?;
        }
        let Some(mut value) = self.default_value()? else { return Ok(DefaultDeclaration::Implied) };
        if declared_type.is_tokenized() {
            value = collapse_spaces(&value);
        }
        Ok(if is_fixed { DefaultDeclaration::Fixed(value) } else { DefaultDeclaration::Value(value) })
    }

    /// Parses a default value, and normalises it as CDATA. None if it is unknown, in a declaration that is ignored.
    fn default_value(&mut self) -> Result<Option<String>, BoxedDiagnostic> {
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
                let notation = self.ncname("a notation's name")?;
                if self.is_validating {
                    self.dtd.current.notation_uses.push(notation);
                }
                Replacement::Unparsed(id)
            } else {
                id.map_or(Replacement::Unparsed(None), Replacement::External)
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
        if self.is_validating {
            self.dtd.current.notation_declarations.push(name);
        }
        Ok(())
    }
}
