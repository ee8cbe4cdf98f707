//! Attributes that are not allowed, and those that are missing.

use super::names::NameKind;
use super::{Explainer, UnexpectedName};
use crate::diagnostic::wording::quote;
use crate::diagnostic::{BoxedDiagnostic, Code, Diagnostic};
use crate::pattern::{NameId, PatternId};
use crate::validate::engine::Leaves;
use crate::xml::Name;

/// For an attribute that its tag does not spell out.
pub(super) fn origin_of(name: Name<'_>) -> Option<String> {
    let origin = match name.qualified {
        "xml:base" => "XInclude adds it to an element from another folder, unless you pass --no-base-fixup",
        "xml:id" => "the inclusion sets it, or the DTD gives it a default",
        _ => "the DTD gives it a default",
    };
    (!name.is_written()).then(|| format!("it is not written here: {origin}"))
}

impl Explainer<'_> {
    /// `present` are the names of the tag's attributes.
    pub fn unexpected_attribute(&mut self, name: Name<'_>, id: NameId, present: &[NameId]) -> UnexpectedName {
        let leaves = self.engine.leaves(self.state, Leaves::Attributes, None);
        let mut expected = self.expected(leaves, NameKind::Attribute, present);
        // The element's own come before those that nearly every element has.
        let spread = self.engine.schema().attribute_spread();
        expected.prefer(|name| spread.get(&name).map_or(0, |elements| elements.ilog2()));
        let at_first = self.engine.enter(self.candidates);
        let is_ruled_out = self.engine.start_attribute_deriv(at_first, id).candidates != PatternId::NOT_ALLOWED;
        let guess = self.guess(name, NameKind::Attribute, expected.ids()).filter(|_| !is_ruled_out);
        let reason = match guess.as_ref().and_then(|guess| guess.namespaces.as_ref()) {
            Some(namespaces) => format!(": {namespaces}"),
            None if is_ruled_out => " together with its other attributes".to_owned(),
            None if guess.is_some() => String::new(),
            None if !expected.is_empty() => format!("; expected {}", expected.phrase(&[])),
            None => format!(", which takes no {}attributes", if present.len() > 1 { "other " } else { "" }),
        };
        let message = format!("attribute {} is not allowed on {}{reason}", quote(name.qualified), self.element_name());
        let mut fault = Diagnostic::new(Code::UnexpectedAttribute, name.span, message)
            .label("not allowed here")
            .expected(expected.all());
        if guess.is_none() {
            fault = self.with_demand(fault, self.candidates, &format!("{} is defined here", self.element_name()));
        }
        let (meant, mut help) = guess.map(|guess| (guess.meant, guess.help)).unzip();
        help = origin_of(name).or(help);
        UnexpectedName { fault: fault.maybe_help(help), meant }
    }

    pub fn missing_attribute(&mut self, element: Name<'_>) -> BoxedDiagnostic {
        let state = self.state;
        let required = self.engine.required(state, true);
        let needed = self.engine.leaves(state, Leaves::NeededAttributes, None);
        let expected = self.expected(needed, NameKind::Attribute, &[]);
        let what = match &*required {
            [] if expected.names.is_empty() => format!("needs {}", expected.phrase(&[]).replacen("any", "an", 1)),
            [] => format!("needs one of the attributes {}", expected.phrase(&[])),
            [_] => format!("lacks the required attribute {}", self.spell_all(&required, NameKind::Attribute)),
            _ => format!("lacks the required attributes {}", self.spell_all(&required, NameKind::Attribute)),
        };
        let fault = Diagnostic::new(
            Code::MissingAttribute,
            element.span,
            format!("element {} {what}", quote(element.qualified)),
        );
        let demanded =
            required.first().map_or(needed, |&name| self.engine.leaves(state, Leaves::NeededAttributes, Some(name)));
        self.with_demand(
            fault.label("an attribute is missing here").expected(expected.all()),
            demanded,
            "required here",
        )
    }
}
