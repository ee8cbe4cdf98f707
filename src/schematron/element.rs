//! Access to the elements and attributes of a Schematron schema, and the errors for those that are not allowed.

use std::hash::{Hash, Hasher};

use crate::diagnostic::wording::quote;
use crate::diagnostic::{BoxedDiagnostic, Code, Diagnostic, SpanRef};
use crate::schema::{SCHEMATRON_NAMESPACES, XSLT_NAMESPACE};
use crate::xml::chars;
use crate::xpath::{Node, NodeKind};

/// An element's vocabulary and local name, in a form that is easy to match on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Tag<'t> {
    /// In the namespace of ISO Schematron or Schematron 1.5.
    Sch(&'t str),
    /// In the namespace of XSLT.
    Xsl(&'t str),
    /// In any other namespace, or in none.
    Foreign,
}

/// An element node in one of the schema's files. `'t` is the lifetime of the files' trees.
#[derive(Clone, Copy)]
pub struct Element<'t>(pub Node<'t>);

/// Compares by identity. Schema files all have tree number 0, so the addresses of their trees are compared instead.
impl PartialEq for Element<'_> {
    fn eq(&self, other: &Self) -> bool {
        std::ptr::eq(self.0.tree, other.0.tree) && self.0.id == other.0.id
    }
}

impl Eq for Element<'_> {}

impl Hash for Element<'_> {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        (std::ptr::from_ref(self.0.tree), self.0.id).hash(hasher);
    }
}

/// The value of an attribute in the schema, with its span and its element.
#[derive(Clone, Copy)]
pub struct AttributeValue<'t> {
    pub text: &'t str,
    pub span: SpanRef<'t>,
    pub owner: Element<'t>,
}

impl AttributeValue<'_> {
    /// Reads the value as one of XSLT's booleans.
    pub fn as_boolean(self) -> Result<bool, BoxedDiagnostic> {
        match self.text.trim_ascii() {
            "yes" | "true" | "1" => Ok(true),
            "no" | "false" | "0" => Ok(false),
            other => Err(schema_error(self.span, format!("expected \"yes\" or \"no\", found {}", quote(other)))),
        }
    }

    /// Creates the error that this attribute, which has the local name `name`, is not supported.
    pub fn unsupported_error(self, name: &str) -> BoxedDiagnostic {
        let message = format!("the attribute \"{name}\" of {} is not supported", self.owner.quoted_name());
        Diagnostic::new(Code::UnsupportedFeature, self.span, message)
    }
}

impl<'t> Element<'t> {
    /// The child elements as they are written. `Reader::children` also resolves inclusions.
    pub fn children_of(parent: Node<'t>) -> impl Iterator<Item = Self> {
        parent.children().filter(|child| child.kind() == NodeKind::Element).map(Self)
    }

    /// The children that are XSLT elements with this local name.
    pub fn xslt_children(self, name: &'static str) -> impl Iterator<Item = Self> {
        Self::children_of(self.0).filter(move |child| child.tag() == Tag::Xsl(name))
    }

    /// Whether the element has a child element, or any text other than white space.
    pub fn has_content(self) -> bool {
        Self::children_of(self.0).next().is_some() || !chars::is_blank(self.0.string_value())
    }

    pub fn tag(self) -> Tag<'t> {
        match self.0.namespace_uri() {
            uri if SCHEMATRON_NAMESPACES.contains(&uri) => Tag::Sch(self.0.local_name()),
            XSLT_NAMESPACE => Tag::Xsl(self.0.local_name()),
            _ => Tag::Foreign,
        }
    }

    pub fn span(self) -> SpanRef<'t> {
        self.0.span().expect("a parsed element has a span")
    }

    /// The element's name in quotes, for a message.
    pub fn quoted_name(self) -> String {
        quote(&self.0.name().written)
    }

    /// The value of one of this element's attribute nodes.
    pub fn attribute_value(self, attribute: Node<'t>) -> AttributeValue<'t> {
        AttributeValue { text: attribute.string_value(), span: attribute.span().unwrap_or(self.span()), owner: self }
    }

    /// The value of the attribute that has this name and no namespace.
    pub fn attribute(self, name: &str) -> Option<AttributeValue<'t>> {
        self.0.attribute("", name).map(|attribute| self.attribute_value(attribute))
    }

    /// The text of an attribute that holds a name or a keyword, without the white space around it.
    pub fn trimmed_attribute(self, name: &str) -> Option<&'t str> {
        self.attribute(name).map(|value| value.text.trim_ascii())
    }

    pub fn required_attribute(self, name: &str) -> Result<AttributeValue<'t>, BoxedDiagnostic> {
        self.attribute(name).ok_or_else(|| self.missing_attribute_error(name))
    }

    /// The value of an attribute that holds one of XSLT's booleans. A missing attribute is false.
    pub fn boolean_attribute(self, name: &str) -> Result<bool, BoxedDiagnostic> {
        self.attribute(name).map_or(Ok(false), AttributeValue::as_boolean)
    }

    /// An attribute that XSLT defines. It has no namespace on an XSLT element, and XSLT's on any other element.
    pub fn xslt_attribute(self, name: &str) -> Option<AttributeValue<'t>> {
        let uri = if self.0.namespace_uri() == XSLT_NAMESPACE { "" } else { XSLT_NAMESPACE };
        self.0.attribute(uri, name).map(|attribute| self.attribute_value(attribute))
    }

    /// Like `xslt_attribute`, from the nearest ancestor-or-self that has the attribute.
    pub fn inherited_xslt_attribute(self, name: &str) -> Option<AttributeValue<'t>> {
        self.0.ancestors_or_self().find_map(|ancestor| Element(ancestor).xslt_attribute(name))
    }

    pub fn is_abstract(self) -> bool {
        matches!(self.trimmed_attribute("abstract"), Some("true" | "1"))
    }

    /// Whether this is a `let` or an `xsl:variable`.
    pub fn is_variable(self) -> bool {
        matches!(self.tag(), Tag::Sch("let") | Tag::Xsl("variable"))
    }

    /// Checks a child that its parent has no use for. It is an error unless skipping it changes no result.
    pub fn check_ignorable(self) -> Result<(), BoxedDiagnostic> {
        let lacks_namespace = self.0.namespace_uri().is_empty()
            && matches!(self.0.local_name(), "pattern" | "rule" | "assert" | "report" | "let" | "extends");
        match self.tag() {
            Tag::Sch("title" | "p" | "properties") => Ok(()),
            // An attribute set is rejected where it is used.
            Tag::Xsl("output" | "character-map" | "preserve-space" | "attribute-set") => Ok(()),
            Tag::Sch("group" | "rules") | Tag::Xsl(_) => Err(self.unsupported_error()),
            Tag::Sch(_) => Err(self.not_allowed_error()),
            Tag::Foreign if lacks_namespace => {
                Err(schema_error(self.span(), format!("{} is not in the namespace of Schematron", self.quoted_name())))
            }
            Tag::Foreign => Ok(()),
        }
    }

    /// Fails if the element has one of these attributes, which are not supported and would change a result.
    pub fn reject_attributes(self, names: &[&str]) -> Result<(), BoxedDiagnostic> {
        for name in names {
            if let Some(value) = self.attribute(name) {
                return Err(value.unsupported_error(name));
            }
        }
        Ok(())
    }

    /// Fails if one of these attributes of XSLT, which are not supported, applies to the element.
    pub fn reject_inherited_attributes(self, names: &[&str]) -> Result<(), BoxedDiagnostic> {
        for name in names {
            if let Some(value) = self.inherited_xslt_attribute(name) {
                return Err(value.unsupported_error(name));
            }
        }
        Ok(())
    }

    pub fn missing_attribute_error(self, name: &str) -> BoxedDiagnostic {
        schema_error(self.span(), format!("{} needs the attribute \"{name}\"", self.quoted_name()))
    }

    pub fn not_allowed_error(self) -> BoxedDiagnostic {
        schema_error(self.span(), format!("{} is not allowed here", self.quoted_name()))
    }

    pub fn unsupported_error(self) -> BoxedDiagnostic {
        Diagnostic::new(Code::UnsupportedFeature, self.span(), format!("{} is not supported here", self.quoted_name()))
    }
}

/// Creates an error that says that the Schematron schema is incorrect.
pub fn schema_error(span: SpanRef<'_>, message: String) -> BoxedDiagnostic {
    Diagnostic::new(Code::BadRules, span, message)
}
