//! Builds name classes for both parsers, and checks the constraints of 4.16 on them.
//!
//! Section numbers refer to the RELAX NG specification.

use super::syntax::SyntaxTree;
use crate::diagnostic::{Code, Diagnostic, SpanRef};
use crate::pattern::{NameClass, NameSet, NamespaceId};
use crate::xml::XMLNS_NAMESPACE;

/// A parsed name class, with the spans of the constructs that 4.16 forbids in some contexts.
pub struct NameSyntax {
    class: NameClass,
    /// The first `anyName` that is not inside an `except`.
    any_name: Option<SpanRef<'static>>,
    /// The first `nsName` that is not inside an `except`.
    ns_name: Option<SpanRef<'static>>,
    /// The first use of the name `xmlns` or of its namespace.
    xmlns: Option<SpanRef<'static>>,
}

impl SyntaxTree {
    fn is_xmlns(&self, namespace: NamespaceId) -> bool {
        // RELAX NG writes this namespace without its final slash.
        self.names.uri(namespace) == XMLNS_NAMESPACE.trim_end_matches('/')
    }

    /// The name class of a single name.
    pub fn name(&mut self, namespace: NamespaceId, local: &str, span: SpanRef<'static>) -> NameSyntax {
        let is_xmlns = self.is_xmlns(namespace) || (namespace == NamespaceId::NONE && local == "xmlns");
        NameSyntax {
            class: NameClass::One(self.names.intern(namespace, local)),
            any_name: None,
            ns_name: None,
            xmlns: is_xmlns.then_some(span),
        }
    }

    /// An `nsName`, or an `anyName` if `namespace` is `None`.
    pub fn wildcard(
        &mut self,
        namespace: Option<NamespaceId>,
        except: Option<NameSyntax>,
        span: SpanRef<'static>,
    ) -> NameSyntax {
        let is_ns_name = namespace.is_some();
        let mut set = namespace.map_or_else(NameSet::all, NameSet::of_namespace);
        let is_xmlns = namespace.is_some_and(|namespace| self.is_xmlns(namespace));
        let mut xmlns = is_xmlns.then_some(span);
        if let Some(except) = except {
            let forbidden = match (except.any_name, except.ns_name) {
                (Some(inner_span), _) => Some((inner_span, "anyName")),
                (None, Some(inner_span)) if is_ns_name => Some((inner_span, "nsName")),
                _ => None,
            };
            if let Some((inner_span, inner)) = forbidden {
                let outer = if is_ns_name { "nsName" } else { "anyName" };
                let message = format!("\"{inner}\" cannot be excepted from \"{outer}\"");
                self.diagnostics.push(Diagnostic::new(Code::BadNameClass, inner_span, message).section("4.16"));
            }
            let excepted = except.class.add_to(NameSet::default(), &self.names);
            set = set.intersection(&excepted.complement());
            xmlns = xmlns.or(except.xmlns);
        }
        let class = NameClass::Many(set.into());
        if is_ns_name {
            NameSyntax { class, any_name: None, ns_name: Some(span), xmlns }
        } else {
            NameSyntax { class, any_name: Some(span), ns_name: None, xmlns }
        }
    }

    /// The choice of `alternatives`. If there are none, the class is empty.
    pub fn name_choice(&self, mut alternatives: Vec<NameSyntax>) -> NameSyntax {
        if alternatives.len() == 1 {
            return alternatives.remove(0);
        }
        let mut set = NameSet::default();
        for alternative in &alternatives {
            set = alternative.class.add_to(set, &self.names);
        }
        NameSyntax {
            class: NameClass::Many(set.into()),
            any_name: alternatives.iter().find_map(|alternative| alternative.any_name),
            ns_name: alternatives.iter().find_map(|alternative| alternative.ns_name),
            xmlns: alternatives.iter().find_map(|alternative| alternative.xmlns),
        }
    }

    /// Finishes the name class of an element or attribute pattern. An attribute's must not mention `xmlns`.
    pub fn name_class(&mut self, names: NameSyntax, is_attribute: bool) -> NameClass {
        if is_attribute && let Some(span) = names.xmlns {
            let message = "an attribute pattern cannot name xmlns or its namespace";
            let help = "namespace declarations are not attributes, and are always allowed";
            self.diagnostics.push(Diagnostic::new(Code::BadNameClass, span, message).section("4.16").help(help));
        }
        names.class
    }
}
