//! `--param`: replaces the value of a top-level `let` or `xsl:param` by the user's text.

use super::Compiler;
use crate::diagnostic::BoxedDiagnostic;
use crate::diagnostic::wording::quote;
use crate::schematron::element::{Element, Tag, schema_error};
use crate::schematron::outline::Outline;
use crate::schematron::scope::{GlobalVariable, Level};
use crate::xpath::{Expr, ExprId};

/// The names of the schema's variables that the user can set.
pub fn parameter_names(outline: &Outline<'_>) -> Vec<String> {
    outline.variables.iter().filter_map(|&variable| parameter_name(variable)).map(str::to_owned).collect()
}

/// The name of a `let` or an `xsl:param`, as it is written. As in XSLT, an `xsl:variable` cannot be set.
fn parameter_name(variable: Element<'_>) -> Option<&str> {
    match variable.tag() {
        Tag::Sch("let") | Tag::Xsl("param") => variable.trimmed_attribute("name"),
        _ => None,
    }
}

impl<'t> Compiler<'_, 't> {
    /// Compiles the value of a global variable, or the value that the user has given it.
    ///
    /// The user's value is an `xs:untypedAtomic`, so it converts to whatever type an operator or `as` asks for.
    pub(super) fn compile_global(&mut self, global: GlobalVariable<'t>) -> Result<ExprId, BoxedDiagnostic> {
        let element = global.declaration;
        if global.level == Level::Schema
            && let Some(name) = parameter_name(element)
            && let Some(text) = self.options.parameters.get(name)
        {
            log::debug!("the parameter {name} replaces the value of its variable");
            let expressions = &mut self.expressions;
            // The conversion is checked now. In a rule's context, its error would only mean "no match".
            if let Some(declared) = expressions.declared_type(element)?
                && !declared.can_convert_untyped(text, expressions.program.version, expressions.program.limits)
            {
                let message =
                    format!("the parameter {} must be {}, but is {}", quote(name), declared.describe(), quote(text));
                return Err(schema_error(element.span(), message).help("correct the value in --param"));
            }
            let string = expressions.program.add(Expr::String(text.as_str().into()));
            let static_context = expressions.static_context(element);
            let untyped = expressions.program.add(Expr::cast_to_untyped(string, static_context));
            let value = expressions.convert_to_declared_type(untyped, element)?;
            return Ok(expressions.optimize(value));
        }
        if element.tag() == Tag::Xsl("param") && element.boolean_attribute("required")? {
            let name = parameter_name(element).unwrap_or_default();
            let error = schema_error(element.span(), format!("the required parameter {} has no value", quote(name)));
            return Err(error.help(format!("pass --param {name}=VALUE")));
        }
        self.compile_variable(element)
    }
}
