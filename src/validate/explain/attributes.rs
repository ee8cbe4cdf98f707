//! Builds the errors for an attribute that is not allowed, and for attributes that are missing.

use super::{Explainer, UnexpectedName};
use crate::diagnostic::wording::quote;
use crate::diagnostic::{BoxedDiagnostic, Code, Diagnostic};
use crate::pattern::{NameId, NameKind, PatternId};
use crate::validate::engine::LeafFilter;
use crate::xml::Name;

/// Returns help that says where an attribute comes from, if the attribute is not written in its start tag.
pub(super) fn origin_help(name: Name<'_>) -> Option<String> {
    if name.is_written() {
        return None;
    }
    let origin = match name.qualified {
        "xml:base" => "XInclude adds it to an element from another folder, unless you pass --no-base-fixup",
        "xml:id" => "the inclusion sets it, or the DTD gives it a default",
        _ => "the DTD gives it a default",
    };
    Some(format!("it is not written here: {origin}"))
}

impl Explainer<'_> {
    /// Returns the error for an attribute whose name is not allowed. `present` are the names of the tag's attributes.
    pub fn unexpected_attribute(&mut self, name: Name<'_>, id: NameId, present: &[NameId]) -> UnexpectedName {
        let leaves = self.engine.leaves(self.state, LeafFilter::Attributes, None);
        let mut expected = self.expected_names(leaves, NameKind::Attribute, present);
        // The element's own attributes come before the attributes that nearly every element has.
        let element_counts = self.engine.schema().attribute_spread();
        expected.prioritize(|name| element_counts.get(&name).map_or(0, |count| count.ilog2()));

        let initial_state = self.engine.enter(self.candidates);
        let is_allowed_alone =
            self.engine.start_attribute_deriv(initial_state, id).candidates != PatternId::NOT_ALLOWED;
        let mut guess = self.guess_name(name, NameKind::Attribute, expected.ids());
        if is_allowed_alone {
            guess = None;
        }
        let reason = match guess.as_ref().and_then(|guess| guess.namespace_mismatch.as_ref()) {
            Some(mismatch) => format!(": {mismatch}"),
            None if is_allowed_alone => " together with its other attributes".to_owned(),
            None if guess.is_some() => String::new(),
            None if !expected.is_empty() => format!("; expected {}", expected.phrase(&[])),
            None => format!(", which takes no {}attributes", if present.len() > 1 { "other " } else { "" }),
        };

        let message = format!("attribute {} is not allowed on {}{reason}", quote(name.qualified), self.owner_name(0));
        let mut error = Diagnostic::new(Code::UnexpectedAttribute, name.span, message)
            .label("not allowed here")
            .expected(expected.into_full_list());
        if guess.is_none() {
            error = self.with_owner_definition(error, 0);
        }
        let meant = guess.as_ref().map(|guess| guess.meant);
        let mut help = origin_help(name).or(guess.map(|guess| guess.help));
        if help.is_none() && name.qualified.split(':').next() == Some("xmlns") {
            help = Some("a DTD must declare a namespace declaration like any other attribute".to_owned());
        }
        UnexpectedName { error: error.maybe_help(help), meant }
    }

    /// Returns the error for a start tag that lacks one or more attributes.
    pub fn missing_attribute(&mut self, element: Name<'_>) -> BoxedDiagnostic {
        // `required` must all be present. `needed` also has the attributes of which only one must be present.
        let required = self.engine.required_names(self.state, NameKind::Attribute);
        let needed = self.engine.leaves(self.state, LeafFilter::NeededAttributes, None);
        let expected = self.expected_names(needed, NameKind::Attribute, &[]);
        let problem = match &*required {
            [] if expected.names.is_empty() => format!("needs {}", expected.phrase(&[]).replacen("any", "an", 1)),
            [] => format!("needs one of the attributes {}", expected.phrase(&[])),
            [_] => format!("lacks the required attribute {}", self.all_of(&required, NameKind::Attribute)),
            _ => format!("lacks the required attributes {}", self.all_of(&required, NameKind::Attribute)),
        };
        let message = format!("element {} {problem}", quote(element.qualified));
        let error = Diagnostic::new(Code::MissingAttribute, element.span, message)
            .label("an attribute is missing here")
            .expected(expected.into_full_list());
        let definition = match required.first() {
            Some(&name) => self.engine.leaves(self.state, LeafFilter::NeededAttributes, Some(name)),
            None => needed,
        };
        self.with_definition(error, definition, "required here")
    }
}
