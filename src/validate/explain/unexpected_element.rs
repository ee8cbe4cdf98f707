//! Builds the error for an element that its parent allows neither now nor later.

use super::guess::NameGuess;
use super::names::ExpectedNames;
use super::{Explainer, UnexpectedName};
use crate::diagnostic::wording::quote;
use crate::diagnostic::{Code, Diagnostic};
use crate::pattern::{NameId, NameKind, PatternId};
use crate::schema::Unusable;
use crate::validate::engine::LeafFilter;
use crate::xinclude::is_xinclude_namespace;
use crate::xml::Name;

/// What it costs to list one name, in the steps of the suggester's budget.
const STEPS_PER_NAME: usize = 20;

/// A name from the schema to mention in the error.
enum Suggestion {
    /// The author probably meant this name.
    Meant(NameGuess),
    /// This name is similar, but the parent does not allow it either.
    AllowedElsewhere(NameId),
}

impl Explainer<'_> {
    /// Returns the error for an element that the rest of its parent's content model does not have.
    pub(super) fn unexpected_element(&mut self, name: Name<'_>, id: NameId) -> UnexpectedName {
        let schema = self.engine.schema().clone();
        let is_dtd = self.context.is_for_dtd();
        let unusable = schema.unusable_element(id);
        let is_defined = !schema.elements().named(id).is_empty() || unusable.is_some();
        let (code, extent) = self.where_not_allowed(id);
        let expected = self.expected_elements(LeafFilter::NextElements, 1);
        let suggestion = self.suggest_element(name, is_defined, &expected);
        let guess = match &suggestion {
            Some(Suggestion::Meant(guess)) => Some(guess),
            _ => None,
        };
        let meant = guess.map(|guess| guess.meant);

        let quoted = quote(name.qualified);
        let message = match guess {
            Some(NameGuess { namespace_mismatch: Some(mismatch), .. }) => {
                format!("element {quoted} is not allowed here: {mismatch}")
            }
            Some(_) => format!("element {quoted} is not allowed {extent}"),
            None => format!("element {quoted} is not allowed {extent}{}", self.expected_clause(&expected, 1)),
        };
        let label = match unusable {
            _ if code != Code::UnknownElement => "not allowed here",
            _ if is_dtd => "not declared in the DTD",
            Some((_, Unusable::Unreferenced)) => "defined, but never referenced",
            Some((_, Unusable::NotAllowed)) => "defined, but disabled",
            None => "not in the schema",
        };
        let mut error = Diagnostic::new(code, name.span, message)
            .label(label)
            .maybe_help(self.element_help(name, suggestion))
            .expected(expected.into_full_list());
        if let Some((node, reason)) = unusable {
            let reason = match reason {
                _ if is_dtd => "named here, but has no ELEMENT declaration",
                Unusable::Unreferenced => "defined here, but never referenced from the start pattern",
                Unusable::NotAllowed => "defined here, but disabled by notAllowed",
            };
            error = error.related(schema.span(node), format!("{quoted} is {reason}"));
        }
        if meant.is_none() {
            error = self.with_owner_definition(error, 1);
        }
        UnexpectedName { error, meant }
    }

    /// Returns the error code for the element `id`, and the words that follow "is not allowed".
    fn where_not_allowed(&mut self, id: NameId) -> (Code, String) {
        let schema = self.engine.schema();
        let is_in_schema =
            !schema.elements().named(id).is_empty() || schema.elements().wildcard_names.contains(id, &schema.names);
        let whole_content = self.engine.enter(self.candidates);
        let is_in_parent =
            self.engine.leaves(whole_content, LeafFilter::AllElements, Some(id)) != PatternId::NOT_ALLOWED;
        if !is_in_schema {
            (Code::UnknownElement, "anywhere".to_owned())
        } else if self.path.name(1).is_none() {
            (Code::MisplacedElement, "as the root".to_owned())
        } else if is_in_parent {
            (Code::MisplacedElement, format!("at this point in {}", self.owner_name(1)))
        } else {
            (Code::MisplacedElement, format!("in {}", self.owner_name(1)))
        }
    }

    /// Looks for a name like `name`: among the `expected` names, then later in the parent, then in the whole schema.
    fn suggest_element(&mut self, name: Name<'_>, is_defined: bool, expected: &ExpectedNames) -> Option<Suggestion> {
        if let Some(guess) = self.guess_name(name, NameKind::Element, expected.ids()) {
            // A name that the schema defines is more likely misplaced than misspelt.
            if !is_defined || guess.namespace_mismatch.is_some() {
                return Some(Suggestion::Meant(guess));
            }
        }
        if is_defined {
            return None;
        }
        let schema = self.engine.schema().clone();
        let is_within_budget = self.suggester.try_charge(schema.names.len() * STEPS_PER_NAME);
        if !is_within_budget {
            return None;
        }
        let later = self.expected_elements(LeafFilter::AllElements, 1);
        if let Some(guess) = self.guess_name(name, NameKind::Element, later.ids()) {
            return Some(Suggestion::Meant(guess));
        }
        let guess = self.guess_name(name, NameKind::Element, schema.elements().names())?;
        if guess.namespace_mismatch.is_some() {
            Some(Suggestion::Meant(guess))
        } else {
            Some(Suggestion::AllowedElsewhere(guess.meant))
        }
    }

    /// The help text for the unexpected element `name`. `None` if there is no suggestion and it is not an `xi:include`.
    fn element_help(&self, name: Name<'_>, suggestion: Option<Suggestion>) -> Option<String> {
        // For a DTD, `name` has no namespace.
        let (prefix, local) = name.qualified.split_once(':').unwrap_or(("", name.qualified));
        let scope = self.context.scope();
        if local == "include" && scope.lookup(prefix).is_some_and(|binding| is_xinclude_namespace(scope.uri(binding))) {
            return Some("to validate the document with its inclusions, pass --xinclude".to_owned());
        }
        Some(match suggestion? {
            Suggestion::Meant(guess) => guess.help,
            Suggestion::AllowedElsewhere(similar) => {
                let similar = quote(&self.display_name(similar, NameKind::Element));
                format!("the schema has {similar}, but not at this point")
            }
        })
    }
}
