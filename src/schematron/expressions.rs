//! Compiles the XPath in a Schematron schema's attributes.
//!
//! It substitutes the parameters of abstract patterns, binds prefixes, and locates syntax errors in the schema.

use std::borrow::Cow;
use std::sync::Arc;

use foldhash::HashMap;

use super::element::{AttributeValue, Element, Tag, schema_error};
use super::instructions::TemplateTable;
use super::reader::Reader;
use super::rule_set::Expression;
use super::scope::{NameResolver, Scope};
use crate::diagnostic::BoxedDiagnostic;
use crate::diagnostic::wording::quote;
use crate::schema::XSLT_NAMESPACE;
use crate::xml::{XML_NAMESPACE, chars};
use crate::xpath::{
    self, Declarations, ExpandedName, Expr, ExprId, FN_NAMESPACE, Namespaces, Program, SequenceType, StaticContext,
    SyntaxError, Tree, Usage, XS_NAMESPACE,
};

/// The prefixes that an expression may use without declaring them.
const PREDECLARED_PREFIXES: [(&str, &str); 8] = [
    ("xml", XML_NAMESPACE),
    ("xs", XS_NAMESPACE),
    ("xsd", XS_NAMESPACE),
    ("fn", FN_NAMESPACE),
    ("xsl", XSLT_NAMESPACE),
    ("map", xpath::MAP_NAMESPACE),
    ("array", xpath::ARRAY_NAMESPACE),
    ("math", xpath::MATH_NAMESPACE),
];

/// This many bytes of XPath cost as much of the reader's size budget as one element.
const BYTES_PER_ELEMENT: usize = 16;

/// An entry point of the XPath parser: for an expression, a match pattern or a sequence type.
type ParseFn<T> = fn(&str, &mut dyn Declarations, &mut Program) -> Result<T, SyntaxError>;

/// A `param` of an abstract pattern. Its value replaces `$name` as text, before the expression is parsed.
#[derive(Clone, Copy, Debug)]
pub struct PatternParameter<'t> {
    pub name: &'t str,
    pub value: &'t str,
}

/// An `ns` element, which binds a prefix for the schema's expressions.
struct NsDeclaration<'t> {
    element: Element<'t>,
    prefix: &'t str,
    uri: Arc<str>,
}

impl<'t> NsDeclaration<'t> {
    fn read(element: Element<'t>) -> Result<Self, BoxedDiagnostic> {
        let prefix = element.required_attribute("prefix")?.text.trim_ascii();
        let uri = element.required_attribute("uri")?.text.into();
        Ok(Self { element, prefix, uri })
    }
}

/// What an element's static context depends on, apart from `xml:base`. Elements with equal keys share one context.
#[derive(PartialEq, Eq, Hash)]
struct StaticContextKey {
    file: *const Tree,
    /// Identifies the `xmlns` declarations that are in scope.
    namespace_scope: Option<u32>,
    is_xslt: bool,
}

/// Compiles attributes and element content into expressions, and adds them to one XPath `Program`.
///
/// The methods for element content are in `instructions/`.
pub struct ExpressionCompiler<'t> {
    pub reader: Reader<'t>,
    pub program: Program,
    pub scope: Scope<'t>,
    pub templates: TemplateTable<'t>,
    /// The parameters of the pattern being compiled, if it is an instance of an abstract pattern.
    pub parameters: Vec<PatternParameter<'t>>,
    ns_declarations: Vec<NsDeclaration<'t>>,
    static_contexts: HashMap<StaticContextKey, Arc<StaticContext>>,
}

impl<'t> ExpressionCompiler<'t> {
    pub fn new(mut reader: Reader<'t>, program: Program, ns_elements: &[Element<'t>]) -> Self {
        let mut ns_declarations = Vec::new();
        for &element in ns_elements {
            if let Some(declaration) = reader.ok_or_report(NsDeclaration::read(element)) {
                ns_declarations.push(declaration);
            }
        }
        Self {
            reader,
            program,
            scope: Scope::default(),
            templates: TemplateTable::default(),
            parameters: Vec::new(),
            ns_declarations,
            static_contexts: HashMap::default(),
        }
    }

    /// The namespaces, base URI and source file of the expressions in the attributes of `element`.
    pub fn static_context(&mut self, element: Element<'t>) -> Arc<StaticContext> {
        let node = element.0;
        let key = StaticContextKey {
            file: node.tree,
            namespace_scope: node.scope_number(),
            is_xslt: matches!(element.tag(), Tag::Xsl(_)),
        };
        let shared = self.static_contexts.entry(key).or_insert_with(|| {
            let source = element.span().window.source().clone();
            let base = node.root().base_uri().unwrap_or_else(|| source.url.clone());
            Arc::new(StaticContext { namespaces: namespaces_in_scope(element, &self.ns_declarations), base, source })
        });
        let has_xml_base = node.ancestors_or_self().any(|ancestor| ancestor.attribute(XML_NAMESPACE, "base").is_some());
        if has_xml_base && let Some(base) = node.base_uri() {
            return Arc::new(StaticContext {
                namespaces: shared.namespaces.clone(),
                source: shared.source.clone(),
                base,
            });
        }
        shared.clone()
    }

    /// The attribute's text, with each `$name` of a pattern parameter replaced by the parameter's value.
    pub fn substitute_parameters(&mut self, attribute: AttributeValue<'t>) -> Result<Cow<'t, str>, BoxedDiagnostic> {
        if self.parameters.is_empty() || !attribute.text.contains('$') {
            return Ok(attribute.text.into());
        }
        let mut parts = attribute.text.split('$');
        let mut text = parts.next().unwrap_or_default().to_owned();
        for part in parts {
            let name = &part[..chars::ncname_end(part, 0)];
            match self.find_parameter(name) {
                Some(parameter) => {
                    self.reader.charge(parameter.value.len() / BYTES_PER_ELEMENT, attribute.span)?;
                    text.extend([parameter.value, &part[parameter.name.len()..]]);
                }
                None => text.extend(["$", part]),
            }
        }
        Ok(text.into())
    }

    /// Finds the pattern parameter that `$name` refers to. The longest name wins, and then the last declaration.
    ///
    /// `$a-b` is the parameter `a` followed by `-b`, unless a variable is named `a-b`.
    fn find_parameter(&self, name: &str) -> Option<PatternParameter<'t>> {
        let is_variable = || self.scope.variable_names().any(|variable| variable == name);
        let matches = |parameter: &PatternParameter<'t>| match name.strip_prefix(parameter.name) {
            Some(rest) => rest.is_empty() || (rest.starts_with(['-', '.', '_']) && !is_variable()),
            None => false,
        };
        self.parameters.iter().copied().filter(matches).max_by_key(|parameter| parameter.name.len())
    }

    /// Parses `text`, which is the value of `attribute`, a part of it, or the result of substituting parameters.
    pub fn parse_text<T>(
        &mut self,
        text: &str,
        attribute: AttributeValue<'t>,
        parse: ParseFn<T>,
    ) -> Result<T, BoxedDiagnostic> {
        let owner = attribute.owner;
        owner.reject_inherited_attributes(&["default-collation", "use-when"])?;
        if matches!(owner.tag(), Tag::Sch(_)) {
            owner.reject_attributes(&["xpath-default-namespace", "default-collation", "use-when"])?;
        }
        self.reader.charge(1 + text.len() / BYTES_PER_ELEMENT, attribute.span)?;
        let mut names = NameResolver {
            static_context: self.static_context(owner),
            default_element_namespace: owner
                .inherited_xslt_attribute("xpath-default-namespace")
                .map_or("", |uri| uri.text.trim_ascii()),
            scope: &mut self.scope,
        };
        parse(text, &mut names, &mut self.program).map_err(|error| {
            if text == attribute.text {
                error.into_diagnostic_in_attribute(attribute.span, text)
            } else {
                error.into_diagnostic(attribute.span).label(format!("read as {}", quote(text)))
            }
        })
    }

    /// Substitutes the parameters in an attribute, and parses the result.
    pub fn parse_attribute<T>(
        &mut self,
        attribute: AttributeValue<'t>,
        parse: ParseFn<T>,
    ) -> Result<T, BoxedDiagnostic> {
        let text = self.substitute_parameters(attribute)?;
        self.parse_text(&text, attribute, parse)
    }

    /// Parses an expression that will become part of a larger one, and so is not optimised yet.
    pub fn subexpression(&mut self, attribute: AttributeValue<'t>) -> Result<ExprId, BoxedDiagnostic> {
        self.parse_attribute(attribute, xpath::parse)
    }

    /// Parses and optimises a complete expression or match pattern.
    pub fn expression(&mut self, attribute: AttributeValue<'t>, usage: Usage) -> Result<Expression, BoxedDiagnostic> {
        let parse = if usage == Usage::Pattern { xpath::parse_pattern } else { xpath::parse };
        let id = self.parse_attribute(attribute, parse)?;
        Ok(Expression { id: xpath::optimize(&mut self.program, id, usage), span: attribute.span.to_span() })
    }

    /// Optimises a complete expression that is evaluated for its value.
    pub fn optimize(&mut self, id: ExprId) -> ExprId {
        xpath::optimize(&mut self.program, id, Usage::Value)
    }

    /// The type in the element's `as` attribute, if it has one.
    pub fn declared_type(&mut self, element: Element<'t>) -> Result<Option<SequenceType>, BoxedDiagnostic> {
        element.attribute("as").map(|attribute| self.parse_attribute(attribute, xpath::parse_type)).transpose()
    }

    /// Wraps `value` in a conversion to the type in the element's `as` attribute, if it has one.
    pub fn convert_to_declared_type(&mut self, value: ExprId, element: Element<'t>) -> Result<ExprId, BoxedDiagnostic> {
        match self.declared_type(element)? {
            Some(sequence_type) => Ok(self.program.add(Expr::Convert(value, Box::new(sequence_type)))),
            None => Ok(value),
        }
    }

    /// The name in the `name` attribute of a variable, parameter, function, key or template.
    pub fn declared_name(&mut self, element: Element<'t>) -> Result<ExpandedName, BoxedDiagnostic> {
        self.resolve_name(element.required_attribute("name")?)
    }

    /// Reads an attribute's value as a name, and resolves its prefix.
    pub fn resolve_name(&mut self, attribute: AttributeValue<'t>) -> Result<ExpandedName, BoxedDiagnostic> {
        let text = self.substitute_parameters(attribute)?;
        let (prefix, local) = text.trim_ascii().split_once(':').unwrap_or(("", text.trim_ascii()));
        let uri = if prefix.is_empty() {
            Some("".into())
        } else {
            self.static_context(attribute.owner).namespaces.get(prefix).cloned()
        };
        match uri {
            Some(uri) if chars::is_ncname(local) => Ok(ExpandedName::new(uri, local)),
            Some(_) => Err(schema_error(attribute.span, format!("{} is not a name", quote(&text)))),
            None => Err(schema_error(attribute.span, format!("prefix {} is not declared", quote(prefix)))),
        }
    }
}

/// The prefixes that the expressions of `element` can use.
///
/// If a prefix is declared more than once, the first `ns` in the element's file wins, then the first `ns` in any
/// file, and then `xmlns`. On an XSLT element, `xmlns` wins over every `ns`.
fn namespaces_in_scope<'t>(element: Element<'t>, ns_declarations: &[NsDeclaration<'t>]) -> Namespaces {
    // A later entry overwrites an earlier one, so these lists run from the lowest priority to the highest.
    let in_any_file = ns_declarations.iter().rev();
    let in_same_file = ns_declarations.iter().rev().filter(|ns| std::ptr::eq(ns.element.0.tree, element.0.tree));
    let from_ns = in_any_file.chain(in_same_file).map(|ns| (ns.prefix, ns.uri.clone()));
    let from_xmlns = element.0.namespaces().into_iter().filter(|(prefix, _)| !prefix.is_empty());
    let declared: Vec<_> = if matches!(element.tag(), Tag::Xsl(_)) {
        from_ns.chain(from_xmlns).collect()
    } else {
        from_xmlns.chain(from_ns).collect()
    };
    let mut namespaces: Namespaces =
        PREDECLARED_PREFIXES.into_iter().map(|(prefix, uri)| (prefix.into(), uri.into())).collect();
    namespaces.extend(declared.into_iter().map(|(prefix, uri)| (prefix.into(), uri)));
    namespaces
}
