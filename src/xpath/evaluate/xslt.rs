//! Dispatches on the kind of XSLT instruction, and holds the part of the dynamic context that instructions set.

use std::rc::Rc;

use super::evaluator::Evaluator;
use super::focus::Focus;
use super::templates::Arguments;
use crate::datatype::collapse;
use crate::xpath::error::{Result, fail};
use crate::xpath::program::{ExprId, Instruction, ModeId};
use crate::xpath::value::{Item, Value};

/// What XSLT adds to XPath's dynamic context, apart from `current()` (XSLT 2.0, section 5.4.4).
///
/// A template inherits it from its caller. A function, a key and a declared variable start without it, so that their
/// values can be cached.
#[derive(Clone, Default)]
pub(super) struct XsltContext<'a> {
    pub group: Value<'a>,
    pub grouping_key: Value<'a>,
    /// The values of `regex-group()`, by group number.
    pub captured_substrings: Value<'a>,
    pub tunnel_arguments: Arguments<'a>,
    /// The current mode, and the index of the current template rule in it.
    pub template_rule: Option<(ModeId, usize)>,
}

impl<'a> Evaluator<'a> {
    pub(super) fn instruction(&mut self, instruction: &'a Instruction, focus: Focus<'_, 'a>) -> Result<Value<'a>> {
        match *instruction {
            Instruction::Sort { source, ref keys } => self.sort_items(source, keys, focus),
            Instruction::ForEachGroup { source, grouping, ref keys, body } => {
                self.for_each_group(source, grouping, keys, body, focus)
            }
            Instruction::AnalyzeString { input, regex, flags, matching, non_matching } => {
                let substrings = self.split_by_regex(input, regex, flags, focus)?;
                self.for_each_substring(&substrings, matching, non_matching)
            }
            Instruction::CallTemplate { template, ref arguments } => self.call_template(template, arguments, focus),
            Instruction::ApplyTemplates { source, mode, keeps_mode, ref arguments } => {
                let mode = match self.xslt_context().template_rule {
                    Some((current_mode, _)) if keeps_mode => current_mode,
                    _ => mode,
                };
                self.apply_templates(source, mode, arguments, focus)
            }
            Instruction::NextMatch { is_imports_only, ref arguments } => {
                self.next_match(is_imports_only, arguments, focus)
            }
            Instruction::Terminate(message) => {
                let text = self.simple_content(message, None, focus)?;
                fail("XTMM9000", format!("xsl:message stopped the evaluation: {}", collapse(&text)))
            }
            Instruction::CurrentGroup => Ok(self.xslt_context().group),
            Instruction::CurrentGroupingKey => Ok(self.xslt_context().grouping_key),
            Instruction::RegexGroup(number) => {
                let number = self.simple_content(number, None, focus)?.parse::<usize>();
                let captured = self.xslt_context().captured_substrings;
                let found = number.ok().and_then(|number| captured.get(number).cloned());
                Ok(Value::One(found.unwrap_or("".into())))
            }
        }
    }

    /// Returns a copy of the XSLT context, which is cheap to make.
    pub(super) fn xslt_context(&self) -> XsltContext<'a> {
        self.xslt_context.as_deref().cloned().unwrap_or_default()
    }

    /// Runs `work` with `context` as the XSLT context.
    pub(super) fn with_xslt_context<T>(&mut self, context: XsltContext<'a>, work: impl FnOnce(&mut Self) -> T) -> T {
        let outer = self.xslt_context.replace(Rc::new(context));
        let result = work(self);
        self.xslt_context = outer;
        result
    }

    /// Runs `work` with `current` as the value of `current()`, and with nothing else of the caller's XSLT context.
    pub(super) fn with_new_context<T>(&mut self, current: Option<Item<'a>>, work: impl FnOnce(&mut Self) -> T) -> T {
        let outer = self.xslt_context.take();
        let result = self.with_current(current, work);
        self.xslt_context = outer;
        result
    }

    /// Evaluates `expr` with the context item of `focus` as the value of `current()` too.
    pub(super) fn value_with_current(&mut self, expr: ExprId, focus: Focus<'_, 'a>) -> Result<Value<'a>> {
        self.with_current(focus.item.cloned(), |evaluator| evaluator.value(expr, focus))
    }
}
