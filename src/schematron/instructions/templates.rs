//! Compiles XSLT's templates and modes, and the instructions that run them (XSLT 2.0, sections 6 and 10.1).
//!
//! A template is compiled only if an instruction can reach it. Rule sets often have templates for other tools, such as
//! an editor's quick fixes, which may use anything in XSLT.

use foldhash::HashMap;

use super::{ContentMode, ExprResult};
use crate::diagnostic::BoxedDiagnostic;
use crate::diagnostic::wording::quote;
use crate::schematron::element::{AttributeValue, Element, Tag, schema_error};
use crate::schematron::expressions::ExpressionCompiler;
use crate::schematron::scope::InnerVariable;
use crate::xml::chars;
use crate::xpath::{
    self, BuiltInRule, ExpandedName, Instruction, Mode, ModeId, PathStyle, Template, TemplateArgument, TemplateId,
    TemplateParameter, TemplateRule, Usage,
};

/// The name of a mode. `None` is the unnamed mode.
type ModeName = Option<ExpandedName>;

/// The templates and modes of a schema, and which of them are in use.
#[derive(Default)]
pub struct TemplateTable<'t> {
    /// The `xsl:template` elements that have a `match` attribute, in order.
    rules: Vec<Element<'t>>,
    /// The `xsl:template` elements by name. Imports may give a name more than one.
    named: HashMap<ExpandedName, Vec<Element<'t>>>,
    /// The `xsl:mode` elements, in order.
    mode_declarations: Vec<Element<'t>>,
    template_ids: HashMap<Element<'t>, TemplateId>,
    mode_ids: HashMap<ModeName, ModeId>,
    pending: Vec<Pending<'t>>,
}

/// A template or a mode that is in use and not compiled yet.
pub enum Pending<'t> {
    Template(TemplateId, Element<'t>),
    Mode(ModeId, ModeName),
}

impl<'t> TemplateTable<'t> {
    pub fn next_pending(&mut self) -> Option<Pending<'t>> {
        self.pending.pop()
    }
}

impl<'t> ExpressionCompiler<'t> {
    /// Records the `xsl:template` and `xsl:mode` elements of the schema.
    pub fn declare_templates(&mut self, declarations: &[Element<'t>]) {
        for &element in declarations {
            if element.tag() == Tag::Xsl("mode") {
                self.templates.mode_declarations.push(element);
                continue;
            }
            if element.attribute("match").is_some() {
                self.templates.rules.push(element);
            }
            // No instruction can call a template whose name is missing or wrong.
            if let Ok(name) = self.declared_name(element) {
                self.templates.named.entry(name).or_default().push(element);
            }
        }
    }

    pub(super) fn xsl_call_template(&mut self, element: Element<'t>) -> ExprResult {
        let name = self.declared_name(element)?;
        let written = element.required_attribute("name")?;
        let mut candidates = self.templates.named.get(&name).cloned().unwrap_or_default();
        self.reader.charge(candidates.len(), written.span)?;
        candidates.sort_by_key(|&candidate| self.reader.precedence(candidate));
        let declaration = match *candidates {
            [] => {
                let known = self.templates.named.keys().map(|name| &*name.local);
                let help = self.scope.suggester.did_you_mean(&name.local, known);
                let message = format!("no template has the name {}", quote(written.text));
                return Err(schema_error(written.span, message).maybe_help(help));
            }
            [.., first, second] if self.reader.precedence(first) == self.reader.precedence(second) => {
                let message = format!("the template {} is declared twice", quote(written.text));
                return Err(schema_error(second.span(), message).related(first.span(), "the other one is here"));
            }
            [.., highest] => highest,
        };
        let template = self.template_id(declaration);
        let arguments = self.template_arguments(element)?;
        Ok(self.add_instruction(Instruction::CallTemplate { template, arguments }))
    }

    pub(super) fn xsl_apply_templates(&mut self, element: Element<'t>) -> ExprResult {
        let children = AttributeValue { text: "node()", span: element.span(), owner: element };
        let source = self.subexpression(element.attribute("select").unwrap_or(children))?;
        let source = self.sorted(source, element)?;
        let default_mode = AttributeValue { text: "#default", ..children };
        let mode_attribute = element.attribute("mode").unwrap_or(default_mode);
        let keeps_mode = mode_attribute.text.trim_ascii() == "#current";
        let name = if keeps_mode { None } else { self.mode_name(mode_attribute)? };
        let mode = self.mode_id(name);
        let arguments = self.template_arguments(element)?;
        Ok(self.add_instruction(Instruction::ApplyTemplates { source, mode, keeps_mode, arguments }))
    }

    /// Compiles an `xsl:next-match` or an `xsl:apply-imports`.
    pub(super) fn xsl_next_match(&mut self, element: Element<'t>) -> ExprResult {
        let is_imports_only = element.tag() == Tag::Xsl("apply-imports");
        let arguments = self.template_arguments(element)?;
        Ok(self.add_instruction(Instruction::NextMatch { is_imports_only, arguments }))
    }

    /// Compiles the `xsl:with-param` children of an instruction.
    fn template_arguments(&mut self, instruction: Element<'t>) -> Result<Vec<TemplateArgument>, BoxedDiagnostic> {
        let mut arguments = Vec::new();
        for child in Element::children_of(instruction.0) {
            self.reader.charge(1, child.span())?;
            match (instruction.tag(), child.tag()) {
                (_, Tag::Xsl("with-param")) => arguments.push(TemplateArgument {
                    name: self.declared_name(child)?,
                    value: self.variable_value(child)?,
                    is_tunnel: child.boolean_attribute("tunnel")?,
                }),
                (Tag::Xsl("apply-templates"), Tag::Xsl("sort")) | (_, Tag::Xsl("fallback")) => {}
                _ => return Err(child.not_allowed_error()),
            }
        }
        Ok(arguments)
    }

    /// Resolves one mode: a name, `#unnamed`, or `#default`, which stands for the `default-mode` in scope.
    fn mode_name(&mut self, mut mode: AttributeValue<'t>) -> Result<ModeName, BoxedDiagnostic> {
        if mode.text.trim_ascii() == "#default"
            && let Some(default_mode) = mode.owner.inherited_xslt_attribute("default-mode")
        {
            mode = default_mode;
        }
        match mode.text.trim_ascii() {
            "#default" | "#unnamed" => Ok(None),
            _ => self.resolve_name(mode).map(Some),
        }
    }

    /// Returns the id of a template. The first request queues the template for compiling.
    fn template_id(&mut self, element: Element<'t>) -> TemplateId {
        *self.templates.template_ids.entry(element).or_insert_with(|| {
            let id = TemplateId(self.program.templates.len());
            let span = element.attribute("name").or(element.attribute("match")).map_or(element.span(), |it| it.span);
            self.program.templates.push(Template { parameters: Vec::new(), body: None, span: span.to_span() });
            self.templates.pending.push(Pending::Template(id, element));
            id
        })
    }

    /// Returns the id of a mode. The first request queues the mode for compiling.
    fn mode_id(&mut self, name: ModeName) -> ModeId {
        *self.templates.mode_ids.entry(name.clone()).or_insert_with(|| {
            let id = ModeId(self.program.modes.len());
            self.program.modes.push(Mode::default());
            self.templates.pending.push(Pending::Mode(id, name));
            id
        })
    }

    /// Compiles a template or a mode. The scope must be that of the schema's top level.
    pub fn compile_pending(&mut self, pending: Pending<'t>) -> Result<(), BoxedDiagnostic> {
        match pending {
            Pending::Template(id, element) => self.compile_template(id, element),
            Pending::Mode(id, name) => {
                let rules = self.template_rules(&name)?;
                let built_in_rule = self.built_in_rule(&name)?;
                self.program.modes[id.0] = Mode { rules, built_in_rule };
                Ok(())
            }
        }
    }

    fn compile_template(&mut self, id: TemplateId, element: Element<'t>) -> Result<(), BoxedDiagnostic> {
        for parameter in element.xslt_children("param") {
            let name = self.declared_name(parameter)?;
            let mut default = None;
            if !parameter.boolean_attribute("required")? {
                let value = self.variable_value(parameter)?;
                default = Some(self.optimize(value));
            }
            let local = self.program.new_local();
            let declared_type = self.declared_type(parameter)?;
            let is_tunnel = parameter.boolean_attribute("tunnel")?;
            self.scope.inner_variables.push((name.clone(), InnerVariable::Local(local)));
            let compiled = TemplateParameter { name, local, declared_type, default, is_tunnel };
            self.program.templates[id.0].parameters.push(compiled);
        }
        let body = self.sequence_constructor(element, ContentMode::Value)?;
        let body = self.convert_to_declared_type(body, element)?;
        self.program.templates[id.0].body = Some(self.optimize(body));
        Ok(())
    }

    /// Compiles the rules of a mode, and sorts them: by import precedence, then by priority, and then last first (6.4).
    fn template_rules(&mut self, mode: &ModeName) -> Result<Vec<TemplateRule>, BoxedDiagnostic> {
        let mut rules = Vec::new();
        for element in self.templates.rules.clone() {
            self.reader.charge(1, element.span())?;
            if !self.is_in_mode(element, mode)? {
                continue;
            }
            let template = self.template_id(element);
            let pattern = self.parse_attribute(element.required_attribute("match")?, xpath::parse_pattern)?;
            let pattern = xpath::optimize(&mut self.program, pattern, Usage::Pattern);
            let alternatives = match element.attribute("priority") {
                Some(priority) => vec![(pattern, parse_priority(priority)?)],
                None => self.program.pattern_alternatives(pattern),
            };
            for precedence in self.reader.precedences(element).to_vec() {
                self.reader.charge(alternatives.len(), element.span())?;
                for &(pattern, priority) in &alternatives {
                    rules.push(TemplateRule { pattern, template, precedence, priority });
                }
            }
        }
        rules.sort_by(|a, b| a.precedence.cmp(&b.precedence).then(a.priority.total_cmp(&b.priority)));
        rules.reverse();
        Ok(rules)
    }

    fn is_in_mode(&mut self, template: Element<'t>, mode: &ModeName) -> Result<bool, BoxedDiagnostic> {
        let default_mode = AttributeValue { text: "#default", span: template.span(), owner: template };
        let modes = template.attribute("mode").unwrap_or(default_mode);
        for text in chars::tokens(modes.text) {
            if text == "#all" || self.mode_name(AttributeValue { text, ..modes })? == *mode {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Finds the built-in rule of a mode: from its `xsl:mode`, or else from its name if the ISO skeleton defines it.
    fn built_in_rule(&mut self, mode: &ModeName) -> Result<BuiltInRule, BoxedDiagnostic> {
        let mut settings = Vec::new();
        for element in self.templates.mode_declarations.clone() {
            self.reader.charge(1, element.span())?;
            let name = element.attribute("name").map(|name| self.resolve_name(name)).transpose()?;
            if name == *mode {
                element.reject_attributes(&["use-when"])?;
                settings.extend(element.attribute("on-no-match"));
            }
        }
        let Some(setting) = settings.into_iter().max_by_key(|setting| self.reader.precedence(setting.owner)) else {
            return Ok(skeleton_path_style(mode).map_or(BuiltInRule::TextOnlyCopy, BuiltInRule::Path));
        };
        Ok(match setting.text.trim_ascii() {
            "text-only-copy" => BuiltInRule::TextOnlyCopy,
            "shallow-copy" => BuiltInRule::ShallowCopy,
            "deep-copy" => BuiltInRule::DeepCopy,
            "shallow-skip" => BuiltInRule::ShallowSkip,
            "deep-skip" => BuiltInRule::DeepSkip,
            "fail" => BuiltInRule::Fail,
            other => return Err(schema_error(setting.span, format!("{} is not a value of on-no-match", quote(other)))),
        })
    }
}

/// The notation of paths, if `mode` is one of the modes in which the ISO Schematron skeleton writes a node's path.
fn skeleton_path_style(mode: &ModeName) -> Option<PathStyle> {
    let name = mode.as_ref()?;
    match (&*name.uri, &*name.local) {
        ("", "schematron-get-full-path" | "schematron-select-full-path") => Some(PathStyle::NamespaceUris),
        ("", "schematron-get-full-path-2") => Some(PathStyle::Prefixes),
        ("", "schematron-get-full-path-3") => Some(PathStyle::PrefixesAndPositions),
        _ => None,
    }
}

fn parse_priority(attribute: AttributeValue<'_>) -> Result<f64, BoxedDiagnostic> {
    match attribute.text.trim_ascii().parse::<f64>() {
        // Adding zero removes the sign of a negative zero.
        Ok(priority) if priority.is_finite() => Ok(priority + 0.0),
        _ => Err(schema_error(attribute.span, format!("the priority {} is not a number", quote(attribute.text)))),
    }
}
