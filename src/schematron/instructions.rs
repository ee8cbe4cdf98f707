//! Compiles the content of messages, variables and functions into XPath expressions.
//!
//! Such content is an XSLT sequence constructor: text, literal result elements, and instructions like `xsl:if`.

use std::sync::Arc;

use url::Url;

use super::element::{AttributeValue, Element, Tag, schema_error};
use super::expressions::ExpressionCompiler;
use super::scope::InnerVariable;
use crate::diagnostic::BoxedDiagnostic;
use crate::limits::{self, recurse};
use crate::schema::XSLT_NAMESPACE;
use crate::xml::chars;
use crate::xpath::{self, Construct, CopiedNamespaces, Expr, ExprId, LocalId, Node, NodeKind, Version};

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

    /// Compiles the value of a `let`, an `xsl:variable` or an `xsl:param`.
    pub fn variable_value(&mut self, element: Element<'t>) -> ExprResult {
        let is_let = matches!(element.tag(), Tag::Sch(_));
        let attribute_name = if is_let { "value" } else { "select" };
        let value = if let Some(attribute) = element.attribute(attribute_name) {
            self.subexpression(attribute)?
        } else if element.attribute("as").is_some() {
            self.sequence_constructor(element, ContentMode::Value)?
        } else if element.0.first_child().is_some() {
            // Content without a declared type makes a temporary tree.
            let content = self.sequence_constructor(element, ContentMode::Value)?;
            let base = self.base_uri(element);
            self.add_construct(Construct::Document { content, base })
        } else if is_let {
            return Err(element.missing_attribute_error(attribute_name));
        } else {
            self.program.add(Expr::String("".into()))
        };
        self.convert_to_declared_type(value, element)
    }

    /// Compiles the children of `parent`, except the parameters of a function.
    pub fn sequence_constructor(&mut self, parent: Element<'t>, mode: ContentMode) -> ExprResult {
        parent.reject_inherited_attributes(&["expand-text", "xpath-default-namespace", "use-when"])?;
        if parent.0.ancestors_or_self().count() > self.program.limits.schema_depth {
            return Err(limits::nested_too_deep(parent.span(), "instructions", self.program.limits.schema_depth));
        }
        let is_parameter =
            |node: &Node<'t>| parent.tag() == Tag::Xsl("function") && Element(*node).tag() == Tag::Xsl("param");
        let children = parent.0.children().filter(|child| !is_parameter(child));
        let outer_variable_count = self.scope.inner_variables.len();
        let result = recurse(|| self.siblings(children, mode));
        self.scope.inner_variables.truncate(outer_variable_count);
        result
    }

    /// Compiles sibling nodes into one sequence. An `xsl:variable` becomes a `let` around the siblings after it.
    fn siblings(&mut self, nodes: impl Iterator<Item = Node<'t>>, mode: ContentMode) -> ExprResult {
        let mut parts = Vec::new();
        let mut variables = Vec::new();
        for node in nodes {
            let element = Element(node);
            match node.kind() {
                NodeKind::Text if mode == ContentMode::Message || !chars::is_blank(node.string_value()) => {
                    parts.push(self.add_literal_text(node.string_value()));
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
            element.reject_attributes(&["expand-text", "use-when"])?;
        }
        let is_message = mode == ContentMode::Message;
        // The content of an XSLT instruction follows XSLT's rules for white space, also inside a message.
        let expr = match element.tag() {
            Tag::Sch("name") => {
                let default_path = AttributeValue { text: "name()", span: element.span(), owner: element };
                let name = self.subexpression(element.attribute("path").unwrap_or(default_path))?;
                self.add_value_of(name)
            }
            Tag::Sch("value-of") => {
                let value = self.required_expression(element, "select")?;
                self.add_value_of(value)
            }
            Tag::Xsl("value-of") => self.xsl_value_of(element)?,
            Tag::Xsl("text") => self.add_literal_text(element.0.string_value()),
            Tag::Xsl("sequence") => self.required_expression(element, "select")?,
            Tag::Xsl("copy-of") => self.xsl_copy_of(element)?,
            Tag::Xsl("if") => self.conditional(&[element])?,
            Tag::Xsl("choose") => self.conditional(&Element::children_of(element.0).collect::<Vec<_>>())?,
            Tag::Xsl("for-each") => {
                let source = self.required_expression(element, "select")?;
                let body = self.sequence_constructor(element, ContentMode::Value)?;
                self.program.add(Expr::ForEach(source, body))
            }
            Tag::Xsl("message") if matches!(element.trimmed_attribute("terminate"), None | Some("no")) => {
                return Ok(None);
            }
            Tag::Xsl("fallback") => return Ok(None),
            Tag::Xsl(_) => return Err(element.unsupported_error()),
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

    /// Parses the expression in an attribute that `element` must have.
    fn required_expression(&mut self, element: Element<'t>, attribute_name: &str) -> ExprResult {
        self.subexpression(element.required_attribute(attribute_name)?)
    }

    fn base_uri(&mut self, element: Element<'t>) -> Arc<Url> {
        Arc::new(self.static_context(element).base.clone())
    }

    fn xsl_copy_of(&mut self, element: Element<'t>) -> ExprResult {
        element.reject_attributes(&["type"])?;
        let namespaces = match element.trimmed_attribute("copy-namespaces") {
            Some("no" | "false" | "0") => CopiedNamespaces::Used,
            _ => CopiedNamespaces::InScope,
        };
        let source = self.required_expression(element, "select")?;
        let base = self.base_uri(element);
        Ok(self.add_construct(Construct::Copy { source, namespaces, base }))
    }

    /// Compiles `xsl:value-of`, whose value comes from `select` or else from its content.
    fn xsl_value_of(&mut self, element: Element<'t>) -> ExprResult {
        let select = element.attribute("select");
        let content = match select {
            Some(select) => self.subexpression(select)?,
            None => self.sequence_constructor(element, ContentMode::Value)?,
        };
        Ok(match element.attribute("separator") {
            Some(separator) => {
                let separator = Some(self.attribute_value_template(separator)?);
                self.add_construct(Construct::Text { content, separator })
            }
            None if select.is_some() => self.add_value_of(content),
            None => self.add_joined_text(content, ""),
        })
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

    /// Compiles an element that is not an instruction into an expression that constructs such an element.
    fn literal_result_element(&mut self, element: Element<'t>) -> ExprResult {
        let mut attributes = Vec::new();
        for attribute in element.0.attributes() {
            let value = self.attribute_value_template(element.attribute_value(attribute))?;
            attributes.push((attribute.name().clone(), value));
        }
        let name = element.0.name().clone();
        let content = self.sequence_constructor(element, ContentMode::Value)?;
        // The new element gets all the namespaces in scope but XSLT's (XSLT 2.0, section 11.1.3).
        let in_scope = element.0.namespaces().into_iter().filter(|(_, uri)| **uri != *XSLT_NAMESPACE);
        let namespaces: Vec<_> = in_scope.map(|(prefix, uri)| (prefix.into(), uri)).collect();
        self.reader.charge(namespaces.len() / 16, element.span())?;
        // The element's own xml:base is among its attributes, and must not apply twice.
        let base = self.base_uri(element.0.parent().map_or(element, Element));
        Ok(self.add_construct(Construct::Element { name, namespaces, attributes, content, base }))
    }

    /// Compiles text with expressions in braces, such as `item-{@id}`. A doubled brace is a literal brace.
    fn attribute_value_template(&mut self, attribute: AttributeValue<'t>) -> ExprResult {
        let mut parts = Vec::new();
        let mut rest = attribute.text;
        while let Some(offset) = rest.find(['{', '}']) {
            let (brace, after) = rest[offset..].split_at(1);
            if after.starts_with(brace) {
                parts.push(self.add_literal_text(&rest[..=offset]));
                rest = &after[1..];
                continue;
            }
            parts.push(self.add_literal_text(&rest[..offset]));
            let end = if brace == "{" { find_closing_brace(after) } else { None };
            let Some(end) = end else {
                return Err(schema_error(attribute.span, "a brace that stands for itself must be doubled".to_owned()));
            };
            let value = self.parse_text(&after[..end], attribute, xpath::parse)?;
            parts.push(self.add_value_of(value));
            rest = &after[end + 1..];
        }
        parts.push(self.add_literal_text(rest));
        let sequence = self.add_sequence(parts);
        Ok(self.add_joined_text(sequence, ""))
    }

    fn add_construct(&mut self, construct: Construct) -> ExprId {
        self.program.add(Expr::Construct(Box::new(construct)))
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

/// The offset of the first `}` outside a string literal.
fn find_closing_brace(text: &str) -> Option<usize> {
    let mut open_quote = None;
    for (offset, c) in text.char_indices() {
        match open_quote {
            Some(quote) if c == quote => open_quote = None,
            None if c == '"' || c == '\'' => open_quote = Some(c),
            None if c == '}' => return Some(offset),
            _ => {}
        }
    }
    None
}
