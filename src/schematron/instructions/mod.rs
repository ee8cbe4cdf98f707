//! Compiles the content of messages, variables and functions into XPath expressions.
//!
//! Such content is an XSLT sequence constructor: text, literal result elements, and instructions like `xsl:if`.
//! This file has the sequence and the conditions. `nodes` has the instructions that construct nodes, `maps` those that
//! construct maps, `loops` those that sort, group and repeat, `templates` those that run templates, and
//! `value_templates` the expressions in braces.

mod loops;
mod maps;
mod nodes;
mod templates;
mod value_templates;

pub use self::templates::TemplateTable;
use super::element::{AttributeValue, Element, Tag};
use super::expressions::ExpressionCompiler;
use super::scope::InnerVariable;
use crate::diagnostic::BoxedDiagnostic;
use crate::limits::{self, recurse};
use crate::xml::chars;
use crate::xpath::{self, Construct, Expr, ExprId, Instruction, LocalId, Node, NodeKind, Version};

/// The local names of the XSLT instructions that `instruction` compiles, for `element-available()`.
pub(super) const SUPPORTED_INSTRUCTIONS: &str = "analyze-string apply-imports apply-templates attribute call-template \
    choose comment copy copy-of document element fallback for-each for-each-group if map map-entry message namespace \
    next-match perform-sort processing-instruction sequence text value-of variable";

/// What the result of a sequence constructor is used for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ContentMode {
    /// The text of an assertion or a diagnostic. Markup is dropped, and white space between elements is kept.
    Message,
    /// A value, as in XSLT. Foreign elements construct nodes, and white space between elements is dropped.
    Value,
}

/// A compiled expression that is not optimised yet, or the error in its source.
type ExprResult = Result<ExprId, BoxedDiagnostic>;

/// An `xsl:variable` in a sequence constructor.
struct LocalVariable {
    /// The expressions between the previous variable and this one.
    preceding: Vec<ExprId>,
    id: LocalId,
    value: ExprId,
}

impl<'t> ExpressionCompiler<'t> {
    /// Compiles the content of an `assert`, a `report` or a `diagnostic` into an expression for its text.
    pub fn message(&mut self, element: Element<'t>) -> ExprResult {
        let content = self.sequence_constructor(element, ContentMode::Message)?;
        Ok(self.add_joined_text(content, ""))
    }

    /// Compiles the value of a `let`, an `xsl:variable`, an `xsl:param` or an `xsl:with-param`.
    pub fn variable_value(&mut self, element: Element<'t>) -> ExprResult {
        let is_let = matches!(element.tag(), Tag::Sch(_));
        let attribute_name = if is_let { "value" } else { "select" };
        let value = if let Some(attribute) = element.attribute(attribute_name) {
            self.subexpression(attribute)?
        } else if element.attribute("as").is_some() {
            self.sequence_constructor(element, ContentMode::Value)?
        } else if element.has_content() || (is_let && element.0.first_child().is_some()) {
            // Content without a declared type makes a temporary tree.
            self.document(element)?
        } else if is_let {
            return Err(element.missing_attribute_error(attribute_name));
        } else {
            self.program.add(Expr::String("".into()))
        };
        self.convert_to_declared_type(value, element)
    }

    /// Compiles the children of `parent`, except its parameters and sort keys.
    pub fn sequence_constructor(&mut self, parent: Element<'t>, mode: ContentMode) -> ExprResult {
        parent.reject_inherited_attributes(&["use-when"])?;
        if matches!(parent.tag(), Tag::Sch(_)) {
            parent.reject_attributes(&["expand-text", "xpath-default-namespace", "use-when"])?;
        }
        if parent.0.ancestors_or_self().count() > self.program.limits.schema_depth {
            return Err(limits::nested_too_deep(parent.span(), "instructions", self.program.limits.schema_depth));
        }
        let compiled_by_parent = match parent.tag() {
            Tag::Xsl("function" | "template") => Some(Tag::Xsl("param")),
            Tag::Xsl("for-each" | "for-each-group" | "perform-sort") => Some(Tag::Xsl("sort")),
            _ => None,
        };
        let children = parent.0.children().filter(|&child| Some(Element(child).tag()) != compiled_by_parent);
        let outer_variable_count = self.scope.inner_variables.len();
        let result = recurse(|| self.siblings(parent, children, mode));
        self.scope.inner_variables.truncate(outer_variable_count);
        result
    }

    /// Compiles sibling nodes into one sequence. An `xsl:variable` becomes a `let` around the siblings after it.
    fn siblings(
        &mut self,
        parent: Element<'t>,
        nodes: impl Iterator<Item = Node<'t>>,
        mode: ContentMode,
    ) -> ExprResult {
        let mut parts = Vec::new();
        let mut variables = Vec::new();
        for node in nodes {
            let element = Element(node);
            match node.kind() {
                NodeKind::Text if mode == ContentMode::Message || !chars::is_blank(node.string_value()) => {
                    parts.push(self.text(node, parent)?);
                }
                NodeKind::Element if element.tag() == Tag::Xsl("variable") => {
                    let name = self.declared_name(element)?;
                    let value = self.variable_value(element)?;
                    let id = self.program.new_local();
                    self.scope.inner_variables.push((name, InnerVariable::Local(id)));
                    variables.push(LocalVariable { preceding: std::mem::take(&mut parts), id, value });
                }
                NodeKind::Element => parts.extend(self.instruction(element, mode)?),
                _ => {}
            }
        }
        let mut body = self.add_sequence(parts);
        for LocalVariable { mut preceding, id, value } in variables.into_iter().rev() {
            preceding.push(self.program.add(Expr::Let { local: id, value, body }));
            body = self.add_sequence(preceding);
        }
        Ok(body)
    }

    /// Compiles one element of a sequence constructor. Returns `None` for an instruction that has no result.
    fn instruction(&mut self, element: Element<'t>, mode: ContentMode) -> Result<Option<ExprId>, BoxedDiagnostic> {
        self.reader.charge(1, element.span())?;
        if matches!(element.tag(), Tag::Xsl(_)) {
            element.reject_attributes(&["use-when"])?;
        }
        let is_message = mode == ContentMode::Message;
        // The content of an XSLT instruction follows XSLT's rules for white space, also inside a message.
        let expr = match element.tag() {
            Tag::Sch("name") => self.sch_name(element)?,
            Tag::Sch("value-of") => {
                let value = self.required_expression(element, "select")?;
                self.add_value_of(value)
            }
            Tag::Xsl("value-of") => self.xsl_value_of(element)?,
            Tag::Xsl("text") => self.text(element.0, element)?,
            Tag::Xsl("sequence") => self.select_or_content(element)?,
            Tag::Xsl("document") => self.document(element)?,
            Tag::Xsl("element") => self.xsl_element(element)?,
            Tag::Xsl("attribute") => self.leaf_node(element, NodeKind::Attribute)?,
            Tag::Xsl("comment") => self.leaf_node(element, NodeKind::Comment)?,
            Tag::Xsl("processing-instruction") => self.leaf_node(element, NodeKind::ProcessingInstruction)?,
            Tag::Xsl("namespace") => self.xsl_namespace(element)?,
            Tag::Xsl("map") => self.xsl_map(element)?,
            Tag::Xsl("map-entry") => self.xsl_map_entry(element)?,
            Tag::Xsl("copy") => self.xsl_copy(element)?,
            Tag::Xsl("copy-of") => self.xsl_copy_of(element)?,
            Tag::Xsl("if") => self.conditional(&[element])?,
            Tag::Xsl("choose") => self.conditional(&Element::children_of(element.0).collect::<Vec<_>>())?,
            Tag::Xsl("for-each") => self.xsl_for_each(element)?,
            Tag::Xsl("for-each-group") => self.xsl_for_each_group(element)?,
            Tag::Xsl("analyze-string") => self.xsl_analyze_string(element)?,
            Tag::Xsl("perform-sort") => {
                let source = self.select_or_content(element)?;
                self.sorted(source, element)?
            }
            Tag::Xsl("call-template") => self.xsl_call_template(element)?,
            Tag::Xsl("apply-templates") => self.xsl_apply_templates(element)?,
            Tag::Xsl("next-match" | "apply-imports") => self.xsl_next_match(element)?,
            Tag::Xsl("message") => return self.xsl_message(element),
            Tag::Xsl("sort" | "param" | "with-param") => return Err(element.not_allowed_error()),
            Tag::Xsl("fallback") => return Ok(None),
            Tag::Xsl(_) => return Err(element.unsupported_error()),
            // The element must be constructed, or the values of its attributes would become part of the message.
            Tag::Foreign if is_message && self.has_computed_attributes(element)? => {
                self.literal_result_element(element)?
            }
            Tag::Sch("emph" | "span" | "dir") | Tag::Foreign if is_message => {
                self.sequence_constructor(element, mode)?
            }
            Tag::Sch(local) if is_message || matches!(local, "assert" | "report" | "let" | "include") => {
                return Err(element.not_allowed_error());
            }
            // Data that is written without a prefix is in Schematron's namespace, if that is the default namespace.
            Tag::Sch(_) | Tag::Foreign => self.literal_result_element(element)?,
        };
        Ok(Some(expr))
    }

    /// Whether any descendant of `element` is an `xsl:attribute`.
    fn has_computed_attributes(&mut self, element: Element<'t>) -> Result<bool, BoxedDiagnostic> {
        let mut pending = vec![element];
        while let Some(next) = pending.pop() {
            self.reader.charge(1, next.span())?;
            if next.tag() == Tag::Xsl("attribute") {
                return Ok(true);
            }
            pending.extend(Element::children_of(next.0));
        }
        Ok(false)
    }

    /// Parses the expression in an attribute that `element` must have.
    fn required_expression(&mut self, element: Element<'t>, attribute_name: &str) -> ExprResult {
        self.subexpression(element.required_attribute(attribute_name)?)
    }

    /// Compiles the `select` attribute of `element`, or else its content.
    fn select_or_content(&mut self, element: Element<'t>) -> ExprResult {
        match element.attribute("select") {
            Some(select) => self.subexpression(select),
            None => self.sequence_constructor(element, ContentMode::Value),
        }
    }

    /// Compiles Schematron's `name`. With a `path`, it gives the name of an element and the value of any other item.
    ///
    /// Rule sets write both `path=".."` and `path="name(..)"` for a name, and `path="@a"` for a value.
    fn sch_name(&mut self, element: Element<'t>) -> ExprResult {
        let fixed = |text| AttributeValue { text, span: element.span(), owner: element };
        let name = match element.attribute("path") {
            Some(path) => {
                let items = self.subexpression(path)?;
                let name_or_value = self.subexpression(fixed("if (. instance of element()) then name() else ."))?;
                self.program.add(Expr::SimpleMap(items, name_or_value))
            }
            None => self.subexpression(fixed("name()"))?,
        };
        Ok(self.add_value_of(name))
    }

    /// Compiles one `xsl:if`, or the children of an `xsl:choose`, into nested `if` expressions.
    fn conditional(&mut self, branches: &[Element<'t>]) -> ExprResult {
        let mut otherwise = self.add_sequence(Vec::new());
        for (index, &branch) in branches.iter().enumerate().rev() {
            let then = self.sequence_constructor(branch, ContentMode::Value)?;
            otherwise = match branch.tag() {
                Tag::Xsl("otherwise") if index + 1 == branches.len() => then,
                Tag::Xsl("if" | "when") => {
                    let condition = self.required_expression(branch, "test")?;
                    self.program.add(Expr::If { condition, then, otherwise })
                }
                _ => return Err(branch.not_allowed_error()),
            };
        }
        Ok(otherwise)
    }

    /// Compiles an `xsl:message`. It has an effect only if it terminates, since there is no output for its text.
    fn xsl_message(&mut self, element: Element<'t>) -> Result<Option<ExprId>, BoxedDiagnostic> {
        let Some(terminate) = element.attribute("terminate") else { return Ok(None) };
        let is_computed = terminate.text.contains('{');
        if !is_computed && !terminate.as_boolean()? {
            return Ok(None);
        }
        let mut parts = Vec::new();
        if let Some(select) = element.attribute("select") {
            parts.push(self.subexpression(select)?);
        }
        parts.push(self.sequence_constructor(element, ContentMode::Value)?);
        let content = self.add_sequence(parts);
        let text = self.add_joined_text(content, " ");
        let then = self.add_instruction(Instruction::Terminate(text));
        let setting = self.value_template(terminate)?;
        let is_true = self.parse_text("normalize-space() = ('yes', 'true', '1')", terminate, xpath::parse)?;
        let condition = self.program.add(Expr::SimpleMap(setting, is_true));
        let otherwise = self.add_sequence(Vec::new());
        Ok(Some(self.program.add(Expr::If { condition, then, otherwise })))
    }

    fn add_instruction(&mut self, instruction: Instruction) -> ExprId {
        self.program.add(Expr::Instruction(Box::new(instruction)))
    }

    /// Adds an expression that concatenates the results of `parts`.
    fn add_sequence(&mut self, parts: Vec<ExprId>) -> ExprId {
        if let [only] = *parts { only } else { self.program.add(Expr::Sequence(parts)) }
    }

    /// Adds an expression that constructs a text node with fixed text.
    fn add_literal_text(&mut self, text: &str) -> ExprId {
        let content = self.program.add(Expr::String(text.into()));
        self.add_construct(Construct::Text { content, separator: None })
    }

    /// Adds an expression that constructs a text node from all the items of `content`, with `separator` between them.
    fn add_joined_text(&mut self, content: ExprId, separator: &str) -> ExprId {
        let separator = Some(self.program.add(Expr::String(separator.into())));
        self.add_construct(Construct::Text { content, separator })
    }

    /// Adds a `value-of`: the text of the first item in XSLT 1.0, and of all items, separated by spaces, in XSLT 2.0.
    fn add_value_of(&mut self, content: ExprId) -> ExprId {
        match self.program.version {
            Version::XPath1 => self.add_construct(Construct::Text { content, separator: None }),
            Version::XPath2 => self.add_joined_text(content, " "),
        }
    }
}
