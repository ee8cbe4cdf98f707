//! Why a value was refused.

use std::sync::Arc;

use super::Explainer;
use crate::datatype::InvalidValue;
use crate::diagnostic::wording::{count, list, quote};
use crate::diagnostic::{BoxedDiagnostic, Code, Diagnostic, SpanRef};
use crate::pattern::{PatternId, SchemaNodeId};
use crate::schema::Kind;

use crate::xml::{Attribute, Text, chars};

struct Reason<'t> {
    words: String,
    /// The part of the text that is at fault.
    part: &'t str,
    /// The pattern that refused it.
    node: Option<SchemaNodeId>,
    allowed: Arc<[String]>,
}

/// An error here means that the value could not be checked at all.
type Explained<T> = Result<T, BoxedDiagnostic>;

impl Explainer<'_> {
    pub fn attribute_value(&mut self, attribute: Attribute<'_>, candidates: PatternId) -> Explained<BoxedDiagnostic> {
        let contents = self.engine.map_alternatives(candidates, |engine, candidate| engine.content(candidate));
        self.invalid_value(
            &format!("attribute {}", quote(attribute.name.qualified)),
            attribute.value,
            contents,
            candidates,
        )
        .map(|fault| fault.maybe_help(super::attributes::origin_of(attribute.name)))
    }

    pub fn element_value(&mut self, text: Text<'_>) -> Explained<BoxedDiagnostic> {
        self.invalid_value(&format!("element {}", self.element_name()), text, self.state, self.candidates)
    }

    fn invalid_value(
        &mut self,
        owner: &str,
        text: Text<'_>,
        state: PatternId,
        owners: PatternId,
    ) -> Explained<BoxedDiagnostic> {
        let Reason { words, part, node, allowed } = self.reason(state, text.content, text.span)?;
        let part = if chars::is_blank(part) { part } else { chars::trim(part) };
        let help = match allowed.iter().any(|value| value == part) {
            true => Some("here the spaces around a value count, so remove them".to_owned()),
            false => self.speller.did_you_mean(part, allowed.iter().map(String::as_str)),
        };
        // A suggestion takes the place of the list, unless the value is so short that any other is near it.
        let help = help.filter(|help| part.len() > 2 || !help.ends_with('?') || allowed.len() > 8);
        let is_suggested = help.as_ref().is_some_and(|help| help.ends_with('?')) && node.is_none();
        let words = words
            .split_once(" is not allowed; expected ")
            .filter(|_| is_suggested)
            .map_or(words.clone(), |(value, _)| format!("{value} is not allowed"));
        let fault =
            Diagnostic::new(Code::InvalidValue, text.span_of(part), format!("invalid value for {owner}: {words}"));
        let documented = self.engine.nodes_of(owners).first().copied();
        let fault = fault.label("invalid value").maybe_help(help).expected(allowed);
        Ok(self.with_demand_at(fault, node.or(documented), documented, "defined here"))
    }

    fn reason<'t>(&mut self, state: PatternId, text: &'t str, place: SpanRef<'_>) -> Explained<Reason<'t>> {
        let (allowed, others) = self.engine.allowed_values(state);
        let mut reasons = Vec::new();
        for &node in &others {
            reasons.push(self.leaf_reason(node, text, place)?);
        }
        // A reason that gets past the form of a type says the most. Otherwise no type is the likely one.
        let is_alone = allowed.is_empty() && reasons.iter().all(|(reason, _)| reason.words == reasons[0].0.words);

        if let Some((reason, _)) = reasons.into_iter().find(|&(_, is_close)| is_alone || is_close) {
            let also = if allowed.is_empty() {
                String::new()
            } else {
                format!("; also allowed: {}", list(allowed.iter().map(|value| quote(value)), "or"))
            };
            return Ok(Reason {
                words: reason.words + &also,
                allowed: if allowed.is_empty() { reason.allowed } else { allowed },
                ..reason
            });
        }
        let trimmed = chars::trim(text);
        let shown = if trimmed.is_empty() || allowed.iter().any(|value| value == trimmed) { text } else { trimmed };
        let words = match self.alternatives(&allowed, &others, Some(shown)) {
            None => format!("{} is not allowed; it must be empty", quote(shown)),
            Some(alternatives) if text.is_empty() => format!("it is empty; expected {alternatives}"),
            Some(alternatives) => format!("{} is not allowed; expected {alternatives}", quote(shown)),
        };
        Ok(Reason { words, part: text, node: None, allowed })
    }

    fn alternatives(&self, literals: &[String], nodes: &[SchemaNodeId], written: Option<&str>) -> Option<String> {
        let describe = |&node: &SchemaNodeId| match self.engine.schema().kind(node) {
            Kind::Data(data) => Some(data.datatype.describe()),
            Kind::List(_) => Some("a list".to_owned()),
            _ => None,
        };
        let mut types: Vec<_> = nodes.iter().filter_map(describe).collect();
        types.sort_unstable();
        types.dedup();
        let mut literals: Vec<_> = literals.iter().map(String::as_str).collect();
        if let Some(written) = written {
            self.speller.rank(written, &mut literals);
        }
        let item = |index: usize| types.get(index).cloned().unwrap_or_else(|| quote(literals[index - types.len()]));
        Some(list((0..types.len() + literals.len()).map(item), "or")).filter(|phrase| !phrase.is_empty())
    }

    /// Also says whether the text came close, having at least the right form.
    fn leaf_reason<'t>(
        &mut self,
        node: SchemaNodeId,
        text: &'t str,
        place: SpanRef<'_>,
    ) -> Explained<(Reason<'t>, bool)> {
        let plain = |words| Reason { words, part: text, node: Some(node), allowed: Arc::default() };
        let data = match self.engine.schema().kind(node) {
            Kind::Data(data) => data,
            other => return self.list_reason(node, other.parts()[0], text, place),
        };
        let Err(refusal) = data.datatype.check(text, self.around) else {
            return Ok((
                plain(format!("{} is one of the values that the schema excepts", quote(chars::trim(text)))),
                true,
            ));
        };
        if data.datatype.base.needs_dtd()
            && let Some(fault) = self.around.declared_names.unread_entity(chars::trim(text), place)
        {
            return Err(fault);
        }
        let is_close = refusal != InvalidValue::Form && !data.datatype.is_pattern(refusal);
        Ok((plain(data.datatype.explain(text, refusal, self.around)), is_close))
    }

    fn list_reason<'t>(
        &mut self,
        node: SchemaNodeId,
        items: SchemaNodeId,
        text: &'t str,
        place: SpanRef<'_>,
    ) -> Explained<(Reason<'t>, bool)> {
        let mut state = self.engine.lower(items, false);
        let mut taken = 0;
        for token in chars::tokens(text) {
            let next = self.engine.after_string(state, token, self.around);
            if next == PatternId::NOT_ALLOWED {
                let reason = match self.engine.arena().starts_with_data(state) {
                    true => self.reason(state, token, place)?,
                    false => Reason {
                        words: format!("{} is one item too many", quote(token)),
                        part: token,
                        node: Some(node),
                        allowed: Arc::default(),
                    },
                };
                return Ok((
                    Reason { words: format!("in item {} of the list, {}", taken + 1, reason.words), ..reason },
                    taken > 0,
                ));
            }
            (state, taken) = (next, taken + 1);
        }
        let (allowed, nodes) = self.engine.allowed_values(state);
        let next = self.alternatives(&allowed, &nodes, None).unwrap_or_default();
        let words = format!("the list ends too soon, after {}; expected {next}", count(taken, "item"));
        Ok((Reason { words, part: text, node: Some(node), allowed }, taken > 0))
    }
}
