//! The content of messages, variables and functions: XSLT's instructions, as expressions.

use std::sync::Arc;

use url::Url;

use super::expressions::Expressions;
use super::reader::{Element, Tag, Written, bad_rules};
use super::scope::Inner;
use crate::diagnostic::BoxedDiagnostic;
use crate::limits::{self, recurse};
use crate::schema::XSLT_NAMESPACE;
use crate::xml::chars;
use crate::xpath::{self, Construct, CopiedNamespaces, Expr, ExprId, Node, NodeKind, Version};

/// What the content is for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Mode {
    /// Only its text counts, and spaces between elements do.
    Message,
    Value,
}

type Compiled = Result<ExprId, BoxedDiagnostic>;

impl<'t> Expressions<'t> {
    fn add(&mut self, expr: Expr) -> ExprId {
        self.program.add(expr)
    }

    fn joined(&mut self, content: ExprId, separator: &str) -> ExprId {
        let separator = Some(self.add(Expr::String(separator.into())));
        self.add(Expr::Construct(Box::new(Construct::Text { content, separator })))
    }

    fn text_node(&mut self, text: &str) -> ExprId {
        let content = self.add(Expr::String(text.into()));
        self.add(Expr::Construct(Box::new(Construct::Text { content, separator: None })))
    }

    fn value_of(&mut self, content: ExprId) -> ExprId {
        match self.program.version {
            Version::One => self.add(Expr::Construct(Box::new(Construct::Text { content, separator: None }))),
            Version::Two => self.joined(content, " "),
        }
    }

    pub fn message(&mut self, element: Element<'t>) -> Compiled {
        self.content(element, Mode::Message).map(|content| self.joined(content, ""))
    }

    /// The value of a `let`, an `xsl:variable` or an `xsl:param`.
    pub fn variable_value(&mut self, element: Element<'t>) -> Compiled {
        let attribute = if matches!(element.tag(), Tag::Sch(_)) { "value" } else { "select" };
        let value = match (element.get(attribute), element.get("as")) {
            (Some(written), _) => self.part(written)?,
            (None, Some(_)) => self.content(element, Mode::Value)?,
            (None, None) if element.0.first_child().is_some() => {
                let content = self.content(element, Mode::Value)?;
                let base = self.base_uri(element);
                self.add(Expr::Construct(Box::new(Construct::Document { content, base })))
            }
            (None, None) if attribute == "value" => {
                return element.require(attribute).and_then(|written| self.part(written));
            }
            (None, None) => self.add(Expr::String("".into())),
        };
        self.converted(value, element)
    }

    pub fn content(&mut self, parent: Element<'t>, mode: Mode) -> Compiled {
        parent.refuse_inherited(&["expand-text", "xpath-default-namespace", "use-when"])?;
        if parent.0.ancestors_or_self().count() > self.program.limits.schema_depth {
            return Err(limits::nested_too_deep(parent.place(), "instructions", self.program.limits.schema_depth));
        }
        let is_parameter =
            |node: &Node<'t>| parent.tag() == Tag::Xsl("function") && Element(*node).tag() == Tag::Xsl("param");
        let outer = self.scope.inner.len();
        let compiled = recurse(|| self.sequence(parent.0.children().filter(|child| !is_parameter(child)), mode));
        self.scope.inner.truncate(outer);
        compiled
    }

    /// A variable is in scope for all that follows it.
    fn sequence(&mut self, nodes: impl Iterator<Item = Node<'t>>, mode: Mode) -> Compiled {
        let (mut parts, mut bindings) = (Vec::new(), Vec::new());
        for node in nodes {
            let element = Element(node);
            match node.kind() {
                NodeKind::Text if mode == Mode::Message || !chars::is_blank(node.string_value()) => {
                    parts.push(self.text_node(node.string_value()))
                }
                NodeKind::Element if element.tag() == Tag::Xsl("variable") => {
                    let (name, value, local) =
                        (self.name(element)?, self.variable_value(element)?, self.program.new_local());
                    self.scope.inner.push((name, Inner::Local(local)));
                    bindings.push((std::mem::take(&mut parts), local, value));
                }
                NodeKind::Element => parts.extend(self.instruction(element, mode)?),
                _ => {}
            }
        }
        let mut all = self.all_of(parts);
        for (mut before, local, value) in bindings.into_iter().rev() {
            before.push(self.add(Expr::Let { local, value, body: all }));
            all = self.all_of(before);
        }
        Ok(all)
    }

    fn all_of(&mut self, parts: Vec<ExprId>) -> ExprId {
        if let [only] = *parts { only } else { self.add(Expr::Sequence(parts)) }
    }

    fn selected(&mut self, element: Element<'t>, attribute: &str) -> Compiled {
        self.part(element.require(attribute)?)
    }

    /// None for one that gives nothing.
    fn instruction(&mut self, element: Element<'t>, mode: Mode) -> Result<Option<ExprId>, BoxedDiagnostic> {
        self.reader.charge(1, element.place())?;
        if matches!(element.tag(), Tag::Xsl(_)) {
            element.refuse(&["expand-text", "use-when"])?;
        }
        // In a message, the spaces inside an instruction are XSLT's, and do not count.
        Ok(Some(match element.tag() {
            Tag::Sch("name") => {
                let name =
                    element.get("path").unwrap_or(Written { text: "name()", place: element.place(), owner: element });
                self.part(name).map(|name| self.value_of(name))?
            }
            Tag::Sch("value-of") => self.selected(element, "select").map(|value| self.value_of(value))?,
            Tag::Xsl("value-of") => self.xslt_value_of(element)?,
            Tag::Xsl("text") => self.text_node(element.0.string_value()),
            Tag::Xsl("sequence") => self.selected(element, "select")?,
            Tag::Xsl("copy-of") => self.copy_of(element)?,
            Tag::Xsl("if") => self.branches(&[element])?,
            Tag::Xsl("choose") => self.branches(&Element::children_of(element.0).collect::<Vec<_>>())?,
            Tag::Xsl("for-each") => {
                let (source, body) = (self.selected(element, "select")?, self.content(element, Mode::Value)?);
                self.add(Expr::ForEach(source, body))
            }
            Tag::Xsl("message") if matches!(element.word("terminate"), None | Some("no")) => return Ok(None),
            Tag::Xsl("fallback") => return Ok(None),
            Tag::Xsl(_) => return Err(element.unsupported()),
            Tag::Sch("emph" | "span" | "dir") | Tag::Foreign if mode == Mode::Message => self.content(element, mode)?,
            Tag::Sch(local) if mode == Mode::Message || matches!(local, "assert" | "report" | "let" | "include") => {
                return Err(bad_rules(element.place(), format!("{} is not allowed here", element.quoted())));
            }
            // Data that is written without a prefix falls into Schematron's namespace.
            Tag::Sch(_) | Tag::Foreign => self.literal_element(element)?,
        }))
    }

    fn base_uri(&mut self, element: Element<'t>) -> Arc<Url> {
        Arc::new(self.statics(element).base.clone())
    }

    fn copy_of(&mut self, element: Element<'t>) -> Compiled {
        element.refuse(&["type"])?;
        let namespaces = match element.word("copy-namespaces") {
            Some("no" | "false" | "0") => CopiedNamespaces::Used,
            _ => CopiedNamespaces::InScope,
        };
        let source = self.selected(element, "select")?;
        let base = self.base_uri(element);
        Ok(self.add(Expr::Construct(Box::new(Construct::Copy { source, namespaces, base }))))
    }

    fn xslt_value_of(&mut self, element: Element<'t>) -> Compiled {
        let content = match element.get("select") {
            Some(select) => self.part(select)?,
            None => self.content(element, Mode::Value)?,
        };
        Ok(match element.get("separator") {
            Some(separator) => {
                let separator = Some(self.template(separator)?);
                self.add(Expr::Construct(Box::new(Construct::Text { content, separator })))
            }
            None if element.get("select").is_some() => self.value_of(content),
            None => self.joined(content, ""),
        })
    }

    /// `xsl:if`, or the children of `xsl:choose`.
    fn branches(&mut self, branches: &[Element<'t>]) -> Compiled {
        let mut otherwise = self.all_of(Vec::new());
        for (index, &branch) in branches.iter().enumerate().rev() {
            let then = self.content(branch, Mode::Value)?;
            otherwise = match branch.tag() {
                Tag::Xsl("otherwise") if index + 1 == branches.len() => then,
                Tag::Xsl("if" | "when") => {
                    self.selected(branch, "test").map(|condition| self.add(Expr::If { condition, then, otherwise }))?
                }
                _ => return Err(bad_rules(branch.place(), format!("{} is not allowed here", branch.quoted()))),
            };
        }
        Ok(otherwise)
    }

    fn literal_element(&mut self, element: Element<'t>) -> Compiled {
        let mut attributes = Vec::new();
        for attribute in element.0.attributes() {
            attributes.push((attribute.name().clone(), self.template(element.written(attribute))?));
        }
        let (name, content) = (element.0.name().clone(), self.content(element, Mode::Value)?);
        // XSLT 2.0, 11.1.3
        let in_scope = element.0.namespaces().into_iter().filter(|(_, uri)| **uri != *XSLT_NAMESPACE);
        let namespaces: Vec<_> = in_scope.map(|(prefix, uri)| (prefix.into(), uri)).collect();
        self.reader.charge(namespaces.len() / 16, element.place())?;
        // The element's own xml:base is among its attributes, and must not apply twice.
        let base = self.base_uri(element.0.parent().map_or(element, Element));
        Ok(self.add(Expr::Construct(Box::new(Construct::Element { name, namespaces, attributes, content, base }))))
    }

    /// An attribute value template: text, with expressions in braces.
    fn template(&mut self, written: Written<'t>) -> Compiled {
        let (mut parts, mut rest) = (Vec::new(), written.text);
        while let Some(at) = rest.find(['{', '}']) {
            let (brace, after) = rest[at..].split_at(1);
            let is_doubled = after.starts_with(brace);
            parts.push(self.text_node(&rest[..at + usize::from(is_doubled)]));
            let end = if is_doubled { Some(0) } else { closing_brace(after).filter(|_| brace == "{") };
            let end = end
                .ok_or_else(|| bad_rules(written.place, "a brace that stands for itself must be doubled".to_owned()))?;
            if !is_doubled {
                parts.push(self.parse_text(&after[..end], written, xpath::parse).map(|value| self.value_of(value))?);
            }
            rest = &after[end + 1..];
        }
        parts.push(self.text_node(rest));
        let all = self.all_of(parts);
        Ok(self.joined(all, ""))
    }
}

/// The first `}` outside a string literal.
fn closing_brace(text: &str) -> Option<usize> {
    let mut quote = None;
    text.find(|c| {
        if matches!(c, '"' | '\'') && quote.is_none_or(|open| open == c) {
            quote = quote.xor(Some(c));
        }
        c == '}' && quote.is_none()
    })
}
