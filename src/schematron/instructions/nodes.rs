//! Compiles literal result elements and the XSLT instructions that construct or copy nodes (XSLT 2.0, section 11).

use std::sync::Arc;

use url::Url;

use super::{ContentMode, ExprResult};
use crate::diagnostic::BoxedDiagnostic;
use crate::schema::XSLT_NAMESPACE;
use crate::schematron::element::Element;
use crate::schematron::expressions::ExpressionCompiler;
use crate::xpath::{self, ComputedName, Construct, CopiedNamespaces, Expr, ExprId, NodeKind};

impl<'t> ExpressionCompiler<'t> {
    /// Compiles an element that is not an instruction into an expression that constructs such an element.
    pub(super) fn literal_result_element(&mut self, element: Element<'t>) -> ExprResult {
        reject_construction_options(element)?;
        let mut attributes = Vec::new();
        for attribute in element.0.attributes() {
            // An attribute in XSLT's namespace, such as `xsl:expand-text`, is an option and not data.
            if attribute.namespace_uri() != XSLT_NAMESPACE {
                attributes.push((attribute.name().clone(), self.value_template(element.attribute_value(attribute))?));
            }
        }
        let name = element.0.name().clone();
        let content = self.sequence_constructor(element, ContentMode::Value)?;
        // The new element gets all the namespaces in scope but XSLT's (11.1.3).
        let in_scope = element.0.namespaces().into_iter().filter(|(_, uri)| **uri != *XSLT_NAMESPACE);
        let namespaces: Vec<_> = in_scope.map(|(prefix, uri)| (prefix.into(), uri)).collect();
        self.reader.charge(namespaces.len() / 16, element.span())?;
        // The element's own xml:base is among its attributes, and must not apply twice.
        let base = self.base_uri(element.0.parent().map_or(element, Element));
        Ok(self.add_construct(Construct::Element { name, namespaces, attributes, content, base }))
    }

    /// Compiles the content of `element` into a temporary tree.
    pub(super) fn document(&mut self, element: Element<'t>) -> ExprResult {
        reject_construction_options(element)?;
        let content = self.sequence_constructor(element, ContentMode::Value)?;
        let base = self.base_uri(element);
        Ok(self.add_construct(Construct::Document { content, base }))
    }

    pub(super) fn xsl_element(&mut self, element: Element<'t>) -> ExprResult {
        reject_construction_options(element)?;
        let name = self.computed_name(element, NodeKind::Element)?;
        let content = self.sequence_constructor(element, ContentMode::Value)?;
        let base = self.base_uri(element);
        Ok(self.add_construct(Construct::ComputedElement { name, content, base }))
    }

    /// Compiles an `xsl:attribute`, an `xsl:comment` or an `xsl:processing-instruction`.
    pub(super) fn leaf_node(&mut self, element: Element<'t>, kind: NodeKind) -> ExprResult {
        reject_construction_options(element)?;
        let name = if kind == NodeKind::Comment { None } else { Some(self.computed_name(element, kind)?) };
        let content = self.select_or_content(element)?;
        let joins_with_spaces = kind != NodeKind::Attribute || element.attribute("select").is_some();
        let separator = self.optional_value_template(element, "separator", if joins_with_spaces { " " } else { "" })?;
        let value = self.add_construct(Construct::Text { content, separator: Some(separator) });
        Ok(self.add_construct(Construct::Leaf { kind, name, value }))
    }

    pub(super) fn xsl_namespace(&mut self, element: Element<'t>) -> ExprResult {
        let prefix = self.value_template(element.required_attribute("name")?)?;
        let content = self.select_or_content(element)?;
        let uri = self.add_joined_text(content, " ");
        Ok(self.add_construct(Construct::Namespace { prefix, uri }))
    }

    pub(super) fn xsl_value_of(&mut self, element: Element<'t>) -> ExprResult {
        let content = self.select_or_content(element)?;
        Ok(match element.attribute("separator") {
            Some(separator) => {
                let separator = Some(self.value_template(separator)?);
                self.add_construct(Construct::Text { content, separator })
            }
            None if element.attribute("select").is_some() => self.add_value_of(content),
            None => self.add_joined_text(content, ""),
        })
    }

    pub(super) fn xsl_copy_of(&mut self, element: Element<'t>) -> ExprResult {
        element.reject_attributes(&["type"])?;
        let source = self.required_expression(element, "select")?;
        let base = self.base_uri(element);
        Ok(self.add_construct(Construct::Copy { source, namespaces: copied_namespaces(element), base }))
    }

    pub(super) fn xsl_copy(&mut self, element: Element<'t>) -> ExprResult {
        reject_construction_options(element)?;
        let source = self.program.add(Expr::ContextItem);
        let content = self.sequence_constructor(element, ContentMode::Value)?;
        let namespaces = copied_namespaces(element);
        let base = self.base_uri(element);
        let copy = self.add_construct(Construct::ShallowCopy { source, content, namespaces, base });
        if element.attribute("select").is_none() {
            return Ok(copy);
        }
        let selected = self.expression_of_type(element, "select", "item()?")?;
        Ok(self.program.add(Expr::ForEach(selected, copy)))
    }

    /// Parses the expression in a required attribute, and converts its value to the sequence type `type_text`.
    pub(super) fn expression_of_type(&mut self, element: Element<'t>, name: &str, type_text: &str) -> ExprResult {
        let attribute = element.required_attribute(name)?;
        let value = self.subexpression(attribute)?;
        let sequence_type = self.parse_text(type_text, attribute, xpath::parse_type)?;
        Ok(self.program.add(Expr::Convert(value, Box::new(sequence_type))))
    }

    fn computed_name(&mut self, element: Element<'t>, kind: NodeKind) -> Result<ComputedName, BoxedDiagnostic> {
        let lexical = self.value_template(element.required_attribute("name")?)?;
        let mut namespace = None;
        if kind != NodeKind::ProcessingInstruction
            && let Some(attribute) = element.attribute("namespace")
        {
            namespace = Some(self.value_template(attribute)?);
        }
        let mut default_namespace = Arc::from("");
        if kind == NodeKind::Element
            && let Some((_, uri)) = element.0.namespaces().into_iter().find(|(prefix, _)| prefix.is_empty())
        {
            default_namespace = uri;
        }
        Ok(ComputedName { lexical, namespace, default_namespace, static_context: self.static_context(element) })
    }

    fn base_uri(&mut self, element: Element<'t>) -> Arc<Url> {
        Arc::new(self.static_context(element).base.clone())
    }

    pub(super) fn add_construct(&mut self, construct: Construct) -> ExprId {
        self.program.add(Expr::Construct(Box::new(construct)))
    }
}

fn copied_namespaces(element: Element<'_>) -> CopiedNamespaces {
    match element.trimmed_attribute("copy-namespaces") {
        Some("no" | "false" | "0") => CopiedNamespaces::Used,
        _ => CopiedNamespaces::InScope,
    }
}

/// Fails if `element` asks for attribute sets, schema types or namespaces that are not inherited.
fn reject_construction_options(element: Element<'_>) -> Result<(), BoxedDiagnostic> {
    for name in ["use-attribute-sets", "type", "validation", "inherit-namespaces"] {
        let Some(attribute) = element.xslt_attribute(name) else { continue };
        let changes_nothing = matches!(
            (name, attribute.text.trim_ascii()),
            ("validation", "strip" | "preserve") | ("inherit-namespaces", "yes" | "true" | "1")
        );
        if !changes_nothing {
            return Err(attribute.unsupported_error(name));
        }
    }
    Ok(())
}
