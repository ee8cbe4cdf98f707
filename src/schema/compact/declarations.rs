//! Parses the `namespace` and `datatypes` declarations that start a compact schema, and looks up their prefixes.

use super::{Parsed, Parser, PrefixBinding};
use crate::datatype::XSD_LIBRARY;
use crate::diagnostic::wording::quote;
use crate::diagnostic::{Code, Diagnostic, SpanRef};
use crate::pattern::NamespaceId;
use crate::schema::syntax::{SyntaxTree, is_library_uri};
use crate::xml::XML_NAMESPACE;

impl Parser<'_> {
    /// Parses all declarations, and then binds the predefined prefixes `xml` and `xsd`.
    pub(super) fn declarations(&mut self) -> Parsed {
        let mut has_default = false;
        while matches!(self.fixed(), "namespace" | "default" | "datatypes") && !self.starts_definition()? {
            if self.eat("datatypes")? {
                self.datatypes_declaration()?;
            } else {
                self.namespace_declaration(&mut has_default)?;
            }
        }
        let xml = self.tree.names.intern_namespace(XML_NAMESPACE);
        self.namespaces.insert("xml", PrefixBinding::Namespace(xml));
        self.libraries.insert("xsd", XSD_LIBRARY);
        Ok(())
    }

    /// Parses `namespace …` or `default namespace …`. `has_default` records whether the second form has occurred.
    fn namespace_declaration(&mut self, has_default: &mut bool) -> Parsed {
        let keyword = self.span();
        let is_default = self.eat("default")?;
        self.expect("namespace")?;
        let prefix = if is_default && self.fixed() == "=" { None } else { Some(self.take_word("a prefix")?) };
        self.expect("=")?;
        let uri = if self.eat("inherit")? { None } else { Some(self.literal()?.0) };
        let binding = match uri {
            Some(uri) => PrefixBinding::Namespace(self.tree.names.intern_namespace(uri)),
            None => PrefixBinding::Inherit,
        };
        if is_default {
            if *has_default {
                self.report(keyword, "the default namespace is declared twice".to_owned());
            }
            *has_default = true;
            self.default_namespace = self.resolve(binding);
        }
        let (name, span) = prefix.unwrap_or(("", keyword));
        if name == "xmlns" {
            self.report(span, "the prefix \"xmlns\" cannot be declared".to_owned());
        } else if (name == "xml") != (uri == Some(XML_NAMESPACE)) {
            let message = format!("the prefix \"xml\" and the namespace \"{XML_NAMESPACE}\" belong to each other only");
            self.report(span, message);
        } else if prefix.is_some() {
            let earlier = self.namespaces.insert(name, binding);
            if earlier.is_some() {
                self.report(span, format!("the prefix {} is declared twice", quote(name)));
            }
        }
        Ok(())
    }

    /// Parses what follows the keyword `datatypes`.
    fn datatypes_declaration(&mut self) -> Parsed {
        let (prefix, span) = self.take_word("a prefix")?;
        self.expect("=")?;
        let (uri, uri_span) = self.literal()?;
        if prefix == "xsd" && uri != XSD_LIBRARY {
            self.report(span, format!("the prefix \"xsd\" can stand only for \"{XSD_LIBRARY}\""));
        } else if !is_library_uri(uri) {
            self.report(
                uri_span,
                format!("{} is not an absolute URI without a fragment, as a datatype library must be", quote(uri)),
            );
        }
        let earlier = self.libraries.insert(prefix, uri);
        if earlier.is_some() {
            self.report(span, format!("the datatypes prefix {} is declared twice", quote(prefix)));
        }
        Ok(())
    }

    /// What `prefix` is bound to. An undeclared prefix is reported, and gives `None`.
    pub(super) fn binding(&mut self, prefix: &str, span: SpanRef<'_>) -> Option<PrefixBinding> {
        let binding = self.namespaces.get(prefix).copied();
        if binding.is_none() {
            report_undeclared("namespace", prefix, self.namespaces.keys().copied(), span, self.tree);
        }
        binding
    }

    /// The namespace that `binding` stands for in this file.
    pub(super) fn resolve(&self, binding: PrefixBinding) -> NamespaceId {
        match binding {
            PrefixBinding::Inherit => self.inherited,
            PrefixBinding::Namespace(namespace) => namespace,
        }
    }

    /// The namespace of `prefix`. An undeclared prefix is reported, and gives the inherited namespace.
    pub(super) fn namespace(&mut self, prefix: &str, span: SpanRef<'_>) -> NamespaceId {
        let binding = self.binding(prefix, span).unwrap_or(PrefixBinding::Inherit);
        self.resolve(binding)
    }

    /// The datatype library of `prefix`. An undeclared prefix is reported, and gives the built-in library.
    pub(super) fn library(&mut self, prefix: &str, span: SpanRef<'_>) -> &'static str {
        if let Some(&uri) = self.libraries.get(prefix) {
            return uri;
        }
        report_undeclared("datatypes", prefix, self.libraries.keys().copied(), span, self.tree);
        ""
    }
}

/// Reports an undeclared prefix. `keyword` is that of the missing declaration: `namespace` or `datatypes`.
fn report_undeclared(
    keyword: &str,
    prefix: &str,
    declared: impl Iterator<Item = &'static str>,
    span: SpanRef<'_>,
    tree: &mut SyntaxTree,
) {
    let suggestion = tree.suggester.did_you_mean(prefix, declared);
    let help = suggestion.unwrap_or_else(|| format!("add {keyword} {prefix} = \"…\" at the top of the file"));
    let message = format!("the {keyword} prefix {} is not declared", quote(prefix));
    tree.diagnostics.push(Diagnostic::new(Code::UndeclaredPrefix, span, message).help(help));
}
