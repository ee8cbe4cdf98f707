//! Compiles a Schematron rule: its context, the abstract rules that it extends, and its variables.

use std::sync::Arc;

use foldhash::HashMap;

use super::Compiler;
use super::declarations::duplicate_variable_error;
use super::patterns::PatternInstance;
use crate::diagnostic::BoxedDiagnostic;
use crate::diagnostic::wording::quote;
use crate::limits::recurse;
use crate::schematron::element::{AttributeValue, Element, Tag, schema_error};
use crate::schematron::rule_set::Rule;
use crate::schematron::scope::InnerVariable;
use crate::xpath::{Lifetime, Usage};

/// A `rule` with `abstract="true"`, whose content other rules include with `extends`.
pub struct AbstractRule<'t> {
    element: Element<'t>,
    /// The index of the rule's pattern. `None` for a rule that is embedded in RELAX NG without a pattern.
    pattern: Option<usize>,
}

impl<'t> Compiler<'_, 't> {
    /// Records the abstract rules of the pattern that has this index.
    pub(super) fn declare_abstract_rules(&mut self, index: usize, instance: &PatternInstance<'t>) {
        let pattern = (instance.element.tag() == Tag::Sch("pattern")).then_some(index);
        for &element in &instance.children {
            if element.tag() != Tag::Sch("rule") || !element.is_abstract() {
                continue;
            }
            if let Some(id) = self.expressions.reader.ok_or_report(element.required_attribute("id")) {
                self.abstract_rules.entry(id.text.trim_ascii()).or_default().push(AbstractRule { element, pattern });
            }
        }
    }

    /// Compiles a rule's context, variables and assertions, including what the rule inherits through `extends`.
    pub(super) fn compile_rule(&mut self, rule: Element<'t>) -> Result<Rule, BoxedDiagnostic> {
        rule.reject_attributes(&["visit-each"])?;
        self.expressions.scope.inner_variables.clear();
        let context = self.expressions.expression(rule.required_attribute("context")?, Usage::Pattern)?;
        let mut body = Vec::new();
        self.expand_rule(rule, &mut body)?;
        self.compile_rule_variables(&body)?;

        // An assertion may use a variable that follows it, as the XSLT implementations allow, unless a global variable
        // has that name. So the scope starts with those variables, reversed so that the first of each name wins.
        let scope = &mut self.expressions.scope;
        let variables = std::mem::take(&mut scope.inner_variables);
        for (name, variable) in variables.iter().rev() {
            if !scope.globals.contains_key(name) {
                scope.inner_variables.push((name.clone(), *variable));
            }
        }

        let mut variables = variables.into_iter();
        let mut assertions = Vec::new();
        for element in body {
            if element.is_variable() {
                // From its declaration on, a variable hides all others of its name.
                self.expressions.scope.inner_variables.extend(variables.next());
            } else {
                assertions.extend(self.attempt(|this| this.compile_assertion(element, rule)));
            }
        }
        Ok(Rule { info: Arc::new(self.describe_rule(rule)?), context, assertions })
    }

    /// Compiles the variables in the expanded body of a rule, in order, and adds them to the scope.
    fn compile_rule_variables(&mut self, body: &[Element<'t>]) -> Result<(), BoxedDiagnostic> {
        let mut declarations = HashMap::default();
        for &variable in body.iter().filter(|element| element.is_variable()) {
            let name = self.expressions.declared_name(variable)?;
            let value = self.attempt(|this| this.compile_variable(variable));
            // A name may be repeated in different rules that `extends` combines, but not within one rule.
            let previous = declarations.insert(name.clone(), variable);
            if let Some(previous) = previous
                && previous != variable
                && previous.0.parent().map(Element) == variable.0.parent().map(Element)
            {
                return Err(duplicate_variable_error(variable, previous));
            }
            let span = variable.required_attribute("name")?.span;
            let id = self.expressions.program.declare_variable(Lifetime::Node, span.to_span());
            self.expressions.program.variables[id.0].value = value;
            self.expressions.scope.inner_variables.push((name, InnerVariable::Rule(id)));
        }
        Ok(())
    }

    /// Appends the variables and assertions of `rule`, and of the abstract rules that it extends, to `body`.
    fn expand_rule(&mut self, rule: Element<'t>, body: &mut Vec<Element<'t>>) -> Result<(), BoxedDiagnostic> {
        for child in self.expressions.reader.children(rule.0) {
            match child.tag() {
                Tag::Sch("assert" | "report" | "let") | Tag::Xsl("variable") => body.push(child),
                // `collect_keys` has collected the keys.
                Tag::Sch("key") => {}
                Tag::Sch("extends") => {
                    let id = child.required_attribute("rule")?;
                    let abstract_rule = self.find_abstract_rule(id)?;
                    if self.extends_stack.contains(&abstract_rule) {
                        return Err(schema_error(id.span, format!("the rule {} extends itself", quote(id.text))));
                    }
                    self.extends_stack.push(abstract_rule);
                    let result = recurse(|| self.expand_rule(abstract_rule, body));
                    self.extends_stack.pop();
                    result?;
                }
                _ => {
                    self.expressions.reader.ok_or_report(child.check_ignorable());
                }
            }
        }
        Ok(())
    }

    /// Finds the abstract rule that an `extends` refers to.
    ///
    /// The standard requires it to be in the same pattern. The ISO skeleton searches all patterns, and published rule
    /// sets rely on that.
    fn find_abstract_rule(&self, id: AttributeValue<'t>) -> Result<Element<'t>, BoxedDiagnostic> {
        let scope = &self.expressions.scope;
        if let Some(candidates) = self.abstract_rules.get(id.text.trim_ascii()) {
            if let Some(rule) = candidates.iter().find(|rule| rule.pattern == scope.current_pattern) {
                return Ok(rule.element);
            }
            if let Some(rule) = candidates.first() {
                return Ok(rule.element);
            }
        }
        let help = scope.suggester.did_you_mean(id.text, self.abstract_rules.keys().copied());
        let message = format!("no abstract rule has the id {}", quote(id.text));
        Err(schema_error(id.span, message).maybe_help(help))
    }
}
