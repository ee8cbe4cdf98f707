//! Evaluates `xsl:analyze-string` (XSLT 3.0, section 17.1).

use super::evaluator::Evaluator;
use super::focus::Focus;
use super::xslt::XsltContext;
use crate::xpath::budget::MemoryCharge;
use crate::xpath::error::Result;
use crate::xpath::program::ExprId;
use crate::xpath::value::{Item, SequenceBuilder, Value};

/// The matching and non-matching parts of a string, in order.
#[derive(Default)]
pub(super) struct Substrings<'a> {
    /// Each part, with the text that each group captured. That is the empty sequence for a non-matching part.
    parts: Vec<(Item<'a>, Value<'a>)>,
    memory: MemoryCharge,
}

impl<'a> Substrings<'a> {
    fn push(&mut self, text: Item<'a>, captured: Value<'a>) {
        self.parts.push((text, captured));
        self.memory.grow(size_of::<(Item<'_>, Value<'_>)>());
    }
}

impl<'a> Evaluator<'a> {
    /// Splits the value of `input` at the matches of a regular expression, which may be empty.
    pub(super) fn split_by_regex(
        &mut self,
        input: ExprId,
        regex: ExprId,
        flags: ExprId,
        focus: Focus<'_, 'a>,
    ) -> Result<Substrings<'a>> {
        let text = self.simple_content(input, None, focus)?;
        let source = self.simple_content(regex, None, focus)?;
        let flags = self.simple_content(flags, None, focus)?;
        let regex = self.runtime.regex(source, flags)?;
        let budget = &mut self.runtime.budget;
        // In the worst case, each character visits every state of the automaton.
        budget.charge_text(text.len().saturating_mul(2 + regex.size() / 64) + 64)?;
        let mut searcher = budget.run_regex(|_| regex.searcher(&text))?;

        let mut substrings = Substrings::default();
        let mut previous_end = 0;
        let mut offset = 0;
        while let Some(matched) = budget.run_regex(|steps| searcher.find(offset, steps))? {
            if previous_end < matched.start {
                substrings.push(text.slice(previous_end..matched.start).into(), Value::Empty);
            }
            let mut captured = SequenceBuilder::default();
            for number in 0..=regex.capture_count() {
                let group = searcher.group(number);
                budget.charge_text(32 + group.len())?;
                captured.push(group.to_owned().into());
            }
            substrings.push(text.slice(matched.clone()).into(), captured.finish());
            budget.check_sequence(substrings.parts.len())?;
            previous_end = matched.end;
            offset = matched.end;
            if matched.is_empty() {
                // The same empty match must not be found again.
                let Some(next) = text[offset..].chars().next() else { break };
                offset += next.len_utf8();
            }
        }
        if previous_end < text.len() {
            substrings.push(text.slice(previous_end..text.len()).into(), Value::Empty);
        }
        Ok(substrings)
    }

    /// Evaluates `matching` or `non_matching` with each substring as the context item.
    pub(super) fn for_each_substring(
        &mut self,
        substrings: &Substrings<'a>,
        matching: ExprId,
        non_matching: ExprId,
    ) -> Result<Value<'a>> {
        let size = substrings.parts.len();
        self.flat_map((1..).zip(&substrings.parts), |evaluator, (position, (text, captured))| {
            let body = if captured.is_empty() { non_matching } else { matching };
            let focus = Focus { item: Some(text), position, size };
            let context = XsltContext { captured_substrings: captured.clone(), ..evaluator.xslt_context() };
            evaluator.with_xslt_context(context, |evaluator| evaluator.value_with_current(body, focus))
        })
    }
}
