//! Calls named templates, chooses and runs template rules, and passes parameters (XSLT 2.0, sections 6 and 10.1).

use std::rc::Rc;

use super::evaluator::Evaluator;
use super::focus::Focus;
use super::xslt::XsltContext;
use crate::diagnostic::wording::quote;
use crate::xpath::error::{Result, fail};
use crate::xpath::program::{
    BuiltInRule, ExprId, ModeId, PathStyle, Template, TemplateArgument, TemplateId, TemplateParameter,
};
use crate::xpath::tree::{Constructor, CopiedNamespaces, ExpandedName, Node, NodeKind};
use crate::xpath::value::{Item, Value};

/// The values of `xsl:with-param` elements, by name. It is cheap to clone.
#[derive(Clone, Default)]
pub(super) struct Arguments<'a>(Option<Rc<Vec<(&'a ExpandedName, Value<'a>)>>>);

impl<'a> Arguments<'a> {
    fn entries(&self) -> &[(&'a ExpandedName, Value<'a>)] {
        self.0.as_deref().map_or(&[], Vec::as_slice)
    }

    fn get(&self, name: &ExpandedName) -> Option<Value<'a>> {
        self.entries().iter().find(|(known, _)| *known == name).map(|(_, value)| value.clone())
    }

    fn set(&mut self, name: &'a ExpandedName, value: Value<'a>) {
        let entries = Rc::make_mut(self.0.get_or_insert_default());
        entries.retain(|(known, _)| *known != name);
        entries.push((name, value));
    }
}

/// The arguments that one instruction passes to templates.
struct Invocation<'a> {
    ordinary: Arguments<'a>,
    /// The instruction's own tunnel arguments, and those that it inherits.
    tunnel: Arguments<'a>,
}

impl<'a> Evaluator<'a> {
    pub(super) fn call_template(
        &mut self,
        template: TemplateId,
        arguments: &'a [TemplateArgument],
        focus: Focus<'_, 'a>,
    ) -> Result<Value<'a>> {
        let invocation = self.evaluate_arguments(arguments, focus)?;
        self.run_template(template, &invocation, self.xslt_context().template_rule, focus)
    }

    pub(super) fn apply_templates(
        &mut self,
        source: ExprId,
        mode: ModeId,
        arguments: &'a [TemplateArgument],
        focus: Focus<'_, 'a>,
    ) -> Result<Value<'a>> {
        let items = self.value(source, focus)?;
        let invocation = self.evaluate_arguments(arguments, focus)?;
        self.apply_to_each(&items, mode, &invocation)
    }

    /// Evaluates `xsl:next-match` or `xsl:apply-imports`.
    pub(super) fn next_match(
        &mut self,
        is_imports_only: bool,
        arguments: &'a [TemplateArgument],
        focus: Focus<'_, 'a>,
    ) -> Result<Value<'a>> {
        let Some((mode, current)) = self.xslt_context().template_rule else {
            return fail("XTDE0560", "xsl:next-match and xsl:apply-imports can be used only in a template rule");
        };
        let invocation = self.evaluate_arguments(arguments, focus)?;
        let rules = &self.program.modes[mode.0].rules;
        let mut candidates = current + 1..rules.len();
        if is_imports_only {
            // The rules are sorted by descending precedence.
            let precedence = rules[current].precedence;
            candidates.start = rules.partition_point(|rule| rule.precedence.own >= precedence.own);
            candidates.end = rules.partition_point(|rule| rule.precedence.own >= precedence.lowest_imported);
        }
        self.apply_first_match(mode, candidates, &invocation, focus)
    }

    fn evaluate_arguments(
        &mut self,
        arguments: &'a [TemplateArgument],
        focus: Focus<'_, 'a>,
    ) -> Result<Invocation<'a>> {
        let mut invocation =
            Invocation { ordinary: Arguments::default(), tunnel: self.xslt_context().tunnel_arguments };
        for argument in arguments {
            let value = self.value(argument.value, focus)?;
            let target = if argument.is_tunnel { &mut invocation.tunnel } else { &mut invocation.ordinary };
            self.runtime.budget.charge(target.entries().len())?;
            target.set(&argument.name, value);
        }
        Ok(invocation)
    }

    fn apply_to_each(&mut self, items: &[Item<'a>], mode: ModeId, invocation: &Invocation<'a>) -> Result<Value<'a>> {
        let rule_count = self.program.modes[mode.0].rules.len();
        self.flat_map(Focus::each(items), |evaluator, each| {
            evaluator.apply_first_match(mode, 0..rule_count, invocation, each)
        })
    }

    /// Runs the first of a mode's rules with these indices that matches the context item, or else the built-in rule.
    fn apply_first_match(
        &mut self,
        mode: ModeId,
        candidates: std::ops::Range<usize>,
        invocation: &Invocation<'a>,
        focus: Focus<'_, 'a>,
    ) -> Result<Value<'a>> {
        let item = focus.item()?;
        let rules = &self.program.modes[mode.0].rules;
        for index in candidates {
            if self.matches_item(rules[index].pattern, item)? {
                return self.run_template(rules[index].template, invocation, Some((mode, index)), focus);
            }
        }
        self.nested_call(|evaluator| evaluator.descend(|evaluator| evaluator.built_in_rule(mode, item, invocation)))
    }

    fn run_template(
        &mut self,
        TemplateId(index): TemplateId,
        invocation: &Invocation<'a>,
        template_rule: Option<(ModeId, usize)>,
        focus: Focus<'_, 'a>,
    ) -> Result<Value<'a>> {
        let template = &self.program.templates[index];
        let context = XsltContext { tunnel_arguments: invocation.tunnel.clone(), template_rule, ..self.xslt_context() };
        let outer_locals = self.locals.len();
        let result = self.nested_call(|evaluator| {
            evaluator.with_xslt_context(context, |evaluator| evaluator.template_body(template, invocation, focus))
        });
        self.locals.truncate(outer_locals);
        result.map_err(|error| error.in_declaration(&template.span))
    }

    /// Binds the parameters of a template and evaluates its body. The caller removes the bindings.
    fn template_body(
        &mut self,
        template: &'a Template,
        invocation: &Invocation<'a>,
        focus: Focus<'_, 'a>,
    ) -> Result<Value<'a>> {
        for parameter in &template.parameters {
            let value = self.parameter_value(parameter, invocation, focus)?;
            self.locals.push((parameter.local, Ok(value)));
        }
        self.value_with_current(template.body.expect("a template that is used has been compiled"), focus)
    }

    fn parameter_value(
        &mut self,
        parameter: &TemplateParameter,
        invocation: &Invocation<'a>,
        focus: Focus<'_, 'a>,
    ) -> Result<Value<'a>> {
        let arguments = if parameter.is_tunnel { &invocation.tunnel } else { &invocation.ordinary };
        self.runtime.budget.charge(1 + arguments.entries().len() / 4)?;
        let describe = || format!("the parameter {}", quote(&parameter.name.local));
        match (arguments.get(&parameter.name), &parameter.declared_type, parameter.default) {
            (Some(value), Some(declared_type), _) => {
                self.runtime.budget.charge(value.len() / 4)?;
                declared_type.convert(value, self.program.version, &mut self.runtime.budget, describe)
            }
            (Some(value), None, _) => Ok(value),
            (None, _, Some(default)) => self.value_with_current(default, focus),
            (None, _, None) => fail("XTDE0700", format!("{} is required, but has no value", describe())),
        }
    }

    /// Runs a mode's built-in rule on `item`. The rule passes its arguments on (XSLT 3.0, section 6.7).
    fn built_in_rule(&mut self, mode: ModeId, item: &Item<'a>, invocation: &Invocation<'a>) -> Result<Value<'a>> {
        let rule = self.program.modes[mode.0].built_in_rule;
        let kind = if item.is_text_node() { Some(NodeKind::Text) } else { item.node().map(Node::kind) };
        let is_parent = matches!(kind, Some(NodeKind::Document | NodeKind::Element));
        match rule {
            BuiltInRule::Fail => fail("XTDE0555", format!("no template rule matches {}", item.describe())),
            BuiltInRule::Path(style) => {
                let path = self.node_path(item.expect_node()?, style)?;
                self.runtime.text_node(path.into()).map(Value::One)
            }
            BuiltInRule::TextOnlyCopy | BuiltInRule::ShallowSkip if item.as_array().is_some() => {
                let members = Value::One(item.clone()).flatten_arrays(&mut self.runtime.budget)?;
                self.apply_to_each(&members, mode, invocation)
            }
            BuiltInRule::TextOnlyCopy if item.is_function() => Ok(Value::Empty),
            BuiltInRule::TextOnlyCopy if is_parent => self.apply_to_content(item, false, mode, invocation),
            BuiltInRule::TextOnlyCopy if matches!(kind, None | Some(NodeKind::Text | NodeKind::Attribute)) => {
                self.runtime.text_node(item.to_text(self.program.version)?).map(Value::One)
            }
            BuiltInRule::ShallowCopy if is_parent => {
                let content = self.apply_to_content(item, true, mode, invocation)?;
                let node = item.expect_node()?;
                let tree = Constructor::shallow_copy(node, CopiedNamespaces::InScope, node.base_uri().map(Into::into));
                self.finish_with_content(tree, &content).map(Value::One)
            }
            BuiltInRule::ShallowCopy | BuiltInRule::DeepCopy => {
                self.copy(item, CopiedNamespaces::InScope, None).map(Value::One)
            }
            BuiltInRule::ShallowSkip if is_parent => self.apply_to_content(item, true, mode, invocation),
            BuiltInRule::DeepSkip if kind == Some(NodeKind::Document) => {
                self.apply_to_content(item, false, mode, invocation)
            }
            BuiltInRule::TextOnlyCopy | BuiltInRule::ShallowSkip | BuiltInRule::DeepSkip => Ok(Value::Empty),
        }
    }

    /// Applies templates to the children of `parent`, and first to its attributes if `with_attributes` is true.
    fn apply_to_content(
        &mut self,
        parent: &Item<'a>,
        with_attributes: bool,
        mode: ModeId,
        invocation: &Invocation<'a>,
    ) -> Result<Value<'a>> {
        let parent = parent.expect_node()?;
        let attributes: Value<'a> = if with_attributes { parent.attributes().collect() } else { Value::Empty };
        let children: Value<'a> = parent.children().collect();
        self.flat_map([attributes, children], |evaluator, nodes| evaluator.apply_to_each(&nodes, mode, invocation))
    }

    /// Writes the path from the root to an element or an attribute. Any other node has its parent's path.
    fn node_path(&mut self, node: Node<'a>, style: PathStyle) -> Result<String> {
        let mut steps = Vec::new();
        for node in node.ancestors_or_self() {
            let step = match node.kind() {
                NodeKind::Element => {
                    let siblings_before = std::iter::successors(Some(node), |node| node.previous_sibling()).count();
                    self.runtime.budget.charge(siblings_before)?;
                    element_step(node, style)
                }
                NodeKind::Attribute if style == PathStyle::NamespaceUris && !node.namespace_uri().is_empty() => {
                    format!("/@*[local-name()='{}' and namespace-uri()='{}']", node.local_name(), node.namespace_uri())
                }
                NodeKind::Attribute => format!("/@{}", node.name().written),
                _ => continue,
            };
            self.runtime.budget.charge_text(step.len())?;
            steps.push(step);
        }
        steps.reverse();
        self.runtime.budget.check_string(steps.iter().map(String::len).sum())?;
        Ok(steps.concat())
    }
}

fn element_step(element: Node<'_>, style: PathStyle) -> String {
    let name = &element.name().written;
    let uri = element.namespace_uri();
    let position = element.position();
    let is_root = element.parent().is_none_or(|parent| parent.kind() != NodeKind::Element);
    match style {
        PathStyle::NamespaceUris if !uri.is_empty() => {
            format!("/*:{}[namespace-uri()='{uri}'][{position}]", element.local_name())
        }
        PathStyle::Prefixes if position == 1 => format!("/{name}"),
        PathStyle::PrefixesAndPositions if is_root => format!("/{name}"),
        _ => format!("/{name}[{position}]"),
    }
}
