//! Checks the validity constraints that concern a single declaration.

use foldhash::HashSet;

use super::{MAX_ERRORS, invalid_dtd};
use crate::diagnostic::wording::quote;
use crate::diagnostic::{BoxedDiagnostic, Span, SpanRef};
use crate::xml::chars;
use crate::xml::dtd::reader::{DtdReader, FrameId};
use crate::xml::dtd::{AttributeDefinition, AttributeType};

/// A list of up to this many names is searched for duplicates without hashing.
const FEW_NAMES: usize = 12;

/// A construct whose delimiters must all stand in the same parameter entity, or all outside any.
#[derive(Clone, Copy)]
pub(in crate::xml::dtd) enum Construct {
    /// VC: Proper Declaration/PE Nesting
    Declaration,
    /// VC: Proper Group/PE Nesting
    Group,
    /// VC: Proper Conditional Section/PE Nesting
    ConditionalSection,
}

impl DtdReader<'_> {
    /// Checks that the delimiter just before the cursor is in the frame in which its `construct` was `opened`.
    pub fn check_nesting(&mut self, construct: Construct, opened: FrameId) {
        if opened == self.frame.id || !self.is_validating {
            return;
        }
        let noun = match construct {
            Construct::Declaration => "declaration",
            Construct::Group => "group",
            Construct::ConditionalSection => "conditional section",
        };
        let cursor = &self.frame.cursor;
        let message = format!("this {noun} is only partly inside a parameter entity");
        let error = invalid_dtd(cursor.window.character(cursor.at - 1), message)
            .help("put all of its delimiters into the same entity, or none of them");
        self.add_error(error);
    }

    /// VC: No Duplicate Types
    pub fn check_mixed_content(&mut self, element: SpanRef<'_>, names: &[Span]) {
        if let Some(name) = first_duplicate(names) {
            let message =
                format!("the mixed content of {} lists element {} twice", quote(element.text()), quote(name.text()));
            self.add_error(invalid_dtd(name, message));
        }
    }

    pub fn check_attribute_definition(&mut self, definition: &AttributeDefinition) {
        let name = definition.name.as_ref();
        // VC: No Duplicate Tokens
        if let Some(token) = first_duplicate(&definition.tokens) {
            let message = format!("attribute {} lists the value {} twice", quote(name.text()), quote(token.text()));
            self.add_error(invalid_dtd(token, message));
        }
        let Some(default) = definition.default.value() else { return };
        // VC: ID Attribute Default
        if definition.declared_type == AttributeType::Id {
            let message = format!("attribute {} is an ID, so it cannot have a default value", quote(name.text()));
            self.add_error(invalid_dtd(name, message).help("declare it as #IMPLIED or #REQUIRED"));
            return;
        }
        // VC: Attribute Default Value Syntactically Correct
        if !has_syntax_of_type(default, definition) {
            let expected = if definition.tokens.is_empty() {
                format!("a valid {}", definition.declared_type.keyword())
            } else {
                "one of its listed values".to_owned()
            };
            let message =
                format!("the default value {} of attribute {} is not {expected}", quote(default), quote(name.text()));
            let tokens = definition.tokens.iter().map(|token| token.as_ref().text());
            let help = self.context.suggester.did_you_mean(default, tokens);
            self.add_error(invalid_dtd(name, message).maybe_help(help));
        }
    }

    fn add_error(&mut self, error: BoxedDiagnostic) {
        if self.dtd.current.errors.len() < MAX_ERRORS {
            self.dtd.current.errors.push(error);
        }
    }
}

/// The first name that repeats an earlier one.
fn first_duplicate(names: &[Span]) -> Option<SpanRef<'_>> {
    let mut spans = names.iter().map(Span::as_ref);
    if names.len() > FEW_NAMES {
        let mut seen = HashSet::with_capacity_and_hasher(names.len(), Default::default());
        return spans.find(|name| !seen.insert(name.text()));
    }
    for (index, name) in spans.enumerate() {
        if names[..index].iter().any(|earlier| earlier.as_ref().text() == name.text()) {
            return Some(name);
        }
    }
    None
}

/// Whether a normalised value has the form that its type requires. Namespaces in XML allows no colon in these names.
fn has_syntax_of_type(value: &str, definition: &AttributeDefinition) -> bool {
    match definition.declared_type {
        AttributeType::Cdata => true,
        AttributeType::Id | AttributeType::Idref | AttributeType::Entity => chars::is_ncname(value),
        AttributeType::Idrefs | AttributeType::Entities => value.split(' ').all(chars::is_ncname),
        AttributeType::Nmtoken => chars::is_nmtoken(value),
        AttributeType::Nmtokens => value.split(' ').all(chars::is_nmtoken),
        AttributeType::Notation | AttributeType::Enumeration => {
            definition.tokens.iter().any(|token| token.as_ref().text() == value)
        }
    }
}
