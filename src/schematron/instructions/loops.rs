//! Compiles the XSLT instructions that sort, group or loop over a sequence or a string.

use super::{ContentMode, ExprResult};
use crate::datatype::RegexSyntax;
use crate::diagnostic::BoxedDiagnostic;
use crate::diagnostic::wording::quote;
use crate::schematron::element::{Element, Tag, schema_error};
use crate::schematron::expressions::ExpressionCompiler;
use crate::xpath::{self, CODEPOINT_COLLATION, Expr, ExprId, Grouping, Instruction, SortKey};

impl<'t> ExpressionCompiler<'t> {
    pub(super) fn xsl_for_each(&mut self, element: Element<'t>) -> ExprResult {
        let source = self.required_expression(element, "select")?;
        let source = self.sorted(source, element)?;
        let body = self.sequence_constructor(element, ContentMode::Value)?;
        Ok(self.program.add(Expr::ForEach(source, body)))
    }

    /// Sorts `source` by the `xsl:sort` children of `element`, if it has any.
    pub(super) fn sorted(&mut self, source: ExprId, element: Element<'t>) -> ExprResult {
        let keys = self.sort_keys(element)?;
        Ok(if keys.is_empty() { source } else { self.add_instruction(Instruction::Sort { source, keys }) })
    }

    fn sort_keys(&mut self, parent: Element<'t>) -> Result<Vec<SortKey>, BoxedDiagnostic> {
        let mut keys = Vec::new();
        for sort in parent.xslt_children("sort") {
            self.reader.charge(1, sort.span())?;
            sort.reject_attributes(&["lang", "case-order"])?;
            reject_other_collation(sort)?;
            let value = if sort.attribute("select").is_some() || sort.has_content() {
                self.select_or_content(sort)?
            } else {
                self.program.add(Expr::ContextItem)
            };
            let order = self.optional_value_template(sort, "order", "ascending")?;
            let data_type = self.optional_value_template(sort, "data-type", "")?;
            keys.push(SortKey { value, order, data_type });
        }
        Ok(keys)
    }

    pub(super) fn xsl_for_each_group(&mut self, element: Element<'t>) -> ExprResult {
        reject_other_collation(element)?;
        if element.boolean_attribute("composite")? {
            element.reject_attributes(&["composite"])?;
        }
        let source = self.required_expression(element, "select")?;
        let names = ["group-by", "group-adjacent", "group-starting-with", "group-ending-with"];
        let grouping = match names.map(|name| element.attribute(name)) {
            [Some(key), None, None, None] => Grouping::By(self.subexpression(key)?),
            [None, Some(key), None, None] => Grouping::Adjacent(self.subexpression(key)?),
            [None, None, Some(first), None] => {
                Grouping::StartingWith(self.parse_attribute(first, xpath::parse_pattern)?)
            }
            [None, None, None, Some(last)] => Grouping::EndingWith(self.parse_attribute(last, xpath::parse_pattern)?),
            _ => {
                let message =
                    format!("{} needs exactly one of the attributes {}", element.quoted_name(), names.join(", "));
                return Err(schema_error(element.span(), message));
            }
        };
        let keys = self.sort_keys(element)?;
        let body = self.sequence_constructor(element, ContentMode::Value)?;
        Ok(self.add_instruction(Instruction::ForEachGroup { source, grouping, keys, body }))
    }

    pub(super) fn xsl_analyze_string(&mut self, element: Element<'t>) -> ExprResult {
        let input = self.expression_of_type(element, "select", "Q{http://www.w3.org/2001/XMLSchema}string?")?;
        let regex_attribute = element.required_attribute("regex")?;
        let regex = self.value_template(regex_attribute)?;
        let flags = self.optional_value_template(element, "flags", "")?;
        if let (Expr::String(source), Expr::String(flags)) = (&self.program[regex], &self.program[flags])
            && let Err(error) =
                self.program.regexes.get_or_compile(RegexSyntax::XPath, source, flags, &self.program.limits)
        {
            let message = format!("in the regular expression {}, {error}", quote(source));
            return Err(xpath::SyntaxError::new(message, 0..0).into_diagnostic(regex_attribute.span));
        }

        let mut matching = None;
        let mut non_matching = None;
        for child in Element::children_of(element.0) {
            let body = match child.tag() {
                Tag::Xsl("matching-substring") if matching.is_none() => &mut matching,
                Tag::Xsl("non-matching-substring") if non_matching.is_none() => &mut non_matching,
                Tag::Xsl("fallback") => continue,
                _ => return Err(child.not_allowed_error()),
            };
            *body = Some(self.sequence_constructor(child, ContentMode::Value)?);
        }
        let [matching, non_matching] =
            [matching, non_matching].map(|body| body.unwrap_or_else(|| self.add_sequence(Vec::new())));
        Ok(self.add_instruction(Instruction::AnalyzeString { input, regex, flags, matching, non_matching }))
    }
}

/// Fails if `element` names a collation other than that of code points.
fn reject_other_collation(element: Element<'_>) -> Result<(), BoxedDiagnostic> {
    if element.trimmed_attribute("collation") == Some(CODEPOINT_COLLATION) {
        return Ok(());
    }
    element.reject_attributes(&["collation"])
}
