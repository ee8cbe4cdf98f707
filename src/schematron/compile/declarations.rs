//! Declares and compiles the variables, functions and keys of a Schematron schema.
//!
//! Declaring makes a name visible to expressions. Compiling parses its definition, after all names are declared.

use foldhash::HashMap;

use super::Compiler;
use super::patterns::PatternInstance;
use crate::diagnostic::BoxedDiagnostic;
use crate::diagnostic::wording::quote;
use crate::schematron::element::{AttributeValue, Element, Tag, schema_error};
use crate::schematron::instructions::ContentMode;
use crate::schematron::scope::{GlobalVariable, InnerVariable, Level};
use crate::xpath::{ExprId, FunctionId, ImportPrecedence, Key, Lifetime, Usage};

/// An `xsl:key` or a Schematron `key` that is not compiled yet.
pub struct KeySource<'t> {
    element: Element<'t>,
    /// The context of the enclosing rule. Schematron 1.5 puts a key in a rule, and uses that context as its `match`.
    rule_context: Option<AttributeValue<'t>>,
}

impl<'t> Compiler<'_, 't> {
    /// Declares the variables among `elements`.
    ///
    /// If `is_active` is false, as for an inactive pattern, a variable is compiled only if something refers to it.
    pub(super) fn declare_globals(&mut self, elements: &[Element<'t>], level: Level, is_active: bool) {
        // The outline's list for the schema holds only variables, but `xsl:param` is one of them.
        let variables = elements.iter().copied().filter(|element| level == Level::Schema || element.is_variable());
        for element in self.without_overridden(variables.collect()) {
            self.attempt(|this| this.declare_global(element, level, is_active));
        }
    }

    /// Removes each variable or function that another of its name and arity overrides by a higher import precedence.
    pub(super) fn without_overridden(&mut self, declarations: Vec<Element<'t>>) -> Vec<Element<'t>> {
        if declarations.iter().all(|&element| self.expressions.reader.precedence(element) == ImportPrecedence::MAIN) {
            return declarations;
        }
        let mut highest = HashMap::default();
        let mut entries = Vec::new();
        for element in declarations {
            // Declaring reports an error in the name.
            let key = (self.expressions.declared_name(element).ok(), element.xslt_children("param").count());
            let precedence = self.expressions.reader.precedence(element);
            let known = highest.entry(key.clone()).or_insert(precedence);
            *known = precedence.max(*known);
            entries.push((element, key, precedence));
        }
        entries.retain(|(_, key, precedence)| highest[key] == *precedence);
        entries.into_iter().map(|(element, ..)| element).collect()
    }

    /// Declares the variable of `element` at `level`, and fails if its name is taken. If `is_active`, the variable is
    /// also queued for compiling.
    fn declare_global(&mut self, element: Element<'t>, level: Level, is_active: bool) -> Result<(), BoxedDiagnostic> {
        let expressions = &mut self.expressions;
        let name = expressions.declared_name(element)?;
        let span = element.required_attribute("name")?.span;
        let id = expressions.program.declare_variable(Lifetime::Document, span.to_span());

        let same_name = expressions.scope.globals.entry(name).or_default();
        // A phase may override a variable of the schema, but an active pattern may not.
        let may_override_schema = level == Level::Phase || !is_active;
        for other in same_name.iter() {
            if other.level == level || (other.level == Level::Schema && !may_override_schema) {
                return Err(duplicate_variable_error(element, other.declaration));
            }
        }
        let global = GlobalVariable { id, level, declaration: element, was_queued: is_active };
        same_name.push(global);
        if is_active {
            expressions.scope.pending_globals.push(global);
        }
        Ok(())
    }

    /// Compiles and optimises the value of a global variable or of a rule's variable.
    pub(super) fn compile_variable(&mut self, element: Element<'t>) -> Result<ExprId, BoxedDiagnostic> {
        let value = self.expressions.variable_value(element)?;
        Ok(self.expressions.optimize(value))
    }

    pub(super) fn declare_function(&mut self, element: Element<'t>) -> Result<FunctionId, BoxedDiagnostic> {
        let arity = element.xslt_children("param").count();
        let name = self.expressions.declared_name(element)?;
        let span = element.required_attribute("name")?.span;
        let id = self.expressions.program.declare_function(span.to_span());
        let previous = self.expressions.scope.functions.insert((name, arity), id);
        if previous.is_some() {
            return Err(schema_error(span, format!("the function {} is declared twice", quote(span.text()))));
        }
        Ok(id)
    }

    /// Compiles the parameters and the body of the `xsl:function` that was declared as `id`.
    pub(super) fn compile_function(&mut self, id: FunctionId, element: Element<'t>) -> Result<(), BoxedDiagnostic> {
        let expressions = &mut self.expressions;
        expressions.scope.inner_variables.clear();
        for parameter in element.xslt_children("param") {
            let name = expressions.declared_name(parameter)?;
            let declared_type = expressions.declared_type(parameter)?;
            let local = expressions.program.new_local();
            expressions.scope.inner_variables.push((name, InnerVariable::Local(local)));
            expressions.program.functions[id.0].parameters.push((local, declared_type));
        }
        let body = expressions.sequence_constructor(element, ContentMode::Value)?;
        let body = expressions.convert_to_declared_type(body, element)?;
        expressions.program.functions[id.0].result_type = expressions.declared_type(element)?;
        expressions.program.functions[id.0].body = Some(expressions.optimize(body));
        Ok(())
    }

    /// Lists the keys at the top level and inside rules.
    pub(super) fn collect_keys(&self, instances: &[PatternInstance<'t>]) -> Vec<KeySource<'t>> {
        let mut keys = Vec::new();
        for &element in &self.outline.keys {
            keys.push(KeySource { element, rule_context: None });
        }
        for rule in instances.iter().flat_map(|instance| &instance.children) {
            for element in Element::children_of(rule.0) {
                if element.tag() == Tag::Sch("key") {
                    keys.push(KeySource { element, rule_context: rule.attribute("context") });
                }
            }
        }
        keys
    }

    /// Compiles an `xsl:key` or a Schematron `key`, and adds it to the program.
    pub(super) fn compile_key(&mut self, key: KeySource<'t>) -> Result<(), BoxedDiagnostic> {
        let KeySource { element, rule_context } = key;
        element.reject_attributes(&["composite", "collation"])?;
        let expressions = &mut self.expressions;
        expressions.scope.inner_variables.clear();
        let name = expressions.declared_name(element)?;
        let Some(match_attribute) = element.attribute("match").or(rule_context) else {
            return Err(element.missing_attribute_error("match"));
        };
        let pattern = expressions.expression(match_attribute, Usage::Pattern)?.id;
        let value = match element.attribute("use").or(element.attribute("path")) {
            Some(attribute) => expressions.subexpression(attribute)?,
            None => expressions.sequence_constructor(element, ContentMode::Value)?,
        };
        let value = expressions.optimize(value);
        expressions.program.keys.push(Key { name, pattern, value });
        Ok(())
    }
}

pub fn duplicate_variable_error(duplicate: Element<'_>, first: Element<'_>) -> BoxedDiagnostic {
    let span = duplicate.attribute("name").map_or(duplicate.span(), |name| name.span);
    let error = schema_error(span, format!("{} is declared twice", quote(span.text())));
    error.related(first.span(), "the other one is here")
}
