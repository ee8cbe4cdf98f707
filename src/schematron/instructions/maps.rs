//! Compiles `xsl:map` and `xsl:map-entry` into the XPath that defines them (XSLT 3.0, section 21).

use super::{ContentMode, ExprResult};
use crate::schematron::element::{AttributeValue, Element};
use crate::schematron::expressions::ExpressionCompiler;
use crate::schematron::scope::InnerVariable;
use crate::xpath::{self, ExpandedName, Expr, ExprId};

impl<'t> ExpressionCompiler<'t> {
    pub(super) fn xsl_map(&mut self, element: Element<'t>) -> ExprResult {
        const MERGE: &str = "Q{http://www.w3.org/2005/xpath-functions/map}merge($maps, map { 'duplicates': 'reject' })";
        let maps = self.sequence_constructor(element, ContentMode::Value)?;
        self.expression_with(element, MERGE, &[("maps", maps)])
    }

    pub(super) fn xsl_map_entry(&mut self, element: Element<'t>) -> ExprResult {
        let key = self.required_expression(element, "key")?;
        let value = self.select_or_content(element)?;
        self.expression_with(element, "map { $key : $value }", &[("key", key), ("value", value)])
    }

    /// Parses `text` as if it were written on `element`, with each of `variables` bound to its expression.
    fn expression_with(&mut self, element: Element<'t>, text: &'t str, variables: &[(&str, ExprId)]) -> ExprResult {
        let outer_variable_count = self.scope.inner_variables.len();
        let mut bindings = Vec::new();
        for &(name, value) in variables {
            let local = self.program.new_local();
            self.scope.inner_variables.push((ExpandedName::new("", name), InnerVariable::Local(local)));
            bindings.push((local, value));
        }
        let body = self.parse_text(text, AttributeValue { text, span: element.span(), owner: element }, xpath::parse);
        self.scope.inner_variables.truncate(outer_variable_count);
        let mut body = body?;
        for (local, value) in bindings {
            body = self.program.add(Expr::Let { local, value, body });
        }
        Ok(body)
    }
}
