//! Errors in the sequence of an element's children.

use std::cmp::Reverse;

use super::names::{ExpectedNames, NameKind};
use super::{Explainer, Repair, UnexpectedName};
use crate::diagnostic::wording::quote;
use crate::diagnostic::{BoxedDiagnostic, Code, Diagnostic, SpanRef};
use crate::pattern::{NameId, PatternId};
use crate::schema::Unusable;
use crate::validate::engine::{Engine, Leaves, Step};
use crate::xinclude::is_xinclude_namespace;
use crate::xml::{Name, Text, chars};

/// At most this many elements are tried as the one that is missing.
const MOST_TRIED: usize = 500;
/// What listing a name costs, in the speller's steps.
const STEPS_PER_NAME: usize = 20;
/// Characters of stray text that an error covers: one more than a message quotes.
const MARKED_TEXT: usize = 61;

impl Explainer<'_> {
    /// Those that the document uses nearby come first. `levels` says how far up the path their parent is.
    fn elements(&mut self, which: Leaves, levels: usize) -> ExpectedNames {
        let leaves = self.engine.leaves(self.state, which, None);
        let (mut expected, parent) =
            (self.expected(leaves, NameKind::Element, &[]), self.path.element(levels).map(|(name, _)| name));
        expected.prefer(|name| {
            (Reverse(self.usage.likelihood(parent, name)), self.engine.schema().names.local(name).len())
        });
        expected
    }

    /// `; expected …` for all that could come next in the element `parent`.
    fn next_phrase(&mut self, expected: &ExpectedNames, parent: Option<&str>) -> String {
        let state = self.state;
        let end_tag =
            parent.filter(|_| self.engine.arena().is_nullable(state)).map(|parent| format!("the end tag </{parent}>"));
        let text = match self.engine.leaves(state, Leaves::NextTexts, None) {
            PatternId::NOT_ALLOWED => None,
            _ if self.engine.arena().starts_with_data(state) => Some("a value"),
            _ => Some("text"),
        };
        let others: Vec<_> = text.into_iter().chain(end_tag.as_deref()).collect();
        if expected.is_empty() && others.is_empty() {
            String::new()
        } else {
            format!("; expected {}", expected.phrase(&others))
        }
    }

    /// Before any edit is known. A name is meant only if it is misspelt, or in the wrong namespace.
    pub fn refused_element(&mut self, name: Name<'_>, id: NameId) -> UnexpectedName {
        match self.engine.leaves(self.state, Leaves::AllElements, Some(id)) {
            PatternId::NOT_ALLOWED => self.unexpected_element(name, id),
            later => UnexpectedName { fault: self.early_element(name, id, later), meant: None },
        }
    }

    /// An edit says more than a list of all that could have come, and takes its place.
    pub fn with_edits(&mut self, mut fault: BoxedDiagnostic, name: Name<'_>, edits: &[&Repair<'_>]) -> BoxedDiagnostic {
        let Some(advice) = self.advice(edits, name.span).filter(|_| fault.help.is_none()) else { return fault };
        let is_missing =
            edits.iter().any(|edit| matches!(edit, Repair::Insert)) && !matches!(edits[0], Repair::Move { .. });
        if is_missing {
            return fault.help(format!("add that, or {advice}"));
        }
        if fault.code == Code::EarlyElement {
            (fault.message, fault.label) =
                (format!("element {} is not allowed yet", quote(name.qualified)), Some("not allowed here".to_owned()));
        }
        fault.message.truncate(fault.message.find("; expected ").unwrap_or(fault.message.len()));
        fault.help(advice)
    }

    /// An element that is not allowed now, nor later in its parent.
    fn unexpected_element(&mut self, name: Name<'_>, id: NameId) -> UnexpectedName {
        let (schema, parent) = (self.engine.schema(), self.path.name(1));
        let is_named = !schema.elements().named(id).is_empty();
        let whole_content = self.engine.enter(self.candidates);
        let fits_elsewhere = self.engine.leaves(whole_content, Leaves::AllElements, Some(id)) != PatternId::NOT_ALLOWED;
        let (code, place) = match parent {
            _ if !is_named && !schema.elements().wildcards.contains(id, &schema.names) => {
                (Code::UnknownElement, "anywhere".to_owned())
            }
            None => (Code::MisplacedElement, "as the root".to_owned()),
            Some(_) if fits_elsewhere => (Code::MisplacedElement, format!("at this point in {}", self.owner_name(1))),
            Some(_) => (Code::MisplacedElement, format!("in {}", self.owner_name(1))),
        };
        let expected = self.elements(Leaves::NextElements, 1);
        let mut guess = self.guess(name, NameKind::Element, expected.ids());
        // A name that the schema knows is more likely out of place than misspelt.
        let unusable = schema.unusable_element(id);
        let is_defined = is_named || unusable.is_some();
        guess.take_if(|guess| is_defined && guess.namespaces.is_none());
        let mut elsewhere = None;
        if guess.is_none() && !is_defined && self.speller.afford(schema.names.len() * STEPS_PER_NAME) {
            let later = self.elements(Leaves::AllElements, 1);
            guess = self.guess(name, NameKind::Element, later.ids());
            elsewhere =
                guess.is_none().then(|| self.guess(name, NameKind::Element, schema.elements().names())).flatten();
            guess = guess.or_else(|| elsewhere.take_if(|guess| guess.namespaces.is_some()));
        }
        let message = match guess.as_ref().map(|guess| &guess.namespaces) {
            Some(Some(namespaces)) => format!("element {} is not allowed here: {namespaces}", quote(name.qualified)),
            Some(None) => format!("element {} is not allowed {place}", quote(name.qualified)),
            None => format!(
                "element {} is not allowed {place}{}",
                quote(name.qualified),
                self.next_phrase(&expected, parent)
            ),
        };
        let meant = guess.as_ref().map(|guess| guess.meant);
        let help = match (guess, elsewhere) {
            _ if name.local == "include" && is_xinclude_namespace(self.around.scope().uri(name.namespace)) => {
                Some("to validate the document with its inclusions, pass --xinclude".to_owned())
            }
            (Some(guess), _) => Some(guess.help),
            (None, near) => near.map(|near| {
                format!("the schema has {}, but not at this point", quote(&self.spell(near.meant, NameKind::Element)))
            }),
        };
        let label = match unusable {
            _ if code != Code::UnknownElement => "not allowed here",
            Some((_, Unusable::Unreferenced)) => "defined, but never referenced",
            Some((_, Unusable::NotAllowed)) => "defined, but disabled",
            None => "not in the schema",
        };
        let mut fault =
            Diagnostic::new(code, name.span, message).label(label).maybe_help(help).expected(expected.all());
        if let Some((node, reason)) = unusable {
            let why = match reason {
                Unusable::Unreferenced => "never referenced from the start pattern",
                Unusable::NotAllowed => "disabled by notAllowed",
            };
            fault = fault.related(schema.span(node), format!("{} is defined here, but {why}", quote(name.qualified)));
        }
        if meant.is_none() {
            fault = self.with_demand(fault, self.candidates, &format!("{} is defined here", self.owner_name(1)));
        }
        UnexpectedName { fault, meant }
    }

    /// `later` are the patterns for it further on.
    fn early_element(&mut self, name: Name<'_>, id: NameId, later: PatternId) -> BoxedDiagnostic {
        let skipped = self.engine.deriv(Step::EarlyChild(later), self.state);
        let still_required = self.engine.required(skipped, false);
        let mut missing = self.engine.required(self.state, false).to_vec();
        let still_required: foldhash::HashSet<_> = still_required.iter().collect();
        missing.retain(|required| *required != id && !still_required.contains(required));
        let what = if missing.is_empty() {
            self.elements_before(id).phrase(&[])
        } else {
            self.spell_all(&missing, NameKind::Element)
        };
        let message = format!("element {} is not allowed yet: {what} must come before it", quote(name.qualified));
        let fault = Diagnostic::new(Code::EarlyElement, name.span, message).label("something is missing before this");
        self.with_requirement(fault, &missing, 1)
    }

    /// The elements after which `id` would be allowed, or failing that, all that could be missing.
    fn elements_before(&mut self, id: NameId) -> ExpectedNames {
        let state = self.state;
        // Where the content could end, what is missing is the start of an optional sequence.
        let which = if self.engine.arena().is_nullable(state) { Leaves::NextElements } else { Leaves::NeededElements };
        let leaves = self.engine.leaves(state, which, None);
        let leads_to_it = |engine: &mut Engine, leaf| {
            let after = engine.deriv(Step::Child(leaf), state);
            if engine.start_tag_open_deriv(after, id).candidates == PatternId::NOT_ALLOWED {
                PatternId::NOT_ALLOWED
            } else {
                leaf
            }
        };
        let is_few = self.engine.arena().alternatives(&leaves).len() <= MOST_TRIED;
        let leaders = is_few
            .then(|| self.engine.map_alternatives(leaves, leads_to_it))
            .filter(|&leaders| leaders != PatternId::NOT_ALLOWED);
        let (mut expected, parent) = (
            self.expected(leaders.unwrap_or(leaves), NameKind::Element, &[]),
            self.path.element(1).map(|(name, _)| name),
        );
        expected.prefer(|name| Reverse(self.usage.likelihood(parent, name)));
        expected
    }

    pub fn incomplete(&mut self, end_tag: SpanRef<'_>) -> BoxedDiagnostic {
        let missing = self.engine.required(self.state, false);
        let what = match &*missing {
            [] => {
                let value = if self.engine.arena().starts_with_data(self.state) { &["a value"][..] } else { &[] };
                Some(self.elements(Leaves::NeededElements, 0).phrase(value))
                    .filter(|phrase| !phrase.is_empty())
                    .map_or_else(
                        || "the schema allows no content that would complete it".to_owned(),
                        |phrase| format!("it still needs {phrase}"),
                    )
            }
            [_] => format!("it still needs the element {}", self.spell_all(&missing, NameKind::Element)),
            _ => format!("it still needs the elements {}", self.spell_all(&missing, NameKind::Element)),
        };
        let message = format!("element {} is incomplete: {what}", self.element_name());
        self.with_requirement(
            Diagnostic::new(Code::IncompleteElement, end_tag, message).label("ends too soon"),
            &missing,
            0,
        )
    }

    /// Adds what could have come next, and the schema's pattern for the first missing element.
    fn with_requirement(&mut self, fault: BoxedDiagnostic, missing: &[NameId], levels: usize) -> BoxedDiagnostic {
        let fault = fault.expected(self.elements(Leaves::NextElements, levels).all());
        match missing.first() {
            Some(&name) => {
                let leaves = self.engine.leaves(self.state, Leaves::AllElements, Some(name));
                self.with_demand(fault, leaves, &format!("\"{}\" is defined here", self.spell(name, NameKind::Element)))
            }
            None => self.with_demand(fault, self.candidates, "its content is defined here"),
        }
    }

    pub fn unexpected_text(&mut self, text: Text<'_>, edits: &[&Repair<'_>]) -> BoxedDiagnostic {
        let line = chars::trim(text.content).lines().next().unwrap_or_default();
        let words = &line[..line.char_indices().nth(MARKED_TEXT).map_or(line.len(), |(end, _)| end)];
        let (expected, parent) = (self.elements(Leaves::NextElements, 0), self.path.name(0));
        let place = parent
            .map_or_else(|| "outside the root element".to_owned(), |_| format!("here in {}", self.element_name()));
        let advice = self.advice(edits, text.span_of(words));
        let alternatives = if advice.is_some() { String::new() } else { self.next_phrase(&expected, parent) };
        let message = format!("text {} is not allowed {place}{alternatives}", quote(words));
        let invisible = words.chars().next().filter(|&c| c.is_whitespace() || matches!(c, '\u{200B}' | '\u{FEFF}'));
        let help = invisible
            .map(|c| format!("it starts with U+{:04X}, which is invisible but is not whitespace to XML", u32::from(c)));
        let fault = Diagnostic::new(Code::UnexpectedText, text.span_of(words), message)
            .label("not allowed here")
            .maybe_help(help.or(advice));
        self.with_demand(
            fault.expected(expected.all()),
            self.candidates,
            &format!("{} is defined here", self.element_name()),
        )
    }
}
