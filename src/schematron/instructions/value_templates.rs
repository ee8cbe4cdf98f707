//! Compiles attribute value templates and text value templates: text with expressions in braces, such as `item-{@id}`.

use super::ExprResult;
use crate::schematron::element::{AttributeValue, Element, schema_error};
use crate::schematron::expressions::ExpressionCompiler;
use crate::xml::chars;
use crate::xpath::{self, Expr, Node};

impl<'t> ExpressionCompiler<'t> {
    /// Compiles a value template into an expression for one item. A doubled brace is a literal brace.
    ///
    /// Text without any brace becomes a string literal.
    pub(super) fn value_template(&mut self, attribute: AttributeValue<'t>) -> ExprResult {
        if !attribute.text.contains(['{', '}']) {
            return Ok(self.program.add(Expr::String(attribute.text.into())));
        }
        let mut parts = Vec::new();
        let mut rest = attribute.text;
        while let Some(offset) = rest.find(['{', '}']) {
            let (brace, after) = rest[offset..].split_at(1);
            if after.starts_with(brace) {
                parts.push(self.add_literal_text(&rest[..=offset]));
                rest = &after[1..];
                continue;
            }
            parts.push(self.add_literal_text(&rest[..offset]));
            let end = if brace == "{" { find_closing_brace(after) } else { None };
            let Some(end) = end else {
                return Err(schema_error(attribute.span, "a brace that stands for itself must be doubled".to_owned()));
            };
            if !chars::is_blank(&after[..end]) {
                let source = self.substitute_parameters(AttributeValue { text: &after[..end], ..attribute })?;
                let value = self.parse_text(&source, attribute, xpath::parse)?;
                parts.push(self.add_value_of(value));
            }
            rest = &after[end + 1..];
        }
        parts.push(self.add_literal_text(rest));
        let sequence = self.add_sequence(parts);
        Ok(self.add_joined_text(sequence, ""))
    }

    /// Compiles the value template in an attribute, or `default` if `element` does not have that attribute.
    pub(super) fn optional_value_template(&mut self, element: Element<'t>, name: &str, default: &str) -> ExprResult {
        match element.attribute(name) {
            Some(attribute) => self.value_template(attribute),
            None => Ok(self.program.add(Expr::String(default.into()))),
        }
    }

    /// Compiles the text of `node`, which is `parent` or its child. It is a value template where `expand-text` is on.
    pub(super) fn text(&mut self, node: Node<'t>, parent: Element<'t>) -> ExprResult {
        let text = node.string_value();
        if text.contains(['{', '}'])
            && let Some(expand_text) = parent.inherited_xslt_attribute("expand-text")
            && expand_text.as_boolean()?
        {
            return self.value_template(AttributeValue {
                text,
                span: node.span().unwrap_or(parent.span()),
                owner: parent,
            });
        }
        Ok(self.add_literal_text(text))
    }
}

/// The offset of the `}` that ends an expression. Braces in pairs, in string literals and in comments are skipped.
fn find_closing_brace(text: &str) -> Option<usize> {
    let bytes = text.as_bytes();
    let mut open_braces = 0;
    let mut open_comments = 0;
    let mut offset = 0;
    while offset < bytes.len() {
        match bytes[offset..] {
            [b'(', b':', ..] => {
                open_comments += 1;
                offset += 1;
            }
            [b':', b')', ..] if open_comments > 0 => {
                open_comments -= 1;
                offset += 1;
            }
            _ if open_comments > 0 => {}
            [quote @ (b'"' | b'\''), ..] => offset += 1 + text[offset + 1..].find(char::from(quote))?,
            [b'{', ..] => open_braces += 1,
            [b'}', ..] if open_braces == 0 => return Some(offset),
            [b'}', ..] => open_braces -= 1,
            _ => {}
        }
        offset += 1;
    }
    None
}
