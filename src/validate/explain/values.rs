//! Builds the error for an invalid value of an attribute or an element.
//!
//! A *state* is the pattern for what may still come in an element. *Candidates* are the patterns that an element or
//! attribute may match, judging by its name.

use std::sync::Arc;

use super::Explainer;
use super::attributes::origin_help;
use crate::datatype::{Datatype, InvalidValue};
use crate::diagnostic::wording::{count, list, quote};
use crate::diagnostic::{BoxedDiagnostic, Code, Diagnostic, SpanRef};
use crate::pattern::{LeafSet, PatternId, SchemaNodeId};
use crate::schema::Kind;
use crate::xml::{Attribute, Text, chars};

/// A result whose error means that the value could not be checked at all.
type ExplainResult<T> = Result<T, BoxedDiagnostic>;

/// Why a value is invalid.
struct Reason<'t> {
    /// The end of the error's message.
    message: String,
    /// The part of the value that is wrong.
    part: &'t str,
    /// The `data` or `list` pattern that rejected the value, if the reason is about one pattern.
    node: Option<SchemaNodeId>,
    /// The literal values that would have been valid.
    allowed: Arc<[String]>,
}

impl<'t> Reason<'t> {
    /// A reason that is about the pattern `node`, and offers no literal values.
    fn for_pattern(node: SchemaNodeId, part: &'t str, message: String) -> Self {
        Self { message, part, node: Some(node), allowed: Arc::default() }
    }
}

/// Why one `data` or `list` pattern rejects a value.
struct PatternReason<'t> {
    reason: Reason<'t>,
    /// Whether the value has the lexical form of the datatype and matches its pattern facets, or the list has a valid
    /// first item.
    is_near_miss: bool,
}

impl Explainer<'_> {
    /// Returns the error for an attribute whose value matches none of the attribute patterns in `candidates`.
    pub fn invalid_attribute_value(
        &mut self,
        attribute: Attribute<'_>,
        candidates: LeafSet,
    ) -> ExplainResult<BoxedDiagnostic> {
        let content = self.engine.map_alternatives(candidates, |engine, candidate| engine.content(candidate));
        let subject = format!("attribute {}", quote(attribute.name.qualified));
        let error = self.invalid_value(&subject, attribute.value, content, candidates)?;
        Ok(error.maybe_help(origin_help(attribute.name)))
    }

    /// Returns the error for an element whose `text` is not a valid value.
    pub fn invalid_element_value(&mut self, text: Text<'_>) -> ExplainResult<BoxedDiagnostic> {
        let subject = format!("element {}", self.owner_name(0));
        self.invalid_value(&subject, text, self.state, self.candidates)
    }

    /// Returns the error for a value that `state` rejects.
    ///
    /// `subject` names the attribute or element for the message, and `candidates` are its patterns.
    fn invalid_value(
        &mut self,
        subject: &str,
        text: Text<'_>,
        state: PatternId,
        candidates: LeafSet,
    ) -> ExplainResult<BoxedDiagnostic> {
        let Reason { mut message, part, node, allowed } = self.reason(state, text.content, text.span)?;
        let part = if chars::is_blank(part) { part } else { chars::trim(part) };
        let help = if allowed.iter().any(|value| value == part) {
            Some("here the spaces around a value count, so remove them".to_owned())
        } else {
            let suggestion = self.suggest_value(part, &allowed);
            // A suggestion replaces the list of allowed values.
            if suggestion.is_some()
                && node.is_none()
                && let Some((value, _)) = message.split_once(" is not allowed; expected ")
            {
                message = format!("{value} is not allowed");
            }
            suggestion
        };
        let message = format!("invalid value for {subject}: {message}");
        let error = Diagnostic::new(Code::InvalidValue, text.span_of(part), message)
            .label("invalid value")
            .maybe_help(help)
            .expected(allowed);
        let documented = self.engine.nodes_of(candidates).first().copied();
        Ok(self.with_schema_location(error, node.or(documented), documented, "defined here"))
    }

    /// Returns `did you mean …?` for the allowed value that is nearest to `written`.
    fn suggest_value(&self, written: &str, allowed: &[String]) -> Option<String> {
        let suggestion = self.suggester.did_you_mean(written, allowed.iter().map(String::as_str));
        // Any value is near a very short value, so a list that can be shown in full is more useful.
        if written.len() <= 2 && allowed.len() <= 8 { None } else { suggestion }
    }

    /// Finds the most useful reason why `state` rejects `text`.
    fn reason<'t>(&mut self, state: PatternId, text: &'t str, span: SpanRef<'_>) -> ExplainResult<Reason<'t>> {
        if let Some(reason) = self.fixed_entity_reason(state, text) {
            return Ok(reason);
        }
        let (literals, patterns) = self.engine.allowed_values(state);
        let mut reasons = Vec::new();
        for &node in &patterns {
            reasons.push(self.pattern_reason(node, text, span)?);
        }
        // A near miss says the most. Without one, no datatype is likelier than the others, unless they all agree.
        let all_agree =
            literals.is_empty() && reasons.iter().all(|other| other.reason.message == reasons[0].reason.message);
        let Some(PatternReason { mut reason, .. }) = reasons.into_iter().find(|found| all_agree || found.is_near_miss)
        else {
            let message = self.no_match_message(text, &literals, &patterns);
            return Ok(Reason { message, part: text, node: None, allowed: literals });
        };
        if !literals.is_empty() {
            reason.message += &format!("; also allowed: {}", list(literals.iter().map(|value| quote(value)), "or"));
            reason.allowed = literals;
        }
        Ok(reason)
    }

    /// The reason if `text` is the `#FIXED` value that a DTD demands, but names an entity that is not declared.
    fn fixed_entity_reason<'t>(&self, state: PatternId, text: &'t str) -> Option<Reason<'t>> {
        if !self.context.is_for_dtd() {
            return None;
        }
        let [node] = self.engine.nodes_of(state)[..] else { return None };
        let Kind::Value(literal) = self.engine.schema().kind(node) else { return None };
        if !chars::tokens(text).eq(chars::tokens(&literal.text)) {
            return None;
        }
        let datatype = Datatype::of_dtd(literal.base.name);
        let invalid = datatype.check(text, self.context).err()?;
        Some(Reason::for_pattern(node, text, datatype.explain(text, invalid, self.context)))
    }

    /// Says that `text` is none of the `literals` and matches none of the `patterns`.
    fn no_match_message(&self, text: &str, literals: &[String], patterns: &[SchemaNodeId]) -> String {
        let trimmed = chars::trim(text);
        let spaces_matter = trimmed.is_empty() || literals.iter().any(|value| value == trimmed);
        let shown = if spaces_matter { text } else { trimmed };
        match self.list_alternatives(literals, patterns, Some(shown)) {
            None => format!("{} is not allowed; it must be empty", quote(shown)),
            Some(alternatives) if text.is_empty() => format!("it is empty; expected {alternatives}"),
            Some(alternatives) => format!("{} is not allowed; expected {alternatives}", quote(shown)),
        }
    }

    /// Lists the datatypes of `patterns`, and then the `literals`, nearest to `written` first. None if there are none.
    fn list_alternatives(
        &self,
        literals: &[String],
        patterns: &[SchemaNodeId],
        written: Option<&str>,
    ) -> Option<String> {
        let describe = |&node: &SchemaNodeId| match self.engine.schema().kind(node) {
            Kind::Data(data) => Some(data.datatype.describe()),
            Kind::List(_) => Some("a list".to_owned()),
            _ => None,
        };
        let mut types: Vec<_> = patterns.iter().filter_map(describe).collect();
        types.sort_unstable();
        types.dedup();
        let mut literals: Vec<_> = literals.iter().map(String::as_str).collect();
        if let Some(written) = written {
            self.suggester.rank(written, &mut literals);
        }
        // `list` needs the number of items, but only the first few are ever formatted.
        let item = |index: usize| match types.get(index) {
            Some(description) => description.clone(),
            None => quote(literals[index - types.len()]),
        };
        let phrase = list((0..types.len() + literals.len()).map(item), "or");
        if phrase.is_empty() { None } else { Some(phrase) }
    }

    /// Finds out why the `data` or `list` pattern `node` rejects `text`.
    fn pattern_reason<'t>(
        &mut self,
        node: SchemaNodeId,
        text: &'t str,
        span: SpanRef<'_>,
    ) -> ExplainResult<PatternReason<'t>> {
        let data = match self.engine.schema().kind(node) {
            Kind::Data(data) => data,
            list => return self.list_reason(node, list.children()[0], text, span),
        };
        let Err(invalid) = data.datatype.check(text, self.context) else {
            let message = format!("{} is one of the values that the schema excepts", quote(chars::trim(text)));
            return Ok(PatternReason { reason: Reason::for_pattern(node, text, message), is_near_miss: true });
        };
        if data.datatype.base.needs_dtd()
            && let Some(error) = self.context.declared_names.unread_entity(chars::trim(text), span)
        {
            return Err(error);
        }
        let is_near_miss = invalid != InvalidValue::Form && !data.datatype.is_pattern(invalid);
        let message = data.datatype.explain(text, invalid, self.context);
        Ok(PatternReason { reason: Reason::for_pattern(node, text, message), is_near_miss })
    }

    /// Finds out why the `list` pattern `node`, whose child pattern is `content`, rejects `text`.
    fn list_reason<'t>(
        &mut self,
        node: SchemaNodeId,
        content: SchemaNodeId,
        text: &'t str,
        span: SpanRef<'_>,
    ) -> ExplainResult<PatternReason<'t>> {
        let mut state = self.engine.lower(content);
        let mut valid_items = 0;
        for token in chars::tokens(text) {
            let next = self.engine.text_deriv(state, token, self.context);
            if next == PatternId::NOT_ALLOWED {
                let mut reason = if self.engine.arena().starts_with_data(state) {
                    self.reason(state, token, span)?
                } else {
                    Reason::for_pattern(node, token, format!("{} is one item too many", quote(token)))
                };
                reason.message = format!("in item {} of the list, {}", valid_items + 1, reason.message);
                return Ok(PatternReason { reason, is_near_miss: valid_items > 0 });
            }
            state = next;
            valid_items += 1;
        }
        let (literals, patterns) = self.engine.allowed_values(state);
        let next = self.list_alternatives(&literals, &patterns, None).unwrap_or_default();
        let message = format!("the list ends too soon, after {}; expected {next}", count(valid_items, "item"));
        let reason = Reason { message, part: text, node: Some(node), allowed: literals };
        Ok(PatternReason { reason, is_near_miss: valid_items > 0 })
    }
}
