//! Builds the errors in the sequence of an element's children: an early or missing child, and unexpected text.
//!
//! `unexpected_element.rs` has the error for a child that is not allowed later either.
//!
//! *Nearby* means within `xml::LOOK_BACK` bytes of the error.

use std::cmp::Reverse;

use foldhash::HashSet;

use super::names::ExpectedNames;
use super::{Explainer, Repair, UnexpectedName};
use crate::diagnostic::wording::quote;
use crate::diagnostic::{BoxedDiagnostic, Code, Diagnostic, SpanRef};
use crate::pattern::{NameId, NameKind, PatternId};
use crate::validate::engine::{LeafFilter, Step};
use crate::xml::{Name, Text, chars};

const NOT_ALLOWED: PatternId = PatternId::NOT_ALLOWED;

/// The most element patterns that are tried as the missing element.
const MAX_PATTERNS_TRIED: usize = 500;
/// The most characters of unexpected text that an error covers: one more than a message quotes.
const MAX_MARKED_CHARACTERS: usize = 61;

impl Explainer<'_> {
    /// Returns the error for an element that cannot come next, before any repair is known.
    pub fn rejected_element(&mut self, name: Name<'_>, id: NameId) -> UnexpectedName {
        match self.engine.leaves(self.state, LeafFilter::AllElements, Some(id)) {
            NOT_ALLOWED => self.unexpected_element(name, id),
            later => UnexpectedName { error: self.early_element(name, id, later), meant: None },
        }
    }

    /// Adds advice about `repairs` to an error from `rejected_element`, unless the error has help already.
    ///
    /// A repair says more than a list of all that could have come, so the advice replaces that list.
    pub fn with_repairs(&self, mut error: BoxedDiagnostic, name: Name<'_>, repairs: &[&Repair<'_>]) -> BoxedDiagnostic {
        if error.help.is_some() {
            return error;
        }
        let Some(advice) = self.advice(repairs, name.span) else { return error };
        let can_insert = repairs.iter().any(|repair| matches!(repair, Repair::Insert));
        if can_insert && !matches!(repairs[0], Repair::Move { .. }) {
            return error.help(format!("add that, or {advice}"));
        }
        if error.code == Code::EarlyElement {
            error.message = format!("element {} is not allowed yet", quote(name.qualified));
            error.label = Some("not allowed here".to_owned());
        }
        if let Some(list_start) = error.message.find("; expected ") {
            error.message.truncate(list_start);
        }
        error.help(advice)
    }

    /// Returns the error for an element that ends at `end_tag` while children are still missing.
    pub fn incomplete_element(&mut self, end_tag: SpanRef<'_>) -> BoxedDiagnostic {
        let missing = self.engine.required_names(self.state, NameKind::Element);
        let problem = match &*missing {
            [] => self.missing_alternatives(),
            [_] => format!("it still needs the element {}", self.all_of(&missing, NameKind::Element)),
            _ => format!("it still needs the elements {}", self.all_of(&missing, NameKind::Element)),
        };
        let message = format!("element {} is incomplete: {problem}", self.owner_name(0));
        let error = Diagnostic::new(Code::IncompleteElement, end_tag, message).label("ends too soon");
        self.with_missing_elements(error, &missing, 0)
    }

    /// Returns the error for text that is not allowed here, with advice about `repairs`.
    pub fn unexpected_text(&mut self, text: Text<'_>, repairs: &[&Repair<'_>]) -> BoxedDiagnostic {
        let marked = marked_part(text.content);
        let span = text.span_of(marked);
        let expected = self.expected_elements(LeafFilter::NextElements, 0);
        let extent = match self.path.name(0) {
            Some(_) => format!("here in {}", self.owner_name(0)),
            None => "outside the root element".to_owned(),
        };
        let advice = self.advice(repairs, span);
        let alternatives = if advice.is_some() { String::new() } else { self.expected_clause(&expected, 0) };
        let message = format!("text {} is not allowed {extent}{alternatives}", quote(marked));
        let error = Diagnostic::new(Code::UnexpectedText, span, message)
            .label("not allowed here")
            .maybe_help(invisible_character_help(marked).or(advice))
            .expected(expected.into_full_list());
        self.with_owner_definition(error, 0)
    }

    /// Collects the names of the elements that `which` selects. Names that the document uses nearby come first.
    pub(super) fn expected_elements(&mut self, which: LeafFilter, owner_level: usize) -> ExpectedNames {
        let leaves = self.engine.leaves(self.state, which, None);
        let mut expected = self.expected_names(leaves, NameKind::Element, &[]);
        let owner = self.path.element(owner_level).map(|(name, _)| name);
        let names = &self.engine.schema().names;
        expected.prioritize(|name| (Reverse(self.frequencies.likelihood(owner, name)), names.local(name).len()));
        expected
    }

    /// Returns `; expected …` with all that could come next: the `expected` elements, text and the owner's end tag.
    pub(super) fn expected_clause(&mut self, expected: &ExpectedNames, owner_level: usize) -> String {
        let mut others = Vec::new();
        if self.engine.leaves(self.state, LeafFilter::NextTexts, None) != NOT_ALLOWED {
            others.push(if self.engine.arena().starts_with_data(self.state) { "a value" } else { "text" });
        }
        let end_tag;
        if let Some(owner) = self.path.name(owner_level)
            && self.engine.arena().is_nullable(self.state)
        {
            end_tag = format!("the end tag </{owner}>");
            others.push(&end_tag);
        }
        if expected.is_empty() && others.is_empty() {
            String::new()
        } else {
            format!("; expected {}", expected.phrase(&others))
        }
    }

    /// Returns the error for an element that is allowed only after others. `later` are the patterns for it further on.
    fn early_element(&mut self, name: Name<'_>, id: NameId, later: PatternId) -> BoxedDiagnostic {
        // The missing elements are those that are required now, but not after this element.
        let state_after = self.engine.deriv(Step::EarlyChild(later), self.state);
        let required_after: HashSet<_> =
            self.engine.required_names(state_after, NameKind::Element).iter().copied().collect();
        let mut missing = self.engine.required_names(self.state, NameKind::Element).to_vec();
        missing.retain(|required| *required != id && !required_after.contains(required));
        let names = if missing.is_empty() {
            self.possible_predecessors(id).phrase(&[])
        } else {
            self.all_of(&missing, NameKind::Element)
        };
        let message = format!("element {} is not allowed yet: {names} must come before it", quote(name.qualified));
        let error = Diagnostic::new(Code::EarlyElement, name.span, message).label("something is missing before this");
        self.with_missing_elements(error, &missing, 1)
    }

    /// Collects the elements directly after which `id` would be allowed, or else all elements that could be missing.
    fn possible_predecessors(&mut self, id: NameId) -> ExpectedNames {
        let state = self.state;
        // Where the content could end, what is missing is the start of an optional sequence.
        let which =
            if self.engine.arena().is_nullable(state) { LeafFilter::NextElements } else { LeafFilter::NeededElements };
        let mut leaves = self.engine.leaves(state, which, None);
        if self.engine.arena().alternatives(&leaves).len() <= MAX_PATTERNS_TRIED {
            let predecessors = self.engine.map_alternatives(leaves, |engine, leaf| {
                let after = engine.deriv(Step::Child(leaf), state);
                if engine.start_tag_open_deriv(after, id).candidates == NOT_ALLOWED { NOT_ALLOWED } else { leaf }
            });
            if predecessors != NOT_ALLOWED {
                leaves = predecessors;
            }
        }
        let mut expected = self.expected_names(leaves, NameKind::Element, &[]);
        let owner = self.path.element(1).map(|(name, _)| name);
        expected.prioritize(|name| Reverse(self.frequencies.likelihood(owner, name)));
        expected
    }

    /// Says what an incomplete element needs, when no single child is required.
    fn missing_alternatives(&mut self) -> String {
        let value: &[&str] = if self.engine.arena().starts_with_data(self.state) { &["a value"] } else { &[] };
        let alternatives = self.expected_elements(LeafFilter::NeededElements, 0).phrase(value);
        if alternatives.is_empty() {
            "the schema allows no content that would complete it".to_owned()
        } else {
            format!("it still needs {alternatives}")
        }
    }

    /// Adds to `error` the elements that could have come next, and the definition of the first `missing` element.
    fn with_missing_elements(
        &mut self,
        error: BoxedDiagnostic,
        missing: &[NameId],
        owner_level: usize,
    ) -> BoxedDiagnostic {
        let error = error.expected(self.expected_elements(LeafFilter::NextElements, owner_level).into_full_list());
        let Some(&name) = missing.first() else {
            return self.with_definition(error, self.candidates, "its content is defined here");
        };
        let leaves = self.engine.leaves(self.state, LeafFilter::AllElements, Some(name));
        let label = format!("\"{}\" is defined here", self.display_name(name, NameKind::Element));
        self.with_definition(error, leaves, &label)
    }
}

/// Returns the part of an unexpected text that its error covers: the start of the first line that is not blank.
fn marked_part(text: &str) -> &str {
    let line = chars::trim(text).lines().next().unwrap_or_default();
    match line.char_indices().nth(MAX_MARKED_CHARACTERS) {
        Some((end, _)) => &line[..end],
        None => line,
    }
}

/// Returns help for text that starts with a character that only looks like whitespace, such as a no-break space.
fn invisible_character_help(text: &str) -> Option<String> {
    let first = text.chars().next()?;
    if !first.is_whitespace() && !matches!(first, '\u{200B}' | '\u{FEFF}') {
        return None;
    }
    Some(format!("it starts with U+{:04X}, which is invisible but is not whitespace to XML", u32::from(first)))
}
